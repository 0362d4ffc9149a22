"""Groups of counts or proportions that differ in spread by more than their means explain."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hasse.arrays import Floats
from hasse.fitting.result import Result, ready
from hasse.fitting.rows import AnovaRow
from hasse.inference.assumptions.doubt import Doubt, Fitted, TermTest
from hasse.inference.assumptions.variances import doubtful, group_name, groups_of
from hasse.structure.terms import Term


def unequal_counts(fitted: Fitted, term_test: TermTest) -> Iterator[Doubt]:
    result, layout, family = fitted.result, fitted.layout, fitted.layout.linked
    if not (family and result.on_link and term_test.significant) or (error := fitted.error(term_test.term)) is None:
        return
    if error.name not in result.residuals or (family.single_trials and error is layout.terms.finest):
        return
    if (groups := groups_of(fitted, term_test.term, error)) is None:
        return
    sizes = groups.cells.sizes
    if term_test.safe(sizes.mean() / sizes.min(), 1.0, groups.replicates.min() / 2):
        return
    # Separated units have no spread to compare.
    informative = layout.part(error).sums(~result.on_link.separated * 1.0) > 0
    df = groups.groups.sums(np.maximum(groups.cells.sums(informative * 1.0) - 1, 0))
    df *= layout.projection_above(error).df / groups.replicates.sum()
    squares, kept = groups.totals(_standardized(result, error) ** 2), np.flatnonzero(df >= 0.5)
    if len(kept) < 2 or not squares[kept].any():
        return
    ratios = squares[kept] / df[kept] / (squares[kept].sum() / df[kept].sum())
    if doubtful(ratios, df[kept], groups.groups.sums(1 / sizes)[kept]):
        most, least = (group_name(fitted, groups, kept[pick(ratios)]) for pick in (np.argmax, np.argmin))
        finding = f"Even allowing for their means, {error.name} seems to vary more with {most} than with {least}."
        advice = "Report that p-value, which takes the error of each group from its own units."
        carried = {t.name: error for t in layout.terms.fixed if t.kind == "treatment" and t.factors <= error.factors}
        refit = partial(with_own_errors, result, carried, fitted.analysis.options.ss)
        yield Doubt("equal-variances", finding, "With an error for each group", advice, refit)


def _standardized(result: Result, error: Term) -> Floats:
    """Return the mean residual of each of the error's units, over the standard deviation that the fit gives it."""
    layout, on_link, family = result.layout, result.on_link, result.layout.linked
    assert on_link and family
    units, terms, finest = layout.part(error), layout.terms.by_name, result.residuals[layout.terms.finest.name]
    below = [name for name in result.residuals if error.factors <= terms[name].factors]
    weights = np.where(on_link.separated, 0, family.weights(np.nan_to_num(finest.fitted)) / on_link.dispersions)
    mass = units.sums(weights)
    effects = (result.residuals[name].residual for name in below if terms[name] is not layout.terms.finest)
    total = units.sums(weights * sum(effects, np.nan_to_num(on_link.working - finest.fitted)))
    variance = mass.copy()
    for row in (
        row for row in result.variances if row["term"] in below and terms[row["term"]] is not layout.terms.finest
    ):
        part = layout.part(terms[row["term"]])
        variance += (row["estimate"] or 0) * np.bincount(part.parent(units), part.sums(weights) ** 2)
    return np.divide(total, np.sqrt(variance), out=np.zeros(units.count), where=mass > 0)


def with_own_errors(result: Result, carried: dict[str, Term], ss: int) -> Result | None:
    """Return the same estimates, with the sandwich's errors for some terms, each from the residuals of a unit."""
    from hasse.fitting.repeated.clusters import ClusterErrors, too_large
    from hasse.fitting.repeated.sandwich import JACKKNIFE

    layout, estimates = result.layout, result.estimates
    if not (result.on_link and result.working) or any(
        too_large(layout, estimates.fixed.rank, unit) for unit in carried.values()
    ):
        return None
    estimates = replace(
        estimates, own_errors=ClusterErrors(estimates, result.on_link.working, result.working, carried, JACKKNIFE)
    )

    def tested(row: AnovaRow) -> AnovaRow:
        if (
            row["term"] not in carried
            or row["p"] is None
            or (rows := estimates.fixed.hypothesis(row["term"], ss)) is None
        ):
            return row
        return {**row, **estimates.test(rows).cells()}

    return replace(result, anova=list(map(tested, result.anova)), make_estimates=ready(estimates))
