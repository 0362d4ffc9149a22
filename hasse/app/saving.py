"""The document as a project file, and back. Nothing is left out, so what is opened is what was saved."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import hasse
from hasse.app.choices import Choices
from hasse.app.document import Document
from hasse.app.drafting import Drafting
from hasse.app.experiment import Experiment, new_plan
from hasse.app.session import Session
from hasse.app.table import Table
from hasse.files import file_name
from hasse.remedies import with_options

ENDING = ".hasseproject"
Kind = TypeVar("Kind")


def project_name(document: Document) -> str:
    return Path(document.experiments[0].design_name).stem + ENDING


def _file(path: Path | None) -> tuple[str, bytes] | None:
    return (path.name, path.read_bytes()) if path else None


def as_saved(document: Document) -> hasse.Project:
    first, *further = map(experiment_saved, document.experiments)
    table, owners = document.drafting.table, [each.table.data for each in document.experiments]
    owner = owners.index(table.data) if table.data and table.data in owners else None
    forms: dict[str, Any] = {
        "tab": document.tab,
        "way": document.way,
        "current": document.current,
        "described": document.described.plain(),
    }
    forms["drafting"] = {"of": owner, "answers": document.drafting.answers.plain(), "options": table.options.plain()}
    # A key that was added to the draft is kept with the file that it is a key to.
    known = {path: [k, j] for k, each in enumerate(document.experiments) for j, path in enumerate(each.table.joined)}
    unowned = [
        path for path in ([table.data] if owner is None else []) + list(table.joined) if path and path not in known
    ]
    forms["drafting"]["joined"] = [known.get(path) or unowned.index(path) for path in table.joined]
    pending = list(filter(None, map(_file, unowned)))
    return replace(first, app=first.app | forms, further=further, paper=document.paper.plain(), pending=pending)


def experiment_saved(experiment: Experiment, plan_only: bool = False) -> hasse.Project:
    """Gather one experiment. Results get no power from their own data, which would only restate their p-values."""
    table = experiment.table
    pilot = experiment.pilot or (table if plan_only and table.data else None)
    power = experiment.power.plain()
    if power.get("pilot"):
        power = power | pilot.options.plain() if pilot else {}
    forms: dict[str, Any] = {
        "design_name": experiment.design_name, "saved": experiment.written, "example_data": experiment.example_data,
        "plan": experiment.plan.plain(), "view": experiment.view.plain(), "power": experiment.power.plain(),
        "pilot_options": pilot.options.plain() if pilot else {}, "from_questions": experiment.described,
    }  # fmt: skip
    if origin := experiment.drafting:
        forms |= {"drafted": origin.answers.plain(), "drafted_with": origin.table.options.plain()}
        forms["drafted_joined"] = [path.name for path in origin.table.joined]
    saved = hasse.Project(experiment.text, pilot=_file(pilot.data if pilot else None), power=power, app=forms)
    if plan_only:
        return saved
    return replace(
        saved, data=_file(table.data), joined=list(filter(None, map(_file, table.joined))),
        options=table.options.plain(), figure=experiment.figure.plain(), figures=experiment.figures.plain(),
        panels=list(experiment.panels),
    )  # fmt: skip


def restored(session: Session, saved: hasse.Project, name: str = "") -> Document:
    """Return the document of a project. The app's own entries are taken only where they are of the right type."""
    stem, forms = Path(name or "design").stem, saved.app
    experiments = [_experiment(session, each, stem) for each in saved.experiments]
    # A pilot's key is held by the experiment whose data it is.
    tables = {each.table.data: each.table.joined for each in experiments}
    experiments = [
        replace(each, pilot=replace(each.pilot, joined=tables.get(each.pilot.data, ()))) if each.pilot else each
        for each in experiments
    ]
    drafting = _drafting(session, saved, experiments)
    experiments, paper = _in_order(experiments, Choices(saved.paper))
    usual = "Paper" if experiments[1:] else "Analyse" if saved.data else "Design"
    return Document(
        tuple(experiments), paper, drafting, Choices(_entry(forms, "described", {})),
        min(max(_entry(forms, "current", 0), 0), len(experiments) - 1), _entry(forms, "tab", usual),
        _entry(forms, "way", "questions"),
    )  # fmt: skip


def _entry(forms: Mapping[str, Any], key: str, otherwise: Kind) -> Kind:
    return value if isinstance(value := forms.get(key), type(otherwise)) else otherwise


def _experiment(session: Session, saved: hasse.Project, stem: str) -> Experiment:
    forms, joined = saved.app, tuple(session.stored(*each) for each in saved.joined)
    table = Table(session.stored(*saved.data) if saved.data else None, Choices(saved.options), joined)
    pilot = Table(session.stored(*saved.pilot), Choices(_entry(forms, "pilot_options", {}))) if saved.pilot else None
    answers, drafted_with = (_entry(forms, key, dict[str, Any]()) for key in ("drafted", "drafted_with"))
    origin = None
    if "drafted_joined" in forms:
        keys = tuple(path for path in joined if path.name in _entry(forms, "drafted_joined", []))
        origin = Drafting(Table(table.data, Choices(drafted_with), keys), Choices(answers))
    elif table.data and (answers or drafted_with):  # Format 1 kept a draft's options in two parts.
        origin = Drafting(
            Table(table.data, Choices(with_options(drafted_with, saved.options)), joined), Choices(answers)
        )
    return Experiment(
        saved.design, file_name(_entry(forms, "design_name", f"{stem}.hasse")), _entry(forms, "saved", saved.design),
        table, _entry(forms, "example_data", False), pilot, Choices(saved.figure), Choices(saved.figures),
        tuple(saved.panels), Choices(_entry(forms, "power", saved.power)),
        Choices(_entry(forms, "plan", new_plan().plain())), Choices(_entry(forms, "view", {})), origin,
        _entry(forms, "from_questions", False),
    )  # fmt: skip


def _drafting(session: Session, saved: hasse.Project, experiments: list[Experiment]) -> Drafting:
    first, pending = experiments[0], [session.stored(*each) for each in saved.pending]
    earlier = first.drafting or (Drafting() if first.example_data else Drafting(first.table))
    try:
        entry = saved.app["drafting"]
        joined = tuple(
            pending[at] if isinstance(at, int) else experiments[at[0]].table.joined[at[1]] for at in entry["joined"]
        )
        data = next(iter(pending), None) if entry["of"] is None else experiments[entry["of"]].table.data
        return Drafting(Table(data, Choices(entry["options"]), joined), Choices(entry["answers"]))
    except (LookupError, TypeError, ValueError):  # The command or an earlier release wrote it.
        return earlier


def _in_order(experiments: list[Experiment], paper: Choices) -> tuple[list[Experiment], Choices]:
    """Put the experiments in the order that the paper gives them, so that the page lists them as the figure does."""
    order, numbers = _entry(paper, "order", list[int]()), range(1, len(experiments) + 1)
    if any(each.panels or not each.table.data for each in experiments) or any(x not in numbers for x in order):
        return experiments, paper
    return [experiments[int(number) - 1] for number in dict.fromkeys([*order, *numbers])], paper.without("order")
