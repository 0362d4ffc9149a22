"""Signs that rows or columns were added to a table, or taken from it, after its `cells` lines were written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from hasse.areas import Area, Place
from hasse.data.files.table import as_number
from hasse.data.matching.summary_words import is_short_total, is_total
from hasse.data.tables.reading.stated_growth import resized_areas
from hasse.data.tables.reading.stated_sheets import Page
from hasse.errors import Note, Span, warning
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.remedies import extend_cells, write

_DOWN, _RIGHT, _UP = (1, 0), (0, 1), (-1, 0)


@dataclass
class Edges:
    """The edges of the values on one sheet. A strip is one row or column, as wide as an area of values."""

    page: Page
    spec: Spec
    fill_down: bool
    asked_for: Callable[[list[Place]], list[Place]]  # those in the range, and not on a skipped line
    span: Callable[[int], Span]  # of a row
    sheet: str  # as it stands before an address

    def __post_init__(self) -> None:
        areas = [(x.role, area) for x in self.page.lines for area in self.page.areas((*x.areas, *x.named_by))]
        self.unused = [area for role, area in areas if role == "unused"]
        self.stated = [area for role, area in areas if role != "unused"]

    @cached_property
    def _whole(self) -> Area:
        return self.stated[0].joined(*self.stated)

    def notes(self) -> Iterator[Note]:
        yield from self._summaries_within()
        yield from self._numbers_beyond()

    def _numbers_beyond(self) -> Iterator[Note]:
        """Warn of numbers that go on from the values. New rows push any means on, and out of their `unused` cells."""
        page, spare, resized, plain = self.page, list[Area](), dict[Area, Area](), True
        headers = {self.spec.header(name).casefold() for name in self.spec.measured}
        # Above the values, numbers are usually headings. Under the column's own header they are not.
        headed = [area for area in page.values if page.cells.text(0, area.left).casefold() in headers]
        displaced: list[Area] = []
        # Rows come first, so that a short column's new values are not taken for a new column of its neighbour.
        for step, areas in ((_DOWN, page.values), (_RIGHT, page.values), (_UP, headed)):
            for area in areas:
                strips = self._strips_beyond(area, step, spare)
                numbers = [place for strip in strips for place in self._numbers(strip, spare)]
                if not (places := _outside(numbers, self.unused)):
                    continue
                around, covered = Area.around(places), [*self.stated, *self.unused, *spare]
                spare += [Area.around([x]) for x in places] if any(map(around.overlaps, covered)) else [around]
                data = self._before_summaries(strips, step)
                if not (new := [place for place in numbers if any(strip.holds(place) for strip in data)]):
                    continue
                resized[area] = resized.get(area, area).joined(Area.around(new))
                for old in (old for old in self.unused if any(map(old.holds, new))):
                    displaced.append(old)
                    # Only a word such as Mean shows where the data now end.
                    plain &= data != strips and step != _UP
                    resized[old] = _shifted(old, step, len(data))
        if not spare:
            return
        message = f"The numbers in {self._named(spare)} go on from the values, but were not read. "
        if displaced:
            message += f"Nor were those in {self._named(displaced)}, which the design calls unused. "
        larger = resized_areas(page, self.spec, resized, self.fill_down) if plain else []
        message += "If some are data, " if displaced else "If they are data, "
        message += extend_cells(larger, "They are data: read them too") if larger else "extend the `cells` lines"
        line = "cells unused = " + ", ".join(f"{self.sheet}{area}" for area in spare)
        message += "; if not, " + write(line, "add", label="They are not data") + "."
        yield warning("cells-unused", message, self.span(spare[0].top))

    def _summaries_within(self) -> Iterator[Note]:
        """Warn of means among the values. They move up into them when rows are deleted."""
        found, resized = dict[Area, str](), dict[Area, Area]()
        for step, area in ((step, area) for step in (_DOWN, _RIGHT) for area in self.page.values):
            last, length = _last_strip(area, step), area.height if step == _DOWN else area.width
            strips = [_shifted(last, step, k + 1 - length) for k in range(length)]
            words = [self._summary_word(strip, step, short=False) for strip in strips]
            words = [word if word and self._has_numbers(x) else "" for word, x in zip(words, strips, strict=True)]
            if words[0] or not any(words):
                continue
            first = next(k for k, word in enumerate(words) if word)
            found[strips[first]] = words[first]
            kept = [strip for strip in strips[:first] if self._has_numbers(strip)]
            if kept and all(self._summary_word(x, step) or not self._has_numbers(x) for x in strips[first:]):
                resized[area] = strips[0].joined(kept[-1])
                after = _shifted(last, step, 1)
                resized |= {old: _shifted(old, step, first - length) for old in self.unused if old.overlaps(after)}
        if found:
            message = (
                f"The numbers in {self._named(list(found))} are headed {listing(dict.fromkeys(found.values()))}, but "
                "were read as measurements. Rows or columns may have been deleted. If they are summaries, "
            )
            smaller = resized_areas(self.page, self.spec, resized, self.fill_down)
            advice = "leave them out of the `cells` lines"
            message += extend_cells(smaller, "Leave the summaries out", "change") if smaller else advice
            yield warning("cells-summary", message + ".", self.span(next(iter(found)).top))

    def _strips_beyond(self, area: Area, step: Place, taken: list[Area]) -> list[Area]:
        """Return the strips that follow on, up to the last with numbers. One of missing values does not end them."""
        strips, length = [_last_strip(area, step)], 0
        while (strip := _shifted(strips[-1], step, 1)).top >= 0:
            strips.append(strip)
            if self._numbers(strip, taken):
                length = len(strips) - 1
            elif step != _DOWN or not self._is_missing(strip):
                break
        return strips[1 : length + 1]

    def _before_summaries(self, strips: list[Area], step: Place) -> list[Area]:
        return list(takewhile(lambda strip: not self._summary_word(strip, step), strips))

    def _is_missing(self, strip: Area) -> bool:
        """Tell whether a row with no numbers here is still one of the table: it has a label, or one mark throughout."""
        row = self._whole._replace(top=strip.top, bottom=strip.top)
        texts = {self.page.cells.text(*place) for place in self.page.filled_places(strip)}
        return len(texts) < 2 and any(self.page.filled_places(row)) and not any(map(strip.overlaps, self.stated))

    def _numbers(self, strip: Area, taken: list[Area]) -> list[Place]:
        places = [x for x in self.page.filled_places(strip) if as_number(self.page.cells.at(*x)) is not None]
        return self.asked_for(_outside(places, [*self.stated, *taken]))

    def _has_numbers(self, strip: Area) -> bool:
        places = (x for x in self.page.filled_places(strip) if as_number(self.page.cells.at(*x)) is not None)
        return any(self.asked_for([place]) for place in places)

    def _summary_word(self, strip: Area, step: Place, short: bool = True) -> str:
        """Return a word such as Mean that heads a strip, unless the design reads it as a label."""
        if step == _RIGHT:
            margin = [(row, strip.left) for row in range(max(strip.top - 2, 0), strip.top)]
        else:
            margin = [(strip.top, at) for at in range(max(self._whole.left - 1, 0), strip.left)]
        texts = (self.page.cells.text(*place) for place in _outside(margin, self.stated))
        return next((text for text in texts if is_total(text) or short and is_short_total(text)), "")

    def _named(self, areas: list[Area]) -> str:
        return listing(f"{self.sheet}{area}" for area in dict.fromkeys(areas))


def _outside(places: list[Place], areas: list[Area]) -> list[Place]:
    return [place for place in places if not any(area.holds(place) for area in areas)]


def _last_strip(area: Area, step: Place) -> Area:
    if step == _RIGHT:
        return area._replace(left=area.right)
    return area._replace(top=area.bottom) if step == _DOWN else area._replace(bottom=area.top)


def _shifted(area: Area, step: Place, count: int) -> Area:
    down, right = step[0] * count, step[1] * count
    return Area(area.top + down, area.left + right, area.bottom + down, area.right + right)
