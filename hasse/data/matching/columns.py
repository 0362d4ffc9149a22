"""Finding the columns that a design names, and the rows that have their labels."""

import re
from collections.abc import Iterable

import numpy as np

from hasse.arrays import Ints
from hasse.data.blinding import awaits_key, code_column, key_fault
from hasse.data.files.table import MISSING, Table, cell_text
from hasse.data.matching.labels import Labels, read_labels
from hasse.errors import HasseError, Note, Problem, Span, fault, raise_any
from hasse.families.expressions import Derived
from hasse.families.response import Response
from hasse.language.spec import Spec
from hasse.phrases import as_name, as_string, closest, listing, without_unit
from hasse.remedies import FILL_DOWN, either, join_sheet, reworded, together, write


def required(spec: Spec, table: Table, name: str, span: Span | None) -> int:
    header = spec.header(name)
    if derived := spec.derived.get(name):
        for part in spec.read_for(name):
            required(spec, table, part, derived.span)
    if (position := table.find(header, name)) is None:
        if name in (hidden := hidden_treatments(spec, table)):
            raise key_fault(table, hidden)
        raise fault(f"{table.file} has no column {header}", column_fix(spec, table, name), span)
    return position


def hidden_treatments(spec: Spec, table: Table) -> list[str]:
    """Return the treatments, if the table is a blind sheet that came without its key."""
    assigned = [name for name, factor in spec.factors.items() if factor.kind == "treatment"]
    if table.reading.with_ or code_column(table) is None:
        return []
    if any(table.find(spec.header(name), name) is not None for name in assigned):
        return []
    if any(
        spec.header(name).casefold() in map(str.casefold, x) for name in assigned for x in table.other_sheets.values()
    ):
        return []  # The key is another sheet of the workbook, which is offered.
    # Without the mark, it may be an open sheet whose headers were changed.
    return assigned if awaits_key(table) or not any(near_column(spec, table, name) for name in assigned) else []


def has_columns(spec: Spec, table: Table, names: Iterable[str]) -> bool:
    """Tell whether the table has these columns, or all that they are derived from."""
    return all(table.find(spec.header(name), name) is not None for name in spec.read_for(*names))


def header_in_formula(table: Table, derived: Derived) -> str | None:
    """Return a header such as IL-6 that a formula has without backticks, and so takes for arithmetic."""
    bare = re.sub("`[^`]*`", "`", derived.typed).casefold()
    own = (header for at, header in enumerate(table.headers[:500]) if at not in table.made)
    signed = (header for header in own if re.search(r"[-−–—+*/^(]", header) and header.casefold() in bare)
    return next((x for x in signed if re.search(rf"(?<!\w){re.escape(x.casefold())}(?!\w)", bare)), None)


def missing_columns(spec: Spec, table: Table, places: Iterable[tuple[str, Span | None]]) -> list[Problem]:
    """Return a problem for each of these names that has no column, at the first place that names it."""
    problems: dict[str, tuple[Problem, ...]] = {}
    places = [(part, span) for name, span in places for part in spec.read_for(name)]
    for name, span in (place for place in places if place[0] not in problems):
        try:
            required(spec, table, name, span)
        except HasseError as error:
            problems[name] = error.problems
    return [problem for each in problems.values() for problem in each]


def response_columns(responses: Iterable[Response]) -> list[tuple[str, Span | None]]:
    """Return the responses' columns, and those of exposures, trials and events, each with its place in the design."""
    return [(name, each.span) for each in responses for name in (each.column, each.second) if name]


def spare_headers(spec: Spec, table: Table) -> list[str]:
    names = [*spec.factors, *spec.measured]
    taken = {spec.header(name).casefold() for name in names}
    in_file = (header for at, header in enumerate(table.headers[:500]) if at not in table.made)
    return [header for header in in_file if header and header.casefold() not in taken]


def near_column(spec: Spec, table: Table, name: str, cutoff: float = 0.6) -> str | None:
    spare = spare_headers(spec, table)
    longer = [header for header in spare if len(name) > 2 and header.casefold().startswith(name.casefold())]
    return longer[0] if longer else closest(spec.header(name), spare, cutoff)


def _lines_for_column(spec: Spec, name: str, header: str) -> list[str]:
    """Return the lines that read a name from this column. A label in other units takes those of the header."""
    (title, old), new = without_unit(spec.titles.get(name, "")), without_unit(header)[1]
    label = [f"label {as_name(name)} = {as_string(f'{title} ({new})')}"] * bool(old and new and old != new)
    return [f"column {as_name(name)} = {as_string(header)}", *label]


def column_fix(spec: Spec, table: Table, name: str) -> str:
    for derived in (each for key, each in spec.derived.items() if name in spec.read_for(key)):
        if (header := header_in_formula(table, derived)) and name.casefold() in header.casefold():
            return f"for the column {header}, put its name in backticks: `{header}`"
    for sheet, others in table.other_sheets.items():
        theirs = set(map(str.casefold, others))
        if spec.header(name).casefold() in theirs and not theirs.isdisjoint(map(str.casefold, table.headers)):
            return f"the sheet {sheet} has it; add its columns with " + join_sheet(sheet)
    listed = spec.factors[name].labels if name in spec.factors else None
    if listed and spec.responses and all(table.find(label) is not None for label in listed):
        wide = f"wide {as_name(spec.read_for(spec.responses[0].column)[0])} by {as_name(name)}"
        return f"it has a column for each {name}; to read those, " + write(wide)
    if near := near_column(spec, table, name):
        return f"did you mean {near}? Then " + together(map(write, _lines_for_column(spec, name, near)))
    headers = listing(filter(None, table.headers), 12)
    spare = either(
        together(map(write, _lines_for_column(spec, name, header)), f"It is the column {header}")
        for header in spare_headers(spec, table)[:12]
    )
    return reworded(f'its columns are {headers}; add one, or name one with: column {as_name(name)} = "header"', spare)


def read_factors(spec: Spec, table: Table) -> tuple[dict[str, Labels], list[Note]]:
    labels: dict[str, Labels] = {}
    notes: list[Note] = []
    problems: list[Problem] = []
    owners: dict[int, str] = {}
    for name, factor in spec.factors.items():
        try:
            if factor.is_unit and name not in spec.columns and table.find(name) is None:
                continue
            position = required(spec, table, name, factor.span)
            if owners.setdefault(position, name) != name and name not in spec.columns:
                cause = f"{owners[position]} and {name} both match the column {table.headers[position]}"
                raise fault(cause, f"give {name} its own column with a `column` statement", factor.span)
            in_series = spec.correlation is not None and name in spec.correlation.over
            ordered = in_series or not (factor.is_unit and factor.random)
            labels[name], label_notes = read_labels(table, position, factor, ordered)
            notes += label_notes
        except HasseError as error:
            problems += error.problems
    raise_any(problems)
    return labels, notes


def blank_rows(table: Table, labels: dict[str, Labels], across: int) -> Ints:
    """Return the rows with nothing in them. Any other row that lacks a label is a fault."""
    lacking = {name: each.codes < 0 for name, each in labels.items() if each.codes.min() < 0}
    if not lacking:
        return np.empty(0, dtype=int)
    rows = np.flatnonzero(np.logical_or.reduce(list(lacking.values())))
    headed = [p for p, header in enumerate(table.headers) if header]
    cells = table.frame.iloc[rows, headed].astype(object)
    empty = (cells.isna() | cells.map(lambda cell: cell_text(cell).casefold() in MISSING)).to_numpy()
    # Stacking a wide table fills in the factors that ran across, even for an empty row.
    blank = rows[(~empty).sum(axis=1) <= across]
    problems = []
    for name, missing in lacking.items():
        if len(bad := np.setdiff1d(np.flatnonzero(missing), blank)):
            problems.append(missing_label(table, name, labels[name], bad))
    raise_any(problems[:1] if len({p.span for p in problems}) == 1 else problems)
    return blank


def missing_label(table: Table, name: str, labels: Labels, rows: Ints) -> Problem:
    cause = f"the label of {name} is missing" + (f" (see {table.where(rows)})" if len(rows) > 1 else "")
    fix = "fill it in, or leave out such rows (totals or footnotes, say) with " + table.skipping(rows)
    fix += "\nif a mark such as NA is a real level, list the labels in the design"
    if starts_groups(table, labels) and not table.reading.fill_down:
        fix = "if a label is written only on the first row of its group, use " + FILL_DOWN + "; otherwise fill it in"
    return Problem(cause, fix, table.span_of(rows))


def starts_groups(table: Table, labels: Labels) -> bool:
    """Return whether most labels are followed by rows without one."""
    lacking = labels.codes[np.unique(table.lines, return_index=True)[1]] < 0
    return bool(not lacking[0] and 2 * np.sum(~lacking[:-1] & lacking[1:]) > np.sum(~lacking))
