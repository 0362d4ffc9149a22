"""Naming and reading inputs, and writing outputs whole or not at all."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hasse.errors import HasseError, Span, fault
from hasse.part_files import part_file
from hasse.phrases import did_you_mean

PathLike = str | os.PathLike[str]
_NO_ROOM = "free some space on that disk, or write to another"
_READ_ONLY = "the file is read-only"
_WINDOWS_PATH = 259  # letters, unless an administrator has allowed more
_FIXES = {
    errno.ENOSPC: _NO_ROOM, errno.EDQUOT: _NO_ROOM, errno.EFBIG: _NO_ROOM,
    errno.ENAMETOOLONG: "use a shorter name; most disks allow 255 letters, and fewer with accents",
}  # fmt: skip


def file_fault(doing: str, error: OSError | ValueError, fix: str, place: PathLike) -> HasseError:
    """Return the error for a file that cannot be used. `fix` serves unless the system's reason calls for another."""
    cause = f"cannot {doing}: {getattr(error, 'strerror', None) or error}"
    if _may_be_open(error, place):
        fix = "if it is open in Excel or another program, close it there and try again"
    elif _may_be_too_long(error, place):
        fix = f"use a shorter name or another folder; Windows may allow only {_WINDOWS_PATH} letters in the whole path"
    return fault(cause, _FIXES.get(getattr(error, "errno", 0), fix), Span(os.fspath(place)))


def _may_be_open(error: OSError | ValueError, place: PathLike) -> bool:
    """Windows refuses a file that another program holds, and often says only that access is denied."""
    denied = isinstance(error, PermissionError) and error.strerror != _READ_ONLY
    return sys.platform == "win32" and denied and os.path.isfile(place)


def _may_be_too_long(error: OSError | ValueError, place: PathLike) -> bool:
    """Windows says of too long a path that it is not found, or not valid."""
    if sys.platform != "win32" or getattr(error, "errno", 0) not in (errno.ENOENT, errno.EINVAL):
        return False
    return any(len(os.path.abspath(path)) > _WINDOWS_PATH for path in (place, getattr(error, "filename", 0) or place))


def packaged(folder: str) -> Path:
    """Return the folder `grammar` or `examples`, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def read_bytes(path: PathLike, most: int = -1) -> bytes:
    span = Span(os.fspath(path))
    try:
        with open(path, "rb") as file:
            return file.read(most)
    except (OSError, ValueError) as error:
        if isinstance(error, FileNotFoundError) and not _may_be_too_long(error, path):
            folder = Path(path).parent
            near = [p.name for p in folder.glob("*")] if os.path.isdir(folder) else []
            fix = did_you_mean(Path(path).name, near, "check the path")
            raise fault("there is no such file", fix, span) from None
        raise file_fault("read this", error, "give the path of a file you may read", path) from None


def open_descriptor(path: PathLike) -> int | None:
    """Return the descriptor that the path leads to, if the shell has it open for us, as with /dev/stdout."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]+)", os.path.abspath(path))
    for descriptor in (int(numbered[1]),) if numbered else (1, 2):
        with suppress(OSError, ValueError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def make_folder(folder: PathLike) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise file_fault("make this folder", error, "name another", folder) from None


def write_whole(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> None:
    span = Span(os.fspath(path))
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and any(os.path.exists(p) and target.samefile(p) for p in inputs):
            raise fault("this is an input file, and hasse never overwrites those", "use another name", span)
        if (descriptor := open_descriptor(path)) is not None:
            # Opening it again would empty a log that the shell is appending to.
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A device or pipe must not be replaced by a file.
        else:
            _replace(target, data)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        fix = "name a file in a folder that exists and that you may write to"
        raise file_fault("write this", error, fix, path) from None


def _replace(target: Path, data: bytes) -> None:
    """Replace a file by way of a draft, which takes its permissions and, if it may, its owner."""
    old = target.stat() if target.exists() else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, _READ_ONLY)
    with part_file(target) as (draft, file):
        if old:
            for owner in (-1, old.st_uid) if hasattr(os, "chown") else ():
                with suppress(OSError):
                    os.chown(draft, owner, old.st_gid)
            with suppress(OSError):  # Some file systems have no permissions to set.
                os.chmod(draft, stat.S_IMODE(old.st_mode))
        file.write(data)


def file_name(name: str) -> str:
    """Return a name that is safe in any folder, and that cannot be taken for a flag."""
    return re.sub(r'[\0-\x1f<>:"/\\|?*]', "_", name)[-60:].lstrip("-. ").rstrip(". ") or "data"


class Join(NamedTuple):
    """A table that a project joins to its data."""

    file: int | None  # among the joined files; None for the data's own workbook
    sheet: str | None


def joins(listed: str | Sequence[str] | None, data: str, files: Sequence[str]) -> list[Join]:
    """Return the tables to join. Each of `listed` is FILE, FILE:SHEET or SHEET, and files not listed come last."""
    ordered = []
    for text in map(str, [listed] if isinstance(listed, str) else listed or ()):
        file, _, sheet = text.rpartition(":")
        if text in files:
            ordered.append(Join(files.index(text), None))
        elif file in files:
            ordered.append(Join(files.index(file), sheet))
        else:
            ordered.append(Join(None, sheet if file == data else text))
    named = {join.file for join in ordered}
    return [*ordered, *(Join(k, None) for k in range(len(files)) if k not in named)]


def join_text(join: Join, files: Sequence[str]) -> str:
    """Return a table to join in the form that `--with` takes."""
    return ":".join(filter(None, [None if join.file is None else files[join.file], join.sheet]))
