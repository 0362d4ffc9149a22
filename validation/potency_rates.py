"""How often the 95% interval of a ratio of EC50s covers the truth, beside that of one curve through every well.

Each experiment has its own potency for each drug, and its own top. The errors grow with the response and have heavy
tails, and one row has a curve that is not symmetric.
"""

import itertools
import warnings

import numpy as np
import pandas as pd
from scipy import optimize, stats

import hasse
from hasse.fitting.parallel import Workers

DESIGN = (
    "treatment Drug; treatment Dose; unit Day; unit Well in Day; randomize Drug, Dose on Well; response ec50(y over "
    "Dose)"
)
RATIO, DOSES = 3.0, np.array([0, *3.0 ** np.arange(8)])
# The title, the experiments, the SD of a drug's log EC50 among them, the asymmetry, and any `curve` line.
TRIALS = [
    ("3 experiments that agree", 3, 0.0, 1.0, ""),
    ("3 experiments; EC50s vary by 30%", 3, 0.3, 1.0, ""),
    ("The same, with a shared top and slope", 3, 0.3, 1.0, "; curve top shared, slope shared"),
    ("The same, with a lopsided curve", 3, 0.3, 0.4, ""),
    ("6 experiments; EC50s vary by 30%", 6, 0.3, 1.0, ""),
]


def draw(days: int, sd: float, asymmetry: float, rng: np.random.Generator) -> pd.DataFrame:
    frame = pd.DataFrame(itertools.product(range(days), (0, 1), DOSES, range(3)), columns=["Day", "Drug", "Dose", "k"])
    day, drug = frame["Day"].to_numpy(), frame["Drug"].to_numpy()
    midpoints = (
        20 * RATIO ** (1 - drug) * np.exp(rng.normal(0, 0.3, days)[day] + rng.normal(0, sd, (days, 2))[day, drug])
    )
    mean = 5 + rng.normal(95, 5, days)[day] / (1 + (frame["Dose"] / midpoints) ** 1.2) ** asymmetry
    return frame.drop(columns="k").assign(y=mean + (2 + 0.04 * mean) * rng.standard_t(6, len(frame)))


def pooled_limits(frame: pd.DataFrame) -> np.ndarray:
    """Of the log ratio, from one curve for each drug, with every well as a replicate."""

    def curve(dose: np.ndarray, m: float, top: float, bottom: float, slope: float) -> np.ndarray:
        return bottom + (top - bottom) / (1 + (dose / np.exp(m)) ** abs(slope))

    fits = [optimize.curve_fit(curve, own["Dose"], own["y"], [3.5, 100, 5, 1]) for _, own in frame.groupby("Drug")]
    half = stats.t.ppf(0.975, len(frame) - 8) * np.sqrt(sum(covariance[0, 0] for _, covariance in fits))
    return fits[0][0][0] - fits[1][0][0] + np.array([-half, half])


def rates(index: int, runs: int) -> np.ndarray:
    _, days, sd, asymmetry, line = TRIALS[index]
    warnings.simplefilter("ignore")
    design, rng, found = hasse.parse((DESIGN + line).replace("; ", "\n")), np.random.default_rng(index), []
    for frame in (draw(days, sd, asymmetry, rng) for _ in range(runs)):
        ours = design.fit(frame).compare("Drug")[["lower", "upper"]].to_numpy()[0]
        found.append([*(low < np.log(RATIO) < high for low, high in (ours, pooled_limits(frame))), ours[0] > 0])
    return np.mean(found, axis=0)


def report(runs: int, jobs: int) -> bool:
    held = True
    print("| Experiment | Covers | The pooled curve's covers | Power |\n|---|--:|--:|--:|")
    for trial, found in zip(TRIALS, Workers(jobs).run(rates, [(i, runs) for i in range(len(TRIALS))]), strict=True):
        if isinstance(found, Exception):
            raise found
        print(f"| {trial[0]} | {' | '.join(f'{100 * rate:.1f}' for rate in found)} |")
        held &= bool(abs(found[0] - 0.95) < 0.01 + 3 * (0.05 * 0.95 / runs) ** 0.5)
    return held
