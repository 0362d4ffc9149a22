"""Checking a table against a design: which rows are one unit, and do the counts agree?"""

from dataclasses import replace

import numpy as np

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.files.read import expected_columns
from hasse.data.files.short_rows import short_problem, short_rows
from hasse.data.files.table import Table
from hasse.data.matching.amounts import setting_notes, settings_of
from hasse.data.matching.columns import (
    blank_rows,
    column_fix,
    missing_columns,
    near_column,
    read_factors,
    required,
    response_columns,
)
from hasse.data.matching.derived import with_derived
from hasse.data.matching.labels import without_one_answer_on_case
from hasse.data.matching.numbers import read_numbers, transformed
from hasse.data.matching.possible_units import overlooked_note, overlooked_units
from hasse.data.matching.rows import expanded, without_fillers
from hasse.data.matching.sequences import with_previous
from hasse.data.matching.statuses import status_notes
from hasse.data.matching.summary_values import summary_notes
from hasse.data.matching.two_phases import two_phase_notes
from hasse.data.matching.unused_columns import error_notes, lost_column_notes
from hasse.data.partition import Partition
from hasse.data.series.delta_ct import with_genes
from hasse.data.tables.reading.wide import stacked
from hasse.errors import HasseError, Note, Span, fault, info, warning
from hasse.language.lines import count_line
from hasse.language.spec import Allocation, Factor, Spec
from hasse.phrases import as_name, as_string, as_term, counted, listing, units_counted
from hasse.remedies import write
from hasse.structure.counts import check_counts, planned_levels


def match(spec: Spec, source: Table, measured: bool = False) -> Dataset:
    """Check a table against its design, and return it as a dataset.

    If the table should be `measured` by now, any refusal also names the responses that it lacks.
    """
    check_counts(spec)
    try:
        table, across = stacked(source, spec)
        try:
            return _matched(spec, table, across)
        except HasseError as error:
            raise _with_missing_columns(error, spec, table, measured) from None
    except HasseError as error:
        # A shifted row upsets the counts, and the fault would be laid on a sound line.
        short = [short_problem(source, row) for row in short_rows(source, expected_columns(spec))[:3]]
        reported = {problem.span for problem in error.problems}
        raise HasseError(*(problem for problem in short if problem.span not in reported), *error.problems) from None


def _with_missing_columns(error: HasseError, spec: Spec, table: Table, measured: bool) -> HasseError:
    """Add every missing column to the error, so that the user does not meet them one run at a time."""
    columns = [*(spec.responses if measured else ()), *filter(None, [spec.frequency])]
    missing = missing_columns(spec, table, [*_covariate_spans(spec).items(), *response_columns(columns)])
    return HasseError(*dict.fromkeys([*error.problems, *missing]))


def _covariate_spans(spec: Spec) -> dict[str, Span | None]:
    spans = dict.fromkeys(spec.positions, spec.correlation_span)
    spans |= {x.column: x.span for x in spec.measured_covariates.values()}
    return {part: span for name, span in spans.items() for part in spec.read_for(name)} | spans


def covariate_columns(spec: Spec, table: Table) -> dict[str, Floats]:
    """Return the columns of the covariates, before any transformation, those of positions, and any they derive from."""
    spans = _covariate_spans(spec)
    return {name: read_numbers(table, required(spec, table, name, span)) for name, span in spans.items()}


def with_model_of(spec: Spec, data: Dataset) -> Dataset:
    """Return the data under a design with the same factors, and with the columns that its model needs."""
    columns = covariate_columns(spec, data.table)
    plain = {name: transformed(columns[x.column], x, data.table, spec) for name, x in spec.measured_covariates.items()}
    plain |= {name: settings_of(data, name) for name in spec.surface}
    covariates = {name: plain[x.base] for name, x in spec.covariates.items()}  # A layout makes powers and products.
    return replace(data, spec=spec, covariates=covariates, positions={name: columns[name] for name in spec.positions})


def _matched(spec: Spec, table: Table, across: tuple[str, ...]) -> Dataset:
    table = without_fillers(spec, table)
    try:
        labels, notes = read_factors(spec, table)
    except HasseError as error:
        raise HasseError(*without_one_answer_on_case(error.problems)) from None
    blank = blank_rows(table, labels, len(labels.keys() & set(across)))
    if len(blank):
        notes.append(info("empty-rows", f"Skipped {table.where(blank)}, which held no data."))
        table = table.without(blank)
        labels = {name: replace(each, codes=np.delete(each.codes, blank)) for name, each in labels.items()}
    notes += [] if spec.frequency else summary_notes(spec, table, labels, across)
    table, labels = expanded(spec, with_derived(spec, table), labels)
    notes += [*error_notes(spec, table), *lost_column_notes(spec, table), *status_notes(spec, table)]
    matcher = _Matcher(Dataset(spec, table, {}, labels, {}, wide=across))
    matcher.run()
    data = with_model_of(spec, matcher.data)
    overlooked = overlooked_units(data)
    notes = [
        *table.notes,
        *notes,
        *matcher.notes,
        *(overlooked_note(spec, x) for x in overlooked),
        *two_phase_notes(data),
    ]
    notes += setting_notes(data)
    return with_genes(with_previous(replace(data, notes=tuple(notes), overlooked=overlooked)))


class _Matcher:
    """The work of finding each factor's partition, from the top down."""

    def __init__(self, data: Dataset) -> None:
        self.data, self.spec, self.table = data, data.spec, data.table
        self.finest = self.spec.heads(self.spec.closure(self.spec.units))
        self.notes: list[Note] = []
        self.shortfalls: list[str] = []

    def run(self) -> None:
        for factor in map(self.spec.factors.__getitem__, self.spec.top_down):
            parents = self.data.partition(factor.parents)
            if factor.name in self.data.labels:
                labels = self.data.labels[factor.name]
                by_label = Partition.of(labels.codes, len(labels.names))
                part = parents.join(by_label)
                if factor.is_unit:
                    self._check_strays(factor, by_label, part)
                    part = self._split_if_restarting(factor, parents, part)
            else:
                part = self._without_column(factor, parents)
            self.data.parts[factor.name] = part
            self._check_count(factor, parents, part)
        for factor in self.spec.factors.values():
            if len(factor.carrier) > 1:
                self._check_constant(factor, self.data.partition(factor.carrier))
        for line in self.spec.allocations:
            self._check_one_source(line)
        self._check_one_row_each()
        planned = planned_levels(self.spec, self.spec.closure(self.spec.units))
        if planned and self.data.n < planned:
            self.shortfalls.insert(0, f"the data have {self.data.n:,} of the {planned:,} rows planned")
        if self.shortfalls:
            message = "; ".join(self.shortfalls[:4])
            self.notes.append(warning("missing-data", f"Fewer than declared: {message}."))

    def _without_column(self, unit: Factor, parents: Partition) -> Partition:
        if near := near_column(self.spec, self.table, unit.name, 0.85):
            message = f"{unit.name} has no column, and the column {near} is not used. If it holds {unit.name}, "
            message += write(f"column {as_name(unit.name)} = {as_string(near)}") + "."
            self.notes.append(warning("column-unused", message, unit.span))
        if self.finest == (unit.name,):
            return Partition.rows(self.data.n)
        if self._lies_in_a_row(unit):
            across = tuple(name for name in self.data.wide if name in self.spec.closure([unit.name]))
            return Partition.of(self.table.lines, int(self.table.lines.max()) + 1).join(self.data.partition(across))
        carried = [name for name in self.spec.carried_by(unit.name) if name not in self.spec.closure(unit.parents)]
        part = parents.join(self.data.partition(tuple(carried)))
        distinct = 1
        for name in carried:
            distinct *= self.spec.factors[name].count or self.data.parts[name].count
        basis = listing([*unit.parents, *carried])
        if not basis or (unit.count or 0) > distinct:
            cause = (
                f"{self.table.file} has no column for {unit.name}, so it is not known which rows share a {unit.name}"
            )
            if basis:
                per = f" per {':'.join(unit.parents)}" if unit.parents else ""
                cause += f": the design has {unit.count}{per}, and {basis} can tell only {distinct} apart"
            raise fault(cause, column_fix(self.spec, self.table, unit.name), unit.span)
        message = f"{unit.name} has no column, so each {'combination' if ' and ' in basis else 'level'} of {basis} "
        self.notes.append(info("unit-inferred", message + f"was taken as one {unit.name}."))
        return part

    def _lies_in_a_row(self, unit: Factor) -> bool:
        """Return whether this is the finest unit that stays the same as the other factors run across a wide row."""
        within = [self.spec.factors[name] for name in self.data.wide if name not in self.spec.closure([unit.name])]
        varying = {name for factor in within for name in factor.carrier or [factor.name]}
        constant = frozenset(u for u in self.spec.units if not varying & self.spec.lineage[u])
        return bool(within) and self.spec.heads(constant) == (unit.name,)

    def _split_if_restarting(self, unit: Factor, parents: Partition, part: Partition) -> Partition:
        carried = self.spec.carried_by(unit.name)
        varying = tuple(name for name in carried if not part.refines(self.data.parts[name]))
        if not varying:
            return part
        split = part.join(self.data.partition(varying))
        if unit.count and np.bincount(split.parent(parents)).max() <= unit.count:
            shared = np.bincount(split.parent(part)) > 1
            groups = parents.join(self.data.partition(varying))
            largest = np.zeros(parents.count, dtype=int)
            np.maximum.at(largest, groups.parent(parents), np.bincount(split.parent(groups)))
            # A slip in one row also adds a unit. True restarts reuse most labels, or all come from one list.
            one_list = np.array_equal(largest, np.bincount(part.parent(parents)))
            if shared.mean() > 0.5 or (one_list and split.count == unit.count * parents.count):
                message = (
                    f"The labels of {unit.name} restart within {listing(varying)}: {counted(part.count, 'label')} "
                    f"stand for {split.count:,} units, as the declared count shows."
                )
                self.notes.append(info("labels-restart", message))
                return split
        self._check_constant(self.spec.factors[varying[0]], part)
        return part

    def _check_constant(self, factor: Factor, units: Partition) -> None:
        values = self.data.parts[factor.name]
        if units.refines(values):
            return
        odd = int(np.argmax(units.parent(values)[units.codes] != values.codes))
        rows = np.flatnonzero(units.codes == units.codes[odd])
        groups = [rows[values.codes[rows] == level] for level in np.unique(values.codes[rows])]
        labels = self.data.labels[factor.name]
        seen = listing((f"{labels.of_row(group[0])} ({self.table.where(group, 4)})" for group in groups), 4)
        unit = as_term(factor.carrier)
        cause = (
            f"{self.data.describe(factor.carrier, odd)} has {factor.name} {seen}, but {factor.name} was "
            f"{factor.verb} on {unit}, so each has one"
        )
        fix = f"correct the data; if {factor.name} does vary within a {unit}, put it on a smaller unit"
        if len(factor.carrier) == 1:
            within = as_term([*self.spec.factors[factor.carrier[0]].parents, factor.name])
            fix += f"\nif the labels of {unit} restart within {factor.name}, "
            fix += write(f"unit {as_term(factor.carrier)} in {within}", "declare")
        raise fault(cause, fix, self.table.span_of(min(groups, key=len)))

    def _check_one_source(self, line: Allocation) -> None:
        earlier, later = self.data.partition(line.earlier), self.data.partition(line.later)
        if later.refines(earlier):
            return
        odd = int(np.argmax(later.parent(earlier)[later.codes] != earlier.codes))
        rows = np.array([later.first[later.codes[odd]], odd])
        cause = (
            f"{self.data.describe(line.later, odd)} has {listing(self.data.describe(line.earlier, r) for r in rows)} "
            f"({self.table.where(rows)}), but each {as_term(line.later)} takes one {as_term(line.earlier)}"
        )
        raise fault(cause, "correct the data, or name a smaller unit after `on`", self.table.span(odd, rows))

    def _check_strays(self, unit: Factor, by_label: Partition, part: Partition) -> None:
        """Warn of labels that run on except for a few, which suggest a slip in the parent's column."""
        if by_label.count < part.count <= 1.1 * by_label.count:
            code = np.argmax(np.bincount(part.parent(by_label)))
            rows = np.flatnonzero(by_label.codes == code)
            message = (
                f"The labels of {unit.name} run on, except that {self.data.labels[unit.name].of_row(rows[0])} occurs "
                f"in more than one {':'.join(unit.parents)} ({self.table.where(rows)}). These were taken as "
                "different units; check for a slip."
            )
            self.notes.append(warning("label-reused", message, self.table.span_of(rows)))

    def _check_count(self, factor: Factor, parents: Partition, part: Partition) -> None:
        if factor.count is None:
            return
        counts = parents.sizes if part.is_rows else np.bincount(part.parent(parents))
        worst = int(np.argmax(counts) if counts.max() > factor.count else np.argmin(counts))
        if counts[worst] == factor.count:
            return
        rows = np.flatnonzero(parents.codes == worst)
        owner = self.data.describe(factor.parents, rows[0]) if factor.parents else self.table.file
        if counts[worst] < factor.count:
            text = f"{owner} has {counts[worst]} of {factor.count} {factor.name}"
            if factor.labels and not factor.parents:
                absent = np.setdiff1d(np.arange(factor.count), self.data.labels[factor.name].codes)
                text += f", without {listing(factor.labels[i] for i in absent)}"
            others = int((counts < factor.count).sum()) - 1
            self.shortfalls.append(text + (f" ({others} more are short)" if others else ""))
            return
        firsts = rows[np.unique(part.codes[rows], return_index=True)[1]]
        # The rarest level, and the last among equals, is the likeliest slip.
        firsts = firsts[np.lexsort((-firsts, part.sizes[part.codes[firsts]]))]
        fix = f"correct the data, or the count on line {factor.span.line} of the design"
        # Without a column to name them, twice as many rows are more likely subsamples than further units.
        if (
            factor.is_unit
            and not factor.labels
            and (factor.name in self.data.labels or counts[worst] < 2 * factor.count)
        ):
            label = f"There are {units_counted(int(counts[worst]), factor.name)}"
            label += f" in {owner}" * bool(factor.parents)
            fix += ": " + write(count_line(factor, int(counts[worst])), label=label)
        if labels := self.data.labels.get(factor.name):
            surplus = (
                f"{counts[worst]} levels of {factor.name} ({listing([*map(labels.of_row, firsts[:9]), *firsts[9:]])})"
            )
        else:
            surplus = f"{counts[worst]} rows ({self.table.where(rows)}), each taken as one {factor.name}"
            fix += f"; if rows are subsamples, add a column for {factor.name} and a `unit` line for them"
        cause = f"{owner} has {surplus}, but the design declares {factor.count}"
        raise fault(cause, fix, self.table.span(int(firsts[0])))

    def _check_one_row_each(self) -> None:
        part = self.data.partition(self.finest)
        if part.is_rows:
            return
        rows = np.flatnonzero(part.codes == np.argmax(part.sizes))
        name = next(n for n in ("Sample", "Subsample", "Reading", "Piece") if n not in self.spec.factors)
        cause = (
            f"{self.data.describe(self.finest, rows[0])} has {len(rows)} rows ({self.table.where(rows)}), but "
            f"{':'.join(self.finest)} is the finest unit, so each should have one"
        )
        fix = "if these are subsamples, " + write(f"unit {name}: {len(rows)} per {as_term(self.finest)}", "add") + "; "
        raise fault(cause, fix + "if a row is repeated, remove it", self.table.span(int(rows[1]), rows))
