"""Scores, shares, limits and times with whole groups at an end of the scale: level, and power beside a simple test.

    python validation/end_rates.py --runs 400 [WORDS OF A TITLE ...]

Each experiment is simulated with no effect of A, and then with one. None is drawn from the model that is fitted.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from count_layouts import BLOCKS, COURSE, ONE_WAY, SAMPLES
from response_rates import FACTORIAL
from scipy import stats

import hasse

SCORES, SHARES = "response ordinal(y)", "response fraction(y / 100)"
LIMITS, TIMES = "response log(y); censored y", "response log(y); censored y unless died"
# From the layout, the effect on each row and a generator: the columns, with `plain` for the simple test.
Draw = Callable[[pd.DataFrame, np.ndarray, np.random.Generator], dict[str, np.ndarray]]


class Experiment(NamedTuple):
    title: str
    design: str
    grid: dict[str, int]
    draw: Draw
    effect: float  # of the last level of A


def each(sheet: pd.DataFrame, columns: list[str], values: np.ndarray) -> np.ndarray:
    return values[sheet.groupby(columns).ngroup()] if set(columns) <= set(sheet) else np.zeros(len(sheet))


def severity(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From 0 to about 5: none until each mouse's onset, and then rising to its own peak."""
    onset = each(sheet, ["A", "M"], sheet["T"].max() * rng.uniform(0.1, 0.55, len(sheet)))
    peak = np.maximum(each(sheet, ["A", "M"], rng.gamma(9, 1 / 3, len(sheet))) - effect, 0)
    return peak * np.clip((sheet["T"] - onset) / 2, 0, 1).to_numpy() * rng.gamma(40, 1 / 40, len(sheet))


def scores(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator, start: int = 0) -> dict[str, np.ndarray]:
    y = np.where(sheet["T"] == 0, start, np.minimum(severity(sheet, effect, rng).round(), 5)).astype(int)
    return {"y": y, "plain": y}


def shares(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    y = np.minimum(5 * np.round(4 * severity(sheet, effect, rng)), 100)
    return {"y": y, "plain": y}


def below_one(logs: np.ndarray) -> dict[str, np.ndarray]:
    return {"y": np.where(logs < 0, "<1", np.exp(logs).astype(str)), "plain": np.where(logs < 0, np.log(0.5), logs)}


def loads(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return below_one(2 * severity(sheet, effect, rng) - 2 + 0.4 * rng.standard_t(5, len(sheet)))


def hidden(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With heavy tails. Any blocks and mice differ, and the first level of any B is far down."""
    units = sum(each(sheet, columns, rng.normal(0, 0.6, len(sheet))) for columns in (["K"], ["A", "M"]))
    return effect + units + 0.8 * rng.standard_t(4, len(sheet)) + np.where(sheet.get("B", 1), 0, -6)


def limits(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator, level: float) -> dict[str, np.ndarray]:
    """The controls fall as the others rise, so that with no effect all groups straddle the limit."""
    return below_one(level + hidden(sheet, effect - effect.max() / 2, rng))


def grades(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    y = np.searchsorted([-1, 0.3, 1, 2.2], hidden(sheet, effect, rng))
    return {"y": y, "plain": y}


def cured(sheet: pd.DataFrame, effect: np.ndarray, rng: np.random.Generator, share: float) -> dict[str, np.ndarray]:
    """This `share` lives, or with an effect only that share of the last group. The rest die at Weibull's times."""
    died = rng.random(len(sheet)) >= (effect if effect.any() else share)
    y = np.where(died, np.ceil(9 * rng.weibull(4, len(sheet))), 30)
    return {"y": y, "died": died, "plain": stats.rankdata(y)}


def straddling(level: float) -> Draw:
    return partial(limits, level=level)


EXPERIMENTS = [
    Experiment("Scores from 0: 2 x 5 mice, 6 times", f"{COURSE}; {SCORES}", {"A": 2, "M": 5, "T": 6}, scores, 2),
    Experiment("Scores from 0: 3 x 8 mice, 9 times", f"{COURSE}; {SCORES}", {"A": 3, "M": 8, "T": 9}, scores, 1.3),
    Experiment(
        "Scores from 2: 2 x 6 mice, 5 times",
        f"{COURSE}; {SCORES}",
        {"A": 2, "M": 6, "T": 5},
        partial(scores, start=2),
        2,
    ),
    Experiment("Scores, half at 0: 2 x 2 of 6", f"{FACTORIAL}; {SCORES}", {"A": 2, "B": 2, "r": 6}, grades, 1.6),
    Experiment("Shares from 0: 2 x 6 mice, 5 times", f"{COURSE}; {SHARES}", {"A": 2, "M": 6, "T": 5}, shares, 1.6),
    Experiment("Limits from below: 2 x 6 mice, 5 times", f"{COURSE}; {LIMITS}", {"A": 2, "M": 6, "T": 5}, loads, 1.6),
    Experiment("Limits, half below: 2 x 2 of 4", f"{FACTORIAL}; {LIMITS}", {"A": 2, "B": 2, "r": 4}, straddling(2), 2),
    Experiment("Limits: 2 groups of 3", f"{ONE_WAY}; {LIMITS}", {"A": 2, "r": 3}, straddling(0), 4),
    Experiment("Limits, most below: 4 groups of 6", f"{ONE_WAY}; {LIMITS}", {"A": 4, "r": 6}, straddling(-0.5), 2.4),
    Experiment("Limits: 3 treatments in 4 blocks", f"{BLOCKS}; {LIMITS}", {"K": 4, "A": 3}, straddling(0), 3),
    Experiment("Limits: 2 x 4 mice, 3 samples", f"{SAMPLES}; {LIMITS}", {"A": 2, "M": 4, "r": 3}, straddling(0), 2.4),
    Experiment(
        "Times, half cured: 2 groups of 4", f"{ONE_WAY}; {TIMES}", {"A": 2, "r": 4}, partial(cured, share=0.5), 0.9
    ),
    Experiment(
        "Times, most cured: 3 groups of 6", f"{ONE_WAY}; {TIMES}", {"A": 3, "r": 6}, partial(cured, share=0.7), 0.7
    ),
]


def simple_test(frame: pd.DataFrame) -> float:
    """An F-test on the means of the experimental units, within any blocks, and at the last level of any B."""
    if "K" in frame:
        table = frame.pivot(index="K", columns="A", values="plain").to_numpy(float)
        table = table - table.mean(axis=1, keepdims=True)
        (blocks, groups), means = table.shape, table.mean(axis=0)
        f = blocks * (blocks - 1) * np.sum(means**2) / np.sum((table - means) ** 2)
        return float(stats.f.sf(f, groups - 1, (blocks - 1) * (groups - 1)))
    frame = frame[frame["B"] == 1] if "B" in frame else frame
    means = frame.groupby(["A", "M" if "M" in frame else "r"])["plain"].mean()
    return float(stats.f_oneway(*(group for _, group in means.groupby("A"))).pvalue)


def rates(experiment: Experiment, effect: float, runs: int, seed: int) -> np.ndarray:
    """The percent of runs in which A, its interaction if any, and the simple test have p < 0.05."""
    design, rng = hasse.parse(experiment.design.replace("; ", "\n")), np.random.default_rng([seed, bool(effect)])
    sheet = pd.DataFrame(itertools.product(*map(range, experiment.grid.values())), columns=list(experiment.grid))
    values = []
    for _ in range(runs):
        frame = sheet.assign(**experiment.draw(sheet, effect * (sheet["A"] == sheet["A"].max()).to_numpy(), rng))
        # The table alone, without the checks of its assumptions.
        p = {row["term"]: row["p"] for row in design.fit(frame.drop(columns="plain"))._fits.only.result.anova}
        values.append([p["A"], p.get("A:T") or p.get("A:B"), simple_test(frame)])
    return 100 * np.mean(np.array(values, dtype=float) < 0.05, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("titles", nargs="*", default=[""])
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Experiment | Level | Of the interaction | Of the simple test | Power | Of the simple test |")
    print(f"|---|{'--:|' * 5}")
    for experiment in (one for one in EXPERIMENTS if any(words in one.title for words in args.titles)):
        null, real = (rates(experiment, effect, args.runs, args.seed) for effect in (0, experiment.effect))
        interaction = f"{null[1]:.1f}" if experiment.grid.keys() & {"T", "B"} else ""
        cells = f"{null[0]:.1f} | {interaction} | {null[2]:.1f} | {real[0]:.0f} | {real[2]:.0f}"
        print(f"| {experiment.title} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
