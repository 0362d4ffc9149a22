"""Power, and the run sheet."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple, cast

import hasse
from hasse.api.for_app import blank_units, blind_codes, design_facts, lines_from_data, without_layout, without_seed
from hasse.app.choices import Choices
from hasse.app.commands import flags
from hasse.app.inputs import Inputs
from hasse.app.jobs.parts import Part, data_name, picture_of, scratch, some_cells
from hasse.app.messages import Message, from_notes, words_for
from hasse.phrases import listing, plural, power_phrase, units_counted
from hasse.tasks.options import PowerOptions

_progress: Callable[[int, int], None] | bool = False


def reports_to(progress: Callable[[int, int], None]) -> None:
    global _progress
    _progress = progress


def power(inputs: Inputs, term: str, unit: str, given: PowerOptions, pilot: bool) -> Part:
    """Find the count of a unit that reaches the power, and draw its curve unless that must be simulated."""
    design, options = hasse.parse(inputs.text), _with_pilot(inputs, given, pilot)
    sentences, goal = [], f"{100 * options.get('power', 0.8):g}%"
    # Taking a run sheet writes its seed, which must not start a long simulation again.
    answer = partial(_answer, replace(inputs, text=without_seed(inputs.text)), term, Choices(given), pilot)
    solved = answer(unit)
    blank = unit in blank_units(design)
    with suppress(hasse.HasseError):  # The counts as designed may leave no test.
        if not blank and (planned := answer(None))["size"]:
            sentences.append(
                f"As designed, with {planned['size']}, the chance of detecting this is {_percent(planned)}."
            )
    if solved["count"]:
        parents, count = " and ".join(design.units[unit]), units_counted(solved["count"], unit)
        needed = f"{count} for each {parents}" if parents else count
        says_more = parents or solved.attrs["totals"] != {unit: solved["count"]}
        in_all = f" That makes {solved['size']}." if solved["size"] and says_more else ""
        sentences.append(f"To reach {goal} you need {needed}, which gives {_percent(solved)}.{in_all}")
        if (cautious := solved.get("counts_upper")) and cautious[unit] > solved["count"]:
            safer = units_counted(cautious[unit], unit) + f" for each {parents}" * bool(parents)
            sentences.append(f"In case your data understate the variation, {safer} would be safer.")
    else:
        sentences.append(f"No number of {plural(unit)} reaches {goal}.")
    sds = [f"{x**0.5:.3g} for {name}" for name, x in solved["variances"].items() if isinstance(x, float)]
    if "pilot" in options and sds:
        sentences.append(f"The pilot gives SDs of {words_for(inputs).text(listing(sds))}. To try others, untick it.")
    messages = from_notes(solved.attrs["notes"], inputs)
    if solved["method"] == "exact":
        return replace(power_curve(inputs, term, unit, given, pilot), sentences=sentences, messages=messages)
    return Part(
        inputs.command("power", term, "--solve", unit, *flags(options), data=False), sentences, messages=messages
    )


@lru_cache(maxsize=2)
def _answer(inputs: Inputs, term: str, given: Choices, pilot: bool, unit: str | None) -> Any:
    options = _with_pilot(inputs, cast(PowerOptions, given.plain()), pilot)
    return hasse.parse(inputs.text).power(term, **_solving(options, unit))


def power_of_layout(inputs: Inputs, term: str, given: PowerOptions, pilot: bool) -> Part:
    """Find the power with the units and covariates of the data, where it depends on their values."""
    own = replace(inputs, earlier=None)  # One set of reading options serves both tables.
    options: PowerOptions = {**_with_pilot(own, given, pilot), "layout": data_name(inputs), **inputs.reading}
    answer = hasse.parse(inputs.text).power(term, **_solving(options, None))
    sentence = f"With the rows of your table, the chance of detecting this is {_percent(answer)}."
    command = inputs.command("power", term, *flags(options), data=False)
    return Part(command, [sentence], messages=from_notes(answer.attrs["notes"], inputs))


def power_curve(inputs: Inputs, term: str, unit: str, given: PowerOptions, pilot: bool) -> Part:
    options = _with_pilot(inputs, given, pilot)
    figure = hasse.parse(inputs.text).plot_power(term, **_solving(options, unit))
    command = inputs.command("power", term, "--solve", unit, *flags(options), "--plot", "power.svg", data=False)
    return Part(command, pictures={"power": picture_of(figure)})


def _with_pilot(inputs: Inputs, given: PowerOptions, pilot: bool) -> PowerOptions:
    source = inputs.earlier or inputs
    return {**given, "pilot": data_name(source), **source.reading} if pilot and source.data else given


class Pilot(NamedTuple):
    file: bytes
    lines: list[str]  # with the labels and counts that the design leaves to its data


def pilot(inputs: Inputs) -> Pilot:
    """Write the data as the design reads them, so that a design with none of its layout can take them as a pilot."""
    design, data = hasse.parse(inputs.text), data_name(inputs)
    with scratch("pilot.xlsx") as path:
        hasse.write_sheet(design.tidy(data, **inputs.reading), path)
        return Pilot(path.read_bytes(), lines_from_data(design, data, inputs.reading))


def _solving(options: PowerOptions, unit: str | None) -> PowerOptions:
    """Add the options that report progress, and that solve for the count of any unit."""
    return {**options, "solve": unit, "progress": _progress}


def _percent(answer: Any) -> str:
    if answer["power"] > 0.99:
        return "over 99%"
    return power_phrase(answer["power"], answer["se"])


class _Sheets(NamedTuple):
    sheet: Any  # a frame
    key: Any = None  # the frame that decodes a blind sheet


@lru_cache(maxsize=2)
def _sheets(text: str, seed: int, blind: bool) -> _Sheets:
    design = hasse.parse(text)
    if blind:
        return _Sheets(*design.blind(seed=seed, progress=_progress))
    return _Sheets(design.randomize(seed=seed, progress=_progress, codes=True))


def run_sheet(inputs: Inputs, seed: int, blind: bool) -> Part:
    """Make the run sheet and its map. A blind sheet has no map, which would show the treatments."""
    sheet, pictures = _sheets(inputs.text, seed, blind).sheet, {}
    messages = from_notes(sheet.attrs["notes"], inputs)
    words = ["--seed", str(seed), *(["--blind", "key.xlsx"] if blind else ["--codes"]), "-o", "sheet.xlsx"]
    try:
        if not blind:
            design = hasse.parse(without_layout(inputs.text))
            pictures["map"] = picture_of(design.plot_plan(sheet.iloc[:, 1:], case="keep"))
            words += ["--plot", "map.svg"]
    except hasse.HasseError as error:
        messages.append(Message("info", f"There is no map: {error.problems[0].cause}."))
    cells = some_cells(sheet.set_axis(range(2, len(sheet) + 2)), [])
    command = inputs.command("randomize", *words, data=False)
    return Part(command, messages=messages, pictures=pictures, cells=cells, allocation=_allocation(inputs.text, seed))


def _allocation(text: str, seed: int) -> str:
    """Mark which unit gets what. Blinding, names of columns and empty columns change nothing."""
    labels = _sheets(text, seed, False).sheet.iloc[:, 1:].dropna(axis="columns", how="all")
    return hashlib.sha256(labels.to_csv(header=False, index=False).encode()).hexdigest()[:16]


def sheet_file(inputs: Inputs, seed: int, blind: bool, name: str, key: bool) -> bytes:
    """Write the run sheet, or its key, in the format that the name ends in."""
    sheets = _sheets(inputs.text, seed, blind)
    with scratch(name) as path:
        hasse.write_sheet(sheets.key if key else sheets.sheet, path)
        return path.read_bytes()


class BlindSheet(NamedTuple):
    """A blind sheet that lacks its key."""

    key: bytes = b""  # as CSV, if the design can make it again
    seed: int | None = None


def blind_sheet(inputs: Inputs, seed: object) -> BlindSheet | None:
    """Tell whether the data await a key. Make it again only if the design and a seed give their mark and every code."""
    try:
        design = hasse.parse(inputs.text) if inputs.text.strip() else None
        if (blind := blind_codes(design, data_name(inputs), inputs.reading)) is None:
            return None
    except hasse.HasseError:  # The analysis says what is wrong.
        return None
    seeds = [design_facts(design.check()).seed, seed] if design else []
    for each in dict.fromkeys(int(each) for each in seeds if isinstance(each, int | float)):
        with suppress(hasse.HasseError):  # The design may lack a count.
            key = _sheets(inputs.text, each, True).key
            if blind.marks == set(key.iloc[:, -1]) and blind.codes and blind.codes <= set(key.iloc[:, 0]):
                return BlindSheet(sheet_file(inputs, each, True, "key.csv", True), each)
    return BlindSheet()
