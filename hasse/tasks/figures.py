"""Which kind of figure each command draws."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

from hasse.errors import fault
from hasse.fitting.analysis import Analysis
from hasse.inference.courses import fixed_treatments
from hasse.inference.ordered import are_amounts, has_order, names_kinds
from hasse.inference.predictions_by import predictions_by
from hasse.inference.record import MOST_MEANS, Record
from hasse.inference.request import View
from hasse.inference.screening import two_level_effects
from hasse.phrases import listing, without_unit
from hasse.render.plots.multiples import multiples_plot
from hasse.render.plots.plot import Plot
from hasse.render.plots.style import SHARED, Style
from hasse.render.titles import response_title
from hasse.tasks.figure_kinds import (
    CONTOURS,
    CURVES,
    FITTED_LINES,
    FOLD_CHANGES,
    HALF_NORMAL,
    INTERACTION,
    MEAN_CURVES,
    OF_GROUPS,
    PREDICTIONS,
    TIME_COURSE,
    TOGETHER,
    Factors,
    Kind,
)

Choice = tuple[Kind[Factors], View]
Chooser = Callable[[Record, View], Choice]


def _as_shown(record: Record, choice: Choice, style: Style) -> Choice:
    """Turn to the groups, or to their curves, if that was chosen."""
    has_curves = choice[0] in (TIME_COURSE, FITTED_LINES, MEAN_CURVES)
    if style.show == "groups" and (has_curves or choice[0] is INTERACTION):
        if _of_slopes(record, record.view):
            raise fault("slopes are drawn as lines, and not as groups", "leave out that choice, or name a factor")
        return _of_groups(record, record.view)
    if style.show == "curves" and not has_curves:
        if not (course := _of_summary(record) or _of_course(record, record.view) or _of_amounts(record)):
            fix = "leave out that choice, or compare all the treatments along a time or a dose"
            raise fault("these groups have no curves to choose", fix)
        return course
    return choice


def _drawn(record: Record, choice: Choice, style: Style, asked: Collection[str] = ()) -> Plot:
    kind, view = _as_shown(record, choice, style)
    if record.analysis.result.method.of_hazards and kind not in OF_GROUPS.values():
        raise fault(f"survival has no means for {kind.title}", "draw its curves with `hasse compare --plot`")
    plot = kind.plot(Factors(record, view), style, asked)
    plot.choices["show"] = "curves" if kind in (TIME_COURSE, MEAN_CURVES) else style.show
    return plot


def _of_groups(record: Record, view: View) -> Choice:
    if record.analysis.response.expression:
        return FOLD_CHANGES, view
    return OF_GROUPS[record.analysis.response.family.figure], view


def _of_slopes(record: Record, view: View) -> Choice | None:
    spec, names = record.layout.spec, (*view.names, *view.by)
    for name in (name for name in names if name in spec.covariates):
        if name in spec.surface_terms:
            return CONTOURS, View(tuple(spec.covariates[name].powers))
        return FITTED_LINES, View((spec.covariates[name].base,), tuple(each for each in names if each in spec.factors))
    return None


def _of_course(record: Record, view: View) -> Choice | None:
    """Choose lines along any covariate or time. No treatment is averaged away, as that would hide what it did."""
    if record.analysis.result.method.of_hazards or (record.request.brackets and view == record.view):
        return None
    if slopes := _of_slopes(record, view):
        return slopes
    for time in (name for name in (*view.names, *view.by) if record.is_time(name) and has_order(record.layout, name)):
        return TIME_COURSE, View((time,), fixed_treatments(record.analysis, time))
    return None


def _of_amounts(record: Record) -> Choice | None:
    """Choose means that are joined along a treatment whose levels are amounts, such as rates of nitrogen."""
    if record.analysis.response.family.figure != "means" or _of_slopes(record, record.view):
        return None
    names = (*record.view.names, *record.view.by)
    for name in (name for name in names if are_amounts(record.layout, name)):
        return INTERACTION, View((name,), tuple(other for other in names if other != name))
    return None


def _of_summary(record: Record) -> Choice | None:
    """Choose the mean curves behind a summary, unless the comparisons would average over a treatment."""
    spec = record.layout.spec
    if not (record.analysis.response.summary and record.analysis.result.has_estimates):
        return None
    heads = spec.heads(frozenset(name for name in spec.treatments if not spec.factors[name].random))
    if not record.tested:
        return MEAN_CURVES, View(heads)
    return (MEAN_CURVES, record.view) if record.view.factors == set(heads) else None


def _of_doses(record: Record, style: Style) -> Choice | None:
    """Choose dose-response curves, unless some choice is one for a plot of the EC50s themselves."""
    summary, honoured = record.analysis.response.summary, (*MEAN_CURVES.honours, *SHARED, "show")
    suits = all(name in honoured for name in (*style.chosen, *record.request.chosen))
    return _of_summary(record) if summary and summary.kind.over_doses and suits else None


def _of_surface(record: Record) -> Choice | None:
    """Choose a surface's contours, unless another treatment was asked about. A term may name the axes."""
    spec, request = record.layout.spec, record.request
    axes = tuple(part.strip(" `") for part in request.term.split(":")) if request.term else ()
    if spec.surface and set(axes) <= set(spec.surface) and (axes or not request.by):
        return CONTOURS, View(axes)
    return None


def _leading(record: Record, view: View) -> Choice:
    return _of_course(record, view) or _of_groups(record, view)


def _term_and_by(view: View) -> dict[str, str]:
    return {"term": ":".join(view.names), "by": ":".join(view.by)}


def is_too_large(record: Record, style: Style) -> bool:
    """Tell whether there are too many groups for a figure that nobody asked for."""
    sizes = (term.levels or 0 for term in record.checks.treatments if len(term.heads) <= 2)
    return not (style.chosen or record.request.chosen) and max(sizes, default=0) > MOST_MEANS


def main(record: Record, style: Style, asked: Collection[str] = ()) -> Plot:
    """Draw the figure that leads the report: a course where there is one, and else the groups."""
    return several([record], style, asked)


def several(records: Sequence[Record], style: Style, asked: Collection[str] = (), choose: Chooser = _leading) -> Plot:
    """Draw all the responses in one figure, in the view of the first that needs the most factors."""
    fitted = [record for record in records if record.analysis.result.has_estimates] or records[:1]
    if choose is _leading and all(map(_has_only_predictions, fitted)):
        makers = {_name(x): partial(predicted, x.analysis, next(iter(x.predicted)), None, asked=asked) for x in fitted}
        return multiples_plot(makers, style) if fitted[1:] else next(iter(makers.values()))(style)
    choices, named = _choices(fitted, style, choose)
    kind, view = max((how for _, how in choices), key=[how for _, how in choices].count)
    first, *others = (record for record, how in choices if how == (kind, view))
    if not others:
        plot = _drawn(first, (kind, view), style, asked)
    elif together := TOGETHER.get(kind):
        plot = together.plot(Factors(first, view, tuple(others)), style, asked)
    else:
        makers = {_name(each): partial(_drawn, each, (kind, view), asked=asked) for each in (first, *others)}
        plot = multiples_plot(makers, style)
    if lacking := [_name(record) for record in records if record not in fitted]:
        plot.caption += f" Too few values of {listing(lacking, 12)} were determined to draw."
    if unlike := [_name(record) for record in fitted if record not in (first, *others)]:
        plot.caption += f" Left out, for needing another kind of figure: {listing(unlike, 12)}."
        plot.left_out = unlike
    plot.choices |= _term_and_by(named)
    return plot


def _has_only_predictions(record: Record) -> bool:
    return not (record.checks.treatments or record.layout.covariates or record.request.term) and bool(record.predicted)


def predicted(analysis: Analysis, term: str, by: str | None, style: Style, asked: Collection[str] = ()) -> Plot:
    """Draw the figure of `hasse predict`. An interaction is drawn as its first random factor at the others' levels."""
    shown, spec = predictions_by(analysis.result, term, by), analysis.result.layout.spec
    if by is None and shown.term and shown.term.heads[1:] and shown.rows[0]["term"] == shown.term.name:
        first = next(name for name in shown.term.heads if spec.factors[name].random)
        shown = predictions_by(analysis.result, first, ":".join(name for name in shown.term.heads if name != first))
    return PREDICTIONS.plot((analysis, shown), style, asked)


def _choices(records: Sequence[Record], style: Style, choose: Chooser) -> tuple[list[tuple[Record, Choice]], View]:
    """Return how each response would be drawn, and the view as the user would name it."""
    if choose is _leading and (surface := _of_surface(records[0])):
        return [(record, _as_shown(record, surface, style)) for record in records], surface[1]
    doses = [(record, how) for record in records if choose is _leading and (how := _of_doses(record, style))]
    if len(doses) == len(records):  # One compound's curve needs no treatment to compare.
        return [(record, _as_shown(record, how, style)) for record, how in doses], doses[0][1][1]
    widest = max(records, key=lambda record: len(record.view.factors))
    choices = [(record, choose(record, widest.view)) for record in records]
    if records[1:] and not _of_slopes(widest, widest.view):  # Genes stay together, even over time.
        choices = [(x, (FOLD_CHANGES, widest.view) if x.analysis.response.expression else how) for x, how in choices]
    return [(record, _as_shown(record, how, style)) for record, how in choices], widest.named_view


def compared(records: Sequence[Record], style: Style, asked: Collection[str] = ()) -> Plot:
    """Draw the figure of `hasse compare`, for one response or more."""
    return several(records, style, asked, lambda record, view: _of_slopes(record, view) or _of_groups(record, view))


def _name(record: Record) -> str:
    spec, response = record.layout.spec, record.analysis.response
    return spec.title_of(response.gene) if response.expression else without_unit(response_title(spec, response))[0]


def overview(record: Record, style: Style) -> Plot:
    """Draw the figure of `hasse analyze`."""
    if summary := record.analysis.response.summary:
        if style.show != "auto" or (summary.kind.over_doses and _of_summary(record)):
            return main(record, style)
        return curves(record.analysis, style)
    # The three effects of two factors make no line to judge by.
    if len(two_level_effects(record.analysis.result)) > 3 and style.show == "auto":
        return HALF_NORMAL.plot(record.analysis, style)
    return main(record, style)


def means(record: Record, view: View, style: Style) -> Plot:
    """Draw the figure of `hasse means`. Time runs along the axis, wherever it was named."""
    return _drawn(record, _of_course(record, view) or _of_several(record, view), style)


def of_term(record: Record, view: View) -> Plot:
    """Draw the figure that stands under a table of means in the report."""
    if view.by and record.analysis.response.family.figure == "means":
        return means(record, view, Style())
    return _drawn(record, _of_groups(record, view), Style())


def _of_several(record: Record, view: View) -> Choice:
    if record.analysis.response.family.figure != "means" or len(view.factors) == 1:
        return _of_groups(record, view)
    return INTERACTION, view if view.by else View(view.names[-1:], view.names[:-1])


def interaction(record: Record, style: Style) -> Plot:
    return _drawn(record, (INTERACTION, record.view), style)


def time_course(record: Record, view: View, style: Style) -> Plot:
    """Draw lines along the last of the view's names, for the groups of all its other factors."""
    spec, ((*others, along), groups) = record.layout.spec, view
    if along in spec.covariates:
        return _drawn(record, (FITTED_LINES, View((spec.covariates[along].base,), (*others, *groups))), style)
    kind = INTERACTION if names_kinds(spec, along) else TIME_COURSE
    return _drawn(record, (kind, View((along,), (*others, *groups))), style)


def curves(analysis: Analysis, style: Style) -> Plot:
    if not analysis.response.summary:
        raise fault(f"{analysis.response.name} is no summary of a curve", "write one such as `auc(y over Day)`")
    return CURVES.plot((analysis.result.layout.data, analysis.response), style)
