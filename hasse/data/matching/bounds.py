"""Cells that say on which side of a limit a value lies."""

import re
from typing import NamedTuple

from hasse.numerals import marks_that_fit

_SIGNS = str.maketrans("＜＞﹤﹥＝＋≦≧⩽⩾", "<><>=+≤≥≤≥")
_BELOW = re.compile(
    r"b[dql]l|bl[dq]|blo[dq]|l?lo[dq]|nq|not quantifi\w+|under|too low|low?|below\b.*|(oor|out of range) ?<|<[^0-9]*",
    re.IGNORECASE,
)
_ABOVE = re.compile(
    r"ulo[dq]|alq|aloq|o(ver|vr?)(flo?w|load| ?range)?|sat(urated)?\.?|tntc|tmtc|confluent|hi(gh)?"
    r"|too (many|numerous|high)\b.*|above\b.*|(oor|out of range) ?>|>[^0-9]*",
    re.IGNORECASE,
)
# These may also mean that nothing was measured. An undetermined Ct lies above the last cycle.
_PERHAPS = {-1: r"n\.? ?d\.?|not detect\w+|undetect\w+", 1: r"undet(ermined)?\.?|no c[tq]", 0: r"oor|out of range"}
_LESS = re.compile(r"^(less than|below|under|at most|up to) ", re.IGNORECASE)
_MORE = re.compile(r"^(more than|greater than|above|over|at least) ", re.IGNORECASE)


class Bound(NamedTuple):
    side: int  # -1 if the truth is lower, and 1 if it is higher
    limit: str


class Unbounded(NamedTuple):
    """A word that stands for a value beyond a limit, and does not give the limit."""

    side: int  # 0 if it does not say which
    sure: bool


def bound_in(text: str) -> Bound | None:
    """Read `<0.05`, `≥ 100`, `＜5`, or `33+` for at least 33."""
    text = _MORE.sub(">", _LESS.sub("<", text.translate(_SIGNS)))
    if match := re.fullmatch(r"=?([<>≤≥])=? ?([-+.,]?[0-9].*)", text):
        return Bound(-1 if match[1] in "<≤" else 1, match[2])
    match = re.fullmatch(r"([0-9][0-9.,' ]*?) ?\+", text)
    return Bound(1, match[1]) if match else None


def is_numeral(limit: str) -> bool:
    """Tell whether a bound's limit is a number alone, with no unit or remark after it."""
    return bool(marks_that_fit(limit.removesuffix("%").strip()))


def unbounded_in(text: str) -> Unbounded | None:
    """Read `<LOD`, `OVER`, `TNTC` or `ND`."""
    text = text.translate(_SIGNS).replace("≤", "<").replace("≥", ">")
    if below := _BELOW.fullmatch(text) or _ABOVE.fullmatch(text):
        return Unbounded(-1 if below.re is _BELOW else 1, sure=True)
    sides = (side for side, words in _PERHAPS.items() if re.fullmatch(words, text, re.IGNORECASE))
    return next((Unbounded(side, sure=False) for side in sides), None)
