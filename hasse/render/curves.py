"""The output of `curves`."""

from hasse.errors import Note
from hasse.inference.rows import CurveRow
from hasse.render.document import Block, Grid, Heading, Output, aligned
from hasse.render.inference import by_response
from hasse.rows import column


def curves_grid(rows: list[CurveRow]) -> Grid:
    names = list(rows[0]["levels"])
    keys = ["value", *(key for key in rows[0] if key not in CurveRow.__annotations__)]
    columns = {"Points": [str(row["points"]) for row in rows]}
    columns |= {key.capitalize(): aligned(column(rows, key), 4) for key in keys}
    cells = [
        [*row["levels"].values(), *numbers, row["problem"] or ""]
        for row, *numbers in zip(rows, *columns.values(), strict=True)
    ]
    return Grid([*names, *columns, ""], "l" * len(names) + "r" * len(columns) + "l", cells)


def curves_output(tables: dict[str, tuple[list[CurveRow], list[Note]]]) -> Output:
    parts = {}
    for name, (rows, notes) in tables.items():
        blocks: list[Block] = [Heading(f"{name}: each curve"), curves_grid(rows)]
        parts[name] = blocks, {"curves": rows}, rows, notes
    return by_response(parts, [])
