"""Values so far from the rest that they are most likely mistyped, and that could hide any effect."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.data.matching.numbers import back_transformed
from hasse.data.projection import Projection
from hasse.data.series.table import rows_behind
from hasse.errors import HasseError, Note, warning
from hasse.families.linked import LinkedFamily
from hasse.fitting.analysis import Analysis
from hasse.fitting.choice import choose_model
from hasse.fitting.result import rounding_floor
from hasse.inference.rows import OutlierRow
from hasse.phrases import listing
from hasse.tolerances import NEGLIGIBLE

# The chance, with normal errors, that any row is called gross. A positive response must also pass the second on the
# log scale, so that skewed data get advice on their scale instead.
_GROSS, _ALSO_AS_LOGS = 0.002, 0.05
# Several slips mask each other, so this many are taken out in turn, as in Rosner's (1983) test.
_MOST = 3
# With more rows than this, the exact search is made only if some value is far from all the others, and from its fit.
_MANY_ROWS = 2000
# A count must also be this many times its prediction, and this many of its chance errors from it.
_TIMES, _CHANCE_ERRORS = 4.0, 4.0
# A value with its decimal point moved must come within this many standard deviations of its prediction.
_RESTORED = 3.5
# A group that just varies more has no gross values. So each must also lie this many of its own group's standard
# deviations away, times the number of suspects in that group.
_IN_OWN_GROUP = 5.0
_TIED = 1e-6
# Random slopes of a term that crosses the largest are allowed for up to this many numbers.
_MOST_NUMBERS = 2_000_000


@dataclass(frozen=True)
class Gross:
    row: int
    predicted: float  # from the other rows, on the scale of the analysis
    sd: float  # of the value about that
    t: float
    p: float  # with Bonferroni's correction


def gross_outliers(analysis: Analysis) -> list[Gross]:
    layout, y, family = analysis.result.layout, analysis.result.y, _with_dispersion(analysis)
    if layout.family.order_only or (family and family.single_trials) or (layout.n > _MANY_ROWS and not _has_extreme(y)):
        return []
    projection = _projection(layout)
    if layout.n > _MANY_ROWS and not _has_extreme(projection.residuals(y)):
        return []
    suspects = _search(layout, projection, y, _GROSS)
    if layout.linked and not family:  # A bound is not the value itself.
        suspects = [each for each in suspects if not layout.linked.sides(analysis.result.given)[each.row]]
    if family:
        return [each for each in suspects if _beyond_chance(family, y, each)]
    if suspects and not analysis.response.scale and y.min() > 0:
        as_logs = {each.row for each in _search(layout, projection, np.log(y), _ALSO_AS_LOGS)}
        return [each for each in suspects if each.row in as_logs]
    return suspects


def _beyond_chance(family: LinkedFamily, y: Floats, suspect: Gross) -> bool:
    """Tell whether a count is many times its prediction, or a small part of it, and by more than chance allows."""
    weight = np.minimum(family.weights(np.full(len(y), suspect.predicted)), family.weights(y))[suspect.row]
    return bool(abs(y[suspect.row] - suspect.predicted) > max(np.log(_TIMES), _CHANCE_ERRORS / np.sqrt(weight)))


def _projection(layout: Layout) -> Projection:
    """Return the projection on the finest residuals, in the order of the rows.

    Each unit that has a random slope gets a slope of its own, so that the end of a steep line is no slip.
    """
    terms, common = layout.terms, layout.projection_above(layout.terms.finest)
    order = layout.part(terms.finest).codes  # The common projection is in the order of the units.
    if not any(each.slopes for each in terms.structures.values()) and np.array_equal(order, np.arange(layout.n)):
        return common
    largest, *rest = (part.take(order) for part in (common.largest, *common.rest))
    sloped, crossing = {}, list(layout.regressors(terms.finest))
    for name, structure in terms.structures.items():
        units = layout.part(terms.by_name[name])
        for x in (x for x in structure.slopes if x in layout.covariates):
            if largest.refines(units):
                sloped[x] = layout.standardized(x)
            elif units.count * layout.n <= _MOST_NUMBERS:
                crossing += list(units.indicator.toarray().T * layout.standardized(x))
    return Projection([largest, *rest], crossing, sloped.values())


def _with_dispersion(analysis: Analysis) -> LinkedFamily | None:
    layout = analysis.result.layout
    return layout.linked if layout.spec.has_dispersion(analysis.response) else None


def _has_extreme(y: Floats) -> bool:
    return bool(max(y.max() - y.mean(), y.mean() - y.min()) > -special.ndtri(_GROSS / len(y)) * y.std())


def _search(layout: Layout, projection: Projection, y: Floats, alpha: float) -> list[Gross]:
    """Return the suspects up to the last that passes the test, each judged without the others."""
    # Where the tests let the variance differ among levels, a value must stand out within its level too.
    levels = layout.joined(layout.terms.uneven_over(layout.terms.finest)).codes
    groups = layout.of(layout.spec.treatments & layout.terms.finest.factors).codes
    outliers: list[Gross] = []
    for rows, residuals, shares in _deletions(projection, y):
        if residuals @ residuals <= rounding_floor(y):
            break  # Identical values, as of scores or zeros, leave no scale to judge by.
        judged = _judged(projection, y, rows, residuals, shares, levels)
        if all(each.p < alpha and _alone(y, each, rows, residuals, shares, groups) for each in judged):
            outliers = judged
    return outliers


def _alone(y: Floats, suspect: Gross, rows: list[int], residuals: Floats, shares: Floats, groups: Ints) -> bool:
    in_group = groups == groups[suspect.row]
    if (df := shares[in_group].sum()) < 0.9:
        return True  # The group has no spread of its own to judge by.
    sd = np.sqrt(residuals[in_group] @ residuals[in_group] / df)
    return bool(abs(y[suspect.row] - suspect.predicted) > _IN_OWN_GROUP * in_group[rows].sum() * sd)


def _deletions(projection: Projection, y: Floats) -> Iterator[tuple[list[int], Floats, Floats]]:
    """Return the rows taken out so far, and the others' residuals and shares of the residual df."""
    residuals, shares = projection.residuals(y), projection.shares
    rows: list[int] = []
    directions: list[Floats] = []
    while len(rows) < min(_MOST, projection.df - 2, 1 + projection.df // 8):
        size = np.abs(residuals) / np.sqrt(np.where(shares > NEGLIGIBLE, shares, np.inf))
        # Of two subsamples either could be wrong, so the one further from the rest of the data is taken.
        tied = np.flatnonzero(size >= size.max() * (1 - _TIED))
        rows = [*rows, int(tied[np.argmax(np.abs(y[tied] - np.median(y)))])]
        direction = projection.residuals((np.arange(len(y)) == rows[-1]) * 1.0)
        direction -= sum(other * (other @ direction) for other in directions)
        if direction[rows[-1]] <= NEGLIGIBLE:
            return
        directions.append(direction := direction / np.linalg.norm(direction))
        residuals, shares = residuals - direction * (direction @ residuals), shares - direction**2
        yield rows, residuals, shares


def _judged(
    projection: Projection, y: Floats, rows: list[int], residuals: Floats, shares: Floats, levels: Ints
) -> list[Gross]:
    judged = []
    inverse = np.linalg.inv([projection.residuals((np.arange(len(y)) == row) * 1.0)[rows] for row in rows])
    for row, gap, scale in zip(rows, inverse @ projection.residuals(y)[rows], np.diag(inverse), strict=True):
        in_level = levels == levels[row]
        df = max(shares[in_level].sum(), 1.0)
        sd = np.sqrt(scale * max(residuals @ residuals / shares.sum(), residuals[in_level] @ residuals[in_level] / df))
        p = 2 * len(y) * special.stdtr(df, -abs(gap / sd))
        judged.append(Gross(row, float(y[row] - gap), float(sd), float(gap / sd), float(p)))
    return judged


def without(analysis: Analysis, outliers: list[Gross]) -> Analysis | None:
    """Return what the same command gives if those cells are blank."""
    layout, rows = analysis.result.layout, [each.row for each in outliers]
    present = np.zeros(layout.data.n, dtype=bool)
    present[np.delete(layout.table_rows, rows)] = True
    try:
        others = Layout(layout.data, present, analysis.response)
        model, reason = choose_model(others, analysis.options.for_another_design(bool(others.terms.structures)))
        return replace(analysis, result=model.fit(np.delete(analysis.result.given, rows, axis=0)), reason=reason)
    except HasseError:
        return None


def outlier_row(analysis: Analysis, outlier: Gross) -> OutlierRow:
    result, layout = analysis.result, analysis.result.layout
    finest, value = layout.terms.finest, float(layout.family.plain(result.given)[outlier.row])
    expected = (
        family.expected(np.full(layout.n, outlier.predicted))[outlier.row]
        if (family := layout.linked)
        else outlier.predicted
    )
    return OutlierRow(
        stratum=finest.name, unit=layout.describe(finest.heads, outlier.row),
        lines=np.unique(layout.data.whole.table.lines[_in_file(analysis, [outlier])]).tolist(), value=value,
        residual=value - float(expected), t=outlier.t, p=outlier.p,
    )  # fmt: skip


def _in_file(analysis: Analysis, outliers: list[Gross]) -> Ints:
    layout = analysis.result.layout
    return rows_behind(layout.data, analysis.response, [layout.table_row(each.row) for each in outliers])


def outlier_note(analysis: Analysis, outliers: list[Gross], consequence: str) -> Note:
    data = analysis.result.layout.data
    sentences = [sentence for each in outliers for sentence in _described(analysis, each)]
    cell = "any cell that is wrong" if data.series else "the cell"
    kept = "They were" if outliers[1:] else "It was"
    advice = f"{kept} kept in the analysis: check the record, and correct or blank {cell}."
    message = " ".join(filter(None, [*sentences, consequence, advice]))
    return warning("outlier", message, data.whole.table.span_of(_in_file(analysis, outliers)))


def _described(analysis: Analysis, outlier: Gross) -> Iterator[str]:
    layout, response, row = analysis.result.layout, analysis.response, outlier_row(analysis, outlier)
    table, at = layout.data.table, layout.table_row(outlier.row)
    near = outlier.predicted + outlier.sd * np.array([0, -_RESTORED, _RESTORED])
    if family := _with_dispersion(analysis):
        value, (expected, low, high) = row["value"], family.sizes[outlier.row] * family.from_link(near)
    else:
        value, expected, low, high = back_transformed(np.array([row["value"], *near]), response)
    across = listing(f"{name} {layout.data.labels[name].of_row(at)}" for name in layout.data.wide)
    if layout.data.series:  # Its value is in no one cell.
        name = f"2^−ΔCt of {response.gene}" if response.expression else response.name
        yield (
            f"The {name} is {value:.6g} for {row['unit']}, where the other data suggest about {expected:.3g}. It is "
            f"worked out from {layout.data.whole.table.where(_in_file(analysis, [outlier]))}."
        )
        return
    column = response.name if response.size and not family else layout.spec.header(response.column)
    where = f"{'In' if table.by_cell else 'On'} {table.where([at])}"
    unit = "" if row["unit"].endswith(f" ({across})") else f" for {row['unit']}"
    yield (
        f"{where}, {column}{f' at {across}' if across else ''} is {value:.6g}{unit}, where the other data suggest "
        f"about {expected:.3g}."
    )
    shifted = [value * 10.0**power for power in (-1, 1, -2, 2, -3, 3) if low < value * 10.0**power < high]
    if family and (numbers := analysis.numbers).max() < 2**53 and not np.any(numbers % 1):
        # Counts that were multiplied up for a dilution can only be multiples of it.
        shifted = [each for each in shifted if not each % np.gcd.reduce(numbers.astype(np.int64))]
    # An early death among survivors is no slip of the pen.
    if shifted and value and not response.event:
        slip = "an extra or missing digit" if family else "a lost or misplaced decimal point"
        yield f"That looks like {slip}: {shifted[0]:.6g} would fit."
