"""Scores and censored values: a penalized likelihood with a shape, and tests by its deviance."""
