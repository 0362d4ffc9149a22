"""What a job works from."""

import io
import json
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

from hasse.app.commands import command_line, flags
from hasse.files import Join, join_text, joins
from hasse.tasks.options import FitOptions, ReadOptions

LARGEST_UPLOAD = 50 * 2**20
TOO_LARGE = f"A file may have at most {LARGEST_UPLOAD >> 20} MB. For a larger one, start with: hasse app DESIGN DATA"
_FITTING = ("ss", "quasi_f")

# What the fields of a form now hold, by their keys. Any may be absent, blank or half typed.
FormValues = MutableMapping[str, Any]
# Options of the library as a project file holds them. Nothing checks them until the library is called.
SavedJson = dict[str, Any]


@dataclass(frozen=True)
class Inputs:
    """A design with its tables and options. Equal inputs give equal results."""

    text: str
    design_name: str
    data: Path | None
    answers: str  # the options, as JSON
    joined: tuple[Path, ...] = ()  # further tables
    earlier: "Inputs | None" = None  # of an earlier experiment, whose data can serve only as a pilot

    @property
    def options(self) -> FitOptions:
        return self._with(self._table)

    def _with(self, table: Callable[[Join], str | io.BytesIO]) -> FitOptions:
        """Return the options, with each further table in the form that `table` gives it."""
        options = json.loads(self.answers)
        order = joins(options.get("with_"), self.data.name if self.data else "", [path.name for path in self.joined])
        return options | {"with_": list(map(table, order))} if order else options

    def _table(self, join: Join) -> str | io.BytesIO:
        if join.file is None or join.sheet:
            return join_text(join, list(map(str, self.joined)))
        return _opened(self.joined[join.file])

    @property
    def reading(self) -> ReadOptions:
        return cast(ReadOptions, {name: value for name, value in self.options.items() if name not in _FITTING})

    def command(self, name: str, *more: str, data: bool = True) -> str:
        """Return the command line that gives the same result."""
        options = self._with(partial(join_text, files=[path.name for path in self.joined]))
        words = [self.data.name, *more, *flags(options)] if data and self.data else more
        return command_line(["hasse", name, self.design_name, *words])


class _WholeFile(io.BytesIO):
    """A file that gives all its content at every reading, so that one set of options can serve several calls."""

    def read(self, size: int | None = -1, /) -> bytes:
        return self.getvalue() if size in (None, -1) else super().read(size)


def _opened(path: Path) -> io.BytesIO:
    """Open a file under its bare name, as the messages and the commands will have it."""
    file = _WholeFile(path.read_bytes())
    file.name = path.name
    return file
