"""What the corrections for repeated measures will do to the df of a planned test."""

import math

from hasse.structure.skeleton import Line, Skeleton


def within_df(skeleton: Skeleton, line: Line, any_factor: bool = False) -> int:
    """Count the contrasts that a repeated term has within one subject, or return 1 if it needs no correction."""
    terms, term = skeleton.terms, line.term
    subject = terms.subject(*terms.repeated) if terms.repeated else None
    if subject is None or not (any_factor or term.factors.intersection(terms.repeated)):
        return 1
    return math.prod((terms.spec.factors[name].count or 2) - 1 for name in term.heads if name not in subject.factors)


def own_error_df(skeleton: Skeleton, lines: list[Line]) -> int | None:
    """Return the error df of a contrast that is taken within each subject and analysed between them, or else None."""
    terms = skeleton.terms
    subject = terms.subject(*terms.repeated) if terms.repeated else None
    if subject is None or all(line.term.factors <= subject.factors for line in lines):
        return None
    errors = [x for x in skeleton.lines if x.term.random and x.term.factors <= subject.factors and x.df]
    error_dfs = []
    for line in lines:
        holding = [error for error in errors if line.term.factors & subject.factors <= error.term.factors]
        if holding:
            error_dfs.append(min(holding, key=lambda error: error.term.levels or 0).df or 0)
    return min(error_dfs, default=None)


def expected_epsilon(d: int, units: float) -> float:
    """Return the Greenhouse-Geisser estimate to expect if epsilon is 1: E (tr S)^2 / (d E tr S^2), for a Wishart S."""
    return min(max((units * d + 2) / (d * (units + d + 1)), 1 / d), 1.0)
