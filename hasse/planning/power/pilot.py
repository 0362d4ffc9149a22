"""Variances from pilot data."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from hasse.data.dataset import Dataset
from hasse.data.files.table import Table
from hasse.data.layout import Layout
from hasse.data.matching.match import match
from hasse.data.matching.responses import select_responses
from hasse.data.series.table import by_series
from hasse.errors import HasseError, Note, fault, info, warning
from hasse.fitting.analysis import Analysis, analyze
from hasse.fitting.result import Options, Result
from hasse.inference.assumptions.checks import Checks
from hasse.inference.contrasts import planned_contrasts
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.planning.plans.noise import Given, Truth

# Past these, a pilot's epsilon or the ratio of its standard errors makes a difference to the plan.
_SPHERICAL, _WIDER = 0.6, 1.15


class Pilot(NamedTuple):
    """What a pilot experiment gives to a power calculation."""

    truth: Truth
    notes: list[Note]
    analysis: Analysis


def pilot_variances(spec: Spec, table: Table, response: str | None, upper: float | None) -> Pilot:
    """Estimate a pilot's variances, or their one-sided `upper` confidence limits. No variance is below zero."""
    if upper is not None and not 0.5 <= upper < 1:
        raise fault(f"an upper confidence level of {upper:g} makes no sense", "give a fraction such as 0.8")
    data = _matched(spec, table)
    responses = list(select_responses(data, response))
    if len(responses) > 1:
        raise fault(
            "the pilot has several responses",
            f"choose with --response: {listing((r.name for r in responses), last='or')}",
        )
    data = by_series(data, responses[0].over)
    if responses[0].linked or Layout(data, like=responses[0]).terms.structures:
        return _in_full(analyze(data, responses, Options())[0], upper)
    # Unbounded first, since an estimate held at zero has no standard error.
    for options in (Options(unbounded=True), Options()):
        result = (analysis := analyze(data, responses, options)[0]).result
        if rows := [row for row in result.variances if row["estimate"] is not None]:
            break
    lines = analysis.skeleton().by_name
    variances = {}
    for row in rows:
        value, df = row["estimate"] or 0.0, lines[row["term"]].df
        if upper and df and row["se"]:
            # Exact for the finest unit; for the others, the limit of their own mean square.
            value = max(value, 0) + row["se"] * math.sqrt(df / 2) * (_upper_factor(df, upper) - 1)
        variances[row["term"]] = max(value, 0.0)
    listed = listing(f"{name} {variance:.4g}" for name, variance in variances.items())
    message = f"Variances are {_kind(upper)} from {table.file}: {listed or 'none'}."
    checks = Checks(analysis)
    return Pilot(
        Truth(variances), [info("pilot", message), *checks.outlier_notes(), *checks.constant_notes()], analysis
    )


def _in_full(analysis: Analysis, upper: float | None) -> Pilot:
    """Take the variances with any correlations, and for counts or proportions the dispersion and the usual size."""
    result, layout = analysis.result, analysis.result.layout
    if not result.has_estimates:
        raise fault(f"the pilot has no fit. {result.notes[-1].message}", "give --variance and --correlation instead")
    estimates, finest = _estimates(result, upper), layout.terms.finest.name
    dispersion = result.on_link.dispersion if result.on_link else None
    kappa = next((row["estimate"] for row in result.variances if row["term"] == finest), None)
    if layout.linked and kappa is not None:
        # The two parts of a row's variance are hard to tell apart, so their sum takes the limit.
        factor = _upper_factor(analysis.skeleton().by_name[finest].df or 1, upper)
        if result.on_link and result.on_link.normal_rows:
            estimates[finest] = kappa * factor
        else:
            estimates[finest] = layout.linked.drawn_variance(kappa * factor)
            dispersion = dispersion and dispersion * factor
    truth = _by_structure(result, estimates)
    message = f"Variances are {_kind(upper)} from {layout.data.table.file}"
    if not layout.linked:
        message += ", and correlations are its estimates"
    elif dispersion:
        size = float(np.quantile(layout.sizes, 0.5, method="lower")) if layout.size else None
        truth = replace(truth, dispersion=max(dispersion, layout.linked.least_dispersion or 1.0), size=size)
        message += f"; its dispersion is {truth.dispersion:.3g}"
        message += f", and a usual {layout.size} is {size:g}" if size else ""
    return Pilot(truth, [info("pilot", message + ".")], analysis)


def _kind(upper: float | None) -> str:
    return f"{upper:.0%} upper limits" if upper else "estimates"


def _upper_factor(df: float, upper: float | None) -> float:
    """Return the ratio of a variance's upper confidence limit to its estimate on these df, or 1 for no limit."""
    return df / float(special.chdtri(df, upper)) if upper else 1.0


def _estimates(result: Result, upper: float | None) -> dict[str, float]:
    """Return each estimated variance, or its upper limit on Satterthwaite's df."""
    estimates = {}
    for row in (row for row in result.variances if row["estimate"] is not None):
        value = row["estimate"] or 0.0
        if upper and value and row["se"]:
            value *= _upper_factor(max(2 * (value / row["se"]) ** 2, 1), upper)
        estimates[row["term"]] = value
    return estimates


def _by_structure(result: Result, estimates: dict[str, float]) -> Truth:
    """List the variances and correlations as a user would give them, with one list for each term or slope."""
    from hasse.fitting.structured.described import describe

    variances: dict[str, list[float]] = {}
    correlations: dict[str, list[float]] = {}
    for described in (describe(result.layout, term) for term in result.layout.terms.random):
        for variance in (variance for variance in described.variances if variance.name in estimates):
            variances.setdefault(variance.family, []).append(estimates[variance.name])
        of_term: dict[str, list[float]] = {}
        for pair in described.associations:
            of_term.setdefault(pair.family, []).append(result.correlations.get(pair.name, 0.0))
        correlations |= of_term  # Where two terms are correlated over one factor, the finer speaks for both.
    return Truth(_unwrapped(variances), _unwrapped(correlations))


def _unwrapped(lists: dict[str, list[float]]) -> Given:
    return {name: values if values[1:] else values[0] for name, values in lists.items()}


def correlation_notes(pilot: Analysis, target: str) -> list[Note]:
    """Warn if a pilot's repeated measures contradict the equal correlations for which power is worked out."""
    result = pilot.result
    if not result.layout.terms.repeated or result.layout.terms.structures:
        return []
    if row := result.row(target):
        if (epsilon := row.get("epsilon") or 1) >= _SPHERICAL:
            return []
        finding = (
            f"its epsilon for {target} is {epsilon:.2f}. Plan for one contrast, such as a trend, or for more units"
        )
    else:
        equal = replace(result, make_estimates=lambda: replace(result.estimates, own_errors=None))
        observed, assumed = (
            next((row["se"] for row in planned_contrasts(each)[0] if row["name"] == target), None)
            for each in (pilot, replace(pilot, result=equal))
        )
        if not (observed and assumed and observed > _WIDER * assumed):
            return []
        finding = (
            f"its own SE of {target} is {observed / assumed:.2f} times the one assumed. To allow for that, divide the "
            f"difference by {observed / assumed:.2f}"
        )
    return [
        warning(
            "pilot-correlations",
            f"This power is too high. It assumes equal correlations, which the pilot lacks: {finding}.",
        )
    ]


def _matched(spec: Spec, table: Table) -> Dataset:
    try:
        return match(spec, table)
    except HasseError as error:
        # The pilot may be larger than the plan. Counts are kept where possible: they show labels restarting.
        free = {
            name: replace(f, count=None)
            for name, f in spec.factors.items()
            if f.is_unit and table.find(name) is not None
        }
        free |= {name: replace(spec.factors[name], count=None) for name in spec.heads(spec.closure(spec.units))}
        try:
            return match(replace(spec, factors=spec.factors | free), table)
        except HasseError:
            raise error from None
