"""Sequences balanced for carry-over: Williams's squares where they fit, and otherwise the best that exchange finds."""

import math

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.fitting.fixed.columns import helmert
from hasse.planning.construction.interchange import Effort

_CANDIDATES = 300
_PASSES = 30
# Keeps a plan comparable while some effect cannot yet be estimated.
_RIDGE = 1e-4
_TIED = 1e-7


def williams(t: int) -> Ints:
    """Return sequences in which each treatment follows each other equally often. An odd t needs two squares."""
    step = np.arange(t)
    square = (step[:, None] + np.where(step % 2, (step + 1) // 2, -(step // 2))) % t
    return np.vstack([square, square[:, ::-1]]) if t % 2 else square


def sequences(t: int, subjects: int, periods: int, rng: np.random.Generator, effort: Effort) -> tuple[Ints, str]:
    """Return the treatment of each subject in each period, and the name of the design."""
    squares = williams(t)
    # A further period repeats the last, so that each treatment also follows itself.
    known = np.hstack([squares, squares[:, ::-1]] * periods)[np.arange(subjects) % len(squares), :periods]
    if (periods in (t, t + 1) and subjects % len(squares) == 0) or t == periods == 2:
        return known, "a Williams design" + (" with its last period repeated" if periods > t else "")
    best, least, passes = known, math.inf, max(round(_PASSES * effort.times * min(1, 24 / subjects)), 2)
    plan, value = known.copy(), math.inf
    for done in range(passes):
        before, value = value, _improve(plan, t, rng)
        if value < least * (1 - _TIED):
            best, least = plan.copy(), value
        if value > before * (1 - _TIED):
            plan, value = _shuffled(t, subjects, periods, rng), math.inf
        if effort.progress:
            effort.progress(done + 1, passes)
    # With too few subjects the search would give up some treatments to estimate the others.
    return (
        (best, "a crossover found by search")
        if carryover_is_estimable(best, t)
        else (known, "part of a Williams design")
    )


def _shuffled(t: int, count: int, periods: int, rng: np.random.Generator) -> Ints:
    """Return sequences that hold the treatments as equally as they can."""
    orders = np.argsort(rng.random((count, t)), axis=1)[:, np.arange(periods) % t]
    return rng.permuted(orders, axis=1)


def effects(plan: Ints, t: int) -> Floats:
    """Return the columns of direct and then carry-over effects, by subject and period, less each subject's mean."""
    direct = helmert(t)[plan]
    both = np.concatenate([direct, np.concatenate([0 * direct[:, :1], direct[:, :-1]], axis=1)], axis=2)
    return both - both.mean(axis=1, keepdims=True)


def carryover_is_estimable(plan: Ints, t: int) -> bool:
    """Tell whether all direct and carry-over effects can be estimated within subjects and periods."""
    columns = effects(plan, t)
    return bool(np.linalg.matrix_rank((columns - columns.mean(axis=0)).reshape(plan.size, -1)) == 2 * t - 2)


def _improve(plan: Ints, t: int, rng: np.random.Generator) -> float:
    """Make one pass of exchanges in place, and return the A-criterion of both kinds of effect."""
    subjects, periods = plan.shape
    candidates = np.vstack([plan, _shuffled(t, _CANDIDATES, periods, rng)])
    columns = effects(candidates, t)
    squares, chosen = columns.transpose(0, 2, 1) @ columns, np.arange(subjects)
    for subject in rng.permutation(subjects):
        others = np.delete(chosen, subject)
        totals = columns[others].sum(axis=0) + columns
        information = squares[others].sum(axis=0) + squares - totals.transpose(0, 2, 1) @ totals / subjects
        values = np.trace(np.linalg.inv(information + _RIDGE * np.eye(2 * t - 2)), axis1=1, axis2=2)
        chosen[subject] = rng.choice(np.flatnonzero(values <= values.min() * (1 + _TIED)))
    plan[:] = candidates[chosen]
    return float(values.min())
