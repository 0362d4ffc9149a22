"""Sizes past which hasse refuses at once rather than run out of time or memory."""

DESIGN_BYTES = 1_000_000
BRACKET_DEPTH = 50
FACTORS = 200
TERMS = 2_100
COUNT = 10**15
SHEET_ROWS = 5_000_000
SHEET_CELLS = 20_000_000
DENSE_BLOCK = 8_000
DIAGRAM_TERMS = 150
COMPARED_MEANS = 1_000
