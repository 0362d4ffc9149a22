"""Building a plan where the treatments do not fit in a block.

No Python package that we found builds lattices or searches for resolvable designs, and fractions must fit the model's
terms.
"""
