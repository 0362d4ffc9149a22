"""Estimates, tests and limits where some groups are separated.

Half an event is shared among the rows of each direction that has no finite estimate, as Firth's (1993) penalty does.
That gives estimates. Their standard errors are still far too large for a Wald test, so tests and limits come from the
deviance (Heinze and Schemper 2002). The padding may only weaken a test: two groups of zeros never differ.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.fixed.ranks import row_basis
from hasse.fitting.generalized.limits import ByDeviance
from hasse.fitting.generalized.penalized import QuasiDeviance, Solution
from hasse.tolerances import NEGLIGIBLE_LENGTH

# This share of the padding keeps the fit of the data as they are finite, and changes its deviance by about 0.001.
_TRACE = 1e-4


class Profile(ByDeviance[Solution]):
    fit: QuasiDeviance  # of the padded data

    def __init__(self, raw: QuasiDeviance, separated: Bools, null: Floats) -> None:
        """Fit the padded data. `null` spans the coefficients of which the other rows say nothing."""
        self.raw, fixed = raw, raw.fixed
        self.directions = row_basis((null - fixed.null @ (fixed.null.T @ null)).T).T
        x = fixed.matrix.at(np.flatnonzero(separated)) @ self.directions
        self.shares = np.zeros(len(separated))
        self.shares[separated] = np.sum(np.linalg.qr(x * np.sqrt(raw.family.sizes[separated])[:, None])[0] ** 2, axis=1)
        # A direction in which no row's fit gets worse has a product of 0 or more with each of these.
        self._sides = np.unique((x * raw.family.sides(raw.y)[separated, None]).round(12), axis=0)
        self.fit = self._with_padding(1.0)
        beta = fixed.solve(self.fit.family.starting_eta(self.fit.y))[0]
        self.best = self.fit.minimum(Solution(beta, [np.zeros(part.count) for part in raw.random.parts]), fixed.white)
        self.covariance = self.fit.covariance(self.best)

    def _with_padding(self, share: float) -> QuasiDeviance:
        family, y = self.raw.family.padded(self.raw.y, share * self.shares)
        return replace(self.raw, family=family, y=y)

    @cached_property
    def _unpadded(self) -> tuple[QuasiDeviance, Solution]:
        fit = self._with_padding(_TRACE)
        return fit, fit.minimum(self.best, fit.fixed.white)

    def touches(self, rows: Floats) -> Bools:
        return np.abs(rows @ self.directions).max(axis=1, initial=0) > NEGLIGIBLE_LENGTH * np.abs(rows).max(axis=1)

    def unbounded(self, rows: Floats) -> Bools:
        """Tell on which sides each combination has no bound, by Farkas's lemma."""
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
        padded, rise = self.held(self.best, rows, 0.0)
        unpadded = fit.minimum(fit.judged(padded, best), fit.free_basis(rows))
        return max(min(rise, unpadded.deviance - best.deviance), 0.0)

    def signed_roots(self, rows: Floats, wanted: Bools | bool = True) -> Floats:
        below, above = self.unbounded(rows).T
        return super().signed_roots(rows, np.where(rows @ self.best.beta > 0, ~below, ~above) & wanted)

    def first_try(self, row: Floats, wald: float) -> tuple[float, float]:
        return 1.0, min(wald / 2, 5.0)

    def held(self, start: Solution, rows: Floats, values: Floats | float) -> tuple[Solution, float]:
        at = self.fit.held(start, rows, values, self.covariance)
        return at, max(at.deviance - self.best.deviance, 0.0)
