"""Slopes and trends whose tests pool the errors, where each unit may have a slope of its own."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from hasse.fitting.result import Result
from hasse.inference.assumptions import correlations
from hasse.inference.assumptions.count_spread import with_own_errors
from hasse.inference.assumptions.doubt import Doubt, Fitted
from hasse.inference.rows import ContrastRow
from hasse.language.correlations import UNSTRUCTURED
from hasse.language.formula import with_lower_powers
from hasse.language.spec import Correlation, Slope
from hasse.phrases import as_name, listing, plural
from hasse.remedies import write
from hasse.structure.scope import model_line
from hasse.structure.terms import Structure, Term
from hasse.tolerances import ROUNDING

# The p below which the units' slopes, or their values of a contrast, are taken to differ. At 0.1, a trend that varies
# among 4 to 10 subjects was significant with no warning in 7 to 10% of experiments.
_DIFFER = 0.3


def pooled_slopes(fitted: Fitted, name: str, term: Term | None, covariate: str) -> Iterator[Doubt]:
    """Doubt the line `name` of the table, which is a term's separate slopes or, with no term, the common slope."""
    layout, spec, row = fitted.whole, fitted.spec, fitted.result.row(name)
    terms, x = layout.terms, layout.covariates[covariate]
    if row is None or row.get("epsilon"):
        return  # Its error comes from each unit's residuals already.
    for unit in (unit for unit in terms.random[:-1] if not layout.part(unit).holds_constant(x)):
        if term and not term.factors <= unit.factors:
            continue
        if unit.name in terms.absorbed or covariate in terms.structures.get(unit.name, Structure()).slopes:
            return
        if term is None and _equal_slopes_p(fitted, unit, covariate) >= _DIFFER:
            continue
        finding = (
            f"The model gives every {unit.name}{f' of one {term.name}' if term else ''} the same slope on {covariate}."
        )
        advice = f"For a conclusion about {plural(unit.name)} like these, "
        if layout.linked:  # These cannot have random slopes.
            refit = partial(with_own_errors, fitted.result, {name: unit}, fitted.analysis.options.ss)
            advice += "report that p-value."
        else:
            added = with_lower_powers(spec, Slope(unit.factors, covariate))
            known = {(slope.factors, slope.covariate) for slope in spec.slopes}
            other = replace(spec, slopes=(*spec.slopes, *(s for s in added if (s.factors, s.covariate) not in known)))
            refit = partial(fitted.refit, layout.under(other))
            advice += write(model_line(other)) + "."
        yield Doubt("pooled-slopes", finding, f"With a slope for each {unit.name}", advice, refit)
        return


def _equal_slopes_p(fitted: Fitted, unit: Term, covariate: str) -> float:
    """Return the p of an approximate F-test that the units' slopes are equal.

    It uses the residuals of the largest units that each have one value of the covariate.
    """
    layout, x = fitted.layout, fitted.layout.covariates[covariate]
    below = (t for t in layout.terms.random if unit.factors < t.factors and layout.part(t).holds_constant(x))
    rows = layout.part(level := next(below, layout.terms.finest)).first
    units, residuals = layout.part(unit).take(rows), fitted.residuals(level)
    centred = x[rows] - units.means(x[rows])[units.codes]
    squares = units.sums(centred**2)
    varied = squares > ROUNDING * squares.max()
    among, df = float(np.sum(units.sums(centred * residuals)[varied] ** 2 / squares[varied])), int(varied.sum()) - 1
    rest, rest_df = float(residuals @ residuals) - among, layout.projection_above(level).df - df
    if min(df, rest_df) < 1:
        return 1.0  # With two values in each unit, its slope is in the error already.
    return float(special.fdtrc(df, rest_df, among / df / (rest / rest_df))) if rest > 0 else 0.0


def pooled_contrasts(
    fitted: Fitted, term: Term, rows: list[ContrastRow], ask: Callable[[Result], list[ContrastRow]]
) -> Iterator[Doubt]:
    """Doubt the contrasts that vary among subjects more than a pooled error allows.

    Randomization makes the F-test of a treatment within subjects sound, but not that of a trend that varies.

    `rows` are the significant contrasts, and `ask` gives them from another fit.
    """
    if not (rows and (names := correlations.within_factors(fitted, term))):
        return
    if (repeated := correlations.as_repeated(fitted, term)) is None or not repeated.has_estimates:
        return
    unpooled = {row["name"]: row for row in ask(repeated)}
    if not (uneven := [row["name"] for row in rows if _varies_more(row, unpooled.get(row["name"]))]):
        return
    subject, quoted = correlations.subject_of(fitted, names[0]), [f'"{name}"' for name in uneven]
    assert subject is not None
    finding = f"{listing(quoted)} seems to vary from one {subject.name} to the next more than the pooled error allows."
    other = replace(fitted.spec, correlation=Correlation(UNSTRUCTURED, tuple(names)))
    result = fitted.refit(fitted.whole.under(other)) if subject.random else None
    advice: str = "For that analysis, " + write(f"correlation unstructured over {', '.join(map(as_name, names))}") + "."
    if not (result and result.has_estimates):
        result, advice = repeated, correlations.as_repeated_advice(fitted, names)
    yield Doubt("sphericity", finding, "With an error of its own", advice, lambda: result, about=tuple(quoted))


def _varies_more(pooled: ContrastRow, unpooled: ContrastRow | None) -> bool:
    """Tell whether a contrast varies more than the pooled error allows.

    With equal correlations, its own share of the pooled sum of squares has a beta distribution.
    """
    if not (unpooled and unpooled["f"] and unpooled["den_df"] and pooled["f"] and pooled["den_df"]):
        return False
    df, total_df = unpooled["den_df"], pooled["den_df"]
    share = min(pooled["f"] / unpooled["f"] * df / total_df, 1.0)
    return df < total_df and bool(special.betainc((total_df - df) / 2, df / 2, 1 - share) < _DIFFER)
