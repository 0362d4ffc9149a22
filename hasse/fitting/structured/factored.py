"""Each T_i of `likelihood.py` as a product of two thin matrices, which is never formed.

A group's own variance touches few rows. With many groups and many columns, those rows of Y and of V_i Y are far smaller
than the T_i.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints
from hasse.fitting.matrices import row_products
from hasse.fitting.structured.touched import Products


@dataclass(frozen=True)
class Factored:
    count: int  # of parameters
    owners: Ints  # the parameter of each row
    y: Floats  # the rows of Y that each V_i touches, one below another
    moved: Floats  # the same rows of V_i Y

    def times(self, values: Floats) -> Products:
        """Return each T_i times the values."""
        through = self.moved @ values
        each = [self.y[self.owners == i].T @ through[self.owners == i] for i in range(self.count)]
        return Products.of(np.array(each))

    def inner(self, values: Floats) -> Floats:
        """Return the sum of the elements of T_i times theirs."""
        return np.bincount(self.owners, row_products(self.y @ values, self.moved), self.count)

    def paired(self, f: Floats) -> Floats:
        """Return tr T_i F T_j F."""
        between, n = self.moved @ f @ self.y.T, len(self.owners)
        totals = sparse.csr_array((np.ones(n), (self.owners, np.arange(n))), shape=(self.count, n))
        return totals @ (totals @ (between * between.T)).T
