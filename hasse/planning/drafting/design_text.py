"""Writing a draft design file. What data cannot tell becomes a question in a comment."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hasse.data.files.table import Table, cell_text
from hasse.data.matching.match import match
from hasse.errors import HasseError, fault, problems_of
from hasse.language.read import parse_spec
from hasse.phrases import as_name, as_string, listing
from hasse.planning.drafting.roles import assign_roles, is_observed
from hasse.planning.drafting.structure import Draft, Guess, term_of

_BARE_LABEL = re.compile(r"[^\W\d]\w*|-?[0-9]+(\.[0-9]+)?")


def infer(table: Table, responses: Sequence[str], units: Sequence[str], treatments: Sequence[str]) -> str:
    table = _without_empty_rows(table)
    text = _text(Draft(assign_roles(table, responses, units, treatments), table.headers, len(table.lines)))
    try:
        match(parse_spec(text, "<draft>"), table)
    except HasseError as error:
        cause = f"no design with these roles fits the data: {problems_of(error)[0].cause}"
        raise fault(cause, "settle the roles with --response, --units and --treatments") from None
    return text


def _without_empty_rows(table: Table) -> Table:
    first = table.column(0)
    maybe = np.flatnonzero((first.isna() | (first.astype(str).str.strip() == "")).to_numpy())
    kept = np.delete(np.arange(len(first)), [row for row in maybe if not any(map(cell_text, table.frame.iloc[row]))])
    return replace(table, frame=table.frame.iloc[kept], lines=table.lines[kept]) if len(kept) else table


def _ask(question: str) -> list[str]:
    return textwrap.wrap(question, 100, initial_indent="# QUESTION: ", subsequent_indent="#   ")


def _declaration(draft: Draft, keyword: str, factor: Guess) -> str:
    counts = np.bincount(factor.part.parent(draft.joined(factor.parents)))
    labels = draft.roles.labels.get(factor.header or "", [])
    levels = f": {counts[0]}" if counts.min() == counts.max() else ""
    if keyword != "unit" and not factor.parents and 1 < len(labels) <= 12:
        levels = ": " + ", ".join(label if _BARE_LABEL.fullmatch(label) else as_string(label) for label in labels)
    nesting = f" {'per' if levels else 'in'} {term_of(factor.parents)}" if factor.parents else ""
    return f"{keyword} {as_name(factor.name)}{levels}{nesting}"


def _text(draft: Draft) -> str:
    roles, names = draft.roles, draft.names
    opening = ["# A draft from the data. Answer each question, and correct the line below it."]
    opening += [line for question in roles.questions for line in _ask(question)]
    treatments = [_declaration(draft, "intrinsic" if is_observed(t.name) else "treatment", t) for t in draft.treatments]
    units = [line for unit in draft.units for line in (*_ask(unit.question), _declaration(draft, "unit", unit))]
    assignments = []
    for treatment in draft.treatments:
        carrier = term_of(draft.carrier(treatment))
        question = (
            f"Was {treatment.name} randomized on {carrier}? The data show only that it is constant there. "
            "If the units came with it, use `intrinsic` and `observe`."
        )
        verb = "randomize"
        if is_observed(treatment.name):
            verb = "observe"
            question = (
                f"Does each {carrier} come with its {treatment.name}? If you assigned it at random, use `treatment` "
                "and `randomize`."
            )
        assignments += [*_ask(question), f"{verb} {as_name(treatment.name)} on {carrier}"]
    model = []
    if draft.repeated:
        blocks = term_of(draft.units[-1].parents)
        model = _ask(
            f"Is the conclusion to be about {blocks} units like these? Each has several rows for a level of "
            f"{listing(t.name for t in draft.repeated)}, so the test will be against their interaction. For these "
            "only, write `fixed unit`."
        )
    used = [*roles.treatments, *roles.units, *roles.responses]
    columns = [f"column {as_name(names[header])} = {as_string(header)}" for header in used if names[header] != header]
    if roles.responses:
        columns.append("response " + ", ".join(as_name(names[header]) for header in roles.responses))
    return (
        "\n\n".join("\n".join(part) for part in (opening, treatments, units, assignments, model, columns) if part)
        + "\n"
    )
