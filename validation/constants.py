"""The level and power of a test at other values of each constant that can decide its p-value.

Other constants can decide a p-value too, and are not varied:

    fitting/unit_means/      how few and how unequal the units must be before their means are considered
    fitting/generalized/     when rows differ widely, the least dispersion of shares, and the prior on their split
    fitting/latent/          the ridge, the most df that bounds may add, and when a group counts as separated
    both of those            how many comparisons are judged by deviance before Wald's tests stand in
    fitting/repeated/        the choice of cluster, and when an error counts as unmeasured
    fitting/ranks/           when exact tests are used
    inference/many/          the evidence needed for a floor, for unequal groups and for a trend
    inference/assumptions/   the evidence needed for each warning
"""

import importlib
import itertools
import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from everyday import model_for
from experiments import CELLS, ONE_WAY, SPLIT, Experiment, cells, groups, table

from hasse.fitting.parallel import Workers

YEARS = "treatment Line; unit Site; unit Year; unit Block in Site:Year; unit Plot in Block; randomize Line on Plot"
LITTERS = "intrinsic Type; unit Litter; unit Pup in Litter; observe Type on Pup"
tiny, threes = table(Block=2, A=3, B=3).drop(index=[1, 14]), groups(*[3] * 6)
years = table(Site=3, Year=3, Block=2, Line=4).drop(index=[3, 20, 50])
mouse = np.repeat(np.arange(10), [2, 3, 60, 200, 10, 15, 12, 14, 9, 11])
gathered = pd.DataFrame({"Drug": (mouse > 2) * 1, "Mouse": mouse})
pups = np.repeat(np.arange(10), [1, 4, 3, 2, 5, 1, 2, 2, 2, 6])
litters = pd.DataFrame({"Litter": pups // 2, "Type": pups % 2})

# The module and name of a constant, the values to try, and an experiment whose mean is the effect to find.
TRIALS = [
    ("kenward_roger._LEAST_SCALE", (0.01, 0.5, 0.9),
     Experiment("Split plot in 2 blocks, 2 of 18 lost", SPLIT, tiny, "A", {"Block A": 0.5}, 2.0 * tiny.A)),
    ("kenward_roger._BELOW_HOTELLING", (0.01, 0.7, 1.0),
     Experiment("Six groups of 3, `variance by`", ONE_WAY + "; variance by Drug", threes, "Drug", {},
                1.2 * threes.Drug)),
    ("error_df._COLLAPSED", (0.0, 0.8, 1.0),
     Experiment("3 sites in 3 years, 3 plots lost", YEARS, years, "Line",
                {"Site Line": 0.4, "Year Line": 0.4, "Site Year Line": 0.4}, 1.5 * (years.Line == 0))),
    ("unit_means.model._WIDER", (1.0, 1.1, math.inf),
     Experiment("Three mice a group, 5 to 200 cells", CELLS, cells, "Drug", {"Mouse": 0.1}, 0.65 * cells.Drug)),
    ("unit_means.model._UNDERSTATED", (1.25, math.inf),
     Experiment("3 mice against 7, the two smallest among the 3", CELLS, gathered, "Drug", {"Mouse": 0.1},
                0.8 * gathered.Drug)),
    ("unit_means.model._FEW_DF", (0, 10),
     Experiment("Two genotypes in five litters", LITTERS, litters, "Type", {"Litter": 0.7}, 1.3 * litters.Type)),
]  # fmt: skip


def rates(index: int, value: float, runs: int) -> tuple[float, float]:
    """Every value of a constant meets the same data."""
    constant, _, experiment = TRIALS[index]
    module, _, name = constant.rpartition(".")
    with patch.object(importlib.import_module(f"hasse.fitting.{module}"), name, value):
        model, found = model_for(experiment, None), []
        for each in (replace(experiment, mean=0.0), experiment):
            rng = np.random.default_rng(index)
            tests = (model.fit(each.draw(rng)[0]).row(each.test) for _ in range(runs))
            found.append(sum(row is not None and row["p"] is not None and row["p"] < 0.05 for row in tests) / runs)
    return found[0], found[1]


def report(runs: int, jobs: int) -> bool:
    print("| Constant | Experiment | Value | Rejects | Power |\n|---|---|--:|--:|--:|")
    tasks = [(index, value, runs) for index, (_, values, _) in enumerate(TRIALS) for value in values]
    done = zip(tasks, Workers(jobs).run(rates, tasks), strict=True)
    for index, outcomes in itertools.groupby(done, lambda pair: pair[0][0]):
        labels = f"`{TRIALS[index][0]}` | {TRIALS[index][2].title}"
        for (_, value, _), outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
            print(f"| {labels} | {value:g} | {100 * outcome[0]:.1f} | {100 * outcome[1]:.1f} |", flush=True)
            labels = " | "
    return True
