"""What every wing shares: the table, the options, and the words for units, dates and settings."""
