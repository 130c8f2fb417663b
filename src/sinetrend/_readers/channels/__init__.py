"""From the columns that are not time to channels: their missing values, and their roles."""
