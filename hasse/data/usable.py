"""Choosing the rows that enter the analysis of a response, and saying what was left out or looks wrong."""

from collections.abc import Iterator

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.dataset import UNKNOWN, Dataset, Omission
from hasse.data.excluded import excluded_rows
from hasse.data.layout import Layout
from hasse.data.matching.derived import lacking_parts
from hasse.data.matching.numbers import back_transformed
from hasse.data.matching.responses import has_column, read_response
from hasse.data.matching.unused_columns import RECALCULATE
from hasse.data.partition import Partition
from hasse.errors import HasseError, Note, fault, info, warning
from hasse.families.response import Response
from hasse.language.lines import as_measure
from hasse.phrases import as_term, counted, listing
from hasse.remedies import remove, skip_lines
from hasse.tolerances import NEGLIGIBLE

# A total that was typed or saved keeps about this many digits.
_AS_TYPED = 1e-6
# Fewer lost values than this may well share a treatment by chance.
_SEVERAL = 4


def usable_rows(data: Dataset, response: Response, values: Floats) -> tuple[Bools, list[Note]]:
    """Mark the rows that have the response and every covariate, and return them with notes on the rest."""
    values, notes = response.family.plain(values), []
    present = ~np.isnan(values)
    lost = ~present  # the rows to report as left out
    if data.series and present.any():  # Its own notes name the curves that have no value.
        notes, lost = list(data.series.notes(response)), np.zeros_like(lost)
    if response.on:  # One row with the value is enough for its unit.
        units = data.partition(response.on)
        _check_one_value(data, response, units, values, present)
        if response.size in data.sizes:
            _check_one_value(data, Response(response.size, on=response.on), units, data.sizes[response.size], present)
        lost = (units.sums(present.astype(float)) == 0)[units.codes]
        notes += _on_unit_notes(data, response, units)
    notes += _totals_row_notes(data, response, values) + _proportions_notes(response, values[present])
    lacking = list(filter(None, [response.column, response.second])) if lost.any() else []
    if not data.series:
        lacking = list(dict.fromkeys(x for name in lacking for x in lacking_parts(data.spec, data.table, name, lost)))
    for name, unknown in _unknown_regressors(data, response):
        if (unknown & present).any():
            lacking.append(name)
            lost, present = lost | (unknown & present), present & ~unknown
    if not present.any():
        raise _no_values(data, response, lacking)
    if lacking and (lost := lost & ~excluded_rows(data, response)).any():  # Those have a note of their own.
        notes.append(_left_out_note(data, np.flatnonzero(lost), lacking))
    if not present.all() and (lone := lone_levels(data, present)):
        message = f"{response.name} has values at only one level of {listing(lone)}, so there is no test of that."
        notes.append(warning("not-estimable", message))
    return present, notes


def omissions(data: Dataset, response: Response) -> Iterator[Omission]:
    """Yield the rows of the file that `usable_rows` leaves out, or that are behind those, with the reasons."""
    present = ~np.isnan(response.family.plain(read_response(data, response)))
    if data.series:
        yield from data.series.omissions(response)
    else:
        units = data.partition(response.on) if response.on else Partition.rows(data.n)
        lost = (units.sums(present.astype(float)) == 0)[units.codes]
        yield Omission(lost, f"Left out: it has no {response.second or response.column}")
    for name, unknown in _unknown_regressors(data, response):
        rows = (unknown & present)[data.series.part.codes] if data.series else unknown & present
        yield Omission(rows, f"Left out: it has no {name}")


def _unknown_regressors(data: Dataset, response: Response) -> Iterator[tuple[str, Bools]]:
    """Yield the name of each position, covariate and carry-over in the model, and the rows in which it is unknown."""
    for name, values in (data.positions | data.covariates).items():
        if name not in data.spec.covariates or not data.spec.covariates[name].times:
            yield name, np.isnan(values)
    for line in data.spec.carryovers:
        if line.factor in data.spec.closure(response.on or data.spec.units):
            yield f"{line.factor} in the {line.over} before", data.previous[line.name] == UNKNOWN


def _on_unit_notes(data: Dataset, response: Response, units: Partition) -> Iterator[Note]:
    """Say what becomes of the treatments and covariates that vary within the unit on which a response is measured."""
    spec, unit = data.spec, ":".join(response.on)
    if lower := [name for name in spec.factors if name in spec.treatments - spec.closure(response.on)]:
        message = f"{response.name} has one value for each {unit}, so it cannot test {listing(lower)}."
        yield info("response-on-unit", message)
    for name, x in data.covariates.items():
        if np.any(np.abs(x - x[units.first][units.codes]) > 0):
            yield info("covariate-averaged", f"{name} varies within {unit}, so its mean in each was the covariate.")


def _totals_row_notes(data: Dataset, response: Response, values: Floats) -> list[Note]:
    """Warn of a last value that is the sum of many others. Whatever its label, that is hardly an observation."""
    if (
        len(values) > 4
        and not data.series
        and not (response.linked and response.linked.may_be_total_by_chance(values[-1]))
        and values[-1] > np.nanmax(values[:-1], initial=0)
        and np.isclose(np.nansum(values), 2 * values[-1], rtol=_AS_TYPED, atol=0)
    ):
        message = f"The last {response.column} is the sum of the others. If that is a totals row, use "
        message += skip_lines(data.table.lines[-1:]) + "."
        return [warning("totals-row", message, data.table.span(len(values) - 1))]
    return []


def _proportions_notes(response: Response, values: Floats) -> list[Note]:
    """Warn if a response is divided by 100, although none of its values is above 1."""
    if not (len(values) and (response.divisor == 100 or response.name.endswith(" / 100)"))):
        return []
    as_given = back_transformed(values, response) if response.transform else values
    if as_given.max() < 1 + NEGLIGIBLE:
        message = (
            f"No value of {response.column} is above 1, so they may be proportions already, as in cells that a "
            "spreadsheet only shows as percentages. If so, remove `/ 100`."
        )
        return [warning("proportions", message, response.span)]
    return []


def _no_values(data: Dataset, response: Response, lacking: list[str]) -> HasseError:
    table, fix = data.table, "fill in the column; `hasse check` works without values"
    if table.errors:
        fix = f"mend the errors and formulas in {listing((cell.text for cell in table.errors), 3)}. {RECALCULATE}"
    elif data.spec.responses[1:] and response in data.spec.responses and not response.expression:
        line = f"response {as_measure(response)}" + f" on {as_term(response.on)}" * bool(response.on)
        fix = "fill in the column; or if it was not measured, " + remove(line)
    return fault(f"no row of {table.file} has a value of {listing(lacking)}", fix, response.span)


def _left_out_note(data: Dataset, rows: Ints, lacking: list[str]) -> Note:
    position = None if lacking[1:] else data.table.find(data.spec.header(lacking[0]), lacking[0])
    table = data.table if position is None else data.table.about(position)
    names, where = listing(lacking, last="or"), table.where(rows)
    if data.table.by_cell:
        message = f"Left out {counted(len(rows), 'observation')} with no {names}: {where}."
    elif data.wide:
        message = f"Left out {counted(len(rows), 'cell')} with no {names}, in {where}."
    else:
        message = f"Left out {counted(len(rows), 'row')} with no {names}: {where}."
    return warning("missing-data", message + _lost_alike(data, rows), data.table.span_of(rows))


def lone_levels(data: Dataset, present: Bools) -> list[str]:
    """Return the treatments that have several levels, but only one among these rows."""
    parts = ((name, data.parts[name]) for name in data.spec.factors if name in data.spec.treatments)
    return [name for name, part in parts if part.count > 1 and not np.ptp(part.codes[present])]


def _lost_alike(data: Dataset, rows: Ints) -> str:
    """Return a sentence of warning if all these rows are of one treatment, for that is seldom so by chance."""
    for name, factor in data.spec.factors.items() if len(rows) >= _SEVERAL else ():
        if factor.kind == "treatment" and data.parts[name].count > 1 and np.ptp(data.parts[name].codes[rows]) == 0:
            return (
                f" All are of {data.describe((name,), int(rows[0]))}. If they were lost because of their size, the "
                "estimates may be biased."
            )
    return ""


def _check_one_value(data: Dataset, response: Response, units: Partition, values: Floats, present: Bools) -> None:
    """Refuse a response that is measured on a unit, but has different values within one."""
    some = np.full(units.count, np.nan)
    some[units.codes[present]] = values[present]
    if (odd := present & (values != some[units.codes])).any():
        row = int(np.argmax(odd))
        rows = np.flatnonzero(present & (units.codes == units.codes[row]))
        unit = ":".join(response.on)
        cause = (
            f"{response.name} is measured on {unit}, but {data.describe(response.on, row)} has the values "
            f"{listing(f'{v:g}' for v in np.unique(values[rows]))} ({data.table.where(rows)})"
        )
        raise fault(cause, f"correct the data, or remove `on {unit}`", data.table.span(row, rows))


def checked_layout(data: Dataset) -> tuple[Layout, list[Note]]:
    """Return the layout for `check` and `draw`. Responses are validated if they are there, but are not needed."""
    notes, patterns = list(data.notes), []
    for response in data.spec.responses:
        if not has_column(data, response):
            parts = data.spec.read_for(response.column)
            absent = listing([x for x in parts if not has_column(data, Response(x))] or parts, last="or")
            notes.append(info("no-response", f"{data.table.file} has no column {absent} yet."))
        elif response.expression and not data.series:
            continue
        elif not np.isnan(values := read_response(data, response)).all():
            present, row_notes = usable_rows(data, response, values)
            notes += row_notes
            if not response.on and (data.series or not response.over):
                patterns.append(present)
    return Layout(data, np.logical_or.reduce(patterns) if patterns else None), notes
