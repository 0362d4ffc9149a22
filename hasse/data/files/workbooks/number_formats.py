"""What a cell's number format adds to its meaning: a limit, a word, a unit or a clock.

The codes are those of ECMA-376, part 1, section 18.8.31. Rounding, separators, currency and colours mean nothing here.
"""

import datetime
import operator
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from hasse.text import clean

_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|am/pm|a/p|e[-+]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[\s*(<=|>=|<>|<|>|=)\s*([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*\]")
_COMPARE = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne,
}  # fmt: skip
# What each section is for, unless it says, by the number of sections.
_IMPLIED: dict[int, list[tuple[str, float] | None]] = {1: [None], 2: [(">=", 0), None], 3: [(">", 0), ("<", 0), None]}
_DIGITS = frozenset({"0", "#", "?", "@", "general"})
_LIMIT = re.compile("[<>≤≥≦≧⩽⩾＜＞]")
_SAYS_SOMETHING = re.compile(r"[\w*†‡~≈%‰°′″'\"?]")
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
# A clock's number of days is beyond this only if it is a date whose day is not shown.
_LONGEST = 1000


class WithUnit(NamedTuple):
    """A number that matters as text only if the cells beside it have another unit."""

    value: float
    section: "_Section"

    @property
    def text(self) -> str:
        return self.section.written(self.value)

    @property
    def unit(self) -> str:
        return self.section.unit


Meaning = str | datetime.time | datetime.timedelta | WithUnit


@dataclass(frozen=True)
class _Section:
    condition: tuple[str, float] | None = None
    before: str = ""
    after: str = ""
    kind: str = "number"  # or word, limit, clock, elapsed, date
    scaled: bool = False  # it shows thousands or millions
    minus_after: bool = False

    def written(self, value: float) -> str:
        return clean(f"{self.before}{value:.15g}{self.after}")

    @cached_property
    def unit(self) -> str:
        """The unit, spelled the same for `day` and `days`, and for either way to write micro."""
        unit = unicodedata.normalize("NFKC", clean(f"{self.before} {self.after}"))
        return unit.removesuffix("s") if len(unit) > 3 else unit


@dataclass(frozen=True)
class NumberFormat:
    sections: tuple[_Section, ...]

    def meaning(self, value: float) -> Meaning | None:
        """Return what a number means in this format, or None if the number says it all."""
        for section in self.sections:
            if not section.condition or _COMPARE[section.condition[0]](value, section.condition[1]):
                break
        else:
            return None
        if section.kind in ("clock", "elapsed"):
            return duration(value) if abs(value) < _LONGEST * (1 if section.kind == "clock" else 1000) else None
        if section.kind == "word":
            return section.before if value or section.before.strip("-–—") else None
        if not (section.before or section.after):
            return None
        return section.written(value) if section.kind == "limit" else WithUnit(value, section)


def duration(days: float) -> str | datetime.time | datetime.timedelta:
    """Return days as a time or a duration, to the millisecond, which is all that a spreadsheet keeps."""
    length = datetime.timedelta(milliseconds=round(abs(days) * 86_400_000))
    if days < 0 and length:
        return f"-{length // datetime.timedelta(hours=1):02}:{(datetime.datetime.min + length).time().isoformat()[3:]}"
    return length if length.days else (datetime.datetime.min + length).time()


@lru_cache(maxsize=1024)
def number_format(code: str) -> NumberFormat | None:
    """Read a format's code, or return None if it never changes what a number means."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    if len(parts) > 3 or (len(parts) > 1 and "@" in parts[-1]):
        parts = parts[: min(3, len(parts) - 1)]  # The last is for text.
    sections = list(map(_section, parts))
    signed = any(section.minus_after for section in sections)
    unscaled = next((each for each in sections if each.kind == "number" and not each.scaled), _Section())
    for at, implied in enumerate(_IMPLIED[len(parts)]):
        section = replace(sections[at], condition=sections[at].condition or implied)
        if signed and (section.before, section.after) == ("", "+"):
            section = replace(section, kind="number", after="")
        elif section.scaled and section.kind == "number":  # 1500 nM shown as 1.5 µM is still stored in nM.
            section = replace(section, before=unscaled.before, after=unscaled.after)
        sections[at] = section
    matters = any(each.before or each.after or each.kind in ("clock", "elapsed") for each in sections)
    return NumberFormat(tuple(sections)) if matters else None


def _section(tokens: list[str]) -> _Section:
    condition = next(((m[1], float(m[2])) for m in map(_CONDITION.fullmatch, tokens) if m), None)
    codes = [token.lower() for token in tokens]
    if kind := _calendar_kind(codes):
        return _Section(condition, kind=kind)
    texts = list(map(_literal, tokens))
    digits = [at for at, code in enumerate(codes) if code in _DIGITS]
    # In [<0.05]<0.05 the zeros were meant as text.
    spelt_out = bool(condition and _LIMIT.search("".join(texts)) and set(codes) & set("123456789"))
    if spelt_out or not digits:
        word = _without_currency("".join(texts)).strip()
        return _Section(condition, word, kind="word" if word else "number")
    before = _without_currency("".join(texts[: digits[0]])).lstrip().rstrip(".(-−+")
    fraction = "/" in codes[digits[0] : digits[-1] + 2] and "?" in codes
    rest = zip(codes[digits[-1] + 1 :], texts[digits[-1] + 1 :], strict=True)
    after = "".join(t for code, t in rest if code not in (".", ",", "%") and not (fraction and code in "/123456789"))
    after = _without_currency(after if "(" in after else after.replace(")", "")).rstrip()
    if _LIMIT.search(before + after) or after.endswith(("+", "＋")) or after.startswith("+"):
        return _Section(condition, before.lstrip("(-−"), after, "limit")
    words = [text if _SAYS_SOMETHING.search(text) else "" for text in (before.lstrip("(-−+"), after)]
    return _Section(condition, words[0], words[1], "number", "," in codes[digits[-1] :], after in ("-", "−"))


def _calendar_kind(codes: list[str]) -> str | None:
    if any(map(_ELAPSED.fullmatch, codes)):
        return "elapsed"
    letters = set(codes) & set("ymdhs")
    # A unit that lacks its quotes follows digits, and a clock has none but those of its seconds.
    if not letters or next(code for code in codes if code in letters or code in _DIGITS) in _DIGITS:
        return None
    return "clock" if letters & set("hs") and "y" not in letters else "date"


def _literal(token: str) -> str:
    if token[0] in '"\\':
        return token[1:].removesuffix('"') if token[0] == '"' else token[1:]
    return "" if token[0] in "[_*" else token


def _without_currency(text: str) -> str:
    return "".join(c for c in text if unicodedata.category(c) != "Sc")
