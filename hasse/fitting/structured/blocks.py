"""B, the block diagonal part of V, in stacks that numpy handles in one call. The symbols are those of `likelihood.py`.

Blocks with the same matrix share a pattern, as subjects do who missed the same visits. Patterns of one size with
similar numbers of blocks form a stack. Rows of zeros fill a stack out. A large block may be a stack by itself.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints, Matrix, diagonals, turned
from hasse.data.partition import Partition, join_all, rank_within
from hasse.fitting.matrices import by_size, dense, inverted
from hasse.fitting.structured.component import Component, InBlocks
from hasse.fitting.structured.plans import Plan, cheapest_plan

# With fewer, it is quicker to multiply by every derivative at once than to find the rows that each touches.
_FEW_PRODUCTS = 100_000


class Stack:
    def __init__(self, rows: Ints, counts: Ints, parts: list[tuple[InBlocks, slice]]) -> None:
        """Hold a stack.

        `rows` is patterns by k by blocks, with n for no row, and `counts` has the blocks of each pattern. `parts` has
        each component in the first block of each pattern, with the place of its parameters.
        """
        self.rows, self.counts, self.parts = rows, counts, parts
        self.parameters = np.concatenate([place.start + part.parameters for part, place in self.parts])

    @classmethod
    def laid_out(cls, rows: Ints, plan: Plan, offsets: dict[str, int]) -> "Stack":
        """Return the stack of these rows. `offsets` has each component's first parameter."""
        parts = [(c.in_blocks(rows[:, :, 0]), slice(offsets[c.name], offsets[c.name] + c.count)) for c in plan.local]
        return cls(rows, np.sum(rows[:, 0] < len(plan.blocks.codes), axis=1), parts)

    def of(self, values: Floats) -> Floats:
        """Return a view of its rows of a matrix, as patterns by k by the columns of every block."""
        return values.reshape(*self.rows.shape[:2], -1)

    def times(self, matrices: Floats, values: Floats) -> Floats:
        return (matrices @ self.of(values)).reshape(values.shape)

    def matrix(self, theta: Floats) -> Floats:
        return reduce(np.add, (part.matrix(theta[place]) for part, place in self.parts))

    def at(self, theta: Floats, w: Matrix) -> "SolvedStack":
        return SolvedStack(self, theta, dense(w))


class SolvedStack:
    """A stack at given parameters, which answers as a `Block` of `pieces.py`."""

    def __init__(self, stack: Stack, theta: Floats, w: Floats) -> None:
        self.stack, self.theta = stack, theta
        self.inverses, log_dets = inverted(stack.matrix(theta))
        self.log_det = float(stack.counts @ log_dets)
        self.y = self.solve(w)
        self.gram = w.T @ self.y

    @cached_property
    def _derivatives(self) -> list[Floats]:
        """The derivatives of B, kept component by component, since a copy of them all may be large."""
        return [part.derivatives(self.theta[place]) for part, place in self.stack.parts]

    def _p(self, f: Floats) -> Floats:
        """Return the blocks of B^-1 - Y F Y', summed over the blocks of each pattern."""
        stack = self.stack
        return stack.counts[:, None, None] * self.inverses - stack.of(self.y @ f) @ turned(stack.of(self.y))

    def solve(self, values: Floats) -> Floats:
        return self.stack.times(self.inverses, values)

    def solve_sparse(self, values: Matrix) -> Matrix:
        places = self.stack.of(np.arange(len(self.y)))
        each = np.broadcast_arrays(self.inverses[..., None], places[:, :, None], places[:, None])
        entries, rows, columns = map(np.ravel, each)
        return sparse.csr_array((entries, (rows, columns))) @ values

    def moved(self, r: Floats) -> Floats:
        return np.concatenate(
            [(of_term @ self.stack.of(r)).reshape(len(of_term), len(r)) for of_term in self._derivatives]
        )

    def traces(self, f: Floats) -> Floats:
        p = self._p(f).ravel()
        return np.concatenate([of_term.reshape(len(of_term), len(p)) @ p for of_term in self._derivatives])

    def t(self) -> Iterator[Floats]:
        y, width = self.stack.of(self.y), len(self.gram)
        if self.y.size * len(self.stack.parameters) < _FEW_PRODUCTS:
            moved = np.concatenate(self._derivatives) @ y
            yield from self.y.T @ moved.reshape(len(moved), len(self.y), width)
            return
        for derivative in (each for of_term in self._derivatives for each in of_term):
            used = derivative.any(axis=2)  # The variance of one group, or of one time, touches few of the rows.
            touched = slice(None) if used.all() else used
            yield y[touched].reshape(-1, width).T @ (derivative @ y)[touched].reshape(-1, width)

    @cached_property
    def _touched(self) -> list[tuple[Ints, ...]]:
        """For each component, the rows of its derivatives that are not zero: their parameters, patterns and places."""
        return [np.nonzero(of_term.any(axis=3)) for of_term in self._derivatives]

    @property
    def touched_rows(self) -> int:
        return sum(len(owners) for owners, _, _ in self._touched) * self.stack.rows.shape[2]

    def factors(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield each component's part of a `Factored`: its owners, and its rows of Y and of V_i Y."""
        (patterns, k, blocks), width, first = self.stack.rows.shape, len(self.gram), 0
        y = self.y.reshape(patterns * k, -1)
        for of_term, (owners, pattern, place) in zip(self._derivatives, self._touched, strict=True):
            columns, starts = pattern[:, None] * k + np.arange(k), np.arange(len(owners) + 1) * k
            entries = of_term[owners, pattern, place].ravel()
            rows = sparse.csr_array((entries, columns.ravel(), starts), shape=(len(owners), len(y)))
            parameters = np.repeat(self.stack.parameters[first + owners], blocks)
            yield parameters, y[pattern * k + place].reshape(-1, width), (rows @ y).reshape(-1, width)
            first += len(of_term)

    def squares(self, f: Floats) -> Floats:
        derivatives = np.concatenate(self._derivatives)
        left, right = derivatives @ self.inverses, self._p(2 * f) @ derivatives
        return left.reshape(len(left), -1) @ right.reshape(len(right), -1).T

    def curvature(self, f: Floats, r: Floats) -> Floats:
        stack, curvature = self.stack, np.zeros((len(self.stack.parameters),) * 2)
        for part, place in (each for each in stack.parts if not each[0].linear):
            at = np.flatnonzero(np.isin(stack.parameters, place.start + part.parameters))
            curvature[at[:, None], at] = part.curvature(
                self.theta[place], self._p(f) - stack.of(r) @ turned(stack.of(r))
            )
        return curvature

    def middle(self, w: Floats, loads: Floats) -> Floats:
        derivatives, a = np.concatenate(self._derivatives), self.y @ loads
        summed = np.sum(derivatives @ self.inverses @ np.tensordot(w, derivatives, axes=1), axis=0)
        return a.T @ self.stack.times(summed, a)

    def diagonals(self, f: Floats) -> Floats:
        of_inverse = np.repeat(diagonals(self.inverses), self.stack.rows.shape[2])
        return np.array([of_inverse, np.einsum("ij,ij->i", self.y @ f, self.y)])


def stacks_of(plan: Plan, offsets: dict[str, int]) -> list[Stack]:
    n, blocks = len(plan.blocks.codes), plan.blocks
    order, kinds = _kinds_of_rows(blocks, plan.local)
    stacks = []
    for rows in (order[places] for places in by_size(blocks.codes[order])):  # blocks by k
        # Two blocks have one matrix if their rows, in order, are of the same kinds.
        patterns = join_all([Partition.of(column, kinds.count) for column in kinds.codes[rows].T], len(rows))
        turns = rank_within(patterns.codes)
        # Patterns whose numbers of blocks are within a factor of 4 share a stack, which bounds the filling.
        tiers = np.ceil(np.log2(patterns.sizes) / 2).astype(int)[patterns.codes]
        for tier in np.unique(tiers):
            in_tier = patterns.take(chosen := np.flatnonzero(tiers == tier))
            filled = np.full((in_tier.count, rows.shape[1], in_tier.sizes.max()), n)
            filled[in_tier.codes, :, turns[chosen]] = rows[chosen]
            stacks.append(Stack.laid_out(filled, plan, offsets))
    return stacks


def _kinds_of_rows(blocks: Partition, local: list[Component]) -> tuple[Ints, Partition]:
    """Return an order of the rows, block by block, and their kinds.

    Rows of one kind have the same traits, and the same place among inner units.
    """
    n = len(blocks.codes)
    traits = join_all([trait for component in local for trait in component.traits], n)
    inner = sorted((c.units for c in local if blocks.count < c.units.count < n), key=lambda units: -units.count)
    order = np.lexsort([traits.codes, *(units.codes for units in inner), blocks.codes])
    places = [Partition.of(rank_within(units.parent(blocks))[units.codes], units.count) for units in inner]
    return order, join_all([traits, *places], n)


def block_by_block(
    function: Callable[[Floats], Floats], terms: list[Component], offsets: dict[str, int], theta: Floats, values: Floats
) -> Floats:
    """Return a function of these terms' covariance, such as its inverse, times some columns."""
    padded = np.vstack([values, np.zeros_like(values[:1])])
    product = np.empty_like(padded)
    for stack in stacks_of(cheapest_plan(terms, terms), offsets):
        product[stack.rows.ravel()] = stack.times(function(stack.matrix(theta)), padded[stack.rows.ravel()])
    return product[:-1]
