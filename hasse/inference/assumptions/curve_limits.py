"""EC50s from curves whose top, bottom or slope was fixed or shared, where the data lean against that."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.data.series.table import series_of
from hasse.fitting.result import Result
from hasse.inference.assumptions.doubt import Doubt, Fitted, TermTest
from hasse.phrases import listing
from hasse.remedies import remove, together, write

# The p, of the free curves against the others, below which a result that they lose is doubted.
_LEANING = 0.2
# Below this p the limits are plainly wrong, which matters whatever the result if it moves a ratio of EC50s by a tenth.
_PLAIN, _MOVED = 0.001, 0.1


def wrong_curve_limits(fitted: Fitted, term_test: TermTest) -> Iterator[Doubt]:
    series, response, layout = series_of(fitted.whole.data), fitted.analysis.response, fitted.whole
    if not (series and (held := series.curves(response).summaries.fits) and response.summary):
        return
    if not (curve := series.whole.spec.curve.only(response.summary.kind.options)).constrains:
        return
    free = series.unconstrained(response)
    assert free.fits is not None
    (squares, df), (free_squares, free_df) = held.errors, free.fits.errors
    if free_df < 1 or df <= free_df or free_squares <= 0:
        return
    f = max(squares - free_squares, 0) / (df - free_df) / (free_squares / free_df)
    if (p := special.fdtrc(df - free_df, free_df, f)) >= _LEANING:
        return
    values = layout.pick(np.where(free.has_value, np.log(free.values), np.nan))
    groups, moved = layout.part(term_test.term), values - fitted.analysis.result.given
    shifts = [moved[rows].mean() for g in range(groups.count) if (rows := (groups.codes == g) & ~np.isnan(moved)).any()]
    plain = bool(p < _PLAIN and shifts and np.ptp(shifts) > _MOVED)
    if not (term_test.significant or plain):
        return
    limits = [*(f"the {name} fixed at {value:g}" for name, value in curve.fixed), *(f"one {x}" for x in curve.shared)]
    finding = (
        f"The curves {'do not fit' if p < _PLAIN else 'may not fit'} with {listing(limits)}, which moves their EC50s."
    )
    steps = [remove("curve"), *([write(f"curve doses {curve.doses}")] if curve.doses else [])]
    advice = "For that analysis, " + together(steps, "Fit each curve freely") + "."
    yield Doubt("curve-limits", finding, "With each curve free", advice, partial(_refit, fitted, values), always=plain)


def _refit(fitted: Fitted, values: Floats) -> Result | None:
    kept = ~np.isnan(values)
    return fitted.refit(fitted.whole if kept.all() else fitted.whole.among(kept), values[kept]) if kept.any() else None
