"""Power in an orthogonal design, from the expected mean square of the term's own denominator."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.errors import fault
from hasse.fitting.fixed.ranks import row_basis
from hasse.fitting.strata.quasi_f import collapsed
from hasse.inference.distributions import noncentral_f_tail, t_quantile
from hasse.phrases import listing
from hasse.planning.power.repeated import expected_epsilon, own_error_df, within_df
from hasse.planning.power.target import Effect, Target
from hasse.structure.skeleton import Line, Skeleton
from hasse.tolerances import NEGLIGIBLE


@dataclass(frozen=True)
class Power:
    df: int
    den_df: float | None
    ncp: float | None
    power: float | None
    width: float | None = None  # of the confidence interval for a difference, at the true variances
    errors: tuple[tuple[float, int], ...] = ()  # the denominator's parts: weighted expectation, and df
    se: float | None = None  # if simulated
    top: float | None = None  # the expected mean square of the term itself
    epsilon: float | None = None  # the correction to expect for repeated measures
    difference: tuple[float, float] | None = None  # the standard error of one, and its df


def target_lines(skeleton: Skeleton, target: Target) -> list[Line]:
    """Return the term's line, or those of the terms in which a contrast has a part."""
    terms = skeleton.terms
    if target.weights is None:
        return [skeleton.by_name[terms.find(":".join(target.factors)).name]]
    parts = target.split(terms, target.weights)
    lines = [
        skeleton.by_name[n]
        for n, part in parts.items()
        if np.abs(part).max() > NEGLIGIBLE * np.abs(target.weights).max()
    ]
    if not lines or lines[0].term.kind == "mean":
        raise fault(f'"{target.name}" is no comparison within the model', "make its weights add up to zero")
    return lines


def needed_variances(lines: list[Line], known: Collection[str]) -> None:
    if absent := [name for name in dict.fromkeys(name for line in lines for name in line.ems) if name not in known]:
        flags = " ".join(f"--variance {name}=V" for name in absent)
        raise fault(f"this test depends on the variance of {listing(absent)}", f"give {flags}, or --pilot DATA")


def exact_power(
    skeleton: Skeleton, target: Target, effect: Effect, variances: dict[str, float], alpha: float
) -> Power | None:
    """Return the power of the target's F-test, from the expected mean squares.

    It is None if there is no test, or if a joint contrast mixes strata and so has no F distribution.
    """
    terms, lines = skeleton.terms, target_lines(skeleton, target)
    if not all(line.denominator for line in lines):
        return None
    if effect.f2 is not None:
        return _standardized(skeleton, lines, target, effect.f2, alpha)
    needed_variances(lines, variances)
    term = lines[0].term
    if term.random:
        errors = _errors(skeleton, {term.name: 1.0}, variances)
        top, df, den_df = _expected(lines[0], variances), lines[0].df or 0, _df(errors)
        power = special.fdtrc(df, den_df, critical_f(df, den_df, alpha) * sum(ms for ms, _ in errors) / top)
        return Power(df, den_df, None, float(power), None, errors, top=top)
    spec, cells = terms.spec, math.prod(target.shape(terms.spec))
    replication = (terms.finest.levels or 0) / cells
    single = target.comparison(spec)[None] if target.weights is None else target.weights
    if len(single) > 1 and len({str(line.denominator) for line in lines}) > 1:
        return None
    parts = target.split(terms, single)
    shares = {line.term.name: float(np.sum(parts[line.term.name] ** 2)) for line in lines}
    errors = _errors(skeleton, {name: share / sum(shares.values()) for name, share in shares.items()}, variances)
    error, den_df = sum(ms for ms, _ in errors), _df(errors)
    single_df = own_error_df(skeleton, lines) or den_df
    se = math.sqrt(error * sum(shares.values()) / replication)
    width = 2 * float(t_quantile(alpha / 2, np.array(single_df))) * se
    basis = None if target.weights is None else row_basis(np.sum([parts[name] for name in shares], axis=0))
    df = (lines[0].df or 0) if basis is None else len(basis)
    if effect == Effect():
        return Power(df, den_df, None, None, width, errors, difference=(se, single_df) if len(single) == 1 else None)
    means = target.cell_means(spec, effect)
    signal: Floats = target.split(terms, means[None])[term.name] if basis is None else basis @ means
    ncp = replication * float(np.sum(signal**2)) / error
    test = Power(df, den_df, ncp, None, width if len(single) == 1 else None, errors, top=error * (1 + ncp / df))
    return _as_analysed(test, skeleton, lines, target, alpha)


def _as_analysed(test: Power, skeleton: Skeleton, lines: list[Line], target: Target, alpha: float) -> Power:
    """Add the power of the test that `analyze` will make, if the errors are in truth equally correlated."""
    df, den_df, ncp = test.df, test.den_df or 0.0, test.ncp or 0.0
    d = within_df(skeleton, lines[-1]) if target.weights is None else min(df, within_df(skeleton, lines[-1], True))
    if target.weights is not None and (subject_df := own_error_df(skeleton, lines)):
        den_df = subject_df * d
        test = replace(test, den_df=den_df, errors=((sum(ms for ms, _ in test.errors), subject_df * d),))
    if d < 2:
        return replace(test, power=_power(df, den_df, ncp, alpha))
    epsilon = expected_epsilon(d, den_df / d)
    critical = critical_f(epsilon * df, epsilon * den_df, alpha)
    return replace(test, power=noncentral_f_tail(critical, df, min(den_df, 1e9), min(ncp, 1e15)), epsilon=epsilon)


def with_summed_quasi_f(test: Power, alpha: float) -> Power:
    """Return the power with subtracted mean squares moved to the numerator, taking each side as a scaled chi-square."""
    moved, below = ([(abs(ms), df) for ms, df in test.errors if sign * ms > 0] for sign in (-1, 1))
    if not moved or test.top is None:
        return test
    ncp, epsilon, den_df = test.ncp or 0.0, test.epsilon or 1.0, _df(tuple(below))
    critical = critical_f(epsilon * _df(((test.top, test.df), *moved)), epsilon * den_df, alpha)
    top = ((test.top, (test.df + ncp) ** 2 / (test.df + 2 * ncp)), *moved)
    ratio = sum(ms for ms, _ in below) / sum(ms for ms, _ in top)
    return replace(test, den_df=den_df, power=float(special.fdtrc(_df(top), den_df, critical * ratio)))


def _standardized(skeleton: Skeleton, lines: list[Line], target: Target, f2: float, alpha: float) -> Power:
    """Return the power for f2, which is relative to the variance of the error units' means; the ncp counts those."""
    denominator = lines[0].denominator or {}
    if len(denominator) > 1 or lines[0].term.random or any(line.denominator != denominator for line in lines):
        cause = f"f2 and eta2 describe a fixed effect against one error, which {target.name} is not"
        raise fault(cause, "use --variance, with --means or --difference for a fixed term")
    error = skeleton.by_name[next(iter(denominator))]
    df = (lines[0].df or 0) if target.weights is None else len(row_basis(target.weights))
    ncp = f2 * (error.term.levels or 0)
    return _as_analysed(Power(df, error.df, ncp, None), skeleton, lines, target, alpha)


def _expected(line: Line, variances: dict[str, float]) -> float:
    return sum((coefficient or 0) * variances[name] for name, coefficient in line.ems.items())


def _errors(skeleton: Skeleton, shares: dict[str, float], variances: dict[str, float]) -> tuple[tuple[float, int], ...]:
    weights: dict[str, float] = {}
    for name, share in shares.items():
        for error, weight in (skeleton.by_name[name].denominator or {}).items():
            weights[error] = weights.get(error, 0.0) + share * weight
    lines = {skeleton.by_name[name].term.name: skeleton.by_name[name] for name in weights}
    errors = tuple((w * _expected(lines[name], variances), lines[name].df or 0) for name, w in weights.items() if w)
    if sum(ms for ms, _ in errors) <= 0:
        raise fault("with these variances the error is zero", "give at least one a value above zero")
    return errors


def _df(errors: tuple[tuple[float, float], ...]) -> float:
    if len(errors) == 1:
        return errors[0][1]
    return sum(ms for ms, _ in errors) ** 2 / sum(ms**2 / df for ms, df in errors)


def critical_f(df: float, den_df: float, alpha: float) -> float:
    return float(special.fdtri(df, min(den_df, 1e9), 1 - alpha))


def _power(df: int, den_df: float, ncp: float, alpha: float) -> float:
    return noncentral_f_tail(critical_f(df, den_df, alpha), df, min(den_df, 1e9), min(ncp, 1e15))


def quasi_power(power: Power, alpha: float, seed: int, form: str, runs: int = 100_000) -> float:
    """Return the power of a quasi-F test as it is really carried out, by drawing its mean squares."""
    rng = np.random.default_rng(seed)
    expected, df = np.array(power.errors).T[:, :, None]
    drawn = expected * rng.chisquare(df, (len(df), runs)) / df
    if power.ncp is None:
        top = (power.top or 0) * rng.chisquare(power.df, runs) / power.df
    else:
        top = expected.sum() * rng.noncentral_chisquare(power.df, min(power.ncp, 1e15), runs) / power.df
    summed = np.full(runs, form == "sum")
    if form == "auto" and power.ncp is not None:
        summed = collapsed(np.sign(expected).T, np.abs(drawn), df)[0]
    moved = np.minimum(drawn, 0) * summed
    top_df = (top - moved.sum(axis=0)) ** 2 / (top**2 / power.df + np.sum(moved**2 / df, axis=0))
    error = (drawn - moved).sum(axis=0)
    den_df, epsilon = error**2 / np.sum((drawn - moved) ** 2 / df, axis=0), power.epsilon or 1.0
    p = special.fdtrc(epsilon * top_df, epsilon * den_df, (top - moved.sum(axis=0)) / np.abs(error))
    return float(np.mean((p < alpha) & (error > 0)))
