"""A dataset with one row for each series, which works out its responses from the rows behind it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.dataset import Dataset
from hasse.data.partition import Partition
from hasse.data.series.delta_ct import Samples
from hasse.families.response import Response
from hasse.language.series import series_spec

if TYPE_CHECKING:
    from hasse.data.series.curves import Series


def by_series(data: Dataset, over: str | None) -> Dataset:
    """Return a dataset with one row for each series, or the same data if there is nothing to summarize."""
    if over is None or data.series:
        return data
    from hasse.data.series.curves import Series

    spec = series_spec(data.spec, over)
    part = data.partition(tuple(name for name in spec.factors if name in data.parts))
    first, factors = part.first, tuple(name for name in spec.factors if name in data.parts)
    of_genes = any(response.expression for response in spec.responses)

    def averaged(values: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return part.sums(np.nan_to_num(values)) / part.sums(~np.isnan(values) * 1.0)

    parts = {
        name: data.parts[name].take(first) if name in data.parts else Partition.rows(part.count)
        for name in spec.factors
    }
    labels = {
        name: replace(each, codes=each.codes[first]) for name, each in data.labels.items() if name in spec.factors
    }
    overlooked = (each for each in data.overlooked if each.treatment in spec.factors and part.refines(each.groups))
    covariates = {name: averaged(data.covariates[name]) for name in spec.covariates}
    return Dataset(
        spec, data.table.take(first), parts, labels, covariates,
        data.notes, overlooked=tuple(replace(each, groups=each.groups.take(first)) for each in overlooked),
        positions={name: averaged(data.positions[name]) for name in spec.positions},
        previous={line.name: data.previous[line.name][first] for line in spec.carryovers},
        series=Samples(data, part, factors) if of_genes else Series(data, over, part, factors),
    )  # fmt: skip


def series_of(data: Dataset) -> "Series | None":
    """Return the series that a dataset's rows summarize, if they do."""
    if data.series is None:
        return None
    from hasse.data.series.curves import Series

    return data.series if isinstance(data.series, Series) else None


def rows_behind(data: Dataset, response: Response, rows: Sequence[int] | Ints) -> Ints:
    """Return the rows of `data.whole` from which these rows have their values of a response."""
    if data.series is None:
        return np.asarray(rows, dtype=int)
    return np.flatnonzero(np.isin(data.series.part.codes, rows) & data.series.measured(response))
