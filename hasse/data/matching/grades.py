"""Scales of grades whose order everyone knows. The order of any other words is the user's to give."""

import re
from collections.abc import Iterable

from hasse.amounts.labels import amounts_or_none

# Each from the lowest. A word may be on several, as `normal` is below `mild` but above `low`.
_SCALES = [
    scale.split("|")
    for scale in (
        "-|0|(+)|+/-|±|+|++|+++|++++|+++++",
        "-|0|neg|negative|trace|1+|2+|3+|4+|5+",
        "0|i|ii|iii|iv|v|vi",
        "none|absent|healthy|normal|minimal|slight|mild|moderate|marked|severe|very severe",
        "none|absent|negative|trace|very low|low|medium|moderate|high|very high",
        "none|absent|negative|trace|weak|medium|moderate|strong|very strong",
        "very low|low|normal|high|very high",
        "none|absent|light|slight|moderate|heavy",
        "none|few|some|many",
        "none|partial|complete",
        "very poor|poor|fair|good|very good|excellent",
        "never|rarely|sometimes|often|always",
        "strongly disagree|disagree|neutral|agree|strongly agree",
    )
]


def grade_key(text: str) -> str:
    """Return what two spellings of one grade share. Every dash is a minus sign."""
    return re.sub("[–—－]", "-", text.casefold().replace("＋", "+"))


def known_order(labels: Iterable[str]) -> list[str] | None:
    """Return the labels from the lowest, if they all lie on one of the usual scales."""
    spelt = {grade_key(label): label for label in labels}
    if scale := next((scale for scale in _SCALES if spelt.keys() <= set(scale)), None):
        return [spelt[word] for word in scale if word in spelt]
    numbered = all(re.fullmatch(r"(grade|stage|score|class|level) ?[0-9]+", key) for key in spelt)
    values = amounts_or_none(list(spelt)) if numbered else None
    return [label for _, label in sorted(zip(values, spelt.values(), strict=True))] if values else None
