"""Each T_i of `likelihood.py` in just the columns of W that it touches, and its products in just those rows.

The variance of one site among hundreds touches only that site's varieties and its mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hasse.arrays import Bools, Floats, turned
from hasse.fitting.matrices import inner, take_rows, thinned

# Products for this many numbers are formed at once.
_AT_ONCE = 2_000_000
# Matrices with this share of their rows are added up faster with the zeros put back.
FILLED = 0.25


@dataclass(frozen=True)
class Products:
    """A matrix L_i for each parameter, without its rows of zeros."""

    touched: Bools  # parameters by rows
    rows: Floats  # those that are marked, one below another

    @classmethod
    def of(cls, matrices: Floats) -> "Products":
        touched = np.asarray(matrices.any(axis=2))
        return cls(touched, matrices[touched])

    @cached_property
    def each(self) -> list[Floats]:
        return np.split(self.rows, np.cumsum(self.touched.sum(axis=1))[:-1])

    def after(self, values: Floats) -> Floats:
        """Return the transpose of the values times each L_i."""
        return np.array([values[marked].T @ rows for marked, rows in zip(self.touched, self.each, strict=True)])

    def sums(self, weights: Floats) -> Iterator[Floats]:
        """Yield the sum of w_ij L_j for each i."""
        if self.touched.mean() < FILLED:
            (owners, places), starts = np.nonzero(self.touched), np.arange(len(self.rows) + 1)
            shape = self.touched.shape[1], len(self.rows)
            yield from (sparse.csc_array((row[owners], places, starts), shape) @ self.rows for row in weights)
            return
        matrices = np.zeros((*self.touched.shape, self.rows.shape[1]))
        matrices[self.touched], step = self.rows, max(_AT_ONCE // matrices[0].size, 1)
        for start in range(0, len(weights), step):
            yield from np.tensordot(weights[start : start + step], matrices, axes=1)

    def summed(self, weights: Floats, middle: Floats, right: "Products") -> Floats:
        """Return the sum of w_ij L_i' M R_j."""
        each = zip(self.touched, self.each, right.sums(weights), strict=True)
        return sum((rows.T @ (middle[marked] @ mixed) for marked, rows, mixed in each), np.zeros(()))


@dataclass(frozen=True)
class Touched:
    touched: Bools  # parameters by columns
    squares: list[Floats]  # each T_i, in the rows and columns that are marked

    def times(self, values: Floats) -> Products:
        """Return each T_i times the values."""
        each = zip(self.touched, self.squares, strict=True)
        return Products(self.touched, np.concatenate([square @ values[marked] for marked, square in each]))

    def inner(self, values: Floats) -> Floats:
        """Return the sum of the elements of T_i times theirs."""
        parts = (values if marked.all() else values[np.ix_(marked, marked)] for marked in self.touched)
        return np.array(list(map(inner, self.squares, parts)))

    def paired(self, f: Floats) -> Floats:
        """Return tr T_i F T_j F."""
        sizes, paired = self.touched.sum(axis=1), np.zeros((len(self.squares),) * 2)
        whole, narrow = np.flatnonzero(sizes == len(f)), np.flatnonzero((sizes > 0) & (sizes < len(f)))
        # Those T_i that touch every column are paired in one product of matrices, which is many times as quick.
        before = np.array([thinned(self.squares[i]) @ f for i in whole]).reshape(-1, *f.shape)
        after = np.ascontiguousarray(turned(before))
        paired[np.ix_(whole, whole)] = before.reshape(-1, f.size) @ after.reshape(-1, f.size).T
        owners, places = np.nonzero(self.touched[narrow])
        ends, so_far = np.cumsum(sizes[narrow]), np.empty((len(f), len(places)))  # each F T_j, side by side
        for k, (i, end) in enumerate(zip(narrow, ends, strict=True)):
            own = places[end - sizes[i] : end]
            scaled = self.squares[i] @ f[own]
            paired[i, whole] = paired[whole, i] = after[:, own].reshape(len(whole), scaled.size) @ scaled.ravel()
            so_far[:, end - sizes[i] : end] = scaled.T
            products = np.einsum("ab,ba->b", so_far[own, :end], take_rows(scaled.T.copy(), places[:end]))
            paired[i, narrow[: k + 1]] = paired[narrow[: k + 1], i] = np.bincount(owners[:end], products)
        return paired
