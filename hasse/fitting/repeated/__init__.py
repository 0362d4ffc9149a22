"""Tests and errors for repeated measures, which need not be equally correlated."""
