"""A tabu search on the A-criterion, by swapping the items in two slots.

With Z the slots by items, T the items' model columns and P = LL' the projection on the blocks, the information is
M = T'Z'(I - P)ZT + prior, and the criterion is tr(W M^-1). A swap changes M by a matrix of rank two, so every swap is
priced at once from V = T M^-1 T' and H = T M^-1 W M^-1 T', and Woodbury's identity updates both.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.partition import Partition
from hasse.errors import fault
from hasse.planning.construction.evenness import Evenness

# Criteria this close count as equal, so that rounding never picks the move.
_TIED = 1e-9
# One step prices about this many swaps at most.
_WINDOW = 200
_REFRESH = 200
# A slot that has moved rests for this range of steps, and a start may go this many steps for each slot without a gain.
_REST, _PATIENCE = (2, 8), 20
# Work is counted in swaps priced, and a step costs this many whatever its size.
_OVERHEAD = 6_000
_WORK = 25_000_000
_MOST_EFFORT = 10_000


@dataclass(frozen=True)
class Effort:
    """How long to search, as a multiple of the usual number of steps."""

    times: float = 1.0
    progress: Callable[[int, int], None] | None = None
    asked: bool = False  # the user gave it

    def __post_init__(self) -> None:
        if not 0 < self.times <= _MOST_EFFORT:
            raise fault(
                f"the effort cannot be {self.times:g}", f"give a number above 0, up to {_MOST_EFFORT:,}; 1 is usual"
            )


@dataclass(frozen=True)
class Criterion:
    """The criterion that a search minimizes, in the module's notation, and the limits on its swaps."""

    columns: Floats  # T
    weights: Floats  # the diagonal of W
    prior: Floats  # the diagonal added to M
    blocks: Floats  # L
    groups: Ints  # slots trade only within these
    least: float = 0.0  # a criterion that cannot be bettered
    larger: list[Partition] = field(default_factory=list)  # units over which the items are spread before all else
    anchors: tuple[Ints, Partition] | None = None  # items that never leave their unit, and those units


class _Arrangement:
    """An arrangement of the items, with the matrices that price its swaps."""

    def __init__(self, criterion: Criterion, items: Ints) -> None:
        self.criterion, self.items = criterion, items.copy()
        self.evenness = Evenness(criterion.larger, items, len(criterion.columns))
        self.refresh()

    def refresh(self) -> None:
        criterion, columns = self.criterion, self.criterion.columns
        self.totals = np.zeros((len(columns), criterion.blocks.shape[1]))
        np.add.at(self.totals, self.items, criterion.blocks)
        between = self.totals.T @ columns
        whole = columns.T @ (np.bincount(self.items, minlength=len(columns))[:, None] * columns)
        inverse = np.linalg.inv(whole - between.T @ between + np.diag(criterion.prior))
        half = columns @ inverse
        self.vh = np.array([half @ columns.T, half * criterion.weights @ half.T])
        self.value = self.refreshed = float(criterion.weights @ inverse.diagonal())

    def changes(self, slots: Ints, distances: Floats) -> Floats:
        """Return, for each row of slots, the change in the criterion from each swap in it."""
        items, blocks = self.items[slots], self.criterion.blocks[slots]
        across, mixed = blocks.transpose(0, 2, 1), self.vh @ self.totals
        dd = _apart(self.vh[:, items[:, :, None], items[:, None, :]])
        dw = mixed[:, items] @ across
        dw = _apart(dw + dw.transpose(0, 1, 3, 2)) / 2
        ww = _apart(blocks @ (self.totals.T @ mixed)[:, None] @ across)
        off, corner = dw[0] + 1, ww[0] + distances
        ratio = off * off - dd[0] * corner  # of the new determinant to the old
        return (corner * dd[1] - 2 * off * dw[1] + dd[0] * ww[1]) / np.maximum(ratio, _TIED)

    def swap(self, i: int, j: int) -> None:
        a, b = self.items[i], self.items[j]
        moved = self.criterion.blocks[j] - self.criterion.blocks[i]
        u = np.zeros((len(self.totals), 2))
        u[a, 0], u[b, 0], u[:, 1] = -1, 1, self.totals @ moved
        vu, hu = self.vh @ u
        gain = vu @ np.linalg.inv(u.T @ vu + [[0, 1], [1, moved @ moved]])
        rest = hu - gain @ (u.T @ hu) / 2
        self.vh[0] -= gain @ vu.T
        self.vh[1] -= np.hstack([gain, rest]) @ np.hstack([rest, gain]).T
        self.totals[a] += moved
        self.totals[b] -= moved
        if self.criterion.larger:
            self.evenness.swap(np.array([i, j]), np.array([a, b]))
        self.items[i], self.items[j] = b, a

    def betters(self, record: tuple[float, float]) -> bool:
        return (self.evenness.excess, self.value) < (record[0], record[1] * (1 - _TIED))


def _apart(products: Floats) -> Floats:
    """Return squared distances, from inner products in the last two axes."""
    squares = np.einsum("...ii->...i", products)
    return squares[..., :, None] + squares[..., None, :] - 2 * products


def _windows(criterion: Criterion, rng: np.random.Generator) -> Iterator[tuple[Ints, Floats]]:
    """Yield rows of slots that may trade, and how far apart the blocks of each pair are."""

    def window(slots: Ints) -> tuple[Ints, Floats]:
        blocks = criterion.blocks[slots]
        return slots, _apart(blocks @ blocks.transpose(0, 2, 1))

    groups = [np.flatnonzero(criterion.groups == group) for group in np.unique(criterion.groups)]
    size = len(groups[0])
    if size <= _WINDOW and all(len(group) == size for group in groups):
        fixed = [window(rows) for rows in np.array_split(np.array(groups), -(-len(groups) // (_WINDOW // size) ** 2))]
        while True:
            yield from fixed
    while True:
        yield from (window(rng.permutation(group)[None, :_WINDOW]) for group in groups)


def search(criterion: Criterion, starts: Iterable[Ints], rng: np.random.Generator, effort: Effort) -> Ints:
    """Return the best arrangement found. A start is given up when it has stopped improving."""
    windows, n = _windows(criterion, rng), len(criterion.groups)
    cost = _OVERHEAD + next(windows)[1].size + len(criterion.columns) ** 2 // 4
    # Larger plans get more work, nearly in proportion. Small ones are soon exhausted.
    steps = max(round(effort.times * _WORK * max(n / 100, 1) ** 0.9 * min(n / 60, 1) ** 2 / cost), 1)
    best, least, step = None, (np.inf, np.inf), 0
    for start in starts:
        state, free_at = _Arrangement(criterion, start), np.zeros(n, dtype=int)
        record, improved, began = (np.inf, np.inf), step, step
        while True:
            if state.betters(record):
                record, improved = (state.evenness.excess, state.value), step
            if state.betters(least):
                best, least = state.items.copy(), record
            if step >= steps or least <= (0, criterion.least * (1 + _TIED)):
                return start if best is None else best
            # A start from algebra is often a peak of its own, and then deserves less patience.
            if step - improved > (_PATIENCE * n if improved > began else n):
                break
            step += 1
            _move(state, *next(windows), free_at, step, record[1], rng)
            if effort.progress and step % 50 == 0:
                effort.progress(step, steps)
    return start if best is None else best


def _move(
    state: _Arrangement,
    slots: Ints,
    distances: Floats,
    free_at: Ints,
    step: int,
    record: float,
    rng: np.random.Generator,
) -> None:
    """Make the best swap of slots that have not just moved, even if it makes things worse."""
    changes, items, resting = state.changes(slots, distances), state.items[slots], free_at[slots] > step
    barred = (resting[:, :, None] | resting[:, None, :]) & (changes > record * (1 - _TIED) - state.value)
    changes[barred | (distances < _TIED) | (items[:, :, None] == items[:, None, :])] = np.inf
    if anchors := state.criterion.anchors:
        held, units = np.isin(items, anchors[0]), anchors[1].codes[slots]
        changes[(held[:, :, None] | held[:, None, :]) & (units[:, :, None] != units[:, None, :])] = np.inf
    if state.criterion.larger:
        # No swap may make the spread less even, and one that makes it more so comes first.
        uneven = state.evenness.changes(slots, items)
        changes[uneven > uneven.min(where=changes < np.inf, initial=0)] = np.inf
    if (change := changes.min()) == np.inf:
        return
    ties = np.flatnonzero(changes <= change + _TIED * state.value)
    row, i, j = np.unravel_index(ties[rng.integers(len(ties))], changes.shape)
    state.swap(int(slots[row, i]), int(slots[row, j]))
    state.value += float(change)
    free_at[slots[row, [i, j]]] = step + rng.integers(*_REST, size=2)
    # A plan that was nearly disconnected leaves large rounding errors behind.
    if step % _REFRESH == 0 or not 0.5 < state.value / state.refreshed < 2:
        state.refresh()
