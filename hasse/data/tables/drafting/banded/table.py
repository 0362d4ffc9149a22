"""A table with bands, as its values and their labels; and what a draft takes each band for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from itertools import groupby
from typing import Literal

import numpy as np
import pandas as pd

from hasse.areas import Area
from hasse.arrays import Floats, Ints, Texts
from hasse.data.files.table import Table, as_number, cell_text, filled
from hasse.data.partition import Partition, join_all
from hasse.data.tables.bands import Band, SheetCells, blocks_of
from hasse.data.tables.compound import loose_key
from hasse.data.tables.drafting.banded.label_sets import Look
from hasse.data.tables.drafting.roles import Roles
from hasse.data.tables.drafting.vocabulary import BLOCKS, is_time, named_like
from hasse.data.tables.finding.shape import Shape
from hasse.data.tables.model import unpivoted

Side = Literal["sheet", "title", "above", "beside"]


class Kind(Enum):
    """What a band, or a part of its labels, is taken for."""

    FACTOR = auto()
    TIME = auto()
    SUBJECT = auto()  # a unit that has one of each group, unless it is followed through them
    REPEAT = auto()  # a unit that has them all
    REPLICATE = auto()  # mere numbers
    RESPONSES = auto()


@dataclass(eq=False)
class Meaning:
    """One thing that a band's labels say. A band such as `WT1, KO1` has two."""

    band: Band | None  # None if the labels are not written out on the sheet
    side: Side
    labels: Texts  # of each value
    look: Look = Look.UNKNOWN
    kind: Kind = Kind.FACTOR
    name: str = ""
    heading: str = ""
    part_of: Texts | None = None  # the band's whole labels, if these are only a part
    within: bool = False  # it varies within one animal or plot
    joined: bool = False  # it comes from another table

    @cached_property
    def distinct(self) -> list[str]:
        return list(pd.unique(self.labels))

    @cached_property
    def part(self) -> Partition:
        codes, labels = pd.factorize(self.labels)
        return Partition.of(codes, len(labels))

    @property
    def is_signs(self) -> bool:
        """Whether the labels are pluses and minuses, for with and without what the heading names."""
        return set(self.distinct) <= set("+-–−")

    @property
    def spoken(self) -> list[str]:
        """The labels as a question puts them."""
        return [f"{label}{self.heading}" for label in self.distinct] if self.is_signs else self.distinct

    @property
    def starts_at_baseline(self) -> bool:
        """Whether the first label says that the others are of the same subjects, later on."""
        return bool(re.match(r"(?i)(baseline|before|pre)\b", self.distinct[0]))

    @property
    def is_factor(self) -> bool:
        return self.kind in (Kind.FACTOR, Kind.TIME)

    @property
    def is_unit(self) -> bool:
        return self.kind in (Kind.SUBJECT, Kind.REPEAT)


@dataclass(frozen=True)
class Banded:
    """A table that was found on a sheet, or on several that lie one under another at every `step` rows."""

    file: str
    cells: SheetCells
    shape: Shape
    sheets: tuple[str, ...] = ()
    step: int = 0
    sheets_as: str | None = None
    others: tuple[Table, ...] = ()  # to be joined to it
    plain: bool = False  # it is the whole file, with a header of one row, so it needs no addresses
    # If it was first taken for a long table: its units and treatments, and the units that restart in all others.
    known: Mapping[str, Kind] | None = None
    restarting: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    left_out: frozenset[int] = frozenset()  # the rows that the user skips or ignores

    @classmethod
    def of_columns(cls, table: Table, labelled: Roles, measured: list[str]) -> "Banded":
        """Return a table that has been read, with its units and treatments as labels and these columns as values."""
        roles = {name: Kind.REPEAT if named_like(name, f"{BLOCKS}|run") else Kind.SUBJECT for name in labelled.units}
        roles |= {
            name: Kind.TIME if is_time(name, labelled.labels[name]) else Kind.FACTOR for name in labelled.treatments
        }
        headers = [*roles, *measured]
        texts = {header: table.texts(table.headers.index(header)) for header in headers}
        # One level may be spelt in two ways.
        texts |= {name: texts[name][labelled.parts[name].first][labelled.parts[name].codes] for name in roles}
        body = np.column_stack(list(texts.values())).tolist()
        whole = Area(1, 0, len(body), len(headers) - 1)
        values = whole._replace(left=len(roles))
        beside = tuple(
            Band(name, (whole._replace(left=at, right=at),), always_fill=True) for at, name in enumerate(roles)
        )
        shape = Shape(whole._replace(top=0), (values,), (Band("", (values._replace(top=0, bottom=0),)),), beside)
        titles = tuple(next(filter(None, row)) for row in reversed(table.above) if filled(row) == 1)
        made = tuple(table.headers[at] for at in table.made)
        return cls(
            table.file, SheetCells([headers, *body]), shape, plain=True, known=roles, restarting=made, titles=titles
        )

    @cached_property
    def _filled(self) -> tuple[Ints, Ints, dict[str, Texts], Texts, bool]:
        bands = [replace(band, name=str(k)) for k, band in enumerate(self.shape.bands)]
        every = unpivoted(blocks_of(self.cells, self.shape.values, bands))
        rows, columns = every.rows[:, 0], every.columns[:, 0]
        texts = np.array(list(map(cell_text, map(self.cells.at, rows.tolist(), columns.tolist()))), dtype=object)
        kept = np.flatnonzero(texts != "")
        return rows[kept], columns[kept], every.take(kept).labels, texts[kept], len(kept) == len(texts)

    @property
    def rows(self) -> Ints:
        """The row of each value. Blank cells are not among the values."""
        return self._filled[0]

    @property
    def columns(self) -> Ints:
        return self._filled[1]

    @property
    def texts(self) -> Texts:
        return self._filled[3]

    @property
    def is_full(self) -> bool:
        return self._filled[4]

    @cached_property
    def numbers(self) -> Floats:
        codes, texts = pd.factorize(self.texts)
        return np.array([as_number(text.strip("<>≤≥=%")) for text in texts], dtype=float)[codes]

    def labels_in(self, band: Band) -> Texts:
        """Return each value's label in a band. Labels that are typed in two ways get the first."""
        position = next(k for k, each in enumerate(self.shape.bands) if each is band)
        return self._labels[position].copy()

    @cached_property
    def _labels(self) -> list[Texts]:
        return [self._one_spelling(self._filled[2][str(k)]) for k in range(len(self.shape.bands))]

    def _one_spelling(self, labels: Texts) -> Texts:
        if self.known is not None:
            return labels
        codes, texts = pd.factorize(labels)
        spelt: dict[str, str] = {}
        return np.array([spelt.setdefault(loose_key(text), text) for text in texts], dtype=object)[codes]

    @cached_property
    def by_row(self) -> Partition:
        return Partition.of(self.rows, int(self.rows.max()) + 1)

    @cached_property
    def by_column(self) -> Partition:
        return Partition.of(self.columns, int(self.columns.max()) + 1)

    def joined(self, meanings: Iterable[Meaning], *more: Partition) -> Partition:
        return join_all([*(each.part for each in meanings), *more], len(self.rows))

    def areas_by_label(self, labels: Texts, side: Side) -> list[tuple[str, Area]]:
        """Return rectangles of values, each with the one label that its values have."""
        pairs = []
        for area in self.shape.values:
            inside = (self.rows >= area.top) & (self.rows <= area.bottom)
            inside &= (self.columns >= area.left) & (self.columns <= area.right)
            lines = self.rows if side == "beside" else self.columns
            of_line = sorted(dict(zip(lines[inside].tolist(), labels[inside], strict=True)).items())
            for label, run in groupby(of_line, key=lambda pair: pair[1]):
                first, *_, last = 2 * [line for line, _ in run]
                ends = {"top": first, "bottom": last} if side == "beside" else {"left": first, "right": last}
                pairs.append((label, area._replace(**ends)))
        return pairs
