"""Text that is not Unicode: which code page is it in?"""

import codecs
import re
from collections.abc import Iterable

from hasse.errors import Note, Span, fault, warning
from hasse.remedies import ENCODING

_LATIN = {"cp1252": "Western European", "cp1250": "Central European", "cp1254": "Turkish", "cp1257": "Baltic"}
_OTHER = {
    "cp1251": "Cyrillic", "cp1253": "Greek", "cp1255": "Hebrew", "cp1256": "Arabic", "cp874": "Thai",
    "cp932": "Japanese", "gb18030": "Simplified Chinese", "cp949": "Korean", "cp950": "Traditional Chinese",
    "koi8-r": "Cyrillic",
}  # fmt: skip
_SAMPLE = 1_000_000


def from_code_page(raw: bytes, file: str, expected: Iterable[str]) -> tuple[str, list[Note]]:
    """Decode by the code page that makes the `expected` words appear, or else by the likeliest, with a warning."""
    words = [word.casefold() for word in expected if not word.isascii()]
    pages = [*_LATIN, *_OTHER, "mac_roman", "cp850"] if words else []
    hits = {page: sum(word in raw[:_SAMPLE].decode(page, "replace").casefold() for word in words) for page in pages}
    if any(hits.values()):
        return _decoded(raw, max(hits, key=hits.__getitem__)), []
    patched = raw.decode("utf-8", "replace")
    if 3 * patched.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", patched)):
        line = patched.count("\n", 0, patched.index("\ufffd")) + 1
        fix = "retype the damaged character; for a data file in another code page, use " + ENCODING
        span = Span(file, line, text=patched.split("\n")[line - 1])
        raise fault("the file is UTF-8, except for a byte on this line", fix, span)
    page = _detected(raw)
    text = _decoded(raw, page)
    example = re.findall(r"[^\s,;\"|]{0,20}[^\0-\x7f][^\s,;\"|]{0,20}|$", text[:_SAMPLE])[0]
    message = (
        (
            f"{file} is not UTF-8 and was read as {(_LATIN | _OTHER)[page]} ({page}), which gives `{example}`. If that "
            "looks wrong, save it as UTF-8, or name a data file's code page with "
        )
        + ENCODING
        + "."
    )
    return text, [warning("encoding-assumed", message, Span(file))]


def _decoded(raw: bytes, page: str) -> str:
    try:
        return raw.decode(page)
    except UnicodeError:
        return raw.decode("latin-1")  # It keeps different bytes different, so labels are never merged.


def _decodes(raw: bytes, page: str) -> bool:
    try:
        raw.decode(page)
    except UnicodeError:
        return False
    return True


def _detected(raw: bytes) -> str:
    """Guess the code page.

    A table has little text, so the choice is narrowed first: Latin scripts have few accents to a word.
    """
    import chardet

    lines = b"\n".join(line for line in raw[:_SAMPLE].splitlines() if not line.isascii())[:50_000]
    if re.search("[ぁ-ヿ]{2}", lines.decode("cp932", "replace")) and _decodes(raw, "cp932"):
        return "cp932"
    words = [word for word in set(re.findall(rb"[A-Za-z\x80-\xff]+", lines)) if not word.isascii()]
    counts = [(sum(byte > 127 for byte in word), len(word)) for word in words]
    foreign = sum(high == size > 1 or (high > 2 and 2 * high > size) for high, size in counts)
    family = _OTHER if 2 * foreign > len(words) else _LATIN
    pages = {codecs.lookup(page).name: page for page in family if _decodes(raw, page)}
    guess = chardet.detect(lines, include_encodings=[*pages, "cp1252"], compat_names=False)["encoding"] or "cp1252"
    page = pages.get(codecs.lookup(guess).name.replace("big5hkscs", "cp950"), "cp1252")
    return "cp1252" if _decoded(lines, page) == _decoded(lines, "cp1252") else page
