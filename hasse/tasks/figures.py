"""The figures of one fit."""

from matplotlib.figure import Figure

from hasse.errors import fault
from hasse.fitting.analysis import Analysis
from hasse.inference.compare import Request, compare
from hasse.inference.lags import Course, find_course
from hasse.inference.means import marginal_means
from hasse.inference.screening import two_level_effects
from hasse.render.plots.choose import course_panels, groups_plot, is_time, lines_plot, main_course
from hasse.render.plots.correlation import correlation_panel, field_panel
from hasse.render.plots.curves import curves_plot
from hasse.render.plots.effects import half_normal_plot
from hasse.render.plots.means import interaction_plot
from hasse.render.plots.panels import stacked
from hasse.render.plots.residuals import plotted_strata, residual_panel
from hasse.render.plots.time_course import time_course_plot
from hasse.structure.terms import factor_names, slope_names, term_names


def _names(analysis: Analysis, term: str | None) -> tuple[str, ...]:
    return () if term is None else factor_names(analysis.result.layout.spec, term)


def compared_means(analysis: Analysis, term: str, by: str | None, request: Request) -> Figure:
    if slope_names(analysis.result.layout.spec, term):
        return time_course(analysis, term, by, request.level, request.weights)
    found = compare(analysis, _names(analysis, term), _names(analysis, by), request)
    figure = groups_plot(analysis, found.means, found.letters, request.level)
    if found.letters and found.joined:
        figure.caption += " The letters allow for the comparisons in all panels."
    return figure


def interaction(analysis: Analysis, term: str, by: str, level: float, weights: str) -> Figure:
    found = marginal_means(analysis, _names(analysis, term), _names(analysis, by), level, weights)
    return interaction_plot(analysis, found, level)


def time_course(analysis: Analysis, term: str, by: str | None, level: float, weights: str) -> Figure:
    spec = analysis.result.layout.spec
    *others, along = term_names(spec, term)
    along = spec.covariates[along].base if along in spec.covariates else along
    return time_course_plot(analysis, along, (*others, *_names(analysis, by)), level, weights)


def means(analysis: Analysis, term: str, by: str | None, level: float, weights: str) -> Figure:
    """For `hasse means`. Time runs along the axis, wherever it was named."""
    if slope_names(analysis.result.layout.spec, term):
        return time_course(analysis, term, by, level, weights)
    names = (*_names(analysis, by), *_names(analysis, term))
    if times := [name for name in names if is_time(analysis, name)]:
        return lines_plot(analysis, times[-1], tuple(name for name in names if name != times[-1]), level, weights)
    if analysis.response.family.figure != "means":
        return compared_means(analysis, term, by, Request("tukey", level=level, weights=weights, family="all"))
    if by:
        return interaction(analysis, term, by, level, weights)
    if names[1:]:
        return lines_plot(analysis, names[-1], names[:-1], level, weights)
    return compared_means(analysis, term, None, Request("tukey", level=level, weights=weights))


def overview(analysis: Analysis) -> Figure:
    """For `hasse analyze`."""
    if analysis.response.family.over:
        return curves(analysis)
    if not two_level_effects(analysis.result) and (course := main_course(analysis)):
        return time_course_plot(analysis, *course, 0.95, "equal")
    return half_normal_plot(analysis)


def curves(analysis: Analysis) -> Figure:
    if not analysis.response.family.over:
        raise fault(f"{analysis.response.name} is no summary of a curve", "write one such as `auc(y over Day)`")
    return curves_plot(analysis.result.layout.data, analysis.response)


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


def diagnosis(analysis: Analysis) -> Figure:
    panels = course_panels(analysis)
    if plotted_strata(analysis.result) or not panels:
        panels.insert(0, residual_panel(analysis.result))
    return stacked(analysis, panels)
