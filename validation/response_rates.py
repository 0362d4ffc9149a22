"""Scores, shares, limits, times and ranks with three to ten units a group: level, and power beside a simple test.

No experiment here is drawn from the model that is fitted. Grades cut a skewed or a normal variable, values under a
limit have heavy tails, times are Weibull's, and shares are rounded and clipped.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from count_layouts import BLOCKS, COURSE, IN_TIME, MICE, ONE_WAY, SAMPLES, SPLIT, A, Experiment, course
from scipy import special, stats

import hasse
from hasse.fitting.parallel import Workers

BATCH = 100
FACTORIAL = "treatment A; treatment B; unit M; randomize A, B on M"


class Kind(NamedTuple):
    name: str
    statements: str
    # The data's columns, with `plain` for what a simple test would take.
    draw: Callable[[np.ndarray, np.random.Generator], dict[str, np.ndarray]]


def grades(eta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    y = np.searchsorted([-0.5, 0.3, 1.6, 2.2], eta + rng.gumbel(size=len(eta)) * 0.8 - 0.4)
    return {"y": y, "plain": y}


def shares(eta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    y = np.clip(5 * np.round((110 * special.expit(eta - 1.5 + rng.normal(0, 0.8, len(eta))) - 8) / 5), 0, 100)
    return {"y": y, "plain": y}


def limited(eta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    y = np.exp(eta + 0.8 * rng.standard_t(5, len(eta)))
    return {"y": np.where(y < 0.6, "<0.6", y.astype(str)), "plain": np.log(np.where(y < 0.6, 0.3, y))}


def times(eta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    y, end = 30 * np.exp(eta / 3) * rng.weibull(3, len(eta)), np.minimum(rng.exponential(200, len(eta)), 40)
    return {"y": np.ceil(np.minimum(y, end)), "died": y <= end, "plain": np.ceil(np.minimum(y, end))}


def wild(eta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    y = np.round(np.exp(eta + 0.7 * rng.standard_t(2, len(eta)).clip(-30, 30)), 1)
    return {"y": y, "plain": stats.rankdata(y)}


KINDS = [
    Kind("Scores", "response ordinal(y)", grades),
    Kind("Shares", "response fraction(y / 100)", shares),
    Kind("Limits", "response log(y); censored y", limited),
    Kind("Times", "response log(y); censored y unless died", times),
    Kind("Ranks", "response rank(y)", wild),
]
NULLS = [
    Experiment("2 groups of 3", ONE_WAY, {"A": 2, "r": 3}, A, 0),
    Experiment("4 groups of 5", ONE_WAY, {"A": 4, "r": 5}, A, 0),
    Experiment("2 groups of 10", ONE_WAY, {"A": 2, "r": 10}, A, 0),
    Experiment("4 treatments in 5 blocks", BLOCKS, {"K": 5, "A": 4}, A, 0, {"K": 0.7}),
    Experiment("2 x 3 cages of 5", SAMPLES, {"A": 2, "M": 3, "r": 5}, A, 0, MICE),
    Experiment("2 x 8 cages of 5", SAMPLES, {"A": 2, "M": 8, "r": 5}, A, 0, MICE),
    Experiment("Split plot, 4 blocks", SPLIT, {"K": 4, "A": 3, "B": 3}, ("A", "A:B"), 0, {"K": 0.5, "K A": 0.5}),
    Experiment("2 x 6 mice that differ in slope, 5 times", COURSE, course(6), IN_TIME, -0.4, MICE, slope_sd=0.25),
    Experiment(
        "2 x 2 of 10, two main effects", FACTORIAL, {"A": 2, "B": 2, "r": 10}, ("A:B",), -1, effects={"A": 1, "B": 1}
    ),
]
EFFECTS = [replace(NULLS[2], level=-0.3, effects={"A": 1.2}), replace(NULLS[5], level=-0.3, effects={"A": 0.9})]
EXPERIMENTS = [*NULLS, *EFFECTS]


def simple_test(frame: pd.DataFrame) -> float:
    """A t-test on the means of the experimental units."""
    means = frame.groupby(["A", "M" if "M" in frame else "r"])["plain"].mean()
    return float(stats.ttest_ind(means[0], means[1]).pvalue)


def batch(kind: int, index: int, start: int) -> np.ndarray:
    """For each run: each term's p-value, and then any simple test's."""
    experiment, rng = EXPERIMENTS[index], np.random.default_rng([kind, index, start])
    warnings.simplefilter("ignore")
    design, found = hasse.parse(f"{experiment.design}; {KINDS[kind].statements}".replace("; ", "\n")), []
    for sheet, eta in (experiment.hidden(rng) for _ in range(BATCH)):
        frame = sheet.assign(**KINDS[kind].draw(eta, rng))
        # The table alone, without the checks of its assumptions.
        rows = design.fit(frame.drop(columns="plain"))._fits.only.result.anova
        p = {row["term"]: row["p"] for row in rows}
        found.append([*map(p.get, experiment.terms), simple_test(frame) if experiment in EFFECTS else np.nan])
    return np.array(found, dtype=float)


def columns(kind: int, index: int, runs: int, jobs: int) -> np.ndarray:
    outcomes = Workers(jobs).run(batch, [(kind, index, start) for start in range(0, runs, BATCH)])
    for outcome in (outcome for outcome in outcomes if isinstance(outcome, Exception)):
        raise outcome
    return np.vstack(outcomes).T


def report(runs: int, jobs: int) -> bool:
    """Fails if hasse rejects clearly more than 6% of true nulls, or has under 0.85 of the simple test's power."""
    held, untested = True, dict.fromkeys(range(len(KINDS)), 0.0)
    header = f"{' | '.join(kind.name for kind in KINDS)} |\n|---|---|{'--:|' * len(KINDS)}"
    print(f"| Experiment | Test | {header}")
    for index, experiment in enumerate(EXPERIMENTS):
        found = np.array([columns(kind, index, runs, jobs) for kind in untested])
        rates = np.mean(found < 0.05, axis=2).T
        if experiment in NULLS:
            names, decimals = list(experiment.terms), 1
            held &= bool(rates.max() < 0.06 + 3 * (0.06 * 0.94 / runs) ** 0.5)
            untested = {kind: max(most, np.isnan(found[kind, 0]).mean()) for kind, most in untested.items()}
        else:
            names, decimals = ["Power", "That of t"], 0
            held &= bool(np.all(rates[0] > 0.85 * rates[1]))
        for name, row in zip(names, rates, strict=False):
            print(f"| {experiment.title} | {name} | {' | '.join(f'{100 * x:.{decimals}f}' for x in row)} |", flush=True)
    print(f"| Any, at most | No test | {' | '.join(f'{100 * most:.1f}' for most in untested.values())} |")
    return held
