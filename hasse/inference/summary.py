"""All that `analyze` says about one response, as plain data."""

from hasse.errors import Note, info
from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions.survival import Checks
from hasse.inference.contrasts import planned_contrasts
from hasse.inference.reach import reach_notes
from hasse.inference.rows import Summary
from hasse.inference.screening import lenth, pure_error
from hasse.inference.sizes import effect_sizes


def summarize(analysis: Analysis, checks: Checks | None, sizes: bool = False) -> Summary:
    """Without `checks` nothing is fitted a second time."""
    result, options = analysis.result, analysis.options
    tested = result.tested
    contrasts, contrast_notes = planned_contrasts(analysis)
    effects, lenth_notes = lenth(tested)
    doubts = [*checks.table_notes(contrasts), *reach_notes(checks.fitted)] if checks else []
    summary: Summary = {
        "response": analysis.response.name,
        "n": result.layout.n,
        "method": result.method.name,
        "reason": analysis.reason,
        "ss_type": None if tested.method.by_strata else options.ss,
        "ddf": None if tested.method.sums_of_squares else options.ddf,
        "anova": result.anova,
        "variances": {row["term"]: row["estimate"] for row in result.variances},
        "components": result.variances,
        "contrasts": contrasts,
        "lenth": effects,
        "pure_error": pure_error(tested),
        "notes": [*analysis.notes, *doubts, *_idle_options(analysis), *contrast_notes, *lenth_notes],
    }
    if sizes:
        summary["effect_sizes"] = effect_sizes(tested)
    if means := result.on_means:
        summary["unit_means"] = {
            "unit": means.layout.terms.finest.name,
            "n": means.layout.n,
            "method": means.method.name,
        }
    return summary


def _idle_options(analysis: Analysis) -> list[Note]:
    if analysis.options.quasi_f == "sum" and not any("numerator" in row for row in analysis.result.anova):
        return [info("quasi-f", "No test here subtracts a mean square, so --quasi-f sum changes nothing.")]
    return []
