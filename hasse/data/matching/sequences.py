"""What each subject of a crossover had in the period before."""

from dataclasses import replace

import numpy as np

from hasse.arrays import Ints
from hasse.data.dataset import FIRST_PERIOD, UNKNOWN, Dataset
from hasse.data.partition import Partition
from hasse.errors import Note, fault, info
from hasse.language.spec import Carryover
from hasse.phrases import listing


def with_previous(data: Dataset) -> Dataset:
    previous = {line.name: _previous(data, line) for line in data.spec.carryovers}
    notes = [note for line in data.spec.carryovers for note in _order_notes(data, line)]
    return replace(data, previous=previous, notes=(*data.notes, *notes))


def periods(data: Dataset, line: Carryover) -> Partition:
    """Return the partition into periods in order of time, which is as declared or else by value."""
    if (labels := data.labels.get(line.over)) is None:
        raise fault(f"{line.over} has no column, so its order is not known", "add one to the data", line.span)
    values = None if data.spec.factors[line.over].labels else data.label_values(line.over)
    return (
        Partition.of(labels.codes, len(labels.names)) if values is None else Partition.of_values(values[labels.codes])
    )


def _previous(data: Dataset, line: Carryover) -> Ints:
    period, series, given = periods(data, line), data.partition(line.series), data.parts[line.factor]
    if not series.join(period).refines(given):
        cause = f"some {':'.join(line.series)} has more than one {line.factor} in one {line.over}"
        raise fault(cause, "after `over`, name the factor that orders the treatments in time", line.span)
    if period.count > 2 * series.sizes.max():
        cause = f"{line.over} has {period.count} labels, far more than any one {':'.join(line.series)} has"
        raise fault(cause, "number the periods 1, 2, 3, ... afresh within each", line.span)
    table = np.full((series.count, period.count + 1), UNKNOWN)
    table[:, 0] = FIRST_PERIOD
    table[series.codes, period.codes + 1] = given.codes
    return table[series.codes, period.codes]


def _order_notes(data: Dataset, line: Carryover) -> list[Note]:
    if data.spec.factors[line.over].labels or data.label_values(line.over) is not None:
        return []
    order = listing(map(data.labels[line.over].of_row, periods(data, line).first), 12)
    return [
        info("carryover", f"{line.over} was taken in the order {order}. List its labels in the design for another.")
    ]
