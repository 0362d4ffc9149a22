"""The coefficients, unit effects and shape that maximize the penalized likelihood, at known variances.

    deviance = -2 log L(eta, psi) + sum of b'b / variance over the random terms + sum of ridge (eta - anchor)^2

Here eta is the linear predictor, b are a term's effects, and psi is the shape: the cuts between grades (McCullagh 1980)
or the log of the scale of censored values (Tobin 1958). The ridge acts only on rows that are open on one side, such as
the lowest grade. It draws each faintly toward an anchor that the family gives, which keeps the estimates finite where
groups are separated.

The family gives each row's score for eta, its weight (the information on eta), and `across` (the information between
eta and psi). Newton's step is then a weighted mixed-model fit (Breslow and Clayton 1993) of the working response z,
with the columns of G as further covariates for psi:

    z = eta + score / weight       G = across / weight

`Step` fits z and G apart. The step in psi is its score over its information, once the coefficients and effects have
been allowed for. Those are then the fit to z, less the fit to G times that step.

The linear algebra is done in units of `unit`, the standard deviation of the hidden measurement about eta.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hasse.arrays import Floats
from hasse.families.latent import Derivatives, LatentFamily
from hasse.fitting.generalized.iteration import PURE_CHANCE, weighted_equations
from hasse.fitting.generalized.penalized import Penalized, Solution
from hasse.fitting.mixed.likelihood import MixedEquations, Point

# The least weight of a row, in those units, that the equations can resolve.
_FAINTEST = 1e-12


@dataclass(frozen=True)
class Shaped(Solution):
    family: LatentFamily  # with its shape

    def toward(self, other: Self, length: float) -> Self:
        shape = self.family.shape + length * (other.family.shape - self.family.shape)
        return replace(super().toward(other, length), family=self.family.with_shape(shape))


@dataclass(frozen=True)
class Linearization:
    """The weighted linear model about one solution.

    Its `equations` have z less that solution's fixed effects, and less `change`.
    """

    at: Shaped
    derivatives: Derivatives  # with the ridge
    equations: MixedEquations
    change: Floats
    unit: float


@dataclass(frozen=True)
class Step:
    """The linearization, fitted at given variances."""

    about: Linearization
    point: Point

    @cached_property
    def _fit_of_g(self) -> tuple[Floats, list[Floats], Floats]:
        """The coefficients, effects and fitted values of the same fit to the columns of G, in units of `unit`."""
        return self.point.fit_to(self.about.derivatives.across * self.about.unit)

    @cached_property
    def shape_information(self) -> Floats:
        """The information on the shape, once the coefficients and effects have been allowed to follow it."""
        return (
            self.about.derivatives.shape_information
            - self.about.unit * self.about.derivatives.across.T @ self._fit_of_g[2]
        )

    @property
    def covariance(self) -> Floats:
        """The covariance of the coefficients, treating the shape parameters as known."""
        white = self.about.equations.white * self.about.unit
        return white @ self.point.phi @ white.T

    @property
    def from_shape(self) -> Floats:
        """The part that estimating the shape adds to the covariance of the coefficients."""
        if not len(self.about.at.family.shape):
            return np.zeros_like(self.covariance)
        slopes = self._fit_of_g[0] * self.about.unit
        return slopes @ np.linalg.solve(self.shape_information, slopes.T)

    def solution(self, with_shape: bool, pull: float = 0.0, least_information: float = 0.0) -> Shaped:
        """Return where Newton's step leads, with the shape moving too if `with_shape`.

        `pull` is added to the shape's score, and its information is taken as at least `least_information`.
        """
        about, point, at = self.about, self.point, self.about.at
        beta, effects = about.change + about.equations.white @ point.beta, point.effects
        if not (with_shape and len(at.family.shape)):
            return Shaped(at.beta + about.unit * beta, [about.unit * each for each in effects], at.family)
        (slopes, through, _), derivatives, weights = self._fit_of_g, about.derivatives, about.equations.weights
        assert weights is not None
        g = derivatives.across * about.unit / weights[:, None]
        score = (
            derivatives.shape_scores.sum(axis=0)
            + pull
            + g.T @ (weights * point.residuals - about.unit * derivatives.score)
        )
        information = (
            np.maximum(self.shape_information, least_information) if least_information else self.shape_information
        )
        step = np.linalg.solve(information, score)
        effects = [about.unit * (each - more @ step) for each, more in zip(effects, through, strict=True)]
        return Shaped(
            at.beta + about.unit * (beta - slopes @ step), effects, at.family.with_shape(at.family.shape + step)
        )


@dataclass(frozen=True)
class LatentDeviance(Penalized[Shaped]):
    ratios: Floats  # of each term's variance to the square of `unit`
    ridge: Floats  # for each row
    anchors: Floats
    holds_cuts: bool = False

    def judged(self, at: Shaped, origin: Shaped) -> Shaped:
        eta, terms = self.eta(at), zip(at.effects, self.ratios, strict=True)
        effects = sum(effect @ effect / ratio for effect, ratio in terms if ratio) / self.unit**2
        penalty = self.ridge @ (eta - self.anchors) ** 2 + effects
        return replace(at, deviance=float(penalty - 2 * at.family.log_likelihood(self.y, eta)))

    def linearized(self, at: Shaped, basis: Floats) -> Linearization:
        eta = self.eta(at)
        derivatives = at.family.derivatives(self.y, eta)
        weights = np.maximum(derivatives.weights + self.ridge, _FAINTEST / self.unit**2)
        derivatives = derivatives._replace(score=derivatives.score - self.ridge * (eta - self.anchors), weights=weights)
        working = (eta + derivatives.score / weights - self.fixed.matrix.times(at.beta)) / self.unit
        equations, change = weighted_equations(
            self.fixed, basis, self.random, working, weights * self.unit**2, PURE_CHANCE
        )
        return Linearization(at, derivatives, equations, change, self.unit)

    def target(self, at: Shaped, basis: Floats) -> Shaped:
        """Return where Newton's step leads. Cuts move too unless they are held, but a scale never does."""
        about = self.linearized(at, basis)
        return Step(about, Point(about.equations, self.ratios)).solution(not (at.family.has_scale or self.holds_cuts))
