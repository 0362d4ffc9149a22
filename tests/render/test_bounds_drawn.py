"""Values beyond a limit, in figures and their legends. The data are simulated."""

import numpy as np
from cases import crossing, parse

KILLING = """treatment Drug; intrinsic Hour; unit Flask in Drug; unit Sample in Flask; randomize Drug on Flask
observe Hour on Sample; response log(cfu); censored cfu"""


def killing():
    """One group grows as fast as the other dies, and at the end has none that can be counted."""
    frame = crossing(Drug=2, Flask=4, Hour=4)
    cfu = 10 ** (6 + np.where(frame.Drug, -1.6, 1.6) * frame.Hour + 0.1 * frame.y)
    return parse(KILLING).fit(frame.assign(cfu=np.where(cfu < 100, "<100", cfu.round().astype(str))))


def test_a_time_course_marks_its_bounds_and_draws_no_line_to_zero():
    figure = killing().comparing().plot()
    lines = figure.axes[0].lines
    (bounds,) = (line for line in lines if line.get_marker() == "v")
    assert bounds.get_markerfacecolor() == "none" and np.allclose(bounds.get_ydata(), [100] * 4)
    assert all(min(line.get_ydata()) > 0 for line in lines if line.get_linestyle() == "-")
    assert "An open triangle is a bound" in figure.caption


def test_a_main_effect_from_a_fit_that_lacks_a_clear_interaction_is_doubted():
    fit = killing()
    (note,) = (note for note in fit.notes if note.code == "without-interactions")
    assert note.severity == "warning" and "the p of Hour may be far too large" in note.message
    assert "without their interactions, and their p-values may be far too large" in fit.comparing().plot().caption


def test_small_counts_beside_large_ones_are_not_called_constant():
    fit = parse("treatment Strain; unit Mouse; randomize Strain on Mouse; response y").fit
    large = [2e6, 9e6, 4e7, 1e6]
    for small, constant in (([3100, 170, 130, 4700], False), ([100] * 4, True)):
        notes = fit({"Strain": np.repeat([0, 1, 2], 4), "y": [*small, *large, 3e8, 4e8, 2.5e8, 5e8]}).notes
        assert any("has the same value" in note.message for note in notes) == constant
