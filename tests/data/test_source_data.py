"""A paper's source data read back to the same results, and say what was excluded. All data here are simulated."""

import io
import re
from functools import lru_cache

import numpy as np
import openpyxl
import pandas as pd
import pytest
import workbooks
from cases import EXAMPLES, NAMES, codes, error_of, message
from published import LAYOUTS, Sheet

import hasse
from hasse.areas import Area
from hasse.data.files.workbooks.source_sheet import DESIGN, EXCLUSIONS, RAW_VALUES
from hasse.inference.figures.drawn import DrawnValues
from hasse.render.paper import source_sheets
from hasse.render.plots.plot import Plot
from hasse.tasks.panels import Panel
from hasse.tasks.projects import Project
from hasse.tasks.source_data import source_workbook

GROUPS = "treatment Drug; unit Mouse; randomize Drug on Mouse; "
MICE = "Mouse,Drug,y,Owner\nm1,A,1.5,Ann\nm2,A,2.25,Ann\nm3,A,31,Bo\nm4,A,2,Bo\nm5,B,4,Cy\nm6,B,5.5,Cy\nm7,B,7,Di\n"


def text(statements):
    return statements if "\n" in statements else statements.replace("; ", "\n")


def panel(design, content, letter="a", joined=(), **options):
    content = content.encode() if isinstance(content, str) else content
    tables = [("key.csv", each.encode()) for each in joined]
    return Panel.of(letter, Project(text(design), ("data", content), tables, options=options))


def decoy(each):
    """Return a plot whose layer has the raw values' headers and other numbers, which must never be read."""
    spec = each.fits.data.spec
    header = [spec.header(name) for name in (*spec.factors, *spec.measured)]
    layer = DrawnValues("Points", header, [[7.0 + k] * len(header) for k in range(40)])
    return Plot(each.style, (1, 1), [], print, "", values=lambda: [layer])


def written(*panels):
    return source_workbook([(each, decoy(each)) for each in panels])


@lru_cache(maxsize=1)
def tables(book, sheet="a"):
    """Return each table's header and rows by its heading, as openpyxl reads them."""
    rows = list(openpyxl.load_workbook(io.BytesIO(book))[sheet].values)
    lefts = [at for at, cell in enumerate(rows[3]) if cell]
    ends = [*(at - 1 for at in lefts[1:]), len(rows[3])]
    cut = {rows[3][left]: [row[left:end] for row in rows[5:]] for left, end in zip(lefts, ends, strict=True)}
    return {heading: [row for row in each if set(row) != {None}] for heading, each in cut.items()}


def excluded(book):
    return tables(book)[EXCLUSIONS][1:]


def results(each):
    rows = [(record.summary["anova"], record.summary["components"]) for record in each.fits.records.values()]
    return re.sub(r"[0-9]+\.[0-9]+", lambda number: f"{float(number[0]):.9g}", repr(rows)), each.fits.findings()


def round_trip(design, content, joined=(), **options):
    """Write source data, check that the same design reads them back to the same results, and return them."""
    first = panel(design, content, joined=joined, **options)
    book = written(first)
    assert results(panel(design, book, sheet="a", response=options.get("response"))) == results(first)
    return book


@pytest.mark.parametrize("name", NAMES)
def test_every_example_reads_back_to_the_same_results(name):
    design = (EXAMPLES / f"{name}.hasse").read_text(encoding="utf-8")
    round_trip(design, (EXAMPLES / f"{name}.csv").read_bytes())


@pytest.mark.parametrize("name", LAYOUTS)
def test_any_layout_reads_back_and_has_the_authors_values(name, tmp_path):
    sheet = Sheet(seed=len(name))
    LAYOUTS[name](sheet)
    path = sheet.save(tmp_path / "book.xlsx")
    listed = hasse.tables(path)
    design = hasse.infer(path, range=listed["range"][~listed["summary"]].iloc[0])
    values = [value for group in sheet.groups for value in group]
    old = values[sheet.rng.integers(len(values))]
    read = list(map(Area.parsed, " ".join(hasse.parse(design).tidy(path).iloc[:, -1]).split()))
    cell = next(
        each.coordinate
        for row in openpyxl.load_workbook(path).active
        for each in row
        if each.value == old and any(area.holds((each.row - 1, each.column - 1)) for area in read)
    )
    book = round_trip(f'{design}\nread correct "{cell}" = {old + 1}', path.read_bytes())
    assert (old, f"Corrected to {old + 1} by the authors", f"cell {cell}") in [row[2:] for row in excluded(book)]
    assert {*values, old + 1} - {old} <= {cell for row in tables(book)[RAW_VALUES] for cell in row}


def test_means_and_comparisons_come_back_through_the_public_calls(tmp_path):
    design = hasse.parse((EXAMPLES / "oats.hasse").read_text(encoding="utf-8"))
    (path := tmp_path / "source-data.xlsx").write_bytes(
        written(panel(GROUPS + "response y", MICE), panel(design.text, (EXAMPLES / "oats.csv").read_bytes(), "b"))
    )
    before, after = design.fit(EXAMPLES / "oats.csv"), design.fit(path, sheet="b")
    for call in ("means", "compare"):
        pd.testing.assert_frame_equal(*(getattr(fit, call)("Variety") for fit in (before, after)), check_exact=True)
    assert "sheet b" in message(design.check(path), "source-data")


def test_corrections_skips_and_replacements_are_listed_and_made_once():
    lines = (
        'response y; read skip-line 2; read correct "4:y" = 3.1; read correct "8:y" = NA; '
        'read correct "3:Owner" = Eve; read replace "4" = "5.5"; read replace "5.5" = "4"; read missing "999"'
    )
    book = round_trip(GROUPS + lines, MICE + "m8,B,999,Di\nm9,B,,Di\nm10,,,Di\n")
    assert [row[2] for row in tables(book)[RAW_VALUES]] == ["y", 2.25, 3.1, 2, 5.5, 4, None, None, None]
    assert excluded(book) == [
        ("Drug A, Mouse m1", "y", 1.5, "Excluded by the authors, with its whole row", "line 2"),
        ("Drug A, Mouse m3", "y", 31, "Corrected to 3.1 by the authors", "line 4"),
        ("Drug B, Mouse m7", "y", 7, "Excluded by the authors", "line 8"),
        ("Drug B, Mouse m5", "y", 4, "Read as 5.5", "line 6"),
        ("Drug B, Mouse m6", "y", 5.5, "Read as 4", "line 7"),
        ("Mouse m10", None, None, "Left out: it has no Drug and no measurement", "line 11"),
        ("Drug B, Mouse m8", "y", 999, "Taken as missing, which it stands for", "line 9"),
        ("Drug B, Mouse m9", "y", None, "No value was recorded", "line 10"),
    ]


def test_unused_columns_and_comments_are_not_published():
    book = written(panel(GROUPS + "response y  # Ann thinks m3 is wrong", MICE, skip_lines=[2], replace={"Bo": "Cy"}))
    assert not any(word in str(tables(book)) for word in ("Owner", "Ann", "Bo", "Cy"))
    assert tables(book)[DESIGN][-1] == ("response y",)


def test_nothing_was_excluded():
    assert tables(written(panel(GROUPS + "response y", MICE)))[EXCLUSIONS] == [("Nothing was excluded.",)]


def test_text_stays_text_and_numbers_keep_every_digit():
    labels = ["001", "1-2", "=A1", "NA", "1e3", "http://a.b", "<r>x</r>", "SEPT2", "1,5 x", "TRUE", "+"]
    y = np.random.default_rng(1).normal(size=2 * len(labels)) / 3
    frame = pd.DataFrame({"=Drug": labels * 2, "Weight (g)": y})
    listed = ", ".join(f'"{label}"' for label in labels)
    design = f'treatment Drug: {listed}; unit Mouse; randomize Drug on Mouse; response y; column y = "Weight (g)"'
    book = round_trip(design + '; column Drug = "=Drug"', frame.to_csv(index=False))
    assert tables(book)[RAW_VALUES] == [("=Drug", "Weight (g)"), *zip(labels * 2, y.tolist(), strict=True)]
    page = openpyxl.load_workbook(io.BytesIO(book))["a"]
    assert {cell.data_type for cell in page["A"] if cell.value} == {"s"}
    assert not any(cell.hyperlink for cell in page["A"])


@pytest.mark.parametrize(
    ("lines", "cells", "kept"),
    [
        ('response log(y); censored y; read decimal ","', "<0,125 1,500 2 3,5 4 >9", ["<0,125", 1.5, 2, 3.5, 4, ">9"]),
        ('response y; censored y; read replace "OVER" = ">9"', "≤1 1.5 2 3 4 OVER", ["<1", 1.5, 2, 3, 4, ">9"]),
        ("response ordinal(y: mild, bad, NA)", "mild bad mild bad NA mild", None),
        ("response proportion(y)", "yes no no yes yes no", None),
    ],
)
def test_bounds_grades_and_words_are_kept(lines, cells, kept):
    rows = (f"{drug}\t{cell}\n" for drug, cell in zip("ABABAB", cells.split(), strict=True))
    book = round_trip(GROUPS + lines, "Drug\ty\n" + "".join(rows))
    expected = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in kept or cells.split()]
    assert [row[1] for row in tables(book)[RAW_VALUES][1:]] == expected


def test_doses_with_decimal_commas_keep_their_meaning():
    design = "treatment Dose; unit Dish; randomize Dose on Dish; response y; trend Dose"
    rows = "".join(f"{dose} mM;{k},{k * k % 7}\n" for k, dose in enumerate(["0,125", "1,500", "20"] * 3))
    first = panel(design, "Dose;y\n" + rows, decimal=",")
    again = panel(design, written(first))
    assert again.fits.record.summary["contrasts"] == first.fits.record.summary["contrasts"] != []


def test_labels_that_differ_in_case_stay_apart():
    round_trip(GROUPS + "response y", "Drug,y\nAa,1\nAa,2\naa,4\naa,6\nAA,1\nAA,3\n", case="keep")


def test_a_response_that_was_only_an_option_and_a_column_chosen_by_its_place():
    assert tables(round_trip(GROUPS, MICE, response="y"))[RAW_VALUES][0] == ("Drug", "Mouse", "y")
    book = round_trip(GROUPS + "response y; read column y = 3", "Drug,y,y\nA,0,1\nA,0,2\nB,0,4\nB,1,7\n")
    assert [row[1] for row in tables(book)[RAW_VALUES]] == ["y", 1, 2, 4, 7]


def test_frequencies_stay_frequencies():
    design = "treatment Drug; unit Pot; unit Plant in Pot; randomize Drug on Pot; response y; frequency n"
    rows = [("A", 1, 1, 3), ("A", 1, 2, 1), ("A", 2, 2, 2), ("B", 3, 4, 1), ("B", 3, 3, 1), ("B", 4, 6, 4)]
    book = round_trip(design, pd.DataFrame(rows, columns=["Drug", "Pot", "y", "n"]).to_csv(index=False))
    assert tables(book)[RAW_VALUES][1:] == rows


WEEKS = "Diet,w1,w2,w3\nchow,20,22,23.5\nchow,19,21.5,died\nchow,18,21,22\nfat,21,25,30\nfat,20,24,27.5\nfat,22,27,29\n"
OVER_WEEKS = (
    "treatment Diet; intrinsic Week; unit Mouse in Diet; unit Weighing in Mouse; randomize Diet on Mouse; "
    'observe Week on Weighing; response y; read missing "died"; read skip-line 7; read correct "B2" = 20.5; '
)


@pytest.mark.parametrize(
    "layout",
    ["wide y by Week: w1, w2, w3", "cells y = B2:D7; cells Week = B1:D1; cells Diet = A2:A7; cells Mouse = rows"],
)
def test_exclusions_from_a_table_with_a_column_for_each_time(layout):
    listed = excluded(round_trip(OVER_WEEKS + layout, WEEKS))
    assert sorted((str(value), what.split()[0]) for _, _, value, what, _ in listed) == [
        ("20", "Corrected"), ("22", "Excluded"), ("27", "Excluded"), ("29", "Excluded"), ("died", "Taken"),
    ]  # fmt: skip
    assert all("Diet " in row[0] for row in listed)


def test_the_original_design_may_be_pointed_at_the_sheet():
    design = OVER_WEEKS + "cells y = B2:D7; cells Week = B1:D1; cells Diet = A2:A7; cells Mouse = rows"
    first = panel(design, WEEKS)
    assert results(panel(design + "; read sheet a", written(first))) == results(first)


def test_stacked_plates_with_a_map(tmp_path):
    path, *_ = workbooks.plates(tmp_path / "plates.xlsx")
    design = hasse.infer(path, sheets_as="Day")
    book = round_trip(design, path.read_bytes())
    assert len(tables(book)[RAW_VALUES]) == 1 + 4 * 12
    assert {row[2] for row in excluded(book)} == {0.04}
    assert len(excluded(book)) == 4 * (96 - 12)
    assert excluded(book)[0][-1] == "cell Mon!B5"


def test_a_joined_key_is_not_needed_again():
    blind, key = "Mouse,y\nm1,1\nm2,2\nm3,4\nm4,7\nm9,5\n", "Mouse,Drug\nm1,A\nm2,A\nm3,B\nm4,B\n"
    book = round_trip(GROUPS + "response y", blind, [key])
    assert [row[:3] for row in excluded(book)] == [("Mouse m9", "y", 5)]
    assert panel(GROUPS + "response y", book, joined=["Drug,Cage\nA,1\nA,2\n"]).fits.data.n == 4


def test_a_turned_table():
    design = GROUPS + "response Il6; read responses-in-rows; read skip-line 4"
    book = round_trip(design, "Gene,A,A,A,B,B\nIl6,1,2,9,4,7\nSecret,1,1,2,3,5\n")
    assert excluded(book) == [("Drug A", "Il6", 9, "Excluded by the authors, with its whole row", "cell D2")]


def test_errors_and_values_struck_out_in_prism(tmp_path):
    rows = [["Drug", "y"], ["A", 1], ["A", 2], ["A", "#DIV/0!"], ["B", 4], ["B", 7]]
    book = round_trip(GROUPS + "response y", workbooks.save(tmp_path / "a.xlsx", Data=rows).read_bytes())
    assert excluded(book) == [("Drug A", "y", "#DIV/0!", "Taken as missing, being an error", "cell B4")]
    columns = {"A": "<d>1</d><d>2</d><d>4</d>", "B": '<d>4</d><d Excluded="1">99</d><d>7</d>'}
    prism = "".join(f"<YColumn><Title>{x}</Title><Subcolumn>{d}</Subcolumn></YColumn>" for x, d in columns.items())
    prism = f'<?xml version="1.0"?><GraphPadPrismFile><Table><Title>T</Title>{prism}</Table></GraphPadPrismFile>'
    for layout in ("wide y by Drug", "cells y = A2:B4; cells Drug = A1:B1"):
        book = round_trip(f"{GROUPS}response y; {layout}", prism)
        assert excluded(book) == [("Drug B", "y", 99, "Excluded by the authors, in Prism", "cell B3")]


def test_a_value_whose_covariate_is_missing():
    data = "Drug,x,y\nA,1,1\nA,3,2\nA,,9\nA,2,2\nB,1,4\nB,4,7\nB,2,4\n"
    book = round_trip(GROUPS + "response y; covariate x", data)
    assert excluded(book) == [("Drug A", "y", 9, "Left out: it has no x", "line 4")]


def test_wells_that_failed_or_have_no_reference():
    frame = pd.read_csv(EXAMPLES / "qpcr.csv", dtype=str)
    frame.loc[0, "Ct"] = "Undet."
    frame.loc[(frame.Mouse == "M2") & (frame.Target == "Actb"), "Ct"] = "N/A"
    book = round_trip((EXAMPLES / "qpcr.hasse").read_text(encoding="utf-8"), frame.to_csv(index=False))
    assert tables(book)[RAW_VALUES][1][-1] == "Undetermined"
    listed = pd.DataFrame(excluded(book), columns=["of", "column", "value", "what", "place"])
    assert listed.place[listed.what.str.contains("failed reaction")].tolist() == ["line 2"]
    lacking = listed[listed.what.str.contains("the reference")]
    assert len(lacking) == 15
    assert lacking.of.str.contains("Mouse M2").all()


def test_a_curve_that_gave_no_value():
    design = (
        "treatment Drug; intrinsic Day; unit Mouse; unit Visit in Mouse; randomize Drug on Mouse; "
        "observe Day on Visit; response auc(y over Day)"
    )
    rows = [("AB"[m % 2], m, day, m * m + day) for m in range(6) for day in range(3) if (m, day) != (5, 2)]
    book = round_trip(design, pd.DataFrame(rows, columns=["Drug", "Mouse", "Day", "y"]).to_csv(index=False))
    assert [row[2] for row in excluded(book)] == [25, 26]
    assert all("so has no auc" in row[3] for row in excluded(book))


@pytest.fixture
def two_panels(tmp_path):
    design = GROUPS + "response y; read skip-line 4"
    other = panel(GROUPS + "response log(y)", MICE, "b")
    (path := tmp_path / "source-data.xlsx").write_bytes(written(panel(design, MICE), other))
    return design, path


def test_a_reader_with_no_design_is_offered_the_raw_values_alone(two_panels):
    _, path = two_panels
    listed = hasse.tables(path)
    assert listed[~listed["summary"]][["sheet", "range"]].to_numpy().tolist() == [["a", "A6:C12"], ["b", "A6:C13"]]
    assert '--sheet "b"' in error_of(hasse.infer, path)
    draft = hasse.parse(hasse.infer(path, sheet="a", range="A6:C12"))
    assert draft.tidy(path)["y"].tolist() == [1.5, 2.25, 2, 4, 5.5, 7]
    assert "own design is in O7:O11" in draft.text
    points = listed["range"][listed["title"] == "Points"].iloc[0]
    assert "outside the raw values" in error_of(hasse.infer, path, sheet="a", range=points)
    assert "outside the raw values" in error_of(draft.fit, path, range=points)


def test_the_panel_is_found_by_its_design_or_else_asked_for(two_panels):
    design, path = two_panels
    assert len(hasse.parse(text(design)).tidy(path)) == 6
    assert "any of the sheets a or b" in error_of(hasse.parse(text(GROUPS + "response sqrt(y)")).fit, path)
    assert "cannot be stacked" in error_of(hasse.parse(text(design)).fit, path, sheets_as="Run")


def test_the_sheet_that_the_design_names_is_that_of_the_original(tmp_path):
    rows = [["Drug", "y"], ["A", 1], ["A", 2], ["A", 9], ["B", 4], ["B", 7]]
    original = workbooks.save(tmp_path / "a.xlsx", a=rows).read_bytes()
    design = GROUPS + "response y; read sheet a; read skip-line 4"
    round_trip(design, original)
    first = panel(design, original, "b")
    assert results(panel(design, written(panel(GROUPS + "response y", MICE), first))) == results(first)


def test_further_exclusions_are_made_or_warned_of(two_panels):
    design, path = two_panels
    assert hasse.parse(text(design)).tidy(path, sheet="a", skip_lines=7)["y"].tolist() == [2.25, 2, 4, 5.5, 7]
    draft = hasse.parse(hasse.infer(path, sheet="a", skip_lines=7))
    assert draft.tidy(path)["y"].tolist() == [2.25, 2, 4, 5.5, 7]
    fit = hasse.parse(text(design + '; read correct "2:y" = 9')).fit(path, sheet="a")
    assert any(note.code == "source-data" and "was not applied" in note.message for note in fit.notes)
    assert "corrected" not in codes(fit)


def test_an_author_may_rename_and_retitle_a_sheet(two_panels):
    design, path = two_panels
    book = openpyxl.load_workbook(path)
    page = book["a"]
    for merged in list(page.merged_cells.ranges):
        page.unmerge_cells(str(merged))
    page.title, page["A1"] = "Fig. 2a", "Figure 2a"
    page.insert_rows(1, 2)
    page.insert_cols(1)
    book.create_sheet("Read me", 0).append(["Data for our paper"])
    book.save(path)
    assert hasse.parse(text(design)).tidy(path)["y"].tolist() == [1.5, 2.25, 2, 4, 5.5, 7]


def test_a_table_that_excel_cannot_hold_is_refused(monkeypatch):
    first = panel(GROUPS + "response y", MICE)
    monkeypatch.setattr(source_sheets, "EXCEL_ROWS", 45)
    assert "panel a need 40 rows, and Excel allows 39" in error_of(written, first)


def test_the_layers_of_the_plot_are_written():
    first = panel(GROUPS + "response y", MICE)
    plot = first.plot(first.style)
    found = tables(source_workbook([(first, plot)]))
    assert plot.values()
    for layer in plot.values():
        assert found[layer.title] == [tuple(layer.header), *map(tuple, layer.rows)]


def test_points_and_raw_values_number_an_unlabelled_unit_alike():
    design = (
        "treatment Diet; unit Mouse in Diet; unit Sample in Mouse; randomize Diet on Mouse; response y; "
        'wide y by Sample: w1, w2, w3; read missing "died"'
    )
    first = panel(design, WEEKS)
    found = tables(source_workbook([(first, first.plot(first.style))]))
    raw, points = (pd.DataFrame(rows[1:], columns=rows[0]) for rows in list(found.values())[:2])
    pd.testing.assert_series_equal(points.set_index("Mouse").y, raw.groupby("Mouse").y.mean())


def test_options_of_the_fit_are_on_the_sheet():
    book = written(panel(GROUPS, MICE, response="y", ss=2, skip_lines=[2]))
    assert openpyxl.load_workbook(io.BytesIO(book))["a"]["A2"].value.endswith("Fitted with: response = y; ss = 2.")


def test_a_sheet_that_was_saved_as_csv(two_panels, tmp_path):
    design, path = two_panels
    rows = pd.DataFrame(openpyxl.load_workbook(path)["a"].values)
    rows.to_csv(saved := tmp_path / "a.csv", index=False, header=False)
    assert hasse.parse(text(design)).tidy(saved)["y"].tolist() == [1.5, 2.25, 2, 4, 5.5, 7]
    assert hasse.parse(hasse.infer(saved, skip_lines=7)).tidy(saved)["y"].tolist() == [2.25, 2, 4, 5.5, 7]


def test_whole_numbers_under_a_drafts_own_header_are_drafted_again():
    book = written(panel(GROUPS + "response Measurement", "Drug,Measurement\nA,210\nB,115\nA,298\nB,200\nA,20\nB,9\n"))
    assert "\nresponse Measurement" in hasse.infer(io.BytesIO(book))
