"""Each group's mean at each dose or time, over its replicates, and the sigmoid that has its reported EC50."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats, Ints
from hasse.data.dataset import Dataset
from hasse.data.partition import Partition
from hasse.data.series.curves import Curves, Series
from hasse.data.series.logistic import log_doses
from hasse.data.series.table import series_of
from hasse.errors import fault
from hasse.families.summaries import Courses, Sigmoids, SummaryKind
from hasse.inference.figures.observed import Observed
from hasse.inference.margins import Margin
from hasse.inference.means import Means
from hasse.inference.request import View
from hasse.inference.rows import MeanRow


class Sigmoid(NamedTuple):
    midpoint: float
    top: float
    bottom: float
    slope: float

    def at(self, doses: Floats) -> Floats:
        share = special.expit(self.slope * (log_doses(doses) - np.log(self.midpoint)))
        return self.bottom + (self.top - self.bottom) * share


@dataclass(frozen=True)
class MeanCurve:
    x: Floats
    counts: Ints  # of the replicates at each x
    ranges: Floats  # the mean and the two ends of its bar, as three rows
    replicates: int
    valued: int  # those of them that gave a summary
    estimate: MeanRow | None  # of that summary
    sigmoid: Sigmoid | None


@dataclass(frozen=True)
class MeanCurves:
    series: Series
    cells: Margin  # every group in the data, even one that gave no summary
    curves: dict[int, MeanCurve]  # by cell, where it has any values
    unit: str  # the name of the replicates
    has_subsamples: bool
    are_paired: bool  # whether one replicate holds several of the groups


def mean_curves(observed: Observed, view: View, means: Means, level: float, error: str) -> MeanCurves:
    """Work them out for the groups of a view, whose summaries have these means."""
    response, data = observed.analysis.response, observed.analysis.result.layout.data
    series, summary = series_of(data), response.summary
    assert series and summary
    curves, (cells, groups), replicates = (
        series.curves(response),
        cells_in(data, view),
        observed.replicates(means.margin),
    )
    holders = data.partition(tuple(name for name in replicates.term.factors if name in data.parts))
    units = holders.join(groups)
    valued, drawn = np.array([reason is None for reason in curves.reasons]), {}
    for i, labels in enumerate(cells.labels):
        if not curves.points.used[members := groups.codes == i].any():
            continue
        x, counts, ranges = _at_each_place(curves, members, units, level, error)
        rows = (row for row in means.rows if row["levels"].items() <= labels.items() and row["estimate"] is not None)
        estimate = next(rows, None) if valued[members].any() else None
        dose = estimate.get("back_estimate") if estimate else None
        sigmoid = _through(dose, summary.kind, curves, members & valued) if dose and curves.summaries.fits else None
        sizes = (len(np.unique(units.codes[members & each])) for each in (curves.points.used.any(axis=1), valued))
        drawn[i] = MeanCurve(x, counts, ranges, next(sizes), next(sizes), estimate, sigmoid)
    if not summary.kind.over_doses and any(np.median(c.counts) == 1 < c.replicates for c in drawn.values()):
        raise fault(
            "the curves share too few times to be averaged",
            "draw the groups, or each curve alone; `hasse curves --plot` does that",
        )
    has_subsamples = bool(curves.points.counts.max() > 1) or not units.is_rows
    shared = data.partition((replicates.name,)) if replicates.name in data.parts else holders
    return MeanCurves(series, cells, drawn, replicates.name, has_subsamples, not shared.refines(groups))


def cells_in(data: Dataset, view: View) -> tuple[Margin, Partition]:
    """Return the groups that the data have, which need no fit, and the partition of the series into them."""
    names = (*view.by, *view.names)
    groups = data.partition(names)
    levels = {name: data.parts[name].codes[groups.first] for name in names}
    labels = [{name: data.address((name,), row)[name] for name in names} for row in groups.first.tolist()]
    return Margin(view.names, view.by, levels, labels, np.zeros((groups.count, 0))), groups


def _at_each_place(
    curves: Curves, members: Bools, units: Partition, level: float, error: str
) -> tuple[Floats, Ints, Floats]:
    """Average within each replicate, and then over them. An interval is Student's, from that dose or time alone."""
    used = curves.points.used & members[:, None]
    places = Partition.of_values(x := curves.points.x[used])
    points = places.join(Partition.of_values(units.codes[np.nonzero(used)[0]]))
    y, at = points.means(curves.points.y[used]), places.take(points.first)
    n, centres = at.sizes, at.means(y)
    df = np.where(n > 1, n - 1, np.nan)
    sd = np.sqrt(at.sums((y - centres[at.codes]) ** 2) / df)
    reach = sd * {"sd": 1, "sem": n**-0.5, "interval": special.stdtrit(df, (1 + level) / 2) * n**-0.5}[error]
    return x[places.first], n, np.array([centres, centres - reach, centres + reach])


def _through(dose: float, kind: SummaryKind, curves: Curves, members: Bools) -> Sigmoid:
    """Return the curve with the series' mean top, bottom and slope, moved along until its summary is this dose."""
    assert curves.summaries.fits
    _, tops, bottoms, slopes = (each[members] for each in curves.summaries.fits.sigmoids)
    slope = np.exp(np.log(abs(slopes)).mean()) * (1 if np.sign(slopes) @ (tops - bottoms) > 0 else -1)
    at_one = Sigmoid(1.0, float(tops.mean()), float(bottoms.mean()), float(slope))
    # A summary of doses reads nothing but the sigmoids.
    (value,) = kind.value(cast(Courses, SimpleNamespace(sigmoids=Sigmoids(*np.array(at_one)[:, None]))))
    return at_one._replace(midpoint=dose / float(value))
