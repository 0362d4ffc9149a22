"""All that `analyze` says about one response, as plain data."""

from hasse.errors import Note, info
from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions.checks import Checks
from hasse.inference.contrasts import planned_contrasts
from hasse.inference.kind_hint import kind_hint, summary_hint
from hasse.inference.means import carryover_effects, slopes
from hasse.inference.predictions import heritabilities
from hasse.inference.reach import reach_notes
from hasse.inference.rows import Summary
from hasse.inference.screening import lenth, pure_error
from hasse.inference.survival.shape import shape_notes
from hasse.phrases import listing


def summarize(analysis: Analysis, checks: Checks | None, sizes: bool = False) -> Summary:
    """Return the summary of an analysis. Without `checks` nothing is fitted a second time."""
    result, options = analysis.result, analysis.options
    tested, hazards = result.tested, result.method.of_hazards
    contrasts, contrast_notes = planned_contrasts(analysis)
    effects, lenth_notes = lenth(tested)
    doubts = [*checks.table_notes(contrasts), *reach_notes(checks.fitted)] if checks else []
    summary: Summary = {
        "response": analysis.response.name,
        "n": result.layout.n,
        "method": result.method.name,
        "reason": analysis.reason,
        "ss_type": None if tested.method.by_strata or hazards else options.ss,
        "ddf": None if tested.method.sums_of_squares or tested.method.link or hazards else options.ddf,
        "anova": result.anova,
        "variances": {row["term"]: row["estimate"] for row in result.variances},
        "components": result.variances,
        "correlations": result.correlations,
        "dispersion": result.on_link.dispersion if result.on_link else None,
        "slopes": slopes(analysis),
        "heritability": heritabilities(result) if checks and not hazards else {},
        "contrasts": contrasts,
        "lenth": effects,
        "pure_error": pure_error(tested),
        "notes": [
            *analysis.notes,
            *doubts,
            *_idle_options(analysis),
            *_centre_notes(analysis),
            *kind_hint(analysis),
            *(_crossing_notes(analysis) if hazards else ()),
            *(shape_notes(analysis) if checks else ()),
            *(summary_hint(analysis) if checks else ()),
            *contrast_notes,
            *lenth_notes,
        ],
    }
    if checks and result.layout.spec.surface:
        from hasse.inference.surfaces.described import add_surface

        add_surface(summary, analysis)
    summary["notes"] = analysis.own(summary["notes"])
    if result.correlations and (gaps := result.layout.smallest_gaps()):
        summary["correlation_gaps"] = gaps
    if carried := carryover_effects(analysis):
        summary["carryover"] = carried
    if sizes and hazards:
        summary["notes"].append(info("hazard-ratio", "The effect size of survival is the hazard ratio; see `compare`."))
    elif sizes:
        from hasse.inference.sizes import effect_sizes

        summary["effect_sizes"] = effect_sizes(tested)
    if means := result.on_means:
        summary["unit_means"] = {
            "unit": means.layout.terms.finest.name,
            "n": means.layout.n,
            "method": means.method.name,
        }
    return summary


def _crossing_notes(analysis: Analysis) -> list[Note]:
    from hasse.inference.survival.proportional import crossing_notes, main_effects

    return [note for cells in main_effects(analysis) for note in crossing_notes(analysis, cells)]


def _idle_options(analysis: Analysis) -> list[Note]:
    options, method, notes = analysis.options, analysis.result.tested.method, []
    if options.quasi_f == "sum" and not any("numerator" in row for row in analysis.result.anova):
        notes.append(info("quasi-f", "No test here subtracts a mean square, so --quasi-f sum changes nothing."))
    if options.ddf == "satterthwaite" and method.link:
        notes.append(info("pseudo-likelihood", "These tests take their df from the design, so --ddf changes nothing."))
    if options.information == "observed" and (method.sums_of_squares or method.link):
        notes.append(info("information", "These tests do not come from REML, so --information changes nothing."))
    return notes


def _centre_notes(analysis: Analysis) -> list[Note]:
    layout = analysis.result.layout
    random = [x for structure in layout.terms.structures.values() for x in structure.slopes]
    varying = {*random, *(covariate for _, covariate in layout.slopes.values())}
    sloped = [x for x in layout.centres if x in varying or layout.spec.is_curved_in(x)]
    if not sloped:
        return []
    centres = listing(f"{x} = {layout.centre(x):.6g}" for x in sloped)
    what = "tests and variances" if random else "tests"
    return [
        info(
            "covariate",
            f"The slopes {'differ' if varying else 'change'}, so the other terms' {what} are for {centres}. --at moves "
            "that.",
        )
    ]
