"""Tests and limits from the rise in a penalized deviance, where some combinations are held at given values."""

from abc import ABC, abstractmethod
from typing import Generic

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.families.linked import FARTHEST
from hasse.fitting.generalized.penalized import At, Penalized

# Limits are found to this distance in the root of the deviance, in at most so many fits.
_CLOSE, _MOST_FITS = 1e-5, 40
# Past this many combinations on a small layout, or fewer on a large one, each would take too long by deviance.
_MOST_PROFILES, _ROWS_PER_PROFILE, _COLUMNS_PER_PROFILE = 400, 2000, 60


class ByDeviance(ABC, Generic[At]):
    fit: Penalized[At]
    best: At
    covariance: Floats  # of the coefficients, for Wald's tests where those by deviance would take too long

    @abstractmethod
    def held(self, start: At, rows: Floats, values: Floats | float) -> tuple[At, float]:
        """Return the best fit in which the combinations have these values, and the rise in deviance."""

    @abstractmethod
    def unbounded(self, rows: Floats) -> Bools:
        """Tell for each combination whether the data allow any value below its estimate, and any above."""

    @abstractmethod
    def first_try(self, row: Floats, wald: float) -> tuple[float, float]:
        """Return a unit of distance, and how many of them to try, for a limit that Wald's test puts this far off."""

    def profiled(self, rows: Floats, most: float = _MOST_PROFILES) -> Bools:
        cost = 1 + len(self.fit.y) / _ROWS_PER_PROFILE + (self.fit.fixed.rank / _COLUMNS_PER_PROFILE) ** 2
        return np.full(len(rows), len(rows) == 1 or len(rows) * cost <= most)

    def signed_roots(self, rows: Floats, wanted: Bools | bool = True) -> Floats:
        """Return the signed root of the rise in deviance at zero for each combination, or 0 if it is not wanted."""
        roots = np.where(wanted, rows @ self.best.beta / self._errors(rows), 0.0)
        for i in np.flatnonzero(self.profiled(rows) & wanted):
            roots[i] = np.sign(roots[i]) * np.sqrt(self.held(self.best, rows[i : i + 1], 0.0)[1])
        return roots

    def limits(self, rows: Floats, critical: Floats) -> tuple[Floats, Floats]:
        signs = np.array([-1.0, 1.0])
        distances = np.where(self.unbounded(rows), np.inf, (critical * self._errors(rows))[:, None])
        distances[np.isnan(critical)] = np.nan
        for i, side in zip(*np.nonzero(np.isfinite(distances) & self.profiled(rows)[:, None]), strict=True):
            distances[i, side] = self._reach(signs[side] * rows[i : i + 1], critical[i], distances[i, side])
        lower, upper = ((rows @ self.best.beta)[:, None] + signs * distances).T
        return lower, upper

    def _errors(self, rows: Floats) -> Floats:
        return np.sqrt(np.sum(rows @ self.covariance * rows, axis=1))

    def _reach(self, row: Floats, critical: float, wald: float) -> float:
        """Return how far above its estimate a combination has this root of the deviance.

        The search is by secants, kept within a bracket.
        """
        at, (unit, distance) = self.best, self.first_try(row, wald)
        low, high, last, last_root = 0.0, np.inf, 0.0, 0.0
        for _ in range(_MOST_FITS):
            at, rise = self.held(at, row, row @ self.best.beta + distance * unit)
            if abs((root := rise**0.5) - critical) < _CLOSE:
                break
            low, high = (distance, high) if root < critical else (low, distance)
            step = (critical - root) * (distance - last) / ((root - last_root) or np.nan)
            last, last_root, distance = distance, root, distance + step
            if not low < distance < min(high, 3 * last + 1):
                distance = (low + high) / 2 if high < np.inf else 3 * last + 1
            if distance > FARTHEST / 2:
                return np.inf
        return unit * distance
