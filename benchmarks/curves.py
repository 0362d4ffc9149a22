"""Time 10,000 logistic curves in hasse, and in a loop over scipy's curve_fit. Exits with 1 if their answers differ."""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy import optimize

import hasse

DRUGS, DAYS, DOSES = 2500, 4, np.array([0, *3.0 ** np.arange(8)])
DESIGN = (
    "treatment Drug; treatment Dose; unit Day; unit Well in Day; randomize Drug, Dose on Well; response ec50(y over "
    "Dose)"
)


def curve(dose: np.ndarray, m: float, top: float, bottom: float, slope: float) -> np.ndarray:
    return bottom + (top - bottom) / (1 + (dose / np.exp(m)) ** abs(slope))


def main() -> int:
    warnings.simplefilter("ignore")
    rng, count = np.random.default_rng(1), DRUGS * DAYS
    doses = np.repeat(DOSES, 2)
    y = curve(doses, rng.uniform(2.5, 5, (count, 1)), 100, 5, rng.uniform(0.8, 1.8, (count, 1)))
    y += rng.normal(0, 4, y.shape)
    series = np.repeat(np.arange(count), len(doses))
    table = pd.DataFrame({"Drug": series // DAYS, "Day": series % DAYS, "Dose": np.tile(doses, count), "y": y.ravel()})
    design, times = hasse.parse(DESIGN.replace("; ", "\n")), []
    for _ in range(4):
        start = time.perf_counter()
        ours = design.curves(table)["value"].to_numpy()
        times.append(time.perf_counter() - start)
    start = time.perf_counter()
    theirs = np.exp([optimize.curve_fit(curve, doses, own, [3.5, own.max(), own.min(), 1])[0][0] for own in y])
    loop, seconds, gaps = time.perf_counter() - start, np.median(times[1:]), np.abs(ours / theirs - 1)
    print(f"hasse {seconds:.2f} s, curve_fit {loop:.1f} s: {loop / seconds:.1f} times as fast")
    print(f"EC50s differ by a median of {np.median(gaps):.0e}; {np.sum(~(gaps < 1e-3))} of {count:,} by over 0.1%")
    return int(np.mean(gaps < 1e-3) < 0.999)


if __name__ == "__main__":
    sys.exit(main())
