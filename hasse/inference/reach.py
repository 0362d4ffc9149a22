"""Whom the tests of an analysis are about."""

from hasse.errors import Note, warning
from hasse.inference.assumptions.doubt import Fitted
from hasse.phrases import as_term, listing, noun, plural
from hasse.remedies import write
from hasse.structure.scope import crossing_note, fixed_lines, model_line, random_units, these
from hasse.structure.terms import Crossing

# With fewer error df than this, a test about units in general has little power.
_FEW_DF = 10
# With fewer than this, no F is large enough.
_NO_DF = 0.5


def reach_notes(fitted: Fitted) -> list[Note]:
    terms = fitted.whole.terms
    notes = [crossing_note(terms, crossing, _what_the_repeats_were(fitted, crossing)) for crossing in terms.crossings]
    rows = (row for row in fitted.analysis.result.anova if row["p"] is not None and row["term"] != row["stratum"])
    if starved := [row["term"] for row in rows if (row["den_df"] or 0) < _NO_DF]:
        message = (
            f"The error of {listing(starved)} has almost no df, so a large p-value there says nothing. A unit with "
            "few levels that were chosen, such as the periods of a crossover, should be a `fixed unit`."
        )
        notes.append(warning("few-df", message))
    return notes


def _what_the_repeats_were(fitted: Fitted, crossing: Crossing) -> str:
    """Ask what the repeats were, where an implied term leaves few error df.

    The narrower test's p-value is not shown, since it would tempt.
    """
    terms, result = fitted.whole.terms, fitted.analysis.result
    few = [name for name in crossing.treatments if (row := result.row(name)) and (row["den_df"] or 0) < _FEW_DF]
    if crossing.status != "implied" or not (few and random_units(terms, crossing)):
        return ""
    unit, spec = crossing.unit, terms.spec
    message = (
        f" So its replicates are the {plural(unit)}, and only more of those can add to n. What did each {noun(unit)} "
        "hold? If it was one culture, animal or sample that you divided, its wells or pieces are no replicates, and "
        "this is the right test. If it held separate animals or plots, each treated on its own, as batches of "
        f"different mice do, you may test for {these(terms, crossing)} only: "
    )
    label = f"Each {noun(unit)} held separate animals or plots"
    if terms.by_name[unit].factors & spec.treatments:
        # A fixed unit would leave the treatment that it carries with no valid test.
        pooled = " ".join(f"- {as_term(terms.by_name[name].heads)}" for name in crossing.interactions)
        return message + write(f"{model_line(spec) if spec.model else 'model'} {pooled}", label=label) + "."
    return message + "declare " + fixed_lines(terms, crossing, label) + "."
