"""The data tables of GraphPad Prism's files, laid out as Prism shows them: one title over each group of subcolumns.

The `pzfx` package is not used, since it takes only a path, parses the whole file for each table with no limits, and
does not read `.prism`.
"""

import csv
import io
import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any
from xml.etree.ElementTree import Element

from hasse import limits
from hasse.areas import Place
from hasse.data.files.table import as_number
from hasse.data.files.workbooks.guards import document, member
from hasse.data.files.workbooks.sheet import Sheet, SheetContents, area, table_of_means, too_large
from hasse.rows import JsonObject

_MOST_COLUMNS = 100_000
# The kinds of table, by their names in either format.
_KINDS = {kind: kind for kind in ("column", "grouped", "xy", "survival", "nested", "contingency")}
_KINDS |= {"oneway": "column", "twoway": "grouped", "partsofwhole": "parts"}
_KINDS |= dict.fromkeys(("multivariable", "multiplevariables"), "variables")


@dataclass
class _Group:
    title: str
    subcolumns: list[list[str]]
    excluded: set[Place] = field(default_factory=set)  # rows and subcolumns
    numeric: bool = True


def pzfx_sheets(raw: bytes, file: str) -> list[Sheet]:
    tables = (element for element in document(raw, file) if element.tag.rpartition("}")[2] in ("Table", "HugeTable"))
    return [
        _sheet(
            file,
            _text(table.find("{*}Title")),
            _pzfx_groups(table),
            table.get("YFormat", "replicates"),
            table.get("ExtTableType") or table.get("TableType", ""),
        )
        for table in tables
    ]


def _text(element: Element | None) -> str:
    return "" if element is None else "".join(element.itertext()).strip()


def _pzfx_groups(table: Element) -> list[_Group]:
    """Return a table's groups of subcolumns.

    An X column's further subcolumns hold its errors, and XAdvancedColumn repeats it, so those are left out.
    """
    groups = []
    for kind in ("RowTitlesColumn", "XColumn", "YColumn"):
        for column in table.iterfind("{*}" + kind):
            subcolumns = [each.findall("{*}d") for each in column.iterfind("{*}Subcolumn")]
            subcolumns = subcolumns if kind == "YColumn" else subcolumns[:1]
            cells = ((row, k, cell) for k, each in enumerate(subcolumns) for row, cell in enumerate(each))
            excluded = {(row, k) for row, k, cell in cells if cell.get("Excluded") == "1"}
            texts = [list(map(_text, each)) for each in subcolumns]
            groups.append(_Group(_text(column.find("{*}Title")), texts, excluded, kind != "RowTitlesColumn"))
    return groups


def prism_sheets(archive: zipfile.ZipFile, file: str) -> list[Sheet]:
    """Read the tables of a .prism archive. Each is a CSV file, whose columns are described in JSON."""

    def described(path: str) -> Any:
        return json.loads(member(archive, path, file))

    sheets = []
    try:
        for uid in described("document.json")["sheets"].get("data", ()):
            about = described(f"data/sheets/{uid}/sheet.json")
            table = about["table"]
            text = member(archive, f"data/tables/{table['uid']}/data.csv", file).decode("utf-8-sig")
            rows = list(csv.reader(io.StringIO(text)))
            if area(corner := (len(rows), max(map(len, rows), default=0))) > limits.SHEET_CELLS:
                raise too_large(file, _title(about), corner)
            columns, groups = ([*cells] for cells in zip_longest(*rows, fillvalue="")), []
            for key, uid, width in _data_sets(table):
                data_set = described(f"data/sets/{uid}.json") if uid else {}
                subcolumns = [next(columns, []) for _ in range(width)]
                excluded = set(_excluded(data_set, len(rows), width))
                groups.append(_Group(_title(data_set), subcolumns, excluded, key != "rowTitlesDataSet"))
            form = table.get("dataFormat", "y_single").removeprefix("y_")
            sheets.append(_sheet(file, _title(about), groups, form, table.get("format", "")))
    except (TypeError, AttributeError) as error:
        raise ValueError(f"its description is not as Prism writes it ({error})") from None
    return sheets


def _data_sets(table: JsonObject) -> Iterator[tuple[str, str | None, int]]:
    """Yield each data set's role, identifier and number of columns, in the order of the CSV file."""
    for key in (key for key in ("rowTitlesDataSet", "xDataSet") if table.get(key)):
        yield key, table[key], 1
    width = table.get("replicatesCount", 1) if table.get("dataFormat") == "y_replicates" else 1
    if width * len(table["dataSets"]) > _MOST_COLUMNS:
        raise ValueError("a table has too many columns")
    yield from (("dataSets", uid, width) for uid in table["dataSets"])


def _title(about: JsonObject) -> str:
    title = about.get("title") or ""
    return str(title.get("string", "") if isinstance(title, dict) else title).strip()


def _excluded(data_set: JsonObject, height: int, width: int) -> Iterator[Place]:
    replicates = [(str(k), each) for k, each in enumerate(data_set.get("replicates", ()))]
    replicates += [(each["range"], each["replicate"]) for each in data_set.get("replicate ranges", ())]
    for subcolumns, replicate in replicates:
        marked = [each["rows"] for each in replicate.get("cellAttributes", ()) if "EXCLUDED" in each["attributes"]]
        marked += [f"0~{height}"] if "EXCLUDED" in replicate.get("commonAttributes", ()) else []
        yield from ((row, k) for rows in marked for row in _range(rows, height) for k in _range(subcolumns, width))


def _range(text: str, size: int) -> Iterator[int]:
    """Yield the positions below `size` in a range such as 3, or 0~2."""
    for first, _, last in (part.partition("~") for part in str(text).split(",")):
        yield from range(int(first), min(int(last or first) + 1, size))


def _side_by_side(groups: list[_Group]) -> SheetContents:
    """Lay the groups out in columns under their titles, with blanks for the values that were excluded."""
    cells, count = SheetContents([]), 0
    columns: list[list[Any]] = []
    for group in groups:
        count += group.numeric
        title = group.title or (f"Group {count}" if group.numeric else "")
        for k, texts in enumerate(group.subcolumns):
            out = [row for row, text in enumerate(texts) if text and (row, k) in group.excluded]
            # Prism writes the decimal mark of the user's country, and no thousands separator.
            values = [text if not group.numeric or (value := as_number(text)) is None else value for text in texts]
            cells.excluded |= {(row + 1, len(columns)): values[row] for row in out}
            columns.append(["" if k else title, *("" if row in out else each for row, each in enumerate(values))])
    cells.rows = list(map(list, zip_longest(*columns, fillvalue="")))
    return cells


def _sheet(file: str, name: str, groups: list[_Group], form: str, kind: str) -> Sheet:
    groups = [group for group in groups if any(map(any, group.subcolumns))]
    height = max((len(each) for group in groups for each in group.subcolumns), default=0)
    if area(corner := (height, sum(len(group.subcolumns) for group in groups))) > limits.SHEET_CELLS:
        raise too_large(file, name, corner)
    cells = _side_by_side(groups)

    def read() -> SheetContents:
        if form not in ("replicates", "single", "text"):
            raise table_of_means(file, f"the table {name}")
        return replace(cells, rows=list(map(list, cells.rows)))

    return Sheet(name, False, lambda: cells.rows, read, headed=True, kind=_KINDS.get(kind.lower().replace("_", ""), ""))
