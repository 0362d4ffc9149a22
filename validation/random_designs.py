"""Random unbalanced experiments, each with its design text and the same model written for lme4."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Case:
    name: str
    design: str
    fixed: str  # in the order that hasse uses for Type I
    random: dict[str, list[str]]  # each random term's columns
    data: pd.DataFrame
    scale: float


# Design, fixed terms, random terms, and the range of each column's count.
_SPLIT = "treatment A\ntreatment B\n{}unit R\nunit P in R\nunit E in P\nrandomize A on P\nrandomize B on E"
FAMILIES: dict[str, tuple[str, str, dict[str, str], dict[str, tuple[int, int]]]] = {
    "nested": (
        "treatment A\nunit U in A\nunit E in U\nrandomize A on U",
        "A", {"U": "AU"}, {"A": (2, 4), "U": (3, 7), "E": (2, 5)},
    ),
    "nested-deep": (
        "treatment A\nunit U in A\nunit V in U\nunit W in V\nunit E in W\nrandomize A on U",
        "A", {"U": "AU", "V": "AUV", "W": "AUVW"}, {"A": (2, 3), "U": (3, 5), "V": (2, 3), "W": (2, 3), "E": (2, 3)},
    ),
    "split-plot": (_SPLIT.format(""), "A*B", {"R": "R", "P": "RA"}, {"R": (4, 8), "A": (2, 4), "B": (2, 4)}),
    "fixed-blocks": (_SPLIT.format("fixed "), "R + A*B", {"P": "RA"}, {"R": (4, 8), "A": (2, 4), "B": (3, 4)}),
    "covariate": (
        _SPLIT.format("") + "\ncovariate x",
        "x + A*B", {"R": "R", "P": "RA"}, {"R": (4, 8), "A": (2, 3), "B": (3, 4)},
    ),
    "strip-plot": (
        "treatment A\ntreatment B\nunit R\nunit S in R\nunit T in R\nrandomize A on S\nrandomize B on T",
        "A*B", {"R": "R", "S": "RA", "T": "RB"}, {"R": (4, 30), "A": (3, 4), "B": (3, 4)},
    ),
    "crossed": (
        "treatment A\ntreatment B\nunit S in A\nunit I in B\nrandomize A on S\nrandomize B on I\nmodel - B:S - A:I",
        "A*B", {"S": "AS", "I": "BI"}, {"A": (2, 3), "S": (3, 6), "B": (2, 3), "I": (3, 5)},
    ),
    "interaction": (
        "treatment A\nunit W\nunit E in W:A\nrandomize A on E\nmodel A*W",
        "A", {"W": "W", "A:W": "AW"}, {"A": (2, 4), "W": (4, 8), "E": (2, 4)},
    ),
    "random-factors": (
        "treatment A\nrandom treatment B\nrandom treatment C\nunit E in A:B:C\nrandomize A, B, C on E",
        "A", {term: term.replace(":", "") for term in ["B", "C", "A:B", "A:C", "B:C", "A:B:C"]},
        {"A": (2, 3), "B": (4, 5), "C": (4, 5), "E": (2, 3)},
    ),
    "incomplete-blocks": (
        "treatment A\nunit R\nunit E in R\nrandomize A on E",
        "A", {"R": "R"}, {"R": (10, 16), "A": (4, 8)},
    ),
}  # fmt: skip


def make_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    family = list(FAMILIES)[seed % len(FAMILIES)]
    design, fixed, random, ranges = FAMILIES[family]
    counts = [rng.integers(low, high + 1) for low, high in ranges.values()]
    full = pd.DataFrame(itertools.product(*map(range, counts)), columns=list(ranges))
    treatments = [name for name in "AB" if name in fixed]
    lost = 0.45 if family == "incomplete-blocks" else rng.uniform(0.05, 0.25)
    while True:
        data = full[rng.random(len(full)) > lost].reset_index(drop=True)
        if len(data) < len(full) and data.groupby(treatments).ngroups == full.groupby(treatments).ngroups:
            break
    y = rng.standard_normal(len(data)) + 10
    for columns, sd in [(treatments, 0.5), *((list(c), rng.choice([0, 0.3, 1, 3])) for c in random.values())]:
        codes = data.groupby(columns).ngroup().to_numpy()
        y += sd * rng.standard_normal(codes.max() + 1)[codes]
    if "x" in fixed:
        data["x"] = np.round(rng.standard_normal(len(data)) + data["R"] / 3, 2)
        y += 0.5 * data["x"].to_numpy()
    scale = [1.0, 1e-6, 1e6][seed // len(FAMILIES) % 3]
    data["y"] = np.round(y, 3) * scale
    terms = {name: list(columns) for name, columns in random.items()}
    return Case(f"{family}-{seed}", design + "\nresponse y\n", fixed, terms, data, scale)
