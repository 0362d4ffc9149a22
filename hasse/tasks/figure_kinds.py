"""The kinds of figure, and the options that each honours. docs/architecture.md says how to add one."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import pandas as pd

from hasse.data.dataset import Dataset
from hasse.errors import HasseError, fault
from hasse.families.response import Response
from hasse.fitting.analysis import Analysis
from hasse.inference.compare import Comparisons
from hasse.inference.figures.fold_changes import FoldChanges
from hasse.inference.figures.lines import lines_along
from hasse.inference.figures.mean_curves import cells_in, mean_curves
from hasse.inference.figures.observed import Observed
from hasse.inference.figures.quantiles import ordered_effects
from hasse.inference.figures.relative import relative_to_control
from hasse.inference.figures.survival import survival_curves
from hasse.inference.means import marginal_means
from hasse.inference.ordered import has_order
from hasse.inference.predictions import Predicted
from hasse.inference.record import MOST_MEANS, Record
from hasse.inference.request import View
from hasse.inference.surfaces.contours import slices
from hasse.inference.survival.medians import curves_of
from hasse.render.plots.contours import contour_plot
from hasse.render.plots.curves import curves_plot
from hasse.render.plots.effects import half_normal_plot
from hasse.render.plots.fold_changes import fold_changes_plot
from hasse.render.plots.grades import grades_plot
from hasse.render.plots.interaction import interaction_plot
from hasse.render.plots.kaplan_meier import kaplan_meier_plot
from hasse.render.plots.many import many_plot
from hasse.render.plots.means import means_plot, scale_of
from hasse.render.plots.overlay import overlay_plot
from hasse.render.plots.plot import Plot
from hasse.render.plots.predictions import predictions_plot
from hasse.render.plots.responses import responses_plot
from hasse.render.plots.style import OPTIONS, SHARED, Style
from hasse.render.plots.superplot import SuperPlot
from hasse.render.plots.survival import survival_plot
from hasse.render.plots.time_course import time_course_plot

Subject = TypeVar("Subject")
_OF_MEANS = ("term", "by", "level", "weights")
_OF_COMPARISONS = (*_OF_MEANS, "adjust", "control", "alternative", "best", "family", "within")


class Factors(NamedTuple):
    """Some factors of an analysis, which are the subject of most figures."""

    record: Record
    view: View
    beside: tuple[Record, ...] = ()  # of further responses


@dataclass(frozen=True)
class Kind(Generic[Subject]):
    title: str  # in a sentence
    honours: tuple[str, ...]  # fields of `Style` and of `Request`; all kinds take `SHARED`, and refuse the rest
    draw: Callable[[Subject, Style], Plot]
    otherwise: str = ""  # a way to have what it refuses

    def plot(self, subject: Subject, style: Style, asked: Collection[str] = ()) -> Plot:
        """Work it out. `asked` names the options of a request that were given for this figure alone."""
        honoured = (*self.honours, *SHARED, *["show"] * isinstance(subject, Factors))
        for name in (name for name in (*style.chosen, *asked) if name not in honoured):
            cause = f"{self.title} has no use for the choice of {name.replace('_', ' ')}"
            raise fault(cause, f"leave it out{self.otherwise}")
        plot = self.draw(subject, style)
        plot.settle()
        honoured = tuple(name for name in honoured if not name.endswith("_limits") or name[0] in plot.numeric_axes)
        plot.choices = {name: value for name, value in vars(style).items() if name in honoured}
        if isinstance(subject, Factors):
            request = vars(subject.record.request)
            plot.choices |= {name: request[name] for name in honoured if name in request}
        return plot


def _means(shown: Factors, style: Style) -> Plot:
    observed, comparisons = shown.record.observed, shown.record.compared(shown.view)
    return means_plot(relative_to_control(observed, comparisons) if style.relative else observed, comparisons, style)


def _responses(shown: Factors, style: Style) -> Plot:
    plots = []
    for record in (shown.record, *shown.beside):
        comparisons = record.compared(shown.view)
        observed = relative_to_control(record.observed, comparisons) if style.relative else record.observed
        plots.append(SuperPlot(scale_of(observed, style), comparisons))
    return responses_plot(plots, style)


def _fold_changes(shown: Factors, style: Style) -> Plot:
    genes = [FoldChanges.of(each.analysis, each.compared(shown.view)) for each in (shown.record, *shown.beside)]
    if style.relative:  # Pairs are then over their own controls.
        genes = [replace(x, observed=relative_to_control(Observed(x.observed.analysis), x.comparisons)) for x in genes]
    return fold_changes_plot(genes, style)


def _grades(shown: Factors, style: Style) -> Plot:
    return grades_plot(shown.record.observed, shown.record.compared(shown.view), style)


def _survival(shown: Factors, style: Style) -> Plot:
    record, comparisons = shown.record, shown.record.compared(shown.view)
    return survival_plot(
        record.observed, comparisons, survival_curves(record.analysis, comparisons.means.margin), style
    )


def _kaplan_meier(shown: Factors, style: Style) -> Plot:
    record, comparisons = shown.record, shown.record.compared(shown.view)
    return kaplan_meier_plot(record.observed, comparisons, curves_of(record.analysis, comparisons.means.margin), style)


def _interaction(shown: Factors, style: Style) -> Plot:
    record, request = shown.record, shown.record.request
    means = marginal_means(record.analysis, *shown.view, request.level, request.weights)
    along, *others = means.margin.names
    joined = not others and has_order(record.layout, along)
    return interaction_plot(record.observed, means, request.level, joined, style)


def _lines(shown: Factors, style: Style) -> Plot:
    record, ((along,), groups) = shown.record, shown.view
    lines = lines_along(record.observed, along, groups, record.request)
    comparisons = _at_each_time(record, shown.view, style) if lines.means and style.marks != "none" else None
    return time_course_plot(record.observed, lines, record.request.level, style, comparisons)


def _at_each_time(record: Record, course: View, style: Style) -> Comparisons | None:
    """Return the comparisons that a time course can mark: of its groups at each time, or of each time with one."""
    asked, request, (time,), groups = record.view, record.request, *course
    wanted = style.marks != "auto" or style.pairs or set(request.chosen) - {*_OF_MEANS, "family"}
    has_control = request.control is not None or (not groups and time in record.layout.spec.controls)
    if has_control and asked.names == course.names:
        names = course.names
    elif not groups:
        return None
    else:
        names = asked.names if set(asked.names) <= set(groups) else groups
    view = View(names, tuple(name for name in (time, *groups) if name not in names))
    view = asked if (asked.names, asked.factors) == (view.names, view.factors) else view
    if wanted:
        return record.compared(view)
    # Unasked, it marks nothing where the findings compare something coarser.
    if names == groups or view == asked:
        with suppress(HasseError):
            return record.compared(view) if record.layout.joined(tuple(view.factors)).count <= MOST_MEANS else None
    return None


def _overlay(shown: Factors, style: Style) -> Plot:
    record, view, request = shown.record, shown.view, shown.record.request
    # A compound that gave no EC50 is no level of the fit, and may leave nothing to compare.
    fitted = record.analysis.result.estimates.fixed.effects.factors
    within = View(*(tuple(n for n in names if n in fitted and record.layout.joined((n,)).count > 1) for names in view))
    comparisons = record.compared(view) if view.names and within == view else None
    if not comparisons and (style.marks not in ("auto", "none") or style.pairs):
        raise fault("these curves have no comparisons to mark", "leave out the marks")
    means = (
        comparisons.means
        if comparisons
        else marginal_means(record.analysis, (*within.names, *within.by), (), request.level)
    )
    curves = mean_curves(record.observed, view, means, request.level, style.error)
    return overlay_plot(record.observed, curves, comparisons, request.level, style)


def _contours(shown: Factors, style: Style) -> Plot:
    return contour_plot(shown.record, slices(shown.record.analysis, shown.view.names), style)


def _curves(of: tuple[Dataset, Response], style: Style) -> Plot:
    data, response = of
    return curves_plot(data, response, *cells_in(data, View(data.spec.heads(data.spec.treatments))), style)


def _half_normal(analysis: Analysis, style: Style) -> Plot:
    return half_normal_plot(analysis, ordered_effects(analysis.result), style)


_OF_POINTS = tuple(name for name in OPTIONS if name not in ("at_risk", "subjects")) + ("brackets",)
_AS_GROUPS = ", or draw the groups and their comparisons with `hasse compare --plot`"
_OF_LINES = (*_OF_MEANS, "order", "log_axis")
_OF_CURVES = (*_OF_COMPARISONS, "marks", "pairs", "order")
# Only a panel of differences can show margins of equivalence.
_OF_COURSES = (*(name for name in _OF_CURVES if name != "within"), "error")
# The figures of groups and their comparisons. A response's family names its own.
OF_GROUPS: dict[str, Kind[Factors]] = {
    "means": Kind("a plot of means", (*_OF_COMPARISONS, *_OF_POINTS), _means),
    "grades": Kind("a plot of grades", (*_OF_COMPARISONS, "brackets", "marks", "pairs", "order"), _grades),
    "kaplan-meier": Kind("a plot of survival", (*_OF_CURVES, "at_risk"), _kaplan_meier),
    "survival": Kind("a plot of survival", _OF_CURVES, _survival),
}
FOLD_CHANGES = Kind(
    "a plot of fold changes",
    (*_OF_COMPARISONS, *(name for name in _OF_POINTS if name != "differences")),
    _fold_changes,
)
INTERACTION = Kind("an interaction plot", (*_OF_LINES, "error"), _interaction, _AS_GROUPS)
TIME_COURSE = Kind("a time course", (*_OF_COURSES, "log_axis", "subjects"), _lines, _AS_GROUPS)
MEAN_CURVES = Kind("a plot of mean curves", _OF_COURSES, _overlay, _AS_GROUPS)
FITTED_LINES = Kind("a plot of fitted lines", (*_OF_LINES, "subjects"), _lines)
CONTOURS = Kind("a contour plot", ("term",), _contours)
HALF_NORMAL = Kind("a half-normal plot", (), _half_normal, _AS_GROUPS)
CURVES: Kind[tuple[Dataset, Response]] = Kind("a plot of curves", ("order",), _curves)
MANY: Kind[pd.DataFrame] = Kind("a plot of many responses", (), many_plot)
PREDICTIONS: Kind[tuple[Analysis, Predicted]] = Kind(
    "a plot of predictions", (), lambda of, x: predictions_plot(*of, x)
)
# The kinds that set the groups of several responses side by side. Any other is repeated for each.
TOGETHER = {
    FOLD_CHANGES: FOLD_CHANGES,
    OF_GROUPS["means"]: replace(FOLD_CHANGES, title="a plot of several responses", draw=_responses),
}
