"""Choosing the responses to analyse, and reading their values."""

import fnmatch
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.cells import Column
from hasse.data.matching.columns import required
from hasse.data.matching.numbers import LARGEST
from hasse.errors import HasseError, Span, fault
from hasse.families.family import Family
from hasse.families.known import families
from hasse.families.response import TRANSFORMS, Response
from hasse.families.series import SUMMARIES, measured, summary_of
from hasse.phrases import as_name, did_you_mean, listing
from hasse.text import clean

_NUMBER = r"([0-9]+\.?[0-9]*)"


class Responses:
    """A column that is analysed as it stands is kept as its header, since there may be tens of thousands."""

    def __init__(self, items: Iterable[Response | str]) -> None:
        self._items = list(items)
        # All that are more than a column, by their places.
        self.special = {i: item for i, item in enumerate(self._items) if not isinstance(item, str)}

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, i: int) -> Response:
        return _response(self._items[i])

    def __iter__(self) -> Iterator[Response]:
        return map(_response, self._items)

    def each(self, attribute: str) -> list[Any]:
        """The `name` or the `column` of each."""
        found = list(self._items)
        for i, response in self.special.items():
            found[i] = getattr(response, attribute)
        return found


def _response(item: Response | str) -> Response:
    return Response(item) if isinstance(item, str) else item


def select_responses(data: Dataset, patterns: str | Sequence[str] | None) -> Responses:
    """The design's responses, or those of them and of the other columns that match names or globs."""
    spec = data.spec
    if patterns is None and spec.responses:
        return Responses(spec.responses)
    others = list(data.table.headers)
    for name in (*spec.factors, *spec.measured):
        if (position := data.table.find(spec.header(name), name)) is not None:
            others[position] = ""
    others = list(filter(None, others))
    wanted = [patterns] if isinstance(patterns, str) else list(patterns if patterns is not None else ())
    if not wanted:
        fix = f"add a `response` line or pass --response; the other columns are {listing(others)}"
        raise fault("the design names no response", fix if others else "add a column of values", Span(spec.file))
    named, columns = {response.name: response for response in reversed(spec.responses)}, dict.fromkeys(others)
    chosen: list[Response | str] = []
    for pattern in (clean(str(pattern)) for pattern in wanted):
        if pattern in named or pattern in columns:
            chosen.append(named.get(pattern, pattern))
        else:
            chosen += _by_name_or_column(pattern, spec.responses, list(columns))
    for over in {each.family.over for each in chosen if not isinstance(each, str)} - {None}:
        if over not in (known := [*spec.factors, *(x.column for x in spec.covariates.values())]):
            raise fault(f"the design has no factor or covariate called {over}", did_you_mean(str(over), known))
    return Responses(dict.fromkeys(chosen))


def names_matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Whatever their letter case and spaces."""

    def folded(text: str) -> str:
        return text.casefold().replace(" ", "")

    return [x for x in names if folded(x) == folded(pattern) or fnmatch.fnmatchcase(folded(x), folded(pattern))]


def _by_name_or_column(pattern: str, declared: Sequence[Response], others: list[str]) -> list[Response | str]:
    """A pattern means columns, or responses to make from them. Failing that it means names, such as `auc(y over T)`."""
    try:
        return _matching(pattern, declared, others)
    except HasseError:
        if not (names := names_matching(pattern, (response.name for response in declared))):
            raise
    return [response for response in declared if response.name in names]


def _matching(pattern: str, declared: Sequence[Response], others: list[str]) -> list[Response | str]:
    if summary := re.fullmatch(rf"({'|'.join(SUMMARIES)})\((.+) over (.+)\)", pattern):
        columns = map(_response, _matching(summary[2], list(map(measured, declared)), others))
        return [summary_of(summary[1], r, summary[3]) for r in columns if r.family.as_it_stands]
    for family in families().values():
        joiner = f" {family.joiner} " if (family.joiner or "a").isalpha() else f" ?{family.joiner} ?"
        if named := re.fullmatch(rf"{family.name}\((.+?)(?:{joiner}(.+))?\)", pattern):
            return _of_family(family, named[1], named[2], declared, others)
    headers = [*(r.column for r in declared), *others]
    call = re.fullmatch(rf"({'|'.join(TRANSFORMS)})\((.+?)(?: ?/ ?{_NUMBER})?(?: ?\+ ?{_NUMBER})?\)", pattern)
    if call and pattern[len(call[1]) + 1 : -1] in headers:  # A column may be called CD4/8.
        call = re.fullmatch(r"(\w+)\((.+)\)()()", pattern)
    inner = call[2] if call else pattern
    glob, folded = re.compile(fnmatch.translate(inner), re.IGNORECASE), inner.casefold()
    if folded in map(str.casefold, headers):
        headers = [header for header in headers if header.casefold() == folded]
    else:
        headers = list(filter(glob.match, headers))
    own = {r.column for r in declared}
    found: list[Response | str] = [r for r in declared if r.column in headers]
    found += [header for header in headers if header not in own]
    if not found:
        raise fault(
            f"no response or column matches {pattern}",
            did_you_mean(inner, [*(r.name for r in declared), *others[:500]]),
        )
    if call is None:
        return found
    shift, divisor = float(call[4] or 0), float(call[3] or 1)
    if not divisor:
        raise fault(f"{pattern} divides by zero", "for percentages, divide by 100")
    # A censored column stays so on any scale.
    kept = (r if r.family.transformable else Response(r.column, on=r.on) for r in map(_response, found))
    return [r._replace(transform=call[1], shift=shift, divisor=divisor) for r in kept]


def _of_family(
    family: Family, pattern: str, second: str | None, declared: Sequence[Response], others: list[str]
) -> list[Response | str]:
    if family.needs_second and not second:
        raise fault(f"{family.name}({pattern}) needs a second column", f"write {family.forms[0].format(y=pattern)}")
    try:
        if second and (own := family.configured([clean(text) for text in second.split(",")])):
            family, second = own, None
    except ValueError as error:
        raise fault(f"{family.name}({pattern}) cannot be written this way", str(error)) from None
    size = (second or "").casefold()
    columns = [r for r in map(_response, _matching(pattern, declared, others)) if r.column.casefold() != size]
    for response in (response for response in columns if response.event):
        raise fault(f"{response.column} is a time to an event, so it cannot be {family.noun}", "analyse it as it is")
    constant = family.may_be_constant and size.isdecimal() and size not in others
    return [Response(r.column, on=r.on, family=family, size=second, constant=constant) for r in columns]


def read_response(data: Dataset, response: Response) -> Floats:
    if data.series:
        return data.series.values(response)
    spec, table, response = data.spec, data.table, measured(response)
    if data.wide and not response.on and all(wide.value not in (response.column, response.event) for wide in spec.wide):
        cause = f"{response.column} has one value in each row of the wide table, not one for each observation"
        fix = f"name its unit: response {as_name(response.column)} on UNIT"
        raise fault(cause, fix, response.span)
    position = required(spec, table, response.column, response.span)
    return response.family.read(Column(table, position, response, spec, data), response)


def has_values(data: Dataset) -> bool:
    """False for a plan or a run sheet that is not yet filled in."""
    there = [r for r in data.spec.responses if has_column(data, r)]
    return not all(np.isnan(read_response(data, response)).all() for response in there)


def has_column(data: Dataset, response: Response) -> bool:
    names = filter(None, [response.column, response.second])
    return all(data.table.find(data.spec.header(name), name) is not None for name in names)


def _is_plain(response: Response) -> bool:
    return response.family.as_it_stands and not response.transform


def read_many(data: Dataset, responses: Responses) -> tuple[Floats, dict[int, HasseError]]:
    """Rows by responses, and the errors of those that cannot be read."""
    table, positions = data.table, np.full(len(responses), -1)
    if not (data.wide or table.reading.missing or table.reading.columns):
        columns = responses.each("column")
        positions[:] = table.sole_positions(map(data.spec.header, columns) if data.spec.columns else columns)
        positions[[i for i, response in responses.special.items() if not _is_plain(response)]] = -1
        numeric = np.array([*(dtype.kind in "fiu" for dtype in table.frame.dtypes.tolist()), False])
        positions[~numeric[positions]] = -1
    plain = positions >= 0
    values = table.frame.iloc[:, positions[plain]].to_numpy(dtype=float, na_value=np.nan)
    if values.size and max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None)) > LARGEST:
        plain[plain] = ~(np.abs(values) > LARGEST).any(axis=0)
    if plain.all():
        return values, {}
    found, errors = np.full((data.n, len(responses)), np.nan), {}
    found[:, positions >= 0] = values
    for i in np.flatnonzero(~plain).tolist():
        try:
            if (family := responses[i].family).width > 1:
                raise fault(f"{family.noun} cannot go in a table of many responses", "analyse it alone")
            found[:, i] = read_response(data, responses[i])
        except HasseError as error:
            errors[i] = error
    return found, errors
