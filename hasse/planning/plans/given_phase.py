"""A first phase that has been laid out already, as the start of a run sheet for the later ones."""

import numpy as np

from hasse.data.dataset import Dataset
from hasse.data.partition import rank_within
from hasse.errors import fault
from hasse.language.spec import FactorSet, Spec
from hasse.planning.plans.dealer import Dealer

# The key, among a dealer's factors, of each row's place in the table that was given.
ROW = "\nrow"


def phase_spec(spec: Spec, units: FactorSet) -> Spec:
    """Return one phase's units, with the treatments that are applied in it."""
    applied = {name for name in spec.treatments if units.issuperset(spec.factors[name].carrier)}
    return spec.restricted_to(units | applied)


def as_dealt(data: Dataset, rng: np.random.Generator) -> Dealer:
    spec, dealer = data.spec, Dealer(data.spec, rng)
    if data.n != dealer.n:
        cause = f"the first phase has {dealer.n:,} units in the design, but {data.table.file} lists {data.n:,}"
        raise fault(cause, "list every unit, even those that were lost; their later rows can stay blank")
    index = {}
    for name in spec.top_down:
        # A unit is numbered within its larger units, whatever treatments it is counted by.
        kind = spec.units if name in spec.units else spec.treatments
        part, parents = data.parts[name], data.partition(tuple(sorted(spec.lineage[name] & kind - {name})))
        index[name] = rank_within(part.parent(parents))[part.codes]
    order = np.lexsort([index[name] for name in reversed(dealer.index)])
    dealer.index = {name: levels[order] for name, levels in index.items()} | {ROW: order}
    return dealer
