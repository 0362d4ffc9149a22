"""Noticing two phases that were written as one."""

from hasse.data.dataset import Dataset
from hasse.errors import Note, warning
from hasse.phrases import as_term
from hasse.remedies import write


def two_phase_notes(data: Dataset) -> list[Note]:
    """Warn of units that the design crosses, where in the data each of one kind has a single one of the other."""
    spec = data.spec
    finest = spec.heads(spec.closure(spec.units))
    for later in finest if finest[1:] and not spec.allocations else ():
        lineage, part = spec.closure([later]), data.parts[later]
        earlier = tuple(
            name for name in finest if name != later and lineage.isdisjoint(spec.lineage[name] & spec.units)
        )
        other = data.partition(earlier)
        if spec.closure(earlier) & spec.treatments and other.count > 1 and part.refines(other):
            # With as many of one as of the other, the treated units are the earlier.
            if part.count == other.count and lineage & spec.treatments:
                continue
            first, second = as_term(earlier), as_term([later])
            message = (
                f"The design crosses {first} with {second}, but each {second} has only one {first}. If the one went on "
                "to the other, as plots go to laboratory runs, "
            ) + write(f"randomize {first} on {second}", "add")
            message += (
                ". As it stands, the model has interactions of the two phases' units, and its tests may be wrong."
            )
            return [warning("two-phases", message, spec.factors[later].span)]
    return []
