import networkx as nx
import numpy as np
import pytest
from cases import by_term, close, codes, design, indicator, random_design

import hasse


def skeleton(text, **options):
    return by_term(hasse.parse(text).skeleton(**options))


def test_split_plot():
    # Yates (1935): 5, 2, 10, 3, 6 and 45 df.
    table = by_term(design("oats").skeleton())
    assert table["df"].tolist() == [1, 5, 2, 10, 3, 6, 45]
    assert table.loc["Variety", "denominator"] == {"Plot": 1}
    assert table.loc["Block", "ems"] == {"Block": 12, "Plot": 4, "Subplot": 1}


def test_the_three_diagrams():
    oats = design("oats")
    assert set(oats.diagram("unit").graph.edges) == {("(mean)", "Block"), ("Block", "Plot"), ("Plot", "Subplot")}
    assert oats.diagram("unit").graph.nodes["Plot"]["df"] == 12
    assert len(oats.diagram("treatment").graph) == 4
    graph = oats.diagram().graph
    assert set(graph.predecessors("Plot")) == {"Block", "Variety"}
    assert set(graph.predecessors("Subplot")) == {"Plot", "Variety:Nitrogen"}


def test_restricted_model():
    # The two-way mixed model: the random main effect is tested against error only if restricted.
    assert by_term(design("machines").skeleton()).loc["Worker", "denominator"] == {"Machine:Worker": 1}
    restricted = by_term(design("machines").skeleton(restricted=True))
    assert restricted.loc["Worker", "ems"] == {"Worker": 9, "Run": 1}
    assert restricted.loc["Machine", "denominator"] == {"Machine:Worker": 1}


def test_quasi_f():
    found = design("strip").check()
    assert by_term(found.terms).loc["Field", "denominator"] == {"Strip": 1, "Band": 1, "Strip:Band": -1}
    assert "quasi-f" in codes(found)


def test_no_replication_never_falls_back():
    found = hasse.parse("treatment T: 2\nunit Tank: 2\nunit Fish: 20 per Tank\nrandomize T on Tank").check()
    assert by_term(found.terms).loc["T", "denominator"] is None
    assert by_term(found.terms).loc["Tank", "df"] == 0
    assert "Replicate Tank" in str(found)


def test_terms_that_group_alike_are_one():
    text = "treatment D: 3\nunit B: 4\nunit P: {} per B\nunit S: 2 per P\nrandomize D on P\nmodel D*B"
    assert list(skeleton(text.format(3)).index) == ["(mean)", "B", "D", "P", "S"]
    assert skeleton(text.format(6)).loc["D", "denominator"] == {"D:B": 1}


def test_pooling():
    text = "treatment T: 4\nunit R: 4\nunit C: 4\nunit S: 2 per R:C\nrandomize T on R:C\nmodel T - R:C"
    assert skeleton(text).loc["T", "den_df"] == 31 - 9
    assert "pooled-unit" in codes(hasse.parse(text).check())


def test_a_term_common_to_two_gets_its_own_row():
    text = "treatment A: 3\ntreatment B: 2\ntreatment C: 2\nunit U: 24\nrandomize A, B, C on U\nmodel A:B + A:C"
    assert skeleton(text)["df"].to_dict() == {"(mean)": 1, "A": 2, "A:B": 3, "A:C": 3, "U": 15}


def test_notes():
    assert "layout-needed" in codes(design("tasting").check())
    assert "layout-needed" in codes(design("crossover", "model Drug*Period").check())
    assert "subsampling" in codes(design("mice").check())
    assert not codes(design("oats").check()) | codes(design("orchard").check()) | codes(design("machines").check())
    fixed = "treatment T: 2\nfixed unit Pen: 4\nunit Pig: 5 per Pen\nrandomize T on Pen"
    assert "fixed-unit" in codes(hasse.parse(fixed).check())


def test_unknown_counts_still_give_the_tests():
    table = by_term(design("growth").skeleton())
    assert table.loc["Sex", "denominator"] == {"Child": 1}
    assert table["df"].isna().tolist() == [False, False, True, False, False, True]


def test_a_billion_units():
    table = skeleton("treatment T: 4\nunit M: 250000000 per T\nunit S: 10 per M\nrandomize T on M")
    assert table["df"].tolist() == [1, 3, 10**9 - 4, 9 * 10**9]


@pytest.mark.parametrize("seed", range(40))
def test_expected_mean_squares_equal_traces_of_dense_projectors(seed):
    found, frame = random_design(seed)
    table, graph = by_term(found.skeleton()), found.diagram().graph
    assert table["df"].sum() == len(frame)
    assert set(nx.transitive_reduction(graph).edges) == set(graph.edges)
    assert table.equals(by_term(found.skeleton(frame)))
    spans = {term: indicator(frame, [] if term == "(mean)" else term.split(":")) for term in table.index}
    for term, row in table[table["df"] > 0].iloc[1:].iterrows():
        above = np.hstack([spans[other] for other in nx.ancestors(graph, term)])
        projector = spans[term] @ np.linalg.pinv(spans[term], 1e-9) - above @ np.linalg.pinv(above, 1e-9)
        close(np.trace(projector), row["df"])
        for other in table.index[table["random"]]:
            close(np.sum((projector @ spans[other]) ** 2) / row["df"], row["ems"].get(other, 0))
            if row["denominator"] and other != term:
                total = sum(w * table.loc[error, "ems"].get(other, 0) for error, w in row["denominator"].items())
                assert total == row["ems"].get(other, 0)
