"""What all steps share: the table, the options, and the words for units, dates and settings."""
