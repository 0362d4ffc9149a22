"""Counts and proportions whose units differ widely, and an LD50 on a lopsided curve.

    python validation/count_spread.py [--runs 2000] [--seed 1] [--line "dispersion quadratic"] [WORD ...]

It gives the percentage of runs with p < 0.05, beside that of the same test of log(y + 1/2) or the empirical logit.
"""

import argparse
import itertools
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

import hasse

ONE_WAY = "treatment A; unit M; randomize A on M"
FACTORIAL = "treatment A; treatment B; unit M; randomize A, B on M"
BLOCKS = "treatment A; unit K; unit P in K; randomize A on P"
SAMPLES = "treatment A; unit M in A; unit S in M; randomize A on M"
COURSE = "treatment A; intrinsic B; unit M in A; unit V in M; randomize A on M; observe B on V"


@dataclass(frozen=True)
class Experiment:
    """`level`, `steps` and `sds` are on the link scale. A key of `sds` has a letter for each column of a unit."""

    title: str
    design: str
    grid: dict[str, int]
    level: float
    sd: float = 0.0  # of normal effects of rows
    shape: float = 0.0  # of gamma rates
    clumps: float = 0.0  # the variance over the mean
    trials: int = 0
    sds: dict[str, float] = field(default_factory=dict)
    steps: dict[str, float] = field(default_factory=dict)
    term: str = "A"

    def draw(self, runs: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
        sheet = pd.DataFrame(itertools.product(*map(range, self.grid.values())), columns=list(self.grid))
        eta = self.level + self.sd * rng.standard_normal((len(sheet), runs))
        for columns, sd in self.sds.items():
            codes = sheet.groupby(list(columns)).ngroup().to_numpy()
            eta += sd * rng.standard_normal((codes.max() + 1, runs))[codes]
        eta += sum(step * sheet[[column]].to_numpy() for column, step in self.steps.items())
        if self.trials:
            return sheet, rng.binomial(self.trials, special.expit(eta))
        mean = np.exp(eta)
        shape = mean / (self.clumps - 1) if self.clumps else self.shape
        return sheet, rng.poisson(rng.gamma(shape, mean / shape) if np.any(shape) else mean)

    def rates(self, runs: int, rng: np.random.Generator, line: str) -> list[float]:
        sheet, y = self.draw(runs, rng)
        logs = np.log(y + 0.5) - (np.log(self.trials - y + 0.5) if self.trials else 0)
        counted = f"proportion(y* of {self.trials})" if self.trials else "count(y*)"
        rates = []
        for values, response, last in ((y, counted, line), (logs, "y*", "")):
            design = hasse.parse(f"{self.design}; response {counted.replace('*', '0')}; {last}".replace("; ", "\n"))
            table = design.fit_many(sheet.join(pd.DataFrame(values).add_prefix("y")), response)
            rates.append(100 * float((table.p[table.term == self.term] < 0.05).sum()) / runs)
        return rates


TWO, SIX, CELLS = {"A": 2, "r": 5}, {"K": 6, "A": 4}, {"B": 2, "A": 2, "r": 4}
EXPERIMENTS = [
    Experiment("Log-normal, SD 1.8: 2 x 5", ONE_WAY, TWO, 9, 1.8),
    Experiment("Log-normal, SD 1.8: 4 x 3", ONE_WAY, {"A": 4, "r": 3}, 9, 1.8),
    Experiment("Log-normal, SD 0.6: 2 x 3", ONE_WAY, {"A": 2, "r": 3}, 6, 0.6),
    Experiment("Log-normal, SD 0.45: 6 x 4", ONE_WAY, {"A": 6, "r": 4}, 6, 0.45),
    Experiment("Log-normal near 2, SD 1.5: 3 x 8", ONE_WAY, {"A": 3, "r": 8}, 0.7, 1.5),
    Experiment("Log-normal, SD 1.2: 2 x 4 mice, 3 rows", SAMPLES, {"A": 2, "M": 4, "S": 3}, 5, 1.2, sds={"AM": 1}),
    Experiment("Shape 0.5 near 50: 2 x 5", ONE_WAY, TWO, 3.9, shape=0.5),
    Experiment("Shape 0.7, interaction: 2 x 2 x 4", FACTORIAL, CELLS, 2, shape=0.7, steps={"A": 1, "B": 2}, term="A:B"),
    Experiment("Clumps of 8, interaction: 2 x 2 x 4", FACTORIAL, CELLS, 2.3, clumps=8, steps={"B": 2.3}, term="A:B"),
    *(Experiment(f"Shape {k}: 6 blocks, SD 1.2", BLOCKS, SIX, 3.4, shape=k, sds={"K": 1.2}) for k in (1, 2, 4, 10)),
    Experiment("Rare cells of 50,000, SD 1.5: 2 x 5", ONE_WAY, TWO, -6, 1.5, trials=50_000),
    Experiment("Cells of 20, SD 1.5: 4 x 5", ONE_WAY, {"A": 4, "r": 5}, -1, 1.5, trials=20),
    Experiment("Time course, SD 1.5: 2 x 5 x 4", COURSE, {"A": 2, "M": 5, "B": 4}, 6, 1.5, sds={"AM": 1}, term="A:B"),
    Experiment("Power, log-normal, SD 1.8: 2 x 5", ONE_WAY, TWO, 6, 1.8, steps={"A": 3.3}),
    Experiment("Power, shape 1: 2 x 5", ONE_WAY, TWO, 3, shape=1, steps={"A": 2}),
]
# The share that dies at a log dose, and the log dose that kills half.
CURVES = {
    "LD50, logistic": (special.expit, 0.0),
    "LD50, complementary log-log": (lambda x: -np.expm1(-np.exp(0.75 * x)), np.log(np.log(2)) / 0.75),
    "LD50, logistic to the power 0.3": (lambda x: special.expit(2 * x) ** 0.3, special.logit(0.5 ** (1 / 0.3)) / 2),
}


def missed(title: str, runs: int, rng: np.random.Generator, line: str) -> float:
    """The percentage of 95% intervals that miss, with 3 tanks of 20 at each of 6 doses."""
    curve, half = CURVES[title]
    design = hasse.parse(f"unit Tank\ncovariate x\nresponse proportion(y of 20)\n{line}")
    x = half + np.repeat(np.linspace(-3, 3, 6), 3)
    fits = (design.fit({"x": x, "y": rng.binomial(20, curve(x))}) for _ in range(runs))
    rows = (fit.means("x", reaching=0.5).iloc[0] for fit in fits)
    return 100 * sum(row["lower"] > half or row["upper"] < half for row in rows) / runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the experiments with one of these in their titles")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--line", default="", help="a line to add to each design")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    experiments = {experiment.title: experiment for experiment in EXPERIMENTS}
    for title in (t for t in [*experiments, *CURVES] if not args.words or any(word in t for word in args.words)):
        rng = np.random.default_rng(args.seed)
        if title in CURVES:
            rates = [missed(title, args.runs, rng, args.line)]
        else:
            rates = experiments[title].rates(args.runs, rng, args.line)
        print(f"| {title} | {' | '.join(f'{rate:.1f}' for rate in rates)} |", flush=True)


if __name__ == "__main__":
    main()
