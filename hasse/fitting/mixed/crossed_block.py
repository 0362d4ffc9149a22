"""The block that crossed terms leave once the term with most levels is eliminated.

It is block diagonal, one block for each connected group of units. A thousand separate replicates
give a thousand tiny blocks, handled in batches; subjects crossed with items give one dense block.
"""

from copy import copy
from functools import reduce

import numpy as np
from scipy import sparse

from hasse import limits
from hasse.arrays import Floats, Ints, Matrix
from hasse.data.partition import Partition, rank_within
from hasse.errors import fault


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def compact(matrix: Matrix) -> Matrix:
    """Dense or compressed, whichever multiplies faster."""
    if not sparse.issparse(matrix):
        return matrix
    size = matrix.shape[0] * matrix.shape[1]
    return matrix.toarray() if size < 5_000 or matrix.nnz > 0.15 * size else matrix.tocsr()


def scale_rows(weights: Floats, matrix: Matrix) -> Matrix:
    if not sparse.issparse(matrix):
        return weights[:, None] * matrix
    matrix = matrix.tocsr()
    data = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def take_rows(matrix: Matrix, rows: Ints) -> Matrix:
    """For a narrow dense matrix, `take` is several times as quick as indexing."""
    return matrix[rows] if sparse.issparse(matrix) else matrix.take(rows, axis=0)


def inner(first: Matrix, second: Matrix) -> float:
    """The sum of elementwise products."""
    if sparse.issparse(first) or sparse.issparse(second):
        return float((first * second).sum())
    return float(np.einsum("ij,ij->", first, second))


def with_transpose(matrix: Floats) -> Floats:
    """Adds it in place, by tiles that stay in the processor's cache."""
    tiles = [slice(start, start + 128) for start in range(0, len(matrix), 128)]
    for i, rows in enumerate(tiles):
        for columns in tiles[: i + 1]:
            matrix[rows, columns] += matrix[columns, rows].T
            matrix[columns, rows] = matrix[rows, columns].T
    return matrix


def by_size(groups: Ints) -> list[Ints]:
    """For each size of group, the items of those groups, one group to a row."""
    sizes, order = np.bincount(groups), np.argsort(groups, kind="stable")
    starts = np.cumsum(sizes) - sizes
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes[sizes > 0])]


def block_entries(members: list[Ints]) -> tuple[Ints, Ints]:
    """The rows and columns of the diagonal blocks of those groups, block after block."""
    rows = np.concatenate([np.repeat(own, own.shape[1]) for own in members])
    return rows, np.concatenate([np.tile(own, own.shape[1]).ravel() for own in members])


class CrossedBlock:
    def __init__(self, largest: Partition, crossed: list[Partition], linked: list[Partition]) -> None:
        """`linked` are any other terms that tie units together."""
        ends = np.cumsum([part.count for part in crossed])
        self.slices = [slice(end - part.count, end) for part, end in zip(crossed, ends, strict=True)]
        self.size = int(ends[-1])
        groups = reduce(Partition.supremum, [*crossed, *linked], largest)
        self.group = np.concatenate([part.parent(groups) for part in crossed])
        sizes = np.bincount(self.group)
        if np.sum(sizes.astype(float) ** 2) > limits.DENSE_BLOCK**2:
            cause = (
                f"the crossed terms leave a dense block of {sizes.max():,} levels; the limit is {limits.DENSE_BLOCK:,}"
            )
            raise fault(cause, "pool the smaller crossed terms with `model`, or analyse parts of the data separately")
        self.whole = self.size <= max(60, 1.5 * sizes.max())
        self._largest, self._crossed = largest, crossed
        self._count(None)
        self._place = rank_within(self.group)
        self._members = by_size(self.group)

    def _count(self, weights: Floats | None) -> None:
        def table(first: Partition, second: Partition) -> Matrix:
            return sparse.csr_array(first.crosstab(second, weights))

        self.link = compact(sparse.hstack([table(self._largest, part) for part in self._crossed]))
        self.own = self.shaped(sparse.block_array([[table(a, b) for b in self._crossed] for a in self._crossed]))

    def weighted(self, weights: Floats) -> "CrossedBlock":
        found = copy(self)
        found._count(weights)
        return found

    def shaped(self, matrix: Matrix) -> Matrix:
        return dense(matrix) if self.whole else sparse.csr_array(matrix)

    def split(self, matrix: Matrix) -> list[Floats]:
        """Stacks of diagonal blocks, one stack for each size."""
        if self.whole:
            return [dense(matrix)[None]]
        entries = sparse.coo_array(matrix)
        entries.sum_duplicates()
        stacks = []
        for members in self._members:
            slot = np.full(self.size, -1)
            slot[members] = np.arange(len(members))[:, None]
            own = (slot[entries.row] >= 0) & (slot[entries.row] == slot[entries.col])
            stack = np.zeros((*members.shape, members.shape[1]))
            rows, columns = entries.row[own], entries.col[own]
            stack[slot[rows], self._place[rows], self._place[columns]] = entries.data[own]
            stacks.append(stack)
        return stacks

    def joined(self, stacks: list[Floats]) -> Matrix:
        if self.whole:
            return stacks[0][0]
        data = np.concatenate([stack.ravel() for stack in stacks])
        return sparse.csr_array((data, block_entries(self._members)), shape=(self.size, self.size))
