"""The methods are true of each response, where they were compared in different ways. The data are simulated."""

import html
import re

import pytest
from cases import undrawn

import hasse

DESIGN = "treatment Drug: a, b, c\nunit Mouse: 12\nrandomize Drug on Mouse\nresponse x, y, z\n"
ROWS = (
    f"{'abc'[k % 3]},{k},{5 + 3 * (k % 3) + k % 4},{10 + 2 * (k % 3) + k * 7 % 5},{k * 5 % 7 + k % 3}"
    for k in range(12)
)
TABLE = "\n".join(["Drug,Mouse,x,y,z", *ROWS])
MEANS = "estimated marginal means were compared by"
AGAINST = "Drug, the other levels were compared with Drug"


def report(folder, lines="", **figures):
    hasse.Project(DESIGN + lines, ("d.csv", TABLE.encode()), figures=figures).report(folder / "r.html")
    return html.unescape((folder / "r.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("lines", "figures", "expected"),
    [
        ("", {"y": {"adjust": "holm"}},
         f"For x and z, {MEANS} Tukey's method at the 5% level. For y, {MEANS} Holm's method at the 5% level."),
        ("", {"x": {"level": 0.99}},
         f"For x, {MEANS} Tukey's method at the 1% level. For y and z, {MEANS} Tukey's method at the 5% level."),
        ("", {"y": {"control": "a"}, "z": {"control": "c"}},
         f"For x, {MEANS} Tukey's method at the 5% level. For y and z, {MEANS} Dunnett's method at the 5% level. "
         f"For y, for {AGAINST} a. For z, for {AGAINST} c."),
        ("control Drug = a", {"y": {"adjust": "holm"}},
         f"For x and z, {MEANS} Dunnett's method at the 5% level. For y, {MEANS} Holm's method at the 5% level. "
         f"For {AGAINST} a."),
        ("for y: variance by Drug", {},
         f"For x and z, {MEANS} Tukey's method at the 5% level. "
         f"For y, {MEANS} Games and Howell's method at the 5% level."),
    ],
)  # fmt: skip
@undrawn()
def test_a_report(tmp_path, lines, figures, expected):
    assert (
        re.search(r"(For [^.]*estimated marginal.*) Calculations used", report(tmp_path, lines, **figures))[1]
        == expected
    )


def test_a_panel_of_several_responses(tmp_path):
    from hasse.render.paper_methods import paper_methods

    (tmp_path / "d.csv").write_text(TABLE, encoding="utf-8")
    fit = hasse.parse(DESIGN + "for y: variance by Drug").fit(tmp_path / "d.csv")
    methods = paper_methods({"a": list(fit._fits.records.values())})
    assert "by Tukey's method (for x and z) and Games and Howell's method (for y) at the 5% level" in methods


def test_a_log_axis_for_one_response_leaves_the_report_of_one_with_a_zero(tmp_path):
    page = report(tmp_path, y={"log_axis": True})
    assert all(f"Results for {name}" in page for name in "xyz")
    with pytest.raises(hasse.HasseError, match="log"):
        report(tmp_path, z={"log_axis": True})
