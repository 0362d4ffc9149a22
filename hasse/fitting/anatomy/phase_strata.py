"""How the terms of earlier phases fall among the strata of later ones (Brien and Bailey 2006)."""

import numpy as np

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.fitting.fixed.ranks import TOLERANCE
from hasse.structure.skeleton import Share
from hasse.structure.terms import Term

# The bases are dense, so larger layouts get the table for treatments alone.
MOST_ROWS = 3_000


def phase_anatomy(layout: Layout) -> tuple[Share, ...]:
    """Return the shares that fall in each stratum of each phase.

    They are those of the treatments applied so far, and of the units of each earlier phase.
    """
    spec, terms = layout.spec, layout.terms
    units = [[t for t in terms.all if t.kind == "unit" and i in _phases(layout, t)] for i in range(len(spec.phases))]
    treatments = [term for term in terms.fixed if term.kind == "treatment"]
    shares = []
    for i, strata in enumerate(units):
        known = spec.closure(frozenset().union(*spec.phases[: i + 1]))
        families = [_bases(layout, family) for family in ([t for t in treatments if t.factors <= known], *units[:i])]
        for stratum, space in _bases(layout, strata).items():
            for family in families:
                shares += _shares(family, stratum, space)
    return tuple(dict.fromkeys(shares))


def _phases(layout: Layout, term: Term) -> set[int]:
    """Return the phases to which a unit term belongs.

    With one run for each plot, the two are one term, which belongs to both.
    """
    names = [term.name, *(name for name, kept in layout.terms.merged.items() if kept == term.name)]
    heads = [name.split(":") for name in names]
    return {layout.spec.phase_of(factors) for factors in heads if layout.spec.units.issuperset(factors)}


def _bases(layout: Layout, terms: list[Term]) -> dict[str, Floats]:
    """Return orthonormal columns for what each term adds to those before it."""
    bases, before = {}, np.full((layout.n, 1), layout.n**-0.5)
    for term in terms:
        part = layout.part(term)
        columns = np.eye(part.count)[part.codes] / np.sqrt(part.sizes)
        bases[term.name] = _new_directions(columns, before)[0]
        before = np.hstack([before, bases[term.name]])
    return bases


def _new_directions(columns: Floats, before: Floats) -> tuple[Floats, Floats]:
    """Return a basis for what the columns add, and their squared length along each of its directions."""
    left = columns - before @ (before.T @ columns)
    values, vectors = np.linalg.eigh(left.T @ left)
    kept = values > TOLERANCE
    return left @ (vectors[:, kept] / np.sqrt(values[kept])), values[kept]


def _shares(family: dict[str, Floats], stratum: str, space: Floats) -> list[Share]:
    shares, before = [], np.empty((space.shape[1], 0))
    for name, basis in family.items():
        directions, factors = _new_directions(space.T @ basis, before)
        before = np.hstack([before, directions])
        if len(factors) and name != stratum:
            efficiency = float(len(factors) / np.sum(1 / factors))
            shares.append(Share(name, stratum, len(factors), efficiency, efficiency))
    return shares
