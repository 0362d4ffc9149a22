"""The statements for a table with bands.

1. `written.py` gathers the labels, `meanings.py` asks what they say, and `belonging.py` which values share a subject.
2. The factors and units that do not vary within a subject make a long table, whose structure `Sketch` finds.
3. Those that do go on a unit within the subject, and `addresses.py` says where everything is.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.areas import address
from hasse.arrays import Floats, Ints
from hasse.data.files.table import MISSING, SHEET_ERRORS, as_number
from hasse.data.matching.bounds import bound_in
from hasse.data.partition import Partition, rank_within
from hasse.data.tables.drafting.banded.addresses import cells_lines, wide_line, written
from hasse.data.tables.drafting.banded.belonging import Belonging
from hasse.data.tables.drafting.banded.label_sets import Look
from hasse.data.tables.drafting.banded.meanings import Meanings
from hasse.data.tables.drafting.banded.names import is_usable, name_of, response_name, with_short_times
from hasse.data.tables.drafting.banded.table import Banded, Kind, Meaning
from hasse.data.tables.drafting.column_roles import PLAIN, Form
from hasse.data.tables.drafting.design_text import Statements, statements
from hasse.data.tables.drafting.questions import Interview
from hasse.data.tables.drafting.roles import Roles
from hasse.data.tables.drafting.structure import Sketch, finest, term_of
from hasse.data.tables.drafting.survival import (
    are_statuses,
    lifetime_lines,
    names_a_lifetime,
    survival_lines,
)
from hasse.data.tables.drafting.unit_names import name_of_occasions, name_of_pieces, name_within
from hasse.data.tables.drafting.vocabulary import named_like
from hasse.errors import Span, fault
from hasse.phrases import as_name, as_string, listing

# These can mean nothing but that there is no value. A star after a number is Prism's mark of one that was excluded.
_NO_VALUE = re.compile(
    r"(n[./ ]?a\.?|-+|x|\?+|missing|no data|not (done|measured)|excluded|outlier)\W*|[-+0-9.,eE]+\*", re.I
)
_DIED = re.compile(r"(died|dead|culled|sacrificed|euthani[sz]ed)\W*", re.IGNORECASE)
_NAMES_IN_A_LINE = 10


class BandedDraft:
    """One pass from a table with bands to the statements of a design."""

    def __init__(self, meanings: Meanings, scale: Callable[[Floats, bool], Form]) -> None:
        """`scale` gives the form of responses with these values, and is told whether they are of one quantity."""
        self.meanings, self.table, self.interview, self._scale = meanings, meanings.table, meanings.interview, scale
        self.remarks: list[str] = []

    def statements(self) -> Statements:
        table, meanings = self.table, self.meanings
        self._refuse_unlabelled()
        sampled = Belonging(meanings).sampled
        self._forget_mere_numbers()
        plain = self._needs_no_addresses()
        named_by = next((each for each in meanings.all if each.kind is Kind.RESPONSES), None)
        responses = self._responses(named_by)
        for meaning in sorted(meanings.all, key=lambda each: (not each.heading, each.side == "beside" and not plain)):
            if not meaning.name and (meaning.is_factor or meaning.is_unit):
                meaning.name = name_of(meaning, self.interview, plain)
        for meaning in (
            each for each in meanings.on("above") if plain and each.kind is Kind.TIME and each.part_of is None
        ):
            meanings.all[meanings.all.index(meaning)] = with_short_times(meaning)
        draft, last = self._structure(sampled)
        self._measures(draft, responses)
        if plain:
            above = [each for each in meanings.on("above") if each.name and not each.joined]
            headers = next(each for each in meanings.on("above") if each.band and not each.band.counted)
            draft.measures.append(wide_line(responses[""], above, headers, last))
        else:
            draft.cells += [*cells_lines(table, meanings.all, responses), *unused_lines(table, meanings.all)]
        draft.reading += self._missing_marks()
        return draft

    def _refuse_unlabelled(self) -> None:
        table = self.table
        if sum(each.kind is Kind.RESPONSES for each in self.meanings.all) > 1:
            raise fault("two sets of labels cannot both say what was measured", "take one of them for a treatment")
        for each in (
            x for x in self.meanings.all if x.kind is not Kind.REPLICATE and not x.joined and table.known is None
        ):
            if len(bare := np.flatnonzero(each.labels == "")):
                cells = [
                    address((row % (table.step or row + 1), at))
                    for row, at in zip(table.rows[bare], table.columns[bare], strict=True)
                ]
                labels = listing(filter(None, each.distinct), 3, "or")
                cause = f"nothing says whether {listing(cells, 4)} {'go' if cells[1:] else 'goes'} with {labels}"
                raise fault(cause, "fill in the label, or choose a range without those cells", Span(table.file))
        if not any(each.is_factor for each in self.meanings.all) and table.known is None:
            cause = f"nothing in {table.shape.area} says which groups to compare"
            fix = "put each group's name above its columns or beside its rows, or choose a range that has those names"
            raise fault(cause, fix, Span(table.file))

    def _forget_mere_numbers(self) -> None:
        """Drop a subject's name that is on a row of separate animals, one from each group."""
        if not any(each.within for each in self.meanings.all):
            groups = [each for each in self.meanings.on("above") if each.is_factor]
            for each in self.meanings.on("beside") if groups else ():
                shared = each.band and len({area.left for area in each.band.areas}) == 1 and each.part_of is None
                # A column that was taken for a unit stays one, but no well holds several treatments.
                shared = shared and (self.table.known is None or named_like(each.heading, "well"))
                each.kind = Kind.REPLICATE if shared and each.kind is Kind.SUBJECT else each.kind

    def _needs_no_addresses(self) -> bool:
        """Tell whether a `wide` line can say it all. That goes on working when rows are added."""
        table, used = self.table, [each for each in self.meanings.all if each.kind is not Kind.REPLICATE]
        if table.known is not None or not table.plain:
            return table.plain
        if not any(each.band is table.shape.above[0] for each in self.meanings.all):
            return False
        written_beside = [
            each for each in used if each.side == "beside" and not each.joined and not (each.band and each.band.counted)
        ]
        headed = all(
            is_usable(each.heading) and each.heading == (each.band and each.band.name) for each in written_beside
        )
        counted = [each.band.counted for each in used if each.band and each.band.counted]
        whole = all(each.part_of is None or (each.side == "above" and each.is_factor) for each in self.meanings.all)
        simple = all(each.kind is not Kind.RESPONSES and (each.band or each.joined) for each in used)
        filled = all(
            table.cells.text(row, each.band.areas[0].left)
            for each in written_beside
            if each.band
            for row in set(table.rows)
        )
        return (
            headed
            and whole
            and simple
            and filled
            and "runs" not in counted
            and (table.is_full or "columns" not in counted)
        )

    def _responses(self, named_by: Meaning | None) -> dict[str, str]:
        """Return the design's name for each response, by its label."""
        if named_by is None:
            lowest = [each for each in self.meanings.on("above") if each.band and not each.band.counted][-1:]
            headers = [
                label for each in lowest for label in pd.unique(each.labels if each.part_of is None else each.part_of)
            ]
            axes = [
                each.heading for each in self.meanings.all if each.look in (Look.DOSES, Look.TIMES) or each.is_signs
            ]
            return {"": response_name(self.table, self.meanings.constants, headers, axes, self.interview)}
        return {
            label: self.interview.name(re.sub(r"\W+", "_", label))
            if re.search("[:`]", label)
            else self.interview.claim(label)
            for label in named_by.distinct
        }

    def _measures(self, draft: Statements, responses: dict[str, str]) -> None:
        table, names = self.table, list(map(as_name, responses.values()))
        lifetimes = self._lifetimes(responses)
        form = PLAIN if lifetimes else self._scale(table.numbers, len(responses) == 1)
        draft.measures += lifetimes
        for at in () if lifetimes else range(0, len(names), _NAMES_IN_A_LINE):
            draft.measures.append("response " + ", ".join(map(form.of, names[at : at + _NAMES_IN_A_LINE])))
        draft.measures += [
            f"column {as_name(name)} = {as_string(label)}"
            for label, name in responses.items()
            if label and label != name
        ]
        if table.known is None and not lifetimes and any(map(bound_in, set(table.texts))):
            draft.measures.append(f"censored {', '.join(names)}")
        for each in self.meanings.all:
            if each.kind is Kind.TIME and each.heading not in ("", each.name) and each.heading[0].isalpha():
                draft.measures.append(f"label {as_name(each.name)} = {as_string(each.heading)}")

    def _lifetimes(self, responses: dict[str, str]) -> list[str]:
        """Return the statements for a table of nothing but times to an event, with or without their statuses."""
        table, named_by = self.table, next((x for x in self.meanings.all if x.kind is Kind.RESPONSES), None)
        if named_by is None:
            lone = names_a_lifetime(responses[""], alone=True)
            return lifetime_lines(responses[""], "", table.numbers, self.interview) if lone else []
        if len(responses) != 2:
            return []
        (time, status), (first, second) = responses.values(), (named_by.labels == label for label in responses)
        statuses = table.texts[second]
        if not (names_a_lifetime(time, alone=False) and are_statuses(status, list(pd.unique(statuses)))):
            return []
        # Each status stands just after its time.
        days = dict(
            zip(zip(table.rows[first], table.columns[first] + 1, strict=True), table.numbers[first], strict=True)
        )
        times = [days.get(place, np.nan) for place in zip(table.rows[second], table.columns[second], strict=True)]
        return survival_lines(time, status, statuses, np.array(times), self.interview)

    def _missing_marks(self) -> list[str]:
        timed = any(each.kind is Kind.TIME for each in self.meanings.all)
        odd = (text for text in pd.unique(self.table.texts) if text.casefold() not in MISSING | SHEET_ERRORS)
        if self.table.known is not None or not (
            marks := [text for text in odd if _NO_VALUE.fullmatch(text) or timed and _DIED.fullmatch(text)]
        ):
            return []
        starred = " A star after a number is how Prism marks a value that was excluded." * any(
            re.search(r"[0-9]\*", x) for x in marks
        )
        died = " The results are those of the survivors, so report the deaths in each group." * any(
            map(_DIED.fullmatch, marks)
        )
        self.remarks.append(f"Took {listing(marks, 4)} as missing.{starred}{died}")
        return [f"read missing {', '.join(map(as_string, marks))}"]

    def _wholes(self, between: list[Meaning], followed: bool) -> Ints:
        """Return one value of each subject that is followed, or else of each observation."""
        table = self.table
        labelled = np.flatnonzero(np.all([each.labels != "" for each in between] or [table.texts != ""], axis=0))
        cells = table.joined(between).codes[labelled]
        if not followed:
            responses = table.joined(each for each in self.meanings.all if each.kind is Kind.RESPONSES)
            replicate = rank_within(cells * responses.count + responses.codes[labelled])
            cells = cells * (replicate.max() + 1) + replicate
        wholes = labelled[np.sort(np.unique(cells, return_index=True)[1])]
        # The order of the rows is a hint of whole plots, and each group's doses or times are the likelier to share one.
        ordered = sorted(between, key=lambda each: (each.is_factor, each.look in (Look.DOSES, Look.TIMES)))
        keys = [each.part.codes[wholes] for each in reversed(ordered)]
        return wholes[np.lexsort(keys)] if keys and table.known is None else wholes

    def _structure(self, sampled: bool) -> tuple[Statements, str]:
        """Declare the factors and units. Return also the name of the finest unit."""
        table, interview = self.table, self.interview
        between = [each for each in self.meanings.all if (each.is_factor or each.is_unit) and not each.within]
        within = [each for each in self.meanings.all if each.within]
        followed = bool(within) or sampled
        roles = self._roles(between, self._wholes(between, followed))
        repeats = [each for each in between if each.kind is Kind.REPEAT]
        same = [(unit.name, x.name) for unit in repeats for x in between if x.side != unit.side or not unit.heading]
        sketch = Sketch(roles, interview, table.restarting, same)
        for each in between:  # Of two units that are the same, the sketch keeps one.
            kept = each.is_factor or any(unit.header == each.name for unit in sketch.units)
            each.kind = each.kind if kept or each.joined else Kind.REPLICATE
        for unit in sketch.units:
            # Numbers that start again in each group identify a unit only together with the group.
            cells = sketch.joined([*unit.parents, *sketch.treatments])
            if unit.header in self._restarting or (unit.header is None and unit.part.is_rows and not cells.is_rows):
                known = sketch.joined(unit.parents)
                carried = [
                    each for each in sketch.treatments if unit.part.refines(each.part) and not known.refines(each.part)
                ]
                unit.parents = finest([*unit.parents, *carried])
        lost = np.isnan(table.numbers).any() or not table.is_full
        draft, parents = statements(sketch, [], counted=followed or not lost), finest(sketch.units)
        last, lineage = term_of(parents), [unit.name for unit in sketch.units]
        if within:
            times = all(each.kind is Kind.TIME for each in within)
            name = interview.name(
                *(name_of_occasions(lineage) if times else name_within([unit.name for unit in parents]))
            )
            draft.units.append(f"unit {as_name(name)} in {last}")
            for each in within:
                draft.add_factor(interview, each.name, each.distinct, as_name(name), each.kind is Kind.TIME)
            last, lineage = as_name(name), [*lineage, name]
        measured = [each for each in self.meanings.all if each.kind is not Kind.REPLICATE]
        if followed and not table.joined(measured).is_rows:
            name = interview.name(*name_of_pieces(lineage))
            draft.units.append(f"unit {as_name(name)} in {last}")
            last = as_name(name)
        return draft, last.strip("`")

    def _roles(self, between: list[Meaning], wholes: Ints) -> Roles:
        """Describe the table that has a row for each whole."""
        table, roles = self.table, Roles(len(wholes))
        self._restarting: set[str] = set()
        for meaning in between:
            part = meaning.part
            if above := [each for each in between if self._restarts(meaning, each)]:
                part = table.joined([meaning, *above])
                self._restarting |= {meaning.name} if part.count > meaning.part.count else set()
            roles.parts[meaning.name] = Partition.of(part.codes[wholes], part.count)
            roles.labels[meaning.name] = list(pd.unique(meaning.labels[wholes]))
            (roles.units if meaning.is_unit else roles.treatments).append(meaning.name)
        # Nothing says that the values in a run are wells.
        if all(each.band and each.band.counted == "runs" for each in between if each.is_unit):
            name = self.interview.name("Subject", "Individual")
            roles.parts[name], roles.labels[name] = Partition.rows(len(wholes)), ["1"]
            roles.units.append(name)
            self._restarting.add(name)
        return roles

    def _restarts(self, unit: Meaning, other: Meaning) -> bool:
        """Tell whether a subject's label means another subject at each level of the other, as far as the layout shows.

        For two columns side by side it shows nothing, and `Sketch` asks. Nor does it for a label that several rows
        have, such as a day's: the values of one row may be of separate dishes, and yet all of that day.
        """
        if unit.kind is not Kind.SUBJECT or other is unit or other.joined and other.side != "sheet":
            return False
        counted = bool(unit.band and unit.band.counted)
        if not counted and (unit.side, other.side) == ("beside", "above") and unit.part_of is None:
            beside = [each for each in self.meanings.on("title", "beside") if each.is_factor or each is unit]
            if other.is_factor and not self.table.joined(beside, self.table.by_column).is_rows:
                return False
        return counted or (other.kind is not Kind.SUBJECT and (other.side != unit.side or other.band is unit.band))


def unused_lines(table: Banded, meanings: list[Meaning]) -> list[str]:
    """Return the line that lists the numbers next to the values that are no data, so that they draw no warning."""
    dropped = [
        each.band for each in meanings if each.kind is Kind.REPLICATE and each.side == "beside" and each.part_of is None
    ]
    areas = [*table.shape.ignored, *(area for band in dropped if band and band.areas[1:] for area in band.areas)]
    return [f"cells unused = {written(table, sorted(areas))}"] if areas else []


def survival_statements(table: Banded, interview: Interview) -> Statements:
    """Draft Prism's table of survival, in which each animal has its time and, under its group, 1 for the event."""
    shape, times = table.shape, table.shape.beside[-1]
    meanings = Meanings(replace(table, shape=replace(shape, beside=())), interview)
    time = interview.claim(times.name) if is_usable(times.name) else interview.name("Time")
    status, draft = interview.name("Status", "Event"), Statements()
    groups = meanings.all
    for each in groups:
        each.name = name_of(each, interview, False)
    unit = interview.name("Subject", "Animal")
    draft.units.append(f"unit {as_name(unit)} in {':'.join(as_name(each.name) for each in groups)}")
    for each in groups:
        draft.add_factor(interview, each.name, each.distinct, as_name(unit))
    statuses = np.array([f"{number:g}" for number in table.numbers], dtype=object)
    days = np.array([as_number(table.cells.text(row, times.areas[0].left)) for row in table.rows.tolist()], dtype=float)
    draft.measures += survival_lines(time, status, statuses, days, interview)
    draft.cells += [f"cells {as_name(time)} = {written(table, times.areas)}", *cells_lines(table, groups, {"": status})]
    draft.cells += unused_lines(table, [])
    return draft
