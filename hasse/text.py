"""From bytes as people save them to text, and from text to names and labels that compare equal."""

import codecs
import re
import string
import struct
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from hasse.code_pages import from_code_page
from hasse.errors import HasseError, Note, Span, fault
from hasse.file_kinds import refuse_markup, refuse_other_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
# Full-width digits and letters, as East Asian keyboards type them.
_NARROWED = {ord(c) + 0xFEE0: c for c in string.digits + string.ascii_letters}
_NUMBER = re.compile(r"[-+]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?")


def decode(raw: bytes, file: str, encoding: str | None = None, expected: Iterable[str] = ()) -> tuple[str, list[Note]]:
    """Return the text, with plain line ends, and any notes. Words `expected` in it tell code pages apart."""
    notes: list[Note] = []
    refuse_other_bytes(raw, file)
    declared = bool(encoding) or raw.startswith(tuple(mark for mark, _ in _MARKS))
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise fault(f"there is no encoding called {encoding}", "try utf-8, utf-16 or cp1252") from None
    except UnicodeError:
        if declared:
            raise fault(f"this is not valid {encoding} text", "save it as UTF-8", Span(file)) from None
        if encoding or b"\0" in raw:
            raise _not_text(file) from None
        text, notes = from_code_page(raw, file, expected)
    if "\0" in text:
        raise _not_text(file)
    refuse_markup(text, file)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def _not_text(file: str) -> HasseError:
    fix = "save it as plain text in UTF-8; for data, export a table as CSV or xlsx from the program that made it"
    return fault("this is not a text file", fix, Span(file))


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def clean(text: str) -> str:
    """Return the text without outer, repeated or invisible spaces, and with accents composed."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE).translate(_NARROWED)).replace("−", "-")
        text = re.sub(r"(?<=[0-9])．(?=[0-9])", ".", re.sub(r"^\s*－(?=[0-9])", "-", text))
    return " ".join(text.split())


def denoised(label: str) -> str:
    """Return a number without the last digits that binary arithmetic adds, as in 0.1 * 3 or a float32 0.2 widened."""
    if len(label) < 10 or "." not in label or not _NUMBER.fullmatch(label):
        return label
    value, digits = float(label), len(Decimal(label).normalize().as_tuple().digits)
    short = f"{value:.6g}"
    if digits > 8 and abs(value) < 1e38:
        single = struct.unpack("f", struct.pack("f", float(short)))[0]
        if float(f"{single:.{digits}g}") == value:
            return short
    return f"{value:.12g}" if digits > 14 and abs(value) < 1e6 else label


def label_key(label: str) -> str:
    """Return what two spellings of one label share: `1`, `1.0` and `01` all give `1`."""
    if not _NUMBER.fullmatch(label):
        return label
    plain = format(Decimal(denoised(label)), "f")
    if "." in plain:
        plain = plain.rstrip("0").rstrip(".")
    return "0" if plain == "-0" else plain


def label_value(label: str) -> float | None:
    return float(label) if _NUMBER.fullmatch(label) else None


def natural_order(labels: list[str]) -> list[int]:
    """Return the positions that sort the labels: by value if all are numbers, else with T2 before T10."""
    values = [label_value(label) for label in labels]
    if None not in values:
        return sorted(range(len(labels)), key=lambda i: values[i] or 0.0)

    def key(i: int) -> tuple[list[str | int], str]:
        parts = re.split(r"([0-9]{1,18})", labels[i].casefold())
        return [int(part) if k % 2 else part for k, part in enumerate(parts)], labels[i]

    return sorted(range(len(labels)), key=key)
