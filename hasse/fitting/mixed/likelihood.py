"""The restricted likelihood, its derivatives, and the search for its maximum.

The residual variance is profiled out. Derivatives are taken along V itself and along each
Z_k Z_k'. These span the same covariances as I and the Z_k Z_k', but need no trace of V^-2.
X is orthonormal here, and y has had its least-squares fit removed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.partition import Partition
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.mixed.covariance import Covariance, RandomPart
from hasse.fitting.newton import INDEFINITE, bounded_step, conditioning

LARGEST_RATIO = 1e11
# Starting ratios divide by the residual variance, of a response scaled to about 1.
_LEAST_START = 1e-6
# Exact second derivatives cost matrix products. Past this many levels the average information is as good, at first.
LARGE, _AVERAGE_STEPS = 300, 12
# So it is with a level for each of this many rows.
_MANY_ROWS = 3000
_MOST_STEPS = 200
# The gain in deviance that a step promises. Where steps are costly, estimates may stop 0.0002 standard errors short.
CONVERGED, _CONVERGED_IF_LARGE = 1e-13, 5e-8
# Rounding may hide a gain this small from the line search, or keep it from shrinking for many steps.
_NEAR_ENOUGH, _STALLED, _STALLED_AFTER = 1e-6, 1e-7, 25
# The deviance's relative rounding error, which grows in step with variance ratios past the second number.
DEVIANCE_ERROR, _COSTLY_RATIO = 1e-13, 1e3


# Beside a variance for each row, the residual variance is not identified when all weights are equal. This much more
# information on it, for each df, picks one of the splits, which all fit alike.
_TIE_BREAK = 1e-8


@dataclass(frozen=True)
class ResidualVariance:
    """What is known of the residual variance, or dispersion, before the fit."""

    least: float = 0.0
    known: bool = False  # it is `least`, and is not estimated
    beside_rows: bool = False  # the first random term has a level for each row

    def estimate(self, squares: Floats | float, df: Ints | int) -> Floats:
        """From the weighted sum of squares of the residuals and predicted effects."""
        return np.maximum(squares / np.maximum(df, 1) * (not self.known), self.least)

    def tie_break(self, df: Ints | int) -> Floats:
        """To add to the information on it."""
        return np.multiply(df, _TIE_BREAK * self.beside_rows)


@dataclass(frozen=True)
class Problem:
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
    def crossed_totals(self) -> Floats | None:
        return np.vstack(self.totals[self.random.depth :]) if self.random.crossed else None


class Point:
    """The fit at given ratios of each variance to the residual variance."""

    def __init__(self, problem: Problem, ratios: Floats) -> None:
        self.problem, self.ratios = problem, ratios
        self.v = Covariance(problem.random, ratios)
        rank = problem.white.shape[1]
        solved = self.v.solve(problem.totals[0], problem.crossed_totals) if len(ratios) else []
        products = np.eye(rank, rank + 1)
        for ratio, totals, b in zip(ratios, problem.totals, solved, strict=True):
            products -= ratio * (totals[:, :rank].T @ b)
        factor = np.linalg.cholesky(products[:, :rank])
        root = np.linalg.inv(factor)
        self.phi = root.T @ root  # (X'V^-1 X)^-1
        self.beta = self.phi @ products[:, rank]
        self.b = [b[:, :rank] for b in solved]  # Z_k'V^-1 X
        self.u = [b[:, rank] - b[:, :rank] @ self.beta for b in solved]  # Z_k'P y
        # From the residuals themselves, which keeps its digits when units differ hugely.
        self.residuals = problem.y - problem.fixed.matrix.times(problem.white @ self.beta)
        for ratio, u, part in zip(ratios, self.u, problem.random.parts, strict=True):
            self.residuals -= (ratio * u).take(part.codes)
        self.u_squares = np.array([u @ u for u in self.u])
        weighted = self.residuals if problem.weights is None else problem.weights * self.residuals
        self.squares = float(self.residuals @ weighted + ratios @ self.u_squares)
        self.variance = float(problem.residual.estimate(self.squares, problem.df))
        if not self.variance > 0:
            raise np.linalg.LinAlgError
        # How far the sum of squares is from its expectation: 0 unless the variance is at its bound.
        self.excess = self.squares / self.variance - problem.df if self.variance == problem.residual.least else 0.0
        misfit = problem.df * np.log(self.variance) + self.excess
        self.deviance = self.v.log_det + 2 * np.log(np.diag(factor)).sum() + misfit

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
            for m, through in enumerate(self.v.times_k(k, self.b[k])[: k + 1]):
                q[m, k] = self.b[m].T @ through
                q[k, m] = q[m, k].T
        return q

    @cached_property
    def traces(self) -> Floats:
        return self.v.traces() - np.einsum("kij,ij->k", self.first_products, self.phi)

    @property
    def score(self) -> Floats:
        return np.concatenate([[self.excess], self.u_squares / self.variance - self.traces]) / 2

    def _bordered(self, corner: float, edge: Floats, core: Floats) -> Floats:
        matrix = np.empty((len(edge) + 1, len(edge) + 1))
        matrix[0, 0], matrix[0, 1:], matrix[1:, 0], matrix[1:, 1:] = corner, edge, edge, core
        matrix[0, 0] += self.problem.residual.tie_break(self.problem.df)
        return matrix / 2

    @cached_property
    def expected(self) -> Floats:
        scaled = self.phi @ self.first_products
        core = self.v.squares() - 2 * np.einsum("klij,ij->kl", self.second_products, self.phi)
        return self._bordered(self.problem.df, self.traces, core + np.einsum("kij,lji->kl", scaled, scaled))

    @cached_property
    def average(self) -> Floats:
        """The mean of the observed and the expected information, which needs no traces."""
        r = len(self.u)
        through = [self.v.times_k(k, u[:, None]) for k, u in enumerate(self.u)]
        core = np.array([[self.u[m] @ through[k][m][:, 0] for m in range(r)] for k in range(r)]).reshape(r, r)
        fixed = np.array([u @ b for u, b in zip(self.u, self.b, strict=True)]).reshape(r, len(self.phi))
        core = (core - fixed @ self.phi @ fixed.T) / self.variance
        return self._bordered(self.problem.df + self.excess, self.u_squares / self.variance, core)

    @property
    def observed(self) -> Floats:
        return 2 * self.average - self.expected

    @property
    def to_variances(self) -> Floats:
        """Turns derivatives along (V, Z_k Z_k') into derivatives along (I, Z_k Z_k')."""
        change = np.eye(len(self.ratios) + 1)
        change[0, 1:] = -self.ratios
        return change


def moment_ratios(parts: list[Partition], residuals: Floats, present: Floats) -> Floats:
    """Rough estimates, terms by responses, from sweeping out each term's means in turn.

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


def _informations(point: Point, iteration: int, large: bool) -> Iterator[Floats]:
    """In the order to try them. The expected comes last, since it is never indefinite.

    It alone is tried at the start, because on balanced data one step with it is exact.
    """
    if large and iteration < _AVERAGE_STEPS:
        yield point.average
    if iteration > 0:
        yield point.observed
    yield point.expected


def maximize(point: Point, bounded: bool, last_gain: float = 0.0) -> tuple[Point, bool]:
    """Newton's method with step halving. Gives the last point, and whether it is a maximum.

    A step that promises less than `last_gain` is taken as the last.
    """
    crossed, residual = point.problem.random.crossed, point.problem.residual
    large = max(crossed.size if crossed else 0, point.problem.fixed.rank) > LARGE
    large |= residual.beside_rows and point.problem.df > _MANY_ROWS
    gain = np.inf
    for iteration in range(_MOST_STEPS):
        change = point.to_variances
        theta, score = np.concatenate([[1.0], point.ratios]), change @ point.score
        held = bounded & (theta == 0) & (score <= 0)
        held[0] = residual.known or (point.variance == residual.least and score[0] <= 0)
        if held.all():
            return point, True
        for candidate in _informations(point, iteration, large):
            information = change @ candidate @ change.T
            if conditioning(information[np.ix_(~held, ~held)]) > INDEFINITE:
                break
        else:
            return point, False
        # Where the residual variance has no bound, the line search keeps it above zero.
        fall = residual.least / point.variance - 1 if residual.least else -np.inf
        least = np.concatenate([[fall], -point.ratios if bounded else np.full(len(point.ratios), -np.inf)])
        step = bounded_step(information, score, held, least, np.full(len(theta), np.inf))
        gain = float(step @ score)
        if gain < (_CONVERGED_IF_LARGE if large else CONVERGED):
            return point, True
        if (better := _search(point, theta, step)) is None or better.ratios.max() > LARGEST_RATIO:
            return better or point, better is None and gain < _NEAR_ENOUGH
        point = better
        if gain < last_gain or (gain < _STALLED and iteration > _STALLED_AFTER):
            return point, True
    return point, False


def _search(point: Point, theta: Floats, step: Floats) -> Point | None:
    slack = DEVIANCE_ERROR * (abs(point.deviance) + point.problem.df) * (1 + point.ratios.max() / _COSTLY_RATIO)
    # The residual variance may shrink at most a hundredfold in one step.
    length = min(1.0, 0.99 / -step[0]) if step[0] < 0 else 1.0
    for _ in range(30):
        trial = theta + length * step
        try:
            better = Point(point.problem, trial[1:] / trial[0])
            if better.deviance <= point.deviance + slack:
                return better
        except np.linalg.LinAlgError:
            pass  # Not a covariance matrix; a shorter step may be.
        length /= 2
    return None
