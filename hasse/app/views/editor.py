"""The design file, which can be folded away, and the buttons that save the work."""

from nicegui import ui

from hasse.app import jobs
from hasse.app.highlight import decorations
from hasse.app.messages import Message
from hasse.app.saving import as_saved, project_name
from hasse.app.views.context import Context
from hasse.app.views.widgets import box, button, heading


class Editor:
    def __init__(self, context: Context, columns: ui.element) -> None:
        self.context, self.project, self.columns = context, context.project, columns
        with box("row-of"):
            heading("Design file")
            self.fold = button("", lambda: self.show(not self.area.visible))
            self.back, self.forth = button("Undo", lambda: self._step(True)), button("Redo", lambda: self._step(False))
            self.save = button("Download design", self._download)
            self.keep = button("Save project", self._save_project)
        self.area = ui.codemirror(self.project.text, on_change=self._typed, line_wrapping=True)
        # Tab would otherwise indent, and trap anyone who has no mouse.
        self.area.on("keydown.capture", js_handler="(event) => { if (event.key === 'Tab') event.stopPropagation() }")
        self.area.on("focusin", js_handler="(event) => event.target.setAttribute('aria-label', 'Design file')")

    def show(self, shown: bool) -> None:
        self.area.set_visibility(shown)
        self.fold.text = "Hide" if shown else "Show"
        self.fold.props["aria-label"] = f"{self.fold.text} the design file"
        self.columns.classes(**{"remove" if shown else "add": "folded"})

    def _typed(self) -> None:
        if self.context.open and self.area.value != self.project.text:
            self.project.text = self.area.value
            self.context.changed()

    def follow(self) -> None:
        self.area.value = self.project.text
        self.back.set_visibility(bool(self.project.earlier))
        self.forth.set_visibility(bool(self.project.later))
        self.save.set_visibility(bool(self.project.text.strip()))
        self.keep.set_visibility(bool(self.project.text.strip()))
        self.mark([])

    def mark(self, faults: list[Message]) -> None:
        # Setting the property would send the text too, over whatever has been typed meanwhile.
        self.area.run_method("setDecorations", decorations(self.project.text, faults))

    def _step(self, back: bool) -> None:
        self.project.step(back)
        self.context.changed()

    def _download(self) -> None:
        self.project.saved = self.project.text
        ui.download.content(self.project.text, self.project.design_name)

    def _save_project(self) -> None:
        self.project.saved = self.project.text
        self.context.download(project_name(self.project), jobs.project_file, as_saved(self.project))
