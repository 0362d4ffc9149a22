import csv
import io
import json
import re
import xml.dom.minidom
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from cases import NAMES, close, data, design, error_of, fit, random_design, undrawn
from scipy import stats

import hasse

LABELS = ['<b>&"', "=1+1", "$x$ \\N _%|", "-a"]
HOSTILE = hasse.parse(
    'design "<script>1</script>"\ntreatment `<i>$A$\\`: "<b>&\\"", "=1+1", "$x$ \\\\N _%|", "-a"\n'
    "unit `@U`: 12\nrandomize `<i>$A$\\` on `@U`\nresponse `+y`"
)
HOSTILE_DATA = HOSTILE.simulate(seed=1)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, text):
        self.text += text


@pytest.mark.parametrize("name", NAMES)
def test_every_example_in_every_format(name):
    for result in (fit(name), design(name).check(), design(name).check(data(name))):
        assert max(map(len, str(result).splitlines())) <= 80
        assert json.loads(result.format("json"), parse_constant=pytest.fail)["format"] == 1
        assert "df" in pd.read_csv(io.StringIO(result.format("csv")))
        assert "|" in result.format("markdown") and r"\end{tabular}" in result.format("latex")
        assert "table" in Page(result._repr_html_()).tags


def test_the_oats_table():
    assert re.search(r"Variety +2 +1786\.4 +893\.2 +1\.485 +0\.2724 +Plot \(10\)", str(fit("oats")))


def test_contrasts_stand_indented_under_their_term():
    assert re.search(r"\n  Water .*\n    Water linear .*\n    Water lack of fit .*\n  Residual", str(fit("strip")))


@pytest.mark.parametrize("kind", ["svg", "png", "pdf", "dot"])
def test_pictures_need_no_graphviz(tmp_path, monkeypatch, kind):
    monkeypatch.setenv("PATH", "")
    design("strip-split").diagram("all").save(tmp_path / f"d.{kind}")
    start = {"svg": b"<?xml", "png": b"\x89PNG", "pdf": b"%PDF", "dot": b"digraph"}[kind]
    assert (tmp_path / f"d.{kind}").read_bytes().startswith(start)


def test_the_notation():
    texts = xml.dom.minidom.parseString(design("oats").diagram()._repr_svg_()).getElementsByTagName("text")
    styles = {text.firstChild.data: text.getAttribute("style") for text in texts}
    assert "700" in styles["Variety"] and "italic" in styles["(Plot)"] and "M" in styles
    assert "tested against Plot, 10 df" in styles
    assert "<u><i>(Subplot)</i></u>" in design("oats").diagram().dot


@pytest.mark.parametrize("seed", range(25))
def test_the_terminal_drawing_has_every_edge(seed, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    diagram = random_design(seed)[0].diagram()
    lines = [line.ljust(320) for line in str(diagram).split("\n\n")[1].splitlines()]
    boxes = [
        (m[1].strip("()_").replace("M", "(mean)"), y, m.start() - 5, m.end() + 5)
        for y, line in enumerate(lines)
        for m in re.finditer(r"([A-Z(_][A-Z:()_]*)[⁰-⁹¹²³]+[₀-₉]+( \[.*?\])?", line)
    ]

    def term_at(y, x):
        near = [(abs((a + b) / 2 - x) - (b - a) / 2, name) for name, row, a, b in boxes if row == y]
        return min(near)[1]

    edges = set()
    for _, top, _, _ in boxes[:-1]:
        for start in (x for x, c in enumerate(lines[top + 1]) if c in "│└┘┼" and lines[top][x] != "│"):
            x, y = start, top + 1
            while lines[y][x] in "│└┘┼":
                if (turn := lines[y][x]) in "└┘":
                    x = lines[y].index("┐", x) if turn == "└" else lines[y].rindex("┌", 0, x)
                y += 1
            edges.add((term_at(top, start), term_at(y, x)))
    assert edges == set(diagram.graph.edges)


def test_plots_show_the_data_and_the_fit():
    found = fit("mice")
    axes = found.plot_means("Drug").axes[0]
    close(axes.lines[0].get_ydata(), data("mice")["enzyme"])
    close(sorted(axes.lines[1].get_ydata()), sorted(data("mice").groupby("Mouse")["enzyme"].mean()))
    assert [text.get_text() for text in axes.texts] == found.letters("Drug")["letters"].tolist()
    assert len(fit("oats").plot_interaction("Nitrogen", "Variety").axes[0].containers) == 3
    assert len(fit("oats").plot_residuals().axes) == 6
    assert "Heat:Time" in [text.get_text() for text in fit("screening").plot_effects().axes[0].texts]
    assert design("drugs").plot_power("Drug", f2=0.2)._repr_png_().startswith(b"\x89PNG")
    assert "two-level" in error_of(found.plot_effects)


@pytest.mark.parametrize("name", ["oats", "machines", "screening", "growth", "pastes"])
def test_reports_are_whole_and_self_contained(tmp_path, name):
    design(name).report(tmp_path / "r.html", data(name))
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert page.tags.count("svg") >= 4 and all(link.startswith("#") for link in page.links)
    assert all(
        part in page.text for part in ["Methods", "Data checks", "Why these tests", f"hasse {hasse.__version__}"]
    )


@undrawn()
def test_the_methods_paragraph_gives_the_true_n(tmp_path):
    design("mice").report(tmp_path / "r.html", data("mice"))
    assert "Mouse as the experimental unit (32 in all)" in (tmp_path / "r.html").read_text(encoding="utf-8")
    design("drugs").report(tmp_path / "r.html")
    text = Page((tmp_path / "r.html").read_text(encoding="utf-8")).text
    assert "will be tested against Mouse (28 df)" in text and "D1 against D2, of Drug" in text


@undrawn()
def test_the_methods_paragraph_follows_a_response_on_a_larger_unit(tmp_path):
    frame = data("oats").assign(height=lambda d: d.groupby(["block", "variety"])["yield"].transform("max"))
    design("oats", "response height on Plot").report(tmp_path / "r.html", frame)
    assert (
        "one for each Plot) by analysis of variance in error strata. The model had fixed effects of Variety, "
        "and random effects of Block." in (tmp_path / "r.html").read_text(encoding="utf-8")
    )


def test_labels_stay_text_in_the_report_and_in_dot(tmp_path):
    HOSTILE.report(tmp_path / "r.html", HOSTILE_DATA)
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert not {"b", "i", "script"} & set(page.tags)
    assert all(page.text.count(label) >= 2 for label in LABELS)
    assert "&lt;i&gt;$A$\\\\" in HOSTILE.diagram().dot


def test_labels_stay_text_in_tables_and_sheets(run, tmp_path):
    (tmp_path / "h.hasse").write_text(HOSTILE.text, encoding="utf-8")
    assert run("simulate h.hasse --seed 1 -o h.csv").code == 0
    close(HOSTILE.fit("h.csv").anova["ss"], HOSTILE.fit(HOSTILE_DATA).anova["ss"])
    command = "compare h.hasse h.csv '<i>$A$\\' --format "
    for text in ((tmp_path / "h.csv").read_text(encoding="utf-8"), run(command + "csv").out):
        cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
        assert "'=1+1" in cells and not any(re.match(r"[=+@]|-\D", cell) for cell in cells)
    latex = run(command + "latex").out
    assert r"\textless{}b\textgreater{}\&" in latex and r"\$x\$ \textbackslash{}N \_\%" in latex
    assert r"&lt;b&gt;&amp;" in run(command + "markdown").out and r"\_%\|" in run(command + "markdown").out


@pytest.mark.parametrize("target", ["aov", "lmer", "sas", "statsmodels"])
def test_users_text_never_becomes_code(target):
    script = HOSTILE.export(target, HOSTILE_DATA)
    outside_strings = re.sub(r'"(?:\\.|[^"\\])*"', "", script) if target in ("aov", "lmer") else script
    assert not re.search(r"<i>|<b>|=1\+1|@U", outside_strings)


def test_the_normal_plot_uses_bloms_positions():
    points = max(fit("drugs").plot_residuals().axes[1].lines, key=lambda line: len(line.get_xdata())).get_xdata()
    close(points, stats.norm.ppf((np.arange(1, len(points) + 1) - 3 / 8) / (len(points) + 1 / 4)))


@undrawn()
def test_a_report_explains_only_the_tests_that_it_has(tmp_path):
    design("screening").report(tmp_path / "r.html", data("screening"))
    assert "No term has a test" in (tmp_path / "r.html").read_text(encoding="utf-8")
