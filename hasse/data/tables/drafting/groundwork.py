"""What a draft learns from its table once, whatever the answers: each column's likely role, labels and numbers."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from hasse.data.files.table import Table
from hasse.data.tables.drafting.column_roles import (
    COUNTED,
    COVARIATE,
    EVENT,
    MEASURED,
    TREATMENT,
    UNIT,
    UNUSED,
    Columns,
    Role,
)
from hasse.data.tables.drafting.kinds import without_marks
from hasse.data.tables.drafting.many_columns import thinned
from hasse.data.tables.drafting.name_parts import name_parts
from hasse.data.tables.drafting.questions import Interview
from hasse.data.tables.drafting.responses import counts_with_total, doubtful_kinds, evident_kinds, likely_responses
from hasse.data.tables.drafting.roles import Named, Roles, guess_roles, named_roles
from hasse.data.tables.drafting.slips import filled_down, tidied, unlabelled_rows, without_empty_rows, without_fillers
from hasse.data.tables.drafting.vocabulary import AT_ENTRY, named_like, times

# With more responses than this, nobody would confirm the kind of each.
_MOST_DOUBTED = 60


class Guesses(NamedTuple):
    roles: dict[str, Role]  # of every column, in the table's order
    unsure: set[str]


class Confirmed(NamedTuple):
    table: Table  # without the rows that the analysis will leave out
    roles: Roles
    skipped: list[int]  # the lines that the design must skip, for lack of a label


class Groundwork:
    """A table made ready for drafting.

    The app and `hasse.draft` give no `named`. `hasse infer` gives the columns that its flags name, if any, and is not
    asked about logs. `answered` holds the keys of the questions that the user has answered.
    """

    def __init__(self, table: Table, named: Named | None, answered: Collection[str] = ()) -> None:
        self.as_read, self.named, self.for_command = table, named or Named(), named is not None
        asked = {key.removeprefix("column ") for key in answered}
        # `further` are the responses of a very wide table that the draft passes over, since they are like the others.
        table, further = thinned(table, {*asked, *self.named.responses, *self.named.units, *self.named.treatments})
        self.further = [] if self.named.responses else further
        self.table, self.bounded = without_marks(without_empty_rows(table))  # `bounded` columns had cells like <0.05
        self._guessed: tuple[Roles, Guesses] | None = None
        self._confirmed: dict[tuple[tuple[str, Role], ...], Confirmed] = {}

    def guesses(self, table: Table) -> Guesses:
        """Guess the role of each column. `table` is this one's, once any first column without a header has a name."""
        return self._guess(table)[1]

    def has_nested_names(self) -> bool:
        """Tell whether the rows' names give an animal with several samples, as `M1_c2` does."""
        columns = Columns(self.guesses(self.table).roles)
        table = filled_down(self.table, columns.having(UNIT, TREATMENT)) or self.table
        return any(part.role == UNIT for part in name_parts(table, columns, self.named, Interview({}, table.headers)))

    def _guess(self, table: Table) -> tuple[Roles, Guesses]:
        if self._guessed is None:
            roles = guess_roles(tidied(table), self.named)
            self._guessed = roles, self._with_kinds(table, roles)
        return self._guessed

    def _with_kinds(self, table: Table, guessed: Roles) -> Guesses:
        named, headers = self.named, list(dict.fromkeys(filter(None, table.headers)))
        responses = list(guessed.responses) if named.responses else likely_responses(table, guessed)
        roles = dict.fromkeys(headers, UNUSED) | dict.fromkeys(guessed.units, UNIT)
        roles |= dict.fromkeys(guessed.treatments, TREATMENT) | evident_kinds(table, responses)
        if named.responses or self.further or len(responses) > _MOST_DOUBTED:
            return Guesses(roles, guessed.unsure)
        free = [header for header in headers if header not in (*named.units, *named.treatments)]
        doubtful = doubtful_kinds(table, free, responses)
        roles |= doubtful | counts_with_total(table, responses, free)
        # Beside age and the like, sex only describes the subjects of a study that compares before with after.
        sexes = [header for header in guessed.treatments if named_like(header, "sex|gender") and header in free]
        if times(responses) and len(responses) == 2 and any(named_like(header, AT_ENTRY) for header in free):
            doubtful |= dict.fromkeys(sexes, UNUSED)
            roles |= doubtful
        kinds = {roles[header] for header in responses}
        # Groups or times of one thing are of one kind, although one group may have only 0 and 1.
        if len(kinds) > 1 and (times(responses) or not guessed.treatments) and all(kind.form for kind in kinds):
            roles |= dict.fromkeys(responses, MEASURED)
        # The question of which status means the event confirms both it and its time.
        confirmed = [h for h, role in doubtful.items() if role != UNUSED] if EVENT in doubtful.values() else []
        return Guesses(roles, (guessed.unsure | doubtful.keys()).difference(confirmed))

    def confirmed(self, table: Table, columns: Columns) -> Confirmed:
        """Read the columns in the roles that the user confirmed. The caller may change the `Roles`."""
        if (key := tuple(columns.roles.items())) not in self._confirmed:
            self._confirmed[key] = self._read(table, columns)
        known = self._confirmed[key]
        return known._replace(roles=replace(known.roles))

    def _read(self, table: Table, columns: Columns) -> Confirmed:
        guessed, factors = self._guess(table)[0], columns.having(UNIT, TREATMENT)
        table = without_fillers(table, columns.responses, factors)
        skipped = table.lines[rows := unlabelled_rows(table, factors)].tolist()
        table = table.without(rows)
        # Units keep the order in which they were named. Once an answer adds one, they take that of the columns.
        units = [header for header in guessed.units if columns.roles.get(header) == UNIT]
        units = units if set(units) == set(columns.having(UNIT)) else columns.having(UNIT)
        units += map(":".join, guessed.unit_terms)
        roles = named_roles(table, Named(columns.having(MEASURED, COUNTED), units, columns.having(TREATMENT)))
        roles.covariates = columns.having(COVARIATE)
        return Confirmed(table, roles, skipped)
