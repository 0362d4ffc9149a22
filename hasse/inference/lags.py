"""How alike the residuals are at each distance in time, or along the rows and columns of a field."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.data.matching.amounts import is_on_a_scale
from hasse.data.matching.columns import spare_headers
from hasse.data.matching.numbers import read_numbers
from hasse.data.partition import Partition
from hasse.errors import HasseError
from hasse.fitting.repeated.working import working_covariance
from hasse.fitting.result import Result, number
from hasse.inference.rows import LagRow
from hasse.language.spec import FactorSet
from hasse.tolerances import TINY

_ROW, _COLUMN = re.compile(r"(field.?)?rows?", re.I), re.compile(r"(field.?)?(col|column|range)s?", re.I)
# Pairs up to this many places apart are used. More distinct distances than the second number are grouped.
_FARTHEST, _MOST_LAGS = 15, 25


@dataclass(frozen=True)
class Course:
    """Observations in order, along one axis or two."""

    result: Result
    layout: Layout  # the result's, with any columns of positions that the design does not name
    over: tuple[str, ...]
    series: FactorSet

    @property
    def is_field(self) -> bool:
        return len(self.over) == 2


def find_course(result: Result) -> Course | None:
    """Return the course of the `correlation` line, or else of a repeated factor, or else of a field, if any."""
    layout, terms = result.layout, result.layout.terms
    if result.on_link or not result.has_estimates:
        return None
    for structure in reversed(terms.structures.values()):
        if structure.correlation:
            return Course(result, layout, structure.over, structure.series)
    assumed = layout.spec.equally_correlated & layout.within
    for name in (*terms.repeated, *(name for name in layout.spec.factors if name in assumed)):
        if (subject := terms.subject(name)) and name in layout.data.labels:
            return Course(result, layout, (name,), subject.factors)
    return _field(result)


def _field(result: Result) -> Course | None:
    layout = result.layout
    fields = (_field_over(result, over) for over in (() if layout.on else _axes(layout)))
    return next(filter(None, fields), None)


def _axes(layout: Layout) -> Iterator[tuple[str, ...]]:
    """Yield the pairs that may lay out a field.

    Columns outside the design are known by their headers, and its units by their crossing.
    """
    spec, spare = layout.spec, spare_headers(layout.spec, layout.data.table)
    named = tuple(name for pattern in (_ROW, _COLUMN) for name in list(filter(pattern.fullmatch, spare))[:1])
    if named[1:]:
        yield named
    plots = [spec.closure(each.carrier) for each in spec.factors.values() if each.kind == "treatment"]
    units = [name for name in layout.data.labels if name in spec.units and not spec.carried_by(name)]
    units = [name for name in units if any(name in plot for plot in plots) and is_on_a_scale(layout.data, name)]
    for first, second in combinations(map(spec.factors.__getitem__, units), 2):
        # A fixed period crossed with random subjects is a crossover.
        if first.parents == second.parents and first.random == second.random:
            yield first.name, second.name
    if len(named) == 1:
        yield from ((unit, *named) if _COLUMN.fullmatch(named[0]) else (*named, unit) for unit in units)


def _field_over(result: Result, over: tuple[str, ...]) -> Course | None:
    layout, table = result.layout, result.layout.data.table
    try:
        columns = {
            name: read_numbers(table, table.headers.index(name)) for name in over if name not in layout.spec.factors
        }
    except HasseError:
        return None  # They are not numbers.
    layout = layout.under(layout.spec, positions=columns)
    if any(np.isnan(places := layout.places(name)).any() or len(np.unique(places)) < 3 for name in over):
        return None
    # The numbers may start again at each site.
    units = [term for term in layout.terms.all if term.kind in ("mean", "unit")]
    for series in sorted((unit for unit in units if unit.factors.isdisjoint(over)), key=lambda unit: unit.levels or 0):
        plots = layout.located(series.factors, over)
        if plots.count > 2 * (series.levels or 0) and any(
            plots.count == u.levels and plots.refines(layout.part(u)) for u in units
        ):
            return Course(result, layout, over, series.factors)
    return None


def local_residuals(result: Result) -> Floats:
    """Return what is left after the fixed effects and the predicted effects of random treatments."""
    estimates, layout = result.estimates, result.layout
    fitted = estimates.fixed.matrix.times(estimates.beta)
    left = result.y - (fitted[layout.part(result.tested.layout.terms.finest).codes] if result.on_means else fitted)
    for name, of_term in result.residuals.items():
        if layout.terms.by_name[name].kind == "treatment":
            left = left - of_term.residual
    return left


def lag_rows(course: Course) -> list[LagRow]:
    """Return each lag's correlation and semivariance, with what the fitted covariance expects.

    They come from the mean residual at each place.
    """
    layout, places = course.layout, course.layout.located(course.series, course.over)
    rows, residuals = places.first, places.means(local_residuals(course.result))
    working = working_covariance(course.result)
    if working.unit <= 0:
        return []
    terms = [term for term in layout.terms.random if term.kind != "treatment"]
    variances = np.zeros(len(rows))
    for term in terms:
        subsamples = np.bincount(layout.part(term).join(places).parent(places))
        variances += working.unit * working.between(term.name, rows, rows) / subsamples
    table = []
    for name in course.over:
        others = tuple(other for other in course.over if other != name)
        at = layout.places(name)[rows]
        first, second = _pairs(layout.located(course.series, others).take(rows), at)
        if not len(first):
            continue
        fitted = working.unit * sum(working.between(term.name, rows[first], rows[second]) for term in terms)
        lags = _grouped(at[second] - at[first])
        a, b, scaled = residuals[first], residuals[second], _standardized(course, residuals, at)
        squares = lags.sums(scaled[first] ** 2) * lags.sums(scaled[second] ** 2)
        columns = (
            lags.means(at[second] - at[first]),
            lags.sums(scaled[first] * scaled[second]) / np.sqrt(squares + TINY),
            lags.means(fitted / np.sqrt(variances[first] * variances[second] + TINY)),
            lags.means((a - b) ** 2) / 2,
            lags.means((variances[first] + variances[second]) / 2 - fitted),
        )
        for pairs, lag, *values in zip(lags.sizes.tolist(), *(column.tolist() for column in columns), strict=True):
            correlation, expected, semivariance, expected_semivariance = map(number, values)
            table.append(LagRow(
                over=name, lag=lag, pairs=pairs, correlation=correlation, fitted_correlation=expected,
                semivariance=semivariance, fitted_semivariance=expected_semivariance,
            ))  # fmt: skip
    return table


def _standardized(course: Course, residuals: Floats, at: Floats) -> Floats:
    """Scale the residuals to one spread at each time.

    Late times often vary most, and would otherwise have all the say.
    """
    levels = Partition.of_values(at)
    if course.is_field or levels.sizes.mean() < 4:
        return residuals
    return residuals / np.sqrt(levels.means(residuals**2) + TINY)[levels.codes]


def _pairs(series: Partition, at: Floats) -> tuple[Ints, Ints]:
    order = np.lexsort((at, series.codes))
    pairs = [np.empty((2, 0), dtype=int)]
    for apart in range(1, min(_FARTHEST + 1, int(series.sizes.max()))):
        both = np.array([order[:-apart], order[apart:]])
        pairs.append(both[:, series.codes[both[0]] == series.codes[both[1]]])
    first, second = np.hstack(pairs)
    return first, second


def _grouped(distances: Floats) -> Partition:
    distinct = Partition.of_values(np.round(distances / distances.min(), 6))
    if distinct.count <= _MOST_LAGS:
        return distinct
    return Partition.of_values(
        np.searchsorted(np.quantile(distances, np.linspace(0, 1, _FARTHEST + 1)[1:-1]), distances)
    )
