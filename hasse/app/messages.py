"""Errors and notes as the page shows them: each with its place, and the changes that it offers."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import hasse
from hasse.app.project import Inputs
from hasse.errors import TYPED_DESIGN, is_quiet
from hasse.language.offers import Offer
from hasse.remedies import Remedy

# This cannot make a result false, and would only alarm.
_HARMLESS = ("zero-variance",)


@dataclass(frozen=True)
class Message:
    kind: str  # error, warning or info
    text: str
    fix: str = ""
    place: tuple[int, int, int] | None = None  # the line, column and length in the design
    lines: tuple[int, ...] = ()  # of the data
    offers: list[Offer] = field(default_factory=list)
    code: str = ""  # of a note
    quiet: bool = False  # it changes nothing


def failure(error: Exception, inputs: Inputs) -> list[Message]:
    if isinstance(error, MemoryError):
        return [Message("error", "There is not enough memory for this.", "Analyse fewer responses or terms at once.")]
    if not isinstance(error, hasse.HasseError):
        return [Message("error", f"hasse itself failed ({type(error).__name__}: {error}).", "Please report it.")]
    messages = []
    for problem in error.problems[:20]:
        span = problem.span
        in_design = span and span.line and span.file == TYPED_DESIGN
        place = (span.line, span.column, span.length) if span and in_design else None
        fix, offers = _with_buttons(problem.fix, problem.remedies), hasse.offers(problem, inputs.text)
        messages.append(Message("error", problem.cause, fix, place, problem.lines, offers))
    return messages


def from_notes(notes: Iterable[hasse.Note], inputs: Inputs) -> list[Message]:
    messages = []
    for note in dict.fromkeys(notes):
        kind = "info" if note.code in _HARMLESS else note.severity
        text, lines = _with_buttons(note.message, note.remedies), note.lines if note.severity == "warning" else ()
        messages.append(
            Message(kind, text, "", None, lines, hasse.offers(note, inputs.text), note.code, is_quiet(note))
        )
    return sorted(messages, key=lambda message: message.kind != "warning")


def _with_buttons(text: str, remedies: tuple[Remedy, ...]) -> str:
    """Name the page's button or box wherever the text has the words of a remedy that is a flag."""
    flags = [remedy for remedy in remedies if remedy.option]
    for remedy in sorted(flags, key=lambda remedy: -len(remedy.words)):
        words = f"“{remedy.label}”" if remedy.command else f"the button “{remedy.label}”"
        several = sum(other.words == remedy.words for other in flags) > 1
        text = text.replace(remedy.words, "a button below" if several else words)
    return text
