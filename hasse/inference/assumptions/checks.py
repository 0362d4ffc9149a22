"""Warnings about significant results that depend on a doubtful assumption.

A warning needs both: data that lean against the assumption, and a result that is lost without it. Either alone
happens too often in sound data for anyone to go on reading the warnings.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

from hasse.errors import EVERY_CLAIM, Caveat, Note, info, warning
from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions import gross
from hasse.inference.assumptions.ceilings import ceiling_or_floor, crowded_percentages
from hasse.inference.assumptions.claims import (
    ALPHA,
    Claimed,
    Claims,
    any_significant,
    caveat_on,
    changed_claims,
    changes,
    claims_or_none,
    comparison_claims,
    contrast_claims,
    f_claim,
    lost_claims,
    significant,
)
from hasse.inference.assumptions.correlations import unequal_correlations
from hasse.inference.assumptions.count_spread import unequal_counts
from hasse.inference.assumptions.covariates import moved_covariate, unequal_slopes
from hasse.inference.assumptions.curve_limits import wrong_curve_limits
from hasse.inference.assumptions.doubt import Doubt, Fitted, Standing, TermTest
from hasse.inference.assumptions.dropouts import selective_dropouts
from hasse.inference.assumptions.log_scale import on_log_scale
from hasse.inference.assumptions.noisy_pairs import noisy_pairs
from hasse.inference.assumptions.pooling import differs_among_fixed_units, larger_unit, pooled_interaction
from hasse.inference.assumptions.scaled_controls import pooled_after_scaling
from hasse.inference.assumptions.small_ranks import inexact_ranks, unequal_spread_of_ranks
from hasse.inference.assumptions.unit_slopes import pooled_contrasts, pooled_slopes
from hasse.inference.assumptions.variances import unequal_variances
from hasse.inference.assumptions.wide_counts import wide_counts
from hasse.inference.compare import Comparisons, compare
from hasse.inference.contrasts import planned_contrasts
from hasse.inference.means import Means, marginal_means
from hasse.inference.reaching import where_reached
from hasse.inference.request import Request, View
from hasse.inference.rows import ContrastRow
from hasse.inference.survival.shape import shape_notes
from hasse.phrases import as_name, listing
from hasse.remedies import write
from hasse.structure.terms import Term

Ask = Callable[[Analysis], tuple[list[ContrastRow], list[Note]]]
_CHECKS = (
    larger_unit,
    wrong_curve_limits,
    ceiling_or_floor,
    crowded_percentages,
    inexact_ranks,
    unequal_spread_of_ranks,
    pooled_interaction,
    differs_among_fixed_units,
    unequal_correlations,
    unequal_variances,
    wide_counts,
    unequal_counts,
    unequal_slopes,
    moved_covariate,
)
# Log-rank tests assume nothing of the times' spread, so only the checks of the design bear on them.
_OF_HAZARDS = (larger_unit, pooled_interaction, differs_among_fixed_units, moved_covariate)
_STANDING = (selective_dropouts, pooled_after_scaling)
# These doubt the same errors from several sides, so a result is blamed on the first of them only.
_OVERLAPPING = ("pooled-interaction", "sphericity", "equal-variances")


class Checks:
    """The checks of one analysis. Each is run only when it is needed, and only once."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.fitted = analysis, Fitted(analysis)
        self.treatments = [term for term in self.fitted.layout.terms.fixed if term.kind == "treatment"]
        self._doubts: dict[tuple[str, bool, bool], list[Doubt]] = {}
        self._refits: dict[str | tuple[str, str, str], Analysis | None] = {}

    @cached_property
    def outliers(self) -> list[gross.Gross]:
        return gross.gross_outliers(self.analysis)

    @cached_property
    def cleaned(self) -> Analysis | None:
        """The analysis without its gross outliers. It is None if there are none, or if that has no fit."""
        return gross.without(self.analysis, self.outliers) if self.outliers else None

    def outlier_notes(self, claims: Claimed | None = None, alpha: float = ALPHA) -> list[Note]:
        """Warn of outliers, with the conclusions that change without them. By default these are the F-table's."""
        if not self.outliers:
            return []
        if not self.cleaned:
            return [gross.outlier_note(self.analysis, self.outliers, "")]
        same = "the same results" if claims else "the same overall tests"
        claims, them = claims or self._table_claims, "them" if self.outliers[1:] else "it"
        ours, others = claims(self.analysis), claims_or_none(claims, self.cleaned)
        changed = changes(names := changed_claims(ours, others, alpha), ours, others)
        consequence = f"Without {them}, {changed or f'{same} are significant, but estimates differ'}."
        cause, those = ("Some values lie", "those values") if self.outliers[1:] else ("One value lies", "that value")
        caveat = caveat_on(names, f"{cause} far from the rest.", f"Without {those}", ours, others, alpha)
        return [replace(gross.outlier_note(self.analysis, self.outliers, consequence), caveat=caveat)]

    @cached_property
    def _logs(self) -> Analysis | None:
        return None if self.outliers else on_log_scale(self.fitted)

    def _scale_notes(self, claims: Claimed, alpha: float = ALPHA) -> list[Note]:
        """Warn if logs would suit better, whatever the result, since the wrong scale can lose an effect or make one."""
        if not self._logs:
            return []
        ours, others = claims(self.analysis), claims_or_none(claims, self._logs)
        if not (names := changed_claims(ours, others, alpha)):
            return []
        column = self.analysis.response.column
        cause = f"Large values of {column} vary more than small ones, so their logs suit the analysis better."
        message = f"{cause} On the log scale, {changes(names, ours, others)}."
        advice = " For that analysis, " + write(f"response log({as_name(column)})") + "."
        return [
            warning(
                "box-cox", message + advice, caveat=caveat_on(names, cause, "On the log scale", ours, others, alpha)
            )
        ]

    @cached_property
    def _standing(self) -> list[Standing]:
        return [
            flaw for check in _STANDING if not self.analysis.result.method.of_hazards and (flaw := check(self.fitted))
        ]

    @property
    def doubted_times(self) -> list[dict[str, str]]:
        """The times at which a warning says that differences may be biased."""
        return [time for flaw in self._standing for time in flaw.worst_at]

    @cached_property
    def standing_notes(self) -> list[Note]:
        """Warn of flaws that bear on every result, with what their other analysis makes of the F-table."""
        notes, ours = [], self._table_claims(self.analysis) if self._standing else {}
        for flaw in (flaw for flaw in self._standing if any_significant(ours) or not flaw.only_if_significant):
            text, caveat = flaw.finding, Caveat(flaw.finding, fatal=flaw.overturns)
            if result := flaw.refit():
                others = claims_or_none(self._table_claims, replace(self.analysis, result=result))
                changed = changed_claims(ours, others, ALPHA)
                caveat = caveat_on([EVERY_CLAIM], flaw.finding, flaw.instead, ours, others, ALPHA)
                text += f" {flaw.instead}, {changes(changed, ours, others) or 'the same effects are significant'}."
            notes.append(warning(flaw.code, f"{text} " + flaw.advice, caveat=caveat))
        return notes

    def _table_claims(self, analysis: Analysis) -> Claims:
        names = [*(term.name for term in self.treatments), *self.fitted.whole.covariates, *self.fitted.whole.slopes]
        tests = {name: p for name in names for p in f_claim(analysis, name).values()}
        return tests | contrast_claims(planned_contrasts(analysis)[0])

    def table_notes(self, contrasts: Sequence[ContrastRow] = ()) -> list[Note]:
        """Return the warnings on the F-tests, and on the design file's contrasts if their rows are given."""
        notes = [*self.outlier_notes(), *self._scale_notes(self._table_claims), *self._interaction_notes()]
        notes += self.standing_notes
        for term in self.treatments:
            rows = [row for row in contrasts if row["term"] == term.name and significant(row["p"], ALPHA)]

            def claims(analysis: Analysis, name: str = term.name, with_contrasts: bool = bool(rows)) -> Claims:
                planned = planned_contrasts(analysis)[0] if with_contrasts else []
                return f_claim(analysis, name) | contrast_claims(planned)

            made = f_claim(self.analysis, term.name) | contrast_claims(rows)
            term_test = TermTest(
                term, None if rows else self.analysis.result.row(term.name), any_significant(made, ALPHA)
            )
            doubts = [*self._doubts_of(term_test), *self._contrast_doubts(term, rows, planned_contrasts)]
            notes += self._warnings(doubts, made, claims, ALPHA)
        whole = self.fitted.whole
        slopes: dict[str, tuple[Term | None, str]] = {**{x: (None, x) for x in whole.covariates}, **whole.slopes}
        for name, (sloped, covariate) in slopes.items():
            if covariate in whole.spec.surface_terms:  # It was randomized, and is tested as any treatment in blocks is.
                continue
            if any_significant(made := f_claim(self.analysis, name), ALPHA):
                doubts = list(pooled_slopes(self.fitted, name, sloped, covariate))
                notes += self._warnings(doubts, made, partial(f_claim, term=name), ALPHA)
        return list(dict.fromkeys(notes))

    def _interaction_notes(self) -> list[Note]:
        rows = (self.analysis.result.row(term.name) for term in self.treatments if term.heads[1:])
        names = [row["term"] for row in rows if row and row["p"] is not None]
        if not (names and (caveat := self.analysis.response.family.interaction_caveat)):
            return []
        advice = f"Do not rest a conclusion on the test of {listing(names, 4)}."
        return [warning("rank-interaction", f"{caveat}. {advice}")]

    def contrasts(self, ask: Ask) -> tuple[list[ContrastRow], list[Note]]:
        """Return the rows and notes that `ask` gives, with these warnings among the notes."""

        def claims(analysis: Analysis) -> Claims:
            return contrast_claims(ask(analysis)[0])

        rows, notes = ask(self.analysis)
        notes += [*self.outlier_notes(claims), *self.standing_notes] if rows else []
        for term in self.treatments:
            of_term = [row for row in rows if row["term"] == term.name]
            if made := contrast_claims(of_term):
                doubts = self._doubts_of(TermTest(term, None, any_significant(made, ALPHA)))
                notes += self._warnings([*doubts, *self._contrast_doubts(term, of_term, ask)], made, claims, ALPHA)
        return rows, notes

    def _contrast_doubts(self, term: Term, rows: list[ContrastRow], ask: Ask) -> Iterator[Doubt]:
        clear = [row for row in rows if significant(row["p"])]
        return pooled_contrasts(self.fitted, term, clear, lambda other: ask(replace(self.analysis, result=other))[0])

    def standing_alone(self, comparisons: Comparisons) -> Comparisons:
        """Add the warnings that the F-table would give, for comparisons that are shown without it."""
        claims, alpha = partial(_compared, comparisons.view, comparisons.request), comparisons.request.alpha
        notes = [*self.outlier_notes(claims, alpha), *self._scale_notes(claims, alpha), *self.standing_notes]
        notes += shape_notes(self.analysis)
        return replace(comparisons, notes=[*comparisons.notes, *notes])

    def doubted(self, view: View, request: Request) -> Comparisons:
        """Return the comparisons, with the warnings that the F-table's own do not cover."""
        comparisons, alpha = compare(self.analysis, view, request), request.alpha
        claims = comparison_claims(comparisons)
        doubts = (
            self._slope_doubts(comparisons, claims, alpha)
            if comparisons.means.margin.covariate
            else self._mean_doubts(*view, comparisons, alpha)
        )
        notes = self._warnings(doubts, claims, partial(_compared, view, request), alpha)
        return replace(comparisons, notes=[*comparisons.notes, *notes])

    def _slope_doubts(self, comparisons: Comparisons, claims: Claims, alpha: float) -> list[Doubt]:
        cells, slopes = comparisons.means.margin, self.fitted.whole.slopes if any_significant(claims, alpha) else {}
        compared = ((name, term, x) for name, (term, x) in slopes.items() if x == cells.covariate)
        return [
            doubt
            for each in compared
            if set(each[1].heads) & set(cells.names)
            for doubt in pooled_slopes(self.fitted, *each)
        ]

    def _mean_doubts(
        self, names: tuple[str, ...], by: tuple[str, ...], comparisons: Comparisons, alpha: float
    ) -> list[Doubt]:
        involved, claims = self.fitted.spec.closure([*names, *by]), comparison_claims(comparisons)
        terms = [term for term in self.treatments if term.factors <= involved]
        # A variance that differs with `by` matters too, but not a doubt about the effect of `by` itself.
        doubts = [
            doubt
            for term in terms
            for doubt in self._doubts_of(TermTest(term, None, any_significant(claims, alpha)))
            if term.factors.intersection(names) or doubt.code == "sphericity"
            if not (doubt.weak and comparisons.rows[1:])
        ]
        compared = [term for term in terms if term.factors == involved and not comparisons.of_hazards]
        return doubts + [doubt for term in compared for doubt in noisy_pairs(self.fitted, term, comparisons, alpha)]

    def constant_notes(self) -> list[Note]:
        """Warn of a group without spread, which makes even results that claim nothing wrong."""
        doubts = (doubt for term in self.treatments for doubt in self._doubts_of(TermTest(term, None, False)))
        return [warning(d.code, f"{d.finding} " + d.advice) for d in doubts if d.code == "constant-group"][:1]

    def means(
        self, names: tuple[str, ...], by: tuple[str, ...], level: float, weights: str, reaching: float | None = None
    ) -> Means:
        means = marginal_means(self.analysis, names, by, level, weights)
        if reaching is not None:
            means = where_reached(self.analysis, means, reaching, level, weights)
        means = replace(means, notes=[*means.notes, *shape_notes(self.analysis)])
        return replace(means, notes=[*means.notes, *self.outlier_notes(), *self.constant_notes(), *self.standing_notes])

    def _doubts_of(self, term_test: TermTest) -> list[Doubt]:
        if (key := (term_test.term.name, term_test.row is None, term_test.significant)) not in self._doubts:
            checks = _OF_HAZARDS if self.analysis.result.method.of_hazards else _CHECKS
            self._doubts[key] = [doubt for check in checks for doubt in check(self.fitted, term_test)]
        return self._doubts[key]

    def _refit(self, doubt: Doubt) -> Analysis | None:
        if (key := doubt.line or (doubt.code, doubt.finding, doubt.advice)) not in self._refits:
            result = doubt.refit()
            self._refits[key] = replace(self.analysis, result=result) if result else None
        return self._refits[key]

    def _warnings(self, doubts: list[Doubt], made: Claims, claims: Claimed, alpha: float) -> Iterator[Note]:
        blamed: set[tuple[str, str]] = set()
        for doubt in doubts:
            # An outlier alone makes the errors look uneven.
            if (doubt.code in _OVERLAPPING and self.outliers) or (other := self._refit(doubt)) is None:
                continue
            others = claims_or_none(claims, other)
            kind = "errors" if doubt.code in _OVERLAPPING else doubt.code
            lost = [name for name in lost_claims(made, others, alpha) if name in doubt.about or not doubt.about]
            if doubt.always and not lost:
                lost = [name for name, p in made.items() if p is not None]
            shown = [name for name in lost if (kind, name) not in blamed]
            blamed.update((kind, name) for name in shown)
            if shown:
                text = f"{doubt.finding} {doubt.instead}, {changes(shown, made, others)}."
                caveat = caveat_on(shown, doubt.finding, doubt.instead, made, others, alpha)
                yield from self.analysis.own([warning(doubt.code, f"{text} " + doubt.advice, caveat=caveat)])
            elif doubt.rough and not lost:
                text = f"{doubt.finding} Only an approximation was used to check whether that matters."
                yield from self.analysis.own([info(doubt.code, f"{text} " + doubt.advice)])


def _compared(view: View, request: Request, analysis: Analysis) -> Claims:
    return comparison_claims(compare(analysis, view, request, only_p=True))
