"""Least squares, with one error term."""
