"""The search of `newton.py` for the parameters of a covariance.

Variances and correlations have plain bounds. A matrix of random slopes must stay positive semidefinite. On its own
principal axes that too is a plain bound, on the diagonal, so each step is worked out on those axes.
On them the information about an unstructured covariance also stays well conditioned, however strong its correlations.
"""

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.fitting import newton
from hasse.fitting.newton import Chart
from hasse.fitting.structured.component import Bounds
from hasse.fitting.structured.likelihood import Point

# The gain in deviance that a step promises at a maximum. The average information converges only linearly, so large
# fits ask less of it.
_CONVERGED, _CONVERGED_IF_LARGE, _AVERAGE_STEPS = 1e-11, 1e-9, 15
# With this many rows the average information is nearly the observed. Past this width the expected is costly.
_MANY_ROWS, _WIDE = 600, 300
# The deviance's relative rounding error.
_DEVIANCE_ERROR = 1e-12
# An eigenvalue this small, beside the largest or beside a response scaled to about 1, is zero.
_FLAT = 1e-11
# The likelihood changes ever faster as a correlation nears its limit. So one step goes only this share of the way
# up to a limit that is far off, and at most this far down.
_RISE, _FALL = 0.8, 0.5
# A search that heads for within this squared distance, in standard errors, of a known maximum will end there.
_SAME_MAXIMUM = 0.1


def chart_at(point: Point, bounds: Bounds) -> Chart:
    theta, correlations = point.theta, np.isfinite(bounds.most)
    least = np.where(bounds.positive, np.maximum(bounds.least, theta / 10), bounds.least) - theta
    most = bounds.most - theta
    most[correlations & (most > (1 - bounds.most) / 2)] *= _RISE
    least[correlations] = np.maximum(least[correlations], -_FALL)
    change, bend = np.eye(len(theta)), np.zeros(len(theta))
    for index in bounds.definite:
        _rotate(change, index, np.linalg.eigh(theta[index])[1])
    for index in bounds.matrices:
        # A covariance stands in the matrix twice, so each place has half of its score.
        gradient = point.score[index] * (1 + np.eye(len(index))) / 2
        values, axes = _principal_axes(theta[index], gradient)
        _rotate(change, index, axes)
        for a, b in zip(*np.triu_indices(len(index)), strict=True):
            at = index[a, b]
            least[at] = -values[a] if a == b else -np.inf
            if a != b and not values[b]:
                least[at] = most[at] = 0  # Two directions with no variance have no covariance.
            elif a != b and not values[a]:
                # Along the boundary, this step also raises the flat variance by its square over the other.
                bend[at] = 2 * max(float(-axes[:, a] @ gradient @ axes[:, a]), 0) / values[b]
    return Chart(change, point.score @ change, least, most, bend)


def _principal_axes(matrix: Floats, gradient: Floats) -> tuple[Floats, Floats]:
    """Return the variance along each principal axis, from the least, and the axes as columns."""
    values, axes = np.linalg.eigh(matrix)
    flat = values < _FLAT * max(values[-1], 1e-3)
    # Any axes will do for the flat directions; those of the gradient show whether to leave them.
    axes[:, flat] = axes[:, flat] @ np.linalg.eigh(axes[:, flat].T @ gradient @ axes[:, flat])[1]
    return np.where(flat, 0, values), axes


def _rotate(change: Floats, index: Ints, axes: Floats) -> None:
    """Turn one matrix's coordinates in `change` to these axes, in place.

    Coordinate (a, b) then moves the matrix by e_a e_b' + e_b e_a' for axes e, or by e_a e_a' if they are one.
    """
    a, b = np.triu_indices(len(index))
    directions = axes[a][:, a] * axes[b][:, b] + axes[a][:, b] * axes[b][:, a]
    change[np.ix_(index[a, b], index[a, b])] = np.where(a == b, directions / 2, directions)


class Search(newton.Search[Point]):
    def __init__(self, start: Point, bounds: Bounds, known: Point | None) -> None:
        """Set up a search within bounds. `known` is a maximum found from another start."""
        self.bounds, self.known, self.many_rows = bounds, known, start.equations.pieces.n > _MANY_ROWS
        self.wide = max(len(start.f), start.equations.largest_block) > _WIDE
        self.converged = _CONVERGED_IF_LARGE if self.many_rows else _CONVERGED

    def chart(self, point: Point) -> Chart:
        return chart_at(point, self.bounds)

    def by_average(self, iteration: int) -> bool:
        return iteration < _AVERAGE_STEPS and (self.wide or (iteration > 0 and self.many_rows))

    def rounding(self, point: Point) -> float:
        return _DEVIANCE_ERROR * (abs(point.deviance) + point.equations.pieces.n)

    def foreseen(self, point: Point, chart: Chart, step: Floats) -> Point | None:
        if self.known is None or point.deviance < self.known.deviance:
            return None
        gap = point.theta + chart.change @ step - self.known.theta
        return self.known if gap @ self.known.average @ gap < _SAME_MAXIMUM else None

    def moved(self, point: Point, chart: Chart, step: Floats) -> Point:
        bounds = self.bounds
        theta = np.clip(point.theta + chart.change @ step, bounds.least, bounds.most)
        for bound in (bounds.least, bounds.most):
            # Adding a step to a value need not land on the bound to the last digit.
            theta = np.where(np.abs(theta - bound) <= _FLAT * np.abs(point.theta), bound, theta)
        for index in bounds.matrices:
            values, axes = np.linalg.eigh(theta[index])
            theta[index] = axes * np.maximum(values, 0) @ axes.T
        return Point(point.equations, point.y, theta)
