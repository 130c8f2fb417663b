"""Summaries, figures and pages. The modules that draw are imported only when asked for."""
