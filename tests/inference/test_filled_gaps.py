"""The gaps of many responses, filled with their fitted values. The data are simulated."""

import numpy as np
from cases import close, crossing, indicator

from hasse.inference.many.strata import with_few_gaps_filled


def test_gaps_get_their_least_squares_values_unless_they_are_many_or_a_whole_block():
    frame, rng = crossing(Block=5, A=4), np.random.default_rng(0)
    matrix = np.hstack([indicator(frame, ["Block"]), indicator(frame, "A")])
    values = rng.normal(size=(30, 20))
    for k, row in enumerate(values[2:]):
        row[rng.choice(20, k % 4, replace=False)] = np.nan
    values[0, :4] = values[1, 1::2] = np.nan
    filled = with_few_gaps_filled(matrix, values)
    np.testing.assert_array_equal(filled[:2], values[:2])
    for ours, row in zip(filled[2:], values[2:], strict=True):
        seen = ~np.isnan(row)
        close(ours, np.where(seen, row, matrix @ np.linalg.lstsq(matrix[seen], row[seen])[0]))
