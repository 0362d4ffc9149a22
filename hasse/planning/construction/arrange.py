"""Choosing how to put the combinations of some factors in a set of slots."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.partition import Partition, rank_within
from hasse.fitting.fixed.columns import helmert
from hasse.planning.construction import known_blocks
from hasse.planning.construction.arrays import orthogonal_array, prime_powers
from hasse.planning.construction.blocking import Blocking
from hasse.planning.construction.confounding import confounded_blocks
from hasse.planning.construction.evenness import Evenness
from hasse.planning.construction.fractions import Fraction, Terms, fraction, word
from hasse.planning.construction.interchange import Criterion, Effort, search

# A term counts this much less than one with a factor fewer.
_PER_ORDER = 1e-2
# In a factorial the search may give up a term, so blocks keep more of their information.
_RECOVERED = 1e-2


@dataclass(frozen=True)
class Placement:
    """The factors to put on a set of slots, with their model and blocks.

    `sizes` counts the levels of the factors to place, and then of any that are in the slots already.
    """

    sizes: list[int]
    terms: Terms  # of the model, each with a factor to place
    blocking: Blocking
    placed: Ints  # slots by the other factors

    @cached_property
    def sizes_to_place(self) -> list[int]:
        return self.sizes[: len(self.sizes) - self.placed.shape[1]]

    def columns(self, levels: Ints, terms: Terms | None = None) -> Floats:
        """Return the model's columns, which over the whole factorial are orthogonal and have a mean square of 1."""
        of_terms = []
        for term in self.terms if terms is None else terms:
            block = np.ones((len(levels), 1))
            for factor in term:
                contrasts = math.sqrt(self.sizes[factor]) * helmert(self.sizes[factor])[levels[:, factor]]
                block = (block[:, :, None] * contrasts[:, None, :]).reshape(len(levels), -1)
            of_terms.append(block)
        return np.hstack([np.empty((len(levels), 0)), *of_terms])

    def with_placed(self, levels: Ints) -> Ints:
        return np.hstack([levels, self.placed])

    def df(self, term: tuple[int, ...]) -> int:
        return math.prod(self.sizes[factor] - 1 for factor in term)


@dataclass(frozen=True)
class Plan:
    levels: Ints  # slots by the factors placed
    kind: str | None  # as in "a lattice"; None for one that a search found, and that has no name
    bound: float | None = None  # on the efficiency of a single factor
    fraction: Fraction | None = None
    orthogonal: bool = False  # its construction keeps the terms orthogonal within blocks


def arrange(placement: Placement, rng: np.random.Generator, effort: Effort) -> Plan:
    blocking, t = placement.blocking, math.prod(placement.sizes_to_place)
    if (square := _graeco_latin(placement)) is not None:
        return Plan(square, "a Graeco-Latin square", orthogonal=True)
    if t > blocking.n:
        return _fractional(placement, rng, effort)
    combinations = np.column_stack(np.unravel_index(np.arange(t), placement.sizes_to_place))
    context = Partition.of_values(np.unique(placement.placed, axis=0, return_inverse=True)[1].ravel().astype(float))
    groups = blocking.complete(t, context)
    if len(placement.sizes) == 1:
        return _one_factor(placement, groups, rng, effort)
    if not placement.placed.shape[1] and (levels := _confounded(placement, rng)) is not None:
        return Plan(levels, "a confounded factorial", orthogonal=True)
    return Plan(_searched(placement, combinations, context, groups, rng, effort), None)


def _chain(blocking: Blocking) -> Partition | None:
    """Return the blocks, if they are of one kind and one size."""
    first, *others = blocking.finest.values()
    return first if first.uniform and not others else None


def _into(blocks: Partition, listed: Ints, groups: Partition | None = None) -> Ints:
    """Reorder items that are listed one block after another into the order of the slots."""
    by_slot = np.empty_like(listed)
    by_slot[np.lexsort((blocks.codes, (groups or blocks).codes))] = listed
    return by_slot


def _graeco_latin(placement: Placement) -> Ints | None:
    sizes = placement.sizes_to_place
    lines, n = list(placement.blocking.finest.values()), sizes[0]
    if len(sizes) < 2 or set(sizes) != {n} or len(lines) != 2 or any(set(line.sizes) != {n} for line in lines):
        return None
    squares, array = lines[0].supremum(lines[1]), orthogonal_array(n)
    wants_more = squares.count > 1 and any(len(term) > 1 for term in placement.terms)
    if array.shape[1] < 2 + len(sizes) or set(squares.sizes) != {n * n} or wants_more:
        return None
    row, column = (rank_within(line.parent(squares))[line.codes] for line in lines)
    return array[np.argsort(array[:, 0] * n + array[:, 1])][row * n + column, 2 : 2 + len(sizes)]


def dealt(t: int, groups: Partition, rng: np.random.Generator, larger: Sequence[Partition] = ()) -> Iterator[Ints]:
    """Yield random starts, with each group as even as it can be, and so too each of any larger units that nest."""
    while True:
        yield (
            np.argsort(np.lexsort((rng.random(len(groups.codes)), *(p.codes for p in larger[::-1]), groups.codes))) % t
        )


def with_checks(placement: Placement, checks: int, blocks: Partition, rng: np.random.Generator, effort: Effort) -> Plan:
    """Plan for the first `checks` levels to occur once in every block, and the others to share the remaining slots."""
    blocking, t, whole = placement.blocking, placement.sizes[0], Partition.whole(placement.blocking.n)
    larger = blocking.larger(whole)
    above = [part for part in larger if blocks.refines(part)]

    def starts() -> Iterator[Ints]:
        while True:
            places = np.argsort(np.lexsort((rng.random(blocking.n), blocks.codes)))
            levels = places - (np.cumsum(blocks.sizes) - blocks.sizes)[blocks.codes]
            free = np.flatnonzero(levels >= checks)
            units = [part.take(free) for part in (*above, blocks)]
            levels[free] = checks + next(dealt(t - checks, whole.take(free), rng, units))
            yield levels

    single = blocking.n - checks * blocks.count == t - checks
    kind = "an augmented design" if single else "a design with checks, found by search"
    if single and all(blocks.refines(part) for part in blocking.finest.values()):
        return Plan(next(starts())[:, None], kind)  # Every such plan is as good as any other.
    anchors, span = (np.arange(checks), blocks), blocking.for_search(whole)
    criterion = Criterion(helmert(t), np.ones(t - 1), np.zeros(t - 1), span, whole.codes, 0.0, larger, anchors)
    return Plan(search(criterion, starts(), rng, effort)[:, None], kind)


def _one_factor(placement: Placement, groups: Partition, rng: np.random.Generator, effort: Effort) -> Plan:
    blocking, t = placement.blocking, placement.sizes[0]
    bound, blocks = blocking.bound(t, groups), blocking.for_search(groups)
    known = _known(blocking, t, groups, rng) if blocking.n % t == 0 else None
    larger = blocking.larger(groups)
    best = known and blocking.efficiency(placement.columns(known[0][:, None])) > bound - 1e-9
    if known and best and not Evenness(larger, known[0], t).excess:
        return Plan(known[0][:, None], known[1], bound)
    least = (t - 1) * t / blocking.n / bound if bound else 0.0
    criterion = Criterion(helmert(t), np.ones(t - 1), np.zeros(t - 1), blocks, groups.codes, least, larger)
    starts = itertools.chain([known[0]] if known else [], dealt(t, groups, rng, larger))
    return Plan(search(criterion, starts, rng, effort)[:, None], None, bound)


def _known(blocking: Blocking, t: int, groups: Partition, rng: np.random.Generator) -> tuple[Ints, str] | None:
    incomplete = [part for part in blocking.finest.values() if np.any(part.sizes % t)]
    if (
        len(incomplete) == 2
        and set(groups.sizes) == {t}
        and all(set(p.sizes**2) == {t} and p.refines(groups) for p in incomplete)
    ):
        row, column = (rank_within(line.parent(groups))[line.codes] for line in incomplete)
        return known_blocks.lattice_squares(math.isqrt(t), groups.count)[groups.codes, row, column], "a lattice square"
    if len(incomplete) != 1 or not (blocks := incomplete[0]).uniform:
        return None
    k, resolvable = int(blocks.sizes[0]), groups.count > 1 and blocks.refines(groups)
    design, kind = known_blocks.lattice(t, k, blocking.n // t, rng), "a lattice"
    if not resolvable and (even := known_blocks.balanced(t, k, blocks.count)) is not None:
        design, kind = even, "a balanced incomplete block design"
    if design is None:
        return None
    if groups.count == 1 or resolvable:
        return _into(blocks, design.ravel(), groups), kind
    if groups.count == k and blocks.count % t == 0 and blocks.join(groups).is_rows:
        return known_blocks.in_complete_rows(design, t)[blocks.codes, groups.codes], "a Youden square"
    return None


def _worth(term: tuple[int, ...]) -> float:
    return _PER_ORDER ** min(len(term) - 1, 5)


def _confounded(placement: Placement, rng: np.random.Generator) -> Ints | None:
    """Split a factorial into blocks by confounding, or return None if its sizes do not allow that.

    A factor with p^m levels counts as m factors with p levels.
    """
    t, blocks = math.prod(placement.sizes), _chain(placement.blocking)
    if len(primes := prime_powers(t)) > 1 or blocks is None or t % blocks.sizes[0] or placement.blocking.n % t:
        return None
    ((p, m),) = primes.items()
    levels = np.column_stack(np.unravel_index(np.arange(t), placement.sizes[::-1])[::-1])
    orders = [tuple(np.flatnonzero(row).tolist()) for row in levels]
    cost = np.array(
        [_worth(term) * (1 if term in placement.terms else _PER_ORDER**3) if term else 0 for term in orders]
    )
    listed, replicates = [], placement.blocking.n // t
    for _ in range(replicates):
        points, lost = confounded_blocks(p, m, round(math.log(t / blocks.sizes[0], p)), cost, rng)
        listed.append(levels[points])
        # Enough for the next replicate to prefer other contrasts of this order, but never those of a lower one.
        cost[lost] *= 1 + 1 / replicates
    return _into(blocks, np.vstack(listed), placement.blocking.complete(t, Partition.whole(placement.blocking.n)))


def _searched(
    placement: Placement, runs: Ints, context: Partition, groups: Partition, rng: np.random.Generator, effort: Effort
) -> Ints:
    """Search for the best arrangement of the runs. An item of the search is a run in one cell of the context."""
    t = len(runs)
    items = np.hstack([np.tile(runs, (context.count, 1)), np.repeat(placement.placed[context.first], t, axis=0)])
    columns = placement.columns(items) / math.sqrt(placement.blocking.n)
    weights = np.repeat([_worth(term) for term in placement.terms], [placement.df(term) for term in placement.terms])
    prior, blocks = np.full(len(weights), 1e-6), placement.blocking.for_search(groups, _RECOVERED)
    larger = placement.blocking.larger(groups)
    criterion = Criterion(columns, weights, prior, blocks, groups.codes, float(weights.sum()), larger)
    starts = (t * context.codes + cards for cards in dealt(t, groups, rng, larger))
    return runs[search(criterion, starts, rng, effort) % t]


def _fractional(placement: Placement, rng: np.random.Generator, effort: Effort) -> Plan:
    n, blocks = placement.blocking.n, _chain(placement.blocking)
    chosen = fraction(placement.sizes_to_place, n, placement.terms, placement.columns, rng, effort)
    if blocks and blocks.count == 1:
        return Plan(chosen.runs, chosen.kind, fraction=chosen)
    if blocks and chosen.columns is not None:
        cost = np.full(n, _PER_ORDER**5)
        pairs = itertools.combinations(range(len(placement.sizes_to_place)), 2)
        for term, worth in [
            *((term, _worth(term)) for term in placement.terms),
            *((pair, _PER_ORDER**4) for pair in pairs),
        ]:
            cost[word(chosen.columns, term)] += worth
        points = confounded_blocks(2, n.bit_length() - 1, blocks.count.bit_length() - 1, cost, rng)[0]
        return Plan(_into(blocks, chosen.runs[points]), chosen.kind, fraction=chosen)
    whole = Partition.whole(n)
    return Plan(_searched(placement, chosen.runs, whole, whole, rng, effort), chosen.kind, fraction=chosen)
