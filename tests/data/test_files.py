"""Each form in which people keep a table gives the clean file's result, or a message with the way out."""

import datetime
import io
import unicodedata

import numpy as np
import pandas as pd
import polars
import pytest
import xlwt
from cases import MICE, close, codes, error_of, mice

import hasse

DESIGN = hasse.parse(MICE.replace("D1, D2", "Café, D2"))
FRAME = mice().replace({"D1": "Café"}).assign(y=lambda d: (d["y"] - 5).round(2))
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
EXPECTED = DESIGN.fit(FRAME).anova["ss"]
SEMICOLONS = FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")

TEXTS = {
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": FRAME.to_string(index=False),
    "aligned with row names": FRAME.to_string(),
    "aligned with a blank column": FRAME.assign(note=["wet"] + [""] * 11).to_string(index=False),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "sep line": "sep=;\n" + SEMICOLONS,
    "titles": "Drug trial, June\nby the lab,,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("D2,m4,1", "\n,,,\nD2,m4,1") + ",,,\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "write.csv": FRAME.to_csv(quoting=2),
    "write.table": FRAME.to_csv(sep="\t").lstrip("\t"),
    "unicode minus": CLEAN.replace("-", "−"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "full-width digits": CLEAN.replace("2", "２", 3),
    "labels as floats": CLEAN.replace(",1,", ",1.0,", 3),
    "other case, settled by the design": CLEAN.replace("D2", "d2", 2),
    "a note over two lines": FRAME.assign(note=["a\nb"] + [""] * 11).to_csv(index=False),
}


def fitted(tmp_path, content, design=DESIGN, **options):
    (tmp_path / "d.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return design.fit(tmp_path / "d.csv", **options)


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(tmp_path, form):
    close(fitted(tmp_path, TEXTS[form]).anova["ss"], EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"])
def test_encodings(tmp_path, encoding):
    close(fitted(tmp_path, CLEAN.encode(encoding)).anova["ss"], EXPECTED)


def test_the_designs_labels_tell_the_code_page(tmp_path):
    content = CLEAN.replace("Café", "Вода").encode("cp1251")
    close(fitted(tmp_path, content, hasse.parse(MICE.replace("D1", "Вода"))).anova["ss"], EXPECTED)
    unlisted = hasse.parse(MICE.replace("D1, D2", "2"))
    assert "encoding-assumed" in codes(fitted(tmp_path, content, unlisted))
    assert "Вода" in fitted(tmp_path, content, unlisted, encoding="cp1251").means("Drug")["Drug"].tolist()


@pytest.mark.parametrize("mark", ["", "NA", "NaN", ".", "*", "-", "#N/A", " "])
def test_missing_values(tmp_path, mark):
    found = fitted(tmp_path, CLEAN.replace("-0.9", mark))
    close(found.anova["f"], DESIGN.fit(FRAME[1:]).anova["f"])
    assert "line 2" in next(note.message for note in found.notes if note.code == "missing-data")


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_spreadsheets(tmp_path, kind):
    path = tmp_path / f"d.{kind}"
    if kind == "xls":
        book = xlwt.Workbook()
        book.add_sheet("Read me").write(0, 0, "notes")
        sheet = book.add_sheet("June")
        for (row, column), value in np.ndenumerate(np.array([FRAME.columns, *FRAME.to_numpy()], dtype=object)):
            sheet.write(row + 2, column + 1, value)
        book.save(path)
    else:
        with pd.ExcelWriter(path) as writer:
            pd.DataFrame({"notes": [1]}).to_excel(writer, sheet_name="Read me")
            FRAME.to_excel(writer, sheet_name="June", index=False, startrow=2, startcol=1)
    for sheet in (None, "june", 2):
        close(DESIGN.fit(path, sheet=sheet).anova["ss"], EXPECTED)
    assert "did you mean June?" in error_of(DESIGN.fit, path, sheet="Jun")


def test_two_sheets_that_both_fit(tmp_path):
    with pd.ExcelWriter(tmp_path / "d.xlsx") as writer:
        FRAME.to_excel(writer, sheet_name="A")
        FRAME.replace({0.25: "x"}).to_excel(writer, sheet_name="B", startrow=3)
    assert "--sheet" in error_of(DESIGN.fit, tmp_path / "d.xlsx")
    assert "d.xlsx:7:" in error_of(DESIGN.fit, tmp_path / "d.xlsx", sheet="B")


def test_frames_parquet_and_standard_input(tmp_path, monkeypatch):
    FRAME.to_parquet(tmp_path / "d.parquet")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    frames = [
        FRAME.set_index("mouse"),
        FRAME.convert_dtypes(),
        FRAME.astype({"drug": "category"}),
        FRAME.to_dict("list"),
    ]
    for source in [tmp_path / "d.parquet", "-", io.StringIO(CLEAN), polars.read_csv(CLEAN.encode()), *frames]:
        close(DESIGN.fit(source).anova["ss"], EXPECTED)


@pytest.mark.parametrize(
    ("declared", "mangled"),
    [
        ('"1-2", "3-4"', ["02-Jan", "04-Mar"]),
        ('"1-2", "3-4"', [datetime.datetime(2026, 2, 1), datetime.datetime(2026, 4, 3)]),
        ("SEPT2, MARCH1", ["2-Sep", "2026-03-01"]),
        ("1, 2", [datetime.date(1900, 1, 1), datetime.date(1900, 1, 2)]),
        ("0.5, 1", ["0,5", "1.0"]),
    ],
)
def test_labels_that_a_spreadsheet_changed(declared, mangled):
    frame = FRAME.assign(drug=[mangled[0]] * 6 + [mangled[1]] * 6)
    means = hasse.parse(MICE.replace("D1, D2", declared)).fit(frame).means("Drug")
    assert means["Drug"].tolist() == declared.replace('"', "").split(", ")
    close(means["estimate"], [-0.675, 1.675])


@pytest.mark.parametrize(
    ("content", "words", "settled_by"),
    [
        (CLEAN.replace("0.25", '"1,234"'), ["d.csv:4:", "1,234", "--decimal"], {"decimal": "."}),
        (CLEAN.replace("0.25", "<0.05"), ["d.csv:4:", "upper bound", "censored y"], {"missing": "<0.05"}),
        (CLEAN.replace("sample", "y"), ["duplicated", "--column y=3"], {"columns": {"y": 4}}),
        (CLEAN.replace("m1,2", "M1,2"), ["M1 and m1", "--case"], {"case": "merge"}),
        (CLEAN + ",m6,3,1\n", ["d.csv:14:", "missing", "--skip-line 14"], {"skip_lines": 14}),
        (CLEAN + "Total,,,6\n", ["d.csv:14:", "totals row", "--skip-line 14"], {"skip_lines": [14]}),
        (CLEAN + ",Mean,,0.5\n", ["d.csv:14:", "totals row"], {"skip_lines": [14]}),
    ],
)
def test_what_is_ambiguous_names_its_flag(tmp_path, content, words, settled_by):
    message = error_of(fitted, tmp_path, content)
    assert [word for word in words if word not in message] == []
    assert fitted(tmp_path, content, **settled_by).n >= 11


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no rows"),
        ("drug,mouse,y\n", "no rows"),
        (CLEAN.replace("0.25", "0,25"), "d.csv:4: error: this line has more fields"),
        (CLEAN.replace(".", ","), "more fields"),
        (CLEAN.replace("m3,1", '"m3,1'), "d.csv:6: error: a quote"),
        (SEMICOLONS.replace("0,25", "0.25"), "decimal mark"),
        (TEXTS["a note over two lines"].replace("0.25", "x"), "d.csv:5:"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "an image"),
        (CLEAN.encode().replace(b"m2", b"m\xff", 1), "d.csv:4: error: the file is UTF-8, except"),
        (CLEAN.replace("m2", "#REF!"), "label of Mouse is missing"),
        (b"PK\x03\x04 broken", "spreadsheet"),
    ],
)
def test_broken_files(tmp_path, content, words):
    assert words in error_of(fitted, tmp_path, content)


def test_labels_that_look_like_numbers_keep_their_spelling(tmp_path):
    free = hasse.parse("treatment T\nunit U\nrandomize T on U\nresponse y")
    found = fitted(tmp_path, "T,y\n2E1,1\n2E1,2\n007,3\n007,5\n1.10,4\n1.1,7\n", free)
    assert found.means("T")["T"].tolist() == ["1.1", "007", "2E1"] and "labels-merged" in codes(found)
    assert fitted(tmp_path, "T,y\nNa,1\nNa,2\nK,3\nK,5\n", free).n == 4
    assert "--decimal" in error_of(fitted, tmp_path, "T;y\na;1.234\na;987\nb;1.100\nb;950\n", free)
    assert "totals-row" in codes(fitted(tmp_path, "T,y\na,1\na,2\nb,3\nb,5\nyhteensä,11\n", free))


def test_ditto_marks_that_swallow_rows(tmp_path):
    lines = [f"{line}," for line in CLEAN.splitlines()]
    lines[2], lines[4] = lines[2] + '"', lines[4] + '"'
    assert "rows-quoted" in codes(fitted(tmp_path, "\n".join(lines)))
    assert "rows-quoted" not in codes(fitted(tmp_path, TEXTS["a note over two lines"]))


def test_log_of_zero():
    message = error_of(hasse.parse(MICE).fit, mice().replace({4.1: 0.0}), "log(y)")
    assert "log(y + 1)" in message and '--missing-in "y=0"' in message


def test_no_row_is_dropped_without_a_note(tmp_path):
    assert "empty-rows" in codes(fitted(tmp_path, TEXTS["empty rows"]))
    assert "title-rows" in codes(fitted(tmp_path, TEXTS["titles"]))
    assert "rows-skipped" in codes(fitted(tmp_path, CLEAN, skip_lines=[2]))


def test_unquoted_decimal_commas_are_not_taken_for_row_names():
    text = "mouse,drug,y\n" + "".join(f"m{i},{'ab'[i % 2]},-{i + 1},{i}5\n" for i in range(6))
    found = hasse.parse("treatment Drug\nunit Mouse\nrandomize Drug on Mouse\nresponse y")
    assert "more fields than the header" in error_of(found.fit, io.StringIO(text))
