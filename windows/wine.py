"""Setting up Wine on Linux, so that Windows's Python and its scientific libraries run there."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parts import PATIENCE, require

LINKER = "x86_64-w64-mingw32-ld"
# Libraries written in Rust take their random bytes from a DLL that Wine 8 lacks. An older function does the same.
RANDOM_BYTES = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"


def without_python_settings() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}


@contextmanager
def running(prefix: Path) -> Iterator[dict[str, str]]:
    """Give the environment for `wine`, whose drive and registry are in `prefix`, and afterwards end its processes."""
    require("wine", "wineserver", LINKER)
    environment = without_python_settings() | {
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "LC_ALL": "C.UTF-8",  # Wine then keeps accents in the names of files. Its code page is still 1252.
        # numpy needs Microsoft's C runtime, which comes with Python. Wine would offer to download the other two.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
    }
    try:
        if not (library := prefix / "drive_c/windows/system32/bcryptprimitives.dll").exists():
            prefix.mkdir(parents=True, exist_ok=True)
            (exports := prefix / "exports.def").write_text(RANDOM_BYTES, encoding="ascii")
            for command in (["wine", "winecfg", "-v", "win10"], [LINKER, "--shared", "-e0", exports, "-o", library]):
                subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, check=True, timeout=PATIENCE)
        yield environment
    finally:
        subprocess.run(["wineserver", "--kill"], env=environment, check=False, timeout=PATIENCE)
