"""The one table of many responses, and the notes that sum it up."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from hasse.arrays import Floats, Ints
from hasse.errors import HasseError, Note, warning
from hasse.fitting.rows import AnovaRow
from hasse.inference.adjust import benjamini_hochberg
from hasse.inference.rows import ContrastRow, Summary
from hasse.phrases import counted, listing
from hasse.rows import AnyRow

_NUMBERS = ("df", "ss", "ms", "den_df", "f", "p")
COLUMNS = ("response", "term", "stratum", *_NUMBERS, "q", "n", "method", "notes", "error")
_CORRECTIONS = ("num_df", "epsilon", "p_uncorrected")  # columns only where some row has them
_ESTIMATES = ("estimate", "se", "lower", "upper")  # of a contrast


class Failure(TypedDict):
    """What stands in place of the summary of a response that could not be analysed."""

    n: None
    method: None
    anova: list[AnovaRow]
    variances: dict[str, float | None]
    contrasts: list[ContrastRow]
    notes: list[Note]
    error: str


def failure(error: Exception) -> Failure:
    text = f"{type(error).__name__}: {error}"
    if isinstance(error, HasseError):
        first = error.problems[0]
        text = f"{first.span}: {first.cause}" if first.span else first.cause
    return {"n": None, "method": None, "anova": [], "variances": {}, "contrasts": [], "notes": [], "error": text}


@dataclass(frozen=True)
class Rows:
    """The rows of some responses that have the same lines."""

    members: Ints
    lines: Sequence[AnyRow]  # with the term, stratum and df
    numbers: Mapping[str, Floats]  # lines by responses
    n: Ints | int
    method: Any  # this and the warnings' codes are one text, or objects that spread over lines by responses
    notes: Any

    def column(self, key: str) -> Any:
        """Return a column's values, in any shape that broadcasts to responses by lines."""
        if key in self.numbers:
            return self.numbers[key].T
        if key in ("term", "stratum", "df"):
            return np.array([line[key] for line in self.lines], dtype=float if key == "df" else object)
        by_response = {"response": self.members, "n": self.n, "method": self.method, "notes": self.notes, "error": ""}
        return np.atleast_2d(np.asarray(by_response[key], dtype=_kind(key))).T if key in by_response else np.nan


def _kind(key: str) -> type:
    return object if key in ("term", "stratum", "method", "notes", "error") else int if key == "response" else float


def warning_codes(notes: Iterable[Note]) -> str:
    return " ".join(dict.fromkeys(note.code for note in notes if note.severity == "warning"))


def _single_rows(summaries: Mapping[int, Summary | Failure]) -> list[AnyRow]:
    rows: list[AnyRow] = []
    for i, summary in summaries.items():
        codes, error = warning_codes(summary["notes"]), summary.get("error", "")
        shared: AnyRow = {"response": i, "n": summary["n"], "method": summary["method"], "notes": codes, "error": error}
        lines: Sequence[AnyRow] = summary["anova"]
        rows += [{**row, **shared} for row in lines or [{}]]
    return rows


def one_table(together: list[Rows], alone: Mapping[int, Summary | Failure], names: list[str]) -> pd.DataFrame:
    """Return the table in the order of the responses, with Benjamini and Hochberg's q for each term."""
    singles = _single_rows(alone)
    present = {key for rows in together for key in rows.numbers}.union(*singles)
    sizes = [len(rows.members) * len(rows.lines) for rows in together]
    ends = np.cumsum([0, *sizes])
    columns = {}
    for key in (*COLUMNS, *(key for key in _CORRECTIONS if key in present), *_ESTIMATES * ("estimate" in present)):
        columns[key] = column = np.empty(ends[-1] + len(singles), dtype=_kind(key))
        for rows, start, end in zip(together, ends, ends[1:], strict=False):
            column[start:end].reshape(len(rows.members), len(rows.lines))[:] = rows.column(key)
        column[ends[-1] :] = np.array([row.get(key) for row in singles], dtype=_kind(key))
    terms: dict[object, int] = {}
    by_line = [[terms.setdefault(line["term"], len(terms)) for line in rows.lines] for rows in together]
    codes = [np.tile(of_term, len(rows.members)) for of_term, rows in zip(by_line, together, strict=True)]
    term = np.concatenate([*codes, [terms.setdefault(row.get("term"), len(terms)) for row in singles]])
    for code in terms.values():
        of_term = np.flatnonzero(term == code)
        columns["q"][of_term] = benjamini_hochberg(columns["p"][of_term])
    if np.any(np.diff(columns["response"]) < 0):
        order = np.argsort(columns["response"], kind="stable")
        columns = {key: values[order] for key, values in columns.items()}
    columns["response"] = np.array(names, dtype=object)[columns["response"]]
    series = {key: pd.Series(values, dtype=values.dtype, copy=False) for key, values in columns.items()}
    for key in ("df", "n"):
        absent = np.isnan(columns[key])
        series[key] = pd.Series(pd.arrays.IntegerArray(np.where(absent, 0, columns[key]).astype(np.int64), absent))
    return pd.DataFrame(series, copy=False)


def add_q(table: pd.DataFrame) -> None:
    table["q"] = table.groupby("term", dropna=False)["p"].transform(lambda p: benjamini_hochberg(p.to_numpy()))


def error_of(line: Mapping[str, Any]) -> str | None:
    """Return the term that a line is tested against, if there is just one."""
    return next(iter(line["denominator"])) if len(line["denominator"] or ()) == 1 else None


def overall_notes(table: pd.DataFrame, with_gaps: int) -> list[Note]:
    notes = []
    if with_gaps:
        notes.append(
            warning("missing-data", f"Missing values were left out of {counted(with_gaps, 'response')}; see n.")
        )
    responses, codes, errors = (table[key].to_numpy() for key in ("response", "notes", "error"))
    flagged = codes != ""
    by_code: dict[str, list[str]] = {}
    for response, listed_codes in dict.fromkeys(zip(responses[flagged], codes[flagged], strict=True)):
        for code in set(listed_codes.split()) - {"missing-data", "at-floor"}:
            by_code.setdefault(code, []).append(response)
    for code, names in sorted(by_code.items()):
        listed = listing(dict.fromkeys(names), 5)
        notes.append(warning(code, f"This applies to {listed}. Analyse one alone for the explanation."))
    failed = np.flatnonzero(errors != "")
    notes += [warning("response-failed", f"{responses[i]} was not analysed: {errors[i]}.") for i in failed[:10]]
    if len(failed) > 10:
        notes.append(warning("response-failed", f"{len(failed) - 10:,} more were not analysed; see the error column."))
    return notes
