"""Grouping responses by the rows that they can use."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.dataset import UNKNOWN, Dataset
from hasse.data.layout import Kind, kind_of
from hasse.data.matching.responses import Responses
from hasse.data.usable import lone_levels, usable_rows
from hasse.errors import HasseError, Note, warning
from hasse.families.response import Response

_PLAIN = kind_of(Response(""))


@dataclass(frozen=True, eq=False)
class Pattern:
    present: Bools
    members: Ints  # the responses, all of one kind, that have just these rows
    plain: bool  # they are normal, with a value for each row


def described_rows(data: Dataset) -> Bools:
    """Return the rows that have all that the model needs besides a response."""
    usable = np.ones(data.n, dtype=bool)
    for x in (data.positions | data.covariates).values():
        usable &= ~np.isnan(x)
    for previous in data.previous.values():
        usable &= previous != UNKNOWN
    return usable


def find_patterns(
    data: Dataset, responses: Responses, values: Floats, failed: dict[int, HasseError], worded: bool
) -> tuple[list[Pattern], dict[int, list[Note]]]:
    """Return the patterns, and each response's notes on its rows.

    Only the notes' codes count unless `worded`. Responses that cannot be used are added to `failed`.
    """
    usable, absent = described_rows(data), np.isnan(values)
    whole = ~absent.any(axis=0) & usable.all() if absent.any() else np.full(len(responses), usable.all())
    plain = np.ones(len(responses), dtype=bool)
    plain[[i for i, r in responses.special.items() if r.on or not r.as_it_stands or r.divisor != 1]] = False
    plain[list(failed)] = False
    # A last value that is the largest may be a total.
    gaps = np.flatnonzero(plain & ~whole)
    with_gaps = values[:, gaps]
    simple = np.zeros(len(responses), dtype=bool)
    simple[gaps] = (usable @ ~absent[:, gaps]) & ~(with_gaps[-1] >= np.fmax.reduce(with_gaps, axis=0)) & (not worded)
    groups: dict[tuple[bytes, Kind], list[int]] = {}
    if complete := np.flatnonzero(plain & whole).tolist():
        groups[np.ones(data.n, dtype=bool).tobytes(), _PLAIN] = complete
    lost, left_out = {}, [warning("missing-data", "Some rows were left out.")]
    for i in np.flatnonzero(~(plain & whole)).tolist():
        if i in failed:
            continue
        try:
            rows, notes = usable & ~absent[:, i], left_out
            if not simple[i] or lone_levels(data, rows):
                rows, notes = usable_rows(data, responses[i], values[:, i])
        except HasseError as error:
            failed[i] = error
            continue
        groups.setdefault((rows.tobytes(), kind_of(responses[i])), []).append(i)
        if notes:
            lost[i] = notes
    return [
        Pattern(np.frombuffer(rows, dtype=bool), np.sort(members), kind == _PLAIN)
        for (rows, kind), members in groups.items()
    ], lost
