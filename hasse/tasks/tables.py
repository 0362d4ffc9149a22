"""Every table of a fit as one workbook, at full precision."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pandas as pd

from hasse.errors import HasseError
from hasse.inference.assumptions.checks import Checks
from hasse.inference.courses import compared_by
from hasse.inference.rows import Summary
from hasse.render.findings import MOST_MEANS
from hasse.render.formats import flat_row
from hasse.render.sheets import workbook
from hasse.rows import AnyRow
from hasse.tasks.curves import Summarized
from hasse.tasks.fits import Fits


def tables_workbook(fits: Fits) -> bytes:
    texts = [*(("Finding", sentence) for sentence in fits.findings()), ("Methods", fits.methods())]
    texts += [(note.severity.capitalize(), str(note.message)) for note in fits.notes]
    tables: dict[str, list[AnyRow]] = {"Findings": [{"What": kind, "Text": text} for kind, text in texts]}
    for name, checks in fits.checks.items():
        for title, rows in _tables(checks, fits.summaries[name]):
            tables.setdefault(title, []).extend({"response": name} | flat_row(row) for row in rows)
    return workbook({title: pd.DataFrame(rows, dtype=object) for title, rows in tables.items() if rows})


def _tables(checks: Checks, summary: Summary) -> Iterator[tuple[str, Sequence[AnyRow]]]:
    analysis = checks.analysis
    yield from (("Tests", summary["anova"]), ("Contrasts", summary["contrasts"]), ("Slopes", summary["slopes"]))
    for term in (term for term in checks.treatments if len(term.heads) <= 2 and (term.levels or 0) <= MOST_MEANS):
        with suppress(HasseError):  # The findings say why a term has none.
            found = checks.usual_comparisons(*compared_by(analysis, term.heads))
            yield f"Means of {term.name}", found.letters or found.means.rows
            yield f"Comparisons of {term.name}", [{"adjust": found.method, **row} for row in found.rows]
    if analysis.response.family.over:
        yield "Curves", Summarized({analysis.response: analysis.result.layout.data}).tables()[analysis.response.name][0]
    yield "Variances", summary["components"]
