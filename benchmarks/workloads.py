"""Data for the benchmarks, with the same model for each program. All but two sets are simulated."""

import io
import os
import subprocess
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
    many: str = ""  # the responses, if they are many


# A peer that fits many responses one by one is timed on this many, and its time is scaled up.
SAMPLE = 20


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


def crossed(
    subjects: int = 3000, varied: bool = False, cues: int = 2, between: bool = False, seed: int = 2
) -> pd.DataFrame:
    """If `varied`, the effect of the cue differs among subjects, and among items. If `between`, an item has one cue."""
    rng = np.random.default_rng(seed)
    item = np.concatenate([rng.choice(1000, 25, replace=False) for _ in range(subjects)])
    cue = item % cues if between else rng.integers(0, cues, len(item))
    codes = {"subject": np.arange(len(item)) // 25, "item": item, "cue": cue}
    frame = _table({"subject": 1, "item": 0.5, "cue": 0.05}, 0.0, **codes)
    for unit in ("subject", "item") if varied else ():
        frame["y"] += 0.3 * rng.standard_normal((codes[unit].max() + 1, cues))[codes[unit], codes["cue"]]
    return frame


def genes(count: int, lost: float = 0.0, scattered: float = 0.0, spread: float = 0.0) -> pd.DataFrame:
    """`lost` rows are gone from every response, and `scattered` values from each on its own."""
    rng, row = np.random.default_rng(3), np.arange(120)
    values = rng.standard_normal((120, count))
    if spread:
        values += spread * (rng.standard_normal((6, count))[row // 20] + rng.standard_normal((24, count))[row // 5])
    values[rng.random(values.shape) < scattered] = np.nan
    columns = pd.DataFrame(values.round(4), columns=[f"g{i}" for i in range(count)])
    table = pd.concat([split_plot(6, 0.0).drop(columns="y"), columns], axis=1)
    return table.drop(index=rng.choice(120, round(120 * lost), replace=False)).reset_index(drop=True)


def gene_counts(count: int) -> pd.DataFrame:
    table = genes(count, 0.1, spread=0.7)
    means = np.exp(3 + 0.3 * table.filter(regex="^g"))
    counts = pd.DataFrame(np.random.default_rng(8).poisson(means), columns=means.columns)
    return pd.concat([table.drop(columns=means.columns), counts], axis=1)


def evaluations() -> pd.DataFrame:
    """InstEval, from R's lme4: students' ratings of lecturers at ETH Zurich."""
    script = "write.csv(lme4::InstEval[c('s', 'd', 'service', 'y')], row.names = FALSE)"
    table = pd.read_csv(io.BytesIO(subprocess.run(["Rscript", "-e", script], check=True, capture_output=True).stdout))
    return table.assign(**{name: (name + table[name].astype(str)).astype("category") for name in ("s", "d", "service")})


def verbal_aggression(whole: bool = False, copies: int = 1) -> pd.DataFrame:
    """VerbAgg, from R's lme4: 316 people's answers to 24 questions (De Boeck and Wilson 2004)."""
    script = "write.csv(lme4::VerbAgg, row.names = FALSE)"
    table = pd.read_csv(io.BytesIO(subprocess.run(["Rscript", "-e", script], check=True, capture_output=True).stdout))
    table = pd.concat([table.assign(id=table["id"] + 1000 * k) for k in range(copies)], ignore_index=True)
    names = ["id", "btype", "situ", "mode", *(["item", "Gender"] if whole else [])]
    labels = {name: ("_" + table[name].astype(str)).astype("category") for name in names}
    return pd.DataFrame(labels | {"y": (table["r2"] == "Y") * 1} | ({"Anger": table["Anger"]} if whole else {}))


def maize() -> pd.DataFrame:
    """barrero.maize, from R's agridat (Barrero et al. 2013), in the CSV file that MAIZE_CSV names."""
    table = pd.read_csv(os.environ["MAIZE_CSV"], dtype={"gen": str}).dropna(subset="yield")
    labels = {name: ("_" + table[name].astype(str)).astype("category") for name in ("loc", "year", "env", "rep", "gen")}
    return pd.DataFrame(labels | {"y": table["yield"]})


def visits(subjects: int, times: int, lost: float, slopes: float = 0.0, jitter: float = 0.0) -> pd.DataFrame:
    """Serially correlated errors that grow over time; or, with `slopes`, a line for each subject."""
    rng, step = np.random.default_rng(4), np.arange(times)
    subject, visit = np.divmod(np.arange(subjects * times), times)
    frame = _table({"subject": 1, "visit": 0.3}, subject=subject, visit=visit, drug=subject % 2)
    frame["day"] = visit + jitter * rng.random(len(frame)).round(3)
    if slopes:
        frame["y"] += (slopes * rng.standard_normal(subjects)[subject] + 0.02 * (subject % 2)) * frame["day"]
    else:
        root = np.linalg.cholesky(0.7 ** np.abs(step[:, None] - step)) * (1 + step[:, None] / 3)
        frame["y"] += (rng.standard_normal((subjects, times)) @ root.T).ravel()
    return frame[rng.random(len(frame)) >= lost].reset_index(drop=True)


def counts(count: int) -> pd.DataFrame:
    frame = mice(count)
    return frame.assign(y=np.random.default_rng(7).poisson(np.exp(2 + 0.4 * (frame["y"] - 20))))


def scores(count: int) -> pd.DataFrame:
    frame = mice(count)
    hidden = 0.7 * (frame["y"] - 20) + np.random.default_rng(7).logistic(size=len(frame))
    return frame.assign(y=np.searchsorted([-1.5, 0, 1, 2.5], hidden))


def field_trial(rows: int = 50, columns: int = 40) -> pd.DataFrame:
    rng = np.random.default_rng(5)
    row, col = np.divmod(np.arange(rows * columns), columns)
    variety = np.concatenate([rng.permutation(500) for _ in range(rows * columns // 500)])
    down, across = (
        np.linalg.cholesky(r ** np.abs(np.arange(n)[:, None] - np.arange(n))) for r, n in ((0.7, rows), (0.4, columns))
    )
    y = (down @ rng.standard_normal((rows, columns)) @ across.T).ravel() + rng.standard_normal(500)[variety]
    return pd.DataFrame({"variety": pd.Categorical(variety), "row": row, "col": col, "y": y.round(4)})


def many_sites(count: int = 107) -> pd.DataFrame:
    """Sites with 4 blocks of 33 varieties each. Varieties come and go, and each site has its own error."""
    rng = np.random.default_rng(6)
    site, rest = np.divmod(np.arange(count * 4 * 33), 4 * 33)
    entries = np.array([rng.choice(np.r_[0:12, 12 + 7 * s : 112 + 7 * s], 33, replace=False) for s in range(count)])
    variety = np.unique(entries[site, rest % 33], return_inverse=True)[1]
    frame = _table({"site": 2, "variety": 0.7, "block": 0.3}, site=site, variety=variety, block=4 * site + rest // 33)
    cell = 0.5 * rng.standard_normal((count, 33))[site, rest % 33]
    return frame.assign(
        y=frame["y"] + cell + rng.standard_normal(len(site)) * np.exp(0.5 * rng.standard_normal(count))[site]
    )


VISITS = "treatment drug\nunit subject\nunit reading in subject\nrandomize drug on subject\nresponse y\n"
UNSTRUCTURED = VISITS + "intrinsic visit\nobserve visit on reading\ncorrelation unstructured over visit"
SLOPES = VISITS + "covariate day\nmodel drug*day + subject:day"
FIELD = "treatment variety\nunit plot\nrandomize variety on plot\ncorrelation ar1 over row, col\nresponse y"
SITES = (
    "random treatment variety\nfixed unit site\nunit block in site\nunit plot in block\nrandomize variety on plot\n"
    "model variety*site\nvariance by site\nresponse y"
)
MICE = "treatment drug\nunit mouse\nunit sample in mouse\nrandomize drug on mouse\nresponse y"
COUNTS = MICE.replace("response y", "response count(y)")
SPLIT = (
    "treatment a\ntreatment b\nunit block\nunit plot in block\nunit subplot in plot\n"
    "randomize a on plot\nrandomize b on subplot\nresponse y"
)
NATURAL = "treatment cue\nunit subject\nunit item\nrandomize cue on subject:item\nresponse y"
BETWEEN = NATURAL.replace("on subject:item", "on item")
CROSSED = NATURAL + "\nmodel - cue:subject - cue:item"
ANSWERS = (
    "treatment btype\ntreatment situ\ntreatment mode\nunit id\nunit answer in id\n"
    "randomize btype, situ, mode on answer\nresponse proportion(y)"
)
ITEMS = (
    "treatment btype\ntreatment situ\ntreatment mode\nintrinsic Gender\nunit id\nunit item\ncovariate Anger\n"
    "randomize btype, situ, mode on item\nobserve Gender on id\nresponse proportion(y)"
)
RATINGS = "treatment service\nunit s\nunit d\nrandomize service on s:d\nresponse y\nmodel - service:s - service:d"
MAIZE = (
    "intrinsic loc\nintrinsic year\nrandom treatment gen\nunit env in loc:year\nunit rep in env\nunit plot in rep\n"
    "observe loc, year on env\nrandomize gen on plot\nmodel loc*year*gen\nresponse y"
)
_MAIZE = "y ~ env + (1 | gen) + (1 | gen:loc) + (1 | gen:year) + (1 | gen:env) + (1 | env:rep)"
_MICE, _SPLIT = "y ~ drug + (1 | mouse)", "y ~ a * b + (1 | block) + (1 | plot)"
_CROSSED = "y ~ cue + (1 | subject) + (1 | item)"
_NATURAL = _CROSSED + " + (1 | cue:subject) + (1 | cue:item)"
_WITHIN = ["btype", "situ", "mode", "btype:situ", "btype:mode", "situ:mode", "btype:situ:mode"]
_ANSWERS = "y ~ btype * situ * mode + (1 | id) + " + " + ".join(f"(1 | {term}:id)" for term in _WITHIN)
_ITEMS = "y ~ Anger + Gender + btype + situ + mode + " + " + ".join(
    f"(1 | {term})" for term in ("id", "btype:id", "situ:id", "mode:id", "item", "Gender:item")
)
# nlme has no AR1 x AR1. An exponential in city-block distance is the same, given the true ratio of the axes.
_FIELD = "y ~ variety"
_SITES = "y ~ site + (1 | variety) + (1 | variety:site) + (1 | block)"
_SLOPES = "y ~ drug * day + (day | subject)"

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
    "natural": Workload(
        "Crossed, with cue:subject and cue:item", NATURAL, lambda: crossed(varied=True), "cue", {"lmerTest": _NATURAL}
    ),
    "natural-flat": Workload("The same, where the cue's effect does not vary", NATURAL, crossed, "cue"),
    "natural-three": Workload("The same, with three cues", NATURAL, lambda: crossed(varied=True, cues=3), "cue"),
    "natural-between": Workload(
        "The same, with one of three cues for each item", BETWEEN, lambda: crossed(3000, True, 3, True), "cue"
    ),
    "natural-750k": Workload("Two cues, with 30,000 subjects", NATURAL, lambda: crossed(30_000, True), "cue"),
    "answers": Workload(
        "VerbAgg: 7,584 yes/no answers, three factors within subjects", ANSWERS, verbal_aggression, "btype",
        {"glmer binomial": _ANSWERS},
    ),
    "items": Workload("The same, with items, sex and a covariate", ITEMS, lambda: verbal_aggression(True), "btype"),
    "items-additive": Workload(
        "The same, with no fixed interactions", ITEMS + "\nmodel Gender + btype + situ + mode",
        lambda: verbal_aggression(True), "btype", {"glmer binomial": _ITEMS},
    ),
    "items-additive-76k": Workload(
        "The same, with ten copies of each person", ITEMS + "\nmodel Gender + btype + situ + mode",
        lambda: verbal_aggression(True, 10), "btype",
    ),
    "answers-76k": Workload(
        "VerbAgg's three factors, with ten copies of everyone", ANSWERS, lambda: verbal_aggression(copies=10), "btype"
    ),
    "ratings": Workload(
        "InstEval: 2,972 students, 1,128 lecturers, 73,421 rows", RATINGS, evaluations, "service",
        {"lmerTest": "y ~ service + (1 | s) + (1 | d)"},
    ),
    "maize": Workload("Maize trials: 14,247 plots, five random terms", MAIZE, maize, "", {"lmer": _MAIZE}),
    "many": Workload(
        "20,000 responses on a split plot of 120 rows", SPLIT, lambda: genes(20_000), "a",
        {"aov": "Y ~ a * b + Error(block/a)"}, "g*",
    ),
    "many-lost": Workload(
        "3,000 responses, 10% of the rows lost", SPLIT, lambda: genes(3000, 0.1, spread=0.7), "a:b",
        {"lmerTest Kenward-Roger": _SPLIT}, "g*",
    ),
    "many-scattered": Workload(
        "3,000 responses, each with its own 10% lost", SPLIT, lambda: genes(3000, 0, 0.1, 0.7), "a:b",
        {"lmerTest Kenward-Roger": _SPLIT}, "g*",
    ),
    "many-counts": Workload(
        "3,000 counts, 10% of the rows lost", SPLIT, lambda: gene_counts(3000), "a:b", many="count(g*)"
    ),
    "unstructured": Workload(
        "Unstructured: 400 subjects x 6 visits, 10% lost", UNSTRUCTURED, lambda: visits(400, 6, 0.1), "drug:visit",
        {"gls": "y ~ drug * visit"},
    ),
    "slopes": Workload(
        "Random slopes: 3,000 subjects x 10 visits", SLOPES, lambda: visits(3000, 10, 0, 0.3), "drug:day",
        {"lmerTest": _SLOPES},
    ),
    "slopes-irregular": Workload(
        "The same, each on its own days, 10% lost", SLOPES, lambda: visits(3000, 10, 0.1, 0.3, 0.8), "drug:day",
        {"lmerTest": _SLOPES},
    ),
    "counts": Workload("Counts: 2,000 mice x 10", COUNTS, lambda: counts(2000), "drug", {"glmer": _MICE}),
    "scores": Workload(
        "Scores: 2,000 mice x 10", MICE.replace("response y", "response ordinal(y)"), lambda: scores(2000), "drug",
        {"clmm": "ordered(y) ~ drug + (1 | mouse)"},
    ),
    "many-200k": Workload("200,000 responses, balanced", SPLIT, lambda: genes(200_000), "a", many="g*"),
    "many-lost-30k": Workload(
        "30,000 responses, 10% of the rows lost", SPLIT, lambda: genes(30_000, 0.1, spread=0.7), "a", many="g*"
    ),
    "many-scattered-30k": Workload(
        "30,000 responses, each with its own 10% lost", SPLIT, lambda: genes(30_000, 0, 0.1, 0.7), "a", many="g*"
    ),
    "crossed-6k": Workload("Crossed: 240 subjects, 6,000 rows", CROSSED, lambda: crossed(240), "cue"),
    "crossed-750k": Workload("Crossed: 30,000 subjects, 750,000 rows", CROSSED, lambda: crossed(30_000), "cue"),
    "counts-200k": Workload("Counts: 20,000 mice x 10", COUNTS, lambda: counts(20_000), "drug"),
    "unstructured-4k": Workload(
        "Unstructured: 4,000 subjects", UNSTRUCTURED, lambda: visits(4000, 6, 0.1), "drug:visit"
    ),
    "unstructured-40k": Workload(
        "Unstructured: 40,000 subjects", UNSTRUCTURED, lambda: visits(40_000, 6, 0.1), "drug:visit"
    ),
    "slopes-30k": Workload("Random slopes: 30,000 subjects", SLOPES, lambda: visits(30_000, 10, 0, 0.3), "drug:day"),
    "field": Workload("AR1 x AR1: 2,000 plots, 500 varieties", FIELD, field_trial, "variety", {"gls field": _FIELD}),
    "field-20k": Workload("AR1 x AR1: 20,000 plots", FIELD, lambda: field_trial(200, 100), "variety"),
    "sites": Workload("A variance for each of 107 sites: 14,124 plots", SITES, many_sites, "site", {"glmmTMB": _SITES}),
    "sites-11": Workload("A variance for each of 11 sites", SITES, lambda: many_sites(11), "site"),
    "sites-30": Workload("A variance for each of 30 sites", SITES, lambda: many_sites(30), "site"),
    "sites-300": Workload("A variance for each of 300 sites", SITES, lambda: many_sites(300), "site"),
    "balanced-200k": Workload("Balanced: 200,000 rows", MICE, lambda: mice(20_000), "drug"),
    "balanced-1m": Workload("Balanced: a million rows", MICE, lambda: mice(100_000), "drug"),
    "balanced-10m": Workload("Balanced: ten million rows", MICE, lambda: mice(1_000_000), "drug"),
    "split-balanced-1m": Workload("Balanced split plot: a million rows", SPLIT, lambda: split_plot(50_000, 0.0), "a:b"),
    "split-36k": Workload("Split plot: 2,000 blocks, 10% lost", SPLIT, lambda: split_plot(2000, 0.1), "a:b"),
    "nested-100k": Workload("Unbalanced nested: 100,000 rows", MICE, lambda: mice(11_111, 0.1), "drug"),
    "nested-1m": Workload("Unbalanced nested: a million rows", MICE, lambda: mice(111_111, 0.1), "drug"),
    "split-1m": Workload("Unbalanced split plot: a million rows", SPLIT, lambda: split_plot(55_556, 0.1), "a:b"),
}  # fmt: skip
