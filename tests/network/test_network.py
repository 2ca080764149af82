"""Fitting, sampling and exact inference, against the whole joint distribution."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.stats import multivariate_normal

from orderlearn import datasets
from orderlearn.network import Network, blanks, elimination, fit
from orderlearn.network import impute as e_step
from orderlearn.table import Column, decode, encode, recode


def random_parents(rng, n):
    order = rng.permutation(n).tolist()
    parents = [()] * n
    for place, child in enumerate(order):
        parents[child] = tuple(rng.permutation(order[:place])[: rng.integers(4)].tolist())
    return parents


def random_discrete(rng, n=6, concentration=0.7):
    """A network and its joint table, multiplied out cell by cell."""
    parents, arities = random_parents(rng, n), rng.integers(2, 4, n)
    tables = [
        rng.dirichlet([concentration] * r, arities[list(p)]) for p, r in zip(parents, arities, strict=True)
    ]
    joint = np.ones(arities)
    for x in product(*map(range, arities)):
        for v in range(n):
            joint[x] *= tables[v][(*(x[u] for u in parents[v]), x[v])]
    return Network([Column(v, tuple(range(r))) for v, r in enumerate(arities)], parents, tables), joint


def random_gaussian(rng, n=6):
    """A network, and the mean and covariance of its joint."""
    parents = random_parents(rng, n)
    tables = [np.append(rng.normal(size=len(p) + 1), rng.uniform(0.5, 2)) for p in parents]
    weights = np.zeros((n, n))
    for v in range(n):
        weights[v, list(parents[v])] = tables[v][:-2]
    spread = np.linalg.inv(np.eye(n) - weights)
    mean, noise = spread @ [t[-2] for t in tables], spread * [t[-1] for t in tables]
    return Network([Column(v, (), continuous=True) for v in range(n)], parents, tables), mean, noise @ noise.T


def with_blanks(network, rng, rows=40):
    df = network.sample(rows, seed=1).astype(float)
    return df.mask(rng.random(df.shape) < np.linspace(0, 1, rows)[:, None])


def consistent_with(joint, row):
    """The joint with zeros wherever it disagrees with the row."""
    kept, at = np.zeros_like(joint), tuple(slice(None) if np.isnan(x) else int(x) for x in row)
    kept[at] = joint[at]
    return kept


def conditional(mean, cov, row):
    seen = ~np.isnan(row)
    gain = cov[:, seen] @ np.linalg.inv(cov[np.ix_(seen, seen)])
    return mean + gain @ (row - mean)[seen], cov - gain @ cov[seen]


@pytest.mark.parametrize("seed", range(12))
def test_discrete_inference_equals_brute_force(seed, monkeypatch):
    monkeypatch.setattr(elimination, "BATCH_CELLS", 20 if seed % 2 else 2**20)
    rng = np.random.default_rng(seed)
    network, joint = random_discrete(rng)
    df = with_blanks(network, rng)
    expected = sum(np.log(consistent_with(joint, row).sum()) for row in df.to_numpy())
    assert network.log_likelihood(df) == pytest.approx(expected)
    for target in df:
        others = tuple(v for v in df if v != target)
        rows = df.drop(columns=target).reindex(columns=df.columns).to_numpy()
        weights = np.array([consistent_with(joint, row).sum(axis=others) for row in rows])
        assert np.allclose(network.posterior(df, target), weights / weights.sum(axis=1, keepdims=True))
        assert network.predict(df, target).tolist() == weights.argmax(axis=1).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_gaussian_inference_equals_the_joint_normal(seed):
    rng = np.random.default_rng(seed)
    network, mean, cov = random_gaussian(rng)
    df, expected = with_blanks(network, rng), 0.0
    for row in df.dropna(how="all").to_numpy():
        seen = ~np.isnan(row)
        expected += multivariate_normal(mean[seen], cov[np.ix_(seen, seen)]).logpdf(row[seen])
    assert network.log_likelihood(df) == pytest.approx(expected)
    for v in df:
        rows = df.drop(columns=v).reindex(columns=df.columns).to_numpy()
        moments = np.array([(m[v], c[v, v] ** 0.5) for m, c in (conditional(mean, cov, r) for r in rows)])
        assert np.allclose(network.posterior(df, v)[["mean", "sd"]], moments)
        assert np.allclose(network.predict(df, v), moments[:, 0])


def test_samples_follow_the_joint_and_the_seed():
    network, joint = random_discrete(np.random.default_rng(0), 4)
    counts = np.zeros_like(joint)
    np.add.at(counts, tuple(network.sample(100_000, 3).to_numpy(int).T), 1e-5)
    assert np.abs(counts - joint).max() < 0.005
    assert network.sample(50, 1).equals(network.sample(50, 1))
    assert not network.sample(50, 1).equals(network.sample(50, 2))
    assert network.sample(0).shape == (0, 4)
    assert network.log_likelihood(network.sample(0)) == 0
    assert network.predict(network.sample(0), 1).empty


def test_fit_is_the_bdeu_posterior_mean_with_unseen_states():
    df = pd.DataFrame({"a": pd.Categorical(list("xxx"), list("xy")), "b": list("uuv")})
    network = fit(encode(df), [(), (0,)], ess=4)
    given = network.posterior(pd.DataFrame({"a": ["x", "y"]}), "b")
    assert np.allclose(given, [[3 / 5, 2 / 5], [1 / 2, 1 / 2]])
    assert network.log_likelihood(pd.DataFrame({"a": ["y"], "b": ["v"]})) == pytest.approx(np.log(2 / 7 / 2))


def test_fit_uses_the_rows_in_which_a_family_is_whole():
    df = pd.DataFrame({"a": ["x", "x", None, "y"], "b": ["u", None, "v", "v"]})
    network = fit(encode(df, missing="em"), [(), (0,)], ess=4)
    assert np.allclose(network.posterior(pd.DataFrame({"a": ["x"]}), "b"), [[2 / 3, 1 / 3]])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("make", [random_discrete, random_gaussian])
def test_weights_give_the_tables_of_the_expanded_rows(make, seed):
    rng = np.random.default_rng(seed)
    network = make(rng)[0]
    parents = list(network.parents.values())
    table = encode(with_blanks(network, rng), continuous=make is random_gaussian, missing="em")
    counts = rng.integers(1, 6, table.rows)
    expanded = fit(replace(table, cells=table.cells.repeat(counts, axis=1)), parents)
    weighted = replace(table, weights=counts.astype(float))
    in_tenths = replace(table, cells=np.tile(table.cells, 10), weights=np.tile(counts / 10, 10))
    for same in weighted, in_tenths:
        for ours, expected in zip(fit(same, parents)._tables, expanded._tables, strict=True):
            assert np.allclose(ours, expected, rtol=1e-9, atol=1e-12)


def test_gaussian_fit_recovers_the_network_that_made_the_sample():
    network, mean, cov = random_gaussian(np.random.default_rng(1))
    df = network.sample(50_000)
    assert np.allclose(df.mean(), mean, atol=0.1)
    assert np.allclose(df.cov(), cov, rtol=0.05, atol=0.1)
    fitted = fit(encode(df, continuous=True), list(network.parents.values()))
    assert np.allclose(np.concatenate(fitted._tables), np.concatenate(network._tables), atol=0.05)


def test_gaussian_isolated_columns_count_for_nothing_and_copies_stay_finite():
    x = np.random.default_rng(0).normal(1e9, 1, 60)
    df = pd.DataFrame({"x": x, "copy": 2 * x, "same": 7.0, "id": [f"p{i}" for i in range(60)]})
    network = fit(encode(df, continuous=True), [(2,), (0,), (), ()])
    alone = fit(encode(df[["x", "copy"]], continuous=True), [(), (0,)])
    assert np.isfinite(network.log_likelihood(df))
    assert network.log_likelihood(df) == pytest.approx(alone.log_likelihood(df))
    assert network.sample(2)["same"].tolist() == network.predict(df.head(2), "same").tolist() == [7, 7]
    assert np.allclose(network.predict(df, "x"), x, rtol=0, atol=1e-4)
    assert np.isfinite(fit(encode(df.iloc[:2, :2], continuous=True), [(), (0,)]).log_likelihood(df))


def test_predict_keeps_the_index_and_ignores_the_columns_own_values():
    asia = datasets.network("asia")
    df = asia.sample(30).set_axis(range(100, 70, -1))
    predicted = asia.predict(df, "bronc")
    assert predicted.name == "bronc" and predicted.index.equals(df.index)
    assert predicted.equals(asia.predict(df.assign(bronc="?!"), "bronc"))
    assert predicted.equals(asia.predict(df.drop(columns="bronc").iloc[:, ::-1], "bronc"))
    assert predicted.tolist() == asia.predict(df.to_numpy(), "bronc").tolist()
    assert np.allclose(asia.posterior(df[["bronc"]], "bronc"), [0.45, 0.55])


def test_unseen_states_are_refused_or_summed_out():
    asia, df = datasets.network("asia"), pd.DataFrame({"smoke": ["pipe"], "asia": ["yes"]})
    with pytest.raises(ValueError, match="smoke.*pipe"):
        asia.log_likelihood(df)
    assert asia.log_likelihood(df, unseen="ignore") == pytest.approx(np.log(0.01))
    assert asia.predict(df, "lung", unseen="ignore").tolist() == ["no"]


def test_impossible_rows():
    asia, df = datasets.network("asia"), pd.DataFrame({"lung": ["yes"], "either": ["no"]})
    assert asia.log_likelihood(df) == -np.inf
    assert asia.predict(df, "tub").isna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: n.sample(-1), "n must"),
        (lambda n: n.sample(1, seed="x"), "seed must"),
        (lambda n: n.predict(n.sample(1), "lungs"), "no column 'lungs'"),
        (lambda n: n.predict(n.sample(1), ["lung"]), "no column"),
        (lambda n: n.plot("lungs"), "no column 'lungs'"),
        (lambda n: n.log_likelihood(n.sample(1), unseen="skip"), "ignore"),
        (lambda n: n.log_likelihood(pd.DataFrame({"x": [1]})), "none of the network's columns"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(datasets.network("asia"))


def test_thousands_of_children_do_not_underflow():
    tables = [np.array([0.5, 0.5])] + [np.array([[0.9, 0.1], [0.1, 0.9]])] * 2001
    network = Network([Column(v, (0, 1)) for v in range(2002)], [()] + [(0,)] * 2001, tables)
    df = pd.DataFrame([np.arange(2002) % 2])
    assert np.allclose(network.posterior(df, 0), [[0.1, 0.9]])


def test_inference_that_would_not_fit_is_refused(monkeypatch):
    pairs = [(a, b) for a in range(12) for b in range(a)]
    tables = [np.full(10, 0.1)] * 12 + [np.full((10, 10, 2), 0.5)] * len(pairs)
    columns = [Column(v, tuple(range(table.shape[-1]))) for v, table in enumerate(tables)]
    network = Network(columns, [()] * 12 + pairs, tables)
    df = network.sample(2)
    assert np.allclose(network.posterior(df, 0), 0.1)
    with pytest.raises(ValueError, match="memory"):
        network.predict(df.iloc[:, 12:], 0)
    monkeypatch.setattr(blanks, "MAX_FACTOR_CELLS", 0)
    with pytest.raises(ValueError, match="memory"):
        random_gaussian(np.random.default_rng(0))[0].predict(pd.DataFrame({0: [1.0]}), 1)


def test_display_leaves_no_figure_open():
    asia, before = datasets.network("asia"), pyplot.get_fignums()
    assert "8 edges" in asia._repr_html_() and "<img" in asia._repr_html_()
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize(("exact", "block"), [(1024, 64), (1, 9), (1, 1)])
def test_completions_follow_the_posterior(exact, block, monkeypatch):
    monkeypatch.setattr(e_step, "EXACT_STATES", exact)
    monkeypatch.setattr(e_step, "BLOCK_STATES", block)
    rng = np.random.default_rng(5)
    network, joint = random_discrete(rng, 5, concentration=0.3)
    df, copies = with_blanks(network, rng, rows=8), 3000
    cells = recode(df, network._columns)
    cold = e_step.complete(network, cells, copies, rng)
    for filled in (cold, e_step.complete(network, cells, copies, rng, start=cold)):
        for r, row in enumerate(df.to_numpy()):
            shares, weights = np.zeros_like(joint), consistent_with(joint, row)
            np.add.at(shares, tuple(filled[:, r :: len(df)]), 1 / copies)
            assert not shares[weights == 0].any()
            assert np.abs(shares - weights / weights.sum()).max() < 0.035


def test_completions_of_alarm_are_as_likely_as_the_hidden_truth():
    alarm, rng = datasets.network("alarm"), np.random.default_rng(0)
    df = alarm.sample(2000)
    cells = recode(df.mask(rng.random(df.shape) < 0.2), alarm._columns)
    filled = e_step.complete(alarm, cells, 2, np.random.default_rng(1))
    assert np.array_equal(filled, e_step.complete(alarm, cells, 2, np.random.default_rng(1)))
    drawn = decode(filled, alarm._columns)
    assert alarm.log_likelihood(drawn) / 4000 == pytest.approx(alarm.log_likelihood(df) / 2000, abs=0.15)


def test_gaussian_completions_follow_the_posterior():
    rng = np.random.default_rng(2)
    network, mean, cov = random_gaussian(rng, 5)
    df = with_blanks(network, rng, rows=6)
    filled = e_step.complete(network, df.to_numpy().T, 4000, rng)
    for r, row in enumerate(df.to_numpy()):
        centre, spread = conditional(mean, cov, row)
        sd = np.sqrt(spread.diagonal().clip(1e-9))
        assert (np.abs(filled[:, r::6].mean(axis=1) - centre) < 0.07 * sd).all()
        assert (np.abs(np.cov(filled[:, r::6]) - spread) < 0.1 * np.outer(sd, sd)).all()
