"""The Paper tab: the experiments as the panels of one figure, and its files."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import ui

from hasse.app import jobs
from hasse.app.choices import Choices
from hasse.app.commands import command_line
from hasse.app.document import Document
from hasse.app.messages import Message
from hasse.app.panels import letters, response_menu
from hasse.app.saving import as_saved, project_name
from hasse.app.views import widgets
from hasse.app.views.context import Context, Region
from hasse.app.views.widgets import Form, box, button, heading, hint

_TYPING = 0.6
_SIZES = {"width": "Width (mm)", "height": "Height (mm)", "font_size": "Font size (pt)", "dpi": "Resolution (dpi)"}
_LISTS = {"rows": ("Panels in each row", "3, 2"), "widths": ("Each panel's share of its row", "1, 1, 2")}
_TICKS = {"capitals": "Capital letters", "grey": "No colour"}
_MARKS = {"": "each panel's own", "p": "p-values", "stars": "stars", "letters": "letters"}
_FORMATS = {"svg": "SVG", "tiff": "TIFF", "eps": "EPS"}


class PaperTab:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._drawn: Document | None = None
        heading("Panels")
        self.list = box("panel")
        self.figure = Region(context, "paper", "Drawing the paper's figure")
        self.layout = box("panel")

    def outdate(self) -> None:
        self._drawn = None
        self.figure.outdate()

    def refresh(self) -> None:
        if self._drawn == self.context.document:
            return
        self._list()
        self._lay_out()

    def _list(self) -> None:
        with self.list.clear():
            self._panels()

    def _lay_out(self, wait: float = 0.0) -> None:
        with self.layout.clear():
            if any(each.table.data for each in self.context.document.experiments):
                self._choices()
        self._draw(wait)

    def _draw(self, wait: float = 0.0) -> None:
        self._drawn = document = self.context.document
        if any(each.table.data and not each.is_blank for each in document.experiments):
            self.figure.fill(self._show, jobs.paper, as_saved(document), wait=wait, failed=self._failed)
        else:
            self.figure.say("Each experiment that has a design and data becomes a panel here.")

    def _failed(self, messages: list[Message]) -> None:
        self.context.messages([replace(each, offers=[], place=None) for each in messages])
        hint("To mend a panel, press its “Open”.")

    def _panels(self) -> None:
        context, document = self.context, self.context.document

        def act(how: Callable[..., Document], *arguments: Any) -> None:
            context.take(how(context.document, *arguments))

        for k, (experiment, own) in enumerate(zip(document.experiments, letters(document), strict=True)):
            if experiment.is_blank and not document.experiments[1:]:
                continue
            name = ", ".join(map(str.upper, own) if document.paper.get("capitals") else own)
            with box("row-of listed"):
                ui.label(name if experiment.table.data else "–").classes("asked")
                ui.label(experiment.title).classes("title")
                actions = {
                    "Open": partial(act, lambda now, k=k: replace(now, current=k, tab="Analyse")),
                    "Earlier": partial(act, Document.moved, k, k - 1),
                    "Later": partial(act, Document.moved, k, k + 1),
                    "Remove": partial(act, Document.without, k),
                }
                for words, action in actions.items():
                    at_end = (words, k) in (("Earlier", 0), ("Later", len(document.experiments) - 1))
                    shown = button(words, action)
                    shown.set_enabled(not at_end)
                    shown.props["aria-label"] = f"{words}: panel {name}"
            if k == document.current and context.outline and (context.outline.responses[1:] or experiment.panels):
                self._responses(response_menu(context.outline))
            elif experiment.has_several_responses:
                words = "Choose which of its responses get a panel each"
                button(words, partial(act, lambda now, k=k: replace(now, current=k))).props("flat")
        with box("row-of"):
            if document.experiment.table.data and not document.experiment.example_data:
                file = document.experiment.table.data.name
                button(f"Take a further table from {file}", partial(act, Document.with_another_table))
            button("Add another experiment", lambda: context.go("Start"))

    def _responses(self, names: dict[str, str]) -> None:
        context = self.context
        shown = {"panels": list(context.experiment.panels)}

        def chosen() -> None:
            context.session.do(
                context.document.with_experiment(replace(context.experiment, panels=tuple(shown["panels"])))
            )
            self._lay_out(_TYPING)

        with box("fields"):
            offered = {key: key for key in shown["panels"]} | names
            menu = Form(shown, chosen).several("panels", "Responses with a panel each; if none, all share one", offered)
            menu.on("popup-hide", self._list)  # Any sooner, the new letters would close the menu after each pick.

    def _choices(self) -> None:
        context = self.context
        shown = context.document.paper.plain()
        shown |= {name: ", ".join(f"{x:g}" for x in shown[name]) for name in _LISTS if name in shown}

        def changed(name: str) -> None:
            value = _numbers(shown[name]) if name in _LISTS else shown[name]
            if value is None and name in _LISTS:
                self.figure.say(f"{_LISTS[name][0]}: write numbers with commas between, as in {_LISTS[name][1]}.")
                return
            paper = context.document.paper | {name: value} if value else context.document.paper.without(name)
            context.session.do(replace(context.document, paper=Choices(paper)), f"paper {name}" * (name not in _TICKS))
            if name == "capitals":
                self._list()
            self._draw(_TYPING)

        def form(name: str) -> Form:
            return Form(shown, partial(changed, name))

        heading("Layout", 3)
        with box("fields"):
            for name, label in _SIZES.items():
                form(name).number(name, label, "183, or 89 for one column" if name == "width" else "optional")
            for name, (label, example) in _LISTS.items():
                form(name).text(name, label, example)
            shown.setdefault("marks", "")
            form("marks").choice("marks", "Marks", _MARKS)
            form("formats").several("formats", "Further files of the figure", _FORMATS)
        with box("row-of"):
            for name, label in _TICKS.items():
                form(name).tick(name, label)
        hint(
            "Each panel is drawn as you chose on its Analyse tab. A group has one colour in all the panels, so any "
            "that you did not choose may differ here."
        )

    def _show(self, part: jobs.Part) -> None:
        context, picture = self.context, part.pictures["figure"]
        context.messages(part.messages)
        with box(tag="figure"):
            widgets.image(picture.svg, picture.caption)
        with box("row-of"):
            words = "Download the paper's files"
            button(
                words, lambda: context.download("paper.zip", jobs.paper_files, as_saved(context.document)), main=True
            )
            hint("The figure, its legend and methods for Word, and its statistics and source data for Excel.")
        with widgets.folded("The legend"):
            widgets.copied(picture.caption, "legend")
        widgets.command(command_line(["hasse", "paper", project_name(context.document), "-o", "paper"]))


def _numbers(text: str | None) -> list[float] | None:
    parts = [part for part in re.split(r"[,;\s]+", text or "") if part]
    return list(map(float, parts)) if all(re.fullmatch(r"[0-9]{1,6}(\.[0-9]*)?", part) for part in parts) else None
