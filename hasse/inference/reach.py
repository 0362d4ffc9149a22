"""Whom the tests of an analysis are about."""

from hasse.errors import Note, warning
from hasse.inference.assumptions.doubt import Fitted
from hasse.phrases import listing
from hasse.structure.scope import crossing_note, fixed_lines, random_units, these
from hasse.structure.terms import Crossing

# With fewer error df than this, a test about units in general has little power.
_FEW_DF = 10
# With fewer than this, no F is large enough.
_NO_DF = 0.5


def reach_notes(fitted: Fitted) -> list[Note]:
    terms = fitted.whole.terms
    notes = [crossing_note(terms, crossing, _for_these_only(fitted, crossing)) for crossing in terms.crossings]
    rows = (row for row in fitted.analysis.result.anova if row["p"] is not None and row["term"] != row["stratum"])
    if starved := [row["term"] for row in rows if (row["den_df"] or 0) < _NO_DF]:
        message = (
            f"The error of {listing(starved)} has almost no df, so a large p-value there says nothing. A unit with "
            "few levels that were chosen, such as the periods of a crossover, should be a `fixed unit`."
        )
        notes.append(warning("few-df", message))
    return notes


def _for_these_only(fitted: Fitted, crossing: Crossing) -> str:
    """The narrower test, where an implied term leaves few error df."""
    terms, result = fitted.whole.terms, fitted.analysis.result
    rows = [row for name in crossing.treatments if (row := result.row(name))]
    few = [row["term"] for row in rows if (row["den_df"] or 0) < _FEW_DF]
    if crossing.status != "implied" or not (few and random_units(terms, crossing)):
        return ""
    other = fitted.refit(fitted.whole.under(terms.spec.with_fixed(random_units(terms, crossing))))
    tests = [
        f"{name} has F = {row['f']:.3g} on {row['df']} and {row['den_df']:.4g} df, p = {row['p']:.2g}"
        for name in few
        if other and (row := other.row(name)) and row["p"] is not None
    ]
    if not tests:
        return ""
    only = "only more" if sum(few[0] in each.treatments for each in terms.crossings) == 1 else "more"
    between = [
        name for name in terms.spec.top_down if name in terms.by_name[crossing.unit].factors & terms.spec.treatments
    ]
    return (
        (
            f" That leaves few error df, and {only} {crossing.unit} units can add to them. "
            f"For {these(terms, crossing)} only, {listing(tests, 4)}. "
            "To ask that question, declare "
        )
        + fixed_lines(terms, crossing)
        + (f"; but {listing(between)} would then be about those units only too." if between else ".")
    )
