"""Estimating the variances, by REML on each linearization in turn, as `generalized/iteration.py` does for counts."""

from dataclasses import replace

import numpy as np

from hasse.arrays import Floats
from hasse.families.latent import LatentFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized.iteration import MOST_ROUNDS, START, ExactFitError, damped
from hasse.fitting.latent.penalized import LatentDeviance, Shaped, Step
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import Point, RatioSearch

# The ridge is a normal prior on each group's eta, with this many times the errors' standard deviation: 10 logits.
PRIOR_SD = 5.5
_SETTLED = 1e-6
# A scale changes by at most this factor's logarithm in a round, and below this share of the data's spread it is none.
_LONGEST_IN_SCALE, _NO_SCALE = 0.7, 1e-7
_MOST_HALVINGS = 40


def iterate(
    fixed: FixedPart, random: RandomPart, family: LatentFamily, y: Floats
) -> tuple[LatentDeviance, Step] | None:
    """Return the penalized deviance at the estimated variances and the last step, or None if it does not converge."""
    family, exact = family.started(y), family.sides(y) == 0
    spread, ratios = family.sd, np.full(len(random.names), START)
    at = Shaped(fixed.solve(family.starting_eta(y))[0], [np.zeros(part.count) for part in random.parts], family)
    # Coefficients that only bounds inform cost the scale no df.
    unspent = fixed.rank - fixed.without(~exact).rank if family.has_scale and not exact.all() else 0
    before, damping = np.zeros(len(y)), 1.0
    for _ in range(MOST_ROUNDS):
        unit = at.family.sd
        ridge = ~exact * fixed.rank / (len(y) * (PRIOR_SD * unit) ** 2)
        fit = LatentDeviance(fixed, random, y, ratios, ridge, family.anchors(y), unit=unit)
        about = fit.linearized(at, fixed.white)
        point, converged = RatioSearch(about.equations).maximize(Point(about.equations, ratios))
        if not converged:
            return None
        fit, step = replace(fit, ratios=point.ratios), Step(about, point)
        # REML's equation for a scale allows for the df that the coefficients and the predicted effects take.
        spent = fixed.rank - unspent + float(point.ratios @ point.traces)
        target = step.solution(True, spent, exact.sum() / 2) if family.has_scale else step.solution(True)
        change, in_shape = (fit.eta(target) - fit.eta(at)) / unit, np.abs(target.family.shape - at.family.shape)
        if max(np.abs(change).max(), in_shape.max(initial=0)) < _SETTLED:
            return fit, step
        damping = float(damped(damping, change, before))
        length = min(damping, fit.longest(at, target))
        if family.has_scale:
            length = min(length, _LONGEST_IN_SCALE / max(in_shape[0], _LONGEST_IN_SCALE))
        at, before = _possible(at, target, length, fit), change
        ratios = point.ratios * (unit / at.family.sd) ** 2
        if at.family.sd < _NO_SCALE * spread:
            raise ExactFitError
    return None


def _possible(at: Shaped, target: Shaped, length: float, fit: LatentDeviance) -> Shaped:
    """Return a step short enough to keep the cuts in order, and well apart."""
    for _ in range(_MOST_HALVINGS):
        if np.isfinite(at.toward(target, 1.5 * length).family.log_likelihood(fit.y, fit.anchors)):
            break
        length /= 2
    return at.toward(target, length)
