"""From what a caller passes to the objects that the inner layers take."""

from collections.abc import Mapping, Sequence
from io import IOBase
from typing import Any

from hasse.data.dataset import Dataset
from hasse.data.files.read import read_table, sought_by
from hasse.data.files.sources import Source
from hasse.data.files.table import Reading, Sought, Table
from hasse.data.matching.match import match
from hasse.language.spec import Spec
from hasse.tasks.options import Data, ReadOptions


def reading_from(options: ReadOptions, spec: Spec | None = None) -> Reading:
    """An option overrides the design's `read` line."""
    given, kept = _given(options, ReadOptions), dict(spec.reading) if spec else {}
    if given.keys() & {"sheet", "sheets_as"}:
        kept = {name: value for name, value in kept.items() if name not in ("sheet", "sheets_as")}
    given = kept | given | {"corrections": {**kept.get("corrections", {}), **given.get("corrections", {})}}
    if "with_" in given:
        tables = given["with_"] if isinstance(given["with_"], list | tuple) else [given["with_"]]
        given["with_"] = tuple(each if isinstance(each, str) else Source.of(each, _name(each)) for each in tables)
    for name, kind in (("missing", str), ("skip_lines", int)):
        if name in given:
            given[name] = tuple(map(kind, [given[name]] if isinstance(given[name], str | int | float) else given[name]))
    return Reading(**given)


def _name(table: Data) -> str:
    """For messages about one that has no path."""
    return str(getattr(table, "name", "<with>")) if isinstance(table, IOBase) else "<with>"


def _given(options: Mapping[str, Any], kind: type) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in kind.__annotations__ and value is not None}


def table_for(spec: Spec, data: Data, options: ReadOptions) -> Table:
    return read_table(data, sought_by(spec), reading_from(options, spec))


def any_table(data: Data, options: ReadOptions, labelled: Sequence[str] = (), measured: Sequence[str] = ()) -> Table:
    """With no design to go by, but perhaps the names of some columns."""
    factors, responses = (frozenset(map(str.casefold, names)) for names in (labelled, measured))
    sought = Sought(factors, responses, everything_as_text=True, subcolumns=not (factors or responses))
    return read_table(data, sought, reading_from(options))


def dataset(spec: Spec, data: Data, options: ReadOptions, measured: bool = True) -> Dataset:
    return match(spec, table_for(spec, data, options), measured)
