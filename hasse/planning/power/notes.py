"""Notes on what a power calculation assumed, and on whom the planned test will be about."""

from collections.abc import Collection

from hasse.errors import Note, warning
from hasse.phrases import listing
from hasse.planning.power.target import Effect
from hasse.structure.scope import crossing_note, repeated_note
from hasse.structure.skeleton import Line, Skeleton

# A plan with fewer units of a kind than this says little about others of that kind.
_FEW_UNITS = 4


def plan_notes(
    skeleton: Skeleton, lines: list[Line], known: Collection[str], effect: Effect, solved: list[str]
) -> list[Note]:
    """Say what the power assumes and whom its conclusion is about. `known` are the terms whose variances were given."""
    terms, notes = skeleton.terms, []
    assumed = [name for name in terms.implied if name not in known and any(name in line.ems for line in lines)]
    if assumed and effect.f2 is None:
        message = (
            f"The variance of {listing(assumed)} was taken as zero, so the effect is the same in every unit. If it "
            f"is not, the power is lower and more subsamples help less; give --variance {assumed[0]}=V."
        )
        notes.append(warning("variance-assumed", message))
    for crossing in (c for c in terms.crossings if any(line.term.name in c.treatments for line in lines)):
        notes.append(crossing_note(terms, crossing))
        unit = terms.by_name[crossing.unit]
        if set(unit.heads) & set(solved) and (unit.levels or 0) < _FEW_UNITS:
            message = (
                f"This plan has only {unit.levels} of {unit.name}, which can say little about any other. Its power "
                f"depends heavily on the effect being the same in each; plan for more of {unit.name}."
            )
            notes.append(warning("few-units", message))
    if any(line.term.factors.intersection(terms.repeated) for line in lines):
        how = (
            "This is the power of the corrected test if they are in truth equally correlated; where units drift apart "
            "over time it is usually lower."
        )
        notes.append(repeated_note(terms, how))
    return notes
