"""Mauchly's (1940) test, and the corrections of Greenhouse and Geisser (1959) and Huynh and Feldt (1976)."""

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


def sphericity(result: Result, skeleton: Skeleton) -> list[SphericityRow]:
    """For each error whose units are the complete crossing of a subject with one within-subject term."""
    layout, terms, table = result.layout, skeleton.terms, []
    if terms.structures:
        return []  # These F-values do not come from mean squares.
    for error in (term for term in terms.random if layout.part(term).uniform and not layout.has_regressors):
        tested = [x.term for x in skeleton.lines if x.denominator == {error.name: 1} and not x.term.random]
        # Fixed subjects are tested against the same error, but do not vary within themselves.
        tested = [term for term in tested if term.kind != "unit" or not _is_subject(result, error, term, tested)]
        within = next((w for w in tested if all(w.factors <= term.factors for term in tested)), None)
        subject = next((s for s in terms.strata if within and _is_subject(result, error, s, [within])), None)
        rows = [row for term in tested if (row := result.row(term.name)) and row["f"] is not None]
        if not within or not subject or not rows:
            continue
        d, df = skeleton.by_name[within.name].df or 0, skeleton.by_name[error.name].df or 0
        if d < 2 or df % d:
            continue
        residuals = np.zeros((subject.levels or 0, within.levels or 0))
        units = layout.part(error)
        cells = units.parent(layout.part(subject)), units.parent(layout.part(within))
        residuals[cells] = layout.projection_above(error).residuals(units.means(result.y))
        roots = np.linalg.eigvalsh(residuals.T @ residuals)[-d:]
        nu, gg = df // d, float(box_epsilon(np.diag(roots)))
        # Lecoutre's (1991) form, which is right for any number of groups.
        hf = ((nu + 1) * d * gg - 2) / (d * (nu - d * gg)) if nu > d * gg + NEGLIGIBLE else 1.0
        hf, (w, p) = float(np.clip(hf, gg, 1)), _mauchly(roots, nu)
        for row in rows:
            gg_p, hf_p = (float(special.fdtrc(epsilon * row["df"], epsilon * df, row["f"])) for epsilon in (gg, hf))
            table.append(SphericityRow(
                term=row["term"], subject=subject.name, mauchly_w=w, mauchly_p=p,
                gg_epsilon=gg, gg_p=gg_p, hf_epsilon=hf, hf_p=hf_p,
            ))  # fmt: skip
    return table


def _is_subject(result: Result, error: Term, unit: Term, within: list[Term]) -> bool:
    """Whether the error's units are this unit crossed with one of the treatment terms."""
    part = result.layout.part
    return unit.factors < error.factors and any(
        (unit.levels or 0) * (term.levels or 0) == error.levels == part(unit).join(part(term)).count
        for term in within
        if term.kind == "treatment"
    )


def _mauchly(roots: Floats, nu: int) -> tuple[float | None, float | None]:
    """W and its p-value."""
    d = len(roots)
    if nu < d or roots[0] <= ROUNDING * roots[-1]:
        return None, None
    log_w = float(np.log(roots / roots.mean()).sum())
    # Box's expansion, to its second term (Anderson 2003, section 10.7).
    rho = 1 - (2 * d**2 + d + 2) / (6 * d * nu)
    weight = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * d + 2) / (288 * (d * nu * rho) ** 2)
    first, second = special.chdtrc(d * (d + 1) // 2 - 1 + np.array([0, 4]), max(-nu * rho * log_w, 0))
    return float(np.exp(log_w)), float(min(first + weight * (second - first), 1))
