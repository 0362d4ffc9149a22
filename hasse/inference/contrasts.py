"""Planned contrasts, polynomial trends and simple effects."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.amounts import amounts_note, factor_amounts
from hasse.errors import Note, fault, info, warning
from hasse.fitting.analysis import Analysis
from hasse.fitting.estimates import Estimates, FTest
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.fixed.ranks import row_basis
from hasse.fitting.result import number
from hasse.inference.margins import Margin, margin
from hasse.inference.means import interval_columns
from hasse.inference.rows import ContrastRow, SimpleEffectRow
from hasse.language.read import is_helmert
from hasse.language.spec import Contrast, Trend
from hasse.phrases import did_you_mean, listing
from hasse.text import label_key
from hasse.tolerances import NEGLIGIBLE, NEGLIGIBLE_LENGTH, ROUNDING

CONTRAST_COLUMNS = ("name", "term", "df", "ss", "den_df", "f", "p", "estimate", "se", "lower", "upper")
_DEGREES = {1: "linear", 2: "quadratic", 3: "cubic"}
_HIGHEST_DEGREE = 20
# A row this much smaller than its weights is zero by the model.
_VANISHED = 1e-10


@dataclass(frozen=True)
class Question:
    """A named set of weights on the cells of a margin. NaN weights stand for levels without data."""

    name: str
    margin: Margin
    weights: Floats
    has_estimate: bool = True  # False where the weights' scale and sign mean nothing

    @property
    def rows(self) -> Floats:
        return self.weights @ self.margin.rows


def contrast_questions(fixed: FixedPart, contrast: Contrast) -> list[Question]:
    spec = fixed.layout.spec
    cells = margin(fixed, contrast.factors)
    k = len(cells.labels)
    if is_helmert(spec, contrast) and not cells.matching({contrast.factors[0]: next(iter(contrast.rows[0]))[0]}):
        steps = np.eye(k)[1:] - np.tri(k - 1, k) / np.arange(1, k)[:, None]
        titles = [f"{contrast.name}: {':'.join(labels.values())} against those before" for labels in cells.labels[1:]]
        return [Question(title, cells, step[None]) for title, step in zip(titles, steps, strict=True)]
    weights = np.zeros((len(contrast.rows), k))
    for i, row in enumerate(contrast.rows):
        for cell, weight in row.items():
            wanted = dict(zip(contrast.factors, cell, strict=True))
            matches = cells.matching(wanted)
            if len(matches) > 1:
                cause = f"{':'.join(cell)} names more than one level, because the labels restart"
                raise fault(cause, f"write the contrast `of {':'.join(cells.names)}`", contrast.span)
            for name, label in () if matches else wanted.items():
                known = spec.factors[name].labels or [str(x) for x in fixed.layout.data.labels[name].names]
                if label_key(label) not in map(label_key, known):
                    raise fault(f"{name} has no level {label}", did_you_mean(label, known), contrast.span)
            weights[i, matches or slice(None)] += weight if matches else np.nan
    return [Question(contrast.name, cells, weights)]


def trend_questions(fixed: FixedPart, covariance: Floats, trend: Trend) -> list[Question]:
    """Return the factor's own trends, and then for each `by` term whether those differ among its levels."""
    polynomials = _polynomials(fixed, covariance, trend)
    return polynomials + [question for by in trend.by for question in _among(fixed, polynomials, trend.factor, by)]


def _among(fixed: FixedPart, polynomials: list[Question], factor: str, by: tuple[str, ...]) -> list[Question]:
    """Return the questions of whether each trend differs among some groups.

    Every group gets the same weights, so parallel curves give zero. With two groups, the estimate is the first less the
    second.
    """
    groups, cells = margin(fixed, by), margin(fixed, (*by, factor))
    differences = _interaction_contrasts(groups, fixed.layout.spec.heads(fixed.layout.spec.closure(by)))
    if not len(differences):
        return []
    title = ":".join(by)
    return [
        Question(f"{title}:{one.name}", cells, np.kron(differences, one.weights), one.has_estimate)
        for one in polynomials
    ]


def _interaction_contrasts(cells: Margin, heads: tuple[str, ...]) -> Floats:
    """Return rows that add to zero over each head.

    A single one is a plain difference, or a difference of differences.
    """
    margins = [np.ones((1, len(cells.labels)))]
    for head in heads:
        if others := [levels for name, levels in cells.cells.items() if name != head]:
            codes = np.unique(others, axis=1, return_inverse=True)[1].ravel()
            margins.append(np.eye(codes.max() + 1)[:, codes])
    _, sizes, axes = np.linalg.svd(np.vstack(margins))
    rows = axes[np.count_nonzero(sizes > NEGLIGIBLE) :]
    return rows / rows[0, np.argmax(np.abs(rows[0]) > NEGLIGIBLE)] if len(rows) == 1 else rows


def _trend_amounts(data: Dataset, trend: Trend, labels: list[str]) -> Floats:
    if trend.factor not in data.labels:
        raise fault(f"{trend.factor} has no column, so its amounts are not known", "add one to the data", trend.span)
    amounts = factor_amounts(data, trend.factor, "a trend").values
    return np.array(list(map(dict(zip(data.labels[trend.factor].texts, amounts, strict=True)).get, labels)))


def _polynomials(fixed: FixedPart, covariance: Floats, trend: Trend) -> list[Question]:
    """Return polynomials that are orthogonal in the precision of the means. Each estimate is a leading coefficient.

    A nested factor's trend lies within its parents, as its own df do.
    """
    cells = margin(fixed, (trend.factor,))
    x, k = _trend_amounts(fixed.layout.data, trend, [cell[trend.factor] for cell in cells.labels]), len(cells.labels)
    parents = [cells.cells[name].tolist() for name in cells.cells if name != trend.factor]
    firsts: dict[tuple[int, ...], int] = {}
    first = np.array([firsts.setdefault(tuple(levels[i] for levels in parents), i) for i in range(k)])
    differences = (np.eye(k) - np.eye(k)[first])[first != np.arange(k)]
    degree = min(trend.degree or k, max(len(set(x[first == i])) for i in firsts.values()) - 1)
    if degree > _HIGHEST_DEGREE:
        raise fault(f"a trend can go up to degree {_HIGHEST_DEGREE}", f"write `trend {trend.factor}: 3`", trend.span)
    names = [f"{trend.factor} {_DEGREES.get(d, f'degree {d}')}" for d in range(1, degree + 1)]
    rows = differences @ cells.rows
    if not degree or not fixed.estimable(rows).all() or len(row_basis(rows)) < len(rows):
        return [Question(name, cells, np.full((1, k), np.nan)) for name in names]
    spread = rows @ covariance @ rows.T
    if np.linalg.eigvalsh(spread)[0] <= ROUNDING * np.trace(spread):
        spread = (rows @ fixed.white) @ (rows @ fixed.white).T
    white = np.linalg.solve(np.linalg.cholesky(spread), differences)
    half = np.ptp(x) / 2
    legendre = np.polynomial.legendre.legvander((x - x.min()) / half - 1, degree)[:, 1:]
    axes, triangle = np.linalg.qr(white @ legendre, mode="complete")
    weights = axes.T @ white
    questions = []
    for d, name in enumerate(names, 1):
        leading = math.comb(2 * d, d) / (2 * half) ** d
        questions.append(Question(name, cells, weights[d - 1 : d] * leading / triangle[d - 1, d - 1]))
    if degree < len(rows):
        questions.append(Question(f"{trend.factor} lack of fit", cells, weights[degree:], has_estimate=False))
    return questions


def planned_questions(fixed: FixedPart, covariance: Floats) -> list[Question]:
    """Return those of the design file's contrasts and trends whose factors this response varies with."""
    spec, known = fixed.layout.spec, fixed.layout.within
    trends = [replace(t, by=tuple(by for by in t.by if known.issuperset(by))) for t in spec.trends if t.factor in known]
    questions = [question for trend in trends for question in trend_questions(fixed, covariance, trend)]
    return questions + [q for c in spec.contrasts if known >= set(c.factors) for q in contrast_questions(fixed, c)]


def planned_contrasts(analysis: Analysis) -> tuple[list[ContrastRow], list[Note]]:
    result, spec = analysis.result, analysis.result.layout.spec
    if not (spec.contrasts or spec.trends):
        return [], []
    if not result.has_estimates:
        return [], [info("no-contrasts", "This fit has no single set of estimates, so contrasts are not shown.")]
    rows, notes = answer(result.estimates, planned_questions(result.estimates.fixed, result.estimates.weighting))
    data, trending = result.layout.data, (trend.factor for trend in spec.trends if trend.factor in result.layout.within)
    return rows, notes + [
        note for name in trending for note in amounts_note(data, name, factor_amounts(data, name, "a trend"))
    ]


def answer(
    estimates: Estimates, questions: list[Question], level: float = 0.95
) -> tuple[list[ContrastRow], list[Note]]:
    spec, table, notes = estimates.fixed.layout.spec, [], []
    sets: dict[str, list[tuple[str, Floats]]] = {}
    for question in questions:
        term = ":".join(spec.heads(spec.closure(question.margin.names)))
        row = cast(ContrastRow, dict.fromkeys(CONTRAST_COLUMNS))
        row.update({"name": question.name, "term": term, "df": len(question.weights)})
        table.append(row)
        rows, weights = question.rows, question.weights
        if np.isnan(rows).any() or not estimates.fixed.estimable(rows).all():
            why = "It needs a level that has no estimable mean." if np.isnan(rows).any() else estimates.fixed.gaps
            notes.append(warning("not-estimable", f'"{question.name}" is not estimable. {why}'))
            continue
        if np.any(np.abs(weights.sum(axis=1)) > NEGLIGIBLE * np.abs(weights).sum(axis=1)):
            total = max(weights.sum(axis=1), key=abs)
            message = f'The weights of "{question.name}" add up to {total:.4g}, not zero, so it is not a comparison.'
            notes.append(warning("not-a-contrast", message))
        rows = rows[np.abs(rows).max(axis=1) > _VANISHED * np.abs(weights).max(axis=1)]
        if not len(basis := row_basis(rows / np.abs(rows).max(axis=1, keepdims=True))):
            notes.append(warning("not-estimable", f'"{question.name}" is zero by the model, which omits its term.'))
            continue
        test = estimates.test(basis)
        row = table[-1] = {**row, "df": test.df, "ss": test.ss, **test.cells()}
        if test.df == 1 and question.has_estimate:
            columns = interval_columns(estimates.values(rows[:1]), level)
            row["estimate"], row["se"] = number(columns["estimate"][0]), number(columns["se"][0])
            row["lower"], row["upper"] = number(columns["lower"][0]), number(columns["upper"][0])
        if lacking := estimates.lacking(basis):
            notes.append(warning("no-replication", f'"{question.name}" has no test: {listing(lacking)} has no df.'))
        sets.setdefault(term, []).append((question.name, basis))
    return table, notes + [_orthogonality(estimates, term, bases) for term, bases in sets.items() if bases[1:]]


def _orthogonality(estimates: Estimates, term: str, bases: list[tuple[str, Floats]]) -> Note:
    white = estimates.fixed.white
    covariance = (
        estimates.phi if estimates.phi.any() and not (estimates.unknown or estimates.separation) else white @ white.T
    )
    sd = {name: np.sqrt(np.abs(np.diag(rows @ covariance @ rows.T))) for name, rows in bases}
    overlapping = [
        f'"{a}" with "{b}"'
        for (a, first), (b, second) in itertools.combinations(bases, 2)
        if np.any(np.abs(first @ covariance @ second.T) > NEGLIGIBLE_LENGTH * np.outer(sd[a], sd[b]))
    ]
    if not overlapping:
        return info("orthogonal-contrasts", f"The contrasts of {term} are orthogonal, allowing for replication.")
    message = f"The contrasts of {term} are not orthogonal, allowing for replication: {listing(overlapping, 4)}."
    return info("non-orthogonal-contrasts", message + " Each test is valid, but they share information.")


def simple_effects(analysis: Analysis, names: tuple[str, ...], by: tuple[str, ...]) -> list[SimpleEffectRow]:
    """Return the F-test of one term at each level of another, on the df that are estimable there."""
    estimates = analysis.result.estimates
    cells = margin(estimates.fixed, names, by)
    table = []
    for group in cells.groups():
        rows = row_basis(cells.rows[group[1:]] - cells.rows[group[0]])
        if rows.size and estimates.fixed.null.size:
            left, loads, _ = np.linalg.svd(rows @ estimates.fixed.null)
            rows = left[:, int(np.sum(loads > NEGLIGIBLE_LENGTH)) :].T @ rows
        test = estimates.test(rows) if len(rows) else FTest(0)
        table.append(SimpleEffectRow(by=cells.part(group[0], cells.by), df=len(rows), **test.cells()))
    return table
