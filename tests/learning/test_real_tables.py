"""`discover` on what people have: curves, both kinds of column, ratings, few rows and many blanks."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol


def quick(df, **options):
    return ol.discover(df, **{"replicates": 0, "n_jobs": 1} | options)


def pairs(result):
    return set(map(frozenset, result.edges))


def ladder(rows, link=lambda x: x, n=10, seed=0):
    """Each column has two earlier ones as parents. Returns the table and its pairs."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, rows))
    for v in range(3, n):
        x[v] += 0.7 * link(x[v - 1]) + 0.7 * link(x[v - 3])
        x[v] = (x[v] - x[v].mean()) / x[v].std()
    return pd.DataFrame(x.T), {frozenset((v, v - back)) for v in range(3, n) for back in (1, 3)}


def kind(result):
    return type(result.scoring).__name__


def test_a_u_is_found_and_the_model_follows_it():
    rng = np.random.default_rng(1)
    age = rng.uniform(20, 80, 600)
    found = quick(
        pd.DataFrame({"age": age, "cost": (age - 50) ** 2 + rng.normal(0, 90, 600), "id2": rng.random(600)})
    )
    assert pairs(found) == {frozenset({"age", "cost"})}
    assert list(found.network.posterior({"age": 30}, "cost")) == ["mean", "sd"]
    assert found.model.predict({"age": [30, 50]}, "cost").tolist() == pytest.approx([400, 0], abs=30)
    assert ol.fit(found._origin.frame, found).parents == found.parents


def test_curved_links_make_no_sure_false_ones():
    df, truth = ladder(2000, lambda x: 2 * np.sin(1.8 * x), n=7)
    found = quick(df, replicates=10)
    sure = found.confidence[found.confidence.frequency >= 0.9]
    assert kind(found) == "Curved" and pairs(found) == truth == set(
        map(frozenset, zip(sure.parent, sure.child, strict=True))
    )


@pytest.mark.parametrize(
    "extra", [list("yn") * 150, pd.date_range("2021", periods=300)], ids=["flag", "date"]
)
def test_an_unrelated_column_costs_measurements_no_links(extra):
    df, truth = ladder(300, lambda x: 0.45 * x, n=14)
    found = quick(df.assign(extra=extra))
    assert len(pairs(found) & truth) >= 0.9 * len(pairs(quick(df)) & truth) > 15
    assert found.network.table(0).shape[1] == 3  # bins, as for any table with a category


def test_ratings_use_their_order():
    df, truth = ladder(400)
    found = quick(df.apply(np.digitize, bins=[-1.2, -0.4, 0.4, 1.2]) + 1)
    assert len(pairs(found) & truth) >= 13 and "order of the ratings" in " ".join(found.notes)
    assert list(found.network.table(0)) == [1, 2, 3, 4, 5] and kind(found) == "Straight"


@pytest.mark.parametrize(("most_columns", "score"), [(150, "Mixed"), (0, "Curved")])
def test_measurements_that_act_together_are_seen_by_products_or_else_bins(most_columns, score, monkeypatch):
    monkeypatch.setattr("orderlearn.scores.regressions.products.MOST_COLUMNS", most_columns)
    a, b, c, noise = np.random.default_rng(0).normal(size=(4, 1500))
    found = quick(pd.DataFrame({"a": a, "b": b, "product": a * b + noise / 2, "flag": c > 0}))
    assert kind(found) == score and len(found.edges) == 2 and "flag" not in set().union(*found.edges)


def test_straight_tables_and_numbered_states_keep_their_scores():
    numbered = ol.datasets.load("alarm2").apply(lambda column: column.cat.codes)
    assert [kind(quick(df)) for df in (ladder(1000)[0], numbered)] == ["GaussianBIC", "BDeu"]


def test_interactions_are_seen_beside_measurements():
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=(2, 800))
    x, noise, other = rng.normal(size=(3, 800))
    df = pd.DataFrame({"a": a, "b": b, "xor": a ^ b, "x": x, "y": (2 * a - 1) * x + noise, "other": other})
    found = quick(df)
    families = [{child, *parents} for child, parents in found.parents.items()]
    assert (
        kind(found) != "BDeu"
        and any(f >= {"a", "b", "xor"} for f in families)
        and any(f >= {"a", "x", "y"} for f in families)
    )


def test_sharp_categories_get_no_links_from_noisy_copies():
    asia, rng = ol.datasets.network("asia"), np.random.default_rng(0)
    df = asia.sample(4000, seed=0)
    copies = {f"{name} + noise": name for name in ("either", "tub", "lung")}
    df = df.assign(
        **{copy: 2.0 * df[name].cat.codes + rng.normal(size=4000) for copy, name in copies.items()}
    )
    found = quick(df)
    assert kind(found) != "BDeu" and pairs(found) <= set(map(frozenset, [*asia.edges, *copies.items()]))


def test_knowledge_weights_and_blanks_work_with_curves():
    df, truth = ladder(700, lambda x: 2 * abs(x), n=5)
    df["flag"] = np.where(df[0] + np.random.default_rng(1).normal(size=700) > 0, "high", "low")
    known = ol.Knowledge(required=[(1, "flag")], forbidden=[(3, 4), (4, 3)])
    assert {frozenset((1, "flag"))} == pairs(quick(df, knowledge=known)) & set(
        map(frozenset, [(1, "flag"), (3, 4)])
    )
    counts = np.arange(700) % 2 + 1
    expanded = quick(df.loc[df.index.repeat(counts)], screen=False)
    assert quick(df, weights=counts, screen=False).score == approx(expanded.score)
    gappy = quick(df.mask(np.random.default_rng(2).random(df.shape) < 0.15), replicates=2)
    assert kind(gappy) == "Curved" and pairs(gappy) == truth | {frozenset((0, "flag"))}
    assert gappy.network.sample(2, seed=0).notna().all().all()


def test_few_rows_support_few_parents():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(120, 16))
    for v in range(2, 120):
        x[v] = 0.5 * x[v] + 0.6 * x[rng.integers(v)] - 0.6 * x[rng.integers(v)]
    assert max(map(len, quick(x.T).parents.values())) <= 6


@pytest.mark.parametrize("cut", [False, True])
def test_em_finds_what_the_complete_rows_show(cut):
    rng = np.random.default_rng(0)
    x = rng.normal(size=1200)
    df = pd.DataFrame({"x": x, "y": x + 0.7 * rng.normal(size=1200), "z": rng.normal(size=1200)})
    df = ((df > 0) + 0.0 if cut else df).mask(rng.random(df.shape) < [0.72, 0.72, 0])
    assert pairs(quick(df)) == pairs(quick(df, missing="drop")) == {frozenset("xy")}


@pytest.mark.parametrize("table", ["skewed", "mixed", "curved", "binned"])
def test_a_results_own_score_is_found_again(table):
    df = ladder(400, abs if table == "curved" else lambda x: x, n=4)[0]
    df = np.exp(df) if table == "skewed" else df.assign(flag=df[0] > 0) if table == "mixed" else df
    found = ol.learn(df, bins=5) if table == "binned" else quick(df)
    assert ol.score(df, found, score=found.scoring) == approx(found.score)
    assert ol.discover(df, score=found.scoring, replicates=0).scoring == found.scoring


@pytest.mark.parametrize("rows", [1, 2, 5, 30])
@pytest.mark.parametrize("missing", ["em", "level", "drop"])
def test_odd_mixed_tables_give_a_network(rows, missing):
    x = np.random.default_rng(0).normal(size=rows)
    df = pd.DataFrame({"x": x, "copy": x, "same": 1.0, "word": np.where(x > 0, "a", "b"), "empty": np.nan})
    df["gappy"], df["huge"] = (
        np.where(np.arange(rows) == 1, np.nan, x**2),
        np.where(np.arange(rows) == 3, np.inf, x),
    )
    df["wait"] = pd.to_timedelta(abs(x), "D")
    for score in (None, "curved"):
        found = quick(df, missing=missing, score=score, replicates=2)
        assert np.isfinite(found.score) and list(found.network.parents) == list(df)
