"""Faults that a user can cause, and notes on results. Both are data with a place in a file."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from hasse.remedies import Remedy, remedies_of
from hasse.rows import JsonObject

TYPED_DESIGN = "<design>"  # stands for the file of a design that was given as text


@dataclass(frozen=True)
class Span:
    """A stretch of one line. Lines and columns count from 1; 0 means the whole file or line."""

    file: str
    line: int = 0
    column: int = 0
    length: int = 0
    text: str = ""
    lines: tuple[int, ...] = ()  # in a table of data: of all the rows concerned, this one first

    def __str__(self) -> str:
        return ":".join([self.file, *(str(n) for n in (self.line, self.column) if n)])


@dataclass(frozen=True)
class Problem:
    """One fault. Its `span`, if it has a place, has the `file`, `line`, `column` and `length`."""

    cause: str
    fix: str = ""
    span: Span | None = None

    @property
    def lines(self) -> tuple[int, ...]:
        """The lines of the data that it is about."""
        return self.span.lines if self.span else ()

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        """The remedies in its fix, which `hasse.offers` turns into changes."""
        return remedies_of(self.fix)

    def as_json(self) -> JsonObject:
        place = str(self.span) if self.span else None
        return {"cause": self.cause, "fix": self.fix, "place": place} | _particulars(self.lines, self.remedies)

    def __str__(self) -> str:
        lines = [f"{self.span}: error: {self.cause}" if self.span else f"error: {self.cause}"]
        if self.span and self.span.text:
            lines += _excerpt(self.span)
        if self.fix:
            lines.append("  fix: " + self.fix.replace("\n", "\n       "))
        return printable("\n".join(lines))


class HasseError(Exception):
    """A fault in the design, the data or the arguments. The text gives place, cause and fix."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self._problems = problems

    @property
    def problems(self) -> tuple[Problem, ...]:
        """Each fault, with its `cause`, `fix` and `span`."""
        return self._problems

    def __str__(self) -> str:
        shown = [str(problem) for problem in self._problems[:20]]
        if len(self._problems) > 20:
            shown.append(f"... and {len(self._problems) - 20} more")
        return "\n\n".join(shown)


class HasseWarning(UserWarning):
    """A warning note, raised where the result is a plain table that cannot show it."""


def fault(cause: str, fix: str = "", span: Span | None = None) -> HasseError:
    return HasseError(Problem(cause, fix, span))


def raise_any(problems: list[Problem]) -> None:
    if problems:
        ordered = sorted(dict.fromkeys(problems), key=lambda p: p.span.line if p.span else 0)
        raise HasseError(*ordered)


EVERY_CLAIM = ""  # in place of the name of a term or a comparison


class Caveat(NamedTuple):
    """What a finding must say beside the results that a warning bears on."""

    cause: str  # a sentence
    about: tuple[str, ...] = (EVERY_CLAIM,)  # the names of terms, contrasts or comparisons
    instead: str = ""  # how another analysis differs, to open a sentence
    lost: tuple[tuple[str, float | None], ...] = ()  # the claims that it loses, each with its p there
    fatal: bool = False  # no claim may be stated as fact
    gained: tuple[tuple[str, float | None], ...] = ()  # the claims that only it makes, likewise

    def bears_on(self, claim: str) -> bool:
        return claim in self.about or EVERY_CLAIM in self.about

    def overturns(self, claim: str) -> bool:
        return self.fatal or claim in dict(self.lost)


@dataclass(frozen=True)
class Note(JsonObject):
    """Something to know about a result. `--strict` fails on those whose severity is `warning`.

    It is also a dict of its fields, since pandas writes a table's `attrs` to Parquet as JSON.
    """

    code: str
    severity: Literal["info", "warning"]
    message: str
    place: str | None = None
    lines: tuple[int, ...] = ()  # of the data, if it is about particular rows
    remedies: tuple[Remedy, ...] = ()  # what `hasse.offers` turns into changes
    caveat: Caveat | None = None

    def __post_init__(self) -> None:
        self.update(code=self.code, severity=self.severity, message=self.message, place=self.place)
        self.update(_particulars(self.lines, self.remedies))

    def __reduce__(self) -> tuple[type["Note"], tuple[Any, ...]]:
        return Note, (self.code, self.severity, self.message, self.place, self.lines, self.remedies, self.caveat)

    def __str__(self) -> str:
        return f"{self.severity} [{self.code}]: {self.message}"


def _particulars(lines: tuple[int, ...], remedies: tuple[Remedy, ...]) -> JsonObject:
    particulars: JsonObject = {"lines": list(lines), "remedies": [remedy.as_json() for remedy in remedies]}
    return {key: listed for key, listed in particulars.items() if listed}


def _note(
    code: str, severity: Literal["info", "warning"], message: str, span: Span | None, caveat: Caveat | None
) -> Note:
    place, lines = (str(span), span.lines) if span else (None, ())
    return Note(code, severity, str(message), place, lines, remedies_of(message), caveat)


def info(code: str, message: str, span: Span | None = None, caveat: Caveat | None = None) -> Note:
    return _note(code, "info", message, span, caveat)


def warning(code: str, message: str, span: Span | None = None, caveat: Caveat | None = None) -> Note:
    return _note(code, "warning", message, span, caveat)


def width(text: str) -> int:
    """Return the number of columns that the text takes in a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.category(c) in ("Mn", "Me", "Cf") else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def printable(text: str) -> str:
    """Keep control characters in users' files from acting on the terminal."""
    return re.sub(r"[\0-\t\v-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)


def _excerpt(span: Span) -> list[str]:
    start = max(0, span.column - 60)
    text = span.text.replace("\t", " ")[start : start + 110]
    gutter = " " * len(str(span.line))
    lines = [f"  {span.line} | {text}"]
    if span.column:
        at = span.column - 1 - start
        marks = "^" * max(1, width(text[at : at + span.length]))
        lines.append(f"  {gutter} | {' ' * width(text[:at])}{marks}")
    return lines


NO_RESULT = "no-result"  # A command fails on this note, with or without --strict.

# As information, these change nothing that the reader should do or conclude.
_QUIET = frozenset({
    "approximate-checks", "confounded", "covariance", "empty-rows", "information", "intrinsic", "labels-respelled",
    "negative-variance", "non-orthogonal", "non-orthogonal-contrasts", "orthogonal-contrasts", "overdispersion",
    "predictions", "pseudo-likelihood", "quasi-f", "repeated-measures", "smallest-gap", "subsampling", "terms-merged",
    "title-rows", "two-maxima", "unbalanced", "unit-inferred", "unit-means", "zero-variance",
})  # fmt: skip


def is_quiet(note: Note) -> bool:
    return note.severity == "info" and note.code in _QUIET
