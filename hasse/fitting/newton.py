"""Newton's method within bounds, for the variance parameters of every REML fit.

Each fit has its own linear algebra, and gives this search the score and the information in a `Chart`. The functions
take one fit, or a stack of fits along a first axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from hasse.arrays import Bools, Floats, diagonals, outer, times, turned
from hasse.tolerances import TINY

# An information matrix whose conditioning is below this gives no usable step, and no usable inverse.
INDEFINITE = 1e-10
_MOST_STEPS, _HALVINGS = 200, 30
# Rounding may hide a gain in deviance this small from the line search, or keep it from shrinking for this many steps.
_NEAR_ENOUGH, _STALLED_AFTER = 1e-6, 25
# Called at each step, so that a slow fit can show that it is getting on.
ON_STEP: ContextVar[Callable[[], object]] = ContextVar("on_step", default=lambda: None)


def on_free(information: Floats, free: Bools) -> Floats:
    """Return the information with the identity in the rows and columns that are not free."""
    return np.where(outer(free), information, np.eye(free.shape[-1]))


def conditioning(information: Floats) -> Floats:
    """Return the least eigenvalue, once the matrix is scaled to a unit diagonal, or -1 if it cannot be."""
    diagonal = diagonals(information)
    if diagonal.min(initial=1) > 0 and np.isfinite(information).all():  # as nearly always
        return np.linalg.eigvalsh(information / outer(np.sqrt(diagonal)))[..., 0]
    usable = np.asarray((diagonal > 0).all(axis=-1) & np.isfinite(information).all(axis=(-2, -1)))
    scale = outer(np.sqrt(np.where(usable[..., None], diagonal, 1)))
    scaled = np.where(usable[..., None, None], information / scale, -np.eye(diagonal.shape[-1]))
    return np.linalg.eigvalsh(scaled)[..., 0]


def weakest_direction(information: Floats) -> tuple[Floats, Floats]:
    """Return the combination of parameters that one fit informs least, once each is scaled, and the scales."""
    scale = np.sqrt(np.abs(np.diag(information))) + TINY**0.5
    return np.linalg.eigh(information / outer(scale))[1][:, 0], scale


def inverse(information: Floats, free: Bools) -> Floats:
    """Return the covariance of the estimates, if those that are not free are known."""
    information = on_free(information, free)
    scale = outer(np.sqrt(diagonals(information)))
    return np.linalg.inv(information / scale) / scale * outer(free)


def first_definite(informations: Iterable[Floats], free: Bools) -> tuple[Floats, Bools]:
    """Return for each fit the first information that is positive definite on the free parameters, or else the last.

    Also return whether it is definite.
    """
    chosen, definite = np.eye(free.shape[-1]), np.zeros(free.shape[:-1], dtype=bool)
    for information in informations:
        chosen = np.where(definite[..., None, None], chosen, information)
        if (definite := conditioning(on_free(chosen, free)) > INDEFINITE).all():
            break
    return chosen, definite


class Informed(Protocol):
    """A fit, with the information about its variance parameters."""

    @property
    def expected(self) -> Floats: ...

    @property
    def observed(self) -> Floats: ...

    @property
    def average(self) -> Floats:
        """The mean of those two, which needs no traces (Gilmour, Thompson and Cullis 1995)."""


@dataclass
class Chart:
    """Coordinates for one step, in which every bound is on one coordinate."""

    change: Floats  # a step here, times this matrix, is a step in the fit's own parameters
    score: Floats
    least: Floats  # the bounds on a step
    most: Floats
    bend: Floats | float = 0.0  # the curvature of any boundary that the fit is on, along each coordinate

    @property
    def held(self) -> Bools:
        """The coordinates that are at a bound, and are pulled beyond it."""
        return ((self.least >= 0) & (self.score <= 0)) | ((self.most <= 0) & (self.score >= 0))

    def turned(self, information: Floats) -> Floats:
        return turned(self.change) @ information @ self.change

    def bent(self, information: Floats) -> Floats:
        return self.turned(information) + self.bend * np.eye(self.score.shape[-1])

    def step(self, fit: Informed, iteration: int, average: bool = False) -> tuple[Floats, Floats]:
        """Return the step, and the gain in deviance that it promises, which is NaN if no information is usable."""
        free = ~self.held
        information, usable = first_definite(map(self.bent, _informations(fit, iteration, average)), free)
        step = self._bounded_step(information, free & usable[..., None])
        return step, np.where(usable, (step * self.score).sum(axis=-1), np.nan)

    def _bounded_step(self, information: Floats, free: Bools) -> Floats:
        """Return a step up the quadratic model.

        A coordinate that reaches its bound stays there while the others go on.
        """
        step, coordinates = np.zeros_like(self.score), np.arange(free.shape[-1])
        while True:
            further = times(inverse(information, free), np.where(free, self.score - times(information, step), 0))
            limit = np.minimum(np.maximum(step + further, self.least), self.most)
            if not (crossing := free & (limit != step + further)).any():
                return step + further
            reach = np.divide(limit - step, further, out=np.full_like(step, np.inf), where=crossing)
            first = crossing & (coordinates == reach.argmin(axis=-1, keepdims=True))
            step = np.where(first, limit, step + np.minimum(reach.min(axis=-1, keepdims=True), 1) * further)
            free = free & ~first


def _informations(fit: Informed, iteration: int, average: bool) -> Iterator[Floats]:
    """Yield the information matrices in the order in which to try them.

    The expected is never indefinite, and on balanced data its first step is exact.
    """
    if average:
        yield fit.average
    if iteration > 0:
        yield fit.observed
    yield fit.expected


class _Point(Informed, Protocol):
    deviance: float


Point = TypeVar("Point", bound=_Point)


class Search(ABC, Generic[Point]):
    """A search for one fit's maximum, with step halving."""

    converged: float  # the promised gain below which the fit is at a maximum

    @abstractmethod
    def chart(self, point: Point) -> Chart: ...

    @abstractmethod
    def moved(self, point: Point, chart: Chart, step: Floats) -> Point:
        """Return the point after a step. Raise LinAlgError if that gives no covariance."""

    @abstractmethod
    def rounding(self, point: Point) -> float:
        """Return the rounding error of a point's deviance."""

    @abstractmethod
    def by_average(self, iteration: int) -> bool:
        """Return whether exact second derivatives would cost more than they save."""

    def first_length(self, step: Floats) -> float:
        return 1.0

    def foreseen(self, point: Point, chart: Chart, step: Floats) -> Point | None:
        """Return the maximum at which this step is sure to end, if it is known already."""
        return None

    def ran_away(self, point: Point) -> bool:
        return False

    def maximize(self, point: Point) -> tuple[Point, bool]:
        """Return the last point, and whether it is a maximum."""
        for iteration in range(_MOST_STEPS):
            ON_STEP.get()()
            chart = self.chart(point)
            if chart.held.all():
                return point, True
            step, gain = chart.step(point, iteration, self.by_average(iteration))
            if not gain >= (_NEAR_ENOUGH if iteration > _STALLED_AFTER else self.converged):
                return point, not np.isnan(gain)
            if known := self.foreseen(point, chart, step):
                return known, True
            if (better := self._along(point, chart, step * self.first_length(step))) is None:
                return point, bool(gain < _NEAR_ENOUGH)
            point = better
            if self.ran_away(point):
                break
        return point, False

    def _along(self, point: Point, chart: Chart, step: Floats) -> Point | None:
        for halvings in range(_HALVINGS):
            try:
                trial = self.moved(point, chart, step / 2**halvings)
            except np.linalg.LinAlgError:
                continue  # A shorter step may give a covariance.
            if trial.deviance <= point.deviance + self.rounding(point):
                return trial
        return None
