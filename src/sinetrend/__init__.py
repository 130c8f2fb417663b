"""Separate a signal into a tone and a trend."""

__version__ = "1.0.0"
