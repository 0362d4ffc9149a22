"""All that the user has given. The server keeps it, so that a reload loses nothing."""

import io
import json
import secrets
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import hasse
from hasse.app.commands import command_line, flags
from hasse.errors import info
from hasse.files import Join, file_fault, file_name, join_text, joins
from hasse.remedies import Advice, with_options

LARGEST_UPLOAD = 50 * 2**20
TOO_LARGE = f"A file may have at most {LARGEST_UPLOAD >> 20} MB. For a larger one, start with: hasse app DESIGN DATA"
_FITTING = ("ss", "quasi_f")

# What the fields of a form now hold, by their keys. Any may be absent, blank or half typed.
FormValues = dict[str, Any]


@dataclass(frozen=True)
class Inputs:
    """What a job works from. Equal inputs give equal results."""

    text: str
    design_name: str
    data: Path | None
    answers: str  # the options, as JSON
    joined: tuple[Path, ...] = ()  # further tables
    earlier: "Inputs | None" = None  # of an earlier experiment, whose data can serve only as a pilot

    @property
    def options(self) -> dict[str, Any]:
        return self._with(self._table)

    def _with(self, table: Callable[[Join], Any]) -> dict[str, Any]:
        options = json.loads(self.answers)
        order = joins(options.get("with_"), self.data.name if self.data else "", [path.name for path in self.joined])
        return options | {"with_": list(map(table, order))} if order else options

    def _table(self, join: Join) -> Any:
        if join.file is None or join.sheet:
            return join_text(join, list(map(str, self.joined)))
        return _opened(self.joined[join.file])

    @property
    def reading(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name not in _FITTING}

    def command(self, name: str, *more: str, data: bool = True) -> str:
        """The command line that gives the same result."""
        options = self._with(partial(join_text, files=[path.name for path in self.joined]))
        words = [self.data.name, *more, *flags(options)] if data and self.data else more
        return command_line(["hasse", name, self.design_name, *words])


def _opened(path: Path) -> io.BytesIO:
    """Under its own name, as the messages and the commands will have it."""
    file = io.BytesIO(path.read_bytes())
    file.name = path.name
    return file


def _new_seed() -> int:
    return secrets.randbelow(1_000_000)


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
    pilot: Inputs | None = None
    # The library's options for the figure and for the power calculation.
    figure: dict[str, Any] = field(default_factory=dict)
    power: dict[str, Any] = field(default_factory=dict)
    experiment: int = 0  # counts those that were begun, so that each keeps a copy of its own
    tab: str = "Start"
    way: str = "questions"  # of starting
    # What has been typed or chosen in each form.
    described: FormValues = field(default_factory=dict)
    drafted: dict[str, str] = field(default_factory=dict)
    drafted_with: dict[str, Any] = field(default_factory=dict)  # the options that went into the design as `read` lines
    plan: FormValues = field(default_factory=lambda: {"seed": _new_seed()})
    view: FormValues = field(default_factory=dict)

    @property
    def inputs(self) -> Inputs:
        return Inputs(self.text, self.design_name, self.data, json.dumps(self.options), self.joined, self.pilot)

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

    def begin(self, name: str, text: str, example: Path | None = None, drafted: bool = False) -> None:
        """Another experiment. The last one's data and plan must not pass for its own."""
        values: dict[str, Any] = {"text": text, "design_name": file_name(name), "pilot": None}
        if self.data and self.text.strip() and not (drafted or example or self.example_data):
            values["pilot"] = self.inputs
        if example or self.example_data or values["pilot"]:
            values |= {"data": example, "example_data": bool(example), "options": {}, "joined": ()}
        self.change(**values)
        self.experiment += 1
        for form in (self.plan, self.view, self.figure, self.power):
            for key in form.keys() - {"diagram", "blind"}:
                del form[key]
        self.plan["seed"] = _new_seed()

    def adopt_pilot(self) -> None:
        """The earlier data were of this experiment after all."""
        if pilot := self.pilot:
            self.change(data=pilot.data, options=json.loads(pilot.answers), joined=pilot.joined, pilot=None)

    def edit(self, *advice: Advice) -> None:
        """Writes or removes lines of the design."""
        text = self.text
        for each in advice:
            text = next((offer.design for offer in hasse.offers(info("", each), text) if offer.design), text)
        self.change(text=text)

    def keep_options_in_design(self) -> None:
        """A draft has them as `read` lines, which a flag would override."""
        kept = {name: value for name, value in self.options.items() if name not in ("with_", *_FITTING)}
        self.drafted_with |= kept
        self.options = {name: value for name, value in self.options.items() if name not in kept}

    def stored(self, name: str, content: bytes) -> Path:
        try:
            path = Path(tempfile.mkdtemp(dir=self.folder), file_name(name))
            path.write_bytes(content)
        except OSError as error:
            raise file_fault("keep a copy of this", error, "start the app again", name) from None
        return path

    def open_data(self, name: str, content: bytes) -> None:
        """Answers about one file do not hold for the next."""
        self.experiment += self.data is not None
        self.data, self.options, self.drafted, self.example_data = self.stored(name, content), {}, {}, False
        self.joined, self.drafted_with = (), {}
        if not self.text.strip():
            self.tab, self.way = "Start", "table"

    def remove_joined(self, path: Path) -> None:
        """With any mention of it or its sheets."""
        names = [each.name for each in self.joined]
        if self.data and (listed := self.options.pop("with_", None)):
            order = joins(listed, self.data.name, names)[: len(listed)]
            kept = [join_text(join, names) for join in order if join.file is None or self.joined[join.file] != path]
            self.options |= {"with_": kept} if kept else {}
        self.joined = tuple(each for each in self.joined if each != path)

    def add_options(self, options: dict[str, Any]) -> None:
        drafted = {name: self.drafted_with[name] for name in options if isinstance(self.drafted_with.get(name), list)}
        self.options = with_options(drafted | self.options, options)
