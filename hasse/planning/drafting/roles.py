"""Guessing which columns of a table are responses, units and treatments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hasse.arrays import Floats
from hasse.data.blinding import mark_column
from hasse.data.files.table import Table
from hasse.data.matching.columns import missing_label, starts_groups
from hasse.data.matching.labels import read_labels
from hasse.data.matching.numbers import holds_numbers, read_numbers
from hasse.data.partition import Partition
from hasse.data.series.doses import named_as_log
from hasse.errors import HasseError, Span, fault
from hasse.language.spec import Factor
from hasse.phrases import did_you_mean, listing
from hasse.planning.drafting.vocabulary import (
    ASIDES,
    BEARERS,
    SUBJECTS,
    TIMES,
    TREATMENTS,
    UNITS,
    as_grades,
    named_like,
    series,
)


@dataclass
class Roles:
    """Columns by their headers."""

    rows: int
    responses: dict[str, Floats] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    measured: list[str] = field(default_factory=list)  # those that look like measurements but were given no role
    units: list[str] = field(default_factory=list)
    treatments: list[str] = field(default_factory=list)
    unit_terms: list[tuple[str, ...]] = field(default_factory=list)  # units that the user named as block:variety
    parts: dict[str, Partition] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    slips: set[str] = field(default_factory=set)  # those with labels so alike that one may be a slip
    unsure: set[str] = field(default_factory=set)  # those that could as well be units as treatments
    questions: list[str] = field(default_factory=list)

    def repeated(self, times: int) -> "Roles":
        """For the table in which each row stands that many times."""
        parts = {name: Partition(np.repeat(part.codes, times), part.count) for name, part in self.parts.items()}
        return replace(
            self, rows=self.rows * times, parts=parts, responses={}, units=list(self.units), labels=dict(self.labels)
        )


def assign_roles(
    table: Table, responses: Sequence[str], units: Sequence[str], treatments: Sequence[str], guess: bool = True
) -> Roles:
    """Unless it is to `guess`, the other columns are left out."""

    def position(name: str) -> int:
        if (found := table.find(name)) is None:
            raise fault(
                f"there is no column {name}", did_you_mean(name, filter(None, table.headers)), table.header_span()
            )
        return found

    def header(name: str) -> str:
        return table.headers[position(name.strip())]

    joint = [name for name in units if ":" in name and table.find(name) is None]
    roles = Roles(len(table.lines), treatments=list(map(header, treatments)))
    roles.units = [header(name) for name in units if name not in joint]
    roles.unit_terms = [tuple(map(header, name.split(":"))) for name in joint]
    roles.responses = {header(name): _response(table, position(name)) for name in responses}
    given = [*roles.responses, *roles.units, *roles.treatments]
    if twice := [name for name in given if given.count(name) > 1]:
        raise fault(f"{twice[0]} is given two roles", "name each column once")
    others = [name for name in dict.fromkeys(table.headers) if guess and name and name not in given + _places(table)]
    measured = {name: values for name in others if (values := _measurements(table, position(name))) is not None}
    if not responses and measured:
        last = list(measured)[-1]
        roles.responses[last] = measured.pop(last)
        roles.questions.append(f"Is {last} the response? It is the last column of measurements.")
    elif not responses and others and _may_be_response(table, position(others[-1])):
        roles.responses[others[-1]] = np.zeros(len(table.lines))
        roles.questions.append(f"Is {others[-1]} the response? It is the last column.")
    if measured:
        roles.measured = list(measured)
        roles.questions.append(f"Is {listing(measured, last='or')} a response or a covariate? It was left out.")
    open_ = [name for name in others if name not in (*measured, *roles.responses) and not named_like(name, ASIDES)]
    for name in [*roles.units, *roles.treatments, *(() if units and treatments else open_)]:
        problem = _read_factor(table, position(name), roles)
        if problem and name in given:
            raise problem
    open_ = [name for name in open_ if name in roles.parts and roles.parts[name].count > 1]
    guessed = [name for name in open_ if (_looks_like_unit(name, roles) if not (units or treatments) else not units)]
    roles.unsure = {name for name in open_ if not (units or treatments) and _is_unclear(name, roles)}
    roles.units += guessed
    roles.treatments += [name for name in open_ if name not in guessed]
    if open_ and not (units or treatments):
        kinds = f"{listing(roles.units) or 'none'} as units and {listing(roles.treatments) or 'none'} as treatments"
        roles.questions.append(
            f"Are the roles right? The draft takes {kinds}. Settle them with --units and --treatments."
        )
    if unused := [name for name in others if name not in (*measured, *roles.responses, *open_)]:
        roles.questions.append(f"Does {listing(unused, last='or')} belong in the design? It was left out.")
    if strangers := [name for term in roles.unit_terms for name in term if name not in roles.units + roles.treatments]:
        raise fault(f"{strangers[0]} is part of a unit but has no role", "list it in --units or --treatments too")
    return roles


def _response(table: Table, position: int) -> Floats:
    graded = as_grades(table.texts(position)[~table.blank(position)]) if not holds_numbers(table, position) else None
    return np.zeros(len(table.lines)) if graded else read_numbers(table, position)


def _measurements(table: Table, position: int) -> Floats | None:
    """Numbers that look measured rather than counted off or set by the experimenter."""
    try:
        values = read_numbers(table, position)
    except HasseError:
        return None
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    counted_off = (
        len(distinct) and np.array_equal(distinct, distinct[0] + np.arange(len(distinct))) and distinct[0] in (0, 1)
    )
    set_levels = len(distinct) <= max(len(values) // 4, 2) and len(distinct) and counts.min() * 3 >= counts.max()
    set_levels = set_levels and (len(distinct) <= 10 or not np.any(distinct % 1))
    header, whole = table.headers[position], not np.any(distinct % 1)
    # `Cells` or `Reading` may head measurements too.
    named = (
        whole and named_like(header, UNITS) and not re.fullmatch("(cell|plant|read|colonie|larva)[se]", header, re.I)
    )
    amounts = named_like(header, f"{TIMES}|dose|conc|concentration") or named_as_log(header)
    amounts = amounts and len(distinct) <= (min(15, len(values) / 2) if named_as_log(header) else 15)
    amounts = amounts and not (named_like(header, "age") and len(distinct) > 5)
    named = named or (amounts and position < len(table.headers) - 1)
    return None if counted_off or set_levels or named or not len(distinct) else values


def _places(table: Table) -> list[str]:
    """A well's row and column say no more than its name, and a blind sheet's mark is the same in every row."""
    mark = [table.headers[at] for at in [mark_column(table)] if at is not None]
    return mark + [table.headers[at] for at in table.made if table.plate and table.headers[at] in ("Row", "Column")]


def is_yes_or_no(table: Table, position: int) -> bool:
    texts = {text.casefold() for text in table.texts(position)} - table.absent
    return texts in ({"0", "1"}, {"yes", "no"}, {"y", "n"}, {"true", "false"})


def _may_be_response(table: Table, position: int) -> bool:
    """With no measurements in the table: scores or outcomes. Levels in equal numbers are more likely a treatment's."""
    counts = np.unique(table.texts(position)[~table.blank(position)], return_counts=True)[1]
    if not (holds_numbers(table, position) or is_yes_or_no(table, position)):
        return False
    return bool(np.ptp(counts)) and not named_like(table.headers[position], f"{UNITS}|{TREATMENTS}")


def _read_factor(table: Table, position: int, roles: Roles) -> HasseError | None:
    name = table.headers[position]
    try:
        labels, notes = read_labels(
            table, position, Factor(name, "treatment", False, None, None, (), Span(table.file)), True
        )
    except HasseError as error:
        return error
    codes, problem = labels.codes, None
    if len(lacking := np.flatnonzero(codes < 0)):
        problem = HasseError(missing_label(table, name, labels, lacking))
        if not (starts_groups(table, labels) and named_like(name, f"{UNITS}|{TREATMENTS}")):
            return problem
        # Its role can still be guessed, as if each label were filled down.
        codes = codes[np.maximum.accumulate(np.where(codes < 0, 0, np.arange(len(codes))))]
    roles.parts[name] = Partition.of(codes, len(labels.names))
    roles.labels[name] = [str(labels.names[code]) for code in pd.unique(codes)]  # in the file's order
    if any(note.code == "similar-labels" for note in notes):
        roles.slips.add(name)
    return problem


def _is_nested(name: str, roles: Roles) -> bool:
    part = roles.parts[name]
    return any(1 < other.count < part.count and part.refines(other) for other in roles.parts.values())


def _is_numbered(labels: list[str]) -> bool:
    """As 1, 2, 3 or C1, C2, C3, which say nothing about what they are."""
    numbers = sorted(map(float, found.numbers)) if (found := series(labels)) else []
    return len(numbers) > 1 and bool(np.all(np.diff(numbers) == 1)) and numbers[0] > 0


def _is_unclear(name: str, roles: Roles) -> bool:
    if named_like(name, f"{UNITS}|{TREATMENTS}") or roles.parts[name].is_rows:
        return False
    return _is_nested(name, roles) or _is_numbered(roles.labels[name])


def _looks_like_unit(name: str, roles: Roles) -> bool:
    part = roles.parts[name]
    # A day is a block, unless the same animals are there on each.
    followed = (other for header, other in roles.parts.items() if named_like(header, f"{BEARERS}|{SUBJECTS}|plot"))
    if named_like(name, TIMES) and any(not other.refines(part) and not part.refines(other) for other in followed):
        return False
    if named_like(name, TREATMENTS) and not (named_like(name, UNITS) and _is_numbered(roles.labels[name])):
        return False
    # Levels within a treatment are taken as its replicates, since the other mistake would overstate n.
    nested = _is_nested(name, roles) and (part.count > 5 or _is_numbered(roles.labels[name]))
    return part.is_rows or named_like(name, UNITS) or nested
