"""A block of B that is a full grid of plots, row after row. Its matrix is never formed.

B is the Kronecker product of the variance, and the correlations along each axis. Parameter i belongs to factor i
alone, so every inverse, derivative and trace is taken factor by factor. The symbols are those of `likelihood.py`.
"""

import itertools
from functools import cached_property

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints, Matrix
from hasse.fitting.matrices import dense, inverted
from hasse.fitting.structured.serial import Serial

_PAIRS = list(itertools.combinations_with_replacement(range(3), 2))


class Field:
    def __init__(self, term: Serial, rows: Ints, offset: int) -> None:
        """Lay out the grid from the rows that are there. It has n for each gap."""
        places = (axis.steps[axis.levels.codes[rows]] for axis in term.axes)
        (down, i), (across, j) = (np.unique(along_axis, return_inverse=True) for along_axis in places)
        self.term, self.distances = term, [np.abs(steps[:, None] - steps) for steps in (down, across)]
        self.rows = np.full((len(down), len(across)), len(term.units.codes))
        self.rows[i, j] = rows
        self.parameters = offset + np.array([term.groups.codes[rows[0]], term.scales, term.scales + 1])

    def at(self, theta: Floats, w: Matrix) -> "SolvedField":
        variance, *rhos = theta[self.parameters]
        factors = [np.array([variance, 1, 0]).reshape(3, 1, 1)]
        for apart, rho in zip(self.distances, rhos, strict=True):
            factors.append(np.array([self.term.correlation(apart, rho, order) for order in range(3)]))
        return SolvedField(factors, w)


def _product(factors: list[Floats], values: Floats) -> Floats:
    scale, down, across = factors
    grid = (scale[0, 0] * down @ values.reshape(len(down), -1)).reshape(len(down), len(across), -1)
    return (across @ grid).reshape(values.shape)


class SolvedField:
    """A field at given parameters, which answers as a `Block` of `pieces.py`.

    Y is large, and W sparse, so Y is not kept.
    """

    def __init__(self, factors: list[Floats], w: Matrix) -> None:
        """Invert the factors, each of which comes with its first and second derivatives."""
        self.factors, self.w = factors, w
        self.inverses, log_dets = zip(*(inverted(factor[0].copy()) for factor in factors), strict=True)
        self.log_det = float(w.shape[0] * np.sum(np.divide(log_dets, [len(inverse) for inverse in self.inverses])))
        self.gram = w.T @ self.solve(dense(w))

    def _derivative(self, *along: int) -> list[Floats]:
        """Return the factors of B, differentiated in each parameter listed."""
        return [factor[along.count(k)] for k, factor in enumerate(self.factors)]

    def _scaled(self, *along: int) -> list[Floats]:
        """Return the factors of B^-1 times the derivative of B in each parameter listed."""
        return list(map(np.matmul, self.inverses, self._derivative(*along)))

    def solve(self, values: Floats) -> Floats:
        return _product(list(self.inverses), values)

    def solve_sparse(self, values: Matrix) -> Matrix:
        return sparse.csr_array(self.solve(dense(values)))

    def _between(self, middle: list[Floats]) -> Floats:
        """Return W' M B^-1 W, from the factors of M."""
        return self.w.T @ _product(list(map(np.matmul, middle, self.inverses)), dense(self.w))

    def _trace(self, middle: list[Floats], f: Floats) -> float:
        """Return tr M - tr F W' M B^-1 W."""
        return float(np.prod([factor.trace() for factor in middle]) - np.vdot(f, self._between(middle)))

    def _pairs(self, i: int, j: int) -> list[Floats]:
        """Return the factors of B^-1 V_i B^-1 V_j."""
        return list(map(np.matmul, self._scaled(i), self._scaled(j)))

    def moved(self, r: Floats) -> Floats:
        return np.array([_product(self._derivative(i), r) for i in range(3)])

    @cached_property
    def _t(self) -> list[Floats]:
        return [self.inverses[0] * self.gram, self._between(self._scaled(1)), self._between(self._scaled(2))]

    def t(self) -> list[Floats]:
        return self._t

    def traces(self, f: Floats) -> Floats:
        within_block = [np.prod([factor.trace() for factor in self._scaled(i)]) for i in range(3)]
        return np.subtract(within_block, [np.vdot(f, t) for t in self._t])

    def squares(self, f: Floats) -> Floats:
        squares = np.empty((3, 3))
        for i, j in _PAIRS:
            squares[i, j] = squares[j, i] = self._trace(self._pairs(i, j), 2 * f)
        return squares

    def curvature(self, f: Floats, r: Floats) -> Floats:
        curvature = np.empty((3, 3))
        for i, j in _PAIRS:
            curvature[i, j] = curvature[j, i] = self._trace(self._scaled(i, j), f) - r @ _product(
                self._derivative(i, j), r
            )
        return curvature

    def middle(self, w: Floats, loads: Floats) -> Floats:
        summed = sum(w[i, j] * (1 + (i != j)) * self._between(self._pairs(i, j)) for i, j in _PAIRS)
        return loads.T @ (summed + np.transpose(summed)) @ loads / 2

    def diagonals(self, f: Floats) -> Floats:
        scale, down, across = map(np.diagonal, self.inverses)
        through = np.einsum("ij,ij->i", self.solve(self.w @ f), self.solve(dense(self.w)))
        return np.array([scale * np.kron(down, across), through])
