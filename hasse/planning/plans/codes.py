"""A code for each animal, plot or dish, and a run sheet that shows no treatments."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.errors import fault, info
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.planning.plans.sheet import Sheet, as_dataset
from hasse.structure.times import individuals

# No code is a word, a number or a date to a spreadsheet, and no two signs look alike.
_LETTERS, _DIGITS = "CFGHJKLMNPRTVWX", "34679"
# Codes are drawn from at least this many times as many, so that a slip seldom gives another's.
_SPARSE = 20


def coded(spec: Spec, sheet: Sheet) -> Sheet:
    """The codes come from a stream of their own, so the same seed gives the same plan with or without them."""
    units = as_dataset(spec, sheet.frame).partition(tuple(sorted(individuals(spec))))
    signs = [_LETTERS, _DIGITS, _LETTERS, _DIGITS]
    while np.prod(list(map(len, signs))) < _SPARSE * units.count:
        signs.append(_LETTERS if len(signs) % 2 == 0 else _DIGITS)
    shape = list(map(len, signs))
    drawn = np.unravel_index(np.random.default_rng([sheet.seed, 2]).choice(np.prod(shape), units.count, False), shape)
    codes = np.array(
        list(map("".join, zip(*(np.array(list(s))[d] for s, d in zip(signs, drawn, strict=True)), strict=True))),
        dtype=object,
    )
    taken = set(map(str.casefold, sheet.frame.columns))
    header = next(
        name for name in ("Code", "Unit code", *(f"Code {k}" for k in range(2, 999))) if name.casefold() not in taken
    )
    return replace(sheet, frame=pd.concat([pd.DataFrame({header: codes[units.codes]}), sheet.frame], axis=1))


def blinded(spec: Spec, sheet: Sheet) -> tuple[Sheet, pd.DataFrame]:
    """The sheet without the treatments, and the key that has them."""
    if not (hidden := [name for name, factor in spec.factors.items() if factor.kind == "treatment"]):
        raise fault("the design assigns no treatment, so there is nothing to hide", "leave out --blind")
    frame = coded(spec, sheet).frame
    units = [header for name in spec.top_down if name in individuals(spec) and (header := spec.header(name)) in frame]
    headers = list(map(spec.header, hidden))
    key = frame[[frame.columns[0], *units, *headers]].drop_duplicates(ignore_index=True)
    shown = frame.drop(columns=headers)
    message = (
        f"The sheet does not show {listing(hidden)}. Keep the key, and the seed, from whoever measures. To analyse, "
        "add the key with --with."
    )
    return replace(sheet, frame=shown, notes=[*sheet.notes, info("blinded", message)]), key
