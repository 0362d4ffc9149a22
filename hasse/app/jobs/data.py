"""All that follows from the data."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import hasse
from hasse.app.jobs.parts import Cells, Part, data_name, picture_of, scratch, some_cells
from hasse.app.messages import Message, failure, from_notes
from hasse.app.project import Inputs, flags


def _read(inputs: Inputs, design: hasse.Design | None, messages: list[Message]) -> Cells | None:
    """With the lines that were left out, so that they can be seen."""
    reading = {name: value for name, value in inputs.reading.items() if name != "skip_lines"}
    skipped = Message("info", "Left out, as you chose.", lines=tuple(inputs.reading.get("skip_lines", ())))
    with suppress(hasse.HasseError):
        return some_cells(hasse.read_cells(data_name(inputs), design, **reading), [skipped, *messages])
    return None


def drafted(
    inputs: Inputs, answers: dict[str, str], earlier: dict[str, Any] | None = None
) -> tuple[Any, list[Message], Cells | None]:
    """`earlier` are reading options from a draft that was accepted."""
    inputs = replace(inputs, text="", answers=json.dumps((earlier or {}) | json.loads(inputs.answers)))
    draft = hasse.draft(data_name(inputs), answers, **inputs.reading)
    messages = [*(failure(draft.error, inputs) if draft.error else ()), *from_notes(draft.notes, inputs)]
    return replace(draft, error=None), messages, _read(inputs, None, messages)


@lru_cache(maxsize=1)
def _fits(inputs: Inputs) -> hasse.Fit:
    return hasse.parse(inputs.text).fit(data_name(inputs), **inputs.options)


@lru_cache(maxsize=4)
def _fit(inputs: Inputs, response: str | None) -> hasse.Fit:
    fits = _fits(inputs)
    return fits[response] if response and fits.responses[1:] else fits


def _chosen(inputs: Inputs, response: str | None) -> list[str]:
    return ["--response", response] if response and _fits(inputs).responses[1:] else []


def analysis(inputs: Inputs, response: str | None) -> Part:
    """Without a command if the data do not fit the design."""
    design = hasse.parse(inputs.text)
    try:
        fit = _fit(inputs, response)
    except hasse.HasseError as error:
        messages = failure(error, inputs)
        return Part("", messages=messages, cells=_read(inputs, design, messages))
    messages, command = from_notes(fit.notes, inputs), inputs.command("analyze", *_chosen(inputs, response))
    part = Part(command, fit.findings, fit.format("html", notes=False), messages, cells=_read(inputs, design, messages))
    if fit.lenth.size:
        part.pictures["effects"] = picture_of(fit.plot_effects(), "Effects far above the line are likely to be real.")
    with suppress(hasse.HasseError):  # Most responses are no summaries.
        part.pictures["curves"] = picture_of(fit.plot_curves())
    for slope in (name for name in dict.fromkeys(fit.slopes["term"]) if "^" not in name):
        groups = [name for name in design.treatments if name in fit.slopes]
        part.pictures[f"slopes {slope}"] = picture_of(fit.plot_time_course(slope, ":".join(groups) or None))
    return part


def _others(notes: list[hasse.Note], fit: hasse.Fit, inputs: Inputs) -> list[Message]:
    """Those that the analysis has not shown already."""
    return from_notes((note for note in notes if note not in fit.notes), inputs)


def comparison(inputs: Inputs, response: str | None, term: str, by: str | None, options: dict[str, Any]) -> Part:
    fit = _fit(inputs, response)
    shown = fit.show_compare(term, by, **options)
    pictures = {"means": picture_of(fit.show_means(term, by).plot())} if by else {}
    pictures["compare"] = picture_of(shown.plot())
    more = flags({"by": by} if by else {}) + _chosen(inputs, response)
    commands = [inputs.command("compare", term, *flags(options), *more, "--plot", "compare.svg")]
    if by:
        commands.append(inputs.command("means", term, *more, "--plot", "means.svg"))
    messages = _others(shown.notes, fit, inputs)
    return Part("\n".join(commands), [], shown.format("html", notes=False), messages, pictures)


def levels(inputs: Inputs, response: str | None, term: str) -> tuple[list[str], str]:
    """Also any factor at whose levels they are best compared: a time, or one that they interact with."""
    fit, design = _fit(inputs, response), hasse.parse(inputs.text)
    pairs = [(row.term.split(":"), row.p) for row in fit.anova.itertuples() if row.term.count(":") == 1]
    checked = json.loads(design.check().format("json"))
    times = [*checked["repeated"], *checked["correlated"]]
    others = {
        name: p for pair, p in pairs if term in pair for name in pair if name != term and name in design.treatments
    }
    by = next((name for name, p in others.items() if name in times or p < 0.05), "")
    return list(map(str, fit.means(term)[term])), by


def checks(inputs: Inputs, response: str | None) -> Part:
    fit = _fit(inputs, response)
    shown, pictures = fit.show_diagnose(), {}
    with suppress(hasse.HasseError):  # Some fits have no residuals.
        pictures["checks"] = picture_of(shown.plot())
    messages = _others(shown.notes, fit, inputs)
    command = inputs.command("diagnose", *_chosen(inputs, response), "--plot", "checks.svg")
    return Part(command, [], shown.format("html", notes=False), messages, pictures)


def report(inputs: Inputs, with_data: bool) -> bytes:
    with scratch("report.html") as path:
        hasse.parse(inputs.text).report(path, **({"data": data_name(inputs), **inputs.options} if with_data else {}))
        return path.read_bytes()
