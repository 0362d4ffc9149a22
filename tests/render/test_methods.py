import html
import re

import pytest
from cases import crossing, data, design, effects, fit, parse, undrawn


@pytest.fixture
def methods(tmp_path):
    @undrawn()
    def paragraph(found, frame=None, **options):
        found.report(tmp_path / "r.html", frame, **options)
        return html.unescape(
            re.findall(r"Methods</h2>\n<p>(.*?)</p>", (tmp_path / "r.html").read_text(encoding="utf-8"))[0]
        )

    return paragraph


def test_each_response_has_its_own_df_and_its_own_losses(methods):
    frame = data("drugs")
    text = methods(design("drugs", "response other"), frame.assign(other=frame["enzyme"].where(frame.index > 1)))
    whole, short = text.split("We analysed")[1:]
    assert "(32 in all)" in text and "Mouse (28 df)" in whole and "no data" not in whole
    assert "no data for 2 of the 32 mice" in short and "Mouse (26 df)" in short


def test_absent_rows_count_as_lost_units(methods):
    text = methods(design("drugs"), data("drugs")[1:])
    assert "(32 in all)" in text and "1 of the 32 mice" in text


def test_the_unit_is_the_one_that_the_test_used(methods):
    found = parse("treatment Drug; unit Cage; unit Mouse in Cage; randomize Drug on Mouse; response y")
    frame = crossing(Cage=6, Mouse=4)
    text = methods(found, frame.assign(Drug=frame["Cage"] // 3))
    assert "Cage (6 in all) was taken as its experimental unit" in text and "n = 3 cages a group" in text
    assert "Mouse as the experimental" not in text
    text = methods(found, frame.assign(Drug=frame["Cage"]))
    assert "no valid F-test of Drug" in text and "tested against" not in text


def test_every_correction_is_stated(methods):
    assert "Greenhouse-Geisser" in methods(design("tumours")) and "0.34 for Drug × Day" in methods(
        design("tumours"), data("tumours")
    )
    assert "CR2" in methods(design("tumours"), data("tumours")[1:])
    assert "assumed to be equally" in methods(design("tumours", "correlation equal over Day"), data("tumours"))
    text = methods(design("cells"), data("cells")[1:], method="unit-means")
    assert "on the Drug:Experiment means" in text and "about experiments like these" in text


def test_a_method_that_serves_two_terms_is_named_once():
    methods = design("oats").fit(data("oats")).comparing("Nitrogen", by="Variety").methods
    assert (
        "Tukey's method (also with Sidak's method over all levels of Variety)" in methods
        and methods.count("Tukey") == 1
    )


def level_course():
    """Return the fit of two simulated groups that differ alike at every time."""
    frame = effects(crossing(Drug=2, Mouse=6, Day=5), Drug_Mouse=1)
    text = "treatment Drug; intrinsic Day; unit Mouse; unit Reading in Mouse; randomize Drug on Mouse"
    frame = frame.assign(y=frame.y + 5 * frame.Drug, Mouse=10 * frame.Drug + frame.Mouse)
    return parse(f"{text}; observe Day on Reading; response y"), frame


def test_the_methods_name_the_family_that_the_figure_marks(tmp_path):
    designed, frame = level_course()
    fitted, family = designed.fit(frame), "Sidak's method over all levels of Day"
    assert "no clear evidence of an interaction" in fitted.findings[-1] and family in fitted.plot().caption
    assert family in fitted.methods and "Drug was compared at each level of Day." in fitted.methods
    for marks in ("auto", "none"):
        designed.report(tmp_path / f"{marks}.html", frame, figure={"marks": marks})
        assert ("compared at each level of Day" in (tmp_path / f"{marks}.html").read_text(encoding="utf-8")) == (
            marks == "auto"
        )
    assert (
        "Every combination of Variety and Nitrogen"
        in fit("oats").comparing("Nitrogen", "Variety", brackets="all").methods
    )


def test_a_table_with_brackets_is_one_family_as_in_the_command():
    oats, asked = fit("oats"), {"term": "Nitrogen", "by": "Variety", "brackets": "within"}
    assert oats.compare(**asked).equals(oats.compare("Nitrogen", "Variety", family="all"))
    assert str(oats.show_compare(**asked)) == str(oats.show_compare(**asked, family="all"))
    assert str(oats.show_compare(**asked)) != str(oats.show_compare(**asked, family="each"))


def test_the_methods_have_the_corrected_df_of_the_legend():
    designed, frame = level_course()
    fitted = designed.fit(frame)
    df = re.search(r"F\([0-9.]+, ([0-9.]+)\)", fitted.plot().caption)[1]
    assert f"df, corrected to {df})" in fitted.methods


MICE = "treatment Drug; unit Mouse: 8; randomize Drug on Mouse; "
TWO = "Drug,Mouse,y,z\n" + "".join(f"{'ab'[k % 2]},m{k},{k * k % 7}.5,{k}.25\n" for k in range(8))
LAYOUTS = {
    "long": (MICE + "response y", "C2"),
    "by header": (MICE + "response y", "2:y"),
    "cells": (MICE + "response y; cells y = C2:C9; cells Drug = A2:A9; cells unused = D2:D9", "C2"),
    "wide": (
        MICE + "intrinsic Side; unit Eye in Mouse; observe Side on Eye; response v; wide v by Side: y = L, z = R",
        "C2",
    ),
}


@pytest.fixture
def two(tmp_path):
    (path := tmp_path / "two.csv").write_text(TWO, encoding="utf-8")
    return path


@pytest.mark.parametrize(("text", "cell"), LAYOUTS.values(), ids=LAYOUTS)
def test_an_excluded_value_is_told_once_and_not_as_missing(methods, two, text, cell):
    said = methods(parse(text), two, corrections={cell: "NA"})
    assert said.count("(0.5) was excluded") == 1 and "no data" not in said
    codes = [note.code for note in parse(text).fit(two, corrections={cell: "NA"}).notes]
    assert "corrected" in codes and "missing-data" not in codes


def test_a_blank_beside_an_excluded_value_is_still_missing(methods, two):
    two.write_text(TWO.replace("m1,1.5", "m1,"), encoding="utf-8")
    assert "no data for 1 of the 8 mice" in methods(parse(MICE + "response y"), two, corrections={"C2": "NA"})
    notes = parse(MICE + "response y").fit(two, corrections={"C2": "NA"}).notes
    assert [note.message for note in notes if note.code == "missing-data"] == ["Left out 1 row with no y: line 3."]


@pytest.mark.parametrize("layout", ["long", "cells", "wide"])
def test_skipped_lines_are_excluded_and_not_missing(methods, two, layout):
    said = methods(parse(LAYOUTS[layout][0]), two, skip_lines=[2])
    assert re.search("We excluded (line|row) 2 of the data, after which there were 7 of the 8 mice", said)
    assert "no data" not in said


def test_a_response_is_told_only_the_corrections_that_bear_on_it(two):
    found = parse(MICE + "response y, z").fit(two, corrections={"D2": "NA", "B3": "m9"})
    assert "z (0.25) was excluded" in found["z"].methods and "excluded" not in found["y"].methods
    assert "corrected to m9" in found["y"].methods


def test_kenward_roger_is_not_named_where_its_errors_and_df_are_replaced():
    course = "treatment A; intrinsic Day; unit M in A; unit V in M; randomize A on M; observe Day on V; response y"
    frame = effects(crossing(A=2, M=5, Day=4), A_M=2)[1:]
    robust, plain = (
        parse(course + more).fit(frame).comparing().methods for more in ("", "; correlation equal over Day")
    )
    assert "REML with Type III tests" in robust and "CR2" in robust and "Kenward" not in robust
    assert "REML with Type III Kenward-Roger tests" in plain


def test_a_latin_square_is_not_randomized_within_its_places(methods):
    text = "treatment Feed: a, b, c; fixed unit Cow: 3; fixed unit Period: 3; unit Sample: {} per Cow:Period; "
    one, several = (methods(parse(text.format(n) + "randomize Feed on Sample; response y")) for n in (1, 3))
    assert "randomized in a two-way layout of cows and periods" in one and "randomized within" in several


def test_an_overall_comparison_is_told_beside_those_at_each_level():
    frame = crossing(A=2, B=2, k=6).assign(y=lambda d: d.y + 6 * d.A * d.B)
    found = parse("treatment A; treatment B; unit Pot; randomize A, B on Pot; response y").fit(frame)
    text = found.comparing("A").methods
    assert "compared at each level of" in text and "A was also compared overall, in one comparison with no" in text
    assert "overall" not in found.comparing("A", by="B").methods


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("response y; covariate start", "Analysis of variance, adjusted for start:"),
        ("intrinsic Sex; observe Sex on Mouse; response survival(y)", ", adjusted for Sex: p"),
    ],
)
def test_a_legend_says_what_its_test_is_adjusted_for(lines, expected):
    frame = crossing(Drug=2, Sex=2, k=5).assign(y=lambda d: d.y + 9, start=lambda d: d.k)
    found = parse("treatment Drug; unit Mouse; randomize Drug on Mouse; " + lines).fit(frame)
    assert expected in found.comparing("Drug").plot().caption
