"""What an experiment becomes when its file is replaced by a new version."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import hasse
from hasse.api.for_app import quick_draft, stated_area, with_added_lines, without_corrections
from hasse.api.for_results import is_total
from hasse.app.choices import Choices
from hasse.app.drafting import Drafting
from hasse.app.experiment import Experiment, Revision
from hasse.app.inputs import Inputs
from hasse.app.jobs.moved_corrections import moved_corrections
from hasse.app.jobs.parts import data_name
from hasse.app.jobs.rows import now_and_before
from hasse.app.table import BY_PLACE, Table
from hasse.areas import Area
from hasse.phrases import counted, listing

_LAYOUT = re.compile(r"\s*(cells|wide|read\s+range)\b")
_ADDRESSES = re.compile(r"\s*(cells|read\s+range)\b")
_UNUSED = re.compile(r"\s*cells\s+unused\b")


def revision(_: Inputs, experiment: Experiment, new: Path) -> Revision:
    """Find the table in the new file, and each corrected cell in its row. Name whatever cannot be followed."""
    plain = experiment.with_data(new)
    redrafted = None
    with suppress(hasse.HasseError):
        redrafted = _redrafted(experiment, plain)
    drafted, told = redrafted or _as_it_stands(experiment, plain)
    if not experiment.has_corrections:
        return Revision(drafted, drafted, told)
    try:
        options, lost = moved_corrections(experiment.inputs, drafted.inputs)
    except hasse.HasseError:
        options, lost = {}, ["all of them, since the table cannot be read in one of the two files"]
    return Revision(drafted, replace(drafted, table=drafted.table.with_options(options)), told, tuple(lost))


def _as_it_stands(old: Experiment, new: Experiment) -> tuple[Experiment, str]:
    """Keep the design, and say what may go wrong when it reads the new file."""
    try:
        _long_table(new)
    except hasse.HasseError:
        return new, "will no longer fit its design, and the Analyse tab will say why"
    with suppress(hasse.HasseError):
        if moved := _moved_summaries(old, new):
            # Without these lines, any numbers that have taken the summaries' place draw a warning.
            text = _without_lines(new.text, _UNUSED)
            return replace(new, text=text), f"has changed where its summaries were: {listing(moved, 3)}"
    if any(map(_ADDRESSES.match, new.text.splitlines())):
        return new, "will be read from the same cells as before, so check that those still hold the right values"
    return new, ""


def _moved_summaries(old: Experiment, new: Experiment) -> list[str]:
    if not stated_area(design := hasse.parse(new.text)):
        return []
    was, now = (now_and_before(each.inputs, design)[1].stack() for each in (old, new))
    return [
        f"{column}{line} was {text} and is {now.get((line, column)) or 'blank'}"
        for (line, column), text in was.items()
        if is_total(text) and now.get((line, column)) != text
    ]


def _redrafted(old: Experiment, new: Experiment) -> tuple[Experiment, str] | None:
    """Draft the design again with the same answers, if it read a whole table and only that table's size has changed."""
    if not (old.drafting and new.drafting) or any(key.startswith("cells ") for key in old.drafting.answers):
        return None
    origin = _at_its_table(new.drafting)
    before, after = (_draft(each) for each in (_at_its_table(old.drafting, old.table), origin))
    if before.error or after.error or not (before.text and after.text):
        return None
    text = _in_old_order(after.text, before.text)
    if {each.key for each in after.questions if each.open} - {each.key for each in before.questions if each.open}:
        return None
    own = replace(new, written=before.text, text=_without_lines(new.text, _LAYOUT))
    revised = replace(own.rewritten(text), drafting=origin)
    unchanged = replace(old, text=with_added_lines(before.text, before.text, own.text))
    was, whole, now = map(_long_table, (old, unchanged, revised))
    if own.dropped_by(revised) or _cells(was) != _cells(whole):
        return None
    if not _are_alike(hasse.parse(old.text), hasse.parse(revised.text), was, now):
        return None
    if text == before.text:
        return new, ""
    change = f"has {counted(len(now), 'observation')}, where it had {len(was):,}" if len(now) != len(was) else "changed"
    return revised, f"{change}, and its design will follow"


def _at_its_table(drafting: Drafting, table: Table | None = None) -> Drafting:
    """Turn to the tables that now lie where the chosen cells did."""
    data, options = (table or drafting.table).data, drafting.table.options.without(*BY_PLACE)
    assert data is not None
    if chosen := Area.parsed(str(options.get("range", ""))):
        tables = hasse.tables(data, options.get("sheet"))
        found = filter(None, map(Area.parsed, tables["range"][~tables["summary"].astype(bool)]))
        first, *others = [area for area in found if area.overlaps(chosen)] or [chosen]
        options |= {"range": str(first.joined(*others))}
    return replace(drafting, table=replace(drafting.table, data=data, options=Choices(options)))


def _draft(drafting: Drafting) -> Any:
    return quick_draft(data_name(drafting.inputs), drafting.answers.plain(), drafting.inputs.reading)


def _in_old_order(text: str, old: str) -> str:
    """Keep the order of a factor's labels, which a draft takes from that of the rows."""

    def words(line: str) -> tuple[str, ...]:
        return tuple(sorted(re.split(r"[,:] ", line.strip())))

    lines = {words(line): line for line in old.splitlines(keepends=True) if not _LAYOUT.match(line)}
    return "".join(lines.get(words(line), line) for line in text.splitlines(keepends=True))


def _without_lines(text: str, opening: re.Pattern[str]) -> str:
    return "".join(line for line in text.splitlines(keepends=True) if not opening.match(line))


def _are_alike(old: hasse.Design, new: hasse.Design, was: Any, now: Any) -> bool:
    """Tell whether two designs differ only in counts, times and doses. Any other new label may be a slip."""
    if (old.units, list(old.treatments), old.responses) != (new.units, list(new.treatments), new.responses):
        return False
    added = (set(now[name]) - set(was[name]) for name in old.treatments)
    return all(label[:1].isdecimal() for labels in added for label in labels)


def _cells(long: Any) -> list[str]:
    """Return the cells that a long table was read from. They come last, under a name that none of the user's has."""
    return sorted(long.iloc[:, -1])


def _long_table(experiment: Experiment) -> Any:
    """Read the data with no correction made."""
    inputs = experiment.inputs
    reading: Any = {name: value for name, value in inputs.reading.items() if name not in BY_PLACE}
    return hasse.parse(without_corrections(inputs.text)).tidy(data_name(inputs), **reading)
