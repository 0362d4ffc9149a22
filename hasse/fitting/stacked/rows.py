"""A stack with a variance for each row, which is term 0. The symbols are those of `likelihood.py`.

That variance joins the weights, as w / (1 + g_0 w), and leaves a fit of the terms above the row. Its own derivatives
come from P = T^-1 - Y F Y', with Y = T^-1 E. Within a level of term 1, whose weights add up to m,
T^-1 = diag(w) - h w w' for h = g_1 / (1 + g_1 m).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats, Ints, turned
from hasse.fitting.mixed.ratios import Profiled, ResidualVariance
from hasse.fitting.stacked.likelihood import Columns, traces_of


@dataclass(frozen=True)
class RowEquations:
    columns: Columns  # of the terms above the row
    weights: Floats
    y: Floats
    residual: ResidualVariance

    def take(self, which: Ints | Bools) -> "RowEquations":
        return replace(self, weights=self.weights[which], y=self.y[which])

    def at(self, ratios: Floats) -> "WithRows":
        return WithRows(self, ratios)


class WithRows(Profiled):
    def __init__(self, equations: RowEquations, ratios: Floats) -> None:
        self.equations, self.ratios, self.columns = equations, ratios, equations.columns
        growth = 1 + ratios[:, :1] * equations.weights
        self.w = equations.weights / growth
        self.above = above = self.columns.weighted(self.w).equations(equations.y, equations.residual).at(ratios[:, 1:])
        self.effects, self.fit_to, self.h = above.effects, above.fit_to, above.g_first * above.shrink
        self.u = [self.w * (equations.y - above.fit_to(equations.y)), *above.u]
        self.u_squares = np.column_stack([np.sum(self.u[0] ** 2, axis=1), above.u_squares])
        self.profile(above.squares, above.df, equations.residual)
        self.deviance = above.deviance + np.log(growth).sum(axis=1)

    @cached_property
    def _y(self) -> Floats:
        taken = self.columns.spread([self.above.g_first[:, :, None] * self.above.b])
        return self.w[:, :, None] * (self.columns.e - (taken[0] if taken else 0))

    @cached_property
    def _y_squared(self) -> Floats:
        return turned(self._y) @ self._y

    @cached_property
    def traces(self) -> Floats:
        of_t = self.w.sum(axis=1) - np.sum(self.h * self.columns.level_sums(self.w**2), axis=1)
        return np.column_stack([of_t - traces_of(self.above.f, self._y_squared), self.above.traces])

    def squared_traces(self) -> Floats:
        above, f, h, weighted = self.above, self.above.f, self.h, self.w[:, :, None] * self._y
        w2, w3, sums = map(self.columns.level_sums, (self.w**2, self.w**3, weighted))
        squares, small = np.pad(above.squared_traces(), ((0, 0), (1, 0), (1, 0))), f @ self._y_squared
        # K_00 = P.
        of_t = np.sum(self.w**2, axis=1) + np.sum((h * w2) ** 2 - 2 * h * w3, axis=1)
        mixed = turned(self._y) @ weighted - turned(sums) @ (h[:, :, None] * sums)  # Y'T^-1 Y
        of_rows = of_t - 2 * traces_of(f, mixed) + traces_of(small, turned(small))
        # K_01 = T^-1 Z_1 - Y F B', and K_0l = Y J.
        loads = above.b @ f
        mixed = loads @ self._y_squared - 2 * above.shrink[:, :, None] * sums
        first = np.sum(above.shrink**2 * w2, axis=1) + traces_of(loads, mixed)
        rest = np.sum(above.j * (self._y_squared @ above.j), axis=1)
        across = [each.sum(axis=1) for each in above.by_term(first[:, None], rest)]
        squares[:, 0] = squares[:, :, 0] = np.column_stack([of_rows, *across])
        return squares

    @cached_property
    def _moved(self) -> tuple[Floats, Floats]:
        """Each Z_k u_k, and what the fit above the row leaves of it. P times the first is w times the second."""
        moved = np.array([self.u[0], *self.columns.spread(self.u[1:])])
        return moved, moved - list(map(self.fit_to, moved))

    def u_forms(self) -> Floats:
        return np.einsum("ksi,lsi->skl", self.w * self._moved[0], self._moved[1])

    def slopes(self) -> Floats:
        moved, left = self._moved
        return np.array([left[0] - moved[0], *left[1:]])

    def loads(self, rows: Floats) -> tuple[Floats, list[Floats]]:
        phi, loads = self.above.loads(rows)
        return phi, [self._y @ (self.above.f[:, :, self.columns.fixed] @ turned(rows)), *loads]
