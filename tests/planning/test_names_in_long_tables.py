"""Long tables whose names hold an animal or a group, drafted with no answers. All the data are simulated.

With equal numbers of cells, the nested F is that of scipy's one-way analysis of the animals' means.
"""

import numpy as np
import pandas as pd
import pytest
from cases import by_term, close, crossing, effects, error_of
from following import f_test
from scipy import stats

import hasse
from hasse.data.tables.drafting.banded.label_sets import numbered_names


def cells(name, header="Cell ID", groups=("Sham", "SNI"), animals=4):
    """Return three cells of each animal. `name` may use its group g, number m, number i within g, and the cell c."""
    random, rows = np.random.default_rng(1), []
    for k, g in enumerate(groups):
        for i in range(1, animals + 1):
            own, m = random.normal(50 + 5 * k, 4), k * animals + i
            for c in (1, 2, 3):
                label = name.format(g=g, i=i, m=m, c=c, letter="ABC"[c - 1])
                rows.append((label, g, round(own + random.normal(), 2)))
    return pd.DataFrame(rows, columns=[header, "Group", "y"])


def f_of_means(frame):
    return stats.f_oneway(*frame["y"].to_numpy().reshape(2, -1, 3).mean(axis=2)).statistic


def first_test(frame, **options):
    design = hasse.parse(hasse.infer(frame, **options))
    return by_term(design.fit(frame, response="y").anova).loc[next(iter(design.treatments))]


NAMES = ["M{m}_c{c}", "Mouse{m}-slice{c}-cell4", "{g}{i}.{c}", "2023-04-0{m}_c{c}", "P1{m}_{letter}", "m{m}c{c}"]


@pytest.mark.parametrize("name", [*NAMES, "{g}_{i}_{c}"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_cells_are_nested_in_the_animal_that_begins_their_names(name, shuffled):
    frame = cells(name)
    test = first_test(frame.sample(frac=1, random_state=0) if shuffled else frame)
    close([test["den_df"], test["f"]], [6, f_of_means(frame)])


@pytest.mark.parametrize("header", ["Cell", "Sample", "Name", "File"])
def test_one_column_may_give_the_group_the_animal_and_the_cell(header):
    frame = cells("{g}{i}_img{c}.tif", header, ("WT", "KO")).drop(columns="Group")
    test = first_test(frame.assign(z=frame["y"].to_numpy()[::-1]))
    close([test["den_df"], test["f"]], [6, f_of_means(frame)])


def test_names_are_split_wherever_the_table_lies_and_whatever_it_lacks(tmp_path):
    frame = cells("M{m}_c{c}")
    frame = frame.assign(z=frame["y"].to_numpy()[::-1]).assign(z=lambda x: x["z"].mask(x.index == 4))
    with pd.ExcelWriter(file := tmp_path / "cells.xlsx") as book:
        frame[["y", "z", "Group", "Cell ID"]].to_excel(book, startrow=3, startcol=2, index=False)
    test = first_test(file, response=["y", "z"])
    close([test["den_df"], test["f"]], [6, f_of_means(frame)])


@pytest.mark.parametrize("column", ["Group", "Cell ID"])
def test_a_row_that_lacks_a_label_is_the_one_left_out(column):
    frame = cells("M{m}_c{c}")
    close(
        first_test(frame.assign(**{column: frame[column].mask(frame.index == 4)}))["f"], first_test(frame.drop(4))["f"]
    )


def test_names_are_split_beside_groups_written_once_and_hundreds_of_responses():
    frame = cells("M{m}_c{c}")
    once = frame.assign(Group=frame["Group"].mask(frame["Group"].duplicated()))
    genes = frame.join(pd.DataFrame(np.random.default_rng(6).random((24, 700))).add_prefix("gene"))
    close([first_test(once)["f"], first_test(genes)["f"]], [f_of_means(frame)] * 2)


def test_the_user_may_say_that_the_cells_are_independent():
    frame, answers = cells("M{m}_c{c}"), {"animal Cell ID": "2"}
    text = " ".join(hasse.infer(frame).replace("#", "").split())
    assert "Is M1 the animal" in text and "Then Group has n = 12, 22 df" in text
    assert first_test(frame, answers=answers)["den_df"] == 22


def test_animals_whose_names_recur_in_each_group_are_still_the_replicates():
    assert first_test(cells("M{i}_c{c}"))["den_df"] <= 6


def test_whatever_is_measured_once_at_each_age_is_followed():
    frame = pd.DataFrame([(s, age) for s in (301, 303, 305, 307, 309, 311, 315) for age in (3, 5, 10)])
    frame = frame.set_axis(["Seed", "age"], axis=1).assign(y=np.random.default_rng(5).normal(20, 2, 21))
    assert first_test(frame)["den_df"] == (7 - 1) * (3 - 1)


def test_a_weight_copied_into_every_row_is_no_wild_type():
    random, subjects = np.random.default_rng(7), np.repeat(range(12), 5)
    frame = pd.DataFrame({"Subject": subjects + 1, "Dose": subjects % 3, "Wt": random.normal(70, 8, 12)[subjects]})
    frame = frame.assign(Peak=random.normal(5, 1, 60), Trough=random.normal(2, 0.3, 60))
    assert list(hasse.parse(hasse.infer(frame)).treatments) == ["Dose"]


def test_fields_of_view_alone_are_said_to_count_as_independent():
    assert "Each Field is counted as independent" in hasse.infer(cells("{m}{c}", "Field"))


def test_one_animal_in_each_group_gives_no_test():
    assert "each Group has only one Animal" in error_of(hasse.infer, cells("M{m}_c{c}", animals=1))


@pytest.mark.parametrize("name", ["{g}_{m}{c}", "cell {m}{c}"])
def test_cells_of_no_known_animal_are_said_to_count_as_independent(name):
    frame = cells(name)
    assert "Each Cell ID is counted as independent" in hasse.infer(frame)
    assert first_test(frame)["den_df"] == 22
    assert "counted as independent" not in hasse.infer(frame.rename(columns={"Cell ID": "Mouse"}))


def test_a_sex_in_the_names_is_no_animal():
    names = [f"{g}_{sex}_{i}" for g in ("WT", "KO") for sex in ("male", "female") for i in range(1, 7)]
    frame = cells("", "Mouse").assign(Mouse=names, Group=[name[:2] for name in names])
    assert first_test(frame)["den_df"] >= 20


@pytest.mark.parametrize("header", ["Sample", "Mouse", "Name"])
@pytest.mark.parametrize("name", ["{g}{i}", "{g}-{i}", "{i}_{g}"])
@pytest.mark.parametrize("other", [{"Day": [0, 7, 14]}, {"Tissue": ["liver", "fat", "gut"]}])
def test_a_group_in_the_names_is_kept_beside_other_factors(header, name, other):
    frame = cells(name, header, ("WT", "KO")).drop(columns="Group")
    frame.insert(1, *next((key, labels * 8) for key, labels in other.items()))
    test = by_term(hasse.parse(hasse.infer(frame)).fit(frame).anova).loc["Genotype"]
    close([test["den_df"], test["f"]], [6, f_of_means(frame)])


def test_a_group_in_the_names_is_kept_beside_repeated_readings():
    rows = [(f"{g}-{i}", target) for target in ("Gapdh", "Myc") for g in ("DMSO", "JQ1") for i in (1, 2, 3)]
    values = np.random.default_rng(2).normal(20, 1, (12, 1)) + np.random.default_rng(3).normal(0, 0.1, (12, 3))
    frame = pd.DataFrame(rows, columns=["Sample", "Target"]).join(pd.DataFrame(values, columns=["Ct1", "Ct2", "Ct3"]))
    test = by_term(hasse.parse(hasse.infer(frame, answers={"qpcr": "no"})).fit(frame).anova).loc["Treatment"]
    close([test["den_df"], test["f"]], [4, stats.f_oneway(*values.reshape(2, 2, 3, 3).mean(axis=(0, 3))).statistic])


@pytest.mark.parametrize(
    "name",
    ["Spleen_{g}_{i}_00{m}.fcs", "{g}{i}.czi", "20230405 {g}-{i}.ome.tif", "{i}_{g}", "M{i}-{g}", "{g} {letter}"],
)
def test_numbered_names_in_their_usual_forms(name):
    every = [(g, i) for g in ("WT", "KO") for i in (1, 2, 3)]
    names = [name.format(g=g, i=i, m=m, letter="abc"[i - 1]) for m, (g, i) in enumerate(every)]
    assert numbered_names(names) == [(g, str(i)) for g, i in every]


@pytest.mark.parametrize(
    "names", [["1 h", "2 h", "1 d", "2 d"], ["WT M", "WT F", "KO M", "KO F"], ["Ctrl A", "Ctrl B", "Drug A", "Drug B"]]
)
def test_other_labels_are_no_numbered_names(names):
    assert numbered_names(names) is None


def test_an_export_of_flow_cytometry(tmp_path):
    gates = [f"Lymphocytes/Single Cells/Live/CD{k}+ | Freq. of Parent" for k in (4, 8)]
    names = [f"Spleen_{g}_{i + 1}_00{5 * k + i}.fcs" for k, g in enumerate(("WT", "KO")) for i in range(5)]
    frame = pd.DataFrame(np.random.default_rng(4).normal(30, 3, (10, 2)).round(1), names, gates)
    pd.concat([frame, frame.agg(["mean", "std"]).set_axis(["Mean", "SD"])]).to_csv(file := tmp_path / "flow.csv")
    design = hasse.parse(hasse.infer(file))
    assert list(design.responses) == gates
    test = by_term(design.fit(file, response=gates[1]).anova).loc["Genotype"]
    close([test["den_df"], test["f"]], [8, stats.f_oneway(*frame[gates[1]].to_numpy().reshape(2, 5)).statistic])


def test_the_day_on_which_each_plot_was_cut_is_no_treatment():
    frame = cells("{m}", "Plot", ("grazed", "fenced")).assign(Quadrat=[1, 2, 3] * 8)
    frame["Date"] = [f"2018-07-1{k // 3 % 4}" for k in range(24)]
    test = first_test(frame[["Group", "Plot", "Quadrat", "Date", "y"]])
    close([test["den_df"], test["f"]], [6, f_of_means(frame)])


def test_labels_written_once_are_filled_down_and_uneven_cells_start_again():
    frame = cells("19031{m}", "Animal").assign(Cell=[1, 2, 3] * 8)[["Group", "Animal", "Cell", "y"]]
    more = frame.iloc[[-1] * 4].assign(Cell=[4, 5, 6, 7], y=[55.1, 54.2, 56.3, 53.9])
    full = pd.concat([frame, more], ignore_index=True)
    once = full.assign(**{name: full[name].mask(full[name].duplicated()) for name in ("Group", "Animal")})
    text = hasse.infer(once)
    assert "read fill-down" in text and "Took each blank under Group and Animal" in text and "Cell in Animal" in text
    close(first_test(once)["f"], first_test(full)["f"])


@pytest.mark.parametrize("more", [{}, {"Field": [1, 2, 3] * 16}])
def test_names_with_two_groups_give_two_factors(more):
    frame = cells("{g}_{i}", "Mouse", ("WT_PBS", "WT_LPS", "KO_PBS", "KO_LPS")).drop(columns="Group").assign(**more)
    design = hasse.parse(hasse.infer(frame))
    assert list(design.treatments) == ["Genotype", "Treatment"]
    assert by_term(design.fit(frame).anova).loc["Genotype:Treatment", "den_df"] == 12


def test_rows_that_were_sorted_after_the_draft_draw_a_warning():
    frame = cells("{g}{i}_img{c}.tif", "Cell", ("WT", "KO")).drop(columns="Group")
    design = hasse.parse(hasse.infer(frame))
    assert "rows-moved" not in [note.code for note in design.fit(frame).notes]
    for moved in (frame.sort_values("Cell"), frame[::-1]):
        assert "rows-moved" in [note.code for note in design.fit(moved).notes]


def test_small_intensities_on_a_blot_are_no_ct_values():
    values = np.random.default_rng(1).uniform(18, 22, (2, 8)).round(1)
    frame = pd.DataFrame({"Blot": np.repeat([1, 2, 3, 4], 2), "Drug": ["DMSO", "X"] * 4})
    assert "response log(LC3 / Actin)" in hasse.infer(frame.assign(LC3=values[0], Actin=values[1]))
    assert "which has no log" in " ".join(
        hasse.infer(frame.assign(LC3=[0, *values[0, 1:]], Actin=values[1])).replace("#", "").split()
    )


@pytest.mark.parametrize("name", ["P{i}_{g}", "{g}_P{i}", "Donor {i} {g}"])
def test_names_that_pair_the_groups_within_patients(name):
    frame = cells(name, "Sample", ("Normal", "Tumor")).drop(columns="Group").assign(Well=[1, 2, 3] * 8)
    test, means = first_test(frame), frame["y"].to_numpy().reshape(2, 4, 3).mean(axis=2)
    close([test["den_df"], test["f"]], [3, stats.ttest_rel(*means).statistic ** 2], rel=1e-4)


def test_rows_with_no_value_do_not_divide_a_table(tmp_path):
    frame = cells("{g}-{m}{letter}", "Name").assign(y=lambda d: d["y"].mask(d.index.isin([7, 8, 15])))
    frame.to_csv(tmp_path / "cells.csv", index=False)
    assert list(hasse.tables(tmp_path / "cells.csv")["range"]) == ["A1:C25"]


def test_ct_values_in_subcolumns_under_each_gene(tmp_path):
    ct = (np.random.default_rng(2).normal(0, 0.3, (8, 6)) + np.repeat([18, 26], 3)).round(2)
    names = [f"{group} {k}" for group in ("Vehicle", "Dex") for k in range(1, 5)]
    rows = (",".join([name, *map(str, row)]) for name, row in zip(names, ct, strict=True))
    (path := tmp_path / "ct.csv").write_text("\n".join(["Sample,Gapdh,,,Il6,,", *rows]), encoding="utf-8")
    delta = (ct[:, :3].mean(axis=1) - ct[:, 3:].mean(axis=1)).reshape(2, 4)
    close(hasse.parse(hasse.infer(path)).fit(path).anova["p"][0], stats.ttest_ind(*delta).pvalue)


@pytest.mark.parametrize("control", ["Histone H3", "HSP90", "TBP", "COX IV"])
def test_other_loading_controls_and_the_users_own_ratios(control):
    target, loading = np.random.default_rng(1).uniform(5000, 9000, (2, 8)).round()
    frame = pd.DataFrame({"Blot": np.repeat([1, 2, 3, 4], 2), "Drug": ["DMSO", "X"] * 4, "p65": target})
    design = hasse.parse(hasse.infer(frame.assign(**{control: loading, "Ratio": target / loading})))
    assert design.responses == [f"log(p65 / {control})"]


@pytest.mark.parametrize(
    ("title", "name"), [("Study X-2: tumour volume (mm3)", "tumour volume (mm3)"), ("Study X-2: May", "Measurement")]
)
def test_a_note_on_who_measured_is_not_the_name_of_the_response(tmp_path, title, name):
    values = np.random.default_rng(1).normal(50, 5, (8, 3)).round(1)  # simulated
    rows = [[title], ["Calipers, measured by JK"], [], ["Mouse", "Group", "Day 0", "Day 4", "Day 7"]]
    rows += [[f"M{k}", ("sham", "drug")[k % 2], *row] for k, row in enumerate(values)]
    pd.DataFrame(map(pd.Series, rows)).to_excel(tmp_path / "t.xlsx", header=False, index=False)
    assert hasse.parse(hasse.draft(tmp_path / "t.xlsx").text).responses == [name]


@pytest.mark.parametrize(("form", "name"), [("{} DAS", "Day"), ("DAP {}", "Day"), ("{} dpi", "Day"), ("{}hpi", "Hour")])
def test_times_after_sowing_or_infection(form, name):
    frame = pd.DataFrame(np.random.default_rng(1).normal(50, 5, (8, 3)), columns=list(map(form.format, (7, 14, 28))))
    frame.insert(0, "Group", ["sham", "drug"] * 4)  # simulated
    assert f"intrinsic {name}: 7, 14, 28" in hasse.draft(frame).text


UNIT, AGAIN = "which animal, plot, batch or sample", "no, the labels start again for each "


@pytest.mark.parametrize("piece", ["Dendrite", "Branch"])
def test_pieces_of_cells_lie_within_them_whatever_they_are_called(piece):
    frame = crossing(Mouse=8, Cell=3, **{piece: 2}).assign(
        Genotype=lambda d: d.Mouse.map(lambda k: ("WT", "KO")[k % 2])
    )
    answers = {f"column {piece}": UNIT, "same Cell Mouse": AGAIN + "Mouse", f"same {piece} Cell": AGAIN + "Cell"}
    draft = hasse.draft(frame, answers)
    assert not [each.key for each in draft.questions if each.open]
    means = frame.groupby(["Genotype", "Mouse"]).y.mean()  # simulated
    p = by_term(hasse.parse(draft.text).fit(frame).anova)["p"]["Genotype"]
    assert p == pytest.approx(stats.ttest_ind(means["WT"], means["KO"]).pvalue) and f"{piece}: 2 per Cell" in draft.text


def test_a_unit_that_crosses_another_may_still_start_again_in_its_parent():
    frame = crossing(Mouse=6, Slice=2, Region=3).assign(Diet=lambda d: d.Mouse.map(lambda k: ("chow", "fat")[k % 2]))
    answers = {"column Region": UNIT, "same Slice Mouse": AGAIN + "Mouse", "same Region Slice": "yes, the same"}
    assert "same Region Mouse" in [each.key for each in hasse.draft(frame, answers).questions]
    assert "Region: 3 per Mouse" in hasse.draft(frame, answers | {"same Region Mouse": AGAIN + "Mouse"}).text


def test_separate_dishes_in_one_row_may_still_be_of_one_day():
    rows = effects(crossing(Prep=4, Coverslip=3, Treatment=3), Prep=2)  # simulated
    wide = rows.pivot(index=["Prep", "Coverslip"], columns="Treatment", values="y")
    wide = wide.set_axis(["Vehicle", "BDNF", "K252a"], axis=1).reset_index()
    wide = wide.rename(columns={"Prep": "Prep date"}).replace({"Prep date": {k: f"2026-03-0{k + 1}" for k in range(4)}})
    answers = {"column Prep date": UNIT, "paired": "no"}
    assert "same Prep date Treatment" in [each.key for each in hasse.draft(wide, answers).questions if each.open]
    answers |= {"same Prep date Treatment": "1", "same Coverslip Prep date": "2", "same Coverslip Treatment": "2"}
    found = by_term(hasse.parse(hasse.draft(wide, answers).text).fit(wide).anova)
    means = rows.groupby(["Prep", "Treatment"]).y.mean().reset_index()
    assert found["p"]["Treatment"] == pytest.approx(f_test(means, "Treatment", "Prep"))
