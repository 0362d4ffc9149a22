"""A term as a partition of the observations: one integer code for each row.

Nesting, crossing and confounding are all facts about codes (Tjur 1984). The join of two partitions
has their combinations as classes; their supremum is the finest partition coarser than both.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from hasse.arrays import Floats, Ints, Matrix


class Partition:
    def __init__(self, codes: Ints, count: int) -> None:
        """Make a partition from each row's class. Every code from 0 to count - 1 must occur."""
        self.codes, self.count = codes, count

    @classmethod
    def of(cls, keys: Ints, bound: int) -> "Partition":
        """Make a partition from keys below `bound`, of which some may not occur. Their order is kept."""
        if bound > 4 * len(keys) + 4096:
            codes, distinct = pd.factorize(keys, sort=True)
            return cls(codes.astype(np.int32), len(distinct))
        seen = np.zeros(bound, dtype=bool)
        seen[keys] = True
        if np.count_nonzero(seen) == bound:
            return cls(keys.astype(np.int32, copy=False), bound)
        rank = seen.cumsum(dtype=np.int32) - 1
        return cls(rank[keys], int(rank[-1]) + 1)

    @classmethod
    def of_values(cls, values: Floats) -> "Partition":
        """Make a partition with a class for each distinct value, in increasing order and with any NaN last."""
        codes, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
        return cls(codes.astype(np.int32), len(distinct))

    @classmethod
    def whole(cls, n: int) -> "Partition":
        return cls(np.zeros(n, dtype=np.int32), 1)

    @classmethod
    def rows(cls, n: int) -> "Partition":
        return cls(np.arange(n, dtype=np.int32), n)

    @property
    def is_rows(self) -> bool:
        return self.count == len(self.codes)

    @cached_property
    def sizes(self) -> Ints:
        if self.is_rows:
            return np.broadcast_to(1, self.count)
        return np.bincount(self.codes, minlength=self.count)

    @cached_property
    def first(self) -> Ints:
        """The first row of each class."""
        first = np.empty(self.count, dtype=np.int32)
        first[self.codes[::-1]] = np.arange(len(self.codes) - 1, -1, -1, dtype=np.int32)
        return first

    @cached_property
    def uniform(self) -> bool:
        return self.is_rows or bool(self.sizes.min() == self.sizes.max())

    def take(self, rows: Ints) -> "Partition":
        return Partition.of(self.codes[rows], self.count)

    def parent(self, coarser: "Partition") -> Ints:
        """Return the class of a coarser partition in which each class of this one lies."""
        return coarser.codes[self.first]

    def refines(self, other: "Partition") -> bool:
        if self is other or other.count == 1 or self.is_rows:
            return True
        return self.count >= other.count and not np.count_nonzero(self.parent(other)[self.codes] != other.codes)

    def join(self, other: "Partition") -> "Partition":
        if self.count == 1 or other.count == 1:
            return other if self.count == 1 else self
        bound = self.count * other.count
        if bound > 4 * len(self.codes) + 4096:
            for finer, coarser in ((other, self), (self, other)):
                if finer.refines(coarser):
                    return finer
        keys: Ints = self.codes.astype(np.int32 if bound < 2**31 else np.int64)
        keys *= other.count
        keys += other.codes
        return Partition.of(keys, bound)

    def supremum(self, other: "Partition") -> "Partition":
        """Return the partition into connected pieces, where classes that share a row are linked."""
        mine, theirs = self.codes, other.codes
        if self.count * other.count <= len(mine):  # Otherwise most rows are cells of their own already.
            if (cells := self.join(other)).count == self.count * other.count:
                return Partition.whole(len(self.codes))
            mine, theirs = cells.parent(self), cells.parent(other)
        piece = np.arange(self.count)
        while True:
            lowest = np.full(other.count, self.count)
            np.minimum.at(lowest, theirs, piece[mine])
            reached = piece.copy()
            np.minimum.at(reached, piece[mine], lowest[theirs])
            while not np.array_equal(jumped := reached[reached], reached):
                reached = jumped
            if np.array_equal(reached[piece], piece):
                return Partition.of(piece[self.codes], self.count)
            piece = reached[piece]

    def orthogonal_supremum(self, other: "Partition") -> "Partition | None":
        """Return the supremum if counts are proportional within each of its classes, and else None."""
        cells = self.join(other)
        mine, theirs = cells.parent(self), cells.parent(other)
        # If orthogonal, all classes in one piece meet the same classes of the other partition.
        lowest = np.full(self.count, other.count)
        np.minimum.at(lowest, mine, theirs)
        piece = Partition.of(lowest, other.count)
        seen_from = np.empty(other.count, dtype=np.int32)
        seen_from[theirs] = piece.codes[mine]
        if not np.array_equal(seen_from[theirs], piece.codes[mine]):
            return None
        totals = np.bincount(piece.codes, self.sizes).astype(np.int64)
        if not np.array_equal(cells.sizes * totals[piece.codes[mine]], self.sizes[mine] * other.sizes[theirs]):
            return None
        return Partition(piece.codes[self.codes], piece.count)

    def holds_constant(self, values: Floats) -> bool:
        """Return whether each class has a single value."""
        return np.array_equal(values, values[self.first][self.codes])

    def sums(self, values: Floats) -> Floats:
        """Return the totals by class of a vector, or of each column of a matrix."""
        if values.ndim == 1:
            return np.bincount(self.codes, values, self.count)
        if values.shape[1] == 1:
            return self.sums(values[:, 0])[:, None]
        if isinstance(values, np.ndarray) and 0 < values.size <= 5_000:  # This needs no import of scipy.sparse.
            width = values.shape[1]
            places = self.codes[:, None] * width + np.arange(width)
            return np.bincount(places.ravel(), values.ravel(), self.count * width).reshape(self.count, width)
        return self.indicator.T @ values

    def means(self, values: Floats) -> Floats:
        return (self.sums(values).T / self.sizes).T

    @cached_property
    def indicator(self) -> Matrix:
        """The sparse indicator matrix of rows by classes."""
        from scipy.sparse import csr_array

        n = len(self.codes)
        return csr_array((np.ones(n), self.codes, np.arange(n + 1, dtype=np.int32)), shape=(n, self.count))

    def crosstab(self, other: "Partition", weights: Floats | None = None) -> Matrix:
        """Return counts or total weights, for this partition's classes by the other's. A large table is sparse."""
        if self.count * other.count <= 20_000:
            counts = np.bincount(self.codes * other.count + other.codes, weights, self.count * other.count)
            return counts.reshape(self.count, other.count).astype(float)
        from scipy.sparse import csr_array

        weights = np.ones(len(self.codes)) if weights is None else weights
        return csr_array((weights, (self.codes, other.codes)), shape=(self.count, other.count))

    def mass(self, weights: Floats | None) -> Floats:
        """Return the size of each class, or its total weight."""
        return self.sizes.astype(float) if weights is None else self.sums(weights)


def join_all(parts: list[Partition], n: int) -> Partition:
    joined = parts[0] if parts else Partition.whole(n)
    for part in parts[1:]:
        joined = joined.join(part)
    return joined


def finest_of(parts: Iterable[Partition]) -> list[Partition]:
    """Return the partitions that no other refines, largest first. They span the same space as all."""
    finest: list[Partition] = []
    for part in sorted(parts, key=lambda part: -part.count):
        if not any(other.refines(part) for other in finest):
            finest.append(part)
    return finest


def rank_within(groups: Ints) -> Ints:
    """Number the items of each group 0, 1, 2 and so on."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks
