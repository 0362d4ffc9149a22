"""Estimates, tests and limits where some groups are separated.

Half an event is shared among the rows of each direction that has no finite estimate, as Firth's (1993) penalty does.
That gives estimates. Their standard errors are still far too large for a Wald test, so tests and limits come from the
deviance (Heinze and Schemper 2002). The padding may only weaken a test: two groups of zeros never differ.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.families.linked import FARTHEST
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.fixed.ranks import row_basis
from hasse.fitting.generalized.penalized import Penalized, Solution
from hasse.tolerances import NEGLIGIBLE_LENGTH

# This share of the padding keeps the fit of the data as they are finite, and changes its deviance by about 0.001.
_TRACE = 1e-4
# Limits are found to this distance in the root of the deviance, in at most so many fits.
_CLOSE, _MOST_FITS = 1e-5, 40
# Past this many combinations on a small layout, or fewer on a large one, each would take too long by deviance.
_MOST_PROFILES, _ROWS_PER_PROFILE, _COLUMNS_PER_PROFILE = 400, 2000, 60


class Profile:
    def __init__(self, raw: Penalized, separated: Bools, null: Floats) -> None:
        """`null` spans the coefficients of which the other rows say nothing."""
        self.raw, fixed = raw, raw.fixed
        self.directions = row_basis((null - fixed.null @ (fixed.null.T @ null)).T).T
        x = fixed.matrix.at(np.flatnonzero(separated)) @ self.directions
        self.shares = np.zeros(len(separated))
        self.shares[separated] = np.sum(np.linalg.qr(x * np.sqrt(raw.family.sizes[separated])[:, None])[0] ** 2, axis=1)
        # A direction in which no row's fit gets worse has a product of 0 or more with each of these.
        self._sides = np.unique((x * raw.family.sides(raw.y)[separated, None]).round(12), axis=0)
        self.padded = self._with_padding(1.0)
        beta = fixed.solve(self.padded.family.rough(self.padded.y))[0]
        start = Solution(beta, [np.zeros(part.count) for part in raw.random.parts], 0.0)
        self.best = self.padded.minimum(start, fixed.white)

    def _with_padding(self, share: float) -> Penalized:
        family, y = self.raw.family.padded(self.raw.y, share * self.shares)
        return replace(self.raw, family=family, y=y)

    @cached_property
    def _unpadded(self) -> tuple[Penalized, Solution]:
        fit = self._with_padding(_TRACE)
        return fit, fit.minimum(self.best, fit.fixed.white)

    @cached_property
    def covariance(self) -> Floats:
        return self.padded.covariance(self.best)

    def touches(self, rows: Floats) -> Bools:
        return np.abs(rows @ self.directions).max(axis=1, initial=0) > NEGLIGIBLE_LENGTH * np.abs(rows).max(axis=1)

    def unbounded(self, rows: Floats) -> Bools:
        """For each combination, whether the data allow any value below, and any above. By Farkas's lemma."""
        from scipy.optimize import nnls

        loads = rows @ self.directions
        loads /= np.linalg.norm(loads, axis=1, keepdims=True)
        distinct, which = np.unique(loads.round(9), axis=0, return_inverse=True)
        misses = np.array([[nnls(self._sides.T, sign * load)[1] for sign in (1, -1)] for load in distinct])
        return misses[which.ravel()] > NEGLIGIBLE_LENGTH

    def deviance(self, rows: Floats) -> float:
        if len(rows) == 1:
            return float(self.signed_roots(rows)[0] ** 2)
        fit, best = self._unpadded
        padded = self._held(self.padded, self.best, rows, np.zeros(len(rows)))
        unpadded = fit.minimum(fit.moved(best, padded.beta, padded.effects), free_basis(fit.fixed, rows))
        return max(min(padded.deviance - self.best.deviance, unpadded.deviance - best.deviance), 0.0)

    def signed_roots(self, rows: Floats) -> Floats:
        estimates, (below, above) = rows @ self.best.beta, self.unbounded(rows).T
        roots = estimates / self._errors(rows)
        supported = np.where(estimates > 0, ~below, ~above)
        for i in np.flatnonzero(supported) if affordable(self.raw.fixed, rows) else ():
            held = self._held(self.padded, self.best, rows[i : i + 1], np.zeros(1))
            roots[i] = np.sign(estimates[i]) * self._root(held)
        return np.where(supported, roots, 0.0)

    def limits(self, rows: Floats, critical: Floats) -> tuple[Floats, Floats]:
        signs = np.array([-1.0, 1.0])
        distances = np.where(self.unbounded(rows), np.inf, (critical * self._errors(rows))[:, None])
        distances[np.isnan(critical)] = np.nan
        for i, side in zip(*np.nonzero(np.isfinite(distances) & affordable(self.raw.fixed, rows)), strict=True):
            distances[i, side] = self._reach(signs[side] * rows[i : i + 1], critical[i], distances[i, side])
        lower, upper = ((rows @ self.best.beta)[:, None] + signs * distances).T
        return lower, upper

    def _errors(self, rows: Floats) -> Floats:
        return np.sqrt(np.sum(rows @ self.covariance * rows, axis=1))

    def _root(self, held: Solution) -> float:
        return float(np.sqrt(max(held.deviance - self.best.deviance, 0.0)))

    def _reach(self, row: Floats, critical: float, guess: float) -> float:
        at = self.best

        def root_at(distance: float) -> float:
            nonlocal at
            return self._root(at := self._held(self.padded, at, row, row @ self.best.beta + distance))

        return reach(root_at, critical, min(guess / 2, 5.0))

    def _held(self, fit: Penalized, start: Solution, rows: Floats, values: Floats) -> Solution:
        """The best fit in which the combinations have these values."""
        toward = self.covariance @ rows.T
        beta = start.beta + toward @ np.linalg.solve(rows @ toward, values - rows @ start.beta)
        return fit.minimum(fit.moved(start, beta, start.effects), free_basis(fit.fixed, rows))


def affordable(fixed: FixedPart, rows: Floats, most: float = _MOST_PROFILES) -> bool:
    cost = 1 + fixed.layout.n / _ROWS_PER_PROFILE + (fixed.rank / _COLUMNS_PER_PROFILE) ** 2
    return len(rows) == 1 or len(rows) * cost <= most


def free_basis(fixed: FixedPart, rows: Floats) -> Floats:
    """Of the coefficients that leave these combinations as they are."""
    return fixed.white @ np.linalg.svd(rows @ fixed.white)[2][len(rows) :].T


def reach(root_at: Callable[[float], float], critical: float, distance: float) -> float:
    """How far from its estimate a combination has this root of the deviance. By secants, kept in a bracket."""
    low, high, last, last_root = 0.0, np.inf, 0.0, 0.0
    for _ in range(_MOST_FITS):
        if abs((root := root_at(distance)) - critical) < _CLOSE:
            break
        low, high = (distance, high) if root < critical else (low, distance)
        step = (critical - root) * (distance - last) / ((root - last_root) or np.nan)
        last, last_root, distance = distance, root, distance + step
        if not low < distance < min(high, 3 * last + 1):
            distance = (low + high) / 2 if high < np.inf else 3 * last + 1
        if distance > FARTHEST / 2:
            return np.inf
    return distance
