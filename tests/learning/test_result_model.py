"""A result's model, and the questions that it answers."""

import numpy as np
import pandas as pd
import pytest
from reference import EDGES, shop

import orderlearn as ol

QUICK = {"replicates": 0, "n_jobs": 1}


@pytest.fixture(scope="module")
def table():
    return shop(600)[["kind", "size", "area"]]


def test_drivers_and_validate_follow_a_curve(table):
    found = ol.discover(table, **QUICK)
    assert found.model.parents == found.parents and found.model.undecided == found.network.undecided
    assert found.drivers("area").equals(found.model.drivers("area"))
    assert found.validate("area", folds=2, n_jobs=1)["model"]["area"] > 0.97
    top = found.network.posterior({}, "area").columns[-1]
    assert found.drivers("area", state=top).equals(found.network.drivers("area", top))


def test_learn_keeps_its_bins_for_the_network_and_has_numbers_for_the_model(table):
    found = ol.learn(
        table.mask(np.arange(1800).reshape(600, 3) % 97 == 0),
        knowledge=ol.Knowledge(required=[("size", "area")]),
        n_jobs=1,
    )
    assert found.network.predict({"size": 1.5}, "area").dtype == "category"
    assert found.model.predict({"size": 1.5}, "area")[0] == pytest.approx(2.25, abs=0.15)
    assert ol.fit(table, found, numbers=True).predict({"size": -1.5}, "area")[0] == pytest.approx(
        2.25, abs=0.15
    )


def test_without_measurements_the_model_is_the_network():
    df = ol.datasets.network("asia").sample(300)
    found = ol.discover(df, **QUICK)
    assert found.model is found.network
    assert (
        ol.fit(df, found.parents, numbers=True).table("dysp").equals(ol.fit(df, found.parents).table("dysp"))
    )


def test_a_model_reads_codes_and_lags_as_discover_did():
    rng = np.random.default_rng(0)
    x = rng.normal(size=500)
    df = pd.DataFrame({"x": x, "y": np.roll(x, 1) ** 2 + rng.normal(0, 0.1, 500)})
    found = ol.discover(df.assign(x=df["x"].mask(df.index % 50 == 0, -999)), time=True, **QUICK)
    assert np.corrcoef(found.model.predict(df, "y")[1:], df["y"][1:])[0, 1] > 0.97
    assert found.model.predict({"x[-1]": -999}, "y")[0] == found.model.predict({}, "y")[0]


def test_do_sets_a_value_and_cuts_its_arrows(tmp_path):
    model = ol.fit(shop(), EDGES, numbers=True)
    model.undecided = []
    done = model.do({"size": 1.5, "sold": "no"})
    done.save(tmp_path / "done.json")
    for each in done, ol.load(tmp_path / "done.json"):
        found = each.marginals()
        assert found["size"].tolist() == pytest.approx([1.5, 0, 1.5, 1.5]) and found["sold"][
            "no"
        ] == pytest.approx(1)
        assert found["kind"].tolist() == pytest.approx(model.marginals()["kind"].tolist(), abs=0.01)
        assert found["area"]["mean"] == pytest.approx(2.25, abs=0.06)
    assert model.parents["size"] == ("kind",) and done.describe("size") == "'size' is always 1.5."
    assert "orderlearn" in done.explore().html
    with pytest.raises(ValueError, match="not to a range"):
        model.do({"size": (0, 1)})
    signs = model.signs
    assert (signs["size", "area"], signs["load", "sold"], signs["cost", "sold"]) == ("±", "+", "−")
    assert ("kind", "size") not in signs


def experiment(rows=1200):
    """x causes y causes z. In half of the rows, y was set far from where x would have put it."""
    rng = np.random.default_rng(0)
    x, was_set = rng.normal(size=rows), np.arange(rows) % 2 == 0
    y = np.where(was_set, rng.normal(3, 1, rows), x**2 + rng.normal(0, 0.2, rows))
    return pd.DataFrame({"x": x, "y": y, "z": np.sqrt(abs(y)) + rng.normal(0, 0.1, rows)}), was_set


def test_a_family_leaves_out_the_rows_in_which_its_child_was_set():
    df, was_set = experiment()
    named = df.assign(target=np.where(was_set, "y", None), x=df["x"].mask(df.index % 7 == 0))
    edges = [("x", "y"), ("y", "z")]
    found = ol.discover(named, ol.Knowledge(required=edges), interventions="target", **QUICK)
    fitted = ol.fit(df, edges, numbers=True, interventions={"y": was_set})
    for model in found.model, fitted, ol.fit(named, fitted, interventions="target"):
        assert model.predict({"x": [0, 1]}, "y").tolist() == pytest.approx([0, 1], abs=0.1)
        model.undecided = []
        assert model.do({"y": 4}).marginals()["z"][:2].tolist() == pytest.approx([2, 0.1], abs=0.03)
    binned = ol.fit(df, edges, interventions={"y": was_set}, bins={"y": [1]})
    assert binned.table("y", counts=True)["rows"].sum() == 600
    assert ol.fit(df, binned, interventions={"y": was_set}).table("y").equals(binned.table("y"))


def test_validate_gives_each_fold_its_own_interventions():
    df, was_set = experiment(600)
    knowledge = ol.Knowledge(tiers=[["x"], ["y"], ["z"]])
    for found in (
        ol.discover(df, knowledge, interventions={"y": was_set}, **QUICK),
        ol.learn(df.assign(by=np.where(was_set, "y", "")), knowledge=knowledge, interventions="by", n_jobs=1),
    ):
        assert found.validate("y", folds=2, n_jobs=1)["model"]["y"] > 0.9


@pytest.mark.parametrize("scale", [1e160, 1e-300])
@pytest.mark.filterwarnings("error")
def test_extreme_scales_give_the_same_links(scale, table):
    plain, scaled = (ol.discover(table.assign(size=table["size"] * by), **QUICK) for by in (1, scale))
    assert (scaled.edges, scaled.scoring) == (plain.edges, plain.scoring)


def test_on_few_rows_a_curve_does_not_cost_a_plain_link():
    rng = np.random.default_rng(0)
    for _ in range(8):
        radius = rng.uniform(8, 20, 31)
        depth = 62 + radius + rng.normal(0, 5.5, 31)
        df = pd.DataFrame(
            {"radius": radius, "depth": depth, "litres": radius**2 * depth * rng.lognormal(0, 0.08, 31)}
        )
        assert any("depth" in edge for edge in ol.discover(df, **QUICK).edges)
