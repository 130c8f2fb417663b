"""A record: the caller's times and values, checked, sorted and scaled; held or streamed."""
