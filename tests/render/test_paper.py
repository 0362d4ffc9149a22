"""A paper's figure is judged by the extents of its artists, and its files are read back with other libraries."""

import io
import itertools
import json
import shlex
import zipfile
from dataclasses import replace
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from cases import EXAMPLES, close, crossing, error_of, fit, undrawn
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path as Outline
from PIL import Image
from scipy import stats

import hasse
from hasse.render.legends import legend
from hasse.render.paper import palette, statistics
from hasse.render.paper.legend import paper_legend
from hasse.render.paper.rows import dealt, members, shared_out
from hasse.render.plots.marks import group_style
from hasse.tasks.paper import Paper, gathered

TWELVE = [
    "cells", "xenograft", "challenge", "qpcr", "potency", "knockout", "colitis", "phospho", "oats", "glucose",
    "tumours", "lifespan",
]  # fmt: skip


def sheet(path, name=0):
    return pd.read_excel(path, name, engine="openpyxl")


def example(name, **figure):
    table = (f"{name}.csv", (EXAMPLES / f"{name}.csv").read_bytes())
    return hasse.Project((EXAMPLES / f"{name}.hasse").read_text(encoding="utf-8"), table, figure=figure)


def simulated(groups, seed=0, response="y", **figure):
    """A project of five mice in each group, and its table."""
    frame = pd.DataFrame({"Diet": np.repeat(groups, 5)})
    frame[response] = np.random.default_rng(seed).normal(10, 1, len(frame)) + np.arange(len(frame)) // 5
    design = f"treatment Diet\nunit Mouse\nrandomize Diet on Mouse\nresponse `{response}`"
    return hasse.Project(design, ("d.csv", frame.to_csv(index=False).encode()), figure=figure), frame


def paper(projects, **options):
    return Paper(gathered(projects, options))


def printed_words(figure, monkeypatch):
    """Each line of text that reaches the canvas, with its corners in pixels."""
    words, draw = [], RendererAgg.draw_text

    def record(self, context, x, y, text, font, angle, ismath=False, mtext=None):
        width, height, descent = self.get_text_width_height_descent(text, font, False)
        turn = np.exp(1j * np.radians(angle))
        low = height / 2 if set(text) == {"*"} else -descent
        corners = complex(x, self.height - y) + turn * np.array(
            [
                complex(*each)
                for each in (
                    (1, low + 1),
                    (width - 1, low + 1),
                    (width - 1, height - descent - 1),
                    (1, height - descent - 1),
                )
            ]
        )
        words.append((text, np.column_stack([corners.real, corners.imag])[[0, 1, 2, 3, 0]]))
        draw(self, context, x, y, text, font, angle, ismath, mtext)

    with monkeypatch.context() as patch:
        patch.setattr(RendererAgg, "draw_text", record)
        figure.savefig(io.BytesIO(), format="raw", dpi=200)
    return [(text, corners) for text, corners in words if text.strip()]


def faults(figure, monkeypatch):
    words, size = printed_words(figure, monkeypatch), figure.get_size_inches() * 200
    assert len(words) > 10
    cut = [text for text, corners in words if (corners < 0).any() or (corners > size).any()]
    pairs = itertools.combinations([(text, Outline(corners)) for text, corners in words], 2)
    return cut + [(a, b) for (a, one), (b, other) in pairs if one.intersects_path(other)]


def block(panel):
    """The left, bottom and top of a panel's axes, in inches."""
    boxes = np.array([axes.get_window_extent().extents for axes in panel.axes if axes.get_visible()]) / panel.dpi
    return boxes[:, 0].min(), boxes[:, 1].min(), boxes[:, 3].max()


@pytest.mark.parametrize("width", [89, 183])
@pytest.mark.parametrize("names", [["mice", "challenge"], TWELVE], ids=["two", "twelve"])
def test_nothing_overlaps_or_is_cut_off(names, width, monkeypatch):
    made = paper(list(map(example, names)), width=width)
    figure = made.drawn.figure
    assert figure.get_size_inches()[0] == pytest.approx(width / 25.4)
    assert faults(figure, monkeypatch) == [] and "crowded-panel" not in {note.code for note in made.notes}
    assert not any(a.bbox.padded(-1).overlaps(b.bbox) for a, b in itertools.combinations(figure.subfigs, 2))
    assert [(text.get_text(), text.get_weight()) for text in figure.texts] == [
        (x, "bold") for x in "abcdefghijkl"[: len(names)]
    ]
    assert len({axes.yaxis.label.get_size() for axes in figure.axes if axes.get_ylabel()}) == 1


def test_a_crowded_panel_is_owned_up_to(monkeypatch):
    made = paper([example("mice"), example("weights"), example("colitis")], width=40, rows=[3], font_size=12)
    assert faults(made.drawn.figure, monkeypatch) and "crowded-panel" in {note.code for note in made.notes}


def test_long_titles_are_broken_to_fit(monkeypatch):
    title = "Phosphorylated ribosomal protein S6 in the soleus muscle (arbitrary units per mg)"
    made = paper([simulated(["chow", "fat"], k, title)[0] for k in range(3)], width=120, rows=[3])
    assert faults(made.drawn.figure, monkeypatch) == []
    assert made.drawn.figure.axes[0].get_ylabel().split() == title.split()


def test_order_rows_widths_and_height_are_followed_and_axes_line_up():
    projects = [example(name) for name in ("mice", "weights", "colitis", "tumours")]
    made = paper(projects, order=[3], rows=[2, 2], widths=[2, 1, 2, 1], height=120, capitals=True)
    figure = made.drawn.figure
    assert [(panel.letter, panel.project.data[0][:4]) for panel in made.panels] == list(
        zip("ABCD", ["coli", "mice", "weig", "tumo"], strict=True)
    )
    a, b, c, d = map(block, figure.subfigs)
    close([a[0], b[0], *a[1:], *c[1:]], [c[0], d[0], *b[1:], *d[1:]], abs=0.002)
    close(figure.texts[1].get_position()[0], 2 / 3 * 183 / 25.4, abs=0.1)
    close(figure.get_size_inches()[1] * 25.4, 120, abs=0.5)


@pytest.mark.parametrize("seed", range(20))
def test_rows_hold_every_panel_within_the_width(seed):
    rng = np.random.default_rng(seed)
    wanted = rng.uniform(1, 5, rng.integers(1, 13)).tolist()
    widths = shared_out(wanted, rows := dealt(wanted, 7.2), 7.2)
    assert sum(rows) == len(wanted) and (np.array(widths) > 0.9 * np.array(wanted)).all()
    assert all(sum(widths[k] for k in row) < 7.2 + 1e-9 for row in members(rows))


def colours_of(panel, labels):
    (key,) = panel.legends
    shown = dict(zip((text.get_text() for text in key.texts), key.legend_handles, strict=True))
    return [to_hex(shown[label].get_color()) for label in labels]


def test_equal_groups_have_one_colour_wherever_they_stand():
    projects = [example("xenograft"), example("tumours", order=["test", "vehicle"])]
    first, second = paper(projects).drawn.figure.subfigs
    (vehicle, low), (again, test) = colours_of(first, ["vehicle", "low"]), colours_of(second, ["vehicle", "test"])
    assert vehicle == again and len({vehicle, low, test}) == 3
    projects[0].figure["colours"] = {"vehicle": "#123456"}
    first, second = paper(projects, colours={"test": "red"}).drawn.figure.subfigs
    assert colours_of(second, ["vehicle", "test"]) == ["#123456", "#ff0000"]
    assert "no panel has a group tset" in error_of(lambda: paper(projects, colours={"tset": "red"}).drawn)


def test_a_combination_is_one_group_however_it_is_joined():
    numbers = palette._numbers([["chow, none", "fat, drug"], ["Fat + Drug", "fat - drug"]])
    assert len(numbers) == 3 and palette._key("Fat + Drug") == palette._key("fat, drug")


def test_the_table_has_each_comparison_drawn_with_scipys_numbers(tmp_path):
    (two, pair), (three, trio) = simulated(["chow", "fat"]), simulated(["a1", "b2", "c3"], 1, pairs=[["a1", "c3"]])
    hasse.paper([two, three, example("cells")], tmp_path)
    table = sheet(tmp_path / "statistics.xlsx")
    assert table["Panel"].tolist() == list("abccc") and table["n (first)"].tolist() == [5, 5, 3, 3, 3]
    assert table["Unit of n"].tolist() == ["mice"] * 2 + ["experiments"] * 3
    assert table.loc[0, ["First group", "Second group"]].tolist() == ["fat", "chow"]  # as in the findings
    t = stats.ttest_ind(pair["y"][5:], pair["y"][:5])
    close(table.loc[0, ["df", "Lower limit", "Upper limit", "p"]], [t.df, *t.confidence_interval(), t.pvalue])
    tukey = stats.tukey_hsd(*np.split(trio["y"].to_numpy(), 3))
    close(table.loc[1, ["Effect", "p"]], [tukey.statistic[2, 0], tukey.pvalue[2, 0]], rel=1e-4)
    unmarked = sheet(tmp_path / "statistics.xlsx", "Not marked")
    close(unmarked["p"], [tukey.pvalue[0, 1], tukey.pvalue[1, 2]], rel=1e-4)
    overall = sheet(tmp_path / "statistics.xlsx", "Overall tests")
    close(overall.loc[1, ["F", "p"]], stats.f_oneway(*np.split(trio["y"].to_numpy(), 3)))
    document = docx.Document(tmp_path / "text.docx")
    text = "\n".join(paragraph.text for paragraph in document.paragraphs)
    assert len(document.tables[0].rows) == 6 and all(sentence in text for sentence in fit("cells").findings)
    assert text.count("Calculations used hasse") == 1


def test_a_ratio_in_the_table_runs_the_way_of_the_findings(tmp_path):
    project, frame = simulated(["chow", "fat"])
    hasse.paper(replace(project, design=project.design.replace("`y`", "log(y)")), tmp_path)
    t = stats.ttest_ind(np.log(frame["y"][5:]), np.log(frame["y"][:5]))
    close(sheet(tmp_path / "statistics.xlsx").loc[0, ["Lower limit", "Upper limit"]], np.exp(t.confidence_interval()))


def test_unrelated_groups_never_share_both_colour_and_symbol():
    panels = [[f"g{panel}{k}" for k in range(size)] for panel, size in enumerate([3, 2, 4, 3, 5, 2])]
    looks = {key: group_style(number) for key, number in palette._numbers(panels).items()}
    assert len({(look["color"], look["marker"]) for look in looks.values()}) == 19
    for labels in panels:
        colours = {looks[label]["color"] for label in labels}
        assert len(colours) == len(labels) and not colours >= {"#0072b2", "#56b4e9"}


def test_one_kind_of_marks_holds_in_every_panel_that_can_take_it():
    projects = [example("cells", marks="p"), example("xenograft"), example("mice", marks="none")]
    first, second, third = (plot.caption for plot in paper(projects, marks="stars").drawn.plots.values())
    assert "* p < 0.05" in first and "* p < 0.05" in second and "* p" not in third
    assert any("do not suit panel b" in note.message for note in paper(projects, marks="letters").notes)


def test_users_text_stays_text(tmp_path):
    labels = ["=SUM(A1)", "<w:b/>&amp;", "$x^2$"]
    hasse.paper(simulated(labels)[0], tmp_path, formats=["svg"])
    assert set(sheet(tmp_path / "statistics.xlsx")[["First group", "Second group"]].stack()) == set(labels)
    cells = " ".join(cell.text for cell in docx.Document(tmp_path / "text.docx").tables[0].columns[2].cells)
    assert all(label in cells for label in labels) and "$x^2$" in (tmp_path / "figure.svg").read_text(encoding="utf-8")


def test_a_legend_says_once_what_panels_share():
    bars, size = "Bars show means.", "n = 5 mice a group."
    captions = {"a": legend("E. coli.", bars, size), "b": legend("E. coli.", size), "c": legend("Weight.", bars)}
    assert (
        str(paper_legend(captions))
        == f"(a) E. coli. {size} (b) E. coli. {size} (c) Weight. In a and c, bars show means."
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rows": [3]}, "add up to 2"),
        ({"widths": [1, 0]}, "above 0"),
        ({"order": [3]}, "no panel 3"),
        ({"order": [1, 1]}, "twice"),
        ({"formats": ["jpg"]}, "cannot be written as jpg"),
        ({"width": 5}, "30 to 500"),
    ],
)
def test_bad_choices_are_refused_and_nothing_is_written(options, words, tmp_path):
    assert words in error_of(hasse.paper, [example("mice")] * 2, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


@undrawn()
def test_each_response_keeps_its_own_choices_in_the_report_and_the_paper(tmp_path):
    _, frame = simulated(["chow", "fat", "lean"])
    frame["z"] = np.exp(frame["y"] / 3)
    design = "treatment Diet\nunit Mouse\nrandomize Diet on Mouse\nresponse y, log(z)"
    figures = {"y": {"style": "boxes"}, "z": {"adjust": "holm"}, "gone": {"grey": True}}
    project = hasse.Project(design, ("d.csv", frame.to_csv(index=False).encode()), figures=figures, panels=["z", "y"])
    project.save(tmp_path / "p.hasseproject")
    assert hasse.open_project(tmp_path / "p.hasseproject") == project
    assert "unused-choices" in {note.code for note in project.report(tmp_path / "r.html")}
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count("Boxes show") == page.count("Boxes show", 0, page.index("by Holm")) > 0
    first, second = (plot.caption for plot in paper([project]).drawn.plots.values())
    assert "Holm" in first and "Boxes" not in first and "Tukey" in second and "Boxes" in second


def test_a_response_that_its_panel_leaves_out_is_named_in_a_note():
    project, frame = simulated(["a", "b"])
    table = "d.csv", frame.assign(score=np.arange(10) % 3).to_csv(index=False).encode()
    both = replace(project, design=project.design + ", ordinal(score: 0, 1, 2)", data=table)
    assert [note for note in paper([both]).notes if note.message.startswith("Panel a leaves out score")]
    assert not [note for note in paper([replace(both, panels=["y", "score"])]).notes if "leaves out" in note.message]


def test_a_figure_that_averages_over_a_clear_interaction_is_warned_of():
    frame = crossing(A=2, B=2, k=6).assign(y=lambda d: d.y + 6 * d.A * d.B)  # simulated
    text = "treatment A\ntreatment B\nunit Pot\nrandomize A, B on Pot\nresponse y"
    project = hasse.Project(text, ("d.csv", frame.to_csv(index=False).encode()))
    usual, averaged = (paper([replace(project, figure=figure)]).notes for figure in ({}, {"term": "A"}))
    assert [[note.code for note in notes].count("interaction") for notes in (usual, averaged)] == [0, 1]


def test_an_error_names_its_panel(tmp_path):
    plan = hasse.Project(example("mice").design)
    assert "in panel a, there are no results" in error_of(hasse.paper, plan, tmp_path)
    made = paper([plan, example("mice")])
    assert list(made.drawn.plots) == ["a"] and "no-data-yet" in {note.code for note in made.notes}
    assert "in panel a, " in error_of(hasse.paper, example("mice", term="nothing"), tmp_path)


def test_the_command_replaces_its_own_files_but_not_an_edited_text(run):
    example("mice").save("m.hasseproject")
    assert run("paper m.hasseproject -o out --formats tiff --dpi 100").code == 0
    assert run("paper m.hasseproject -o out --width 89 --dpi 100").code == 0
    assert (
        Image.open("out/figure.tiff").size == Image.open("out/figure.png").size
        and Image.open("out/figure.png").width == 350
    )
    document = docx.Document("out/text.docx")
    document.core_properties.modified = pd.Timestamp("2020-01-01").to_pydatetime()
    document.save("out/text.docx")
    assert "may hold work" in run("paper m.hasseproject -o out").err and Image.open("out/figure.png").width == 350
    assert run("paper m.hasseproject -o out --force").code == 0
    assert "never overwrites" in run("paper m.hasseproject -o m.hasseproject --force").err
    assert "hasse project" in run("paper mice.hasse -o out").err


def test_several_experiments_are_one_file_that_gives_the_same_paper(run, monkeypatch):
    example("mice", style="bars").save("m.hasseproject")
    example("colitis").save("c.hasseproject")
    projects, flags = "m.hasseproject c.hasseproject m.hasseproject", "--order 2 --rows 1,2 --dpi 60"
    assert (
        run(f"paper {projects} {flags} -o all.hasseproject").code == run(f"paper {projects} {flags} -o one").code == 0
    )
    with zipfile.ZipFile("all.hasseproject") as archive, zipfile.ZipFile("m.hasseproject") as single:
        assert [json.loads(each.read("project.json"))["format"] for each in (archive, single)] == [2, 1]
        assert sum(name.endswith("mice.csv") for name in archive.namelist()) == 1
    assert hasse.open_project("all.hasseproject").experiments[2] == hasse.open_project("m.hasseproject")
    assert run("paper all.hasseproject -o two").code == run("project all.hasseproject -o files").code == 0
    assert "--panel a" in run("report all.hasseproject -o r.html").err
    assert run("report all.hasseproject --panel a -o r.xlsx").code == 0
    assert "amage" in sheet("r.xlsx")["Text"][0]  # The letter is that of the figure.
    monkeypatch.chdir("files")
    for line in Path("commands.txt").read_text(encoding="utf-8").splitlines():
        assert run(shlex.join(shlex.split(line)[1:])).code == 0
    for name in ("figure.png", "text.docx", "statistics.xlsx"):
        assert (
            Path("../one", name).read_bytes() == Path("../two", name).read_bytes() == Path("paper", name).read_bytes()
        )


@pytest.mark.parametrize("name", ["cells", "xenograft", "challenge", "qpcr", "colitis", "oats"])
def test_a_plot_goes_into_the_callers_axes_and_nowhere_else(name):
    figure = Figure(figsize=(12, 4), layout="constrained")
    other, mine = figure.subplots(1, 2)
    assert fit(name).plot(ax=mine) is figure and mine.caption == figure.caption and "n = " in mine.caption
    FigureCanvasAgg(figure).draw()
    drawn = [axes for axes in figure.axes if axes.get_visible() and axes is not other]
    assert all(axes.get_position().x0 > other.get_position().x1 for axes in drawn) and not other.has_data()
    assert any(axes.findobj(Line2D) and axes.has_data() for axes in drawn) and (drawn == [mine] or not mine.has_data())


@pytest.mark.parametrize("name", ["knockout", "cells", "potency", "qpcr"])
def test_a_plot_fits_a_small_cell_of_the_callers_grid(name, monkeypatch):
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    for axes in figure.subplots(1, 4):
        fit(name).plot(ax=axes)
    assert not faults(figure, monkeypatch)
    assert len({tuple(text.get_fontfamily()) for text in (axes.yaxis.label, *axes.get_xticklabels(), *axes.texts)}) == 1


def test_axes_refuse_a_size():
    assert "your own figure" in error_of(fit("mice").plot, ax=Figure().subplots(), width=80)
    assert "one plain matplotlib Axes" in error_of(fit("mice").plot, ax=Figure().subplots(1, 2))


def test_each_overall_test_has_the_n_of_its_own_term():
    frame = pd.DataFrame(itertools.product("ABCD", "FM", range(3)), columns=["Group", "Sex", "k"]).drop(columns="k")
    frame["y"] = np.random.default_rng(1).normal(10, 1, 24)
    design = "treatment Group\nintrinsic Sex\nunit Mouse\nrandomize Group on Mouse\nobserve Sex on Mouse\nresponse y"
    mice = hasse.Project(design, ("d.csv", frame.to_csv(index=False).encode()))
    rows = statistics.tested_rows(paper([mice, example("oats"), example("challenge")]).drawn.plots)
    assert {row.term: row.n for row in rows} == {
        "Group × Sex": "3 mice", "Group": "6 mice", "Sex": "12 mice",
        "Variety × Nitrogen": "6 subplots", "Variety": "6 plots", "Nitrogen": "18 subplots", "Vaccine": "4 cages",
    }  # fmt: skip
    assert rows[-1].response == "Survival"


def test_a_paper_does_not_name_the_unit_that_a_summary_makes():
    frame = pd.DataFrame(itertools.product(range(8), "ABC", range(3)), columns=["Run", "Drug", "Day"])
    frame["y"] = np.random.default_rng(2).normal(10, 0.1, 72) + 50 * (frame.index < 3)
    design = "treatment Drug\nintrinsic Day\nunit Run\nunit Well in Run\nrandomize Drug on Well\nobserve Day on Well\n"
    project = hasse.Project(design + "response auc(y over Day)", ("d.csv", frame.to_csv(index=False).encode()))
    (outlier,) = paper([project]).panels[0].warnings
    assert "for Drug × Run (Run 0, Drug A)" in outlier.message
