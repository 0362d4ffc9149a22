"""Against least squares on the whole model matrix."""

import numpy as np
import pytest
from cases import close

from hasse.data import projection
from hasse.data.partition import Partition
from hasse.data.projection import Projection


@pytest.mark.parametrize("quick", [300, 0])
@pytest.mark.parametrize(("others", "slopes"), [(0, 0), (0, 2), (2, 0), (2, 1)])
def test_residuals_leverages_and_df(others, slopes, quick, monkeypatch):
    monkeypatch.setattr(projection, "_QUICK", quick)
    rng, n = np.random.default_rng(others + slopes), 70
    parts = [Partition.of(rng.integers(0, count, n), count) for count in (16, 4, 3)[: 1 + others]]
    y, covariate, *sloped = rng.standard_normal((2 + slopes, n))
    units = np.eye(parts[0].count)[parts[0].codes]
    indicators = [np.eye(part.count)[part.codes] for part in parts]
    x = np.column_stack([*indicators, covariate, *(units * each[:, None] for each in sloped)])
    left = np.eye(n) - x @ np.linalg.pinv(x, 1e-10)
    found = Projection(parts, [covariate], sloped)
    close(found.residuals(y), left @ y, abs=1e-8)
    close(found.residuals(np.column_stack([y, 2 * y]))[:, 1], 2 * left @ y, abs=1e-8)
    close(found.shares, np.diag(left), abs=1e-8)
    assert found.df == round(left.trace())
