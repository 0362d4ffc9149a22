"""Whether a serial correlation may be advised. Sites, regions and drugs have no order, however they are listed."""

from hasse.data.layout import Layout
from hasse.data.matching.amounts import is_on_a_scale
from hasse.structure.structure_notes import simpler


def has_order(layout: Layout, over: tuple[str, ...]) -> bool:
    """Tell whether these are columns of positions, a field's rows and columns, or fixed factors with amounts."""
    spec, data = layout.spec, layout.data
    if (
        spec.correlation
        and spec.correlation.over == over
        and any(s.by_distance for s in layout.terms.structures.values())
    ):
        return True  # The design says so.
    factors = [spec.factors[name] for name in over if name in spec.factors]
    if not all(each.name in data.labels and is_on_a_scale(data, each.name) for each in factors):
        return False
    # The numbers of random units only tell them apart, unless two crossed units lay out a field.
    field = len(over) == 2 and all(each.is_unit and not spec.lineage[each.name] >= set(over) for each in factors)
    return field or not any(each.random for each in factors)


def simpler_for(layout: Layout) -> str:
    """Return a sentence on the next simpler covariance."""
    correlation = layout.spec.correlation
    return simpler(layout.terms, correlation is not None and has_order(layout, correlation.over))
