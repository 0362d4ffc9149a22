"""Restricted pseudo-likelihood (Wolfinger and O'Connell 1993), expanded about the predicted effects.

The model is linearized about the current fit. That gives a working response with weights, which REML fits as if it were
normal. The two steps alternate until neither changes.
"""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.families.linked import LinkedFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import Point, Problem, maximize
from hasse.tolerances import LAST_DIGITS

MOST_ROUNDS, SETTLED = 300, 1e-7
# A first guess at each variance on the link scale, over the dispersion.
START = 0.2
# Far from the fit, the linearization overshoots.
LONGEST_STEP, LEAST_DAMPING = 3.0, 0.125
# A standard deviation of 10 on the link scale spans more than any data can: the rounds are running away.
LARGEST_VARIANCE = 100.0


@dataclass(frozen=True)
class Linearized:
    point: Point
    beta: Floats
    eta: Floats
    working: Floats


class ExactFitError(Exception):
    """The fixed effects leave nothing to estimate a dispersion from."""


def iterate(
    fixed: FixedPart, random: RandomPart, family: LinkedFamily, y: Floats, eta: Floats, left_out: Bools, known: bool
) -> Linearized | None:
    """None if it does not converge. With `known`, the dispersion is 1."""
    ratios, before, damping = np.full(len(random.names), START), np.zeros(len(y)), 1.0
    for round_ in range(MOST_ROUNDS):
        working, weights = family.linearized(y, eta)
        working, weights = np.where(left_out, 0, working), np.where(left_out, 0, weights)
        try:
            problem, beta = _problem(fixed, random, working, weights, known)
            if not (round_ or known) and weights @ problem.y**2 <= LAST_DIGITS * weights.sum():
                raise ExactFitError
            point, converged = Point(problem, ratios), True
            if len(ratios):
                point, converged = maximize(point, bounded=True)
        except np.linalg.LinAlgError:
            return None
        ratios, change = point.ratios, np.where(left_out, 0, working - point.residuals - eta)
        if not converged or ratios.max(initial=0) * point.variance > LARGEST_VARIANCE:
            return None
        if (size := np.abs(change).max()) < SETTLED:
            return Linearized(point, beta + problem.white @ point.beta, eta + change, working)
        # Rounds that swing to and fro settle if their steps are shortened.
        if change @ before < -0.5 * (before @ before):
            damping = max(damping / 2, LEAST_DAMPING)
        eta, before = eta + change * min(damping, LONGEST_STEP / size), change
    return None


def _problem(
    fixed: FixedPart, random: RandomPart, working: Floats, weights: Floats, known: bool
) -> tuple[Problem, Floats]:
    """With the weighted least-squares fit removed from the working response; and that fit's coefficients."""
    matrix = fixed.matrix
    white = fixed.white @ np.linalg.inv(np.linalg.cholesky(fixed.white.T @ matrix.gram(weights) @ fixed.white)).T
    beta = white @ (white.T @ matrix.transposed_times(weights * working))
    rest = working - matrix.times(beta)
    totals = [
        np.column_stack([matrix.totals(part, weights) @ white, part.sums(weights * rest)]) for part in random.parts
    ]
    return Problem(fixed, random.weighted(weights), rest, totals, white, weights, known), beta
