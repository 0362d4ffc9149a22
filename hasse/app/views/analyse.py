"""The Analyse tab: the findings and the figure, and then the tests, the data and the checks."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from textwrap import shorten

from nicegui import ui

from hasse.app import jobs
from hasse.app.commands import command_line
from hasse.app.messages import Message
from hasse.app.panels import TOGETHER, Shown, download_name, letters, response_menu, shown_response
from hasse.app.saving import project_name
from hasse.app.session import Fields
from hasse.app.views import widgets
from hasse.app.views.context import Context, Region
from hasse.app.views.design import NO_DESIGN
from hasse.app.views.figure import FigurePart
from hasse.app.views.new_file import take_data
from hasse.app.views.reading import correctable, reading_choices
from hasse.app.views.unblinding import ask_for_key
from hasse.app.views.widgets import Form, box, button, heading, hint
from hasse.phrases import counted

_TYPING = 0.3
_SCRIPTS = {
    "aov": ("R, with aov", "aov.R"), "lmer": ("R, with lme4 or the like", "lmer.R"), "nlme": ("R, with nlme", "nlme.R"),
    "sas": ("SAS", "sas.sas"), "statsmodels": ("Python, with statsmodels", "statsmodels.py"),
}  # fmt: skip
_GIST = 130  # letters of a warning that stand beside the findings until it is opened


class AnalyseTab:
    def __init__(self, context: Context) -> None:
        self.context, self.view = context, Fields.of_experiment(context.session, "view")
        self.responses = box("fields")
        self.analysis = Region(context, "analysis", "Fitting the model")
        self.cautions, self.pictures = Region(context, "cautions", ""), Region(context, "pictures", "")
        self.figure = FigurePart(context, lambda: self._shown, self._fit)
        self.tests, self.scripts = Region(context, "tests", ""), Region(context, "scripts", "Writing the scripts")
        self.cells = Region(context, "cells", "")
        widgets.drop_zone("Choose your data", partial(take_data, context))
        widgets.paste_zone(partial(take_data, context))
        self.checks = Region(context, "checks", "Checking the assumptions")
        self.results = self.cautions, self.pictures, *self.figure.regions, self.tests, self.scripts, self.checks
        self.later = *self.results, self.cells

    def outdate(self) -> None:
        for region in (self.analysis, *self.later):
            region.outdate()

    @property
    def _shown(self) -> Shown:
        return shown_response(self.context.outline, self.view.get("response"))

    @property
    def _response(self) -> str | None:
        return self._shown.name

    def refresh(self) -> None:
        def turn() -> None:
            self.view["response"], self.context.in_use = chosen["response"], None
            self._fit()

        self.responses.clear()
        for region in self.later:
            region.clear()
        if self.context.experiment.table.data is None:
            self.analysis.outdate()
            self.analysis.show(self._ask_for_data)
        elif (outline := self.context.outline) is None:
            self.analysis.say(NO_DESIGN)
        else:
            if outline.responses[1:]:
                chosen = {"response": self._shown.key}
                with self.responses:
                    together = {} if outline.of_genes else {TOGETHER: "All together, as in the paper's figure"}
                    Form(chosen, turn).choice("response", "Response", response_menu(outline) | together)
            self._fit()

    def _fit(self) -> None:
        self.outdate()
        choices = self.context.experiment.choices(self._shown.owner).plain()
        self.analysis.fill(self._show_analysis, jobs.analysis, self._response, choices, wait=_TYPING)

    def _ask_for_data(self) -> None:
        context = self.context
        heading("Data")
        hint("An Excel, OpenDocument, Prism or CSV file, such as a run sheet that you have filled in.")
        if (
            context.experiment.pilot
            and (earlier := context.experiment.pilot.data)
            and not context.experiment.is_follow_up
        ):
            words = f"{earlier.name} is of this experiment: analyse it"
            button(words, lambda: context.edit(context.experiment.with_pilot_as_data()))

    def _show_analysis(self, part: jobs.Part) -> None:
        context = self.context
        self.cells.show(partial(self._show_cells, part))
        if not part.command:
            context.messages(part.messages)
            self._offer_to_remove(part.messages)
            ask_for_key(context)
            for region in self.results:
                region.clear()
            return
        heading("Findings")
        for sentence in part.sentences:
            ui.label(sentence).classes("finding")
        context.messages([message for message in part.messages if message.kind != "info"])
        self._say_of_checks("The checks of the assumptions are still running. Any warning of theirs will stand here.")
        self.pictures.show(partial(self._show_pictures, part))
        self.tests.show(partial(self._show_tests, part))
        self.figure.refresh()
        self.checks.fill(
            self._show_checks, jobs.checks, self._response, wait=2 * _TYPING, failed=self._no_checks,
            cancelled=partial(self._say_of_checks, "The checks were cancelled. The foot of the page can run them."),
        )  # fmt: skip
        self.scripts.fill(self._show_scripts, jobs.script_targets, self._response, wait=3 * _TYPING)

    def _offer_to_remove(self, errors: list[Message]) -> None:
        """A wrong key would go on failing, even beside the right one."""
        context = self.context

        def remove(path: Path) -> None:
            context.edit(replace(context.experiment, table=context.experiment.table.without_joined(path)))

        for path in context.experiment.table.joined:
            if any(path.name in each.text for each in errors):
                button(f"Take {path.name} out again", partial(remove, path))

    def _show_pictures(self, part: jobs.Part) -> None:
        for name, picture in part.pictures.items():
            self.context.picture(self._shown.file(name), picture)

    def _say_of_checks(self, text: str) -> None:
        def draw() -> None:
            with box("cautions").props("role=status"):
                hint(text)

        self.cautions.show(draw)

    def _no_checks(self, messages: list[Message]) -> None:
        self._say_of_checks("The assumptions could not be checked. The foot of the page says why.")
        self.context.messages(messages)

    def _show_cautions(self, warnings: list[Message]) -> None:
        with box("cautions", "details"):
            with box(tag="summary"):
                ui.label(f"{counted(len(warnings), 'warning')} from the checks. ").classes("asked")
                ui.label(f"{shorten(warnings[0].text, _GIST, placeholder='…')} Click to read on.").classes("gist")
            self.context.messages(warnings)

    def _show_scripts(self, targets: list[str]) -> None:
        context = self.context
        with widgets.folded("A script that fits this model in another program"), box("row-of"):
            for target in targets:
                words, ending = _SCRIPTS[target]
                name = f"{download_name(context.document, self._shown.file('model'))}-{ending}"
                button(words, partial(context.download, name, jobs.script, self._response, target))
            hint("Its first lines say where its tests differ from these." if targets else "No program can fit it.")

    def _download_report(self, name: str) -> None:
        stem, ending = name.split(".")
        self.context.download_report(f"{download_name(self.context.document, stem)}.{ending}")

    def _show_tests(self, part: jobs.Part) -> None:
        heading("Methods")
        widgets.copied(part.methods, "methods")
        with box("row-of"):
            button("Download the report", partial(self._download_report, "report.html"), main=True)
            button("Download all tables for Excel", partial(self._download_report, "tables.xlsx"))
        if self._shown.key == TOGETHER:
            hint("The report and the tables follow each response's own choices. These are for the paper.")
        heading("Tests")
        document = self.context.document
        panel = ["--panel", letters(document)[document.current][0]] if document.experiments[1:] else []
        report = command_line(["hasse", "report", project_name(document), *panel, "-o", "report.html"])
        notes = [message for message in part.messages if message.kind == "info"]
        self.context.part(replace(part, command=f"{part.command}\n{report}", messages=notes))

    def _show_cells(self, part: jobs.Part) -> None:
        heading("Data")
        context, data = self.context, self.context.experiment.table.data
        with box("row-of"):
            ui.label(data.name if data else "").classes("asked")
            if not context.experiment.example_data:
                button(
                    "Take a further table from this file", lambda: context.take(context.document.with_another_table())
                )
        if part.cells:
            correctable(self.context, part.cells, self._shown.key)
        reading_choices(self.context)

    def _show_checks(self, part: jobs.Part) -> None:
        heading("Checks of the assumptions")
        if warnings := [message for message in part.messages if message.kind != "info"]:
            self.cautions.show(partial(self._show_cautions, warnings))
            hint("Their warnings stand beside the findings.")
        else:
            self._say_of_checks("The checks of the assumptions add no warning.")
        # Whatever they advise comes first, and the many tables last.
        self.context.messages([m for m in part.messages if m.kind == "info" and m.offers])
        self._show_pictures(part)
        with widgets.folded("The tests of normality, spread, outliers and covariance"):
            widgets.tables(part.tables)
        self.context.messages([m for m in part.messages if m.kind == "info" and not m.offers])
        widgets.command(part.command)
