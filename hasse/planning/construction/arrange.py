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
from hasse.planning.construction.interchange import Effort, Problem, search

SEARCHED, CONFOUNDED, GRAECO_LATIN = "found by search", "a confounded factorial", "a Graeco-Latin square"

# A term counts this much less than one with a factor fewer.
_PER_ORDER = 1e-2
# In a factorial the search may give up a term, so blocks keep more of their information.
_RECOVERED = 1e-2


@dataclass(frozen=True)
class Task:
    """The first factors are those to place. Any others are in the slots already."""

    sizes: list[int]
    terms: Terms  # of the model, each with a factor to place
    blocking: Blocking
    placed: Ints  # slots by the other factors

    @cached_property
    def own(self) -> list[int]:
        return self.sizes[: len(self.sizes) - self.placed.shape[1]]

    def columns(self, levels: Ints, terms: Terms | None = None) -> Floats:
        """Orthogonal over the whole factorial, with a mean square of 1."""
        found = []
        for term in self.terms if terms is None else terms:
            block = np.ones((len(levels), 1))
            for factor in term:
                contrasts = math.sqrt(self.sizes[factor]) * helmert(self.sizes[factor])[levels[:, factor]]
                block = (block[:, :, None] * contrasts[:, None, :]).reshape(len(levels), -1)
            found.append(block)
        return np.hstack([np.empty((len(levels), 0)), *found])

    def with_placed(self, levels: Ints) -> Ints:
        return np.hstack([levels, self.placed])

    def df(self, term: tuple[int, ...]) -> int:
        return math.prod(self.sizes[factor] - 1 for factor in term)


@dataclass(frozen=True)
class Plan:
    levels: Ints  # slots by the factors placed
    kind: str
    bound: float | None = None  # on the efficiency of a single factor
    fraction: Fraction | None = None


def arrange(task: Task, rng: np.random.Generator, effort: Effort) -> Plan:
    blocking, t = task.blocking, math.prod(task.own)
    if (square := _graeco_latin(task)) is not None:
        return Plan(square, GRAECO_LATIN)
    if t > blocking.n:
        return _fractional(task, rng, effort)
    combinations = np.column_stack(np.unravel_index(np.arange(t), task.own))
    context = Partition.of_values(np.unique(task.placed, axis=0, return_inverse=True)[1].ravel().astype(float))
    groups = blocking.complete(t, context)
    if len(task.sizes) == 1:
        return _one_factor(task, groups, rng, effort)
    if not task.placed.shape[1] and (levels := _confounded(task, rng)) is not None:
        return Plan(levels, CONFOUNDED)
    return Plan(_searched(task, combinations, context, groups, rng, effort), SEARCHED)


def _chain(blocking: Blocking) -> Partition | None:
    """The blocks, if they are of one kind and one size."""
    first, *others = blocking.finest.values()
    return first if first.uniform and not others else None


def _into(blocks: Partition, listed: Ints, groups: Partition | None = None) -> Ints:
    """From one block after another to the order of the slots."""
    found = np.empty_like(listed)
    found[np.lexsort((blocks.codes, (groups or blocks).codes))] = listed
    return found


def _graeco_latin(task: Task) -> Ints | None:
    lines, n = list(task.blocking.finest.values()), task.own[0]
    if len(task.own) < 2 or set(task.own) != {n} or len(lines) != 2 or any(set(line.sizes) != {n} for line in lines):
        return None
    squares, array = lines[0].supremum(lines[1]), orthogonal_array(n)
    wants_more = squares.count > 1 and any(len(term) > 1 for term in task.terms)
    if array.shape[1] < 2 + len(task.own) or set(squares.sizes) != {n * n} or wants_more:
        return None
    row, column = (rank_within(line.parent(squares))[line.codes] for line in lines)
    return array[np.argsort(array[:, 0] * n + array[:, 1])][row * n + column, 2 : 2 + len(task.own)]


def dealt(t: int, groups: Partition, rng: np.random.Generator, larger: Sequence[Partition] = ()) -> Iterator[Ints]:
    """Random starts, with each group as even as it can be, and so too each of any larger units that nest."""
    while True:
        yield (
            np.argsort(np.lexsort((rng.random(len(groups.codes)), *(p.codes for p in larger[::-1]), groups.codes))) % t
        )


def with_checks(task: Task, checks: int, blocks: Partition, rng: np.random.Generator, effort: Effort) -> Plan:
    """The first levels occur once in every block, and the others share the remaining slots."""
    blocking, t, whole = task.blocking, task.sizes[0], Partition.whole(task.blocking.n)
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
    problem = Problem(helmert(t), np.ones(t - 1), np.zeros(t - 1), span, whole.codes, 0.0, larger, anchors)
    return Plan(search(problem, starts(), rng, effort)[:, None], kind)


def _one_factor(task: Task, groups: Partition, rng: np.random.Generator, effort: Effort) -> Plan:
    blocking, t = task.blocking, task.sizes[0]
    bound, blocks = blocking.bound(t, groups), blocking.for_search(groups)
    known = _known(blocking, t, groups, rng) if blocking.n % t == 0 else None
    larger = blocking.larger(groups)
    best = known and blocking.efficiency(task.columns(known[0][:, None])) > bound - 1e-9
    if known and best and not Evenness(larger, known[0], t).excess:
        return Plan(known[0][:, None], known[1], bound)
    least = (t - 1) * t / blocking.n / bound if bound else 0.0
    problem = Problem(helmert(t), np.ones(t - 1), np.zeros(t - 1), blocks, groups.codes, least, larger)
    starts = itertools.chain([known[0]] if known else [], dealt(t, groups, rng, larger))
    return Plan(search(problem, starts, rng, effort)[:, None], SEARCHED, bound)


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
    found, kind = known_blocks.lattice(t, k, blocking.n // t, rng), "a lattice"
    if not resolvable and (even := known_blocks.balanced(t, k, blocks.count)) is not None:
        found, kind = even, "a balanced incomplete block design"
    if found is None:
        return None
    if groups.count == 1 or resolvable:
        return _into(blocks, found.ravel(), groups), kind
    if groups.count == k and blocks.count % t == 0 and blocks.join(groups).is_rows:
        return known_blocks.in_complete_rows(found, t)[blocks.codes, groups.codes], "a Youden square"
    return None


def _worth(term: tuple[int, ...]) -> float:
    return _PER_ORDER ** min(len(term) - 1, 5)


def _confounded(task: Task, rng: np.random.Generator) -> Ints | None:
    """A factor with p^m levels counts as m factors with p levels."""
    t, blocks = math.prod(task.sizes), _chain(task.blocking)
    if len(primes := prime_powers(t)) > 1 or blocks is None or t % blocks.sizes[0] or task.blocking.n % t:
        return None
    ((p, m),) = primes.items()
    levels = np.column_stack(np.unravel_index(np.arange(t), task.sizes[::-1])[::-1])
    orders = [tuple(np.flatnonzero(row).tolist()) for row in levels]
    cost = np.array([_worth(term) * (1 if term in task.terms else _PER_ORDER**3) if term else 0 for term in orders])
    listed, replicates = [], task.blocking.n // t
    for _ in range(replicates):
        points, lost = confounded_blocks(p, m, round(math.log(t / blocks.sizes[0], p)), cost, rng)
        listed.append(levels[points])
        # Enough for the next replicate to prefer other contrasts of this order, but never those of a lower one.
        cost[lost] *= 1 + 1 / replicates
    return _into(blocks, np.vstack(listed), task.blocking.complete(t, Partition.whole(task.blocking.n)))


def _searched(
    task: Task, runs: Ints, context: Partition, groups: Partition, rng: np.random.Generator, effort: Effort
) -> Ints:
    """An item is a run in one cell of the context."""
    t = len(runs)
    items = np.hstack([np.tile(runs, (context.count, 1)), np.repeat(task.placed[context.first], t, axis=0)])
    columns = task.columns(items) / math.sqrt(task.blocking.n)
    weights = np.repeat([_worth(term) for term in task.terms], [task.df(term) for term in task.terms])
    prior, blocks = np.full(len(weights), 1e-6), task.blocking.for_search(groups, _RECOVERED)
    larger = task.blocking.larger(groups)
    problem = Problem(columns, weights, prior, blocks, groups.codes, float(weights.sum()), larger)
    starts = (t * context.codes + cards for cards in dealt(t, groups, rng, larger))
    return runs[search(problem, starts, rng, effort) % t]


def _fractional(task: Task, rng: np.random.Generator, effort: Effort) -> Plan:
    n, blocks = task.blocking.n, _chain(task.blocking)
    found = fraction(task.own, n, task.terms, task.columns, rng, effort)
    if blocks and blocks.count == 1:
        return Plan(found.runs, found.kind, fraction=found)
    if blocks and found.columns is not None:
        cost = np.full(n, _PER_ORDER**5)
        pairs = itertools.combinations(range(len(task.own)), 2)
        for term, worth in [*((term, _worth(term)) for term in task.terms), *((pair, _PER_ORDER**4) for pair in pairs)]:
            cost[word(found.columns, term)] += worth
        points = confounded_blocks(2, n.bit_length() - 1, blocks.count.bit_length() - 1, cost, rng)[0]
        return Plan(_into(blocks, found.runs[points]), found.kind, fraction=found)
    whole = Partition.whole(n)
    return Plan(_searched(task, found.runs, whole, whole, rng, effort), found.kind, fraction=found)
