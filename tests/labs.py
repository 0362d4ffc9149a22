"""Simulated data with the flaws that labs' data have."""

import numpy as np
import pandas as pd
from cases import crossing, effects

ONE_WAY = "treatment A; unit M; randomize A on M; response "
FACTORIAL = "treatment A; treatment B; unit M; randomize A, B on M; response "
COURSE = (
    "treatment A; intrinsic Day; unit Mouse in A; unit V in Mouse; randomize A on Mouse; observe Day on V; response "
)
ASSAY = "treatment A; treatment Dose; unit E; unit W in E; randomize A, Dose on W; response ec50(y over Dose)"


def groups(*values):
    return pd.DataFrame(
        {"A": np.repeat(list("abcd")[: len(values)], list(map(len, values))), "y": np.concatenate(values)}
    )


WIDE, NARROW = [1.5, 2.5, 9, 14], [-1.1, -0.6, -0.2, 0, 0.1, 0.4, 0.9, 1.2]
NOISY = groups([0, 0.3, -0.3, 0.1], [0.2, -0.2, 0.4, 0], [8, 9.2, 7, 8.4], [9.4, 10.9, 8.6, 9.9])
CAPPED = crossing(A=2, B=2, k=6).assign(y=lambda d: (75 + 18 * (d.A + d.B) + 5 * d.y).clip(0, 100).round(1))
CROWDED = crossing(A=2, B=2, k=5).assign(y=lambda d: (100 / (1 + np.exp(-2 * (d.A + d.B) - 0.4 * d.y))).round(1))
BOUNDS = CAPPED.assign(y=CAPPED.y.astype(object).replace(100, ">100"))
WELLS = crossing(E=4, A=2, Dose=9, k=2).assign(Dose=lambda d: np.array([0, *3.0 ** np.arange(8)])[d.Dose])
PARTIAL = WELLS.assign(y=20 * WELLS.A + (100 - 20 * WELLS.A) / (1 + WELLS.Dose / 40) + 4 * WELLS.y)


def tumours(effect=0.0):
    frame = effects(crossing(A=2, Mouse=7, Day=6), A_Mouse=2.5)
    return frame.assign(y=0.1 * frame.y + (3 - effect * frame.A) * (1 - np.exp(-frame.Day / 3)))
