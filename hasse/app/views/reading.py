"""Choices on how to read the data, and corrections of its cells. Each can be taken back."""

from functools import partial
from pathlib import Path

from hasse.app.commands import flags_for
from hasse.app.jobs import TableExcerpt
from hasse.app.project import FormValues
from hasse.app.views.context import Context
from hasse.app.views.widgets import Form, box, button, cells, drop_zone, folded, hint, refuse


def reading_choices(context: Context) -> None:
    project, options = context.project, context.project.options

    def undo(name: str) -> None:
        options.pop(name, None)
        context.changed()

    def take_back(place: str) -> None:
        options["corrections"].pop(place, None)
        if not options["corrections"]:
            del options["corrections"]
        context.changed()

    def join(name: str, content: bytes) -> None:
        project.joined += (project.stored(name, content),)
        context.changed()

    def part(path: Path) -> None:
        project.remove_joined(path)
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
            for place, new in options.get("corrections", {}).items():
                what = "exclude" if new == "NA" else f"{new} in"
                button(f"Undo: {what} line {place.replace(':', ', ', 1)}", partial(take_back, place))
            for name, value in (each for each in options.items() if each[0] != "corrections"):
                button(f"Undo: {_worded(name, value)}", partial(undo, name))
            for path in project.joined:
                button(f"Undo: with {path.name}", partial(part, path))


def _worded(name: str, value: object) -> str:
    """Put an option in words, which are mostly those of its flag."""
    flags = [("leave out line" if name == "skip_lines" else flag, text) for flag, text in flags_for(name, value)]
    return " ".join(word for flag in flags for word in flag if word)


def correctable(context: Context, excerpt: TableExcerpt) -> None:
    headers, typed = excerpt.headers, FormValues()
    names = {k: header if header and headers.count(header) == 1 else str(k + 1) for k, header in enumerate(headers)}

    def clicked(number: int, position: int) -> None:
        if number in excerpt.rows and position in names:
            line.value, column.value, value.value = number, position, excerpt.rows[number][position]
            details.props("open")

    def correct(new: str) -> None:
        if not (typed.get("line") and new.strip()):
            refuse("Click a cell or give its line, and type the right value.")
            return
        context.project.add_options({"corrections": {f"{typed['line']:.0f}:{names[typed['column']]}": new.strip()}})
        context.changed()

    cells(excerpt, clicked)
    with folded("Correct or exclude a cell") as details:
        hint("Click a cell above, or name it. Your file is not changed, and the report lists each change.")
        form = Form(typed, lambda: None)
        with box("fields"):
            line, column = form.number("line", "Line"), form.choice("column", "Column", names)
            value = form.text("value", "The right value")
        with box("row-of"):
            button("Correct it", lambda: correct(typed.get("value", "")))
            button("Exclude it", lambda: correct("NA"))
