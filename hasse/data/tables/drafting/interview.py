"""A draft of a design, from a table and the answers so far.

Every question has a guess, so one pass always gives a whole draft, and the next pass has one more answer. For a long
table:

1. `roles.py` guesses the responses, units and treatments, and the user confirms the role of each column.
2. `structure.py` finds how the units nest and which carries each treatment, and `design_text.py` writes that.

Any other table has bands of labels, and goes to `banded/`. So does one whose responses turn out to be one measurement.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.arrays import Floats
from hasse.data.files.table import Table
from hasse.data.tables.drafting.banded.draft import BandedDraft
from hasse.data.tables.drafting.banded.meanings import Meanings
from hasse.data.tables.drafting.banded.table import Banded, Kind
from hasse.data.tables.drafting.column_roles import (
    COUNTED,
    EVENT,
    FREQUENCY,
    LOG,
    MEASURED,
    PLAIN,
    SCORE,
    TOTAL,
    TREATMENT,
    UNIT,
    Columns,
    Form,
    Role,
    rivals_of,
    role_menu,
)
from hasse.data.tables.drafting.design_text import Statements, statements
from hasse.data.tables.drafting.groundwork import Groundwork
from hasse.data.tables.drafting.kinds import listed_grades, numbers_in, refuse_life_table
from hasse.data.tables.drafting.long_cells import by_cells
from hasse.data.tables.drafting.name_parts import NamePart, counted_as_independent, crossings, name_parts
from hasse.data.tables.drafting.questions import Interview
from hasse.data.tables.drafting.roles import Roles
from hasse.data.tables.drafting.slips import filled_down
from hasse.data.tables.drafting.structure import Sketch
from hasse.data.tables.drafting.survival import lifetime_lines, names_a_lifetime, survival_lines, survivor_lines
from hasse.data.tables.drafting.vocabulary import BEARERS, BLOCKS, SUBJECTS, series, times
from hasse.errors import fault
from hasse.phrases import as_name, as_string, listing

# With more columns than this, a response whose role is sure gets no question.
_MOST_LISTED = 60
_MOST_ACROSS = 400  # columns that may be one measurement
# Values that span this ratio are guessed to change by ratios.
_WIDE_RANGE = 10


class Drafter:
    """One pass from a table to the statements of a design. What no answer changes is in the `Groundwork`."""

    def __init__(self, groundwork: Groundwork, interview: Interview) -> None:
        self.groundwork, self.interview = groundwork, interview
        self.table, self.named, self.for_command = groundwork.table, groundwork.named, groundwork.for_command
        self.columns = Columns({})  # the role of each, once it has been asked
        self.skipped: list[int] = []  # the lines that are left out, for lack of a label
        self.remarks: list[str] = []
        self._parts: list[NamePart] = []

    def statements(self) -> Statements:
        """Draft the design, and record its questions in the interview."""
        if not (self.named.responses or self.interview.answers):
            refuse_life_table(self.table)
        reading = self._name_row_titles()
        self.columns = self._ask_roles()
        filling = self._fill_labels_down()
        unsplit, parts = self.table, self._ask_about_names()
        draft = self._draft_from(self.columns)
        if parts:
            draft, reading = by_cells(draft, unsplit, parts, self.groundwork), []
        draft.reading += reading + filling
        return draft

    def _fill_labels_down(self) -> list[str]:
        """Fill in labels that are written once, and return the `read` line that does the same."""
        factors = self.columns.having(UNIT, TREATMENT)
        if (filled := filled_down(self.table, factors)) is None:
            return []
        once = [header for header in factors if "" in self.table.texts(self.table.headers.index(header))]
        self.remarks.append(f"Took each blank under {listing(once)} to repeat the label above it.")
        self.table = filled
        return ["read fill-down"]

    def _ask_about_names(self) -> list[NamePart]:
        """Add a column for each animal or group that only the units' names give."""
        parts = self._parts = name_parts(self.table, self.columns, self.named, self.interview)
        for part in parts:
            self.table = self.table.with_columns([part.name], pd.DataFrame({0: part.labels}))
            self.columns = Columns(self.columns.roles | {part.header: UNIT, part.name: part.role})
        self.remarks += counted_as_independent(self.columns)
        return parts

    def _name_row_titles(self) -> list[str]:
        """Give a header to a first column of words that has none, and return the `read` line that does the same."""
        table, titles = self.table, list(dict.fromkeys(filter(None, self.table.texts(0))))
        if table.headers[0] or not titles or all(title.isdecimal() for title in titles):
            return []
        numbered = series(titles)
        word = numbered and (numbered.time or numbered.word_like(f"{BLOCKS}|{BEARERS}|{SUBJECTS}"))
        name = self.interview.name(word or "Condition", "Title")
        self.table = replace(table, headers=[name, *table.headers[1:]])
        return [f"read column {as_string(name)} = 1"]

    def _ask_roles(self) -> Columns:
        """Ask what each column is, with a guess for each."""
        guesses, unsure = self.groundwork.guesses(self.table)
        menu, many = role_menu(), len(guesses) + len(self.groundwork.further) > _MOST_LISTED

        def ask(header: str, guess: Role) -> Role:
            sure = header not in unsure
            if many and sure and guess.form and f"column {header}" not in self.interview.answers:
                return guess
            return self.interview.choose(["column", header], f"What is {header}?", menu, guess, sure, rivals_of(guess))

        return Columns({header: ask(header, guess) for header, guess in guesses.items()})

    def _draft_from(self, columns: Columns) -> Statements:
        """Draft the design once each column has its role."""
        responses = columns.responses
        if not responses and not self.for_command:
            raise fault("no column is to be analysed", "say which holds what you measured")
        table, roles, self.skipped = self.groundwork.confirmed(self.table, columns)
        scale = self._scale_of_measurements(columns, roles)
        forms = {header: _form(table, header, columns, scale) for header in responses}
        one_kind = len({columns.roles[header] for header in responses}) == 1
        if (
            1 < len(responses) <= _MOST_ACROSS
            and one_kind
            and not _some_are_traits(roles)
            and not (columns.having(FREQUENCY, EVENT) or self.groundwork.further)
        ):
            banded = Banded.of_columns(table, roles, responses)
            meanings = Meanings(banded, self.interview, bool(self.named.responses))
            if not any(each.kind is Kind.RESPONSES for each in meanings.all):
                draft = BandedDraft(meanings, lambda values, one: forms[responses[0]]).statements()
                draft.measures[:0] = [f"covariate {as_name(header)}" for header in roles.covariates]
                return draft
        return self._draft_long(table, columns, roles, forms)

    def _draft_long(self, table: Table, columns: Columns, roles: Roles, forms: dict[str, Form]) -> Statements:
        """Draft a table in which each response, a key of `forms`, has one column."""
        events, frequencies = columns.having(EVENT), columns.having(FREQUENCY)
        roles.responses = {header: roles.responses.get(header, np.zeros(roles.rows)) for header in forms}
        if frequencies:  # Each row stands for several units, and any number above one gives the same design.
            roles = replace(roles.repeated(2), responses=dict.fromkeys(forms, np.zeros(2 * roles.rows)))
        measured = [header for header in forms if columns.roles[header] == MEASURED]
        timed = [h for h in measured if events or (names_a_lifetime(h, alone=True) and not self.named.responses)]
        roles.of_lifetimes = bool(timed)
        sketch = Sketch(
            roles, self.interview, [table.headers[at] for at in table.made], crossings(self._parts, columns)
        )
        names = {header: as_name(sketch.names[header]) for header in forms}
        others = [form.of(names[header]) for header, form in forms.items() if header not in timed]
        draft = statements(sketch, others, counted=not frequencies)
        for header in timed:
            draft.measures += self._survival(table, header, sketch.names[header], events[:1])
        draft.measures += [f"frequency {as_name(header)}" for header in frequencies]
        return draft

    def _survival(self, table: Table, header: str, name: str, status: list[str]) -> list[str]:
        times = numbers_in(table, header)
        if not status:
            as_read = self.groundwork.as_read
            texts = as_read.texts(as_read.headers.index(header))[np.isin(as_read.lines, table.lines)]
            survivors = survivor_lines(name, texts, times, self.interview)
            return [*lifetime_lines(name, "", times, self.interview), *survivors]
        known = ~table.blank(at := table.headers.index(status[0]))
        return survival_lines(name, status[0], table.texts(at)[known], times[known], self.interview)

    def _scale_of_measurements(self, columns: Columns, roles: Roles) -> Form:
        """Settle whether measurements are analysed as logs. Times to an event have a question of their own."""
        headers = columns.having(MEASURED)
        values = np.array([roles.responses[header] for header in headers])
        if columns.having(EVENT):
            return PLAIN
        return ask_scale(self.interview, values, len(headers) == 1 or bool(times(headers)), self.for_command)


def _some_are_traits(roles: Roles) -> bool:
    """Tell whether some columns were measured once for each subject and others in every row, so they are unlike."""
    units = [roles.parts[name] for name in roles.units if 4 * roles.parts[name].count <= roles.rows]
    columns = [] if times(list(roles.responses)) else roles.responses.values()
    return any(len({np.array_equal(y, y[unit.first][unit.codes]) for y in columns}) > 1 for unit in units)


def ask_scale(interview: Interview, values: Floats, one_quantity: bool, for_command: bool) -> Form:
    """Ask whether to take logs of positive values. The guess is yes for one quantity that spans a wide range.

    The command takes logs only when it is told to, so that its drafts stay as scripts expect them.
    """
    if for_command and "scale" not in interview.answers:
        return PLAIN
    values = values[~np.isnan(values)]
    if not (values.size and values.min() > 0):
        return PLAIN
    # The extremes are passed over, since a value or two may be mistyped.
    least, most = np.sort(values)[[1, -2]] if values.size > 10 else (values.min(), values.max())
    text = "Do the measurements change by ratios, as a volume or an expression level does?"
    guess = LOG if one_quantity and most > _WIDE_RANGE * least else PLAIN
    return interview.choose(["scale"], text, {LOG: "yes, analyse their logs", PLAIN: "no"}, guess, sure=True)


def _form(table: Table, header: str, columns: Columns, scale: Form) -> Form:
    """Return how to write a response: by its role, and with its scale, total or grades."""
    role = columns.roles[header]
    assert role.form
    if role == MEASURED:
        return scale
    if role == COUNTED and (totals := columns.having(TOTAL)):
        return Form("proportion", f" of {as_name(totals[0])}")
    return replace(role.form, suffix=listed_grades(table, header)) if role == SCORE else role.form
