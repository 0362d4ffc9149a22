"""Choices on how to read the data, and corrections of its cells. Each can be taken back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from hasse.app.commands import flags_for
from hasse.app.inputs import FormValues
from hasse.app.jobs import TableExcerpt
from hasse.app.table import Table
from hasse.app.views.context import Context
from hasse.app.views.widgets import Form, box, button, cells, drop_zone, folded, hint, refuse

_WORDS = {"skip_lines": "leave out line", "sheets_as": "each sheet is one"}


def reading_choices(context: Context, of_draft: bool = False) -> None:
    def now() -> Table:
        return context.document.drafting.table if of_draft else context.experiment.table

    def change(how: Callable[..., Table], *arguments: Any) -> None:
        if of_draft:
            context.redraft(replace(context.document.drafting, table=how(now(), *arguments)))
        else:
            context.edit(replace(context.experiment, table=how(now(), *arguments)))

    with folded("Treatments in another file, or a table that runs the other way"):
        hint("A key of codes, a list of animals, or a plate map. Its rows are matched by the columns that both have.")
        drop_zone("Add another table", lambda *file: change(Table.with_joined, context.session.stored(*file)))
        turn = partial(change, Table.with_options, {"responses_in_rows": True})
        button("My rows are measurements, and my columns are samples", turn)
    # The pickers show where the draft's table is.
    options = now().options.without(*(("sheet", "range", "sheets") if of_draft else ()))
    if options or now().joined:
        with box("row-of"):
            hint("Your choices:")
            for place, new in options.get("corrections", {}).items():
                what = "exclude" if new == "NA" else f"{new} in"
                where = f"line {place.replace(':', ', ', 1)}" if ":" in place else place
                button(f"Undo: {what} {where}", partial(change, Table.without_correction, place))
            for name, value in options.without("corrections").items():
                button(f"Undo: {_worded(name, value)}", partial(change, Table.without_option, name))
            for path in now().joined:
                button(f"Undo: with {path.name}", partial(change, Table.without_joined, path))


def _worded(name: str, value: object) -> str:
    """Put an option in words, which are mostly those of its flag."""
    flags = [(_WORDS.get(name, flag.replace("-", " ")), text) for flag, text in flags_for(name, value)]
    return " ".join(word for flag in flags for word in flag if word)


def correctable(context: Context, excerpt: TableExcerpt, shown: str | None) -> None:
    """Show the rows, with a form to correct them. It starts at the column `shown`, if there is one."""
    headers = excerpt.headers
    typed: FormValues = {}
    names = {k: header if header and headers.count(header) == 1 else str(k + 1) for k, header in enumerate(headers)}

    def clicked(number: int, position: int) -> None:
        if number in excerpt.rows and position in names:
            line.value, column.value, value.value = number, position, excerpt.rows[number][position]
            details.props("open")

    def correct(new: str) -> None:
        if not (typed.get("line") and new.strip()):
            refuse(f"Click a cell or give its {excerpt.noun.lower()}, and type the right value.")
            return
        number, name = f"{typed['line']:.0f}", names[typed["column"]]
        place = f"{name}{number}" if excerpt.by_address else f"{number}:{name}"
        table = context.experiment.table.with_options({"corrections": {place: new.strip()}})
        context.edit(replace(context.experiment, table=table))

    cells(excerpt, clicked)
    with folded("Correct or exclude a cell") as details:
        details.props.set_bool("open", bool(excerpt.changes))
        hint("Click a cell above, or name it. Your file is not changed, and the report lists each change.")
        form = Form(typed, lambda: None)
        last = max(names, default=0)  # The measurements usually come last.
        typed["column"] = next((k for k, name in names.items() if name == shown), last)
        with box("fields"):
            line, column = form.number("line", excerpt.noun), form.choice("column", "Column", names)
            value = form.text("value", "The right value")
        with box("row-of"):
            button("Correct it", lambda: correct(typed.get("value", "")))
            button("Exclude it", lambda: correct("NA"))
