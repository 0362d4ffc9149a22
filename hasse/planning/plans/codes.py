"""A code for each animal, plot or dish, and a run sheet that shows no treatments."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.data.blinding import CODE_HEADERS, DIGITS, LETTERS, MARK_HEADERS, allocation_mark, code_column, mark_column
from hasse.data.dataset import Dataset
from hasse.errors import HasseError, Note, fault, info, warning
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.planning.construction.interchange import Effort
from hasse.planning.plans.randomize import randomize
from hasse.planning.plans.sheet import Sheet, as_dataset
from hasse.structure.times import individuals
from hasse.text import label_key

# Codes are drawn from at least this many times as many, so that a slip seldom gives another's.
_SPARSE = 20
# Too short a search to delay an analysis. A plan that needs one is then not recognized.
_NO_SEARCH = Effort(0.001)


def coded(spec: Spec, sheet: Sheet) -> Sheet:
    """Add a code for each unit. Codes have their own random stream, so a seed gives the same plan without them."""
    units = as_dataset(spec, sheet.frame).partition(
        tuple(name for name in spec.top_down[::-1] if name in individuals(spec))
    )
    signs = [LETTERS, DIGITS, LETTERS, DIGITS]
    while np.prod(list(map(len, signs))) < _SPARSE * units.count:
        signs.append(LETTERS if len(signs) % 2 == 0 else DIGITS)
    shape = list(map(len, signs))
    drawn = np.unravel_index(np.random.default_rng([sheet.seed, 2]).choice(np.prod(shape), units.count, False), shape)
    codes = np.array(
        list(map("".join, zip(*(np.array(list(s))[d] for s, d in zip(signs, drawn, strict=True)), strict=True))),
        dtype=object,
    )
    header = _free_header(sheet.frame, CODE_HEADERS)
    return replace(sheet, frame=pd.concat([pd.DataFrame({header: codes[units.codes]}), sheet.frame], axis=1))


def _free_header(frame: pd.DataFrame, headers: Sequence[str]) -> str:
    taken = set(map(str.casefold, frame.columns))
    return next(header for header in headers if header.casefold() not in taken)


def blinded(spec: Spec, sheet: Sheet) -> tuple[Sheet, pd.DataFrame]:
    """Return the sheet without the treatments, and the key that has them. Both bear the mark of this allocation."""
    if not (hidden := [name for name, factor in spec.factors.items() if factor.kind == "treatment"]):
        raise fault("the design assigns no treatment, so there is nothing to hide", "leave out --blind")
    frame = coded(spec, sheet).frame
    units = [header for name in spec.top_down if name in individuals(spec) and (header := spec.header(name)) in frame]
    headers = list(map(spec.header, hidden))
    key = frame[[frame.columns[0], *units, *headers]].drop_duplicates(ignore_index=True)
    header = _free_header(frame, MARK_HEADERS)
    key[header] = mark = allocation_mark(key[[frame.columns[0], *headers]].astype(str).to_numpy().tolist())
    shown = frame.drop(columns=headers)
    shown.insert(min(map(list(frame.columns).index, headers)), header, mark)
    message = (
        f"The sheet does not show {listing(hidden)}. Keep the key, and the seed, from whoever measures. To analyse, "
        "add the key with --with."
    )
    return replace(sheet, frame=shown, notes=[*sheet.notes, info("blinded", message)]), key


def relabelled_key_notes(data: Dataset) -> list[Note]:
    """Warn if the design's seed gives the groups of an unmarked sheet and key, but under each other's labels."""
    spec, table = data.spec, data.table
    if (
        spec.seed is None
        or not table.reading.with_
        or (at := code_column(table)) is None
        or mark_column(table) is not None
    ):
        return []
    try:
        plan = coded(spec, randomize(spec, spec.seed, _NO_SEARCH)).frame
    except HasseError:
        return []  # The sheet was made from a plan of the user's own.
    codes, notes = [text.upper() for text in table.texts(at)], []
    for name in (name for name in data.labels if spec.factors[name].kind == "treatment"):
        planned = dict(zip(plan.iloc[:, 0], map(str, plan[spec.header(name)]), strict=True))
        pairs = {
            (label_key(data.labels[name].of_row(row)), label_key(planned.get(code, "")))
            for row, code in enumerate(codes)
        }
        keyed, seeded = ({pair[side] for pair in pairs} for side in (0, 1))
        if len(pairs) == len(keyed) and keyed == seeded and any(one != other for one, other in pairs):
            message = (
                f"The key has the groups of the design's seed, {spec.seed}, but their labels of {name} have changed "
                "places, so the design's labels were reordered at some time. If the key was made after that and the "
                "treatments were given before, it names the wrong ones. Check it against your record of what was given."
            )
            notes.append(warning("key-unchecked", message))
    return notes
