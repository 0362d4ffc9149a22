import gc
import os
import re
import shlex
from dataclasses import dataclass

import pytest
from cases import EXAMPLES

from hasse.cli.main import main

# Processes that run tests side by side inherit this. Threads of the linear algebra would only compete with them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Searches for garbage would take a tenth of the time, mostly among the objects of modules and tests, which stay.
gc.set_threshold(100_000)
_EXAMPLES = {path.name: path.read_bytes() for path in EXAMPLES.iterdir()}


def pytest_collection_finish():
    gc.freeze()


@dataclass
class Run:
    code: int
    out: str
    err: str


def _as_typed(line):
    """Keep the backslashes of a Windows path, which a POSIX shell would take for escapes."""
    return re.sub(r"\b[A-Z]:\\[^\s'\"]*", lambda path: path[0].replace("\\", "/"), line)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a hasse command line in a folder that holds copies of the examples."""
    for name, content in _EXAMPLES.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HASSE_DEBUG", "1")

    def call(line):
        try:
            code = main(shlex.split(_as_typed(line), comments=True))
        except SystemExit as stop:
            code = stop.code
        return Run(code, *capsys.readouterr())

    return call
