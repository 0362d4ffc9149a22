"""The fixed part that all methods share: columns, estimability and hypotheses."""
