"""Guessing which columns of a table are responses, units and treatments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hasse.arrays import Floats
from hasse.data.files.table import Table
from hasse.data.matching.labels import read_labels
from hasse.data.matching.numbers import read_numbers
from hasse.data.partition import Partition
from hasse.errors import HasseError, Span, fault
from hasse.language.spec import Factor
from hasse.phrases import did_you_mean, listing
from hasse.remedies import skip_lines

# Words that usually name a unit: one that blocks, one that gets a treatment, or a piece of another.
_BLOCKS = (
    "block|blk|rep|replicate|batch|row|col|column|site|loc|location|day|period|plate|litter|worker|subject|subj|id|"
    "participant|donor|experiment|expt|exp"
)
_BEARERS = "mouse|rat|animal|fish|tank|cage|pen|pot|plant|tree|dish|flask|patient|person"
_PIECES = (
    "larva|embryo|sample|subsample|reading|prep|cask|leaf|aliquot|assay|well|run|plot|subplot|wholeplot|mainplot|unit"
)


def named_like(header: str, words: str) -> bool:
    return bool(re.fullmatch(rf"({words})s?[\W_]*(no|id|number|nr)?\W*", header, re.IGNORECASE))


def is_piece(header: str) -> bool:
    return named_like(header, _PIECES)


def is_time(header: str) -> bool:
    return named_like(header, "time|timepoint|age|minute|hour|day|week|month|year|visit")


def is_observed(header: str) -> bool:
    """Whether the name is one of a factor that nobody can assign."""
    return is_time(header) or named_like(header, "sex|gender|depth|region|side|layer")


def is_bearer(header: str) -> bool:
    return named_like(header, _BEARERS)


@dataclass
class Roles:
    """Columns by their headers."""

    responses: dict[str, Floats] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    measured: list[str] = field(default_factory=list)  # those that look like measurements but were given no role
    units: list[str] = field(default_factory=list)
    treatments: list[str] = field(default_factory=list)
    unit_terms: list[tuple[str, ...]] = field(default_factory=list)  # units that the user named as block:variety
    parts: dict[str, Partition] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    slips: set[str] = field(default_factory=set)  # those with labels so alike that one may be a slip
    questions: list[str] = field(default_factory=list)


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
    roles = Roles(units=[header(name) for name in units if name not in joint], treatments=list(map(header, treatments)))
    roles.unit_terms = [tuple(map(header, name.split(":"))) for name in joint]
    roles.responses = {header(name): read_numbers(table, position(name)) for name in responses}
    given = [*roles.responses, *roles.units, *roles.treatments]
    if twice := [name for name in given if given.count(name) > 1]:
        raise fault(f"{twice[0]} is given two roles", "name each column once")
    others = [name for name in dict.fromkeys(table.headers) if guess and name and name not in given]
    measured = {name: values for name in others if (values := _measurements(table, position(name))) is not None}
    if not responses and measured:
        last = list(measured)[-1]
        roles.responses[last] = measured.pop(last)
        roles.questions.append(f"Is {last} the response? It is the last column of measurements.")
    elif not responses and others and _is_yes_or_no(table, position(others[-1])):
        roles.responses[others[-1]] = read_numbers(table, position(others[-1]))
        roles.questions.append(f"Is {others[-1]} the response? It is the last column, and holds only 0 and 1.")
    if measured:
        roles.measured = list(measured)
        roles.questions.append(f"Is {listing(measured, last='or')} a response or a covariate? It was left out.")
    open_ = [name for name in others if name not in measured and name not in roles.responses]
    for name in [*roles.units, *roles.treatments, *(() if units and treatments else open_)]:
        problem = _read_factor(table, position(name), roles)
        if problem and name in given:
            raise problem
    open_ = [name for name in open_ if name in roles.parts and roles.parts[name].count > 1]
    guessed = [name for name in open_ if (_looks_like_unit(name, roles) if not (units or treatments) else not units)]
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
    unit_name = named_like(table.headers[position], "|".join([_BLOCKS, _BEARERS, _PIECES]))
    return None if counted_off or set_levels or unit_name or not len(distinct) else values


def _is_yes_or_no(table: Table, position: int) -> bool:
    """Ones and zeros in equal numbers are more likely the levels of a treatment."""
    try:
        values = read_numbers(table, position)
    except HasseError:
        return False
    return set(values[~np.isnan(values)]) == {0, 1} and np.nanmean(values) != 0.5


def _read_factor(table: Table, position: int, roles: Roles) -> HasseError | None:
    name = table.headers[position]
    try:
        labels, notes = read_labels(
            table, position, Factor(name, "treatment", False, None, None, (), Span(table.file)), True
        )
    except HasseError as error:
        return error
    if labels.codes.min() < 0:
        span = table.span(int(np.argmin(labels.codes)))
        return fault(f"the label of {name} is missing", "fill it in, or use " + skip_lines([span.line]), span)
    roles.parts[name], roles.labels[name] = Partition.of(labels.codes, len(labels.names)), list(labels.names)
    if any(note.code == "similar-labels" for note in notes):
        roles.slips.add(name)
    return None


def _looks_like_unit(name: str, roles: Roles) -> bool:
    part = roles.parts[name]
    # A day is a block, unless the same animals are there on each.
    followed = (
        other for header, other in roles.parts.items() if named_like(header, f"{_BEARERS}|subject|subj|participant|id")
    )
    if is_time(name) and any(not other.refines(part) and not part.refines(other) for other in followed):
        return False
    nested = any(1 < other.count < part.count and part.refines(other) for other in roles.parts.values())
    return part.is_rows or named_like(name, "|".join([_BLOCKS, _BEARERS, _PIECES])) or (nested and part.count > 5)
