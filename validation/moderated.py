"""False discovery rate and power of moderated tests in a split plot, beside the plain tests. Prints Markdown.

Three blocks have two plots of two subplots. A tenth of 1,000 responses change with each factor, by three of their own
standard deviations. The variances are log-normal, which is not the distribution that moderation assumes.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import hasse

DESIGN = hasse.parse(
    "treatment A\ntreatment B\nunit Block\nunit Plot in Block\nunit Subplot in Plot\n"
    "randomize A on Plot\nrandomize B on Subplot"
)
BLOCK, A, B = np.indices((3, 2, 2)).reshape(3, -1)
COUNT, RATE = 1000, 0.05
CASES = {
    "Normal errors": {},
    "Errors from t on 4 df": {"tails": 4},
    "One response in 20 five times as variable": {"wild": 0.05},
    "5% of the values lost": {"lost": 0.05},
}


def discoveries(rng: np.random.Generator, tails: int = 0, wild: float = 0, lost: float = 0) -> list[list[float]]:
    """For A and then B, moderated and then plain: the share of discoveries that are false, and the power."""
    sd = rng.lognormal(0, 0.4, (2, COUNT)) * np.where(rng.random(COUNT) < wild, 5, 1)
    draws = rng.standard_t(tails, (18, COUNT)) / np.sqrt(2) if tails else rng.standard_normal((18, COUNT))
    real = rng.random((2, COUNT)) < 0.1
    y = rng.standard_normal((3, COUNT))[BLOCK] + sd[0] * draws[2 * BLOCK + A] + sd[1] * draws[6:]
    y += 3 * (np.outer(A, real[0] * np.hypot(*sd)) + np.outer(B, real[1] * sd[1]))
    y[rng.random(y.shape) < lost] = np.nan
    frame = pd.DataFrame({"Block": BLOCK, "A": A, "B": B}).join(pd.DataFrame(y).add_prefix("g"))
    tables, found = [DESIGN.fit_many(frame, "g*", moderate=moderate) for moderate in (True, False)], []
    for term, changed in zip("AB", real, strict=True):
        for table in tables:
            q = table[table["term"] == term].set_index("response")["q"].reindex(frame.columns[3:])
            called = (q < RATE).to_numpy()
            found.append([np.sum(called & ~changed) / max(called.sum(), 1), called[changed].mean()])
    return found


def main(runs: int = 40) -> int:
    warnings.simplefilter("ignore")
    print(
        "| Data | Term | False, moderated | False, plain | Found, moderated | Found, plain |\n|---|---|--:|--:|--:|--:|"
    )
    worst = 0.0
    for title, case in CASES.items():
        rng = np.random.default_rng(1)
        means = np.mean([discoveries(rng, **case) for _ in range(runs // 4 if "lost" in case else runs)], axis=0)
        for term, own in zip(("Plots", "Subplots"), means.reshape(2, 2, 2), strict=True):
            print(f"| {title} | {term} | {' | '.join(f'{share:.1%}' for share in own.T.ravel())} |", flush=True)
            worst = max(worst, own[0, 0])
    return int(worst > 2 * RATE)


if __name__ == "__main__":
    sys.exit(main())
