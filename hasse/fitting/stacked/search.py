"""The search of `newton.py`, step for step, so that it finds the same maximum where there are several.

A response that gives any trouble is dropped from the stack, to be fitted alone.
"""

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.mixed.ratios import CONVERGED, DEVIANCE_ERROR, first_length, moved_inside
from hasse.fitting.stacked.likelihood import StackedEquations
from hasse.fitting.stacked.rows import RowEquations

_MOST_POINTS = 40
# The stack finds its sums of squares as differences, which lose digits in step with this ratio times a unit's size.
LARGEST_RATIO = 1e4
# Newton's steps square the error, so after one that promises less than this the next would promise nothing.
_LAST_STEP, _LAST_COARSE_STEP = 1e-9, 1.0


def maximize(equations: StackedEquations | RowEquations, start: Floats, coarse: bool = False) -> tuple[Floats, Bools]:
    """Return the ratios, and which fits are at a maximum. A `coarse` search stops near it."""
    (count, terms), last_gain = start.shape, _LAST_COARSE_STEP if coarse else _LAST_STEP
    ratios, converged = start.copy(), np.full(count, terms == 0)
    deviance, step, length = np.full(count, np.inf), np.zeros((count, terms + 1)), np.ones(count)
    active = np.flatnonzero(~converged & (start <= LARGEST_RATIO).all(axis=1))
    for iteration in range(_MOST_POINTS):
        if not len(active):
            break
        points = equations.take(active).at(moved_inside(ratios[active], length[active, None] * step[active]))
        slack = DEVIANCE_ERROR * (np.abs(deviance[active]) + points.df) * (1 + points.ratios.max(axis=1))
        better = points.deviance <= deviance[active] + slack
        steps, gain = (each[better] for each in points.chart().step(points, iteration))
        length[active[~better]] /= 2
        ahead = active[better]
        ratios[ahead], deviance[ahead] = points.ratios[better], points.deviance[better]
        step[ahead], length[ahead] = steps, first_length(steps)
        last = ahead[(gain >= CONVERGED) & (gain < last_gain)]
        ratios[last] = moved_inside(ratios[last], step[last])
        converged[ahead[gain < last_gain]] = True
        active = np.setdiff1d(active, ahead[~(gain >= last_gain)])  # A gain of NaN leaves the stack too.
        active = active[moved_inside(ratios[active], length[active, None] * step[active]).max(axis=1) <= LARGEST_RATIO]
    return ratios, converged
