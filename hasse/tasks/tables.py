"""Every table of a fit as one workbook, at full precision."""

from collections.abc import Iterator, Sequence

import pandas as pd

from hasse.inference.compare import Comparisons
from hasse.inference.record import Record
from hasse.render.formats import flat_row
from hasse.render.own_words import OwnWords
from hasse.render.sheets import workbook
from hasse.render.surfaces import equation_rows, optimum_rows
from hasse.rows import AnyRow
from hasse.tasks.curves import Summarized
from hasse.tasks.fits import Fits


def tables_workbook(fits: Fits) -> bytes:
    texts = [*(("Finding", sentence) for sentence in fits.findings()), ("Methods", fits.methods())]
    texts += [(note.severity.capitalize(), str(note.message)) for note in fits.notes]
    tables: dict[str, list[AnyRow]] = {"Findings": [{"What": kind, "Text": text} for kind, text in texts]}
    for name, record in fits.records.items():
        for title, rows in _tables(record):
            tables.setdefault(title, []).extend({"response": name} | flat_row(row) for row in rows)
    worded = {title: [_in_own_words(row, fits.words) for row in rows] for title, rows in tables.items() if rows}
    return workbook({title: pd.DataFrame(rows, dtype=object) for title, rows in worded.items()})


def _in_own_words(row: AnyRow, words: OwnWords) -> AnyRow:
    return {key: words.text(cell) if isinstance(cell, str) else cell for key, cell in row.items()}


def _compared(name: str, comparisons: Comparisons) -> Iterator[tuple[str, Sequence[AnyRow]]]:
    yield f"Means of {name}", comparisons.letters or comparisons.means.rows
    yield f"Comparisons of {name}", [{"adjust": comparisons.method, **row} for row in comparisons.rows]


def _tables(record: Record) -> Iterator[tuple[str, Sequence[AnyRow]]]:
    analysis, summary = record.analysis, record.summary
    yield from (("Tests", summary["anova"]), ("Contrasts", summary["contrasts"]), ("Slopes", summary["slopes"]))
    yield from (("Optimum", optimum_rows(summary)), ("Equation", equation_rows(summary)))
    for term in record.compared_terms:
        if comparisons := record.of_term(term):  # The findings say why a term has none.
            yield from _compared(term.name, comparisons)
    if record.asked and not any(map(record.is_asked, record.compared_terms)):
        yield from _compared(":".join(record.view.names), record.asked)
    yield from ((f"Predictions of {name}", each.rows) for name, each in record.predicted.items())
    if analysis.response.summary:
        yield "Curves", Summarized({analysis.response: analysis.result.layout.data}).tables()[analysis.response.name][0]
    yield "Variances", summary["components"]
