"""No function makes a remedy without a case that follows it."""

import runpy
from pathlib import Path

import pytest
from cases import MICE, mice
from following import PACKAGE, Case, follow, one_way, sites_in

# The app's forms write lines that the user chose, and plain_advice only reads back the words of other functions.
NOT_ADVICE = ("app.views.", "app.experiment.Experiment.followed_up", "api.plain_advice.")


def test_each_function_that_makes_a_remedy_has_a_case():
    sites = {site for path in PACKAGE.rglob("*.py") for site in sites_in(path)}
    files = (runpy.run_path(str(path)) for path in Path(__file__).parent.glob("test_*.py"))
    tests = [value for names in files for name, value in names.items() if name.startswith("test_")]
    followed = {case.site for test in tests for case in getattr(test, "cases", ())}
    assert followed <= sites
    assert sorted(site for site in sites - followed if not site.startswith(NOT_ADVICE)) == []


@pytest.mark.parametrize(("site", "unit"), [("language.wide.read_wide", "mouse"), ("phrases.did_you_mean", None)])
def test_a_case_fails_with_the_wrong_function_or_the_wrong_answer(site, unit, tmp_path, monkeypatch):
    case = Case(site, "Mouse", MICE.replace("on Mouse", "on Muose"), mice(), {"Drug": one_way(mice(), "drug", unit)})
    with pytest.raises(AssertionError, match="came from" if unit else "Not equal"):
        follow(case, tmp_path, monkeypatch)
