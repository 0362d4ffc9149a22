"""The `.part` file that an output is until it is whole, and the removal of those that a killed process left."""

import os
import re
import socket
import stat
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# A name with a computer's tag says that its writer took a lock before the first byte.
_NAME = re.compile(r"\.hasse-(?:([0-9a-f]{8})-)?[0-9a-f]{12}\.part")
_ABANDONED = 24 * 3600  # seconds, after which no one is still writing


def _computer() -> str:
    """Return a short mark of this computer, since a shared disk may not show one computer's locks to another."""
    return f"{zlib.crc32(os.fsencode(socket.gethostname())):08x}"


def _lock(descriptor: int) -> bool | None:
    """Try to take the lock, and return whether it is now ours, or None where there are no locks."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


@contextmanager
def part_file(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Open a file that becomes the target if all goes well, and is removed if not."""
    _sweep(target.parent)
    path = target.parent / f".hasse-{_computer()}-{os.urandom(6).hex()}.part"
    with ExitStack() as cleanup:
        with open(path, "xb") as file:
            cleanup.callback(path.unlink, missing_ok=True)
            if _lock(file.fileno()):
                cleanup.callback(os.close, os.dup(file.fileno()))  # The lock lasts until the file has its name.
            yield path, file
            file.flush()
            os.fsync(file.fileno())
        os.replace(path, target)


def _sweep(folder: Path) -> None:
    with suppress(OSError):
        for match in filter(None, map(_NAME.fullmatch, os.listdir(folder))):
            with suppress(OSError):
                if _is_abandoned(folder / match[0], match[1] == _computer()):
                    (folder / match[0]).unlink()


def _is_abandoned(path: Path, made_here: bool) -> bool:
    status = path.lstat()
    if not stat.S_ISREG(status.st_mode) or (sys.platform != "win32" and status.st_uid != os.geteuid()):
        return False
    old = time.time() - status.st_mtime > _ABANDONED
    if not (old or (made_here and status.st_size)):  # An empty one may be about to be locked.
        return False
    with open(path, "rb") as file:
        free = _lock(file.fileno())
    return old if free is None else free
