"""One draft for one set of answers, checked against its table."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

from hasse.data.dataset import Dataset
from hasse.data.files.read import expected_columns, read_table
from hasse.data.files.sources import Source
from hasse.data.files.table import Table
from hasse.data.layout import Layout
from hasse.data.matching.match import match
from hasse.data.series.table import by_series
from hasse.data.tables.drafting.banded.draft import BandedDraft, survival_statements
from hasse.data.tables.drafting.banded.located import ask_about
from hasse.data.tables.drafting.banded.meanings import Meanings
from hasse.data.tables.drafting.banded.table import Banded
from hasse.data.tables.drafting.blots import with_ratios
from hasse.data.tables.drafting.column_roles import Columns
from hasse.data.tables.drafting.curves import with_summary
from hasse.data.tables.drafting.design_text import Statements
from hasse.data.tables.drafting.groundwork import Groundwork
from hasse.data.tables.drafting.interview import Drafter, ask_scale
from hasse.data.tables.drafting.qpcr import QpcrDrafter, is_wanted, qpcr_table, with_fold_changes
from hasse.data.tables.drafting.questions import Interview
from hasse.data.tables.drafting.roles import Named
from hasse.data.usable import checked_layout
from hasse.errors import HasseError, Note
from hasse.families.response import Response
from hasse.fitting.anatomy.actual_skeleton import survey
from hasse.language.read import parse_spec
from hasse.language.reading import read_lines
from hasse.language.spec import Spec
from hasse.phrases import as_name, listing
from hasse.render.check import replications, short_tests
from hasse.tasks.draft_source import draft_source
from hasse.tasks.loading import reading_from
from hasse.tasks.options import Data, ReadOptions

# Past this many rows, or combinations of treatments in an unbalanced layout, working out the tests takes too long.
_MOST_ROWS, _MOST_CELLS = 20_000, 200
_RESPONSES_IN_A_LINE = 10


@dataclass(frozen=True)
class Outcome:
    """What a design gives on the table."""

    tests: dict[str, str] | None = None  # the replication of each treatment term, in words; None if not worked out
    flaw: str = ""  # why it is no answer, although it fits the table


@dataclass
class Attempt:
    interview: Interview
    columns: Columns = field(default_factory=lambda: Columns({}))  # empty unless each column was given a role
    skipped: list[int] = field(default_factory=list)  # the lines that lack a label
    remarks: list[str] = field(default_factory=list)
    notes: tuple[Note, ...] = ()  # on how a table with bands was read
    text: str = ""  # empty if there is an error or a flaw
    error: HasseError | None = None
    outcome: Outcome = Outcome()


class Drafts:
    """The drafts of one table, which share whatever their answers leave the same."""

    def __init__(self, data: Data, options: ReadOptions, named: Named | None, answers: Mapping[str, str]) -> None:
        self.source, self.named, self.answers = Source.of(data), named, answers
        reading = reading_from(options)
        self.options: ReadOptions = {**options, "with_": reading.with_}  # Open files are read once.
        self.about = draft_source(self.source, reading, named, answers)
        self.table = self.about.groundwork.as_read if self.about.groundwork else None  # if it is a long one
        self.further = self.about.groundwork.further if self.about.groundwork else []
        self._tables: dict[object, Table] = {}
        self._data: dict[str, Dataset] = {}
        self._outcomes: dict[str, Outcome] = {}
        self._spec = cache(partial(parse_spec, file="<draft>"))

    def attempt(self, other_answer: Mapping[str, str] | None = None) -> Attempt:
        """Draft on the user's answers, or try another answer. A trial looks at the first response alone."""
        attempt = Attempt(Interview({**self.answers, **(other_answer or {})}, self.table.headers if self.table else ()))
        try:
            text = self._text(attempt)
            data = self._matched(text, first_only=bool(other_answer))
            attempt.notes = () if self.table else data.table.notes
            if not (self.further or (self.named and self.named.responses)):
                text = with_fold_changes(text, self._spec(text), data, attempt.interview)
                text, remarks = with_ratios(text, self._spec(text), data, attempt.interview)
                attempt.remarks = [*attempt.remarks, *remarks]
                data = self._matched(text, first_only=bool(other_answer))
            if not self.further:
                text = with_summary(plain := text, data, attempt.interview)
                if text != plain:
                    spec = self._spec(text)
                    data = replace(data, spec=spec)
            data = by_series(data, data.spec.summarized_over)
            if (key := _shape_of(text)) not in self._outcomes:
                self._outcomes[key] = _outcome(checked_layout(data)[0])
            attempt.outcome = self._outcomes[key]
            attempt.text = "" if attempt.outcome.flaw else text if other_answer else self._with_further(text)
        except HasseError as error:
            attempt.error = _without_draft_lines(error)
        return attempt

    def _text(self, attempt: Attempt) -> str:
        about = self.about
        ask_about(about.unexplained, attempt.interview)
        statements = (
            self._of_long(about.groundwork, attempt) if about.groundwork else self._of_bands(about.banded, attempt)
        )
        # Beside `cells` lines, a frame's header counts among its rows.
        above = self.table.corner[0] if self.table and statements.cells else 0
        skipped = (line + above for line in (*about.reading.skip_lines, *attempt.skipped))
        reading = replace(about.reading, skip_lines=tuple(skipped))
        statements.reading[:0] = read_lines(vars(reading))
        return statements.text

    @staticmethod
    def _of_long(groundwork: Groundwork, attempt: Attempt) -> Statements:
        found = qpcr_table(groundwork)
        if found and is_wanted(itertools.chain(*found.columns.values()), found.certain, attempt.interview):
            of_genes = QpcrDrafter(found, groundwork, attempt.interview)
            try:
                return of_genes.statements()
            finally:
                attempt.columns, attempt.remarks = of_genes.columns, of_genes.remarks
        drafter = Drafter(groundwork, attempt.interview)
        try:
            statements = drafter.statements()
        finally:
            attempt.columns, attempt.skipped, attempt.remarks = drafter.columns, drafter.skipped, drafter.remarks
        if headers := groundwork.bounded:
            spec = parse_spec(statements.text, "<draft>")
            if bounded := [each.column for each in spec.responses if _has_bounds(spec, each, headers)]:
                statements.measures.append(f"censored {', '.join(map(as_name, bounded))}")
        return statements

    def _of_bands(self, table: Banded | None, attempt: Attempt) -> Statements:
        assert table
        interview = attempt.interview
        if table.shape.staircase:
            return survival_statements(table, interview)
        drafter = BandedDraft(Meanings(table, interview), lambda y, one: ask_scale(interview, y, one, bool(self.named)))
        attempt.remarks = drafter.remarks
        return drafter.statements()

    def _matched(self, text: str, first_only: bool) -> Dataset:
        if (key := _shape_of(text)) in self._data:
            return self._data[key]
        spec = self._spec(text)
        expected = expected_columns(spec)
        # The names of units and the roles of columns do not change which cells are read.
        cells = expected.wide, expected.subcolumns, expected.everything_as_text, expected.headings, str(spec.reading)
        read_anew = spec.wide or spec.cells or spec.reading.get("skip_lines") or spec.reading.get("fill_down")
        if self.table and self.further and not read_anew:
            self._tables[cells] = self.table  # Thousands of columns take seconds to read again.
        elif spec.cells or cells not in self._tables:
            reading = reading_from({"with_": self.options["with_"]}, spec)
            self._tables[cells] = read_table(self.source, expected, reading)
        table = self._tables.pop(cells) if spec.cells else self._tables[cells]  # Another answer may read it plainly.
        if first_only and not spec.wide:
            spec = replace(spec, responses=spec.responses[:1])
        return self._data.setdefault(key, match(spec, table))

    def _with_further(self, text: str) -> str:
        """Add the responses that a very wide table was drafted without."""
        if not (further := self.further):
            return text
        names = list(map(as_name, further))
        lines = (names[at : at + _RESPONSES_IN_A_LINE] for at in range(0, len(names), _RESPONSES_IN_A_LINE))
        return text + "\n" + "".join(f"response {', '.join(line)}\n" for line in lines)


def _without_draft_lines(error: HasseError) -> HasseError:
    """Return an error that points at no line of the draft, which the user has not seen."""
    unseen = [each for each in error.problems if each.span and each.span.file == "<draft>"]
    return HasseError(*(replace(each, span=None) if each in unseen else each for each in error.problems))


def _shape_of(text: str) -> str:
    """Return a design's text without what changes only the methods."""
    return re.sub("(?m)^assign ", "randomize ", text)


def _has_bounds(spec: Spec, response: Response, headers: set[str]) -> bool:
    return response.as_it_stands and bool(headers if spec.wide else spec.header(response.column) in headers)


def _outcome(layout: Layout) -> Outcome:
    spec = layout.spec
    treatments = {name: layout.data.parts[name] for name in spec.factors if name in spec.treatments & layout.within}
    if not treatments:
        random = any(1 < layout.part(term).count < layout.n for term in layout.terms.random)
        estimated = random or any(
            each.summary for each in spec.responses
        )  # Variances, or the EC50 of one compound, need no test.
        return Outcome({}, "" if estimated else "no column says which groups to compare")
    if lone := [name for name, part in treatments.items() if part.is_rows]:
        return Outcome({}, f"{listing(lone)} has a different level in every row, so nothing is replicated")
    if layout.n > _MOST_ROWS or _is_slow(layout):
        return Outcome()
    skeleton = survey(layout)
    tests = replications(skeleton)
    # Many factors at two levels are screened without replicates, by a half-normal plot.
    screened = len(treatments) > 2 and all(part.count == 2 for part in treatments.values())
    lines = [line for line in skeleton.lines if line.term.name in tests]
    if screened or any(tests[line.term.name] != "no test" and line.den_df != 0 for line in lines):
        return Outcome(tests)
    why = next(iter(short_tests(skeleton)), "nothing is replicated").removesuffix(".")
    return Outcome(tests, _why_untested(layout, list(treatments)) or why)


def _why_untested(layout: Layout, treatments: list[str]) -> str:
    """Say in the table's own names what is not replicated, where that is plain."""
    data = layout.data
    for treatment, unit in itertools.product(treatments, (name for name in data.labels if name in layout.spec.units)):
        if data.parts[treatment].count == data.parts[unit].count and data.parts[unit].refines(data.parts[treatment]):
            return f"each {treatment} has only one {unit}, so nothing is replicated"
    if data.partition(tuple(treatments)).is_rows:
        return f"each combination of {listing(treatments)} has only one value, so nothing is replicated"
    return ""


def _is_slow(layout: Layout) -> bool:
    """Tell whether the model has so many parameters, with no balance to help, that its tests would take seconds."""
    parts = layout.data.parts
    widest = max((term.factors for term in layout.terms.fixed), key=len)
    cells = math.prod(
        parts[name].count / layout.data.partition(layout.spec.factors[name].parents).count for name in widest
    )
    filled = layout.of(widest)
    return cells > _MOST_CELLS and not (filled.uniform and filled.count == round(cells))
