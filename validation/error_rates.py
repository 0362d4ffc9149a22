"""Simulate true null hypotheses: how often do 5% tests reject, and 95% intervals cover?

    python validation/error_rates.py [--part NAME] [--runs 10000] [--jobs 2]

Prints Markdown. Exits with 1 if an exact test lies more than 3.5 standard errors from 5%, if an everyday
experiment rejects clearly more than 6% without a warning, or if a sound one draws clearly more than 10% of warnings.
The noise is drawn here, not by hasse's own simulator.

The default part has four layouts, in which each unit's variance is 1, 0.1 or 0 times the residual's:

    Subsampling   4 levels of A, 8 mice each, 4 samples from each mouse
    Split plot    6 blocks, 3 levels of A on whole plots, 4 of B on subplots
    Strip plot    4 blocks, 3 levels of A one way, 4 of B across
    Quasi-F       3 levels of A, crossed with random B (4) and C (5), twice over
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass

import constants
import count_layouts
import count_rates
import covariance_rates
import everyday
import numpy as np
import potency_rates
import response_rates
from scipy import special

import hasse
from hasse.data.layout import Layout
from hasse.fitting.choice import choose_model
from hasse.fitting.parallel import Workers
from hasse.fitting.result import Options, Result
from hasse.inference.margins import margin
from hasse.inference.means import interval_columns
from hasse.language.read import parse_spec
from hasse.planning.plans.sheet import as_dataset

BATCH = 250
# Each unit variance, over the residual variance.
SIZES = {"large": 1.0, "small": 0.1, "zero": 0.0}


@dataclass(frozen=True)
class Scenario:
    title: str
    design: str
    units: tuple[str, ...]  # the columns of each random term, a letter each
    terms: tuple[str, ...]
    lost: float = 0.0
    exact: bool = True
    other: tuple[str, Options] | None = None  # another way to fit, shown beside the default


MICE = "treatment A: 4\nunit M: 32\nunit S: 4 per M\nrandomize A on M"
SPLIT = (
    "treatment A: 3\ntreatment B: 4\nunit R: 6\nunit P: 3 per R\nunit S: 4 per P\nrandomize A on P\nrandomize B on S"
)
STRIP = (
    "treatment A: 3\ntreatment B: 4\nunit R: 4\nunit P: 3 per R\nunit Q: 4 per R\nrandomize A on P\nrandomize B on Q"
)
QUASI = "treatment A: 3\nrandom treatment B: 4\nrandom treatment C: 5\nunit U: 2 per A:B:C\nrandomize A, B, C on U"
UNBOUNDED = "--unbounded", Options(unbounded=True)
SUBTRACTING = "--quasi-f difference", Options(quasi_f="difference")
SCENARIOS = [
    Scenario("Subsampling", MICE, ("M",), ("A",)),
    Scenario("Split plot", SPLIT, ("R", "RP"), ("A", "B", "A:B")),
    Scenario("Strip plot", STRIP, ("R", "RP", "RQ"), ("A", "B", "A:B")),
    Scenario("Quasi-F", QUASI, ("B", "C", "AB", "AC", "BC", "ABC"), ("A",), 0, False, SUBTRACTING),
    Scenario("Subsampling, 15% lost", MICE, ("M",), ("A",), 0.15, False, UNBOUNDED),
    Scenario("Split plot, 15% lost", SPLIT, ("R", "RP"), ("A", "B", "A:B"), 0.15, False, UNBOUNDED),
]


def record(tally: Counter[tuple[str, str, str]], way: str, result: Result, terms: tuple[str, ...]) -> None:
    for term in terms:
        p = (result.row(term) or {}).get("p")
        tally[way, term, "none"] += p is None
        tally[way, term, "reject"] += p is not None and p < 0.05
        if ":" not in term and result.has_estimates:
            rows = margin(result.estimates.fixed, (term,)).rows
            limits = interval_columns(result.estimates.values(rows[:1] - rows[1:2]), 0.95)
            tally[way, term, "interval"] += bool(np.isfinite(limits["lower"][0]))
            tally[way, term, "cover"] += bool(limits["lower"][0] < 0 < limits["upper"][0])


def batch(index: int, size: str, start: int) -> Counter[tuple[str, str, str]]:
    scenario, rng = SCENARIOS[index], np.random.default_rng([index, list(SIZES).index(size), start])
    frame = hasse.parse(scenario.design).randomize(seed=1)
    treatments = [name for name in "AB" if name in scenario.terms]
    naive = "".join(f"treatment {name}\nrandomize {name} on Row\n" for name in treatments) + "unit Row"
    data, pooled = (as_dataset(parse_spec(text), frame) for text in (scenario.design, naive))
    ways = {"hasse": (data, Options()), "naive": (pooled, Options())}
    if scenario.other:
        ways["other"] = data, scenario.other[1]
    codes = [frame.groupby(list(columns)).ngroup().to_numpy() for columns in scenario.units]
    tally: Counter[tuple[str, str, str]] = Counter()
    models = {}
    for _ in range(BATCH):
        y = rng.standard_normal(len(frame))
        y += SIZES[size] ** 0.5 * sum(rng.standard_normal(len(frame))[unit] for unit in codes)
        present = rng.permutation(len(frame)) >= round(scenario.lost * len(frame))
        for way, (dataset, options) in ways.items():
            if scenario.lost or way not in models:
                models[way] = choose_model(Layout(dataset, present), options)[0]
            record(tally, way, models[way].fit(y[present]), scenario.terms)
    return tally


def quasi_f_by_theory(variance: float, runs: int = 400_000) -> tuple[float, float]:
    """Rejection rates from chi-square draws alone: A / (AB + AC - ABC), and (A + ABC) / (AB + AC)."""
    rng = np.random.default_rng(0)
    a, ab, ac, abc = (
        (1 + k * variance) * rng.chisquare(df, runs) / df for k, df in ((20, 2), (12, 6), (10, 8), (2, 24))
    )
    error, top, bottom = ab + ac - abc, a + abc, ab + ac
    subtracting = special.fdtrc(2, error**2 / (ab**2 / 6 + ac**2 / 8 + abc**2 / 24), a / np.abs(error))
    adding = special.fdtrc(top**2 / (a**2 / 2 + abc**2 / 24), bottom**2 / (ab**2 / 6 + ac**2 / 8), top / bottom)
    return float(np.mean((subtracting < 0.05) & (error > 0))), float(np.mean(adding < 0.05))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=10_000, help=f"a multiple of {BATCH}")
    parser.add_argument("--jobs", type=int, default=2)
    parts = {"classical": classical, "everyday": everyday.report, "covariance": covariance_rates.report}
    parts |= {"counts": count_rates.report, "count-layouts": count_layouts.report, "constants": constants.report}
    parts |= {"responses": response_rates.report, "potency": potency_rates.report}
    parser.add_argument("--part", choices=list(parts))
    args = parser.parse_args()
    held = [run(args.runs, args.jobs) for name, run in parts.items() if args.part in (None, name)]
    return int(not all(held))


def classical(wanted: int, jobs: int) -> bool:
    starts = range(0, wanted, BATCH)
    runs, failed = BATCH * len(starts), False
    print(
        "| Design | Unit variances | Term | Rejects | Covers | No test | Other fit rejects | Covers | Naive "
        "rejects | Covers |"
    )
    print("|---|---|---|--:|--:|--:|--:|--:|--:|--:|")
    for index, scenario in enumerate(SCENARIOS):
        for size in SIZES:
            tally: Counter[tuple[str, str, str]] = Counter()
            for outcome in Workers(jobs).run(batch, [(index, size, start) for start in starts]):
                if isinstance(outcome, Exception):
                    raise outcome
                tally += outcome
            for term in scenario.terms:
                cells = {}
                for way in ("hasse", "other", "naive"):
                    intervals = tally[way, term, "interval"]
                    cover = f"{100 * tally[way, term, 'cover'] / intervals:.1f}" if intervals else ""
                    reject = (
                        f"{100 * tally[way, term, 'reject'] / runs:.1f}" if way != "other" or scenario.other else ""
                    )
                    cells[way] = f"{reject} | {cover}"
                none = f"{100 * tally['hasse', term, 'none'] / runs:.1f}"
                print(
                    (
                        f"| {scenario.title} | {size} | {term} | {cells['hasse']} | {none} | {cells['other']} | "
                        f"{cells['naive']} |"
                    ),
                    flush=True,
                )
                gap = abs(tally["hasse", term, "reject"] / runs - 0.05)
                failed |= scenario.exact and gap > 3.5 * (0.05 * 0.95 / runs) ** 0.5
    for size, variance in SIZES.items():
        subtracting, adding = quasi_f_by_theory(variance)
        print(f"\nQuasi-F from chi-squares, {size} variances: {subtracting:.1%} subtracting, {adding:.1%} adding")
    return not failed


if __name__ == "__main__":
    sys.exit(main())
