"""The value of a covariate at which a line reaches a given mean, such as the dose that kills half (Fieller 1954)."""

import numpy as np

from hasse.data.matching.numbers import back_transformed, on_scale
from hasse.errors import fault, info, warning
from hasse.fitting.analysis import Analysis
from hasse.inference.distributions import t_quantile
from hasse.inference.margins import margin
from hasse.inference.means import Means, as_rows
from hasse.inference.rows import MeanRow
from hasse.phrases import listing


def where_reached(analysis: Analysis, slopes: Means, mean: float, level: float, weights: str) -> Means:
    """With a the line's height above the goal at the centre and b its slope, the limits are the roots in d of

    (a + b d)^2 = t^2 var(a + b d)
    """
    estimates, cells, response = analysis.result.estimates, slopes.margin, analysis.response
    layout, x = estimates.fixed.layout, cells.covariate
    if x is None:
        raise fault("--reaching needs a covariate to solve for", "name one in the term, as in Drug:dose")
    if layout.spec.powers_of(x) or x not in layout.centres:
        raise fault(f"a curve in {x} may reach a value twice", "fit a straight line, perhaps in its log")
    if not np.isfinite(goal := float(on_scale(np.array(float(mean)), response))):
        fix = f"give one of the {response.linked.possible_means}" if response.linked else "give a value of the response"
        raise fault(f"{response.name} cannot reach {mean:g}", fix)
    heights = margin(estimates.fixed, cells.names, cells.by, weights).rows
    a, b, both = (estimates.values(rows) for rows in (heights, cells.rows, heights + cells.rows))
    above, shared, df = a.estimate - goal, (both.se**2 - a.se**2 - b.se**2) / 2, np.fmin(a.df, b.df)
    t2 = t_quantile((1 - level) / 2, df) ** 2
    quadratic, linear = b.estimate**2 - t2 * b.se**2, above * b.estimate - t2 * shared
    with np.errstate(all="ignore"):
        root = np.where(quadratic > 0, np.sqrt(linear**2 - quadratic * (above**2 - t2 * a.se**2)), np.nan)
        d = -above / b.estimate
        se = np.sqrt(a.se**2 + 2 * d * shared + d**2 * b.se**2) / np.abs(b.estimate)
        places = {"estimate": d, "lower": (-linear - root) / quadratic, "upper": (-linear + root) / quadratic}
    places = {key: layout.centre(x) + values for key, values in places.items()}
    columns = {"estimate": places["estimate"], "se": se, "df": df} | places
    if (covariate := layout.spec.covariates[x]).transform:
        columns |= {f"back_{key}": back_transformed(values, covariate) for key, values in places.items()}

    def named(which: np.ndarray) -> str:
        return listing((" ".join(cells.labels[i].values()) or "these data" for i in np.flatnonzero(which)), 6)

    notes = [*slopes.notes, info("covariate", "The limits are Fieller's.")]
    if (open_ := ~(quadratic > 0)).any():
        message = (
            f"For {named(open_)}, the slope on {x} may be zero, so there are no limits. Do not report the estimate."
        )
        notes.append(warning("no-limits", message))
    values = layout.covariates[x]
    if (outside := ~open_ & ((places["estimate"] < values.min()) | (places["estimate"] > values.max()))).any():
        message = f"For {named(outside)}, that {x} is outside the data, and rests on the line staying straight."
        notes.append(warning("extrapolation", message))
    rows = as_rows(MeanRow, [{"levels": labels} for labels in cells.labels], columns)
    return Means(cells, rows, notes, response, f"{x} for {mean:g}")
