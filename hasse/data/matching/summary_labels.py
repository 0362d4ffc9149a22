"""Rows whose labels say that they summarize the others."""

import re

import numpy as np

from hasse.data.files.table import Table
from hasse.data.matching.summary_words import is_short_total, is_total, mentions_total
from hasse.errors import Note, fault, warning
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.text import label_value

# Rows are headed in the first few columns.
_HEADING_COLUMNS = 4


def summary_label_notes(spec: Spec, table: Table, wide: bool) -> list[Note]:
    """Warn of rows that are headed like summaries, and refuse them in a wide table.

    Their headings may be in a column that the design lacks.
    """
    factors = {spec.header(name).casefold(): factor for name, factor in spec.factors.items()}
    for position, header in enumerate(table.headers[:_HEADING_COLUMNS]):
        factor = factors.get(header.casefold())
        if position in table.stacked or (factor and factor.labels) or table.column(position).dtype.kind in "fiu":
            continue
        texts = table.texts(position)
        names = set(texts) - {""}
        if factor and factor.kind == "treatment" or len(names) < 3 or 2 * np.sum(texts != "") < len(texts):
            continue
        marks = _marks(names)
        if marks and wide and texts[0] not in marks:
            rows = np.flatnonzero(np.isin(texts, list(marks)))
            cause = f"this {table.noun} is headed {texts[rows[0]]}, so it looks like a totals row, not like data"
            raise fault(cause, "remove it or use " + table.skipping(rows), table.span_of(rows))
        odd = marks or (_words_among_numbers(names) if factor or (wide and position == 0) else set())
        if odd and texts[0] not in odd:
            rows = np.flatnonzero(np.isin(texts, list(odd)))
            message = (
                (
                    f"The rows headed {listing(sorted(odd))} were read as data. If they are worked out from the "
                    "others, use "
                )
                + table.skipping(rows)
                + "."
            )
            return [warning("totals-row", message, table.span_of(rows))]
    return []


def _marks(names: set[str]) -> set[str]:
    """Return the headings that name summaries. Small, average and large are levels, so the rest must be many."""
    short, sure = set(filter(is_short_total, names)), set(filter(mentions_total, names))
    rest = names - short - sure
    numbered = all(re.search("[0-9]", name) for name in rest)
    if len(rest) > 1 and numbered or (len(rest) > 2 and any(map(is_total, sure))):
        return sure | {name for name in short if sure or not re.search("[0-9]", name)}
    return set()


def _words_among_numbers(names: set[str]) -> set[str]:
    words = {name for name in names if label_value(name) is None}
    return words if len(names) - len(words) > max(len(words), 2) else set()
