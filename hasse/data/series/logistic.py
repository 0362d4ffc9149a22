"""Four-parameter logistic curves in log dose, all fitted at once by Levenberg and Marquardt's method.

    y = bottom + (top - bottom) F(sign * exp(g) * (log dose - m)),  with F the logistic distribution function

The midpoint is exp(m), and Hill's slope is sign * exp(g). Arrays are series by points, and a point of weight zero is
only padding. Parameters that a group of series share are solved for after the others are eliminated.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats, Ints, times, turned
from hasse.data.partition import Partition
from hasse.language.spec import Curve
from hasse.tolerances import TINY

TOP, BOTTOM, STEEPNESS, MIDPOINT = range(4)
_PLACES = {"top": TOP, "bottom": BOTTOM, "slope": STEEPNESS}
# A steeper curve is a step between two doses, and least squares would steepen it for ever.
_LEAST_SLOPE, MOST_SLOPE = 0.1, 10.0
_MOST_STEPS, _SETTLED, _STUCK = 200, 1e-13, 1e9
# Stands for the log of dose 0.
_FAR = -1e4


def log_doses(doses: Floats) -> Floats:
    return np.log(doses, out=np.full(np.shape(doses), _FAR), where=doses > 0)


@dataclass(frozen=True)
class Logistics:
    theta: Floats  # series by top, bottom, g and m
    sign: Floats

    def take(self, which: Ints | Bools) -> "Logistics":
        return Logistics(self.theta[which], self.sign[which])

    @property
    def slope(self) -> Floats:
        return self.sign * np.exp(self.theta[:, STEEPNESS])

    def _argument(self, x: Floats) -> Floats:
        return self.slope[:, None] * (x - self.theta[:, [MIDPOINT]])

    def at(self, x: Floats) -> Floats:
        """Return the height of each curve at these log doses."""
        top, bottom = self.theta[:, [TOP]], self.theta[:, [BOTTOM]]
        return bottom + (top - bottom) * special.expit(self._argument(x))

    def jacobian(self, x: Floats) -> Floats:
        share = special.expit(z := self._argument(x))
        rise = (self.theta[:, [TOP]] - self.theta[:, [BOTTOM]]) * share * (1 - share)
        return np.stack([share, 1 - share, rise * z, -rise * self.slope[:, None]], axis=2)


def dose_range(x: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each series' least and greatest log dose, dose 0 aside."""
    used = (weights > 0) & (x > _FAR)
    return np.where(used, x, -_FAR).min(axis=1), np.where(used, x, _FAR).max(axis=1)


def fit_logistics(x: Floats, y: Floats, weights: Floats, curve: Curve, groups: Partition) -> tuple[Logistics, Floats]:
    """Return the curves, and each one's weighted sum of squares. `groups` are the series that share parameters."""
    shared = [_PLACES[name] for name in curve.shared]
    separate = [k for k in range(4) if k not in shared and k not in (_PLACES[name] for name, _ in curve.fixed)]
    groups = groups if shared else Partition.rows(len(x))
    low, high = dose_range(x, weights)
    curves = _start(x, y, weights, curve, groups)
    limits = [(STEEPNESS, np.log(_LEAST_SLOPE), np.log(MOST_SLOPE))] * (STEEPNESS in separate + shared)
    squares = np.sum(weights * (y - curves.at(x)) ** 2, axis=1)
    damping, active = np.full(len(x), 1e-2), np.flatnonzero(low < high)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        now, part, data = curves.take(active), groups.take(active), (x[active], y[active], weights[active])
        trial = Logistics(now.theta + _step(now, *data, separate, shared, part, damping[active]), now.sign)
        # A midpoint that far outside the doses is lost anyway.
        for k, least, most in [*limits, (MIDPOINT, 2 * low[active] - high[active], 2 * high[active] - low[active])]:
            trial.theta[:, k] = np.clip(trial.theta[:, k], least, most)
        new = np.sum(data[2] * (data[1] - trial.at(data[0])) ** 2, axis=1)
        before, fall = (part.sums(each)[part.codes] for each in (squares[active], squares[active] - new))
        better = fall > 0
        curves.theta[active[better]], squares[active[better]] = trial.theta[better], new[better]
        damping[active] *= np.where(better, 0.2, 8)
        active = active[(np.abs(fall) > _SETTLED * before) & (damping[active] < _STUCK)]
    return curves, squares


def _start(x: Floats, y: Floats, weights: Floats, curve: Curve, groups: Partition) -> Logistics:
    """Return first curves, with the extremes, a slope of 1, and the midpoint of a step with the same area."""
    used, places = weights > 0, np.arange(x.shape[1])
    centred = used * (places - (used @ places / np.maximum(used.sum(axis=1), 1))[:, None])
    sign = np.where(np.sum(centred * y, axis=1) < 0, -1.0, 1.0)
    top, bottom = np.where(used, y, y[:, :1]).max(axis=1), np.where(used, y, y[:, :1]).min(axis=1)
    theta = np.column_stack([top, bottom, np.zeros((len(x), 2))])
    for name, value in curve.fixed:
        theta[:, _PLACES[name]] = np.log(abs(value)) if name == "slope" else value
    for k in map(_PLACES.__getitem__, curve.shared):
        theta[:, k] = groups.means(theta[:, k])[groups.codes]
    share = np.clip((y - theta[:, [BOTTOM]]) / np.maximum(theta[:, [TOP]] - theta[:, [BOTTOM]], TINY), 0, 1)
    before = np.where(sign[:, None] > 0, 1 - share, share)
    widths = np.diff(x, axis=1) * (used[:, 1:] & (x[:, :-1] > _FAR))
    theta[:, MIDPOINT] = dose_range(x, weights)[0] + np.sum(widths * (before[:, 1:] + before[:, :-1]) / 2, axis=1)
    return Logistics(theta, sign)


def _step(
    now: Logistics, x: Floats, y: Floats, weights: Floats, separate: list[int], shared: list[int], groups: Partition,
    damping: Floats,
) -> Floats:  # fmt: skip
    """Return the damped step in the parameters that each series has separately, and in those that groups share."""
    jacobian, k = now.jacobian(x), len(separate)
    gradient = times(turned(jacobian), weights * (y - now.at(x)))
    if STEEPNESS in separate:  # At its limit, and pressing on it, the slope stays.
        held = (now.theta[:, STEEPNESS] >= np.log(MOST_SLOPE)) & (gradient[:, STEEPNESS] > 0)
        jacobian[held, :, STEEPNESS] = gradient[held, STEEPNESS] = 0
    jacobian, gradient = jacobian[:, :, separate + shared], gradient[:, separate + shared, None]
    information = turned(jacobian) @ (weights[:, :, None] * jacobian)
    diagonal = np.arange(information.shape[1])
    information[:, diagonal, diagonal] *= 1 + np.maximum(damping, 1e-10)[:, None]
    information[:, diagonal, diagonal] += TINY**0.25
    solved = np.linalg.solve(information[:, :k, :k], np.concatenate([gradient[:, :k], information[:, :k, k:]], axis=2))
    step = np.zeros_like(now.theta)
    step[:, separate] = solved[:, :, 0]
    if shared:
        left = np.concatenate([gradient[:, k:], information[:, k:, k:]], axis=2) - information[:, k:, :k] @ solved
        total = groups.sums(left.reshape(len(x), -1)).reshape(groups.count, *left.shape[1:])
        step[:, shared] = np.linalg.solve(total[:, :, 1:], total[:, :, :1])[groups.codes, :, 0]
        step[:, separate] -= times(solved[:, :, 1:], step[:, shared])
    return step
