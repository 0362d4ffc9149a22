"""Mixed models by REML."""
