"""Prism's files, written here in the form that Prism gives them; and workbooks whose XML is unusual."""

import io
import json
import re
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from cases import close, error_of, message, parse, warned
from workbooks import save

import hasse
from hasse import limits

GROUPS = "treatment Drug; unit Mouse; randomize Drug on Mouse; response y"


def pzfx(*tables):
    opening = '<?xml version="1.0"?><GraphPadPrismFile xmlns="http://graphpad.com/prism/Prism.htm">'
    return io.BytesIO(f"{opening}{''.join(tables)}</GraphPadPrismFile>".encode())


def table(title, form="replicates", **groups):
    def cells(values):
        return "".join(f'<d Excluded="{int("*" in x)}">{x.strip("*")}</d>' for x in values.split())

    columns = (
        f"<YColumn><Title><B>{name}</B></Title>{''.join(f'<Subcolumn>{cells(x)}</Subcolumn>' for x in each)}</YColumn>"
        for name, each in groups.items()
    )
    return f'<Table YFormat="{form}"><Title>{title}</Title>{"".join(columns)}</Table>'


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content if isinstance(content, str | bytes) else json.dumps(content))
    return io.BytesIO(file.getvalue())


def test_pzfx_with_excluded_values_and_decimal_commas():
    data = table("Weights", sham=["1,250 2 3,5"], drug=["4 99* 6 8"])
    fit = parse(GROUPS + "; wide y by Drug").fit(pzfx(data))
    close(fit.means("Drug")["estimate"], [6, 2.25])
    assert "1 value excluded in Prism" in message(fit, "excluded")
    other = table("Summary", "SDN", a=["1 2", "1 1", "5 5"])
    assert hasse.read_cells(pzfx(other, data), sheet="Weights")["sham"].tolist() == ["1.25", "2", "3.5", ""]
    assert "means and their spread" in error_of(hasse.read_cells, pzfx(other, data), sheet=1)


def test_the_newer_archive():
    struck = {"cellAttributes": [{"rows": "0~1", "attributes": ["EXCLUDED"]}]}
    about = {"uid": "t", "dataFormat": "y_replicates", "replicatesCount": 2, "xDataSet": "x", "dataSets": ["a", "b"]}
    members = {
        "document.json": {"sheets": {"data": ["s"]}},
        "data/sheets/s/sheet.json": {"title": "Growth", "table": about},
        "data/tables/t/data.csv": "0,1,2,3,4\n7,5,6,7,8\n9,1,,2,3\n",
        "data/sets/x.json": {"title": "Day"},
        "data/sets/a.json": {"title": {"string": "sham"}},
        "data/sets/b.json": {"title": "drug", "replicate ranges": [{"range": "1", "replicate": struck}]},
    }
    cells = hasse.read_cells(zipped(members))
    assert list(cells) == ["Day", "sham", "", "drug", ""]
    assert [" ".join(row) for row in cells.to_numpy()] == ["0 1 2 3 ", "7 5 6 7 ", "9 1  2 3"]
    for name in ("document.json", "data/sets/b.json"):
        assert "cannot be read" in error_of(hasse.read_cells, zipped(members | {name: [1]}))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (pzfx("<a>" * 200 + "</a>" * 200), "nested too deeply"),
        (io.BytesIO(b'<!DOCTYPE GraphPadPrismFile [<!ENTITY a "b">]><GraphPadPrismFile/>'), "declares entities"),
        (io.BytesIO(b"PCFFGRA4\0\0"), "save it as .pzfx"),
        (zipped({"content.xml": "<a>" * 200}), "nested too deeply"),
        (zipped({"document.json": "[" * 100_000}), "cannot be read"),
    ],
)
def test_documents_past_the_limits(content, words):
    assert words in error_of(hasse.read_cells, content)


def test_an_archive_that_unpacks_too_far(monkeypatch):
    monkeypatch.setattr(limits, "XML_BYTES", 10_000)
    assert "would unpack to 2,000,000 bytes" in error_of(hasse.read_cells, zipped({"content.xml": " " * 2_000_000}))


@pytest.mark.parametrize("kind", ["plain", "array"])
def test_formulas_that_were_never_calculated(kind, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Drug", *"aaabbbb"])
        sheet.write_column(0, 1, ["y", 5.5, 6.25, 0, 7, 9])
        if kind == "array":
            sheet.write_array_formula("B7:B8", "{=B2:B3*2}")
        else:
            sheet.write_column(6, 1, ["=B2*2", "=B3*2"])
    fit = parse(GROUPS).fit(tmp_path / "b.xlsx")
    assert fit.n == 5 and "B7 (a formula with no value) and B8" in message(fit, "error-cell")


def test_a_column_of_nothing_but_such_formulas(tmp_path):
    pd.DataFrame({"Drug": list("aabb"), "y": "=1+1"}).to_excel(tmp_path / "b.xlsx", engine="xlsxwriter", index=False)
    assert "open the file in a spreadsheet program" in error_of(parse(GROUPS).fit, tmp_path / "b.xlsx")


def rewritten(tmp_path, last_row):
    """A sheet whose rows and cells have no addresses."""
    rows = [("Drug", "y"), ("a", 1.5), ("a", 2), ("b", 4), ("b", 7)]
    with zipfile.ZipFile(save(tmp_path / "b.xlsx", S=rows)) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = re.sub(r' r="\w+"|<dimension[^>]*>', "", members["xl/worksheets/sheet1.xml"])
    members["xl/worksheets/sheet1.xml"] = sheet.replace("</sheetData>", last_row + "</sheetData>")
    members["xl/workbook.xml"] = members["xl/workbook.xml"].replace('fullCalcOnLoad="1"', "")
    return zipped(members)


B = '<c t="inlineStr"><is><t>b</t></is></c>'


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (f'<row hidden="1">{B}<c><v>3</v></c></row>', "hidden-rows"),
        (f'<row>{B}<c t="e"><v>#DIV/0!</v></c></row>', "error-cell"),
        (f'<row>{B}<c><f t="shared" si="0"/></c></row>', "error-cell"),
        (f'<row>{B}<c t="str"><f>A1</f></c></row>', "error-cell"),
    ],
)
def test_cells_without_addresses(row, code, tmp_path):
    assert code in warned(parse(GROUPS).fit(rewritten(tmp_path, row)))


def test_calculated_zeros_and_empty_text_stand(tmp_path):
    fit = parse(GROUPS).fit(
        rewritten(tmp_path, f'<row>{B}<c><f>1-1</f><v>0</v></c><c t="str"><f>""</f><v></v></c></row>')
    )
    assert fit.n == 5 and not message(fit, "error-cell")


def test_a_far_cell_without_an_address(tmp_path):
    far = '<row r="900000">' + "<c/>" * 99 + "<c><v>1</v></c></row>"
    assert "reaches to cell CV900000" in error_of(parse(GROUPS).fit, rewritten(tmp_path, far))


def test_an_opendocument_formula_with_no_value(tmp_path):
    pd.DataFrame({"Drug": list("aabbb"), "y": [1, 2, 4, 7, 99]}).to_excel(tmp_path / "b.ods", index=False, engine="odf")
    with zipfile.ZipFile(tmp_path / "b.ods") as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    cell = r'<table:table-cell[^>]*value="99".*?</table:table-cell>'
    members["content.xml"] = re.sub(cell, '<table:table-cell table:formula="of:=1+1"/>', members["content.xml"])
    assert "B6 (a formula with no value)" in message(parse(GROUPS).fit(zipped(members)), "error-cell")
