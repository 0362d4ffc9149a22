"""Keeping the rows and widths that were chosen for a paper, as its panels come, go and move."""

from collections.abc import Mapping

from hasse.app.choices import Choices
from hasse.app.experiment import Experiment

Panel = tuple[int, str]  # its experiment, and its response if it has only one of them


def followed(paper: Choices, before: Mapping[int, Experiment], after: Mapping[int, Experiment]) -> Choices:
    """Each panel keeps its width, and a new one has a width of 1.

    A further response joins the row of the panel before it. A further experiment begins a row, and so squeezes none.
    """
    if (old := _panels(before)) == (new := _panels(after)):
        return paper
    if order := [old[int(number) - 1] for number in paper.get("order", ()) if 1 <= number <= len(old)]:
        old = list(dict.fromkeys([*order, *old]))
    layout: dict[str, list[float]] = {}
    if len(widths := paper.get("widths", ())) == len(old) > 0:
        layout["widths"] = [dict(zip(old, widths, strict=True)).get(panel, 1) for panel in new]
    if sum(rows := paper.get("rows", ())) == len(old) > 0:
        layout["rows"] = rows if set(old) == set(new) else _rows(list(map(int, rows)), old, new)
    return paper.without("order", *layout) | {name: numbers for name, numbers in layout.items() if numbers}


def _panels(experiments: Mapping[int, Experiment]) -> list[Panel]:
    return [(k, key) for k, each in experiments.items() if each.table.data for key in each.panels or [""]]


def _rows(rows: list[int], old: list[Panel], new: list[Panel]) -> list[float]:
    row_of = dict(zip(old, (row for row, count in enumerate(rows) for _ in range(count)), strict=False))
    first_row = {experiment: row for (experiment, _), row in reversed(row_of.items())}
    counts, row, last = [0.0] * (len(rows) + 1), 0, None
    for panel in new:
        row, last = row_of.get(panel, row if panel[0] == last else first_row.get(panel[0], len(rows))), panel[0]
        counts[row] += 1
    return list(filter(None, counts))
