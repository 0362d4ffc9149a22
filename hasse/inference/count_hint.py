"""A hint for a plain response that is clearly a small count, or 0 and 1."""

import numpy as np

from hasse.errors import Note, info
from hasse.fitting.analysis import Analysis
from hasse.phrases import as_name
from hasse.remedies import remove, together, write

# Counts with a mean above this are near enough to normal.
_SMALL = 10


def count_hint(analysis: Analysis) -> list[Note]:
    response, y = analysis.response, analysis.result.y
    if (
        response.scale
        or response.size
        or np.any(y[:20] % 1)
        or y.min() != 0
        or not 0 < y.mean() < _SMALL
        or np.any(y % 1)
    ):
        return []
    name, spec = as_name(response.column), analysis.result.layout.spec
    if spec.correlation or any(structure.slopes for structure in analysis.result.layout.terms.structures.values()):
        return []  # Counts cannot have those.
    # Nor can they have variances by group, which their means then account for.
    instead = [remove("variance")] if spec.variances_by else []
    if y.max() == 1:
        advice = together([write(f"response proportion({name})"), *instead])
        return [info("counts", f"{response.column} is always 0 or 1. For odds ratios, " + advice + ".")]
    message = (
        f"{response.column} holds small whole numbers, with zeros. If they are counts, whose spread grows with their "
        "mean, "
    ) + together([write(f"response count({name})"), *instead])
    return [info("counts", message + f"; if they are out of a total, `response proportion({name} of TOTAL)`.")]
