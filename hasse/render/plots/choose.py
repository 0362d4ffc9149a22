"""Which figure suits a fit."""

from collections.abc import Mapping
from typing import Any

from hasse.errors import fault
from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions.checks import Checks
from hasse.inference.compare import Comparisons, Request, compare
from hasse.inference.courses import compared_by, fixed_treatments, is_time, main_course
from hasse.inference.lags import find_course
from hasse.inference.means import marginal_means
from hasse.render.figures import ShownFigure
from hasse.render.plots.correlation import MOST_FIELDS, correlation_panel, field_panel
from hasse.render.plots.grades import grades_plot
from hasse.render.plots.interaction import interaction_plot
from hasse.render.plots.means import means_plot
from hasse.render.plots.panels import Panel
from hasse.render.plots.style import Style
from hasse.render.plots.survival import survival_panel, survival_plot
from hasse.render.plots.time_course import time_course_plot
from hasse.structure.terms import factor_names, term_names

Names = tuple[str, ...]


def groups_plot(analysis: Analysis, found: Comparisons, style: Style) -> ShownFigure:
    draw = {"means": means_plot, "grades": grades_plot, "survival": survival_plot}[analysis.response.family.figure]
    return draw(analysis, found, style)


def course_plot(analysis: Analysis, names: Names, request: Request, style: Style) -> ShownFigure | None:
    """If one of these is a time or a covariate. No treatment is averaged away, as that would hide what it did."""
    spec = analysis.result.layout.spec
    if x := next((spec.covariates[name].base for name in names if name in spec.covariates), None):
        by = tuple(name for name in names if name in spec.factors)
        return time_course_plot(analysis, x, by, request.level, request.weights, style)
    if time := next((name for name in names if is_time(analysis, name)), None):
        return time_course_plot(analysis, time, fixed_treatments(analysis, time), request.level, request.weights, style)
    return None


def lines_plot(analysis: Analysis, names: Names, by: Names, request: Request, style: Style) -> ShownFigure:
    """A time course, or else an interaction plot."""
    return course_plot(analysis, (*names, *by), request, style) or interaction_plot(
        analysis, marginal_means(analysis, names, by, request.level, request.weights), request.level, style
    )


def usual_view(analysis: Analysis) -> tuple[Names, Names]:
    """What to compare, and at whose levels, when no one says: along time, or else where factors interact."""
    result = analysis.result
    if course := main_course(analysis):
        return (
            (course[1], course[:1])
            if course[0] in result.layout.spec.factors and course[1]
            else ((*course[1], course[0]), ())
        )
    terms = [term for term in result.layout.terms.fixed if term.kind == "treatment" and len(term.heads) <= 2]
    if not terms:
        raise fault("there is no fixed treatment to draw", "see `hasse predict` for random ones")
    clear = [term for term in terms if (row := result.row(term.name)) and row["p"] is not None and row["p"] < 0.05]
    pairs = [term for term in clear if term.heads[1:]] or [term for term in terms if term.heads[1:] and len(terms) == 3]
    return compared_by(analysis, (pairs or clear or terms)[0].heads)


def follow_choices(checks: Checks, choices: Mapping[str, Any]) -> None:
    """So that a report's findings and tables have the comparisons of its figure."""
    adjust, control = choices.get("adjust"), choices.get("control")
    if adjust in ("holm", "fdr", "hsu"):
        cause = f"the findings need an interval for each difference, which {adjust} does not give"
        raise fault(cause, f"choose another adjustment, or use `hasse compare --adjust {adjust}`")
    if adjust or control is not None:
        names, by = _view(checks.analysis, choices)
        checks.choose(names, adjust, control)
        checks.usual_comparisons(names, by)  # A fault in the choice would otherwise pass as a term without means.


def _view(analysis: Analysis, choices: Mapping[str, Any]) -> tuple[Names, Names]:
    spec = analysis.result.layout.spec
    names, by = (term_names(spec, choices["term"]), ()) if choices.get("term") else usual_view(analysis)
    return names, factor_names(spec, choices["by"]) if choices.get("by") else by


def main_figure(checks: Checks, choices: Mapping[str, Any]) -> ShownFigure:
    """`choices` may have a term, `by`, `adjust`, a control, and those of a `Style`."""
    analysis, style = checks.analysis, Style.of(choices)
    names, by = _view(analysis, choices)
    request = Request(choices.get("adjust"), choices.get("control"), family="all")
    if (figure := course_plot(analysis, (*names, *by), request, style)) is None:
        usual = request == Request(family="all")
        found = checks.usual_comparisons(names, by) if usual else compare(analysis, names, by, request)
        figure = groups_plot(analysis, found, style)
    figure.choices |= {"term": ":".join(names), "by": ":".join(by)}
    return figure


def course_panels(analysis: Analysis) -> list[Panel]:
    if analysis.response.event and analysis.result.has_estimates:
        return [survival_panel(analysis)]
    if (course := find_course(analysis.result)) is None:
        return []
    if course.is_field and course.layout.of(course.series).count <= MOST_FIELDS:
        return [correlation_panel(course), field_panel(course)]
    return [correlation_panel(course)]
