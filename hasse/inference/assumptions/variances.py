"""Groups that differ in spread, or that have none."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.fitting.result import Result, rounding_floor
from hasse.inference.assumptions.correlations import as_repeated, within_factors
from hasse.inference.assumptions.doubt import Doubt, Fitted, TermTest
from hasse.inference.assumptions.welch import Groups, Spread, with_group_variances
from hasse.language.lines import logged_line
from hasse.language.spec import VarianceBy
from hasse.remedies import write
from hasse.structure.structure_notes import variance_line
from hasse.structure.terms import Structure, Term
from hasse.tolerances import TINY

# Bartlett's p below which the variances are doubted. With equal groups they must differ a lot to matter.
_UNEQUAL = 0.02
# The one-sided p for small groups varying more than large ones, which matters long before it can be proved.
_SMALL_VARY_MORE = 0.25
# A group with this share of the pooled variance varies only by the rounding of its values.
_CONSTANT = 1e-5
# Where values span this ratio, its SD must also be below this share of the least of them.
_WIDE, _ROUNDED = 100, 0.05
# REML with more variances than this can be slow, so Welch's approximation may stand in.
MOST_VARIANCES = 12
# This many multiplications in it make a wait of seconds. Its search takes at least this many steps.
_MOST_WORK, _STEPS = 1e9, 10


def unequal_variances(fitted: Fitted, term_test: TermTest) -> Iterator[Doubt]:
    term = term_test.term
    if fitted.result.on_link:
        return  # `count_spread.py` checks those.
    if (error := fitted.error(term)) is None or (groups := groups_of(fitted, term, error)) is None:
        return
    constant, sizes = _constant_group(fitted, groups), groups.cells.sizes
    # At worst all the variance is in the smallest group.
    if not constant and term_test.safe(sizes.mean() / sizes.min(), 1.0, groups.replicates.min() / 2):
        return
    if (spread := spread_of(fitted, groups)) is None:
        return
    welch = partial(with_group_variances, fitted.result, spread, fitted.analysis.options.ss)
    if constant:
        finding = (
            f"Every {error.name} of {constant} has the same value, as when a control is set to 100, or values lie "
            "at a limit. A pooled error then fits no group."
        )
        advice = (
            "If they were scaled, analyse the values as measured, with the batch that shared a control as a `unit`. "
            "The figure can still have the control at 1; use --relative. "
            "If they are at a limit, write them as bounds such as <5, and declare the response `censored`."
        )
        refit = partial(as_repeated, fitted, term) if within_factors(fitted, term) else welch
        yield Doubt("constant-group", finding, "With an error for each group", advice, refit, always=True)
    elif is_doubtful(spread) and not fitted.whole.family.ranked:  # `small_ranks.py` checks those.
        low, high = np.argmin(spread.variances), np.argmax(spread.variances)
        finding = (
            f"The groups differ in spread: the residual SD of {error.name} is {spread.variances[high] ** 0.5:.3g} for "
            f"{group_name(fitted, spread, high)} and {spread.variances[low] ** 0.5:.3g} for "
            f"{group_name(fitted, spread, low)}."
        )
        line, response = variance_line(fitted.whole.terms, error.name, groups.by), fitted.analysis.response
        advice = "For that analysis, " + write(line) + "."
        if not response.transform and fitted.result.y.min() > 0 and (logs := logged_line(response)):
            advice += " If the spread grows with the mean, " + write(logs, instead_of=response.name) + " instead."
        instead = "With a variance for each group"
        if _slow_by_group(fitted, groups):
            advice += " With so many groups it is slow, so it was not run here, and its p-values may differ."
            yield Doubt("equal-variances", finding, f"{instead}, by Welch's approximation", advice, welch, rough=True)
        else:
            yield Doubt(
                "equal-variances", finding, instead, advice, partial(by_group, fitted, groups, welch), line=line
            )


def _slow_by_group(fitted: Fitted, groups: Groups) -> bool:
    """Tell from sizes alone whether the fit that the advice gives would take seconds.

    Each variance costs a product of square matrices over the cells, and at each step one over the correlated rows.
    """
    layout, count = fitted.whole, groups.groups.count
    series = (layout.of(each.series) for each in layout.terms.structures.values() if each.correlation)
    longest = max((int(part.sizes.max()) for part in series), default=0)
    return count > MOST_VARIANCES and count * (groups.cells.count**3 + _STEPS * longest**3) > _MOST_WORK


def by_group(fitted: Fitted, groups: Groups, welch: Callable[[], Result | None]) -> Result | None:
    """Return the fit that the advice gives.

    Where that cannot be fitted, Welch's approximation still shows what is at stake.
    """
    spec, term = fitted.spec, groups.error.factors
    others = (line for line in spec.variances_by if (line.term or fitted.whole.within) != term)
    result = fitted.refit(fitted.whole.under(replace(spec, variances_by=(*others, VarianceBy(term, groups.by)))))
    return result if result and result.has_estimates else welch()


def groups_of(fitted: Fitted, term: Term, error: Term) -> Groups | None:
    """Group the units by all the treatments that they carry or, if those groups are too small, by the term's own."""
    layout, terms = fitted.layout, fitted.layout.terms
    modelled = fitted.treatments & error.factors
    cells, rows, _ = fitted.cells(error)
    # Repeated measures have errors of their own already, and so have the groups of a `variance` line.
    if error.name in terms.absorbed or (terms.structures.get(error.name) or Structure()).by:
        return None
    repeated = {name for name in modelled if fitted.spec.lineage[name].intersection(terms.uneven_over(error))}
    for factors, least in ((modelled - repeated, 3), (term.factors - repeated, 1)) if term.factors <= modelled else ():
        groups = Groups(error, fitted.spec.heads(factors), cells, rows, layout.of(factors).take(rows))
        if groups.groups.count > 1 and groups.replicates.min() >= least:
            return groups
    return None


def spread_of(fitted: Fitted, groups: Groups) -> Spread | None:
    df = groups.replicates * fitted.layout.projection_above(groups.error).df / groups.replicates.sum()
    squares = groups.totals(fitted.residuals(groups.error) ** 2)
    if df.min() < 0.5 or squares.sum() <= rounding_floor(fitted.means(groups.error)):
        return None
    return Spread(**vars(groups), variances=squares / df, df=df)


def group_name(fitted: Fitted, groups: Groups, group: int | np.integer) -> str:
    row = int(groups.rows[groups.groups.first[group]])
    return ", ".join(f"{name} {fitted.layout.label(name, row)}" for name in groups.by)


def _constant_group(fitted: Fitted, groups: Groups) -> str | None:
    """Name a group of three or more units that does not vary, if there is one.

    Rounding may hide a mean that was set to 100 from an exact comparison.
    """
    squares, df = groups.groups.sums(fitted.cells(groups.error).squares), groups.replicates
    constant = (df >= 2) & (squares / df < _CONSTANT * squares.sum() / df.sum())
    # Counts in hundreds hardly vary beside counts in millions, but are not constant.
    if (y := fitted.result.y).max() > _WIDE * y.min() > 0:
        constant &= squares / df < (_ROUNDED * y.min()) ** 2
    return group_name(fitted, groups, np.argmax(constant)) if constant.any() else None


def bartlett_p(ratios: Floats, df: Floats) -> float:
    """Return the p of Bartlett's test, from each group's variance over the pooled one, and its df."""
    k = len(df)
    statistic = -df @ np.log(ratios) / (1 + (np.sum(1 / df) - 1 / df.sum()) / (3 * (k - 1)))
    return float(special.chdtrc(k - 1, statistic))


def is_doubtful(spread: Spread) -> bool:
    return doubtful(spread.variances / spread.pooled, spread.df, spread.groups.sums(1 / spread.cells.sizes))


def doubtful(ratios: Floats, df: Floats, weights: Floats) -> bool:
    """Tell whether the variances differ enough to matter.

    The arguments are each group's variance over the pooled one, its df, and the sum of 1 / n over its cells.
    """
    ratios = np.maximum(ratios, TINY)
    if bartlett_p(ratios, df) < _UNEQUAL:
        return True
    # A comparison weights each cell's variance by 1 / n, and the pooled error weights it by its df.
    excess = weights / weights.sum() - df / df.sum()
    if np.abs(excess).sum() < 0.2:
        return False
    return bool(special.ndtr(-(excess @ ratios) / np.sqrt(2 * excess**2 @ (1 / df))) < _SMALL_VARY_MORE)
