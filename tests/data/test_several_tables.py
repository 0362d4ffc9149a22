"""Plates, joined and stacked tables, and turned ones. Each must give the result of the plain long table."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import workbooks
from cases import MICE, by_term, close, codes, crossing, error_of, message, mice, parse, warned
from workbooks import grid, save

import hasse

WELLS = "treatment Drug; unit Well; randomize Drug on Well; response y"
REPEATS = "treatment Drug; unit Experiment; unit Well in Experiment; randomize Drug on Well; response y"
LABELS = [["a", "b", None, "a"], ["b", "a", "blank", "b"], [None] * 4]
VALUES = [[1.1, 2.3, 9.0, 1.4], [2.9, 0.8, 9.0, 2.0], [0.1] * 4]
LONG = pd.DataFrame({"Drug": list("abab" + "ab"), "y": [1.1, 2.3, 1.4, 2.9, 0.8, 2.0]})


def same(found, expected):
    close(found.anova[["df", "f"]], expected.anova[["df", "f"]])


def text(rows, delimiter=","):
    return io.StringIO("\n".join(delimiter.join("" if x is None else str(x) for x in row) for row in rows))


@pytest.mark.parametrize("corners", [("Drug", "y"), (None, None), ("Drug", "<>")])
@pytest.mark.parametrize("beside", [False, True])
def test_a_plate_and_its_map_on_one_sheet(corners, beside, tmp_path):
    labels, values = grid(LABELS, corners[0]), grid(VALUES, corners[1])
    rows = [[None, *a, None, *b] for a, b in zip(labels, values, strict=True)] if beside else [*labels, [], *values]
    for source in (save(tmp_path / "b.xlsx", Plate=[["Read on Monday"], [], *rows]), text(rows), text(rows, "\t")):
        same(fit := parse(WELLS).fit(source), parse(WELLS).fit(LONG))
        assert "6 wells" in message(fit, "blank-wells") and not warned(fit)


def test_a_map_may_be_a_file_a_sheet_or_a_list_of_wells(tmp_path):
    book = save(tmp_path / "b.xlsx", Values=grid(VALUES), Where=grid(LABELS))
    listed = pd.DataFrame({"well": ["A01", "A02", "A04", "B01", "b2", "B04"], "Drug": LONG["Drug"]})
    for source, other in (
        (book, "Where"),
        (book, None),
        (text(grid(VALUES)), f"{book}:Where"),
        (text(grid(VALUES)), listed),
    ):
        same(parse(WELLS).fit(source, with_=other), parse(WELLS).fit(LONG))


def test_merged_cells_of_a_map_cover_their_wells(tmp_path):
    import openpyxl

    book = openpyxl.load_workbook(
        save(tmp_path / "b.xlsx", P=[*grid([["a", None], ["b", None]], "Drug"), [], *grid([[1, 2], [4, 7]])])
    )
    for cells in ("B2:C2", "B3:C3"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "b.xlsx")
    close(parse(WELLS).fit(tmp_path / "b.xlsx").means("Drug")["estimate"], [1.5, 5.5])


def test_unnamed_grids_that_could_be_either_are_refused():
    rows = [*grid(LABELS, "Drug"), [], *grid(VALUES), [], *grid(VALUES)]
    assert "in its corner" in error_of(parse(WELLS).fit, text(rows))


def test_mice_a_b_c_at_times_1_2_3_are_no_plate():
    frame = pd.DataFrame({"Mouse": list("ABC"), "1": [1, 2, 4.0], "2": [2, 5, 4.5], "3": [3, 3, 8.0]})
    design = parse("intrinsic T; unit Mouse; unit V in Mouse; observe T on V; response y; wide y by T: 1, 2, 3")
    assert design.fit(io.StringIO(frame.to_csv(index=False))).n == 9
    assert list(hasse.read_cells(io.StringIO(frame.to_csv(index=False)))) == list(frame)


def test_a_sheet_for_each_experiment(tmp_path):
    frame = crossing(Experiment=3, Drug=2, k=2)
    sheets = {f"Day_{i}": [["Drug", "y"], *rows[["Drug", "y"]].to_numpy()] for i, rows in frame.groupby("Experiment")}
    sheets["Day_2"] = [row[::-1] for row in sheets["Day_2"]]
    book = save(tmp_path / "b.xlsx", Notes=[["Done by"], ["us"]], **sheets)
    same(fit := parse(REPEATS).fit(book, sheets_as="Experiment"), parse(REPEATS).fit(frame))
    assert "Passed over Notes" in message(fit, "sheet") and "sheet" not in warned(fit)
    sheets["Day_1"][2] = [0, "n.d."]
    save(book, **sheets, Day_3=[["Drugs", "y"], [0, 1.5]])
    assert "b.xlsx, sheet Day 1:3: error" in error_of(parse(REPEATS).fit, book, sheets_as="Experiment")
    fit = parse(REPEATS).fit(book, sheets_as="Experiment", missing="n.d.")
    assert "row 3 of Day 1" in message(fit, "missing-data") and "sheet" in warned(fit)
    assert parse(REPEATS).fit(book, sheets_as="Experiment", skip_lines=2003).n == 11
    assert "no sheets" in error_of(parse(REPEATS).fit, text([["Drug", "y"], ["a", 1]]), sheets_as="Experiment")


def test_stacked_prism_tables(tmp_path):
    y = crossing(k=24)["y"].to_numpy().reshape(3, 2, 2, 2)  # experiments, rows, drugs, subcolumns
    book = save(tmp_path / "b.xlsx", **{f"E{i}": [["a", None, "b", None], *y[i].reshape(2, 4)] for i in range(3)})
    design = parse(REPEATS + "; wide y by Drug:Well; read sheets-as Experiment")
    close(by_term(design.fit(book).anova).loc["Drug", ["f", "den_df"]], workbooks.blocked_f(y.mean(axis=(1, 3))))


@pytest.fixture
def key():
    return mice()[["mouse", "drug"]].drop_duplicates()[::-1]


def test_a_key_is_joined(key, run):
    values, design = mice().drop(columns="drug"), hasse.parse(MICE)
    same(design.fit(values, with_=key.assign(mouse=key["mouse"].str.upper())), design.fit(mice()))
    same(design.fit(values, **{"with": [key]}), design.fit(mice()))
    short = design.fit(values, with_=key[1:])
    assert short.n == 10 and "no row for mouse m6, so rows 11 and 12" in message(short, "unmatched")
    assert "mouse m6 occurs more than once" in error_of(design.fit, values, with_=pd.concat([key, key[:1]]))
    assert "no column in common" in error_of(design.fit, values, with_=key.rename(columns={"mouse": "id"}))
    assert "write them alike" in error_of(design.fit, values, with_=key.assign(mouse=range(6)))
    values.to_csv("values.csv", index=False)
    key.to_csv("key.csv", index=False)
    Path("d.hasse").write_text(MICE, encoding="utf-8")
    assert run("analyze d.hasse values.csv --with key.csv -o key.csv").code == 2 and len(pd.read_csv("key.csv")) == 6
    assert "read.csv" not in run("export d.hasse values.csv --with key.csv --to lmer").out


def test_a_key_on_another_sheet_is_offered(key, tmp_path):
    tables = {"Data": mice().drop(columns="drug"), "Key": key}
    book = save(tmp_path / "b.xlsx", **{name: [list(t), *t.to_numpy()] for name, t in tables.items()})
    with pytest.raises(hasse.HasseError) as caught:
        hasse.parse(MICE).fit(book)
    (offer,) = hasse.offers(caught.value.problems[0], MICE)
    same(hasse.parse(MICE).fit(book, **offer.options), hasse.parse(MICE).fit(mice()))
    assert [o.options for note in hasse.draft(book, sheet="Data").notes for o in hasse.offers(note)] == [offer.options]


def test_responses_in_rows(key):
    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 4)), index=key["mouse"]).add_prefix("g")
    design = parse("treatment Drug; unit Mouse; randomize Drug on Mouse")
    expected = design.fit_many(key.join(genes, on="mouse"), "g*")["p"]
    rows = genes.T.rename_axis("gene").to_csv()
    close(design.fit_many(io.StringIO(rows), "g*", responses_in_rows=True, with_=key)["p"], expected)
    close(design.fit_many(genes.T.rename_axis("gene"), "g*", responses_in_rows=True, with_=key)["p"], expected)
    by_drug = genes.set_axis(key["drug"]).T.to_csv()
    close(design.fit_many(io.StringIO(by_drug), "g*", responses_in_rows=True)["p"], expected)
    other = key.assign(mouse=range(6))
    assert "matches no column" in error_of(
        design.fit_many, io.StringIO(rows), "g*", responses_in_rows=True, with_=other
    )


def test_frequencies():
    counted = pd.DataFrame({"Drug": list("aaabbb"), "y": [0, 1, 2] * 2, "n": [3, 0, 2, 1, 4, 2]})
    design = parse(WELLS + "; frequency n")
    same(design.fit(counted), parse(WELLS).fit(counted.loc[counted.index.repeat(counted["n"])]))
    assert "not a whole number" in error_of(design.fit, counted.assign(n=1.5))
    assert "label of one Well" in error_of(design.fit, counted.assign(Well=range(6)))
    plan = parse("treatment Drug: 2; unit Well: 6; randomize Drug on Well; response y; frequency n")
    assert plan.fit(plan.simulate(seed=1)).n == 6


def test_a_constant_number_of_trials():
    frame = pd.DataFrame({"Drug": list("aaabbb"), "y": [4, 9, 7, 15, 12, 18], "n": 20})
    design = parse("treatment Drug: a, b; unit Dish: 6; randomize Drug on Dish; response proportion(y of 20)")
    same(design.fit(frame.drop(columns="n")), design.fit(frame, "proportion(y of n)"))
    simulated = design.simulate(seed=1)
    assert list(simulated) == ["Dish", "Drug", "y"] and simulated["y"].max() <= 20
    assert "20.0, 20.0" in design.export("statsmodels", frame) and "is 20 in every row" in design.export("sas")
    assert design.power("Drug", means=[0.1, 0.9], simulate=20)["power"] > 0.8
    assert "more than 20" in error_of(design.fit, frame.assign(y=21))


def test_filler_plots_and_empty_exposures():
    fillers = pd.DataFrame({"drug": ["filler", None], "mouse": [None, "m7"], "sample": 1})
    same(fit := hasse.parse(MICE).fit(pd.concat([mice(), fillers])), hasse.parse(MICE).fit(mice()))
    assert "rows 13 and 14" in message(fit, "filler-rows")
    assert "label of Mouse is missing" in error_of(
        hasse.parse(MICE).fit, pd.concat([mice(), fillers.assign(drug="D1", y=3)])
    )
    counts = parse("treatment Drug; unit Well; randomize Drug on Well; response count(y per area)")
    frame = pd.DataFrame({"Drug": list("aaabbb"), "y": [4, 9, 0, 15, 12, 18], "area": [1, 2, 0, 1, 1, 2]})
    assert counts.fit(frame).n == 5 and "not above zero" in error_of(counts.fit, frame.assign(y=3))


def test_reading_choices_are_kept_in_the_design():
    frame = mice().astype(str).replace({"4.1": "died", "5.0": "5,0"})
    design = hasse.parse(MICE + 'read missing "died", n.d.\nread skip-line 4\nread decimal .')
    assert design.fit(frame).n == 10
    assert "`died`" in error_of(design.fit, frame, missing="lost")
    with pytest.raises(hasse.HasseError) as caught:
        hasse.parse(MICE).fit(frame.drop(index=3))
    assert hasse.parse(hasse.offers(caught.value.problems[0], MICE)[0].kept).fit(frame.drop(index=3)).n == 10


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("read with key.csv", "--with FILE"),
        ("read mising x", "did you mean missing"),
        ("read skip-line x", "read skip-line 35"),
        ("read fill-down yes", "read fill-down"),
        ("read case upper", "read case merge"),
        ("read sheet a\nread sheet b", "another line"),
        ("read sheet a\nread sheets-as E", "keep `sheet` or"),
    ],
)
def test_faulty_read_lines(line, words):
    assert words in error_of(hasse.parse, MICE + line)


def test_a_herd_with_low_counts_is_no_row_of_errors():
    counts = [[2, 3, 4, 0], [3, 1, 1, 0], [8, 2, 0, 2], [5, 0, 0, 1], [3, 0, 3, 1], [0, 5, 2, 0], [1, 1, 1, 0]]
    frame = crossing(Herd=7, Period=4).assign(Herd=lambda d: d["Herd"] + 1, y=np.ravel(counts))
    design = parse("intrinsic Period; unit Herd; unit V in Herd; observe Period on V; response count(y)")
    assert "totals-row" not in codes(design.fit(frame))


@pytest.mark.parametrize("headings", [("sham", "treated"), ("0", "10")])
def test_a_prism_header_whose_labels_are_not_listed(headings):
    y = crossing(k=18)["y"].round(2).to_numpy().reshape(3, 6)
    design = parse(
        "treatment Drug; unit Mouse in Drug; unit R in Mouse; randomize Drug on Mouse; response y; wide y by Drug:R"
    )
    fit = design.fit(text([[headings[0], None, None, headings[1], None, None], *y]))
    close(fit.means("Drug")["estimate"], [y[:, :3].mean(), y[:, 3:].mean()])
    assert "means and their spread" in error_of(
        design.fit, text([["a", "", "", "b", "", ""], ["Mean", "SD", "N"] * 2, *y])
    )


def test_row_titles_with_no_header_are_the_factor_that_is_needed():
    y = crossing(k=12)["y"].round(2).to_numpy().reshape(3, 4)
    design = parse(
        "treatment Drug; intrinsic Day; unit Mouse in Drug; unit V in Mouse; randomize Drug on Mouse; "
        "observe Day on V; response y; wide y by Drug:Mouse"
    )
    fit = design.fit(text([[None, "a", None, "b", None], *([f"d{i}", *row] for i, row in enumerate(y))]))
    close(fit.means("Day")["estimate"], y.mean(axis=1))


def test_a_joined_workbook_that_adds_no_column_says_so(tmp_path):
    rows = [["Mouse", "Drug", "y"], *([k, "ab"[k % 2], k * 7 % 5] for k in range(8))]  # simulated
    book = save(tmp_path / "a.xlsx", Values=rows, Housing=[["Tag", "Cage"], *([k, k // 2] for k in range(8))])
    design = hasse.parse("treatment Drug\nunit Mouse\nrandomize Drug on Mouse\nresponse y")
    notes = design.fit(book, with_=book).notes
    assert [note.severity for note in notes if "adds no column" in note.message and "Housing" in note.message] == [
        "warning"
    ]
