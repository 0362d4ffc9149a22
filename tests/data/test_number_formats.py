"""A cell whose format changes its meaning is read as the text that it shows. All data are simulated."""

import re

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import number, opendocument, style, table, text

import hasse
from hasse.data.files.read import expected_columns, read_table
from hasse.data.files.table import Reading
from hasse.data.files.workbooks.number_formats import number_format
from hasse.files import packaged
from hasse.language.read import parse_spec

COLUMNS = expected_columns(parse_spec("treatment Dose\nunit Well\nrandomize Dose on Well\nresponse y"))


def split(cell):
    return cell if isinstance(cell, tuple) else (cell, "General")


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for i, row in enumerate(rows, 1):
            for j, (value, code) in enumerate(map(split, row), 1):
                sheet.cell(i, j, value).number_format = code
    book.save(path)


def write_xls(path, sheets):
    book = xlwt.Workbook()
    for k, rows in enumerate(sheets):
        sheet = book.add_sheet(f"S{k}")
        for i, row in enumerate(rows):
            for j, (value, code) in enumerate(map(split, row)):
                sheet.write(i, j, value, xlwt.easyxf(num_format_str=code))
    book.save(path)


def ods_style(book, name, code):
    """As LibreOffice saves it: the last section is the style, and it maps conditions to the others."""
    sections = code.split(";")
    for k, section in enumerate(sections):
        last = k == len(sections) - 1
        made = number.NumberStyle(name=name if last else f"{name}P{k}")
        for quoted, digits, bare in re.findall(r'\[.*?\]|"(.*?)"|([0#][0#.,]*|General)|\\?(.)', section):
            if digits or quoted or bare:
                made.addElement(number.Number() if digits else number.Text(text=quoted or bare))
        for j, other in enumerate(sections[:-1] if last else ()):
            condition = re.match(r"\[([<>=].*?)\]", other)
            implied = ">=0" if len(sections) == 2 else [">0", "<0"][j]
            made.addElement(
                style.Map(condition=f"value(){condition[1] if condition else implied}", applystylename=f"{name}P{j}")
            )
        book.styles.addElement(made)
    book.automaticstyles.addElement(style.Style(name=f"c{name}", family="table-cell", datastylename=name))
    return f"c{name}"


def write_ods(path, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for k, rows in enumerate(sheets):
        book.spreadsheet.addElement(sheet := table.Table(name=f"S{k}"))
        # The last row's styles are the columns' defaults, which other cells leave unsaid.
        usual = [split(cell)[1] for cell in rows[-1]]
        for j, code in enumerate(usual):
            sheet.addElement(table.TableColumn(defaultcellstylename=ods_style(book, f"D{k}_{j}", code)))
        for i, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for j, (value, code) in enumerate(map(split, row)):
                if isinstance(value, str):
                    cell = table.TableCell(valuetype="string")
                elif ":" in code:
                    minutes, seconds = divmod(round(abs(value) * 86400, 3), 60)
                    period = f"{'-' * (value < 0)}PT{minutes // 60:.0f}H{minutes % 60:.0f}M{seconds}S"
                    cell = table.TableCell(valuetype="time", timevalue=period, stylename="Default")
                else:
                    named = {} if code == usual[j] else {"stylename": ods_style(book, f"N{k}_{i}_{j}", code)}
                    cell = table.TableCell(valuetype="float", value=value, **named)
                cell.addElement(text.P(text=str(value)))
                line.addElement(cell)
    book.save(str(path))


@pytest.fixture(params=[write_xlsx, write_xls, write_ods])
def saved(request, tmp_path):
    def save(*sheets):
        request.param(path := tmp_path / f"book.{request.param.__name__[6:]}", sheets)
        return path

    return save


def column(path, at=0, **reading):
    return read_table(path, COLUMNS, Reading(**reading)).texts(at).tolist()


def doses(cells):
    return [["Dose", "y"], *([cell, 1] for cell in cells)]


def test_limits_and_words_are_read_as_shown(saved):
    shown = {
        (5, '"<"0'): "<5", (5.25, "\\<0"): "<5.25", (0.125, "<0.0"): "<0.125", (900, '">"#,##0'): ">900",
        (5, '"≤ "General'): "≤ 5", (7, "≥0"): "≥7", (-3, '"<"0'): "<-3", (33, '0"+"'): "33+", (34, "0+"): "34+",
        (4.6, '[<5]"<5";0.0'): "<5", (5.04, '[<5]"<5";0.0'): "5.04", (0, '0.0;-0.0;"ND"'): "ND",
        (2, '0.0;-0.0;"ND"'): "2", (4, '[>3.5]"OVER";0.00'): "OVER", (1, '"ND"'): "ND",
        (99, '[<5]"<5";[>50]">50";0'): ">50", (9, '[<5]"<5";[>50]">50";0'): "9", (6, '[Red]"<"0'): "<6",
    }  # fmt: skip
    assert column(saved(doses(shown))) == list(shown.values())


HARMLESS = [
    "0.00", "#,##0", "0%", "0.00E+00", "$#,##0.00", "[Red]0.0;[Blue]-0.0", "+0.0;-0.0;0", "#,##0;(#,##0)", "0+;0-",
    '0.0 "mg"', '"Day "0', '#,##0;-#,##0;"-"', '[=1]0 "day";0 "days"', "[<5][Red]0.0;0.0", '#,##0.00 "€"',
]  # fmt: skip


@pytest.mark.parametrize("code", HARMLESS)
def test_harmless_formats_give_the_number(saved, code):
    values = [1234.5678, -2.5, 0, 1]
    assert column(saved(doses((value, code) for value in values))) == list(map(str, values))


@pytest.mark.parametrize(
    "code",
    [
        "General", "@", "# ?/8", "# ??/??", '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)', "[$€-407] #,##0.00",
        ";;;", "yyyy-mm-dd h:mm", "d-mmm", '[>=1000000]0.0,,"M";[>=1000]0.0,"K";0', '0.0"▲";0.0"▼"', "000-000", "0.0_ ",
    ],
)  # fmt: skip
def test_common_formats_need_no_look_at_the_cells(code):
    assert number_format(code) is None


def test_formats_are_read_beside_formulas(tmp_path):
    write_xlsx(path := tmp_path / "book.xlsx", [[["Dose", "y"], [(5, "\\<0"), "=1+1"], [(1.0625, "h:mm"), 2]]])
    assert column(path) == ["<5", "1 day, 1:30:00"]


def test_a_limit_without_quotes_keeps_its_zeros():
    assert number_format("[<0.05]<0.05;0.00").meaning(0.01) == "<0.05"


NM, UM, MIN, HOUR = '0 "nM"', '0 "µM"', '0 "min"', '0 "h"'


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([0, (100, NM), (1.25, UM)], ["0", "100 nM", "1.25 µM"]),
        ([(30, MIN), (2, HOUR)], ["30 min", "2 h"]),
        ([15, 30, (1, HOUR), (2, HOUR), (4, HOUR)], ["15", "30", "1 h", "2 h", "4 h"]),
        ([(100, NM), "1 µM"], ["100 nM", "1 µM"]),
        ([(3, '"Day "0'), (2, '"Week "0')], ["Day 3", "Week 2"]),
        ([0, (10, NM), (100, NM)], ["0", "10", "100"]),
    ],
)
def test_units_are_shown_where_they_differ(saved, cells, expected):
    assert column(saved(doses(cells))) == expected


def test_units_that_differ_between_stacked_sheets(saved):
    path = saved(doses([(10, NM), (100, NM)]), doses([(1, UM), (10, UM)]))
    assert column(path, sheets_as="Run") == ["10 nM", "100 nM", "1 µM", "10 µM"]


def test_units_along_a_header_leave_the_values_alone(saved):
    grams = '0.0 "g"'
    rows = [["Dose", (30, MIN), (2, HOUR)], ["a", (1.5, grams), (2.5, grams)], ["b", (3.5, grams), (4.5, grams)]]
    read = read_table(saved(rows), COLUMNS, Reading())
    assert (read.headers, read.texts(2).tolist()) == (["Dose", "30 min", "2 h"], ["2.5", "4.5"])


def test_units_in_a_plate_map(saved):
    rows = [["Dose", *range(1, 13)], *([letter, *[(100, NM)] * 6, *[(1, UM)] * 6] for letter in "ABCDEFGH")]
    read = read_table(saved(rows), expected_columns(parse_spec("unit Well")), Reading())
    assert set(read.texts(len(read.headers) - 1)) == {"100 nM", "1 µM"}


@pytest.mark.parametrize("code", ["h:mm:ss", "h:mm", "[h]:mm", "[h]:mm:ss", "mm:ss", "[mm]:ss", "h:mm AM/PM"])
def test_times_are_never_dates_or_fractions(saved, code):
    seconds = [0, 900, 90.5, 86400, 91800, 70 * 86400, -900]
    texts = column(saved(doses((each / 86400, code) for each in seconds)))
    assert all(re.fullmatch(r"-?([0-9]+ days?, )?[0-9]+:[0-9]{2}:[0-9.]+", each) for each in texts), texts
    assert [pd.Timedelta(each.replace(",", "")).total_seconds() for each in texts] == seconds


def test_limits_by_format_give_the_result_of_typed_limits(saved):
    design = hasse.load(packaged("examples") / "cytokine.hasse")
    typed = pd.read_csv(packaged("examples") / "cytokine.csv", dtype=str)
    rows = [[a, b, (5, "\\<0") if y == "<5" else float(y)] for a, b, y in typed.to_numpy().tolist()]
    assert (typed["IL6"] == "<5").any()
    path = saved([list(typed.columns), *rows])
    pd.testing.assert_frame_equal(design.fit(path).anova, design.fit(typed).anova)
    with pytest.raises(hasse.HasseError, match="`<5` here"):
        hasse.parse(design.text.replace("censored IL6", "")).fit(path)
