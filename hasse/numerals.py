"""Numbers as people write them, with either decimal mark and with thousands set apart."""

import re
from collections.abc import Iterable
from typing import NamedTuple


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][-+]?[0-9]+)?")


_WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Punctuation(NamedTuple):
    """What is known of a file's decimal mark."""

    stated: str | None = None  # by the user
    commas: bool = False  # the file seems to use decimal commas


def marks_that_fit(text: str) -> list[str]:
    """Return the decimal marks with which the text is a number."""
    return [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]


def numeral_value(text: str, mark: str) -> float | None:
    """Return the number that the text is, given its decimal mark, or None if it is no number."""
    return float(plain_numeral(text, mark)) if _WRITTEN[mark].fullmatch(text) else None


def plain_numeral(text: str, mark: str) -> str:
    """Return the numeral with a decimal point and no separators."""
    return re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", ".")


def is_ambiguous(text: str) -> bool:
    """Tell whether the numeral is like 1,250, whose mark may be either a decimal mark or a separator."""
    return ("," in text or "." in text) and len(marks_that_fit(text)) == 2


def mark_in_labels(numerals: Iterable[str], file: Punctuation) -> str | None:
    """Return the decimal mark of the numerals in one factor's labels, or None if they leave it in doubt.

    People choose such numbers and write them briefly, so beside 250 or 0, 1,000 is a thousand.
    """
    texts = [text.lstrip("+-") for text in numerals]
    doubtful = [text for text in texts if is_ambiguous(text)]
    if not doubtful or file.stated:
        return file.stated or "."
    if len(shown := {marks[0] for marks in map(marks_that_fit, texts) if len(marks) == 1}) == 1:
        return shown.pop()
    written = {"," if "," in text else "." for text in doubtful}
    if shown or len(written) == 2:
        return None
    whole = [text for text in texts if text.isdecimal()]
    return _likelier_mark(written.pop(), "," if file.commas else ".", doubtful, whole)


def _likelier_mark(mark: str, usual: str, doubtful: list[str], whole: list[str]) -> str | None:
    """Judge numerals like 1,250, all written with `mark`, by the file's `usual` mark and the whole numbers beside."""
    padded = any(text.endswith("0") for text in doubtful)
    hundreds = any(len(text) > 2 for text in whole)
    like_thousands = (padded and bool(whole)) or hundreds
    if mark == usual:
        return None if padded and hundreds else mark
    return usual if like_thousands or all(text.endswith("000") for text in doubtful) else None
