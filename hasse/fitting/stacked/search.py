"""The search of `mixed/likelihood.py`, step for step, so that it finds the same maximum where there are several.

A response that gives any trouble is dropped from the stack, to be fitted alone.
"""

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.mixed.likelihood import CONVERGED, DEVIANCE_ERROR
from hasse.fitting.newton import INDEFINITE
from hasse.fitting.stacked.likelihood import Points, Problem, times, turned

_MOST_POINTS = 40
# The stack finds its sums of squares as differences, which lose digits in step with this ratio times a unit's size.
LARGEST_RATIO = 1e4
# Newton's steps square the error, so after one that promises less than this the next would promise nothing.
_LAST_STEP = 1e-9


def on_free(information: Floats, free: Bools) -> Floats:
    """With the identity in the rows and columns that are not free."""
    return np.where(free[:, :, None] & free[:, None, :], information, np.eye(free.shape[1]))


def conditioning(information: Floats) -> Floats:
    """Each matrix's least eigenvalue, once scaled to a unit diagonal."""
    diagonal = np.diagonal(information, axis1=1, axis2=2)
    usable = (diagonal > 0).all(axis=1) & np.isfinite(information).all(axis=(1, 2))
    root, found = np.sqrt(diagonal[usable]), np.full(len(information), -1.0)
    found[usable] = np.linalg.eigvalsh(information[usable] / (root[:, :, None] * root[:, None, :]))[:, 0]
    return found


def maximize(problem: Problem, start: Floats) -> tuple[Floats, Bools]:
    """The ratios, and which of them are at a maximum."""
    count, terms = start.shape
    ratios, converged = start.copy(), np.full(count, terms == 0)
    deviance, step, length = np.full(count, np.inf), np.zeros((count, terms + 1)), np.ones(count)
    active = np.flatnonzero(~converged & (start <= LARGEST_RATIO).all(axis=1))
    for iteration in range(_MOST_POINTS):
        if not len(active):
            break
        points = Points(problem.take(active), _moved(ratios[active], length[active, None] * step[active]))
        slack = DEVIANCE_ERROR * (np.abs(deviance[active]) + points.problem.df) * (1 + points.ratios.max(axis=1))
        better = points.deviance <= deviance[active] + slack
        steps, gain = (found[better] for found in _newton(points, iteration > 0))
        length[active[~better]] /= 2
        moved = active[better]
        ratios[moved], deviance[moved], step[moved] = points.ratios[better], points.deviance[better], steps
        # The residual variance may shrink at most a hundredfold in one step.
        length[moved] = 0.99 / np.maximum(-steps[:, 0], 0.99)
        last = moved[(gain >= CONVERGED) & (gain < _LAST_STEP)]
        ratios[last] = _moved(ratios[last], step[last])
        converged[moved[gain < _LAST_STEP]] = True
        active = np.setdiff1d(active, moved[~(gain >= _LAST_STEP)])
        active = active[_moved(ratios[active], length[active, None] * step[active]).max(axis=1) <= LARGEST_RATIO]
    return ratios, converged


def _moved(ratios: Floats, step: Floats) -> Floats:
    return np.maximum(ratios + step[:, 1:], 0) / (1 + step[:, :1])


def _newton(points: Points, observed: bool) -> tuple[Floats, Floats]:
    """Each step in the variances, and the gain that it promises; NaN if there is no usable information."""
    change = points.to_variances
    score = times(change, points.score)
    residual = points.problem.residual
    free = np.column_stack([~points.at_bound, points.ratios > 0]) | (score > 0)
    free[:, 0] &= not residual.known
    information = on_free(change @ points.expected @ turned(change), free)
    usable = conditioning(information) > INDEFINITE
    if observed:
        other = on_free(change @ points.observed @ turned(change), free)
        definite = conditioning(other) > INDEFINITE
        information[definite], usable = other[definite], usable | definite
    fall = residual.least / points.variance - 1 if residual.least else np.full(len(score), -np.inf)
    least = np.column_stack([fall, -points.ratios])
    step = _bounded_steps(on_free(information, free & usable[:, None]), score, free & usable[:, None], least)
    return step, np.where(usable, np.sum(step * score, axis=1), np.nan)


def _bounded_steps(information: Floats, score: Floats, free: Bools, least: Floats) -> Floats:
    """As `newton.bounded_step`."""
    step, going = np.zeros_like(score), np.arange(len(score))
    while len(going):
        own, before = information[going], step[going]
        left = np.where(free[going], score[going] - times(own, before), 0)
        further = np.linalg.solve(on_free(own, free[going]), left[..., None])[..., 0]
        crossing = free[going] & (before + further < least[going])
        reach = np.divide(least[going] - before, further, out=np.full_like(further, np.inf), where=crossing)
        step[going] += np.minimum(reach.min(axis=1, keepdims=True), 1) * further
        going, first = going[crossing.any(axis=1)], reach.argmin(axis=1)[crossing.any(axis=1)]
        step[going, first], free[going, first] = least[going, first], False
    return step
