"""What is written in the bands of a table: the parts of compound labels, and the labels that a map adds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.amounts.labels import is_control
from hasse.data.files.workbooks.sheet import table_of_means
from hasse.data.matching.summary_words import are_means_and_spreads
from hasse.data.tables.bands import Band
from hasse.data.tables.compound import loose_key
from hasse.data.tables.drafting.banded.label_sets import Look, asked_parts, look_of, numbered_names
from hasse.data.tables.drafting.banded.table import Banded, Kind, Meaning, Side
from hasse.data.tables.drafting.loading_controls import are_bands, are_cycles
from hasse.data.tables.drafting.qpcr_sheet import is_usual_reference
from hasse.data.tables.drafting.questions import Interview
from hasse.data.tables.finding.words import is_group, names_a_series, names_doses, names_units
from hasse.data.tables.reading.plates import well_key
from hasse.phrases import listing
from hasse.text import label_value

_MOST_COMPARED = 60  # columns
_LONG = 15  # rows


class Written:
    """The sets of labels that a table has, before anything is decided about what they are."""

    def __init__(self, table: Banded, interview: Interview, named: bool) -> None:
        self.table, self.interview, self._named = table, interview, named
        self.constants = list(table.titles)  # the labels that every value has, which may name the response
        self.all = [part for whole in self._written() for part in self._parts(whole)]
        self._drop_second_names()
        self._add_joined()
        self._part_repeated_headings()

    def on(self, *sides: Side) -> list[Meaning]:
        return [each for each in self.all if each.side in sides]

    @property
    def columns_repeat(self) -> bool:
        """Whether a row has several values with the same labels above, apart from the names of units."""
        levels = [each for each in self.on("title", "above") if each.is_factor or each.kind is Kind.RESPONSES]
        return not self.table.joined(levels, self.table.by_row).is_rows

    @property
    def rows_repeat(self) -> bool:
        """Whether a column has several values with the same labels beside, apart from the names of subjects."""
        levels = [each for each in self.all if each.side != "above" and each.kind not in (Kind.SUBJECT, Kind.REPLICATE)]
        return not self.table.joined(levels, self.table.by_column).is_rows

    def _written(self) -> Iterator[Meaning]:
        table, shape = self.table, self.table.shape
        if table.sheets_as and table.step:
            names = np.array(table.sheets, dtype=object)[table.rows // table.step]
            yield Meaning(None, "sheet", names, Look.REPEATS, Kind.REPEAT, table.sheets_as, joined=True)
        sides: list[Side] = ["title"] * bool(shape.parted_by)
        sides.extend("above" for _ in shape.above)
        sides.extend("beside" for _ in shape.beside)
        for band, side in zip(shape.bands, sides, strict=True):
            meaning = Meaning(band, side, table.labels_in(band))
            if table.known is not None and side == "beside":
                kind = table.known[band.name]
                look = Look.TIMES if kind is Kind.TIME else Look.DOSES if names_doses(band.name) else Look.GROUPS
                yield replace(meaning, kind=kind, name=band.name, heading=band.name, look=look)
            elif len(meaning.distinct) == 1:
                self.constants += meaning.distinct if side == "above" or band.name in ("", *self._signed) else []
            elif side != "beside" and are_means_and_spreads(meaning.distinct) and not shape.beside[1:]:
                raise table_of_means(table.file)
            else:
                meaning.heading = self._heading(meaning, band)
                meaning.look = look_of(meaning.distinct, meaning.heading)
                if side == "above" and meaning.look is Look.UNKNOWN and self._are_different_quantities():
                    meaning.look = Look.MEASURES
                cycles = are_cycles([*meaning.distinct, *self.constants], table.numbers)
                if _are_genes(meaning.distinct) if cycles else are_bands(meaning.distinct):
                    meaning.look = Look.MEASURES
                if shape.kind == "xy" and band is shape.beside[-1] and meaning.look is not Look.DOSES:
                    meaning.look = Look.TIMES
                yield meaning

    @property
    def _signed(self) -> list[str]:
        """The headings of the rows of plus and minus signs."""
        return [band.name for band in self.table.shape.above if set(self.table.labels_in(band)) <= set("+-–−")]

    def _are_different_quantities(self) -> bool:
        """Tell whether long columns go together row by row, and yet differ greatly in size, as groups do not."""
        table = self.table
        if (
            table.by_row.count < _LONG
            or not 1 < table.by_column.count <= _MOST_COMPARED
            or len(table.rows) < 0.9 * table.by_row.count * table.by_column.count
        ):
            return False
        columns = pd.DataFrame({"row": table.rows, "column": table.columns, "y": table.numbers}).pivot(
            index="row", columns="column", values="y"
        )
        sizes = columns.abs().median()
        if not sizes.max() > 10 * sizes[sizes > 0].min():
            return False
        shuffled = columns.loc[:, [not columns[at].dropna().is_monotonic_increasing for at in columns]]
        together = np.triu(shuffled.corr("spearman").abs().fillna(0).to_numpy(), 1).max(initial=0)
        return bool(together > 0.8)

    def _heading(self, meaning: Meaning, band: Band) -> str:
        """Return a band's heading. The word in a table's corner is that of whichever band has numbers."""
        shape = self.table.shape
        if meaning.is_signs:
            return band.name
        if shape.parted_by and band.name in self.table.labels_in(shape.parted_by):
            return ""
        rival = next(iter(shape.beside[-1:] if meaning.side == "above" else shape.above[-1:]), None)
        if rival is None or rival.name != band.name:
            return band.name if meaning.side == "beside" or are_numbers(meaning.distinct) else ""
        ours, theirs = meaning.distinct, list(pd.unique(self.table.labels_in(rival)))
        above, beside = (ours, theirs) if meaning.side == "above" else (theirs, ours)
        return band.name if _corner_heads_the_row(band.name, above, beside) == (meaning.side == "above") else ""

    def _parts(self, whole: Meaning) -> list[Meaning]:
        """Ask whether labels say several things at once, and return a meaning for each."""
        labels, where = whole.distinct, {"beside": "rows", "above": "header"}.get(whole.side, "titles")
        if whole.name or self._named or whole.look in (Look.DOSES, Look.REPEATS) or self._map_of(whole):
            return [whole]
        names = numbered_names(labels)
        if names and (whole.side != "beside" or not self._has_subcolumns() or any(is_group(x) for x, _ in names)):
            groups = list(dict.fromkeys(group for group, _ in names))
            text = f"Are {listing(labels, 3)} numbered animals or samples, of the groups {listing(groups, 4)}?"
            if self.interview.whether(["numbered", where], text, "yes", "no, each is a group of its own", True, True):
                sides = asked_parts(groups, where, True, self.interview) or [(group,) for group in groups]
                *factors, number = self._split(whole, [(*sides[groups.index(group)], n) for group, n in names])
                factors = [each if each.look is Look.TIMES else replace(each, look=Look.GROUPS) for each in factors]
                return [*factors, replace(number, look=Look.SUBJECTS, kind=Kind.SUBJECT)]
        elif whole.side != "beside" or whole.look in (Look.GROUPS, Look.TIMES):
            measured = self.table.known is not None and not any(map(is_group, labels))
            if parts := asked_parts(labels, where, not measured, self.interview):
                return self._split(whole, parts)
        return [whole]

    def _has_subcolumns(self) -> bool:
        above = self.table.shape.above
        return bool(above) and len(pd.unique(self.table.labels_in(above[-1]))) < self.table.by_column.count

    @staticmethod
    def _split(whole: Meaning, parts: list[tuple[str, ...]]) -> list[Meaning]:
        codes = pd.factorize(whole.labels)[0]
        sides = [np.array(side, dtype=object) for side in zip(*parts, strict=True)]
        return [
            Meaning(whole.band, whole.side, side[codes], look_of(list(pd.unique(side))), part_of=whole.labels)
            for side in sides
        ]

    def _drop_second_names(self) -> None:
        """Keep one of any columns that label the rows alike, as a row's title and its dose do."""
        order = [
            Look.TIMES,
            Look.DOSES,
            Look.GROUPS,
            Look.REPEATS,
            Look.SUBJECTS,
            Look.MEASURES,
            Look.UNKNOWN,
            Look.NUMBERS,
        ]
        kept: list[Meaning] = []
        for each in sorted((x for x in self.on("beside") if not x.name), key=lambda x: order.index(x.look)):
            if any(other.part.count == each.part.count and other.part.refines(each.part) for other in kept):
                self.all.remove(each)
            kept.append(each)

    def _map_of(self, meaning: Meaning) -> tuple[int, int] | None:
        """Return the other table, and its column, that has most of these labels."""
        keys = {well_key(loose_key(label)) for label in meaning.distinct}
        for k, other in enumerate(self.table.others):
            for at in range(len(other.headers)):
                theirs = [well_key(loose_key(text)) for text in other.texts(at) if text]
                if len(set(theirs)) == len(theirs) and len(keys.intersection(theirs)) > max(
                    min(len(keys), len(theirs)) / 2, 2
                ):
                    return k, at
        return None

    def _add_joined(self) -> None:
        """Take a band that another table lists for a unit, and that table's columns of labels for its factors."""
        for meaning in [each for each in self.all if each.band and each.part_of is None]:
            if (place := self._map_of(meaning)) is None:
                continue
            other, key = self.table.others[place[0]], place[1]
            meaning.kind, meaning.name, meaning.look = Kind.SUBJECT, other.headers[key], Look.SUBJECTS
            rows = {well_key(loose_key(text)): row for row, text in enumerate(other.texts(key))}
            codes, labels = pd.factorize(meaning.labels)
            partners = np.array([rows.get(well_key(loose_key(label)), -1) for label in labels])[codes]
            for at, header in enumerate(other.headers):
                texts = np.append(np.where(other.blank(at), "", other.texts(at)), "")[partners]
                if at != key and at not in other.made and header and 1 < len(set(texts) - {""}) < len(labels):
                    kind = Kind.REPEAT if names_units(header) else Kind.FACTOR
                    self.all.append(Meaning(None, meaning.side, texts, Look.GROUPS, kind, header, joined=True))

    def _part_repeated_headings(self) -> None:
        """Number the sets of columns, where the same headings come again with nothing above to tell them apart."""
        table, above = self.table, self.on("title", "above")
        if table.known is not None or not above or self.on("sheet"):
            return
        cells = table.joined(above).codes[table.by_column.first][np.argsort(table.columns[table.by_column.first])]
        seen, sets, count = set[int](), [], 1
        for k, cell in enumerate(cells.tolist()):
            if cell in seen and cell != cells[k - 1]:
                seen, count = set(), count + 1
            seen.add(cell)
            sets.append(f"set {count}")
        position = np.searchsorted(np.unique(table.columns), table.columns)
        if count == 1 or any(each.side == "title" for each in above):
            return
        upper = table.joined(above[:-1])
        if upper.count > 1 and len(table.areas_by_label(upper.codes.astype(object), "above")) == upper.count:
            # Each upper heading stands once, so a label returns under it, as in Off, On, Off.
            stretch = np.cumsum(np.diff(cells, prepend=-1) != 0)
            turn = pd.Series(stretch).groupby(cells).rank(method="dense").astype(int).to_numpy()[position]
            labels = np.where(turn > 1, above[-1].labels + " " + turn.astype(str).astype(object), above[-1].labels)
            self.all[self.all.index(above[-1])] = Meaning(None, "above", labels, Look.TIMES)
        else:
            self.all.insert(
                0, Meaning(None, "above", np.array(sets, dtype=object)[position], Look.GROUPS, heading="Set")
            )


def _corner_heads_the_row(corner: str, above: list[str], beside: list[str]) -> bool:
    """Tell whether the word in a table's corner is the heading of the labels on its right, and not of those below."""
    if not are_numbers(above):
        return False
    if not are_numbers(beside):
        return names_a_series(corner) or (
            names_units(corner) and look_of(beside) is not Look.SUBJECTS and look_of(above) is not Look.DOSES
        )
    return (
        names_a_series(corner)
        and look_of(beside) is not Look.DOSES
        and (look_of(above), look_of(beside)) != (Look.NUMBERS,) * 2
    )


def _are_genes(labels: list[str]) -> bool:
    """Tell whether labels are a qPCR's targets and its reference. Beside a control, Gapdh is what was knocked down."""
    return any(map(is_usual_reference, labels)) and not any(map(is_control, labels))


def are_numbers(labels: list[str]) -> bool:
    return 2 * sum(label_value(label.replace(",", ".")) is not None for label in labels) > len(labels)
