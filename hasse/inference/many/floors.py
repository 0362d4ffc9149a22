"""Values that were not measured, but filled in at a floor: the table's, each sample's or each response's."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from hasse.arrays import Bools, Floats

# A floor is looked for among this share of the distinct values, or this many if that is more.
_LOW_SHARE, _LOW = 0.01, 5
# It is repeated at least this often, and this many times as often as any other low value. The zeros of reads are not.
_REPEATS, _TIMES = 3, 8
# Programs fill in a half or a fifth of a response's least value, which may then be put on one of these logs.
_PARTS = {2: "half", 5: "a fifth"}
_BASES = (2, np.e, 10)
# Such a step is compared with those within this share of it. It shows only if it is this many of the last digit.
_NEAR, _DIGITS = 0.25, 10
# Shares of the values. Above the second, a sample is the control of fold changes.
_FEWEST_ZEROS, _MOST_ZEROS = 0.01, 0.9
# The most that are searched.
_RESPONSES, _SAMPLES, _DECIMALS = 2500, 50, 6


@dataclass(frozen=True)
class Floor:
    where: Bools  # rows by responses
    words: str  # what it is, as in "at one floor, 18"


def find_floor(values: Floats) -> Floor | None:
    """Return the floor at which values were filled in, if there is one. `values` is rows by responses."""
    sample = values[:, :: -(-values.shape[1] // _RESPONSES)]
    # A control of fold changes is one value throughout, and so is a response that was never seen. Neither is evidence.
    rows = varies(sample.T)
    sample = sample[rows][:, varies(sample[rows])] if rows.any() else sample[:0]
    if not sample.size:
        return None
    few = sample[:: -(-len(sample) // _SAMPLES)]
    lowest, repeats, others = np.array([_commonest_low(row) for row in few]).T
    level, in_all, next_in_all = _commonest_low(few.ravel())
    by_sample = repeats[repeats > 1].sum() >= _TIMES * (others.sum() + 1)
    if by_sample and repeats[lowest != level].sum() > repeats[lowest == level].sum():
        levels = np.full(len(values), np.nan)
        levels[rows] = [_commonest_low(row)[0] for row in sample]
        return Floor(values == levels[:, None], "at a floor of their sample's")
    if in_all >= max(_REPEATS + _TIMES * others.sum(), _REPEATS * (next_in_all + 1)):
        return Floor((values == level) & rows[:, None], f"at one floor, {level:.6g}")
    return _part_of_least(values, sample)


def varies(values: Floats) -> Bools:
    """Tell for each column whether it has more than one value."""
    return np.asarray(np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0))


def _commonest_low(values: Floats) -> tuple[float, int, int]:
    """Return the low value that is repeated most, its repeats, and those of the runner-up."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(distinct) < 2:
        return np.nan, 0, 0
    low = counts[: max(_LOW, int(_LOW_SHARE * len(distinct)))]
    return distinct[low.argmax()], low.max() - 1, np.sort(low)[-2] - 1


def _two_least(values: Floats) -> tuple[Floats, Floats]:
    least = np.fmin.reduce(values, axis=0)
    return least, np.fmin.reduce(np.where(values > least, values, np.nan), axis=0)


def _part_of_least(values: Floats, sample: Floats) -> Floor | None:
    """Return a floor at a part of each response's least value, if there is one.

    Such a floor shows as the same step, in many responses, from the least value to the next.
    """
    least, second = _two_least(sample)
    last_digit = 10.0 ** -next((d for d in range(_DECIMALS) if np.allclose(least.round(d), least, 0, 1e-9)), _DECIMALS)
    rounding = 0.999 * last_digit
    for (part, words), base in product(_PARTS.items(), (*_BASES, None)):
        miss, step = _miss(least, second, part, base)
        clear = step > _DIGITS * rounding
        hit, near = clear & (miss < rounding), clear & (miss >= rounding) & (miss < _NEAR * step)
        by_chance = np.sum(rounding / step[near]) / _NEAR
        if hit.sum() <= _REPEATS + _TIMES / 2 * by_chance + _REPEATS * np.sqrt(by_chance):
            continue
        # Few reads have such steps too, but always from the same values.
        if np.unique(least[hit], return_counts=True)[1].max() <= max(hit.sum() / 4, 1):
            least, second = _two_least(values)
            filled = _miss(least, second, part, base)[0] < rounding
            return Floor((values == least) & filled, f"at {words} of their response's least value")
    return None


def _miss(least: Floats, second: Floats, part: int, base: float | None) -> tuple[Floats, Floats]:
    """Return how far the least value is from that part of the second, and the step that the part would make."""
    step = second * (1 - 1 / part) if base is None else np.full(len(least), np.log(part) / np.log(base))
    return np.abs(second - step - least), step


def zeros_of_reads(values: Floats) -> Bools | None:
    """Mark the values that are their sample's least, or return None if that is rarer than with few reads."""
    zeros = values == np.fmin.reduce(values, axis=1)[:, None]
    if np.count_nonzero(zeros) < _FEWEST_ZEROS * values.size:
        return None
    zeros[zeros.sum(axis=1) > _MOST_ZEROS * np.sum(~np.isnan(values), axis=1)] = False
    repeats = np.maximum(zeros.sum(axis=1) - 1, 0).sum()
    return zeros if repeats >= max(_REPEATS, _FEWEST_ZEROS * values.size) else None
