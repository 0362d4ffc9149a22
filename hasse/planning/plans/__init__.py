"""Run sheets: randomized, and filled with simulated responses."""
