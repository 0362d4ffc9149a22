"""The power of two one-sided tests, integrated over the estimate of the standard error."""

import numpy as np
from scipy import special

from hasse.inference.distributions import t_quantile

_NODES = 2000


def equivalence_power(margins: tuple[float, float], difference: float, se: float, df: float, alpha: float) -> float:
    """Return the chance that the estimate lies within the margins by more than t of its estimated standard errors."""
    scales = np.sqrt(special.chdtri(df, (np.arange(_NODES) + 0.5) / _NODES) / df) if df < 1e7 else np.ones(1)
    reach = float(t_quantile(alpha, np.array(df))) * scales
    low, high = ((margin - difference) / se for margin in margins)
    return float(np.mean(np.maximum(special.ndtr(high - reach) - special.ndtr(low + reach), 0)))
