"""The block that crossed terms leave once the term with most levels is eliminated.

It is block diagonal, one block for each connected group of units. A thousand separate replicates
give a thousand tiny blocks, handled in batches; subjects crossed with items give one dense block.

A term that nests another, as items do items by condition, needs no columns of its own. On the axes H that hold each
item's total and the contrasts within it, both terms have a diagonal Z Z'.
"""

import itertools
from copy import copy
from functools import reduce

import numpy as np
from scipy import sparse

from hasse import limits
from hasse.arrays import Floats, Ints, Matrix
from hasse.data.partition import Partition, rank_within
from hasse.errors import fault
from hasse.fitting.matrices import block_entries, by_size, compact, dense, strips, take_rows

# Sharing columns pays in a dense block of this many levels, if no level holds more than this many of the nested term.
_WIDE, _MOST_NESTED = 300, 8
# This many unconnected groups of one size still multiply faster as one dense matrix than as a sparse one.
_FEW_GROUPS = 6


def _hosts(crossed: list[Partition]) -> dict[int, int]:
    """Return, for some terms, a term nested in each whose columns it will share. No term is in two pairs."""
    hosts: dict[int, int] = {}
    order = sorted(range(len(crossed)), key=lambda k: -crossed[k].count)
    for host, guest in itertools.combinations(order, 2):
        fine, coarse = crossed[host], crossed[guest]
        free = {host, guest}.isdisjoint([*hosts, *hosts.values()])
        if free and fine.refines(coarse) and np.bincount(fine.parent(coarse)).max() <= _MOST_NESTED:
            hosts[guest] = host
    return hosts


def _reflection(parents: Ints) -> tuple[Matrix, Floats]:
    """Return H, which is its own inverse, and each parent's size at the axis that holds its total."""
    members, blocks, totals = by_size(parents), [], np.zeros(len(parents))
    for siblings in members:
        size = siblings.shape[1]
        v = np.eye(size)[0] - size**-0.5
        blocks.append(
            np.tile((np.eye(size) - (2 * np.outer(v, v) / (v @ v) if size > 1 else 0)).ravel(), len(siblings))
        )
        totals[siblings[:, 0]] = size
    return sparse.csr_array((np.concatenate(blocks), block_entries(members))), totals


class CrossedBlock:
    def __init__(
        self, largest: Partition, terms: list[Partition], linked: list[Partition], merge: bool = False
    ) -> None:
        """Lay out the block of the crossed `terms`. `linked` are any other terms that tie units together.

        With `merge`, a few large groups are held as one matrix, which suits work that multiplies blocks together.
        """
        groups = reduce(Partition.supremum, [*terms, *linked], largest)
        levels = np.bincount(np.concatenate([part.parent(groups) for part in terms])).astype(float)
        few = merge and levels.sum() ** 2 <= _FEW_GROUPS * (levels @ levels) and levels.sum() <= limits.DENSE_BLOCK
        wide = (groups.count == 1 or few) and levels.sum() >= _WIDE
        hosts = _hosts(terms) if wide else {}
        crossed = [part for k, part in enumerate(terms) if k not in hosts]
        self.size = sum(part.count for part in crossed)
        self._share_columns(terms, hosts)
        self.group = np.concatenate([part.parent(groups) for part in crossed])
        sizes = np.bincount(self.group)
        if np.sum(sizes.astype(float) ** 2) > limits.DENSE_BLOCK**2:
            cause = (
                f"the crossed terms leave a dense block of {sizes.max():,} levels; the limit is {limits.DENSE_BLOCK:,}"
            )
            fix = "analyse parts of the data separately, or pool with `model` a crossed term that tests no treatment"
            raise fault(cause, fix)
        self.whole = bool(wide) or self.size <= max(60, 1.5 * sizes.max())
        self._largest, self._crossed = largest, crossed
        self._count(None)
        self._place = rank_within(self.group)
        self._members = by_size(self.group)

    def _share_columns(self, terms: list[Partition], hosts: dict[int, int]) -> None:
        """Set the `loads` and `slices` of each term.

        Term k has Z_k Z_k' = E H diag(loads[k]) H E'. Its `slices` are the columns of E that it uses.
        """
        ends = np.cumsum([0 if k in hosts else part.count for k, part in enumerate(terms)])
        owners = [hosts.get(k, k) for k in range(len(terms))]
        self.slices = [slice(ends[owner] - terms[owner].count, ends[owner]) for owner in owners]
        self._parents = {k: Partition(terms[host].parent(terms[k]), terms[k].count) for k, host in hosts.items()}
        self.own_rows = np.flatnonzero(np.repeat([k not in hosts for k in range(len(terms))], [p.count for p in terms]))
        self.loads, axes = np.zeros((len(terms), self.size)), {}
        for k, columns in enumerate(self.slices):
            self.loads[k, columns] = 1
            if k in hosts:
                axes[hosts[k]], self.loads[k, columns] = _reflection(self._parents[k].codes)
        self._axes = None
        if axes:
            each = [axes.get(k, sparse.eye_array(part.count)) for k, part in enumerate(terms) if k not in hosts]
            self._axes = sparse.block_diag(each, format="csr")
        unit = np.arange(self.size)
        for k, parents in self._parents.items():
            unit[self.slices[k]] = self.slices[k].start + parents.codes
        self.units = by_size(unit)  # the columns of each level of a term that shares them, and any other alone

    def turn(self, values: Floats) -> Floats:
        """Return H times the values, which takes them to the axes H, or back."""
        return values if self._axes is None else self._axes @ values

    def turned(self, symmetric: Matrix) -> Matrix:
        if (axes := self._axes) is None:
            return symmetric
        if sparse.issparse(symmetric):
            return axes @ symmetric @ axes
        turned = axes @ symmetric
        for rows in strips(self.size):
            turned[rows] = (axes @ turned[rows].T).T
        return turned

    def by_term(self, totals: Floats) -> list[Floats]:
        """Return Z_k'D for each term, from E'D."""
        each = enumerate(self.slices)
        return [
            self._parents[k].sums(totals[columns]) if k in self._parents else totals[columns] for k, columns in each
        ]

    def spread(self, k: int, values: Floats) -> Floats:
        """Return values for the levels of term k, repeated for each of the columns that it uses."""
        return take_rows(values, self._parents[k].codes) if k in self._parents else values

    def _count(self, weights: Floats | None) -> None:
        if self.size * (self.size + self._largest.count) < 5_000 and self.whole:  # Sparse parts would take far longer.
            self.link: Matrix = np.hstack([self._largest.crosstab(part, weights) for part in self._crossed])
            self.gram: Matrix = np.block([[a.crosstab(b, weights) for b in self._crossed] for a in self._crossed])
            return

        def table(first: Partition, second: Partition) -> Matrix:
            return sparse.csr_array(first.crosstab(second, weights))

        self.link = compact(sparse.hstack([table(self._largest, part) for part in self._crossed]))
        gram = sparse.block_array([[table(a, b) for b in self._crossed] for a in self._crossed], format="csr")
        self.gram = gram if self.size >= _WIDE else self.shaped(gram)

    def weighted(self, weights: Floats) -> "CrossedBlock":
        weighted = copy(self)
        weighted._count(weights)
        return weighted

    def shaped(self, matrix: Matrix) -> Matrix:
        return dense(matrix) if self.whole else sparse.csr_array(matrix)

    def split(self, matrix: Matrix) -> list[Floats]:
        """Return the diagonal blocks of a matrix, in one stack for each size."""
        if self.whole:
            return [dense(matrix)[None]]
        entries = sparse.coo_array(matrix)
        entries.sum_duplicates()
        stacks = []
        for members in self._members:
            slot = np.full(self.size, -1)
            slot[members] = np.arange(len(members))[:, None]
            inside = (slot[entries.row] >= 0) & (slot[entries.row] == slot[entries.col])
            stack = np.zeros((*members.shape, members.shape[1]))
            rows, columns = entries.row[inside], entries.col[inside]
            stack[slot[rows], self._place[rows], self._place[columns]] = entries.data[inside]
            stacks.append(stack)
        return stacks

    def joined(self, stacks: list[Floats]) -> Matrix:
        if self.whole:
            return stacks[0][0]
        data = np.concatenate([stack.ravel() for stack in stacks])
        return sparse.csr_array((data, block_entries(self._members)), shape=(self.size, self.size))
