"""The amounts of one factor's labels, such as `Day 7`, `0.1 µM`, `1 h 30 min` and `Vehicle`, in one unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from hasse.amounts.quantity import NUMERAL, NoAmountError, Quantity, Style, quantity_in
from hasse.amounts.units import seconds_in, unit_of
from hasse.numerals import Punctuation, is_ambiguous, mark_in_labels
from hasse.text import label_value

_CONTROLS = (
    r"(neg(ative)?\W*)?(control|ctrl|ctl)|vehicle|veh|dmso|placebo|sham|mock|saline|untreated|none|wt|wild.?type"
    r"|pbs|buffer|unstimulated|no.?(drug|treatment)"
)
_BASELINES = ("baseline", "pre", "before")
_LONGEST = 120  # characters in a label
_LAST_DAY = 31
_NO_TRUE_ZERO = re.compile(r"°[CF]?|º[CF]|deg\w*|pH", re.IGNORECASE)


@dataclass(frozen=True)
class Amounts:
    values: list[float]  # 0 for a control or a baseline
    unit: str  # the commonest among the labels; empty if they have none
    controls: list[bool]  # which labels are a control or a baseline, and have no number of their own
    names: list[str]  # the words beside each number and unit, such as a drug's name; empty for an amount of 0
    converted: bool = False  # some were in another unit


@lru_cache(maxsize=4096)
def is_control(label: str) -> bool:
    return bool(re.fullmatch(rf"({_CONTROLS})(\W.*)?", label, re.IGNORECASE))


def read_amounts(labels: Sequence[str], file: Punctuation | None = None, named_apart: bool = False) -> Amounts:
    """Read every label whole, or raise `NoAmountError` for the first that cannot be.

    Their order matters only to times of day, which may pass midnight.
    With `named_apart`, labels may differ in their other words, as `A 10 nM` and `B 10 nM` do.
    """
    if all(map(_is_exact, labels)):
        return Amounts(list(map(float, labels)), "", [False] * len(labels), [""] * len(labels))
    style = _style(labels, file or Punctuation())
    read = {label: quantity for label in labels if (quantity := _quantity(label, style))}
    read = _past_midnight(_without_solvents(_with_minutes(read)))
    _check_forms(read)
    _check_controls([label for label in labels if label not in read], read)
    sized = {label: each for label, each in read.items() if not _is_plain_zero(label, each)}
    unit = _common_unit(sized, named_apart)
    origin = min((each.value for each in sized.values() if each.form == "date"), default=0.0)
    factors = {label: unit_of(each.unit).size / unit_of(unit).size for label, each in sized.items()}
    # Rounded, so that 1000 nM and 1 µM are one dose.
    values = {label: float(f"{(each.value - origin) * factors[label]:.12g}") for label, each in sized.items()}
    return Amounts(
        [float(label) if _is_exact(label) else values.get(label, 0.0) for label in labels],
        unit,
        [label not in read for label in labels],
        [sized[label].name if label in sized else "" for label in labels],
        converted=any(factor != 1 for factor in factors.values()),
    )


def _common_unit(sized: dict[str, Quantity], named_apart: bool) -> str:
    """Return the commonest unit, and refuse a label that cannot be put in it or that differs in its other words."""
    unit = _commonest([each.unit for each in sized.values()])
    name = _commonest([each.name for each in sized.values()])
    for label, each in sized.items():
        if unit_of(each.unit).measures != unit_of(unit).measures:
            raise NoAmountError(label, f"cannot be put in the units of the others{f', {unit}' if unit else ''}")
        if each.name != name and not named_apart:
            raise NoAmountError(label, "differs from the others in more than its amount")
    return unit


def amounts_or_none(labels: Sequence[str], file: Punctuation | None = None) -> list[float] | None:
    """Return the labels' amounts if each has one of its own, and else None."""
    try:
        values = read_amounts(labels, file).values
    except NoAmountError:
        return None
    return values if len(set(values)) == len(values) else None


def _is_exact(label: str) -> bool:
    """Return whether a label is a bare number that can be taken as it stands.

    Its point was settled when its column was read, which leaves 1.000 as it is only if in doubt.
    """
    return label_value(label) is not None and not (is_ambiguous(label) and label.endswith("0"))


def _is_plain_zero(label: str, quantity: Quantity) -> bool:
    """Return whether this is a zero that is the same in any unit. The P of P0 is no unit beside the E of E18."""
    lettered = label[0].isalpha() and not (unit_of(quantity.unit).known or is_control(label) or quantity.name)
    return not (quantity.value or quantity.form == "date" or lettered)


def _commonest(texts: list[str]) -> str:
    return Counter(texts).most_common(1)[0][0] if texts else ""


def _style(labels: Sequence[str], file: Punctuation) -> Style:
    for label in (label for label in labels if len(label) > _LONGEST):
        raise NoAmountError(label, "is too long to be an amount")
    numbered = [label for label in labels if re.search("[0-9]", label)]
    # Day-1 is the day before Day0, but the first of Day-1, Day-2 and Day-3.
    hyphens = all(re.search(r"[^\W\d][-−–][0-9.,]+[^0-9]*$", label) for label in numbered if not is_control(label))
    return Style(_decimal_mark(numbered, file), hyphen_is_minus=not hyphens, colon_is_ratio=_are_dilutions(numbered))


def _decimal_mark(numbered: list[str], file: Punctuation) -> str:
    numerals = {label: re.findall(NUMERAL, re.sub(r"[0-9]+:[0-9]{2}:[0-9.,]+", "", label)) for label in numbered}
    numerals |= {label: [] for label in numbered if _is_exact(label) and "." in label}
    if (mark := mark_in_labels((each for listed in numerals.values() for each in listed), file)) is None:
        label = next(label for label in numbered if any(map(is_ambiguous, numerals[label])))
        raise NoAmountError(label, "could have either a decimal mark or a thousands separator", ambiguous_mark=True)
    return mark


def _are_dilutions(numbered: list[str]) -> bool:
    """Return whether the labels with a colon are dilutions such as 1:100, and refuse them if they could be times."""
    colons = [(label, m) for label in numbered if (m := re.search(r"(?<![0-9:])([0-9]+) ?: ?([0-9][0-9:.,]*)", label))]
    colons = [(label, match) for label, match in colons if not re.search(r"[ap]\.?m\.?$", label, re.IGNORECASE)]
    ones = bool(colons) and all(match[1] == "1" and ":" not in match[2] for _, match in colons)
    if ones and all(re.fullmatch("[0-5][0-9]", match[2]) for _, match in colons):
        raise NoAmountError(colons[0][0], "could be a time or a dilution")
    return ones


def _quantity(label: str, style: Style) -> Quantity | None:
    """Return a label's quantity, or None for a control or a baseline."""
    if re.search(r"\bpos|\+", label, re.IGNORECASE) and is_control(label):
        raise NoAmountError(label, "is a positive control, and so no dose of 0")
    if _is_exact(label):
        return Quantity(float(label))
    if label.casefold() in ("neat", "undiluted"):
        return Quantity(1.0)
    if label.casefold() in _BASELINES or (is_control(label) and not re.search("[0-9]", label)):
        return None
    return quantity_in(label, style)


def _with_minutes(read: dict[str, Quantity]) -> dict[str, Quantity]:
    """Read m as minutes, and not as months or metres, if the other labels are all in hours, minutes or seconds."""
    others = {seconds_in(each.unit) for each in read.values() if each.value and each.unit != "m"}
    if not (others and others <= {1, 60, 3600}):
        return read
    return {label: each._replace(unit="min") if each.unit == "m" else each for label, each in read.items()}


def _without_solvents(read: dict[str, Quantity]) -> dict[str, Quantity]:
    """Leave out the number in a control such as `DMSO 0.1%`, which is no dose if the doses are in other units."""
    measures = {unit_of(each.unit).measures for label, each in read.items() if each.value and not is_control(label)}
    return {
        label: each
        for label, each in read.items()
        if not (is_control(label) and measures - {""} and unit_of(each.unit).measures not in measures)
    }


def _hours_of_day(quantity: Quantity) -> float | None:
    if quantity.form == "clock":
        return quantity.value / 60
    return quantity.value if quantity.form == "sixtieths" or quantity.unit in ("ZT", "CT") else None


def _past_midnight(read: dict[str, Quantity]) -> dict[str, Quantity]:
    """Add a day to the times after midnight, where times of day fall once, by a day less a step like their others."""
    hours = [hour for each in read.values() if (hour := _hours_of_day(each)) is not None]
    steps = [later - earlier for earlier, later in pairwise(hours)]
    falls = [k for k, step in enumerate(steps) if step < 0]
    if len(hours) < max(len(read), 3) or max(hours) > 24 or len(falls) != 1 or hours[-1] > hours[0]:
        return read
    labels, fall, longest = list(read), steps[falls[0]], max(*steps, hours[0] - hours[-1])
    later = labels[falls[0] + 1 :]
    if min(hours) >= 1 and max(hours) < 13 and 12 + fall <= longest:
        raise NoAmountError(later[0], "seems to be in the afternoon, and does not say PM")
    if 24 + fall > longest:
        return read
    day = 1440 if read[later[0]].form == "clock" else 24
    return read | {label: read[label]._replace(value=read[label].value + day) for label in later}


def _check_controls(controls: list[str], read: dict[str, Quantity]) -> None:
    """Refuse a control or a baseline on a scale that does not start at 0, and a baseline beside another 0."""
    hours = [hour for each in read.values() if (hour := _hours_of_day(each)) is not None]
    arbitrary = bool(hours) and min(hours) > max(hours) - min(hours)
    arbitrary |= any(each.form == "date" or _NO_TRUE_ZERO.fullmatch(each.unit) for each in read.values())
    for label in controls:
        if arbitrary:
            raise NoAmountError(label, "has no number, and 0 would make no sense beside the others")
        if label.casefold() in _BASELINES and (first := [x for x, each in read.items() if each.value <= 0]):
            raise NoAmountError(label, f"has no number, and cannot be 0 beside `{first[0]}`")


def _check_forms(read: dict[str, Quantity]) -> None:
    for form in ("date", "sixtieths"):
        if any(each.form == form for each in read.values()):
            for label in (
                label for label, each in read.items() if each.form != form and (each.value or form == "date")
            ):
                raise NoAmountError(label, "is not written as the others are")
    bare = {label: each for label, each in read.items() if each.form == "fraction" and not each.unit}
    if bare and min(each.value for each in bare.values()) >= 1 / _LAST_DAY:
        raise NoAmountError(next(iter(bare)), "could be a fraction or a date")
