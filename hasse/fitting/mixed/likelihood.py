"""The likelihood of `ratios.py` for one response, and the search for its maximum.

X is orthonormal here, and y has had its least-squares fit removed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasse.arrays import Floats
from hasse.data.partition import Partition
from hasse.fitting import newton
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.matrices import inverted
from hasse.fitting.mixed.covariance import Covariance, RandomPart
from hasse.fitting.mixed.ratios import CONVERGED, DEVIANCE_ERROR, Profiled, ResidualVariance, first_length, moved

LARGEST_RATIO = 1e11
# Starting ratios divide by the residual variance, of a response scaled to about 1.
_LEAST_START = 1e-6
# Exact second derivatives cost matrix products. Past this many levels the average information is as good, at first.
LARGE, _AVERAGE_STEPS = 300, 12
# Where steps are costly, this gain will do: estimates may stop 0.0002 standard errors short.
_CONVERGED_IF_LARGE = 5e-8
# Past this ratio, the deviance's rounding error grows in step with it.
_COSTLY_RATIO = 1e3


@dataclass(frozen=True)
class MixedEquations:
    fixed: FixedPart
    random: RandomPart
    y: Floats
    totals: list[Floats]  # Z_k'[X y] for each term
    white: Floats  # turns the fixed part's columns into X
    weights: Floats | None = None  # every product of two columns then carries them, and so does `random`
    residual: ResidualVariance = ResidualVariance()

    @cached_property
    def df(self) -> int:
        return (len(self.y) if self.weights is None else np.count_nonzero(self.weights)) - self.white.shape[1]

    @cached_property
    def base_totals(self) -> Floats:
        if (base := self.random.base) is self.random.parts[0]:
            return self.totals[0]
        y = self.y if self.weights is None else self.weights * self.y
        return np.column_stack([self.fixed.matrix.totals(base, self.weights) @ self.white, base.sums(y)])

    @cached_property
    def crossed_totals(self) -> Floats | None:
        return np.vstack(self.totals[self.random.depth :]) if self.random.crossed else None


class Point(Profiled):
    """The fit at given ratios of each variance to the residual variance."""

    def __init__(self, equations: MixedEquations, ratios: Floats, kind: type[Covariance] = Covariance) -> None:
        self.equations, self.ratios = equations, ratios
        self.v = kind(equations.random, ratios)
        rank = equations.white.shape[1]
        solved = self.v.solve(equations.base_totals, equations.crossed_totals) if len(ratios) else []
        products = np.eye(rank, rank + 1)
        for ratio, totals, b in zip(ratios, equations.totals, solved, strict=True):
            products -= ratio * (totals[:, :rank].T @ b)
        self.phi, log_det = inverted(products[:, :rank])  # (X'V^-1 X)^-1
        self.beta = self.phi @ products[:, rank]
        self.b = [b[:, :rank] for b in solved]  # Z_k'V^-1 X
        self.u = [b[:, rank] - b[:, :rank] @ self.beta for b in solved]  # Z_k'P y
        # From the residuals themselves, which keeps its digits when units differ hugely.
        self.effects: list[Floats] = list(map(np.multiply, ratios, self.u))
        fitted = equations.fixed.matrix.times(equations.white @ self.beta)
        self.residuals = equations.y - fitted - equations.random.spread(self.effects)
        self.u_squares = np.array([u @ u for u in self.u])
        weighted = self.residuals if equations.weights is None else equations.weights * self.residuals
        self.profile(float(self.residuals @ weighted + ratios @ self.u_squares), equations.df, equations.residual)
        if not self.variance > 0:
            raise np.linalg.LinAlgError
        self.deviance = float(self.v.log_det + log_det + self.misfit)

    def fit_to(self, weighted: Floats) -> tuple[Floats, list[Floats], Floats]:
        """Return the coefficients, effects and fitted values of other responses, given as columns times the weights."""
        equations, matrix = self.equations, self.equations.fixed.matrix
        solved = self.v.solve_rows(weighted) if len(self.ratios) else []
        products = equations.white.T @ matrix.transposed_times(weighted)
        for ratio, totals, of_term in zip(self.ratios, equations.totals, solved, strict=True):
            products -= ratio * (totals[:, :-1].T @ of_term)
        beta = self.phi @ products
        effects = [ratio * (of_term - b @ beta) for ratio, of_term, b in zip(self.ratios, solved, self.b, strict=True)]
        return equations.white @ beta, effects, matrix.times(equations.white @ beta) + equations.random.spread(effects)

    @cached_property
    def first_products(self) -> Floats:
        """X'V^-1 Z_k Z_k' V^-1 X for each term: minus Kenward and Roger's P_k."""
        return np.array([b.T @ b for b in self.b]).reshape(len(self.b), *self.phi.shape)

    @cached_property
    def second_products(self) -> Floats:
        """X'V^-1 Z_k K_kl Z_l' V^-1 X for each pair of terms: their Q_kl."""
        r = len(self.b)
        q = np.empty((r, r, *self.phi.shape))
        for k in range(r):
            for m, through in enumerate(self.v.times_k({k: self.b[k]})[: k + 1]):
                q[m, k] = self.b[m].T @ through
                q[k, m] = q[m, k].T
        return q

    @cached_property
    def traces(self) -> Floats:
        return self.v.traces() - np.einsum("kij,ij->k", self.first_products, self.phi)

    def squared_traces(self) -> Floats:
        scaled = self.phi @ self.first_products
        through_x = np.einsum("klij,ij->kl", self.second_products, self.phi)
        return self.v.squares() - 2 * through_x + np.einsum("kij,lji->kl", scaled, scaled)

    def u_forms(self) -> Floats:
        r = len(self.u)
        through = self.v.times_k({k: u[:, None] for k, u in enumerate(self.u)}) if r else []
        core = np.array(list(map(np.matmul, self.u, through))).reshape(r, r)
        fixed = np.array([u @ b for u, b in zip(self.u, self.b, strict=True)]).reshape(r, len(self.phi))
        return core - fixed @ self.phi @ fixed.T

    @property
    def phi_derivatives(self) -> Floats:
        return np.concatenate([self.phi[None], self.phi @ self.first_products @ self.phi])

    def bias(self, theta_covariance: Floats) -> Floats:
        """Return Lambda of `kenward_roger.py`. The direction of V itself adds nothing to it."""
        w, first = theta_covariance[1:, 1:], self.first_products
        through_x = np.sum(first @ self.phi @ np.tensordot(w, first, axes=1), axis=0)
        return self.phi @ (np.tensordot(w, self.second_products, axes=2) - through_x) @ self.phi


def moment_ratios(parts: list[Partition], residuals: Floats, present: Floats) -> Floats:
    """Return starting ratios, terms by responses, from sweeping out each term's means in turn.

    `present` is 1 or 0 for each row, with a column for each response or one for all.
    """
    rest, n = residuals * present, present.sum(axis=0)
    spread, levels = np.zeros((2, len(parts), residuals.shape[1]))
    for k in sorted(range(len(parts)), key=lambda k: parts[k].count):
        sizes = parts[k].sums(present)
        means = parts[k].sums(rest) / np.maximum(sizes, 1)
        rest -= means[parts[k].codes] * present
        spread[k], levels[k] = np.sum(sizes * means**2, axis=0) / n, np.count_nonzero(sizes, axis=0)
    left = np.maximum(n - levels.sum(axis=0), n / 10)
    error = np.maximum(np.einsum("ij,ij->j", rest, rest) / left, _LEAST_START)
    return np.maximum(spread / error - levels / n, 0.05)


class RatioSearch(newton.Search[Point]):
    def __init__(self, equations: MixedEquations, bounded: bool = True, large: bool = False) -> None:
        self.bounded = bounded
        crossed = equations.random.crossed.size if equations.random.crossed else 0
        self.large = large or max(crossed, equations.fixed.rank) > LARGE
        self.converged = _CONVERGED_IF_LARGE if self.large else CONVERGED

    def maximize(self, point: Point) -> tuple[Point, bool]:
        return super().maximize(point) if len(point.ratios) else (point, True)

    def chart(self, point: Point) -> newton.Chart:
        return point.chart(self.bounded)

    def moved(self, point: Point, chart: newton.Chart, step: Floats) -> Point:
        return Point(point.equations, moved(point.ratios, step), type(point.v))

    def rounding(self, point: Point) -> float:
        return DEVIANCE_ERROR * (abs(point.deviance) + point.equations.df) * (1 + point.ratios.max() / _COSTLY_RATIO)

    def by_average(self, iteration: int) -> bool:
        return self.large and iteration < _AVERAGE_STEPS

    def first_length(self, step: Floats) -> float:
        return float(first_length(step))

    def ran_away(self, point: Point) -> bool:
        return bool(point.ratios.max() > LARGEST_RATIO)
