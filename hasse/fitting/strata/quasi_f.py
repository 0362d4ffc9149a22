"""F-tests whose denominators add and subtract mean squares (Satterthwaite 1946; Cochran 1951).

Arrays of results are lines by responses. `weights` is lines by lines: what each mean square adds to each denominator.
"""

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.f_tail import f_tail
from hasse.tolerances import ROUNDING


def combined(weights: Floats, ms: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Return each weighted sum of mean squares, or NaN if it is not above zero; and its df by Satterthwaite's rule."""
    total, single = weights @ ms, np.count_nonzero(weights, axis=1)[:, None] == 1
    with np.errstate(all="ignore"):
        total = np.where(total > ROUNDING * (np.abs(weights) @ ms), total, np.nan)
        return total, np.where(single, weights @ df, total**2 / (weights**2 @ (ms**2 / df)))


def collapsed(weights: Floats, ms: Floats, df: Floats) -> Bools:
    """Mark where subtracting leaves a denominator that is not above zero, or has fewer df than any of its parts."""
    least = np.min(np.where(weights != 0, df.T, np.inf), axis=1, keepdims=True, initial=np.inf)
    return (weights < 0).any(axis=1, keepdims=True) & ~(combined(weights, ms, df)[1] >= least)


def f_tests(weights: Floats, ms: Floats, df: Floats, summed: Bools) -> dict[str, Floats]:
    """Return the columns of the F-tests.

    Where `summed`, the mean squares that would be subtracted are added to the numerator instead.
    """
    top, top_df, (error, den_df) = ms, df, combined(weights, ms, df)
    if summed.any():
        moved = np.maximum(-weights, 0)
        sums = *combined(np.eye(len(weights)) + moved, ms, df), *combined(weights + moved, ms, df)
        top, top_df, error, den_df = (
            np.where(summed, *pair) for pair in zip(sums, (top, df, error, den_df), strict=True)
        )
    f = top / error
    return {"den_df": den_df, "f": f, "p": f_tail(top_df, den_df, f), "num_df": np.broadcast_to(top_df, f.shape)}
