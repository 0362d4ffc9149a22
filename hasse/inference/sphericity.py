"""Mauchly's (1940) test, and the corrections of Greenhouse and Geisser (1959) and Huynh and Feldt (1976)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.fitting.repeated.epsilon import box_epsilon
from hasse.fitting.result import Result
from hasse.inference.rows import SphericityRow
from hasse.structure.skeleton import Skeleton
from hasse.structure.terms import Term
from hasse.tolerances import NEGLIGIBLE, ROUNDING

SPHERICITY_COLUMNS = tuple(SphericityRow.__annotations__)


class _Crossing(NamedTuple):
    """An error whose units are the complete crossing of a subject with one within-subject term."""

    error: Term
    subject: Term
    within: Term
    tested: list[Term]  # the fixed terms that have this error


def sphericity(result: Result, skeleton: Skeleton) -> list[SphericityRow]:
    """Return the test and the corrections for each term whose error crosses subjects with a within-subject term."""
    layout, terms = result.layout, skeleton.terms
    if terms.structures or layout.has_regressors:
        return []  # These F-values do not come from plain mean squares.
    crossings = (_crossing(result, skeleton, error) for error in terms.random if layout.part(error).uniform)
    return [row for crossing in crossings if crossing for row in _corrected_rows(result, skeleton, crossing)]


def _crossing(result: Result, skeleton: Skeleton, error: Term) -> _Crossing | None:
    tested = [x.term for x in skeleton.lines if x.denominator == {error.name: 1} and not x.term.random]
    # Fixed subjects are tested against the same error, but do not vary within themselves.
    tested = [term for term in tested if term.kind != "unit" or not _is_subject(result, error, term, tested)]
    if (within := next((w for w in tested if all(w.factors <= term.factors for term in tested)), None)) is None:
        return None
    subject = next((s for s in skeleton.terms.strata if _is_subject(result, error, s, [within])), None)
    return _Crossing(error, subject, within, tested) if subject else None


def _corrected_rows(result: Result, skeleton: Skeleton, crossing: _Crossing) -> list[SphericityRow]:
    """Return a row for each tested term. Each subject has d contrasts, whose covariance has nu df."""
    rows = [row for term in crossing.tested if (row := result.row(term.name)) and row["f"] is not None]
    d, df = (skeleton.by_name[term.name].df or 0 for term in (crossing.within, crossing.error))
    if not rows or d < 2 or df % d:
        return []
    roots = _roots(result, crossing)[-d:]
    nu, gg = df // d, float(box_epsilon(np.diag(roots)))
    # Lecoutre's (1991) form, which is right for any number of groups.
    hf = ((nu + 1) * d * gg - 2) / (d * (nu - d * gg)) if nu > d * gg + NEGLIGIBLE else 1.0
    hf, (w, p), table = float(np.clip(hf, gg, 1)), _mauchly(roots, nu), []
    for row in rows:
        gg_p, hf_p = (float(special.fdtrc(epsilon * row["df"], epsilon * df, row["f"])) for epsilon in (gg, hf))
        table.append(SphericityRow(
            term=row["term"], subject=crossing.subject.name, mauchly_w=w, mauchly_p=p,
            gg_epsilon=gg, gg_p=gg_p, hf_epsilon=hf, hf_p=hf_p,
        ))  # fmt: skip
    return table


def _roots(result: Result, crossing: _Crossing) -> Floats:
    """Return the eigenvalues of the sums of products of the subjects' residuals, from the least."""
    layout, (error, subject, within, _) = result.layout, crossing
    residuals, units = np.zeros((subject.levels or 0, within.levels or 0)), layout.part(error)
    cells = units.parent(layout.part(subject)), units.parent(layout.part(within))
    residuals[cells] = layout.projection_above(error).residuals(units.means(result.y))
    return np.linalg.eigvalsh(residuals.T @ residuals)


def _is_subject(result: Result, error: Term, unit: Term, within: list[Term]) -> bool:
    """Return whether the error's units are this unit crossed with one of the treatment terms."""
    part = result.layout.part
    return unit.factors < error.factors and any(
        (unit.levels or 0) * (term.levels or 0) == error.levels == part(unit).join(part(term)).count
        for term in within
        if term.kind == "treatment"
    )


def _mauchly(roots: Floats, nu: int) -> tuple[float | None, float | None]:
    """Return W and its p-value."""
    d = len(roots)
    if nu < d or roots[0] <= ROUNDING * roots[-1]:
        return None, None
    log_w = float(np.log(roots / roots.mean()).sum())
    # Box's expansion, to its second term (Anderson 2003, section 10.7).
    rho = 1 - (2 * d**2 + d + 2) / (6 * d * nu)
    weight = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * d + 2) / (288 * (d * nu * rho) ** 2)
    first, second = special.chdtrc(d * (d + 1) // 2 - 1 + np.array([0, 4]), max(-nu * rho * log_w, 0))
    return float(np.exp(log_w)), float(min(first + weight * (second - first), 1))
