"""The design as it is typed."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import hasse
from hasse.app.jobs.parts import Picture, data_name, scratch
from hasse.app.messages import Message, failure, from_notes
from hasse.app.project import Inputs

# Larger data would hold up the typing, so the design is then checked by its own counts.
_QUICK_BYTES = 300_000


@dataclass(frozen=True)
class Outline:
    tests: list[str]
    tables: str
    diagram: Picture | None
    messages: list[Message]
    with_data: bool
    treatments: dict[str, tuple[str, ...]]  # with any labels
    units: list[str]
    responses: list[str]
    kinds: dict[str, dict[str, Any]]  # each response's family, scale and column of sizes
    correlated: list[str]  # what a `correlation` line runs over
    terms: list[dict[str, Any]]  # the rows of `hasse check`
    size: str | None  # as in `48 mice in 12 cages`
    seed: int | None
    controls: dict[str, str]
    labels: dict[str, str]


def warm_up() -> None:
    """The first drawing loads the fonts."""
    _diagram(hasse.parse("treatment A: 2\nunit U: 4\nrandomize A on U").diagram(), "svg")


def _diagram(diagram: hasse.Diagram, kind: str) -> bytes:
    with scratch(f"diagram.{kind}") as path:
        diagram.save(path)
        return path.read_bytes()


def _checked(inputs: Inputs) -> tuple[hasse.Design, hasse.Check, dict[str, Any]]:
    """With the data, if they are few and have just the declared units. A count that is edited then shows at once."""
    design = hasse.parse(inputs.text)
    planned = design.check()
    if inputs.data and inputs.data.stat().st_size <= _QUICK_BYTES:
        with suppress(hasse.HasseError):  # The analysis says what is wrong with them.
            given = {"data": data_name(inputs), **inputs.reading}
            actual = design.check(**given)
            if _terms(planned)[-1]["levels"] in (None, _terms(actual)[-1]["levels"]):
                return design, actual, given
    return design, planned, {}


def _terms(check: hasse.Check) -> list[dict[str, Any]]:
    return json.loads(check.format("json"))["terms"]


def outline(inputs: Inputs, kind: str) -> Outline:
    design, check, given = _checked(inputs)
    messages, diagram = from_notes(check.notes, inputs), None
    try:
        diagram = Picture(_diagram(design.diagram(kind, **given), "svg"), "")
    except hasse.HasseError as error:
        messages += failure(error, inputs)
    checked = json.loads(check.format("json"))
    kinds = {response["name"]: response for response in checked["responses"]}
    return Outline(
        check.tests, check.format("html", notes=False), diagram, messages, bool(given), design.treatments,
        list(design.units), design.responses, kinds, checked["correlated"], checked["terms"],
        checked["size"], checked["seed"], checked["controls"], checked["labels"],
    )  # fmt: skip


def diagram_file(inputs: Inputs, kind: str, ending: str) -> bytes:
    design, _, given = _checked(inputs)
    return _diagram(design.diagram(kind, **given), ending)
