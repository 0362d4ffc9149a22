"""Tests and limits from the penalized deviance, with the variances held.

Wald's tests fail where a group is near the floor, or mostly bounds: its standard error grows faster than its estimate.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized.limits import ByDeviance
from hasse.fitting.latent.penalized import LatentDeviance, Shaped, Step
from hasse.tolerances import NEGLIGIBLE

# Past this many combinations on a small layout, or fewer on a large one, Wald's tests stand in.
_MOST_PROFILES = 70
# A row is separated if it moves by half a standard deviation when the ridge is this many times fainter.
_FAINTER, _MOVED = 100, 0.5
# A combination goes with such rows if it moves by this share of what they do.
_FOLLOWS = 0.02
# No row is separated while each has this share of the information of one that is measured exactly.
_INFORMED = 0.1


class Profile(ByDeviance[Shaped]):
    fit: LatentDeviance

    def __init__(self, fit: LatentDeviance, step: Step, coarse: Bools) -> None:
        """Profile a converged fit. The cuts are held too for a combination of `coarse` coefficients alone."""
        self.fit, self.step, self.best = fit, step, fit.judged(step.about.at, step.about.at)
        self.covariance, self.coarse = step.covariance + step.from_shape, coarse

    @cached_property
    def _drift(self) -> tuple[Floats, Floats]:
        """How the coefficients and each row's eta move as the ridge fades, in standard deviations."""
        fit, best = self.fit, self.best
        rows = self.step.about.derivatives.weights[fit.ridge > 0] * fit.unit**2
        # Groups that share only a middle grade drift apart with the cuts, though each row keeps its information.
        if np.all(rows > _INFORMED) and np.all(np.linalg.eigvalsh(self.step.shape_information) > _INFORMED):
            return np.zeros_like(best.beta), np.zeros(len(fit.y))
        fainter = replace(fit, ridge=fit.ridge / _FAINTER)
        moved = (fainter.minimum(fainter.judged(best, best), fit.fixed.white).beta - best.beta) / fit.unit
        return moved, fit.fixed.matrix.times(moved)

    @property
    def separated(self) -> Bools:
        return np.abs(self._drift[1]) > _MOVED

    @cached_property
    def _others(self) -> FixedPart:
        """The fixed part of the rows that are not separated. Whatever they can estimate has both its limits."""
        return self.fit.fixed.without(self.separated) if self.separated.any() else self.fit.fixed

    def unbounded(self, rows: Floats) -> Bools:
        fixed, (beta, eta) = self.fit.fixed, self._drift
        size = np.linalg.norm(rows @ fixed.white, axis=1) * np.linalg.norm(eta)
        follows = np.outer(rows @ beta, [-1, 1]) > _FOLLOWS * size[:, None]
        return follows & ~self._others.estimable(rows)[:, None]

    def touches(self, rows: Floats) -> Bools:
        return np.ones(len(rows), dtype=bool)

    def deviance(self, rows: Floats) -> float:
        return self.held(self.best, rows, 0.0)[1]

    def profiled(self, rows: Floats, most: float = _MOST_PROFILES) -> Bools:
        if not (chosen := super().profiled(rows, most)).all():
            one_sided = self.unbounded(rows).any(axis=1)
            chosen[one_sided] = super().profiled(rows[one_sided])
        return chosen

    def first_try(self, row: Floats, wald: float) -> tuple[float, float]:
        unit = min(wald, self.fit.unit * float(np.linalg.norm(row)))
        return unit, min(wald / unit, 5.0)

    def held(self, start: Shaped, rows: Floats, values: Floats | float) -> tuple[Shaped, float]:
        finer = np.abs(rows[:, ~self.coarse]).max(initial=0) > NEGLIGIBLE * np.abs(rows).max()
        at = replace(self.fit, holds_cuts=not finer).held(start, rows, values, self.step.covariance)
        return at, max(at.deviance - self.best.deviance, 0.0)
