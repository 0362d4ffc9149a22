"""qPCR, on simulated runs. Answers are R's, or scipy's tests of ΔCt worked out as in a spreadsheet."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import parse
from qpcr import IN_COLUMNS, IN_ROWS, by_hand, in_columns, marked, run
from scipy import stats

import hasse

EXAMPLE = Path(__file__).parents[2] / "examples" / "qpcr"


def example():
    return hasse.load(EXAMPLE.with_suffix(".hasse")).fit(EXAMPLE.with_suffix(".csv"))


def il6(frame, design=IN_ROWS):
    """Fit from a file's text, since a frame would hide how the marks are read."""
    return parse(design).fit(io.BytesIO(frame.to_csv(index=False).encode()), response="Il6")


def agrees(fit, y):
    row = fit.compare("Drug", control="Control").iloc[0]
    assert row.ratio == pytest.approx(2 ** (y["LPS"].mean() - y["Control"].mean()))
    assert (row.p, row.df) == pytest.approx((stats.ttest_ind(y["LPS"], y["Control"]).pvalue, len(y) - 2))


def said(fit, code):
    return " ".join(note.message for note in fit.notes if note.code == code)


# R: y <- (Gapdh + Actb) / 2 - gene, of tapply's means; f <- lm(y ~ Treatment); anova(f), 2^coef(f), 2^confint(f)
@pytest.mark.parametrize(
    ("gene", "expected"),
    [
        ("Il6", (1.29189424189e-06, 17.6427066091, 9.4564578399, 32.9156119304)),
        ("Tnf", (3.64887409805e-05, 4.09633394649, 2.69148252043, 6.23446434216)),
        ("Tgfb1", (0.35969694127, 1.025030378221, 0.784251051862, 1.339733333837)),
    ],
)
def test_example_agrees_with_r(gene, expected):
    fit = example()[gene]
    row = fit.compare("Treatment", adjust="none").iloc[0]
    assert (fit.anova.p.iloc[0], row.ratio, row.ratio_lower, row.ratio_upper) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_rows_and_columns_agree_with_unequal_wells(seed):
    frame = run(seed)
    frame = frame[(frame.Well == 1) | (np.random.default_rng(seed).random(len(frame)) < 0.6)]
    agrees(il6(frame), by_hand(frame))
    agrees(il6(in_columns(frame), IN_COLUMNS), by_hand(frame))


def test_one_row_for_each_sample_and_replicates_across():
    frame = run()
    means = in_columns(frame).groupby(["Drug", "Mouse"]).mean().reset_index().drop(columns="Well")
    agrees(il6(means, IN_COLUMNS.replace("unit Well in Mouse;", "")), by_hand(frame))
    frame = marked(frame, "Undetermined", "LPS 2", "Il6", [2])
    across = frame.pivot(index=["Drug", "Mouse", "Target"], columns="Well", values="Ct").add_prefix("Ct").reset_index()
    fit = il6(across, IN_ROWS + "; wide Ct by Well: Ct1, Ct2, Ct3")
    agrees(fit, by_hand(frame))
    assert "Mouse LPS 2" in said(fit, "failed-well")


def test_pairs():
    frame = run().assign(Donor=lambda d: d.Mouse.str[-1])
    fit, y = il6(frame, IN_ROWS.replace("unit Mouse;", "unit Donor; unit Mouse in Donor;")), by_hand(frame)
    assert fit.anova.set_index("term").p["Drug"] == pytest.approx(stats.ttest_rel(y["LPS"], y["Control"]).pvalue)
    assert "Each donor keeps its colour" in fit.plot(join=True).caption
    dots = [line for line in fit.plot(control="Control", relative=True).axes[0].lines if line.get_linestyle() == "None"]
    expected = [sorted([1, fold]) for fold in 2 ** (y["LPS"].to_numpy() - y["Control"].to_numpy())]
    assert np.allclose([sorted(line.get_ydata()) for line in dots[:4]], expected)


def test_on_keeps_mice_in_cages_apart():
    means = in_columns(run(wells=1)).assign(Cage=np.repeat([1, 2, 3, 4], 2)).drop(columns="Well")
    design = "treatment Drug; unit Cage; unit Mouse in Cage; randomize Drug on Cage; response expression(Il6 from Actb)"
    assert (il6(means, design).n, il6(means, design + " on Mouse").n) == (4, 8)


@pytest.mark.parametrize("mark", ["Undetermined", "Undet.", "No Ct", "N/A", "NaN", 0, 40, 45, 999])
def test_an_undetermined_well_fails_but_a_sample_is_a_bound(mark):
    fit = il6(marked(run(), mark, "LPS 2", "Il6", [2]))
    agrees(fit, by_hand(marked(run(), "", "LPS 2", "Il6", [2])))
    assert "Mouse LPS 2, at line 69" in said(fit, "failed-well")
    fit = il6(marked(run(), mark, "Control 2", "Il6"))
    assert fit.n == 8 and "a Ct above 35" in said(fit, "undetermined") and "above that limit" in fit.methods
    assert "Did those reactions fail?" in said(fit, "undetermined")


def test_a_bound_is_a_censored_value_at_the_stated_limit():
    frame = marked(run(), "Undetermined", "Control 2", "Il6")
    y = by_hand(marked(frame, 31, "Control 2", "Il6")).rename("y").reset_index()
    y["y"] = [f"<{value}" if mouse == "Control 2" else value for mouse, value in zip(y.Mouse, y.y, strict=True)]
    plain = parse("treatment Drug; unit Mouse; randomize Drug on Mouse; response y; censored y").fit(y).compare("Drug")
    ours = il6(frame, IN_ROWS + '; read replace "Undetermined" = ">31"').compare("Drug")
    assert (ours.p[0], ours.ratio[0]) == pytest.approx((plain.p[0], 2 ** plain.estimate[0]), rel=1e-5)


def test_a_gene_that_the_controls_lack():
    fit = il6(marked(run(), "Undetermined", "Control", "Il6"))
    assert "Control had detectable Il6 in 0 of 4 samples: at least" in fit.findings[0]
    assert "1 is its limit of detection" in fit.plot().caption


def test_a_scarce_gene_counts_its_undetermined_wells_at_the_limit():
    frame = marked(run(), 34.5, "Control 1", "Il6")
    fit = il6(marked(frame, "Undetermined", "Control 1", "Il6", [3]))
    agrees(fit, by_hand(marked(frame, 35, "Control 1", "Il6", [3])))
    assert "counts as a Ct of 35" in said(fit, "undetermined")


@pytest.mark.parametrize("mark", ["Undetermined", ""])
def test_a_sample_without_one_of_its_references_is_left_out(mark):
    fit = il6(frame := marked(run(), mark, "LPS 3", "Actb"))
    agrees(fit, by_hand(frame))
    assert "Mouse LPS 3" in said(fit, "no-reference")


def test_warnings_of_wells_and_references():
    assert not [note for note in il6(run()).notes if note.severity == "warning"]
    assert "Mouse LPS 1, at lines 56, 57 and 58" in said(il6(marked(run(), 30, "LPS 1", "Il6", [1])), "wells-disagree")
    moved = il6(run(effects={"Gapdh": 1}))
    assert "differs with Drug" in said(moved, "reference-moves") and "may be out by" in moved.findings[0]


def test_a_gene_that_was_never_detected_leaves_the_others_their_figure():
    frame = marked(run(), "Undetermined", "", "Il6")
    caption = parse(IN_ROWS).fit(io.BytesIO(frame.to_csv(index=False).encode())).plot().caption
    assert caption.startswith("Expression of Tnf") and "Too few values of Il6" in caption


def test_all_genes_share_a_figure_with_the_control_at_one(tmp_path):
    fit = example()
    figure = pickle.loads(pickle.dumps(fit.plot()))  # as the app sends it
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_xticklabels()] == fit.responses == ["Il6", "Tnf", "Tgfb1"]
    dots = [line for line in axes.lines if len(line.get_xdata()) == 5]
    folds = [stats.gmean(line.get_ydata()) for line in dots[:3]]
    assert folds == pytest.approx([1, *fit["Il6"].compare("Treatment").ratio])
    assert {line.get_linestyle() for line in dots} == {"None"}
    assert all("not adjusted for the 3 genes" in text for text in (figure.caption, fit.methods))
    design = hasse.load(EXAMPLE.with_suffix(".hasse"))
    design.report(tmp_path / "r.html", data=EXAMPLE.with_suffix(".csv"))
    assert "Expression of Il6, Tnf and Tgfb1 by Treatment" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_tidy_keeps_undetermined_wells():
    tidy = parse(IN_ROWS).tidy(marked(run(), 999, "LPS 2", "Il6", [2]))
    assert list(tidy.Ct[pd.to_numeric(tidy.Ct, errors="coerce").isna()]) == ["Undetermined"]


def test_simulated_cycles_give_back_the_fold_change():
    design = hasse.load(EXAMPLE.with_suffix(".hasse"))
    variances = {"Mouse": 1e-8, "Assay": 1e-8, "Well": 1e-8}
    data = design.simulate(means={"Treatment": [-8, -6, -7]}, variances=variances, seed=1)
    assert list(design.fit(data)["Tnf"].compare("Treatment").ratio) == pytest.approx([4, 2], rel=1e-2)


def test_power_is_that_of_a_t_test_of_delta_ct():
    design = parse(IN_COLUMNS.replace("Drug;", "Drug: 2;", 1).replace("Mouse;", "Mouse: 8;", 1))
    expected = stats.ncf.sf(stats.f.isf(0.05, 1, 6), 1, 6, 2 / 0.25)
    assert design.power("Drug", ratio=2, variances={"Mouse": 0.25})["power"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (IN_ROWS.rpartition(";")[0], "which genes are the references"),
        (IN_ROWS.replace("Actb", "Actin"), "has the reference gene Actin"),
        (IN_ROWS + '; label Il7 = "Interleukin 6"', "is no gene or column"),
        (IN_ROWS + ", Il6, Tnf", "every Target is a reference"),
        (IN_ROWS.replace("over Target", "over Mouse"), "no treatment or intrinsic factor called Mouse"),
        (
            IN_ROWS.replace("expression(Ct over Target)", "log(expression(Ct over Target))"),
            "cannot be written this way",
        ),
        (IN_ROWS.replace("expression(Ct over Target)", "Ct"), "no response is an expression"),
        (IN_COLUMNS.replace("Actb", "Il6"), "named twice"),
        (IN_COLUMNS.replace(" from Gapdh, Actb", ""), "cannot be written this way"),
    ],
)
def test_refusals(design, words):
    with pytest.raises(hasse.HasseError, match=words):
        parse(design).fit(run())


def test_quantities_are_no_cycles():
    with pytest.raises(hasse.HasseError, match="cannot be a Ct"):
        il6(marked(run(), 1520.5, "LPS 1", "Il6"))


@pytest.mark.parametrize("cell", ["3:Ct", "E3"])
@pytest.mark.parametrize("line", ["", '\nread replace "" = "Undetermined" in Ct'])
def test_an_excluded_ct_is_neither_blank_nor_undetermined(cell, line):
    frame = run()
    fit = parse(IN_ROWS + line).fit(
        io.BytesIO(frame.to_csv(index=False).encode()), response="Il6", corrections={cell: "NA"}
    )
    agrees(fit, by_hand(frame.drop(index=1)))
    assert not said(fit, "no-ct") + said(fit, "failed-well")
    assert "was excluded" in fit.methods
    assert "undetermined" not in fit.methods


def test_a_blank_beside_an_excluded_ct_is_still_replaced():
    frame = in_columns(marked(run(), "", "LPS 1", "Gapdh", [1]))
    text = io.BytesIO(frame.to_csv(index=False).encode())
    fit = parse(IN_COLUMNS + '; read replace "" = "Undetermined" in Gapdh').fit(text, corrections={"3:Gapdh": "NA"})
    assert "In 1 well of" in said(fit, "failed-well")
    assert "LPS 1" in said(fit, "failed-well")


@pytest.mark.parametrize(
    ("control", "other", "order"), [("siCtrl", "siTP53", 1), ("Vehicle", "LPS", 1), ("Vehicle", "LPS", -1)]
)
def test_the_findings_run_the_way_of_the_figure(control, other, order):
    frame = run(effects={"Il6": -2.5}).replace({"Drug": {"Control": control, "LPS": other}})
    listed = ", ".join([control, other][::order])
    fit, y = il6(frame, IN_ROWS.replace("treatment Drug", f"treatment Drug: {listed}")), by_hand(frame)
    assert control in fit.plot().caption.split("relative to")[1].split("(")[0]
    told = " ".join(fit.findings)
    assert f"{2 ** (y[other].mean() - y[control].mean()):.2f}"[:3] in told
    assert told.index(other) < told.index(control)


@pytest.mark.parametrize("text", [IN_ROWS.replace("Target;", "Target: Gapdh, Actb, Il6;"), IN_COLUMNS])
def test_power_for_unequal_groups_is_simulated(text):
    counted = text.replace("Drug;", "Drug: 2;").replace("unit Mouse", "unit Mouse: 17").replace("l in", "l: 2 per")
    answer = parse(counted.replace("Assay in", "Assay: 3 per")).power("Drug", difference=1, variances={"Mouse": 1})
    # R: pf(qf(0.95, 1, 15), 1, 15, ncp = 72 / 17, lower.tail = FALSE)
    assert answer["method"] == "simulation" and abs(answer["power"] - 0.486) < 3 * answer["se"]
