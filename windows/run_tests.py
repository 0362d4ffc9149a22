"""Run tests with Windows's Python, on Linux under Wine.

    python windows/run_tests.py FOLDER tests/cli tests/data

All that it sets up is kept in FOLDER, for the next time. The other arguments are pytest's. It needs micromamba, uv, and
Debian's wine, wine64 and binutils-mingw-w64-x86-64.
"""

import signal
import subprocess
import sys
import threading
from io import BufferedReader
from pathlib import Path

import wine
from parts import ROOT, install_hasse, install_python, require


def main(folder: Path, arguments: list[str]) -> int:
    require("micromamba", "uv")
    with wine.running(folder / "wine") as environment:
        if not (python := folder / "python/python.exe").exists():
            install_python(python.parent, folder / "downloads")
        install_hasse(python.parent, "app,test")
        environment.pop("HASSE_BROWSER", None)  # It is no program for Windows.
        # Python under Wine cannot start with files for its streams, so they are pipes.
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = ["wine", python, "-P", "-u", "-m", "pytest", *arguments]
        tests = subprocess.Popen(command, cwd=ROOT, env=environment, **pipes)
        tests.stdin.close()
        # A process that a test leaves may hold the pipe open, so its end is not awaited until Wine has stopped.
        (relay := threading.Thread(target=show, args=(tests.stdout,), daemon=True)).start()
        code = tests.wait()
    relay.join(10)
    return code


def show(output: BufferedReader) -> None:
    while text := output.read1():
        sys.stdout.buffer.write(text)
        sys.stdout.flush()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that `timeout` stops Wine too.
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
