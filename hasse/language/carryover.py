"""The `carryover` statement."""

from dataclasses import replace

from hasse.errors import fault
from hasse.language.factors import Declarations
from hasse.language.spec import Carryover, Spec
from hasse.language.syntax import Statement
from hasse.phrases import as_name, as_term


def read_carryover(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    source, (first, second) = statement.source, statement.tree.children
    if (names := declared.known([first, second], source)) is None or not declared.sound:
        return spec
    factor, period, span = spec.factors[names[0]], names[-1], source.span(first)
    if factor.kind != "treatment" or factor.random or factor.parents:
        cause = f"only a fixed treatment that is not nested can carry over, and {factor.name} is not one"
        raise fault(cause, "name the treatment first, as in `carryover Drug over Period`", span)
    if any(line.factor == factor.name for line in spec.carryovers):
        raise fault(f"{factor.name} already has a carry-over", "keep one line", span)
    if not factor.carrier:
        return spec
    known = spec.closure(factor.carrier)
    series = frozenset(unit for unit in known & spec.units if period not in spec.closure([unit]))
    if period not in known or spec.factors[period].kind == "treatment" or factor.name in spec.closure(series):
        cause = f"{factor.name} is on {as_term(factor.carrier)}, so it does not change from one {period} to the next"
        fix = (
            f"in a crossover, write `randomize {as_name(factor.name)} on Subject:Period`, and name Period after `over`"
        )
        raise fault(cause, fix, source.span(second))
    if not series:
        cause = f"there is no unit that has one {period} after another"
        raise fault(cause, "declare the subjects as a unit, even if there is only one", source.span(second))
    line = Carryover(factor.name, period, spec.heads(spec.closure(series)), span)
    if line.name in (*spec.factors, *spec.covariates):
        raise fault(f"{line.name} is already the name of something else", "rename that", span)
    return replace(spec, carryovers=(*spec.carryovers, line))
