"""From a table to its time base. Start at `timebase.py`."""
