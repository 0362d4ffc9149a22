"""Which values of a table belong together: those of a row, of a column, or of a run between blank rows."""

import re
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from hasse.data.partition import Partition
from hasse.data.tables.bands import Band, blocks_of
from hasse.data.tables.drafting.banded.label_sets import Look
from hasse.data.tables.drafting.banded.meanings import Across, Meanings
from hasse.data.tables.drafting.banded.table import Kind, Meaning
from hasse.data.tables.drafting.structure import require_separate
from hasse.data.tables.drafting.vocabulary import BEARERS, is_numbered, named_like
from hasse.data.tables.finding.words import are_tissues, is_innate
from hasse.data.tables.model import unpivoted
from hasse.errors import fault
from hasse.language.spec import Counting
from hasse.phrases import listing

_ANIMAL = "animal, plot or dish"
_TOGETHER = "yes, to one subject, day or batch"
_CORRELATED = 0.5  # Values in one row that agree this well are likely to be of one animal.


class _Pairing(Enum):
    """What the values share, where both rows and columns are replicates."""

    ROWS = auto()
    NOTHING = auto()
    COLUMNS = auto()


class _Column(Enum):
    """What one column under a heading is, where the rows are the levels of a factor."""

    FOLLOWED = f"one {_ANIMAL}, all the way down"
    APART = f"a different {_ANIMAL} in every cell"
    REPEAT = "one repeat of the experiment: the first column under every heading is from the first, and so on"
    READING = f"a further reading of the same {_ANIMAL} as the column beside it"


def _are_counted_animals(subjects: Meaning) -> bool:
    return named_like(subjects.heading, BEARERS.replace("patient|person|", "")) and is_numbered(subjects.distinct)


class Belonging:
    """The questions on which values share an animal or an experiment.

    Their answers add units that the sheet does not label, and mark the factors that vary `within` one subject.
    """

    def __init__(self, meanings: Meanings) -> None:
        self.meanings, self.table, self.interview = meanings, meanings.table, meanings.interview
        self.sampled = False  # a subject has several values with the same labels
        self.above = [each for each in meanings.on("above") if each.is_factor and not each.joined]
        self.beside = [each for each in meanings.on("beside") if each.is_factor]
        self._ask_about_runs()
        if not meanings.columns_repeat or any(each.kind is Kind.REPEAT for each in meanings.on("above")):
            self._columns_are_levels()
        elif not meanings.rows_repeat:
            self._rows_are_levels()
        else:
            self._both_are_replicates()

    def _units(self, side: str, *kinds: Kind) -> list[Meaning]:
        return [each for each in self.meanings.all if each.side == side and each.kind in kinds]

    def _count(self, counting: Counting, kind: Kind) -> Meaning:
        """Return a unit whose labels are the numbers of the rows, columns or runs."""
        table, band = self.table, Band("counted", counted=counting)
        kept = [each for each in self.meanings.all if each.kind is not Kind.REPLICATE and not each.joined]
        written = {each.band: None for each in kept if each.band and not each.band.counted}
        bands = [replace(each, name=str(k)) for k, each in enumerate(written)]
        bands += [
            Band(f"given {k}", given=tuple(table.areas_by_label(x.labels, x.side)))
            for k, x in enumerate(kept)
            if not x.band
        ]
        every = unpivoted(blocks_of(table.cells, table.shape.values, [*bands, band]))
        width = int(every.columns.max()) + 1
        at = pd.Index(every.rows[:, 0] * width + every.columns[:, 0]).get_indexer(table.rows * width + table.columns)
        return Meaning(band, "above" if counting == "columns" else "beside", every.labels["counted"][at], kind=kind)

    def _follow(self, counting: Counting, factors: list[Meaning]) -> None:
        """Take each row, or each column, for one subject, within which these factors vary."""
        for each in factors:
            each.within = True
        side = "beside" if counting == "rows" else "above"
        lines = self.table.by_row if counting == "rows" else self.table.by_column
        named = self._units(side, Kind.SUBJECT)
        between = [each for each in self.meanings.all if (each.is_factor or each.is_unit) and not each.within]
        wholes = self.table.joined(between)
        named += [
            each
            for each in self._units(side, Kind.REPEAT)
            if each.part.count == wholes.count and self._one_line_each(between, lines)
        ]
        if not named and counting == "columns" and lines.refines(wholes) and (own := self._own_names(lines)):
            own.kind = Kind.SUBJECT
            return
        # Names that recur on several lines are those of cages, say, unless there is nothing to follow but samples.
        if not named or (factors and not self._one_line_each(between, lines) and not self._are_compound(named)):
            self.meanings.all.append(self._count(counting, Kind.SUBJECT))

    def _own_names(self, columns: Partition) -> Meaning | None:
        """Return any row of labels that gives each column a name of its own, and no mere number."""
        for each in (each for each in self._units("above", Kind.REPLICATE) if each.band and not each.joined):
            if each.part.refines(columns) and columns.refines(each.part) and not all(map(str.isdecimal, each.distinct)):
                return each
        return None

    @staticmethod
    def _are_compound(units: list[Meaning]) -> bool:
        return any(each.part_of is not None for each in units)

    def _one_line_each(self, between: list[Meaning], lines: Partition) -> bool:
        others = [each for each in self.meanings.all if each.within or each.kind is Kind.RESPONSES]
        cells = self.table.joined([*between, *others])
        return cells.refines(lines)

    def _ask_about_runs(self) -> None:
        table = self.table
        if (
            table.known is not None
            or table.shape.staircase
            or not self.meanings.rows_repeat
            or self.meanings.on("sheet")
        ):
            return
        filled = {*table.rows.tolist(), *table.left_out}
        blank = [
            row + 1 for row in range(table.rows.min(), table.rows.max()) if row not in filled and row - 1 in filled
        ]
        runs, labelled = self._count("runs", Kind.REPEAT), self.meanings.on("title", "beside")
        if table.left_out:  # A row that the user leaves out ends no run, so these must be numbered outright.
            runs = Meaning(
                None,
                "beside",
                (np.searchsorted(blank, table.rows, "right") + 1).astype(str).astype(object),
                kind=Kind.REPEAT,
            )
        if runs.part.count < 2 or any(each.part.count > 1 and runs.part.refines(each.part) for each in labelled):
            return
        groups = table.joined(each for each in self.meanings.all if each.is_factor)
        cells = groups.join(runs.part)
        linked = groups.supremum(runs.part).count == 1 and cells.count >= groups.count + runs.part.count
        text = f"Blank rows ({listing(blank, 4)}) part the values into {runs.part.count} runs. Is each an experiment?"
        if self.interview.whether(["runs"], text, "yes", "no, they mean nothing", linked):
            self.meanings.all.append(runs)

    def _columns_are_levels(self) -> None:
        """Settle which of the factors above vary within one row's subject."""
        if not self.above:
            self._ask_if_separate("row")
            return
        first, *lower = sorted(self.above, key=lambda each: each.kind is Kind.TIME)
        own_names = any(
            len({x.left for x in each.band.areas}) > 1
            for each in self.meanings.on("beside")
            if each.band and each.is_unit
        )
        if own_names:  # Each group has its own column of names.
            within = [each for each in self.above if each.kind is Kind.TIME or self._varies_in_a_block(each)]
        elif self._is_paired(first, bool(lower)):
            within = self.above
        else:
            within = lower[-1:] if lower and first.heading != "Set" and self._is_followed(first, lower[-1]) else []
        subjects = self._units("beside", Kind.SUBJECT)
        if within and first.kind is Kind.FACTOR and first in within and not (subjects or self.beside):
            self.meanings.all.append(self._count("rows", Kind.REPEAT))
            within = [each for each in within if each.kind is Kind.TIME]
        if within:
            self._follow("rows", within)
        elif not own_names:
            self._ask_if_separate("value")

    def _ask_if_separate(self, what: str) -> None:
        if not any(each.is_unit for each in self.meanings.all):
            require_separate(self.interview, what)

    def _varies_in_a_block(self, meaning: Meaning) -> bool:
        return len(self.table.areas_by_label(meaning.labels, "above")) > len(self.table.shape.values)

    def _is_paired(self, factor: Meaning, has_lower: bool) -> bool:
        """Ask whether a whole row is of one subject or batch, unless the table shows it."""
        subjects, time = self._units("beside", Kind.SUBJECT), factor.kind is Kind.TIME
        if not self.meanings.rows_repeat or (self.meanings.on("sheet") and not (subjects or time)):
            return time
        if (self.beside and (subjects or factor.look is not Look.GROUPS)) or (time and subjects):
            return True
        even, innate = self._is_even(factor, shrinking=time), any(map(is_innate, factor.distinct))
        # With groups as well, to overlook that rows are animals would count each several times.
        if time and not (subjects or self.meanings.all[1:]) and self._is_ragged_at_foot():
            even = self._agree_in_rows(factor)
        guess = (
            (time or bool(subjects) or factor.starts_at_baseline)
            and (even or bool(subjects) and not has_lower)
            and not innate
        )
        # A dissected embryo cannot be followed, and animals that are only counted off are seldom crossed over.
        embryos = time and not subjects and all(re.fullmatch(r"[EP] ?[0-9.]+", each) for each in factor.distinct)
        guess = guess and not (embryos or has_lower and not time and all(map(_are_counted_animals, subjects)))
        text = f"Do the values in one row belong together, under {listing(factor.spoken[:2])} alike?"
        guess = guess and (bool(subjects) or "rows" not in self.interview.answers)
        return self.interview.whether(["paired"], text, _TOGETHER, "no", guess)

    def _is_ragged_at_foot(self) -> bool:
        """Tell whether the columns differ in length but have no gaps, as lists of separate animals do."""
        rows = pd.Series(self.table.rows).groupby(self.table.columns).agg(["min", "max", "size"])
        return rows["size"].nunique() > 1 and bool(np.all(rows["max"] - rows["min"] + 1 == rows["size"]))

    def _is_followed(self, upper: Meaning, lower: Meaning) -> bool:
        time = lower.kind is Kind.TIME
        guess = self._is_even(lower, shrinking=time) and (lower.look is not Look.GROUPS or self._agree_in_rows(lower))
        text = f"In one row under {upper.spoken[0]}, are {listing(lower.spoken, 3)} from one {_ANIMAL}?"
        return self.interview.whether(["followed"], text, "yes, the same one", "no, each from a different one", guess)

    def _counts(self, factor: Meaning) -> pd.DataFrame:
        """Return how many values each of a factor's levels has, in each combination of the other factors."""
        others = [
            each for each in self.meanings.all if each is not factor and (each.is_factor or each.kind is Kind.RESPONSES)
        ]
        cells, counts = self.table.joined(others), factor.part.count
        order = np.argsort(factor.part.first)
        table = np.bincount(cells.codes * counts + factor.part.codes, minlength=cells.count * counts)
        return pd.DataFrame(table.reshape(-1, counts)[:, order])

    def _is_even(self, factor: Meaning, shrinking: bool) -> bool:
        """Tell whether the levels have equally many values. Over time, a few may be lost, and any may drop out."""
        counts = self._counts(factor).to_numpy()
        if not shrinking:
            return bool(np.all(counts == counts[:, :1]))
        most = np.maximum.accumulate(counts, axis=1)
        return bool(np.mean(np.any((most[:, 1:] > most[:, :-1] + 1) & (most[:, :-1] > 0), axis=1)) < 0.3)

    def _agree_in_rows(self, factor: Meaning) -> bool:
        table = self.table
        others = [each for each in self.meanings.all if each is not factor and each.side != "beside"]
        values = pd.Series(table.numbers).groupby(table.columns).transform(lambda y: (y - y.mean()) / (y.std() or 1))
        rows = table.joined(others, table.by_row).codes
        pairs = values.groupby([rows, factor.part.codes]).first().unstack().iloc[:, :2].dropna()
        return len(pairs) > 4 and float(pairs.prod(axis=1).mean()) > _CORRELATED

    def _rows_are_levels(self) -> None:
        """Settle what a column is, where each row is one time, dose, group or response."""
        meanings, named = self.meanings, self._units("above", Kind.SUBJECT)
        if meanings.across is Across.SAMPLES:
            self.sampled = True
            self._follow("rows", [])
        if meanings.across or meanings.on("sheet") or self._units("beside", Kind.REPEAT):
            return
        along = [each for each in (*self.beside, *self.above) if each.side == "beside" or each.kind is Kind.TIME]
        along = [each for each in along if not each.joined]
        # Where the rows have groups as well as times or doses, each group has columns of its own.
        along = (
            [each for each in along if each.kind is Kind.TIME]
            or [each for each in along if each.look is Look.DOSES or are_tissues(each.distinct)]
            or along
        )
        # With no other factor, groups in rows are of different animals.
        of_groups = len(along) == len([each for each in meanings.all if each.is_factor]) and all(
            x.look is not Look.TIMES for x in along
        )
        innate = any(is_innate(label) for each in along for label in each.distinct)
        even = all(self._is_even(each, shrinking=each.kind is Kind.TIME) for each in along)
        followed = bool(along) and (bool(named) and not innate or even and not of_groups and not innate)
        where = f" under {self.above[0].distinct[0]}" if self.above else ""
        menu, guess = {each: each.value for each in _Column}, _Column.FOLLOWED if followed else _Column.APART
        answer = self.interview.choose(
            ["column is"], f"What is each column{where}?", menu, guess, True if named else None
        )
        if answer is _Column.READING:
            cause = f"each group then has a single {_ANIMAL}, and readings of one cannot show how another would differ"
            raise fault(cause, "repeat the experiment, and give each repeat a sheet or a column")
        if answer is _Column.FOLLOWED and along:
            self._follow("columns", along)
        for each in named if answer is not _Column.FOLLOWED and along else ():
            each.kind = Kind.REPLICATE
        if answer is _Column.REPEAT:
            meanings.all.append(self._count("columns", Kind.REPEAT))

    def _both_are_replicates(self) -> None:
        meanings = self.meanings
        subjects = self._units("beside", Kind.SUBJECT)
        if not self.above or subjects or self.beside:
            self.sampled = meanings.across is not Across.UNITS
            if self.sampled:
                self._follow("rows", self.above)
            return
        if any(each.kind is Kind.REPEAT for each in meanings.all):
            return
        pairing = self._ask_pairing()
        for each in self._units("above", Kind.SUBJECT) if pairing is not _Pairing.COLUMNS else ():
            each.kind = Kind.REPLICATE
        if pairing is _Pairing.ROWS:
            meanings.all.append(self._count("rows", Kind.REPEAT))
            return
        self.sampled = pairing is _Pairing.COLUMNS or self._are_readings()
        if self.sampled:
            self._follow("columns" if pairing is _Pairing.COLUMNS else "rows", [])

    def _ask_pairing(self) -> _Pairing:
        if self._units("beside", Kind.REPLICATE):
            return _Pairing.NOTHING
        guess = _Pairing.NOTHING  # Someone who says what lies within a heading has taken the rows apart.
        if self.interview.answers.keys().isdisjoint(["side by side", "rows"]):
            animals = self._units("above", Kind.SUBJECT) and any(map(is_innate, self.above[0].distinct))
            uneven = len(set(self.table.by_column.sizes.tolist())) > 2
            guess = (
                _Pairing.COLUMNS
                if animals or self.table.shape.kind == "nested" or uneven or self._columns_differ()
                else _Pairing.ROWS
            )
        groups = self.above[0].distinct
        text = f"Do the values in one row belong together, under {groups[0]} and {groups[1]} alike?"
        by_column = f"no, each column is one {_ANIMAL}, with its samples down the rows"
        menu = {_Pairing.ROWS: _TOGETHER, _Pairing.NOTHING: "no", _Pairing.COLUMNS: by_column}
        return self.interview.choose(["paired"], text, menu, guess)

    def _are_readings(self) -> bool:
        text = f"What are the values side by side under {self.above[0].distinct[0]}?"
        yes, no = f"readings of one {_ANIMAL}", f"each from a different {_ANIMAL}"
        same = self.interview.whether(["side by side"], text, yes, no, True)
        require_separate(self.interview, "row under a heading" if same else "value")
        return same

    def _columns_differ(self) -> bool:
        """Tell whether, within groups, the columns vary clearly more than the rows, and so are likely the units."""
        table, groups = self.table, self.table.joined(self.above)
        values = np.where(np.isnan(table.numbers), np.nanmean(table.numbers), table.numbers)
        values = values - groups.means(values)[groups.codes]

        def mean_square(lines: Partition) -> float:
            part = lines.join(groups)
            return float(part.sizes @ part.means(values) ** 2 / max(part.count - groups.count, 1))

        return mean_square(table.by_column) > 2 * mean_square(table.by_row)
