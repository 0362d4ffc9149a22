"""Remedies for reading a file. The answer is scipy's, for the clean table."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import crossing, data, design, effects, error_of, parse
from following import Case, analyze, f_test, following, one_way, said
from workbooks import save

import hasse

ONE_WAY = "treatment Drug; unit Mouse; randomize Drug on Mouse; response y"
CELLS = "treatment Drug; unit Mouse; unit Cell in Mouse; randomize Drug on Mouse; response y"
CLEAN = crossing(Drug=2, k=6).assign(Mouse=[f"m{i}" for i in range(12)], y=lambda d: (d.y + d.Drug + 9).round(3))
CLEAN = CLEAN.assign(Drug=np.repeat(["ctl", "drug"], 6))[["Drug", "Mouse", "y"]]
DRUG = {"Drug": one_way(CLEAN, "Drug")}
NESTED = effects(crossing(Drug=2, Mouse=4, Cell=3), Drug_Mouse=2)
MICE = {"Drug": one_way(NESTED, "Drug", "Mouse")}
NUMBERED = NESTED.assign(Mouse=NESTED.Mouse + 4 * NESTED.Drug)
WIDE = pd.DataFrame(
    {"Mouse": [f"m{i}" for i in range(6)], "ctl": CLEAN.y[:6].to_numpy(), "drug": CLEAN.y[6:].to_numpy()}
)
PAIRED = "treatment Drug: ctl, drug; unit Mouse; unit Eye in Mouse; randomize Drug on Eye; response y; wide y by Drug"
PAIRS = {"Drug": f_test(CLEAN.assign(Mouse=list("abcdef") * 2), "Drug", "Mouse")}
ABREAST = "ctl,,,drug,,\n" + "".join(",".join(map(str, rows.y)) + "\n" for _, rows in NESTED.groupby("Mouse"))
ACROSS = "treatment Drug: ctl, drug; unit Mouse; randomize Drug on Mouse; response y; wide y by Drug"
CZECH = CLEAN.replace({"Drug": {"ctl": "řeč", "drug": "lék"}})
MANY = crossing(Drug=2, k=40)


def file(content):
    def write(folder):
        (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / "a.csv"

    return write


def rows(frame):
    return [list(frame), *frame.to_numpy(object).tolist()]


def book(hidden_rows=(), hidden=None, **sheets):
    def write(folder):
        path = save(folder / "a.xlsx", **{name: rows(frame) for name, frame in sheets.items()})
        opened = openpyxl.load_workbook(path)
        for row in hidden_rows:
            opened.worksheets[-1].row_dimensions[row].hidden = True
        if hidden:
            opened[hidden].sheet_state = "hidden"
        opened.save(path)
        return path

    return write


def plus(frame, *more):
    return pd.concat([frame, pd.DataFrame(more, columns=frame.columns)], ignore_index=True)


def draft(design, data, **options):
    return hasse.draft(data, **options)


test_files = following(
    Case(
        "code_pages.from_code_page", "Central European", ONE_WAY, file(CZECH.to_csv(index=False).encode("cp1250")),
        CZECH.y[:6].mean(), answer=lambda d, x, **o: d.fit(x, **o).means("Drug").set_index("Drug")["estimate"]["řeč"],
    ),
    Case("data.files.short_rows.short_problem", "line 14", ONE_WAY, file(CLEAN.to_csv(index=False) + "ctl,9\n"), DRUG),
    Case("data.files.table.Table.find", "column 4", ONE_WAY, pd.concat([CLEAN.assign(y=1), CLEAN.y], axis=1), DRUG),
    Case(
        "data.files.workbooks.choose._choose_or_stack", "June", ONE_WAY,
        book(May=CLEAN.assign(y=range(12)), June=CLEAN), DRUG,
    ),
    Case(
        "data.files.workbooks.choose._refuse_hidden_data", "Old", ONE_WAY,
        book(hidden="Old", Notes=WIDE[["ctl"]], Old=CLEAN), DRUG,
    ),
    Case(
        "data.files.workbooks.choose._choose_or_stack", "one Day",
        ONE_WAY.replace("unit Mouse", "fixed unit Day; unit Mouse in Day"),
        book(May=CLEAN[::2], June=CLEAN[1::2]), {"Drug": f_test(CLEAN.assign(Day=[0, 1] * 6), "Drug", "Day")},
    ),
    Case(
        "data.files.workbooks.tables.hidden_row_notes", "Leave out", ONE_WAY, book(range(12, 62), Data=MANY),
        {"Drug": one_way(MANY.drop(index=range(10, 60)), "Drug")},
    ),
)  # fmt: skip

STATED = ONE_WAY + "; cells y = C2:C13; cells Drug = A2:A13"
BY_DAY = ONE_WAY.replace("unit Mouse", "fixed unit Day; unit Mouse in Day")
IN_DAYS = {"Drug": f_test(CLEAN.assign(Day=[0, 1] * 6), "Drug", "Day")}


def source_data(folder):
    tables = (("d.csv", frame.to_csv(index=False).encode()) for frame in (CLEAN.assign(y=range(12)), CLEAN))
    hasse.paper([hasse.Project(ONE_WAY.replace("; ", "\n"), table) for table in tables], folder, dpi=50)
    return folder / "source-data.xlsx"


test_cells_and_sheets = following(
    Case("data.tables.reading.source_data.chosen_panel", "sheet b", ONE_WAY, source_data, DRUG),
    Case(
        "data.tables.reading.stated_edges.Edges._numbers_beyond", "not data", STATED, plus(CLEAN, ["drug", "m99", 3]),
        DRUG,
    ),
    Case(
        "data.tables.reading.stated_edges.Edges._numbers_beyond", "read them", STATED.replace("13", "11"), CLEAN, DRUG,
        keeps="C2:C13; A2:A13",
    ),
    Case(
        "data.tables.reading.stated_edges.Edges._numbers_beyond", "read them",
        ONE_WAY + "; cells y = A2:B6  # kept; cells Drug = A1:B1", WIDE[["ctl", "drug"]], DRUG,
        keeps="A2:B7  # kept; A1:B1",
    ),
    Case(
        "data.tables.reading.stated_edges.Edges._numbers_beyond", "read them",
        ONE_WAY + '; cells y = A2:A7, B2:B5; cells Drug "ctl" = A2:A7; cells Drug "drug" = B2:B5',
        WIDE[["ctl", "drug"]], DRUG,
    ),
    Case(
        "data.tables.reading.stated._check_reached", "Fill", STATED,
        CLEAN.assign(Drug=CLEAN.Drug.mask(CLEAN.index == 2)), DRUG,
    ),
    Case(
        "data.tables.reading.stated_sheets._fitting", "June", STATED,
        book(May=CLEAN.assign(y=range(12)), June=CLEAN), DRUG,
    ),
    Case(
        "data.files.workbooks.choose.left_out_notes", "Stack May and June", BY_DAY,
        book(May=CLEAN[::2], June=CLEAN[1::2], Other=WIDE), IN_DAYS, options={"sheets_as": "Day"},
    ),
)  # fmt: skip

test_rows_that_are_no_data = following(
    Case("data.usable._totals_row_notes", "line 13", ONE_WAY, plus(CLEAN, ["drug", "m99", CLEAN.y.sum()]), DRUG),
    Case(
        "data.matching.labels._Reader._undeclared", "Rename sham to ctl",
        ONE_WAY.replace("Drug;", "Drug: sham, drug;", 1)
        + '; control Drug = sham; contrast "sham" of Drug = drug - sham',
        CLEAN, DRUG, keeps='control Drug = ctl; "sham" of Drug = drug - ctl',
    ),
    Case(
        "data.matching.possible_units.overlooked_note", "each whole Cage",
        ONE_WAY.replace("Drug;", "Drug: 2;", 1).replace("unit Mouse", "unit Mouse: 12 per Drug"),
        NUMBERED.rename(columns={"Mouse": "Cage"}).drop(columns="Cell"), MICE,
    ),
    Case("data.matching.labels._Reader._totals_row", "line 13", ONE_WAY, plus(CLEAN, ["Total", "m99", 3]), DRUG),
    Case("data.matching.columns.missing_label", "line 13", ONE_WAY, plus(CLEAN, [None, "m99", 3]), DRUG),
    Case(
        "data.matching.summary_values._words", "Leave out", PAIRED + ": ctl, drug",
        plus(WIDE, ["both", WIDE.ctl.mean(), WIDE.drug.mean()]), PAIRS,
    ),
    Case(
        "data.matching.summary_labels.summary_label_notes", "Leave out", PAIRED + ": ctl, drug",
        plus(WIDE, ["Mean of all", 9.1, 9.9], ["SEM", 0.4, 0.5]), PAIRS,
    ),
    Case(
        "data.matching.summary_labels.summary_label_notes", "line 13", ONE_WAY,
        plus(CLEAN.assign(Mouse=range(12)), ["drug", "spread", 1.2]), DRUG,
    ),
)  # fmt: skip


def redraft(design, data, **options):
    return hasse.draft(data, **options, **dict(re.findall(r'read (sheet|range) "(.*)"', design.text)))


def drafted_p(design, data, **options):
    return hasse.parse(redraft(design, data, **options).text).fit(data).anova.set_index("term")["p"]["Treatment"]


def two_tables(folder):
    groups = rows(WIDE[["ctl", "drug"]])
    return save(folder / "a.xlsx", Data=[["Fig. 1a"], *groups[:4], [], ["Fig. 1b"], *groups])


GROUPS = WIDE[["ctl", "drug"]]
test_drafts = following(
    Case("data.tables.finding.choice._offers", "Fig. 1b", ONE_WAY, two_tables, DRUG["Drug"], redraft, drafted_p),
    Case(
        "data.tables.finding.choice._chosen_sheets", "June", ONE_WAY, book(May=GROUPS[:4], June=GROUPS), DRUG["Drug"],
        redraft, drafted_p,
    ),
    Case(
        "data.tables.finding.choice._stacked_if_numbered", "Run 1", ONE_WAY, book(Run_1=GROUPS, Run_2=GROUPS[:4] ** 2),
        DRUG["Drug"], redraft, drafted_p,
    ),
)  # fmt: skip

test_labels_and_columns = following(
    Case(
        "data.matching.columns.missing_label", "Fill", ONE_WAY,
        CLEAN.assign(Drug=CLEAN.Drug.mask(CLEAN.Drug.duplicated())), DRUG,
    ),
    Case(
        "data.matching.labels._Reader._one_spelling", "one level", ONE_WAY, CLEAN.assign(Drug=["Ctl", *CLEAN.Drug[1:]]),
        DRUG,
    ),
    Case(
        "data.matching.labels._Reader._one_spelling", "different", ONE_WAY, CLEAN.replace({"ctl": "Aa", "drug": "aa"}),
        DRUG,
    ),
    Case("data.matching.columns.column_fix", "Drugs", ONE_WAY, CLEAN.rename(columns={"Drug": "Drugs"}), DRUG),
    Case(
        "data.matching.columns.column_fix", "y (g)", ONE_WAY + '; label y = "Force (N)"',
        CLEAN.rename(columns={"y": "y (g)"}), DRUG, keeps='label y = "Force (g)"',
    ),
    Case(
        "data.matching.labels._Reader._undeclared", "Add drug", ONE_WAY.replace("Drug;", "Drug: ctl, other;", 1),
        CLEAN, DRUG,
    ),
    Case("data.matching.columns.column_fix", "Arm", ONE_WAY, CLEAN.rename(columns={"Drug": "Arm"}), DRUG),
    Case(
        "data.matching.columns.column_fix", "wide", PAIRED.removesuffix("; wide y by Drug").replace("Drug", "Arm"),
        WIDE, {"Arm": PAIRS["Drug"]},
    ),
    Case(
        "data.matching.columns.column_fix", "Key", ONE_WAY,
        book(Data=CLEAN[["Mouse", "y"]], Key=CLEAN[["Mouse", "Drug"]][::-1]), DRUG, options={"sheet": "Data"},
    ),
    Case(
        "tasks.drafts._notes", "Key", ONE_WAY, book(Data=CLEAN[["Mouse", "y"]], Key=CLEAN[["Mouse", "Drug"]][::-1]),
        DRUG, ask=draft, options={"sheet": "Data"},
    ),
)  # fmt: skip

test_units = following(
    Case(
        "data.matching.match._Matcher._check_count", "12 mice", ONE_WAY.replace("Mouse;", "Mouse: 11;", 1), CLEAN, DRUG,
    ),
    Case(
        "data.matching.match._Matcher._without_column", "Cellules",
        CELLS.replace("Cell", "Cellule"),
        NUMBERED.rename(columns={"Cell": "Cellules"}), MICE,
    ),
    Case("data.matching.match._Matcher._check_constant", "Mouse in Drug", CELLS, NESTED, MICE),
    Case("data.matching.match._Matcher._check_one_row_each", "Sample", ONE_WAY, NUMBERED, MICE),
    Case("data.matching.rows.expanded", "frequency", ONE_WAY + "; frequency n", CLEAN.assign(n=3), DRUG),
    Case("data.tables.reading.wide_headers.side_by_side", "Sample", ACROSS, file(ABREAST), MICE),
    Case(
        "data.tables.reading.wide_headers.side_by_side", "Drug:Mouse", ACROSS, file(ABREAST),
        {"Drug": one_way(NESTED, "Drug")},
    ),
    # In R: anova(lmer(flour ~ Variety + (1|Block) + (1|Block:Plot) + (1|Day), milling), ddf = "Kenward-Roger")
    Case(
        "data.matching.two_phases.two_phase_notes", "Plot on Run",
        design("milling").text.replace("randomize Plot on Run", ""), data("milling"), {"Variety": 0.02766381},
        ask=lambda d, x: d.check(x), rel=1e-4,
    ),
)  # fmt: skip

SHARES = crossing(Drug=2, k=6).assign(y=lambda d: 40 + 9 * d.y + 10 * d.Drug)

test_families = following(
    Case(
        "families.fraction.Fraction.read", "/ 100", ONE_WAY.replace("response y", "response fraction(y)"), SHARES,
        SHARES.groupby("Drug").y.mean() / 100,
        answer=lambda d, x: 1 / (1 + np.exp(-d.fit(x).means("Drug")["estimate"])),
    ),
)  # fmt: skip


def test_one_slip_among_shares_is_not_taken_for_percentages():
    slipped = SHARES.assign(y=[45, *SHARES.y[1:] / 100])
    assert "/ 100" not in error_of(parse(ONE_WAY.replace("response y", "response fraction(y)")).fit, slipped)


def test_one_answer_on_letter_case_is_not_offered_for_two_factors():
    frame = NUMBERED.assign(Drug=np.repeat(["Aa", "aa"], 12), Mouse=["M0", *(f"m{i}" for i in NUMBERED.Mouse[1:])])
    problems = said(analyze, CELLS.replace("; ", "\n"), frame, {})
    assert len(problems) == 2 and not any(problem.remedies for problem in problems)
    listed = parse(CELLS.replace("treatment Drug", "treatment Drug: Aa, aa"))
    assert listed.fit(frame, case="merge").anova["p"][0] == pytest.approx(MICE["Drug"])


def test_rows_hidden_in_a_key_do_not_offer_to_skip_rows_of_the_data(tmp_path):
    path = book([3], Data=CLEAN[["Mouse", "y"]], Key=CLEAN[["Mouse", "Drug"]][::-1])(tmp_path)
    (note,) = (
        note for note in parse(ONE_WAY).fit(path, sheet="Data", with_=["Key"]).notes if note.code == "hidden-rows"
    )
    assert not note.remedies and "Key" in note.message and "--skip-line" not in note.message


def test_the_encoding_of_a_design_is_not_offered_for_the_data(tmp_path):
    (tmp_path / "a.hasse").write_bytes("unit Mouse: 4 # \xe9t\xe9".encode("cp1252"))
    (note,) = (note for note in hasse.load(tmp_path / "a.hasse").check().notes if note.code == "encoding-assumed")
    assert hasse.offers(note, "unit Mouse: 4") == []


@pytest.mark.parametrize(
    "other",
    [CLEAN.assign(Mouse=CLEAN.Mouse + "b"), CLEAN.drop(columns="Mouse"), CLEAN[:2]],
    ids=["other mice", "no mice", "few of the mice"],
)
def test_a_sheet_that_cannot_be_joined_is_not_offered(other, tmp_path):
    path = book(Data=CLEAN, Other=other.rename(columns={"y": "z"}))(tmp_path)
    assert not [
        each for note in hasse.draft(path, sheet="Data").notes for each in note.remedies if "with_" in each.options
    ]


@pytest.mark.parametrize("label", ["Mean", None])
def test_cells_are_not_extended_to_a_row_with_no_known_label(label):
    text = STATED.replace("treatment Drug", "treatment Drug: ctl, drug")
    (note,) = [x for x in parse(text).fit(plus(CLEAN, [label, "m99", 3])).notes if x.code == "cells-unused"]
    assert [remedy.label for remedy in note.remedies] == ["They are not data"]
