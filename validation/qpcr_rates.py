"""Measure the level and power of the test of a gene near its limit of detection, and of the check of references.

    python validation/qpcr_rates.py [RUNS]

Each well gets a Poisson number of copies, and one with none is undetermined. The simple tests are t-tests of the
samples' ΔCt, with those wells left out or taken as 40. A run that gives no test counts as no rejection.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import hasse

DESIGN = hasse.parse(
    "treatment Drug\nunit Mouse\nunit Well in Mouse\nrandomize Drug on Mouse\nresponse expression(Il6 from Gapdh, Actb)"
)
MICE, WELLS = 8, 3
MOUSE = np.repeat(np.arange(MICE), WELLS)
DRUG = MOUSE // (MICE // 2)
# The usual copies in a control's well, the share of wells that fail by chance, and the drug's effect in cycles.
SCENARIOS = {
    "Wells fail at random": (1000, 0.05, 0),
    "Few copies": (1.4, 0, 0),
    "Fewer copies": (0.7, 0, 0),
    "Few copies, 2.5 cycles": (0.7, 0, 2.5),
}


def draw(copies, failing, effect, rng, shift=0):
    """Return a run, in which the drug lowers the Ct of one reference by `shift` cycles."""
    loading = rng.normal(0, 0.3, MICE)[MOUSE]

    def ct(usual, sd):
        found = rng.poisson(usual * 2 ** (loading + rng.normal(0, sd, MICE)[MOUSE]))
        return 37 - np.log2(np.where(found > 0, found, np.nan)) + rng.normal(0, 0.15, len(MOUSE))

    gene = np.where(rng.random(len(MOUSE)) < failing, np.nan, ct(copies * 2.0 ** (effect * DRUG), 0.7))
    references = {"Gapdh": ct(5e5 * 2.0 ** (shift * DRUG), 0.2), "Actb": ct(2e5, 0.2)}
    return pd.DataFrame({"Drug": DRUG, "Mouse": MOUSE, "Il6": gene, **references})


def simple_p(run):
    means = run.groupby(["Drug", "Mouse"]).mean()
    delta = (means.Il6 - (means.Gapdh + means.Actb) / 2).dropna()
    return stats.ttest_ind(*(delta[delta.index.get_level_values("Drug") == drug] for drug in (0, 1))).pvalue


def hasses_p(run):
    try:
        return float(DESIGN.fit(run.astype({"Il6": object}).fillna("Undetermined")).anova["p"].iloc[0])
    except hasse.HasseError:
        return np.nan


def main(runs):
    print("Case | Wells undetermined | hasse rejects | Those wells left out | Those wells as 40")
    for name, scenario in SCENARIOS.items():
        rng = np.random.default_rng(1)
        drawn = [draw(*scenario, rng) for _ in range(runs)]
        rejects = np.array([[hasses_p(run), simple_p(run), simple_p(run.fillna(40))] for run in drawn]) < 0.05
        shares = np.mean([run.Il6.isna().mean() for run in drawn]), *rejects.mean(axis=0)
        print(name, *(f"{100 * share:.1f}" for share in shares), sep=" | ")
    for shift in (0, 1):
        rng = np.random.default_rng(2)
        notes = (DESIGN.fit(draw(1000, 0, 0, rng, shift)).notes for _ in range(runs))
        warned = np.mean([any(note.code == "reference-moves" for note in each) for each in notes])
        print(f"A reference moves by {shift} cycles: warned in {100 * warned:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
