"""The sheets of a file, by its kind. Each reader is imported only for its own."""

import io
import zipfile

from hasse.data.files.workbooks.sheet import Sheet
from hasse.errors import Span, fault
from hasse.file_kinds import refuse_other_archive


def sheets_of(raw: bytes, file: str) -> list[Sheet] | None:
    """Return the sheets of a workbook or a Prism file, or None for a file of any other kind."""
    if raw.startswith(b"PCFFGRA"):
        fix = "open it in Prism, and save it as .pzfx or .prism"
        raise fault("this is Prism's older binary format, which only Prism can read", fix, Span(file))
    if raw.startswith(b"PK\x03\x04"):
        from hasse.data.files.workbooks.guards import checked_archive, guarded

        with guarded(file):
            return _in_archive(raw, checked_archive(zipfile.ZipFile(io.BytesIO(raw)), file), file)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        from hasse.data.files.workbooks.xls import xls_sheets

        return xls_sheets(raw, file)
    if raw[:100].lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<") and b"GraphPadPrismFile" in raw[:2000]:
        from hasse.data.files.workbooks.guards import guarded
        from hasse.data.files.workbooks.prism import pzfx_sheets

        with guarded(file):
            return pzfx_sheets(raw, file)
    return None


def _in_archive(raw: bytes, archive: zipfile.ZipFile, file: str) -> list[Sheet]:
    refuse_other_archive(raw, archive.namelist(), file)
    if "content.xml" in archive.namelist():
        from hasse.data.files.workbooks.ods import ods_sheets

        return ods_sheets(archive, file)
    if "document.json" in archive.namelist():
        from hasse.data.files.workbooks.prism import prism_sheets

        return prism_sheets(archive, file)
    from hasse.data.files.workbooks.xlsx import xlsx_sheets

    return xlsx_sheets(raw, archive, file)
