"""The coefficients, unit effects and shape that maximize the penalized likelihood, at known variances.

    deviance = -2 log L(eta, psi) + sum of b'b / variance over the random terms + sum of ridge (eta - anchor)^2

Here b are a term's effects and psi the shape. The ridge acts only on rows that are open on one side, such as the lowest
grade. It is faint, and keeps the estimates finite where groups are separated.

Newton's step is a weighted mixed-model fit of the working response z, with the columns of G = across / weights as
further covariates for psi (Breslow and Clayton 1993). The linear algebra is done in units of `unit`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hasse.arrays import Floats
from hasse.families.latent import Derivatives, LatentFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized.iteration import LONGEST_STEP, PURE_CHANCE, weighted_problem
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import Point, Problem

_MOST_STEPS, _MOST_HALVINGS = 100, 25
# The fall in deviance at which to stop.
_SETTLED = 1e-9
# The least weight of a row, in those units, that the equations can resolve.
_FAINTEST = 1e-12


@dataclass(frozen=True)
class Solution:
    beta: Floats
    effects: list[Floats]  # of the levels of each random term
    family: LatentFamily  # with its shape

    def toward(self, other: "Solution", length: float) -> "Solution":
        def between(old: Floats, new: Floats) -> Floats:
            return old + length * (new - old)

        family = self.family.with_shape(between(self.family.shape, other.family.shape))
        return Solution(between(self.beta, other.beta), list(map(between, self.effects, other.effects)), family)


@dataclass(frozen=True)
class Linearization:
    """About one solution. Its `problem` has z less that solution's fixed effects, and less `change`."""

    at: Solution
    found: Derivatives  # with the ridge
    problem: Problem
    change: Floats
    unit: float


@dataclass(frozen=True)
class Step:
    """The linearization, fitted at given variances."""

    about: Linearization
    point: Point

    @cached_property
    def _fit_of_g(self) -> tuple[Floats, Floats, list[Floats], Floats]:
        """G, in units; and the coefficients, effects and residuals of the same fit to its columns."""
        point, problem, about = self.point, self.about.problem, self.about
        assert problem.weights is not None
        weighted, matrix, random = about.found.across * about.unit, problem.fixed.matrix, problem.random
        solved = point.v.solve_rows(weighted) if random.parts else []
        products = problem.white.T @ matrix.transposed_times(weighted)
        for ratio, own, b in zip(point.ratios, problem.totals, solved, strict=True):
            products -= ratio * own[:, :-1].T @ b
        beta = point.phi @ products
        effects = [ratio * (b - of_x @ beta) for ratio, b, of_x in zip(point.ratios, solved, point.b, strict=True)]
        g, beta = weighted / problem.weights[:, None], problem.white @ beta
        fitted = sum((each[part.codes] for each, part in zip(effects, random.parts, strict=True)), matrix.times(beta))
        return g, beta, effects, fitted

    @cached_property
    def shape_information(self) -> Floats:
        """Once the coefficients and effects have been allowed to follow the shape."""
        return self.about.found.shape_information - self.about.unit * self.about.found.across.T @ self._fit_of_g[3]

    @property
    def covariance(self) -> Floats:
        """Of the coefficients, were the shape known."""
        white = self.about.problem.white * self.about.unit
        return white @ self.point.phi @ white.T

    @property
    def from_shape(self) -> Floats:
        """What estimating the shape adds to that."""
        if not len(self.about.at.family.shape):
            return np.zeros_like(self.covariance)
        slopes = self._fit_of_g[1] * self.about.unit
        return slopes @ np.linalg.solve(self.shape_information, slopes.T)

    def solution(self, with_shape: bool, pull: float = 0.0, least_information: float = 0.0) -> Solution:
        """`pull` is added to the shape's score."""
        about, point, at = self.about, self.point, self.about.at
        beta, effects = about.change + about.problem.white @ point.beta, list(map(np.multiply, point.ratios, point.u))
        if not (with_shape and len(at.family.shape)):
            return Solution(at.beta + about.unit * beta, [about.unit * each for each in effects], at.family)
        g, slopes, through, _ = self._fit_of_g
        found, weights = about.found, about.problem.weights
        score = found.shape_scores.sum(axis=0) + pull + g.T @ (weights * point.residuals - about.unit * found.score)
        information = (
            np.maximum(self.shape_information, least_information) if least_information else self.shape_information
        )
        step = np.linalg.solve(information, score)
        effects = [about.unit * (each - more @ step) for each, more in zip(effects, through, strict=True)]
        return Solution(
            at.beta + about.unit * (beta - slopes @ step), effects, at.family.with_shape(at.family.shape + step)
        )


@dataclass(frozen=True)
class Penalized:
    fixed: FixedPart
    random: RandomPart
    ratios: Floats  # of each term's variance to the square of `unit`
    unit: float
    y: Floats
    ridge: Floats  # for each row
    anchors: Floats

    def eta(self, at: Solution) -> Floats:
        effects = (effect[part.codes] for effect, part in zip(at.effects, self.random.parts, strict=True))
        return sum(effects, self.fixed.matrix.times(at.beta))

    def deviance(self, at: Solution) -> float:
        eta, terms = self.eta(at), zip(at.effects, self.ratios, strict=True)
        effects = sum(effect @ effect / ratio for effect, ratio in terms if ratio) / self.unit**2
        return float(self.ridge @ (eta - self.anchors) ** 2 + effects - 2 * at.family.log_likelihood(self.y, eta))

    def linearized(self, at: Solution, basis: Floats) -> Linearization:
        eta = self.eta(at)
        found = at.family.derivatives(self.y, eta)
        weights = np.maximum(found.weights + self.ridge, _FAINTEST / self.unit**2)
        found = found._replace(score=found.score - self.ridge * (eta - self.anchors), weights=weights)
        working = (eta + found.score / weights - self.fixed.matrix.times(at.beta)) / self.unit
        problem, change = weighted_problem(self.fixed, basis, self.random, working, weights * self.unit**2, PURE_CHANCE)
        return Linearization(at, found, problem, change, self.unit)

    def step(self, at: Solution, basis: Floats) -> Step:
        about = self.linearized(at, basis)
        return Step(about, Point(about.problem, self.ratios))

    def longest(self, at: Solution, target: Solution) -> float:
        """The share of a step that is safe to take."""
        size = np.abs(self.eta(target) - self.eta(at)).max() / at.family.sd
        return float(LONGEST_STEP / max(size, LONGEST_STEP))

    def minimum(self, at: Solution, basis: Floats) -> tuple[Solution, float]:
        """With its deviance. The coefficients move only along the columns of `basis`, and a scale is held."""
        deviance = self.deviance(at)
        for _ in range(_MOST_STEPS):
            target = self.step(at, basis).solution(not at.family.has_scale)
            length = self.longest(at, target)
            for halvings in range(_MOST_HALVINGS):
                trial = at.toward(target, length / 2**halvings)
                if (lower := self.deviance(trial)) <= deviance + _SETTLED:
                    break
            if not lower < deviance - _SETTLED:
                return (trial, lower) if lower < deviance else (at, deviance)
            at, deviance = trial, lower
        return at, deviance

    def fainter(self, times: float) -> "Penalized":
        return replace(self, ridge=self.ridge / times)
