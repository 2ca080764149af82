"""The mixed score's kernels against slow twins, and its searches against brute force."""

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.core.tools import pad
from orderlearn.scores.regressions.features import CATEGORY, MEASUREMENT, RATING, features
from orderlearn.scores.regressions.mixed import MixedScorer
from orderlearn.scores.settings import Curved, Mixed

KINDS = np.array([MEASUREMENT, CATEGORY, MEASUREMENT, RATING, MEASUREMENT])
FAMILIES = [(v, s) for v in range(5) for s in naive.subsets([u for u in range(5) if u != v], 3)]
CHILDREN, SETS = np.array([v for v, _ in FAMILIES]), pad([s for _, s in FAMILIES])


def cells(rows=200):
    rng = np.random.default_rng(0)
    a, b, c, d, e = rng.normal(size=(5, rows))
    group = np.digitize(a + b, [-0.5, 0.8])
    c = c + a**2 + group
    return np.array([a, group, c, np.digitize(c + d, [0, 1, 2, 3]), e + group * a])


def scorer(score=None, weights=None):
    return MixedScorer(cells(), KINDS, np.ones(200) if weights is None else weights, score or Curved())


def test_features_are_orthonormal_and_begin_with_the_column_itself():
    found = features(cells(), KINDS, np.ones(200), waves=6)
    assert np.diff(found.start).tolist() == [6, 2, 6, 4, 6]
    for v in range(5):
        assert found.of(v) @ found.of(v).T / 200 == approx(np.eye(len(found.of(v))), abs=1e-9)
    assert np.corrcoef(found.of(2)[0], cells()[2])[0, 1] == approx(1)


@pytest.mark.parametrize("name", ["additive", "blocks"])
def test_regressions(name):
    mixed = scorer()
    model = getattr(mixed, name)
    explained, cost = mixed._gains(model, CHILDREN, SETS)
    for f, (v, parents) in enumerate(FAMILIES):
        own = model.start[v] + np.arange(model.as_child[v])
        given = [model.start[p] + k for p in parents for k in range(model.as_parent[p])]
        expected = naive.ridge_gain(
            mixed.values[own], mixed.values[given], model.ridge[given], model.bayesian
        )
        assert (explained[f], cost[f]) == approx(expected, abs=1e-5)


def test_groups():
    mixed = scorer()
    gains = mixed._group_gains(CHILDREN, SETS)
    assert np.isfinite(gains).sum() > 20
    for (v, parents), gain in zip(FAMILIES[::7], gains[::7], strict=True):
        measured = [p for p in parents if KINDS[p] == MEASUREMENT]
        cut = [p for p in parents if p not in measured]
        if KINDS[v] != MEASUREMENT or not cut:
            assert gain == -np.inf
            continue
        group = np.unique(mixed.codes[cut], axis=1, return_inverse=True)[1].ravel()
        parts = [mixed.straight[[*measured, v]][:, group == g] for g in set(group)]
        assert gain == approx(
            sum(map(naive.last_given_rest, parts)) - naive.last_given_rest(mixed.straight[[v]])
        )


def test_a_product_of_two_parents_is_one_more_regressor():
    a, b, c, noise = np.random.default_rng(0).normal(size=(4, 300))
    values = np.array([a, b, c, a + a * b + noise])
    mixed = MixedScorer(values, np.full(4, MEASUREMENT), np.ones(300), Mixed())
    plain = np.column_stack([np.ones(300), a, b])
    product = a * b - plain @ np.linalg.lstsq(plain, a * b, rcond=None)[0]
    own, *given = (np.atleast_2d((x - x.mean()) / x.std()) for x in (values[3], a, b, product))
    explained, cost = naive.ridge_gain(own, np.vstack(given), np.full(3, 1 / 300), True)
    gain = mixed.families(np.array([3]), pad([(1, 0)]))[0] - mixed.alone[3]
    assert gain == approx(explained - cost, abs=1e-4)


@pytest.mark.parametrize("as_category", [False, True])
def test_no_other_column_stands_in_for_a_product(as_category):
    a, b, c, d, e = np.random.default_rng(0).normal(size=(5, 3000))
    y = a + b + 1.5 * a * b + c
    y = np.where(y > 0, "high", "low") if as_category else y
    df = pd.DataFrame({"a": a, "b": b, "y": y, "near": a + b + d, "kind": np.where(e > a, "p", "q")})
    found = ol.discover(df, score="mixed", replicates=0)
    assert set(found.parents["y"]) == {"a", "b"} and len(found.edges) == 5


def test_the_discriminant_is_scikit_learns():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    mixed = scorer(Mixed())
    x, y = mixed.straight[[0, 2]].T, mixed.codes[1]
    logs = LinearDiscriminantAnalysis(solver="lsqr").fit(x, y).predict_log_proba(x)[np.arange(200), y]
    assert mixed.discriminant(1, 0, 2) == approx(np.sum(logs - np.log(np.bincount(y)[y] / 200)), rel=0.01)


@pytest.mark.parametrize("score", [Mixed(sparsity=1), Curved()])
def test_whole_weights_are_repeated_rows_and_a_part_scores_as_the_whole(score):
    counts = np.random.default_rng(1).integers(1, 4, 200)
    repeated = MixedScorer(cells().repeat(counts, axis=1), KINDS, np.ones(counts.sum()), score)
    assert scorer(score, counts.astype(float)).families(CHILDREN, SETS) == approx(
        repeated.families(CHILDREN, SETS)
    )
    part = repeated.among(np.array([1, 2, 4])).families(np.array([2, 0]), pad([(0, 1), (1,)]))
    assert part == approx(repeated.families(np.array([4, 1]), pad([(1, 2), (2,)])))


@pytest.mark.parametrize("method", ["auto", "exact", "ordering", "dag", "reinsertion"])
@pytest.mark.parametrize("score", ["straight", "mixed", "curved"])
def test_every_method_finds_the_optimum(score, method):
    df = pd.DataFrame(cells().T).astype({1: int, 3: int})
    result = ol.learn(df, method, score, max_parents=2, n_jobs=1)
    mixed = MixedScorer(result._table.cells, KINDS, np.ones(200), result.scoring)
    plain = naive.all_families(lambda v, s: mixed.families(np.array([v]), pad([s]))[0], 5, 2)
    assert result.score == approx(naive.optimum(plain)) == ol.score(df, result.parents, score)
    assert result.network.sample(3, seed=0).shape == (3, 5)


def test_a_proof_takes_no_short_cut():
    proving = scorer(Mixed())
    proving.short_cut = False
    sets, limits = pad([(2,), (3,)], 3), np.array([5, 5])
    extended = -proving.extend(sets, proving.roles[[1, 1]], limits).reshape(2, 5)
    for (first, *_), scores in zip(sets, extended, strict=True):
        others = [v for v in range(5) if v not in (1, first)]
        assert scores[others] == approx(proving.families(np.ones(3, int), pad([(first, v) for v in others])))
    df = pd.DataFrame(cells().T).astype({1: str})
    exact, auto = (ol.learn(df, method, "mixed", n_jobs=1) for method in ("exact", "auto"))
    assert (exact.stopped, auto.stopped, auto.bound) == ("optimal", "converged", None)
    assert exact.score >= auto.score - 1e-6
