"""Random effects with a component's covariance."""

import numpy as np

from hasse.arrays import Floats
from hasse.fitting.matrices import symmetric_roots
from hasse.fitting.structured.blocks import block_by_block
from hasse.fitting.structured.component import Component
from hasse.fitting.structured.effects import Effects
from hasse.tolerances import NEGLIGIBLE


def drawn(component: Component, theta: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Return `count` independent draws, one to a column."""
    if isinstance(component, Effects):
        return component.design @ (component.root(theta) @ rng.standard_normal((component.design.shape[1], count)))
    # Subsamples share an effect, so the matrix may be singular. Its symmetric root is the same on any machine.
    noise = rng.standard_normal((len(component.units.codes), count))
    return block_by_block(lambda b: symmetric_roots(b, NEGLIGIBLE), [component], {component.name: 0}, theta, noise)
