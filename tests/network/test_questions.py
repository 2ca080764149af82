"""Marginals, conditional samples, drivers, numbers and counts, against the whole joint distribution."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_network import random_discrete, random_gaussian

import orderlearn as ol
from orderlearn.network import backoff, blanks, discrete, joint

SAMPLES = Path(__file__).parents[1] / "samples"
ASIA = ol.datasets.network("asia")


def some_evidence(rng, joint):
    """Evidence on a few variables, and the joint distribution given it."""
    seen = rng.permutation(joint.ndim)[: rng.integers(4)].tolist()
    evidence = {v: int(rng.integers(joint.shape[v])) for v in seen}
    for v, state in evidence.items():
        joint = joint * (np.indices(joint.shape)[v] == state)
    return evidence, joint / joint.sum()


def margin(joint, *variables):
    return np.einsum(joint, range(joint.ndim), variables)


def conditioned(mean, covariance, evidence):
    seen = list(evidence)
    gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)])
    return mean + gain @ (list(evidence.values()) - mean[seen]), covariance - gain @ covariance[seen]


@pytest.mark.parametrize("seed", range(12))
def test_discrete_marginals_and_samples_follow_the_posterior(seed):
    rng = np.random.default_rng(seed)
    network, whole = random_discrete(rng)
    evidence, given = some_evidence(rng, whole)
    for v, found in network.marginals(evidence).items():
        assert np.allclose(found, margin(given, v)) and found.index.tolist() == list(range(whole.shape[v]))
    rows = network.sample(20_000, given=evidence).to_numpy(int)
    seen = np.bincount(np.ravel_multi_index(rows.T, whole.shape), minlength=whole.size) / len(rows)
    assert (abs(seen - given.ravel()) <= 5 * np.sqrt(given.ravel() / len(rows)) + 1e-4).all()
    assert all((rows[:, v] == state).all() for v, state in evidence.items())


@pytest.mark.parametrize("seed", range(6))
def test_gaussian_marginals_and_samples_follow_the_posterior(seed):
    rng = np.random.default_rng(seed)
    network, *prior = random_gaussian(rng)
    evidence = {v: rng.normal() for v in rng.permutation(6)[: seed % 3].tolist()}
    mean, covariance = conditioned(*prior, evidence)
    found = pd.DataFrame(network.marginals(evidence)).T
    assert np.allclose(found["mean"], mean) and np.allclose(found["sd"] ** 2, covariance.diagonal())
    rows = network.sample(40_000, given=evidence)
    assert np.allclose(rows.mean(), mean, atol=0.03 * found["sd"].max())
    assert np.allclose(rows.cov(), covariance, atol=0.04 * covariance.max())


@pytest.mark.parametrize("more", [{}, {"tub": "no"}])
def test_impossible_evidence_is_refused(more):
    evidence = {"lung": "yes", "either": "no"} | more
    for ask in ASIA.marginals, lambda given: ASIA.sample(5, given=given):
        with pytest.raises(ValueError, match="no chance"):
            ask(evidence)


def test_marginals_take_one_case():
    row = ASIA.sample(1).iloc[0][["smoke", "xray"]]
    assert ASIA.marginals(row)["lung"].equals(ASIA.marginals(row.to_dict())["lung"])
    with pytest.raises(ValueError, match="one case.*not 2 rows"):
        ASIA.marginals(ASIA.sample(2))


def test_a_network_too_dense_for_one_pass_still_answers(monkeypatch):
    marginals, drivers = ASIA.marginals({"dysp": "yes"}), ASIA.drivers("lung")
    monkeypatch.setattr(blanks, "MAX_FACTOR_CELLS", 16)
    with pytest.raises(blanks.TooLarge):
        joint.marginals(ASIA._dag, ASIA._tables, np.full(8, -1))
    assert all(np.allclose(found, marginals[v]) for v, found in ASIA.marginals({"dysp": "yes"}).items())
    with pytest.warns(UserWarning, match="estimated from 200,000 sampled rows"):
        sampled = ASIA.drivers("lung")
    assert np.allclose(sampled.loc[drivers.index, "information"], drivers["information"], atol=0.003)


@pytest.mark.parametrize("seed", range(5))
def test_discrete_drivers(seed):
    network, whole = random_discrete(np.random.default_rng(seed))
    found = network.drivers(0, state=1)
    assert sorted(found.index) == [1, 2, 3, 4, 5] and found["information"].is_monotonic_decreasing
    for v, row in found.iterrows():
        pair = margin(whole, 0, v)
        given = pair[1] / pair.sum(axis=0)
        assert row["information"] == pytest.approx(
            (pair * np.log(pair / np.outer(pair.sum(1), pair.sum(0)))).sum()
        )
        assert [row["low"], row["high"]] == pytest.approx([given.min(), given.max()])
        assert [row["low"], row["high"]] == pytest.approx(given[[row["low_at"], row["high_at"]]])


@pytest.mark.parametrize("seed", range(5))
def test_gaussian_drivers(seed):
    network, mean, covariance = random_gaussian(np.random.default_rng(seed))
    for v, row in network.drivers(0).iterrows():
        low, rest = conditioned(mean, covariance, {v: row["low_at"]})
        assert row["low"] == pytest.approx(low[0]) and row["low"] <= row["high"]
        assert row["high"] == pytest.approx(conditioned(mean, covariance, {v: row["high_at"]})[0][0])
        assert abs(row["high_at"] - mean[v]) == pytest.approx(np.sqrt(covariance[v, v]))
        assert row["information"] == pytest.approx(np.log(covariance[0, 0] / rest[0, 0]) / 2)


@pytest.mark.parametrize(
    ("values", "chosen"),
    [
        (["Yes", "Yes", "No"], "Yes"),
        ([True, True, False], True),
        ([1, 3, 3], 3),
        (["ill", "well", "well"], "ill"),
    ],
)
def test_drivers_follow_the_state_of_interest(values, chosen):
    network = ol.fit(pd.DataFrame({"a": list("xyy") * 9, "b": values * 9}), [("a", "b")])
    assert network.drivers("b")["of"].tolist() == [f"P({chosen})"]


def test_a_mistyped_column_gets_a_suggestion():
    for ask in lambda name: ASIA.posterior({}, name), ASIA.drivers, ASIA.table, ASIA.explore:
        with pytest.raises(ValueError, match="Did you mean 'smoke'"):
            ask("Smokes")


def patients():
    rng = np.random.default_rng(0)
    smoker = rng.random(3000) < 0.3
    charges = rng.lognormal(7 + smoker, 0.5)
    days = pd.to_datetime("2020-01-01") + pd.to_timedelta(rng.integers(900, size=3000), "D")
    return pd.DataFrame(
        {"smoker": smoker, "charges": charges, "visits": smoker + rng.integers(3, size=3000), "day": days}
    )


def test_numbers_stand_in_for_bins(tmp_path):
    df = patients()
    ol.fit(df, [("smoker", "charges"), ("smoker", "visits")], bins=8).save(tmp_path / "x.json")
    network = ol.load(tmp_path / "x.json")
    for column in "charges", "visits":
        assert network.predict({}, column, numbers=True)[0] == pytest.approx(df[column].mean(), rel=0.01)
        truth = df.groupby("smoker")[column].transform("mean")
        assert np.allclose(network.predict(df[["smoker"]], column, numbers=True), truth, rtol=0.1)
    assert abs(network.predict({}, "day", numbers=True)[0] - df["day"].mean()) < pd.Timedelta(days=1)
    bins, numbers = network.sample(9000), network.sample(9000, numbers=True)
    assert numbers["smoker"].equals(bins["smoker"]) and numbers["charges"].nunique() == 9000
    assert network.log_likelihood(numbers[["charges"]]) == network.log_likelihood(bins[["charges"]])
    assert numbers["charges"].mean() == pytest.approx(df["charges"].mean(), rel=0.03)
    assert numbers["day"].between(df["day"].min(), df["day"].max()).all()
    with pytest.raises(ValueError, match="'smoker' are not numbers"):
        network.predict(df, "smoker", numbers=True)


def test_blanks_have_no_number():
    df = patients()[["charges"]].mask(lambda df: df < 900)
    network = ol.fit(df, [])
    assert network.predict({}, "charges", numbers=True)[0] == pytest.approx(df["charges"].mean(), rel=0.01)
    assert network.sample(3000, numbers=True)["charges"].isna().mean() == pytest.approx(0.25, abs=0.05)


def test_older_files_say_what_they_lack():
    network = ol.load(SAMPLES / "discrete-1.json")
    assert network.confidence is None
    with pytest.raises(ValueError, match="ol.fit"):
        network.predict({}, "größe", numbers=True)
    with pytest.raises(ValueError, match="ol.fit"):
        network.table("größe", counts=True)


def test_counts_are_the_cases_behind_each_row():
    df = ASIA.sample(300).assign(weight=np.arange(300) % 3)
    network = ol.fit(df, ASIA.edges, weights="weight")
    expected = df.groupby(list(network.parents["dysp"]), observed=False)["weight"].sum()
    table = network.table("dysp", counts=True)
    assert table["rows"].to_dict() == expected.to_dict() and table.iloc[:, :2].equals(network.table("dysp"))
    gaussian = ol.fit(patients()[["charges", "visits"]], [("visits", "charges")], score="bic-g")
    assert gaussian.table("charges", counts=True)["rows"].tolist() == [3000]


def shop():
    """Nobody on a yearly plan is new, and those on that plan hardly ever cancel."""
    counts = {
        ("monthly", "new"): (500, 500),
        ("monthly", "old"): (800, 200),
        ("yearly", "old"): (980, 20),
    }
    rows = [(*key, state, n) for key, pair in counts.items() for state, n in zip("ny", pair, strict=True)]
    df = pd.DataFrame(rows, columns=["plan", "age", "cancels", "n"])
    return df.loc[df.index.repeat(df.pop("n"))].sample(frac=1, random_state=0)


def test_an_answer_that_rests_on_no_cases_warns_and_after_discover_leans_on_simpler_families():
    df, unseen = shop(), {"plan": "yearly", "age": "new"}
    knowledge = ol.Knowledge(required=[("plan", "cancels"), ("age", "cancels")])
    plain = ol.learn(df, knowledge=knowledge, n_jobs=1).network
    leaning = ol.discover(df, knowledge=knowledge, replicates=0, n_jobs=1).network
    with pytest.warns(UserWarning, match="'cancels' rests mostly on combinations"):
        assert plain.posterior(unseen, "cancels")["y"][0] == 0.5
    with pytest.warns(UserWarning, match="'cancels' rests mostly on combinations"):
        assert 0.02 < leaning.marginals(unseen)["cancels"]["y"] < 0.25
    with pytest.warns(UserWarning, match="'cancels' rests mostly on combinations"):
        plain.sample(3, given=unseen)
    with pytest.warns(UserWarning, match="In 1 of 4 rows"):
        leaning.predict(pd.concat([df.head(3), pd.DataFrame([unseen])]), "cancels")
    with warnings.catch_warnings(action="error"):
        assert leaning.posterior({"plan": "yearly"}, "cancels")["y"][0] == pytest.approx(0.02, abs=0.003)
        leaning.marginals({"age": "new"})
        leaning.predict(df, "plan")


def test_backing_off_predicts_well_with_more_settings_than_rows():
    rng = np.random.default_rng(1)
    parents = rng.integers(4, size=(8, 4000))
    child = np.digitize(parents.sum(axis=0) + rng.normal(0, 1.5, 4000), [10.5, 13.5])
    train, test = np.split(np.vstack([parents, child]), 2, axis=1)
    counts = discrete.count(train, None, (4,) * 8 + (3,))
    table = backoff.estimate(counts, 5)
    assert table.min() > 0 and np.allclose(table.sum(axis=-1), 1)
    assert (
        np.log(table[tuple(test)]).mean()
        > -0.7
        > -1.05
        > np.log(discrete.estimate(counts, 5)[tuple(test)]).mean()
    )


@pytest.mark.parametrize("scale", [1, 0.37, 1e9])
def test_backing_off_keeps_an_interaction_that_the_rows_show(scale):
    counts = np.array([[[990, 10], [10, 990]], [[10, 990], [990, 10]]])
    assert np.allclose(backoff.estimate(scale * counts, 5), counts / 1000, atol=0.006)


def test_confidence_and_counts_are_saved_and_exported(tmp_path):
    found = ol.discover(ASIA.sample(400).rename(columns={"smoke": ("smoke", 1)}), replicates=4, n_jobs=1)
    found.network.save(tmp_path / "x.json")
    network = ol.load(tmp_path / "x.json")
    assert network.confidence.equals(found.confidence)
    assert network.table("dysp", counts=True).equals(found.network.table("dysp", counts=True))
    edges = network.to_networkx().edges(data=True)
    kept = found.confidence[found.confidence["kept"]].itertuples(index=False)
    assert {(a, b, x["frequency"], x["direction"], True) for a, b, x in edges} == set(map(tuple, kept))


def test_a_saved_sample_with_confidence_counts_and_spans_opens_whole():
    network = ol.load(SAMPLES / "discovered-1.json")
    assert network.to_networkx().edges["charges", "smoker"]["frequency"] == 1
    assert network.table("charges", counts=True)["rows"].sum() == 3000
    assert network.predict({}, "charges", numbers=True)[0] == pytest.approx(
        patients()["charges"].mean(), rel=0.01
    )


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved["nodes"][1].pop("rows"),
        lambda saved: saved["nodes"][0].update(rows=[1]),
        lambda saved: saved["nodes"][1].update(rows=[-1]),
        lambda saved: saved["nodes"][1].update(rows=["1"]),
        lambda saved: saved["nodes"][1]["column"]["spans"].pop(),
        lambda saved: saved["nodes"][1]["column"]["spans"][0].reverse(),
        lambda saved: saved.update(confidence=[[0, 9, 1, 1]]),
        lambda saved: saved.update(confidence=[[0, 1, 2, 1]]),
        lambda saved: saved.update(confidence=None),
    ],
)
def test_damage_to_those_parts_is_refused(damage, tmp_path):
    saved = json.loads((SAMPLES / "discovered-1.json").read_text())
    damage(saved)
    (tmp_path / "x.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match="damaged"):
        ol.load(tmp_path / "x.json")
