"""Measurements of a residual: its spectrum, its background, its ridges. Nothing is decided here."""
