"""Placing a diagram's terms in layers, with few crossings and edges as upright as they can be.

This serves both pictures and the terminal, and keeps drawing free of any system Graphviz.
"""

import itertools
import random
from dataclasses import dataclass

from hasse import limits
from hasse.errors import fault
from hasse.structure.diagrams import Poset

Key = str | tuple[str, str, int]  # a term, or the point where an edge passes through a layer


@dataclass(frozen=True)
class Layers:
    rows: list[list[Key]]
    x: dict[Key, float]  # centres; the leftmost edge is at 0
    routes: dict[tuple[str, str], list[Key]]
    width: float


def arrange(diagram: Poset, widths: dict[str, float], gap: float) -> Layers:
    if len(diagram.nodes) > limits.DIAGRAM_TERMS:
        cause = f"{len(diagram.nodes):,} terms are too many for a picture; the limit is {limits.DIAGRAM_TERMS}"
        raise fault(cause, "keep to low orders with a `model` line, or write DOT with -o FILE.dot")
    depth, routes = _routed(diagram)
    ups: dict[Key, list[Key]] = {key: [] for key in depth}
    downs: dict[Key, list[Key]] = {key: [] for key in depth}
    for route in routes.values():
        for upper, lower in itertools.pairwise(route):
            downs[upper].append(lower)
            ups[lower].append(upper)
    rows = [[key for key in depth if depth[key] == d] for d in range(max(depth.values()) + 1)]
    rows = _untangled(rows, ups, downs)
    size = {key: widths[key] if isinstance(key, str) else 0.0 for key in depth}
    x = _centres(rows, {key: ups[key] + downs[key] for key in depth}, size, gap)
    left = min(x[key] - size[key] / 2 for key in x)
    return Layers(
        rows, {key: at - left for key, at in x.items()}, routes, max(x[key] + size[key] / 2 for key in x) - left
    )


def _routed(diagram: Poset) -> tuple[dict[Key, int], dict[tuple[str, str], list[Key]]]:
    """Return the layer of each term and waypoint, and the route of each edge, with a waypoint in each layer passed."""
    depth: dict[Key, int] = dict.fromkeys(diagram.nodes, 0)
    for above, below in diagram.edges:
        depth[below] = max(depth[below], depth[above] + 1)
    routes: dict[tuple[str, str], list[Key]] = {}
    for above, below in diagram.edges:
        passing: dict[Key, int] = {(above, below, d): d for d in range(depth[above] + 1, depth[below])}
        depth |= passing
        routes[above, below] = [above, *passing, below]
    return depth, routes


def _centres(
    rows: list[list[Key]], linked: dict[Key, list[Key]], size: dict[Key, float], gap: float
) -> dict[Key, float]:
    """Move each term and waypoint towards the mean of those linked to it, in sweeps down and up the layers."""
    x = dict.fromkeys(linked, 0.0)
    # An edge that passes through a layer pulls harder, to stay straight.
    pull = {key: (len(near) or 1) * (1.0 if isinstance(key, str) else 1.5) for key, near in linked.items()}
    layers = [(row, [pull[key] for key in row], [size[key] for key in row]) for row in rows + rows[::-1]]
    for _ in range(40):
        before = dict(x)
        for row, weights, sizes in layers:
            wanted = [sum(x[other] for other in near) / len(near) if (near := linked[key]) else x[key] for key in row]
            x |= zip(row, _spread(wanted, weights, sizes, gap), strict=True)
        if x == before:
            break
    return x


def _untangled(rows: list[list[Key]], ups: dict[Key, list[Key]], downs: dict[Key, list[Key]]) -> list[list[Key]]:
    """Order each layer to have few crossings.

    This uses barycentre sweeps and swaps of neighbours, from the declared order and from a few shuffles.
    """
    place: dict[Key, int] = {}

    def tangle(left: Key, right: Key, sides: tuple[dict[Key, list[Key]], ...]) -> int:
        return sum(place[a] > place[b] for near in sides for a in near[left] for b in near[right])

    def settle(row: list[Key]) -> None:
        place.update({key: i for i, key in enumerate(row)})

    best, fewest = rows, -1
    shuffler = random.Random(0)
    for attempt in range(30 if len(ups) < 40 else 1):
        trial = [shuffler.sample(row, len(row)) if attempt else list(row) for row in rows]
        for row in trial:
            settle(row)
        for near, order in [(ups, trial[1:]), (downs, trial[-2::-1])] * 3:
            for row in order:
                pulls = {
                    key: sum(map(place.__getitem__, near[key])) / len(near[key]) if near[key] else place[key]
                    for key in row
                }
                row.sort(key=pulls.__getitem__)
                settle(row)
        for row in trial * 4:
            for i in range(len(row) - 1):
                if tangle(row[i], row[i + 1], (ups, downs)) > tangle(row[i + 1], row[i], (ups, downs)):
                    row[i], row[i + 1] = row[i + 1], row[i]
                    settle(row)
        count = sum(tangle(a, b, (downs,)) for row in trial for a, b in itertools.combinations(row, 2))
        if fewest < 0 or count < fewest:
            best, fewest = trial, count
        if not fewest:
            break
    return best


def _spread(wanted: list[float], weights: list[float], sizes: list[float], gap: float) -> list[float]:
    """Return the nearest positions that keep the order and do not overlap, by pooling adjacent violators."""
    offsets = list(itertools.accumulate(((a + b) / 2 + gap for a, b in itertools.pairwise(sizes)), initial=0.0))
    pools: list[tuple[float, float, int]] = []
    for target, weight, offset in zip(wanted, weights, offsets, strict=True):
        mean, count = target - offset, 1
        while pools and pools[-1][0] > mean:
            other, other_weight, other_count = pools.pop()
            mean = (mean * weight + other * other_weight) / (weight + other_weight)
            weight, count = weight + other_weight, count + other_count
        pools.append((mean, weight, count))
    means = [mean for mean, _, count in pools for _ in range(count)]
    return [mean + offset for mean, offset in zip(means, offsets, strict=True)]
