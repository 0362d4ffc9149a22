"""A factor's column as codes and labels, whatever a spreadsheet has done to its spelling."""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from hasse.amounts.labels import amounts_or_none, is_control
from hasse.arrays import Ints
from hasse.data.files.table import MISSING, Table, cell_text
from hasse.data.matching.dates import date_order
from hasse.data.matching.similar_labels import similar_labels
from hasse.data.matching.summary_words import TOTALS, is_total
from hasse.data.tables.compound import loose_key
from hasse.errors import Note, Problem, fault, info, raise_any, warning
from hasse.language.lines import labels_line
from hasse.language.spec import Factor
from hasse.numerals import is_ambiguous, mark_in_labels, marks_that_fit, plain_numeral
from hasse.phrases import closest, listing
from hasse.remedies import Advice, decimal_mark, either, letter_case, relabel, reworded, write
from hasse.text import denoised, label_key, label_value, natural_order
from hasse.tolerances import LAST_DIGITS

# Labels that need no cleaning. Units can have millions of them.
_PLAIN = re.compile(r"(?:(?:[A-Za-z][-A-Za-z0-9_./:]*+|[1-9][0-9]*+|0)\n)*+")
_MOST_AMOUNTS = 2000  # More labels than this are names of units.
_MOST_RENAMED = 4  # labels, of which one is offered as the old name of another
_MONTHS = [calendar.month_name[month].lower() for month in range(1, 13)]


@dataclass(frozen=True)
class Labels:
    codes: Ints  # -1 where the label is missing
    names: Any  # a list or an array; use str() on an item

    def of_row(self, row: int) -> str:
        return str(self.names[self.codes[row]])

    @property
    def texts(self) -> list[str]:
        return list(map(str, self.names))


def read_labels(table: Table, position: int, factor: Factor, ordered: bool) -> tuple[Labels, list[Note]]:
    column = table.column(position)
    codes, cells = table.coded(position)
    codes = codes.astype(np.int32)
    if not factor.labels and not ordered and not table.reading.missing:
        if column.dtype.kind in "iu":
            return Labels(codes, np.asarray(cells)), []
        if _all_plain(texts := np.asarray(cells, dtype=object).tolist()):
            return Labels(codes, texts), []
    texts = [cell_text(cell) for cell in (np.asarray(cells) if column.dtype.kind == "f" else cells.tolist())]
    reader = _Reader(table, factor, codes, _denoised(texts))
    reader.settle_numbers(written=[isinstance(cell, str) for cell in cells.tolist()])
    if getattr(column.dtype, "ordered", False):
        reader.ranks = column.dtype.categories.get_indexer(cells).tolist()
    names, recoded = reader.declared() if factor.labels else reader.discovered()
    return Labels(np.array([*recoded, -1], dtype=np.int32)[codes], names), reader.notes


def without_one_answer_on_case(problems: tuple[Problem, ...]) -> list[Problem]:
    """Withdraw the offer of --case if several problems make it.

    It answers for every factor at once, so joining m1 and M1 would also join the genotypes Aa and aa.
    """
    asking = [problem for problem in problems if any(remedy.option == "case" for remedy in problem.remedies)]
    fix = "correct them if they are one level, or list the labels in the design if not"
    return [replace(problem, fix=fix) if asking[1:] and problem in asking else problem for problem in problems]


def _denoised(texts: list[str]) -> list[str]:
    """Remove rounding noise from labels, and read 5e-17 among amounts like 0.1 as 0, as is left of 0.3 - 0.1 * 3."""
    texts = list(map(denoised, texts))
    sizes = [abs(label_value(text) or 0.0) for text in texts] if any("e-" in text for text in texts) else []
    least = LAST_DIGITS * max(sizes, default=0)
    return [
        "0" if 0 < size < least and len(text) > 12 else text for text, size in zip(texts, sizes, strict=False)
    ] or texts


def _all_plain(cells: list[Any]) -> bool:
    try:
        joined = "\n".join(cells) + "\n"
    except TypeError:
        return False
    folded = set(joined.lower().split())
    distinct = len(folded) == len(cells)
    distinct = distinct and not re.search(r"[-_./:]\n", joined)  # `m1.` may be a slip for m1.
    return distinct and folded.isdisjoint(MISSING | TOTALS) and bool(_PLAIN.fullmatch(joined))


class _Reader:
    def __init__(self, table: Table, factor: Factor, codes: Ints, texts: list[str]) -> None:
        self.table, self.factor, self.codes, self.texts = table, factor, codes, texts
        self.notes: list[Note] = []
        self.doubtful: set[str] = set()  # numbers such as 1,250, whose decimal mark nothing settles
        self.ranks: list[int] | None = None  # of each text, if the column has an order of its own
        self.absent = table.absent_among(texts)

    def settle_numbers(self, written: list[bool]) -> None:
        """Respell the numbers that were `written` with separators, as far as the column shows which mark is which."""
        numerals = {code: text for code, text in enumerate(self.texts) if marks_that_fit(text)}
        typed = {code: text for code, text in numerals.items() if written[code]}
        evidence = [text for code, text in numerals.items() if code in typed or text.isdecimal()]
        mark, listed = mark_in_labels(evidence, self.table.punctuation), set(map(label_key, self.factor.labels or ()))
        for code, text in typed.items():
            fits = marks_that_fit(text)
            if text in (self.factor.labels or ()) or text.isdecimal():
                continue
            # The design's own labels settle a doubt.
            known = [each for each in fits if label_key(plain_numeral(text, each)) in listed]
            chosen = fits[0] if len(fits) == 1 or not is_ambiguous(text) else known[0] if len(known) == 1 else mark
            if chosen is None:
                self.doubtful.add(text)
            elif re.search(rf"[ '’{',' if chosen == '.' else '.'}]", text):
                self.texts[code] = plain_numeral(text, chosen)

    def rows(self, code: int) -> Ints:
        return np.flatnonzero(self.codes == code)

    def declared(self) -> tuple[list[str], list[int]]:
        labels = list(self.factor.labels or ())
        exact = {label_key(label): i for i, label in enumerate(labels)}
        recoded, respelled, undeclared = [], [], []
        for code, text in enumerate(self.texts):
            level = exact.get(text, exact.get(_key(text)))
            if level is None and len(like := self._alike(text, labels)) == 1:
                level = like[0]
                respelled.append(f"{text} as {labels[level]}")
            if level is None and text.casefold() not in self.absent:
                undeclared.append(code)
            recoded.append(-1 if level is None else level)
        unused = [label for level, label in enumerate(labels) if level not in recoded] if undeclared else []
        raise_any([self._undeclared(code, labels, unused) for code in undeclared[:8]])
        if respelled:
            self.notes.append(info("labels-respelled", f"In {self.factor.name}, read {listing(respelled)}."))
        return labels, recoded

    def _alike(self, text: str, labels: list[str]) -> list[int]:
        folded = text.casefold()
        matches = [
            i for i, x in enumerate(labels) if loose_key(x) == loose_key(text) and self.table.reading.case != "keep"
        ]
        for reading in _before_dating(folded) if not matches else ():
            matches = matches or [i for i, label in enumerate(labels) if _date_parts(label) in reading]
        return matches

    def _undeclared(self, code: int, labels: list[str], unused: list[str]) -> Problem:
        """`unused` are the design's labels that no row has, of which this may be a new name."""
        text, rows = self.texts[code], self.rows(code)
        if is_total(text):
            return self._totals_row(code)
        cause = f"{self.factor.name} is {text} here, but the design lists only {listing(labels, 12)}"
        if len(rows) > 1:
            cause += f" (see {self.table.where(rows)})"
        fix = f"correct it, or add it to line {self.factor.span.line} of the design"
        if near := closest(text, labels):
            fix = f"did you mean {near}? Otherwise add it to line {self.factor.span.line} of the design"
        if len(rows) > 1 and not (self.factor.is_unit or self.factor.parents):
            line = labels_line(self.factor, [*labels, text])
            fix = reworded(fix, write(line, label=f"Add {text} as a further level"))
        if unread := [note for note in self.table.notes if note.code == "cells-unused"]:
            # A column that was inserted has pushed another out of the cells that are read, which is no renaming.
            fix += ". " + Advice(unread[0].message, unread[0].remedies)
        elif 0 < len(unused) <= _MOST_RENAMED:
            fix += "; or if it is a new name, " + either(relabel(self.factor.name, old, text) for old in unused)
        return Problem(cause, fix, self.table.span_of(rows))

    def _totals_row(self, code: int) -> Problem:
        rows = self.rows(code)
        cause = f"{self.factor.name} is {self.texts[code]} here, which looks like a totals row"
        remedy: str = "remove it or use " + self.table.skipping(rows)
        if np.isin(self.table.lines, self.table.lines[rows]).all():
            remedy = "leave that column out of the table"
        fix = remedy + "; if it is a real level, list the labels in the design"
        return Problem(cause, fix, self.table.span_of(rows))

    def discovered(self) -> tuple[list[str], list[int]]:
        case = self.table.reading.case
        spellings: dict[str, list[int]] = {}
        for code, text in enumerate(self.texts):
            if text.casefold() not in self.absent:
                spellings.setdefault(_key(text if case == "keep" else text.casefold()), []).append(code)
        names = [self._one_spelling(codes) for codes in spellings.values()]
        self._check_totals(list(spellings.values()))
        recoded = [-1] * len(self.texts)
        groups = list(spellings.values())
        order = self._order(names, groups)
        self._check_slips(names, groups)
        for level, index in enumerate(order):
            for code in groups[index]:
                recoded[code] = level
        return [names[index] for index in order], recoded

    def _order(self, names: list[str], groups: list[list[int]]) -> list[int]:
        if ranks := self.ranks:
            return sorted(range(len(names)), key=lambda i: ranks[groups[i][0]])
        orders = date_order(names)
        if len(orders) > 1 and list(range(len(names))) not in orders:
            message = (
                f"The dates of {self.factor.name} could have the day or the month first, and were put in order with "
                "the day first. To settle it, list the labels in the design."
            )
            self.notes.append(warning("date-order", message))
        # Where the dates leave a doubt, the order of the file settles it.
        return min(orders, key=lambda order: order != sorted(order)) if orders else self._by_amount(names)

    def _by_amount(self, names: list[str]) -> list[int]:
        """Return the natural order of labels, except that 30 min comes before 1 h. A control keeps its place."""
        order = natural_order(names)
        if len(names) > _MOST_AMOUNTS:
            return order
        places = [place for place, i in enumerate(order) if not is_control(names[i])]
        numbered = sorted(order[place] for place in places)  # As the file has them, for times that pass midnight.
        if values := amounts_or_none([names[i] for i in numbered], self.table.punctuation):
            for place, (_, i) in zip(places, sorted(zip(values, numbered, strict=True)), strict=True):
                order[place] = i
        return order

    def _check_slips(self, names: list[str], groups: list[list[int]]) -> None:
        sizes = np.bincount(self.codes[self.codes >= 0], minlength=len(self.texts))
        counts = [int(sizes[codes].sum()) for codes in groups]
        for rare, common in similar_labels(names, counts, typos=not self.factor.is_unit)[:5]:
            rows = self.rows(groups[rare][0])
            message = (
                f"{self.factor.name} has both `{names[common]}` and `{names[rare]}` ({self.table.where(rows)}), which "
                "were taken as different levels. Correct the slip; or if they do differ, list the labels in the design."
            )
            self.notes.append(warning("similar-labels", message, self.table.span_of(rows)))

    def _one_spelling(self, codes: list[int]) -> str:
        texts = sorted({self.texts[code] for code in codes})
        key = _key(texts[0])
        if label_value(key) is None and len(texts) > 1 and self.table.reading.case is None:
            rare = min(codes, key=lambda code: len(self.rows(code)))
            cause = f"{self.factor.name} has the labels {listing(texts)}, which differ only in letter case"
            fix = "use " + letter_case("merge") + " if they are one level or " + letter_case("keep")
            fix += " if not, or list the labels in the design"
            raise fault(cause, fix, self.table.span_of(self.rows(rare)))
        if self.doubtful.intersection(texts) and texts[1:]:
            cause = (
                f"{self.factor.name} has the labels {listing(texts)}, which are one number with one decimal mark only"
            )
            fix = "name the decimal mark with " + either(map(decimal_mark, ".,"))
            raise fault(cause, fix, self.table.span_of(self.rows(codes[-1])))
        if label_value(key) is None or texts[0] in self.doubtful:
            return texts[0]
        if len({re.sub(r"[.,]0+$", "", text) for text in texts}) > 1:
            message = (
                f"In {self.factor.name}, {listing(texts)} are one number and so one level. If they are different "
                "levels, put a letter in front of the labels."
            )
            self.notes.append(warning("labels-merged", message))
        return texts[0] if len(texts) == 1 and re.fullmatch(r"[0-9]+|[0-9]+[eE][0-9]+", texts[0]) else key

    def _check_totals(self, groups: list[list[int]]) -> None:
        for codes in groups:
            if is_total(self.texts[codes[0]]):
                sizes = np.bincount(self.codes[self.codes >= 0])
                last = self.rows(codes[0])[-1] >= len(self.codes) - 5
                if self.factor.is_unit or sizes[codes[0]] < np.median(sizes) or (last and sizes[codes[0]] == 1):
                    raise_any([self._totals_row(codes[0])])


def _key(text: str) -> str:
    """Return a key like that of `label_key`, allowing for a decimal comma and for a number formatted as a date."""
    if early := re.fullmatch(r"(1899|1900)-(0[1-9]|1[0-2])-([0-2][0-9]|3[01])", text):
        day = date(int(early[1]), int(early[2]), 1).toordinal() + int(early[3]) - 1
        days = day - date(1899, 12, 31).toordinal()
        return str(days + (days >= 60))  # Spreadsheets count a 29 February 1900.
    return label_key(text.replace(",", ".") if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text) else text)


def _month(word: str) -> int | None:
    return next((i for i, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)), None)


def _date_parts(label: str) -> tuple[int | None, ...]:
    """Return the numbers that a spreadsheet would see in a label such as 1-2 or SEPT2."""
    parts = re.findall(r"[0-9]{1,4}|[^-/.0-9 ]+", label.casefold())
    return tuple(int(part) if part.isdecimal() else _month(part) for part in parts)


def _before_dating(text: str) -> list[set[tuple[int | None, ...]]]:
    """Return what may have been typed where a spreadsheet now shows this date."""
    parts = _date_parts(text)
    if None in parts or label_value(text) is not None or not re.search(r"[-/. ]", text):
        return []
    if len(parts) == 2 and re.search("[a-z]", text):
        return [{parts, parts[::-1]}]
    if len(parts) != 3:
        return []
    year, a, b = parts if (parts[0] or 0) > 31 else parts[::-1]
    # Day and month in either order; or 5-20 taken as May 2020.
    return [{(a, b), (b, a), (year, a, b), (a, b, year), (b, a, year)}, {(a, (year or 0) % 100)} if b == 1 else set()]
