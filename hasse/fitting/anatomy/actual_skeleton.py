"""The skeleton of an actual layout: df as ranks, confounding, and the anatomy of each stratum.

A term's `adjusted_efficiency` in a stratum is the harmonic mean of its canonical efficiency factors, after adjusting
for the treatment terms that do not contain it. Its `efficiency` is its share in the stratum, whatever it loses to other
treatments.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from hasse import limits
from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.errors import info
from hasse.fitting.anatomy.orthogonal_lines import Orthogonal, confounded_note
from hasse.fitting.anatomy.orthogonal_pieces import decompose
from hasse.fitting.anatomy.phase_strata import MOST_ROWS, phase_anatomy
from hasse.fitting.anatomy.projections import Projections
from hasse.fitting.anatomy.term_strata import place_terms
from hasse.fitting.fixed.columns import centre_points
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.fixed.ranks import TOLERANCE, sequential, whitening
from hasse.structure.indices import from_the_top
from hasse.structure.skeleton import (
    Line,
    Share,
    Skeleton,
    declared_line,
    with_carryovers,
    with_denominators,
    with_surface,
)
from hasse.structure.surface import surface_terms
from hasse.structure.terms import MEAN, Term, Terms


def survey(layout: Layout, restricted: bool = False, fixed: FixedPart | None = None) -> Skeleton:
    """Return the layout's skeleton, which is worked out only once. `fixed` is its fixed part, if that is at hand."""
    if restricted not in layout.surveys:
        layout.surveys[restricted] = _surveyed(layout, restricted, fixed)
    return layout.surveys[restricted]


def _surveyed(layout: Layout, restricted: bool, fixed: FixedPart | None) -> Skeleton:
    terms, notes = layout.terms, []
    plain = not layout.has_regressors and not centre_points(layout)[0]
    pieces = decompose(layout, terms.all) if plain else None
    orthogonal = Orthogonal(layout, pieces) if pieces else None
    if orthogonal and not orthogonal.obstacle:
        skeleton = _orthogonal_skeleton(orthogonal, restricted)
    else:
        skeleton = _general_skeleton(fixed or FixedPart(layout), restricted)
    uneven = [term.name for term in terms.random if not layout.part(term).uniform]
    lines = tuple(replace(x, ems={k: None if k in uneven else v for k, v in x.ems.items()}) for x in skeleton.lines)
    balanced = skeleton.balanced and not uneven
    if not balanced and terms.random[1:]:
        message = (
            "The mean squares are not exact for this layout. The analysis uses REML, so its df will differ a little."
        )
        notes.append(info("unbalanced", message))
    if layout.spec.phase_of(layout.within) and layout.n <= MOST_ROWS:
        skeleton = replace(skeleton, anatomy=phase_anatomy(layout))
    skeleton = replace(skeleton, replicates=_replicates(layout, lines), from_data=True)
    nested, partial = _relations(layout, orthogonal is not None)
    return replace(
        skeleton, lines=lines, notes=(*notes, *skeleton.notes), balanced=balanced, nested=nested, partial=partial
    )


def even_grid(layout: Layout) -> dict[str, int]:
    """Return each factor's levels within those above it, if every combination of them is just one observation."""
    spec, grid = layout.spec, dict[str, int]()
    for name in from_the_top(spec, layout.within):
        grid[name], left = divmod(
            layout.of(spec.closure([name])).count, math.prod(grid.get(x, 1) for x in spec.above(name))
        )
        so_far = layout.joined(tuple(grid))
        if left or not so_far.uniform or so_far.count != math.prod(grid.values()):
            return {}
    return grid if math.prod(grid.values()) == layout.n else {}


def _replicates(layout: Layout, lines: tuple[Line, ...]) -> dict[str, tuple[int, int]]:
    replicates = {}
    for line in lines[: limits.DIAGRAM_TERMS]:
        if line.term.kind == "treatment" and len(errors := list(line.denominator or ())) == 1:
            groups, units = layout.part(line.term), layout.part(layout.terms.by_name[errors[0]])
            counts = groups.sizes if units.is_rows else np.bincount(units.join(groups).parent(groups))
            replicates[line.term.name] = int(counts.min()), int(counts.max())
    return replicates


def _orthogonal_skeleton(orthogonal: Orthogonal, restricted: bool) -> Skeleton:
    terms = orthogonal.layout.terms
    split = orthogonal.lines(restricted)
    lines = []
    for _, group in itertools.groupby(split, key=lambda line: line.term.name):
        term_lines = list(group)
        lines.append(replace(term_lines[-1], df=sum(line.df or 0 for line in term_lines)))
    anatomy = [
        Share(x.term.name, x.stratum or "", x.df, 1.0, 1.0) for x in split if x.df and x.term.kind == "treatment"
    ]
    diagram_df: dict[tuple[str, str], int] = {}
    for kind, piece in itertools.product(("treatment", "unit"), orthogonal.pieces):
        diagram_df |= {(kind, t.name): 0 for t in piece.holders if t.kind == kind and (kind, t.name) not in diagram_df}
        if first := next((t for t in piece.holders if t.kind in (kind, "mean")), None):
            diagram_df[kind, first.name] = diagram_df.get((kind, first.name), 0) + piece.df
    shown = tuple(anatomy) if len(split) > len(lines) else ()
    return Skeleton(terms, tuple(lines), tuple(orthogonal.notes()), True, restricted, shown, diagram_df=diagram_df)


def _sequential_df(fixed: FixedPart, projections: Projections) -> dict[str, int]:
    """Return the rank that each term adds to those before it: the fixed terms first, and then the random."""
    terms = fixed.layout.terms
    # Covariates come last, so that they take their df from the errors and not from the treatments.
    order = sorted(fixed.columns, key=lambda name: name not in terms.by_name)
    steps = sequential(fixed.gram, [fixed.columns[name] for name in order], fixed.scale)
    df = dict(zip(order, map(len, steps), strict=True))
    reached = fixed.rank
    for i, term in enumerate(terms.random):
        between, rank = projections.onto(list(terms.random[: i + 1]))
        rank += whitening(fixed.gram - between, fixed.scale)[0].shape[1]
        df[term.name], reached = rank - reached, rank
    return df


def _diagram_df(terms: Terms, projections: Projections, df: dict[str, int]) -> dict[tuple[str, str], int]:
    """Return each term's df by its diagram and name. The diagram of units ignores the treatments."""
    units = [term for term in terms.all if term.kind in ("mean", "unit")]
    ranks = [projections.onto(units[: i + 1])[1] for i in range(len(units))]
    of_units = {("unit", term.name): b - a for term, a, b in zip(units[1:], ranks, ranks[1:], strict=False)}
    return {("treatment", term.name): df[term.name] for term in terms.fixed} | of_units


def _general_skeleton(fixed: FixedPart, restricted: bool) -> Skeleton:
    layout, terms = fixed.layout, fixed.layout.terms
    projections = Projections(fixed)
    df = _sequential_df(fixed, projections)
    strata, confounded = place_terms(fixed)
    notes = list(confounded.values())
    lines: list[Line] = []
    for term in terms.all:
        line = declared_line(terms, term, df[term.name], restricted)
        if not term.random and line.stratum and strata[term.name] != line.stratum and line.df:
            moved = declared_line(terms, terms.by_name[strata[term.name]], None, restricted)
            line = replace(line, stratum=moved.stratum, ems=moved.ems)
        lines.append(line)
    anatomy = _anatomy(fixed, projections)
    for term in terms.fixed:
        shares = [share for share in anatomy if share.term == term.name]
        if shares[1:] and shares[-1].df < df[term.name] and term.name not in confounded:
            above = " and ".join(share.stratum for share in shares[:-1])
            notes.append(confounded_note(layout, term, above, df[term.name] - shares[-1].df))
    if layout.spec.measured_covariates:
        notes.append(
            info("covariate", "Each covariate takes one df from the error of the stratum where it first varies.")
        )
    diagram_df, all_notes = _diagram_df(terms, projections, df), (*fixed.notes(), *notes)
    skeleton = Skeleton(terms, with_denominators(lines), all_notes, False, restricted, anatomy, diagram_df=diagram_df)
    skeleton = with_surface(skeleton, [(x, strata[x.name], df[x.name]) for x in surface_terms(terms) if x.name in df])
    return with_carryovers(skeleton, [(x, strata[x.name], df[x.name]) for x in layout.spec.carryovers if x.name in df])


def _anatomy(fixed: FixedPart, projections: Projections) -> tuple[Share, ...]:
    """Return the efficiency factors: the shares of each term's information that lie in each stratum.

    The adjusted factors also count what a term loses to other treatments, whichever comes first.
    """
    terms = fixed.layout.terms
    treatments = [term for term in terms.fixed if term.kind == "treatment"]
    groups = [fixed.columns[term.name] for term in treatments]
    overall = sequential(fixed.gram, [fixed.columns[MEAN], *groups], fixed.scale)[1:]
    above, _ = projections.onto([terms.all[0]])
    centred = fixed.gram - above
    shares: dict[str, list[Share]] = {term.name: [] for term in treatments}
    for i, stratum in enumerate(terms.strata):
        between, _ = projections.onto(list(terms.strata[: i + 1]))
        information, above = between - above, between
        steps = sequential(information, groups, fixed.scale)
        for term, columns, step, whole in zip(treatments, groups, steps, overall, strict=True):
            df, efficiency = _efficiency(step @ information[:, columns] @ whole[:, columns].T)
            if df:
                others = [t for t in treatments if not term.factors <= t.factors]
                left = _after(fixed, information, term, others) @ information[:, columns]
                alone = _after(fixed, centred, term, [t for t in others if t.factors < term.factors])
                adjusted = _efficiency(left @ alone[:, columns].T)[1]
                shares[term.name].append(Share(term.name, stratum.name, df, efficiency, adjusted))
    return tuple(share for of_term in shares.values() for share in of_term)


def _after(fixed: FixedPart, information: Floats, term: Term, others: list[Term]) -> Floats:
    """Return what a term adds to some others; see `sequential`. Those that it does not overlap are skipped."""
    columns = fixed.columns[term.name]
    before = np.concatenate([columns[:0], *(fixed.columns[other.name] for other in others)])
    overlap = information[np.ix_(before, columns)] / np.outer(fixed.scale[before], fixed.scale[columns])
    both = np.concatenate([before if np.abs(overlap).max(initial=0) > TOLERANCE else before[:0], columns])
    groups = np.split(np.arange(len(both)), [len(both) - len(columns)])
    step = sequential(information[np.ix_(both, both)], groups, fixed.scale[both])[1]
    rows = np.zeros((len(step), fixed.width))
    rows[:, both] = step
    return rows


def _efficiency(cosines: Floats) -> tuple[int, float]:
    """Return the number of canonical efficiency factors that are not zero, and their harmonic mean."""
    factors = np.linalg.svd(cosines, compute_uv=False) ** 2 if cosines.size else np.empty(0)
    factors = factors[factors > TOLERANCE]
    return len(factors), float(len(factors) / np.sum(1 / factors)) if len(factors) else 0.0


def _relations(layout: Layout, orthogonal: bool) -> tuple[frozenset[tuple[str, str]], frozenset[tuple[str, str]]]:
    """Return the nesting that only the data show, and the highest pairs that are crossed but not orthogonal."""
    terms = layout.terms.all
    nested: set[tuple[str, str]] = set()
    partial: list[tuple[Term, Term]] = []
    for upper, lower in itertools.combinations(terms if len(terms) <= limits.DIAGRAM_TERMS else (), 2):
        if upper.factors < lower.factors:
            continue
        a, b = layout.part(upper), layout.part(lower)
        if lower.is_stratum and b.refines(a):
            nested.add((upper.name, lower.name))
        elif orthogonal or any(_involves(pair, upper, lower) for pair in partial):
            continue
        elif a.orthogonal_supremum(b) is None:
            partial.append((upper, lower))
    return frozenset(nested), frozenset((a.name, b.name) for a, b in partial)


def _involves(pair: tuple[Term, Term], first: Term, second: Term) -> bool:
    return any(a.factors <= first.factors and b.factors <= second.factors for a, b in (pair, pair[::-1]))
