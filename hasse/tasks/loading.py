"""From what a caller passes to the objects that the inner layers take."""

from collections.abc import Mapping
from typing import Any

from hasse.data.dataset import Dataset
from hasse.data.files.read import read_table, sought_by
from hasse.data.files.table import Reading, Table
from hasse.data.matching.match import match
from hasse.language.spec import Spec
from hasse.tasks.options import Data, ReadOptions


def reading_from(options: ReadOptions) -> Reading:
    given = _given(options, ReadOptions)
    for name, kind in (("missing", str), ("skip_lines", int)):
        if name in given:
            given[name] = tuple(map(kind, [given[name]] if isinstance(given[name], str | int | float) else given[name]))
    return Reading(**given)


def _given(options: Mapping[str, Any], kind: type) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in kind.__annotations__ and value is not None}


def table_for(spec: Spec, data: Data, options: ReadOptions) -> Table:
    return read_table(data, sought_by(spec), reading_from(options))


def dataset(spec: Spec, data: Data, options: ReadOptions) -> Dataset:
    return match(spec, table_for(spec, data, options))
