"""What every tab can do: start work, show its results, and change the project."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import background_tasks, ui

from hasse.app import jobs
from hasse.app.copies import Copies
from hasse.app.document import Document
from hasse.app.drafting import Drafting
from hasse.app.experiment import Experiment
from hasse.app.messages import Message
from hasse.app.panels import download_name
from hasse.app.saving import experiment_saved
from hasse.app.views import widgets
from hasse.app.views.widgets import box, button
from hasse.app.worker import CancelledError, FailedError, SupersededError, Worker, Workers
from hasse.language.offers import Offer
from hasse.phrases import listing

_TITLES = {"error": "Error", "warning": "Warning", "info": "Note"}


class Context:
    def __init__(self, copies: Copies, workers: Workers) -> None:
        self.session, self.copies, self.workers, self.client = copies.session, copies, workers, ui.context.client
        self.in_use: Region | None = None  # the user is typing in it, so it stays while the rest is made anew
        self.outline: jobs.Outline | None = None  # of the design as it stands, if that is sound
        self.styling = False  # the user has opened the figure's form, so it stays open when it is made anew
        self.open = True  # until the project is opened on another page

    @property
    def document(self) -> Document:
        return self.session.document

    @property
    def experiment(self) -> Experiment:
        return self.document.experiment

    def changed(self, in_use: "Region | None" = None) -> None:
        """Bring the page up to date after a change of the design, the data or the options."""
        raise NotImplementedError

    def rebuild(self) -> None:
        """Make every form anew from the document, as after Undo or on turning to another experiment."""
        raise NotImplementedError

    def take(self, document: Document) -> None:
        """Take a step after which any part of the page may differ."""
        self.copies.keep()  # The step may leave this work for other work.
        self.session.do(document)
        self.rebuild()

    def take_written(self, document: Document) -> None:
        """Take a design that the app wrote. If it revises an experiment, name any edits that it could not keep."""
        before = self.document.experiments
        self.take(document)
        if len(before) == len(document.experiments) and (lines := before[document.current].dropped_by(self.experiment)):
            with self.client:
                text = f"The new design does not have your own {listing(f'“{line}”' for line in lines)}."
                ui.notify(
                    f"{text} Undo brings back the old one.",
                    type="warning",
                    close_button=True,
                    timeout=0,
                    multi_line=True,
                )

    def step(self, back: bool) -> None:
        self.copies.keep()
        before = self.document
        self.session.step(back)
        if replace(before, drafting=self.document.drafting) == self.document:
            self.changed()  # The sheet keeps its place.
        else:
            self.rebuild()

    def edit(self, experiment: Experiment, typing: str = "", in_use: "Region | None" = None) -> None:
        self.session.do(self.document.with_experiment(experiment), typing)
        self.changed(in_use)

    def redraft(self, drafting: Drafting) -> None:
        self.session.do(self.document.with_drafting(drafting))
        self.changed()

    def go(self, tab: str) -> None:
        raise NotImplementedError

    def messages(self, messages: list[Message], of_draft: bool = False) -> None:
        self._notes([message for message in messages if not message.quiet], of_draft)
        if quiet := [message for message in messages if message.quiet]:
            with widgets.folded("Notes for a statistician"):
                self._notes(quiet, of_draft)

    def _notes(self, messages: list[Message], of_draft: bool) -> None:
        for message in messages:
            with box(f"note {message.kind}").props("role=alert" if message.kind == "error" else ""):
                place = f" in line {message.place[0]} of the design" if message.place else ""
                if message.kind == "error" and message.lines:
                    place = f" in line {message.lines[0]} of the data"
                ui.label(f"{_TITLES[message.kind]}{place}: ").classes("kind")
                ui.label(_sentence(message.text))
                if message.fix:
                    ui.label(_sentence(message.fix, opens=True)).classes("fix")
                with box("offers"):
                    for offer in message.offers:
                        text = self.experiment.text
                        button(
                            offer.label,
                            partial(self.try_in_draft, offer) if of_draft else partial(self._accept, offer, text),
                        )
                if message.code:
                    widgets.explained("What does this mean?", message.code)

    def try_in_draft(self, offer: Offer) -> None:
        self.redraft(self.document.drafting.with_options(offer.options))

    def _accept(self, offer: Offer, text: str) -> None:
        experiment = self.experiment
        if (design := offer.design or offer.kept) is None:
            self.edit(replace(experiment, table=experiment.table.with_options(offer.options)))
        elif text == experiment.text:  # Otherwise it would undo what has been typed since.
            self.edit(replace(experiment, text=design))

    def part(self, part: jobs.Part) -> None:
        self.messages([message for message in part.messages if message.kind != "info"])
        widgets.tables(part.tables)
        self.messages([message for message in part.messages if message.kind == "info"])
        widgets.command(part.command)

    def picture(self, name: str, picture: jobs.Picture) -> None:
        with box(tag="figure"):
            widgets.image(picture.svg, picture.caption)
            widgets.copied(picture.caption, "legend")
            self.picture_buttons(name, lambda ending: (jobs.figure_file, picture, ending), ("tiff", "eps"))

    def picture_buttons(self, name: str, job: Callable[[str], tuple[Any, ...]], more: tuple[str, ...] = ()) -> None:
        with box("row-of"):
            widgets.hint("Download as")
            for ending in ("png", "pdf", "svg", *more):
                action = partial(self.download, f"{download_name(self.document, name)}.{ending}", *job(ending))
                button(ending.upper(), action).props["aria-label"] = f"Download {name} as {ending.upper()}"

    def download_report(self, name: str, plan_only: bool = False) -> None:
        self.download(name, jobs.report, experiment_saved(self.experiment, plan_only), name)

    def download(self, name: str, job: Callable[..., bytes], *arguments: Any) -> None:
        inputs = self.experiment.inputs

        async def work() -> None:
            try:
                content = await self.workers.slow.run(name, f"Writing {name}", job, inputs, *arguments)
                self.client.download(content, name)
            except FailedError as error:
                with self.client:
                    text = " ".join(_sentence(x, True) for x in (error.messages[0].text, error.messages[0].fix) if x)
                    widgets.refuse(text)
            except (CancelledError, SupersededError):
                pass

        background_tasks.create(work())


def _sentence(text: str, opens: bool = False) -> str:
    return (text[:1].upper() + text[1:] if opens else text) + ("" if text.endswith((".", "?")) else ".")


class Region:
    """A part of the page that one job fills. What is out of date is hidden at once, so no one reads an old p-value."""

    def __init__(
        self, context: Context, key: str, title: str, worker: Worker | None = None, of_draft: bool = False
    ) -> None:
        self.of_draft = of_draft  # Its jobs work from the table that is being asked about, and not from the experiment.
        self.context, self.key, self.title, self.worker = context, key, title, worker or context.workers.slow
        self.box, self._turn = box("region").props(f"data-region={key}"), 0

    @property
    def filled(self) -> bool:
        return "inert" not in self.box.props

    def outdate(self) -> None:
        if self is self.context.in_use:
            return
        self._turn += 1
        self.worker.forget(self.key)
        self.box.props("inert aria-busy=true")

    def clear(self) -> None:
        self.outdate()
        self.show(lambda: None)

    def say(self, text: str) -> None:
        self.outdate()
        self.show(lambda: widgets.hint(text))

    def show(self, draw: Callable[[], Any]) -> None:
        if self is self.context.in_use:
            return
        self.box.clear()
        with self.box.props(remove="inert aria-busy"):
            draw()

    def fill(
        self, show: Callable[[Any], None], job: Callable[..., Any], *arguments: Any, wait: float = 0.0,
        failed: Callable[[list[Message]], None] | None = None, cancelled: Callable[[], None] = lambda: None,
    ) -> None:  # fmt: skip
        """Run a job and show its result here, after waiting `wait` seconds for more typing."""
        self.outdate()
        turn, context = self._turn, self.context

        def again() -> None:
            cancelled()
            with box("row-of"):
                widgets.hint(f"{self.title}: cancelled.")
                button("Run again", lambda: self.fill(show, job, *arguments, failed=failed, cancelled=cancelled))

        async def work() -> None:
            await asyncio.sleep(wait)
            if turn != self._turn or not context.open or self.box.is_deleted:
                return
            draw: Callable[[], None]
            inputs = context.document.drafting.inputs if self.of_draft else context.experiment.inputs
            try:
                draw = partial(show, await self.worker.run(self.key, self.title, job, inputs, *arguments))
            except FailedError as error:
                draw = partial(failed or context.messages, error.messages)
            except CancelledError:
                draw = again
            except SupersededError:
                return
            if turn == self._turn and context.open and not (context.client.is_deleted or self.box.is_deleted):
                self.show(draw)

        background_tasks.create(work())
