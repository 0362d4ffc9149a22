import itertools

import numpy as np
import pandas as pd
import pytest
from cases import R, by_term, close, codes, crossing, data, design, error_of, fit

import hasse

# Filtration rate, an unreplicated 2^4 in standard order (Montgomery, Design and Analysis of Experiments, chapter 6).
FILTRATION = pd.DataFrame(itertools.product([-1, 1], repeat=4), columns=list("DCBA")).assign(
    y=[45, 71, 48, 65, 68, 60, 80, 65, 43, 100, 45, 104, 75, 86, 70, 96]
)


def factorial(names, extra=""):
    declared = "".join(f"treatment {name}\n" for name in names)
    return hasse.parse(f"{declared}unit Run\nrandomize {', '.join(names)} on Run\nresponse y\n{extra}")


@pytest.mark.parametrize("ss", [1, 2, 3])
def test_each_type_agrees_with_car_whatever_the_level_order(ss):
    reordered = hasse.parse(design("foster").text.replace("A, B, I, J", "J, A, I, B"))
    for found in (fit("foster", ss=ss), reordered.fit(data("foster"), ss=ss)):
        assert found.method == "least-squares"
        close(found.anova["ss"][:3], R["foster"][ss - 1])


def test_a_covariate():
    close(fit("fibre").anova["f"][:2], R["fibre"]["f"])
    far = data("fibre").assign(diameter=lambda d: 1e9 + d["diameter"])
    close(design("fibre").fit(far).anova["f"][:2], R["fibre"]["f"])
    assert "constant" in error_of(design("fibre").fit, data("fibre").assign(diameter=3))


@pytest.mark.parametrize(("a", "b", "left"), [(2, 2, 0), (2, 3, 1), (3, 3, 3)])
def test_an_empty_cell(a, b, left):
    frame = crossing(A=a, B=b, r=3).query("A + B > 0")
    found = factorial("AB").fit(frame)
    table = by_term(found.anova)
    assert table.loc[["A", "B"], "p"].isna().all()
    assert table["df"].get("A:B", 0) == left
    message = next(note.message for note in found.notes if note.code == "not-estimable")
    assert "(A 0, B 0)" in message and "--ss 2" in message
    close(factorial("AB").fit(frame, ss=2).anova["ss"][:2], factorial("AB", "model A + B").fit(frame).anova["ss"][:2])
    assert found.means("A")["estimate"].isna().tolist() == [True] + [False] * (a - 1)


def test_a_factorial_plus_a_control():
    frame = pd.concat([crossing(A=2, B=3, r=2).assign(T="yes"), crossing(1, r=5).assign(T="no", A=9, B=9)])
    text = "treatment T\ntreatment A in T\ntreatment B in T\nunit U\nrandomize T, A, B on U\nresponse y"
    table = by_term(hasse.parse(text).fit(frame).anova)
    assert table["df"].tolist() == [1, 1, 2, 2, 10]
    close(table.loc["T", "ss"], frame.groupby("T")["y"].mean().diff().iloc[1] ** 2 / (1 / 12 + 1 / 5))
    close(table["ss"][1:4], factorial("AB").fit(frame[:12]).anova["ss"][:3])
    close(hasse.parse(text).fit(frame).trend("B")["ss"], factorial("AB").fit(frame[:12]).trend("B")["ss"])
    assert "cannot give" in hasse.parse(text).export("lmer", frame)
    assert codes(factorial("AB").fit(frame.drop(columns="r"))) == {"not-estimable"}


def test_plackett_burman():
    first = [1, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0]
    runs = [np.roll(first, shift)[:7] for shift in range(11)] + [np.zeros(7, int)]
    frame = pd.DataFrame(runs, columns=list("ABCDEFG")).assign(y=np.arange(12.0) ** 2)
    full = factorial("ABCDEFG").fit(frame)
    assert full.anova["p"].isna().all() and full.lenth.empty
    assert any("additive `model`" in note.message for note in full.notes) and "no-result" in codes(full)
    assert "aliased" not in codes(full)
    assert factorial("ABCDEFG", "model A + B + C + D + E + F + G").fit(frame).anova["df"].tolist() == [1] * 7 + [4]


@pytest.mark.parametrize("lost", [0, 1])
def test_a_half_fraction_keeps_the_first_of_each_alias_set(lost):
    frame = crossing(A=2, B=2, C=2, r=2).assign(D=lambda d: (d["A"] + d["B"] + d["C"]) % 2)[lost:]
    found = factorial("ABCD").fit(frame)
    assert found.anova["term"].tolist() == ["A", "B", "C", "D", "A:B", "A:C", "B:C", "Run"]
    message = next(note.message for note in found.notes if note.code == "aliased")
    assert all(part in message for part in ["resolution IV", "I = A:B:C:D", "A:B = C:D", "D = A:B:C"])
    close(sorted(found.anova["ss"]), sorted(factorial("ABC").fit(frame).anova["ss"]))


def test_aliases_outside_the_model_are_named():
    frame = crossing(A=2, B=2, r=2).assign(C=lambda d: d["A"] ^ d["B"])
    (note,) = factorial("ABC", "model A + B + C").fit(frame.drop(columns="r")).notes
    assert "resolution III" in note.message and "A = B:C" in note.message


@pytest.mark.parametrize("lost", [0, 1])
def test_a_three_level_fraction(lost):
    frame = crossing(A=3, B=3, r=2).assign(C=lambda d: (d["A"] + d["B"]) % 3)[lost:]
    assert by_term(factorial("ABC").fit(frame).anova)["df"].tolist() == [2, 2, 2, 2, 9 - lost]


def test_lenth():
    # Montgomery gives PSE 2.625, ME 6.75 and SME 13.70.
    table = by_term(factorial("ABCD").fit(FILTRATION).lenth)
    close(table.loc["A", ["effect", "pse", "me", "sme"]], [21.625, 2.625, 6.75, 13.70], 1e-3)
    assert set(table.index[table["active"]]) == {"A", "C", "D", "A:C", "A:D"}


def test_centre_points():
    # Montgomery gives SS 1.51 for curvature and 48.75 on 3 df for pure error.
    frame = pd.concat([FILTRATION, pd.DataFrame({"y": [73, 75, 66, 69]}).assign(A=0, B=0, C=0, D=0)])
    found = factorial("ABCD").fit(frame)
    table = by_term(found.anova)
    close(table.loc[["A", "(curvature)", "Run"], ["df", "ss"]], [[1, 1870.5625], [1, 1.5125], [3, 48.75]])
    close(found.means("A")["estimate"], [59.25, 70.75, 80.875])
    assert "lack of fit" in str(factorial("ABCD", "model A*C + A*D").fit(frame))
    assert "centre-points" in codes(factorial("ABCD").check(frame))


def test_disconnected_fixed_blocks():
    frame = crossing(G=2, Block=3, T=2).assign(Block=lambda d: 3 * d["G"] + d["Block"], T=lambda d: 2 * d["G"] + d["T"])
    text = "treatment T\nfixed unit Block\nunit Plot in Block\nrandomize T on Plot\nresponse y"
    for rows in (frame, frame[1:]):
        found = hasse.parse(text).fit(rows)
        assert by_term(found.anova).loc["T", "df"] == 2
        assert np.isfinite(found.compare("T")["p"]).tolist() == [True, False, False, False, False, True]
        assert codes(found) & {"disconnected", "aliased"}
