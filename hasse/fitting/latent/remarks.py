"""Notes on a fit of scores or censored values."""

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.layout import Layout
from hasse.errors import Note, info, warning
from hasse.families.latent import LatentFamily
from hasse.phrases import counted, listing


def latent_notes(layout: Layout, family: LatentFamily, y: Floats, separated: Bools) -> list[Note]:
    factors = frozenset().union(*(term.factors for term in layout.terms.fixed if term.kind == "treatment"))
    groups, heads, sides = layout.of(factors), layout.spec.heads(factors), family.sides(y)

    def named(group: int) -> str:
        return ", ".join(f"{name} {layout.label(name, int(groups.first[group]))}" for name in heads) or "The experiment"

    notes = [_bounds_note(layout, sides)] if family.has_scale else [_scale_note(family)]
    alike = np.abs(groups.means(sides)) == 1
    if separated.any():
        apart = np.flatnonzero(alike & (groups.means(separated * 1.0) > 0)).tolist()
        what = listing((f"{named(g)} has {family.ends.at(sides[groups.first[g]])}" for g in apart), 4)
        message = (
            f"{what or 'Some groups do not overlap'}, so the data set only one limit on the size of a difference from "
            "such a group. The tests and that limit stand. Report those, and not its estimate or standard error."
        )
        notes.append(warning("separation", message))
    shares = groups.means(sides != 0)
    if family.has_scale and (mostly := np.flatnonzero((shares > 0.5) & ~(alike & separated.any())).tolist()):
        where = listing((f"{named(g)} ({shares[g] * groups.sizes[g]:.0f} of {groups.sizes[g]})" for g in mostly), 4)
        message = (
            f"Most values are bounds in {where}. There the median lies beyond the data, and rests on the normal shape "
            "of the values that were seen."
        )
        notes.append(warning("mostly-bounds", message))
    return notes


def _bounds_note(layout: Layout, sides: Floats) -> Note:
    kinds = ((int(np.sum(sides == side)), words) for side, words in ((-1, "upper bound"), (1, "lower bound")))
    bounds = listing(counted(count, words) for count, words in kinds if count) or "no bounds"
    rows = layout.table_rows[sides != 0]
    span = layout.data.table.span_of(rows) if len(rows) and layout.data.table.headers else None
    return info("bounds", f"Among the {layout.n:,} values there are {bounds}.", span)


def _scale_note(family: LatentFamily) -> Note:
    return info("pseudo-likelihood", f"Effects and variances are on the {family.link} scale; positive means higher.")
