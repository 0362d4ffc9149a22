"""Whether the log-normal model of `censored` follows the survival curves."""

from typing import TYPE_CHECKING

import numpy as np

from hasse.errors import Note, warning
from hasse.families.censored import TimeToEvent
from hasse.families.response import Response
from hasse.families.survival import Survival
from hasse.fitting.analysis import Analysis
from hasse.inference.courses import fixed_treatments
from hasse.inference.margins import margin
from hasse.phrases import as_name
from hasse.remedies import remove, together, write

if TYPE_CHECKING:
    from hasse.inference.figures.survival import SurvivalCurve

# A miss counts if it is above the first share, and above the second over the root of the group's size.
_FAR, _BY_CHANCE = 0.1, 0.8
# The model expects this many events after the last that was seen; with none, a chance of 1 in 20.
_UNSEEN = 3.0


def _misfit(curve: "SurvivalCurve", n: int) -> str:
    fitted, end, left = np.interp(curve.times, curve.grid, curve.fitted), curve.times[-1], curve.left[-1]
    before = np.append(1.0, curve.left[:-1])
    if left == 1:
        return ""
    if left > 0.5 and left - fitted[-1] > _FAR:
        return f"{left:.0%} had not had the event by {end:g}, where the model has {fitted[-1]:.0%}"
    last = int(np.argmax(curve.left == left))
    if n * left * (1 - fitted[-1] / max(fitted[last], fitted[-1], _FAR)) > _UNSEEN and fitted[last] > _FAR:
        return f"there was no event after {curve.times[last]:g}, but the model's curve goes on falling"
    worst = int(np.argmax(misses := np.maximum(curve.left - fitted, fitted - before)))
    if misses[worst] > max(_FAR, _BY_CHANCE / n**0.5):
        seen = np.clip(fitted[worst], curve.left[worst], before[worst])
        return f"{seen:.0%} had not had the event at {curve.times[worst]:g}, where the model has {fitted[worst]:.0%}"
    return ""


def shape_notes(analysis: Analysis) -> list[Note]:
    result, response = analysis.result, analysis.response
    if not (isinstance(response.family, TimeToEvent) and result.has_estimates):
        return []
    from hasse.inference.figures.survival import survival_curves

    cells = margin(result.estimates.fixed, fixed_treatments(analysis))
    cell = cells.cell_of(result.layout)
    for i, curve in survival_curves(analysis, cells).items():
        if misfit := _misfit(curve, int(np.sum(cell == i))):
            where = "".join(f" {name} {label}," for name, label in cells.labels[i].items())
            other = Response(response.column).within(Survival(response.family.happened), response.event)
            status = other.family.written("", as_name(response.event or "")).removeprefix("survival(")[:-1]
            steps = [write(f"response {other.written(as_name)}", instead_of=response.name)]
            steps.append(remove(f"censored {as_name(response.column)}{status}"))
            message = (
                f"The shape that `censored` assumes does not fit these times: {f'with{where} ' if where else ''}"
                f"{misfit}. So its medians may mislead. For Kaplan-Meier medians and a log-rank test, "
            )
            return [warning("survival-shape", message + together(steps) + ".")]
    return []
