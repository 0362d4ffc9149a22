"""Units that can be converted into one another. Any other is only like itself."""

import re
from functools import lru_cache
from typing import NamedTuple

_SECONDS = {
    "s|secs?|seconds?": 1,
    "mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86400,
    "w|wks?|weeks?": 604800,
}
# A month is no fixed number of days.
_MONTHS = {"mos?|mths?|months?": 1, "y|yrs?|years?": 12}
_PARTS = {"ppm": 1e-6, "ppb": 1e-9}
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "mc": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "": 1, "k": 1e3}
_METRIC = re.compile(r"(mc|[fpnumcdk]?)(M|mol|g|Gy|I?U|l|L|m|s|Hz|V|W|Pa|Bq)")


class Unit(NamedTuple):
    measures: str
    size: float
    known: bool = True


@lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit:
    """Return what a unit measures and its size, which for a time is in seconds."""
    for measures, sizes in (("time", _SECONDS), ("months", _MONTHS), ("parts", _PARTS)):
        for words, size in sizes.items():
            if re.fullmatch(words, text, re.IGNORECASE):
                return Unit(measures, size)
    if since := re.fullmatch(r"([hdw])(p[a-z])", text, re.IGNORECASE):  # as in hpi, for hours post infection
        return Unit(f"time {since[2].casefold()}", unit_of(since[1]).size)
    upper, *lower = map(_metric, re.sub("[µμ]", "u", text).split("/"))
    for per in lower:
        upper = Unit(f"{upper.measures}/{per.measures}", upper.size / per.size, upper.known)
    return upper


def _metric(text: str) -> Unit:
    if (match := _METRIC.fullmatch(text.strip())) is None:
        return Unit(text.strip().casefold(), 1, known=False)
    return Unit({"L": "l", "s": "time", "M": "molar"}.get(match[2], match[2]), _PREFIXES[match[1]])


def seconds_in(text: str) -> float | None:
    """Return the length of a unit of time, or None for any other word."""
    unit = unit_of(text)
    return unit.size if unit.measures == "time" else None
