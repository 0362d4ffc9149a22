"""Answering a question about power: as designed, or solved for a count, an effect or a cost."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from hasse.data.dataset import Dataset
from hasse.data.layout import Layout
from hasse.errors import HasseError, Note, fault, info
from hasse.fitting.anatomy.actual_skeleton import survey
from hasse.language.lines import count_line
from hasse.language.spec import Spec
from hasse.phrases import listing, units_counted
from hasse.planning.plans.randomize import require_counts
from hasse.planning.plans.sheet import seeded
from hasse.planning.power.count_search import CountSearch
from hasse.planning.power.exact import (
    Power,
    quasi_power,
    target_lines,
)
from hasse.planning.power.notes import plan_notes, variance_notes
from hasse.planning.power.rows import Answer, RuleOfThumb, Solved
from hasse.planning.power.solving import solve_by_simulation, solve_counts, solve_effect
from hasse.planning.power.study import Simulation, Study, by_simulation, check_effect
from hasse.remedies import together, write
from hasse.structure.counts import combinations
from hasse.structure.remarks import no_replication
from hasse.structure.skeleton import Line, Skeleton, planned_skeleton

# The one-sided confidence level of the variances behind a cautious count.
CAUTIOUS = 0.8


def power(study: Study, simulation: Simulation) -> tuple[Answer, list[Note], Study]:
    """Return the answer, its notes, and the study with what was solved for filled in."""
    _check_question(study, simulation)
    solved: Solved = {}
    notes: list[Note] = []
    if study.units:
        study, solved, notes = _solve_for_units(study, simulation)
    data = simulation.layout
    if data:
        data = replace(data, spec=_with_observed_counts(data))
        study, skeleton = replace(study, spec=data.spec), survey(Layout(data), study.restricted)
    else:
        skeleton = planned_skeleton(study.spec, study.restricted)
    balanced = (not data or (not skeleton.anatomy and _equally_replicated(data))) and skeleton.balanced
    lines = target_lines(skeleton, study.target)
    check_effect(study, lines[0].term.random)
    _require_replication(study, skeleton, lines)
    if study.solve == "effect" and not study.units:
        study, solved = solve_effect(study, skeleton, balanced)
    test, method_notes = _power_of_test(study, skeleton, balanced, simulation, data)
    notes += [*method_notes, *_design_notes(study, skeleton, lines, has_layout=bool(data))]
    answer: Answer = {
        "term": study.target.name,
        "df": test.df,
        "den_df": test.den_df,
        "ncp": test.ncp,
        "power": test.power,
        "alpha": study.alpha,
        "method": "exact" if test.se is None else "simulation",
        "se": test.se,
        "width": test.width,
        "n": skeleton.terms.finest.levels,
        "variances": study.variances,
        "correlations": study.correlations,
        "dispersion": _dispersion(study),
        "epsilon": test.epsilon,
        "scale": None,
        **solved,
        **_rule_of_thumb(study, skeleton, test),
    }
    return answer, notes, study


def _check_question(study: Study, simulation: Simulation) -> None:
    """Refuse options that do not go together, or a design that lacks a count that is not sought."""
    seeded(simulation.seed)
    if simulation.runs is not None and simulation.runs < 1:
        raise fault(f"cannot simulate {simulation.runs} experiments", "give a number such as 1000")
    if study.needs_simulation and study.solve == "effect" and not study.units:
        raise fault("the smallest effect can be solved for only where power is exact", "try effects with --difference")
    if study.correlations and not study.needs_simulation:
        raise fault("the design has no correlation to give", "add a line such as `correlation ar1 over Time`")
    if (study.units or study.solve) and not study.width and study.goal <= study.alpha:
        cause = f"a power of {100 * study.goal:g}% is no goal: the test has that when there is no effect at all"
        raise fault(cause, "for 80%, give --power 0.8")
    if simulation.layout is None:
        require_counts(study.spec, frozenset(study.spec.factors) - set(study.units))
    elif study.units:
        raise fault("a layout fixes the counts, so they cannot be solved for", "leave out --layout or --solve")


def _solve_for_units(study: Study, simulation: Simulation) -> tuple[Study, Solved, list[Note]]:
    """Find the counts that reach the goal: exactly if some counts balance the design, and otherwise by simulation."""
    exact = (
        not study.needs_simulation and CountSearch(study.spec, study.units, study.reaches, study.restricted).balances
    )
    sized, solved, notes = solve_counts(study) if exact else solve_by_simulation(study, simulation)
    return sized, solved, [*notes, *_count_notes(study.spec, solved.get("counts") or {})]


def _require_replication(study: Study, skeleton: Skeleton, lines: list[Line]) -> None:
    if (lacking := [name for line in lines for name in line.lacking]) and skeleton.balanced:
        cause = no_replication(skeleton.terms, [study.target.name], lacking[0]).message
        raise fault(cause, f"try --solve {lacking[0].split(':')[0]}")


def _power_of_test(
    study: Study, skeleton: Skeleton, balanced: bool, simulation: Simulation, data: Dataset | None
) -> tuple[Power, list[Note]]:
    """Work out the power exactly where the design allows and no simulation was asked for, and otherwise simulate it."""
    # With one factor, f2 already weights the levels by their replication.
    weighted = study.effect.f2 is not None and len(study.spec.treatments) == 1
    exact = balanced or (weighted and {note.code for note in skeleton.notes} == {"unequal-replication"})
    test = study.exact(skeleton) if exact and not (simulation.runs or study.needs_simulation) else None
    if test is None:
        return by_simulation(study, skeleton, simulation, data)
    if len(test.errors) <= 1 or test.power is None:
        return test, []
    form = study.quasi_f if study.target.weights is None else "difference"
    message = (
        "The denominator mixes mean squares, so the F distribution is an approximation. Simulating the test "
        f"itself 100,000 times gave a power of {quasi_power(test, study.alpha, simulation.seed, form):.3f}."
    )
    return test, [info("quasi-f", message)]


def _design_notes(study: Study, skeleton: Skeleton, lines: list[Line], has_layout: bool) -> list[Note]:
    """Say what the calculation assumed about the design, its variances and its covariates."""
    notes = [*variance_notes(study, skeleton.terms, lines), *plan_notes(skeleton, lines, study.units)]
    message = "Covariates and their df are left out. The variances must be adjusted for them, as a pilot's are."
    return [*notes, info("covariate", message)] if study.spec.covariates and not has_layout else notes


def _dispersion(study: Study) -> float | None:
    if not (study.generalized and study.generalized.linked and study.spec.has_dispersion(study.generalized)):
        return None
    return study.dispersion or study.generalized.linked.usual_dispersion


def with_cautious_counts(answer: Answer, study: Study, simulation: Simulation) -> list[Note]:
    """Add to the answer the counts for `study`, which has the upper limits of a pilot's variances (Browne 1995)."""
    try:
        counts = power(study, simulation)[0].get("counts")
    except HasseError:
        counts = None
    answer["counts_upper"] = counts
    message = "A pilot may understate the variances, and this plan would then fall short. "
    if counts:
        needed = listing(units_counted(count, unit) + _for_each(study.spec, unit) for unit, count in counts.items())
        message += f"At their {CAUTIOUS:.0%} upper limits it takes {needed}, which is enough about four times in five."
    else:
        message += f"At their {CAUTIOUS:.0%} upper limits no count reaches the goal."
    return [info("pilot", message)]


def _for_each(spec: Spec, unit: str) -> str:
    return f" for each {' and '.join(parents)}" if (parents := spec.factors[unit].parents) else ""


def count_lines(spec: Spec, counts: Mapping[str, int]) -> list[str]:
    """Return the lines that give the design these counts, where it has others."""
    return [count_line(spec.factors[name], n) for name, n in counts.items() if spec.factors[name].count != n]


def _count_notes(spec: Spec, counts: dict[str, int]) -> list[Note]:
    if not (lines := count_lines(spec, counts)):
        return []
    message = "A run sheet follows the design file, not this answer. To plan with it, " + together(map(write, lines))
    return [info("plan", message + ".")]


def _with_observed_counts(data: Dataset) -> Spec:
    open_ = [factor for factor in data.spec.factors.values() if factor.count is None]
    counts = {f.name: int(np.bincount(data.parts[f.name].parent(data.partition(f.parents))).max()) for f in open_}
    return data.spec.with_counts(counts)


def _equally_replicated(data: Dataset) -> bool:
    cells = Layout(data).of(data.spec.treatments)
    return cells.uniform and cells.count == combinations(data.spec, data.spec.treatments)


def _rule_of_thumb(study: Study, skeleton: Skeleton, test: Power) -> RuleOfThumb:
    """Give the rule of thumb for one factor with k levels: phi^2 = ncp / k is near 3 at 80% power and the 5% level."""
    treatments = [term for term in skeleton.terms.all if term.kind == "treatment"]
    if (
        len(treatments) != 1
        or not test.ncp
        or study.target.weights is not None
        or test.df != (treatments[0].levels or 0) - 1
    ):
        return {}
    k, line = test.df + 1, skeleton.by_name[treatments[0].name]
    units = skeleton.by_name[next(iter(line.denominator or {}))].term.levels or 0
    needed = (
        3
        * (
            (special.ndtri(1 - study.alpha / 2) + special.ndtri(study.goal))
            / (special.ndtri(0.975) + special.ndtri(0.8))
        )
        ** 2
    )
    return {"phi2": test.ncp / k, "phi2_needed": float(needed), "phi2_replicates": float(needed * units / test.ncp)}
