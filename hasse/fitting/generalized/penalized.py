"""The fit at known variances, as the minimum of a penalized deviance (Breslow and Clayton 1993).

Each predicted effect adds its square over its variance. For counts and proportions, with s the family's score and w
its weight, a row's quasi-score is s / (phi + kappa w), and the deviance is minus twice its integral along eta.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Generic, Self, TypeVar

import numpy as np

from hasse.arrays import Floats
from hasse.families.linked import LinkedFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized.iteration import LONGEST_STEP, PURE_CHANCE, weighted_equations
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import Point

# Gauss and Legendre's points for the integral over one step, which is at most `LONGEST_STEP` long.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_MOST_STEPS, _MOST_HALVINGS = 200, 25
# The fall in deviance at which to stop.
_SETTLED = 1e-10
# The least weight of a row, as a share of the largest, that the equations can resolve.
_FAINTEST = 1e-13


@dataclass(frozen=True)
class Solution:
    beta: Floats
    effects: list[Floats]  # of the levels of each random term
    deviance: float = field(default=0.0, kw_only=True)  # up to a constant

    def toward(self, other: Self, length: float) -> Self:
        effects = [old + length * (new - old) for old, new in zip(self.effects, other.effects, strict=True)]
        return replace(self, beta=self.beta + length * (other.beta - self.beta), effects=effects)


At = TypeVar("At", bound=Solution)


@dataclass(frozen=True)
class Penalized(ABC, Generic[At]):
    fixed: FixedPart
    random: RandomPart  # the terms above the row
    y: Floats
    unit: float = field(default=1.0, kw_only=True)  # of eta, in which steps are measured

    @abstractmethod
    def target(self, at: At, basis: Floats) -> At:
        """Return where Newton's step leads. The coefficients move only along the columns of `basis`."""

    @abstractmethod
    def judged(self, at: At, origin: At) -> At:
        """Return the solution `at` with its deviance filled in, given that of `origin`."""

    def eta(self, at: At) -> Floats:
        return self.fixed.matrix.times(at.beta) + self.random.spread(at.effects)

    def longest(self, at: At, target: At) -> float:
        """Return the share of a step that is safe to take."""
        return float(LONGEST_STEP / max(np.abs(self.eta(target) - self.eta(at)).max() / self.unit, LONGEST_STEP))

    def minimum(self, at: At, basis: Floats) -> At:
        """Return the minimum, by Newton's method with step halving from a solution that has been judged."""
        for _ in range(_MOST_STEPS):
            length = self.longest(at, target := self.target(at, basis))
            for halvings in range(_MOST_HALVINGS):
                if (
                    trial := self.judged(at.toward(target, length / 2**halvings), at)
                ).deviance <= at.deviance + _SETTLED:
                    break
            if not trial.deviance < at.deviance - _SETTLED:
                return min(at, trial, key=lambda solution: solution.deviance)
            at = trial
        return at

    def held(self, start: At, rows: Floats, values: Floats | float, covariance: Floats) -> At:
        """Return the best fit in which the combinations have these values. `covariance` shows where to begin."""
        toward = covariance @ rows.T
        beta = start.beta + toward @ np.linalg.solve(rows @ toward, values - rows @ start.beta)
        return self.minimum(self.judged(replace(start, beta=beta), start), self.free_basis(rows))

    def free_basis(self, rows: Floats) -> Floats:
        """Return a basis for the changes in the coefficients that leave these combinations as they are."""
        return self.fixed.white @ np.linalg.svd(rows @ self.fixed.white)[2][len(rows) :].T


@dataclass(frozen=True)
class QuasiDeviance(Penalized[Solution]):
    variances: Floats  # all above zero
    dispersion: float
    kappa: float
    family: LinkedFamily

    def covariance(self, at: Solution) -> Floats:
        """Return the covariance of the coefficients at a solution."""
        point = self._linear_fit(at, self.fixed.white)[0]
        return point.equations.white @ point.phi @ point.equations.white.T

    def target(self, at: Solution, basis: Floats) -> Solution:
        point, beta = self._linear_fit(at, basis)
        return Solution(beta, point.effects)

    def _linear_fit(self, at: Solution, basis: Floats) -> tuple[Point, Floats]:
        """Return the mixed-model fit of the working response about a solution, and its coefficients."""
        eta = self.eta(at)
        weights = self.family.weights(eta)
        dispersions = self.dispersion + self.kappa * weights
        weights = np.maximum(weights / dispersions, _FAINTEST * np.max(weights / dispersions))
        working = eta + self.family.score(self.y, eta) / dispersions / weights - self.fixed.matrix.times(at.beta)
        equations, change = weighted_equations(self.fixed, basis, self.random, working, weights, PURE_CHANCE)
        point = Point(equations, self.variances)
        return point, at.beta + change + equations.white @ point.beta

    def judged(self, at: Solution, origin: Solution) -> Solution:
        start, end = self.eta(origin), self.eta(at)
        pieces = 1 + int(np.abs(end - start).max() / LONGEST_STEP)
        step, rise = (end - start) / pieces, 0.0
        for piece in range(pieces):
            eta = start + step * (piece + (_NODES[:, None] + 1) / 2)
            score = self.family.score(self.y, eta) / (self.dispersion + self.kappa * self.family.weights(eta))
            rise -= _NODE_WEIGHTS @ score @ step
        for old, new, variance in zip(origin.effects, at.effects, self.variances, strict=True):
            rise += (new @ new - old @ old) / variance
        return replace(at, deviance=origin.deviance + float(rise))
