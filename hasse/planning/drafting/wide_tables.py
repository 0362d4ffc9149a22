"""Drafts for tables that hold one measurement in several columns, each with a header of its own."""

import re
from dataclasses import replace

import numpy as np

from hasse.amounts.labels import is_control
from hasse.data.files.table import Table, filled
from hasse.data.matching.numbers import holds_numbers
from hasse.data.partition import Partition, join_all
from hasse.phrases import as_label, as_name, as_string, listing
from hasse.planning.drafting.design_text import Statements, statements
from hasse.planning.drafting.questions import Interview
from hasse.planning.drafting.roles import Roles
from hasse.planning.drafting.structure import Sketch, finest, name_within, require_separate, term_of
from hasse.planning.drafting.vocabulary import (
    BEARERS,
    BLOCKS,
    PIECES,
    SUBJECTS,
    TRIALS,
    Series,
    series,
    times,
)

APART, _TIMES = "different things that were measured", "one thing, at several times"
_SAMPLES, _GROUPS = "one thing, in several samples or readings", "one thing, with a column for each treatment or group"
_BLOCKS = "one thing, with a column for each block or repeat of the experiment"
_UNITS = "one thing, with each value from a different animal, plot or dish"
_NO_NAME = r"[:`]|^[^(\[]*[\s#][0-9]"
TOGETHER = "yes, to one subject, day or batch"


def across(measured: list[str], roles: Roles, interview: Interview, named: bool) -> str:
    """What runs across these columns. If they were `named` as responses, only times are guessed."""
    found = series(measured) or Series([], [])
    replicated = (
        bool(roles.units) or join_all([roles.parts[h] for h in roles.treatments], roles.rows).count < roles.rows
    )
    if times(measured) or (found.numbers and not found.words and roles.treatments and replicated):
        guess = _TIMES
    elif named:
        guess = APART
    elif found.word_like(f"plate|{TRIALS}") and roles.treatments:
        guess = _BLOCKS
    elif found.word_like(f"{BLOCKS}|{BEARERS}|{SUBJECTS}|{PIECES}|r|s|ct|cq|od") and roles.treatments:
        separate = found.word_like(f"{BEARERS}|{SUBJECTS}")
        guess = _SAMPLES if replicated or found.word_like(PIECES) else _UNITS if separate else _BLOCKS
    else:
        guess = _GROUPS if any(map(is_control, measured)) or not roles.treatments else APART
    text = f"What are the columns {listing(measured, 4)}?"
    return interview.choose(["columns"], text, (APART, _TIMES, _SAMPLES, _GROUPS, _BLOCKS, _UNITS), guess)


def response_name(table: Table, interview: Interview, headers: list[str]) -> str:
    """From the columns' common words, or a short title."""
    found = series(headers)
    titles = [next(filter(None, row)) for row in reversed(table.above) if filled(row) == 1]
    # A number, outside the brackets of a unit, marks the title of a study.
    wishes = [found.rest if found else "", *(t for t in titles if len(t) <= 30 and not re.search(_NO_NAME, t))]
    return interview.name(*filter(None, wishes), "Measurement", "Response")


def group_name(interview: Interview, labels: list[str]) -> str:
    genotypes = any(label.casefold() in ("wt", "wild type", "wild-type", "wildtype") for label in labels)
    return interview.name(*(["Genotype"] if genotypes else []), "Treatment", "Group", "Condition")


def in_columns(
    table: Table, roles: Roles, interview: Interview, kind: str, measured: list[str], form: str
) -> Statements:
    value, rows, columns = (
        as_name(response_name(table, interview, measured)),
        len(table.lines),
        list(map(as_string, measured)),
    )
    roles, words = replace(roles, responses={}), series(measured) or Series([], [])
    if kind == _GROUPS and not roles.treatments and all(roles.parts[h].is_rows for h in roles.units):
        complete = not any(table.blank(table.headers.index(header)).any() for header in measured)
        text, guess = (
            "Do the values in one row belong together?",
            bool(roles.units) or (complete and "rows" not in interview.answers),
        )
        if not interview.whether(["paired"], text, TOGETHER, "no", guess):
            require_separate(interview, "value")
            factor, unit = group_name(interview, measured), as_name(interview.name(*name_within([])))
            found = Statements(units=[f"unit {unit} in {as_name(factor)}"], measures=[f"response {form.format(value)}"])
            found.add_factor(interview, factor, measured, unit)
            found.measures.append(f"wide {value} by {as_name(factor)}: {', '.join(columns)}")
            return found
        roles = roles if roles.units else _with_unit(roles, interview.name("Experiment", "Block"), Partition.rows(rows))
    if kind == _BLOCKS:
        factor = interview.name(words.word_like(BLOCKS) or "Block", "Repeat")
        blocks = Partition(np.tile(np.arange(len(measured)), rows), len(measured))
        sketch = Sketch(_with_unit(roles.repeated(len(measured)), factor, blocks), interview, [*roles.units, factor])
        found = statements(sketch, [form.format(value)])
    else:
        if kind == _UNITS and not roles.units:
            factor = interview.name(*filter(None, [words.word_like(f"{BEARERS}|{SUBJECTS}|plot")]), *name_within([]))
            roles = _with_unit(roles.repeated(len(measured)), factor, Partition.rows(rows * len(measured)))
            return _each_its_own(Sketch(roles, interview), factor, value, columns, form)
        sketch = Sketch(roles, interview)
        found, parents = statements(sketch, [form.format(value)]), finest(sketch.units)
        names = {_TIMES: ("Reading", "Visit"), _GROUPS: name_within([unit.name for unit in parents])}
        factor = cell = interview.name(
            *names.get(kind, (words.word_like(f"{PIECES}|{BEARERS}") or "Sample", "Reading"))
        )
        found.units.append(f"unit {as_name(cell)}: {len(measured)} per {term_of(parents)}")
        if kind == _TIMES:
            name, labels = times(measured) or ("Time", words.numbers or measured)
            found.add_factor(interview, factor := interview.name(name, "Time"), labels, as_name(cell), time=True)
            columns = [f"{column} = {as_label(label)}" for column, label in zip(columns, labels, strict=True)]
        elif kind == _GROUPS:
            found.add_factor(interview, factor := group_name(interview, measured), measured, as_name(cell))
        after = (table.headers.index(header) + 1 for header in measured)
        if kind != _SAMPLES and any(table.headers[at : at + 1] == [""] and holds_numbers(table, at) for at in after):
            found.units.append(f"unit {as_name(interview.name('Sample', 'Subsample'))} in {as_name(cell)}")
    found.measures.append(f"wide {value} by {as_name(factor)}: {', '.join(columns)}")
    return found


def _with_unit(roles: Roles, name: str, part: Partition) -> Roles:
    """One that has no column of its own."""
    return replace(
        roles, units=[name, *roles.units], parts=roles.parts | {name: part}, labels=roles.labels | {name: ["1"]}
    )


def _each_its_own(sketch: Sketch, unit: str, value: str, columns: list[str], form: str) -> Statements:
    """The columns' headers start again in each row."""
    sketch.units[-1].parents = finest(sketch.treatments)
    found = statements(sketch, [form.format(value)], counted=False)
    found.measures.append(f"wide {value} by {as_name(unit)}: {', '.join(columns)}")
    return found
