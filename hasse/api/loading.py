"""From what a caller passes to the objects that the inner layers take."""

from dataclasses import fields
from typing import Any

from hasse.data.dataset import Dataset
from hasse.data.files.read import read_table, sought_by
from hasse.data.files.table import Reading, Table
from hasse.data.matching.match import match
from hasse.errors import fault
from hasse.language.spec import Spec
from hasse.phrases import did_you_mean


def reading_from(options: dict[str, Any]) -> Reading:
    known = [field.name for field in fields(Reading)]
    for name in options.keys() - set(known):
        raise fault(f"there is no option called {name}", did_you_mean(name, known))
    given = {name: value for name, value in options.items() if value is not None}
    for name, kind in (("missing", str), ("skip_lines", int)):
        if name in given:
            given[name] = tuple(map(kind, [given[name]] if isinstance(given[name], str | int | float) else given[name]))
    return Reading(**given)


def table_for(spec: Spec, data: Any, options: dict[str, Any]) -> Table:
    return read_table(data, sought_by(spec), reading_from(options))


def dataset(spec: Spec, data: Any, options: dict[str, Any]) -> Dataset:
    return match(spec, table_for(spec, data, options))
