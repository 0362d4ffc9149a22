"""When a computed number counts as zero. Each is relative to the size of what it was computed from."""

# A sum of squares is known to about the last two digits of a double.
LAST_DIGITS = 1e-14
# What is left of an exact zero after sums and differences of many values.
ROUNDING = 1e-12
# The same after solving equations or finding eigenvalues, which loses more digits.
NEGLIGIBLE = 1e-9
# The same for a length, whose square is known only to LAST_DIGITS.
NEGLIGIBLE_LENGTH = 1e-7
# Keeps a logarithm finite. It alone is absolute.
TINY = 1e-300
