"""Measured columns: missing values, decimal marks and transformations."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.files.table import MARKED, MISSING, Change, Table, as_number, cell_text
from hasse.data.matching.bounds import bound_in, unbounded_in
from hasse.data.matching.domains import outside_domain
from hasse.data.matching.grades import known_order
from hasse.data.matching.stray_text import StrayText
from hasse.errors import Problem, fault, raise_any
from hasse.families.response import Response
from hasse.language.spec import Spec
from hasse.numerals import marks_that_fit, numeral_value
from hasse.remedies import decimal_mark, either
from hasse.text import label_value

LARGEST = 1e70  # Variances of variances are fourth powers, and must not overflow.


_NUMBER = re.compile(r"[-+]?[0-9.,' ]*[0-9]([eE][-+]?[0-9]+)? ?%?")
_NARROWED = str.maketrans("．，－＋％", ".,-+%")
FORWARD: dict[str, tuple[Callable[[Floats], Floats], str]] = {
    "log": (np.log, "above 0"),
    "log10": (np.log10, "above 0"),
    "log2": (np.log2, "above 0"),
    "sqrt": (np.sqrt, "of 0 or more"),
    "logit": (lambda y: np.log(y / (1 - y)), "between 0 and 1, ends excluded"),
    "asin_sqrt": (lambda y: np.arcsin(np.sqrt(y)), "from 0 to 1"),
}
BACKWARD: dict[str, Callable[[Floats], Floats]] = {
    "log": np.exp,
    "log10": lambda z: 10.0**z,
    "log2": np.exp2,
    "sqrt": lambda z: np.maximum(z, 0) ** 2,
    "logit": lambda z: 1 / (1 + np.exp(-z)),
    "asin_sqrt": lambda z: np.sin(np.clip(z, 0, np.pi / 2)) ** 2,
}
# Transformations on which a difference is the logarithm of a ratio, and to what base.
RATIO_BASES = {"log": np.e, "log10": 10.0, "log2": 2.0, "logit": np.e}


def read_numbers(table: Table, position: int, response: Response | None = None, whole: bool = True) -> Floats:
    """Return a column as floats, with NaN where missing. The other arguments are as for `StrayText`."""
    column, table = table.column(position), table.about(position)
    if column.dtype.kind in "fiu":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = _from_text(table, position, response, whole)
    values = _without_marks(values, table)
    if (huge := np.abs(values) > LARGEST).any():
        row = int(np.argmax(huge))
        cause = f"{table.headers[position]} is {values[row]:g} here, which is too large to analyse"
        raise fault(cause, "correct it, leave it blank, or use larger units", table.span(row))
    return values


def marked_missing(table: Table, position: int) -> list[Change]:
    """Return a record of the cells of a column that hold one of the user's own marks of a missing value."""
    if not table.reading.missing:
        return []
    rows = np.flatnonzero(are_marks(table, table.column(position).to_numpy()))
    return [Change(MARKED, table.take(rows), position)] if len(rows) else []


def are_marks(table: Table, cells: Any) -> Bools:
    """Mark the cells that the user says stand for a missing value."""
    marks, texts = set(map(str.casefold, table.reading.missing)) - {""}, list(map(cell_text, cells))
    numbers = np.array([as_number(text) for text in texts], dtype=float)
    as_text = np.array([text.casefold() in marks for text in texts], dtype=bool)
    return as_text | (np.isnan(_without_marks(numbers, table)) & ~np.isnan(numbers))


def _without_marks(values: Floats, table: Table) -> Floats:
    if not (marks := [value for text in table.reading.missing if (value := label_value(text)) is not None]):
        return values
    # A float32 column holds -99.9 only roughly.
    as_float32 = np.clip(marks, -1e38, 1e38).astype(np.float32)
    return np.where(np.isin(values, marks) | np.isin(values, as_float32), np.nan, values)


def _from_text(table: Table, position: int, response: Response | None, whole: bool) -> Floats:
    codes, cells = table.coded(position)
    values = np.full(len(cells) + 1, np.nan)
    absent = table.absent
    texts = {}
    for code, cell in enumerate(cells.tolist()):
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            values[code] = cell
        elif (text := cell_text(cell)).casefold() not in absent:
            texts[code] = re.sub("^[–—]", "-", text.translate(_NARROWED))
    if table.reading.skip_lines:
        present = set(np.unique(codes).tolist())
        texts = {code: text for code, text in texts.items() if code in present}

    def first_row(code: int) -> int:
        return int(np.argmax(codes == code))

    texts = _without_percent(table, position, texts, values, first_row)
    mark = table.reading.decimal or _decimal_mark(table, position, texts, first_row)
    read = {code: numeral_value(text, mark) for code, text in texts.items()}
    values[list(read)] = np.array(list(read.values()), dtype=float)
    if stray := [code for code, value in read.items() if value is None][:8]:
        numbers = _without_marks(values[codes], table)
        column = StrayText(table, position, numbers[~np.isnan(numbers)], response, whole)
        problems = [_not_a_number(column, texts[code], first_row(code), mark) for code in stray]
        # A column of dates or of grades has one fault, not one in each row.
        one_fault = len({problem.fix for problem in problems}) == 1 and (len(stray) > 7 or not len(column.numbers))
        raise_any(problems[:1] if one_fault else problems)
    return values[codes]


def _without_percent(
    table: Table, position: int, texts: dict[int, str], numbers: Floats, first_row: Callable[[int], int]
) -> dict[int, str]:
    """Read 12.5% as 12.5, and refuse a column in which some number lacks the sign, for it could be a proportion."""
    if not any(text.endswith("%") for text in texts.values()):
        return texts
    bare = [code for code, text in texts.items() if re.fullmatch(r"[-+0-9.,]*[1-9][0-9.,]*", text)]
    if bare := bare + np.flatnonzero(np.nan_to_num(numbers)).tolist():
        cause = f"{table.headers[position]} has no % sign here, though it has elsewhere"
        raise fault(cause, "write every value as a percentage, or every one without", table.span(first_row(bare[0])))
    return {code: text.removesuffix("%").strip() or text for code, text in texts.items()}


class _Marks(NamedTuple):
    """What the numerals in a column tell of its decimal mark."""

    shown: set[str]  # by numerals that can be read in only one way, such as 1.5
    unsure: dict[str, int]  # the marks in numerals such as 1,234, each with the code of the first of those

    @classmethod
    def among(cls, texts: dict[int, str]) -> "_Marks":
        marks = cls(set(), {})
        for code, text in texts.items():
            fits = marks_that_fit(text)
            if len(fits) == 1:
                marks.shown.add(fits[0])
            elif fits and ("," in text or "." in text):
                marks.unsure.setdefault("," if "," in text else ".", code)
        return marks


def _customary_mark(table: Table, texts: Iterable[str], unsure: set[str]) -> str | None:
    """Return the decimal mark that the rest of the file suggests for a column that shows none, or None if in doubt."""
    hundreds = any(text.lstrip("-").isdigit() and len(text) > 2 for text in texts)  # They suggest thousands.
    if unsure == {","} and table.semicolons and not hundreds:
        return ","
    if not unsure or (unsure == {"."} and not (table.decimal_commas or (table.semicolons and hundreds))):
        return "."
    return None


def _decimal_mark(table: Table, position: int, texts: dict[int, str], first_row: Callable[[int], int]) -> str:
    """Return the decimal mark of a column of numerals, or refuse the column if that is ambiguous."""
    shown, unsure = _Marks.among(texts)
    if len(shown) == 2:
        return max(".,", key=lambda mark: sum(mark in marks_that_fit(t) for t in texts.values()))
    # 1,234 among numbers like 1.5 is either a thousand or a slip, so it is still asked about.
    if shown and set(unsure) <= shown:
        return shown.pop()
    if not shown and (customary := _customary_mark(table, texts.values(), set(unsure))):
        return customary
    mark = next(m for m in ",." if m in unsure and m not in shown)
    if shown and all(text.count(mark) == 0 or min(shown) in text for text in texts.values()):
        return shown.pop()
    text = texts[unsure[mark]]
    cause = (
        f"{table.headers[position]} is {text} here, which is ambiguous: {text.replace(mark, '')} with a thousands "
        f"separator, or {text.replace(mark, '.')} with a decimal mark"
    )
    raise fault(
        cause, "name the decimal mark with " + either(map(decimal_mark, ".,")), table.span(first_row(unsure[mark]))
    )


def _not_a_number(column: StrayText, text: str, row: int, mark: str) -> Problem:
    table = column.table
    if marks_that_fit(text):
        what = f", but the decimal mark is `{mark}` elsewhere"
        fix = "use one decimal mark throughout, and name it with --decimal if need be"
    else:
        what, fix = column.explained(cell_text(table.column(column.position).iloc[row]))
    return Problem(f"{table.headers[column.position] or column.name} is `{text}` here{what}", fix, table.span(row))


def on_scale(values: Floats, response: Response) -> Floats:
    """Return values on the scale of the analysis. They are not finite outside the transformation's or link's domain."""
    with np.errstate(all="ignore"):
        if response.linked:
            values = response.linked.to_link(values)
        if response.transform:
            return FORWARD[response.transform][0](values / response.divisor + response.shift)
    return values


def transformed(values: Floats, response: Response, table: Table, spec: Spec) -> Floats:
    if not response.transform:
        return values
    result, domain = on_scale(values, response), FORWARD[response.transform][1]
    if len(rows := np.flatnonzero(~np.isfinite(result) & ~np.isnan(values))):
        inner = response.untransformed.base
        cause = f"{response.transform} needs values {domain}, but {inner} is {values[rows[0]]:g} here" + (
            f" (see {table.where(rows)})" if len(rows) > 1 else ""
        )
        raise fault(cause, outside_domain(spec, response, values, values[rows[0]]), table.span_of(rows))
    return result


def back_transformed(values: Floats, response: Response) -> Floats:
    with np.errstate(over="ignore"):
        if response.linked:
            values = response.linked.from_link(values)
        if response.transform:
            return (BACKWARD[response.transform](values) - response.shift) * response.divisor
    return values


def holds_numbers(table: Table, position: int) -> bool:
    """Return whether a column's first cells that are not blank are mostly numbers.

    Bounds count, as do words that the design gives a value.
    """
    column = table.column(position)
    if column.dtype.kind in "fiu":
        return bool(column.notna().any())
    absent, cells = MISSING - table.valued, map(cell_text, column.iloc[:200].tolist())
    texts = Counter(text for text in cells if text.casefold() not in absent)
    graded = bool(known_order(texts))  # 2+ is then no bound.

    def is_value(text: str) -> bool:
        if _NUMBER.fullmatch(text) or text.casefold() in table.valued:
            return True
        return not graded and bool(bound_in(text) or (text[0] in "<>＜＞" and unbounded_in(text)))

    return 2 * sum(count for text, count in texts.items() if is_value(text)) > texts.total()
