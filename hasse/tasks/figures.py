"""The figures of one fit."""

from matplotlib.figure import Figure

from hasse.errors import fault
from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions.checks import Checks
from hasse.inference.compare import Request, compare
from hasse.inference.lags import Course, find_course
from hasse.inference.means import marginal_means
from hasse.inference.screening import two_level_effects
from hasse.render.plots.choose import course_panels, course_plot, groups_plot, lines_plot, main_figure
from hasse.render.plots.correlation import correlation_panel, field_panel
from hasse.render.plots.curves import curves_plot
from hasse.render.plots.effects import half_normal_plot
from hasse.render.plots.interaction import interaction_plot
from hasse.render.plots.panels import stacked
from hasse.render.plots.residuals import plotted_strata, residual_panel
from hasse.render.plots.style import Style
from hasse.render.plots.time_course import time_course_plot
from hasse.structure.terms import factor_names, slope_names, term_names


def _names(analysis: Analysis, term: str, by: str | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    spec = analysis.result.layout.spec
    return term_names(spec, term), factor_names(spec, by) if by else ()


def compared_means(analysis: Analysis, term: str, by: str | None, request: Request, style: Style) -> Figure:
    if slope_names(analysis.result.layout.spec, term):
        return lines_plot(analysis, *_names(analysis, term, by), request, style)
    return groups_plot(analysis, compare(analysis, *_names(analysis, term, by), request), style)


def interaction(analysis: Analysis, term: str, by: str, level: float, weights: str, style: Style) -> Figure:
    return interaction_plot(
        analysis, marginal_means(analysis, *_names(analysis, term, by), level, weights), level, style
    )


def time_course(analysis: Analysis, term: str, by: str | None, level: float, weights: str, style: Style) -> Figure:
    spec, ((*others, along), groups) = analysis.result.layout.spec, _names(analysis, term, by)
    along = spec.covariates[along].base if along in spec.covariates else along
    return time_course_plot(analysis, along, (*others, *groups), level, weights, style)


def means(analysis: Analysis, term: str, by: str | None, level: float, weights: str, style: Style) -> Figure:
    """For `hasse means`. Time runs along the axis, wherever it was named."""
    (names, others), request = _names(analysis, term, by), Request(level=level, weights=weights, family="all")
    if figure := course_plot(analysis, (*names, *others), request, style):
        return figure
    if analysis.response.family.figure == "means" and (others or names[1:]):
        return lines_plot(analysis, *((names, others) if others else (names[-1:], names[:-1])), request, style)
    return compared_means(analysis, term, by, request, style)


def overview(checks: Checks, style: Style) -> Figure:
    """For `hasse analyze`."""
    if checks.analysis.response.family.over:
        return curves(checks.analysis, style)
    # The three effects of two factors make no line to judge by.
    if len(two_level_effects(checks.analysis.result)) > 3 and style == Style():
        return half_normal_plot(checks.analysis)
    return main_figure(checks, vars(style))


def curves(analysis: Analysis, style: Style) -> Figure:
    if not analysis.response.family.over:
        raise fault(f"{analysis.response.name} is no summary of a curve", "write one such as `auc(y over Day)`")
    return curves_plot(analysis.result.layout.data, analysis.response, style)


def residuals(analysis: Analysis) -> Figure:
    return stacked(analysis, [residual_panel(analysis.result)])


def _course(analysis: Analysis) -> Course | None:
    if not analysis.result.has_estimates:
        raise fault("this fit has no estimates, and so no residuals to plot", "`hasse analyze` says why")
    return find_course(analysis.result)


def correlations(analysis: Analysis) -> Figure:
    return stacked(analysis, [correlation_panel(_course(analysis))])


def field(analysis: Analysis) -> Figure:
    return stacked(analysis, [field_panel(_course(analysis))])


def diagnosis(analysis: Analysis, style: Style) -> Figure:
    if style != Style():
        raise fault("the plots of the checks take no choices of style", "leave those out")
    panels = course_panels(analysis)
    if plotted_strata(analysis.result) or not panels:
        panels.insert(0, residual_panel(analysis.result))
    return stacked(analysis, panels)
