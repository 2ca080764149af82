"""Rows with whole weights give what the expanded rows give."""

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol

BRIEF = [kind(patience=5) for kind in (ol.OrderingSearch, ol.DagSearch, ol.Reinsertion)]


def weighted(seed, continuous, n=6, rows=60, most=40):
    rng = np.random.default_rng(seed)
    cells = (
        naive.gaussian_table(seed, n, rows)[0] if continuous else naive.discrete_table(seed, [3] * n, rows)
    )
    df, counts = pd.DataFrame(cells.T), rng.integers(0, rng.choice([3, most]), rows)
    return df.assign(count=counts), df.loc[df.index.repeat(counts)]


@pytest.mark.parametrize("score", ["bdeu", "bic", "k2", "bic-g", "bge"])
@pytest.mark.parametrize("seed", range(4))
def test_scores_networks_and_tables_are_those_of_the_expanded_rows(seed, score):
    counts, rows = weighted(seed, continuous=score in ("bic-g", "bge"))
    for method in ["auto", "exact", *BRIEF]:
        ours = ol.learn(counts, method, score, weights="count", seed=seed, n_jobs=1)
        theirs = ol.learn(rows, method, score, seed=seed, n_jobs=1)
        assert ours.parents == theirs.parents
        assert ours.score == approx(theirs.score) == ol.score(counts, ours, score, weights="count")
    for v in range(6):
        assert ours.network.table(v).to_numpy() == approx(theirs.network.table(v).to_numpy())


@pytest.mark.parametrize("seed", range(3))
def test_so_are_the_bootstrap_and_discover(seed):
    counts, rows = weighted(seed, continuous=False, n=24, rows=300, most=4)
    options = {"replicates": 3, "max_parents": 3, "screen": False}
    ours, theirs = ol.discover(counts, weights="count", **options), ol.discover(rows, **options)
    assert ours.parents == theirs.parents and ours.confidence.equals(theirs.confidence)
    options = {"n": 3, "max_parents": 1}
    assert ol.bootstrap(counts, weights="count", **options).edges.equals(ol.bootstrap(rows, **options).edges)


@pytest.mark.parametrize("scale", [0.5, np.pi, 1e-4, 1e8])
def test_any_weights_give_the_textbook_score(scale):
    df = pd.DataFrame({"a": list("xxyy"), "b": list("uvuv")})
    weights = scale * np.array([3.0, 1, 2, 7])
    alone = naive._dirichlet(weights.reshape(2, 2).sum(axis=1)[None], 5 / 2)
    expected = alone + naive._dirichlet(weights.reshape(2, 2), 5 / 4)
    assert ol.score(df, {"b": ["a"]}, weights=weights) == approx(expected, rel=1e-7)


def test_em_on_a_table_of_counts_agrees_with_its_rows():
    rows = ol.datasets.network("asia").sample(4000, seed=0)[["smoke", "bronc", "dysp", "xray"]].astype(object)
    rows = rows.mask(np.random.default_rng(0).random(rows.shape) < 0.2)
    counts = rows.value_counts(dropna=False).reset_index()
    ours = ol.learn(counts, score="bic", missing="em", weights="count")
    theirs = ol.learn(rows, score="bic", missing="em")
    assert ol.compare(ours, theirs).shd == 0 and ours.score == approx(theirs.score, rel=0.005)


def test_survey_weights_mean_the_same_to_discover_at_any_scale():
    df = ol.datasets.network("asia").sample(1000, seed=0)
    weights = np.random.default_rng(0).uniform(0.5, 2, 1000)
    small, large = (ol.discover(df, weights=scale * weights, replicates=2) for scale in (1e-3, 1e4))
    assert small.parents == large.parents and small.score == approx(large.score)
