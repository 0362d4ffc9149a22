"""Each random term of a layout as a component of the covariance, with names for its parameters."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from hasse import limits
from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.data.matching.amounts import distances
from hasse.data.partition import Partition
from hasse.errors import Note, fault, info, warning
from hasse.fitting.structured.component import Component
from hasse.fitting.structured.effects import Effects
from hasse.fitting.structured.order import has_order
from hasse.fitting.structured.serial import Autoregressive, Axis, Serial
from hasse.phrases import as_term, listing
from hasse.structure.structure_notes import without_unstructured
from hasse.structure.terms import Structure, Term


@dataclass(frozen=True)
class Variance:
    name: str
    index: int
    family: str  # the term, or its slope: what a user names to give all its variances at once
    unit: float = 1.0  # what turns it to the units of the data; slopes are fitted on standardized covariates


@dataclass(frozen=True)
class Association:
    """A correlation: a parameter itself, or a covariance over the root of two variances."""

    name: str
    index: int
    family: str
    between: tuple[int, int] | None = None


@dataclass(frozen=True)
class Described:
    """A component, with the names of its parameters. Indices count from its first parameter."""

    component: Component
    variances: list[Variance]
    associations: list[Association]


def describe(layout: Layout, term: Term) -> Described:
    structure = layout.terms.structures.get(term.name, Structure())
    groups = layout.joined(structure.by)
    tags = [[f"{name} {layout.label(name, int(row))}" for name in structure.by] for row in groups.first]
    if structure.correlation is None:
        return _independent(layout, term, structure, groups, tags)
    _check_places(layout, term, structure)
    # Only the finest correlated term is named by the factor alone.
    finest = [name for name, each in layout.terms.structures.items() if each.correlation][-1]
    owner = [] if term.name == finest else [term.name]
    return COMPONENTS[structure.correlation.keyword](layout, term, structure, groups, tags, owner)


def serial(
    kind: type[Serial], layout: Layout, term: Term, structure: Structure, groups: Partition, tags: list[list[str]],
    owner: list[str],
) -> Described:  # fmt: skip
    """Describe a term with a serial correlation.

    `tags` name each group, and `owner` the term where the factor's name alone would not.
    """
    axes = tuple(Axis.of(name, layout.places(name)) for name in structure.over)
    return Described(
        kind(term.name, layout.of(structure.series), groups, axes),
        [Variance(_tagged(term.name, tag), i, term.name) for i, tag in enumerate(tags)],
        [Association(_tagged(axis.name, owner), groups.count + i, axis.name) for i, axis in enumerate(axes)],
    )


def check_structures(layout: Layout) -> None:
    """Raise the faults that a fit would, unless covariates or positions are yet to be filled in."""
    if not any(np.isnan(layout.pick(x)).any() for x in (layout.data.positions | layout.data.covariates).values()):
        for name in layout.terms.structures:
            describe(layout, layout.terms.by_name[name])


def order_notes(layout: Layout) -> list[Note]:
    """Return a note for each axis whose distances come from the order of labels that are not numbers."""
    notes, data = [], layout.data
    axes = (s.over for s in layout.terms.structures.values() if s.by_distance)
    for name in (name for name in next(axes, ()) if name in data.labels and distances(data, name) is None):
        message = (
            f"The labels of {name} are not amounts, so they were taken as equally spaced, in the order "
            f"{listing(data.labels[name].names, 12)}. For another order, list them in the design; for unequal gaps, "
            "use numbers."
        )
        notes.append(
            info("level-order", message) if layout.spec.factors[name].labels else warning("level-order", message)
        )
    return notes


def gap_notes(layout: Layout, correlations: dict[str, float]) -> list[Note]:
    """Return a note for each rho that is for a shorter distance than that between most neighbours.

    It then looks stronger than it is.
    """
    notes = []
    for name, least in layout.smallest_gaps().items():
        owner, structure = [each for each in layout.terms.structures.items() if name in each[1].over][-1]
        places = layout.places(name)
        lines = layout.located(structure.series, tuple(other for other in structure.over if other != name)).codes
        order = np.lexsort((places, lines))
        gaps = np.diff(places[order])[np.diff(lines[order]) == 0]
        if name in correlations and gaps.any() and not np.isclose(usual := np.median(gaps[gaps > 0]), least):
            serial = cast(Serial, describe(layout, layout.terms.by_name[owner]).component)
            near = serial.correlation(np.array([usual / least]), abs(correlations[name]), 0)[0]
            message = (
                f"The correlation over {name} is for its smallest gap, {least:.3g}. Most neighbours are about "
                f"{usual:.3g} apart, and their correlation is {near:.3g}."
            )
            notes.append(info("smallest-gap", message))
    return notes


def _tagged(name: str, tags: list[str]) -> str:
    return f"{name} ({', '.join(tags)})" if tags else name


def _independent(
    layout: Layout, term: Term, structure: Structure, groups: Partition, tags: list[list[str]]
) -> Described:
    units, slopes = layout.part(term), [x for x in structure.slopes if x in layout.covariates]
    for x in (x for x in slopes if units.holds_constant(layout.covariates[x])):
        cause = f"{x} does not vary within any {term.name}, so no {term.name} has a slope"
        span = next(slope.span for slope in layout.spec.slopes if slope.covariate == x)
        raise fault(cause, f"remove `{as_term([*term.heads, x])}`", span)
    effects = Effects(term.name, units, groups, np.column_stack([np.ones(layout.n), *map(layout.standardized, slopes)]))
    names = [term.name, *(f"{term.name}:{x}" for x in slopes)]
    per_unit = [1.0, *(1 / layout.covariates[x].var() for x in slopes)]
    variances, associations = [], []
    for index, tag in zip(effects.index.tolist(), tags, strict=True):
        variances += [Variance(_tagged(name, tag), index[a][a], name, per_unit[a]) for a, name in enumerate(names)]
        for a, b in itertools.combinations(range(len(names)), 2):
            name = _tagged(f"{names[a]} with {names[b]}", tag)
            family = f"{names[a]}:{slopes[b - 1]}"
            associations.append(Association(name, index[a][b], family, (index[a][a], index[b][b])))
    return Described(effects, variances, associations)


def _unstructured(
    layout: Layout, term: Term, structure: Structure, groups: Partition, tags: list[list[str]], owner: list[str]
) -> Described:
    series, levels = layout.of(structure.series), layout.located(frozenset(), structure.over)
    span = layout.spec.correlation_span
    instead = without_unstructured(layout.spec, structure.over, has_order(layout, structure.over))
    if levels.count > limits.UNSTRUCTURED_LEVELS:
        cause = (
            f"{':'.join(structure.over)} has {levels.count} levels, and an unstructured covariance may have "
            f"{limits.UNSTRUCTURED_LEVELS}"
        )
        raise fault(cause, instead, span)
    if not series.refines(groups):
        cause = f"{':'.join(structure.by)} changes within a series, so it cannot have a covariance for each level"
        raise fault(cause, "remove the `variance` line, or " + instead, span)
    effects = Effects(term.name, series, groups, np.eye(levels.count)[levels.codes])
    names = [
        " ".join(f"{name} {place_label(layout, name, int(row))}" for name in structure.over) for row in levels.first
    ]
    variances, associations = [], []
    for index, tag in zip(effects.index.tolist(), tags, strict=True):
        variances += [
            Variance(_tagged(term.name, [*tag, name]), index[a][a], term.name) for a, name in enumerate(names)
        ]
        for a, b in itertools.combinations(range(len(names)), 2):
            name = _tagged(f"{names[a]} with {names[b]}", [*owner, *tag])
            associations.append(Association(name, index[a][b], ":".join(structure.over), (index[a][a], index[b][b])))
    return Described(effects, variances, associations)


# By the keyword of each kind in `language/correlations.py`.
COMPONENTS: dict[str, Callable[..., Described]] = {
    "ar1": partial(serial, Autoregressive),
    "unstructured": _unstructured,
}


def place_label(layout: Layout, name: str, row: int) -> str:
    return layout.label(name, row) if name in layout.spec.factors else f"{layout.places(name)[row]:.12g}"


def _check_places(layout: Layout, term: Term, structure: Structure) -> None:
    spec, series = layout.spec, layout.of(structure.series)
    owner = spec.name_of(structure.series)
    for name in structure.over:
        if series.holds_constant(layout.places(name)):
            cause = f"{name} does not vary within {owner or 'the data'}, so nothing is correlated over it"
            raise fault(cause, "remove it, or name a larger unit after `within`", spec.correlation_span)
    places = layout.located(structure.series, structure.over)
    if places.count < layout.part(term).count:
        rows = np.flatnonzero(places.codes == np.argmax(places.sizes))
        where = listing(f"{name} {place_label(layout, name, int(rows[0]))}" for name in structure.over)
        of = f" of {layout.describe(spec.heads(structure.series), int(rows[0]))}" if owner else ""
        table, lines = layout.data.table, layout.table_rows[rows]
        cause = f"{len(rows)} rows{of} have {where} ({table.where(lines)}), so their errors would be identical"
        fix = (
            "if the places start again in each subject or site, end the `correlation` line with `within UNIT`; if "
            "these rows are subsamples, declare the unit that they share"
        )
        raise fault(cause, fix, table.span(int(lines[1]), lines))


def correlation_of(association: Association, theta: Floats) -> float | None:
    if association.between is None:
        return float(theta[association.index])
    product = theta[association.between[0]] * theta[association.between[1]]
    return float(np.clip(theta[association.index] / np.sqrt(product), -1, 1)) if product > 0 else None
