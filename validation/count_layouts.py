"""Counts and proportions in many layouts: how often a true null is rejected, and power beside a simple test.

No experiment here is drawn from the model that is fitted. Rates vary as gamma, lognormal or zero-inflated.
"""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special, stats

import hasse
from hasse.fitting.parallel import Workers

BATCH = 100
ONE_WAY = "treatment A; unit M; randomize A on M"
BLOCKS = "treatment A; unit K; unit P in K; randomize A on P"
WELLS = "treatment A; unit K; unit W in K; randomize A on W"
SAMPLES = "treatment A; unit M in A; unit S in M; randomize A on M"
SPLIT = "treatment A; treatment B; unit K; unit P in K; unit S in P; randomize A on P; randomize B on S"
COURSE = "treatment A; intrinsic T; unit M in A; unit V in M; randomize A on M; observe T on V"


@dataclass(frozen=True)
class Experiment:
    """`level` and the SDs are on the link scale. A key of `sds` names columns, and the empty one is the row."""

    title: str
    design: str
    grid: dict[str, int]
    terms: tuple[str, ...]
    level: float
    sds: dict[str, float] = field(default_factory=dict)
    shape: float = 0.0  # of gamma rates
    empty: float = 0.0  # the share of rows that can have no events
    slope_sd: float = 0.0  # of each M over T
    trials: int | None = None
    lost: float = 0.0
    effects: dict[str, float] = field(default_factory=dict)  # for each step of a column

    @property
    def text(self) -> str:
        response = "count(y)" if self.trials is None else "proportion(y of n)" if self.trials > 1 else "proportion(y)"
        return f"{self.design}; response {response}".replace("; ", "\n")

    def hidden(self, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
        """The layout, and each row's value on the link scale."""
        sheet = pd.DataFrame(itertools.product(*map(range, self.grid.values())), columns=list(self.grid))

        def normal(columns: str) -> np.ndarray:
            codes = sheet.groupby(columns.split()).ngroup().to_numpy() if columns else np.arange(len(sheet))
            return rng.standard_normal(codes.max() + 1)[codes]

        eta = np.full(len(sheet), float(self.level)) + sum(sd * normal(columns) for columns, sd in self.sds.items())
        eta += sum(size * sheet[column].to_numpy() for column, size in self.effects.items())
        if self.slope_sd:
            eta += self.slope_sd * normal("A M") * sheet["T"].to_numpy()
        return sheet, eta

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        sheet, eta = self.hidden(rng)
        if self.shape:
            eta += np.log(rng.gamma(self.shape, 1 / self.shape, len(sheet)))
        y = rng.binomial(self.trials, special.expit(eta)) if self.trials else rng.poisson(np.exp(eta))
        y *= rng.random(len(sheet)) >= self.empty
        return sheet.assign(y=y, n=self.trials or 1)[rng.random(len(sheet)) >= self.lost]


def course(mice: int) -> dict[str, int]:
    return {"A": 2, "M": mice, "T": 5}


A, IN_TIME, MICE = ("A",), ("A", "A:T"), {"A M": 0.5}
NULLS = [
    Experiment("Counts near 20, shape 3: 6 varieties, 4 unlike blocks", BLOCKS, {"K": 4, "A": 6}, A, 3, {"K": 1}, 3),
    Experiment("Counts near 100, shape 2: 4 groups of 5", ONE_WAY, {"A": 4, "r": 5}, A, 4.6, shape=2),
    Experiment("Counts near 8, a quarter empty: 3 groups of 8", ONE_WAY, {"A": 3, "r": 8}, A, 2, shape=5, empty=0.25),
    Experiment("Counts near 3, shape 0.5: 2 groups of 3", ONE_WAY, {"A": 2, "r": 3}, A, 1.1, shape=0.5),
    Experiment("Counts near 0.5, shape 1: 5 groups of 4", ONE_WAY, {"A": 5, "r": 4}, A, -0.7, shape=1),
    Experiment("Counts near 0.3: 2 x 4 mice, 3 rows", SAMPLES, {"A": 2, "M": 4, "S": 3}, A, -1.7, {"A M": 1}),
    Experiment("Counts near a billion, shape 4: 3 groups of 4", ONE_WAY, {"A": 3, "r": 4}, A, 21, shape=4),
    Experiment(
        "Deaths near 3% of 20: 4 doses, 3 blocks", BLOCKS, {"K": 3, "A": 4}, A, -4, {"K": 0.5, "": 1}, trials=20
    ),
    Experiment(
        "Seeds of 25: split plot, 4 blocks",
        SPLIT,
        {"K": 4, "A": 3, "B": 4},
        ("A", "A:B"),
        -0.5,
        {"K": 0.4, "K A": 0.4, "": 0.4},
        trials=25,
        effects={"B": 0.8},
    ),
    Experiment(
        "Cells of 200: wells in 3 experiments",
        WELLS,
        {"K": 3, "A": 3, "r": 4},
        A,
        -1,
        {"K": 0.5, "K A": 0.3, "": 0.2},
        trials=200,
    ),
    Experiment(
        "Counts rising from 7 to 50: 2 x 6 mice, 5 times", COURSE, course(6), IN_TIME, 2, MICE, 6, effects={"T": 0.5}
    ),
    Experiment(
        "The same, mice differ in slope, 10% lost",
        COURSE,
        course(6),
        IN_TIME,
        2,
        MICE,
        6,
        slope_sd=0.2,
        lost=0.1,
        effects={"T": 0.5},
    ),
    Experiment("Counts near 1: 2 x 10 mice, 5 times, slopes", COURSE, course(10), IN_TIME, 0, MICE, slope_sd=0.2),
    Experiment(
        "Counts falling from 5 to 0.1: 2 x 6 mice, 5 times", COURSE, course(6), IN_TIME, 1.6, MICE, 4, effects={"T": -1}
    ),
    Experiment("0/1: 2 x 20 mice, 5 times, slopes", COURSE, course(20), IN_TIME, 0, {"A M": 1}, slope_sd=0.4, trials=1),
]


def on_logs(frame: pd.DataFrame) -> float:
    return stats.f_oneway(*(np.log1p(own) for _, own in frame.groupby("A")["y"])).pvalue


def paired_logs(frame: pd.DataFrame) -> float:
    logs = np.log1p(frame.pivot(index="K", columns="A", values="y"))
    return stats.ttest_rel(logs[0], logs[1]).pvalue


def fisher(frame: pd.DataFrame) -> float:
    totals = frame.groupby("A")[["y", "n"]].sum()
    return stats.fisher_exact([totals["y"], totals["n"] - totals["y"]]).pvalue


EFFECTS: list[tuple[Experiment, str, Callable[[pd.DataFrame], float]]] = [
    (
        Experiment(
            "20 against 40, shape 5: 2 groups of 6", ONE_WAY, {"A": 2, "r": 6}, A, 3, shape=5, effects={"A": 0.7}
        ),
        "t on logs",
        on_logs,
    ),
    (
        Experiment("7, 10 and 15, pure chance: 3 groups of 4", ONE_WAY, {"A": 3, "r": 4}, A, 2, effects={"A": 0.35}),
        "F on logs",
        on_logs,
    ),
    (
        Experiment(
            "20 against 33, shape 10: 8 unlike pairs", BLOCKS, {"K": 8, "A": 2}, A, 3, {"K": 1}, 10, effects={"A": 0.5}
        ),
        "paired t on logs",
        paired_logs,
    ),
    (
        Experiment(
            "0.1 against 3, shape 2: 2 groups of 5", ONE_WAY, {"A": 2, "r": 5}, A, -2.3, shape=2, effects={"A": 3.4}
        ),
        "t on logs",
        on_logs,
    ),
    (
        Experiment(
            "0/1, 2% against 50%: 2 groups of 12", ONE_WAY, {"A": 2, "r": 12}, A, -3.9, trials=1, effects={"A": 3.9}
        ),
        "Fisher's test",
        fisher,
    ),
]
EXPERIMENTS = [*NULLS, *(experiment for experiment, _, _ in EFFECTS)]


def batch(index: int, start: int) -> np.ndarray:
    """For each run: each term's p-value, whether a group was separated, and any simple test's p-value."""
    experiment, rng = EXPERIMENTS[index], np.random.default_rng([index, start])
    simple = EFFECTS[index - len(NULLS)][2] if index >= len(NULLS) else lambda frame: np.nan
    warnings.simplefilter("ignore")
    design, found = hasse.parse(experiment.text), []
    for frame in (experiment.draw(rng) for _ in range(BATCH)):
        fit = design.fit(frame)
        p = fit.anova.set_index("term")["p"][list(experiment.terms)]
        found.append([*p, any(note.code == "separation" for note in fit.notes), simple(frame)])
    return np.array(found, dtype=float)


def columns(index: int, runs: int, jobs: int) -> np.ndarray:
    outcomes = Workers(jobs).run(batch, [(index, start) for start in range(0, runs, BATCH)])
    for outcome in (outcome for outcome in outcomes if isinstance(outcome, Exception)):
        raise outcome
    return np.vstack(outcomes).T


def report(runs: int, jobs: int) -> bool:
    """Fails if hasse rejects clearly more than 6% of true nulls, or has under 0.85 of the simple test's power."""
    held = True
    print("| Experiment | Test | Rejects | Separated | No test |\n|---|---|--:|--:|--:|")
    for index, experiment in enumerate(NULLS):
        *tests, separated, _ = columns(index, runs, jobs)
        for term, p in zip(experiment.terms, tests, strict=True):
            rates = np.mean(p < 0.05), separated.mean(), np.mean(np.isnan(p))
            print(f"| {experiment.title} | {term} | {' | '.join(f'{100 * rate:.1f}' for rate in rates)} |", flush=True)
            held &= bool(rates[0] < 0.06 + 3 * (0.06 * 0.94 / len(p)) ** 0.5)
    print("\n| True effect | hasse's power | Simple test | Its power |\n|---|--:|---|--:|")
    for index, (experiment, name, _) in enumerate(EFFECTS, len(NULLS)):
        ours, _, theirs = (np.mean(p < 0.05) for p in columns(index, runs, jobs))
        print(f"| {experiment.title} | {100 * ours:.0f} | {name} | {100 * theirs:.0f} |", flush=True)
        held &= bool(ours > 0.85 * theirs)
    return held
