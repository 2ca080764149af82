"""Messy tables through learn, the fitted network, and save and load."""

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol

rng = np.random.default_rng(0)
A, B = rng.integers(0, 2, 400), rng.integers(0, 3, 400)
C = np.where(rng.random(400) < 0.9, (A + B) % 3, 0)
CLEAN = pd.DataFrame({"a": A, "b": B, "c": C, "d": np.where(rng.random(400) < 0.9, C, 1)})


def learn(data, **options):
    return ol.learn(data, n_jobs=1, **options)


@pytest.fixture(scope="module")
def clean():
    return learn(CLEAN)


@pytest.mark.parametrize(
    "messy",
    [
        CLEAN.astype(float),
        CLEAN.astype("Int64").astype({"a": "boolean"}),
        CLEAN.assign(b=pd.cut(B, 3), c=pd.to_datetime(C, unit="D")),
        CLEAN.assign(b=np.array(["None", "Mild", "NA"])[B], c=np.array([1, "two", None])[C]),
        CLEAN.assign(a=[[["no", "No "], ["YES", "yes"]][a][i % 2] for i, a in enumerate(A)]),
        CLEAN.assign(id=range(400), remark=[f"row {i}" for i in range(400)], same="x", blank=None),
    ],
)
def test_the_same_network_as_from_clean_codes(clean, messy, tmp_path):
    result = learn(messy)
    assert result.score == pytest.approx(clean.score)
    assert set(map(frozenset, result.edges)) == set(map(frozenset, clean.edges))
    assert list(result.parents) == list(messy)
    result.network.save(tmp_path / "network.json")
    loaded = ol.load(tmp_path / "network.json")
    assert loaded.log_likelihood(messy) == pytest.approx(clean.network.log_likelihood(CLEAN))
    assert np.isfinite(loaded.log_likelihood(loaded.sample(20, seed=0)))


def test_a_messy_file(clean, tmp_path):
    text = "Übersicht\n\n" + CLEAN.assign(b=B / 2).to_csv(index=False, sep=";", decimal=",")
    (path := tmp_path / "table.csv").write_bytes(text.encode("utf-16"))
    result = learn(path)
    assert result.edges == clean.edges and result.score == pytest.approx(clean.score)
    assert all(word in " ".join(result.notes) for word in ["UTF-16", "Übersicht", "semicolons", "decimal"])
    assert result.network.log_likelihood(path) == pytest.approx(clean.network.log_likelihood(CLEAN))


@pytest.mark.parametrize("labels", [[3, 1, 0, 2], [("x", 1), ("x", 2), "é, 'q'", "<b>$x$"]])
def test_labels_come_back_unchanged(clean, labels, tmp_path):
    result = learn(CLEAN.set_axis(pd.Index(labels, tupleize_cols=False), axis=1))
    renamed = dict(zip(CLEAN, labels, strict=True))
    assert result.edges == [(renamed[parent], renamed[child]) for parent, child in clean.edges]
    result.network.save(tmp_path / "network.json")
    assert ol.load(tmp_path / "network.json").parents == result.parents


def test_blanks():
    gappy = CLEAN.assign(d=CLEAN["d"].mask(CLEAN.index < 40))
    dropped = learn(gappy, missing="drop")
    assert dropped.score == learn(CLEAN[40:]).score and "40 of 400" in dropped.notes[0]
    assert learn(gappy).score == pytest.approx(learn(gappy.fillna(9)).score)
    assert {"c", "d"} in map(set, learn(gappy, missing="em").edges)
    assert learn(CLEAN, missing="em").score == learn(CLEAN).score


@pytest.mark.parametrize("table", [CLEAN[:1], CLEAN[["a"]], CLEAN[:1][["a"]]])
def test_one_row_or_one_column(table):
    result = learn(table)
    assert result.edges == [] and np.isfinite(result.score)
    assert result.network.sample(3, seed=0).shape == (3, table.shape[1])


@pytest.mark.parametrize("score", ["bdeu", "bic", "k2"])
def test_a_declared_category_that_never_occurs(score):
    result = learn(CLEAN.assign(c=pd.Categorical(C, range(4))), score=score)
    assert -np.inf < result.score < learn(CLEAN, score=score).score
    assert np.isfinite(result.network.log_likelihood(CLEAN.assign(c=3)))


def test_new_rows_use_the_training_bins_and_states():
    network = learn(pd.DataFrame({"a": A, "height": A * 9 + np.linspace(0, 1, 400)}), bins=2).network
    assert network.predict(pd.DataFrame({"height": [-50.0, 50.0]}), "a").tolist() == [0, 1]
    new = pd.DataFrame({"a": [5], "height": [0.5]})
    with pytest.raises(ValueError, match="'a' holds 5"):
        network.log_likelihood(new)
    assert network.log_likelihood(new, unseen="ignore") == pytest.approx(np.log(0.5), abs=0.05)


@pytest.mark.parametrize("score", ["bic-g", "bge"])
def test_ids_and_constants_beside_measurements(score):
    x, noise = np.random.default_rng(1).normal(size=(2, 400))
    measured = pd.DataFrame({"x": x, "y": x + noise})
    result = learn(measured.assign(id=range(400), same=2.5), score=score)
    assert list(map(set, result.edges)) == [{"x", "y"}]
    assert np.isfinite(result.network.log_likelihood(result.network.sample(5, seed=0)))


def test_independent_columns_of_many_states_give_the_empty_graph():
    assert learn(np.random.default_rng(0).integers(0, 15, (25_000, 30))).edges == []
