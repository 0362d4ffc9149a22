"""Advice from real messages, made into changes."""

import pandas as pd
import pytest
from cases import EXAMPLES, MICE, data, design, mice

import hasse


def from_error(text, table=None, **options):
    with pytest.raises(hasse.HasseError) as caught:
        hasse.parse(text).fit(table, **options)
    return [offer for problem in caught.value.problems for offer in hasse.offers(problem, text)]


def changed(advice, text):
    return [offer.design for offer in hasse.offers(advice, text)]


@pytest.mark.parametrize(
    ("before", "line", "after"),
    [
        ("model A # why\nresponse y", "model A + B", "model A + B\nresponse y"),
        ("model A +\n  B\nresponse y", "model A", "model A\nresponse y"),
        ("response x, sqrt(y + 1), z on U # c", "response log(y)", "response x, log(y), z on U # c"),
        ("response count(y per a)", "response y", "response y"),
        ("response x", "response y", "response x\nresponse y"),
        ("unit B: 6 # c\nunit P in B", "fixed unit B", "fixed unit B: 6 # c\nunit P in B"),
        ("unit B: 6\ntreatment T", "unit S: 2 per B", "unit B: 6\nunit S: 2 per B\ntreatment T"),
        ("randomize A, B on P", "randomize A on Q", "randomize B on P\nrandomize A on Q"),
        ("variance by A\nvariance M by A", "variance M by B", "variance by A\nvariance M by B"),
        ("correlation equal over T", "correlation ar1 over T", "correlation ar1 over T"),
        ("correlation equal over D", "correlation ar1 over T", "correlation equal over D\ncorrelation ar1 over T"),
        ("correlation ar1 over r, c", "correlation unstructured over T", "correlation unstructured over T"),
        ("model A", "model `a b` + `c d`:x", "model `a b` + `c d`:x"),
    ],
)
def test_a_line_replaces_what_it_contradicts(before, line, after):
    assert changed(f"For that, write `{line}`.", f"{before}\n!") == [f"{after}\n!"]


@pytest.mark.parametrize(
    "advice",
    [
        "write `response proportion(y of TOTAL)`",
        "write `response ... on UNIT`",
        "add a line such as `correlation ar1 over Time`",
        "write `model Drug` and then `something else`",
        "write `model Absent`",
        "write `response y`",
    ],
)
def test_advice_that_cannot_be_followed_offers_nothing(advice):
    assert hasse.offers(advice, MICE) == []


def test_faults_in_a_design():
    assert [o.design for o in from_error(MICE.replace("on Mouse", "on Muose"))] == [MICE]
    assert [o.design for o in from_error(MICE.replace("unit Mouse", "unti Mouse"))][:1] == [MICE]
    units = [o.label for o in from_error(MICE.replace("randomize Drug on Mouse", ""))]
    assert units == ["Write: randomize Drug on Mouse", "Write: randomize Drug on Sample"]
    counted = MICE.replace("randomize Drug on Mouse", "").replace("Mouse: 6", "Mouse: 3 per Drug")
    assert [o.label for o in from_error(counted)] == units[:1]


def test_subsamples_and_columns():
    text = MICE.replace("unit Sample: 2 per Mouse\n", "")
    assert [o.design for o in from_error(text, mice().drop(columns="sample"))] == [MICE]
    (offer,) = from_error(MICE, mice().rename(columns={"drug": "drugs"}))
    assert hasse.parse(offer.design).fit(mice().rename(columns={"drug": "drugs"})).n == 12
    logged = MICE.replace("response y", "response log(y)")
    assert [(o.design, o.options) for o in from_error(logged, mice().replace(4.1, 0))] == [
        (MICE.replace("response y", "response log(y + 1)"), {}),
        (logged.lstrip() + 'read replace "0" = "<3.2" in y\ncensored y\n', {}),
        (None, {"missing_in": {"y": ["0"]}}),
    ]


def test_the_steps_of_one_piece_of_advice_go_together():
    text = "treatment T: 3\nfixed unit S: 6\nunit R: 3 per S\nrandomize T on R\n"
    advice = "For that analysis, remove `fixed` from S and write `intrinsic T` and `observe T on R`. It is right."
    assert changed(advice, text) == ["intrinsic T: 3\nunit S: 6\nunit R: 3 per S\nobserve T on R\n"]
    advice = "If so, add `unit Cage`, put Mouse `in Cage`, and write `randomize Drug on Cage`."
    (caged,) = changed(advice, MICE)
    assert hasse.parse(caged).check().tests == ["Drug is tested against Cage."]
    assert changed(
        "remove the `correlation` line, or remove `variance by T`", "correlation ar1 over T\nvariance by T"
    ) == [
        "variance by T",
        "correlation ar1 over T",
    ]


def test_the_line_of_a_warning_gives_the_other_p_value():
    frame = pd.DataFrame({"Drug": list("aaaaabbbbbbbbbbbbbbb"), "y": [9, 1, 8, 2, 7, *[3, 3.2, 2.8] * 5]})
    text = "treatment Drug\nunit Mouse\nrandomize Drug on Mouse\nresponse y"
    (note,) = (note for note in hasse.parse(text).fit(frame).notes if note.code == "equal-variances")
    variance, log = changed(note.message, text)
    assert f"p = {hasse.parse(variance).fit(frame).anova['p'][0]:.2g} rather" in note.message and "log(y)" in log


def test_reading_questions(tmp_path):
    def options(frame):
        return [offer.options for offer in from_error(MICE, frame)]

    assert options(mice().replace({"y": {4.1: "no sample"}})) == [{"missing": ["no sample"]}]
    assert options(mice().assign(mouse=["M1", *mice()["mouse"][1:]])) == [{"case": "merge"}, {"case": "keep"}]
    assert options(mice().assign(y=[f"{i + 1},234" for i in range(12)])) == [{"decimal": "."}, {"decimal": ","}]
    assert options(mice().assign(drug=["D1", *[None] * 5, "D2", *[None] * 5])) == [{"fill_down": True}]
    assert options(mice().assign(drug=[*mice()["drug"][:10], None, None])) == [{"skip_lines": [11, 12]}]
    assert options(pd.concat([mice(), mice()["y"]], axis=1)) == [{"columns": {"y": 4}}, {"columns": {"y": 5}}]
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for name in ("May, early", "June"):
            mice().to_excel(book, sheet_name=name, index=False)
    assert options(tmp_path / "two.xlsx") == [{"sheet": "May, early"}, {"sheet": "June"}, {"sheets_as": "Experiment"}]


def test_cells_are_indexed_as_in_messages():
    cells = hasse.read_cells(EXAMPLES / "oats.csv", design("oats"))
    assert cells.index[0] == 2 and cells["yield"].tolist() == data("oats")["yield"].astype(str).tolist()
