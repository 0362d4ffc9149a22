"""Choices on how to read the data, each of which can be taken back."""

from functools import partial
from pathlib import Path

from hasse.app.project import flags
from hasse.app.views.context import Context
from hasse.app.views.widgets import box, button, drop_zone, folded, hint


def reading_choices(context: Context) -> None:
    project, options = context.project, context.project.options

    def undo(name: str) -> None:
        options.pop(name, None)
        context.changed()

    def join(name: str, content: bytes) -> None:
        project.joined += (project.stored(name, content),)
        context.changed()

    def part(path: Path) -> None:
        project.joined = tuple(each for each in project.joined if each != path)
        context.changed()

    def turn() -> None:
        project.add_options({"responses_in_rows": True})
        context.changed()

    with folded("Treatments in another file, or a table that runs the other way"):
        hint("A key of codes, a list of animals, or a plate map. Its rows are matched by the columns that both have.")
        drop_zone("Add another table", join)
        button("My rows are measurements, and my columns are samples", turn)
    if options or project.joined:
        with box("row-of"):
            hint("Your choices:")
            for name, value in options.items():
                words = " ".join(flags({name: value})).replace("--", "").replace("skip-line", "leave out line")
                button(f"Undo: {words}", partial(undo, name))
            for path in project.joined:
                button(f"Undo: with {path.name}", partial(part, path))
