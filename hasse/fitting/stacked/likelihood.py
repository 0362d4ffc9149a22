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
    """The sum of elementwise products of each pair of matrices."""
    return np.einsum("sij,sij->s", first, second)


class Columns:
    """What all the responses share. `parts` has the random term with most levels first, and `x` is orthonormal."""

    def __init__(self, parts: list[Partition], x: Floats) -> None:
        self.parts, self.x = parts, x
        ends = np.cumsum([0, *(part.count for part in parts[1:])])
        self.slices = [slice(start, end) for start, end in zip(ends, ends[1:], strict=False)]
        self.fixed = slice(ends[-1], None)
        self.e = np.hstack([*(np.eye(part.count)[part.codes] for part in parts[1:]), x])

    def level_sums(self, values: Floats) -> Floats:
        """Responses by levels of the first term, from responses by rows."""
        return self.parts[0].sums(values.T).T if self.parts else values[:, :0]

    def weighted(self, weights: Floats) -> "Weighted":
        # With the rows first, one product serves all the responses.
        scaled = (weights.T[:, :, None] * self.e[:, None, :]).reshape(len(self.e), -1)
        link, own = (
            np.ascontiguousarray(sums.reshape(len(sums), len(weights), self.e.shape[1]).swapaxes(0, 1))
            for sums in (self.parts[0].sums(scaled) if self.parts else scaled[:0], self.e.T @ scaled)
        )
        return Weighted(self, weights, self.level_sums(weights), link, own)


@dataclass(frozen=True)
class Weighted:
    """The products that do not involve the responses' values. A first axis of length 1 serves all responses."""

    columns: Columns
    weights: Floats
    mass: Floats  # Z_1'W Z_1, which is diagonal
    link: Floats  # Z_1'W E
    own: Floats  # E'W E

    def take(self, which: Ints | Bools) -> "Weighted":
        if len(self.weights) == 1:
            return self
        return Weighted(self.columns, self.weights[which], self.mass[which], self.link[which], self.own[which])

    def least_squares(self, y: Floats) -> Floats:
        fixed, totals = self.columns.fixed, (self.weights * y) @ self.columns.x
        if len(self.own) == 1:
            return np.linalg.solve(self.own[0, fixed, fixed], totals.T).T
        return np.linalg.solve(self.own[:, fixed, fixed], totals[..., None])[..., 0]

    def problem(self, y: Floats, residual: ResidualVariance) -> "Problem":
        """`y` has had its least-squares fit removed."""
        scaled = self.weights * y
        df = np.broadcast_to(np.count_nonzero(self.weights, axis=1) - self.columns.x.shape[1], len(y))
        squares = np.einsum("si,si->s", scaled, y)
        return Problem(self, self.columns.level_sums(scaled), scaled @ self.columns.e, squares, df, residual)


@dataclass(frozen=True)
class Problem:
    weighted: Weighted
    by_level: Floats  # Z_1'W y
    by_column: Floats  # E'W y
    squares: Floats  # y'W y
    df: Ints
    residual: ResidualVariance

    def take(self, which: Ints | Bools) -> "Problem":
        own = {name: getattr(self, name)[which] for name in ("by_level", "by_column", "squares", "df")}
        return replace(self, weighted=self.weighted.take(which), **own)


class Points(Profiled):
    """The fits at given ratios of each variance to the residual variance, none of them negative."""

    def __init__(self, problem: Problem, ratios: Floats) -> None:
        weighted, columns = problem.weighted, problem.weighted.columns
        self.problem, self.ratios, self.columns = problem, ratios, columns
        g_first = ratios[:, :1].sum(axis=1, keepdims=True)  # 0 if there is no random term
        shrink = 1 / (1 + g_first * weighted.mass)  # Z_1'T^-1 is Z_1'W with each row times this
        self.mass, self.b = weighted.mass * shrink, weighted.link * shrink[:, :, None]
        self.a = weighted.own - g_first[:, :, None] * (turned(weighted.link) @ self.b)
        self.f, log_det = self._inverted()
        by_level = problem.by_level * shrink  # Z_1'T^-1 y
        by_column = problem.by_column - g_first * times(turned(self.b), problem.by_level)  # E'T^-1 y
        self.effects = times(self.f, by_column)
        self.u = self._by_term(by_level - times(self.b, self.effects), by_column - times(self.a, self.effects))
        self.u_squares = self._table([np.sum(u**2, axis=1) for u in self.u])
        squares = problem.squares - np.sum(g_first * by_level * problem.by_level, axis=1)  # y'T^-1 y
        self.profile(squares - np.sum(by_column * self.effects, axis=1), problem.df, problem.residual)
        self.deviance = log_det - np.log(shrink).sum(axis=1) + self.misfit

    def _inverted(self) -> tuple[Floats, Floats]:
        """F = L (L A L + I)^-1 L for L the root of G, which lets G be singular; and the log determinant within."""
        root = np.ones(self.a.shape[:2])
        for ratio, columns_of_term in zip(self.ratios.T[1:], self.columns.slices, strict=True):
            root[:, columns_of_term] = np.sqrt(ratio)[:, None]
        scale, random = outer(root), np.arange(self.columns.fixed.start)
        pivot = self.a * scale
        pivot[:, random, random] += 1  # The fixed effects' G^-1 is zero.
        return np.linalg.inv(pivot) * scale, 2 * np.log(diagonals(np.linalg.cholesky(pivot))).sum(axis=1)

    def _by_term(self, by_level: Floats, by_column: Floats) -> list[Floats]:
        return [by_level, *(by_column[:, own] for own in self.columns.slices)] if self.columns.parts else []

    def _table(self, by_term: list[Floats]) -> Floats:
        return np.array(by_term).reshape(len(by_term), len(self.ratios)).T

    @property
    def predicted(self) -> Floats:
        """The fixed and the random effects of each row."""
        found = self.effects @ self.columns.e.T
        if parts := self.columns.parts:
            found += (self.ratios[:, :1] * self.u[0])[:, parts[0].codes]
        return found

    def loads(self, rows: Floats) -> tuple[Floats, list[Floats]]:
        """The covariance of these combinations of X's coefficients, and Z_k'V^-1 X phi L' for each term."""
        through = self.f[:, :, self.columns.fixed] @ turned(rows)
        return rows @ through[:, self.columns.fixed], self._by_term(self.b @ through, self.a @ through)

    def forms(self, values: list[Floats]) -> dict[tuple[int, int], Floats]:
        """x_k' K_kl x_l for k >= l, from columns x_k with a row for each level of term k."""
        slices = self.columns.slices
        sources = [turned(self.b), *(self.a[:, :, own] for own in slices)]
        totals = [source @ x for source, x in zip(sources, values, strict=False)]  # E'T^-1 Z_k x_k
        solved = [self.f @ total for total in totals]
        found = {}
        for k, x in enumerate(values):
            for m in range(k + 1):
                direct = totals[m][:, slices[k - 1]] if k else self.mass[:, :, None] * x
                found[k, m] = turned(x) @ direct - turned(totals[k]) @ solved[m]
        return found

    @cached_property
    def _traces_and_squares(self) -> tuple[Floats, Floats]:
        """tr K_kk, and the sum of the squared elements of K_kl."""
        count, slices = self.ratios.shape[1], self.columns.slices
        traces, squares = np.empty((len(self.ratios), count)), np.empty((len(self.ratios), count, count))
        if not count:
            return traces, squares
        # K_11 = M - B F B', where M = Z_1'T^-1 Z_1 is diagonal. Neither is formed.
        through = self.b @ self.f
        diagonal = np.einsum("sij,sij->si", through, self.b)  # of B F B'
        small = turned(self.b) @ through  # B'B F, whose square has the trace of that of B F B'
        traces[:, 0] = np.sum(self.mass - diagonal, axis=1)
        squares[:, 0, 0] = np.sum(self.mass * (self.mass - 2 * diagonal), axis=1) + traces_of(small, turned(small))
        # K_1l = B - B F A across, and K_kl = A - A F A among the other terms, each in its own columns.
        random = slice(self.columns.fixed.start)
        across = self.b[:, :, random] - through @ self.a[:, :, random]
        among = self.a[:, random, random] - self.a[:, random] @ (self.f @ self.a[:, :, random])
        for k, rows in enumerate(slices, 1):
            traces[:, k] = np.trace(among[:, rows, rows], axis1=1, axis2=2)
            squares[:, k, 0] = squares[:, 0, k] = traces_of(across[:, :, rows], across[:, :, rows])
            for m, columns in enumerate(slices, 1):
                squares[:, k, m] = traces_of(among[:, rows, columns], among[:, rows, columns])
        return traces, squares

    @property
    def traces(self) -> Floats:
        return self._traces_and_squares[0]

    def squared_traces(self) -> Floats:
        return self._traces_and_squares[1]

    def u_forms(self) -> Floats:
        found = np.empty((*self.ratios.shape, self.ratios.shape[1]))
        for (k, m), form in self.forms([u[:, :, None] for u in self.u]).items():
            found[:, k, m] = found[:, m, k] = form[:, 0, 0]
        return found
