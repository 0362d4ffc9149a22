"""Random effects with a component's covariance."""

import numpy as np

from hasse.arrays import Floats
from hasse.fitting.structured.blocks import Blocks
from hasse.fitting.structured.component import Component
from hasse.fitting.structured.plans import cheapest_plan
from hasse.tolerances import NEGLIGIBLE


def drawn(component: Component, theta: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Rows by `count` independent draws."""
    if effects := component.effects:
        return effects.design @ (effects.root(theta) @ rng.standard_normal((effects.design.shape[1], count)))
    blocks, roots = Blocks(cheapest_plan([component], [component]), {component.name: 0}), []
    for stack in blocks.stacks:
        # Subsamples share an effect, so the matrix may be singular. Its symmetric root is the same on any machine.
        values, vectors = np.linalg.eigh(stack.matrix(theta))
        values[values < NEGLIGIBLE * values.max()] = 0
        roots.append(vectors * np.sqrt(values)[:, None] @ vectors.swapaxes(1, 2))
    return blocks.unstacked(blocks.times(roots, blocks.stacked(rng.standard_normal((blocks.n, count)))))
