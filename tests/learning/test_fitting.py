"""Fitting a given graph, refitting a network, and reading its tables."""

import networkx
import numpy as np
import pandas as pd
import pytest

import orderlearn as ol

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ASIA = ol.datasets.network("asia")
ROWS = ASIA.sample(500)
CHAIN = [("x", "y"), ("y", "z")]


def measurements(seed, rows=200):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, 3)).cumsum(axis=1), columns=[*"xyz"])


def assert_same(ours, theirs):
    assert ours.parents == theirs.parents
    for column in ours.parents:
        pd.testing.assert_frame_equal(ours.table(column), theirs.table(column), rtol=1e-9)


def test_every_form_of_a_graph_gives_the_counted_table():
    counts = pd.crosstab([ROWS["bronc"], ROWS["either"]], ROWS["dysp"]) + 5 / 8
    for graph in ASIA.parents, ASIA.edges, ASIA.to_networkx(), ASIA:
        network = ol.fit(ROWS, graph)
        assert network.parents == ASIA.parents
        table = network.table("dysp")
        assert table.index.names == ["bronc", "either"] and list(table.index) == list(counts.index)
        assert np.allclose(table[["yes", "no"]], counts.div(counts.sum(axis=1), axis=0))


def test_columns_outside_the_graph_have_no_edges():
    network = ol.fit(ROWS, [("smoke", "lung")])
    assert list(network.parents) == list(ROWS) and network.edges == [("smoke", "lung")]


def test_a_table_is_a_copy_that_agrees_with_the_posterior():
    x = measurements(0)["x"]
    df = pd.DataFrame({("a", 1): pd.cut(x.where(x < 1), 2), 2: [1, "b"] * 100, "c": x > 0})
    network = ol.fit(df, {"c": [2, ("a", 1)], 2: [("a", 1)]})
    for column, parents in network.parents.items():
        table = network.table(column)
        for setting, row in table.iterrows():
            evidence = dict(zip(parents, setting if len(parents) > 1 else [setting], strict=False))
            assert np.allclose(network.posterior(evidence, column), [row])
        table.iloc[:] = 0
        assert np.allclose(network.table(column).sum(axis=1), 1)


def test_a_gaussian_table_is_the_regression():
    df = measurements(0)
    table = ol.fit(df, CHAIN, score="bic-g").table("y")
    line = np.polyfit(df["x"], df["y"], 1)
    assert list(table) == ["x", "intercept", "sd"]
    assert np.allclose(table, [[*line, np.std(df["y"] - np.polyval(line, df["x"]), ddof=2)]])


@pytest.mark.parametrize("score", [ol.BDeu(ess=50), "bic", "bge"])
def test_refitting_a_result_to_its_own_rows_changes_nothing(score):
    df = measurements(0).assign(id=[f"p{i}" for i in range(200)])
    result = ol.learn(df, score=score, n_jobs=1)
    assert_same(ol.fit(df, result), result.network)
    assert_same(ol.fit(df, result.parents, score=score), result.network)
    assert_same(ol.fit(df.to_numpy(), result), result.network)


def test_a_refit_keeps_bins_and_states():
    old = ol.fit(measurements(0), CHAIN, bins=4)
    new = ol.fit((measurements(1) + 100).assign(other=1).iloc[:, ::-1], old)
    assert new.parents == old.parents
    assert list(new.table("x")) == list(old.table("x"))
    assert np.allclose(new.table("x"), np.array([1.25, 1.25, 1.25, 201.25]) / 205)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("score", "missing"), [("bdeu", "level"), ("bdeu", "drop"), ("bic-g", "drop")])
def test_whole_weights_give_the_tables_of_the_expanded_rows(score, missing, seed):
    rng = np.random.default_rng(seed)
    df = measurements(seed).mask(rng.random((200, 3)) < 0.1)
    counts = rng.integers(0, 5, 200)
    expanded = ol.fit(df.loc[df.index.repeat(counts)], CHAIN, score=score, missing=missing)
    assert_same(ol.fit(df, CHAIN, weights=counts, score=score, missing=missing), expanded)
    assert_same(ol.fit(df.assign(n=counts), expanded, weights="n", missing=missing), expanded)


def test_em_uses_the_rows_that_have_blanks():
    df = ASIA.sample(4000)[["smoke", "bronc"]]
    df.loc[(df["smoke"] == "yes") & (df.index % 5 > 0), "bronc"] = None
    old = ol.fit(df.dropna(), [("bronc", "smoke")])
    assert old.table("bronc")["yes"].item() < 0.39  # the truth is 0.45, but most smokers' rows are lost
    for network in ol.fit(df, old), ol.fit(df, old.edges, missing="em"):
        assert network.table("bronc")["yes"].item() == pytest.approx(0.45, abs=0.04)


def test_an_edge_that_can_do_nothing_is_pointed_out():
    with pytest.warns(UserWarning, match="edges of 'same' have no effect"):
        ol.fit(ROWS.assign(same=1), [("same", "lung")])


@pytest.mark.parametrize(
    ("df", "graph", "options", "message"),
    [
        (ROWS, [("Smoke", "lung")], {}, "'Smoke', which is no column"),
        (ROWS, networkx.Graph(ASIA.edges), {}, "undirected"),
        (ROWS, [*ASIA.edges, ("dysp", "smoke")], {}, "cycle"),
        (np.eye(30), {0: range(1, 30)}, {}, "fewer parents"),
        (ROWS.drop(columns="tub"), ASIA, {}, "lacks 'tub'"),
        (ROWS.assign(tub="maybe"), ASIA, {}, "'maybe', not seen"),
        (ROWS.assign(tub=None), ASIA, {"missing": "level"}, "no state for the blanks in 'tub'"),
        (ROWS.assign(tub="maybe"), ASIA, {"missing": "drop", "unseen": "ignore"}, "no rows"),
        (ROWS[:0], ASIA, {}, "no rows"),
        (ROWS, ASIA, {"missing": "skip"}, "missing is 'skip'"),
        (ROWS, ASIA, {"bins": 4}, "keeps the network's bins"),
        (ROWS, ASIA, {"score": "bge"}, "whether it is Gaussian"),
    ],
)
def test_mistakes_are_named(df, graph, options, message):
    with pytest.raises(ValueError, match=message):
        ol.fit(df, graph, **options)
