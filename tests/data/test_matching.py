import numpy as np
import pandas as pd
import pytest
from cases import MICE, by_term, close, codes, crossing, data, design, error_of, mice

import hasse
from hasse.data.partition import Partition


def changed(row, **values):
    frame = mice().astype(object)
    frame.loc[row, list(values)] = list(values.values())
    return frame


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (changed(1, drug="D2"), ["Mouse m1", "D1 (line 2)", "D2 (line 3)"]),
        (changed(3, drug="D22"), ["d.csv:5:", "D22", "did you mean D2?"]),
        (changed(3, y="5.O"), ["d.csv:5:", "5.O"]),
        (changed(3, y="inf"), ["d.csv:5:", "inf"]),
        (changed(3, mouse="m7"), ["7 levels of Mouse", "declares 6"]),
        (changed(3, mouse=None), ["d.csv:5:", "label of Mouse is missing", "--skip-line 5"]),
        (changed(3, sample=1), ["lines 4 and 5", "Mouse m2", "unit Subsample: 2 per Sample"]),
        (mice().drop(columns="mouse"), ["no column for Mouse"]),
        (mice().drop(columns="drug"), ["no column Drug"]),
        (mice().rename(columns={"y": "yy"}), ['column y = "yy"']),
        (pd.concat([mice(), mice()[:1]]).drop(columns="sample"), ["Mouse m1 has 3 rows"]),
        (mice().assign(y=np.nan), ["has a value of y"]),
        # One mouse lost and one slip: the count fits, but the labels do not restart.
        (changed(1, drug="D2")[:10], ["Mouse m1", "D1", "D2"]),
    ],
)
def test_faults_name_the_line_the_unit_and_the_values(tmp_path, frame, words):
    frame.to_csv(tmp_path / "d.csv", index=False)
    message = error_of(hasse.parse(MICE).fit, tmp_path / "d.csv")
    assert [word for word in words if word not in message] == []


def test_restarting_labels_are_read_from_the_count():
    restarting = mice().assign(mouse=[1, 1, 2, 2, 3, 3] * 2)
    found = hasse.parse(MICE).fit(restarting)
    assert "labels-restart" in codes(found)
    close(found.anova["f"], hasse.parse(MICE).fit(mice()).anova["f"])
    assert "unit Mouse in Drug" in error_of(hasse.parse(MICE.replace("Mouse: 6", "Mouse")).fit, restarting)


def test_a_reused_run_on_label_is_flagged():
    frame = data("mice")
    frame.loc[0, "Drug"] = "D1" if frame.loc[0, "Drug"] != "D1" else "D2"
    text = design("mice").text.replace("Mouse: 8 per", "Mouse in").replace("Sample: 4 per", "Sample in")
    assert "label-reused" in codes(hasse.parse(text).fit(frame))


def test_an_unused_column_that_may_be_the_unit_is_flagged():
    naive = hasse.parse("treatment Drug\nunit Reading\nrandomize Drug on Reading\nresponse y")
    assert "possible-unit" in codes(naive.fit(mice()))
    assert "possible-unit" not in codes(naive.fit(mice().drop(columns="mouse"))) | codes(hasse.parse(MICE).fit(mice()))


def test_columns_match_whatever_their_case_but_an_exact_match_wins():
    frame = mice().rename(columns={"drug": " DRUG "}).assign(Y=0.0)
    close(hasse.parse(MICE).fit(frame).anova["ss"], hasse.parse(MICE).fit(mice()).anova["ss"])


@pytest.mark.parametrize(
    ("declared", "labels", "expected"),
    [
        ("", ["T10", "T2", "t3"], ["T2", "t3", "T10"]),
        ("", [10, 2.0, "-1"], ["-1", "2", "10"]),
        ("", ["None", "low", "high"], ["high", "low", "None"]),
        ("", ["+", "-", "0"], ["0", "+", "-"]),
        (": NA, z, 1", ["1.0", "NA", "Z"], ["NA", "z", "1"]),
        (": Aa, AA, aa", ["aa", "AA", "Aa"], ["Aa", "AA", "aa"]),
    ],
)
def test_labels_and_their_order(declared, labels, expected):
    frame = pd.DataFrame({"T": labels * 2, "y": [1, 2, 4, 2, 4, 5]})
    found = hasse.parse(f"treatment T{declared}\nunit U\nrandomize T on U\nresponse y").fit(frame)
    assert found.means("T")["T"].tolist() == expected


def test_a_response_on_a_larger_unit():
    frame = mice().assign(w=np.repeat([20.0, 22, 21, 25, 27, 24], 2))
    frame.loc[1, "w"] = np.nan
    text = MICE + "response w on Mouse"
    found = hasse.parse(text).fit(frame, "w")
    assert (found.n, found.anova["term"].tolist(), codes(found)) == (6, ["Drug", "Mouse"], set())
    close(found.anova["ss"], [1.5 * (76 / 3 - 21) ** 2, 2 + 14 / 3])
    frame.loc[1, "w"] = 99
    assert "Mouse m1 has the values 20 and 99" in error_of(hasse.parse(text).fit, frame)


def test_a_missing_value_affects_its_response_alone():
    frame = mice().assign(z=lambda d: d["y"].where(d.index > 0))
    found = hasse.parse(MICE).fit(frame, ["y", "z"])
    assert [(found[name].n, found[name].method) for name in "yz"] == [(12, "strata"), (11, "reml")]
    assert [note.message[:2] for note in found.notes if note.code == "missing-data"] == ["z:"]


@pytest.mark.parametrize(
    ("written", "function"),
    [
        ("log(y)", np.log),
        ("log10(y)", np.log10),
        ("log2(y + 1)", lambda y: np.log2(y + 1)),
        ("sqrt(y)", np.sqrt),
        ("logit(y)", lambda y: np.log(y / (1 - y))),
        ("asin_sqrt(y)", lambda y: np.arcsin(np.sqrt(y))),
    ],
)
def test_transformations_and_their_inverses(written, function):
    frame = mice().assign(y=lambda d: d["y"] / 10)
    means = hasse.parse(MICE.replace("response y", f"response {written}")).fit(frame).means("Drug")
    close(means["estimate"], function(frame["y"]).groupby(frame["drug"]).mean())
    close(function(means["back_lower"]), means["lower"])


def test_wide_tables():
    wide = mice().pivot(index=["drug", "mouse"], columns="sample", values="y").add_prefix("s").reset_index()
    text = MICE + "wide y by Sample: s1, s2"
    expected = hasse.parse(MICE).fit(mice()).anova["ss"]
    for frame in (wide, wide.drop(columns="mouse"), mice()):
        close(hasse.parse(text).fit(frame).anova["ss"], expected)
    assert "on UNIT" in error_of(hasse.parse(text).fit, wide.assign(w=range(6)), "w")
    assert by_term(design("growth").skeleton(data("growth"))).loc["Visit", "levels"] == 108


def test_check_needs_no_response():
    assert "no-response" in codes(design("npk").check(data("npk").drop(columns="yield")))


def test_the_callers_frame_is_left_alone():
    frame = crossing(A=2, U=3)
    before = frame.copy()
    hasse.parse("treatment A\nunit U in A\nrandomize A on U\nresponse y").fit(frame).means("A")
    assert frame.equals(before)


@pytest.mark.parametrize("seed", range(60))
def test_suprema_and_orthogonality_agree_with_projectors(seed):
    rng = np.random.default_rng(seed)
    frame = crossing(G=int(rng.integers(1, 4)), A=3, B=2).sample(frac=rng.choice([0.4, 0.8, 1]), random_state=seed)
    a, b = (Partition.of(frame.groupby(["G", name]).ngroup().to_numpy(), 9) for name in "AB")
    p, q = ((z := np.eye(x.count)[x.codes]) @ np.linalg.pinv(z, 1e-9) for x in (a, b))
    assert a.supremum(b).count == np.sum(np.linalg.eigvalsh(p @ q @ p) > 1 - 1e-9)
    assert (a.orthogonal_supremum(b) is not None) == np.allclose(p @ q, q @ p)
