"""B as a few large blocks, such as sites or fields. Each works with just the columns of W that it touches.

Where the fixed part is one mean for each cell, W holds the cells' indicators in place of X, and so is sparse. A gap in
a field is filled with a zero, and gets a fixed effect of its own; that leaves the restricted likelihood as it is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints, Matrix
from hasse.data.partition import Partition
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.mixed.crossed_block import compact, dense
from hasse.fitting.structured.blocks import Order, Stack
from hasse.fitting.structured.large_blocks import Block, Field, Plain
from hasse.fitting.structured.plans import Plan
from hasse.fitting.structured.serial import Serial


@dataclass(frozen=True)
class Piece:
    rows: slice
    columns: Ints
    w: Matrix  # those rows and columns of W
    parameters: Ints
    block: Callable[[Floats], Block]  # at all the parameters

    def of(self, f: Floats) -> Floats:
        return f if len(self.columns) == len(f) else f[np.ix_(self.columns, self.columns)]


class Pieces:
    def __init__(
        self, plan: Plan, offsets: dict[str, int], local: Ints, count: int, fixed: FixedPart, cells: Partition | None
    ) -> None:
        """`cells` are those of the fixed part, if it has one mean for each and nothing else."""
        self.local, self.count, n = local, count, len(plan.blocks.codes)
        members = np.split(np.argsort(plan.blocks.codes, kind="stable"), np.cumsum(plan.blocks.sizes)[:-1])
        made = [_field(plan.field, own, offsets) if plan.field else _plain(plan, own, offsets) for own in members]
        self.order = Order(n, np.concatenate([rows for rows, *_ in made]))
        self.largest = max(len(rows) for rows, *_ in made)
        if cells:
            x = cells.indicator @ sparse.diags_array(cells.sizes**-0.5)
            turn = np.sqrt(cells.sizes)[:, None] * (fixed.matrix.at(cells.first) @ fixed.white)
        else:
            x, turn = sparse.csr_array(fixed.matrix.at(np.arange(n)) @ fixed.white), np.eye(fixed.rank)
        gaps = sparse.eye_array(len(self.order.order), format="csc")[:, self.order.order == n]
        observed = self.order.stacked_sparse(sparse.hstack([*(term.design for term in plan.crossed), x]))
        whole = sparse.hstack([observed, gaps], format="csr")
        self.columns, self.turn = compact(whole), np.vstack([turn, np.zeros((gaps.shape[1], fixed.rank))])
        self.pieces, start = [], 0
        for rows, parameters, block in made:
            own = whole[(place := slice(start, start := start + len(rows)))]
            touched = np.unique(own.indices)
            self.pieces.append(Piece(place, touched, compact(own[:, touched]), parameters, block))

    def at(self, theta: Floats) -> "InPieces":
        return InPieces(self, theta)


def _plain(plan: Plan, rows: Ints, offsets: dict[str, int]) -> tuple[Ints, Ints, Callable[[Floats], Block]]:
    stack = Stack(rows[None, :, None], 0, len(plan.blocks.codes), [(c, offsets[c.name]) for c in plan.local])
    return rows, stack.parameters, partial(Plain, stack)


def _field(term: Serial, rows: Ints, offsets: dict[str, int]) -> tuple[Ints, Ints, Callable[[Floats], Block]]:
    (down, i), (across, j) = (np.unique(axis.steps[axis.levels.codes[rows]], return_inverse=True) for axis in term.axes)
    grid = np.full((len(down), len(across)), len(term.units.codes))
    grid[i, j] = rows
    parameters = offsets[term.name] + np.array([term.groups.codes[rows[0]], term.scales, term.scales + 1])
    return grid.ravel(), parameters, partial(_field_at, term, [down, across], parameters)


def _field_at(term: Serial, steps: list[Floats], parameters: Ints, theta: Floats) -> Field:
    return Field(term, steps, theta[parameters])


class InPieces:
    def __init__(self, arranged: Pieces, theta: Floats) -> None:
        self.local, self.count, width = arranged.local, arranged.count, arranged.columns.shape[1]
        self.each = [(piece, piece.block(theta)) for piece in arranged.pieces]
        self.log_det = float(sum(block.log_det for _, block in self.each))
        self.gram = np.zeros((width, width))
        for piece, block in self.each:
            self.gram[np.ix_(piece.columns, piece.columns)] += piece.w.T @ block.solve(dense(piece.w))

    def solve(self, values: Floats) -> Floats:
        return np.concatenate([block.solve(values[piece.rows]) for piece, block in self.each])

    def solve_sparse(self, values: Matrix) -> Matrix:
        found = []
        for piece, block in self.each:
            touched = np.unique((own := values[piece.rows]).indices)
            solved = sparse.csr_array(block.solve(own[:, touched].toarray()))
            found.append(sparse.csr_array((solved.data, touched[solved.indices], solved.indptr), shape=own.shape))
        return sparse.vstack(found, format="csr")

    def moved(self, r: Floats) -> Floats:
        moved = np.zeros((self.count, len(r)))
        for piece, block in self.each:
            for i, parameter in enumerate(piece.parameters):
                moved[parameter, piece.rows] = block.times(i, r[piece.rows])
        return moved

    @cached_property
    def _shares(self) -> list[Floats]:
        """Each piece's part of T_i, for its own parameters and columns."""
        found = []
        for piece, block in self.each:
            solved = block.solve(w := dense(piece.w))
            found.append(np.array([piece.w.T @ block.change(i, w, solved) for i in range(len(piece.parameters))]))
        return found

    @cached_property
    def _t(self) -> list[tuple[Ints, Floats]]:
        """For each local parameter, the columns that T_i touches, and its elements there."""
        found = []
        for parameter in self.local:
            each = zip(self.each, self._shares, strict=True)
            parts = [(piece.columns, own) for (piece, _), share in each for own in share[piece.parameters == parameter]]
            used = np.unique(np.concatenate([np.empty(0, dtype=int), *(columns for columns, _ in parts)]))
            t = np.zeros((len(used), len(used)))
            for columns, own in parts:
                t[np.ix_(places := np.searchsorted(used, columns), places)] += own
            found.append((used, t))
        return found

    @cached_property
    def _flat_t(self) -> Matrix:
        """Each T_i as a row."""
        width, rows, places = len(self.gram), [], []
        for piece, _ in self.each:
            rows.append(np.repeat(piece.parameters, len(piece.columns) ** 2))
            places.append(np.tile((width * piece.columns[:, None] + piece.columns).ravel(), len(piece.parameters)))
        entries = np.concatenate([share.ravel() for share in self._shares])
        return sparse.coo_array((entries, (np.concatenate(rows), np.concatenate(places))), (self.count, width**2))

    def _inner(self, values: Floats) -> Floats:
        return self._flat_t @ values.ravel()

    def traces(self, f: Floats) -> Floats:
        traces = np.zeros(self.count)
        for (piece, block), share in zip(self.each, self._shares, strict=True):
            traces[piece.parameters] += block.traces() - share.reshape(len(share), -1) @ piece.of(f).ravel()
        return traces

    def information(self, f: Floats) -> Floats:
        found = np.zeros((self.count, self.count))
        for piece, block in self.each:
            solved, own, squares = block.solve(dense(piece.w)), piece.of(f), block.squares()
            weighted = solved @ own
            for i in range(len(squares)):
                left = block.solve(block.times(i, weighted))
                squares[i] -= [2 * np.vdot(left, block.times(j, solved)) for j in range(len(squares))]
            found[piece.parameters[:, None], piece.parameters] += squares
        for i, (used, t) in zip(self.local, self._t, strict=True):
            found[i] += self._inner(f[used].T @ (t @ f[used]))
        return found

    def curvature(self, f: Floats, r: Floats) -> Floats:
        found = np.zeros((self.count, self.count))
        for piece, block in self.each:
            solved = block.solve(dense(piece.w))
            left, right = (np.column_stack([own, r[piece.rows]]) for own in (solved @ piece.of(f), solved))
            found[piece.parameters[:, None], piece.parameters] += block.curvature(left, right)
        return found

    def t_times(self, values: Floats) -> Floats:
        found = np.zeros((len(self.local), *values.shape))
        for own, (used, t) in zip(found, self._t, strict=True):
            own[used] = t @ values[used]
        return found

    def t_inner(self, values: Floats) -> Floats:
        return self._inner(values)[self.local]

    def middle(self, w: Floats, loads: Floats) -> Floats:
        found = np.zeros((loads.shape[1], loads.shape[1]))
        for piece, block in self.each:
            a, own = block.solve(piece.w @ loads[piece.columns]), w[piece.parameters[:, None], piece.parameters]
            moved = [block.times(i, a) for i in range(len(own))]
            for left, weights in zip(moved, own, strict=True):
                found += left.T @ block.solve(reduce(np.add, map(np.multiply, weights, moved)))
        return found

    def diagonals(self, f: Floats) -> tuple[Floats, Floats]:
        solved = ((piece, block.solve(dense(piece.w))) for piece, block in self.each)
        through = [np.einsum("ij,ij->i", y @ piece.of(f), y) for piece, y in solved]
        return np.concatenate([block.diagonal() for _, block in self.each]), np.concatenate(through)
