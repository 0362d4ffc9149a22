"""The one page: the design file beside five tabs."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Protocol, cast

from nicegui import ui

from hasse.app import jobs
from hasse.app.copies import Copies
from hasse.app.messages import Message
from hasse.app.panels import with_true_axes
from hasse.app.views.analyse import AnalyseTab
from hasse.app.views.context import Context, Region
from hasse.app.views.design import DesignTab
from hasse.app.views.editor import Editor
from hasse.app.views.paper import PaperTab
from hasse.app.views.plan import PlanTab
from hasse.app.views.start import StartTab
from hasse.app.views.widgets import box, button, heading, hint
from hasse.app.worker import Workers

# Seconds: to wait for the next key, and before work is worth a progress bar.
_TYPING, _SLOW = 0.04, 0.5


class Tab(Protocol):
    def outdate(self) -> None:
        """Hide what the tab shows, which may no longer be true."""

    def refresh(self) -> None:
        """Fill the tab. It is in view, and the context's outline is up to date."""


_TABS: dict[str, Callable[[Context], Tab]] = {
    "Start": StartTab,
    "Design": DesignTab,
    "Plan": PlanTab,
    "Analyse": AnalyseTab,
    "Paper": PaperTab,
}


class Page(Context):
    _last: ClassVar["Page | None"] = None

    def __init__(self, copies: Copies, workers: Workers) -> None:
        super().__init__(copies, workers)
        if Page._last:
            Page._last.give_way()
        Page._last, self._fresh, self._settled = self, set[str](), False
        ui.add_css(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
        ui.colors(primary="#0b6497")
        with box("top", "header"):
            heading("hasse", 1)
            with ui.tabs().props("no-caps dense align=left") as self.bar:
                for name in _TABS:
                    ui.tab(name)
            self.bar.value = self._tab
            self.bar.on_value_change(self._switched)
        with box("columns") as columns:
            with box("file", "aside").props('aria-label="Design file"'):
                self.editor = Editor(self, columns)
                self.editor.show(not self._needs_room())
                self.trouble = ui.label().classes("note warning")
                self.trouble.bind_text_from(copies, "trouble").bind_visibility_from(copies, "trouble", bool)
                self.verdict = Region(self, "outline", "Checking the design", workers.quick)
                self.verdict.box.props("aria-live=polite")
            with box("work", "main"):
                self.panels = {name: box("panel") for name in _TABS}
        self.tabs: dict[str, Tab] = {}
        self._build()
        self.session.on_step = self.editor.show_steps
        with box("progress").props("role=status") as self.progress:
            self.doing, self.share = ui.label(), ui.linear_progress(0, show_value=False, size="6px")
            button("Cancel", self._cancel)
        self.progress.set_visibility(False)
        ui.timer(0.25, self._show_progress)
        ui.timer(0, self.changed, once=True)

    @property
    def _tab(self) -> str:
        return self.document.tab if self.document.tab in _TABS else "Start"

    def _build(self) -> None:
        for name, panel in self.panels.items():
            with panel.clear():
                self.tabs[name] = _TABS[name](self)
            panel.set_visibility(name == self._tab)

    def rebuild(self) -> None:
        self.outline, self.in_use, self._settled = None, None, False
        for tab in self.tabs.values():
            tab.outdate()
        self._build()
        self.go(self._tab)
        self.editor.show(not self._needs_room())
        self.changed()

    def give_way(self) -> None:
        """Close this page in favour of a newer one, since two would overwrite each other's text."""
        self.open = False
        if not self.client.is_deleted:
            with self.client, ui.dialog(value=True).props("persistent"), ui.card():
                ui.label("This experiment is now open in another tab.")
                button("Go on here", ui.navigate.reload, main=True)

    def go(self, tab: str) -> None:
        self.bar.value = tab

    def _needs_room(self) -> bool:
        shows_sheet = self.document.way == "table" and self.document.drafting.table.data is not None
        return self._tab in ("Analyse", "Paper") or (self._tab == "Start" and shows_sheet)

    def _switched(self) -> None:
        self.session.amend(replace(self.document, tab=str(self.bar.value)))
        self.in_use = None
        for name, panel in self.panels.items():
            panel.set_visibility(name == self._tab)
        self.editor.show(not self._needs_room() or self._tab == "Analyse" and self.outline is None and self._settled)
        # In a narrow window the tab lies below the design file.
        self.client.run_javascript("requestAnimationFrame(() => document.querySelector('main.work').scrollIntoView())")
        self._refresh()

    def _refresh(self) -> None:
        # These two show the whole document, which can change on any tab with no new outline.
        if self._settled and (self._tab not in self._fresh or self._tab in ("Start", "Paper")):
            self._fresh.add(self._tab)
            self.tabs[self._tab].refresh()

    def changed(self, in_use: Region | None = None) -> None:
        self._settled, self._fresh, self.in_use = False, set(), in_use
        self.editor.follow()
        for tab in self.tabs.values():
            tab.outdate()
        if not self.experiment.is_blank:
            kind = self.experiment.view.get("diagram", "experiment")
            self.verdict.fill(self._sound, jobs.outline, kind, wait=_TYPING, failed=self._faulty)
        else:
            self.verdict.say("Your design will appear here, as a short text that you can edit.")
            self._settle(None)

    def _sound(self, outline: jobs.Outline) -> None:
        for sentence in outline.tests[:6]:
            ui.label(sentence).classes("test")
        if outline.tests and self.experiment.table.data and not outline.with_data:
            hint("That is as designed. Your data may have fewer.")
        self._settle(outline)

    def _faulty(self, messages: list[Message]) -> None:
        self.messages(messages)
        self.editor.show(True)
        self.editor.mark(messages)
        self._settle(None)

    def _settle(self, outline: jobs.Outline | None) -> None:
        self.outline, self._settled = outline, True
        if outline:
            experiment, cleared = with_true_axes(self.experiment, outline)
            self.session.amend(self.document.with_experiment(experiment))
            if cleared:
                with self.client:
                    ui.notify("The figure now shows another quantity, so your vertical title and limits are cleared.")
        cast(PlanTab, self.tabs["Plan"]).remember()
        self._refresh()

    def _cancel(self) -> None:
        self.workers.slow.cancel()
        self.workers.quick.cancel()

    def _show_progress(self) -> None:
        status = self.workers.slow.status or self.workers.quick.status
        seconds = time.monotonic() - status.start if status else 0
        self.progress.set_visibility(seconds > _SLOW)
        if status and seconds > _SLOW:
            self.doing.text, self.share.value = f"{status.title}… {seconds:.0f} s", status.share or 0
            self.share.props.set_bool("indeterminate", status.share is None)
