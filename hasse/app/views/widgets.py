"""Small pieces that several tabs use. Users' text goes into labels, or is escaped."""

import base64
import html
from collections.abc import Awaitable, Callable, Iterable, Mapping
from functools import partial
from typing import Any

from nicegui import ui
from nicegui.element import Element

import hasse
from hasse.api.for_app import Tables
from hasse.app.inputs import LARGEST_UPLOAD, TOO_LARGE, FormValues
from hasse.app.jobs import TableExcerpt
from hasse.app.jobs.parts import CellChange
from hasse.app.messages import plain_paragraph
from hasse.app.session import Fields

# The glossary's entry for each heading of a table.
_TERMS = {
    "df": "df", "Error df": "df", "SS": "ss", "MS": "ms", "F": "f", "p": "p", "ε": "eps", "SE": "se",
    "Against (df)": "error", "Against": "error", "Tested against (df)": "error", "Unit": "replicate", "Term": "term",
    "Source": "term", "Levels": "level", "Lower 95%": "confidence-interval", "Lower": "confidence-interval",
    "Variance of": "variance", "Odds ratio": "odds-ratio", "Efficiency": "efficiency",
}  # fmt: skip
# The browser copies only in answer to a click. Text that a spreadsheet would run gets an apostrophe.
_COPY_TABLE = r"""(event) => {
    if (!event.target.matches('.copy')) return
    const text = (cell) => cell.textContent.trim().replace(/\s+/g, ' ')
    const safe = (x) => /^[=+@"-]/.test(x) && isNaN(x) ? "'" + x : x
    const rows = [...event.target.previousElementSibling.rows].map(row => [...row.cells].map(text).map(safe).join('\t'))
    navigator.clipboard.writeText(rows.join('\n')).then(() => Quasar.Notify.create('Copied'))
}"""
_COPY_TEXT = """(event) => navigator.clipboard.writeText(event.target.closest('.copied').firstElementChild.textContent)
    .then(() => Quasar.Notify.create('Copied'))"""
_CELL = """(event) => {
    const cell = event.target.closest('td')
    if (cell) emit([parseInt(cell.parentElement.cells[0].textContent), cell.cellIndex - 1])
}"""

# The values that a field offers, or the label of each. A yes or no is a bool, and a column is its position.
Offered = list[str] | dict[str, str] | dict[bool, str] | dict[int, str]


def box(classes: str = "", tag: str = "div") -> Element:
    return ui.element(tag).classes(classes)


def heading(text: str, level: int = 2) -> None:
    ui.html(html.escape(text), sanitize=False, tag=f"h{level}")


def hint(text: str) -> ui.label:
    return ui.label(text).classes("hint")


def button(text: str, action: Callable[[], Any], main: bool = False) -> ui.button:
    return ui.button(text, on_click=lambda _: action()).props(f"no-caps {'unelevated' if main else 'outline dense'}")


def focus(field: Element, part: str) -> None:
    """Give the keyboard to a part of a field that was drawn anew, so that the user does not lose their place."""
    ui.run_javascript(f"setTimeout(() => getHtmlElement({field.id})?.querySelector('{part}')?.focus(), 50)")


def refuse(text: str) -> None:
    ui.notify(text, type="negative", close_button=True, timeout=0, multi_line=True)


def ask(question: str, answers: Mapping[str, Callable[[], Any]], hints: Iterable[str] = ()) -> None:
    """Put a question that must be answered, or cancelled, before anything changes."""

    def answered(action: Callable[[], Any]) -> None:
        dialog.close()
        action()

    with ui.context.client.content, ui.dialog(value=True) as dialog, ui.card().classes("panel"):
        ui.label(question).classes("asked")
        for text in hints:
            ui.label(text)
        for words, action in answers.items():
            button(words, partial(answered, action))
        button("Cancel", dialog.close).props("flat")
    dialog.on("hide", dialog.delete)


def tables(shown: Tables) -> None:
    """Show the library's tables, and the glossary's entries for their headers."""
    ui.html(shown.html, sanitize=False).classes("tables").on("click", js_handler=_COPY_TABLE)
    with box("terms"):
        for header in (header for header in shown.headers if header in _TERMS):
            explained(header, _TERMS[header])


def explained(title: str, name: str) -> None:
    with folded(title).classes("help"):
        for paragraph in hasse.explain(name).splitlines():
            if plain := plain_paragraph(paragraph):
                ui.label(plain)


def copied(text: str, what: str) -> None:
    with box("copied"):
        ui.label(text).classes("text")
        ui.button(f"Copy the {what}").props("no-caps outline dense").on("click", js_handler=_COPY_TEXT)


def image(svg: bytes, description: str) -> None:
    """Show an SVG as an image, in which nothing can run."""
    picture = ui.element("img")
    picture.props["src"] = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    picture.props["alt"] = description


def folded(title: str) -> Element:
    with box(tag="details") as details:
        ui.html(html.escape(title), sanitize=False, tag="summary")
    return details


def command(text: str) -> None:
    with folded("The command that gives this").classes("command"):
        ui.html(html.escape(text), sanitize=False, tag="pre")


def _cell(text: str, change: CellChange | None) -> str:
    if change is None:
        return f"<td>{html.escape(text)}</td>"
    old, new = html.escape(change.old or "blank"), "excluded" if change.excluded else html.escape(text)
    return f'<td class="changed"><del>{old}</del> <ins>{new}</ins></td>'


def cells(excerpt: TableExcerpt, clicked: Callable[[int, int], None] | None = None) -> None:
    """Show rows of a table. `clicked` gets a cell's line and the position of its column."""

    changed = {line for line, _ in excerpt.changes}

    def row(line: int) -> str:
        mark = excerpt.marks.get(line)
        values = "".join(_cell(text, excerpt.changes.get((line, k))) for k, text in enumerate(excerpt.rows[line]))
        if mark is None:
            return f"<tr><th>{line}{' Changed' * (line in changed)}</th>{values}</tr>"
        word = {"error": "Fault", "warning": "Check", "info": "Left out"}[mark.kind]
        return f'<tr class="{mark.kind}" title="{html.escape(mark.text)}"><th>{line} {word}</th>{values}</tr>'

    # Marked rows come first, or they might be out of sight.
    body = "".join(
        map(row, sorted(excerpt.rows, key=lambda line: (line not in excerpt.marks, line not in changed, line)))
    )
    head = "".join(f"<th>{html.escape(header)}</th>" for header in [excerpt.noun, *excerpt.headers])
    table = ui.html(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>", sanitize=False)
    table.classes("cells").props('tabindex=0 role=region aria-label="Rows of the table"')
    if clicked:
        table.on("click", lambda event: clicked(*map(int, event.args)), js_handler=_CELL)
    shown = f"{len(excerpt.rows):,} of " if len(excerpt.rows) < excerpt.count else ""
    marked = " Marked rows are shown first." if excerpt.marks or changed else ""
    cut = f" The last {excerpt.more_columns:,} columns are not shown." if excerpt.more_columns else ""
    hint(f"{shown}{excerpt.count:,} rows; scroll to see them.{marked}{cut}")


def drop_zone(label: str, take: Callable[[str, bytes], Awaitable[None] | None]) -> None:
    async def uploaded(event: Any) -> None:
        content = await event.file.read()
        zone.reset()
        if pending := take(event.file.name, content):
            await pending

    zone = ui.upload(
        auto_upload=True, max_file_size=LARGEST_UPLOAD, on_upload=uploaded, on_rejected=partial(refuse, TOO_LARGE)
    )
    zone.classes("drop").props("flat").add_slot(
        "header",
        f'<div class="drop-label"><q-btn outline no-caps color="primary" @click="props.pickFiles">{label}</q-btn>'
        f"<span>or drop it here (up to {LARGEST_UPLOAD >> 20} MB)</span>"
        '<q-uploader-add-trigger style="display: none" /></div>',
    )


def paste_zone(take: Callable[[str, bytes], None]) -> None:
    def use() -> None:
        if area.validate() and (text := (area.value or "").rstrip("\r\n")):
            area.value = ""
            take("pasted.tsv" if "\t" in text else "pasted.csv", f"{text}\n".encode())

    with folded("Or paste a table from a spreadsheet"):
        area = ui.textarea("Cells, with their headers").props("outlined dense stack-label maxlength=500000")
        area.validation = {"This is too long to paste. Choose the file.": lambda text: len(text) < 500_000}
        button("Use this table", use)


class Form:
    """Fields whose values are kept in a mapping, which may be a part of the document."""

    def __init__(self, values: FormValues, changed: Callable[[], object]) -> None:
        self.values, self.changed = values, changed

    def _keep(self, key: str, typed: bool = False) -> Callable[[Any], None]:
        def keep(event: Any) -> None:
            if isinstance(self.values, Fields):
                self.values.enter(key, event.value, typed)
            else:
                self.values[key] = event.value
            self.changed()

        return keep

    def text(self, key: str, label: str, example: str = "", advice: str = "") -> ui.input:
        """Add a field for text. While it is empty it shows the example, worded so as not to pass for an answer."""
        placeholder = f"for example: {example}" if example else advice
        field = ui.input(
            label, value=self.values.get(key, ""), on_change=self._keep(key, True), placeholder=placeholder
        )
        return field.props("outlined dense stack-label")

    def number(self, key: str, label: str, advice: str = "") -> ui.number:
        field = ui.number(label, value=self.values.get(key), on_change=self._keep(key, True), placeholder=advice)
        return field.props("outlined dense stack-label")

    def tick(self, key: str, label: str) -> ui.checkbox:
        return ui.checkbox(label, value=self.values.setdefault(key, False), on_change=self._keep(key)).props("dense")

    def _chosen(self, key: str, options: Offered) -> str | int:
        if self.values.get(key) not in list(options):
            self.values[key] = next(iter(options))
        return self.values[key]

    def choice(self, key: str, label: str, options: Offered) -> ui.select:
        field = ui.select(options, label=label, value=self._chosen(key, options), on_change=self._keep(key))
        return field.props("outlined dense options-dense behavior=menu")

    def several(self, key: str, label: str, options: Offered) -> ui.select:
        chosen = [each for each in self.values.get(key) or () if each in list(options)]
        field = ui.select(options, label=label, value=chosen, multiple=True, on_change=self._keep(key))
        return field.props("outlined dense options-dense behavior=menu stack-label")

    def radio(self, key: str, label: str, options: Offered, unanswered: bool = False) -> Element:
        with box("question unanswered" if unanswered else "question") as question:
            ui.label(label).classes("asked")
            value = None if unanswered else self._chosen(key, options)
            field = ui.radio(options, value=value, on_change=self._keep(key)).props("dense")
            field.props["aria-label"] = label
        return question
