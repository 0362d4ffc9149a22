"""Exact tests of ranks, for groups too small for the F distribution."""
