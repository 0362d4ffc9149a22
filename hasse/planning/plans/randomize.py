"""A run sheet from the design file alone: each phase is dealt or built, and then takes in the phases before it."""

import numpy as np
import pandas as pd

from hasse.data.dataset import Dataset
from hasse.data.partition import Partition, join_all
from hasse.errors import Note, Problem, info, raise_any
from hasse.language.lines import count_line
from hasse.language.spec import FactorSet, Spec
from hasse.phrases import listing, plural
from hasse.planning.construction.interchange import Effort
from hasse.planning.plans.allocate import allocate
from hasse.planning.plans.build import build, needs_building
from hasse.planning.plans.dealer import Dealer
from hasse.planning.plans.given_phase import ROW, as_dealt, phase_spec
from hasse.planning.plans.permute import destinations, labels_of
from hasse.planning.plans.sheet import Sheet, as_dataset, seeded, sheet_frame
from hasse.planning.plans.surface import place_surface, require_settings
from hasse.structure.counts import check_counts, even_count


def require_counts(spec: Spec, names: FactorSet) -> None:
    problems = []
    for factor in (factor for name, factor in spec.factors.items() if name in names and factor.count is None):
        what = plural(factor.name) if factor.is_unit else f"levels of {factor.name}"
        each = f" for each {' and '.join(factor.parents)}" if factor.parents else ""
        fix = f"put it in that line, as in `{count_line(factor, even_count(spec, factor.name))}`"
        problems.append(Problem(f"planning needs the number of {what}{each}", fix, factor.span))
    raise_any(problems)
    check_counts(spec)


def randomize(spec: Spec, seed: int | None, effort: Effort | None = None, first: Dataset | None = None) -> Sheet:
    """Make a randomized run sheet. `first` is the layout of the first phase, if that is settled."""
    require_settings(spec)
    require_counts(spec, frozenset(spec.factors))
    seed, rng, notes = seeded(seed)
    effort, phases = effort or Effort(), [as_dealt(first, rng)] if first else []
    for units in spec.phases[len(phases) :] or [spec.units]:
        phases.append(_next_phase(spec, units, phases, rng, effort))
    if intrinsic_names := [factor.name for factor in spec.factors.values() if factor.kind == "intrinsic"]:
        message = f"{listing(intrinsic_names)} is not assigned: it says which kind of unit to use in each row."
        notes.append(info("intrinsic", message))
    if effort.asked and not any(dealer.systematic for dealer in phases):
        notes.append(
            info("plan", "The treatments fit the units, so there was no search, and --effort changes nothing.")
        )
    columns = {name: phases[-1].labels(spec, name) for name in spec.factors}
    if first:
        columns |= {name: labels_of(first, name)[phases[-1].index[ROW]] for name in first.spec.factors}
    frame = sheet_frame(spec, columns)
    notes += [note for dealer in phases for note in dealer.notes]
    notes += _replication_notes(spec, columns, any(dealer.efficiencies for dealer in phases))
    return Sheet(frame, seed, notes, [row for dealer in phases for row in dealer.efficiencies])


def _next_phase(
    spec: Spec, units: FactorSet, earlier: list[Dealer], rng: np.random.Generator, effort: Effort
) -> Dealer:
    """Put one phase's treatments on its units, allocate the units of earlier phases to them, and shuffle the plan."""
    dealer = _dealt(phase_spec(spec, units) if spec.phases else spec, rng, effort)
    for source in earlier:
        if any(x.earlier[0] in source.spec.units and x.later[0] in units for x in spec.allocations):
            allocate(spec, source, dealer, effort)
    if dealer.systematic:
        _shuffle(dealer)
    return dealer


def _replication_notes(spec: Spec, columns: dict[str, np.ndarray], built: bool) -> list[Note]:
    """Say how often each treatment occurs, where the counts of the design do not make that plain."""
    notes, coded = [], {name: pd.factorize(labels, sort=True) for name, labels in columns.items()}
    partitions = {name: Partition(codes, len(labels)) for name, (codes, labels) in coded.items()}
    for factor in (
        f for f in spec.factors.values() if f.kind == "treatment" and f.name in spec.by_level and not f.parents
    ):
        codes, labels = coded[factor.name]
        units = join_all([partitions[name] for name in spec.closure(factor.carrier)], len(codes))
        counts = dict(zip(labels.tolist(), np.bincount(codes[units.first]).tolist(), strict=True))
        alike: dict[int, list[object]] = {}
        for label in (label for label in factor.labels or counts if label in counts):
            alike.setdefault(counts[label], []).append(label)
        if len(alike) == 1:
            parts = [f"each level {_times(*alike)}"] if built and len(spec.treatments) == 1 else []
        else:
            parts = [f"{listing(alike[count], 6)} {_times(count)}" for count in sorted(alike, reverse=True)]
        if parts:
            notes.append(info("replication", f"In this plan {factor.name} has {'; '.join(parts)}."))
    return notes


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _dealt(spec: Spec, rng: np.random.Generator, effort: Effort) -> Dealer:
    dealer = Dealer(spec, rng)
    carriers: dict[tuple[str, ...], list[str]] = {}
    for name in (name for name in spec.top_down if name in spec.treatments):
        carriers.setdefault(dealer.effective(spec.factors[name].carrier), []).append(name)
    for carrier in sorted(carriers, key=lambda units: len(spec.closure(units) & spec.units)):
        if intrinsic := [name for name in carriers[carrier] if spec.factors[name].kind == "intrinsic"]:
            dealer.assign(intrinsic, carrier, shuffle=False)
        names = [name for name in carriers[carrier] if name not in intrinsic]
        if set(names) & set(spec.surface) and place_surface(dealer, names, carrier):
            continue
        if names and needs_building(dealer, names, carrier, effort):
            build(dealer, names, carrier, effort)
        elif names:
            dealer.assign(names, carrier, shuffle=True)
    return dealer


def _shuffle(dealer: Dealer) -> None:
    """Permute the units of a systematic plan, so that whatever was put on them moves with them."""
    spec = dealer.spec
    frame = sheet_frame(spec, {name: dealer.labels(spec, name) for name in spec.factors})
    order = np.argsort(destinations(as_dataset(spec, frame), dealer.rng)[0])
    for name in dealer.index:
        if name not in spec.factors or spec.factors[name].kind == "treatment":
            dealer.index[name] = dealer.index[name][order]
