"""Scores and censored values, with tests by deviance on at most the df that the design gives.

Write eta for a row's fixed and random effects together, and s for the errors' standard deviation: sigma for censored
values, and pi / sqrt(3) for scores. The chance of a grade above cut c is expit(eta - c), and the cuts average 0. An
exact value has the normal density, and a bound the normal chance beyond it.

The deviance is that of `penalized.py`. Its ridge acts on bounds, anchored at the bound, and on the two end grades,
anchored at 0. For n rows and p coefficients it is p / (n (5.5 s)^2). The variances v_k are REML's on the linearized
model, whose weights are the rows' observed information plus any ridge. With r the number of coefficients that the exact
values can estimate, sigma solves

    d log L / d log sigma + r + sum of v_k tr(Z_k' P Z_k) = 0

Standard errors come from the deviance's curvature in the coefficients, the effects, and the cuts or log sigma. With the
variances and sigma held, F is the rise in deviance for each df. In the second fit of `marginal.py`, the cuts are held
too for a term that is tested against a unit above the finest. With repeated measures, a test is weakened wherever the
units' own residuals show a larger error than the model has.

With bounds, an error of the finest unit has at most d / e^2 df, and at most 3d. Here d is the number of exact values
less r, and e is their share in the variance of the estimate, by weighted least squares. So controls below the limit add
df to their own comparisons, and none to those of other groups.
"""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.layout import Layout
from hasse.errors import Note, warning
from hasse.families.latent import LatentFamily
from hasse.families.linked import LinkedFamily
from hasse.fitting.anatomy.design_errors import Error
from hasse.fitting.error_df import DesignDf
from hasse.fitting.estimates import Estimates
from hasse.fitting.generalized.iteration import ExactFitError
from hasse.fitting.generalized.model import PseudoLikelihood
from hasse.fitting.generalized.variances import Variances, variances_of
from hasse.fitting.latent.bounded_df import bounded_df
from hasse.fitting.latent.iteration import iterate
from hasse.fitting.latent.penalized import LatentDeviance, Step
from hasse.fitting.latent.profile import Profile
from hasse.fitting.latent.remarks import latent_notes
from hasse.fitting.methods import PENALIZED_LIKELIHOOD
from hasse.fitting.mixed.predictions import Predictions
from hasse.fitting.repeated.working import Components
from hasse.fitting.result import OnLink, Options, Residuals, Result, constant_note, ready, variance_rows


class PenalizedLikelihood(PseudoLikelihood):
    method = PENALIZED_LIKELIHOOD
    family: LatentFamily

    def __init__(self, layout: Layout, family: LinkedFamily, options: Options, second: bool = False) -> None:
        """Build the model. `second` marks the fit without some interactions that `marginal.py` makes."""
        super().__init__(layout, family, options)
        self.second = second

    def fit(self, y: Floats) -> Result:
        family, nowhere = self.family, np.zeros(len(y), dtype=bool)
        if np.ptp(family.starting_eta(y)) == 0 and np.ptp(family.sides(y)) == 0:
            return self._failed(y, nowhere, constant_note())
        if self.layout.n <= self.fixed.rank:
            return self._failed(y, nowhere, self.no_residual())
        if (df := self._residual_df(y)) < 1:
            return self._failed(y, nowhere, _too_few_exact())
        try:
            fit = iterate(self.fixed, self.random, family, y)
            if fit is None or not (variances := variances_of(fit[1].point, fit[0].unit, family.has_scale)):
                return self._failed(y, nowhere, _not_converged())
            return self._fitted(y, *fit, variances, df)
        except ExactFitError:
            return self._failed(y, nowhere, self.zero_error())
        except np.linalg.LinAlgError:
            return self._failed(y, nowhere, _not_converged())

    def _residual_df(self, y: Floats) -> int:
        """Return the residual df. Where there is a scale, only the exact values count."""
        bounds = self.family.sides(y) != 0 if self.family.has_scale else np.zeros(len(y), dtype=bool)
        if bounds.all():
            return 0
        return int(np.sum(~bounds)) - (self.fixed.without(bounds) if bounds.any() else self.fixed).rank

    def _bounded_df(self, y: Floats, weights: Floats, df: int) -> DesignDf:
        """Return the rule for the error df, given the `df` that the exact values leave."""
        design = self.error_df(self.errors, most := self.layout.n - self.fixed.rank)
        if df == most:
            return design
        of_exact = self.error_df(self._errors_with(df), df)
        return bounded_df(design, of_exact, self.fixed, weights, self.family.sides(y) == 0)

    def _errors_with(self, df: int) -> dict[str, Error]:
        """Return each term's error, with no more df than the exact values leave."""

        def capped(error: Error) -> Error:
            if self.error not in (error.denominator or ()):
                return error
            exact, fewest = error.df.exact and min(error.df.exact, df), min(error.df.fewest, df)
            return replace(error, df=error.df._replace(exact=exact, fewest=fewest))

        return {name: capped(error) for name, error in self.errors.items()}

    def _coarse(self) -> Bools:
        """Mark, in a second fit, the coefficients that are tested against a unit above the finest.

        The cuts set the scale of that unit's variance. Were they free, a test could enlarge the variance that it holds.
        """
        coarse = np.zeros(self.fixed.width, dtype=bool)
        for error in self.errors.values() if self.second else ():
            coarse[error.df.columns] = self.error not in (error.denominator or (self.error,))
        return coarse

    def _fitted(self, y: Floats, fit: LatentDeviance, step: Step, variances: Variances, df: int) -> Result:
        at, point, unit, profile = step.about.at, step.point, fit.unit, Profile(fit, step, self._coarse())
        family, eta, white = at.family, fit.eta(at), step.about.equations.white * unit
        error_df = self._bounded_df(y, step.about.derivatives.weights, df)
        derivatives = white @ point.phi_derivatives @ white.T
        estimates = Estimates(
            self.fixed, at.beta, profile.covariance, step.covariance, derivatives, variances.w, self._unknown(),
            error_df, separation=profile if fit.ridge.any() else None,
        )  # fmt: skip
        anova, notes, _ = self.tests(estimates)
        listed = {term.name: variances.with_error(term.name) for term in self.layout.terms.random[:-1]}
        notes += self.zero_notes([name for name, (value, _) in listed.items() if value == 0])
        if family.has_scale:
            listed[self.error] = unit**2, variances.w[0, 0] * unit**4
        layout = copy(self.layout)
        layout.family = family
        notes = [*notes, *latent_notes(layout, family, y, profile.separated)]
        weights = step.about.derivatives.weights
        working, separated = eta + step.about.derivatives.score / weights, profile.separated & (family.sides(y) != 0)
        dispersions = family.weights(eta) / weights
        known = {name: value or 0.0 for name, (value, _) in listed.items()} | {self.error: unit**2}
        evened = self._evened(weights, separated) * unit**2
        return Result(
            layout, family.starting_eta(y), self.method, anova, variance_rows(listed, shares=family.has_scale), notes,
            ready(estimates), partial(self._latent_residuals, step, eta, separated),
            predictor=Predictions(point, unit), working=Components(self.layout, known, evened),
            on_link=OnLink(y, family.expected(eta), working, separated, None, dispersions),
        )  # fmt: skip

    def _evened(self, weights: Floats, separated: Bools) -> Floats:
        """Return the weights, shared equally among the separated rows of each cell.

        Otherwise one unit has it all, and a sandwich has 1 df.
        """
        cells = self.layout.of(frozenset().union(*(term.factors for term in self.layout.terms.fixed)))
        means = cells.sums(weights * separated) / np.maximum(cells.sums(separated * 1.0), 1)
        return np.where(separated, means[cells.codes], weights)

    def _latent_residuals(self, step: Step, eta: Floats, separated: Bools) -> dict[str, Residuals]:
        """Return each stratum's residuals.

        The finest are the mean errors of the hidden measurement, given what was seen.
        """
        about = step.about
        left = np.where(separated, 0, about.derivatives.score * about.unit**2)
        share = np.where(separated, 0, np.mean(left**2) / about.unit**2)
        finest = Residuals(left, np.where(separated, np.nan, eta), share, left / about.unit)
        return self.by_stratum(self.random, about.at.effects, eta, finest)


def _too_few_exact() -> Note:
    message = (
        "Too few values are exact to measure their spread, so there are no tests. Analyse whether each was beyond the "
        "limit, or had the event, as a `proportion`. That needs one limit for all, or one time to which all were "
        "followed."
    )
    return warning("no-replication", message)


def _not_converged() -> Note:
    message = (
        "The fit did not converge, so there are no tests. That is common when the rows of each unit all agree. Give "
        "one value for each experimental unit."
    )
    return warning("not-converged", message)
