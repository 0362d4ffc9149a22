"""A table that has grown since its range was chosen."""

import pandas as pd
from cases import crossing, parse, warned
from following import Case, f_test, following

import hasse

ONE_WAY = "treatment A; unit Pot; randomize A on Pot; response y"
WIDE = ONE_WAY.replace("A;", "A: 1, 2;", 1) + '; wide y by A: "1 mM" = 1, "2 mM" = 2'
POTS = crossing(A=3, k=4)[["A", "y"]]


def saved(folder, more=""):
    (path := folder / "pots.csv").write_text(POTS.to_csv(index=False) + more, encoding="utf-8")
    return path


def side_by_side(folder, third="3 mM"):
    columns = dict(zip(["1 mM", "2 mM", third], (each.tolist() for _, each in POTS.groupby("A")["y"]), strict=True))
    pd.DataFrame(columns).to_csv(path := folder / "pots.csv", index=False)
    return path


def with_means(folder):
    columns = [each.tolist() for _, each in POTS.groupby("A")["y"]]
    rows = [*([None, *row] for row in zip(*columns, strict=True)), ["Mean", 1, 2, 3], ["SD", 4, 5, 6]]
    pd.DataFrame(rows, columns=["", "a", "b", "c"]).to_csv(path := folder / "pots.csv", index=False)
    return path


def stated(last):
    """The design of that table when its values ended in this row."""
    return f"{ONE_WAY}; cells y = B2:D{last}; cells A = B1:D1; cells unused = B{last + 1}:D{last + 2}"


EDGES = "data.tables.reading.stated_edges.Edges."
test_ranges = following(
    Case(
        "data.usable._no_values",
        "Remove",
        ONE_WAY + ", log(z)",
        POTS.assign(z=float("nan")),
        {"A": f_test(POTS, "A")},
        keeps="response y",
    ),
    Case(EDGES + "_numbers_beyond", "read them too", stated(4), with_means, {"A": f_test(POTS, "A")}),
    Case(EDGES + "_summaries_within", "summaries out", stated(6), with_means, {"A": f_test(POTS, "A")}),
    Case("data.matching.unused_columns._to_read_them", "read them too", WIDE, side_by_side, {"A": f_test(POTS, "A")}),
    Case(
        "data.files.ranges._growth_notes", "A1:B13", ONE_WAY + '; read range "A1:B11"', saved, {"A": f_test(POTS, "A")}
    ),
)


def test_a_summary_or_another_table_below_is_no_warning(tmp_path):
    for more in ("", "Mean,2.5\n", "SD,0.4\n", "\n1,2.5\n", "A,y\n1,2.5\n"):
        assert "beyond-range" not in warned(parse(ONE_WAY + '; read range "A1:B13"').fit(saved(tmp_path, more))), more


def test_neither_a_missing_value_nor_a_mean_hides_the_rows_after_it(tmp_path):
    design = parse(ONE_WAY + '; read range "A1:B13"; read missing "n.d."')
    for more, end in (("1,n.d.\n2,2.5\n", 15), ("1,\n2,2.5\n1,n.d.\n2,3.5\nMean,2\n", 17)):
        (note,) = (note for note in design.fit(saved(tmp_path, more)).notes if note.code == "beyond-range")
        assert hasse.offers(note, design.text)[0].options == {"range": f"A1:B{end}"}


def test_a_column_beside_a_wide_tables_range_is_a_warning_unless_it_is_a_summary(tmp_path):
    design = parse(WIDE + '; read range "A1:B5"')
    (note,) = (note for note in design.fit(side_by_side(tmp_path)).notes if note.code == "beyond-range")
    assert hasse.offers(note, design.text)[0].options == {"range": "A1:C5"}
    assert "beyond-range" not in warned(design.fit(side_by_side(tmp_path, "Mean")))
