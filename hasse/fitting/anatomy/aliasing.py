"""Fractions and confounding: which terms cannot be told apart.

Aliasing is by design, and the first term of each set stands for the rest. An empty cell is an
accident, and nothing stands for it. The two differ in that a fraction's factors are orthogonal.
Interactions of one order that share only some of their df have an equal claim, so neither gets them.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.data.partition import Partition
from hasse.errors import Note, info, warning
from hasse.fitting.fixed.model_matrix import ModelMatrix
from hasse.fitting.fixed.ranks import TOLERANCE, whitening
from hasse.phrases import listing
from hasse.structure.terms import MEAN, Term

# The share of a contrast in another term from which it counts as aliased, allowing for rounding.
_WHOLLY = 1 - 1e-6


@dataclass(frozen=True)
class Alias:
    """Contrasts that two terms have in common."""

    first: Term
    second: Term
    df: int
    out_of: int  # the df of the second term in a full factorial
    shared: bool = False  # they go to neither term, rather than to the first


def are_peers(first: Term, second: Term) -> bool:
    return first.kind == second.kind == "treatment" and len(first.heads) == len(second.heads) > 1


def _fixed_treatments(layout: Layout) -> tuple[str, ...]:
    used = {name for term in layout.terms.fixed if term.kind == "treatment" for name in term.factors}
    return tuple(name for name in layout.spec.factors if name in used)


def _distinct_runs(layout: Layout, names: tuple[str, ...], left_out: np.ndarray | None) -> Ints:
    firsts = layout.joined(names).first
    return firsts if left_out is None else firsts[~left_out[firsts]]


def _crossed_or_alike(first: Partition, second: Partition) -> bool:
    shared = first.orthogonal_supremum(second)
    return shared is not None and (shared.count == 1 or shared.count == first.count == second.count)


def find_aliases(
    layout: Layout, matrix: ModelMatrix, columns: dict[str, Ints], centre: np.ndarray | None
) -> tuple[dict[str, Floats], list[Alias]]:
    """Return the combinations of its columns that remain to each term that loses df, and the aliases."""
    names = _fixed_treatments(layout)
    runs = _distinct_runs(layout, names, centre)
    mains = {name: layout.joined((name,)).take(runs) for name in names}
    fraction = all(
        _crossed_or_alike(mains[a], mains[b])
        for a, b in itertools.combinations(names, 2)
        if layout.spec.lineage[a].isdisjoint(layout.spec.lineage[b])
    )
    rows = _distinct_runs(
        layout, layout.spec.heads(frozenset().union(*(t.factors for t in layout.terms.fixed))), centre
    )
    values = matrix.at(rows)
    remaining, aliases = _reduced(layout, rows, values, columns, fraction)
    if fraction:
        # In a regular fraction nothing is left tangled. In a Plackett-Burman design, say, aliasing is partial.
        treatments = [term.name for term in layout.terms.fixed if term.kind in ("mean", "treatment")]
        left = np.hstack([values[:, columns[t]] @ remaining.get(t, np.eye(len(columns[t]))) for t in treatments])
        if np.linalg.matrix_rank(left) < left.shape[1]:
            return _reduced(layout, rows, values, columns, False)
        if any(are_peers(alias.first, alias.second) for alias in aliases):
            return _reduced(layout, rows, values, columns, True, share=True)
    return remaining, aliases


class _Kept(NamedTuple):
    """An earlier term that still has df, with its classes among the distinct runs."""

    term: Term
    part: Partition
    df: int


def _reduced(
    layout: Layout, rows: Ints, values: Floats, columns: dict[str, Ints], fraction: bool, share: bool = False
) -> tuple[dict[str, Floats], list[Alias]]:
    """Take from each term the contrasts that earlier terms hold, and return what `find_aliases` does.

    Unless the layout is a `fraction`, only confounding with fixed units counts. With `share`, peers that overlap in
    part both keep their columns, so each is tested after the other.
    """
    kept: list[_Kept] = []
    remaining: dict[str, Floats] = {}
    aliases: list[Alias] = []
    for term in layout.terms.fixed:
        x = values[:, columns[term.name]]
        free, null = whitening(x.T @ x, np.full(x.shape[1], np.abs(x).max(initial=0) or 1.0))
        rivals = [other for other in kept if fraction or "unit" in (term.kind, other.term.kind)]
        free, overlaps = _without_aliased(term, x, free, rivals, share)
        # Part of a main effect cannot be handed to another treatment: that is a matter of empty cells.
        if overlaps and not (free.shape[1] and term.kind == "treatment" and len(term.heads) == 1):
            if not all(alias.shared for alias in overlaps):
                remaining[term.name] = free if fraction else np.hstack([free, null])
            aliases += [alias for alias in overlaps if term.kind != "unit" or not alias.first.factors < term.factors]
        if free.shape[1]:
            kept.append(_Kept(term, layout.part(term).take(rows), free.shape[1]))
    return remaining, aliases


def _without_aliased(
    term: Term, x: Floats, free: Floats, rivals: list[_Kept], share: bool
) -> tuple[Floats, list[Alias]]:
    """Return the directions among `free` that no rival takes, and the aliases. `x @ free` is orthonormal."""
    aliases = []
    for other, part, other_df in rivals:
        if not free.shape[1]:
            break
        # Directions that are constant within the other term's classes have eigenvalue 1.
        totals = part.sums(x @ free) / np.sqrt(part.sizes)[:, None]
        if np.sum(totals**2) > _WHOLLY:
            shares, directions = np.linalg.eigh(totals.T @ totals)
            if df := int((same := shares > 1 - TOLERANCE).sum()):
                shared = share and are_peers(other, term) and not df == other_df == free.shape[1]
                aliases.append(Alias(other, term, df, x.shape[1], shared))
                free = free if shared else free @ directions[:, ~same]
    return free, aliases


def alias_notes(layout: Layout, aliases: list[Alias], centre: np.ndarray | None = None) -> list[Note]:
    confounded: dict[str, list[str]] = {}
    sets: dict[str, list[str]] = {}
    for alias in (alias for alias in aliases if not alias.shared):
        part = f" ({alias.df} of its {alias.out_of} df)" if alias.df < alias.out_of else ""
        chains = confounded if alias.first.kind == "unit" else sets
        chains.setdefault(alias.first.name, []).append(alias.second.name + part)
    notes = [
        warning("aliased", f"{listing(lost)}: confounded with the fixed unit {name}, and so not tested on those df.")
        for name, lost in confounded.items()
    ]
    if pairs := [
        f"{a.second.name} shares {a.df} of its {a.out_of} df with {a.first.name}" for a in aliases if a.shared
    ]:
        message = (
            f"In this fraction {listing(pairs, 20)}. Each is tested on the df that it has alone, if any. With --ss 1, "
            "shared df go to the term that comes first."
        )
        notes.append(warning("aliased", message))
    opening = "The treatments are a fraction of the factorial."
    severity = warning
    if regular := _two_level_fraction(layout, centre):
        resolution, all_sets = regular
        severity = warning if sets or resolution < 5 else info
        opening = f"The treatments are a regular two-level fraction of resolution {_roman(resolution)}."
        sets = all_sets
    if sets:
        lines = [" = ".join([name, *lost[:7], *(["..."] if len(lost) > 7 else [])]) for name, lost in sets.items()]
        shown = "; ".join(lines[:64]).replace(MEAN, "I") + ("; ..." if lines[64:] else "")
        notes.append(severity("aliased", f"{opening} The first term of each alias set stands for all of it: {shown}."))
    elif regular:
        notes.append(info("aliased", opening))
    return notes


def _two_level_fraction(layout: Layout, centre: np.ndarray | None) -> tuple[int, dict[str, list[str]]] | None:
    """Return the resolution and the alias sets, or None if the treatments are no regular two-level fraction.

    The sets include short interactions that the model leaves out.
    """
    names = _fixed_treatments(layout)
    if len(names) < 2 or any(layout.joined((name,)).count > 3 for name in names):
        return None
    runs = _distinct_runs(layout, names, centre)
    parts = [layout.joined((name,)).take(runs) for name in names]
    if any(part.count != 2 for part in parts) or len(runs) >= 2 ** len(names):
        return None
    high = np.array([part.codes != part.codes[0] for part in parts])
    bits = {name: int.from_bytes(np.packbits(row).tobytes()) for name, row in zip(names, high, strict=True)}
    span = {0}  # A fraction is regular if the products of its columns are no more than its runs.
    for column in bits.values():
        span |= {column ^ other for other in span}
        if len(span) > len(runs):
            return None
    return _resolution(high), _alias_sets(layout, bits)


def _alias_sets(layout: Layout, bits: dict[str, int]) -> dict[str, list[str]]:
    """Return the aliases of each term in the model. `bits` has each factor's column of signs, one bit to a run."""
    names = list(bits)
    modelled = [term.heads for term in layout.terms.fixed if term.kind in ("mean", "treatment")]
    short = [c for order in range(2, 4 if len(names) < 12 else 3) for c in itertools.combinations(names, order)]
    sets: dict[int, list[tuple[str, ...]]] = {}
    for heads in dict.fromkeys([*modelled, *short]):
        word = 0
        for name in heads:
            word ^= bits[name]
        sets.setdefault(word, []).append(heads)
    return {
        ":".join(first) or MEAN: [":".join(heads) for heads in rest]
        for first, *rest in sets.values()
        if rest and first in modelled
    }


def _resolution(high: np.ndarray) -> int:
    """Return the length of the shortest defining word. `high` is factors by runs, and false throughout the first run.

    The MacWilliams identity counts the words of each length from the runs' own weights, so none need be listed.
    """
    k, weights = len(high), Counter(high.sum(axis=0).tolist())

    def words(length: int) -> int:
        return sum(
            count * (-1) ** j * math.comb(weight, j) * math.comb(k - weight, length - j)
            for weight, count in weights.items()
            for j in range(length + 1)
        )

    return next(length for length in range(1, k + 1) if words(length))


def _roman(number: int) -> str:
    return "X" * (number // 10) + ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"][number % 10]
