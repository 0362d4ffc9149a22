"""What ties a blind sheet to its key: the units' codes, and a mark of the allocation that both carry."""

import hashlib
import json
import re
from collections.abc import Iterable, Sequence

import numpy as np

from hasse.arrays import Ints
from hasse.data.files.table import Table
from hasse.errors import HasseError, Note, Span, fault, info, warning
from hasse.phrases import listing

# No code is a word, a number or a date to a spreadsheet, and no two signs look alike.
LETTERS, DIGITS = "CFGHJKLMNPRTVWX", "34679"
CODE_HEADERS = ("Code", "Unit code", *(f"Code {k}" for k in range(2, 999)))
MARK_HEADERS = ("Allocation ID", *(f"Allocation ID {k}" for k in range(2, 999)))
_CODE = re.compile(rf"([{LETTERS}][{DIGITS}]){{2,}}[{LETTERS}]?", re.IGNORECASE)
_MARK = re.compile(rf"[{LETTERS}]{{4}}-[{LETTERS}]{{4}}", re.IGNORECASE)
_OWN_KEY = "use the key that was written with this sheet, or make it again from the design and seed as they were then"


def allocation_mark(rows: Iterable[Sequence[str]]) -> str:
    """Return a checksum of the codes with their treatments.

    It has no digit, which a spreadsheet would count up when filling down.
    """
    digest = hashlib.sha256(json.dumps(list(rows)).encode()).digest()
    signs = "".join(LETTERS[byte % len(LETTERS)] for byte in digest[:8])
    return f"{signs[:4]}-{signs[4:]}"


def code_column(table: Table) -> int | None:
    return _column(table, CODE_HEADERS, _CODE)


def mark_column(table: Table) -> int | None:
    return _column(table, MARK_HEADERS, _MARK)


def _column(table: Table, headers: Sequence[str], shape: re.Pattern[str]) -> int | None:
    """Find a column with one of these headers and mostly this shape of text.

    A user's own column may have such a header, and ours may have a slip.
    """
    for at in (at for at in table.sole_positions(headers) if at >= 0):
        texts = list(filter(None, table.texts(at)))
        if 2 * sum(bool(shape.fullmatch(text)) for text in texts) > len(texts):
            return at
    return None


def awaits_key(table: Table) -> bool:
    """Tell whether the table bears the mark of a blind sheet, and nothing has been joined to it."""
    return not table.reading.with_ and mark_column(table) is not None


def key_fault(table: Table, hidden: Sequence[str]) -> HasseError:
    if mark_column(table) is None:  # An open sheet has codes too, and may be of another experiment.
        cause = f"{table.file} has codes, but no column {listing(hidden, last='or')}"
        fix = "see that it is of this experiment; if it is a blind sheet, add its key, using --with"
        return fault(cause, fix, Span(table.file))
    cause = f"{table.file} is a blind sheet, with codes in place of {listing(hidden)}, so it needs its key"
    return fault(cause, "add the key that was made with it, using --with", Span(table.file))


def check_marks(sheet: Table, key: Table) -> list[Note]:
    """Refuse a key of another allocation, or return a note if that cannot be told."""
    if (theirs := mark_column(key)) is None:
        return []
    if (ours := mark_column(sheet)) is None:
        message = (
            f"{sheet.file} has no column {key.headers[theirs]}, so hasse cannot check that {key.file} belongs to it. "
            "If the design changed after the sheet was made, a key made since names the wrong treatments. Use the "
            "key that was written with the sheet."
        )
        return [(info if code_column(sheet) is None else warning)("key-unchecked", message)]
    marked, keyed = (dict.fromkeys(map(str.upper, t.texts(at))) for t, at in ((sheet, ours), (key, theirs)))
    if strange := [mark for mark in marked if mark and mark not in keyed]:
        cause = (
            f"{sheet.file} and {key.file} are of different allocations, so the key would name the wrong treatments: "
            f"{key.headers[theirs]} is {listing(strange)} in the first and {listing(filter(None, keyed))} in the second"
        )
        raise fault(cause, _OWN_KEY, Span(key.file))
    return []


def check_codes(sheet: Table, key: Table, partners: Ints) -> None:
    """Refuse a key with no mark whose codes are not the sheet's.

    Codes of different allocations agree here and there, while slips are few.
    """
    if (ours := code_column(sheet)) is None or (theirs := code_column(key)) is None:
        return
    codes, keyed = (np.array([text.upper() for text in t.texts(at)]) for t, at in ((sheet, ours), (key, theirs)))
    matched = set(codes[partners >= 0])
    strays, unused = (set(each) - matched - {""} for each in (codes, keyed))
    if min(len(strays), len(unused)) > max(1, len(matched) / 3):
        cause = (
            f"{sheet.file} and {key.file} seem to be of different allocations: they disagree on {len(strays)} of "
            f"{len(strays) + len(matched)} codes, such as {listing(sorted(strays)[:3])}"
        )
        raise fault(cause, f"{_OWN_KEY}. If it is that key, write the codes and units alike in both", Span(key.file))
