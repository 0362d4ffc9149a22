"""A table that fits its design."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.files.table import Table
from hasse.data.matching.labels import Labels
from hasse.data.partition import Partition, join_all
from hasse.errors import Note
from hasse.families.response import Response
from hasse.language.spec import Spec
from hasse.text import label_value

# In place of the previous period's level.
FIRST_PERIOD, UNKNOWN = -1, -2


@dataclass(frozen=True)
class Overlooked:
    """An unused column that groups the replicates of a treatment, and so may be its real unit."""

    header: str
    groups: Partition
    treatment: str


class Omission(NamedTuple):
    """Rows of the file that the analysis of a response does not use."""

    rows: Bools
    why: str
    column: str | None = None  # that holds the values, if not the response's own


class Summarizer(Protocol):
    """The source of a dataset's responses when each of its rows summarizes a series of the file's rows."""

    @property
    def whole(self) -> "Dataset":
        """The dataset with every row of the file."""

    def values(self, response: Response) -> Floats:
        """Return the summary of each series, on the scale of the analysis."""

    def notes(self, response: Response) -> list[Note]:
        """Return the notes on those summaries, which name the series that have none."""

    def omissions(self, response: Response) -> Iterator[Omission]:
        """Yield the rows of the file that are in no summary."""

    def measured(self, response: Response) -> Bools:
        """Mark the rows of the file that hold a value for this response."""

    @property
    def part(self) -> Partition:
        """The series that each row of the file is in."""


@dataclass(frozen=True)
class Dataset:
    """A table that has been checked against its design, with a partition of its rows for each factor.

    A factor's partition takes account of its parents, so labels that restart within them are different levels.
    """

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
    series: Summarizer | None = None  # if each row summarizes a curve; `series_of` gives the curves themselves

    @property
    def n(self) -> int:
        return len(self.table.lines)

    @property
    def whole(self) -> "Dataset":
        """The dataset with every row of the file, even if these rows are summaries."""
        return self.series.whole if self.series else self

    @cached_property
    def surface_centre(self) -> dict[str, float]:
        """The centre point if there is one, and else the mean of each treatment's levels. Lost runs do not move it."""
        names = self.spec.surface
        settings, counts = np.unique(np.column_stack([self.covariates[x] for x in names]), axis=0, return_counts=True)
        commonest, runner_up = settings[np.argmax(counts)], np.sort(counts)[-2]
        within = np.all((settings.min(axis=0) < commonest) & (commonest < settings.max(axis=0)))
        centre = commonest if within and counts.max() >= 2 * runner_up else [np.unique(x).mean() for x in settings.T]
        return dict(zip(names, map(float, centre), strict=True))

    def portable(self) -> "Dataset":
        """Return a copy without the table's cells, for sending to another process."""
        table = replace(self.table, headers=[], frame=self.table.frame.iloc[:, :0], text_of=None, index=None)
        table = replace(table, changes=(), reading=replace(table.reading, with_=()))
        return replace(self, table=table, series=None)

    def partition(self, names: tuple[str, ...]) -> Partition:
        return join_all([self.parts[name] for name in names], self.n)

    def label_values(self, name: str) -> Floats | None:
        """Return the number that each of a factor's labels stands for, or None unless all are numbers."""
        values = [label_value(str(label)) for label in self.labels[name].names]
        return None if None in values else np.array(values)

    def address(self, names: tuple[str, ...], row: int) -> dict[str, str]:
        """Return the labels that identify a level of a term, from the largest unit down."""
        address: dict[str, str] = {}
        for name in names:
            factor, labels = self.spec.factors[name], self.labels.get(name)
            unique = labels is not None and name in self.parts and len(labels.names) >= self.parts[name].count
            if not unique:
                address |= self.address(factor.parents, row)
                if name in self.parts or not labels:
                    address |= self.address(self.spec.carried_by(name), row)
            if labels:
                address[name] = labels.of_row(row)
        return address

    def describe(self, names: tuple[str, ...], row: int) -> str:
        """Name the level of a term in one row, as in `Mouse m6` or `Plot (Block I, Variety Victory)`."""
        address = self.address(names, row)
        text = ", ".join(f"{name} {label}" for name, label in address.items())
        if len(names) == 1 and names[0] in address:
            level = f"{names[0]} {address[names[0]]}"
            return level if len(address) == 1 else f"{level} ({text.removesuffix(', ' + level)})"
        return f"{':'.join(names)} ({text})" if text else ":".join(names)
