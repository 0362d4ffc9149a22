"""Reading inputs, and writing outputs whole or not at all."""

import errno
import os
import re
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hasse.errors import Span, fault
from hasse.phrases import did_you_mean

PathLike = str | os.PathLike[str]


def packaged(folder: str) -> Path:
    """`grammar` or `examples`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def read_bytes(path: PathLike, most: int = -1) -> bytes:
    span = Span(os.fspath(path))
    try:
        with open(path, "rb") as file:
            return file.read(most)
    except FileNotFoundError:
        folder = Path(path).parent
        near = [p.name for p in folder.glob("*")] if folder.is_dir() else []
        fix = did_you_mean(Path(path).name, near, "check the path")
        raise fault("there is no such file", fix, span) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise fault(f"cannot read this: {cause}", "give the path of a file you may read", span) from None


def open_descriptor(path: PathLike) -> int | None:
    """The descriptor that the path leads to, if the shell has it open for us, as with /dev/stdout."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]+)", os.path.abspath(path))
    for descriptor in (int(numbered[1]),) if numbered else (1, 2):
        with suppress(OSError, ValueError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def write_whole(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> None:
    span = Span(os.fspath(path))
    target = Path(os.path.realpath(path))
    data = content.encode() if isinstance(content, str) else content
    try:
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
    except OSError as error:
        fix = "name a file in a folder that exists and that you may write to"
        raise fault(f"cannot write this: {error.strerror}", fix, span) from None


def _replace(target: Path, data: bytes) -> None:
    """By way of a draft, which takes the permissions and, if it may, the owner of the file that it replaces."""
    old = target.stat() if target.exists() else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    draft = target.parent / f".hasse-{os.urandom(6).hex()}.part"
    try:
        with open(draft, "xb") as file:
            if old:
                for owner in (-1, old.st_uid) if hasattr(os, "chown") else ():
                    with suppress(OSError):
                        os.chown(draft, owner, old.st_gid)
                with suppress(OSError):  # Some file systems have no permissions to set.
                    os.chmod(draft, stat.S_IMODE(old.st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def file_name(name: str) -> str:
    """Safe in any folder, and not to be taken for a flag."""
    return re.sub(r'[\0-\x1f<>:"/\\|?*]', "_", name)[-60:].lstrip("-. ").rstrip(". ") or "data"
