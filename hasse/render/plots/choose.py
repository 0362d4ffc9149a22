"""Which figure suits a fit."""

from hasse.fitting.analysis import Analysis
from hasse.inference.lags import find_course
from hasse.inference.means import Means, marginal_means
from hasse.inference.rows import MeanRow
from hasse.render.figures import ShownFigure
from hasse.render.plots.correlation import MOST_FIELDS, correlation_panel, field_panel
from hasse.render.plots.grades import grades_plot
from hasse.render.plots.means import interaction_plot, means_plot
from hasse.render.plots.panels import Panel
from hasse.render.plots.survival import survival_panel, survival_plot
from hasse.render.plots.time_course import followed_unit, time_course_plot


def groups_plot(analysis: Analysis, means: Means, letters: list[MeanRow] | None, level: float) -> ShownFigure:
    draw = {"means": means_plot, "grades": grades_plot, "survival": survival_plot}[analysis.response.family.figure]
    return draw(analysis, means, letters, level)


def lines_plot(analysis: Analysis, along: str, by: tuple[str, ...], level: float, weights: str) -> ShownFigure:
    """A time course if units were followed along this factor, or else an interaction plot."""
    if is_time(analysis, along):
        return time_course_plot(analysis, along, by, level, weights)
    return interaction_plot(analysis, marginal_means(analysis, (along,), by, level, weights), level)


def is_time(analysis: Analysis, name: str) -> bool:
    layout = analysis.result.layout
    over = layout.spec.correlation.over if layout.spec.correlation else ()
    stated = name in (*layout.terms.repeated, *layout.spec.equally_correlated, *over)
    return stated and name in analysis.result.estimates.fixed.effects.factors and bool(followed_unit(layout, name))


def compared_by(analysis: Analysis, heads: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The factors to compare, and those at whose levels. In a time course, it is the groups at each time."""
    if heads[1:] and (time := next((name for name in heads if is_time(analysis, name)), None)):
        return tuple(name for name in heads if name != time), (time,)
    return heads[-1:], heads[:-1]


def main_course(analysis: Analysis) -> tuple[str, tuple[str, ...]] | None:
    """The time factor or the covariate with slopes, and the treatments that go with it."""
    layout, terms = analysis.result.layout, analysis.result.layout.terms
    if not analysis.result.has_estimates:
        return None
    factors = frozenset().union(*(term.factors for term in terms.fixed if term.kind == "treatment"))
    for name in (name for name in layout.spec.factors if is_time(analysis, name)):
        return name, layout.spec.heads(factors - layout.spec.lineage[name])
    for x in layout.centres:
        separate = [term.factors for term, covariate in layout.slopes.values() if covariate == x]
        if (
            separate
            or layout.spec.powers_of(x)
            or any(x in structure.slopes for structure in terms.structures.values())
        ):
            return x, layout.spec.heads(frozenset().union(*separate) or factors)
    return None


def course_panels(analysis: Analysis) -> list[Panel]:
    if analysis.response.event and analysis.result.has_estimates:
        return [survival_panel(analysis)]
    if (course := find_course(analysis.result)) is None:
        return []
    if course.is_field and course.layout.of(course.series).count <= MOST_FIELDS:
        return [correlation_panel(course), field_panel(course)]
    return [correlation_panel(course)]
