"""One door for every source of data: from what a caller gives to one table, as the reading options say."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hasse.data.files.corrections import corrected
from hasse.data.files.headers import with_row_titles, with_whole_header
from hasse.data.files.joining import joined
from hasse.data.files.replacements import with_replacements
from hasse.data.files.short_rows import short_row_notes
from hasse.data.files.sources import Source
from hasse.data.files.table import SKIPPED, ExpectedColumns, Reading, Table, as_number, cell_text
from hasse.data.files.workbooks.source_sheet import RAW_VALUES
from hasse.data.tables.reading.plates import with_grids_named, without_blank_wells
from hasse.data.tables.reading.turning import turned
from hasse.errors import Note, Span, fault, info
from hasse.language.cells import refuse_beside_cells
from hasse.language.spec import Spec
from hasse.phrases import counted, listing

if TYPE_CHECKING:
    from hasse.data.tables.reading.source_data import PanelReading

_OPENING = 100_000  # bytes


def expected_columns(spec: Spec) -> ExpectedColumns:
    measured = [*spec.measured, *(column for wide in spec.wide for column in wide.columns)]
    covariates = spec.read_for(*spec.positions, *(covariate.column for covariate in spec.measured_covariates.values()))
    factors, measured, covariates = (list(map(spec.header, names)) for names in (spec.factors, measured, covariates))
    labels = [label for factor in spec.factors.values() for label in factor.labels or ()]
    across = _over_subcolumns(spec)
    in_header = {name for wide in spec.wide for name in wide.factors}
    return ExpectedColumns(
        frozenset(map(str.casefold, factors)),
        frozenset(map(str.casefold, measured)),
        (*factors, *measured, *labels),
        everything_as_text=any(not wide.columns for wide in spec.wide),  # The first rows may be labels.
        covariates=frozenset(map(str.casefold, covariates)),
        headings=frozenset(label.casefold() for name in across for label in spec.factors[name].labels or ()),
        subcolumns=bool(across),
        wide=bool(spec.wide),
        treatments=tuple(spec.header(name) for name in spec.factors if name in spec.treatments - in_header),
        values=tuple(measured),
        aliases=tuple(spec.columns.items()),
        stacked=frozenset(in_header | {wide.value for wide in spec.wide}),
        grades=frozenset(grade for response in spec.responses for grade in response.family.listed),
        stated=spec if spec.cells else None,
        design=spec,
    )


def _over_subcolumns(spec: Spec) -> list[str]:
    """Return the factors whose labels each head several columns of units, in a wide table.

    Those subcolumns may have no labels, and then no row of the header is full.
    """
    headed = (wide.factors for wide in spec.wide if not wide.columns)
    return [factors[0] for factors in headed if len(factors) > 1 and spec.factors[factors[-1]].is_unit]


def read_table(data: Any, expected: ExpectedColumns, reading: Reading) -> Table:
    source = Source.of(data)
    if (panel := _panel(source, expected, reading)) is None:
        return _read(source, expected, reading)
    expected = replace(_as_long(expected) if panel.long else expected, one_header=True)
    table = _read(source, expected, panel.reading)
    return replace(table, long=panel.long, notes=(*panel.notes, *table.notes))


def _panel(source: Source, expected: ExpectedColumns, reading: Reading) -> "PanelReading | None":
    # A panel's sheet may have been saved as CSV.
    opening = source.content[:_OPENING] if isinstance(source.content, bytes) else b""
    if source.sheets is None and RAW_VALUES.encode() not in opening:
        return None
    from hasse.data.files.workbooks.guards import guarded
    from hasse.data.tables.reading.source_data import panel_reading

    sheets = source.as_sheets(Reading(encoding=reading.encoding))
    with guarded(source.file):
        return panel_reading(sheets, source.file, expected, reading)


def _as_long(expected: ExpectedColumns) -> ExpectedColumns:
    assert expected.design
    return expected_columns(replace(expected.design, cells=(), wide=()))


def _read(source: Source, expected: ExpectedColumns, reading: Reading) -> Table:
    wanted = [table_to_join(source, each) for each in reading.with_]
    taken = tuple(sheet for other, sheet in wanted if other is source and sheet)
    if (table := _as_stated(source, expected, reading, taken)) is None:
        # A turned table's header holds labels, which must not be taken for the design's names.
        table = source.table(ExpectedColumns(wide=True) if reading.responses_in_rows else expected, reading, taken)
    reading = table.reading
    if table.plate and source.sheets and not (table.plate.maps or wanted):
        from hasse.data.files.workbooks.choose import map_sheets

        if len(maps := map_sheets(source.sheets, expected)) == 1:
            wanted = [(source, maps[0])]
            table = table.noting(info("sheet", f"Took the sheet {maps[0]} as the map of the plate."))
    others = list(tables_beside(wanted, expected, reading, table))
    if reading.responses_in_rows:
        table = turned(table, expected, others)
    table = with_whole_header(_without_skipped(table) if reading.skip_lines and not table.by_cell else table, expected)
    table = corrected(table, expected) if reading.corrections else table
    table = table.noting(*short_row_notes(table, expected))
    if reading.fill_down and not table.by_cell:
        table = _filled_down(table, expected)
    for other in others:
        later = _matches_header(table, other, expected)
        table = replace(table, to_join=(*table.to_join, other)) if later else joined(table, other)
    table = with_row_titles(without_blank_wells(with_grids_named(table, expected), expected), expected)
    valued = (*expected.grades, *(each.text for each in reading.replacements if each.value))
    return with_replacements(replace(table, valued=frozenset(map(str.casefold, valued))), expected)


def _matches_header(table: Table, other: Table, expected: ExpectedColumns) -> bool:
    """Tell whether a table to join has a column for a factor whose labels are in the header, as a map of wells has."""
    aliases, values = dict(expected.aliases), set(map(str.casefold, expected.values))
    across = {aliases.get(name, name).casefold() for name in expected.stacked} - values
    return bool(across.difference(map(str.casefold, table.headers)).intersection(map(str.casefold, other.headers)))


def read_as_written(data: Any, expected: ExpectedColumns, reading: Reading) -> Table:
    """Read a table with the rows that messages name. Under `cells` lines those are the sheet's own."""
    source = Source.of(data)
    if _panel(source, expected, reading):
        return read_table(source, expected, reading)
    return _as_stated(source, expected, reading, (), as_written=True) or read_table(source, expected, reading)


def _as_stated(
    source: Source, expected: ExpectedColumns, reading: Reading, taken: tuple[str, ...], as_written: bool = False
) -> Table | None:
    """Read a source by the design's `cells` lines, if it has any, unless the table is long already."""
    if (spec := expected.stated) is None:
        return None
    from hasse.data.files.workbooks.guards import guarded
    from hasse.data.tables.reading.already_long import long_reading
    from hasse.data.tables.reading.stated import stated_table
    from hasse.data.tables.reading.stated_sheets import written_table

    refuse_beside_cells(vars(reading), None)
    sheets = source.as_sheets(Reading(encoding=reading.encoding), expected)
    with guarded(source.file):
        plain = long_reading(sheets, spec, reading)
    if plain is None:
        source.refuse_sheets_of_text(reading)
        read = written_table if as_written else stated_table
        return read(
            [replace(each, hidden=True) if each.name in taken else each for each in sheets],
            source.file,
            spec,
            expected,
            reading,
        )
    table = source.table(replace(expected, labelled=expected.labelled | set(map(str.casefold, spec.factors))), plain)
    # `hasse tidy` writes the design's names, where the sheet had other headers.
    aliases = {name: header for name, header in spec.columns.items() if table.find(header) is None}
    note = info("already-long", f"{source.file} has the design's columns, so the `cells` lines were not used.")
    return replace(table, headers=[aliases.get(header, header) for header in table.headers]).noting(note)


def table_to_join(source: Source, given: Any) -> tuple[Source, str | None]:
    """Return a table to join, and its sheet. Text names a file, a sheet of the data's workbook, or FILE:SHEET."""
    if not isinstance(given, str):
        return Source.of(given), None
    file, _, name = given.rpartition(":")
    for sheet in source.sheets or ():
        if sheet.name.strip().casefold() == (name if file == source.file else given).strip().casefold():
            return source, sheet.name
    if file == source.file and name and not os.path.exists(given):
        raise fault(f"{file} has no sheet {name}", "name one of its sheets, or another file")
    return (Source.of(file), name) if os.path.isfile(file) and not os.path.exists(given) else (Source.of(given), None)


def tables_beside(
    wanted: list[tuple[Source, str | None]], expected: ExpectedColumns, reading: Reading, table: Table | None = None
) -> Iterator[Table]:
    """Read the tables that are to be joined to the data, whose own headers help if they have been read."""
    headers, stacked = (table.headers[:500], table.sheets) if table else ([], reading.sheets)
    keys = frozenset(header.casefold() for header in headers if header) - expected.measured
    expected = replace(expected, labelled=expected.labelled | keys, everything_as_text=True, beside=True)
    expected = replace(expected, subcolumns=False, stated=None, one_header=False)
    for source, sheet in wanted:
        # Another workbook may have a map for each of the sheets that were stacked.
        alike = sheet is None and len({each.name for each in source.sheets or ()}.intersection(stacked)) > 1
        options = Reading(sheet, reading.encoding, case=reading.case, sheets_as=reading.sheets_as if alike else None)
        other = with_whole_header(source.table(expected, options), expected)
        other = replace(other, file=f"the sheet {sheet}") if sheet else other
        other = replace(other, notes=tuple(_about_another_table(note, other.file) for note in other.notes))
        yield _filled_down(other, expected) if reading.fill_down else other


def _about_another_table(note: Note, file: str) -> Note:
    """Take --skip-line out of a note on a joined table. It counts the data's lines, so it would skip wrong rows."""
    lines = [line for remedy in note.remedies for line in remedy.options.get("skip_lines", ())]
    if note.code != "hidden-rows" or not lines:
        return note
    message = f"In {file}, hidden rows are read like any other: {listing(lines)}. To leave them out, delete them there."
    return replace(note, message=message, lines=(), remedies=())


def _filled_down(table: Table, expected: ExpectedColumns) -> Table:
    """Fill each blank label from the one above, in rows that hold anything."""
    frame, count = table.frame.copy(), 0
    for position, header in enumerate(table.headers):
        if header.casefold() in expected.labelled if expected.labelled else _holds_labels(table, position):
            blank = (table.column(position).astype(object).map(cell_text) == "").to_numpy()
            source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
            empty = [row for row in np.flatnonzero(blank) if not any(map(cell_text, table.frame.iloc[row]))]
            source[empty] = empty
            frame.isetitem(position, table.column(position).iloc[source].array)
            count += int(np.sum(blank & ~blank[source]))
    note = info("filled-down", f"Filled {counted(count, 'blank label')} from the row above, as asked.")
    return replace(table, frame=frame, notes=(*table.notes, note))


def _holds_labels(table: Table, position: int) -> bool:
    """Guess whether a column holds labels, with no design to say so. A gap among measurements must stay missing."""
    texts, blank = table.texts(position), table.blank(position)
    numbers = [as_number(text) for text in texts[~blank]]
    if 2 * numbers.count(None) > len(numbers):
        return True
    # Numbers are labels if they start groups of rows: most have a gap below.
    gap = texts == ""
    return bool(not gap[0] and 2 * np.sum(~gap[:-1] & gap[1:]) > np.sum(~gap))


def _without_skipped(table: Table) -> Table:
    skipped = np.isin(table.lines, table.reading.skip_lines)
    for line in sorted(set(table.reading.skip_lines) - set(table.lines[skipped].tolist())):
        fix = f"the data are on {table.noun}s {table.lines[0]} to {table.lines[-1]}"
        raise fault(f"there is no {table.noun} {line} to skip", fix, Span(table.file))
    note = info("rows-skipped", f"Skipped {table.where(np.flatnonzero(skipped))}, as asked.")
    return table.leaving_out(np.flatnonzero(skipped), SKIPPED).noting(note)
