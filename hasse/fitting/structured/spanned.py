"""A block of B with one residual variance and plain random terms, such as a site's plots.

Take orthonormal axes Q that span the block's columns of W and its units' indicators. On the other axes B is the
residual variance times I, and W is zero. So all the work is that of a small block, Q'B Q: for 4 replicates of 33
varieties, 36 rows in place of 132. The symbols are those of `likelihood.py`.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints, Matrix
from hasse.fitting.matrices import dense, row_products
from hasse.fitting.structured.blocks import Stack
from hasse.fitting.structured.effects import Basis, Effects

# A column that leaves the span of the others by this share of the longest does so only by rounding.
_IN_SPAN = 1e-13


class Span:
    def __init__(self, rows: Ints, terms: list[Effects], offsets: dict[str, int]) -> None:
        """Lay out the block of these rows. The finest of the terms is the last."""
        *upper, finest = terms
        self.rows, self.indicators, parameters = rows, [], []
        for term in upper:
            units, groups = term.units.codes[rows], term.groups.codes[rows]
            for group in np.unique(groups):
                parameters.append(offsets[term.name] + group)
                self.indicators.append(units[:, None] == np.unique(units[groups == group]))
        self.parameters = np.array([*parameters, offsets[finest.name] + finest.groups.codes[rows[0]]])

    def at_for(self, w: Matrix) -> Callable[[Floats], "SolvedSpan"]:
        """Find the axes, given the block's part of W, and return what solves the block at any parameters."""
        from scipy.linalg import qr

        axes, triangle, _ = qr(np.hstack([*self.indicators, dense(w)]), mode="economic", pivoting=True)
        lengths = np.abs(triangle.diagonal())
        axes = np.ascontiguousarray(axes[:, lengths > _IN_SPAN * lengths[0]])
        size = axes.shape[1]
        matrices = [*(z @ z.T for z in (axes.T @ indicator for indicator in self.indicators)), np.eye(size)]
        part = Basis(self.parameters, np.array(matrices)[:, None]), slice(0, None)
        stack, turned_w = Stack(np.arange(size)[None, :, None], np.ones(1, dtype=int), [part]), axes.T @ dense(w)
        return partial(SolvedSpan, axes, stack, turned_w)


class SolvedSpan:
    """A span at given parameters, which answers as a `Block` of `pieces.py`."""

    def __init__(self, axes: Floats, stack: Stack, w: Floats, theta: Floats) -> None:
        self.axes, self.small, self.variance = axes, stack.at(theta, w), float(theta[stack.parameters[-1]])
        self.outside = len(axes) - axes.shape[1]  # the number of the other axes
        self.log_det, self.gram = self.small.log_det + self.outside * float(np.log(self.variance)), self.small.gram

    def solve(self, values: Floats) -> Floats:
        inside = self.axes.T @ values
        return values / self.variance + self.axes @ (self.small.solve(inside) - inside / self.variance)

    def solve_sparse(self, values: Matrix) -> Matrix:
        return sparse.csr_array(self.solve(np.eye(len(self.axes)))) @ values

    def moved(self, r: Floats) -> Floats:
        moved = self.small.moved(r @ self.axes) @ self.axes.T
        moved[-1] = r
        return moved

    def traces(self, f: Floats) -> Floats:
        traces = self.small.traces(f)
        traces[-1] += self.outside / self.variance
        return traces

    def t(self) -> Iterator[Floats]:
        return self.small.t()

    def squares(self, f: Floats) -> Floats:
        squares = self.small.squares(f)
        squares[-1, -1] += self.outside / self.variance**2
        return squares

    def curvature(self, f: Floats, r: Floats) -> Floats:
        return self.small.curvature(f, r @ self.axes)

    def middle(self, w: Floats, loads: Floats) -> Floats:
        return self.small.middle(w, loads)

    def diagonals(self, f: Floats) -> Floats:
        axes, y = self.axes, self.axes @ self.small.y
        on_others = (1 - row_products(axes, axes)) / self.variance
        return np.array([row_products(axes, self.small.solve(axes.T).T) + on_others, row_products(y @ f, y)])
