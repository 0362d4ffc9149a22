"""The quantity in one label. Every character is part of its number, its unit or the name beside them."""

import re
import unicodedata
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from hasse.amounts.units import seconds_in, unit_of
from hasse.numerals import marks_that_fit, numeral_value

NUMERAL = r"(?:[0-9]+(?:[.,'’][0-9]+| [0-9]{3}(?![0-9]))*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
_LETTER = r"[^\W\d_]"
# Words before the number. They hold digits only as a name does: IL6, H2O2, IL-6, 5-FU.
_NAMED = re.compile(rf"(?:(?:[0-9]+-{_LETTER}{{2}}|{_LETTER})(?:[^\W_]|-)*[ _]+)*")
_OPENING = re.compile(rf"(?:{_LETTER}|[ _=:#@(\[]|(?<={_LETTER})(?:\.(?![0-9])|-(?![0-9.,])))*")
# Likewise after it: mg/m2, kg-1, mg/100 g.
_CLOSING = re.compile(
    rf"(?:{_LETTER}|[ _%‰°/.·'′\"″()\[\]²³¹⁻]|(?<={_LETTER})(?:\^?-?[0-9]+|-(?=\w))|(?<=/)[0-9]+|\+(?= ?{_LETTER}))*"
)
_MORE = re.compile(r" ?([x×]10|/ ?[0-9])")  # what would go on with the number
_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_EPOCH = datetime(1970, 1, 1)


class NoAmountError(Exception):
    """A label has no amount. `why` completes a sentence that opens with the label."""

    def __init__(self, label: str, why: str, ambiguous_mark: bool = False) -> None:
        super().__init__(label, why, ambiguous_mark)
        self.label, self.why, self.ambiguous_mark = label, why, ambiguous_mark


class Quantity(NamedTuple):
    value: float
    unit: str = ""  # as written
    name: str = ""  # any other words, in lower case
    form: str = "number"  # or date, clock, sixtieths, ratio or fraction; one factor's labels must agree in these


class Style(NamedTuple):
    """How a factor's labels are written, which one label alone cannot tell."""

    mark: str  # the decimal mark
    hyphen_is_minus: bool  # in Day-1
    colon_is_ratio: bool  # in 1:10


@lru_cache(maxsize=4096)
def quantity_in(label: str, style: Style) -> Quantity:
    """Read a label whole, or raise `NoAmountError`."""
    text = _respelt(label)
    if not re.search("[0-9]", text):
        raise NoAmountError(label, "has no number")
    named = len(_NAMED.match(text)[0])  # type: ignore[index]
    # The longest name is tried last, so that neither `D1 12 h` nor `Day 7` loses a number to it by mistake.
    for start in [0, *(space.end() for space in re.finditer(r"[ _]+", text[:named]))]:
        opening = start + len(_OPENING.match(text[start:])[0])  # type: ignore[index]
        if quantity := _after_opening(text[:opening], text[opening:], style):
            if re.search(r"\b(before|prior|ago|pre)\b", text[opening:], re.IGNORECASE):
                raise NoAmountError(label, "counts backwards")
            return quantity
    raise NoAmountError(label, "is not one number with its unit")


def _respelt(label: str) -> str:
    text = re.sub("[−–—‐‑－]", "-", label).translate(str.maketrans("．，：％＋", ".,:%+"))
    text = re.sub("(?<=10)[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)

    text = re.sub(r"(?<=[0-9])(st|nd|rd|th)(?= [A-Za-z])", "", text)

    def as_decimal(fraction: re.Match[str]) -> str:
        return f"{int(fraction[1] or 0) + unicodedata.numeric(fraction[2]):.12f}"

    return " ".join(re.sub("(?<![0-9.,])([0-9]{0,3}) ?([¼½¾⅓⅔⅛])", as_decimal, text).split())


def _after_opening(opening: str, rest: str, style: Style) -> Quantity | None:
    sign = -1 if rest[:1] == "-" and (style.hyphen_is_minus or not opening[-1:].isalnum()) else 1
    sign = 1 if opening and rest.startswith("- ") else sign  # In `Dose - 10` it is a dash.
    rest = re.sub(r"^[-+] ?", "", rest)
    if opening[-1:].isalpha() and rest[:1] == ".":  # as in No.3
        rest = rest[1:]
    for read in _FORMS:
        if (parsed := read(rest, style)) and _CLOSING.fullmatch(parsed[1]) and not _MORE.match(parsed[1]):
            quantity, closing = parsed
            return _with_words(quantity._replace(value=sign * quantity.value), opening, closing)
    return None


def _with_words(quantity: Quantity, opening: str, closing: str) -> Quantity | None:
    """Add the unit and the other words. The unit is the word after the number or, as in `Day 7`, before it."""
    before, after = (re.findall(r"[^ _=:#@()\[\]]+", re.sub(" ?/ ?", "/", text)) for text in (opening, closing))
    before, after = ([word for each in words if (word := each.strip(".-"))] for words in (before, after))
    counted_first = bool(before and before[-1][1:] and seconds_in(before[-1])) and not (after and seconds_in(after[0]))
    unit = quantity.unit or (after.pop(0) if after and not counted_first else before.pop() if before else "")
    if (counted := re.match(r"([A-Za-z]+)[0-9]", unit)) and seconds_in(counted[1]):
        return None  # The 5 in 1h5 is another number.
    return quantity._replace(unit=unit, name=" ".join([*before, *after]).casefold())


Parsed = tuple[Quantity, str] | None  # a quantity, and the text that is left


def _number(text: str, style: Style) -> float | None:
    marks = marks_that_fit(text)
    return numeral_value(text, marks[0] if len(marks) == 1 else style.mark)


def _date(text: str, style: Style) -> Parsed:
    if not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9:.]+)?", text):
        return None
    try:
        return Quantity((datetime.fromisoformat(text) - _EPOCH).total_seconds() / 86400, "days", form="date"), ""
    except ValueError:
        return None


def _time_of_day(text: str, style: Style) -> Parsed:
    match = re.fullmatch(r"(1[0-2]|0?[1-9])(?::([0-5][0-9])(?::([0-5][0-9]))?)? ?(am|pm|AM|PM|[ap]\.m\.)", text)
    if match is None:
        return None
    hours = int(match[1]) % 12 + 12 * (match[4][0] in "pP")
    return Quantity(60 * hours + int(match[2] or 0) + int(match[3] or 0) / 60, "min", form="clock"), ""


def _clock(text: str, style: Style) -> Parsed:
    """Read a time or a duration as a spreadsheet, Python or pandas writes it."""
    match = re.fullmatch(r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)", text)
    if match is None:
        return None
    minutes = 1440 * int(match[1] or 0) + 60 * int(match[2]) + int(match[3]) + float(match[4].replace(",", ".")) / 60
    return Quantity(minutes, "min", form="clock"), ""


def _with_colon(text: str, style: Style) -> Parsed:
    """Read 1:30 as one and a half hours or minutes, and 1:100 as a dilution."""
    if style.colon_is_ratio:
        match = re.fullmatch(rf"1 ?: ?({NUMERAL})(.*)", text)
        times = match and _number(match[1], style)
        return (Quantity(1 / times, form="ratio"), match[2]) if match and times else None
    match = re.fullmatch(r"([0-9]+):([0-5][0-9](?:\.[0-9]+)?)(.*)", text)
    return (Quantity(int(match[1]) + float(match[2]) / 60, form="sixtieths"), match[3]) if match else None


def _fraction(text: str, style: Style) -> Parsed:
    match = re.fullmatch(rf"(?:([0-9]+) )?([1-9])/((?!0){NUMERAL})(?![/0-9])(.*)", text)
    if match is None or not (parts := _number(match[3], style)) or int(match[2]) > parts:
        return None
    return Quantity(int(match[1] or 0) + int(match[2]) / parts, form="fraction"), match[4]


def _power(text: str, style: Style) -> Parsed:
    """Read a power of ten. Without its caret, 10-9 is one only after a times sign or before a concentration."""
    exponent = r"(?:(?:\^|\*\*)[({]?([-+]?[0-9]{1,2}(?:\.[0-9]+)?)[)}]?|(-[0-9]{1,2}(?:\.[0-9]+)?))"
    if (match := re.fullmatch(rf"(?:({NUMERAL}) ?[xX×*·] ?)?10{exponent}(.*)", text)) is None:
        return None
    if match[3] and not match[1] and not unit_of(match[4].strip()).measures.startswith("mol"):
        return None
    factor = _number(match[1] or "1", style)
    return None if factor is None else (Quantity(factor * 10 ** float(match[2] or match[3])), match[4])


def _duration(text: str, style: Style) -> Parsed:
    """Read a duration in falling units, as in `1 h 30 min`, `1h30m` and `1h30`."""
    text, parts = re.sub(r"(?<=[0-9])( ?h)([0-5][0-9])$", r"\1\2min", text), []
    while match := re.match(rf"(?:,? and |[, +]+)?({NUMERAL}) ?([A-Za-z]+)\.?", text):
        unit = "min" if match[2] == "m" else match[2]
        if (seconds := seconds_in(unit)) is None or (value := _number(match[1], style)) is None:
            break
        parts.append((value, unit, seconds))
        text = text[match.end() :]
    sizes = [seconds for _, _, seconds in parts]
    if len(parts) < 2 or any(smaller >= larger for larger, smaller in pairwise(sizes)):
        return None
    return Quantity(sum(value * seconds for value, _, seconds in parts) / sizes[-1], parts[-1][1]), text


def _plain(text: str, style: Style) -> Parsed:
    match = re.fullmatch(rf"({NUMERAL})(.*)", text)
    value = match and _number(match[1], style)
    return None if match is None or value is None or value > 1e100 else (Quantity(value), match[2])


_FORMS: tuple[Callable[[str, Style], Parsed], ...] = (
    _date, _time_of_day, _clock, _with_colon, _fraction, _power, _duration, _plain,
)  # fmt: skip
