"""Where pseudo-likelihood is least to be trusted. docs/validation.md has the measurements."""

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats
from hasse.data.layout import Layout
from hasse.errors import Note, info, warning
from hasse.families.linked import LinkedFamily
from hasse.remedies import write

# The chance, with pure chance alone, of a note that rows vary less than that.
_TOO_REGULAR = 0.001


def regularity_notes(finest: str, squares: float, df: int) -> list[Note]:
    """Return a note if Pearson's chi-square shows less variation than chance, which the dispersion may not go below."""
    if df <= 0 or special.chdtr(df, squares) >= _TOO_REGULAR:
        return []
    message = (
        (
            f"{finest} varies only {squares / df:.2g} times as much as pure chance would, as litter sizes do. The "
            "tests assume at least chance, so p is too large. If the data are really that regular, "
        )
        + write("dispersion constant")
        + "."
    )
    return [info("underdispersion", message)]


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
