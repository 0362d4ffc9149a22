"""The terms of a response surface, as lines of the skeleton and nodes of the diagram.

Its treatment is a factor and a covariate of one name. As a factor it has labels and a unit; as a covariate it is in the
model, with its powers and products.
"""

import math
from collections.abc import Iterator

from hasse.language.spec import FactorSet, Spec
from hasse.structure.terms import Term, Terms

SURFACE = "surface"  # the kind of these terms


def surface_terms(terms: Terms) -> Iterator[Term]:
    """Yield each term of the surface, and its interactions with other treatments.

    A term's `levels` count its parameters with all those above it, and a square holds its own name as a factor, so
    that it lies below its linear term.
    """
    spec = terms.spec
    plain: list[tuple[str, tuple[Term | None, str]]] = [(name, (None, name)) for name in spec.surface_terms]
    for name, (term, covariate) in (*plain, *terms.slopes.items()):
        if covariate in spec.surface_terms:
            powers = spec.covariates[covariate].powers
            factors = frozenset(powers) | ({covariate} if 2 in powers.values() else frozenset())
            size = math.prod(power + 1 for power in powers.values())
            levels = (term.levels and term.levels * size) if term else size
            heads = (*(term.heads if term else ()), *powers)
            yield Term(name, heads, factors | (term.factors if term else frozenset()), SURFACE, False, levels)


def real_factors(spec: Spec, term: Term) -> FactorSet:
    return term.factors.intersection(spec.factors)


def with_squares(spec: Spec, factors: FactorSet) -> FactorSet:
    """Add the squares that are known once these factors' levels are."""
    return factors.union(square for name in spec.surface if name in factors for square in spec.powers_of(name))
