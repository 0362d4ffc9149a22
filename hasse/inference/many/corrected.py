"""Moderated tests that allow for a floor, for groups that vary unequally, and for a trend of variance on mean.

A stratum that shows none of these keeps its plain moderated tests.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hasse.arrays import Bools, Floats, Ints
from hasse.errors import Note, info, warning
from hasse.inference.many.cautions import beyond_one_sample, few_reads, floor_words
from hasse.inference.many.floors import Floor, varies
from hasse.inference.many.group_variances import CONSTANT
from hasse.inference.many.moderate import FEWEST, log_variances, moderated_note, shrunk
from hasse.inference.many.shared import Shared, Spread
from hasse.inference.many.table import add_q
from hasse.inference.many.trend import trend_of
from hasse.phrases import counted, listing

_TESTS = ["den_df", "f", "p", "estimate", "se"]


@dataclass(frozen=True)
class Retested:
    tests: dict[str, Floats]  # by term: responses by the columns of `_TESTS`
    added: float  # the prior's df
    trend: bool


def correct(table: pd.DataFrame, shared: Shared, added: dict[str, float]) -> list[Note]:
    """Correct a table of plain moderated tests in place, and return notes on all that was done.

    `added` has the df of their priors.
    """
    notes, added = [], dict(added)
    retested: dict[str, Floats] = {}
    for spread in shared.spreads:
        if tested := _retested(spread, shared):
            retested |= tested.tests
            added[spread.stratum.name] = tested.added
            notes += _notes(spread, tested.trend)
    if retested or shared.floor:
        places = pd.Index(shared.names).get_indexer(table["response"])
        for term, tests in retested.items():
            rows = (table["term"] == term).to_numpy() & (places >= 0)
            estimated = "estimate" in table and table.loc[rows, "estimate"].notna().any()
            columns = _TESTS if estimated else _TESTS[:3]
            table.loc[rows, columns] = tests[places[rows], : len(columns)]
        if shared.floor:
            notes.append(_mark_floor(table, shared.floor, places, table["term"].isin(list(retested)).to_numpy()))
        add_q(table)
    # Zeros that differ between samples carry the depths of the libraries, which no prior removes.
    if shared.zeros is not None and np.ptp(shared.values[shared.zeros]) > 0:
        notes += few_reads(table, shared, "Leave out the responses with few reads")
    return [moderated_note(added), *notes]


def _retested(spread: Spread, shared: Shared) -> Retested | None:
    """Return a stratum's corrected tests, or None if there is no need, or too few responses have an error."""
    stratum, ratios = spread.stratum, spread.ratios
    counts = np.ones(stratum.units.count) if ratios is None else ratios[stratum.groups.codes] > CONSTANT
    sums, lines = [], []
    for fit in stratum.fits(spread.means, ratios):
        sums.append([fit.squares.sum(axis=1), np.round(fit.df @ counts)])
        lines.append([fit.test(rows) for rows in stratum.hypotheses.values()])
    squares, df = np.concatenate(sums, axis=-1)
    usable = (df > 0) & varies(shared.values)
    if usable.sum() < FEWEST:
        return None
    squares, df, values = squares[usable] / df[usable], df[usable], shared.values[:, usable]
    # The mean of a fold change is its effect, and tells nothing of its abundance.
    means, error_of_means = np.nanmean(values, axis=0), squares / stratum.units.count
    logs, reads = log_variances(squares, df), shared.zeros is not None
    trend = None if spread.constant.any() else trend_of(logs, means, error_of_means, reads)
    if trend is None and ratios is None and not shared.floor:
        return None
    error, den_df = np.full((2, len(usable)), np.nan)
    error[usable], den_df[usable], added = shrunk(squares, df, trend)
    tests = {}
    for (term, rows), (ms, estimate, size) in zip(stratum.hypotheses.items(), np.concatenate(lines, -1), strict=True):
        f = ms / error
        p = special.fdtrc(len(rows), den_df, f)
        tests[term] = np.column_stack([den_df + 0 * f, f, p, estimate, np.sqrt(size * error) + 0 * f])
    return Retested(tests, added, trend is not None)


def _notes(spread: Spread, trend: bool) -> list[Note]:
    notes, error = [], spread.stratum.name
    if spread.constant.any():
        message = (
            f"{spread.constant_names} does not vary, as with fold changes. It was taken as exact, and adds nothing to "
            f"the error of {error} or its df, as in a one-sample test. That is right if each value had its own control."
        )
        notes += [info("group-weights", message), *beyond_one_sample(spread)]
    if spread.extremes:
        message = f"{spread.extremes}. So in the tests against {error}, each group was weighted by its precision."
        notes.append(info("group-weights", message))
    if trend:
        message = (
            f"The variance of {error} changes with a response's mean, as with logs of reads. So each was shrunk toward "
            "those of responses with a similar mean, as in limma-trend."
        )
        notes.append(info("variance-trend", message))
    return notes


def _mark_floor(table: pd.DataFrame, floor: Floor, places: Ints, retested: Bools) -> Note:
    """Blank, in place, whatever still rests on values at the floor, and return the note that says so."""
    lost = np.where(places >= 0, floor.where.sum(axis=0)[places], 0)
    touched = lost > 0
    table.loc[touched, ["ss", "ms"]] = np.nan
    table.loc[touched & ~retested, [key for key in _TESTS if key in table]] = np.nan
    table["n"] -= lost
    table.loc[touched, "notes"] = (table.loc[touched, "notes"] + " at-floor").str.strip()
    treatments = retested if retested.any() else (table["term"] != table["stratum"]).to_numpy()
    untested = table["response"][touched & treatments & table["p"].isna()].unique()
    message = f"{floor_words(floor)}. They were left out as missing, and those responses have at-floor in their notes."
    if len(untested):
        message += (
            f" That leaves no test of some term for {counted(len(untested), 'response')}: {listing(untested, 5)}. One "
            "that is found in one group and absent from another may be a good lead, so look at those by eye."
        )
    return warning("at-floor", message)
