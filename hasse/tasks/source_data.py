"""A paper's source data: for each panel its raw values, the layers drawn, what was excluded, and the design."""

from collections.abc import Iterator, Sequence

from hasse.data.files.workbooks.source_sheet import DECIMAL_MARKS, DESIGN, EXCLUSIONS, RAW_VALUES
from hasse.data.tables.reading.exclusions import exclusions
from hasse.data.tables.reading.raw_values import RawValues, as_cell
from hasse.inference.figures.drawn import DrawnValues
from hasse.language.syntax import statement_lines
from hasse.render.paper.source_sheets import SourceSheet, SourceTable, source_sheets
from hasse.render.plots.plot import Plot
from hasse.tasks.options import ReadOptions
from hasse.tasks.panels import Panel, in_panel

_EXCLUDED = ("Observation", "Column", "Original value", "What was done", "Place in the original file")


def source_workbook(panels: Sequence[tuple[Panel, Plot]]) -> bytes:
    return source_sheets([_sheet(panel, plot) for panel, plot in panels])


def _sheet(panel: Panel, plot: Plot) -> SourceSheet:
    spec, analyses = panel.fits.data.spec, panel.fits.analyses.values()
    with in_panel(panel.letter):
        raw = RawValues.of(panel.fits.data, (each.response for each in analyses))
        excluded = exclusions(raw, ((each.result.layout.data, each.response) for each in analyses))
        drawn = [_layer(each) for each in plot.values() if each.rows]
    titles = [title if (title := spec.titles.get(each.name, "")) != each.header else "" for each in raw.columns]
    tables = [
        SourceTable(RAW_VALUES, [each.header for each in raw.columns], raw.rows, titles=titles),
        *drawn,
        SourceTable(EXCLUSIONS, _EXCLUDED if excluded else ["Nothing was excluded."], excluded),
        # Comments are the authors' own, and may not be meant for print.
        SourceTable(DESIGN, ["Statement"], [[line] for line in statement_lines(spec.text)]),
    ]
    title = f"Source data for panel {panel.letter}" + (f". {spec.title}" if spec.title else "")
    return SourceSheet(panel.letter, title, " ".join(_remarks(panel, raw)), tables)


def _layer(layer: DrawnValues) -> SourceTable:
    """Return a layer with its labels written as they are among the raw values."""
    rows = [[as_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in layer.rows]
    return SourceTable(layer.title, layer.header, rows, computed=True)


def _plain(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _remarks(panel: Panel, raw: RawValues) -> Iterator[str]:
    yield "From left to right: the raw values, what the panel draws, what was excluded, and the design."
    if raw.decimal:
        yield DECIMAL_MARKS[raw.decimal]
    # The options for reading are spent, but the same results need the others.
    options = {name: value for name, value in panel.project.options.items() if name not in ReadOptions.__annotations__}
    if given := [f"{name} = {_plain(value)}" for name, value in options.items() if value is not None]:
        yield f"Fitted with: {'; '.join(given)}."
