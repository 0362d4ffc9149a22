"""Tables as papers publish them are found, and drafted rightly with no question answered."""

import itertools
import json
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import workbooks
from cases import EXAMPLES, by_term, close, error_of
from published import LAYOUTS, Sheet, down
from scipy import stats

import hasse
from hasse.areas import Area
from hasse.data.files.sources import Source
from hasse.data.files.workbooks.sheet import SheetContents
from hasse.data.tables.finding.tables import SheetTables


def built(name, path, seed=1, top=0, left=0):
    sheet = Sheet(seed)
    LAYOUTS[name](sheet)
    sheet.rows = [[]] * top + [[None] * left + row for row in sheet.rows]
    sheet.merged = [
        str(Area(a.top + top, a.left + left, a.bottom + top, a.right + left)) for a in map(Area.parsed, sheet.merged)
    ]
    return sheet, sheet.save(path / "book.xlsx")


def groups_read(design, path, wanted):
    """Return the groups of every response that has any of those wanted."""
    table, read = design.tidy(path), Counter()
    for response in table.select_dtypes("number").columns:
        by_group = table.dropna(subset=response).groupby(list(design.treatments), observed=True)[response]
        groups = Counter(tuple(sorted(values)) for _, values in by_group)
        read += groups if groups & wanted else Counter()
    return read


@pytest.mark.parametrize(("seed", "top", "left"), [(1, 0, 0), (2, 3, 2)])
@pytest.mark.parametrize("name", LAYOUTS)
def test_the_groups_and_the_error_df_are_the_authors(name, seed, top, left, tmp_path):
    sheet, path = built(name, tmp_path, seed, top, left)
    listed = hasse.tables(path)
    areas = list(map(Area.parsed, listed["range"]))
    assert not any(one.overlaps(other) for one, other in itertools.combinations(areas, 2))
    design = hasse.parse(hasse.infer(path, range=listed["range"][~listed["summary"]].iloc[0]))
    wanted = Counter(tuple(sorted(group)) for group in sheet.groups)
    assert groups_read(design, path, wanted) == wanted, design.text
    tests = design.skeleton(path).dropna(subset="den_df")
    assert tests[tests["term"].isin(design.treatments)]["den_df"].min() == sheet.df, design.text


def p_of(path, term="Treatment", answers=None, **reading):
    design = hasse.parse(hasse.infer(path, answers=answers, **reading))
    return by_term(design.fit(path, **{k: v for k, v in reading.items() if k == "with_"}).anova).loc[term, "p"]


@pytest.fixture
def panels(tmp_path):
    """Two tables side by side, and one below."""
    sheet = Sheet(3)
    for top, left, title in ((0, 0, "Fig. 1a"), (0, 4, "Fig. 1b"), (9, 0, "Fig. 1c")):
        sheet.put(top, left, [[title], ["Sham", "Cut", "Crush"], *down(*(sheet.group(5) for _ in range(3)))])
    return sheet, sheet.save(tmp_path / "book.xlsx")


def test_the_list_has_each_table_with_its_title(panels, run):
    listed = hasse.tables(panels[1])
    assert listed[["range", "title"]].to_numpy().tolist() == [
        ["A2:C7", "Fig. 1a"],
        ["E2:G7", "Fig. 1b"],
        ["A11:C16", "Fig. 1c"],
    ]
    assert set(listed["holds"]) == {"15 values under Sham, Cut and Crush"}
    assert json.loads(run(f"tables {panels[1]} --format json").out)["tables"] == listed.to_dict("records")
    assert "3 tables" in error_of(hasse.infer, panels[1]) and "no numbers in J1:K4" in error_of(
        hasse.infer, panels[1], range="J1:K4"
    )


@pytest.mark.parametrize(
    ("cells", "groups"), [("E2:G7", [3, 4, 5]), ("E3:G7", [3, 4, 5]), ("F2:G7", [4, 5]), ("D1:H8", [3, 4, 5])]
)
def test_a_range_may_be_loose_or_lack_its_header(panels, cells, groups):
    close(p_of(panels[1], range=cells), stats.f_oneway(*(panels[0].groups[k] for k in groups)).pvalue)


def test_a_row_or_a_column_is_given_another_role(panels):
    sheet, path = panels
    close(p_of(path, answers={"cells B3:B7": "ignored"}, range="A2:C7"), stats.f_oneway(*sheet.groups[0:3:2]).pvalue)
    fewer = (group[:2] + group[3:] for group in sheet.groups[:3])
    close(p_of(path, answers={"cells A5:C5": "ignored"}, range="A2:C7"), stats.f_oneway(*fewer).pvalue)
    areas = hasse.draft(path, {"cells A3:A7": "labels"}, range="A2:C7").table
    assert areas.values == ("B3:C7",) and "A3:A7" in areas.labels
    assert "no answer" in error_of(hasse.infer, path, answers={"cells A3:A7": "perhaps"}, range="A2:C7")


def test_a_header_that_looks_like_values_can_be_pointed_out(tmp_path):
    sheet = Sheet(4)
    sheet.put(0, 0, [[22, 18, 25], *down(*(sheet.group(4) for _ in range(3)))])
    assert "which groups to compare" in error_of(hasse.infer, path := sheet.save(tmp_path / "book.xlsx"))
    close(p_of(path, answers={"cells A1:C1": "labels"}), stats.f_oneway(*sheet.groups).pvalue)


def test_a_formula_marks_a_summary_that_nothing_else_does():
    rows = [["WT", "KO"], [1.0, 5.0], [2.0, 7.0], [9.0, 6.0], [2.0, 6.0]]
    medians = {(4, 0): "MEDIAN(A2:A4)", (4, 1): "MEDIAN(B2:B4)"}
    scaled = {(4, 0): "H5/AVERAGE(H2:H5)", (4, 1): "AVERAGE(Raw!B2:B4)"}
    areas = [str(SheetTables.of(SheetContents(rows, formulas=each)).shapes[0].area) for each in (medians, scaled)]
    assert areas == ["A1:B4", "A1:B5"]


@pytest.mark.parametrize("headers", [["SD", "HFD"], ["Control", "SE"], ["N", "P", "NP"], ["Total", "Nuclear"]])
def test_a_group_may_be_named_like_a_summary(headers, tmp_path):
    sheet = Sheet(5)
    sheet.put(0, 0, [headers, *down(*(sheet.group(6) for _ in headers))])
    close(p_of(sheet.save(tmp_path / "book.xlsx")), stats.f_oneway(*sheet.groups).pvalue)


@pytest.mark.parametrize("seed", range(40))
def test_no_value_is_lost_as_a_mean_or_a_header_by_chance(seed):
    rng = np.random.default_rng(seed)
    y = rng.gamma(4, rng.choice([0.5, 3, 40]), (rng.integers(3, 9), rng.integers(2, 7))).round(seed % 3).tolist()
    tables = SheetTables.of(SheetContents([[f"strain {chr(97 + k)}" for k in range(len(y[0]))], *y]))
    assert [shape.values for shape in tables.shapes] == [(Area(1, 0, len(y), len(y[0]) - 1),)]


def test_rows_are_paired_only_on_request_and_runs_raise_the_question_of_experiments(tmp_path):
    sheet = Sheet(6)
    a, b = sheet.group(9), sheet.group(9)
    rows = down(a, b)
    sheet.put(0, 0, [["Mock", "Virus"], *rows[:3], [], *rows[3:6], [], *rows[6:]])
    path = sheet.save(tmp_path / "book.xlsx")
    assert "runs" in {question.key for question in hasse.draft(path).questions if question.open}
    close(p_of(path), stats.ttest_rel(*(np.reshape(each, (3, 3)).mean(axis=1) for each in (a, b))).pvalue)
    close(p_of(path, answers={"runs": "2"}), stats.ttest_ind(a, b).pvalue)
    close(p_of(path, answers={"runs": "2", "paired": "1"}), stats.ttest_rel(a, b).pvalue)
    assert "Well" not in hasse.infer(path)


def test_two_factors_in_a_header_are_offered_and_can_be_declined(tmp_path):
    sheet, path = built("two_factors_in_one_header", tmp_path)
    assert hasse.parse(hasse.infer(path)).treatments == {"Genotype": ("WT", "KO"), "Treatment": ("Resting", "Exercise")}
    close(p_of(path, "Genotype", {"combined header": "2"}), stats.f_oneway(*sheet.groups).pvalue)


def test_numbers_left_beside_a_table_are_asked_about(tmp_path):
    sheet = Sheet(7)
    names = [f"{group}{k}" for group in ("WT", "KO") for k in (1, 2, 3)]
    sheet.put(0, 0, down(names, sheet.group(3) + sheet.group(3), [None, 7.5, None, None, 8.1]))
    questions = hasse.draft(sheet.save(tmp_path / "book.xlsx")).questions
    assert [(each.key, each.open) for each in questions[:1]] == [("cells C1:C6", True)]


@pytest.mark.parametrize(
    "rows",
    [
        [["Dose", "Response"], *([dose, 90 - 7.3 * k] for k, dose in enumerate((1, 3, 10, 30, 100)))],
        [["Length (mm)", "Weight (g)"], *([3.1 + k, 40.7 - k * k] for k in range(8))],
        [[None, "Failed", "Did not"], ["GFP", 38, 62], ["Drug", 3, 97]],
        [["Day", "Control", "Treated"], *([day, 2.1 + day, 3.3 * day] for day in range(1, 7))],
        [["Genotype", "n", "Mean", "SEM"], ["WT", 8, 3.1, 0.4], ["KO", 7, 5.2, 0.5]],
    ],
)
def test_a_table_with_no_experiment_gets_no_draft(rows, tmp_path):
    assert len(error_of(hasse.infer, Sheet(0, rows).save(tmp_path / "book.xlsx")).splitlines()) < 6


def test_wells_in_columns_take_a_map():
    sheet, wells = Sheet(8), [f"{row}{k}" for row in "CD" for k in (1, 2, 3, 4)]
    y = np.array(sheet.course(8))
    readings = pd.DataFrame({"Time": [0, 5, 10, 15], **dict(zip(wells, y, strict=True))})
    key = pd.DataFrame({"Well": wells, "Drug": list("aaaabbbb")})
    close(p_of(readings, "Drug", with_=key), stats.ttest_ind(y[:4].mean(axis=1), y[4:].mean(axis=1)).pvalue)


def test_numbered_sheets_are_stacked_wherever_their_tables_lie(tmp_path):
    y = Sheet(9).noise(3, 4, 2)
    sheets = {f"Exp_{k + 1}": [[]] * k + [["DMSO", "1 uM" if k else "1 µM"], *y[k].tolist()] for k in range(3)}
    path = workbooks.save(tmp_path / "book.xlsx", **sheets, Other=[["a", "b"], [1.5, 2], [3, 4.5], [5, 1]])
    close(p_of(path), stats.ttest_rel(*y.mean(axis=1).T).pvalue)
    assert [note.message[:17] for note in hasse.draft(path).notes if note.severity == "warning"] == [
        "Passed over Other"
    ]


def test_prisms_survival_table(tmp_path):
    days = [4, 7, 7, 12, 20, 9, 15, 18, 20, 20]
    status = [[1, None]] * 4 + [[0, None]] + [[None, 1]] * 3 + [[None, 0]] * 2
    path = Sheet(0, [["Days", "Vehicle", "Drug"], *([day, *row] for day, row in zip(days, status, strict=True))]).save(
        tmp_path / "b.xlsx"
    )
    table = hasse.parse(hasse.infer(path)).tidy(path)
    assert table["Days"].tolist() == days and table["Treatment"].tolist() == ["Vehicle"] * 5 + ["Drug"] * 5


@pytest.mark.parametrize("name", list(LAYOUTS)[::3])
def test_every_answer_gives_a_design_or_says_why(name, tmp_path):
    path = built(name, tmp_path)[1]
    cells = hasse.tables(path)["range"][0]
    for question in hasse.draft(path, range=cells).questions:
        for choice in (each for each in question.choices if each != question.answer):
            draft = hasse.draft(path, {question.key: choice}, range=cells)
            assert bool(draft.error) != bool(draft.text)
            assert not draft.error or "<draft>" not in str(draft.error), (question.key, choice)


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_sheet_gives_a_draft_or_a_message(seed):
    rng, sheet = np.random.default_rng(seed), Sheet(seed)
    for top, left in rng.integers(0, 9, (rng.integers(1, 3), 2)).tolist():
        part = Sheet(seed)
        LAYOUTS[rng.choice(list(LAYOUTS))](part)
        sheet.put(top, left, part.rows)
    junk = [None, None, "Mean", "SD", "x", "NA", "WT", "Day", "-", 0, 1, 2.5, "<3", "a:b", "Fig. 1", "p value", "`"]
    for row, column, k in rng.integers(0, [12, 8, len(junk)], (rng.integers(0, 6), 3)).tolist():
        sheet.put(row, column, [[junk[k]]])
    lines = (",".join("" if cell is None else f'"{cell}"' for cell in row) for row in sheet.rows)
    source = Source("a.csv", "\n".join(lines).encode())
    listed = list(hasse.tables(source)["range"])
    assert not any(a.overlaps(b) for a, b in itertools.combinations(map(Area.parsed, listed), 2))
    for cells in [*listed[:3], "B2:F9"]:
        with suppress(hasse.HasseError):
            draft = hasse.draft(source, range=cells)
            assert bool(draft.error) != bool(draft.text)


def test_a_neighbours_heading_does_not_name_the_response(tmp_path):
    sheet = Sheet(1)
    sheet.put(0, 0, [["WT", "Knockout", None, "Vehicle", "Drug"], *([*y[:2], None, *y[2:]] for y in sheet.noise(6, 4))])
    assert hasse.parse(hasse.infer(sheet.save(tmp_path / "book.xlsx"), range="D1:E6")).responses == ["Measurement"]


def test_cells_that_share_an_animal_are_not_unpaired_instead(tmp_path):
    path = built("numbered_cells_at_baseline_and_after_a_drug", tmp_path)[1]
    assert hasse.draft(path, {"rows": "2"}).error


def test_rows_of_signs_name_the_treatments_and_the_label_below_them_the_response(tmp_path):
    sheet = Sheet(1)
    sheet.put(0, 0, [["LPS", *"-+-+"], ["Inhibitor", *"--++"], ["TNF (pg/mL)"]])
    sheet.put(2, 1, sheet.noise(4, 4).tolist())
    design = hasse.parse(hasse.infer(sheet.save(tmp_path / "book.xlsx")))
    assert (list(design.treatments), list(design.responses)) == (["LPS", "Inhibitor"], ["TNF (pg/mL)"])


def test_the_command_keeps_the_names_of_columns_that_are_animals_and_takes_logs_when_told():
    path = EXAMPLES / "study.xlsx"
    plain, logged = (hasse.infer(path, sheet="Growth", answers=answers) for answers in ({}, {"scale": "1"}))
    assert set(hasse.parse(plain).tidy(path)["Subject"]) == {f"M{k}" for k in range(1, 11)}
    assert "response log(" in logged and "response log(" not in plain


def test_a_title_names_the_response_and_the_note_under_it_does_not(tmp_path):
    rows = ['"Root length (mm), 7 DAG",', '"measured by JK",', ",", "wild,mutant", "52,40.3", "50.9,43.9", "48.2,41.5"]
    (path := tmp_path / "roots.csv").write_text("\n".join(rows), encoding="utf-8")
    assert hasse.parse(hasse.infer(path)).responses == ["Root length (mm)"]
