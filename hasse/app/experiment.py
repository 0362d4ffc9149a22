"""One experiment of the document: its design, its data, and every choice that was made for it."""

import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import hasse
from hasse.api.for_app import (
    blank_units,
    outermost_unit,
    read_options,
    response_titles,
    with_added_lines,
    without_corrections,
    without_layout,
)
from hasse.app.choices import NONE, Choices
from hasse.app.drafting import Drafting
from hasse.app.inputs import Inputs
from hasse.app.table import BY_PLACE, Table
from hasse.errors import info
from hasse.phrases import listing
from hasse.remedies import Advice, remove, with_options, write


def new_plan() -> Choices:
    return Choices({"seed": secrets.randbelow(1_000_000)})


@dataclass(frozen=True)
class Experiment:
    text: str = ""
    design_name: str = "design.hasse"
    written: str = ""  # the text as it was opened or drafted, before any edit
    table: Table = Table()
    example_data: bool = False
    pilot: Table | None = None  # of an earlier experiment, whose data can serve only to plan this one
    # The library's options, as `hasse.Project` has them.
    figure: Choices = NONE
    figures: Choices = NONE
    panels: tuple[str, ...] = ()
    power: Choices = NONE
    # What the forms hold.
    plan: Choices = field(default_factory=new_plan)
    view: Choices = NONE
    # How its design was written, if the app wrote it.
    drafting: Drafting | None = None
    described: bool = False

    @property
    def inputs(self) -> Inputs:
        pilot = Inputs("", "", self.pilot.data, self.pilot.options.text, self.pilot.joined) if self.pilot else None
        return Inputs(self.text, self.design_name, self.table.data, self.table.options.text, self.table.joined, pilot)

    @property
    def is_blank(self) -> bool:
        return not self.text.strip()

    @property
    def is_plain_example(self) -> bool:
        """Whether it is an example to which the user has added nothing."""
        chosen = self.table.options, self.table.joined, self.figure, self.figures, self.panels, self.power
        return self.example_data and self.text == self.written and not any(chosen)

    @property
    def is_done(self) -> bool:
        """Whether it has data of its own, which other counts or another allocation would contradict."""
        return bool(self.table.data) and not (self.example_data or self.is_blank)

    @property
    def is_follow_up(self) -> bool:
        """Whether it was planned on a copy of an experiment that was done."""
        return bool(self.view.get("follows"))

    @property
    def title(self) -> str:
        """A few words that tell it from the others."""
        place = self.drafting.table.options if self.drafting else NONE
        place |= Choices(read_options(self.text)).only(*place).only("range")
        file = self.table.data.name if self.table.data else "no data yet"
        where = " ".join(str(part) for part in (file, place.get("sheet"), place.get("range")) if part)
        return f"{_subject(self.text) or self.design_name} ({where})"

    @property
    def has_several_responses(self) -> bool:
        with suppress(hasse.HasseError):
            return bool(hasse.parse(self.text).responses[1:])
        return False

    @property
    def has_corrections(self) -> bool:
        """Whether any cells or lines are corrected or left out by their place in the file."""
        return bool(self.table.options.only(*BY_PLACE)) or without_corrections(self.text) != self.text

    def edited(self, *advice: Advice) -> "Experiment":
        """Return it with lines of the design written or removed."""
        text = self.text
        for each in advice:
            text = next((offer.design for offer in hasse.offers(info("", each), text) if offer.design), text)
        return replace(self, text=text)

    def rewritten(self, text: str) -> "Experiment":
        """Take a design that was written afresh. What was added to the last, such as its seed, is added again."""
        return replace(self, text=with_added_lines(text, self.written, self.text), written=text)

    def dropped_by(self, revised: "Experiment") -> list[str]:
        """Return the user's own lines that a design which was written afresh does not have."""
        others = {line.strip() for text in (self.written, revised.text) for line in text.splitlines()}
        return [line for line in map(str.strip, self.text.splitlines()) if line and line not in others]

    def with_data(self, data: Path) -> "Experiment":
        """Take new data for this design. Corrections name cells of the old file, so they go."""
        if data == self.table.data:
            return self
        if self.example_data or not self.table.data:
            return replace(self, table=Table(data, joined=self.table.joined), example_data=False)
        origin = self.drafting and replace(self.drafting, table=self.drafting.table.with_data(data))
        return replace(self, text=without_corrections(self.text), table=self.table.with_data(data), drafting=origin)

    def as_pilot(self) -> Table | None:
        """Return its table for another design to read, with the sheet and the corrections that its own design names."""
        options = with_options(read_options(self.text), self.table.options.plain())
        return replace(self.table, options=Choices(options)) if self.table.data else None

    def followed_up(self, pilot: Path | None, lines: Iterable[str], about: Mapping[str, str]) -> "Experiment":
        """Return the plan of another experiment like this one, `about` a response and a term.

        `pilot` has this one's data as a long table, and `lines` have what its design left to them.
        """
        design = hasse.parse(without_layout(self.text))
        text = Experiment(design.text).edited(remove("seed"), remove("column"), *map(write, lines)).text
        plan = self.plan.without("downloaded") | new_plan() | about | {"pilot": bool(pilot)}
        plan |= {"unit": outermost_unit(design), "blank": list(blank_units(hasse.parse(text)))}
        name, view = f"{Path(self.design_name).stem}-next.hasse", Choices({"follows": self.title})
        return Experiment(text, name, text, pilot=Table(pilot) if pilot else None, plan=Choices(plan), view=view)

    def with_pilot_as_data(self) -> "Experiment":
        return replace(self, table=self.pilot, pilot=None) if self.pilot else self

    def choices(self, response: str | None) -> Choices:
        """Return the choices for the figure of one response, or for that of the only one or of all together."""
        return Choices(self.figures[response]) if response and response in self.figures else self.figure

    def with_choices(self, response: str | None, choices: Mapping[str, Any]) -> "Experiment":
        if response is None:
            return replace(self, figure=Choices(choices))
        if self.figure == dict(choices):
            return replace(self, figures=self.figures.without(response))
        return replace(self, figures=self.figures | {response: choices})


class Revision(NamedTuple):
    """An experiment on a new version of its file."""

    plain: Experiment
    corrected: Experiment  # with each correction and exclusion moved to where its row now is
    change: str = ""  # what the user should know of how its table will be read
    lost: tuple[str, ...] = ()  # the corrections that have no place in the new file


@lru_cache(maxsize=64)
def _subject(text: str) -> str:
    with suppress(hasse.HasseError):
        design = hasse.parse(text)
        measured, applied = listing(response_titles(design), 3), listing(design.treatments, 3)
        return design.title or " by ".join(filter(None, [measured, applied]))
    return ""
