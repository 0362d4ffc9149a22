"""The structure that a table suggests: nesting, crossing, hidden units, and what carries each treatment."""

import itertools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from hasse.data.partition import Partition, join_all
from hasse.data.tables.drafting.questions import Interview
from hasse.data.tables.drafting.roles import Roles
from hasse.data.tables.drafting.unit_names import name_of_occasions, name_of_pieces, name_of_set
from hasse.data.tables.drafting.unit_names import name_within as name_within
from hasse.data.tables.drafting.vocabulary import (
    BEARERS,
    BLOCKS,
    OBSERVED,
    PIECES,
    SUBJECTS,
    TRIALS,
    UNITS,
    WHOLE_PLOTS,
    is_time,
    named_like,
)
from hasse.errors import fault
from hasse.phrases import as_term, listing

_IMAGED = "coverslip|slide|section|slice|well|dish|mouse|rat|embryo"
_HOUSING = "cage|pen|tank|pot|chamber|incubator"
# Labels that restart occur with nearly every parent.
_FULL = 0.8


@dataclass(eq=False)
class DraftFactor:
    """A factor of the draft."""

    name: str
    part: Partition
    parents: list["DraftFactor"] = field(default_factory=list)
    header: str | None = None
    time: bool = False

    def lineage(self) -> list["DraftFactor"]:
        return [self, *(above for parent in self.parents for above in parent.lineage())]


def finest(factors: list[DraftFactor]) -> list[DraftFactor]:
    return [f for f in factors if not any(other is not f and f in other.lineage() for other in factors)]


def term_of(factors: list[DraftFactor]) -> str:
    return as_term(factor.name for factor in factors)


def require_separate(interview: Interview, what: str) -> None:
    text = f"Does each {what} come from a different animal, plot or dish?"
    if not interview.whether(["rows"], text, "yes", "no, several come from the same one", True):
        cause = "the data must say which values belong together, or the tests would count samples as replicates"
        raise fault(cause, "put each value in a row of its own, with a column that says which animal, plot or dish")


class Sketch:
    def __init__(
        self, roles: Roles, interview: Interview, nested: Sequence[str] = (), same: Collection[tuple[str, str]] = ()
    ) -> None:
        """Work out the units and their nesting, asking wherever the table leaves doubt.

        The labels of `nested` columns are known to restart in every other unit, as a plate's wells do. Each pair in
        `same` is a unit and a factor throughout which its labels are known to mean the same.
        """
        self.roles, self.n, self.interview, self._nested = roles, roles.rows, interview, nested
        self._same = same
        self.names = {header: self._name_for(header) for header in [*roles.parts, *roles.responses, *roles.covariates]}
        self.treatments = [DraftFactor(self.names[h], roles.parts[h], header=h) for h in roles.treatments]
        self._words = [*self.names, *(label for header in roles.treatments for label in roles.labels[header][:20])]
        for factor in sorted(self.treatments, key=lambda t: t.part.count):
            factor.time = _is_time(factor.header or "", roles)
            coarser = [t for t in self.treatments if t.part.count < factor.part.count]
            factor.parents = finest([t for t in coarser if factor.part.refines(t.part)])
        self.units: list[DraftFactor] = []
        self.repeated: list[DraftFactor] = []  # treatments with several rows for each level within a unit
        self._columns = _distinct(roles)
        for header in sorted(self._columns, key=self._place):
            self._add_column(header)
        # A column that only numbers the rows says nothing about any whole plots, so it waits until they are found.
        rows = self.units.pop() if self.units and self.units[-1].part.is_rows else None
        for term in sorted(roles.unit_terms, key=len):
            self._add_hidden(self.joined([f for f in (*self.units, *self.treatments) if f.header in term]))
        animals = bool(
            rows and named_like(rows.name, f"{BEARERS}|{SUBJECTS}") and not named_like(rows.name, "id|plant|pot")
        )
        while not (roles.unit_terms or animals) and self.units and self._find_whole_plots():
            pass
        self._add_rows(rows)

    def _depth(self, header: str) -> int:
        return sum(self.roles.parts[header].refines(self.roles.parts[other]) for other in self._columns)

    def _place(self, header: str) -> tuple[bool, float, int]:
        """Return a key that sorts parents first. Where labels restart, only names and the columns' order can tell."""
        part, kinds = self.roles.parts[header], {TRIALS: 0, "block|blk|batch|litter": 1, PIECES: 3}
        depth: float = self._depth(header)
        if self._is_repeat(header):
            return True, depth, 0
        if self._is_field_of_view(header):
            return part.is_rows, max(map(self._depth, self._columns)) + 0.75, 3
        # A name that says nothing is taken for a smaller piece if it stands after one, as a cell's branches do.
        before = self._columns[: self._columns.index(header)]
        smaller = not named_like(header, UNITS) and any(named_like(other, PIECES) for other in before)
        # Fish 1 to 10 come after their tanks, however deep those lie.
        if smaller or named_like(header, f"{PIECES}|{BEARERS}"):
            across = (self._depth(other) for other in self._columns if not self.roles.parts[other].refines(part))
            depth = max([depth, *(deeper + 0.5 for deeper in across if deeper > depth)])
        usual = 3 if smaller else 2
        return part.is_rows, depth, next((kind for words, kind in kinds.items() if named_like(header, words)), usual)

    def _is_repeat(self, header: str) -> bool:
        """Tell whether a column only counts the readings of what the others name, as Trial does in a gauge study."""
        if self.treatments or header != self._columns[-1] or not self._columns[1:]:
            return False
        cells = join_all([self.roles.parts[other] for other in self._columns], self.n)
        return cells.is_rows and named_like(header, "trial|rep|replicate|repeat|run|reading|measurement")

    def _is_field_of_view(self, header: str) -> bool:
        at = self._columns.index(header)
        imaged = any(named_like(other, _IMAGED) for other in self._columns[:at])
        return (
            imaged and named_like(header, "field") and not any(named_like(h, PIECES) for h in self._columns[at + 1 :])
        )

    def _name_for(self, header: str) -> str:
        return self.interview.name(re.sub(r"\W+", "_", header)) if re.search(r"[:`]|^\(mean\)$", header) else header

    def joined(self, factors: list[DraftFactor]) -> Partition:
        return join_all([factor.part for factor in factors], self.n)

    def _free(self) -> list[DraftFactor]:
        """Return treatments that vary within every unit so far."""
        cells = self.joined(self.units)
        return [t for t in self.treatments if not cells.refines(t.part)]

    def _add_column(self, header: str) -> None:
        unit = DraftFactor(self.names[header], self.roles.parts[header], header=header)
        unit.parents = finest([other for other in self.units if unit.part.refines(other.part)])
        crossed = [other for other in finest(self.units) if not unit.part.refines(other.part)]
        if header in self._nested:
            self._nest(unit, crossed)
        else:
            self._ask_about_units(unit, crossed)
            self._ask_about_treatments(unit)
        self.units.append(unit)

    def _nest(self, unit: DraftFactor, others: list[DraftFactor]) -> None:
        unit.parents, unit.part = finest(unit.parents + others), self.joined([unit, *others])

    def _carries(self, unit: DraftFactor, within: list[DraftFactor]) -> bool:
        """Tell whether, within these units, a unit's labels go with a treatment's, and so do not restart."""
        cells, above = self.joined([unit, *within]), self.joined(within)
        return any(cells.refines(t.part) and not above.refines(t.part) for t in self.treatments)

    def _ask(self, unit: DraftFactor, other: DraftFactor, likely: bool, sure: bool | None = None) -> None:
        """Ask whether a unit's labels start again in each level of another factor, and nest it if they do.

        Labels 1, 2, 3 under every parent look just like a crossing, so only the names give a hint.
        """
        if (unit.name, other.name) in self._same:
            return
        by_label, label = self.roles.parts[unit.header or ""], self.roles.labels[unit.header or ""][0]
        full = by_label.join(other.part).count > _FULL * by_label.count * other.part.count
        # Mice with three cells and with nine still all have a cell 1.
        from_one = len(np.unique(other.part.codes[by_label.codes == by_label.codes[0]])) == other.part.count
        likely = likely and (full or (from_one and other in self.units))
        one = label if label.casefold().startswith(unit.name.casefold()) else f"{unit.name} {label}"
        text = f"{one} occurs with more than one {other.name}. Is that one and the same {unit.name}?"
        no = f"no, the labels start again for each {other.name}"
        if not self.interview.whether(["same", unit.name, other.name], text, "yes, the same", no, not likely, sure):
            self._nest(unit, [other])

    def _ask_about_units(self, unit: DraftFactor, crossed: list[DraftFactor]) -> None:
        # Two columns that alone make a large table, one value to a cell, are more likely crossed.
        table = len(crossed) == 1 and not self.treatments and self.joined([unit, *crossed]).is_rows
        free = not (unit.parents or (table and unit.part.count > 3))
        if (repeat := self._is_repeat(unit.header or "")) or self._is_field_of_view(unit.header or ""):
            for other in crossed:
                self._ask(unit, other, free, repeat or None)
            return
        for other in crossed:
            above = [parent for parent in other.parents if parent in self.units]
            # Bands that each have one treatment throughout a block cross its strips.
            strip = bool(above) and self._carries(unit, above)
            for parent in (parent for parent in above if strip and not unit.part.refines(parent.part)):
                self._ask(unit, parent, free and _lies_within(unit.name, parent.name))
            self._ask(unit, other, free and _lies_within(unit.name, other.name) and not strip)
            # One that is said to be the same throughout the other's levels may still start again in their parents.
            if not strip and self.interview.has_answer(["same", unit.name, other.name]):
                for parent in (parent for parent in above if not unit.part.refines(parent.part)):
                    self._ask(unit, parent, free and _lies_within(unit.name, parent.name))

    def _ask_about_treatments(self, unit: DraftFactor) -> None:
        if self._carries(unit, unit.parents) or any(
            self.roles.parts[unit.header or ""].refines(p.part) for p in unit.parents
        ):
            return
        cells = self.joined([unit, *self.units])
        # Units are followed through time, not replaced at each time.
        varying = [t for t in finest(self.treatments) if not cells.refines(t.part) and not t.time]
        # So are they through any treatment that varies within one of their parts.
        parts = [self.roles.parts[h] for h in self._columns if h != unit.header]
        pieces = [p for p in parts if not p.is_rows and p.refines(self.roles.parts[unit.header or ""])]
        varying = [t for t in varying if all(piece.refines(t.part) for piece in pieces)]
        for other in varying:
            # A cage may hold both genotypes, but a mouse has one. Depths and regions lie within either.
            innate, housing = named_like(other.name, "sex|gender|genotype|strain"), named_like(unit.name, _HOUSING)
            likely = not housing if innate else not named_like(other.name, OBSERVED)
            # A block is one throughout. So is a replicate that was found to be one for the first treatment.
            whole = named_like(unit.name, f"block|blk|{TRIALS}") or (
                other is not varying[0] and not unit.parents and named_like(unit.name, BLOCKS)
            )
            self._ask(unit, other, likely and named_like(unit.name, f"{PIECES}|{BEARERS}"), whole or None)

    def _add_hidden(self, part: Partition, strip_of: DraftFactor | None = None) -> None:
        parents = finest([unit for unit in self.units if part.refines(unit.part)])
        usual = name_within([unit.name for unit in parents], self._words)[0]
        names: tuple[str, ...] = ("Plot", "WholePlot", "Subplot", "SplitPlot")
        if strip_of:
            names = ("Strip", "Band", "Lane") if usual == "Plot" else (name_of_set(strip_of.name),)
        elif usual != "Plot":
            names = {"Well": ("Culture", "Dish"), "Part": ("Session", "Occasion")}.get(usual, (usual, "Set"))
        self.units.append(DraftFactor(self.interview.name(*names), part, parents))

    def _find_whole_plots(self) -> bool:
        """Add a level of whole plots that has no column, and tell whether there was one.

        A block-by-treatment cell is taken as a unit unless the file shows that it was none.
        """
        free, cells, parents = self._free(), self.joined(self.units), finest(self.units)
        parts = {t: cells.join(t.part) for t in free if not t.time}
        parts = {t: part for t, part in parts.items() if not all(part.refines(other.part) for other in free)}
        guessed, where = self._likely_wholes(parts, free, cells), term_of(parents)
        chosen = [t for t in parts if self._on_whole_plots(t, where, [o for o in free if o is not t], t in guessed)]
        if len(chosen) > 1 and len(parts) < len(free):  # The same plots are followed through time.
            self._add_hidden(cells.join(self.joined(chosen)))
            return True
        strips = len(chosen) == len(free) > 1
        for treatment in chosen if strips else sorted(chosen, key=lambda t: t not in guessed)[:1]:
            self._add_hidden(parts[treatment], treatment if strips else None)
        return bool(chosen)

    def _likely_wholes(
        self, parts: dict[DraftFactor, Partition], free: list[DraftFactor], cells: Partition
    ) -> list[DraftFactor]:
        if named := [t for t in parts if named_like(t.name, WHOLE_PLOTS)]:
            return named[:1]
        if len(parts) < len(free):
            return list(parts)
        if len(free) == 2 == len(parts) and self._own_errors(list(parts.values())):
            return free
        noisy = [t for t, part in parts.items() if self._own_errors([part])]
        together = [t for t, part in parts.items() if _lie_together(part)] if _lie_together(cells) else []
        if ranked := [t for t in noisy if t in together] or noisy or together:
            return ranked[:1]
        # Rows in the order of the field show that no level was kept together. Otherwise only strips are safe: they give
        # each factor an error of its own.
        return [] if _lie_together(cells) else list(parts)

    def _on_whole_plots(self, treatment: DraftFactor, where: str, others: list[DraftFactor], guess: bool) -> bool:
        label, rest = self.roles.labels[treatment.header or ""][0], listing(other.name for other in others)
        text = (
            f"Did each {treatment.name}, such as {label}, go to one large plot, dish or animal in each {where}, which "
            f"then served for every {rest}?"
        )
        once, about = "once, to a whole that was then divided", ["plots", treatment.name, where]
        return self.interview.whether(about, text, once, "to each piece separately", guess)

    def _own_errors(self, parts: list[Partition]) -> bool:
        """Tell, by a rough F-test, whether each set of cells varies by more than the units and treatments explain."""
        y = next(iter(self.roles.responses.values()), np.zeros(self.n))
        if np.isnan(y).all():
            return False
        rest = np.where(np.isnan(y), np.nanmean(y), y)
        units, treatments = self.joined(self.units), self.joined(self.treatments)
        for known in (units, treatments) * 5:
            rest = rest - known.means(rest)[known.codes]
        shared = units.supremum(treatments).count
        ss = np.array([part.sizes @ part.means(rest) ** 2 for part in parts])
        df = np.array([part.count - units.count - part.supremum(treatments).count + shared for part in parts])
        error = rest @ rest - ss.sum()
        error_df = np.sum(~np.isnan(y)) - units.count - treatments.count + shared - df.sum()
        if df.min() < 1 or error_df < 1 or error <= 0:
            return False
        return bool(np.all(special.fdtrc(df, error_df, ss / df / (error / error_df)) < 0.05))

    def _add_rows(self, column: DraftFactor | None) -> None:
        parents, free = finest(self.units), self._free()
        if column:
            column.parents = finest([*parents, *(t for t in column.parents if t in self.treatments)])
        elif parents and self.joined(parents).is_rows:
            return
        unit = column or DraftFactor(
            self.interview.name(*self._names_of_rows(parents, free)), Partition.rows(self.n), parents
        )
        if not parents and not named_like(unit.name if column else "", f"{BEARERS}|{SUBJECTS}|{TRIALS}|block|plot"):
            require_separate(self.interview, column.name if column else "row")
        # A unit that carries a treatment is its replicate, and cannot be taken as fixed.
        if parents and free == self.treatments and not self.joined(parents + free).is_rows:
            self.repeated = finest(free)
        self.units.append(unit)

    def _names_of_rows(self, parents: list[DraftFactor], free: list[DraftFactor]) -> tuple[str, ...]:
        if parents and not free and self.roles.of_lifetimes:
            return "Individual", "Subject"
        if parents and not free:
            return name_of_pieces([unit.name for parent in parents for unit in parent.lineage()])
        if parents and all(t.time for t in free):
            return name_of_occasions([unit.name for unit in parents])
        if hidden := [unit.name for unit in parents if not unit.header]:
            if any(named_like(name, "plot|strip|band") for name in hidden):
                return "Subplot", "Subsubplot", "Piece"
            return ("Well", "Piece") if "Culture" in hidden else ("Part", "Piece")
        return name_within([unit.name for unit in parents], self._words)

    def carrier(self, treatment: DraftFactor) -> list[DraftFactor]:
        """Return the coarsest unit term within which the treatment is constant."""
        sets = [list(units) for size in (1, 2) for units in itertools.combinations(self.units, size)] + [self.units]
        constant = [units for units in sets if self.joined(units).refines(treatment.part)]
        counted = [unit for unit in self.units if treatment in unit.lineage()]
        allowed = [units for units in constant if all(x in unit.lineage() for unit in counted for x in units)]
        return finest(min(allowed or constant, key=lambda units: self.joined(units).count))


def _is_time(header: str, roles: Roles) -> bool:
    """Tell whether units are followed through a factor. Dates with no unit to follow are such as those of sowing."""
    blocked = any(named_like(unit, BLOCKS) for unit in roles.units)
    sown = named_like(header, "date") and (roles.treatments == [header] or not blocked)
    followed = any(named_like(u, f"{BEARERS}|{SUBJECTS}|plot") and not roles.parts[u].is_rows for u in roles.units)
    return is_time(header, roles.labels[header]) and (followed or not sown)


def _distinct(roles: Roles) -> list[str]:
    """Return the columns of units, with only the first of any that name the same ones, as a code and an ear tag do."""
    parts, named = roles.parts, {header for term in roles.unit_terms for header in term}

    def same(one: str, other: str) -> bool:
        return parts[one].count == parts[other].count and parts[one].refines(parts[other])

    return [h for i, h in enumerate(roles.units) if h in named or not any(same(h, e) for e in roles.units[:i])]


def _lies_within(name: str, other: str) -> bool:
    """Tell whether a unit of this name lies, as a rule, within one of the other name."""
    if named_like(name, BLOCKS):
        return named_like(other, f"{TRIALS}|{BEARERS}|{PIECES}") and not named_like(name, TRIALS)
    return named_like(name, PIECES) or (named_like(name, BEARERS) and named_like(other, f"{BEARERS}|{BLOCKS}"))


def _lie_together(cells: Partition) -> bool:
    return np.count_nonzero(np.diff(cells.codes)) == cells.count - 1
