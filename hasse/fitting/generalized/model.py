"""Counts and proportions, with unadjusted Wald tests on at most the df that the design gives.

The df are Satterthwaite's. For them, the share of kappa in a typical row's variance has a prior standard deviation of
1, since it cannot leave 0 to 1. Without kappa, a term with a single error has just the design's df.
"""

from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Self, cast

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.layout import Layout
from hasse.data.partition import Partition
from hasse.errors import Note, info, warning
from hasse.families.linked import LinkedFamily
from hasse.fitting.anatomy.design_errors import Error, design_errors
from hasse.fitting.error_df import DesignDf, SatterthwaiteUpToDesign
from hasse.fitting.estimates import Estimates, FTest
from hasse.fitting.generalized import iteration
from hasse.fitting.generalized.iteration import ExactFitError, Linearized
from hasse.fitting.generalized.profile import Profile
from hasse.fitting.generalized.separated import Separated
from hasse.fitting.generalized.separation import separated_rows
from hasse.fitting.generalized.solutions import is_wide, solve
from hasse.fitting.generalized.variances import Variances, variances_of
from hasse.fitting.generalized.weakness import regularity_notes, weakness_notes
from hasse.fitting.methods import PSEUDO_LIKELIHOOD
from hasse.fitting.mixed.base import MixedModel
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.predictions import Predictions
from hasse.fitting.repeated.working import Components
from hasse.fitting.result import OnLink, Options, Residuals, Result, constant_note, ready, variance_rows
from hasse.fitting.rows import Label
from hasse.phrases import listing

# The share of a lone dispersion that stays beside a variance of rows. At 0, the time course of shares in
# validation/response_rates.py rejects 13% of true nulls.
_KEPT = 0.5


class PseudoLikelihood(MixedModel):
    method = PSEUDO_LIKELIHOOD

    def __init__(self, layout: Layout, family: LinkedFamily, options: Options) -> None:
        super().__init__(layout, options)
        self.family, self.residual = family, iteration.CONSTANT_DISPERSION
        if family.single_trials:
            self.residual = iteration.PURE_CHANCE
        elif family.least_dispersion and not layout.spec.constant_dispersion:
            self.residual = replace(iteration.WITH_ROW_VARIANCE, least=family.least_dispersion)
        terms = (term for term in layout.terms.random[:-1] if term.name not in self.unknown)
        self.above = {term.name: layout.part(term) for term in terms}
        self.rows = {self.error: Partition.rows(layout.n)} if self.residual.beside_rows else {}
        self.random = RandomPart(self.rows | self.above)

    @cached_property
    def errors(self) -> dict[str, Error]:
        return design_errors(self.layout, self.fixed, self.hypotheses.strata)

    def error_df(self, errors: dict[str, Error], residual_df: float) -> DesignDf:
        rule = SatterthwaiteUpToDesign if self.residual.beside_rows else DesignDf
        return rule({name: error.df for name, error in errors.items()}, self.fixed.width, residual_df)

    def labels(self) -> list[Label]:
        return [label | {"denominator": self.errors[label["term"]].denominator} for label in super().labels()]

    def fit(self, y: Floats) -> Result:
        return (self._with_least_dispersion(y) if self.seeks_least_dispersion else self)._fit(y)

    @property
    def seeks_least_dispersion(self) -> bool:
        return bool(self.rows) and not self.family.counted

    def _with_least_dispersion(self, y: Floats) -> Self:
        """Return this model with a lower bound on its dispersion, from a fit that has no variance of rows.

        With no bound, the lowest values would weigh as much as any. Counts keep the dispersion of chance, but shares
        have none to keep.
        """
        alone, floored = copy(self), copy(self)
        alone.residual, alone.rows, alone.random = iteration.CONSTANT_DISPERSION, {}, RandomPart(self.above)
        on_link = alone._fit(y).on_link
        least = max(_KEPT * (on_link and on_link.dispersion or 0.0), self.family.least_dispersion)
        floored.residual = replace(self.residual, least=least)
        return floored

    def _fit(self, y: Floats) -> Result:
        separated, eta = separated_rows(self.fixed, self.family, y)
        if separated.all() and np.ptp(self.family.sides(y)) == 0:
            return self._failed(y, separated, constant_note())
        if self.layout.n <= self.fixed.rank:
            return self._failed(y, separated, self.no_residual())
        if separated.any():
            return self._fit_separated(y, separated, eta)
        try:
            fit, choices = solve(self.fixed, self.random, self.residual, self.family, y, eta, separated)
        except ExactFitError:
            return self._failed(
                y, separated, self.zero_error() if np.ptp(self.family.starting_eta(y)) else constant_note()
            )
        if fit is None or (variances := variances_of(fit.point)) is None:
            return self._failed(y, separated, _not_converged())
        result = self._result(y, separated, fit, variances, self.error_df(self.errors, fit.point.equations.df))
        return replace(result, notes=[*result.notes, *choices])

    def _fit_separated(self, y: Floats, separated: Bools, eta: Floats) -> Result:
        groups = Separated(self.fixed, self.family, y, separated)
        if (variances := groups.variances(self.rows, self.above, self.residual, eta)) is None:
            return self._failed(y, separated, _not_converged())
        fit, profile = groups.fit(self.rows | self.above, variances)
        errors = groups.errors(self.errors, self.hypotheses.strata)
        error_df = self.error_df(errors, max(groups.residual_df, 0) or fit.point.equations.df)
        result = self._result(y, separated, fit, variances, error_df, profile)
        return replace(result, notes=[*result.notes, *groups.notes(variances, self.random.names)])

    def _result(
        self, y: Floats, separated: Bools, fit: Linearized, variances: Variances, error_df: DesignDf,
        profile: Profile | None = None,
    ) -> Result:  # fmt: skip
        point, family = fit.point, self.family
        estimates = replace(self._estimates(fit, variances, error_df), separation=profile)
        anova, notes, _ = self.tests(estimates)
        listed = self.layout.terms.random if self.rows else self.layout.terms.random[:-1]
        rows = variance_rows({term.name: variances.with_error(term.name) for term in listed}, shares=False)
        notes += self.zero_notes([row["term"] for row in rows if row["estimate"] == 0])
        if self.rows and family.counted and not profile:
            notes += regularity_notes(self.error, point.squares, point.equations.df)
        notes = [*notes, *weakness_notes(self.layout, family, y, ~separated), self.scale_note()]
        expected = np.where(separated, family.plain(y), family.expected(fit.eta_above))
        dispersions = point.variance + fit.kappa * family.weights(fit.eta_above)
        wide = fit.about_rows or (self.layout.spec.quadratic_dispersion and bool(self.rows) and is_wide(fit))
        on_link = OnLink(y, expected, fit.working, separated, float(point.variance), dispersions, wide, fit.about_rows)
        make = ready(estimates), partial(self._residuals, fit, separated)
        result = Result(self.layout, family.starting_eta(y), PSEUDO_LIKELIHOOD, anova, rows, notes, *make)
        known = {term.name: variances.of(term.name) for term in self.layout.terms.random} | {self.error: point.variance}
        working = Components(self.layout, known, fit.weights)
        return replace(result, predictor=Predictions(point, 1.0), working=working, on_link=on_link)

    def zero_notes(self, names: list[str]) -> list[Note]:
        """Return any note on these variances of zero.

        The finest unit needs none, since the dispersion may hold all its variance.
        """
        if not (names := [name for name in names if name != self.error]):
            return []
        message = f"The variance of {listing(names)} is estimated at its bound, zero. The tests keep the design's df."
        return [replace(self.zero_note(names), message=message)]

    def scale_note(self) -> Note:
        dispersion = f"The dispersion stands for the variation of {self.error}"
        dispersion += "; 1 is that of pure chance." if self.family.counted else "."
        if self.residual.known:
            dispersion = "Each row is one trial, so the dispersion is 1."
        elif self.rows and self.family.counted:
            dispersion = f"With pure chance alone, {self.error} would have no variance and the dispersion would be 1."
        return info("pseudo-likelihood", f"Effects and variances are on the {self.family.link} scale. {dispersion}")

    def _failed(self, y: Floats, separated: Bools, note: Note) -> Result:
        result, nothing = self.failed(self.family.starting_eta(y), note), np.full(len(y), np.nan)
        variances = result.variances if self.rows else result.variances[:-1]
        on_link = OnLink(y, nothing, nothing, separated, None, nothing)
        return replace(result, method=self.method, variances=variances, on_link=on_link)

    def _estimates(self, fit: Linearized, variances: Variances, error_df: DesignDf) -> Estimates:
        point, fixed = fit.point, self.fixed
        white = point.equations.white * np.sqrt(point.variance)
        phi, derivatives = white @ point.phi @ white.T, white @ point.phi_derivatives @ white.T
        w = variances.w_for(point.equations.random.names)
        return Estimates(fixed, fit.beta, phi, phi, derivatives, w, self._unknown(), error_df)

    def _unknown(self) -> dict[str, Floats]:
        """Return `unknown`, and each error that has no df as a derivative that touches the terms it would test."""
        unknown = dict(self.unknown)
        for name, error in self.errors.items():
            for lacking in error.lacking:
                selector = np.diag(np.isin(np.arange(self.fixed.width), self.fixed.columns[name]).astype(float))
                unknown[lacking] = unknown.get(lacking, 0) + selector
        return unknown

    def test(self, estimates: Estimates, name: str) -> FTest:
        return super().test(replace(estimates, error_df=cast(DesignDf, estimates.error_df).for_term(name)), name)

    def _residuals(self, fit: Linearized, separated: Bools) -> dict[str, Residuals]:
        """Return each stratum's residuals on the link scale.

        The finest are also given as Pearson's, each over its own standard deviation.
        """
        point, eta = fit.point, fit.eta_above
        left = np.where(separated, 0, fit.working - eta)
        pearson = left * np.sqrt(fit.weights / point.variance)
        share = np.where(separated, 0, pearson @ pearson / max(np.count_nonzero(~separated), 1))
        finest = Residuals(left, np.where(separated, np.nan, eta), share, pearson)
        return self.by_stratum(point.equations.random, point.effects, eta, finest)


def _not_converged() -> Note:
    message = (
        "The pseudo-likelihood fit did not converge, so there are no tests. That is common when most units "
        "have no events, or few rows each. Add up the rows of each experimental unit, and analyse those totals. "
        "Add up the trials or exposures too; a count with neither needs its number of rows, as in `count(y per rows)`."
    )
    return warning("not-converged", message)
