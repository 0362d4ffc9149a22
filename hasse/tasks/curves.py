"""The table and the figure of each series' summary, which need no analysis."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hasse.data.dataset import Dataset
from hasse.data.matching.responses import select_responses
from hasse.data.series.table import by_series, series_of
from hasse.errors import Note, fault
from hasse.families.response import Response
from hasse.inference.means import as_rows
from hasse.inference.rows import CurveRow
from hasse.phrases import listing
from hasse.render.plots.style import Style
from hasse.tasks.options import Names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Summarized:
    datasets: dict[Response, Dataset]  # each with a row for each series

    @classmethod
    def of(cls, data: Dataset, patterns: Names) -> "Summarized":
        if not (responses := [each for each in select_responses(data, patterns) if each.summary]):
            raise fault("no response is a summary of a curve", "write one such as `response auc(y over Day)`")
        datasets = {over: by_series(data, over) for over in {each.over for each in responses}}
        return cls({response: datasets[response.over] for response in responses})

    def tables(self) -> dict[str, tuple[list[CurveRow], list[Note]]]:
        """Return each response's table and notes, in the order of the file."""
        return {response.name: _table(data, response) for response, data in self.datasets.items()}

    def figure(self, style: Style) -> "Figure":
        from hasse.tasks.figure_kinds import CURVES

        (response, data), *others = self.datasets.items()
        if others:
            raise fault(
                f"this needs one response, but there are {listing(r.name for r in self.datasets)}",
                "choose one with --response",
            )
        return CURVES.plot((data, response), style).figure()


def _table(data: Dataset, response: Response) -> tuple[list[CurveRow], list[Note]]:
    series = series_of(data)
    assert series
    curves, none = series.curves(response), np.isnan(series.values(response))
    names = {name: np.array(list(map(str, x.names)))[x.codes].tolist() for name, x in data.labels.items()}
    sizes = curves.points.sizes.tolist()
    labels = [
        {"levels": {name: texts[i] for name, texts in names.items()}, "points": sizes[i], "problem": reason}
        for i, reason in enumerate(curves.reasons)
    ]
    columns = {"value": curves.summaries.values} | curves.summaries.more
    rows = as_rows(CurveRow, labels, {key: np.where(none, np.nan, x) for key, x in columns.items()})
    warnings = (note for note in data.notes if note.severity == "warning")
    return [rows[i] for i in np.argsort(series.part.first).tolist()], [*warnings, *curves.notes]
