"""Splitting the observations' space into orthogonal pieces, where the layout allows it.

If the terms' partitions are pairwise orthogonal, they and their suprema each have one piece: the
contrasts that belong to no coarser partition (Bailey 2008, chapter 10). Only pieces with df are
kept, since a fraction has thousands of suprema but no more pieces than runs.

In the npk trial the supremum of Block and N:P:K has two classes, and its piece is the
one contrast that both terms hold. That is all there is to confounding.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.data.partition import Partition
from hasse.language.spec import FactorSet
from hasse.structure.skeleton import subtracted_df
from hasse.structure.terms import Term

# Each piece is compared with each other. Past this many, least squares or REML is quicker.
MOST_PIECES = 300


@dataclass(frozen=True)
class Piece:
    part: Partition
    df: int
    holders: tuple[Term, ...]  # the terms among whose contrasts it lies; the first owns it


def decompose(layout: Layout, terms: Sequence[Term]) -> list[Piece] | None:
    """Return the pieces that have df, coarsest first, or None if the terms are not orthogonal."""
    if is_complete(layout, layout.within):
        df = subtracted_df(terms)
        pieces = [
            Piece(layout.part(t), df[t.name] or 0, tuple(h for h in terms if t.factors <= h.factors))
            for t in terms
            if df[t.name]
        ]
    elif (by_suprema := _from_suprema(layout, terms)) is None:
        return None
    else:
        pieces = by_suprema
    return sorted(pieces, key=lambda piece: piece.part.count)


def is_complete(layout: Layout, factors: FactorSet) -> bool:
    """Return whether all combinations that nesting allows occur equally often. Then declared order is all there is."""
    branches = []
    for name in factors:
        levels = layout.joined((name,))
        above = layout.of(layout.spec.above(name))
        if not (levels.uniform and above.uniform):
            return False
        branches.append(levels.count // above.count)
    cells = layout.of(factors)
    return cells.uniform and cells.count == math.prod(branches)


def _from_suprema(layout: Layout, terms: Sequence[Term]) -> list[Piece] | None:
    """Build the pieces term by term, or return None if the terms are not orthogonal or too many.

    Each term in turn claims or splits the pieces so far, and adds a piece for what is new in it.
    """
    factorial = is_complete(layout, layout.within & layout.spec.treatments)
    pieces: list[Piece] = []
    for term in terms:
        part = layout.part(term)
        inside: list[Piece] = []
        unsure: list[Piece] = []
        outside: list[Piece] = []
        for piece in sorted(pieces, key=lambda piece: piece.part.count):
            first = piece.holders[0]
            if part.is_rows or any(holder.factors <= term.factors for holder in piece.holders):
                inside.append(piece)
            elif factorial and term.kind == first.kind == "treatment":
                outside.append(piece)
            else:
                unsure.append(piece)
        new = part.count - sum(piece.df for piece in inside)
        if new and len(unsure) > MOST_PIECES:
            return None
        for piece in unsure:
            df = 0
            if new:
                if (supremum := part.orthogonal_supremum(piece.part)) is None:
                    return None
                df = supremum.count - sum(other.df for other in inside if supremum.refines(other.part))
                if df:
                    inside.append(replace(piece, part=supremum, df=df))
                    new -= df
            if df < piece.df:
                outside.append(replace(piece, df=piece.df - df))
        pieces = outside + [replace(piece, holders=(*piece.holders, term)) for piece in inside]
        if new:
            pieces.append(Piece(part, new, (term,)))
    return pieces


def sweep(pieces: list[Piece], values: Floats) -> Iterator[tuple[Piece, Floats]]:
    """Return each piece's effects (classes by responses), from `values` (rows by responses)."""
    # Centring first keeps the digits of data that vary little around a large mean.
    rest = values - values.mean(axis=0)
    for piece in pieces:
        if piece.part.is_rows:
            yield piece, rest
        else:
            effects = piece.part.means(rest)
            rest -= effects[piece.part.codes]
            yield piece, effects


def by_row(piece: Piece, effects: Floats) -> Floats:
    return effects if piece.part.is_rows else effects[piece.part.codes]
