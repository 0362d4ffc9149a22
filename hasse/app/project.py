"""All that the user has given. The server keeps it, so that a reload loses nothing."""

import io
import json
import re
import secrets
import shlex
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

LARGEST_UPLOAD = 50 * 2**20
TOO_LARGE = f"A file may have at most {LARGEST_UPLOAD >> 20} MB. For a larger one, start with: hasse app DESIGN DATA"
_FITTING = ("ss", "quasi_f")


@dataclass(frozen=True)
class Inputs:
    """What a job works from. Equal inputs give equal results."""

    text: str
    design_name: str
    data: Path | None
    answers: str  # the options, as JSON
    joined: tuple[Path, ...] = ()  # further tables

    @property
    def options(self) -> dict[str, Any]:
        return self._with(list(map(_opened, self.joined)))

    def _with(self, tables: list[Any]) -> dict[str, Any]:
        options = json.loads(self.answers)
        return options | {"with_": [*options.get("with_", ()), *tables]} if tables else options

    @property
    def reading(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name not in _FITTING}

    def command(self, name: str, *more: str, data: bool = True) -> str:
        """The command line that gives the same result."""
        words = (
            [self.data.name, *more, *flags(self._with([path.name for path in self.joined]))]
            if data and self.data
            else more
        )
        return shlex.join(["hasse", name, self.design_name, *words])


def _opened(path: Path) -> io.BytesIO:
    """Under its own name, as the messages and the commands will have it."""
    file = io.BytesIO(path.read_bytes())
    file.name = path.name
    return file


def flags(options: dict[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        flag = {"skip_lines": "skip-line", "columns": "column", "with_": "with"}.get(name, name.replace("_", "-"))
        if name in ("variances", "correlations"):
            flag = name[:-1]
        if isinstance(value, dict):
            values = [f"{key}={_written(each)}" for key, each in value.items()]
        else:
            values = value if name in ("missing", "with_") else [_written(value)]
        for each in values:
            words += (
                [f"--{flag}"] if value is True else [f"--{flag}={each}"] if each[:1] == "-" else [f"--{flag}", each]
            )
    return words


def _written(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_written, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _file_name(name: str) -> str:
    """Safe in any folder, and not to be taken for a flag."""
    return re.sub(r'[\0-\x1f<>:"/\\|?*]', "_", name)[-60:].lstrip("-. ").rstrip(". ") or "data"


@dataclass
class Project:
    folder: Path  # private, and removed when the server stops
    text: str = ""
    design_name: str = "design.hasse"
    saved: str = ""  # the text as it was opened or last downloaded
    # For undoing and redoing: the values that some of these fields had.
    earlier: list[dict[str, Any]] = field(default_factory=list)
    later: list[dict[str, Any]] = field(default_factory=list)
    data: Path | None = None
    example_data: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    joined: tuple[Path, ...] = ()
    tab: str = "Start"
    way: str = "questions"  # of starting
    # What has been typed or chosen in each form.
    described: dict[str, Any] = field(default_factory=dict)
    drafted: dict[str, str] = field(default_factory=dict)
    drafted_with: dict[str, Any] = field(default_factory=dict)  # the options that went into the design as `read` lines
    plan: dict[str, Any] = field(default_factory=lambda: {"seed": secrets.randbelow(1_000_000)})
    view: dict[str, Any] = field(default_factory=dict)

    @property
    def inputs(self) -> Inputs:
        return Inputs(self.text, self.design_name, self.data, json.dumps(self.options), self.joined)

    def change(self, **values: Any) -> None:
        """In a way that can be undone."""
        if self.text.strip() and any(getattr(self, name) != value for name, value in values.items()):
            self.earlier.append({name: getattr(self, name) for name in values})
        vars(self).update(values)

    def step(self, back: bool) -> None:
        """Undoes or redoes. What it replaces is kept too, with anything typed since."""
        source, other = (self.earlier, self.later) if back else (self.later, self.earlier)
        values = source.pop()
        other.append({name: getattr(self, name) for name in values})
        vars(self).update(values)

    def begin(self, name: str, text: str, example: Path | None = None) -> None:
        """Another experiment. An example's data must not pass for its own, nor the last one's plan."""
        values: dict[str, Any] = {"text": text, "design_name": _file_name(name)}
        if example or self.example_data:
            values |= {"data": example, "example_data": bool(example), "options": {}, "joined": ()}
        self.change(**values)
        for form in (self.plan, self.view):
            for key in form.keys() - {"seed", "diagram"}:
                del form[key]

    def keep_options_in_design(self) -> None:
        """A draft has them as `read` lines, which a flag would override."""
        kept = {name: value for name, value in self.options.items() if name not in ("with_", *_FITTING)}
        self.drafted_with |= kept
        self.options = {name: value for name, value in self.options.items() if name not in kept}

    def stored(self, name: str, content: bytes) -> Path:
        path = Path(tempfile.mkdtemp(dir=self.folder), _file_name(name))
        path.write_bytes(content)
        return path

    def open_data(self, name: str, content: bytes) -> None:
        """Answers about one file do not hold for the next."""
        self.data, self.options, self.drafted, self.example_data = self.stored(name, content), {}, {}, False
        self.joined, self.drafted_with = (), {}
        if not self.text.strip():
            self.tab, self.way = "Start", "table"

    def add_options(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            if isinstance(value, list):
                value = list(dict.fromkeys([*self.options.get(name, self.drafted_with.get(name, ())), *value]))
            self.options[name] = self.options.get(name, {}) | value if isinstance(value, dict) else value
