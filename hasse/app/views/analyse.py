"""The Analyse tab: the findings and the figure, and then the tests, the data and the checks."""

from dataclasses import replace
from functools import partial

from nicegui import ui

from hasse.app import jobs
from hasse.app.commands import command_line
from hasse.app.saving import project_name
from hasse.app.views import widgets
from hasse.app.views.context import Context, Region
from hasse.app.views.design import NO_DESIGN
from hasse.app.views.figure import FigurePart
from hasse.app.views.reading import correctable, reading_choices
from hasse.app.views.widgets import Form, box, button, heading, hint

_TYPING = 0.3


class AnalyseTab:
    def __init__(self, context: Context) -> None:
        self.context, self.project, self.view = context, context.project, context.project.view
        self.responses = box("fields")
        self.analysis = Region(context, "analysis", "Fitting the model")
        self.figure = FigurePart(context, lambda: self._response, self._fit)
        self.tests, self.cells = Region(context, "tests", ""), Region(context, "cells", "")
        widgets.drop_zone("Choose your data", self._take)
        widgets.paste_zone(self._take)
        self.checks = Region(context, "checks", "Checking the assumptions")
        self.later = *self.figure.regions, self.tests, self.cells, self.checks

    def _take(self, name: str, content: bytes) -> None:
        self.project.open_data(name, content)
        self.context.changed()
        self.context.go(self.project.tab)

    def outdate(self) -> None:
        for region in (self.analysis, *self.later):
            region.outdate()

    @property
    def _response(self) -> str | None:
        return self.view.get("response") if self.context.outline and self.context.outline.responses[1:] else None

    def refresh(self) -> None:
        self.responses.clear()
        for region in self.later:
            region.clear()
        if self.project.data is None:
            self.analysis.outdate()
            self.analysis.show(self._ask_for_data)
        elif (outline := self.context.outline) is None:
            self.analysis.say(NO_DESIGN)
        else:
            if outline.responses[1:]:
                with self.responses:
                    Form(self.view, self._fit).choice("response", "Response", outline.responses)
            self._fit()

    def _fit(self) -> None:
        self.outdate()
        self.analysis.fill(self._show_analysis, jobs.analysis, self._response, dict(self.project.figure), wait=_TYPING)

    def _ask_for_data(self) -> None:
        def adopt() -> None:
            self.project.adopt_pilot()
            self.context.changed()

        heading("Data")
        hint("An Excel, OpenDocument, Prism or CSV file, such as a run sheet that you have filled in.")
        if self.project.pilot and (earlier := self.project.pilot.data):
            button(f"{earlier.name} is of this experiment: analyse it", adopt)

    def _show_analysis(self, part: jobs.Part) -> None:
        context = self.context
        self.cells.show(partial(self._show_cells, part))
        if not part.command:
            context.messages(part.messages)
            for region in (*self.figure.regions, self.tests, self.checks):
                region.clear()
            return
        heading("Findings")
        for sentence in part.sentences:
            ui.label(sentence).classes("finding")
        context.messages([message for message in part.messages if message.kind != "info"])
        for name, picture in part.pictures.items():
            context.picture(name, picture)
        self.tests.show(partial(self._show_tests, part))
        self.figure.refresh()
        self.checks.fill(self._show_checks, jobs.checks, self._response, wait=2 * _TYPING)

    def _show_tests(self, part: jobs.Part) -> None:
        heading("Methods")
        widgets.copied(part.methods, "methods")
        with box("row-of"):
            button("Download the report", partial(self.context.download_report, "report.html"), main=True)
            button("Download all tables for Excel", partial(self.context.download_report, "tables.xlsx"))
        heading("Tests")
        report = command_line(["hasse", "report", project_name(self.project), "-o", "report.html"])
        notes = [message for message in part.messages if message.kind == "info"]
        self.context.part(replace(part, command=f"{part.command}\n{report}", messages=notes))

    def _show_cells(self, part: jobs.Part) -> None:
        heading("Data")
        ui.label(self.project.data.name if self.project.data else "").classes("asked")
        if part.cells:
            correctable(self.context, part.cells)
        reading_choices(self.context)

    def _show_checks(self, part: jobs.Part) -> None:
        heading("Checks of the assumptions")
        # Whatever they advise comes first, and the many tables last.
        self.context.messages([m for m in part.messages if m.kind != "info" or m.offers])
        for name, picture in part.pictures.items():
            self.context.picture(name, picture)
        with widgets.folded("The tests of normality, spread, outliers and covariance"):
            widgets.tables(part.tables)
        self.context.messages([m for m in part.messages if m.kind == "info" and not m.offers])
        widgets.command(part.command)
