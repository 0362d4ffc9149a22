"""Counts and proportions, with unadjusted Wald tests on the df that the design gives."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.layout import Layout
from hasse.errors import Note, info, warning
from hasse.families.linked import LinkedFamily
from hasse.fitting.anatomy.actual_skeleton import survey
from hasse.fitting.anatomy.term_strata import Hypotheses
from hasse.fitting.estimates import Estimates, FTest
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized.iteration import ExactFitError, Linearized, iterate
from hasse.fitting.generalized.separation import described, separated_rows
from hasse.fitting.generalized.weakness import weakness_notes
from hasse.fitting.methods import PSEUDO_LIKELIHOOD
from hasse.fitting.mixed.base import MixedModel
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.predictions import Predictions
from hasse.fitting.newton import INDEFINITE, conditioning, inverse
from hasse.fitting.repeated.working import Components
from hasse.fitting.result import Options, Residuals, Result, Tallies, anova_row, constant_note, ready, variance_rows
from hasse.fitting.rows import AnovaRow, Label, VarianceRow, Weights
from hasse.phrases import listing
from hasse.structure.remarks import no_replication


@dataclass(frozen=True)
class Error:
    """What the design tests a term against."""

    denominator: Weights | None
    df: float  # NaN for a combination of several mean squares, or for none
    lacking: tuple[str, ...]


class PseudoLikelihood(MixedModel):
    def __init__(self, layout: Layout, family: LinkedFamily, options: Options) -> None:
        super().__init__(layout, options)
        self.family, self.known = family, family.single_trials
        terms = (term for term in layout.terms.random[:-1] if term.name not in self.unknown)
        self.random = RandomPart({term.name: layout.part(term) for term in terms})

    @cached_property
    def errors(self) -> dict[str, Error]:
        return self._errors_in(self.layout)

    def _errors_in(self, layout: Layout) -> dict[str, Error]:
        lines = survey(layout, fixed=self.fixed if layout is self.layout else None).by_name
        found = {}
        for name in self.fixed.tested:
            line, stratum = lines.get(name), lines[self.hypotheses.strata[name]]
            if line and not line.term.random and (line.denominator or line.lacking):
                found[name] = Error(line.denominator, line.den_df or np.nan, line.lacking)
            else:
                error = stratum.term.name
                found[name] = Error({error: 1}, stratum.df or np.nan, () if stratum.df else (error,))
        return found

    def labels(self) -> list[Label]:
        return [label | {"denominator": self.errors[label["term"]].denominator} for label in super().labels()]

    def fit(self, y: Floats) -> Result:
        separated, eta = separated_rows(self.fixed, self.family, y)
        fixed = self.fixed
        if separated.all() and np.ptp(self.family.sides(y)) == 0:
            return self._failed(y, separated, constant_note())
        if separated.any():
            why = described(fixed, self.family, y, separated)
            if separated.all():
                return self._failed(y, separated, _separation_note(why, "So there are no estimates and no tests."))
            fixed = fixed.without(separated, why)
        if np.count_nonzero(~separated) <= fixed.rank:
            return self._failed(y, separated, no_replication(self.layout.terms, list(self.hypotheses.df), self.error))
        try:
            found = iterate(fixed, self.random, self.family, y, eta, separated, self.known)
        except ExactFitError:
            return self._failed(y, separated, self.zero_error())
        if found is None or (spread := self._spread(found)) is None:
            message = (
                "The pseudo-likelihood fit did not converge, so there are no tests. That is common when most units "
                "have no events, or few rows each. Add up the rows of each experimental unit, and analyse those totals."
            )
            return self._failed(y, separated, warning("not-converged", message))
        hypotheses, errors = self.hypotheses, self.errors
        if separated.any():
            hypotheses = Hypotheses(fixed, self.options.ss, self.hypotheses.placed)
            errors = self._errors_in(self.layout.among(~separated))
        estimates = self._estimates(fixed, found, spread, errors)
        anova, notes = self._tests(estimates, hypotheses, errors)
        if separated.any():
            notes.append(_separation_note(why, self._consequence(anova)))
        variances = self._variances(found, spread)
        if zero := [row["term"] for row in variances if row["estimate"] == 0]:
            notes.append(self.zero_note(zero))
        point = found.point
        expected = np.where(separated, self.family.plain(y), self.family.expected(found.eta))
        tallies = Tallies(y, expected, found.working, separated, point.variance)
        weak = weakness_notes(self.layout, self.family, y, ~separated)
        notes = [*self.hypotheses.notes, *notes, *weak, self.scale_note()]
        make = ready(estimates), partial(self._residuals, found)
        result = Result(self.layout, self.family.rough(y), PSEUDO_LIKELIHOOD, anova, variances, notes, *make)
        known = {row["term"]: row["estimate"] or 0.0 for row in variances} | {self.error: point.variance}
        working = Components(self.layout, known, point.problem.weights)
        return replace(result, predictor=Predictions(point, 1.0), working=working, tallies=tallies)

    def zero_note(self, names: list[str], advice: str = "") -> Note:
        message = f"The variance of {listing(names)} is estimated at its bound, zero. The tests keep the design's df."
        return replace(super().zero_note(names), message=message)

    def scale_note(self) -> Note:
        dispersion = f"The dispersion stands for the variation of {self.error}; 1 is that of pure chance."
        if self.known:
            dispersion = "Each row is one trial, so the dispersion is 1."
        return info("pseudo-likelihood", f"Effects and variances are on the {self.family.link} scale. {dispersion}")

    def _failed(self, y: Floats, separated: Bools, note: Note) -> Result:
        result, nothing = self.failed(self.family.rough(y), note), np.full(len(y), np.nan)
        tallies = Tallies(y, nothing, nothing, separated, None)
        return replace(result, method=PSEUDO_LIKELIHOOD, variances=result.variances[:-1], tallies=tallies)

    def _spread(self, found: Linearized) -> Floats | None:
        """The covariance of the estimated variances, along V and each random term; None if they are tangled."""
        free = slice(int(self.known), None)
        spread, information = np.zeros_like(found.point.expected), found.point.expected[free, free]
        if information.size and conditioning(information) < INDEFINITE:
            return None
        spread[free, free] = inverse(information)
        return spread

    def _estimates(self, fixed: FixedPart, found: Linearized, spread: Floats, errors: dict[str, Error]) -> Estimates:
        point = found.point
        white = point.problem.white * np.sqrt(point.variance)
        slopes = white @ np.concatenate([point.phi[None], point.phi @ point.first_products @ point.phi]) @ white.T
        df = np.full(fixed.width, np.nan)
        for name, error in errors.items():
            df[fixed.columns[name]] = error.df
        groups = [(float(value), df == value) for value in np.unique(df[~np.isnan(df)])]
        groups += [(np.nan, np.isnan(df)), (float(point.problem.df), np.zeros(fixed.width, dtype=bool))]
        unknown = dict(self.unknown)
        for name, error in errors.items():
            for lacking in error.lacking:
                own = np.diag(np.isin(np.arange(fixed.width), fixed.columns[name]).astype(float))
                unknown[lacking] = unknown.get(lacking, 0) + own
        return Estimates(fixed, found.beta, slopes[0], slopes[0], slopes, spread, unknown, design_df=tuple(groups))

    def _tests(
        self, estimates: Estimates, hypotheses: Hypotheses, errors: dict[str, Error]
    ) -> tuple[list[AnovaRow], list[Note]]:
        anova: list[AnovaRow] = []
        untested: dict[str, list[str]] = {}
        for label in self.labels():
            name, test = label["term"], FTest(label["df"])
            if (rows := hypotheses.rows.get(name)) is not None:
                # Whatever other columns its hypothesis touches, a term is tested on its own df.
                own = (errors[name].df, np.ones(len(estimates.beta), dtype=bool)), estimates.design_df[-1]
                test = replace(estimates, design_df=own).test(rows)
                for error in estimates.lacking(rows)[-1:]:
                    untested.setdefault(error, []).append(name)
            anova.append({**anova_row(label, {}), "df": test.df, **test.cells()})
        return anova, [no_replication(self.layout.terms, names, error) for error, names in untested.items()]

    def _consequence(self, anova: list[AnovaRow]) -> str:
        fewer = [row["term"] for row in anova if row["p"] is not None and row["df"] < self.hypotheses.df[row["term"]]]
        none = [row["term"] for row in anova if row["p"] is None]
        sentences = ["Those rows were left out, and their means and comparisons are blank."]
        if fewer:
            sentences.append(f"The test of {listing(fewer)} is among the other groups only.")
        if none:
            sentences.append(f"There is no test of {listing(none)}.")
        return " ".join(sentences)

    def _variances(self, found: Linearized, spread: Floats) -> list[VarianceRow]:
        point, estimates = found.point, {}
        for k, (name, ratio) in enumerate(zip(self.random.names, point.ratios, strict=True), 1):
            # A variance moves with V itself, and along its own term.
            variance = ratio**2 * spread[0, 0] + 2 * ratio * spread[0, k] + spread[k, k] if ratio else 0.0
            estimates[name] = float(ratio * point.variance), float(variance * point.variance**2)
        above = self.layout.terms.random[:-1]
        return variance_rows({term.name: estimates.get(term.name, (None, None)) for term in above}, shares=False)

    def _residuals(self, found: Linearized) -> dict[str, Residuals]:
        """On the link scale. The finest are also given as Pearson's, over the root of the dispersion."""
        point, weights = found.point, found.point.problem.weights
        assert weights is not None
        residuals = {}
        for name, part, ratio, u in zip(self.random.names, self.random.parts, point.ratios, point.u, strict=True):
            residuals[name] = Residuals((ratio * u)[part.codes], (part.means(found.eta) - ratio * u)[part.codes])
        left = np.where(weights > 0, point.residuals, 0)
        pearson = left * np.sqrt(weights / point.variance)
        share = np.where(weights > 0, pearson @ pearson / np.count_nonzero(weights), 0)
        residuals[self.error] = Residuals(left, np.where(weights > 0, found.eta, np.nan), share, pearson)
        return {term.name: residuals[term.name] for term in self.layout.terms.random if term.name in residuals}


def _separation_note(why: str, consequence: str) -> Note:
    message = (
        f"{why} Such a mean has no finite estimate on this scale, and a Wald test of it would give a p-value near 1. "
        f"{consequence} That does not mean that there is no effect: report the counts themselves."
    )
    return warning("separation", message)
