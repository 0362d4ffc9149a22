import itertools
import json

import pandas as pd
import pytest
from cases import REPEATED, by_term, close, codes, crossing, data, design, error_of, fit, message, parse

import hasse

BLOCKS = "treatment A: 3; unit Block: 4; unit Plot: 3 per Block; randomize A on Plot"
SPLIT = BLOCKS + "; treatment B: 2; unit Sub: 2 per Plot; randomize B on Sub"
WELLS = "treatment Drug: 3; unit Experiment: 4; unit Well: 12 per Experiment; randomize Drug on Well"
SITES = SPLIT.replace("Block: 4", "Block: 2 per Site") + "; unit Site: 3"
# What each design gains, by the rule in docs/method.md.
GAINS = {
    BLOCKS: [],
    BLOCKS + "; unit Sample: 3 per Plot": [],
    SPLIT: [],
    SPLIT + "; unit Sample: 3 per Sub": [],
    "treatment A: 4; unit Row: 4; unit Col: 4; unit Sample: 2 per Row:Col; randomize A on Row:Col": [],
    "treatment A: 2; unit Subject: 12; unit Period: 2; randomize A on Subject:Period": [],
    "treatment A: 5; unit Block: 4; unit Plot: 6 per Block; randomize A on Plot": [],
    WELLS: ["Drug:Experiment"],
    WELLS + "; model Drug*Experiment": [],
    WELLS + "; model - Drug:Experiment": [],
    WELLS.replace("unit Experiment", "fixed unit Experiment"): [],
    WELLS.replace("Experiment: 4", "Experiment: 1"): [],
    WELLS.replace("12 per Experiment", "12 per Plate; unit Plate: 1 per Experiment"): ["Drug:Experiment"],
    WELLS.replace("12 per Experiment", "6 per Plate; unit Plate: 2 per Experiment"): ["Drug:Experiment", "Drug:Plate"],
    SITES: ["A:Site", "B:Site", "A:B:Site"],
    SITES + "; model A + B": ["A:Site", "B:Site"],
    BLOCKS + "; unit Sample: 3 per Plot; model - Plot": [],
    "treatment C: 2; unit Subject: 12; unit Item: 8; randomize C on Subject:Item": ["C:Subject", "C:Item"],
    "treatment C: 2; unit Subject: 12; unit Item: 8; randomize C on Item": ["C:Subject"],
    "intrinsic S: 2; intrinsic R: 4; unit Head: 9; unit Scan: 8 per Head; observe S, R on Scan": ["S:Head", "R:Head"],
    "treatment S: 2; treatment R: 4; unit Head: 9; unit Scan: 8 per Head; randomize S, R on Scan": [],
}


def implied(check):
    return sorted(json.loads(check.format("json"))["implied"])


@pytest.mark.parametrize("text", GAINS)
def test_the_counts_and_the_data_imply_the_same_terms(text):
    found = parse(text)
    assert implied(found.check()) == implied(found.check(found.randomize(seed=1))) == sorted(GAINS[text])
    assert ("unit-interaction" in codes(found.check())) == bool(GAINS[text])


@pytest.mark.parametrize("text", [text for text, gains in GAINS.items() if gains and "model" not in text])
def test_implied_terms_act_as_if_the_model_had_them_and_can_be_subtracted(text):
    found = parse(text + "; response y")
    frame = found.simulate(variances=dict.fromkeys(GAINS[text], 1.0), seed=2)
    treatments = "*".join(name for name in ("A", "B", "C", "Drug", "S", "R") if name in frame)
    named = parse(f"{text}; response y; model {treatments} + {' + '.join(GAINS[text])}")
    columns = ["df", "den_df", "f", "p"]
    ours = by_term(found.fit(frame).anova)[columns]
    close(ours, by_term(named.fit(frame).anova).loc[ours.index, columns], 1e-5)
    pooled = parse(f"{text}; model - {' - '.join(GAINS[text])}")
    assert set(pooled.skeleton(frame)["term"]) == set(found.skeleton(frame)["term"]) - set(GAINS[text])


def test_a_control_repeated_in_each_block_implies_nothing():
    frame = pd.DataFrame(itertools.product(range(4), ["ctl"] * 5 + ["a", "b"]), columns=["Block", "A"])
    assert implied(parse("treatment A; unit Block; unit Plot in Block; randomize A on Plot").check(frame)) == []


def test_without_counts_only_what_is_certain_is_added():
    sites = parse("treatment V; unit Site; unit Block in Site; unit Plot in Block; randomize V on Plot").check()
    assert implied(sites) == ["V:Site"] and "V:Block" in message(sites, "counts-needed")
    runs = parse("treatment M; unit Worker; unit Run: 3 per Worker:M; randomize M on Run").check()
    assert implied(runs) == ["M:Worker"] and "counts-needed" not in codes(runs)


def test_the_examples_agree_with_aov():
    close(by_term(fit("cells").anova).loc["Drug", ["f", "p"]], REPEATED["cells"])
    close(by_term(fit("sites").anova).loc["Variety", ["f", "p"]], REPEATED["sites"])


def test_few_error_df_bring_a_question_and_no_second_p_value():
    f, p = REPEATED["cells_fixed"]
    text = message(fit("cells"), "unit-interaction")
    assert "What did each experiment hold?" in text and "p =" not in text and "`fixed unit Experiment`" in text
    fixed = hasse.parse(design("cells").text.replace("unit Experiment", "fixed unit Experiment")).fit(data("cells"))
    close(by_term(fixed.anova).loc["Drug", ["f", "p"]], [f, p])
    assert "these 3 experiments only" in message(fixed, "these-units")
    assert "like these" in message(fit("sites"), "unit-interaction") and "hold?" not in message(
        fit("sites"), "unit-interaction"
    )


def test_every_result_says_whom_it_is_about():
    found, frame = design("cells"), data("cells")
    results = [
        found.fit(frame).means("Drug"),
        found.fit(frame).compare("Drug"),
        found.fit_many(frame.assign(other=1 / frame["viability"]), "*"),
        found.power("Drug", difference=10, variances={"Well": 25}),
    ]
    assert all("experiments like these" in message(result, "unit-interaction") for result in results)
    assert "(1 | Drug:Experiment)" in found.export("lmer") and "Drug:Experiment" in found.diagram().graph


def test_experiments_that_share_only_a_control_cannot_speak_for_others():
    frame = crossing(Experiment=3, treated=2, k=4).assign(Drug=lambda d: d.treated * (1 + d.Experiment))
    found = parse("treatment Drug; unit Experiment; unit Well in Experiment; randomize Drug on Well; response y")
    assert "Drug:Experiment has no df" in message(found.fit(frame), "these-units")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("correlation ar2 over Day", "no correlation called ar2"),
        ("correlation equal over Mouse", "Mouse is a unit"),
        ("correlation equal over Dya", "did you mean Day"),
        ("correlation equal Day", "`over`"),
        ("trend Day by Mouse", "Mouse is random"),
        ("trend Day by Day", "not crossed"),
    ],
)
def test_faults_in_the_statements_for_time_courses(line, words):
    assert words in error_of(hasse.parse, design("tumours").text.replace("trend Day: 1 by Drug", line))


def test_the_new_keywords_stay_free_as_names():
    found = hasse.parse("treatment over: 2\nunit U: 4\nrandomize over on U\nresponse a,\ncorrelation on U")
    assert found.randomize(seed=1).columns.tolist() == ["U", "over", "a", "correlation"]


def random_terms(text, frame=None):
    return set(parse(text).skeleton(frame).query("random")["term"])


def test_a_crossover_lets_each_subject_have_a_time_course():
    text = (
        "treatment Drug: 2; intrinsic Time: 4; unit Subject: 8; unit Period: 2 per Subject; unit Sample: 4 per Period; "
        "randomize Drug on Period; observe Time on Sample"
    )
    assert random_terms(text) == {"Subject", "Period", "Time:Subject", "Sample"}
    assert random_terms(text + "; model - Time:Subject") == {"Subject", "Period", "Sample"}


def test_a_sparse_series_of_trials_keeps_the_interaction_with_sites():
    frame = crossing(Site=4, Year=3, Block=2, Line=12)
    frame = frame[(frame["Line"] % 3 == frame["Year"]) | (frame["Line"] < 2)]
    text = "treatment Line; unit Site; unit Year; unit Block in Site:Year; unit Plot in Block; randomize Line on Plot"
    assert {"Line:Site", "Line:Site:Year"} <= random_terms(text, frame)


def test_random_lines_interact_with_fixed_sites():
    text = (
        "treatment Line: 9; fixed unit Site: 3; unit Block: 2 per Site; unit Plot: 9 per Block; randomize Line on Plot"
    )
    assert "Line:Site" in random_terms("random " + text) and "Line:Site" not in random_terms(text)


def test_the_parent_of_a_randomized_treatment_is_not_repeated():
    text = (
        "intrinsic Country: 3; treatment Provenance: 2 per Country; unit Block: 4; unit Plot: 6 per Block; "
        "randomize Provenance on Plot"
    )
    assert json.loads(parse(text).check().format("json"))["repeated"] == []


def test_an_implied_term_brings_in_no_fixed_term():
    text = (
        "intrinsic Sex: 2; treatment Type: 3; unit Subject: 4 per Sex; unit Trial: 9 per Subject; "
        "observe Sex on Subject; randomize Type on Trial; model Sex + Type"
    )
    assert set(parse(text).skeleton()["term"]) == {"(mean)", "Sex", "Type", "Subject", "Type:Subject", "Trial"}


def test_units_that_coincide_are_one_term():
    frame = crossing(Square=2, Judge=3, Wine=3).assign(Occasion=lambda d: d["Square"])
    text = (
        "treatment Wine; unit Square; unit Occasion; unit Judge in Square; unit Glass in Judge; randomize Wine on Glass"
    )
    assert len(random_terms(text, frame) & {"Square", "Occasion"}) == 1
    assert by_term(parse(text + "; response y").fit(frame).anova)["p"].notna()["Wine"]
