"""Tests and limits from the penalized deviance, with the variances held.

Wald's tests fail where a group is near the floor, or mostly bounds: its standard error grows faster than its estimate.
"""

from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.generalized.profile import affordable, free_basis, reach
from hasse.fitting.latent.penalized import Penalized, Solution, Step

# Past this many combinations on a small layout, or fewer on a large one, Wald's tests stand in.
_MOST_PROFILES = 70
# A row is separated if it moves by half a standard deviation when the ridge is this many times fainter.
_FAINTER, _MOVED = 100, 0.5
# A combination goes with such rows if it moves by this share of what they do.
_FOLLOWS = 0.02
# No row is separated while each has this share of the information of one that is measured exactly.
_INFORMED = 0.1


class Profile:
    def __init__(self, fit: Penalized, step: Step) -> None:
        self.fit, self.step, self.best = fit, step, step.about.at
        self.least = fit.deviance(self.best)
        self.covariance = step.covariance + step.from_shape

    @cached_property
    def _drift(self) -> tuple[Floats, Floats]:
        """How the coefficients and each row's eta move as the ridge fades, in standard deviations."""
        fit, best = self.fit, self.best
        if np.all(self.step.about.found.weights[fit.ridge > 0] * fit.unit**2 > _INFORMED):
            return np.zeros_like(best.beta), np.zeros(len(fit.y))
        moved = (fit.fainter(_FAINTER).minimum(best, fit.fixed.white)[0].beta - best.beta) / fit.unit
        return moved, fit.fixed.matrix.times(moved)

    @property
    def separated(self) -> Bools:
        return np.abs(self._drift[1]) > _MOVED

    def _open_side(self, rows: Floats) -> Floats:
        """For each combination: 1 if the data set it no upper limit, -1 if no lower, and else 0."""
        fixed, (beta, eta) = self.fit.fixed, self._drift
        size = np.linalg.norm(rows @ fixed.white, axis=1) * np.linalg.norm(eta)
        return np.sign(rows @ beta) * (np.abs(rows @ beta) > _FOLLOWS * size) * self.separated.any()

    def touches(self, rows: Floats) -> Bools:
        return np.ones(len(rows), dtype=bool)

    def deviance(self, rows: Floats) -> float:
        return self._held(self.best, rows, np.zeros(len(rows)))[1]

    def signed_roots(self, rows: Floats) -> Floats:
        estimates = rows @ self.best.beta
        roots = estimates / self._errors(rows)
        for i in np.flatnonzero(self._profiled(rows)):
            roots[i] = np.sign(estimates[i]) * np.sqrt(self.deviance(rows[i : i + 1]))
        return roots

    def limits(self, rows: Floats, critical: Floats) -> tuple[Floats, Floats]:
        signs = np.array([-1.0, 1.0])
        distances = np.where(self._open_side(rows)[:, None] == signs, np.inf, (critical * self._errors(rows))[:, None])
        distances[np.isnan(critical)] = np.nan
        for i, side in zip(*np.nonzero(np.isfinite(distances) & self._profiled(rows)[:, None]), strict=True):
            distances[i, side] = self._reach(signs[side] * rows[i : i + 1], critical[i], distances[i, side])
        lower, upper = ((rows @ self.best.beta)[:, None] + signs * distances).T
        return lower, upper

    def _profiled(self, rows: Floats) -> Bools:
        if affordable(self.fit.fixed, rows, _MOST_PROFILES):
            return np.ones(len(rows), dtype=bool)
        one_sided = self._open_side(rows) != 0
        return one_sided & affordable(self.fit.fixed, rows[one_sided])

    def _errors(self, rows: Floats) -> Floats:
        return np.sqrt(np.sum(rows @ self.covariance * rows, axis=1))

    def _reach(self, row: Floats, critical: float, guess: float) -> float:
        at, unit = self.best, min(guess, self.fit.unit * float(np.linalg.norm(row)))

        def root_at(distance: float) -> float:
            nonlocal at
            at, rise = self._held(at, row, row @ self.best.beta + distance * unit)
            return float(np.sqrt(rise))

        return unit * reach(root_at, critical, min(guess / unit, 5.0))

    def _held(self, start: Solution, rows: Floats, values: Floats) -> tuple[Solution, float]:
        """The best fit in which the combinations have these values, and the rise in deviance."""
        toward = self.step.covariance @ rows.T
        beta = start.beta + toward @ np.linalg.solve(rows @ toward, values - rows @ start.beta)
        at, deviance = self.fit.minimum(Solution(beta, start.effects, start.family), free_basis(self.fit.fixed, rows))
        # A scale was held, so what its estimate adds to the combinations' variance is allowed for here.
        added = np.trace(np.linalg.solve(rows @ toward, rows @ self.covariance @ rows.T)) / len(rows)
        return at, max(deviance - self.least, 0.0) / (added if start.family.has_scale else 1.0)
