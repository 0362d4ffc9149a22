"""A draft of a design, from a table and the answers so far."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hasse.arrays import Floats
from hasse.data.files.table import MISSING, Table, as_number, cell_text
from hasse.data.files.workbooks.sheet import table_of_means
from hasse.data.matching.numbers import holds_numbers
from hasse.data.matching.summary_words import are_means_and_spreads, is_mean, is_short_total, is_spread, mentions_total
from hasse.data.partition import join_all
from hasse.errors import fault
from hasse.phrases import as_name, as_string
from hasse.planning.drafting import wide_tables
from hasse.planning.drafting.design_text import Statements, statements
from hasse.planning.drafting.headed_tables import HeadedDraft, headed
from hasse.planning.drafting.kinds import (
    has_few_values,
    is_percentage,
    is_score,
    listed_grades,
    numbers_in,
    time_and_event,
    without_marks,
)
from hasse.planning.drafting.questions import Interview
from hasse.planning.drafting.roles import Roles, assign_roles, is_yes_or_no
from hasse.planning.drafting.structure import Sketch
from hasse.planning.drafting.vocabulary import BEARERS, BLOCKS, SUBJECTS, named_like, series, stem, times

_MEASURED, _COUNTED, _OUTCOME = "a measurement to analyse", "a count to analyse", "a yes or no to analyse"
_TREATMENT, _UNIT = "groups to compare (drug, sex, time)", "which animal, plot, batch or sample"
_COVARIATE, _UNUSED = "a number to adjust for", "not needed"
_TOTAL, _FREQUENCY = "the total that a count is out of", "how many individuals the row stands for"
_SCORE, _SHARE = "a score on a few grades, to analyse", "a percentage with no total, to analyse"
_RANKED, _EVENT = "values to analyse by their ranks", "whether the event had happened by the time that is analysed"
_FORMS = {_MEASURED: "{}", _COUNTED: "count({})", _OUTCOME: "proportion({})"}
_FORMS |= {_SCORE: "ordinal({})", _SHARE: "fraction({} / 100)", _RANKED: "rank({})"}
# An answer may be given by its number, so new roles go last.
_ROLES: tuple[str, ...] = (_MEASURED, _COUNTED, _OUTCOME, _TREATMENT, _UNIT, _COVARIATE, _UNUSED, _TOTAL, _FREQUENCY)
_ROLES += (_SCORE, _SHARE, _RANKED, _EVENT)
_MOST_COLUMNS = 60
# A column with this share of numbers is taken for numbers, and one this full for a column that should be full.
_MOSTLY = 0.8
# Values that span this ratio are guessed to change by ratios.
_WIDE_RANGE = 10


@dataclass(frozen=True)
class Named:
    """The columns whose roles the command was given."""

    responses: Sequence[str] = ()
    units: Sequence[str] = ()
    treatments: Sequence[str] = ()


class Drafter:
    """With `named` it drafts for the command: on one response, and on its own scale."""

    def __init__(self, table: Table, interview: Interview, named: Named | None) -> None:
        self.table, self.bounded = without_marks(_without_empty_rows(table))
        self.interview, self.named = interview, named
        self.remarks: list[str] = []  # on the roles of the columns

    def statements(self) -> Statements:
        table, interview = self.table, self.interview
        if (shape := headed(table)) and not (self.named and self.named.responses):
            return HeadedDraft(table, shape, interview, self._scale(shape.values, True)).found
        reading = self._name_row_titles()
        guessed = assign_roles(_tidied(self.table), *vars(self.named or Named()).values())
        self.remarks = guessed.questions
        found = self._by_roles(self._roles(guessed), guessed)
        found.reading += reading
        return found

    def _name_row_titles(self) -> list[str]:
        """A first column of words with no header."""
        table, titles = self.table, list(dict.fromkeys(filter(None, self.table.texts(0))))
        if table.headers[0] or not titles or all(title.isdecimal() for title in titles):
            return []
        word = (found := series(titles)) and (found.time or found.word_like(f"{BLOCKS}|{BEARERS}|{SUBJECTS}"))
        name = self.interview.name(word or "Condition", "Title")
        self.table = replace(table, headers=[name, *table.headers[1:]])
        return [f"read column {as_string(name)} = 1"]

    def _roles(self, guessed: Roles) -> dict[str, str]:
        table, headers = self.table, list(dict.fromkeys(filter(None, self.table.headers)))
        numbers = [header for header in headers if header in guessed.responses or header in guessed.measured]
        if self.named and self.named.responses:
            numbers = list(guessed.responses)
        elif are_means_and_spreads(numbers):
            groups = join_all([guessed.parts[header] for header in guessed.treatments], guessed.rows)
            if (not guessed.units and groups.is_rows) or sum(map(is_mean, numbers)) > 1:
                raise table_of_means(table.file)
            numbers = [header for header in numbers if not (is_spread(header) or is_short_total(header))]
            readings = [header for header in numbers if not is_mean(header)]
            numbers = readings if readings[1:] and series(readings) else numbers
        else:
            numbers = _one_series(numbers)
        guesses = dict.fromkeys(guessed.units, _UNIT) | dict.fromkeys(guessed.treatments, _TREATMENT)
        guesses |= {h: _OUTCOME if is_yes_or_no(table, table.headers.index(h)) else _MEASURED for h in numbers}
        guesses |= {
            h: _SCORE for h in numbers if not holds_numbers(table, table.headers.index(h)) and listed_grades(table, h)
        }
        unsure = guessed.unsure
        if not (self.named and self.named.responses) and len(headers) <= _MOST_COLUMNS:
            guesses |= (kinds := self._kinds(headers, numbers))
            unsure = unsure | kinds.keys()
        if len(headers) > _MOST_COLUMNS:
            if self.named:
                return guesses
            cause = f"{len(headers):,} columns are too many to ask about"
            raise fault(cause, f"keep {_MOST_COLUMNS} at most for the draft, or write the design yourself")
        if not self.named and (totals := _totals(table, numbers, headers)):
            guesses |= totals
        return {
            h: self.interview.choose(["column", h], f"What is {h}?", _ROLES, guesses.get(h, _UNUSED), h not in unsure)
            for h in headers
        }

    def _kinds(self, headers: list[str], numbers: list[str]) -> dict[str, str]:
        """Guesses that are always put to the user. A few whole values may be a measurement, a count or a score."""
        table, named = self.table, self.named or Named()
        headers = [header for header in headers if header not in (*named.units, *named.treatments)]
        if pair := time_and_event(table, headers):
            return dict.fromkeys(numbers, _UNUSED) | dict(zip(pair, (_MEASURED, _EVENT), strict=True))
        kinds = {h: _MEASURED for h in numbers if has_few_values(numbers_in(table, h))}
        kinds |= {h: _SHARE for h in numbers if is_percentage(table, h)}
        return kinds | {h: _SCORE for h in headers if is_score(table, h)}

    def _by_roles(self, by_column: dict[str, str], guessed: Roles) -> Statements:
        table, interview, named = self.table, self.interview, self.named

        def columns(*wanted: str) -> list[str]:
            return [header for header, role in by_column.items() if role in wanted]

        if not (measured := columns(*_FORMS)) and not named:
            raise fault("no column is to be analysed", "say which holds what you measured")
        units = [*dict.fromkeys(h for h in (*guessed.units, *by_column) if by_column.get(h) == _UNIT)]
        units += map(":".join, guessed.unit_terms)
        table = _without_fillers(table, measured, [*columns(_UNIT), *columns(_TREATMENT)])
        roles = assign_roles(table, columns(_MEASURED, _COUNTED), units, columns(_TREATMENT), guess=False)
        roles.covariates, totals, frequencies = columns(_COVARIATE), columns(_TOTAL), columns(_FREQUENCY)
        values = np.array([roles.responses[header] for header in columns(_MEASURED)])
        if events := columns(_EVENT):
            forms = _FORMS | {_MEASURED: "log({})" if values.size and np.nanmin(values) > 0 else "{}"}
        else:
            forms = _FORMS | {_MEASURED: self._scale(values, len(values) == 1 or bool(times(columns(_MEASURED))))}
        if totals:
            forms[_COUNTED] = "proportion({} of " + as_name(totals[0]).replace("{", "{{").replace("}", "}}") + ")"

        def form(header: str) -> str:
            grades = listed_grades(table, header) if by_column[header] == _SCORE else ""
            return forms[by_column[header]].replace("{}", "{}" + grades)

        if measured[1:] and len({by_column[header] for header in measured}) == 1 and not (frequencies or events):
            kind = wide_tables.across(measured, roles, interview, bool(named and named.responses))
            if kind != wide_tables.APART:
                self.remarks = [remark for remark in self.remarks if "response" not in remark]
                return wide_tables.in_columns(table, roles, interview, kind, measured, form(measured[0]))
        if named and not named.responses:
            measured = measured[-1:]
        roles.responses = {header: roles.responses.get(header, np.zeros(len(table.lines))) for header in measured}
        if frequencies:  # Any number above one gives the same design.
            roles = replace(roles.repeated(2), responses=dict.fromkeys(measured, np.zeros(2 * roles.rows)))
        sketch = Sketch(roles, interview, [table.headers[at] for at in table.made])
        responses = [form(header).format(as_name(sketch.names[header])) for header in measured]
        found = statements(sketch, responses, counted=not frequencies)
        if events and (timed := [as_name(sketch.names[h]) for h in measured if by_column[h] == _MEASURED]):
            found.measures.append(f"censored {', '.join(timed)} unless {as_name(events[0])}")
        found.measures += [f"frequency {as_name(header)}" for header in frequencies]
        return found

    def _scale(self, values: Floats, alike: bool) -> str:
        values = values[~np.isnan(values)]
        if self.named or not (values.size and values.min() > 0):
            return "{}"
        # A value or two may be mistyped.
        least, most = np.sort(values)[[1, -2]] if values.size > 10 else (values.min(), values.max())
        text, guess = (
            "Do the measurements change by ratios, as a volume or an expression level does?",
            most > _WIDE_RANGE * least,
        )
        logs = self.interview.whether(["scale"], text, "yes, analyse their logs", "no", alike and guess, sure=True)
        return "log({})" if logs else "{}"


def _one_series(headers: list[str]) -> list[str]:
    """Of Week 1, Week 2, Week 3 and Liver, only the weeks can be analysed together."""
    stems = {header: (each[0], each[2]) for header in headers if (each := stem(header))}
    common = [header for header, own in stems.items() if Counter(stems.values()).most_common(1)[0][0] == own]
    return common if len(common) > 2 and times(common) and not times(headers) else headers


def _totals(table: Table, numbers: list[str], headers: list[str]) -> dict[str, str]:
    """A column such as `Total` or `Sown`, and the counts that never pass it."""
    named = (
        h for h in headers if named_like(h, r"total.*|n|sown|trials|tested|exposed|(seeds?|cells?)\W*(sown|counted)")
    )
    for total in named:
        sizes, columns = numbers_in(table, total), {h: numbers_in(table, h) for h in numbers}
        counts = [h for h, y in columns.items() if h != total and not np.any((y % 1 > 0) | (y < 0) | (y > sizes))]
        if counts and not np.any(sizes % 1 > 0) and not np.isnan(sizes).all():
            return dict.fromkeys(counts, _COUNTED) | {total: _TOTAL}
    return {}


def _without_empty_rows(table: Table) -> Table:
    maybe = np.flatnonzero(table.texts(0) == "")
    own = [at for at in range(len(table.headers)) if at not in table.made]
    empty = [row for row in maybe if not any(map(cell_text, table.frame.iloc[row, own]))]
    return table.without(np.array(empty, dtype=int)) if len(empty) < len(table.lines) else table


def _without_fillers(table: Table, measured: list[str], factors: list[str]) -> Table:
    """As the analysis will leave them out."""
    if not (measured and factors):
        return table
    unmeasured, unlabelled = ([table.blank(table.headers.index(h), "-") for h in each] for each in (measured, factors))
    return table.without(np.flatnonzero(np.all(unmeasured, axis=0) & np.any(unlabelled, axis=0)))


def _tidied(table: Table) -> Table:
    """For guessing only, without the slips that would hide what a column is. Each is still reported afterwards."""
    stray, odd = set(), np.zeros(len(table.lines), dtype=bool)
    for column in map(table.texts, range(len(table.headers))):
        empty = np.isin(column, ["", "NA"])
        words = {text for text in set(column[~empty]) if as_number(text.removesuffix("%")) is None}
        worded = np.isin(column, list(words))
        if any(map(mentions_total, words)):
            odd |= np.isin(column, [text for text in words if mentions_total(text) or is_spread(text)])
        if worded.sum() <= (1 - _MOSTLY) * (~empty).sum():
            stray |= {text for text in words if text.casefold() not in MISSING}
            whole = not any((as_number(text) or 0) % 1 for text in set(column))
            odd |= empty if whole and 2 * len(set(column)) < len(column) and (~empty).mean() >= _MOSTLY else False
        elif (~empty).mean() >= _MOSTLY:
            odd |= empty
    reading = replace(table.reading, case=table.reading.case or "merge", missing=(*table.reading.missing, *stray))
    return replace(table if odd.all() else table.without(np.flatnonzero(odd)), reading=reading)
