"""Where pseudo-likelihood is least to be trusted. docs/validation.md has the measurements."""

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.layout import Layout
from hasse.errors import Note, warning
from hasse.families.linked import LinkedFamily


def weakness_notes(layout: Layout, family: LinkedFamily, observed: Floats, kept: Bools) -> list[Note]:
    if not (units := layout.terms.random[:-1]):
        return []
    unit = max(units, key=lambda term: term.levels or 0)
    size = float(np.median(layout.part(unit).sums(family.sizes)))
    if (finding := family.sized(family.sizes[kept]).sparseness(observed[kept], unit.name, size)) is None:
        return []
    message = (
        f"{finding}. With so little in each unit, pseudo-likelihood can draw effects toward zero, so ratios "
        "may be too near 1 and tests are approximate."
    )
    return [warning("sparse-counts", message)]
