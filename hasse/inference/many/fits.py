"""Sharing many responses out among tasks, and gathering what they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypedDict

import numpy as np
import pandas as pd

from hasse.arrays import Bools, Floats, Ints
from hasse.data.dataset import Dataset
from hasse.data.layout import Layout
from hasse.data.matching.cells import with_sizes
from hasse.data.matching.responses import Responses, read_many
from hasse.data.usable import lone_levels
from hasse.errors import Note, info
from hasse.fitting.model import Model
from hasse.fitting.parallel import Workers
from hasse.fitting.result import Options, anova_row, number
from hasse.fitting.rows import Label
from hasse.fitting.stacked.choice import stack_of
from hasse.inference.many.cautions import cautions
from hasse.inference.many.contrast import add_limits, exact_contrast, fitted_contrast, weights_of
from hasse.inference.many.corrected import correct
from hasse.inference.many.exact import by_mean_squares, errors_of
from hasse.inference.many.groups import Group, Outcome, exact_rows, fit_groups, model_for
from hasse.inference.many.moderate import moderate, moderated_note, suggestion
from hasse.inference.many.patterns import Pattern, find_patterns
from hasse.inference.many.shared import Shared, shared_by
from hasse.inference.many.table import Failure, Rows, failure, one_table, overall_notes
from hasse.inference.rows import Summary
from hasse.language.spec import Contrast
from hasse.rows import AnyRow

# Responses in a task, if they are fitted alone and if they may be stacked. A task takes about a second at most.
_ALONE, _STACKED = 25, 500
# Patterns with fewer responses than this are pooled, if that makes at least as many.
_RARE = 10

# "plain" asks for one prior and equal weights, whatever the data show.
Moderation = bool | Literal["plain"]


@dataclass(frozen=True)
class Many:
    table: pd.DataFrame  # a row for each response and term
    summaries: list[AnyRow]  # each response in full, if that was asked for
    notes: list[Note]


def fit_many(
    data: Dataset, responses: Responses, options: Options, workers: Workers, full: bool = False,
    moderated: Moderation = False, contrast: Contrast | None = None,
) -> Many:  # fmt: skip
    """Fit many responses, and gather their tests in one table.

    `full` asks for each response's summary. That has its variances and checks too, unless tests are added to it.
    """
    data = with_sizes(data, responses.special.values())
    values, failed = read_many(data, responses)
    singly = full and not (moderated or contrast)
    patterns, lost = find_patterns(data, responses, values, failed, worded=singly)
    if moderated:
        outcome, unfinished = by_mean_squares(data, responses, values, patterns, lost, options, contrast)
    else:
        outcome, unfinished = _fitted(data, responses, values, patterns, lost, options, workers, singly), patterns
    outcome.alone |= {i: failure(error) for i, error in failed.items()}
    _add_absent_terms(outcome, data, responses, [pattern for pattern in unfinished if not pattern.present.all()])
    for pattern in unfinished if contrast else ():
        if contrast and (model := model_for(data, pattern.present, responses[pattern.members[0]], options)):
            outcome.together.append(_contrast_rows(model, contrast, values, pattern.members))
    names = responses.names
    table = one_table(outcome.together, outcome.alone, names)
    errors = errors_of(outcome) if moderated else None
    shared = shared_by(data, responses, values, patterns, options.ss, errors, contrast)
    outcome.notes += _across_responses(table, shared, errors or {}, moderated)
    if "estimate" in table:
        add_limits(table, anew=bool(moderated))
    if not singly:
        message = "The assumptions behind each test were not checked. Analyse a response alone for that."
        outcome.notes.append(info("no-checks", message))
    summaries = _with_q(outcome.alone, table, names) if singly else _from_table(table) if full else []
    with_gaps = sum(any(note.code == "missing-data" for note in notes) for notes in lost.values())
    return Many(table, summaries, [*dict.fromkeys(outcome.notes), *overall_notes(table, with_gaps)])


def _across_responses(table: pd.DataFrame, shared: Shared, errors: dict[str, str], moderated: Moderation) -> list[Note]:
    """Return the notes on all the responses together, and moderate the table in place if that was asked for."""
    if not moderated:
        return [*suggestion(table), *cautions(table, shared)]
    added = moderate(table, errors)
    if moderated == "plain":
        return [moderated_note(added), *cautions(table, shared, moderated=True)]
    return correct(table, shared, added)


def _fitted(
    data: Dataset, responses: Responses, values: Floats, patterns: list[Pattern], lost: dict[int, list[Note]],
    options: Options, workers: Workers, full: bool,
) -> Outcome:  # fmt: skip
    outcome, pooled = Outcome(), [] if full else _worth_pooling(patterns)
    shares = list(_pooled(pooled)) if pooled else []
    is_pooled = set(pooled)
    for pattern in (pattern for pattern in patterns if pattern not in is_pooled):
        members, model = pattern.members, None
        if not full and len(members) > 1:
            model = model_for(data, pattern.present, responses[members[0]], options)
        if model and (batch := model.batch):
            outcome.together.append(exact_rows(model, batch, values, members, lost))
            outcome.notes += batch.notes
        else:
            size = _STACKED if model and stack_of(model) else _ALONE
            shares += [(members[i : i + size], pattern.present[None]) for i in range(0, len(members), size)]
    groups = [
        Group(members, [responses[i] for i in members], values[:, members], rows, [lost.get(i, []) for i in members])
        for members, rows in shares
    ]
    _fit_in_tasks(data, options, full, groups, workers, outcome)
    return outcome


def _worth_pooling(patterns: list[Pattern]) -> list[Pattern]:
    """Return the rare patterns of gaps, if together they have enough responses for a stack."""
    rare = [p for p in patterns if p.plain and len(p.members) < _RARE and not p.present.all()]
    return rare if sum(len(pattern.members) for pattern in rare) >= _RARE else []


def _fit_in_tasks(
    data: Dataset, options: Options, full: bool, groups: list[Group], workers: Workers, gathered: Outcome
) -> None:
    """Share the groups among the workers, and add what they give to `gathered`. A task that fails stops no other."""
    tasks, light = list(_tasks(groups)), data.portable()
    for task, outcome in zip(tasks, workers.run(fit_groups, [(light, options, full, t) for t in tasks]), strict=True):
        if isinstance(outcome, Exception):
            gathered.alone |= {i: failure(outcome) for group in task for i in group.members.tolist()}
        else:
            gathered.together += outcome.together
            gathered.alone |= outcome.alone
            gathered.notes += outcome.notes


def _contrast_rows(model: Model, contrast: Contrast, values: Floats, members: Ints) -> Rows:
    y = model.layout.pick(values[:, members])
    if model.batch and (weights := weights_of(model, contrast)):
        return exact_contrast(weights, exact_rows(model, model.batch, values, members, {}), y)
    return fitted_contrast(model, contrast, y, members)


class _Brief(TypedDict):
    """What the one table says of a response."""

    response: str
    n: int | None
    method: str | None
    error: str
    anova: list[AnyRow]
    warnings: list[str]


def _from_table(table: pd.DataFrame) -> list[AnyRow]:
    briefs: dict[str, _Brief] = {}
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        name, n, method, error, codes = map(row.pop, ("response", "n", "method", "error", "notes"))
        brief = briefs.setdefault(name, _Brief(response=name, n=n, method=method, error=error, anova=[], warnings=[]))
        brief["anova"] += [row] if row["term"] else []
        brief["warnings"] = list(dict.fromkeys([*brief["warnings"], *codes.split()]))
    return list(briefs.values())


def _add_absent_terms(outcome: Outcome, data: Dataset, responses: Responses, patterns: list[Pattern]) -> None:
    """Add a blank row for each term that a response lacks because it has no values in a group.

    Such a response may be the best lead.
    """
    for pattern in patterns:
        if not (lone := lone_levels(data, pattern.present)):
            continue
        terms = Layout(data, like=responses[pattern.members[0]]).terms
        absent = [
            Label(term=term.name, stratum=terms.declared_stratum(term).name, df=0, denominator=None)
            for term in terms.fixed
            if term.kind == "treatment" and not set(term.heads).isdisjoint(lone)
        ]
        for i in (i for i in pattern.members.tolist() if i in outcome.alone and outcome.alone[i]["anova"]):
            there = {row["term"] for row in outcome.alone[i]["anova"]}
            outcome.alone[i]["anova"] += [anova_row(label, {}) for label in absent if label["term"] not in there]
        if len(others := np.setdiff1d(pattern.members, list(outcome.alone))):
            n = int(pattern.present.sum())
            outcome.together.append(Rows(others, absent, {}, n, None, "missing-data not-estimable"))


def _pooled(patterns: list[Pattern]) -> Iterator[tuple[Ints, Bools]]:
    members = np.concatenate([pattern.members for pattern in patterns])
    present = np.array([pattern.present for pattern in patterns for _ in pattern.members])
    for share in np.array_split(np.arange(len(members)), 1 + len(members) // (_STACKED // 2)):
        yield members[share], present[share]


def _tasks(groups: list[Group]) -> Iterator[list[Group]]:
    task: list[Group] = []
    for group in groups:
        task.append(group)
        if sum(len(each.members) for each in task) >= _ALONE:
            yield task
            task = []
    if task:
        yield task


def _with_q(summaries: dict[int, Summary | Failure], table: pd.DataFrame, names: list[str]) -> list[AnyRow]:
    q = iter(table["q"].tolist())
    for i in sorted(summaries):
        for row in summaries[i]["anova"]:
            row["q"] = number(next(q))
        if not summaries[i]["anova"]:
            next(q)  # It still has a row in the table.
    return [summaries[i] | {"response": names[i]} for i in sorted(summaries)]
