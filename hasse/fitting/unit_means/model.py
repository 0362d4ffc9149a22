"""Tests on the plain means of the experimental units, for few units with very unequal subsamples.

Where such units look alike, REML gives nearly all the weight to the largest, and Kenward and Roger's df
fall toward zero. The means keep the design's df, at the price of equal weights.

Where the unit is an implied interaction with few df, as for genotypes within a few litters, less inequality is enough.
Such an interaction is often absent, and REML's bound at zero then costs power. Variance components and residuals still
come from REML on all rows.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.errors import info
from hasse.fitting.methods import UNIT_MEANS
from hasse.fitting.mixed.model import Reml
from hasse.fitting.model import Model
from hasse.fitting.result import Options, Result, estimates_of
from hasse.fitting.rows import Label
from hasse.structure.skeleton import declared_lines
from hasse.structure.terms import Term

# docs/validation.md, "Constants", has the evidence for _FEW_DF, _WIDER and _UNDERSTATED.
# `auto` looks further only at a layout with at most this many units, whose largest has this many times, and
# this many more than, the subsamples of the smallest. A few lost values never change the method.
_FEW, _TIMES, _MORE = 200, 3, 6
# An implied interaction is often absent. With up to this many df, REML's bound on its variance then costs more power
# than equal weights do, so the means are taken at these smaller differences in size.
_FEW_DF, _IMPLIED_TIMES, _IMPLIED_MORE = 10, 2, 3
# Otherwise it takes the means if Kenward and Roger's intervals would be this much wider,
_WIDER = 1.1
# unless the small units are so concentrated in some groups that a pooled error is this much too small.
_UNDERSTATED = 1.25


class UnitMeans:
    batch = None

    def __init__(self, layout: Layout, unit: Term, on_means: Model, options: Options) -> None:
        self.layout, self.units, self.on_means = layout, layout.part(unit), on_means
        self.whole = Reml(layout, options)
        message = (
            f"Tests, means and comparisons use the plain mean of each of the {self.units.count:,} {unit.name} units. "
            "Variance components and residuals come from REML on all the rows; --method reml takes the tests from "
            "that too."
        )
        self.note = info("unit-means", message)

    def labels(self) -> list[Label]:
        return self.on_means.labels()

    def fit(self, y: Floats) -> Result:
        means, whole = self.on_means.fit(self.units.means(y)), self.whole.fit(y)
        notes = [note for note in means.notes if note.code not in ("negative-variance", "zero-variance")]
        return replace(
            whole, method=UNIT_MEANS, anova=means.anova, notes=[self.note, *notes],
            make_estimates=estimates_of(means), on_means=means,
        )  # fmt: skip


def sampled_unit(layout: Layout) -> Term | None:
    """Return the largest random term below which there is nothing but subsamples."""
    terms = layout.terms
    for unit in sorted(terms.random[:-1], key=lambda term: layout.part(term).count):
        part = layout.part(unit)
        rest = [term for term in terms.all if not term.factors <= unit.factors]
        only_samples = all(
            t.random and unit.factors < t.factors and t.factors - unit.factors <= layout.spec.units for t in rest
        )
        if only_samples and all(map(part.holds_constant, layout.covariates.values())):
            return unit
    return None


def lopsided_unit(layout: Layout) -> Term | None:
    """Return the sampled unit, if there are few of them and their sizes differ widely."""
    if (unit := sampled_unit(layout)) is None or layout.part(unit).count > _FEW:
        return None
    sizes = layout.part(unit).sizes
    times, more = (_IMPLIED_TIMES, _IMPLIED_MORE) if _bound_is_costly(layout, unit) else (_TIMES, _MORE)
    return unit if sizes.max() >= max(times * sizes.min(), sizes.min() + more) else None


def _bound_is_costly(layout: Layout, unit: Term) -> bool:
    return unit.name in layout.terms.implied and layout.projection_above(unit).df <= _FEW_DF


def collapse(model: Reml) -> str | None:
    """Return why the means are better, if they are. Both methods are judged as if the units did not differ."""
    layout = model.layout
    if (unit := lopsided_unit(layout)) is None:
        return None
    sizes = layout.part(unit).sizes
    on_unit = {name for name, line in declared_lines(layout.terms).items() if line.denominator == {unit.name: 1}}
    tested = [rows for name, rows in model.hypotheses.rows.items() if name in on_unit - layout.spec.units]
    df = layout.projection_above(unit).df
    if not (tested and df) or (alike := model.if_units_were_alike()) is None:
        return None
    weights = np.linalg.pinv(model.fixed.matrix.at(layout.part(unit).first))
    wider = _bound_is_costly(layout, unit)
    for rows in tested:
        by_unit = np.sum((rows @ weights) ** 2, axis=0)
        if by_unit @ (1 / sizes) > _UNDERSTATED * by_unit.sum() * np.mean(1 / sizes):
            return None
        if (den_df := alike.test(rows).den_df) is not None:
            by_means = special.fdtri(len(rows), df, 0.95) * by_unit @ (1 / sizes)
            by_reml = special.fdtri(len(rows), max(den_df, 0.1), 0.95) * np.trace(alike.covariance_of(rows))
            wider |= by_reml > _WIDER**2 * by_means
    if not wider:
        return None
    return (
        f"the {len(sizes)} {unit.name} units hold from {sizes.min()} to {sizes.max()} observations, and with so few "
        "and such unequal units the Kenward-Roger test would have little power"
    )
