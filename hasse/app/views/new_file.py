"""Taking a file of data. Where the project has data already, only the user knows whose the new ones are."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from nicegui import background_tasks, ui

from hasse.app import jobs
from hasse.app.experiment import Experiment
from hasse.app.jobs.rows import UNMATCHED
from hasse.app.saving import ENDING
from hasse.app.views import widgets
from hasse.app.views.context import Context
from hasse.app.worker import CancelledError, FailedError, SupersededError
from hasse.phrases import listing

Answers = dict[str, Callable[[], None]]


def take_data(context: Context, name: str, content: bytes) -> None:
    """Take a file for the experiment on show."""
    experiment = context.experiment
    data, old = context.session.stored(name, content), experiment.table.data

    def for_this_one() -> None:
        context.edit(context.experiment.with_data(data))

    if experiment.is_blank:
        context.take(context.document.with_spreadsheet(data))
    elif old is None:
        for_this_one()
    elif old == data:
        ui.notify(f"{name} is the file that is open already. Nothing was changed.")
    elif experiment.example_data:
        answers = {f"It replaces {old.name}, with the same design": for_this_one}
        widgets.ask(f"What is {name}?", _as_another(context, data) | answers)
    else:
        alone: Answers = {}
        if context.document.using(old)[1:] and data.name != old.name:
            dropped = ", without my corrections and exclusions" * experiment.has_corrections
            alone[f"It has the data of this experiment alone{dropped}"] = for_this_one
        _ask(context, f"What is {name}?", old, data, alone)


def take_spreadsheet(context: Context, name: str, content: bytes) -> None:
    """Take a file to ask about. One with the name of an experiment's file may be a new version of that."""
    if name.lower().endswith(ENDING):
        return widgets.refuse(f"{name} is a project. Open it with “From a saved project or design”, on the Start tab.")
    data, document = context.session.stored(name, content), context.document
    files = [each.table.data for each in document.experiments if not (each.is_blank or each.example_data)]
    if data not in files and (old := next((each for each in files if each and each.name == data.name), None)):
        question = f"This {name} differs from the one that you have analysed. What is it?"
        _ask(context, question, old, data, {})
    else:
        context.take(document.with_spreadsheet(data))


def _as_another(context: Context, data: Path) -> Answers:
    return {"Another experiment: ask me about it": lambda: context.take(context.document.with_spreadsheet(data))}


def _ask(context: Context, question: str, old: Path, data: Path, further: Answers) -> None:
    """Ask what the file is, once it is known whether the cells that were corrected are as they were."""

    async def work() -> None:
        moved: dict[Experiment, list[str]] = {}
        for each in (each for each in context.document.using(old) if each.has_corrections):
            try:
                title = "Comparing the two files"
                moved[each] = await context.workers.slow.run("revision", title, jobs.moved_cells, each.inputs, data)
            except FailedError:
                moved[each] = [UNMATCHED]
            except (CancelledError, SupersededError):
                return
        told = "".join(
            f" Your corrections and exclusions for {each.title} may not hold in it: {listing(cells, 3)}."
            for each, cells in moved.items()
            if cells
        )
        with context.client:
            widgets.ask(question + told, _as_another(context, data) | _as_revision(context, old, data, moved) | further)

    background_tasks.create(work())


def _as_revision(context: Context, old: Path, data: Path, moved: dict[Experiment, list[str]]) -> Answers:
    """`moved` has each experiment with corrections, and those of its cells that differ."""

    def revise(holding: list[Experiment]) -> None:
        document = context.document.with_revised(old, data, holding)
        context.take(replace(document, tab="Paper" if users[1:] and document.tab == "Start" else document.tab))
        if users[1:]:
            with context.client:
                ui.notify(f"All {len(users)} experiments now use it. The Paper tab has the warnings of each.")

    users, sound = context.document.using(old), [each for each, cells in moved.items() if not cells]
    replaces = f"It replaces {old.name}" + f" in all {len(users)} experiments that use it" * bool(users[1:])
    if not moved:
        return {f"{replaces}, with the same design{'s' * bool(users[1:])}": partial(revise, [])}
    answers: Answers = {f"{replaces}; drop my corrections and exclusions": partial(revise, [])}
    if len(sound) == len(moved):
        return {
            f"{replaces}; keep my corrections and exclusions, whose cells are as they were": partial(revise, sound)
        } | answers
    if sound:
        answers[f"{replaces}; drop them only in the experiments where cells differ"] = partial(revise, sound)
    return answers | {f"{replaces}; apply them to those cells all the same": partial(revise, list(moved))}
