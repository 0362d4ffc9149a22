"""The questions that describe an experiment."""

from functools import partial

from nicegui import ui

import hasse
from hasse.app import description
from hasse.app.messages import failure
from hasse.app.session import Fields
from hasse.app.views.context import Context
from hasse.app.views.widgets import Form, ask, box, button, heading, hint


class Questions:
    def __init__(self, context: Context) -> None:
        self.context, self.answers = context, Fields.of_document(context.session, "described")
        self.form = Form(self.answers, self._answered)
        self._ask_treatments()
        self._ask_units()
        self._ask_measurements()
        self.faults = box()
        with box("row-of"):
            button("Write the design", self._describe, main=True)
            if context.experiment.described:
                button("Write it as another experiment", partial(self._describe, another=True))
        if context.experiment.described:
            hint("The first button revises the experiment on show, and keeps its seed, data and choices.")
        self._answered()

    def _when(self, key: str, *values: str | bool) -> ui.element:
        return box("fields").bind_visibility_from(self.answers, key, lambda value: value in values)

    def _answered(self) -> None:
        self.faults.clear()
        self.count.label = description.count_question(self.answers)
        self.outcome.text = description.outcome(self.answers)

    def _ask_treatments(self) -> None:
        form = self.form
        heading("1. What did you apply?", 3)
        with box("fields"):
            form.text("treatment", "Name of the treatment", "Drug")
            form.text("levels", "Its levels, with commas between", "control, low, high")
        form.radio("second kind", "What else differed?", description.SECOND_FACTORS)
        with self._when("second kind", "same", "parts", "trait"):
            form.text("second", "Name of the second factor", "Diet")
            form.text("second levels", "Levels of the second factor", "normal, fat")
        with self._when("second kind", "parts"):
            form.text("part", "What is one part called?", "Leaf")

    def _ask_units(self) -> None:
        form = self.form
        heading("2. To what did you apply it?", 3)
        hint(
            "Name the smallest thing that could get a different treatment from its neighbour. If the drug was in the "
            "water of a cage, that is the cage, not the mouse. If it was added to a well, it is the well, not a cell."
        )
        with box("fields"):
            form.text("unit", "One of them is called", "Mouse")
        form.radio("arrangement", "How were the treatments given?", description.ARRANGEMENTS)
        with self._when("arrangement", "blocks"):
            form.text("block", "One batch is called", "Experiment")
            form.number("blocks", "How many batches?", advice="blank if unknown")
        with self._when("arrangement", "grid"):
            form.text("row", "One row is called", advice="Row")
            form.number("rows", "How many rows?", advice="blank if unknown")
            form.text("column", "One column is called", advice="Column")
            form.number("columns", "How many columns?", advice="blank if unknown")
        with self._when("arrangement", "grid"):
            form.tick("several grids", "Several such plates, fields or squares, each with its own rows and columns")
        with self._when("arrangement", "grid"), self._when("several grids", True):
            form.text("grid", "The whole of one is called", "Plate")
            form.number("grids", "How many of those?", advice="blank if unknown")
        with self._when("arrangement", "apart", "blocks", "turns"):
            self.count = form.number("count", "", advice="blank if it varies or is to be found")
        self.outcome = ui.label().classes("asked").props("aria-live=polite")

    def _ask_measurements(self) -> None:
        form = self.form
        heading("3. What did you measure?", 3)
        with box("fields"):
            form.text("response", "Name of the measurement", "weight")
        form.radio("kind", "What kind of value is it?", description.responses())
        with self._when("kind", "proportion({} of total)"):
            hint("The data will need a column called total.")
        heading("4. How often?", 3)
        hint("Tick nothing if each gave a single value.")
        form.tick("sampled", "Several samples, readings or animals from each")
        with self._when("sampled", True):
            form.text("sample", "One sample is called", "Sample")
            form.number("samples", "How many samples from each?", advice="blank if it varies")
        form.tick("timed", "At several times")
        with self._when("timed", True):
            form.text("time", "The time is called", "Day")
            form.text("times", "The times, with commas between", "0, 7, 14")
        with self._when("timed", True), self._when("sampled", True):
            form.radio("followed", "Were the same samples measured each time?", {True: "Yes", False: "No, new ones"})
        form.choice("summary", "What do you want to compare?", description.summaries())

    def _describe(self, another: bool = False) -> None:
        def take(another: bool) -> None:
            context.take_written(context.document.with_described(text, another))

        context = self.context
        self.faults.clear()
        try:
            text = description.design_text(self.answers)
            if another or not context.document.may_be_another(text):
                return take(another)
            revises = f"It revises {context.experiment.title}"
            ask("What is this design?", {"Another experiment": partial(take, True), revises: partial(take, False)})
        except hasse.HasseError as error:
            with self.faults:
                self.context.messages(failure(error, self.context.document.drafting.inputs))
