"""Choosing the responses to analyse, and reading their values."""

import fnmatch
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.cells import Column
from hasse.data.matching.columns import has_columns, required
from hasse.data.matching.cycles import read_cycles
from hasse.data.matching.numbers import LARGEST
from hasse.errors import HasseError, Span, fault
from hasse.families.family import Family
from hasse.families.known import keywords
from hasse.families.response import Response
from hasse.families.steps import TRANSFORMS, Operation, Summary, Transform
from hasse.families.summaries import summary_kind
from hasse.families.survival import Survival
from hasse.phrases import as_name, did_you_mean, listing
from hasse.text import clean

_NUMBER = r"([0-9]+\.?[0-9]*)"


class Responses:
    """The responses to analyse.

    A column that is analysed as it stands is kept as its header, since there may be tens of thousands.
    """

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

    @cached_property
    def names(self) -> list[str]:
        return [item if isinstance(item, str) else item.name for item in self._items]

    @property
    def columns(self) -> list[str]:
        return [item if isinstance(item, str) else item.column for item in self._items]


def _response(item: Response | str) -> Response:
    return Response(item) if isinstance(item, str) else item


def select_responses(data: Dataset, patterns: str | Sequence[str] | None) -> Responses:
    """Return the design's responses, or those of them and of the other columns that match names or globs."""
    spec = data.spec
    if patterns is None and spec.responses:
        return Responses(spec.responses)
    others = list(data.table.headers)
    for name in (*spec.factors, *spec.analysed_columns):
        if (position := data.table.find(spec.header(name), name)) is not None:
            others[position] = ""
    others = list(filter(None, others))
    wanted = [patterns] if isinstance(patterns, str) else list(patterns if patterns is not None else ())
    if not wanted:
        fix = f"the other columns are {listing(others)}; add a `response` line, or pass --response"
        raise fault("the design names no response", fix if others else "add a column of values", Span(spec.file))
    named, columns = {response.name: response for response in reversed(spec.responses)}, dict.fromkeys(others)
    chosen: list[Response | str] = []
    for pattern in (clean(str(pattern)) for pattern in wanted):
        if pattern in named or pattern in columns:
            chosen.append(named.get(pattern, pattern))
        else:
            chosen += _by_name_or_column(pattern, spec.responses, list(columns))
    for over in {each.over for each in chosen if not isinstance(each, str) and each.summary}:
        if over not in (known := [*spec.factors, *(x.column for x in spec.covariates.values())]):
            raise fault(f"the design has no factor or covariate called {over}", did_you_mean(str(over), known))
    return Responses(dict.fromkeys(chosen))


def names_matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Return the names that match a name or a glob, whatever their letter case and spaces."""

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
    """Return the responses that a pattern means: a summary, a family or a transformation of columns, or the columns."""
    summary = re.fullmatch(r"(\w+)\((.+) over (.+)\)", pattern)
    # A `curve reaching` line bears on every ec50.
    heights = (each.summary.kind.height for each in declared if each.summary)
    if summary and (kind := summary_kind(summary[1], next((x for x in heights if x is not None), None))):
        columns = map(_response, _matching(summary[2], [each.measured for each in declared], others))
        return [r.then(Summary(kind, summary[3])) for r in columns if r.as_it_stands]
    for family in keywords().values():
        joiner = f" {family.joiner} " if (family.joiner or "a").isalpha() else f" ?{family.joiner} ?"
        if named := re.fullmatch(rf"{family.name}\((.+?)(?:{joiner}(.+))?\)", pattern):
            return _of_family(family, named[1], named[2], declared, others)
    call = _transformation(pattern, [*(r.column for r in declared), *others])
    glob = call.columns if call else pattern
    if not (matches := _in_columns(glob, declared, others)):
        fix = did_you_mean(glob, [*(r.name for r in declared), *others[:500]])
        if re.search(r" [-+*/^] ", glob):
            fix = "a formula goes on a `response` or `derive` line of the design"
        raise fault(f"no response or column matches {pattern}", fix)
    if call is None:
        return matches
    if not call.divisor:
        raise fault(f"{pattern} divides by zero", "for percentages, divide by 100")
    return [call.of(_response(match)) for match in matches]


class _Transformation(NamedTuple):
    """A pattern such as `log(gene* / 100 + 1)`."""

    function: str
    columns: str  # a header or a glob
    divisor: float = 1.0
    shift: float = 0.0

    def of(self, response: Response) -> Response:
        if response.expression:
            raise fault(f"{response.name} is on the scale of log2 already", f"leave out {self.function}")
        if not response.transformable:  # A censored column stays so on any scale, but a count does not.
            response = Response(response.column, on=response.on)
        return response.untransformed.then(Transform(self.function, self.divisor, self.shift))


def _transformation(pattern: str, headers: list[str]) -> _Transformation | None:
    call = re.fullmatch(rf"({'|'.join(TRANSFORMS)})\((.+?)(?: ?/ ?{_NUMBER})?(?: ?\+ ?{_NUMBER})?\)", pattern)
    if call is None:
        return None
    if (argument := pattern[len(call[1]) + 1 : -1]) in headers:  # A column may be called CD4/8.
        return _Transformation(call[1], argument)
    return _Transformation(call[1], call[2], float(call[3] or 1), float(call[4] or 0))


def _in_columns(glob: str, declared: Sequence[Response], others: list[str]) -> list[Response | str]:
    """Return the declared responses, and then the other columns, with this header or, if none has it, this glob."""
    headers, folded = [*(r.column for r in declared), *others], glob.casefold()
    if folded in map(str.casefold, headers):
        headers = [header for header in headers if header.casefold() == folded]
    else:
        headers = list(filter(re.compile(fnmatch.translate(glob), re.IGNORECASE).match, headers))
    taken = {r.column for r in declared}
    return [*(r for r in declared if r.column in headers), *(header for header in headers if header not in taken)]


def _of_family(
    family: Family | Operation, pattern: str, second: str | None, declared: Sequence[Response], others: list[str]
) -> list[Response | str]:
    if family.needs_second and not second:
        raise fault(f"{family.name}({pattern}) needs a second column", f"write {family.forms[0].format(y=pattern)}")
    try:
        if second and (configured := family.configured([clean(text) for text in second.split(",")])):
            family, second = configured, None
    except ValueError as error:
        raise fault(f"{family.name}({pattern}) cannot be written this way", str(error)) from None
    size = (second or "").casefold()
    columns = [r for r in map(_response, _matching(pattern, declared, others)) if r.column.casefold() != size]
    for response in (response for response in columns if response.event and not isinstance(family, Survival)):
        raise fault(f"{response.column} is a time to an event, so it cannot be {family.noun}", "analyse it as it is")
    if isinstance(family, Survival) and not second:  # A declared time keeps its status.
        return [Response(r.column, on=r.on).within(Survival(r.family.happened), r.event) for r in columns]
    constant = family.may_be_constant and size.isdecimal() and size not in others
    return [Response(r.column, on=r.on).within(family, second, constant) for r in columns]


def read_response(data: Dataset, response: Response) -> Floats:
    if data.series:
        return data.series.values(response)
    if response.expression:
        return read_cycles(data.table, required(data.spec, data.table, response.column, response.span)).values
    spec, table, response = data.spec, data.table, response.measured
    own = (*spec.read_for(response.column), response.event)
    if data.wide and not response.on and all(wide.value not in own for wide in spec.wide):
        cause = f"{response.column} has one value in each row of the wide table, not one for each observation"
        fix = f"name its unit: response {as_name(response.column)} on UNIT"
        raise fault(cause, fix, response.span)
    position = required(spec, table, response.column, response.span)
    return response.family.read(Column(table, position, response, spec, data), response)


def has_values(data: Dataset) -> bool:
    """Return whether any response has a value, which is not so for a plan or a run sheet that is not filled in."""
    there = [r for r in data.spec.responses if has_column(data, r)]
    return not all(np.isnan(read_response(data, response)).all() for response in there)


def has_column(data: Dataset, response: Response) -> bool:
    return has_columns(data.spec, data.table, (response.column, *response.other_columns))


def _is_plain(response: Response) -> bool:
    return response.as_it_stands and not response.transform


def read_many(data: Dataset, responses: Responses) -> tuple[Floats, dict[int, HasseError]]:
    """Return an array of rows by responses, and the errors of the responses that cannot be read."""
    table, positions = data.table, np.full(len(responses), -1)
    if not (data.wide or table.reading.missing or table.reading.columns):
        columns = responses.columns
        positions[:] = table.sole_positions(map(data.spec.header, columns) if data.spec.columns else columns)
        positions[[i for i, response in responses.special.items() if not _is_plain(response)]] = -1
        numeric = np.array([*(dtype.kind in "fiu" for dtype in table.frame.dtypes.tolist()), False])
        positions[~numeric[positions]] = -1
    plain = positions >= 0
    numbers = table.frame.iloc[:, positions[plain]].to_numpy(dtype=float, na_value=np.nan)
    if numbers.size and max(np.fmax.reduce(numbers, axis=None), -np.fmin.reduce(numbers, axis=None)) > LARGEST:
        plain[plain] = ~(np.abs(numbers) > LARGEST).any(axis=0)
    if plain.all():
        return numbers, {}
    values, errors = np.full((data.n, len(responses)), np.nan), {}
    values[:, positions >= 0] = numbers
    for i in np.flatnonzero(~plain).tolist():
        try:
            if (family := responses[i].family).width > 1:
                raise fault(f"{family.noun} cannot go in a table of many responses", "analyse it alone")
            values[:, i] = read_response(data, responses[i])
        except HasseError as error:
            errors[i] = error
    return values, errors
