"""Trials with a variance for each site, fitted site by site. The data are simulated."""

import numpy as np
import pytest
from cases import close, crossing, effects, error_of, indicator, parse
from dense import Dense, same

from hasse import limits
from hasse.fitting.structured import model, plans, touched

SITES = (
    "random treatment V; fixed unit Site; unit Block in Site; unit Plot in Block; randomize V on Plot; model V*Site; "
    "variance by Site; response y"
)


def trials(sites, varieties=1.0, seed=0):
    """Three blocks of six varieties at each site, with a few plots lost. Each site brings in two new varieties."""
    frame = crossing(seed, Site=sites, Block=3, V=6)
    frame = frame.assign(V=frame.V + 2 * frame.Site, y=frame.y * (1 + frame.Site % 3) / 2)
    return effects(frame, seed, Site=1, V=varieties, Site_V=0.8, Site_Block=0.7).drop(index=[2, 40, 41])


@pytest.fixture
def site_by_site(monkeypatch):
    def in_pieces(components, whole, rank, cells):
        plan = plans._in_pieces(components, components[-1].groups, rank, cells)
        assert plan.plain
        return plan

    return lambda: monkeypatch.setattr(model, "cheapest_plan", in_pieces)


@pytest.mark.parametrize("filled", [1e-9, 2])
@pytest.mark.parametrize(("varieties", "seed"), [(1, 0), (0, 3)])
def test_the_fit_is_that_of_dense_matrices(varieties, seed, filled, site_by_site, monkeypatch):
    site_by_site()
    monkeypatch.setattr(touched, "FILLED", filled)
    frame = trials(7, varieties, seed)
    found, x = parse(SITES).fit(frame), indicator(frame, ["Site"])
    upper = {"V": same(frame, "V"), "V:Site": same(frame, "V", "Site"), "Block": same(frame, "Site", "Block")}
    matrices = np.array([*upper.values(), *map(np.diag, x.T)])
    variances = found.variances.set_index("term")["estimate"]
    theta = variances[[*upper, *(f"Plot (Site {site})" for site in range(7))]].to_numpy()
    dense = Dense(lambda theta: np.tensordot(theta, matrices, axes=1), theta, x, frame.y)
    assert (theta[0] > 0) == bool(varieties)
    close(np.where(theta > 0, dense.score, np.maximum(dense.score, 0)), np.zeros(10), abs=1e-4)
    close(found.anova.loc[0, ["f", "den_df"]], dense.test(np.diff(np.eye(7), axis=0), dense.expected), 1e-6)


@pytest.mark.parametrize("information", ["expected", "observed"])
@pytest.mark.parametrize("more", ["", "; covariate x"])
def test_site_by_site_gives_the_tables_of_the_plain_fit(more, information, site_by_site):
    frame = trials(6).assign(x=lambda frame: np.sin(frame.index))

    def tables():
        found = parse(SITES + more).fit(frame, information=information)
        predicted = [found.predict(term)[["estimate", "se"]] for term in ("V", "Block")]
        working = found._fits.only.result.working
        finest = working.residuals(frame.y.to_numpy())["Plot"]
        means = found.means("Site")[["estimate", "se", "df"]]
        standardized = finest.whitened / np.sqrt(finest.share)
        return [found.anova[["f", "den_df"]], found.variances[["estimate", "se"]], means, *predicted, standardized]

    plain = tables()
    site_by_site()
    for ours, theirs in zip(tables(), plain, strict=True):
        close(ours, theirs, 1e-6, 1e-8)


def test_sixty_sites_agree_with_glmmtmb(site_by_site):
    site_by_site()
    # R's glmmTMB 1.1.5: y ~ Site + (1 | V) + (1 | V:Site) + (1 | Site:Block), dispformula = ~ 0 + Site, REML = TRUE.
    found = parse(SITES).fit(trials(60))
    variances = found.variances.set_index("term")["estimate"]
    close(
        variances[["V", "V:Site", "Block", "Plot (Site 0)", "Plot (Site 59)"]],
        [1.14875, 0.774256, 0.378284, 0.173208, 2.95865],
        1e-4,
    )


def test_a_site_counts_toward_the_limit_with_its_own_varieties_only(monkeypatch):
    plain = parse(SITES).fit(frame := trials(60)).anova["f"]
    # A matrix of all 184 varieties and sites by the 60 sites, for each of 62 variances, would have 684,480 numbers.
    monkeypatch.setattr(limits, "STRUCTURED_NUMBERS", 250_000)
    close(parse(SITES).fit(frame).anova["f"], plain, 1e-5)
    monkeypatch.setattr(limits, "STRUCTURED_NUMBERS", 220_000)
    assert "use fewer variances" in error_of(parse(SITES).fit, frame)
