"""The output of `power`."""

import math

from hasse.errors import Note
from hasse.language.spec import Spec
from hasse.phrases import listing, power_phrase
from hasse.planning.power.rows import Answer
from hasse.planning.power.study import Study
from hasse.render.document import Block, Grid, Heading, Output, Paragraph, degrees, with_notes


def count_label(spec: Spec, unit: str) -> str:
    parents = spec.factors[unit].parents
    return f"{unit} per {':'.join(parents)}" if parents else f"{unit} in all"


def _sentence(study: Study, answer: Answer) -> str:
    """Return a sentence for a grant or an ethics form, with the size, the effect, the variation and the power."""
    if answer["power"] is None or not answer["size"]:
        return ""
    effect = study.effect
    goal = f"detect the variance of {answer['term']}"
    if answer.get("within"):
        goal = "show equivalence"
    elif study.generalized and study.generalized.family.of_hazards:
        hazards = effect.means or (1, math.exp(-(effect.difference or 0)))
        end = (
            f"{study.surviving:.0%} of the first level alive at the end"
            if study.surviving
            else "all followed to the event"
        )
        rest = " (other levels midway)" * (not effect.means and answer["df"] > 1)
        goal = f"detect hazards in the ratio {' to '.join(f'{each:.3g}' for each in hazards)}{rest}, with {end}"
    elif effect.means:
        goal = f"detect means of {listing((f'{mean:.4g}' for mean in effect.means), 12)}"
    elif effect.difference is not None or effect.f2 is not None:
        goal = (
            f"detect a difference of {effect.difference:.4g}"
            if effect.f2 is None
            else f"detect an f2 of {effect.f2:.3g}"
        )
    sds = [
        f"{value**0.5:.3g} for {name}" for name, value in answer["variances"].items() if isinstance(value, int | float)
    ]
    of = " in log hazard" * bool(study.generalized and study.generalized.family.of_hazards)
    if study.generalized and study.generalized.linked:
        of = f" on the {study.generalized.linked.link} scale"
    given = f", with standard deviations{of} of {listing(sds)}" if sds else ""
    power = "99% or more" if answer["power"] > 0.99 else power_phrase(answer["power"], answer["se"])
    return f"{answer['size']} give a power of {power} to {goal}{given}."


def _table_rows(spec: Spec, answer: Answer) -> list[list[str]]:
    """Return the name and the value of each number in the answer."""
    rows = [[count_label(spec, unit), f"{count:,}"] for unit, count in (answer.get("counts") or {}).items()]
    for unit, count in (answer.get("counts_upper") or {}).items():
        rows.append([f"{count_label(spec, unit)}, at the pilot's upper limits", f"{count:,}"])
    titles = {
        "cost": "Cost",
        "difference": "Smallest difference",
        "ratio": "Smallest ratio",
        "f2": "Smallest f2",
        "variance": "Smallest variance",
    }
    for key in (key for key in titles if key in answer):
        rows.append([titles[key], format(answer.get(key), ",.6g" if key == "cost" else ".4g")])
    if "means" in answer:
        rows.append(["Smallest spread of means", f"{max(answer['means']) - min(answer['means']):.4g}"])
    rows += [["Observations", f"{answer['n']:,}"], ["df", f"{answer['df']}, {degrees(answer['den_df'])}"]]
    if answer["epsilon"] is not None:
        rows.append(["Expected epsilon", f"{answer['epsilon']:.2f}"])
    if answer["ncp"] is not None:
        rows.append(["Noncentrality", f"{answer['ncp']:.4g}"])
    if answer["power"] is not None:
        rows.append(["Power", f"{answer['power']:.3f}"])
    if answer["se"] is not None:
        rows.append(["Standard error of simulation", f"{answer['se']:.3f}"])
    if answer["width"] is not None:
        rows.append(
            [f"Width of a {100 * (1 - answer['alpha']):g}% interval for a difference", f"{answer['width']:.4g}"]
        )
    return rows


def power_output(study: Study, answer: Answer, notes: list[Note]) -> Output:
    title = f"Power of the test of {answer['term']} at the {100 * answer['alpha']:g}% level"
    if within := answer.get("within"):
        title = f"Power to show {answer['term']} equivalent within {within[0]:g} to {within[1]:g}"
    if answer["scale"]:
        title += f", for {answer['scale']}"
    sentence = _sentence(study, answer)
    blocks: list[Block] = [
        Heading(title),
        *([Paragraph(sentence)] if sentence else []),
        Grid(["As declared" if answer.get("ceiling") else "", "Value"], "lr", _table_rows(study.spec, answer)),
    ]
    # The rule counts replicates, which do not limit a test against an interaction with a larger unit.
    if "phi2" in answer and all(note.code != "unit-interaction" for note in notes):
        text = (
            f"Quick check: phi^2 (noncentrality over levels) is {answer['phi2']:.2f}. The rule of thumb asks for "
            f"{answer['phi2_needed']:.2g}, which is about {answer['phi2_replicates']:.1f} replicates of each level."
        )
        blocks.append(Paragraph(text))
    return Output(with_notes(blocks, notes), answer, [answer], notes)
