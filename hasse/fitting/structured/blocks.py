"""The covariance V = B + E G E', arranged so that no matrix has all rows by all rows unless they are all correlated.

B is block diagonal. It holds the finest term, every correlated term, and the terms that lie within the blocks. The
other terms are crossed: their effects are the columns of E.

Blocks with the same matrix share a pattern, as subjects do who missed the same visits. Patterns of one size with
similar numbers of blocks form a stack, which numpy handles in one call. Rows of zeros fill a stack out.
"""

from functools import reduce

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints, Matrix
from hasse.data.partition import Partition, join_all, rank_within
from hasse.fitting.structured.component import Component
from hasse.fitting.structured.plans import Plan

# From this many rows, LAPACK's inverse from the Cholesky factor beats numpy's.
_LARGE_MATRIX = 100


class Stack:
    def __init__(self, rows: Ints, start: int, n: int, components: list[tuple[Component, int]]) -> None:
        """`rows` is patterns by k by blocks, with n for no row. Each component comes with its first parameter."""
        self.rows, self.slice = rows, slice(start, start + rows.size)
        self.counts = np.sum(rows[:, 0] < n, axis=1)
        # Each component in the first block of each pattern, with the place of its parameters.
        self.parts = [(c.in_blocks(rows[:, :, 0]), slice(offset, offset + c.count)) for c, offset in components]
        self.parameters = np.concatenate([own.start + part.parameters for part, own in self.parts])
        self.curved = [(part, own) for part, own in self.parts if not part.linear]
        self._derivatives: Floats | None = None

    def of(self, values: Floats) -> Floats:
        """Its part of a matrix with stacked rows, as patterns by k by the columns of every block. It is a view."""
        return values[self.slice].reshape(*self.rows.shape[:2], -1)

    def matrix(self, theta: Floats) -> Floats:
        return reduce(np.add, (part.matrix(theta[own]) for part, own in self.parts))

    def derivatives(self, theta: Floats) -> Floats:
        """In each of `parameters`."""
        if self._derivatives is not None:
            return self._derivatives
        each = [part.derivatives(theta[own]) for part, own in self.parts]
        derivatives = np.concatenate(each) if each[1:] else each[0]
        self._derivatives = None if self.curved else derivatives
        return derivatives


class Order:
    """The rows, block after block. `order` has n where a block is filled out."""

    def __init__(self, n: int, order: Ints) -> None:
        self.n, self.order = n, order

    def stacked(self, values: Floats) -> Floats:
        return np.concatenate([values, np.zeros_like(values[:1])])[self.order]

    def stacked_sparse(self, values: Matrix) -> Matrix:
        return sparse.vstack([values, sparse.csr_array((1, values.shape[1]))], format="csr")[self.order]

    def unstacked(self, values: Floats) -> Floats:
        found = np.empty((self.n + 1, *values.shape[1:]))
        found[self.order] = values
        return found[:-1]


class Blocks(Order):
    """What does not depend on the parameters."""

    def __init__(self, plan: Plan, offsets: dict[str, int]) -> None:
        self.n, self.crossed = len(plan.blocks.codes), plan.crossed
        local = [(component, offsets[component.name]) for component in plan.local]
        self.stacks: list[Stack] = []
        start = 0
        for rows in _stacked_rows(plan.blocks, plan.local):
            self.stacks.append(Stack(rows, start, self.n, local))
            start += rows.size
        self.order = np.concatenate([stack.rows.ravel() for stack in self.stacks])

    def times(self, matrices: list[Floats], values: Floats) -> Floats:
        """A block diagonal matrix, given for each stack, times stacked columns."""
        product = np.empty(values.shape)
        for stack, matrix in zip(self.stacks, matrices, strict=True):
            np.matmul(matrix, stack.of(values), out=stack.of(product))
        return product

    def invert(self, theta: Floats) -> tuple[list[Floats], float]:
        """B^-1 and log|B|. Raises LinAlgError unless B is positive definite."""
        inverses, log_det = [], 0.0
        for stack in self.stacks:
            inverse, logs = inverted(stack.matrix(theta))
            inverses.append(inverse)
            log_det += float(stack.counts @ logs)
        return inverses, log_det


def inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverse and the log determinant of each positive definite matrix."""
    factors = np.linalg.cholesky(matrices)
    logs = 2 * np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    if matrices.shape[1] < _LARGE_MATRIX:
        return np.linalg.inv(matrices), logs
    from scipy.linalg.lapack import dpotri

    halves = np.array([dpotri(factor.T, overwrite_c=1)[0] for factor in factors])
    return halves + np.triu(halves, 1).swapaxes(1, 2), logs


def _stacked_rows(blocks: Partition, local: list[Component]) -> list[Ints]:
    """The `rows` of each stack."""
    n = len(blocks.codes)
    order, kinds = _kinds_of_rows(blocks, local)
    sizes, stacks = blocks.sizes[blocks.codes[order]], []
    for k in np.unique(blocks.sizes):
        rows = order[sizes == k].reshape(-1, k)  # blocks by k
        patterns = _patterns(kinds, rows)
        turns = rank_within(patterns.codes)
        # Patterns whose numbers of blocks are within a factor of 4 share a stack, which bounds the filling.
        tiers = np.ceil(np.log2(patterns.sizes) / 2).astype(int)[patterns.codes]
        for tier in np.unique(tiers):
            chosen = np.flatnonzero(tiers == tier)
            own = patterns.take(chosen)
            stack = np.full((own.count, k, own.sizes.max()), n)
            stack[own.codes, :, turns[chosen]] = rows[chosen]
            stacks.append(stack)
    return stacks


def _kinds_of_rows(blocks: Partition, local: list[Component]) -> tuple[Ints, Partition]:
    """An order of the rows, block by block; and which have the same traits, and the same place among inner units."""
    n = len(blocks.codes)
    traits = join_all([trait for component in local for trait in component.traits], n)
    inner = sorted((c.units for c in local if blocks.count < c.units.count < n), key=lambda units: -units.count)
    order = np.lexsort([traits.codes, *(units.codes for units in inner), blocks.codes])
    places = [Partition.of(rank_within(units.parent(blocks))[units.codes], units.count) for units in inner]
    return order, join_all([traits, *places], n)


def _patterns(kinds: Partition, rows: Ints) -> Partition:
    """Two blocks have one matrix if their rows, in order, are of the same kinds."""
    patterns = Partition.whole(len(rows))
    for column in kinds.codes[rows].T:
        if not patterns.is_rows:
            patterns = patterns.join(Partition.of(column, kinds.count))
    return patterns
