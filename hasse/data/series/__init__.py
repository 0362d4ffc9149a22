"""Summaries of curves: one value for each series of rows."""
