"""The Analyse tab: the data, the findings, comparisons and checks."""

from dataclasses import replace
from functools import partial

from nicegui import ui

from hasse.app import jobs
from hasse.app.views import widgets
from hasse.app.views.context import Context, Region
from hasse.app.views.design import NO_DESIGN
from hasse.app.views.reading import reading_choices
from hasse.app.views.widgets import Form, box, button, heading, hint

_TYPING = 0.3
_ALL_PAIRS, _NO_SPLIT = "", ""


class AnalyseTab:
    def __init__(self, context: Context) -> None:
        self.context, self.project, self.view = context, context.project, context.project.view
        heading("Data")
        widgets.drop_zone("Choose your data", self._take)
        self.responses = box("fields")
        self.analysis = Region(context, "analysis", "Fitting the model")
        self.choices = Region(context, "levels", "Finding the levels")
        self.comparison = Region(context, "comparison", "Comparing the groups")
        self.checks = Region(context, "checks", "Checking the assumptions")

    def _take(self, name: str, content: bytes) -> None:
        self.project.open_data(name, content)
        self.context.changed()
        self.context.go(self.project.tab)

    def outdate(self) -> None:
        for region in (self.analysis, self.choices, self.comparison, self.checks):
            region.outdate()

    @property
    def _response(self) -> str | None:
        return self.view["response"] if self.context.outline and self.context.outline.responses[1:] else None

    def refresh(self) -> None:
        for part in (self.responses, self.choices, self.comparison, self.checks):
            part.clear()
        if self.project.data is None:
            self.analysis.say("An Excel, OpenDocument, Prism or CSV file, such as a run sheet that you have filled in.")
        elif (outline := self.context.outline) is None:
            self.analysis.say(NO_DESIGN)
        else:
            if outline.responses[1:]:
                with self.responses:
                    Form(self.view, self._fit).choice("response", "Response", outline.responses)
            self._fit()

    def _fit(self) -> None:
        self.outdate()
        self.analysis.fill(self._show_analysis, jobs.analysis, self._response, wait=_TYPING)

    def _show_analysis(self, part: jobs.Part) -> None:
        context = self.context
        ui.label(self.project.data.name if self.project.data else "").classes("asked")
        if not part.command:
            context.messages(part.messages)
        reading_choices(context)
        if part.cells:
            widgets.cells(part.cells)
        if not part.command:
            for region in (self.choices, self.comparison, self.checks):
                region.clear()
            return
        heading("Findings")
        for sentence in part.sentences:
            ui.label(sentence).classes("finding")
        context.messages([message for message in part.messages if message.kind != "info"])
        with box("row-of"):
            button("Download the report", partial(context.download, "report.html", jobs.report, True), main=True)
            hint("One file with the findings, a methods paragraph, the tests, all pairs and the checks.")
        heading("Tests")
        report = self.project.inputs.command("report", "-o", "report.html")
        self._show(replace(part, command=f"{part.command}\n{report}"), warnings=False)
        self._choose()
        self.checks.fill(self._show_checks, jobs.checks, self._response)

    def _show(self, part: jobs.Part, warnings: bool = True) -> None:
        if warnings:
            self.context.messages([message for message in part.messages if message.kind != "info"])
        for name, picture in part.pictures.items():
            self.context.picture(name, picture)
        widgets.tables(part.tables)
        self.context.messages([message for message in part.messages if message.kind == "info"])
        widgets.command(part.command)

    def _factors(self) -> list[str]:
        outline = self.context.outline
        fixed = (
            {name for row in outline.terms if not row["random"] for name in row["term"].split(":")} if outline else ()
        )
        return [name for name in outline.treatments if name in fixed] if outline else []

    def _choose(self) -> None:
        if not (factors := self._factors()):
            self.choices.clear()
            self.comparison.clear()
            return
        if self.view.get("term") not in factors:
            self.view["term"] = factors[0]
        self.comparison.outdate()
        self.choices.fill(self._show_choices, jobs.levels, self._response, self.view["term"])

    def _show_choices(self, found: tuple[list[str], str]) -> None:
        heading("Comparisons")
        levels, by = found
        if self.view.get("compared") != self.view["term"]:
            self.view |= {"compared": self.view["term"], "by": by, "control": _ALL_PAIRS}
        factors, form = self._factors(), Form(self.view, self._compare)
        with box("fields"):
            Form(self.view, self._choose).choice("term", "Compare the levels of", factors)
            others = {name: f"at each {name}" for name in factors if name != self.view["term"]}
            form.choice("by", "Where", {_NO_SPLIT: "overall"} | others).set_visibility(bool(others))
            form.choice("control", "Which pairs", {_ALL_PAIRS: "all pairs"} | {x: f"each against {x}" for x in levels})
        self._compare()

    def _compare(self) -> None:
        options = {"control": self.view["control"]} if self.view["control"] else {}
        options |= {"family": "all"} if self.view["by"] else {}
        self.comparison.fill(
            self._show, jobs.comparison, self._response, self.view["term"], self.view["by"] or None, options
        )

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
