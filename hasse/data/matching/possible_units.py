"""Unused columns that may be the real experimental unit."""

import re

from hasse.data.dataset import Dataset, Overlooked
from hasse.data.matching.columns import spare_headers
from hasse.data.partition import Partition
from hasse.errors import Note, warning
from hasse.language.spec import Spec
from hasse.phrases import as_name
from hasse.remedies import reworded, together, write

# One group for each treatment looks just like a second name for the treatment, so only the header can tell.
_HOUSING = re.compile(r"(cage|tank|pen|pot|litter|dam|plate|dish|flask|tray|chamber|room)s?[\W_]*(no|id|number|nr)?\W*")


def overlooked_units(data: Dataset) -> tuple[Overlooked, ...]:
    spec, table, overlooked = data.spec, data.table, []
    treatments = [factor for factor in spec.factors.values() if factor.kind == "treatment"]
    for header in spare_headers(spec, table) if treatments and len(table.headers) <= 30 else ():
        codes, cells = table.coded(table.headers.index(header))
        housing = bool(_HOUSING.fullmatch(header.casefold()))
        if codes.min() < 0 or (2 * len(cells) > data.n and not housing):
            continue
        groups = Partition(codes, len(cells))
        for factor in treatments:
            units, levels = data.partition(factor.carrier), data.parts[factor.name]
            if housing:
                likely = groups.count < units.count
            else:
                likely = 2 * levels.count <= groups.count <= units.count / 2 and groups.sizes.min() > 1
                likely = likely and not data.partition(tuple(spec.treatments)).refines(groups)
            if likely and groups.refines(levels) and units.refines(groups) and not _declared(data, groups):
                overlooked.append(Overlooked(header, groups, factor.name))
    return tuple(overlooked)


def _declared(data: Dataset, groups: Partition) -> bool:
    parts = (data.parts[name] for name in data.spec.units)
    return any(part.count == groups.count and part.refines(groups) for part in parts)


def overlooked_note(spec: Spec, column: Overlooked) -> Note:
    header, treatment = column.header, column.treatment
    factor, advice = spec.factors[treatment], f"declare that unit and put {treatment} on it"
    unit, name = spec.factors[factor.carrier[0]], as_name(header)
    if not (factor.carrier[1:] or spec.units.intersection(unit.parents) or re.search("[:`]", header)):
        lines = (
            f"unit {name}",
            f"unit {as_name(unit.name)} in {name}",
            f"{factor.keyword} {as_name(treatment)} on {name}",
        )
        advice = reworded(advice, together(map(write, lines), f"{treatment} was applied to each whole {header}"))
    message = (
        f"The design does not use the column {header}, but each of its {column.groups.count} levels has one "
        f"{treatment}. If {treatment} was applied to a whole {header}, "
    )
    return warning("possible-unit", message + advice + "; otherwise the test counts subsamples as replicates.")
