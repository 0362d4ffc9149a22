"""Every output of one request gives the same p for the same pair, and names the method that gave it."""

import functools
import html
import json
import random
import re

import numpy as np
import pandas as pd
import pytest
from cases import EXAMPLES, crossing, data, design, error_of, fit, parse, undrawn

from hasse.inference.adjustments import ADJUSTMENTS, ByCounting, ByDistribution
from hasse.render.document import p_value
from hasse.render.naming import p_phrase
from hasse.render.plots.plot import Plot
from hasse.tasks import figure_kinds

pytestmark = pytest.mark.filterwarnings("ignore::hasse.HasseWarning")
fitted = functools.cache(fit)
KNOCKOUT = f"{EXAMPLES / 'knockout.hasse'} {EXAMPLES / 'knockout.csv'}"
P = re.compile(r"p [=<>] [0-9.]*[0-9]")


def drawn_p(figure):
    """A time course has room for the numbers alone."""
    texts = (text.get_text() for axes in figure.axes for text in axes.texts)
    whole = (re.sub(r"^([<>]?)(?=0\.)", lambda mark: f"p {mark[1] or '='} ", text) for text in texts)
    return sorted(filter(P.fullmatch, whole))


def sheets(path):
    tables = pd.read_excel(path, sheet_name=None, dtype=object, engine="openpyxl")
    return {name: table for name, table in tables.items() if name.startswith("Comparisons")}, tables["Findings"]


def random_request(rng, name):
    factors = [f for f in design(name).treatments if f in set(fitted(name).anova["term"])]
    term = rng.choice(factors)
    request = {"term": term, "by": rng.choice([None, *(f for f in factors if f != term)])}
    request |= {"adjust": rng.choice(list(ADJUSTMENTS)), "family": rng.choice(["each", "all"])}
    request |= {"level": rng.choice([0.9, 0.95]), "weights": rng.choice(["equal", "observed"])}
    entry = ADJUSTMENTS[request["adjust"]]
    if entry.needs_control or ("control" in entry.honours and rng.random() < 0.5):
        request["control"] = rng.choice(list(map(str, fitted(name).means(term)[term])))
        if "alternative" in entry.honours:
            request["alternative"] = rng.choice(["two-sided", "greater", "less"])
    elif "within" in entry.honours and rng.random() < 0.5:
        request["within"] = [0.5, 2] if "ratio" in fitted(name).compare(term) else [-2, 2]
    return request


def quoted(sentences):
    """Yield each sentence on a difference that has a p, with that p."""
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", " ".join(sentences)):
        if re.search(r" (than|as high) ", sentence) and (p := P.search(sentence)):
            yield sentence, p[0]


@pytest.mark.parametrize("seed", range(24))
def test_any_request_gives_one_p_for_each_pair(seed, tmp_path):
    name = ["knockout", "oats", "cytokine", "knockout", "tumours", "mice"][seed % 6]
    request = random_request(random.Random(seed), name)
    table, chosen = fitted(name).compare(**request), fitted(name).comparing(**request)
    expected = pytest.approx(table["p"].tolist(), rel=1e-12, nan_ok=True)
    shown = json.loads(chosen.format("json"))["responses"][0]
    assert [row["p"] for row in shown["comparisons"]] == expected

    design(name).report(tmp_path / "t.xlsx", data(name), figure=request)
    compared, texts = sheets(tmp_path / "t.xlsx")
    assert any(each["p"].tolist() == expected for each in compared.values())
    assert texts["Text"].tolist()[: len(chosen.findings) + 1] == [*chosen.findings, chosen.methods]
    rows = [row for each in compared.values() for row in each.to_dict("records")]
    for sentence, p in quoted(chosen.findings):
        labels = [[str(x) for key, x in row.items() if key.startswith(("first", "second", "by"))] for row in rows]
        assert p in [
            p_phrase(row["p"]) for row, own in zip(rows, labels, strict=True) if all(x in sentence for x in own)
        ]
    if len(table) > 1:
        # With one pair in each family, only the adjustment for the number of families has anything to do.
        is_idle = request.get("family") == "all" and request.get("by") and table[request["by"]].is_unique
        named = request["adjust"]
        if is_idle and isinstance(ADJUSTMENTS[named], ByDistribution):
            two_sided = request.get("alternative", "two-sided") == "two-sided" and not request.get("within")
            named = "sidak" if two_sided and named != "hsu" else "bonferroni"
        assert ADJUSTMENTS[named].title in chosen.methods

    if request["adjust"] != "hsu" and len(table) <= 15 and "marks" in chosen.plot().choices:
        assert drawn_p(chosen.plot(marks="p")) == sorted(map(p_phrase, table["p"]))
    if seed % 5 == 0:
        design(name).report(tmp_path / "r.html", data(name), figure=request)
        page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
        assert all(text in page for text in [*chosen.findings, chosen.methods, *map(p_value, table["p"])])


def test_the_findings_follow_the_factor_that_was_chosen():
    chosen = fitted("knockout").comparing("Genotype", "Drug")
    assert chosen.findings[0].startswith("The effect of Genotype on")
    assert "Genotype was compared at each level of Drug" in chosen.methods
    assert sorted(p for _, p in quoted(chosen.findings[:1])) == drawn_p(chosen.plot(marks="p")) != []
    assert fitted("knockout").findings[0].startswith("The effect of Drug on")


@pytest.mark.parametrize(("adjust", "title"), [("bonferroni", "Bonferroni's method"), ("holm", "Holm's method")])
@undrawn()
def test_a_project_keeps_its_adjustment_throughout(run, tmp_path, adjust, title):
    oats = f"{EXAMPLES / 'oats.hasse'} {EXAMPLES / 'oats.csv'}"
    assert run(f"project {oats} --adjust {adjust} --level 0.9 -o p.hasseproject").code == 0
    assert run("report p.hasseproject -o r.html").code == 0
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert (
        re.search(rf"compared by {title} \(also (with \w+'s method )?over all levels of Variety\) at the 10%", page)
        and "Tukey's method" not in page
    )


def test_report_and_project_take_every_option_of_a_comparison(run):
    def flags(command):
        return set(re.findall(r"--[a-z-]+", run(f"{command} --help").out))

    delivery = {"--format", "--details", "--plot", "--strict"}
    assert flags("compare") - delivery <= flags("report") & flags("project")


def test_a_table_agrees_with_the_figure_beside_it(run, tmp_path):
    shown = json.loads(run(f"compare {KNOCKOUT} Genotype --by Drug --marks p --plot f.svg --format json").out)
    drawn = P.findall(html.unescape((tmp_path / "f.svg").read_text(encoding="utf-8")))
    assert sorted(drawn) == sorted(p_phrase(row["p"]) for row in shown["responses"][0]["comparisons"])


@pytest.mark.parametrize(("each", "wald"), [(333, True), (6, False)])
def test_the_methods_say_when_limits_are_walds(each, wald):
    rng = np.random.default_rng(1)  # simulated
    group = np.repeat(np.arange(9), each)
    scores = {"Drug": [f"d{g}" for g in group], "y": np.digitize(rng.logistic(0.1 * group), [-1, 0, 1])}
    result = parse("treatment Drug; unit Mouse; randomize Drug on Mouse; response ordinal(y)").fit(scores)
    table = result.compare("Drug")
    # Wald's limits lie evenly about the estimate, and those of a profile do not.
    assert np.allclose(table["upper"] + table["lower"], 2 * table["estimate"], atol=1e-9) == wald
    methods = result.methods
    assert ("Wald's" in methods, "limits came from the profile" in methods) == (wald, not wald)
    assert ("Wald's" in result.show_compare("Drug").format()) == ("Wald's" in result.plot().caption) == wald


def test_a_size_does_not_change_the_kind_of_figure(run):
    command = f"analyze {EXAMPLES / 'screening.hasse'} {EXAMPLES / 'screening.csv'} --plot f.svg --format json"
    assert json.loads(run(f"{command} --width 120").out)["legend"] == json.loads(run(command).out)["legend"]
    assert "a half-normal plot has no use for the choice of style" in run(f"{command} --style bars").err


def test_a_time_course_refuses_what_it_cannot_show():
    tumours = fitted("tumours")
    assert "no adjustment called nonsense" in error_of(tumours.plot, adjust="nonsense", control="nobody")
    assert "no single level nobody" in error_of(tumours.plot, control="nobody")
    assert "no single level nobody" in error_of(tumours.comparing, control="nobody")


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"adjust": "holm"}, r"higher with Nitrogen 0\.6 than with Nitrogen 0 \(p < 0\.0001\)"),
        ({"level": 0.9}, r"\(90% CI [\d.]+ to [\d.]+; p"),
        ({"control": "0", "alternative": "greater"}, r"\(one-sided 95% limit: at least [\d.]+ higher; p"),
        (
            {"adjust": "hsu"},
            r"may be highest with Nitrogen 0\.4 or with Nitrogen 0\.6; 2 other levels can be ruled out",
        ),
        ({"within": [-5, 5]}, r"Within margins of -5 and 5, no two groups were shown to be equivalent"),
        (
            {"within": [-20, 20]},
            r"equivalence was shown of Nitrogen 0\.4 to Nitrogen 0\.6 \(p = [\d.]+\); not of any other",
        ),
    ],
)
def test_the_findings_claim_only_what_the_method_gives(request_, words):
    assert re.search(words, " ".join(fitted("oats").comparing("Nitrogen", **request_).findings))


@pytest.mark.parametrize("name", ADJUSTMENTS)
def test_an_adjustment_refuses_the_options_that_it_does_not_honour(name):
    entry = ADJUSTMENTS[name]
    given = {"control": "0", "within": [-5, 5], "best": "smallest"}
    for option in given.keys() - set(entry.honours):
        needed = {"control": "0"} if entry.needs_control else {}
        message = error_of(fitted("oats").compare, "Nitrogen", adjust=name, **needed | {option: given[option]})
        assert f"{name} has no use for" in message


@undrawn()
def test_a_toy_adjustment_appears_everywhere(monkeypatch, run, tmp_path):
    doubled = ByCounting(title="the doubling method", honours=(), adjusted=lambda p: np.minimum(2 * p, 1))
    monkeypatch.setitem(ADJUSTMENTS, "double", doubled)
    oats, plain = fitted("oats"), fitted("oats").compare("Variety", adjust="none")["p"]
    assert oats.compare("Variety", adjust="double")["p"].tolist() == pytest.approx(np.minimum(2 * plain, 1))
    chosen = oats.comparing("Variety", adjust="double")
    assert doubled.title in chosen.methods and doubled.title in chosen.plot().caption
    assert "double" in run("report --help").out
    assert run(f"report {KNOCKOUT} --adjust double -o r.html").code == 0
    assert doubled.title in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "double has no use for a control" in error_of(oats.compare, "Variety", adjust="double", control="Victory")


def test_a_toy_figure_appears_everywhere(monkeypatch, tmp_path):
    def least_p(shown, style):
        caption = f"The least p is {min(row['p'] for row in shown.record.compared(shown.view).rows):.3f}."
        return Plot(style, (3, 2), [], lambda place: place.subplots(), caption)

    toy = figure_kinds.Kind("a toy", ("term", "by", "adjust"), least_p)
    monkeypatch.setitem(figure_kinds.OF_GROUPS, "means", toy)
    oats = fitted("oats")
    caption = f"The least p is {oats.compare('Variety', adjust='holm')['p'].min():.3f}."
    assert oats.plot("Variety", adjust="holm", width=60).caption == caption
    assert oats.show_compare("Variety", adjust="holm").plot().caption == caption
    design("oats").report(tmp_path / "r.html", data("oats"), figure={"term": "Variety", "adjust": "holm"})
    assert caption in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "a toy has no use for the choice of join" in error_of(oats.plot, join=True)


def test_observed_weights_are_told_apart_from_the_f_test():
    frame = data("knockout").drop(index=range(3))
    result = design("knockout").fit(frame)
    chosen = result.comparing("Genotype", weights="observed")
    finding = next(text for text in chosen.findings if "weighted by their numbers" in text)
    assert p_phrase(result.compare("Genotype", weights="observed")["p"][0]) in finding.partition("weighted")[2]
    assert "though not in the F-tests" in chosen.methods


def test_the_methods_say_which_term_had_which_method_and_control():
    chosen = fitted("oats").comparing("Nitrogen", control="0", alternative="greater")
    assert "Dunnett's method for Nitrogen and Tukey's method for Variety" in chosen.methods
    assert "For Nitrogen, the other levels were compared with Nitrogen 0, in one-sided tests" in chosen.methods
    plain = fitted("oats").comparing("Nitrogen", by="Variety", adjust="none")
    assert "over all levels" not in plain.methods + plain.plot().caption


def test_slopes_that_were_asked_about_are_compared_in_the_findings():
    frame = crossing(A=3, x=6).assign(y=lambda rows: rows.y + rows.A * rows.x)
    result = parse("treatment A; unit M; randomize A on M; covariate x; model A*x; response y").fit(frame)
    findings = result.comparing("A:x", control=0, adjust="bonferroni").findings
    expected = result.compare("A:x", control=0, adjust="bonferroni")["p"]
    assert [p for sentence, p in quoted(findings) if "slope on x was" in sentence] == list(map(p_phrase, expected))


def test_a_stricter_level_holds_for_the_findings_too():
    assert 0.001 < fitted("growth").anova["p"][0] < 0.01
    assert any(
        "no clear evidence that distance differs with Sex" in x
        for x in fitted("growth").comparing(level=0.999).findings
    )
