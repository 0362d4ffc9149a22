"""Plans that hasse builds. Expected efficiencies are closed forms, or are recomputed here from the sheet."""

import itertools
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from cases import codes, error_of

import hasse
from hasse.planning.construction import interchange
from hasse.planning.construction.arrays import hadamard, orthogonal_array

pytestmark = pytest.mark.filterwarnings("ignore::hasse.HasseWarning")
LETTERS = "ABCDEFGHJKLMNOP"


def parsed(text):
    return hasse.parse(text.replace("; ", "\n") + "\nresponse y")


def blocks(t, b, k):
    return parsed(f"treatment V: {t}; unit Block: {b}; unit Plot: {k} per Block; randomize V on Plot")


def resolvable(t, k, r):
    units = f"unit Rep: {r}; unit Block: {t // k} per Rep; unit Plot: {k} per Block"
    return parsed(f"treatment V: {t}; {units}; randomize V on Plot")


def factorial(sizes, units, model=""):
    names = LETTERS[: len(sizes)]
    declared = "; ".join(f"treatment {name}: {size}" for name, size in zip(names, sizes, strict=True))
    return parsed(f"{declared}; {units}; randomize {', '.join(names)} on Run; {model}")


def mains(k):
    return "model " + " + ".join(LETTERS[:k])


def meetings(sheet, block, treatment="V"):
    incidence = pd.crosstab(sheet[treatment], sheet[block]).to_numpy()
    return set((incidence @ incidence.T)[np.triu_indices(len(incidence), 1)])


def efficiency(sheet, *units):
    """The harmonic mean of the eigenvalues of the scaled information matrix."""
    x = pd.get_dummies(sheet["V"]).to_numpy(float)
    z = np.hstack([pd.get_dummies(sheet.groupby(unit).ngroup()).to_numpy(float) for unit in units])
    x = x / np.sqrt(x.sum(axis=0))
    values = np.linalg.eigvalsh(x.T @ (x - z @ np.linalg.pinv(z, rtol=1e-10) @ x))[1:]
    return len(values) / np.sum(1 / values)


def stated(sheet):
    return {row["term"]: row["efficiency"] for row in sheet.attrs["efficiencies"]}


def signs(sheet, k):
    return 2 * sheet[list(LETTERS[:k])].to_numpy() - 3


@pytest.mark.parametrize("n", [2, 3, 4, 6, 8, 9, 10, 12, 22])
def test_any_two_columns_of_an_array_show_every_pair(n):
    array = orthogonal_array(n)
    assert array.shape[1] >= {2: 3, 3: 4, 4: 5, 6: 3, 8: 9, 9: 10}.get(n, 4)
    for i, j in itertools.combinations(range(array.shape[1]), 2):
        assert sorted(n * array[:, i] + array[:, j]) == list(range(n * n))


@pytest.mark.parametrize("n", range(4, 92, 4))
def test_hadamard_columns_are_orthogonal(n):
    matrix = hadamard(n)
    assert (matrix.T @ matrix == n * np.eye(n)).all() and (matrix[:, 0] == 1).all()


@pytest.mark.parametrize(
    ("t", "k", "r"),
    [(7, 3, 3), (13, 4, 4), (16, 4, 5), (7, 4, 4), (11, 5, 5), (8, 4, 7), (5, 2, 4), (6, 3, 5), (10, 4, 6)],
)
def test_balanced_incomplete_blocks(t, k, r):
    sheet = blocks(t, t * r // k, k).randomize(seed=2)
    assert meetings(sheet, "Block") == {r * (k - 1) // (t - 1)}
    best = t * (k - 1) / ((t - 1) * k)
    assert sheet.attrs["efficiencies"] == [
        {"term": "V", "efficiency": pytest.approx(best), "bound": pytest.approx(best)}
    ]


@pytest.mark.parametrize(("k", "r"), [(5, 3), (6, 3), (10, 4), (4, 2)])
def test_square_lattices_have_the_closed_form(k, r):
    sheet = resolvable(k * k, k, r).randomize(seed=1)
    assert efficiency(sheet, ["Rep", "Block"]) == pytest.approx((k + 1) * (r - 1) / ((k + 1) * (r - 1) + r))
    assert sheet.attrs["efficiencies"][0]["bound"] == pytest.approx(stated(sheet)["V"])


@pytest.mark.parametrize(("k", "r"), [(3, 2), (5, 3), (4, 5)])
def test_balanced_lattice_squares_have_the_closed_form(k, r):
    units = f"unit Rep: {r}; unit Row: {k} per Rep; unit Col: {k} per Rep"
    sheet = parsed(f"treatment V: {k * k}; {units}; randomize V on Row:Col").randomize(seed=1)
    assert efficiency(sheet, ["Rep", "Row"], ["Rep", "Col"]) == pytest.approx((k - 1) / (k + 1))
    assert "a lattice square" in sheet.attrs["notes"][0].message


def test_the_search_reaches_the_figures_of_blocksdesign():
    # R's blocksdesign 4.9 gave 0.7302 and 0.5616.
    sheet = resolvable(24, 4, 3).randomize(seed=1)
    assert efficiency(sheet, ["Rep", "Block"]) == pytest.approx(stated(sheet)["V"])
    assert round(stated(sheet)["V"], 4) >= 0.7302
    squares = parsed("treatment V: 16; unit Rep: 3; unit Row: 4 per Rep; unit Col: 4 per Rep; randomize V on Row:Col")
    sheet = squares.randomize(seed=1, effort=0.3)
    assert 0.5616 <= efficiency(sheet, ["Rep", "Row"], ["Rep", "Col"]) == pytest.approx(stated(sheet)["V"])
    assert sheet.attrs["efficiencies"][0]["bound"] == pytest.approx(0.6)  # a balanced lattice square's (k - 1)/(k + 1)


def test_updates_agree_with_starting_afresh():
    rng = np.random.default_rng(0)
    span = np.linalg.qr(np.eye(6)[np.arange(24) // 4])[0]
    problem = interchange.Criterion(
        rng.normal(size=(8, 5)), rng.random(5), rng.random(5), 0.9 * span, np.zeros(24, int)
    )
    state = interchange._Arrangement(problem, np.arange(24) % 8)
    slots, distances = next(interchange._windows(problem, rng))
    for i, j in [(0, 5), (3, 22), (5, 9)]:
        expected = state.value + state.changes(slots, distances)[0, i, j]
        state.swap(i, j)
        updated = state.vh.copy()
        state.refresh()
        assert state.value == pytest.approx(expected)
        np.testing.assert_allclose(updated, state.vh, atol=1e-10)


@pytest.mark.parametrize("seed", range(24))
def test_any_built_sheet_fits_its_design_and_is_connected(seed):
    rng = np.random.default_rng(seed)
    k, s, r = map(int, rng.integers(2, 5, 3))
    grid = f"unit Row: {k} per Rep; unit Col: {s} per Rep"
    units, design = [
        ([["Rep", "Block"]], resolvable(k * s, k, r)),
        ([["Block"]], blocks(k * s + 1, s * r + s + 1, k)),
        (
            [["Rep", "Row"], ["Rep", "Col"]],
            parsed(f"treatment V: {k * s}; unit Rep: {r + 1}; {grid}; randomize V on Row:Col"),
        ),
    ][seed % 3]
    sheet = design.randomize(seed=seed, effort=0.05)
    assert codes(design.check(sheet)).isdisjoint({"disconnected", "missing-data", "not-estimable"})
    (row,) = sheet.attrs["efficiencies"]
    assert (
        0 < efficiency(sheet, *units) == pytest.approx(row["efficiency"]) and row["efficiency"] <= row["bound"] + 1e-9
    )
    assert np.ptp(sheet["V"].value_counts().to_numpy()) <= 1
    if "Rep" in sheet:
        assert not sheet.duplicated(["Rep", "V"]).any()
    pd.testing.assert_frame_equal(sheet, design.randomize(seed=seed, effort=0.05))


def test_a_built_plan_is_randomized():
    # Any two plots of a block, and any two treatments, must be interchangeable.
    design = blocks(4, 6, 2)
    firsts = Counter(tuple(design.randomize(seed=seed)["V"][:2]) for seed in range(96))
    assert len(firsts) == 12 and max(firsts.values()) < 20


def test_too_few_plots_cannot_connect():
    sheet = blocks(10, 4, 3).randomize(seed=1, effort=0.05)
    assert "disconnected" in codes(sheet) and stated(sheet) == {"V": 0}


@pytest.mark.parametrize(("t", "rows"), [(7, 3), (13, 4), (11, 5)])
def test_youden_squares_come_with_effort(t, rows):
    design = parsed(f"treatment V: {t}; unit Row: {rows}; unit Col: {t}; randomize V on Row:Col")
    sheet = design.randomize(seed=1, effort=1)
    assert meetings(sheet, "Col") == {rows * (rows - 1) // (t - 1)} and not sheet.duplicated(["Row", "V"]).any()
    assert "latin-rectangle" in codes(design.randomize(seed=1))


@pytest.mark.parametrize("n", [3, 4, 5, 10])
def test_graeco_latin_squares(n):
    design = parsed(f"treatment A: {n}; treatment B: {n}; unit Row: {n}; unit Col: {n}; randomize A, B on Row:Col")
    sheet = design.randomize(seed=1)
    assert not any(sheet.duplicated(list(pair)).any() for pair in itertools.combinations(["A", "B", "Row", "Col"], 2))


def test_blocks_take_the_highest_interaction():
    design = factorial([2, 2, 2], "unit Block: 6; unit Run: 4 per Block")
    sheet = design.randomize(seed=1)
    assert stated(sheet) == pytest.approx(dict.fromkeys(["A", "B", "C", "A:B", "A:C", "B:C"], 1) | {"A:B:C": 0})
    assert design.skeleton(sheet).set_index("term").loc["A:B:C", "stratum"] == "Block"
    # Five factors in four blocks can spare every two-factor interaction: ABC, CDE and ABDE go.
    lost = [
        t
        for t, e in stated(factorial([2] * 5, "unit Block: 4; unit Run: 8 per Block").randomize(seed=1)).items()
        if not e
    ]
    assert sorted(len(term.split(":")) for term in lost) == [3, 3, 4]


def test_replicates_take_turns_among_equal_contrasts():
    sheet = factorial([3, 3], "unit Rep: 2; unit Block: 3 per Rep; unit Run: 3 per Block").randomize(seed=1)
    assert stated(sheet) == pytest.approx({"A": 1, "B": 1, "A:B": 0.5})


def test_many_replicates_never_give_up_a_main_effect():
    sheet = factorial([2, 2], "unit Block: 60; unit Run: 2 per Block").randomize(seed=1)
    assert stated(sheet) == pytest.approx({"A": 1, "B": 1, "A:B": 0})


def test_a_model_too_large_for_the_runs_draws_a_warning():
    notes = factorial([2] * 5, "unit Run: 8", "model (A + B + C + D + E)^2").randomize(seed=1).attrs["notes"]
    assert notes[0].severity == "warning" and "built for its main effects" in notes[0].message


def test_nested_treatments_are_placed_as_one_factor():
    text = "treatment F: 3; treatment V: 3 per F; unit Block: 12; unit Plot: 3 per Block; randomize V on Plot"
    assert meetings(parsed(text).randomize(seed=1), "Block") == {1}


def test_mixed_levels_in_small_blocks():
    # Each block has 2 or 4 of its 6 runs at the high level of B:C, which so loses (1/3)^2.
    sheet = factorial([3, 2, 2], "unit Rep: 3; unit Block: 2 per Rep; unit Run: 6 per Block").randomize(seed=1)
    assert stated(sheet) == pytest.approx(
        dict.fromkeys(["A", "B", "C", "A:B", "A:C"], 1) | {"B:C": 8 / 9, "A:B:C": 5 / 9}
    )


def test_split_plots_with_incomplete_blocks():
    text = "treatment A: {}; treatment B: {}; unit Block: 6; unit Plot: 2 per Block; unit Sub: 2 per Plot; "
    text += "randomize A on Plot; randomize B on Sub"
    sheet = parsed(text.format(4, 2)).randomize(seed=1)
    assert meetings(sheet.drop_duplicates(["Block", "Plot"]), "Block", "A") == {1}
    sheet = parsed(text.format(2, 4)).randomize(seed=1)
    assert all(meetings(own, "Block", "B") == {1} for _, own in sheet.groupby("A"))


# The least known numbers of words of length 3, 4 and 5.
@pytest.mark.parametrize(
    ("k", "n", "words"), [(9, 16, [4, 14, 8]), (10, 32, [0, 10, 16]), (12, 64, [0, 6, 24]), (15, 128, [0, 7, 32])]
)
def test_fractions_of_least_aberration(k, n, words):
    x = signs(factorial([2] * k, f"unit Run: {n}", mains(k)).randomize(seed=3), k)
    found = [sum(abs(x[:, c].prod(axis=1).sum()) == n for c in itertools.combinations(range(k), m)) for m in (3, 4, 5)]
    assert found == words


@pytest.mark.parametrize(
    ("n", "pairs"), [(16, [(0, 1), (0, 2), (2, 3), (4, 5)]), (12, [(0, 1), (2, 3)]), (8, [(0, 1)])]
)
def test_a_fraction_estimates_its_model(n, pairs):
    model = mains(6) + "".join(f" + {LETTERS[a]}:{LETTERS[b]}" for a, b in pairs)
    x = signs(factorial([2] * 6, f"unit Run: {n}", model).randomize(seed=1), 6)
    assert np.linalg.matrix_rank(np.column_stack([np.ones(n), x, *(x[:, a] * x[:, b] for a, b in pairs)])) == 7 + len(
        pairs
    )


@pytest.mark.parametrize(("k", "n"), [(11, 12), (7, 12), (15, 20), (15, 28)])
def test_plackett_burman_designs(k, n):
    x = signs(factorial([2] * k, f"unit Run: {n}", mains(k)).randomize(seed=1), k)
    assert (x.T @ x == n * np.eye(k)).all() and not x.sum(axis=0).any()


@pytest.mark.parametrize(("sizes", "n"), [([3, 3, 3, 3], 9), ([3, 3, 3, 2], 18), ([4, 2, 2, 2], 8)])
def test_other_fractions_keep_main_effects_orthogonal(sizes, n):
    sheet = factorial(sizes, f"unit Run: {n}", mains(4)).randomize(seed=1)
    assert all(pd.crosstab(sheet[a], sheet[b]).stack().nunique() == 1 for a, b in itertools.combinations("ABCD", 2))


def test_a_fraction_in_blocks_spares_its_main_effects():
    sheet = factorial([2] * 6, "unit Block: 4; unit Run: 4 per Block", mains(6)).randomize(seed=1)
    assert not pd.DataFrame(signs(sheet, 6)).groupby(sheet["Block"]).sum().to_numpy().any()


def test_what_cannot_be_built_is_refused():
    assert "need at least 7 of Run" in error_of(factorial([2] * 6, "unit Run: 4", mains(6)).randomize)
    assert "at most 5,000 of Plot" in error_of(blocks(10, 2000, 3).randomize)
    assert "effort cannot be 0" in error_of(blocks(7, 7, 3).randomize, effort=0)
    assert "DATA is one already" in error_of(blocks(7, 7, 3).randomize, blocks(7, 7, 3).randomize(seed=1), effort=2)
    assert "changes nothing" in blocks(3, 4, 3).randomize(seed=1, effort=2).attrs["notes"][0].message


def test_the_command_gives_efficiencies_and_a_map(run, tmp_path):
    done = run("randomize tasting.hasse --seed 1 --format json --plot map.svg")
    answer, picture = json.loads(done.out), (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert answer["efficiencies"][0]["efficiency"] == pytest.approx(answer["efficiencies"][0]["bound"])
    wine = answer["rows"][0]["Wine"]
    assert picture.count(f">{wine}</text>") >= sum(row["Wine"] == wine for row in answer["rows"])
    assert run("randomize tasting.hasse -o tasting.hasse --plot other.svg").code == 2
    assert not (tmp_path / "other.svg").exists()


def test_the_map_puts_each_treatment_in_its_cell():
    design = parsed("treatment V: 4; unit Row: 4; unit Col: 4; randomize V on Row:Col")
    sheet = design.randomize(seed=1)
    shown = {text.get_position(): text.get_text() for text in design.plot_plan(sheet).axes[0].texts}
    assert shown == {(row.Col - 0.5, row.Row - 0.5): str(row.V) for row in sheet.itertuples()}


def test_many_wells_are_folded_into_plates():
    design = parsed("treatment V: 4; unit Plate: 2; unit Well: 96 per Plate; randomize V on Well")
    panels = design.plot_plan(design.randomize(seed=1)).axes
    assert [axes.get_title() for axes in panels] == ["Plate 1", "Plate 2"]
    assert panels[0].texts[-1].get_position() == (11.5, 7.5)


def test_power_is_solved_by_simulating_built_plans():
    # With fixed blocks the test is exact. R: 1 - pf(qf(.95, 3, 3), 3, 3, 9) is 0.263 for 6 blocks; 12 blocks give
    # 1 - pf(qf(.95, 3, 9), 3, 9, 18) = 0.824.
    design = parsed("treatment V: 4; fixed unit Block: 6; unit Plot: 2 per Block; randomize V on Plot")
    options = {"difference": 3, "variances": {"Plot": 1}}
    assert design.power("V", **options)["power"] == pytest.approx(0.263, abs=0.045)
    solved = design.power("V", solve="Block", power=0.77, **options)
    assert solved["count"] == 12 and solved["power"] == pytest.approx(0.824, abs=0.04)
    assert "need exact power" in error_of(design.power, "V", costs={"Block": 1}, **options)
