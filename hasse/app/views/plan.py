"""The Plan tab: power, and the run sheet."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeGuard

from nicegui import background_tasks, ui

import hasse
from hasse.api.for_app import blank_units, line_with_count, needs_layout, outermost_unit
from hasse.app import jobs
from hasse.app.choices import Choices
from hasse.app.experiment import Experiment
from hasse.app.inputs import FormValues
from hasse.app.messages import Message
from hasse.app.panels import last_seen
from hasse.app.power_form import IncompleteError, PowerForm, tested_terms
from hasse.app.session import Fields
from hasse.app.views import widgets
from hasse.app.views.context import Context, Region
from hasse.app.views.design import NO_DESIGN
from hasse.app.views.widgets import Form, box, button, heading, hint
from hasse.app.worker import CancelledError, FailedError, SupersededError
from hasse.phrases import listing, plural
from hasse.remedies import write
from hasse.tasks.options import PowerOptions

_TYPING = 0.3


class PlanTab:
    def __init__(self, context: Context) -> None:
        self.context, self.values = context, Fields.of_experiment(context.session, "plan")
        self.absent = hint(NO_DESIGN)
        with box("panel") as self.next:
            hint(
                "This experiment has its data, so its counts stay as they are. The next one is planned on a copy of "
                "its design, with these data as the pilot."
            )
            button("Plan the next experiment like this one", lambda: self._follow_up(context.experiment), main=True)
        with box("panel") as self.body:
            heading("How many do I need?")
            self.inputs = box("panel")
            self.power = Region(context, "power", "Working out the power")
            self.curve = Region(context, "curve", "Simulating the curve")
            heading("Run sheet")
            hint("Who gets what, drawn at random. Fill in its empty columns, and bring it to the Analyse tab.")
            with box("fields"):
                self.seed = Form(self.values, self._reseed).number("seed", "Seed: the same number gives the same sheet")
                words = "Blind: codes in place of the treatments, and a separate key"
                self.blind = Form(self.values, self._sheet).tick("blind", words)
            self.sheet = Region(context, "sheet", "Building the run sheet")
        self.body.set_visibility(False)
        self.next.set_visibility(False)

    def outdate(self) -> None:
        self.power.outdate()
        self.curve.clear()
        self.sheet.outdate()

    def refresh(self) -> None:
        outline, done = self.context.outline, self.context.experiment.is_done
        self.absent.set_visibility(outline is None)
        self.next.set_visibility(outline is not None and done)
        self.body.set_visibility(has_plan := self._has_plan)
        if outline and has_plan:
            self._ask()
            if outline.seed is not None:
                self.values["seed"] = outline.seed
            self.seed.value = self.values.get("seed")
            self.seed.set_enabled(not done)
            self.blind.set_visibility(outline.can_blind)
            self._sheet()

    @property
    def _has_plan(self) -> bool:
        """An experiment that is done shows only a plan made beforehand, or a power that needs its rows."""
        experiment, outline = self.context.experiment, self.context.outline
        if outline is None or not experiment.is_done:
            return outline is not None
        with suppress(hasse.HasseError):  # The design is being typed.
            if needs_layout(hasse.parse(experiment.text)):
                return True
        return bool(experiment.power) or outline.seed is not None

    def _follow_up(self, model: Experiment) -> None:
        """Begin the next experiment, with the design of `model`, which may have more counts than the one on show."""
        context, done = self.context, self.context.experiment
        about = last_seen(done, context.outline)

        async def work() -> None:
            pilot, lines = None, list[str]()
            try:
                content, lines = await context.workers.slow.run("pilot", "Copying the data", jobs.pilot, model.inputs)
                pilot = context.session.stored(f"{Path(done.table.data or '').stem} (as analysed).xlsx", content)
            except FailedError:
                with context.client:
                    ui.notify("The data do not fit their design, so they are no pilot. The Analyse tab says why.")
            except (CancelledError, SupersededError):
                return
            with context.client:
                context.take(context.document.adding(model.followed_up(pilot, lines, about), "Plan"))

        background_tasks.create(work())

    def _messages(self, messages: list[Message]) -> None:
        """Offer no edits of an experiment that is done."""
        done = self.context.experiment.is_done
        self.context.messages([replace(each, offers=[]) for each in messages] if done else messages)

    def remember(self) -> None:
        """Keep the calculation, as the form now stands, for the report and the project file."""
        context, power = self.context, dict[str, object]()
        if context.outline is None or "term" not in self.values:
            return
        if self.values["term"] in tested_terms(context.outline) and self.values.get("unit") in context.outline.units:
            with suppress(IncompleteError, hasse.HasseError):
                power = PowerForm(context.experiment, context.outline).for_report()
        context.session.amend(context.document.with_experiment(replace(context.experiment, power=Choices(power))))

    def _ask(self) -> None:
        self.inputs.clear()
        if (outline := self.context.outline) is None:
            return
        if not (tested := tested_terms(outline)):
            if any(row["term"] in outline.treatments and not row["factors"] for row in outline.terms):
                self.power.say("A surface is planned as a whole, so there is no power for its terms.")
            else:
                self.power.say("The design has no fixed treatment to plan for.")
            return
        try:
            with self.inputs:
                self._ask_what(outline, list(tested))
                if (asked := PowerForm(self.context.experiment, outline)).kind["has_power"]:
                    self._ask_numbers(asked)
        except hasse.HasseError:  # The design is being typed, and its outline will follow.
            return self.power.say(NO_DESIGN)
        self._power()

    def _ask_what(self, outline: jobs.Outline, terms: list[str]) -> None:
        values, reshaping = self.values, Form(self.values, self._ask)
        blank = list(blank_units(design := hasse.parse(self.context.experiment.text)))
        if blank and (values.get("blank") != blank or "unit" not in values) and values.get("unit") not in blank:
            values["unit"] = blank[0]
        values["blank"] = blank
        if values.get("unit") not in outline.units and (unit := outermost_unit(design)):
            values["unit"] = unit
        with box("fields"):
            reshaping.choice("term", "Effect to detect", terms)
            reshaping.choice("unit", "Find the number of", {name: plural(name) for name in outline.units})
            if outline.responses[1:]:
                reshaping.choice("response", "Response", {name: kind["title"] for name, kind in outline.kinds.items()})
        turned = PowerForm(self.context.experiment, outline).with_own_numbers()
        self.context.session.amend(self.context.document.with_experiment(turned))

    def _ask_numbers(self, asked: PowerForm) -> None:
        form = Form(self.values, self._power)
        for unit, parents in asked.facts.blank.items():
            if unit != self.values["unit"] and not asked.facts.from_layout:
                self._ask_count(unit, parents)
        if asked.effect.key == "means":
            hint(f"Give one for each of these, with spaces between: {asked.order}.")
        elif self.context.outline and self.context.outline.treatments[asked.factors[0]][2:]:
            hint("The power is that of the test of all the groups, when two differ by this and the rest lie midway.")
        with box("fields"):
            form.text(asked.effect.key, asked.effect.label)
            if asked.kind["of_hazards"]:
                form.number("surviving", "Alive at the end in the first group, in %", "0 if none")
            if asked.sized and not asked.facts.size_known:
                form.number("size", "Total, or exposure, in each row")
        if asked.pilot_name:
            Form(self.values, self._ask).tick("pilot", f"Take the variation from {asked.pilot_name}, as a pilot")
        if asked.variation:
            hint(asked.about_variation)
            with box("fields"):
                for field in asked.variation:
                    shown = form.text(field.key, field.label, advice=field.advice)
                    shown.style(f"flex-basis: {max(15, len(field.label) // 2)}rem")  # or its label is cut short
        self.values.setdefault("power", 80)
        self.values.setdefault("alpha", 0.05)
        with box("fields"):
            form.number("power", "Chance of detecting it (power), in %")
            form.number("alpha", "Significance level, as a p-value")

    def _ask_count(self, unit: str, parents: tuple[str, ...]) -> None:
        """Ask for a count that the design lacks, and that is not the one to find."""
        typed: FormValues = {}

        def take() -> None:
            if (count := typed.get("count") or 0) < 1 or count % 1:
                return widgets.refuse("Give a whole number, 1 or more.")
            experiment = self.context.experiment
            with suppress(hasse.HasseError, KeyError):  # The design may have been changed since.
                counted = experiment.edited(write(line_with_count(hasse.parse(experiment.text), unit, int(count))))
                (self._follow_up if experiment.is_done else self.context.edit)(counted)

        with box("fields"):
            each = f"for each {' and '.join(parents)}" if parents else "in all"
            Form(typed, lambda: None).number("count", f"How many {plural(unit)} {each}?")
            button(f"Write the number of {plural(unit)} in the design", take)

    def _power(self) -> None:
        self.curve.clear()
        self.remember()
        if (outline := self.context.outline) is None:
            return
        asked, term, unit = PowerForm(self.context.experiment, outline), self.values["term"], self.values["unit"]
        try:
            if not asked.kind["has_power"]:  # The library says why, and what to plan for instead.
                return self.power.fill(
                    partial(self._show_power, None), jobs.power, term, unit, {"response": asked.response}, False
                )
            if columns := asked.facts.from_layout:
                if not self.context.experiment.table.data:
                    raise IncompleteError(
                        f"The power depends on the values of {listing(columns)}. On the Analyse tab, choose a table "
                        "with the rows that you plan, and those values."
                    )
                layout = term, asked.options(), asked.piloted
                return self.power.fill(partial(self._show_power, None), jobs.power_of_layout, *layout, wait=_TYPING)
            if lacking := [plural(name) for name in asked.facts.blank if name != unit]:
                raise IncompleteError(f"Give the number of {listing(lacking)} above. One count is found at a time.")
            arguments = term, unit, asked.options(), asked.piloted
            failed = self._pilot_failed if asked.piloted and self.context.experiment.pilot else self._messages
            self.power.fill(partial(self._show_power, arguments), jobs.power, *arguments, wait=_TYPING, failed=failed)
        except IncompleteError as error:
            self.power.say(str(error))
        except hasse.HasseError:
            self.power.say(NO_DESIGN)

    def _pilot_failed(self, messages: list[Message]) -> None:
        """Offer no edits, which would bend this design and its run sheet to another experiment's table."""
        self.context.messages([replace(each, fix="" if each.offers else each.fix, offers=[]) for each in messages[:3]])
        if not self.context.experiment.is_follow_up or any(each.lines or each.offers for each in messages):
            hint("A pilot needs this design's columns and labels. If these data lack them, untick it and type the SDs.")

    def _show_power(self, arguments: tuple[str, str, PowerOptions, bool] | None, part: jobs.Part) -> None:
        for sentence in part.sentences:
            ui.label(sentence).classes("finding")
        self._messages([m for m in part.messages if m.kind != "info" or m.offers])
        for name, picture in part.pictures.items():
            self.context.picture(name, picture)
        self.context.messages([m for m in part.messages if m.kind == "info" and not m.offers])
        widgets.command(part.command)
        if arguments and not part.pictures:
            show = partial(self._show_power, arguments)
            with box("row-of"):
                button("Draw the curve", partial(self.curve.fill, show, jobs.power_curve, *arguments))
                hint("This power is simulated, so its curve takes about twice as long again.")

    def _reseed(self) -> None:
        """A design that has a seed is its one home, so a new seed goes there too, in the same step."""
        context, seed = self.context, self.values.get("seed")
        if context.outline and context.outline.seed not in (None, seed) and _is_seed(seed):
            context.session.amend(
                context.document.with_experiment(context.experiment.edited(write(f"seed {seed:.0f}")))
            )
            return context.changed()
        self._sheet()

    def _sheet(self) -> None:
        experiment, outline = self.context.experiment, self.context.outline
        blank = []
        with suppress(hasse.HasseError):
            blank = list(map(plural, blank_units(hasse.parse(experiment.text))))
        if experiment.is_done and not (outline and outline.seed is not None):
            self.sheet.say("This experiment has its data. The next one, planned with the button above, gets a sheet.")
        elif blank and outline and not outline.size:
            self.sheet.say(f"The sheet will appear once the design has the number of {listing(blank)}.")
        elif not _is_seed(seed := self.values.get("seed")):
            self.sheet.say("Give a whole number as the seed.")
        else:
            chosen = int(seed), bool(self.values.get("blind") and outline and outline.can_blind)
            self.sheet.fill(partial(self._show_sheet, *chosen), jobs.run_sheet, *chosen, wait=_TYPING)

    def _show_sheet(self, seed: int, blind: bool, part: jobs.Part) -> None:
        context, outline = self.context, self.context.outline

        def download(name: str, key: bool = False) -> None:
            context.download(name, jobs.sheet_file, seed, blind, name, key)
            self.values["downloaded"] = part.allocation
            if outline and outline.seed != seed:  # The design now records which sheet was used.
                context.edit(context.experiment.edited(write(f"seed {seed}")))

        if outline and outline.size and not outline.with_data:
            ui.label(f"The experiment has {outline.size}.").classes("finding")
        if self.values.get("downloaded", part.allocation) != part.allocation:
            text = (
                "This is not the sheet that you downloaded: the design or the seed has changed since, so units get "
                "other treatments. If that sheet is in use, keep to it; Undo goes back to its design."
            )
            context.messages([Message("warning", text)])
        with box("row-of"):
            button("Download for Excel", partial(download, "sheet.xlsx"), main=True)
            button("Download CSV", partial(download, "sheet.csv"))
            if blind:
                button("Download the key", partial(download, "key.xlsx", key=True), main=True)
            button("Download the plan as a report", partial(context.download_report, "plan.html", True))
        if blind:
            hint("Keep the key and the seed from whoever measures. To analyse, add the key as another table.")
        self._messages([message for message in part.messages if message.code != "blinded"])
        if part.cells:
            widgets.cells(part.cells)
        for name, picture in part.pictures.items():
            context.picture(name, picture)
        widgets.command(part.command)


def _is_seed(typed: object) -> TypeGuard[float]:
    return isinstance(typed, int | float) and typed >= 0 and not typed % 1
