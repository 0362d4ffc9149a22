"""All missing columns are named in one error, and patterns match the names of responses."""

import pandas as pd
import pytest
from cases import EXAMPLES, error_of

import hasse
from hasse.cli.main import main

DESIGN = """
treatment Drug
intrinsic Sex
unit Cage: 4
unit Mouse in Cage
randomize Drug on Cage
observe Sex on Mouse
covariate age, log(size)
response y, log(y), count(foci per area), proportion(dead of total), days
censored days unless died
"""
MEASURED = ["y", "foci", "area", "dead", "total", "days", "died"]
FRAME = pd.DataFrame({"Drug": [*"AAAABBBB"], "Sex": [*"FM"] * 4, "Cage": [*"11223344"]}).assign(
    **dict.fromkeys(["age", "size", *MEASURED], 1)
)


def causes(function, frame):
    with pytest.raises(hasse.HasseError) as caught:
        function(frame)
    return [problem.cause for problem in caught.value.problems]


@pytest.mark.parametrize(
    "gone",
    [["Drug", "Sex", "age", "size", *MEASURED], ["age", "size"], MEASURED, ["area", "died"], ["Cage", "age", "y"]],
)
def test_missing_columns_come_together(gone):
    said = causes(hasse.parse(DESIGN).fit, FRAME.drop(columns=gone))
    assert len(said) == len(gone)
    assert all(any(f"column {name}" in cause or f"column for {name}" in cause for cause in said) for name in gone)


def test_a_check_needs_no_responses():
    said = causes(hasse.parse(DESIGN).check, FRAME.drop(columns=["Drug", "age", *MEASURED]))
    assert said == ["<data> has no column Drug", "<data> has no column age"]


GLUCOSE = (EXAMPLES / "tolerance.hasse", EXAMPLES / "tolerance.csv")


@pytest.mark.parametrize("pattern", ["auc*", "AUC(*", "*over Minute)", "a?c*"])
def test_a_pattern_matches_the_name_of_a_response(pattern, capsys):
    design = hasse.load(GLUCOSE[0])
    whole = design.fit(GLUCOSE[1])
    name = next(name for name in whole.responses if name.startswith("auc"))
    for fit in (design.fit(GLUCOSE[1], response=pattern), whole[pattern]):
        pd.testing.assert_frame_equal(fit[name].anova, whole[name].anova)
    assert main(["analyze", *map(str, GLUCOSE), "--response", pattern]) == 0
    assert name in capsys.readouterr().out
    assert "no response" in error_of(whole.__getitem__, "nosuch*")


def test_a_pattern_that_matches_columns_means_only_those():
    frame = FRAME.assign(lag=range(8), y=[3, 1, 4, 1, 5, 9, 2, 6])
    design = hasse.parse("treatment Drug\nunit Mouse\nrandomize Drug on Mouse\nresponse log(y)")
    assert design.fit(frame, response="l*").responses == ["lag"]
    assert design.fit(frame, response="log*").responses == ["log(y)"]
