"""B as a sum of pieces: stacks of blocks, or fields. Each works with just the columns of W that it touches.

Where the pieces are large and the fixed part is one mean for each cell, W holds the cells' indicators in place of X,
and so is sparse. A gap in a field is filled with a zero, and gets a fixed effect of its own; that leaves the restricted
likelihood as it is. The symbols are those of `likelihood.py`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from hasse.arrays import Bools, Floats, Ints, Matrix
from hasse.data.partition import Partition
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.matrices import by_size, compact, thinned
from hasse.fitting.structured.blocks import SolvedStack, Stack, stacks_of
from hasse.fitting.structured.factored import Factored
from hasse.fitting.structured.field import Field
from hasse.fitting.structured.plans import Plan
from hasse.fitting.structured.spanned import Span
from hasse.fitting.structured.touched import Touched


class Block(Protocol):
    """One piece of B at given parameters. Each method is for the piece's own rows, columns and parameters."""

    log_det: float
    gram: Floats  # W'Y

    def solve(self, values: Floats) -> Floats:
        """Return B^-1 times the values."""

    def solve_sparse(self, values: Matrix) -> Matrix: ...

    def moved(self, r: Floats) -> Floats:
        """Return V_i r, a row for each parameter."""

    def traces(self, f: Floats) -> Floats:
        """Return tr P V_i."""

    def t(self) -> Iterable[Floats]:
        """Return the piece's part of each T_i."""

    def squares(self, f: Floats) -> Floats:
        """Return tr (B^-1 - 2 Y F Y') V_i B^-1 V_j."""

    def curvature(self, f: Floats, r: Floats) -> Floats:
        """Return tr P V_ij - r'V_ij r, for the second derivatives V_ij."""

    def middle(self, w: Floats, loads: Floats) -> Floats:
        """Return the sum of w_ij A'V_i B^-1 V_j A, for A = Y loads."""

    def diagonals(self, f: Floats) -> Floats:
        """Return the diagonals of B^-1 and of Y F Y'."""


@dataclass(frozen=True)
class Piece:
    rows: slice
    columns: Ints
    square: Any  # indexes those columns and the same rows of a matrix
    parameters: Ints
    moving: Ints  # those and the crossed ones: all whose V_i are not zero in its rows
    w: Matrix  # those rows and columns of W
    at: Callable[[Floats], Block]


class Pieces:
    """The layout of B, which does not depend on the parameters.

    Rows go piece after piece, and `order` has n where a piece is filled out.
    """

    def __init__(
        self, plan: Plan, offsets: dict[str, int], count: int, fixed: FixedPart, cells: Partition | None
    ) -> None:
        """Lay out the pieces. `cells` are those of the fixed part, if it has one mean for each and nothing else."""
        self.n, self.count = len(plan.blocks.codes), count
        blocks = [rows for of_size in by_size(plan.blocks.codes) for rows in of_size] if plan.in_pieces else []
        parts: Sequence[Stack | Field | Span]
        if term := plan.field:
            parts = [Field(term, rows, offsets[term.name]) for rows in blocks]
        elif plain := plan.plain:
            parts = [Span(rows, plain, offsets) for rows in blocks]
        else:
            parts = [Stack.laid_out(rows[None, :, None], plan, offsets) for rows in blocks] or stacks_of(plan, offsets)
        self.order = np.concatenate([part.rows.ravel() for part in parts])
        self.columns, self.turn = self._w(plan, fixed, cells)  # The columns of W after E, times `turn`, are X.
        self.each, start, width = [], 0, self.columns.shape[1]
        self.touched = np.zeros((count, width), dtype=bool)  # by each T_i
        crossed = [offsets[term.name] + np.arange(term.count) for term in plan.crossed]
        for part in parts:
            w = self.columns[(rows := slice(start, start := start + part.rows.size))]
            columns = np.unique(w.indices) if plan.in_pieces else np.arange(width)
            square = np.ix_(columns, columns) if len(columns) < width else ...
            w = compact(w[:, columns]) if plan.in_pieces else w
            moving = np.concatenate([part.parameters, *crossed])
            at = part.at_for(w) if isinstance(part, Span) else partial(part.at, w=w)
            self.each.append(Piece(rows, columns, square, part.parameters, moving, w, at))
            self.touched[part.parameters[:, None], columns] = True
        self.columns = compact(self.columns)

    def _w(self, plan: Plan, fixed: FixedPart, cells: Partition | None) -> tuple[Matrix, Floats]:
        if cells and plan.in_pieces:
            x = cells.indicator @ sparse.diags_array(cells.sizes**-0.5)
            turn = np.sqrt(cells.sizes)[:, None] * (fixed.matrix.at(cells.first) @ fixed.white)
        else:
            x, turn = fixed.orthonormal(), np.eye(fixed.rank)
        if not plan.in_pieces:
            return self.stacked(np.hstack([*(term.design.toarray() for term in plan.crossed), x])), turn
        gaps = sparse.eye_array(len(self.order), format="csc")[:, self.order == self.n]
        observed = self.stacked(sparse.hstack([*(term.design for term in plan.crossed), sparse.csr_array(x)]))
        return sparse.hstack([observed, gaps], format="csr"), np.pad(turn, ((0, gaps.shape[1]), (0, 0)))

    def stacked(self, values: Matrix) -> Matrix:
        if sparse.issparse(values):
            return sparse.vstack([values, sparse.csr_array((1, values.shape[1]))], format="csr")[self.order]
        return np.concatenate([values, np.zeros_like(values[:1])]).take(self.order, axis=0)

    def unstacked(self, values: Floats) -> Floats:
        by_row = np.empty((self.n + 1, *values.shape[1:]))
        by_row[self.order] = values
        return by_row[:-1]


def _most_rows(touched: Bools) -> float:
    """Return the rows of a `Factored` whose products with one another are as many as the elements of the T_i."""
    return float(np.sqrt(touched.sum() * touched.shape[1]))


class Local:
    """The matrix B at given parameters, which puts each `Block`'s answers together.

    Making one raises LinAlgError unless B is positive definite.
    """

    def __init__(self, pieces: Pieces, theta: Floats) -> None:
        self.each = [(piece, piece.at(theta)) for piece in pieces.each]
        self.count, self.touched = pieces.count, pieces.touched
        self.log_det = sum(block.log_det for _, block in self.each)
        self.gram = np.zeros((pieces.columns.shape[1],) * 2)
        for piece, block in self.each:
            self.gram[piece.square] += block.gram

    def solve(self, values: Floats) -> Floats:
        return np.concatenate([block.solve(values[piece.rows]) for piece, block in self.each])

    def solve_sparse(self, values: Matrix) -> Matrix:
        return sparse.vstack([block.solve_sparse(values[piece.rows]) for piece, block in self.each], format="csr")

    def moved(self, r: Floats) -> Floats:
        moved = np.zeros((self.count, len(r)))
        for piece, block in self.each:
            moved[piece.parameters, piece.rows] = block.moved(r[piece.rows])
        return moved

    def forms(self, moved: Floats) -> tuple[Floats, Matrix]:
        """Return M B^-1 M' and W'B^-1 M', for the rows M of `moved` and those of the crossed parameters."""
        forms, through = np.zeros((self.count, self.count)), np.zeros((len(self.gram), self.count))
        for piece, block in self.each:
            own = moved[piece.moving, piece.rows]
            solved = block.solve(np.ascontiguousarray(own.T))
            forms[piece.moving[:, None], piece.moving] += own @ solved
            through[piece.columns[:, None], piece.moving] += piece.w.T @ solved
        return forms, thinned(through)

    def traces(self, f: Floats) -> Floats:
        traces = np.zeros(self.count)
        for piece, block in self.each:
            traces[piece.parameters] += block.traces(f[piece.square])
        return traces

    @cached_property
    def _factored(self) -> Factored | None:
        """The T_i as products, if they are less work that way."""
        stacks = [block for piece, block in self.each if isinstance(block, SolvedStack) and piece.square is ...]
        most_rows = _most_rows(self.touched)
        if len(stacks) < len(self.each) or sum(len(stack.y) for stack in stacks) > most_rows:
            return None
        if sum(stack.touched_rows for stack in stacks) > most_rows:
            return None
        parts = (part for stack in stacks for part in stack.factors())
        return Factored(self.count, *map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def t(self) -> Factored | Touched:
        """The T_i, which are zero for the crossed parameters."""
        if self._factored:
            return self._factored
        sizes, places = self.touched.sum(axis=1), np.cumsum(self.touched, axis=1) - 1
        squares = [np.zeros((size, size)) for size in sizes]
        for piece, block in self.each:
            for i, share in zip(piece.parameters, block.t(), strict=True):
                own = places[i, piece.columns]
                squares[i][(own[:, None], own) if len(own) < sizes[i] else ...] += share
        return Touched(self.touched, squares)

    def information(self, f: Floats) -> Floats:
        """Return tr P V_i P V_j, which is the sum of each block's `squares` and tr T_i F T_j F."""
        information = self.t.paired(f)
        for piece, block in self.each:
            information[piece.parameters[:, None], piece.parameters] += block.squares(f[piece.square])
        return information

    def curvature(self, f: Floats, r: Floats) -> Floats:
        curvature = np.zeros((self.count, self.count))
        for piece, block in self.each:
            curvature[piece.parameters[:, None], piece.parameters] += block.curvature(f[piece.square], r[piece.rows])
        return curvature

    def middle(self, w: Floats, loads: Floats) -> Floats:
        each = ((block, w[piece.parameters[:, None], piece.parameters], piece.columns) for piece, block in self.each)
        return sum((block.middle(w_of_piece, loads[columns]) for block, w_of_piece, columns in each), np.zeros(()))

    def diagonals(self, f: Floats) -> Floats:
        return np.hstack([block.diagonals(f[piece.square]) for piece, block in self.each])
