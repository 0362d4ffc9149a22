"""The plausible covariances side by side, by AIC. Each differs from the design's own in one respect."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hasse.data.layout import Layout
from hasse.errors import HasseError, Note, info
from hasse.fitting.analysis import Analysis
from hasse.fitting.result import Options
from hasse.fitting.structured.model import Structured
from hasse.fitting.structured.order import has_order
from hasse.inference.assumptions.doubt import Fitted
from hasse.inference.lags import Course
from hasse.inference.rows import StructureRow
from hasse.language.correlations import AR1, UNSTRUCTURED
from hasse.language.spec import Correlation, Slope, Spec, VarianceBy
from hasse.phrases import as_name, as_term, listing
from hasse.remedies import Advice, remove, together, write
from hasse.structure.covariance import default_series
from hasse.structure.scope import model_line
from hasse.structure.structure_notes import variance_line
from hasse.structure.terms import Structure, Term

_MOST_GROUPS, _MOST_LEVELS, _LEAST_REPLICATES = 12, 10, 3
# Multiplications in a step of one fit, and rows. Past these the comparison would take minutes.
_MOST_WORK, _MOST_ROWS = 6e10, 100_000


@dataclass(frozen=True)
class _Candidate:
    title: str
    steps: list[Advice]
    spec: Spec


def compare_structures(analysis: Analysis, course: Course | None) -> tuple[list[StructureRow], list[Note]]:
    result = analysis.result
    layout = course.layout if course else result.layout
    course = course or _stated_course(analysis)
    others = [*(_correlations(course) if course else ()), *_variances(analysis), *_slopes(layout)]
    candidates = [_Candidate("as written", [], layout.spec), *others]
    if not others:
        return [], []
    if layout.n > _MOST_ROWS:
        return [], [info("structures", "There are too many rows to compare covariance structures quickly.")]
    rows, costly, fixed = [], [], analysis.fixed
    for candidate in candidates:
        try:
            model = Structured(layout.under(candidate.spec), Options(), fixed)
            fixed = model.fixed
        except HasseError:
            continue  # It does not suit this layout.
        if model.plan.work > _MOST_WORK and candidate.steps:
            costly.append(candidate.title)
        else:
            rows.append(StructureRow(
                structure=candidate.title, line="; ".join(map(_as_line, candidate.steps)),
                parameters=model.parameters.count, aic=model.aic(result.y), delta=None,
            ))  # fmt: skip
    _rank_by_aic(rows)
    notes = [info("structures", f"Too large to try quickly: {listing(costly)}.")] if costly else []
    if rows[1:] and (steps := next(each.steps for each in candidates if each.title == rows[0]["structure"])):
        message = f"Of the covariances tried, {rows[0]['structure']} has the lowest AIC. For that, " + together(steps)
        notes.append(info("structures", message + "."))
    return rows if rows[1:] else [], notes


def _rank_by_aic(rows: list[StructureRow]) -> None:
    """Sort the rows in place, with those that have no fit last, and fill in each one's distance from the best."""
    best = min((row["aic"] for row in rows if row["aic"] is not None), default=0.0)
    for row in rows:
        row["delta"] = None if row["aic"] is None else row["aic"] - best
    rows.sort(key=lambda row: np.inf if row["aic"] is None else row["aic"])


def _as_line(step: Advice) -> str:
    """Return a step as the table shows it: a line to write stands alone."""
    edit = step.remedies[0].edits[0]
    return edit.text if edit.action == "write" else str(step)


def _stated_course(analysis: Analysis) -> Course | None:
    """Return the course that the design states.

    A fit that failed has no residuals to look at, but most needs the alternatives.
    """
    layout = analysis.result.layout
    stated = [structure for structure in layout.terms.structures.values() if structure.correlation]
    return Course(analysis.result, layout, stated[-1].over, stated[-1].series) if stated else None


def _correlations(course: Course) -> Iterator[_Candidate]:
    layout, over = course.layout, course.over
    spec, names = layout.spec, ", ".join(map(as_name, over))
    stated = spec.correlation.kind if spec.correlation else None
    within = spec.correlation.within if spec.correlation else ()
    if not stated and course.series != default_series(layout.terms, layout.groupings, over):
        within = spec.heads(course.series)
    ending = f"over {names}" + (f" within {as_term(within)}" if within else "")
    plain = replace(spec, correlation=None, equally_correlated=spec.equally_correlated.difference(over))
    if stated:
        line = write(f"correlation equal over {names}") if spec.treatments.issuperset(over) else remove("correlation")
        yield _Candidate("independent errors" if course.is_field else "equal correlations", [line], plain)
    ar1 = replace(plain, correlation=Correlation(AR1, over, within))
    ordered = has_order(layout, over)
    if stated != AR1 and ordered:
        yield _Candidate("AR1 x AR1" if course.is_field else "AR1", [write(f"correlation ar1 {ending}")], ar1)
    if course.is_field or layout.located(frozenset(), over).count > _MOST_LEVELS:
        return
    if ordered and over[0] in spec.factors and not spec.variances_by:
        terms = layout.under(ar1).terms
        name = list(terms.structures)[-1] if terms.structures else terms.finest.name
        lines = [write(f"correlation ar1 {ending}"), write(variance_line(terms, name, over))]
        divided = replace(ar1, variances_by=(VarianceBy(terms.by_name[name].factors, over),))
        yield _Candidate(f"AR1, variance by {over[0]}", lines, divided)
    if stated != UNSTRUCTURED:
        whole = replace(plain, correlation=Correlation(UNSTRUCTURED, over, within))
        yield _Candidate("unstructured", [write(f"correlation unstructured {ending}")], whole)


def _variances(analysis: Analysis) -> Iterator[_Candidate]:
    layout, fitted = analysis.result.layout, Fitted(analysis)
    spec, terms = layout.spec, layout.terms
    for line in spec.variances_by:
        term = terms.with_factors(line.term) if line.term else terms.finest
        if term and term.name in terms.structures:
            without = replace(spec, variances_by=tuple(other for other in spec.variances_by if other is not line))
            yield _Candidate(
                f"one variance of {term.name}", [remove(variance_line(terms, term.name, line.by))], without
            )
    for term in (term for term in fitted.layout.terms.fixed if len(term.heads) == 1 and term.kind == "treatment"):
        error = fitted.error(term)
        if error and error.name in terms.absorbed:
            error = terms.finest
        if error and _may_divide(layout, error, term):
            divided = replace(spec, variances_by=(*spec.variances_by, VarianceBy(error.factors, term.heads)))
            title = f"variance of {error.name} by {term.name}"
            yield _Candidate(title, [write(variance_line(terms, error.name, term.heads))], divided)


def _may_divide(layout: Layout, error: Term, term: Term) -> bool:
    structure, groups = layout.terms.structures.get(error.name, Structure()), layout.part(term)
    if structure.by or not term.factors <= error.factors or not 1 < groups.count <= _MOST_GROUPS:
        return False
    in_series = term.factors.intersection([*layout.terms.repeated, *structure.over])
    return not in_series and np.bincount(layout.part(error).parent(groups)).min() >= _LEAST_REPLICATES


def _slopes(layout: Layout) -> Iterator[_Candidate]:
    spec, terms = layout.spec, layout.terms
    for x, values in ((x, layout.covariates[x]) for x in layout.centres if x not in spec.trending):
        for unit in (unit for unit in terms.random[:-1] if unit.kind == "unit" and unit.name not in terms.absorbed):
            stated = tuple(slope for slope in spec.slopes if (slope.factors, slope.covariate) == (unit.factors, x))
            if stated:
                other = replace(spec, slopes=tuple(slope for slope in spec.slopes if slope not in stated))
                yield _Candidate(f"one slope on {x} for every {unit.name}", [write(model_line(other))], other)
            elif layout.part(unit).count > _LEAST_REPLICATES and not layout.part(unit).holds_constant(values):
                other = replace(spec, slopes=(*spec.slopes, Slope(unit.factors, x)))
                yield _Candidate(f"a slope on {x} for each {unit.name}", [write(model_line(other))], other)
