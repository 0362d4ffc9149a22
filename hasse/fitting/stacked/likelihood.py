"""The restricted likelihood of a stack of responses, each with weights of its own. A weight of 0 is a missing value.

The random term with most levels is eliminated level by level. The other random terms and the fixed part make one small
dense block, in which the fixed effects count as random ones of infinite variance:

    T = W^-1 + g_1 Z_1 Z_1'      E = [Z_2 ... Z_r X]      A = E' T^-1 E,  B = Z_1' T^-1 E
    P = T^-1 - T^-1 E F E' T^-1      F = (A + G^-1)^-1

The other symbols are those of `mixed/ratios.py`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats, Ints, diagonals, outer, times, turned
from hasse.data.partition import Partition
from hasse.fitting.mixed.ratios import Profiled, ResidualVariance


def traces_of(first: Floats, second: Floats) -> Floats:
    """Return the sum of elementwise products of each pair of matrices."""
    return np.einsum("sij,sij->s", first, second)


class Columns:
    """The columns that all the responses share.

    `parts` has the random term with most levels first, and `x` is orthonormal.
    """

    def __init__(self, parts: list[Partition], x: Floats) -> None:
        self.parts, self.x = parts, x
        ends = np.cumsum([0, *(part.count for part in parts[1:])])
        self.slices = [slice(start, end) for start, end in zip(ends, ends[1:], strict=False)]
        self.fixed = slice(ends[-1], None)
        self.e = np.hstack([*(np.eye(part.count)[part.codes] for part in parts[1:]), x])

    def level_sums(self, values: Floats) -> Floats:
        """Return the totals for each level of the first term. The rows are the second axis."""
        if not self.parts:
            return values[:, :0]
        by_row = values.swapaxes(0, 1)
        return (
            self.parts[0]
            .sums(by_row.reshape(len(by_row), -1))
            .reshape(self.parts[0].count, *by_row.shape[1:])
            .swapaxes(0, 1)
        )

    def spread(self, values: list[Floats]) -> list[Floats]:
        """Repeat each term's values, which are for its levels, for the rows."""
        return [by_level.take(part.codes, axis=1) for by_level, part in zip(values, self.parts, strict=False)]

    def weighted(self, weights: Floats) -> "Weighted":
        # With the rows first, one product serves all the responses.
        scaled = (weights.T[:, :, None] * self.e[:, None, :]).reshape(len(self.e), -1)
        link, gram = (
            np.ascontiguousarray(sums.reshape(len(sums), len(weights), self.e.shape[1]).swapaxes(0, 1))
            for sums in (self.parts[0].sums(scaled) if self.parts else scaled[:0], self.e.T @ scaled)
        )
        return Weighted(self, weights, self.level_sums(weights), link, gram)


@dataclass(frozen=True)
class Weighted:
    """The products that do not involve the responses' values. A first axis of length 1 serves all responses."""

    columns: Columns
    weights: Floats
    mass: Floats  # Z_1'W Z_1, which is diagonal
    link: Floats  # Z_1'W E
    gram: Floats  # E'W E

    def take(self, which: Ints | Bools) -> "Weighted":
        if len(self.weights) == 1:
            return self
        return Weighted(self.columns, self.weights[which], self.mass[which], self.link[which], self.gram[which])

    def least_squares(self, y: Floats) -> Floats:
        fixed, totals = self.columns.fixed, (self.weights * y) @ self.columns.x
        if len(self.gram) == 1:
            return np.linalg.solve(self.gram[0, fixed, fixed], totals.T).T
        return np.linalg.solve(self.gram[:, fixed, fixed], totals[..., None])[..., 0]

    def equations(self, y: Floats, residual: ResidualVariance) -> "StackedEquations":
        """Return the equations of these responses.

        Most of their fixed effects must have been removed, or the sums of squares would lose their digits.
        """
        scaled = self.weights * y
        df = np.broadcast_to(np.count_nonzero(self.weights, axis=1) - self.columns.x.shape[1], len(y))
        squares = np.einsum("si,si->s", scaled, y)
        return StackedEquations(self, self.columns.level_sums(scaled), scaled @ self.columns.e, squares, df, residual)


@dataclass(frozen=True)
class StackedEquations:
    weighted: Weighted
    by_level: Floats  # Z_1'W y
    by_column: Floats  # E'W y
    squares: Floats  # y'W y
    df: Ints
    residual: ResidualVariance

    def take(self, which: Ints | Bools) -> "StackedEquations":
        taken = {name: getattr(self, name)[which] for name in ("by_level", "by_column", "squares", "df")}
        return replace(self, weighted=self.weighted.take(which), **taken)

    def at(self, ratios: Floats) -> "Points":
        return Points(self, ratios)


class Points(Profiled):
    """The fits at given ratios of each variance to the residual variance, none of them negative."""

    def __init__(self, equations: StackedEquations, ratios: Floats) -> None:
        weighted, columns = equations.weighted, equations.weighted.columns
        self.equations, self.ratios, self.columns = equations, ratios, columns
        self.g_first = g_first = ratios[:, :1].sum(axis=1, keepdims=True)  # 0 if there is no random term
        self.shrink = shrink = 1 / (1 + g_first * weighted.mass)  # Z_1'T^-1 is Z_1'W with each row times this
        self.mass, self.b = weighted.mass * shrink, weighted.link * shrink[:, :, None]
        self.a = weighted.gram - g_first[:, :, None] * (turned(weighted.link) @ self.b)
        self.f, log_det = self._inverted()
        self.effects, self.u, squares = self._solved(equations)
        self.u_squares = self._table([np.sum(u**2, axis=1) for u in self.u])
        self.profile(squares, equations.df, equations.residual)
        self.deviance = log_det - np.log(shrink).sum(axis=1) + self.misfit

    def _solved(self, equations: StackedEquations) -> tuple[Floats, list[Floats], Floats]:
        """Return the effects of E, each u_k, and y'P y."""
        by_level = equations.by_level * self.shrink  # Z_1'T^-1 y
        by_column = equations.by_column - self.g_first * times(turned(self.b), equations.by_level)  # E'T^-1 y
        effects = times(self.f, by_column)
        u = self.by_term(by_level - times(self.b, effects), by_column - times(self.a, effects))
        squares = equations.squares - np.sum(self.g_first * by_level * equations.by_level, axis=1)  # y'T^-1 y
        return effects, u, squares - np.sum(by_column * effects, axis=1)

    def _inverted(self) -> tuple[Floats, Floats]:
        """Return F = L (L A L + I)^-1 L, and the log determinant of the part in brackets.

        L is the root of G, and this form lets G be singular.
        """
        root = np.ones(self.a.shape[:2])
        for ratio, columns_of_term in zip(self.ratios.T[1:], self.columns.slices, strict=True):
            root[:, columns_of_term] = np.sqrt(ratio)[:, None]
        scale, random = outer(root), np.arange(self.columns.fixed.start)
        pivot = self.a * scale
        pivot[:, random, random] += 1  # The fixed effects' G^-1 is zero.
        return np.linalg.inv(pivot) * scale, 2 * np.log(diagonals(np.linalg.cholesky(pivot))).sum(axis=1)

    def by_term(self, by_level: Floats, by_column: Floats) -> list[Floats]:
        return [by_level, *(by_column[:, columns] for columns in self.columns.slices)] if self.columns.parts else []

    def _table(self, by_term: list[Floats]) -> Floats:
        return np.array(by_term).reshape(len(by_term), len(self.ratios)).T

    def fit_to(self, y: Floats) -> Floats:
        """Return the fixed and the random effects of each row, for any responses."""
        effects, u, _ = self._solved(self.equations.weighted.equations(y, self.residual))
        return effects @ self.columns.e.T + (self.columns.spread([self.g_first * u[0]])[0] if u else 0)

    def slopes(self) -> Floats:
        """Return the derivatives of the fitted values in each ratio, as terms by responses by rows."""
        return np.array([v - self.fit_to(v) for v in self.columns.spread(self.u)])

    def loads(self, rows: Floats) -> tuple[Floats, list[Floats]]:
        """Return the covariance of these combinations of X's coefficients, and Z_k'V^-1 X phi L' for each term."""
        through = self.f[:, :, self.columns.fixed] @ turned(rows)
        return rows @ through[:, self.columns.fixed], self.by_term(self.b @ through, self.a @ through)

    def forms(self, values: list[Floats]) -> dict[tuple[int, int], Floats]:
        """Return x_k' K_kl x_l for k >= l, from columns x_k with a row for each level of term k."""
        slices = self.columns.slices
        sources = [turned(self.b), *(self.a[:, :, columns] for columns in slices)]
        totals = [source @ x for source, x in zip(sources, values, strict=False)]  # E'T^-1 Z_k x_k
        solved = [self.f @ total for total in totals]
        forms = {}
        for k, x in enumerate(values):
            for m in range(k + 1):
                direct = totals[m][:, slices[k - 1]] if k else self.mass[:, :, None] * x
                forms[k, m] = turned(x) @ direct - turned(totals[k]) @ solved[m]
        return forms

    @cached_property
    def _b_squared(self) -> Floats:
        return turned(self.b) @ self.b

    @cached_property
    def j(self) -> Floats:
        """The matrix J with P E = T^-1 E J, in the columns of the random terms."""
        random = self.columns.fixed.start
        return np.eye(self.f.shape[1], random) - self.f @ self.a[:, :, :random]

    @cached_property
    def traces(self) -> Floats:
        first = self.mass.sum(axis=1) - traces_of(self.f, self._b_squared)
        diagonal = np.einsum("sij,sij->sj", self.a[:, :, : self.columns.fixed.start], self.j)  # of A J
        return self._table([of_term.sum(axis=1) for of_term in self.by_term(first[:, None], diagonal)])

    def squared_traces(self) -> Floats:
        count, slices = self.ratios.shape[1], self.columns.slices
        squares = np.empty((len(self.ratios), count, count))
        # K_11 = M - B F B', where M = Z_1'T^-1 Z_1 is diagonal. Neither is formed.
        small = self._b_squared @ self.f  # Its square has the trace of that of B F B'.
        mixed = traces_of(self.f, turned(self.b) @ (self.mass[:, :, None] * self.b))
        squares[:, :1, :1] = (np.sum(self.mass**2, axis=1) - 2 * mixed + traces_of(small, turned(small)))[:, None, None]
        # K_1l = B J across, and K_kl = A J among the other terms, each in its own columns.
        across, among = self.b @ self.j, self.a[:, : self.columns.fixed.start] @ self.j
        for k, rows in enumerate(slices, 1):
            squares[:, k, 0] = squares[:, 0, k] = traces_of(across[:, :, rows], across[:, :, rows])
            for m, columns in enumerate(slices, 1):
                squares[:, k, m] = traces_of(among[:, rows, columns], among[:, rows, columns])
        return squares

    def u_forms(self) -> Floats:
        forms = np.empty((*self.ratios.shape, self.ratios.shape[1]))
        for (k, m), form in self.forms([u[:, :, None] for u in self.u]).items():
            forms[:, k, m] = forms[:, m, k] = form[:, 0, 0]
        return forms
