"""Refusing archives and XML that are damaged, or too large or deep to be anyone's data."""

import csv
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO
from xml.etree.ElementTree import Element, ParseError, XMLPullParser
from xml.parsers.expat import ExpatError

from hasse import limits
from hasse.data.files.workbooks.sheet import unreadable
from hasse.errors import HasseError, Span, fault

_DAMAGED = zipfile.BadZipFile, zlib.error, EOFError, ParseError, ExpatError, csv.Error, LookupError, ValueError
_BLOCK = 1 << 16


@contextmanager
def guarded(file: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except (*_DAMAGED, CalamineError, RuntimeError) as error:
        raise unreadable(file, error) from None


def past_limit(file: str, what: str, limit: int) -> HasseError:
    return fault(f"{what}; the limit is {limit:,}", "save the table alone, as CSV", Span(file))


def checked_archive(archive: zipfile.ZipFile, file: str) -> zipfile.ZipFile:
    """Refuse an archive that is too large by the sizes that it declares, past which `zipfile` will not unpack."""
    members = archive.infolist()
    size, packed = sum(each.file_size for each in members), sum(each.compress_size for each in members)
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise past_limit(file, f"this archive holds {len(members):,} files", limits.ARCHIVE_MEMBERS)
    if size > (most := min(limits.UNPACKED_BYTES, max(limits.XML_BYTES, limits.PACKING_RATIO * packed))):
        raise past_limit(file, f"this file would unpack to {size:,} bytes", most)
    return archive


def member(archive: zipfile.ZipFile, name: str, file: str) -> bytes:
    """Return the whole of one file in the archive, unless it is too large to hold."""
    if (size := archive.getinfo(name).file_size) > limits.XML_BYTES:
        raise past_limit(file, f"a part of this file has {size:,} bytes", limits.XML_BYTES)
    return archive.read(name)


def elements(stream: IO[bytes], file: str) -> Iterator[Element]:
    """Yield each element of the XML as it ends."""
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    depth, opening = 0, b""
    while block := stream.read(_BLOCK):
        # Entities can make a small file huge. No spreadsheet declares any, and they come before the first element.
        if not depth and b"<!ENTITY" in (opening := opening[-20:] + block).replace(b"\0", b""):
            raise ValueError("its XML declares entities")
        parser.feed(block)
        for event, element in parser.read_events():  # type: ignore[misc]
            depth += 1 if event == "start" else -1
            if depth > limits.XML_DEPTH:
                raise too_deep(file)
            if event == "end" and isinstance(element, Element):
                yield element
    parser.close()


def too_deep(file: str) -> HasseError:
    return past_limit(file, "the XML of this file is nested too deeply", limits.XML_DEPTH)


def document(raw: bytes, file: str) -> Element:
    if len(raw) > limits.XML_BYTES:
        raise past_limit(file, f"this file has {len(raw):,} bytes of XML", limits.XML_BYTES)
    *_, root = elements(io.BytesIO(raw), file)
    return root
