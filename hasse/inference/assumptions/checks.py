"""Warnings about significant results that depend on a doubtful assumption.

A warning needs both: data that lean against the assumption, and a result that is lost without it. Either alone
happens too often in sound data for anyone to go on reading the warnings.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

from hasse.errors import HasseError, Note, warning
from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions import gross
from hasse.inference.assumptions.correlations import unequal_correlations
from hasse.inference.assumptions.count_spread import unequal_counts
from hasse.inference.assumptions.covariates import moved_covariate, unequal_slopes
from hasse.inference.assumptions.doubt import Doubt, Fitted, Stake
from hasse.inference.assumptions.log_scale import on_log_scale
from hasse.inference.assumptions.pooling import differs_among_fixed_units, larger_unit, pooled_interaction
from hasse.inference.assumptions.unit_slopes import pooled_contrasts, pooled_slopes
from hasse.inference.assumptions.variances import unequal_variances
from hasse.inference.compare import Comparisons, Request, compare
from hasse.inference.contrasts import planned_contrasts
from hasse.inference.means import Means, marginal_means
from hasse.inference.reaching import where_reached
from hasse.inference.rows import ComparisonRow, ContrastRow, SimpleEffectRow
from hasse.phrases import as_name, listing
from hasse.remedies import write
from hasse.structure.terms import Term

Claims = dict[str, float | None]  # p-values, by what they are about

Ask = Callable[[Analysis], tuple[list[ContrastRow], list[Note]]]
_ALPHA = 0.05
_CHECKS = (
    larger_unit,
    pooled_interaction,
    differs_among_fixed_units,
    unequal_correlations,
    unequal_variances,
    unequal_counts,
    unequal_slopes,
    moved_covariate,
)
# These doubt the same errors from several sides, so a result is blamed on the first of them only.
_OVERLAPPING = ("pooled-interaction", "sphericity", "equal-variances")


class Checks:
    """The checks of one analysis. Each is run only when it is needed, and only once."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.fitted = analysis, Fitted(analysis)
        self.treatments = [term for term in self.fitted.layout.terms.fixed if term.kind == "treatment"]
        self._adjust: str | None = None
        self._controls: dict[tuple[str, ...], str | None] = {}
        self._doubts: dict[tuple[str, bool, bool], list[Doubt]] = {}
        self._refits: dict[tuple[str, str, str], Analysis | None] = {}
        self._usual: dict[tuple[tuple[str, ...], tuple[str, ...]], Comparisons] = {}

    @cached_property
    def outliers(self) -> list[gross.Gross]:
        return gross.gross_outliers(self.analysis)

    @cached_property
    def cleaned(self) -> Analysis | None:
        """Without any gross outliers; None if there are none, or if that has no fit."""
        return gross.without(self.analysis, self.outliers) if self.outliers else None

    def outlier_notes(self, claims: Callable[[Analysis], Claims] | None = None, alpha: float = _ALPHA) -> list[Note]:
        """With the conclusions that change without them: by default, those of the F-table and planned contrasts."""
        if not self.outliers:
            return []
        claims, consequence, them = claims or self._table_claims, "", "them" if self.outliers[1:] else "it"
        if self.cleaned:
            changes = _changes(claims(self.analysis), _or_none(claims, self.cleaned), alpha)
            consequence = f"Without {them}, {changes or 'the same results are significant, but estimates differ'}."
        return [gross.outlier_note(self.analysis, self.outliers, consequence)]

    @cached_property
    def _logs(self) -> Analysis | None:
        return None if self.outliers else on_log_scale(self.fitted)

    def _scale_notes(self, claims: Callable[[Analysis], Claims], alpha: float = _ALPHA) -> list[Note]:
        """Whatever the result, since the wrong scale can lose an effect as well as make one."""
        if not (self._logs and (changes := _changes(claims(self.analysis), _or_none(claims, self._logs), alpha))):
            return []
        column = self.analysis.response.column
        message = f"Large values of {column} vary more than small ones, so their logs suit the analysis better. "
        message += f"On the log scale, {changes}. For that analysis, "
        return [warning("box-cox", message + write(f"response log({as_name(column)})") + ".")]

    def _table_claims(self, analysis: Analysis) -> Claims:
        names = [*(term.name for term in self.treatments), *self.fitted.whole.covariates, *self.fitted.whole.slopes]
        found = {name: p for name in names for p in _f_claim(analysis, name).values()}
        return found | _contrast_claims(planned_contrasts(analysis)[0])

    def table_notes(self, contrasts: Sequence[ContrastRow] = ()) -> list[Note]:
        """For the F-tests, and for the design file's contrasts if their rows are given."""
        notes = [*self.outlier_notes(), *self._scale_notes(self._table_claims), *self._interaction_notes()]
        for term in self.treatments:
            rows = [row for row in contrasts if row["term"] == term.name and _significant(row["p"], _ALPHA)]

            def claims(analysis: Analysis, name: str = term.name, with_contrasts: bool = bool(rows)) -> Claims:
                planned = planned_contrasts(analysis)[0] if with_contrasts else []
                return _f_claim(analysis, name) | _contrast_claims(planned)

            found = _f_claim(self.analysis, term.name) | _contrast_claims(rows)
            stake = Stake(term, None if rows else self.analysis.result.row(term.name), _any_significant(found, _ALPHA))
            doubts = [*self._doubts_of(stake), *self._contrast_doubts(term, rows, planned_contrasts)]
            notes += self._warnings(doubts, found, claims, _ALPHA)
        whole = self.fitted.whole
        slopes: dict[str, tuple[Term | None, str]] = {**{x: (None, x) for x in whole.covariates}, **whole.slopes}
        for name, (sloped, covariate) in slopes.items():
            if _any_significant(found := _f_claim(self.analysis, name), _ALPHA):
                doubts = list(pooled_slopes(self.fitted, name, sloped, covariate))
                notes += self._warnings(doubts, found, partial(_f_claim, term=name), _ALPHA)
        return list(dict.fromkeys(notes))

    def _interaction_notes(self) -> list[Note]:
        rows = (self.analysis.result.row(term.name) for term in self.treatments if term.heads[1:])
        names = [row["term"] for row in rows if row and row["p"] is not None]
        if not (names and (caveat := self.analysis.response.family.interaction_caveat)):
            return []
        advice = f"Do not rest a conclusion on the test of {listing(names, 4)}."
        return [warning("rank-interaction", f"{caveat}. {advice}")]

    def contrasts(self, ask: Ask) -> tuple[list[ContrastRow], list[Note]]:
        """The rows and notes that `ask` gives, with these warnings among the notes."""

        def claims(analysis: Analysis) -> Claims:
            return _contrast_claims(ask(analysis)[0])

        rows, notes = ask(self.analysis)
        notes += self.outlier_notes(claims) if rows else []
        for term in self.treatments:
            own = [row for row in rows if row["term"] == term.name]
            if found := _contrast_claims(own):
                doubts = self._doubts_of(Stake(term, None, _any_significant(found, _ALPHA)))
                notes += self._warnings([*doubts, *self._contrast_doubts(term, own, ask)], found, claims, _ALPHA)
        return rows, notes

    def _contrast_doubts(self, term: Term, rows: list[ContrastRow], ask: Ask) -> Iterator[Doubt]:
        significant = [row for row in rows if _significant(row["p"], _ALPHA)]
        return pooled_contrasts(
            self.fitted, term, significant, lambda other: ask(replace(self.analysis, result=other))[0]
        )

    def compare(self, names: tuple[str, ...], by: tuple[str, ...], request: Request) -> Comparisons:
        """The comparisons, with these warnings among their notes."""
        found, alpha = self._doubted(names, by, request), 1 - request.level
        claims = partial(_compared, names, by, request)
        notes = [*self.outlier_notes(claims, alpha), *self._scale_notes(claims, alpha)]
        return replace(found, notes=[*found.notes, *notes])

    def _doubted(self, names: tuple[str, ...], by: tuple[str, ...], request: Request) -> Comparisons:
        found, alpha = compare(self.analysis, names, by, request), 1 - request.level
        claims = _comparison_claims(found)
        doubts = (
            self._slope_doubts(found, claims, alpha)
            if found.means.margin.covariate
            else self._mean_doubts(names, by, found, alpha)
        )
        notes = self._warnings(doubts, claims, partial(_compared, names, by, request), alpha)
        return replace(found, notes=[*found.notes, *notes])

    def _slope_doubts(self, found: Comparisons, claims: Claims, alpha: float) -> list[Doubt]:
        cells, slopes = found.means.margin, self.fitted.whole.slopes if _any_significant(claims, alpha) else {}
        own = ((name, term, x) for name, (term, x) in slopes.items() if x == cells.covariate)
        return [
            doubt
            for each in own
            if set(each[1].heads) & set(cells.names)
            for doubt in pooled_slopes(self.fitted, *each)
        ]

    def _mean_doubts(
        self, names: tuple[str, ...], by: tuple[str, ...], found: Comparisons, alpha: float
    ) -> list[Doubt]:
        involved, claims = self.fitted.spec.closure([*names, *by]), _comparison_claims(found)
        terms = [term for term in self.treatments if term.factors <= involved]
        # A variance that differs with `by` matters too, but not a doubt about the effect of `by` itself.
        return [
            doubt
            for term in terms
            for doubt in self._doubts_of(Stake(term, None, _any_significant(claims, alpha)))
            if term.factors.intersection(names) or doubt.code == "sphericity"
            if not (doubt.weak and found.rows[1:])
        ]

    def choose(self, names: tuple[str, ...], adjust: str | None, control: str | None) -> None:
        """Makes this the usual adjustment, and this the control of these factors."""
        self._adjust, self._controls[names], self._usual = adjust, control, {}

    def usual_comparisons(self, names: tuple[str, ...], by: tuple[str, ...]) -> Comparisons:
        """As chosen, or with any control, or else by Tukey's method; as one family. A report needs each twice."""
        if (names, by) not in self._usual:
            adjust = None if self._adjust == "dunnett" else self._adjust  # That comes with any control.
            request = Request(adjust, self._controls.get(names), family="all")
            self._usual[names, by] = self._doubted(names, by, request)
        return self._usual[names, by]

    def constant_notes(self) -> list[Note]:
        """For results that make no claim, but that a group without spread makes wrong all the same."""
        doubts = (doubt for term in self.treatments for doubt in self._doubts_of(Stake(term, None, False)))
        return [warning(d.code, f"{d.finding} " + d.advice) for d in doubts if d.code == "constant-group"][:1]

    def means(
        self, names: tuple[str, ...], by: tuple[str, ...], level: float, weights: str, reaching: float | None = None
    ) -> Means:
        found = marginal_means(self.analysis, names, by, level, weights)
        if reaching is not None:
            found = where_reached(self.analysis, found, reaching, level, weights)
        return replace(found, notes=[*found.notes, *self.outlier_notes(), *self.constant_notes()])

    def _doubts_of(self, stake: Stake) -> list[Doubt]:
        if (key := (stake.term.name, stake.row is None, stake.significant)) not in self._doubts:
            self._doubts[key] = [doubt for check in _CHECKS for doubt in check(self.fitted, stake)]
        return self._doubts[key]

    def _refit(self, doubt: Doubt) -> Analysis | None:
        if (key := (doubt.code, doubt.finding, doubt.advice)) not in self._refits:
            result = doubt.refit()
            self._refits[key] = replace(self.analysis, result=result) if result else None
        return self._refits[key]

    def _warnings(
        self, doubts: list[Doubt], found: Claims, claims: Callable[[Analysis], Claims], alpha: float
    ) -> Iterator[Note]:
        significant = [name for name, p in found.items() if _significant(p, alpha)]
        blamed: set[tuple[str, str]] = set()
        for doubt in doubts:
            # An outlier alone makes the errors look uneven.
            if (doubt.code in _OVERLAPPING and self.outliers) or (other := self._refit(doubt)) is None:
                continue
            others = _or_none(claims, other)
            kind = "errors" if doubt.code in _OVERLAPPING else doubt.code
            lost = [name for name in significant if not _significant(others.get(name), alpha)]
            lost = [name for name in lost if name in doubt.about or not doubt.about]
            if doubt.always and not lost:
                lost = [name for name, p in found.items() if p is not None]
            shown = [name for name in lost if (kind, name) not in blamed]
            blamed.update((kind, name) for name in shown)
            if shown:
                changes = listing((_change(name, found[name], others.get(name)) for name in shown), 4)
                yield warning(doubt.code, f"{doubt.finding} {doubt.instead}, {changes}. " + doubt.advice)


def _or_none(claims: Callable[[Analysis], Claims], analysis: Analysis) -> Claims:
    try:
        return claims(analysis)
    except HasseError:
        return {}  # That analysis has no estimates, and so no tests.


def _significant(p: float | None, alpha: float) -> bool:
    return p is not None and p < alpha


def _any_significant(claims: Claims, alpha: float) -> bool:
    return any(_significant(p, alpha) for p in claims.values())


def _changes(found: Claims, others: Claims, alpha: float) -> str:
    """Those that are significant in only one of two analyses."""
    changed = (name for name, p in found.items() if _significant(p, alpha) != _significant(others.get(name), alpha))
    return listing((_change(name, found[name], others.get(name)) for name in changed), 4)


def _change(name: str, p: float | None, other: float | None) -> str:
    if other is None:
        return f"{name} has no test"
    return f"{name} has p = {other:.2g} rather than {'no test' if p is None else f'{p:.2g}'}"


def _f_claim(analysis: Analysis, term: str) -> Claims:
    row = analysis.result.row(term)
    return {term: row["p"] if row else None}


def _contrast_claims(rows: list[ContrastRow]) -> Claims:
    return {f'"{row["name"]}"': row["p"] for row in rows}


def _compared(names: tuple[str, ...], by: tuple[str, ...], request: Request, analysis: Analysis) -> Claims:
    return _comparison_claims(compare(analysis, names, by, request))


def _comparison_claims(found: Comparisons) -> Claims:
    def at(row: ComparisonRow | SimpleEffectRow) -> str:
        return "".join(f" at {name} {label}" for name, label in row["by"].items())

    term = ":".join(found.means.margin.names)
    claims: Claims = {}
    for row in found.rows:
        first, second = (":".join(levels.values()) for levels in (row["first"], row["second"]))
        claims[f"{first} against {second}{at(row)}"] = row["p"]
    for row in (row for row in found.rows if "p_equivalent" in row):
        first, second = (":".join(levels.values()) for levels in (row["first"], row["second"]))
        claims[f"the equivalence of {first} and {second}{at(row)}"] = row["p_equivalent"]
    return claims | {f"the F-test of {term}{at(row)}": row["p"] for row in found.simple_effects}
