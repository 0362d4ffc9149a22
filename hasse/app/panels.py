"""Which response a choice belongs to, and which letters an experiment has in the paper."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hasse.api.for_app import letter
from hasse.api.for_results import Chosen, FigureMenu
from hasse.app.choices import Choices
from hasse.app.document import Document
from hasse.app.experiment import Experiment
from hasse.app.jobs import Outline
from hasse.files import file_name

OF_THE_QUANTITY = ("y_title", "y_limits")
_SAME_QUANTITY = {"log", "log2", "log10", "sqrt"}  # These are drawn in the response's own units.
TOGETHER = ":together"  # stands for all the responses in one figure; no name has a colon


class Shown(NamedTuple):
    """The response on show. All are None where the design has only one, and all but the key for several together."""

    name: str | None = None
    key: str | None = None  # its column, where no other has that, so that taking logs changes nothing else
    owner: str | None = None  # the key of its figure's choices; genes share theirs

    def file(self, name: str) -> str:
        return file_name(f"{name}-{self.owner}") if self.owner else name


def response_keys(outline: Outline) -> dict[str, str]:
    """Return the name of each response, by its key."""
    uses = Counter(kind["column"] for kind in outline.kinds.values())
    return {kind["column"] if uses[kind["column"]] == 1 else name: name for name, kind in outline.kinds.items()}


def response_menu(outline: Outline) -> dict[str, str]:
    """Return the title of each response, by its key."""
    return {key: outline.kinds[name]["title"] for key, name in response_keys(outline).items()}


def shown_response(outline: Outline | None, wanted: str | None) -> Shown:
    if outline is None or not outline.responses[1:]:
        return Shown()
    if wanted == TOGETHER:
        return Shown(key=TOGETHER)
    names = response_keys(outline)
    key = next((key for key, name in names.items() if wanted in (key, name)), next(iter(names)))
    return Shown(names[key], key, None if outline.of_genes else key)


def last_seen(experiment: Experiment, outline: Outline | None) -> dict[str, str]:
    """Return the response that the Analyse tab last showed, and any term that was chosen for its figure."""
    shown = shown_response(outline, experiment.view.get("response"))
    seen = {"response": shown.name, "term": experiment.choices(shown.owner).get("term")}
    return {what: name for what, name in seen.items() if name}


def with_figure(experiment: Experiment, outline: Outline | None, owner: str | None, choices: Chosen) -> Experiment:
    """Take the choices for one figure. Those for all the responses together leave each one's own figure as it was."""
    changed = experiment.with_choices(owner, choices)
    if owner is None and outline and outline.responses[1:] and not outline.of_genes:
        for key in response_keys(outline):
            changed = changed.with_choices(key, experiment.choices(key))
    return changed


def with_true_axes(experiment: Experiment, outline: Outline) -> tuple[Experiment, bool]:
    """Clear the vertical title and limits of a figure whose response has become another quantity, such as an area.

    Also tell whether any were cleared.
    """
    keys = response_keys(outline)
    now = {key: sorted(set(re.findall(r"\w+", name)) - _SAME_QUANTITY) for key, name in keys.items()}
    then, before = experiment.view.get("quantities", now), experiment
    changed = [key for key in now if then.get(key, now[key]) != now[key]]
    for key in (key for key in changed if key in experiment.figures):
        experiment = experiment.with_choices(key, experiment.choices(key).without(*OF_THE_QUANTITY))
    if changed or (len(then) == len(now) == 1 and then != now):
        experiment = experiment.with_choices(None, experiment.figure.without(*OF_THE_QUANTITY))
    return replace(experiment, view=experiment.view | {"quantities": now}), experiment != before


def for_control(experiment: Experiment, has_control: bool, menu: FigureMenu) -> Experiment:
    """Drop the choices that a change of the control would make fail, in every figure of the design."""

    def kept(choices: Chosen) -> Chosen:
        unfit = {"marks": ("letters",)} if has_control else {"adjust": menu.need_control}
        return {name: value for name, value in choices.items() if name != "pairs" and value not in unfit.get(name, ())}

    figures = Choices({key: kept(each) for key, each in experiment.figures.items()})
    return replace(experiment, figure=Choices(kept(experiment.figure)), figures=figures)


def download_name(document: Document, name: str) -> str:
    """Name a file for its experiment too, with its letter in the paper if there are several."""
    panel = letters(document)[document.current][:1] if document.experiments[1:] else []
    return file_name("-".join([*panel, Path(document.experiment.design_name).stem[:40], name]))


def letters(document: Document) -> list[list[str]]:
    """Return the letters of each experiment's panels. Those with no data come last, as they do for the commands."""
    experiments = document.experiments
    panels = [k for k, each in enumerate(experiments) for _ in each.panels or "a"]
    panels.sort(key=lambda k: experiments[k].table.data is None)
    first = [number - 1 for number in document.paper.get("order", ()) if number in range(1, len(panels) + 1)]
    panels = [panels[place] for place in dict.fromkeys([*first, *range(len(panels))])]
    return [[letter(place) for place, owner in enumerate(panels) if owner == k] for k in range(len(experiments))]
