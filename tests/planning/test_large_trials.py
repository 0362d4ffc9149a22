"""Plans for many entries: spread over the larger units, and checks in every block."""

import numpy as np
import pandas as pd
import pytest
from cases import error_of, message, parse

AUGMENTED = "treatment Line: C1, C2, N1..N{}; unit Block: 6; unit Plot: 10 per Block; randomize Line on Plot; "
CHECKS = "checks C1, C2 of Line in Block; response y"


def counts(sheet, unit):
    return pd.crosstab(sheet["Line"], sheet[unit]).to_numpy()


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("lines", "blocks", "plots"), [(27, 6, 6), (23, 6, 4), (14, 3, 4)])
def test_each_line_is_spread_evenly_over_the_sites(lines, blocks, plots, seed):
    text = f"treatment Line: {lines}; unit Site: 3; unit Block: {blocks} per Site; unit Plot: {plots} per Block"
    sheet = parse(f"{text}; randomize Line on Plot").randomize(seed=seed, effort=0.2)
    table = counts(sheet, "Site")
    assert len(table) == lines and np.ptp(table) == 1 and np.ptp(table.sum(axis=1)) <= 1
    assert f"{table.sum(axis=1).max()} times" in message(sheet, "replication")


@pytest.mark.parametrize(("rows", "columns"), [(4, 5), (4, 4)])
def test_a_column_through_the_replicates_holds_a_line_once(rows, columns):
    text = f"treatment Line: {rows * columns}; unit Rep: 3; unit Row: {rows} per Rep; unit Column: {columns}"
    sheet = parse(f"{text}; randomize Line on Row:Column").randomize(seed=1, effort=0.5)
    assert counts(sheet, "Column").max() == 1 and (counts(sheet, "Rep") == 1).all()


@pytest.mark.parametrize(("new", "times"), [(48, {1}), (36, {1, 2}), (6, {8})])
def test_checks_are_in_every_block_and_the_rest_share_evenly(new, times):
    design = parse(AUGMENTED.format(new) + CHECKS)
    sheet = design.randomize(seed=1, effort=0.2)
    table = pd.crosstab(sheet["Line"], sheet["Block"])
    assert (table.loc[["C1", "C2"]] == 1).all(axis=None) and set(table.drop(["C1", "C2"]).sum(axis=1)) == times
    assert sheet.query("Line == 'C1'")["Plot"].nunique() > 1 and "C1 and C2 6 times" in message(sheet, "replication")
    assert design.fit(design.simulate(sheet, seed=1)).anova.query("term == 'Line'")["p"].notna().all()
    assert "each check" in design.plot_plan(sheet).caption


def test_power_uses_the_plan_with_its_checks():
    design = parse(AUGMENTED.format(3) + CHECKS)
    assert design.power("Line", difference=1, variances={"Plot": 1, "Block": 1, "Line:Block": 0}, simulate=20)["se"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (AUGMENTED.format(49) + CHECKS, "leave 48 of the 60 plots"),
        (AUGMENTED.format(48) + "checks C3 of Line in Block", "no level C3"),
        (AUGMENTED.format(48) + "checks C1 of Line in Plot", "larger unit"),
        (AUGMENTED.format(2) + "checks C1, C2, N1..N2 of Line in Block", "every level"),
        (AUGMENTED.format(9) + "treatment N: 2; randomize N on Plot; " + CHECKS, "Line alone"),
    ],
)
def test_checks_that_cannot_be_met(text, words):
    assert words in error_of(lambda: parse(text).randomize(seed=1))
