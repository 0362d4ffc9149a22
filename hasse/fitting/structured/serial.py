"""A random term whose effects correlate by their distance, along one axis or two.

    R_ab = s_a s_b c(d_1(a, b), rho_1) c(d_2(a, b), rho_2)      within a series, and 0 between series

Here s_a is the standard deviation of a's group, and d_i the distance along axis i. The parameters are the variance of
each group, then each rho. A subclass gives the function c.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.partition import Partition
from hasse.fitting.structured.component import FLOOR, Bounds, Component

# Labels such as 0.1, 0.2, 0.3 give whole distances only to rounding.
_DECIMALS = 9
# The correlation between neighbours stays this far from 1, and on an irregular grid this far from 0.
_STRONGEST, _WEAKEST = 0.999, 1e-4
# The share of each group's whole variance that the drifting start adds to the term's.
_DRIFT = 0.8


@dataclass(frozen=True)
class Axis:
    name: str
    levels: Partition
    steps: Floats  # each level's place, in units of the smallest gap

    @classmethod
    def of(cls, name: str, places: Floats) -> "Axis":
        levels = Partition.of_values(places)
        values = places[levels.first]
        return cls(name, levels, np.round((values - values[0]) / np.diff(values).min(), _DECIMALS))

    @property
    def usual_gap(self) -> float:
        return float(np.median(np.diff(self.steps)))

    @property
    def may_alternate(self) -> bool:
        """Whether rho may be negative, which has a meaning only on a regular grid."""
        return self.usual_gap == 1 and not np.any(self.steps % 1)


@dataclass(frozen=True)
class Serial(Component):
    """A term with a serial correlation. Its units are the series."""

    axes: tuple[Axis, ...]

    @abstractmethod
    def correlation(self, distance: Floats, rho: float, order: int) -> Floats:
        """Return c, or its first or second derivative in rho. Distances are in units of the axis's smallest gap."""

    @abstractmethod
    def limits(self, axis: Axis) -> tuple[float, float]:
        """Return the least and the greatest rho to search, both inside -1 to 1.

        Unless `possible` says otherwise, simulation obeys them too, and its default is 0.
        """

    def rho_for(self, axis: Axis, correlation: float) -> float:
        """Return a start that gives the usual neighbours about this correlation."""
        return float(np.clip(correlation ** (1 / axis.usual_gap), *self.limits(axis)))

    def possible(self, theta: Floats) -> bool:
        limits = map(self.limits, self.axes)
        return all(least <= rho <= most for rho, (least, most) in zip(theta[self.scales :], limits, strict=True))

    @property
    def scales(self) -> int:
        return self.groups.count

    @property
    def count(self) -> int:
        return self.scales + len(self.axes)

    @cached_property
    def traits(self) -> list[Partition]:
        return [self.groups, *(axis.levels for axis in self.axes)]

    def in_blocks(self, rows: Ints) -> "Lags":
        return Lags(self, rows)

    def start(self, guess: Floats) -> Floats:
        return np.array([*guess.ravel(), *(self.rho_for(axis, 0.2) for axis in self.axes)])

    def drifting_start(self, guess: Floats, residuals: Floats) -> Floats:
        variances = guess.ravel() + _DRIFT * self.groups.means(residuals**2)
        return np.array([*variances, *(self.rho_for(axis, 0.8) for axis in self.axes)])

    def bounds(self, guess: Floats, finest: bool) -> Bounds:
        least, most = zip(*map(self.limits, self.axes), strict=True)
        variances = np.arange(self.count) < self.scales
        return Bounds(np.array([*FLOOR * guess.ravel(), *least]), np.array([*[np.inf] * self.scales, *most]), variances)


class Autoregressive(Serial):
    """The first-order autoregression, in which c is rho to the power of the distance."""

    def correlation(self, distance: Floats, rho: float, order: int) -> Floats:
        factor = np.prod([distance - step for step in range(order)], axis=0)
        return factor * rho ** np.where(factor == 0, 0, distance - order)

    def limits(self, axis: Axis) -> tuple[float, float]:
        return -_STRONGEST if axis.may_alternate else _WEAKEST, _STRONGEST ** (1 / axis.usual_gap)

    def possible(self, theta: Floats) -> bool:
        rhos = theta[self.scales :]
        return all(rho >= 0 or not np.any(axis.steps % 1) for rho, axis in zip(rhos, self.axes, strict=True))


class Lags:
    """The term within some blocks of rows."""

    linear: ClassVar[bool] = False

    def __init__(self, term: Serial, rows: Ints) -> None:
        self.term = term
        series, self.groups = term.units.codes[rows], term.groups.codes[rows]
        self.same = series[:, :, None] == series[:, None]
        self.present = np.unique(self.groups)
        self.members = self.groups == self.present[:, None, None]
        self.parameters = np.concatenate([self.present, term.groups.count + np.arange(len(term.axes))])
        # Powers are costly, so they are taken of the few distinct distances.
        self.distances = []
        for axis in term.axes:
            steps = axis.steps[axis.levels.codes[rows]]
            apart = np.abs(steps[:, :, None] - steps[:, None]).ravel()
            distinct = Partition.of_values(apart)
            self.distances.append((apart[distinct.first], distinct.codes.reshape(self.same.shape)))

    def matrix(self, theta: Floats, along: tuple[int, ...] = ()) -> Floats:
        """Return R, differentiated in the rho of each axis listed."""
        sd = np.sqrt(theta[self.groups])
        product = self.same * (sd[:, :, None] * sd[:, None])
        for i, (distance, codes) in enumerate(self.distances):
            product *= self.term.correlation(distance, theta[self.term.scales + i], along.count(i))[codes]
        return product

    def derivatives(self, theta: Floats) -> Floats:
        # With R_ab proportional to s_a s_b, a variance v moves it by R_ab / 2v for each of a and b in its group.
        halves = self.members / (2 * theta[self.present])[:, None, None]
        in_variances = (halves[..., None] + halves[:, :, None]) * self.matrix(theta)
        return np.concatenate([in_variances, [self.matrix(theta, (i,)) for i in range(len(self.distances))]])

    def curvature(self, theta: Floats, weights: Floats) -> Floats:
        count, variances = len(self.present), theta[self.present]
        totals = np.sum(self.derivatives(theta) * weights, axis=3)
        curvature = np.empty((len(totals), len(totals)))
        curvature[:, :count] = np.tensordot(totals, self.members, axes=([1, 2], [1, 2])) / variances
        curvature[:count, :count] -= np.diag(totals[:count].sum(axis=(1, 2)) / variances)
        curvature[:count, count:] = curvature[count:, :count].T
        for i, j in np.ndindex(len(self.distances), len(self.distances)):
            curvature[count + i, count + j] = np.vdot(self.matrix(theta, (i, j)), weights)
        return curvature
