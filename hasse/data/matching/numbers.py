"""Measured columns: missing values, decimal marks and transformations."""

import re
from collections.abc import Callable

import numpy as np

from hasse.arrays import Floats
from hasse.data.files.table import MISSING, Table, cell_text, factorized
from hasse.errors import Problem, fault, raise_any
from hasse.families.response import Response
from hasse.phrases import as_name
from hasse.remedies import decimal_mark, either, reworded, treat_as_missing, write
from hasse.text import label_value

LARGEST = 1e70  # Variances of variances are fourth powers, and must not overflow.


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][-+]?[0-9]+)?")


_WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NARROWED = str.maketrans("．，－＋％", ".,-+%")
_FORWARD: dict[str, tuple[Callable[[Floats], Floats], str]] = {
    "log": (np.log, "above 0"),
    "log10": (np.log10, "above 0"),
    "log2": (np.log2, "above 0"),
    "sqrt": (np.sqrt, "of 0 or more"),
    "logit": (lambda y: np.log(y / (1 - y)), "between 0 and 1, ends excluded"),
    "asin_sqrt": (lambda y: np.arcsin(np.sqrt(y)), "from 0 to 1"),
}
_BACKWARD: dict[str, Callable[[Floats], Floats]] = {
    "log": np.exp,
    "log10": lambda z: 10.0**z,
    "log2": np.exp2,
    "sqrt": lambda z: np.maximum(z, 0) ** 2,
    "logit": lambda z: 1 / (1 + np.exp(-z)),
    "asin_sqrt": lambda z: np.sin(np.clip(z, 0, np.pi / 2)) ** 2,
}
# Transformations on which a difference is the logarithm of a ratio, and to what base.
RATIO_BASES = {"log": np.e, "log10": 10.0, "log2": 2.0, "logit": np.e}


def read_numbers(table: Table, position: int, measurement: str | None = None) -> Floats:
    """A column as floats, NaN where missing. `measurement` is the response that it holds, if that could be censored."""
    column = table.column(position)
    if column.dtype.kind in "fiu":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = _from_text(table, position, measurement)
    if codes := [v for text in table.reading.missing if (v := label_value(text)) is not None]:
        # A float32 column holds -99.9 only roughly.
        values = np.where(
            np.isin(values, codes) | np.isin(values, np.clip(codes, -1e38, 1e38).astype(np.float32)), np.nan, values
        )
    if (huge := np.abs(values) > LARGEST).any():
        row = int(np.argmax(huge))
        cause = f"{table.headers[position]} is {values[row]:g} here, which is too large to analyse"
        raise fault(cause, "correct it, leave it blank, or use larger units", table.span(row))
    return values


def _from_text(table: Table, position: int, measurement: str | None) -> Floats:
    codes, cells = factorized(table.column(position))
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
    problems: list[Problem] = []
    for code, text in texts.items():
        if _WRITTEN[mark].fullmatch(text):
            values[code] = float(re.sub(r"[^-+0-9eE" + mark + "]", "", text).replace(",", "."))
        elif len(problems) < 8:
            problems.append(_not_a_number(table, position, text, first_row(code), mark, measurement))
    # A column of dates or durations has one fault, not one in each row.
    raise_any(problems[:1] if len({problem.fix for problem in problems}) == 1 and len(problems) > 7 else problems)
    return values[codes]


def _without_percent(
    table: Table, position: int, texts: dict[int, str], numbers: Floats, first_row: Callable[[int], int]
) -> dict[int, str]:
    """12.5% is read as 12.5, if no number in the column lacks the sign: that one could be a proportion."""
    if not any(text.endswith("%") for text in texts.values()):
        return texts
    bare = [code for code, text in texts.items() if re.fullmatch(r"[-+0-9.,]*[1-9][0-9.,]*", text)]
    if bare := bare + np.flatnonzero(np.nan_to_num(numbers)).tolist():
        cause = f"{table.headers[position]} has no % sign here, though it has elsewhere"
        raise fault(cause, "write every value as a percentage, or every one without", table.span(first_row(bare[0])))
    return {code: text.removesuffix("%").strip() or text for code, text in texts.items()}


def _decimal_mark(table: Table, position: int, texts: dict[int, str], first_row: Callable[[int], int]) -> str:
    shown = set()
    unsure: dict[str, int] = {}
    for code, text in texts.items():
        fits = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            shown.add(fits[0])
        elif fits and ("," in text or "." in text):
            unsure.setdefault("," if "," in text else ".", code)
    if len(shown) == 2:
        return max(".,", key=lambda mark: sum(bool(_WRITTEN[mark].fullmatch(t)) for t in texts.values()))
    # 1,234 among numbers like 1.5 is either a thousand or a slip, so it is still asked about.
    if shown and set(unsure) <= shown:
        return shown.pop()
    whole = any(text.lstrip("-").isdigit() and len(text) > 2 for text in texts.values())
    if not shown and set(unsure) == {","} and table.semicolons and not whole:
        return ","
    if not shown and set(unsure) <= {"."} and not (unsure and (table.decimal_commas or table.semicolons and whole)):
        return "."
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


def _not_a_number(table: Table, position: int, text: str, row: int, mark: str, measurement: str | None) -> Problem:
    cause = f"{table.headers[position]} is `{text}` here, which is not a number"
    fix: str = "correct it; if it marks a missing value, use " + treat_as_missing(text)
    if text[0] in "<>≤≥":
        cause = f"{table.headers[position]} is `{text}` here: a limit of detection, not a value"
        fix = "to drop such values, which biases the means, use " + treat_as_missing(text)
        if measurement:
            fix = "to analyse it as a bound, " + write(f"censored {as_name(measurement)}", "add") + "; " + fix
    elif any(pattern.fullmatch(text) for pattern in _WRITTEN.values()):
        cause = f"{table.headers[position]} is `{text}` here, but the decimal mark is `{mark}` elsewhere"
        fix = "use one decimal mark throughout, and name it with --decimal if need be"
    elif re.fullmatch(r"\([0-9.,]+\)|[0-9.,]+-", text):
        fix = "write a negative number with a minus in front"
    elif text.casefold() in ("true", "false", "yes", "no"):
        cause = f"{table.headers[position]} is `{text}` here: a yes-or-no outcome, not a measurement"
        fix = "give the proportion of yes in each experimental unit; as a covariate, write it as 0 and 1"
    elif re.fullmatch(r"(-?[0-9]+ days?,? ?\+?)?([0-9]+:[0-9]{2}[0-9:.]*)?", text):
        cause = f"{table.headers[position]} is `{text}` here: a duration or a time of day, in no one unit"
        fix = "convert it to a number of seconds, hours or days; in pandas, with .dt.total_seconds()"
    elif re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        cause = f"{table.headers[position]} is `{text}` here: a date, not a number"
        fix = "give the days since a start; if a spreadsheet made a date of a number, format the column as numbers"
    return Problem(cause, fix, table.span(row))


def on_scale(values: Floats, response: Response) -> Floats:
    """Not finite where a value is outside the domain of the transformation or link."""
    with np.errstate(all="ignore"):
        if response.linked:
            values = response.linked.to_link(values)
        if response.transform:
            return _FORWARD[response.transform][0](values / response.divisor + response.shift)
    return values


def transformed(values: Floats, response: Response, table: Table) -> Floats:
    if not response.transform:
        return values
    result, domain = on_scale(values, response), _FORWARD[response.transform][1]
    if len(rows := np.flatnonzero(~np.isfinite(result) & ~np.isnan(values))):
        cause = f"{response.transform} needs values {domain}, but {response.column} is {values[rows[0]]:g} here" + (
            f" (see {table.where(rows)})" if len(rows) > 1 else ""
        )
        fix = _outside_domain(response, values, values[rows[0]])
        raise fault(cause, fix, table.span_of(rows))
    return result


def _outside_domain(response: Response, values: Floats, value: float) -> str:
    transform, name = response.transform, as_name(response.column)
    if transform not in ("logit", "asin_sqrt"):
        shifted = f"{transform}({name} + 1)"
        constant = reworded(f"add a constant, as in `{shifted}`", write(f"response {shifted}") if value > -1 else "")
        return constant + ", choose another scale, or drop such values with " + treat_as_missing(f"{value:g}", False)
    if response.divisor == 1 and 1 < np.nanmax(values) <= 100 and np.nanmin(values) >= 0:
        percent = f"{transform}({name} / 100)"
        return reworded(f"for percentages, write `{percent}`", write(f"response {percent}"))
    if value in (0, response.divisor):
        share = f"response fraction({response._replace(column=name, shift=0.0).shifted})"
        return "the logit of none or of all is infinite; for a model that takes both, " + write(share)
    return "correct it, or choose a scale that is not for proportions"


def back_transformed(values: Floats, response: Response) -> Floats:
    with np.errstate(over="ignore"):
        if response.linked:
            values = response.linked.from_link(values)
        if response.transform:
            return (_BACKWARD[response.transform](values) - response.shift) * response.divisor
    return values


def holds_numbers(table: Table, position: int) -> bool:
    """Judged by its first cells that are not blank."""
    column = table.column(position)
    if column.dtype.kind in "fiu":
        return bool(column.notna().any())
    texts = [text for text in map(cell_text, column.iloc[:200].tolist()) if text.casefold() not in MISSING]
    return 2 * sum(bool(re.fullmatch(r"[-+]?[0-9.,' ]*[0-9]([eE][-+]?[0-9]+)? ?%?", text)) for text in texts) > len(
        texts
    )
