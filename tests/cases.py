"""Designs, data and reference answers that several test files share."""

import itertools
import json
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import hasse

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
NAMES = sorted(path.stem for path in EXAMPLES.glob("*.hasse"))
# Written by validation/references.R; the file names the versions of R and its packages.
R = json.loads((ROOT / "tests/reference/r.json").read_text(encoding="utf-8"))
REPEATED = json.loads((ROOT / "tests/reference/repeated.json").read_text(encoding="utf-8"))  # by validation/repeated.R
LOST = [2, 13, 14, 40, 57]  # the rows that references.R removes from the oats

MICE = """
treatment Drug: D1, D2
unit Mouse: 6
unit Sample: 2 per Mouse
randomize Drug on Mouse
response y
"""


def design(name, extra=""):
    return hasse.parse((EXAMPLES / f"{name}.hasse").read_text(encoding="utf-8") + extra)


def data(name):
    return pd.read_csv(EXAMPLES / f"{name}.csv")


def fit(name, **options):
    return design(name).fit(EXAMPLES / f"{name}.csv", **options)


def mice():
    rows = itertools.product(range(6), (1, 2))
    frame = pd.DataFrame([(f"D{1 + m // 3}", f"m{m + 1}", s) for m, s in rows], columns=["drug", "mouse", "sample"])
    return frame.assign(y=[4.1, 4.5, 5.25, 5.0, 3.2, 3.9, 6.5, 6.1, 7.75, 7.0, 5.9, 6.8])


def crossing(seed=0, **counts):
    frame = pd.DataFrame(itertools.product(*map(range, counts.values())), columns=list(counts))
    return frame.assign(y=np.random.default_rng(seed).standard_normal(len(frame)))


@contextmanager
def undrawn():
    """For a test that reads only words. Figures are made, with their legends, but each is saved as an empty picture."""
    from hasse.render.figures import ShownFigure

    with mock.patch.object(ShownFigure, "savefig", lambda figure, file, **options: file.write(b"<svg></svg>")):
        yield


def by_term(table):
    return table.set_index("term")


def codes(result):
    return {note.code for note in (result.attrs["notes"] if hasattr(result, "attrs") else result.notes)}


def error_of(function, *arguments, **options):
    with pytest.raises(hasse.HasseError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def close(found, expected, rel=1e-7, abs=1e-11):
    np.testing.assert_allclose(np.array(found, dtype=float), np.array(expected, dtype=float), rtol=rel, atol=abs)


def random_design(seed):
    """Units nested and crossed at random, with fixed or random treatments on some, and a complete layout."""
    rng = np.random.default_rng(seed)
    lines, ancestors, columns = [], {}, {}
    for unit in "UVW"[: rng.integers(2, 4)]:
        parents = [other for other in ancestors if rng.random() < 0.6]
        ancestors[unit] = set(parents).union(*(ancestors[parent] for parent in parents))
        levels = int(rng.choice([1, 2, 2, 3]))
        columns[unit] = levels * int(rng.integers(1 + (levels == 1), 3))
        lines.append(f"unit {unit}: {columns[unit]}" + (f" per {':'.join(parents)}" if parents else ""))
        if levels > 1:
            kind = "random treatment" if rng.random() < 0.25 else "treatment"
            lines += [f"{kind} T{unit}: {levels}", f"randomize T{unit} on {unit}"]
    found = hasse.parse("\n".join([*lines, "response y"]))
    frame = found.randomize(seed=seed)
    frame["y"] = rng.standard_normal(len(frame))
    for unit in ancestors:
        frame[unit] = cells_of(frame, [*sorted(ancestors[unit]), unit])
        frame["y"] += 2 * rng.standard_normal(len(frame))[frame[unit]]
    return found, frame


def cells_of(frame, columns):
    """The number of each row's combination of these columns, in sorted order."""
    keys = list(zip(*(frame[name].tolist() for name in columns), strict=True)) or [()] * len(frame)
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    return np.array([numbers[key] for key in keys])


def indicator(frame, columns):
    cells = cells_of(frame, columns)
    return np.eye(cells.max() + 1)[cells]


def parse(statements):
    """A design written on one line."""
    return hasse.parse(statements.replace("; ", "\n"))


def message(result, code):
    notes = result.attrs["notes"] if hasattr(result, "attrs") else result.notes
    return " ".join(note.message for note in notes if note.code == code)


def warned(result):
    notes = result.attrs["notes"] if hasattr(result, "attrs") else result.notes
    return {note.code for note in notes if note.severity == "warning"}


def effects(frame, seed=0, **sd):
    """Adds to y an effect with this SD for each level of each term, whose columns are joined by underscores."""
    rng = np.random.default_rng([seed, 1])
    drawn = (s * rng.standard_normal(len(frame))[cells_of(frame, t.split("_"))] for t, s in sd.items())
    return frame.assign(y=frame["y"] + sum(drawn))


def drawn_means(figure):
    """The heights of the black bars in its first panel."""
    return [segment[0, 1] for segment in figure.axes[0].collections[0].get_segments()]
