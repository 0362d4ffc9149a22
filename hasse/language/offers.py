"""Remedies, as changes that can be made to one design."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from hasse.errors import HasseError, Span
from hasse.language.edits import extended, nested_in, relabelled, respelt, with_line, without_line
from hasse.language.read import parse_spec
from hasse.language.reading import read_lines
from hasse.remedies import Edit, Remedy


@dataclass(frozen=True)
class Offer:
    label: str
    design: str | None = None  # the whole text, after the change
    options: dict[str, Any] = field(default_factory=dict)  # for reading or fitting, to add to those in use
    kept: str | None = None  # the design with those options as `read` lines, if it can keep them


def offers(remedies: Iterable[Remedy], design: str, span: Span | None = None) -> list[Offer]:
    """Turn remedies into changes to this design or to its options. `span` is where a fault points."""
    changed, options = [], []
    for remedy in (remedy for remedy in remedies if not remedy.command):
        text = design
        for edit in remedy.edits:
            text = _edited(text, edit, span)
        if text != design:
            changed.append(Offer(remedy.label, text))
        elif remedy.option:
            kept = reduce(with_line, read_lines(remedy.options), design) if design.strip() else design
            options.append(Offer(remedy.label, None, remedy.options, None if kept == design else kept))
    sound = [offer for offer in changed if _reads(offer.design or "")]
    # With several faults, no one change mends them all.
    return [*(sound if sound or not changed or _reads(design) else changed), *options]


def _edited(text: str, edit: Edit, span: Span | None) -> str:
    match edit.action:
        case "write":
            return with_line(text, edit.text, edit.old)
        case "remove":
            return without_line(text, edit.text)
        case "nest":
            return nested_in(text, edit.text, edit.parent)
        case "relabel":
            return relabelled(text, edit.parent, edit.old, edit.text)
        case "extend":
            return extended(text, edit.parent, edit.old, edit.text)
        case "respell":
            return respelt(text, span, edit.old, edit.text) if span else text


def _reads(design: str) -> bool:
    try:
        return bool(parse_spec(design))
    except HasseError:
        return False
