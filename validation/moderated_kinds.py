"""Moderated tests on the kinds of data that break limma's assumptions, beside Welch's test. Prints Markdown.

    python validation/moderated_kinds.py [RUNS [RESPONSES [WORD ...]]]

The words choose cases by their titles. Warnings excuse nothing here.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import hasse

Draw = Callable[[np.random.Generator, np.ndarray, np.ndarray], np.ndarray]
RATE = 0.05
ONE_WAY = "treatment A\nunit M\nrandomize A on M"
DESIGNS = {
    "groups": ONE_WAY,
    "factorial": "treatment A\ntreatment B\nunit M\nrandomize A on M\nrandomize B on M",
    "blocks": "treatment A\nunit K\nunit M in K\nrandomize A on M",
    "subsamples": "treatment A\nunit M in A\nunit S in M\nrandomize A on M",
}


def normal(rng, group, changed, sd=1.0, lost=0.0, tails=0):
    """The second group changes by 4 of a response's SDs, up or down. `sd` is the first group's, over the others'."""
    shape = len(group), len(changed)
    errors = rng.standard_t(tails, shape) if tails else rng.standard_normal(shape)
    shifts = np.outer(group == 1, changed * rng.choice([-4, 4], shape[1]))
    y = (errors * np.where(group == 0, sd, 1)[:, None] + shifts) * rng.lognormal(-1, 0.4, shape[1])
    return np.where(rng.random(shape) < lost, np.nan, y + rng.normal(22, 2, shape[1]))


def folds(rng, group, changed, logs=True):
    y = normal(rng, group, changed)
    y -= np.tile(y[group == 0], (group.max() + 1, 1))
    return y if logs else 2**y


def floored(rng, group, changed, floor):
    y = normal(rng, group, changed).round(3)
    seen = np.where(y + rng.logistic(0, 0.8, y.shape) > 19.5, y, np.nan)
    fill = {"table": 16, "sample": np.nanmin(seen, axis=1)[:, None], "half": np.nanmin(seen, axis=0) - 1}[floor]
    return np.where(np.isnan(seen), fill, seen)


def reads(rng, group, changed, per_million=False):
    """Negative binomial, with libraries of unequal depth if `per_million`. Changes are fourfold."""
    depth = rng.lognormal(0, 0.25 * per_million, len(group))[:, None]
    mean = depth * rng.lognormal(3.2, 2, len(changed))
    mean *= 4.0 ** np.outer(group == 1, changed * rng.choice([-1, 1], len(changed)))
    size = rng.lognormal(3, 0.5, len(changed))
    counts = rng.negative_binomial(size, size / (size + mean))
    return np.log2((counts + 0.5) / (10 * depth)) if per_million else np.log2(counts + 1)


CASES: dict[str, tuple[str, list[int], Draw]] = {
    "Sound, 4 and 4": ("groups", [4, 4], normal),
    "Sound, 3, 5 and 8, tails of t on 5 df": ("groups", [3, 5, 8], partial(normal, tails=5)),
    "SD doubled, 3 against 8": ("groups", [3, 8], partial(normal, sd=2)),
    "SD × 1.2, 3 against 8": ("groups", [3, 8], partial(normal, sd=1.2)),
    "SD halved, 3 against 8": ("groups", [3, 8], partial(normal, sd=0.5)),
    "SD doubled, 3, 6 and 6, a tenth lost": ("groups", [3, 6, 6], partial(normal, sd=2, lost=0.1)),
    "SD doubled, 2 × 2": ("factorial", [3, 5, 4, 6], partial(normal, sd=2)),
    "SD tripled, 3 groups in 4 blocks": ("blocks", [4, 4, 4], partial(normal, sd=3)),
    "SD doubled, 3 against 6, subsamples": ("subsamples", [3, 6], partial(normal, sd=2)),
    "Fold changes, logs, 3 and 3": ("groups", [3, 3], folds),
    "Fold changes, ratios, 4 and 4": ("groups", [4, 4], partial(folds, logs=False)),
    "Fold changes, logs, 3 groups of 3": ("groups", [3, 3, 3], folds),
    "Floor of the table, 3 and 3": ("groups", [3, 3], partial(floored, floor="table")),
    "Floor of each sample, 3 against 6": ("groups", [3, 6], partial(floored, floor="sample")),
    "Floor at half the least, 4 pairs": ("blocks", [4, 4], partial(floored, floor="half")),
    "Logs of reads, 3 and 3": ("groups", [3, 3], reads),
    "Logs of reads, 3 against 8": ("groups", [3, 8], reads),
    "Logs per million, 4 and 4": ("groups", [4, 4], partial(reads, per_million=True)),
}


def experiment(rng, kind, sizes, draw, changed):
    """The table, and Welch's p for the first two groups."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    y, place = draw(rng, group, changed), np.concatenate([np.arange(size) for size in sizes])
    means = [(np.nanmean(x, 0), np.nanstd(x, 0, ddof=1), np.isfinite(x).sum(0)) for x in (y[group == 0], y[group == 1])]
    welch = stats.ttest_ind_from_stats(*means[0], *means[1], equal_var=False).pvalue
    labels = pd.DataFrame({"A": group, "K": place} if kind == "blocks" else {"A": group})
    if kind == "factorial":
        labels = pd.DataFrame({"A": group % 2, "B": group // 2})
    if kind == "subsamples":
        labels = pd.DataFrame({"A": group, "M": place}).loc[np.repeat(np.arange(len(y)), 2)].reset_index(drop=True)
        y = np.repeat(y, 2, axis=0) + rng.normal(0, 0.1, (2 * len(y), len(changed)))
    return labels.join(pd.DataFrame(y).add_prefix("g")), stats.false_discovery_control(np.nan_to_num(welch, nan=1))


def measure(rng, kind, sizes, draw, count):
    design = hasse.parse(DESIGNS[kind])

    def called(frame):
        table = design.fit_many(frame, "g*", moderate=True)
        q = table[table["term"] == "A"].set_index("response")["q"].reindex(frame.columns[-count:])
        return (q < RATE).to_numpy(), {note.code for note in table.attrs["notes"]}

    null, _ = experiment(rng, kind, sizes, draw, np.zeros(count, dtype=bool))
    changed = np.arange(count) < count // 10
    frame, welch = experiment(rng, kind, sizes, draw, changed)
    (false, codes), (found, _) = called(null), called(frame)
    return [
        bool(codes & {"at-floor", "group-weights", "variance-trend"}),
        false.any(),
        np.sum(found & ~changed) / max(found.sum(), 1),
        found[changed].mean(),
        np.mean(welch[changed] < RATE),
    ]


def main(runs: str = "200", count: str = "200", *words: str) -> None:
    warnings.simplefilter("ignore")
    print("| Data | Corrected | Any | False | Found | Found, Welch |")
    print("|---" + "|--:" * 5 + "|")
    for title, case in CASES.items():
        if not words or any(word in title for word in words):
            rng = np.random.default_rng(1)
            shares = np.mean([measure(rng, *case, int(count)) for _ in range(int(runs))], axis=0)
            print(f"| {title} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
