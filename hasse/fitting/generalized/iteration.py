"""Restricted pseudo-likelihood (Wolfinger and O'Connell 1993), expanded about the predicted effects above the row.

The model is linearized about the current fit. That gives a working response with weights w, which REML fits as if it
were normal. The two steps alternate until neither changes. A row's error variance is phi / w + kappa, where phi is the
dispersion and kappa the variance of the finest unit. REML takes kappa as that of a random term with a level to a row.
Under `NORMAL_ROWS`, the expansion is about each row's own effect too; `solutions.py` says when.
"""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.families.linked import LinkedFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import MixedEquations, Point, RatioSearch
from hasse.fitting.mixed.ratios import ResidualVariance, moved_inside
from hasse.fitting.newton import Chart
from hasse.tolerances import LAST_DIGITS

MOST_ROUNDS, SETTLED = 300, 1e-7
# A first guess at each variance on the link scale, over the dispersion.
START = 0.2
# Far from the fit, the linearization overshoots.
LONGEST_STEP, _LEAST_DAMPING = 3.0, 0.125
# A step in the ratios is short if it changes no variance by more than this share. Its effect on eta is then foreseen.
_SHORT = 0.3
# In a large fit, so is that of a step that promises a gain in deviance below this.
_SLIGHT = 1.0
# After this many rounds, REML is carried to its maximum in each.
_FORESEEN_ROUNDS = 25
# With many rows REML itself stops a little short, so the rounds may end this many times sooner.
_MANY_ROWS, _SLACK = 3000, 100
# A standard deviation of 10 on the link scale spans more than any data can: the rounds are running away.
LARGEST_VARIANCE = 100.0
# Beside kappa, larger weights would cost REML its digits. A row's chance error is thus taken as at least 0.3%.
LARGEST_WEIGHT = 1e5

PURE_CHANCE = ResidualVariance(least=1.0, known=True)
CONSTANT_DISPERSION = ResidualVariance()
WITH_ROW_VARIANCE = ResidualVariance(least=1.0, beside_rows=True)
NORMAL_ROWS = ResidualVariance(least=1.0, known=True, beside_rows=True, about_rows=True)


@dataclass(frozen=True)
class Linearized:
    point: Point
    beta: Floats
    eta: Floats  # the fixed effects, and the predicted effects about which the fit is expanded
    working: Floats

    @property
    def about_rows(self) -> bool:
        return self.point.equations.residual.about_rows

    @property
    def eta_above(self) -> Floats:
        """The linear predictor, without any effects of the rows themselves."""
        return self.eta - self.point.effects[0] if self.about_rows else self.eta

    @property
    def chance_weights(self) -> Floats:
        assert self.point.equations.weights is not None
        return self.point.equations.weights

    @property
    def kappa(self) -> float:
        point = self.point
        return float(point.ratios[0] * point.variance) if point.equations.residual.beside_rows else 0.0

    @property
    def weights(self) -> Floats:
        """The weights of the rows' whole errors: each has the dispersion over its weight as its variance."""
        return self.chance_weights / (1 + self.kappa / self.point.variance * self.chance_weights)


class ExactFitError(Exception):
    """The fixed effects leave nothing to estimate a dispersion from."""


def linearized(family: LinkedFamily, y: Floats, eta: Floats, residual: ResidualVariance) -> tuple[Floats, Floats]:
    """Return the working response and its weights."""
    working, weights = family.linearized(y, eta)
    return working, np.minimum(weights, LARGEST_WEIGHT) if residual.beside_rows else weights


def damped(damping: Floats | float, change: Floats, before: Floats) -> Floats:
    """Return the damping, halved if this change swings back on the one before.

    Rounds that swing to and fro settle if their steps are shortened.
    """
    swinging = np.sum((change + before / 2) * before, axis=-1) < 0
    return np.where(swinging, np.maximum(damping / 2, _LEAST_DAMPING), damping)


def next_eta(eta: Floats, change: Floats, before: Floats, damping: Floats) -> tuple[Floats, Floats]:
    """Return eta after a damped step of limited length, and the damping for the next round."""
    size, damping = np.maximum(np.abs(change).max(axis=-1), SETTLED), damped(damping, change, before)
    return eta + change * np.minimum(damping, LONGEST_STEP / size)[..., None], damping


def is_short(ratios: Floats, step: Floats, round_: int) -> Bools:
    """Return whether the next round may take this step in the ratios, with no search."""
    short = (np.abs(step[..., 0]) <= _SHORT) & (np.abs(step[..., 1:]) <= _SHORT * ratios).all(axis=-1)
    return short & (round_ < _FORESEEN_ROUNDS)


class _Round(RatioSearch):
    """One round's search for the ratios. It stops before a short step, and keeps that in `step`."""

    def __init__(self, equations: MixedEquations, round_: int) -> None:
        super().__init__(equations, large=equations.df > _MANY_ROWS)
        self.round = round_
        self.step: Floats | None = None

    def by_average(self, iteration: int) -> bool:
        return super().by_average(iteration) or (0 < self.round < _FORESEEN_ROUNDS and not iteration)

    def foreseen(self, point: Point, chart: Chart, step: Floats) -> Point | None:
        slight = self.large and self.round < _FORESEEN_ROUNDS and step @ chart.score < _SLIGHT and step[0] > -_SHORT
        self.step = step if slight or is_short(point.ratios, step, self.round) else None
        return None if self.step is None else point


def _rows_left_out(residual: ResidualVariance) -> bool:
    """Return whether rows have effects that are no part of eta."""
    return residual.beside_rows and not residual.about_rows


def _foreseen_change(point: Point, change_in_ratios: Floats) -> Floats:
    """Return the change in eta that a change in the ratios makes, to first order.

    With v the sum of each change times Z_k u_k, P y changes by -P v.
    """
    equations, moves = point.equations, list(map(np.multiply, change_in_ratios, point.u))
    assert equations.weights is not None
    v = equations.random.spread(moves)
    _, effects, fitted = point.fit_to((equations.weights * v)[:, None])
    return v - fitted[:, 0] - (moves[0] - effects[0][:, 0] if _rows_left_out(equations.residual) else 0)


def iterate(
    fixed: FixedPart, random: RandomPart, residual: ResidualVariance, family: LinkedFamily, y: Floats, eta: Floats,
    left_out: Bools, start: Floats | None = None,
) -> Linearized | None:  # fmt: skip
    """Linearize and fit by REML in turn, from this eta, and return the last fit, or None if it does not converge.

    The rows `left_out` get no weight, and `start` has the ratios to begin with.
    """
    ratios = np.full(len(random.names), START) if start is None else start
    before, damping = np.zeros(len(y)), np.ones(())
    settled = SETTLED * (_SLACK if len(y) > _MANY_ROWS else 1)
    for round_ in range(MOST_ROUNDS):
        working, weights = (np.where(left_out, 0, x) for x in linearized(family, y, eta, residual))
        try:
            equations, beta = weighted_equations(fixed, fixed.white, random, working, weights, residual)
            if not (round_ or residual.least) and weights @ equations.y**2 <= LAST_DIGITS * weights.sum():
                raise ExactFitError
            point, converged = (search := _Round(equations, round_)).maximize(Point(equations, ratios))
        except np.linalg.LinAlgError:
            return None
        ratios = point.ratios
        if not converged or ratios.max(initial=0) * point.variance > LARGEST_VARIANCE:
            return None
        row_effects = ratios[0] * point.u[0] if _rows_left_out(residual) else 0.0
        change = np.where(left_out, 0, working - point.residuals - row_effects - eta)
        if search.step is not None:
            ratios = moved_inside(ratios, search.step)
            change += np.where(left_out, 0, _foreseen_change(point, ratios - point.ratios))
        elif np.abs(change).max() < settled:
            return Linearized(point, beta + equations.white @ point.beta, eta + change, working)
        (eta, damping), before = next_eta(eta, change, before, damping), change
    return None


def weighted_equations(
    fixed: FixedPart, basis: Floats, random: RandomPart, working: Floats, weights: Floats, residual: ResidualVariance
) -> tuple[MixedEquations, Floats]:
    """Return the equations of the working response less its weighted least-squares fit, and that fit's coefficients.

    The coefficients are confined to the columns of `basis`.
    """
    matrix = fixed.matrix
    white = basis @ np.linalg.inv(np.linalg.cholesky(basis.T @ matrix.gram(weights) @ basis)).T
    beta = white @ (white.T @ matrix.transposed_times(weights * working))
    rest = working - matrix.times(beta)
    totals = [
        np.column_stack([matrix.totals(part, weights) @ white, part.sums(weights * rest)]) for part in random.parts
    ]
    return MixedEquations(fixed, random.weighted(weights), rest, totals, white, weights, residual), beta
