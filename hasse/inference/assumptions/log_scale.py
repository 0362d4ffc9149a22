"""A positive response whose errors grow with its size, as band intensities do. Left as it is, it hides effects."""

from dataclasses import replace

import numpy as np

from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions.doubt import Fitted

# Over a narrower range than this, logs are nearly a straight line.
_LEAST_RANGE = 3.0
_MOST_ROWS, _FEWEST_DF, _DOUBTED = 20_000, 4, 0.05
NEAR_LOG = 0.5  # a Box-Cox power


def on_log_scale(fitted: Fitted) -> Analysis | None:
    """Return the analysis of the logs, or None if they are no better.

    They are better if Box and Cox's (1964) likelihood rejects the plain scale and peaks near them.
    """
    analysis, layout = fitted.analysis, fitted.whole
    response, y, finest = analysis.response, analysis.result.given, layout.terms.finest
    if response.transform or response.size or not response.as_it_stands or layout.terms.structures:
        return None
    if layout.n > _MOST_ROWS or not 0 < _LEAST_RANGE * y.min() < y.max():
        return None
    projection, units, logs = layout.projection_above(finest), layout.part(finest), np.log(y)
    # The likelihood of the two scales alone settles most cases, and spares a slow import.
    plain, logged = (np.sum(projection.residuals(units.means(x)) ** 2) for x in (y / np.exp(logs.mean()), logs))
    if projection.df < _FEWEST_DF or logged >= plain:
        return None
    from hasse.inference.scale import box_cox

    best = box_cox(projection, units, y, 1.0)
    if best is None or (best["p"] or 0.0) >= _DOUBTED or abs(best["power"]) >= NEAR_LOG:
        return None
    result = fitted.refit(layout, logs)
    return replace(analysis, result=result) if result else None
