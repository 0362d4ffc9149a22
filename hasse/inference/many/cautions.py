"""Warnings of what many responses show together, where their tests do not allow for it."""

import numpy as np
import pandas as pd

from hasse.errors import Note, warning
from hasse.inference.many.floors import Floor
from hasse.inference.many.group_variances import sample_of, understatement
from hasse.inference.many.shared import Shared, Spread
from hasse.phrases import counted, listing

# A pooled error misleads if it is this many times too small, or if one variance is this many times another.
_UNDERSTATED, _TIMES = 1.1, 2
_RATE = 0.05


def floor_words(floor: Floor) -> str:
    values, responses = int(floor.where.sum()), int(floor.where.any(axis=0).sum())
    return f"{counted(values, 'value')} of {counted(responses, 'response')} are {floor.words}, as if filled in"


def few_reads(table: pd.DataFrame, shared: Shared, remedy: str) -> list[Note]:
    """Return a warning about few reads, if some finding rests on zeros."""
    if shared.zeros is None:
        return []
    findings = table["response"][table["q"] < _RATE][table["term"] != table["stratum"]].unique()
    with_zeros = {shared.names[i] for i in np.flatnonzero(shared.zeros.any(axis=0))}
    if not (names := [name for name in findings if name in with_zeros]):
        return []
    message = (
        f"Many values are their sample's least, as with no reads. Such values hide a response's error, so q may be too "
        f"small for {counted(len(names), 'response')} with q below {_RATE}: {listing(names, 5)}. {remedy}."
    )
    return [warning("few-reads", message)]


def cautions(table: pd.DataFrame, shared: Shared, moderated: bool = False) -> list[Note]:
    """Return the warnings for tests that take the values as they are, with one error for all groups."""
    notes, remedy = [], "Leave out --plain-prior" if moderated else "If the responses are on one scale, use --moderate"
    if floor := shared.floor:
        names = listing([shared.names[i] for i in np.flatnonzero(floor.where.any(axis=0))], 5)
        message = f"{floor_words(floor)}. They were taken as measured, so p and q may be far too small for {names}."
        notes.append(warning("at-floor", f"{message} {remedy}, or make those values blank."))
    for spread in shared.spreads:
        if spread.ratios is None:
            continue
        if spread.constant.any():
            message = (
                f"{spread.constant_names} does not vary, as with fold changes, so the error is understated and p and "
                f"q are too small. {remedy}, or analyse the values from before they were divided by the control."
            )
            notes.append(warning("constant-group", message))
        elif spread.ratios.min() * _TIMES < 1 or understatement(spread.stratum, spread.ratios) > _UNDERSTATED:
            message = f"{spread.extremes}. These tests pool the groups' errors, so p and q may be too small. {remedy}."
            notes.append(warning("equal-variances", message))
    return notes + few_reads(table, shared, remedy)


def beyond_one_sample(spread: Spread) -> list[Note]:
    """Return why it may not be enough to take a constant group as known exactly."""
    constant, groups = spread.constant, spread.stratum.groups
    if not constant.any():
        return []
    means = sample_of(spread.means)
    levels = means[:, constant[groups.codes]]
    level, causes = np.nanmedian(levels), []
    if np.mean(levels[~np.isnan(levels)] == level) < 0.5:
        causes.append("its value differs between responses, so it may be a copied mean whose error is left out")
    elif level > 0 and np.nanmin(means) >= 0:
        causes.append("ratios are skewed, so that falls look surer than they are unless you take logs")
    if np.sum(~constant) > constant.sum():
        causes.append("groups that were divided by the same control share its error, which only a block allows for")
    message = (
        f"{spread.constant_names} does not vary, and p and q may still be too small: {'; and '.join(causes)}. Analyse "
        "the logs of the original values, with each experiment as a block."
    )
    return [warning("constant-group", message)] if causes else []
