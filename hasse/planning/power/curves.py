"""Points for a plot of power."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hasse.errors import HasseError, fault
from hasse.planning.power.count_search import CountSearch
from hasse.planning.power.exact import target_lines
from hasse.planning.power.rows import CurvePoint
from hasse.planning.power.simulated_counts import even_step, power_with
from hasse.planning.power.study import Simulation, Study
from hasse.planning.power.target import Effect
from hasse.structure.skeleton import planned_skeleton

# Shares of the planned count at which to simulate. Each takes as long as the answer itself.
_SIMULATED = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)


def curves(study: Study, varied: str | None, simulation: Simulation) -> tuple[str, list[CurvePoint]]:
    """Return power against the count of a unit: the one solved for, or else the largest that the term is tested on."""
    skeleton = planned_skeleton(study.spec, study.restricted)
    line = target_lines(skeleton, study.target)[0]
    stratum = skeleton.by_name[line.stratum or ""].term
    candidates = [name for name in study.spec.top_down if name in stratum.factors & study.spec.units]
    unit = varied or candidates[0]
    search = CountSearch(study.spec, [unit], study.reaches, study.restricted)
    if search.balances and not study.needs_simulation:
        return unit, _exact(study, unit, search)
    if simulation.layout is not None:
        raise fault("a layout fixes the counts, so there is no curve over them", "leave out --layout or --plot")
    return unit, _simulated(study, unit, simulation)


def _exact(study: Study, unit: str, search: CountSearch) -> list[CurvePoint]:
    """Return exact curves for the stated effect, and for a smaller and a larger one."""
    step = search.steps[unit]
    top = max(2 * (study.spec.factors[unit].count or 1) // step, 8)
    rows: list[CurvePoint] = []
    for scale in (1.25, 1.0, 0.75) if study.effect != Effect() and not study.within else (1.0,):
        for count in step * np.unique(np.linspace(1, top, 40).round().astype(int)):
            planned = search.skeleton({unit: int(count)})
            with suppress(HasseError):  # A single block leaves no interaction for the variance that was given.
                if planned and (test := replace(study, effect=study.effect.scaled(scale)).exact(planned)):
                    point = CurvePoint(scale=scale, count=int(count), power=test.power, width=test.width, se=None)
                    rows.append(point)
    return rows


def _simulated(study: Study, unit: str, simulation: Simulation) -> list[CurvePoint]:
    step, planned = even_step(study.spec, unit), study.spec.factors[unit].count or 1
    counts = {planned} | {step * max(round(share * planned / step), 1) for share in _SIMULATED}
    rows: list[CurvePoint] = []
    for count in sorted(counts):
        with suppress(HasseError):  # So few may leave no test, or no plan.
            test = power_with(study, unit, count, simulation)
            rows.append({"scale": 1.0, "count": count, "power": test.power, "width": None, "se": test.se})
    return rows
