"""Models, whose measurements stay numbers: their families, their inference and their files."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import EDGES, QUESTIONS, assert_close, by_rejection, by_weighting, shop, shop_model

import orderlearn as ol
from orderlearn.network.hybrid import model as hybrid

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def model():
    return shop_model()


@pytest.fixture(scope="module")
def drawn(model):
    return model.sample(400_000)


def r2(truth, predicted):
    return 1 - np.mean((truth - predicted) ** 2) / np.var(truth)


@pytest.mark.parametrize("evidence", QUESTIONS, ids=str)
@pytest.mark.filterwarnings("error")
def test_answers_agree_with_brute_force(model, evidence):
    expected, effective = reference = by_weighting(
        model, evidence, 1_500_000 if "area" in evidence else 400_000
    )
    assert effective > 1000
    found = {label: row.to_numpy() for label, row in model.marginals(evidence).items()}
    assert_close(found, reference, model)
    unseen = [label for label in found if label not in evidence]
    assert_close(
        found | {x: model.posterior(evidence, x).iloc[0].to_numpy() for x in unseen}, reference, model
    )
    rows = model.sample(5000, given=evidence)
    assert len(by_rejection(rows, evidence)) == 5000
    assert rows["size"].mean() == pytest.approx(expected["size"][0], abs=expected["size"][1] / 12)


@pytest.mark.parametrize(
    "evidence", [{"cost": 0}, {"visits": 3, "sold": "no"}, {"cost": (5, 30), "kind": "flat"}]
)
def test_the_likelihood_is_the_share_of_sampled_rows(model, drawn, evidence):
    share = len(by_rejection(drawn, evidence)) / len(drawn)
    assert np.exp(model.log_likelihood(evidence)) == pytest.approx(share, rel=0.03)


def test_the_density_is_that_of_sampled_rows(model, drawn):
    for evidence in {"load": 0.55}, {"gauge": 1.0}:
        density = len(by_rejection(drawn, evidence)) / len(drawn) / 0.04
        assert np.exp(model.log_likelihood(evidence)) == pytest.approx(density, rel=0.06)


def test_quadrature_agrees_with_a_fine_grid(model):
    for _, row in shop(6, seed=3).iterrows():
        for label, grid in [("size", np.linspace(-4, 5, 9001)), ("visits", np.arange(100))]:
            values = hybrid.recode_values(
                pd.DataFrame([row] * len(grid)).assign(**{label: grid}), model._columns
            )
            logs = hybrid.inference.likelihood(model._net, range(8), hybrid.Cases(values, values), {})[:, 0]
            weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
            mean, sd = weights @ grid, np.sqrt(weights @ (grid - weights @ grid) ** 2)
            found = model.posterior(row, label).iloc[0]
            assert found["mean"] == pytest.approx(mean, abs=sd / 20)
            assert found["sd"] == pytest.approx(sd, rel=0.1)


def test_both_peaks_of_a_sharp_child_are_found():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 4000)
    model = ol.fit(
        pd.DataFrame({"x": x, "y": abs(x) + rng.normal(0, 0.002, 4000)}), [("x", "y")], numbers=True
    )
    found = model.posterior({"y": np.linspace(0.3, 0.9, 40).tolist()}, "x")
    assert np.allclose(found["high"], np.linspace(0.3, 0.9, 40), atol=0.03)
    assert np.allclose(found["low"], -found["high"], atol=0.03)


def test_it_predicts_new_rows_with_honest_intervals(model):
    new = shop(3000, seed=1)
    assert r2(new["size"], model.predict(new, "size")) > 0.995
    for label in "size", "load", "area", "gauge":
        found = model.posterior(new, label)
        assert 0.86 < new[label].between(found["low"], found["high"]).mean() < 0.94, label
    assert (model.predict(new, "sold") == new["sold"]).mean() > 0.72
    assert model.posterior(new, "kind").sum(axis=1).to_numpy() == pytest.approx(1)


def test_no_value_is_impossible(model, drawn):
    assert drawn["cost"].min() == 0 and (drawn["cost"] == 0).mean() == pytest.approx(0.295, abs=0.03)
    assert drawn["visits"].min() == 0 and (drawn["visits"] % 1 == 0).all()
    assert drawn["load"].between(0, 1, inclusive="neither").all()
    assert model.sample(50, seed=4).equals(model.sample(50, seed=4)) and len(model.sample(0)) == 0


def test_a_step_for_one_group_and_a_spread_that_depends_on_a_parent():
    rng = np.random.default_rng(0)
    df = pd.DataFrame(
        {"smoker": rng.choice(["no", "yes"], 1500, p=[0.8, 0.2]), "bmi": rng.normal(30, 6, 1500)}
    )
    smokes = df["smoker"] == "yes"
    df["cost"] = 8000 + smokes * (15000 + 20000 * (df["bmi"] > 30)) + rng.normal(0, 500 + 2500 * smokes)
    model = ol.fit(df, [("smoker", "cost"), ("bmi", "cost")], numbers=True)
    found = model.posterior({"smoker": ["yes", "yes", "no", "no"], "bmi": [24, 36, 24, 36]}, "cost")
    assert found["mean"].tolist() == pytest.approx([23000, 43000, 8000, 8000], rel=0.06)
    assert found["sd"][0] > 2 * found["sd"][2]
    said = model.describe("cost")
    assert "'smoker' × 'bmi'" in said and "spread depends on" in said
    table = model.table("cost")
    assert table.loc[("smoker", "no"), "mean"] == pytest.approx(8000, rel=0.03)
    assert table.loc["bmi", "mean"].iloc[-1] - table.loc["bmi", "mean"].iloc[0] == pytest.approx(
        4000, rel=0.25
    )


def test_a_straight_link_is_reported_with_its_slope():
    x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    model = ol.fit(pd.DataFrame({"x": x, "y": 7 + 3 * x + noise / 10}), [("x", "y")], numbers=True)
    assert (
        model.describe("y") == "'y' is a regression on a line in 'x' (slope 3). Its noise is close to normal."
    )
    assert model.table("x").iloc[0].tolist() == pytest.approx([0, 1, -1.64, 1.64], abs=0.08)


def test_blanks_that_depend_on_another_column_leave_little_bias():
    rng = np.random.default_rng(0)
    x = rng.normal(size=3000)
    df = pd.DataFrame({"x": x, "y": x + rng.normal(0, 0.5, 3000)})
    df.loc[(df["y"] > 0) & (rng.random(3000) < 0.6), "x"] = np.nan
    model = ol.fit(df, [("x", "y")], numbers=True)
    assert df["x"].mean() < -0.25 and abs(model.marginals()["x"]["mean"]) < 0.08
    assert model.predict({"x": 1.0}, "y")[0] == pytest.approx(1, abs=0.08)


def test_counted_rows_fit_as_repeated_ones_do():
    df = shop(400)
    counts = np.where(df["kind"] == "shed", 5, 1)
    counted = ol.fit(df, EDGES, weights=counts, numbers=True).marginals()
    repeated = df.loc[df.index.repeat(counts)]
    assert counted["kind"]["shed"] == pytest.approx((repeated["kind"] == "shed").mean(), abs=0.02)
    assert counted["size"]["mean"] == pytest.approx(repeated["size"].mean(), abs=0.05)


@pytest.mark.parametrize("rows", [2, 3, 5, 12, 40])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_few_rows_give_finite_answers(model, rows):
    small = ol.fit(shop(rows, seed=rows), model)
    assert np.isfinite(small.log_likelihood(shop(rows, seed=rows)))
    assert all(np.isfinite(row).all() for row in small.marginals({"sold": "no"}).values())


@pytest.mark.parametrize("scale", [1e-200, 1e160])
@pytest.mark.filterwarnings("error")
def test_units_do_not_matter(scale):
    df = shop(500)[["size", "area"]]
    plain, scaled = (ol.fit(df * by, [("size", "area")], numbers=True) for by in (1, scale))
    expected = plain.posterior(df[:9], "size").to_numpy()
    assert scaled.posterior(df[:9] * scale, "size").to_numpy() / scale == pytest.approx(expected, abs=1e-3)


def test_dates_and_durations_keep_their_type():
    rng = np.random.default_rng(0)
    days = rng.uniform(0, 900, 400)
    df = pd.DataFrame({"day": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")})
    df["wait"] = pd.to_timedelta(10 + days / 10 + rng.normal(0, 1, 400), "min")
    model = ol.fit(df, [("day", "wait")], numbers=True)
    wait = model.predict({"day": pd.Timestamp("2021-01-01")}, "wait")[0]
    assert abs(wait - pd.Timedelta(46.6, "min")) < pd.Timedelta(1, "min")
    assert abs(model.predict({"wait": wait}, "day")[0] - pd.Timestamp("2021-01-01")) < pd.Timedelta(9, "D")
    assert [dtype.kind for dtype in model.sample(3).dtypes] == ["M", "m"]
    assert model.drivers("wait")["high_at"]["day"].year == 2022 and len(model.table("wait")) == 5


def test_ranges_in_a_frame_are_intervals(model):
    rows = pd.DataFrame({"visits": [pd.Interval(2, 5), 3, None, pd.Interval(9, np.inf)]})
    cases = [{"visits": (3, 5)}, {"visits": 3}, {}, {"visits": (10, None)}]
    expected = [model.predict(case, "size")[0] for case in cases]
    assert model.predict(rows, "size").tolist() == pytest.approx(expected, abs=0.03)


def test_it_says_when_evidence_is_far_out_impossible_or_rough(model, monkeypatch):
    with pytest.warns(UserWarning, match="far outside the table.*'size' ran from"):
        assert np.isfinite(model.predict({"size": 1e6}, "area")[0])
    with pytest.warns(UserWarning, match="'cost' ran from 0"):
        model.predict({"cost": -1}, "sold")
    for empty in {"cost": (-9, -1)}, {"size": (1, 0)}, {"visits": (2.2, 2.7)}:
        with pytest.raises(ValueError, match="holds no value"):
            model.marginals(empty)
    with pytest.raises(ValueError, match="round brackets"):
        model.marginals({"size": [0, 1]})
    with pytest.raises(ValueError, match="'ten'"):
        model.marginals({"size": "ten"})
    with pytest.raises(ValueError, match=r"\.network"):
        model.to_bif("unwritten.bif")
    monkeypatch.setattr(hybrid, "MOST_DRAWS", 2000)
    with pytest.warns(UserWarning, match="The answer is rough"):
        model.marginals({"area": 1.5})
    with pytest.warns(UserWarning, match="In 9 of 9 rows, the answer is rough"):
        model.predict(shop(9)[["area"]], "cost")


def test_drivers_rank_by_information_and_show_a_curve(model):
    found = model.drivers("area")
    assert found.index[0] == "size" and found["information"]["load"] == 0 and set(found["of"]) == {"mean"}
    assert abs(found["low_at"]["size"]) < 0.3 and found["low"]["size"] < 0.1 < 3 < found["high"]["size"]
    sold = model.drivers("sold")
    assert sold["of"].iloc[0] == "P(yes)" and sold["low_at"]["load"] < sold["high_at"]["load"]
    assert sold["high"]["kind"] == pytest.approx(
        model.posterior({"kind": sold["high_at"]["kind"]}, "sold")["yes"][0], abs=0.02
    )
    with pytest.raises(ValueError, match="no states"):
        model.drivers("area", state=1)


def test_a_saved_model_gives_the_same_answers(model, tmp_path):
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 3
    for other in ol.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert other.sample(99).equals(model.sample(99)) and repr(other) == repr(model)
        assert other.posterior(shop(9), "cost").equals(model.posterior(shop(9), "cost"))


def test_the_sample_of_version_3_opens():
    model = ol.load(SAMPLES / "model-3.json")
    assert repr(model) == "<Model: 4 variables (2 measurements), 3 edges>"
    assert model.predict({"kind": "house", "load": 0.5, "sold": "yes"}, "cost")[0] == pytest.approx(
        21.03, rel=0.01
    )


@pytest.mark.parametrize(
    "name", ["knots", "logits", "location", "spreads", "noise", "scale", "bounds", "atoms"]
)
@pytest.mark.parametrize("damage", [None, "x", [[1]], [3, 2], [float("nan")] * 2])
def test_a_damaged_family_is_refused(name, damage, tmp_path):
    saved = json.loads((SAMPLES / "model-3.json").read_text())
    next(node for node in saved["nodes"] if node["column"]["label"] == "cost")["family"][name] = damage
    (tmp_path / "bad.json").write_text(json.dumps(saved))
    with warnings.catch_warnings(action="ignore"):
        try:
            assert np.isfinite(ol.load(tmp_path / "bad.json").marginals()["cost"]).all()
        except ValueError as error:
            assert "is damaged" in str(error)
        else:
            assert (name, damage) in [("noise", [3, 2]), ("atoms", [[1]])]


def test_a_root_keeps_its_shape_and_one_wild_value_does_not_spread():
    rng = np.random.default_rng(0)
    df = pd.DataFrame({"age": rng.uniform(18, 65, 200), ("a", 1): np.r_[rng.normal(size=199), 1e12]})
    drawn = ol.fit(df, [], numbers=True).sample(5000)
    assert drawn["age"].between(18, 65).mean() > 0.98 and drawn["a", 1].min() > -10
    assert len(ol.fit(df, [(("a", 1), "age")], numbers=True).table("age")) == 5
