"""Fitting one group of responses: together where that gives the same answers, and otherwise one by one."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.dataset import Dataset
from hasse.data.layout import Layout
from hasse.errors import HasseError, Note
from hasse.families.response import Response
from hasse.fitting.analysis import Analysis
from hasse.fitting.choice import choose_model
from hasse.fitting.methods import Method
from hasse.fitting.model import Batch, Model
from hasse.fitting.result import Options
from hasse.fitting.stacked.choice import gaps_of, in_stacks, stack_of
from hasse.fitting.stacked.stack import Stack
from hasse.inference.assumptions.checks import Checks
from hasse.inference.many.table import Failure, Rows, failure, warning_codes
from hasse.inference.rows import Summary
from hasse.inference.summary import summarize

ABOUT_THE_MODEL = ("repeated-measures", "unit-means", "pseudo-likelihood")
# Numbers to test at once, which bounds the memory.
_AT_ONCE = 600_000


@dataclass(frozen=True)
class Group:
    members: Ints
    responses: list[Response]
    values: Floats  # rows by responses
    present: Bools  # the usable rows: one line for all the responses, or one for each
    notes: list[list[Note]]  # on each one's rows


@dataclass
class Outcome:
    together: list[Rows] = field(default_factory=list)
    alone: dict[int, Summary | Failure] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def model_for(data: Dataset, present: Bools, like: Response, options: Options) -> Model | None:
    try:
        return choose_model(Layout(data, present, like), options)[0]
    except HasseError:
        return None  # Each response then reports the fault for itself.


def exact_rows(model: Model, batch: Batch, values: Floats, members: Ints, lost: dict[int, list[Note]]) -> Rows:
    """Return the rows of some responses, by a method that needs no search."""
    labels, size = model.labels(), max(_AT_ONCE // model.layout.n, 16)
    y = model.layout.pick(values if len(members) == values.shape[1] else values[:, members])
    chunks = [batch.tests(y[:, start : start + size]) for start in range(0, len(members), size)]
    columns = {key: np.hstack([chunk[key] for chunk in chunks]) for key in chunks[0] if key not in ("eta2", "f2")}
    untested = np.array([[label["denominator"] is not None] for label in labels]) & np.isnan(columns["p"])
    quasi = np.array([[len(label["denominator"] or ()) > 1] for label in labels])
    reason = np.select([~np.any(columns["ss"] > 0, axis=0), untested & quasi, untested], [1, 2, 3])
    if not (lost or reason.any()):
        return Rows(members, labels, columns, model.layout.n, batch.method.name, "")
    codes = np.array(["", "constant-response", "negative-denominator", "zero-error"], dtype=object)[reason]
    for i in np.flatnonzero(np.isin(members, list(lost))):
        codes[:, i] = [f"{warning_codes(lost[members[i]])} {code}".strip() for code in codes[:, i]]
    return Rows(members, labels, columns, model.layout.n, batch.method.name, codes)


def fit_groups(data: Dataset, options: Options, full: bool, groups: list[Group]) -> Outcome:
    """Fit the responses of some groups.

    `full` fits each response alone, for its variances, contrasts, checks and notes.
    """
    outcome = Outcome()
    for group in groups:
        left = np.ones(len(group.members), dtype=bool)
        if not full and len(group.members) > 1:
            with suppress(HasseError, np.linalg.LinAlgError):  # Each response then meets the fault for itself.
                (_with_own_gaps if len(group.present) > 1 else _with_one_layout)(data, options, group, outcome)
            left = ~np.isin(group.members, [i for rows in outcome.together for i in rows.members])
        _one_by_one(data, options, full, group, np.flatnonzero(left), outcome)
    return outcome


def _with_one_layout(data: Dataset, options: Options, group: Group, outcome: Outcome) -> None:
    model = model_for(data, group.present[0], group.responses[0], options)
    if model and (stack := stack_of(model)):
        _stacked(stack, model.layout.pick(group.values), group, np.arange(len(group.members)), None, outcome)


def _with_own_gaps(data: Dataset, options: Options, group: Group, outcome: Outcome) -> None:
    if (gaps := gaps_of(Layout(data, np.logical_or.reduce(group.present)), options)) is None:
        return
    present, size = gaps.layout.pick(group.present.T), gaps.stack.size
    methods = [m for start in range(0, present.shape[1], size) for m in gaps.methods(present.T[start:][:size])]
    alike = np.flatnonzero([method is not None for method in methods])
    values = np.where(present, gaps.layout.pick(group.values), np.nan)[:, alike]
    _stacked(gaps.stack, values, group, alike, [method for method in methods if method], outcome)


def _stacked(
    stack: Stack, values: Floats, group: Group, places: Ints, methods: list[Method] | None, outcome: Outcome
) -> None:
    """Test responses in stacks, and add the rows of those that settle to `outcome`.

    `places` has their places in the group. Each may have a method of its own with the same tests.
    """
    for start, tested in in_stacks(stack, values):
        done = np.flatnonzero(tested.settled)
        names = [(methods[start + i] if methods else tested.method).name for i in done]
        codes = [warning_codes([*group.notes[places[start + i]], *tested.notes[i]]) for i in done]
        numbers = {key: column[:, done] for key, column in tested.columns.items()}
        n = np.count_nonzero(~np.isnan(values[:, start + done]), axis=0)
        outcome.together.append(Rows(group.members[places[start + done]], tested.labels, numbers, n, names, codes))
        outcome.notes += [note for note in tested.notes[0] if note.code in ABOUT_THE_MODEL]


def _one_by_one(data: Dataset, options: Options, full: bool, group: Group, places: Ints, outcome: Outcome) -> None:
    chosen, rows = None, None
    for i in places:
        response, present = group.responses[i], group.present[i % len(group.present)]
        summary: Summary | Failure
        try:
            if chosen is None or rows != present.tobytes():
                chosen, rows = choose_model(Layout(data, present, response), options), present.tobytes()
            result = chosen[0].fit(chosen[0].layout.pick(group.values[:, i]))
            analysis = Analysis(response, options, result, chosen[1], result.notes)
            summary = summarize(analysis, Checks(analysis) if full else None)
        except Exception as error:  # One response must not take the others with it.
            summary = failure(error)
        outcome.notes += [note for note in summary["notes"] if note.code in ABOUT_THE_MODEL]
        summary["notes"] = [*group.notes[i], *summary["notes"]]
        outcome.alone[int(group.members[i])] = summary
