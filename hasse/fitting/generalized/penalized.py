"""The fit at known variances, as the minimum of a penalized quasi-deviance (Breslow and Clayton 1993).

With s the family's score and w its weight, a row's quasi-score is s / (phi + kappa w). The quasi-deviance is minus
twice its integral along eta, and each predicted effect adds its square over its variance.
"""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Floats
from hasse.families.linked import LinkedFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized.iteration import LONGEST_STEP, PURE_CHANCE, weighted_problem
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import Point

# Gauss and Legendre's points for the integral over one step, which is at most `LONGEST_STEP` long.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_MOST_STEPS, _MOST_HALVINGS = 200, 20
# The fall in deviance at which to stop.
_SETTLED = 1e-10
# The least weight of a row, as a share of the largest, that the equations can resolve.
_FAINTEST = 1e-13


@dataclass(frozen=True)
class Solution:
    beta: Floats
    effects: list[Floats]  # of the levels of each random term
    deviance: float  # above that of the solution from which the search first set out


@dataclass(frozen=True)
class Penalized:
    fixed: FixedPart
    random: RandomPart  # the terms above the row
    variances: Floats  # theirs, all above zero
    dispersion: float
    kappa: float
    family: LinkedFamily
    y: Floats

    def eta(self, at: Solution) -> Floats:
        effects = (effect[part.codes] for effect, part in zip(at.effects, self.random.parts, strict=True))
        return sum(effects, self.fixed.matrix.times(at.beta))

    def minimum(self, start: Solution, basis: Floats) -> Solution:
        """By Fisher's scoring with step halving. The coefficients move only along the columns of `basis`."""
        at = start
        for _ in range(_MOST_STEPS):
            eta, (beta, effects) = self.eta(at), self._scored(at, basis)
            longest = np.abs(self.eta(Solution(beta, effects, 0.0)) - eta).max()
            length = LONGEST_STEP / max(longest, LONGEST_STEP)
            for _ in range(_MOST_HALVINGS):
                between = [old + length * (new - old) for old, new in zip(at.effects, effects, strict=True)]
                trial = self.moved(at, at.beta + length * (beta - at.beta), between)
                if trial.deviance <= at.deviance:
                    break
                length /= 2
            if not trial.deviance < at.deviance - _SETTLED:
                return min(at, trial, key=lambda solution: solution.deviance)
            at = trial
        return at

    def covariance(self, at: Solution) -> Floats:
        """Of the coefficients."""
        point = self._linear_fit(at, self.fixed.white)[0]
        return point.problem.white @ point.phi @ point.problem.white.T

    def _scored(self, at: Solution, basis: Floats) -> tuple[Floats, list[Floats]]:
        point, beta = self._linear_fit(at, basis)
        return beta, [variance * u for variance, u in zip(self.variances, point.u, strict=True)]

    def _linear_fit(self, at: Solution, basis: Floats) -> tuple[Point, Floats]:
        """Of the working response about a solution, with its coefficients."""
        eta = self.eta(at)
        weights = self.family.weights(eta)
        dispersions = self.dispersion + self.kappa * weights
        weights = np.maximum(weights / dispersions, _FAINTEST * np.max(weights / dispersions))
        working = eta + self.family.score(self.y, eta) / dispersions / weights - self.fixed.matrix.times(at.beta)
        problem, change = weighted_problem(self.fixed, basis, self.random, working, weights, PURE_CHANCE)
        point = Point(problem, self.variances)
        return point, at.beta + change + problem.white @ point.beta

    def moved(self, origin: Solution, beta: Floats, effects: list[Floats]) -> Solution:
        """The solution with these coefficients and effects."""
        start, end = self.eta(origin), self.eta(Solution(beta, effects, 0.0))
        pieces = 1 + int(np.abs(end - start).max() / LONGEST_STEP)
        step, rise = (end - start) / pieces, 0.0
        for piece in range(pieces):
            eta = start + step * (piece + (_NODES[:, None] + 1) / 2)
            score = self.family.score(self.y, eta) / (self.dispersion + self.kappa * self.family.weights(eta))
            rise -= _NODE_WEIGHTS @ score @ step
        for old, new, variance in zip(origin.effects, effects, self.variances, strict=True):
            rise += (new @ new - old @ old) / variance
        return Solution(beta, effects, origin.deviance + float(rise))
