"""Each kind of workbook gives the clean table's result, or names what is wrong with it."""

import datetime

import numpy as np
import openpyxl
import pytest
import xlwt
from cases import MICE, close, codes, error_of, message, mice, warned
from odf import opendocument, style, table, text

import hasse

DESIGN = hasse.parse(MICE)
EXPECTED = DESIGN.fit(mice()).anova["ss"]
KINDS = ["xlsx", "xls", "ods"]


def rows_of(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def write_xlsx(path, sheets, hidden, merged, hidden_rows):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for top, bottom, column in merged:
        sheet.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=column + 1, end_column=column + 1)
    for row in hidden_rows:
        sheet.row_dimensions[row + 1].hidden = True
    del book["Sheet"]
    book.active = len(sheets) - 1
    book.save(path)


def write_xls(path, sheets, hidden, merged, hidden_rows):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name in hidden)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if str(value).startswith("#"):
                    sheet.row(i).set_cell_error(j, value)
                elif value is not None:
                    sheet.write(i, j, value)
    for top, bottom, column in merged:
        sheet.merge(top, bottom, column, column)
    for row in hidden_rows:
        sheet.row(row).hidden = True
    book.save(path)


def write_ods(path, sheets, hidden, merged, hidden_rows):
    book, unseen = opendocument.OpenDocumentSpreadsheet(), style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    spans = {(top, column): bottom - top + 1 for top, bottom, column in merged}
    for name, rows in sheets.items():
        sheet = table.Table(name=name, **({"stylename": unseen} if name in hidden else {}))
        for i, row in enumerate(rows):
            line = table.TableRow(visibility="collapse" if i in hidden_rows else "visible")
            for j, value in enumerate(row):
                kind = {"valuetype": "float", "value": value} if isinstance(value, int | float) else {}
                cell = table.TableCell(numberrowsspanned=spans.get((i, j), 1), **kind)
                cell.addElement(text.P(text="" if value is None else str(value)))
                line.addElement(cell)
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=KINDS)
def saved(request, tmp_path):
    """Saves sheets as each kind of workbook. Merged ranges and hidden rows are those of the last sheet."""

    def save(hidden=(), merged=(), hidden_rows=(), **sheets):
        path = tmp_path / f"book.{request.param}"
        {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}[request.param](
            path, sheets, hidden, merged, hidden_rows
        )
        return path

    return save


def test_a_hidden_sheet_is_read_only_when_asked_for(saved):
    stale = rows_of(mice().assign(y=lambda d: 2 * d["y"]))
    path = saved(hidden=["old"], old=stale, new=rows_of(mice()))
    close(DESIGN.fit(path).anova["ss"], EXPECTED)
    close(DESIGN.fit(path, sheet="old").anova["ss"], 4 * EXPECTED)
    assert "only the hidden sheet old" in error_of(DESIGN.fit, saved(hidden=["old"], old=stale, notes=[["a", "b"]]))


def test_error_cells_are_named(saved):
    rows = rows_of(mice())
    rows[2][3], rows[9][3] = "#DIV/0!", "#REF!"
    found = DESIGN.fit(saved(data=rows))
    assert "error-cell" in warned(found) and "D3 (#DIV/0!) and D10 (#REF!)" in message(found, "error-cell")
    close(found.anova["p"], DESIGN.fit(mice().drop([1, 8])).anova["p"])


def test_an_error_in_an_unused_column_is_no_warning(saved):
    found = DESIGN.fit(saved(data=rows_of(mice().assign(remark=["#REF!"] + ["ok"] * 11))))
    assert "error-cell" in codes(found) - warned(found)


def test_merged_labels(saved):
    rows, merged = rows_of(mice()), [(1, 6, 0), (7, 12, 0), *((i, i + 1, 1) for i in range(1, 12, 2))]
    for top, bottom, column in merged:
        for row in rows[top + 1 : bottom + 1]:
            row[column] = None
    close(DESIGN.fit(saved(merged=merged, data=rows)).anova["ss"], EXPECTED)
    assert "--fill-down" in error_of(DESIGN.fit, saved(data=rows))
    close(DESIGN.fit(saved(data=rows), fill_down=True).anova["ss"], EXPECTED)


def test_a_merged_response_is_one_observation(saved):
    rows = rows_of(mice())
    rows[2][3] = None
    close(DESIGN.fit(saved(merged=[(1, 2, 3)], data=rows)).anova["p"], DESIGN.fit(mice().drop(1)).anova["p"])


def test_hidden_rows_are_read_with_a_warning(saved):
    found = DESIGN.fit(path := saved(hidden_rows=[4], data=rows_of(mice())))
    close(found.anova["ss"], EXPECTED)
    assert "--skip-line 5" in message(found, "hidden-rows")
    assert "hidden-rows" not in codes(DESIGN.fit(path, skip_lines=[5]))


def two_sheets(path, change):
    write_xlsx(path, {"other": [["x"]], "data": rows_of(mice())}, (), (), ())
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)
    return path


def far_cell(sheet):
    sheet["XFD1048576"] = 1


def wild_date(sheet):
    for cell, form in (("F2", "yyyy-mm-dd"), ("F3", "[h]:mm:ss")):
        sheet[cell] = 1e15
        sheet[cell].number_format = form


@pytest.mark.parametrize("spoil", [far_cell, wild_date])
def test_other_sheets_do_not_matter(tmp_path, spoil):
    close(DESIGN.fit(two_sheets(tmp_path / "a.xlsx", lambda book: spoil(book["other"]))).anova["ss"], EXPECTED)


def test_the_limit_on_cells(tmp_path):
    found = error_of(DESIGN.fit, two_sheets(tmp_path / "a.xlsx", lambda book: far_cell(book["data"])))
    assert "XFD1048576" in found and "20,000,000 cells" in found


def test_a_formula_that_was_never_calculated(tmp_path):
    path = two_sheets(tmp_path / "a.xlsx", lambda book: book["data"].cell(3, 4, "=1+1"))
    assert "D3 (a formula with no value)" in message(DESIGN.fit(path), "error-cell")


def test_a_date_in_the_response(tmp_path):
    path = two_sheets(tmp_path / "a.xlsx", lambda book: book["data"].cell(3, 4, datetime.date(2024, 5, 4)))
    assert "a date, not a number" in error_of(DESIGN.fit, path)


def test_a_damaged_workbook_is_never_a_traceback(saved):
    path, rng = saved(data=rows_of(mice())), np.random.default_rng(0)
    whole = path.read_bytes()
    for end in rng.integers(600, len(whole) // 2, 5):
        path.write_bytes(whole[:end])
        assert "cannot be read as a spreadsheet" in error_of(DESIGN.fit, path)
