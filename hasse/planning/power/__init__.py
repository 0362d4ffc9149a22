"""Power, and the counts or effect that reach a goal."""
