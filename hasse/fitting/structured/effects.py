"""A random term whose covariance is linear in its parameters.

Each unit has d effects with a covariance matrix G, and an observation takes them with weights z. Two observations of
one unit then have the covariance z_a' G z_b.

    a plain term       d = 1              z = 1
    random slopes      d = 1 + slopes     z = 1 and each covariate
    unstructured       d = the levels     z marks the observation's level

Under `variance by`, each group of units has a G of its own. The parameters are the upper triangle of each G in turn.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

from hasse.arrays import Bools, Floats, Ints, Matrix
from hasse.data.partition import Partition
from hasse.fitting.matrices import symmetric_roots
from hasse.fitting.structured.component import FLOOR, Bounds, Component
from hasse.tolerances import NEGLIGIBLE

_SWEEPS = 50


@dataclass
class Basis:
    """A covariance within some blocks that is the sum of each parameter times a matrix."""

    linear: ClassVar[bool] = True
    parameters: Ints
    matrices: Floats

    def matrix(self, theta: Floats) -> Floats:
        flat = self.matrices.reshape(len(self.parameters), -1)
        return (theta[self.parameters] @ flat).reshape(self.matrices.shape[1:])

    def derivatives(self, theta: Floats) -> Floats:
        return self.matrices

    def curvature(self, theta: Floats, weights: Floats) -> Floats:
        return np.zeros((len(self.parameters), len(self.parameters)))


@dataclass(frozen=True)
class Effects(Component):
    """A term with a few effects for each unit. Those can be predicted, and may cross the other terms."""

    weights: Floats  # z: observations by d

    @property
    def d(self) -> int:
        return self.weights.shape[1]

    @cached_property
    def index(self) -> Ints:
        """The parameter that each element of each G is, as groups by d by d."""
        upper = np.triu_indices(self.d)
        one = np.empty((self.d, self.d), dtype=int)
        one[upper] = one.T[upper] = np.arange(len(upper[0]))
        return one + len(upper[0]) * np.arange(self.groups.count)[:, None, None]

    @property
    def count(self) -> int:
        return int(self.index[-1, -1, -1]) + 1

    @property
    def scales(self) -> int:
        return self.count

    def possible(self, theta: Floats) -> bool:
        values = np.linalg.eigvalsh(theta[self.index])
        return bool(values.min() >= -NEGLIGIBLE * values.max())

    def start(self, guess: Floats) -> Floats:
        return guess[:, *np.triu_indices(self.d)].ravel()

    def drifting_start(self, guess: Floats, residuals: Floats) -> Floats:
        return self.start(guess / 10)

    def bounds(self, guess: Floats, finest: bool) -> Bounds:
        unbounded, none = np.full(self.count, np.inf), np.zeros(self.count, dtype=bool)
        if self.d == 1 and finest:
            return Bounds(FLOOR * guess.ravel(), unbounded, ~none)
        if self.d == 1:
            return Bounds(np.zeros(self.count), unbounded, none)
        if finest:
            return Bounds(-unbounded, unbounded, none, definite=list(self.index))
        return Bounds(-unbounded, unbounded, none, matrices=list(self.index))

    @cached_property
    def traits(self) -> list[Partition]:
        return [self.groups, *(Partition.of_values(column) for column in self.weights.T if np.ptp(column))]

    @cached_property
    def unpaired(self) -> Bools:
        """The covariances of levels that both occur, but never in one unit, marked as groups by d by d."""
        seen = self.units.sums((self.weights != 0) * 1.0) > 0
        groups = self.units.parent(self.groups)
        paired = np.array([seen[groups == group].T @ seen[groups == group] for group in range(self.groups.count)])
        occurs = np.diagonal(paired, axis1=1, axis2=2)
        return ~paired & occurs[:, :, None] & occurs[:, None, :]

    def completed(self, theta: Floats) -> Floats:
        """Return each G, with no partial correlation between unpaired levels. It is definite if any G like it is."""
        matrices = theta[self.index]
        for _ in range(_SWEEPS):
            for group, a, b in zip(*np.nonzero(np.triu(self.unpaired)), strict=True):
                g, rest = matrices[group], np.delete(np.arange(self.d), [a, b])
                g[a, b] = g[b, a] = g[a, rest] @ np.linalg.lstsq(g[np.ix_(rest, rest)], g[rest, b])[0]
        return matrices

    def in_blocks(self, rows: Ints) -> Basis:
        units, groups, z = self.units.codes[rows], self.groups.codes[rows], np.moveaxis(self.weights[rows], 2, 0)
        present, (a, b) = np.unique(groups), np.triu_indices(self.d)
        products = z[a][..., None] * z[b][:, :, None, :]
        products[a != b] += products[a != b].swapaxes(2, 3)
        products *= units[:, :, None] == units[:, None, :]
        derivatives = (groups == present[:, None, None])[:, None, :, :, None] * products
        derivatives = derivatives.reshape(-1, *products.shape[1:])
        used = derivatives.any(axis=(1, 2, 3))
        # A plain term's are all 0 or 1, which as floats would be the largest arrays of a trial at many sites.
        return Basis(
            self.index[present][:, a, b].ravel()[used], derivatives[used].astype(bool if self.d == 1 else float)
        )

    @cached_property
    def design(self) -> Matrix:
        """The matrix Z of observations by effects, with each unit's together."""
        n, d = self.weights.shape
        columns = self.units.codes[:, None] * d + np.arange(d)
        return sparse.csr_array(
            (self.weights.ravel(), columns.ravel(), np.arange(n + 1) * d), shape=(n, self.units.count * d)
        )

    def for_each_unit(self, matrices: Floats) -> Matrix:
        """Return the block diagonal matrix that has, for each unit, the matrix of its group."""
        count = self.units.count
        blocks = matrices[self.units.parent(self.groups)], np.arange(count), np.arange(count + 1)
        return sparse.bsr_array(blocks, shape=(count * self.d, count * self.d)).tocsr()

    def root(self, theta: Floats) -> Matrix:
        """Return L, with L L' the covariance of all the effects."""
        return self.for_each_unit(symmetric_roots(theta[self.index]))

    def between(self, theta: Floats, first: Ints, second: Ints) -> Floats:
        loads = np.empty_like(self.weights)
        for group, matrix in enumerate(theta[self.index]):
            loads[self.groups.codes == group] = self.weights[self.groups.codes == group] @ matrix
        same = self.units.codes[first] == self.units.codes[second]
        return np.where(same, np.sum(loads[first] * self.weights[second], axis=1), 0.0)

    def sweep(self, values: Floats) -> tuple[Floats, Floats]:
        """Return a first guess at each G, from a least-squares fit within each unit, and the residuals of that fit."""
        z, units = self.weights, self.units
        if self.d == 1:
            means, groups = units.means(values), Partition(units.parent(self.groups), self.groups.count)
            return groups.means(means**2)[:, None, None], values - means[units.codes]
        gram = units.sums((z[:, :, None] * z[:, None]).reshape(len(z), -1)).reshape(-1, self.d, self.d)
        # A little ridge settles the slope of a unit with one value; more would leave part of a huge effect behind.
        ridge = np.where(np.linalg.det(gram) > NEGLIGIBLE, 0.0, 0.01)
        totals = units.sums(z * values[:, None])
        effects = np.linalg.solve(gram + ridge[:, None, None] * np.eye(self.d), totals[..., None])[..., 0]
        groups = Partition(units.parent(self.groups), self.groups.count)
        products = groups.sums((effects[:, :, None] * effects[:, None]).reshape(units.count, -1))
        seen = np.sqrt(np.maximum(groups.sums((np.diagonal(gram, axis1=1, axis2=2) > 0).astype(float)), 1))
        matrices = products.reshape(-1, self.d, self.d) / (seen[:, :, None] * seen[:, None])
        return matrices, values - np.sum(z * effects[units.codes], axis=1)
