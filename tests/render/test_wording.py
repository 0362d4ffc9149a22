"""Findings, legends and methods read as an author would write them, whatever things are called. Data are simulated."""

import html
import itertools
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import data, design, fit, undrawn

import hasse
from hasse.phrases import noun, plural, without_unit
from hasse.render.precision import least_ratio, ratio_text, recorded_decimals, with_limits

FACTORS = ["Group", "Drops", "Diets", "Dose", "Treatment", "Cohort", "drug"]
LEVELS = [
    ("Vehicle", "Low", "High"),
    ("none", "low", "high"),
    ("yes", "no"),
    ("0", "1"),
    ("WT (n=8)", "KO (n=8)"),
    ("treated", "control"),
]
UNITS = ["Env", "ID", "Mouse ID", "Flies", "Rep", "animal_no", "Cell line", "Mice"]
RESPONSES = {
    "{}": ["Days", "Glucose (mmol/L)", "Triglycerides", "Length(mm)"],
    "log({})": ["Days", "Weight (g)"],
    "sqrt({})": ["Area"],
    "rank({})": ["seconds"],
    "count({})": ["Foci", "count", "Cell count", "CFU"],
    "proportion({})": ["alive", "Dead", "Germination"],
    "ordinal({})": ["grade", "Score"],
    "fraction({} / 100)": ["cover"],
}
BAD = {
    "a level as an adjective of its factor": r"(?i)with (high|low|no) (group|cohort)|with (high|low) |(Drops|Diets) \d",
    "a bare label": r"(?i)(with|for) (yes|no|0|1|treated) (than|as|\()",
    "a unit as the subject": r"(?i)(^|\. |that |: )(days|seconds) (depend|differ|w[ae]|by )",
    "an adjective as a noun": r"(?i)(odds|variance) of (alive|dead)|(^|\. |that )(alive|dead) ",
    "a word twice": r"(?i)\b([a-z]+) (of )?\1\b|number of (cell )?count",
    "a false plural": r"(?i)\benvs\b|\breps\b|\bids\b|(ID|_no|line) units|flieses|mices|one (flies|mice)",
    "the design's syntax": r"\b(count|proportion|ordinal|fraction|rank|sqrt|log)\(",
    "a factor of one": r" 1 times",
    "a choice of methods": r"method or",
    "advice": r"--[a-z]|`|\bTry\b",
    "a size in a label": r"n=8",
    "a verb that disagrees": r"Triglycerides (depends|differs|was)|(?<!factor )Drops \(\d levels\) was",
    "a unit within a name": r"\((mmol/L|g|mm)\) (depends|was|on)",
    "a spurious digit": r"\d,\d{3}\.\d+ times|\d\.\d{3,} (mmol/L|mm) (higher|lower)",
    "a small letter at the start": r"(^|[a-z)]\. )[a-z]{2,} ",
}


def values(form, effect, rng):
    eta = effect + rng.normal(size=len(effect))
    if form.startswith("count"):
        return rng.poisson(np.exp(1 + effect))
    if form.startswith("proportion"):
        return (eta > 0.6).astype(int)
    if form.startswith("ordinal"):
        return np.digitize(eta, [0, 0.8, 1.6])
    return (20 + 3 * eta).round(1)


@pytest.mark.parametrize("seed", range(40))
def test_no_name_brings_out_a_phrase_that_an_author_would_rewrite(seed):
    rng = np.random.default_rng(seed)
    kinds = [(form, name) for form, names in RESPONSES.items() for name in names]
    (form, column), labels = kinds[seed % len(kinds)], LEVELS[rng.integers(len(LEVELS))]
    factor, unit = FACTORS[seed % len(FACTORS)], UNITS[rng.integers(len(UNITS))]
    frame = pd.DataFrame(itertools.product(labels, ["F", "M"], range(8)), columns=[factor, "Sex", unit])
    frame[unit] = range(len(frame))
    effect = (frame[factor] == labels[-1]) * (1 + (frame["Sex"] == "M") * rng.integers(2))
    frame[column] = values(form, rng.choice([0, 1.2]) * effect.to_numpy(), rng)
    listed = ", ".join(f'"{label}"' for label in labels)
    result = hasse.parse(
        f"treatment {factor}: {listed}\nintrinsic Sex: F, M\nunit `{unit}`\nrandomize {factor} on `{unit}`\n"
        f"observe Sex on `{unit}`\nresponse {form.format(f'`{column}`')}"
    ).fit(frame)
    for text in [*result.findings, result.plot().caption, result.methods]:
        assert {kind: match[0] for kind, bad in BAD.items() if (match := re.search(bad, text))} == {}, text


@pytest.mark.parametrize(
    ("name", "one", "many"),
    [
        ("Env", "environment", "environments"),
        ("ID", "subject", "subjects"),
        ("MouseID", "mouse", "mice"),
        ("Flies", "fly", "flies"),
        ("Dishes", "dish", "dishes"),
        ("Glass", "glass", "glasses"),
        ("Lens", "lens", "lenses"),
        ("Cell line", "cell line", "cell lines"),
        ("Species", "species", "species"),
        ("PCR", "PCR", "PCR units"),
    ],
)
def test_units_have_their_ordinary_words(name, one, many):
    assert (noun(name), plural(name)) == (one, many)


def test_only_a_unit_is_taken_from_a_title():
    assert [without_unit(each) for each in ("Time[h]", "Time, hr", "Time (Days)", "Length(mm)")] == [
        ("Time", "h"),
        ("Time", "hr"),
        ("Time", "days"),
        ("Length", "mm"),
    ]
    assert all(without_unit(each) == (each, "") for each in ("log(g)", "poly(A)", "Liver, left", "Ca(OH)"))


def test_decimals_follow_the_data_and_never_hide_which_side_of_zero():
    assert recorded_decimals(np.array([5.1, 0.1 + 0.2, 7.0])) == 1
    assert with_limits([1.126, -0.0087, 2.2587], 1) == ["1.13", "-0.01", "2.26"]
    assert with_limits([4.38, 2.06, 6.70], 0) == ["4.4", "2.1", "6.7"]
    assert with_limits([1.1, -0.0004, 2.2], 1)[1] == "-0.0004"
    assert with_limits([0.034, 0.012, 0.056], 0) == ["0.03", "0.01", "0.06"]
    assert (ratio_text(1282.9), least_ratio(1282.9)) == ("1,280", "1,200")


def genes(names, changed):
    frame = pd.DataFrame(itertools.product(range(12), names), columns=["Sample", "Target"])
    frame["Group"] = np.where(frame["Sample"] < 6, "Vehicle", "Drug")
    shift = 3 * ((frame["Group"] == "Drug") & (frame["Target"] == changed))
    return frame.assign(Ct=20 + shift + np.random.default_rng(1).normal(0, 0.3, len(frame)))


GROUPS = "treatment Group: Vehicle, Drug\nunit Sample: 12\nrandomize Group on Sample\n"


@pytest.mark.parametrize("names", [["Actb", "Il6", "Tnf"], ["Actb", "Gapdh", "Ifng", "Il6", "Myc", "Tnf"]])
def test_the_gene_that_changed_leads_and_no_average_over_genes_follows(names):
    text = f"{GROUPS}intrinsic Target: {', '.join(names)}\nunit Well in Sample\nobserve Target on Well\nresponse Ct"
    result = hasse.parse(text).fit(genes(names, "Il6"))
    (finding,) = result.findings
    assert re.match(r"The effect of Group on Ct depends on Target \(p < 0.0001\)\. For Il6, ", finding)
    assert "Averaged over Target" in " ".join(result.comparing("Group").findings)


@undrawn()
def test_the_response_that_changed_leads_in_every_output(run):
    frame = genes(["Actb", "Il6", "Tnf"], "Il6").pivot(index=["Sample", "Group"], columns="Target", values="Ct")
    frame.reset_index().to_csv("g.csv", index=False)
    with open("g.hasse", "w") as file:
        file.write(GROUPS + "response Actb, Tnf, Il6")
    result = hasse.load("g.hasse").fit("g.csv")
    assert result.findings[0].startswith("Il6 depends") and result.responses == ["Actb", "Tnf", "Il6"]
    assert run("analyze g.hasse g.csv").out.startswith("Il6")
    assert re.findall(r'"response": "(\w+)"', run("analyze g.hasse g.csv --format json").out) == result.responses
    run("report g.hasse g.csv -o r.html"), run("report g.hasse g.csv -o r.xlsx")
    with open("r.html", encoding="utf-8") as file:
        assert re.search(r"Findings</h2>\s*<h3[^>]*>Il6<", file.read())
    assert openpyxl.load_workbook("r.xlsx")["Findings"]["B2"].value == result.findings[0]


def test_a_weak_interaction_keeps_the_clear_main_effects():
    frame = data("knockout")
    cells = frame.groupby(["Genotype", "Drug"])["enzyme"].transform("mean")
    noise = (frame["enzyme"] - cells) / np.sqrt(((frame["enzyme"] - cells) ** 2).sum() / 20)
    treated, lacking = frame["Drug"] == "test", frame["Genotype"] == "knockout"
    sign = np.where(treated == lacking, 1, -1)

    def findings(t):  # The interaction has this t, on 20 df.
        enzyme = 10 + 5 * treated + noise + sign * t / np.sqrt(24)
        return design("knockout").fit(frame.assign(enzyme=enzyme)).findings

    assert len(findings(2.3)) == 2 and "Averaged over Genotype" in findings(2.3)[1]
    assert len(findings(3.5)) == 1


def test_a_summary_of_a_curve_keeps_the_units():
    result = design("tolerance", 'label glucose = "Glucose (mmol/L)"\nlabel Minute = "Time (min)"').fit(
        data("tolerance")
    )
    assert result.plot().axes[0].get_ylabel().replace("\n", " ").endswith("(mmol/L × min)")
    assert "394 mmol/L × min higher" in result.findings[0] or "394.0 mmol/L × min higher" in result.findings[0]


def test_a_header_with_a_unit_is_the_title():
    text = design("drugs").text + 'column enzyme = "Activity (U/L)"'
    result = hasse.parse(text).fit(data("drugs").rename(columns={"enzyme": "Activity (U/L)"}))
    assert result.plot().axes[0].get_ylabel() == "Activity (U/L)" and "Activity was 5.09 U/L" in result.findings[0]


def test_plots_that_were_randomized_are_no_subsamples():
    assert "subsamples" not in fit("sites").methods and "128 samples were treated as subsamples" in fit("mice").methods


def test_responses_share_the_sentences_that_are_true_of_all():
    methods = fit("qpcr").methods
    assert methods.count("Livak") == methods.count("We analysed") == 1 and "the gene (for the ΔCt of Il6)." in methods
    assert "Y1 on its own scale and Y2 on the log scale" in fit("barley").methods


def test_the_report_has_the_pairs_and_no_flags_and_the_workbook_has_the_predictions(tmp_path):
    design("knockout").report(tmp_path / "k.html", data("knockout"))
    design("drugs").report(tmp_path / "d.html", data("drugs"))
    page = html.unescape((tmp_path / "k.html").read_text(encoding="utf-8"))
    assert "--by" not in page and "may hold at none of its levels" in page
    assert re.search(r">D1<[^\n]*>D3<[^\n]*>5\.088", (tmp_path / "d.html").read_text(encoding="utf-8"))
    design("field").report(tmp_path / "f.xlsx", data("field"))
    sheet = pd.read_excel(tmp_path / "f.xlsx", "Predictions of Line")
    np.testing.assert_allclose(sheet["se"], fit("field").predict("Line")["se"])


def test_the_rows_of_a_table_of_lifetimes_are_individuals():
    days = np.random.default_rng(1).integers(10, 70, 80)
    frame = pd.DataFrame({"Diet": np.repeat(["A", "B"], 40), "Vial": np.repeat(range(8), 10), "Lifespan": days})
    assert "n = 40 individuals in 4 vials a group" in hasse.parse(hasse.infer(frame)).fit(frame).plot().caption


@pytest.mark.parametrize("each", [5, 150])
def test_a_legend_of_survival_names_the_test_that_the_methods_describe(each):
    days = np.random.default_rng(1).integers(10, 70, 2 * each)
    frame = pd.DataFrame({"Diet": np.repeat(["A", "B"], each), "Fly": range(2 * each), "days": days})
    result = hasse.parse("treatment Diet: A, B\nunit Fly\nrandomize Diet on Fly\nresponse survival(days)").fit(frame)
    assert ("by permutation" in result.plot().caption) == ("by permuting" in result.methods) == (each == 5)
