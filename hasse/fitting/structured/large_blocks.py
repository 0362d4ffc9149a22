"""One large block of B at given parameters: a plain matrix, or a field whose matrix is never formed."""

import itertools
from functools import cached_property
from typing import Protocol

import numpy as np

from hasse.arrays import Floats
from hasse.fitting.structured.blocks import Stack, inverted
from hasse.fitting.structured.serial import Serial


class Block(Protocol):
    """i and j count the block's own parameters."""

    log_det: float

    def solve(self, values: Floats) -> Floats:
        """B^-1 times some columns."""

    def times(self, i: int, values: Floats) -> Floats:
        """V_i times them."""

    def change(self, i: int, values: Floats, solved: Floats) -> Floats:
        """B^-1 V_i B^-1 times them. `solved` is B^-1 times them."""

    def traces(self) -> Floats:
        """tr B^-1 V_i."""

    def squares(self) -> Floats:
        """tr B^-1 V_i B^-1 V_j."""

    def curvature(self, left: Floats, right: Floats) -> Floats:
        """tr (B^-1 - left right') V_ij."""

    def diagonal(self) -> Floats:
        """Of B^-1."""


class Plain:
    def __init__(self, stack: Stack, theta: Floats) -> None:
        """The stack has one block."""
        self.stack, self.theta = stack, theta
        (self.inverse,), (self.log_det,) = inverted(stack.matrix(theta))

    @cached_property
    def _derivatives(self) -> list[Floats]:
        """As views, since a copy of them all would be large."""
        return [each[0] for part, own in self.stack.parts for each in part.derivatives(self.theta[own])]

    def solve(self, values: Floats) -> Floats:
        return self.inverse @ values

    def times(self, i: int, values: Floats) -> Floats:
        return self._derivatives[i] @ values

    def change(self, i: int, values: Floats, solved: Floats) -> Floats:
        return self.solve(self.times(i, solved))

    def traces(self) -> Floats:
        return np.array([np.vdot(derivative, self.inverse) for derivative in self._derivatives])

    def squares(self) -> Floats:
        return _product_traces(self.inverse @ np.array(self._derivatives))

    def curvature(self, left: Floats, right: Floats) -> Floats:
        found = np.zeros((len(self.stack.parameters),) * 2)
        for part, own in self.stack.curved:
            at = np.flatnonzero(np.isin(self.stack.parameters, own.start + part.parameters))
            found[at[:, None], at] = part.curvature(self.theta[own], (self.inverse - left @ right.T)[None])
        return found

    def diagonal(self) -> Floats:
        return self.inverse.diagonal()


def _product_traces(matrices: Floats) -> Floats:
    """tr M_i M_j."""
    return matrices.reshape(len(matrices), -1) @ matrices.swapaxes(1, 2).reshape(len(matrices), -1).T


class Field:
    """A full grid, row after row. B is the Kronecker product of the variance, and the correlations along each axis.

    Parameter i belongs to factor i alone, so every inverse, derivative and trace is taken factor by factor.
    """

    def __init__(self, term: Serial, steps: list[Floats], theta: Floats) -> None:
        """`theta` has the variance and each rho."""
        # For each factor: itself, and its first and second derivatives.
        self.factors = [np.array([theta[0], 1, 0]).reshape(3, 1, 1)]
        for places, rho in zip(steps, theta[1:], strict=True):
            apart = np.abs(places[:, None] - places)
            self.factors.append(np.array([term.correlation(apart, rho, order) for order in range(3)]))
        self.size = len(steps[0]) * len(steps[1])
        found = [inverted(factor[:1]) for factor in self.factors]
        self.inverses = [inverse[0] for inverse, _ in found]
        self.log_det = float(sum(logs[0] * self.size / inverse.shape[1] for inverse, logs in found))

    def _product(self, factors: list[Floats], values: Floats) -> Floats:
        scale, down, across = factors
        grid = (scale[0, 0] * down @ values.reshape(len(down), -1)).reshape(len(down), len(across), -1)
        return (across @ grid).reshape(values.shape)

    def _derivative(self, *along: int) -> list[Floats]:
        return [factor[along.count(k)] for k, factor in enumerate(self.factors)]

    def solve(self, values: Floats) -> Floats:
        return self._product(self.inverses, values)

    def times(self, i: int, values: Floats) -> Floats:
        return self._product(self._derivative(i), values)

    def change(self, i: int, values: Floats, solved: Floats) -> Floats:
        if i == 0:
            return self.inverses[0][0, 0] * solved
        inverses = enumerate(self.inverses)
        return self._product([q @ self.factors[i][1] @ q if k == i else q for k, q in inverses], values)

    def _trace(self, *along: int) -> float:
        return float(np.prod([np.vdot(q, v) for q, v in zip(self.inverses, self._derivative(*along), strict=True)]))

    def traces(self) -> Floats:
        return np.array([self._trace(i) for i in range(3)])

    def squares(self) -> Floats:
        each = (
            q @ np.array([own[int(i == k)] for i in range(3)])
            for k, (q, own) in enumerate(zip(self.inverses, self.factors, strict=True))
        )
        return np.prod(list(map(_product_traces, each)), axis=0)

    def curvature(self, left: Floats, right: Floats) -> Floats:
        found = np.empty((3, 3))
        for i, j in itertools.combinations_with_replacement(range(3), 2):
            found[i, j] = found[j, i] = self._trace(i, j) - np.vdot(left, self._product(self._derivative(i, j), right))
        return found

    def diagonal(self) -> Floats:
        return self.inverses[0][0, 0] * np.kron(self.inverses[1].diagonal(), self.inverses[2].diagonal())
