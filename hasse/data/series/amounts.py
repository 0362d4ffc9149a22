"""The doses or times that labels stand for: `10`, `Day 7`, `0.1 µM`, `10 nM`, `Vehicle`."""

import re
from collections import Counter
from collections.abc import Sequence

_CONTROLS = (
    r"(neg(ative)?\W*)?(control|ctrl|ctl)|vehicle|veh|dmso|placebo|sham|mock|saline|untreated|none|wt|wild.?type"
)
_AMOUNT = re.compile(r"(.*?)((?:(?<!\w)-)?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*([^0-9]*)")
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_SCALED = re.compile(r"([fpnumk]?)(M|mol|g|Gy|U|l|L)((?:/.*)?)")
_SECONDS = {
    "s|secs?|seconds?": 1,
    "mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86400,
    "w|wks?|weeks?": 604800,
}


class NoAmountError(Exception):
    """With the label that has none, and why."""


def is_control(label: str) -> bool:
    return bool(re.fullmatch(rf"({_CONTROLS})(\W.*)?", label, re.IGNORECASE))


def _measure(unit: str) -> tuple[str, float]:
    """What a unit measures, and its size. Text that is no known unit is only like itself."""
    for words, size in _SECONDS.items():
        if re.fullmatch(words, unit, re.IGNORECASE):
            return "time", size
    if found := _SCALED.fullmatch(re.sub("[µμ]", "u", unit).replace(" ", "")):
        return found[2] + found[3].casefold(), _PREFIXES[found[1]]
    return unit.casefold(), 1.0


def amounts(labels: Sequence[str]) -> tuple[list[float], str]:
    """In the commonest of their units, and that unit. A control or a baseline is 0."""
    parts = {}
    for label in labels:
        if not (is_control(label) or label.casefold() in ("baseline", "pre", "before")):
            if (found := _AMOUNT.fullmatch(label)) is None:
                raise NoAmountError(label, "has no number")
            if value := float(found[2].replace(",", ".")):
                parts[label] = value, found[3].strip() or found[1].strip()
    common = Counter(unit for _, unit in parts.values()).most_common(1)
    unit = common[0][0] if common else ""
    kind, size = _measure(unit)
    for label in (label for label, (_, own) in parts.items() if _measure(own)[0] != kind):
        raise NoAmountError(label, f"cannot be put in the units of the others{f', {unit}' if unit else ''}")
    # Rounded, so that 1000 nM and 1 µM are one dose.
    values = {label: float(f"{value * _measure(own)[1] / size:.12g}") for label, (value, own) in parts.items()}
    return [values.get(label, 0.0) for label in labels], unit


def fitting_summaries(name: str, labels: Sequence[str], time: bool) -> list[str]:
    """Those that would make sense along a factor, the most usual first."""
    try:
        values = set(amounts(labels)[0])
    except NoAmountError:
        return []
    if time:
        return ["auc", "slope", "change", "peak"] if len(values) > 2 else []
    dosed = re.search("dos|conc", name, re.IGNORECASE) and len(values) > 4 and min(values) >= 0
    return ["ec50"] if dosed else []
