"""Series that end early for a reason, as when mice with large tumours are culled. The rest are no fair sample."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.amounts import distances
from hasse.data.partition import Partition
from hasse.data.series.points import Points
from hasse.data.series.table import series_of
from hasse.fitting.result import Result
from hasse.inference.assumptions.doubt import Fitted, Standing
from hasse.inference.courses import followed_unit
from hasse.phrases import as_name, plural
from hasse.remedies import write

# The p below which those that ended are taken to have been extreme, and that below which groups differ in their ends.
_EXTREME, _UNEVEN = 0.05, 0.02
_MOST_TIMES = 200


@dataclass(frozen=True)
class Followed:
    """Units that were measured along a time."""

    over: str
    units: str  # their plural
    points: Points
    groups: Partition  # of the units, by their treatments
    data: Dataset


def selective_dropouts(fitted: Fitted) -> Standing | None:
    if (followed := _followed(fitted)) is None:
        return None
    points, over = followed.points, followed.over
    seen = points.sizes > 0
    last, times = points.last(points.x), np.unique(points.x[points.used])
    # Along a covariate, each unit may have times of its own.
    if len(times) > min(_MOST_TIMES, 2 * points.sizes.max()) or np.sum(ended := seen & (last < times[-1])) < 2:
        return None
    z, shared = _extremeness(points, ended), last[seen].min()
    if 2 * special.ndtr(-abs(z)) < _EXTREME:
        why = f"their last values were among the {'highest' if z > 0 else 'lowest'} at the time"
    elif _uneven_p(last[seen], followed.groups.take(np.flatnonzero(seen))) < _UNEVEN:
        why = "more so in some groups than in others"
    else:
        return None
    label = _label(followed, shared)
    finding = (
        f"Of the {seen.sum()} {followed.units}, {ended.sum()} have no value at the last {over}, and {why}. What comes "
        f"after {label} describes only those that were left, so differences may be biased."
    )
    if shared == times[0]:
        return Standing("dropouts", finding, "Say how many were left at each time.")
    advice: str = f"Compare the groups up to {label}, and say how many were left after it"
    if not (fitted.whole.data.series or fitted.whole.linked) and over in fitted.spec.factors:
        line = write(f"correlation unstructured over {as_name(over)}")
        advice += "; or, if they were taken out for values that were recorded, " + line
    refit, later = partial(_until, fitted, followed, shared), _times_after(fitted, over, shared)
    return Standing("dropouts", finding, advice + ".", f"Up to {label}", refit, worst_at=later)


def _times_after(fitted: Fitted, over: str, end: float) -> tuple[dict[str, str], ...]:
    layout = fitted.whole
    if layout.data.series or over not in layout.data.labels:
        return ()
    times, rows = np.unique(layout.places(over), return_index=True)
    return tuple({over: layout.label(over, row)} for row in rows[times > end].tolist())


def _followed(fitted: Fitted) -> Followed | None:
    layout, response = fitted.whole, fitted.analysis.response
    if (series := series_of(layout.data)) and (summary := response.summary):
        if summary.kind.over_doses:
            return None
        data = series.whole
        names = [name for name in data.spec.top_down if name in data.spec.units and name in series.factors]
        points = series.curves(response).points
        return Followed(series.over, plural(names[-1]) if names else "curves", points, series.groups.treatments, data)
    # A stated covariance predicts what was lost from what went before.
    if layout.terms.structures:
        return None
    for name in (*layout.terms.repeated, *(n for n in layout.spec.factors if n in layout.spec.equally_correlated)):
        ordered = name in layout.data.labels and distances(layout.data, name) is not None
        if ordered and (subject := followed_unit(layout, name)):
            units, times = layout.part(subject), layout.places(name)
            groups = layout.of(subject.factors & layout.spec.treatments).take(units.first)
            points = Points.of(units, times, fitted.analysis.result.y)
            return Followed(name, plural(subject.heads[-1]), points, groups, layout.data)
    return None


def _extremeness(points: Points, ended: Bools) -> float:
    """Return the z of a rank-sum test of those that ended against those that went on, stratified by the time."""
    last, total, variance = points.last(points.x), 0.0, 0.0
    for time in np.unique(last[ended]):
        units, places = np.nonzero(points.used & (points.x == time))
        y, left = points.y[units, places], last[units] == time
        ordered, n, m = np.sort(y), len(y), left.sum()
        ranks = (np.searchsorted(ordered, y) + np.searchsorted(ordered, y, "right")) / (2 * n) - 0.5
        total += ranks[left].sum()
        variance += m * (n - m) / max(n - 1, 1) * np.mean(ranks**2)
    return total / np.sqrt(variance) if variance else 0.0


def _uneven_p(last: Floats, groups: Partition) -> float:
    """Return the p of a chi-square test that the groups end at the same times, on average."""
    if groups.count < 2:
        return 1.0
    among = groups.sizes @ (groups.means(last) - last.mean()) ** 2
    return float(special.chdtrc(groups.count - 1, among / last.var(ddof=1)))


def _label(followed: Followed, time: float) -> str:
    data, over = followed.data, followed.over
    if over not in data.labels:
        return f"{over} {time:g}"
    places = distances(data, over)
    label = data.labels[over].texts[int(np.argmax(places == time))] if places is not None else f"{time:g}"
    return label if label[0].isalpha() else f"{over} {label}"


def _until(fitted: Fitted, followed: Followed, end: float) -> Result | None:
    layout = fitted.whole
    if series := series_of(layout.data):
        values = layout.pick(series.values_until(fitted.analysis.response, end))
        kept = ~np.isnan(values)
    else:
        values, kept = fitted.analysis.result.given, layout.places(followed.over) <= end
    return fitted.refit(layout.among(kept), values[kept]) if kept.any() else None
