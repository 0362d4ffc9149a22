"""Whom the tests of an analysis are about."""

from hasse.errors import Note
from hasse.inference.assumptions.doubt import Fitted
from hasse.phrases import listing
from hasse.structure.scope import crossing_note, fixed_lines, random_units, these
from hasse.structure.terms import Crossing

# With fewer error df than this, a test about units in general has little power.
_FEW_DF = 10


def reach_notes(fitted: Fitted) -> list[Note]:
    terms = fitted.whole.terms
    return [crossing_note(terms, crossing, _for_these_only(fitted, crossing)) for crossing in terms.crossings]


def _for_these_only(fitted: Fitted, crossing: Crossing) -> str:
    """The narrower test, where an implied term leaves few error df."""
    terms, result = fitted.whole.terms, fitted.analysis.result
    rows = [row for name in crossing.treatments if (row := result.row(name))]
    few = [row["term"] for row in rows if (row["den_df"] or 0) < _FEW_DF]
    if crossing.status != "implied" or not few:
        return ""
    other = fitted.refit(fitted.whole.under(terms.spec.with_fixed(random_units(terms, crossing))))
    tests = [
        f"{name} has F = {row['f']:.3g} on {row['df']} and {row['den_df']:.4g} df, p = {row['p']:.2g}"
        for name in few
        if other and (row := other.row(name)) and row["p"] is not None
    ]
    if not tests:
        return ""
    return (
        f" That leaves few error df, and only more {crossing.unit} units can add to them. "
        f"For {these(terms, crossing)} only, {listing(tests, 4)}. "
        f"To ask that question, declare {fixed_lines(terms, crossing)}."
    )
