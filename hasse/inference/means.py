"""Estimated marginal means, and the effects that they decompose into."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hasse.arrays import Floats
from hasse.data.matching.numbers import back_transformed
from hasse.errors import Note, fault, info, warning
from hasse.families.family import Extra
from hasse.families.response import Response
from hasse.fitting.analysis import Analysis
from hasse.fitting.estimates import Estimates, Values
from hasse.fitting.fixed.columns import carryover_columns
from hasse.fitting.result import Result, number
from hasse.inference.distributions import t_quantile
from hasse.inference.margins import WEIGHTS, Margin, as_slope, margin, weighted_rows
from hasse.inference.rows import EffectRow, MeanRow
from hasse.phrases import listing, rough_p
from hasse.remedies import option
from hasse.rows import AnyRow
from hasse.structure.scope import crossing_note
from hasse.tolerances import ROUNDING

CODINGS = {"sum": "equal", "weighted": "margins", "reference": "reference"}
# Notes on whom the results are about and what their errors rest on.
SCOPE = ("unit-interaction", "these-units", "repeated-measures", "unit-means")
R = TypeVar("R")


@dataclass(frozen=True)
class Means:
    margin: Margin
    rows: list[MeanRow]
    notes: list[Note]
    response: Response
    title: str = ""  # what the rows are, if they are not means
    extras: tuple[Extra, ...] = ()


def check_level(level: float) -> None:
    if not 0.5 <= level < 1:
        raise fault(f"a confidence level of {level:g} makes no sense", "give a fraction from 0.5 to 1, such as 0.95")


def interval_columns(values: Values, level: float) -> dict[str, Floats]:
    check_level(level)
    lower, upper = values.limits(t_quantile((1 - level) / 2, values.df))
    return {"estimate": values.estimate, "se": values.se, "df": values.df, "lower": lower, "upper": upper}


def as_rows(kind: type[R], labels: Sequence[AnyRow], columns: dict[str, Floats]) -> list[R]:
    """Make rows of that kind from their labels and their columns of numbers."""
    cells = zip(*(map(number, values.tolist()) for values in columns.values()), strict=True)
    return [
        kind(**label, **dict(zip(columns, values, strict=True))) for label, values in zip(labels, cells, strict=True)
    ]


def marginal_means(
    analysis: Analysis, names: tuple[str, ...], by: tuple[str, ...] = (), level: float = 0.95, weights: str = "equal"
) -> Means:
    if weights not in WEIGHTS:
        raise fault(f"weights cannot be {weights}", "use equal or observed")
    estimates = analysis.result.estimates
    cells = margin(estimates.fixed, names, by, weights)
    labels = [{"levels": labels} for labels in cells.labels]
    if analysis.result.method.of_hazards:
        from hasse.inference.survival.medians import medians

        check_level(level)
        columns, notes = medians(analysis, cells, level, weights)
        notes += _hidden_interactions(analysis.result, cells)
        return Means(cells, as_rows(MeanRow, labels, columns), notes, analysis.response)
    values = estimates.values(cells.rows)
    columns = interval_columns(values, level)
    notes = [*margin_notes(analysis, cells), *blank_notes(analysis, values, cells.rows, "means")]
    if cells.covariate:
        return Means(cells, as_rows(MeanRow, labels, columns), notes, analysis.response, f"Slope on {cells.covariate}")
    if analysis.response.scale or analysis.response.linked:
        shown = columns | {"estimate": _as_observed(analysis.result, cells, columns)}
        columns |= {
            f"back_{key}": back_transformed(shown[key], analysis.response) for key in ("estimate", "lower", "upper")
        }
    beside = _beside_means(analysis, cells, columns["estimate"])
    if beside or "back_estimate" in columns:
        notes.append(_back_note(analysis))
    columns |= {extra.key: values for extra, values in beside.items()}
    return Means(cells, as_rows(MeanRow, labels, columns), notes, analysis.response, extras=tuple(beside))


def _beside_means(analysis: Analysis, cells: Margin, estimates: Floats) -> dict[Extra, Floats]:
    result, response = analysis.result, analysis.response
    if response.as_it_stands:
        return {}
    layout = result.layout
    order = np.argsort(cell := cells.cell_of(layout), kind="stable")
    rows = np.split(order, np.searchsorted(cell[order], np.arange(len(cells.labels))))[1:]

    def raw() -> list[Floats]:
        values = analysis.numbers
        return [values[cell_rows] for cell_rows in rows]

    return response.family.beside_means(estimates, [result.given[cell_rows] for cell_rows in rows], raw)


def _as_observed(result: Result, cells: Margin, columns: dict[str, Floats]) -> Floats:
    """Return the estimates, but put a cell that has only zeros, or only successes, at the end of the link scale."""
    if not (result.on_link and result.on_link.separated.any() and (family := result.layout.linked)):
        return columns["estimate"]
    cell, count = cells.cell_of(result.layout) + 1, len(cells.labels) + 1
    sides = np.bincount(cell, family.sides(result.given) * result.on_link.separated, count)[1:]
    sizes = np.bincount(cell, minlength=count)[1:]
    limit = np.where(sides < 0, columns["lower"], columns["upper"])
    return np.where((np.abs(sides) == sizes) & (sizes > 0) & np.isinf(limit), limit, columns["estimate"])


def _back_note(analysis: Analysis) -> Note:
    response, units = analysis.response, analysis.result.layout.terms.random[:-1]
    message = response.wording.back_sentence
    if response.linked and (on_link := analysis.result.on_link) and on_link.normal_rows:
        message += f" The values differ widely, so these are {response.linked.typical}, not plain averages."
    elif response.linked and units:
        message += f" They describe a typical {units[-1].name}, not the average over all of them."
    return info("back-transformed", message)


def margin_notes(analysis: Analysis, cells: Margin) -> list[Note]:
    """Say whom these means are about, and what they average over or hold fixed."""
    result, terms = analysis.result, analysis.result.layout.terms
    notes = [note for note in analysis.notes if note.code in SCOPE and note.severity == "info"]
    for crossing in terms.crossings:
        if any(terms.by_name[treatment].factors.intersection(cells.names) for treatment in crossing.treatments):
            notes.append(crossing_note(terms, crossing))
    notes += [note for note in analysis.notes if note.code == "shared-times" and cells.over]
    notes += () if cells.covariate else _hidden_interactions(result, cells)
    if lost := [t for t in result.estimates.fixed.remaining if terms.by_name[t].factors <= set(cells.cells)]:
        notes.append(warning("aliased", f"These results leave out what was aliased or confounded of {listing(lost)}."))
    return [*notes, *_covariate_notes(result, cells)]


def _clear_p(result: Result, term: str) -> float | None:
    """Return the term's p if it is significant."""
    row = result.row(term)
    return row["p"] if row and row["p"] is not None and row["p"] < 0.05 else None


def _hidden_interactions(result: Result, cells: Margin) -> Iterator[Note]:
    for term in result.layout.terms.fixed:
        hidden = [head for head in term.heads if head not in cells.cells]
        if hidden and set(term.heads) & set(cells.names) and (p := _clear_p(result, term.name)) is not None:
            message = (
                f"These results for {':'.join(cells.names)} average over {listing(hidden)}, but {term.name} is "
                f"significant ({rough_p(p)}), so they may hold at none of its levels. To see each, add "
            )
            by = ":".join(name for name in result.layout.spec.factors if name in (*cells.by, *hidden))
            yield warning("interaction", message + option(f"--by {by}", f"at each {by}", "by", by, "compare") + ".")


def _covariate_notes(result: Result, cells: Margin) -> Iterator[Note]:
    layout = result.tested.layout
    if x := cells.covariate:
        if layout.spec.is_curved_in(x):
            where = f"{x} = {layout.centre(x):.6g}"
            yield info("covariate", f"The line is curved, so these are its slopes at {where}. --at moves that.")
        return
    if covariates := [f"{name} = {centre:.6g}" for name, centre in layout.centres.items()]:
        yield info(
            "covariate",
            f"Adjusted to {listing(covariates)}{'' if layout.spec.at or layout.spec.surface else ', the mean'}.",
        )
    for slope, (term, power) in layout.slopes.items():
        if set(term.heads) & set(cells.names) and (p := _clear_p(result, slope)) is not None:
            x = layout.spec.covariates[power].base
            message = (
                f"The slopes of {slope} differ ({rough_p(p)}), so these results hold only at {x} = "
                f"{layout.centre(x):.6g}. Try others with --at {x}=V."
            )
            yield info("interaction", message) if x in layout.spec.at else warning("interaction", message)


def blank_notes(analysis: Analysis, values: Values, rows: Floats, what: str) -> list[Note]:
    """Say why some estimates or standard errors are blank. `rows` span the combinations asked for."""
    estimates = analysis.result.estimates
    notes = []
    if np.isnan(values.estimate).any():
        notes.append(warning("not-estimable", f"Blank {what} are not estimable. {estimates.fixed.gaps}"))
    if (np.isnan(values.se) & ~np.isnan(values.estimate)).any():
        if lacking := estimates.lacking(rows):
            message = f"Some {what} have no standard error, because {listing(lacking)} has no df to measure chance."
            notes.append(warning("no-replication", message))
        else:
            message = f"Some {what} have no standard error, because their estimated variance is not above zero."
            if estimates.own_errors:
                message = f"Some {what} have no standard error: they do not vary, or rest largely on a single unit."
            notes.append(warning("zero-error", message))
    return notes


def effects(analysis: Analysis, coding: str = "sum", level: float = 0.95) -> list[EffectRow]:
    """Return each fixed term's means, less the effects of the terms above it."""
    if coding not in CODINGS:
        raise fault(f"there is no coding called {coding}", f"use {listing(CODINGS, last='or')}")
    estimates = analysis.result.estimates
    fixed, layout = estimates.fixed, estimates.fixed.layout
    by_term: dict[str, dict[tuple[int, ...], Floats]] = {}
    axes: dict[str, frozenset[str]] = {}
    labels: list[AnyRow] = []
    for term in layout.terms.fixed:
        cells, count = fixed.effects.grid(term.heads)
        rows = weighted_rows(fixed, cells, count, CODINGS[coding])
        # A treatment on a crossing of fixed units is above that term, but no axis of its cells.
        known = axes[term.name] = term.factors.intersection(cells)
        for upper in (t for t in layout.terms.fixed if t.factors < term.factors and axes[t.name] <= known):
            rows -= [by_term[upper.name][_key(cells, axes[upper.name], i)] for i in range(count)]
        rows[np.abs(rows) < ROUNDING] = 0
        by_term[term.name] = {_key(cells, known, i): rows[i] for i in range(count)}
        labels += [
            {"term": term.name, "levels": {n: fixed.effects.label(n, cells[n][i]) for n in cells}} for i in range(count)
        ]
    stacked = [row for rows_of_term in by_term.values() for row in rows_of_term.values()]
    for name in layout.covariates:
        stacked.append(as_slope(fixed, stacked[0][None], name)[0])
        labels.append({"term": name, "levels": {}})
    for name, (term, x) in layout.slopes.items():
        cells, count = fixed.effects.grid(term.heads)
        for i, row in enumerate(np.array(list(by_term[term.name].values()))):
            stacked.append(as_slope(fixed, row[None], x)[0])
            labels.append({"term": name, "levels": {n: fixed.effects.label(n, cells[n][i]) for n in cells}})
    return as_rows(EffectRow, labels, interval_columns(estimates.values(np.array(stacked)), level))


def slopes(analysis: Analysis) -> list[EffectRow]:
    """Return each covariate's slope in every cell that has its own, or else the common one."""
    layout = analysis.result.tested.layout
    table: list[EffectRow] = []
    for x in layout.covariates if analysis.result.has_estimates and not layout.family.of_hazards else ():
        estimates = analysis.result.estimates
        factors = frozenset().union(*(term.factors for term, covariate in layout.slopes.values() if covariate == x))
        cells = margin(estimates.fixed, layout.spec.heads(factors))
        labels = [{"term": x, "levels": levels} for levels in cells.labels]
        table += as_rows(
            EffectRow, labels, interval_columns(estimates.values(as_slope(estimates.fixed, cells.rows, x)), 0.95)
        )
    return table


def carryover_effects(analysis: Analysis) -> list[EffectRow]:
    """Return what each level adds to the next period's response, on the scale of the analysis."""
    layout = analysis.result.tested.layout
    table: list[EffectRow] = []
    for line in layout.spec.carryovers if analysis.result.has_estimates else ():
        estimates, part = analysis.result.estimates, layout.carryovers.get(line.name)
        if part is None or part.count < 3:
            continue
        rows = np.zeros((part.count - 1, estimates.fixed.width))
        rows[:, estimates.fixed.columns[line.name]] = carryover_columns(part.count - 1)[1:]
        before = np.unique(layout.data.previous[line.name][layout.table_rows])
        names = map(layout.data.labels[line.factor].of_row, layout.data.parts[line.factor].first[before[before >= 0]])
        labels = [{"term": line.name, "levels": {line.factor: name}} for name in names]
        table += as_rows(EffectRow, labels, interval_columns(estimates.values(rows), 0.95))
    return table


def fitted_line(estimates: Estimates, row: Floats, covariate: str, x: Floats, level: float) -> dict[str, Floats]:
    """Estimate one mean at each of these values of a covariate."""
    layout = estimates.fixed.layout
    powers, gaps = {covariate: 1} | layout.spec.powers_of(covariate), (x - layout.centre(covariate))[:, None]
    rise = sum(gaps**power * as_slope(estimates.fixed, row[None], name) for name, power in powers.items())
    return interval_columns(estimates.values(row + rise), level)


def _key(cells: dict[str, np.ndarray], factors: frozenset[str], i: int) -> tuple[int, ...]:
    return tuple(int(cells[name][i]) for name in sorted(factors))
