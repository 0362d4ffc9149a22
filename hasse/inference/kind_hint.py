"""Hints for a plain response that looks like counts, grades, shares, outcomes or curves."""

import re

import numpy as np

from hasse.arrays import Floats
from hasse.data.series.suggestions import fitting_summaries
from hasse.errors import Note, info, warning
from hasse.families.censored import Censored
from hasse.fitting.analysis import Analysis
from hasse.language.lines import as_measure
from hasse.language.series import has_replicate_curves
from hasse.phrases import as_name
from hasse.remedies import Advice, either, remove, together, write

# Counts with a mean above this are near enough to normal, and whole numbers up to it may be grades.
_SMALL = 10
_WIDE = 100  # the ratio of the greatest value to the least
_SHARE = re.compile(r"%|percent|pct|cover|sever|share|fraction|proportion", re.IGNORECASE)


def summary_hint(analysis: Analysis) -> list[Note]:
    """Return a hint to summarize the curves of a time course, or of a series of doses in several experiments."""
    response, layout = analysis.response, analysis.result.layout
    if not response.as_it_stands or layout.spec.phases or any(r.over for r in layout.spec.responses):
        return []
    y = as_measure(response)
    for name in (n for n, f in layout.spec.factors.items() if not (f.is_unit or f.random) and n in layout.within):
        labels, file = layout.data.labels[name].texts, layout.data.table.punctuation
        kinds = fitting_summaries(name, labels, file, name in layout.terms.repeated)
        if kinds and has_replicate_curves(layout.spec, name):
            lines = either(
                write(f"response {kind.name}({y} over {as_name(name)})", instead_of=response.name) for kind in kinds[:2]
            )
            return [info("summaries", f"To compare whole curves over {name} by one number each, " + lines + ".")]
    return []


def _may_be_another_kind(analysis: Analysis) -> bool:
    """Tell whether the values and the design would allow the response to be counts, grades or shares."""
    response, y, layout = analysis.response, analysis.result.y, analysis.result.layout
    if response.scale or not response.as_it_stands or y.min() < 0 or not np.ptp(y):
        return False
    if layout.spec.correlation or any(structure.slopes for structure in layout.terms.structures.values()):
        return False  # The other kinds cannot have those.
    # Any other responses would lose their variances by group.
    return not (layout.spec.variances_by and layout.spec.responses[1:])


def _logs_of_bounds(analysis: Analysis) -> list[Note]:
    """Advise logs for censored values that span powers of ten. Box and Cox's likelihood cannot judge those."""
    response = analysis.response
    if not isinstance(response.family, Censored) or response.steps:
        return []
    if not 0 < _WIDE * (y := response.family.plain(analysis.result.given)).min() < y.max():
        return []
    message = (
        f"{response.column} runs from {y.min():.3g} to {y.max():.3g}, and so most likely changes by ratios. As it "
        "stands, the largest values decide the tests, and a median can come out below zero. To analyse the logs, "
    )
    return [warning("box-cox", message + write(f"response log({as_name(response.column)})") + ".")]


def kind_hint(analysis: Analysis) -> list[Note]:
    """Return hints for a plain response whose values look like outcomes, counts, grades or shares."""
    if not _may_be_another_kind(analysis):
        return _logs_of_bounds(analysis)
    response, y, layout = analysis.response, analysis.result.y, analysis.result.layout
    column, name = response.column, as_name(response.column)
    # The other kinds cannot have variances by group, which their means then account for.
    instead = [remove("variance")] if layout.spec.variances_by else []

    def advice(kind: str) -> Advice:
        return together([write(f"response {kind}"), *instead])

    whole = not (np.any(y[:20] % 1) or np.any(y % 1))
    if whole and y.max() == 1:
        return [info("counts", f"{column} is always 0 or 1. For odds ratios, " + advice(f"proportion({name})") + ".")]
    notes = []
    if whole and y.min() == 0 and y.mean() < _SMALL:
        message: str = (
            f"{column} holds small whole numbers, with zeros. If they are counts, whose spread grows with their mean, "
        ) + advice(f"count({name})")
        notes.append(info("counts", message + f"; if they are out of a total, `response proportion({name} of TOTAL)`."))
    if whole and y.max() <= _SMALL and 2 * len(np.unique(y)) <= len(y):
        message = (
            f"{column} takes only a few whole values. If they are grades, those near the end of the scale can show an "
            "interaction that is not real, so "
        )
        notes.append(info("grades", message + advice(f"ordinal({name})") + "."))
    elif _are_shares(y, bool(_SHARE.search(layout.spec.header(column))), whole):
        kind, top = ("shares", "") if y.max() <= 1 else ("percentages", " / 100")
        message = f"If {column} holds {kind}, those at the end of the range vary less than the rest, so "
        notes.append(info("shares", message + advice(f"fraction({name}{top})") + "."))
    return notes


def _are_shares(y: Floats, named: bool, whole: bool) -> bool:
    """Tell whether the values look like shares with zeros, or with values at the top, which no transformation takes."""
    if y.max() > 100:
        return False
    ends = np.sum(y == 0) + np.sum(y == (1 if y.max() <= 1 else 100)) * named
    return bool(ends >= (1 if named else 2) and (named or not whole or y.mean() >= _SMALL))
