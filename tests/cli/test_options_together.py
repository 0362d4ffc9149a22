"""Options whose effect shows only beside another, or in one form of output."""

import io

import numpy as np
import pandas as pd
import pytest
from cases import EXAMPLES, close, crossing, error_of, fit, parse

import hasse


@pytest.mark.parametrize("flag", ["--effect-sizes", "--permutations 9", "--seed 1"])
def test_each_option_for_one_response_is_refused_beside_moderate(run, flag):
    assert "one table of many responses" in run(f"analyze oats.hasse oats.csv --moderate {flag}").err


def test_codes_come_once_with_or_without_a_key(run):
    plain, coded, blind, both = (
        pd.read_csv(io.StringIO(run(f"randomize oats.hasse --seed 1 {flags}").out))
        for flags in ("", "--codes", "--blind a.csv", "--codes --blind b.csv")
    )
    assert coded.shape[1] == plain.shape[1] + 1 and blind.equals(both)


def test_codes_grow_longer_by_letter_and_digit_in_turn():
    sheet = parse("treatment A: 2; unit U: 50000; randomize A on U; response y").randomize(seed=1, codes=True)
    assert sheet["Code"].is_unique and sheet["Code"].str.fullmatch(r"([A-Z]\d){2}[A-Z](\d[A-Z]?)?").all()


def test_comparisons_in_csv_name_the_factors_only_where_there_are_several(run):
    one, two = (
        run(f"compare oats.hasse oats.csv {term} --format csv").out.splitlines()[0].split(",")
        for term in ("Variety", "Variety:Nitrogen")
    )
    assert {"first", "second"} <= set(one) and {"first Variety", "second Nitrogen"} <= set(two)


def test_a_column_is_taken_by_its_number(run, tmp_path):
    table = pd.read_csv(EXAMPLES / "oats.csv")
    table.rename(columns={"yield": "harvest"}).to_csv(tmp_path / "renamed.csv", index=False)
    number = list(table.columns).index("yield") + 1
    found = run(f"analyze oats.hasse renamed.csv --column yield={number} --format csv")
    assert found.out == run("analyze oats.hasse oats.csv --format csv").out


def test_a_project_holds_the_file_that_is_joined_to_the_data(run, tmp_path):
    table = pd.read_csv(EXAMPLES / "oats.csv").assign(tag=lambda d: "t" + d.index.astype(str))
    table.drop(columns="yield").to_csv(tmp_path / "plan.csv", index=False)
    table[["tag", "yield"]].to_csv(tmp_path / "harvest.csv", index=False)
    assert run("project oats.hasse plan.csv --with harvest.csv -o both.hasseproject").code == 0
    for name in ("plan.csv", "harvest.csv"):
        (tmp_path / name).unlink()
    assert run("project both.hasseproject -o unpacked").code == 0
    found = pd.read_csv(
        io.StringIO(run("analyze oats.hasse unpacked/plan.csv --with unpacked/harvest.csv --format csv").out)
    )
    close(found["f"], fit("oats").anova["f"])


def test_a_contrast_may_divide():
    frame = crossing(A=3, k=4).assign(A=lambda d: np.array(list("abc"))[d.A])
    found = parse('treatment A; unit U; randomize A on U; response y; contrast "mid" of A = (a + b) / 2 - c').fit(frame)
    close(found.contrasts["estimate"], [frame.groupby("A")["y"].mean() @ [0.5, 0.5, -1]])


def test_tables_of_two_responses_say_which_is_which():
    frame = crossing(A=2, k=4).assign(z=lambda d: d.y**2)
    found = parse("treatment A; unit U; randomize A on U; response y, z").fit(frame)
    assert found.variances["response"].tolist() == ["y", "z"]


def test_shown_comparisons_follow_the_family_asked_for():
    shown = (str(fit("oats").show_compare("Nitrogen", "Variety", family=own)) for own in ("each", "all"))
    each, together = (" ".join(text.split()) for text in shown)
    assert "over all levels of Variety" in together and "over all levels of Variety" not in each


def test_a_design_is_read_as_text():
    assert hasse.read_text(EXAMPLES / "oats.hasse") == (EXAMPLES / "oats.hasse").read_text(encoding="utf-8")


def test_power_asks_which_of_two_kinds_of_response():
    text = "treatment A: 2; unit U: 4 per A; unit V: 3 per U; intrinsic T: 1, 2, 3; observe T on V; randomize A on U"
    assert "different kinds" in error_of(parse(text + "; response y, auc(y over T)").power, "A", difference=1)


def test_a_variance_for_a_slope_that_the_design_lacks_is_refused():
    text = "treatment A: 2; unit U: 4 per A; unit V: 3 per U; randomize A on U; covariate x; covariate z; response y"
    frame = crossing(A=2, U=4, V=3).assign(x=lambda d: d.V, z=lambda d: d.y).drop(columns="y")
    said = error_of(parse(text + "; model A + U:x").simulate, frame, variances={"U:z": 1})
    assert "no random slope U:z" in said


def test_the_bars_of_grades_stack_to_the_whole():
    frame = crossing(A=2, k=12).assign(y=lambda d: (d.k + d.A * (d.k > 5)) % 3)
    bars = parse("treatment A; unit U; randomize A on U; response ordinal(y)").fit(frame).plot("A").axes[0].patches
    first = [bar for bar in bars if abs(bar.get_center()[0]) < 0.1]
    close([bar.get_y() for bar in first], [0, 100 / 3, 200 / 3])


def test_diagnose_shows_a_row_for_each_covariance():
    found = fit("xenograft")
    shown, structures = str(found.show_diagnose()), found.diagnose()["structures"]
    assert all(f"{aic:.1f}" in shown for aic in structures["aic"].dropna()) and len(structures) > 1


def test_a_repeated_factor_of_unknown_size_may_need_no_correction():
    text = "treatment A: 2; unit U: 4 per A; unit V in U; intrinsic T{}; observe T on V; randomize A on U; response y"
    unknown, known = (" ".join(note.message for note in parse(text.format(n)).check().notes) for n in ("", ": 3"))
    assert "two levels needs no correction" in unknown and "two levels needs no" not in known
