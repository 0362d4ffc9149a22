"""Values that were divided by the mean of their controls, where the design does not say which went together."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from hasse.arrays import Floats
from hasse.inference.assumptions.doubt import Fitted, Standing

# The mean must be nearer its target than this many of its standard errors, so that chance seldom puts it there.
_NEAR = 0.2
# Failing that, its values must fall into such lots with less than this chance, were their true mean the target.
_SELDOM = 0.15
_MOST_GROUPS, _MOST_DECIMALS, _MOST_VALUES, _MOST_LOST = 200, 9, 400, 2
_MEANS: tuple[tuple[str, Callable[[Floats], float], tuple[int, ...]], ...] = (
    ("mean", lambda y: float(y.mean()), (100, 1)),
    ("geometric mean", lambda y: float(np.exp(np.log(y).mean())) if y.min() > 0 else np.nan, (100, 1)),
)


def pooled_after_scaling(fitted: Fitted) -> Standing | None:
    layout, response = fitted.whole, fitted.analysis.response
    groups = layout.of(fitted.treatments)
    if not response.as_it_stands or not 1 < groups.count <= _MOST_GROUPS:
        return None
    # With the experiments in the design, the check for a constant group takes over.
    if any(term.kind == "unit" and not layout.part(term).refines(groups) for term in layout.terms.all):
        return None
    numbers = fitted.analysis.numbers if response.transform else fitted.analysis.result.given
    last_digit = cache(lambda: _rounding(numbers))  # It is slow for many rows, and seldom needed.
    for group in range(groups.count):
        values = numbers[groups.codes == group]
        for kind, mean, targets in _MEANS if len(values) > 2 and (spread := np.ptp(values)) else ():
            centre = mean(values)
            for target in (target for target in targets if abs(centre - target) <= spread):
                step = last_digit()
                exact = _is_exactly(mean, values, target, step)
                if (lots := _lots(mean, values, target, step, exact)) > 1 or exact:
                    what = f"{kind} of exactly {target}" + ("" if exact else " in each whole lot of its values")
                    return _standing(fitted, int(groups.first[group]), what, lots)
    return None


def _rounding(numbers: Floats) -> float:
    """Return the size of the last digit that the numbers keep."""
    decimals = (k for k in range(_MOST_DECIMALS) if np.allclose(numbers, np.round(numbers, k), rtol=0, atol=1e-11))
    return 10.0 ** -next(decimals, _MOST_DECIMALS)


def _slack(count: int, step: float) -> float:
    """Return how far rounding may move a mean: three of its standard deviations, and never more than half a step."""
    return step * min(0.5, 3 / np.sqrt(12 * count))


def _is_exactly(mean: Callable[[Floats], float], values: Floats, target: int, step: float) -> bool:
    slack = _slack(len(values), step)
    return bool(abs(mean(values) - target) <= slack < _NEAR * values.std(ddof=1) / np.sqrt(len(values)))


def _lots(mean: Callable[[Floats], float], values: Floats, target: int, step: float, exact: bool) -> int:
    """Return the most lots of one size into which the values fall, with that mean in each that has lost no value."""

    def fall(start: int, size: int, lost: int) -> bool:
        if start >= len(values):
            return start == len(values)
        lot = values[start : start + size]
        whole = len(lot) == size and abs(mean(lot) - target) <= step / 2
        return (whole and fall(start + size, size, lost)) or (lost > 0 and fall(start + size - 1, size, lost - 1))

    sd = values.std(ddof=1)
    for size in range(2, len(values) if len(values) <= _MOST_VALUES else 0):
        lots, lost = math.ceil(len(values) / size), -len(values) % size
        if lost > _MOST_LOST or lots - lost < 2:
            continue
        # Chance puts a lot's mean within half a step of the target about this often.
        each = step * math.sqrt(size / (2 * math.pi)) / sd
        seldom = math.comb(lots, lost) * min(each, 1) ** (lots - lost) < _SELDOM or (exact and not lost)
        if seldom and fall(0, size, lost):
            return lots
    return 1


def _standing(fitted: Fitted, row: int, what: str, lots: int) -> Standing:
    layout = fitted.whole
    group = ", ".join(f"{name} {layout.label(name, row)}" for name in layout.spec.heads(fitted.treatments))
    finding = f"{group} has a {what}, so the values seem to have been divided by their controls'. "
    if lots > 1:
        finding += f"That was done in {lots} lots, so those are the replicates, and p is too small."
    else:
        finding += "If that was done in each of several experiments, those are the replicates, and p is too small."
    advice = "Add a column that says which experiment each value is from, declare it as a `unit`, and analyse the "
    advice += "values as they were measured. The figure can still have the control at 1; use --relative."
    advice += "" if lots > 1 else " If all were divided by one number, p is right."
    return Standing("scaled-controls", finding, advice, overturns=lots > 1, only_if_significant=True)
