"""Equivalence by two one-sided tests (Schuirmann 1987)."""

import math
from collections.abc import Sequence

import numpy as np

from hasse.arrays import Floats
from hasse.errors import Note, fault, info, warning
from hasse.fitting.estimates import Values
from hasse.inference.distributions import t_quantile, t_tail
from hasse.remedies import option


def margins_on_scale(within: Sequence[float], base: float | None) -> tuple[float, float]:
    """Return the margins on the scale of the analysis.

    They are given as ratios if differences are logarithms to some base.
    """
    if len(within) != 2:
        raise fault("equivalence needs two margins", "give the lower and the upper, as in --within 0.8,1.25")
    low, high = within
    if base and not 0 < low < 1 < high < math.inf:
        raise fault("these margins are ratios, and must lie on each side of 1", "give two such as 0.8,1.25")
    if not base and not -math.inf < low < 0 < high < math.inf:
        fix = "give two such as -2,2; for ratios, analyse the log of the response"
        raise fault("these margins are differences, and must lie on each side of 0", fix)
    return (math.log(low, base), math.log(high, base)) if base else (low, high)


def equivalence(values: Values, margins: tuple[float, float], alpha: float, count: int) -> dict[str, Floats]:
    """Return the larger of the two p-values, and the limits that go with it. `count` is Bonferroni's."""
    critical = t_quantile(alpha / count, values.df)
    lower, upper = values.limits(critical)
    # Limits from a profile are not symmetric, so each side has the standard error that its limit implies.
    below, above = (values.estimate - lower) / critical, (upper - values.estimate) / critical
    t = np.minimum((values.estimate - margins[0]) / below, (margins[1] - values.estimate) / above)
    return {"lower": lower, "upper": upper, "p_equivalent": np.minimum(count * t_tail(t, values.df), 1)}


def equivalence_notes(p: Floats, alpha: float, adjusted: bool) -> list[Note]:
    if adjusted or len(p) == 1:
        return []
    message = "Each pair is judged alone, which is right for the claim that all are equivalent. To pick out some, use "
    message += option("--adjust bonferroni", "Allow for picking", "adjust", "bonferroni", "compare") + "."
    fragile = not np.all(p < alpha) and np.any((p < alpha) & (len(p) * p >= alpha))
    return [(warning if fragile else info)("equivalence", message)]
