"""A response's column, in each of the forms in which a family may ask for it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.dataset import Dataset
from hasse.data.files.table import Table, cell_text, factorized
from hasse.data.matching.columns import required
from hasse.data.matching.numbers import read_numbers, transformed
from hasse.errors import fault
from hasse.families.normal import NORMAL
from hasse.families.response import Response
from hasse.remedies import treat_as_missing

_OUTCOMES = {"yes": 1.0, "y": 1.0, "true": 1.0, "t": 1.0, "no": 0.0, "n": 0.0, "false": 0.0, "f": 0.0}
BOUND = re.compile(r"([<>≤≥])=?\s*")
_NO_LIMIT = re.compile(r"n\.?d\.?|b[dq]l|blq|l?lo[dq]|ulo[dq]|undet\w*|not detected|o+r", re.IGNORECASE)


def _outcomes(table: Table, position: int) -> Floats:
    """Numbers, or words such as yes and no."""
    column = table.column(position)
    codes, cells = factorized(column)
    texts = [] if column.dtype.kind in "fiu" else [cell_text(cell).casefold() for cell in cells.tolist()]
    if not _OUTCOMES.keys() & set(texts):
        return read_numbers(table, position)
    known = _OUTCOMES | {"1": 1.0, "0": 0.0} | dict.fromkeys(table.absent, np.nan)
    values = np.array([*(known.get(text, -1.0) for text in texts), np.nan])[codes]
    _refuse(
        table, values == -1, f"{table.headers[position]} is neither yes nor no", "write yes or no, or leave it blank"
    )
    return values


def _refuse(table: Table, bad: Bools, cause: str, fix: str) -> None:
    if len(rows := np.flatnonzero(bad)):
        more = f" (see {table.where(rows)})" if len(rows) > 1 else ""
        raise fault(f"{cause} here{more}", fix, table.span_of(rows))


def read_sizes(data: Dataset, response: Response) -> Floats:
    """The exposure or the number of trials in each row."""
    if response.size is None:
        return np.ones(data.n)
    if response.size in data.sizes:
        return data.sizes[response.size]
    if response.constant:
        return np.full(data.n, float(response.size))
    return read_numbers(data.table, required(data.spec, data.table, response.size, response.span))


def with_sizes(data: Dataset, responses: Iterable[Response]) -> Dataset:
    """So that a layout needs no table to find them."""
    sizes = {response.size: response for response in responses if response.size}
    return replace(data, sizes={name: read_sizes(data, each) for name, each in sizes.items()}) if sizes else data


@dataclass(frozen=True)
class Column:
    """The `Cells` of a table."""

    table: Table
    position: int
    response: Response
    data: Dataset | None = None  # None while a wide table is still being stacked

    def numbers(self) -> Floats:
        return read_numbers(self.table, self.position, self.response.column if self.response.family == NORMAL else None)

    def transformed(self) -> Floats:
        return transformed(self.numbers(), self.response, self.table)

    def outcomes(self) -> Floats:
        return _outcomes(self.table, self.position)

    def texts(self) -> list[str | None]:
        absent, texts = self.table.absent, map(cell_text, self.table.column(self.position).tolist())
        return [None if text.casefold() in absent else text for text in texts]

    def bounds(self) -> tuple[Floats, Floats]:
        texts = self.table.texts(self.position)
        marks = [BOUND.match(text) for text in texts]
        sides = np.array([0.0 if mark is None else -1.0 if mark[1] in "<≤" else 1.0 for mark in marks])
        bare = np.array([text[mark.end() :] if mark else text for text, mark in zip(texts, marks, strict=True)], object)
        for word in {text for text in bare if _NO_LIMIT.fullmatch(text)} - set(self.table.reading.missing):
            fix = "write the limit itself, as in <0.05; if the value is simply missing, use " + treat_as_missing(word)
            self.refuse(bare == word, f"{self.table.headers[self.position]} is `{word}`, with no limit", fix)
        frame = self.table.frame.copy()
        frame.isetitem(self.position, np.where(sides == 0, self.table.column(self.position).astype(object), bare))
        return replace(self, table=replace(self.table, frame=frame)).transformed(), sides

    def events(self) -> Floats | None:
        if self.data is None or (name := self.response.event) is None:
            return None
        events = _outcomes(self.table, required(self.data.spec, self.table, name, self.response.span))
        fix = "write 1 if the event happened, and 0 if it had not yet"
        self.refuse(~np.isin(events, (0, 1)) & ~np.isnan(events), f"{name} is neither 0 nor 1", fix)
        return events

    def once(self) -> Bools:
        kept = ~np.isnan(self.numbers())
        if self.data and self.response.on:
            rows = np.flatnonzero(kept)
            kept[np.delete(rows, self.data.partition(self.response.on).take(rows).first)] = False
        return kept

    def sizes(self) -> Floats:
        assert self.data is not None
        return read_sizes(self.data, self.response)

    def refuse(self, bad: Bools, cause: str, fix: str) -> None:
        _refuse(self.table, bad, cause, fix)
