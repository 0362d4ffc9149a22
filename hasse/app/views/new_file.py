"""Taking a file of data. Where the project has data already, only the user knows whose the new ones are."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from nicegui import background_tasks, ui

from hasse.app import jobs
from hasse.app.experiment import Experiment, Revision
from hasse.app.saving import ENDING
from hasse.app.views import widgets
from hasse.app.views.context import Context
from hasse.app.worker import CancelledError, FailedError, SupersededError
from hasse.phrases import listing

Answers = dict[str, Callable[[], None]]


def take_data(context: Context, name: str, content: bytes) -> None:
    """Take a file for the experiment on show."""
    if name.lower().endswith(ENDING):
        return _refuse_project(name)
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
        return _refuse_project(name)
    data, document = context.session.stored(name, content), context.document
    files = [each.table.data for each in document.experiments if not (each.is_blank or each.example_data)]
    if data not in files and (old := next((each for each in files if each and each.name == data.name), None)):
        question = f"This {name} differs from the one that you have analysed. What is it?"
        _ask(context, question, old, data, {})
    else:
        context.take(document.with_spreadsheet(data))


def _refuse_project(name: str) -> None:
    widgets.refuse(f"{name} is a project. Open it with “From a saved project or design”, on the Start tab.")


def _as_another(context: Context, data: Path) -> Answers:
    return {"Another experiment: ask me about it": lambda: context.take(context.document.with_spreadsheet(data))}


def _ask(context: Context, question: str, old: Path, data: Path, further: Answers) -> None:
    """Ask what the file is, once it is known what would become of each experiment that uses the old one."""

    async def work() -> None:
        revisions: dict[Experiment, Revision] = {}
        for each in context.document.using(old):
            try:
                title = "Comparing the two files"
                revisions[each] = await context.workers.slow.run(
                    "revision", title, jobs.revision, each.inputs, each, data
                )
            except FailedError:
                plain = each.with_data(data)
                revisions[each] = Revision(
                    plain, plain, lost=("all of them, as the files could not be compared",) * each.has_corrections
                )
            except (CancelledError, SupersededError):
                return
        told = [sentence for each, revision in revisions.items() for sentence in _consequences(each, revision)]
        answers = _as_another(context, data) | _as_revision(context, old, data, revisions) | further
        with context.client:
            widgets.ask(question, answers, ["If it replaces the old file:"] * bool(told) + told)

    background_tasks.create(work())


def _consequences(experiment: Experiment, revision: Revision) -> Iterator[str]:
    if revision.change:
        yield f"The table of {experiment.title} {revision.change}."
    if revision.lost:
        yield (
            f"Some corrections or exclusions for {experiment.title} will go, since their rows cannot be found in "
            f"the new file: {listing(revision.lost, 6)}."
        )


def _as_revision(context: Context, old: Path, data: Path, revisions: dict[Experiment, Revision]) -> Answers:
    def revise(keeping: bool) -> None:
        revised = {each: own.corrected if keeping else own.plain for each, own in revisions.items()}
        document = context.document.with_revised(old, data, revised)
        context.take(replace(document, tab="Paper" if several and document.tab == "Start" else document.tab))
        if several:
            with context.client:
                ui.notify(f"All {len(revisions)} experiments now use it. Look over the findings of each.")

    several = len(revisions) > 1
    replaces = f"It replaces {old.name}" + f" in all {len(revisions)} experiments that use it" * several
    if all(each.plain == each.corrected for each in revisions.values()):
        return {f"{replaces}, with the same design{'s' * several}": partial(revise, False)}
    return {
        f"{replaces}; keep my corrections and exclusions, each with its own row": partial(revise, True),
        f"{replaces}; drop my corrections and exclusions": partial(revise, False),
    }
