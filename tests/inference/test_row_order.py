"""The order of a table's rows changes no warning and no check."""

import numpy as np
import pytest
from cases import EXAMPLES, NAMES, crossing, design, message, parse, warned

import hasse

LONG = [
    name for name in NAMES
    if (EXAMPLES / f"{name}.csv").exists()
    and not any(line.startswith(("wide", "cells", "read")) for line in design(name).text.splitlines())
]  # fmt: skip


def checks_of(name, lines, folder):
    (path := folder / f"{name}.csv").write_text("".join(lines), encoding="utf-8")
    fit = hasse.load(EXAMPLES / f"{name}.hasse").fit(path)
    fit = fit[fit.responses[0]] if fit.responses[1:] else fit
    checks = fit.diagnose()["checks"]
    codes = sorted(note.code for note in (*fit.notes, *checks.attrs["notes"]) if note.severity == "warning")
    return codes, sorted(checks["p"].dropna())


@pytest.mark.parametrize("name", LONG)
def test_the_examples_shuffled(name, tmp_path):
    header, *lines = (EXAMPLES / f"{name}.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    codes, p = checks_of(name, [header, *lines], tmp_path)
    shuffled = [lines[k] for k in np.random.default_rng(1).permutation(len(lines))]
    assert checks_of(name, [header, *shuffled], tmp_path) == (codes, pytest.approx(p, rel=1e-3, abs=1e-6))


@pytest.mark.parametrize("seed", range(5))
def test_a_slip_is_found_and_no_other_value_is_blamed_in_any_order(seed):
    frame = crossing(seed, Bench=4, A=3, B=2, k=2)
    frame = frame.assign(Plant=[f"P{k}" for k in range(len(frame))], y=30 + frame.y + 12 * frame.B)
    frame = frame.drop(columns="k").sample(frac=1, random_state=seed).sort_values("B", kind="stable")
    plants = parse("treatment A; treatment B; unit Bench; unit Plant in Bench; randomize A, B on Plant; response y")
    assert "outlier" not in warned(plants.fit(frame))
    slipped = frame.assign(y=frame.y.where(frame.Plant != "P7", frame.y / 10))
    assert "for Plant P7" in message(plants.fit(slipped), "outlier")
