"""Tests on the means of the experimental units."""
