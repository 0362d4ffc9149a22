"""A table that fits its design."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.files.table import Table
from hasse.data.matching.labels import Labels
from hasse.data.partition import Partition, join_all
from hasse.errors import Note
from hasse.language.spec import Spec
from hasse.text import label_value

if TYPE_CHECKING:
    from hasse.data.series.table import Series

# In place of the previous period's level.
FIRST_PERIOD, UNKNOWN = -1, -2


@dataclass(frozen=True)
class Overlooked:
    """An unused column that groups the replicates of a treatment, and so may be its real unit."""

    header: str
    groups: Partition
    treatment: str


@dataclass(frozen=True)
class Dataset:
    """A factor's partition takes account of its parents."""

    spec: Spec
    table: Table
    parts: dict[str, Partition]
    labels: dict[str, Labels]  # of the factors that have a column
    covariates: dict[str, Floats]  # after any transformation
    notes: tuple[Note, ...] = ()
    wide: tuple[str, ...] = ()  # the factors that ran across a wide table
    overlooked: tuple[Overlooked, ...] = ()
    positions: dict[str, Floats] = field(default_factory=dict)  # the columns over which errors are correlated
    sizes: dict[str, Floats] = field(default_factory=dict)  # the columns of exposures or trials
    previous: dict[str, Ints] = field(default_factory=dict)  # for each carry-over, the level in the period before
    series: "Series | None" = None  # if each row summarizes a curve

    @property
    def n(self) -> int:
        return len(self.table.lines)

    @property
    def whole(self) -> "Dataset":
        """With every row of the file, even if these are summaries."""
        return self.series.whole if self.series else self

    def portable(self) -> "Dataset":
        """Without the table's cells, for sending to another process."""
        table = replace(self.table, headers=[], frame=self.table.frame.iloc[:, :0], text_of=None, index=None)
        table = replace(table, reading=replace(table.reading, with_=()))
        return replace(self, table=table, series=None)

    def partition(self, names: tuple[str, ...]) -> Partition:
        return join_all([self.parts[name] for name in names], self.n)

    def label_values(self, name: str) -> Floats | None:
        """The number that each of a factor's labels stands for, if all are numbers."""
        values = [label_value(str(label)) for label in self.labels[name].names]
        return None if None in values else np.array(values)

    def address(self, names: tuple[str, ...], row: int) -> dict[str, str]:
        """The labels that identify a level of a term, from the largest unit down."""
        found: dict[str, str] = {}
        for name in names:
            factor, labels = self.spec.factors[name], self.labels.get(name)
            unique = labels is not None and name in self.parts and len(labels.names) >= self.parts[name].count
            if not unique:
                found |= self.address(factor.parents, row)
                if name in self.parts or not labels:
                    found |= self.address(self.spec.carried_by(name), row)
            if labels:
                found[name] = labels.of_row(row)
        return found

    def describe(self, names: tuple[str, ...], row: int) -> str:
        """As in `Mouse m6`, or `Plot (Block I, Variety Victory)`."""
        address = self.address(names, row)
        text = ", ".join(f"{name} {label}" for name, label in address.items())
        if len(names) == 1 and names[0] in address:
            own = f"{names[0]} {address[names[0]]}"
            return own if len(address) == 1 else f"{own} ({text.removesuffix(', ' + own)})"
        return f"{':'.join(names)} ({text})" if text else ":".join(names)
