"""Tables as rows. Each kind of row is a TypedDict in its own layer, whose keys are those of the JSON."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

# What is read from or written as JSON, or as a row of CSV or of a frame. It is not for passing between layers.
JsonObject = dict[str, Any]
# A row of any kind, for code that only writes it out.
AnyRow = Mapping[str, object]
Levels = dict[str, str]  # a label for each factor


def column(rows: Iterable[AnyRow], key: str) -> list[float | None]:
    """Return a column of numbers, for code that treats several alike."""
    return [cast(float | None, row[key]) for row in rows]


def with_factor_columns(row: AnyRow) -> JsonObject:
    """Return a row for frames and CSV, in which `levels` and `by` become a column for each factor."""
    flat: JsonObject = {}
    for key, value in row.items():
        if key in ("levels", "by") and isinstance(value, dict):
            flat |= {f"{name} (factor)" if name in row else name: label for name, label in value.items()}
        else:
            flat[key] = value
    return flat
