import numpy as np
import pytest
from cases import LOST, R, by_term, close, codes, crossing, data, design, error_of, fit, message

import hasse

EMMEANS = ["emmean", "SE", "df", "lower.CL", "upper.CL"]
OURS = ["estimate", "se", "df", "lower", "upper"]


def test_means_agree_with_emmeans():
    lost = design("oats").fit(data("oats").drop(LOST))
    for table, expected in [
        (lost.means("Variety", "Nitrogen"), R["lost"]["means"]),
        (fit("foster").means("Mother", weights="observed"), R["observed"]),
        (fit("fibre").means("Machine"), R["fibre"]["means"]),
    ]:
        close(table[OURS].T, [expected[key] for key in EMMEANS], 1e-5)


@pytest.mark.parametrize("name", ["oats", "strip", "mice", "crossover"])
def test_all_methods_give_the_same_means(name):
    term = design(name).diagram("treatment").graph
    term = list(term)[-1]
    close(fit(name).means(term)[OURS], fit(name, method="reml", unbounded=True).means(term)[OURS], 1e-6)


def test_averaging_over_an_interaction_warns():
    frame = data("oats").assign(**{"yield": lambda d: d["yield"] + 200 * d["nitrogen"] * (d["variety"] == "Victory")})
    with pytest.warns(hasse.HasseWarning, match="--by Nitrogen"):
        design("oats").fit(frame).means("Variety")
    assert not codes(design("oats").fit(frame).means("Variety", "Nitrogen"))


def test_nested_labels_that_restart_come_with_their_parent():
    text = "treatment F\ntreatment L in F\nunit U\nrandomize L on U\nresponse y"
    frame = crossing(F=2, L=3, r=2).query("F + L > 0")
    found = hasse.parse(text).fit(frame)
    close(found.means("L").set_index(["F", "L"])["estimate"], frame.groupby(["F", "L"])["y"].mean())
    assert "of F:L" in error_of(found.contrast, "L", '"1" - "2"')


def test_terms_without_means():
    assert "is random" in error_of(fit("oats").means, "Block")
    assert "did you mean Variety?" in error_of(fit("oats").means, "Varity")
    assert "0.95" in error_of(fit("oats").means, "Variety", level=95)


def test_effects_in_each_coding():
    found = fit("foster")
    close(found.effects().iloc[[0, 1, 2, 3, 5, 6, 7]][["estimate", "se"]], R["sum_effects"])
    reference = found.effects("reference").dropna()
    close(sorted(reference["estimate"]), sorted(row[0] for row in R["reference_effects"]))
    weighted = found.effects("weighted").query("term == 'Mother'")["estimate"]
    close(weighted @ data("foster")["Mother"].value_counts().sort_index().to_numpy(), 0, abs=1e-9)
    close(by_term(fit("fibre").effects()).loc["diameter", "estimate"], R["fibre"]["slope"])


def test_effects_with_a_treatment_on_fixed_rows_and_columns():
    text = "treatment T\nfixed unit R\nfixed unit C\nunit S in R:C\nrandomize T on R:C\nresponse y"
    frame = crossing(R=3, C=3, S=2).assign(T=lambda d: (d["R"] + d["C"]) % 3)
    effects = hasse.parse(text).fit(frame).effects().query("term == 'T'")
    close(effects["estimate"], frame.groupby("T")["y"].mean() - frame["y"].mean())


def test_orthogonal_contrasts_add_up_to_their_term():
    found = fit("drugs")
    close(found.contrasts["ss"].sum(), found.anova["ss"][0])
    assert "orthogonal-contrasts" in codes(found)
    assert "non-orthogonal-contrasts" in codes(design("drugs").fit(data("drugs")[1:]))
    close(found.contrast("Drug", "D1 - D2, D2 - D3, D3 - D4, D1 - D4")[["df", "f"]], found.anova[["df", "f"]][:1])
    close(found.contrast("Drug", {"D1": 1, "D2": -1})["estimate"], found.contrasts["estimate"][1])
    assert "not-a-contrast" in codes(found.contrast("Drug", "D1 - 0.33*(D2 + D3 + D4)"))


def test_a_contrast_across_strata_has_fractional_df_and_no_sum_of_squares():
    row = fit("oats").contrast("Variety:Nitrogen", 'Golden.rain:"0" - Marvellous:0').iloc[0]
    close(row[["estimate", "se", "den_df"]], [R["oats_pairs"][key][0] for key in ("estimate", "SE", "df")], 1e-5)
    assert np.isnan(row["ss"])


def test_helmert():
    table = design("foster", 'contrast "h" of Mother = helmert').fit(data("foster")).contrasts
    close(table[["estimate", "se", "p"]].T, [R["helmert"][key] for key in ("estimate", "SE", "p.value")])


def test_trends_respect_spacing_and_replication():
    frame = data("foster")[3:].assign(Dose=lambda d: d["Mother"].map(dict(zip("ABIJ", [0, 1, 3, 10], strict=True))))
    found = hasse.parse("treatment Dose\nunit U\nrandomize Dose on U\nresponse Wt\ntrend Dose").fit(frame)
    assert found.contrasts["name"].tolist() == ["Dose linear", "Dose quadratic", "Dose cubic"]
    close(found.contrasts["ss"], R["trend"]["ss"])
    close(found.contrasts["estimate"][0], R["trend"]["slope"])
    close(found.trend("Dose", 1)["ss"][1], sum(R["trend"]["ss"][1:]))


def test_a_contrast_on_a_level_without_data_is_blank():
    found = design("drugs").fit(data("drugs").query("drug != 'D4'"))
    assert found.contrasts["p"].notna().tolist() == [False, True, False]
    assert "not-estimable" in codes(found)


def test_simple_effects_agree_with_pbkrtest():
    table = design("oats").fit(data("oats").drop(LOST)).simple_effects("Variety", "Nitrogen")
    close(table[["den_df", "f"]], R["lost"]["simple"], 1e-5)


def test_effect_sizes_agree_with_effectsize():
    row = fit("drugs").effect_sizes().iloc[0]
    close(row["omega2"], R["sizes"]["omega2"])
    close(row[["partial_eta2", "partial_eta2_lower", "partial_eta2_upper"]], R["sizes"]["eta2"], 1e-4)
    ss = by_term(fit("oats").anova)["ss"]
    sizes = by_term(fit("oats").effect_sizes()).loc["Variety"]
    close(sizes[["eta2", "f2", "f2_lower"]], [ss["Variety"] / ss.sum(), ss["Variety"] / ss["Plot"], 0])


def test_lack_of_fit_on_one_df_has_no_estimate():
    row = fit("oats").trend("Nitrogen", 2).iloc[-1]
    assert row["df"] == 1 and row[["estimate", "se", "lower", "upper"]].isna().all() and row["p"] > 0


def test_trends_by_a_treatment_split_its_interaction():
    found, frame = fit("oats"), data("oats")
    table = found.trend("Nitrogen", by="Variety").query("term == 'Variety:Nitrogen'")
    assert table["name"].tolist() == [f"Variety:Nitrogen {degree}" for degree in ("linear", "quadratic", "cubic")]
    close(table["ss"].sum(), found.anova.set_index("term").loc["Variety:Nitrogen", "ss"])
    slopes = frame.groupby("variety").apply(lambda v: np.polyfit(v["nitrogen"], v["yield"], 1)[0])
    close(table["ss"].iloc[0], np.sum((slopes - slopes.mean()) ** 2) * 24 * frame["nitrogen"].var(ddof=0))
    two = design("oats").fit(frame.query("variety != 'Victory'")).trend("Nitrogen", 1, by="Variety")
    close(two.set_index("name").loc["Variety:Nitrogen linear", "estimate"], slopes.iloc[0] - slopes.iloc[1])


def test_ratios_of_a_shifted_response_say_so():
    found = design("orchard", "response log(decrease + 1)").fit(data("orchard"), "log(decrease + 1)")
    assert "geometric means of decrease + 1" in message(found.compare("Spray"), "back-transformed")
