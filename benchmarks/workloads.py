"""Simulated data for the benchmarks, with the same model for each program."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Workload:
    title: str
    design: str
    make: Callable[[], pd.DataFrame]
    term: str  # the F-test on which the programs must agree
    peers: dict[str, str] = field(default_factory=dict)  # each peer's formula


def _table(effects: dict[str, float], lost: float = 0.0, **codes: np.ndarray) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    n = len(next(iter(codes.values())))
    y = 20 + rng.standard_normal(n)
    frame = pd.DataFrame(index=range(n))
    for name, values in codes.items():
        count = int(values.max()) + 1
        y += effects.get(name, 0.0) * rng.standard_normal(count)[values]
        frame[name] = pd.Categorical.from_codes(values, [f"{name[0]}{i}" for i in range(count)])
    frame["y"] = y.round(4)
    return frame[rng.random(n) >= lost].reset_index(drop=True) if lost else frame


def mice(count: int, lost: float = 0.0) -> pd.DataFrame:
    mouse = np.arange(10 * count) // 10
    return _table({"drug": 0.1, "mouse": 1}, lost, drug=mouse % 4, mouse=mouse)


def split_plot(blocks: int, lost: float) -> pd.DataFrame:
    row = np.arange(20 * blocks)
    effects = {"block": 1, "plot": 0.7, "a": 0.2, "b": 0.1}
    return _table(effects, lost, block=row // 20, plot=row // 5, a=row // 5 % 4, b=row % 5)


def crossed() -> pd.DataFrame:
    rng = np.random.default_rng(2)
    item = np.concatenate([rng.choice(1000, 25, replace=False) for _ in range(3000)])
    codes = {"subject": np.arange(75_000) // 25, "item": item, "cue": rng.integers(0, 2, 75_000)}
    return _table({"subject": 1, "item": 0.5, "cue": 0.05}, 0.0, **codes)


def genes() -> pd.DataFrame:
    values = np.random.default_rng(3).standard_normal((120, 20_000)).round(4)
    columns = pd.DataFrame(values, columns=[f"g{i}" for i in range(20_000)])
    return pd.concat([split_plot(6, 0.0).drop(columns="y"), columns], axis=1)


MICE = "treatment drug\nunit mouse\nunit sample in mouse\nrandomize drug on mouse\nresponse y"
SPLIT = (
    "treatment a\ntreatment b\nunit block\nunit plot in block\nunit subplot in plot\n"
    "randomize a on plot\nrandomize b on subplot\nresponse y"
)
# Without the implied interactions, so that it is the peers' model.
CROSSED = (
    "treatment cue\nunit subject\nunit item\nrandomize cue on subject:item\nresponse y\nmodel - cue:subject - cue:item"
)
_MICE, _SPLIT = "y ~ drug + (1 | mouse)", "y ~ a * b + (1 | block) + (1 | plot)"
_CROSSED = "y ~ cue + (1 | subject) + (1 | item)"

WORKLOADS = {
    "balanced": Workload(
        "Balanced: 4 drugs, 2,000 mice x 10 samples", MICE, lambda: mice(2000), "drug",
        {"lmerTest": _MICE, "aov": "y ~ drug + Error(mouse)", "mixedlm": _MICE, "statsmodels": "y ~ drug | mouse"},
    ),
    "split": Workload(
        "Split plot: 200 blocks x 4 x 5, 10% lost", SPLIT, lambda: split_plot(200, 0.1), "a:b",
        {"lmerTest Kenward-Roger": _SPLIT, "mixedlm": _SPLIT, "statsmodels": "y ~ a * b | block/plot"},
    ),
    "crossed": Workload(
        "Crossed: 3,000 subjects, 1,000 items, 75,000 rows", CROSSED, crossed, "cue",
        {"lmerTest": _CROSSED, "mixedlm": _CROSSED},
    ),
    "many": Workload(
        "20,000 responses on a split plot of 120 rows", SPLIT, genes, "a", {"aov": "Y ~ a * b + Error(block/a)"},
    ),
    "balanced-200k": Workload("Balanced: 200,000 rows", MICE, lambda: mice(20_000), "drug"),
    "balanced-1m": Workload("Balanced: a million rows", MICE, lambda: mice(100_000), "drug"),
    "balanced-10m": Workload("Balanced: ten million rows", MICE, lambda: mice(1_000_000), "drug"),
    "split-balanced-1m": Workload("Balanced split plot: a million rows", SPLIT, lambda: split_plot(50_000, 0.0), "a:b"),
    "split-36k": Workload("Split plot: 2,000 blocks, 10% lost", SPLIT, lambda: split_plot(2000, 0.1), "a:b"),
    "nested-100k": Workload("Unbalanced nested: 100,000 rows", MICE, lambda: mice(11_111, 0.1), "drug"),
    "nested-1m": Workload("Unbalanced nested: a million rows", MICE, lambda: mice(111_111, 0.1), "drug"),
    "split-1m": Workload("Unbalanced split plot: a million rows", SPLIT, lambda: split_plot(55_556, 0.1), "a:b"),
}  # fmt: skip
