"""Tiers, names, labels on edges and positions, as a figure in a paper needs them."""

import random
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from test_plots import assert_legible, chain, close_figures, random_dag, shown  # noqa: F401

import orderlearn as ol
from orderlearn import plots

ASIA = ol.datasets.network("asia")


def places(ax):
    return {text.get_text(): np.array(text.get_position()) for text in ax.texts}


def in_order(ax, tiers):
    """Whether each tier lies wholly beyond the one before, across the page or down it."""
    at = [np.array([places(ax)[str(node)] for node in tier]) for tier in tiers]
    return np.all([a.max(axis=0) < b.min(axis=0) for a, b in pairwise(at)], axis=0).any()


@pytest.mark.parametrize("seed", range(6))
def test_tiers_are_drawn_in_their_order_whatever_the_arrows(seed):
    parents = random_dag(range(12), seed % 3, seed)
    nodes = random.Random(seed).sample(range(12), 12)
    tiers = [nodes[:3], nodes[3:5], nodes[5:9]]
    ax = plots.network(parents, tiers=tiers)
    assert in_order(ax, tiers)
    assert_legible(ax)


def test_a_result_keeps_to_the_tiers_that_it_was_learned_with():
    tiers = [["xray", "asia"], ["smoke", "dysp"], ["lung"]]
    result = ol.learn(ASIA.sample(300), knowledge=ol.Knowledge(tiers=tiers))
    assert in_order(result.plot(), tiers) and not in_order(result.plot(tiers=[]), tiers)


def test_names_stand_in_for_labels_and_may_repeat():
    ax = ASIA.plot("lung", names={"lung": "Lung\ncancer", "tub": "$x$", "smoke": "$x$", "xray": "Not shown"})
    assert sorted(text.get_text() for text in ax.texts) == ["$x$", "$x$", "Lung\ncancer", "either"]


def test_positions_are_kept_and_an_edge_goes_round_a_box():
    positions = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (1, 3)}
    ax = plots.network(chain("abcd") | {"c": ("a", "b")}, positions=positions)
    at = places(ax)
    unit = at["b"][0] - at["a"][0]
    assert unit > 0 and all(
        np.allclose(at[v] - at["a"], [unit * x, -unit * y]) for v, (x, y) in positions.items()
    )
    boxes = [patch.get_bbox().padded(-0.1) for patch in ax.patches]
    assert not any(box.count_contains(line) for line in ax.collections[0].get_segments() for box in boxes)
    assert_legible(ax, 9)


def test_each_frequency_lies_on_its_edge():
    found = ol.discover(ASIA.sample(500), replicates=5)
    kept = found.confidence[found.confidence["kept"]]
    for each in found, found.network:
        ax = each.plot(edge_labels="frequency", legend=False)
        assert sorted(text for text in shown(ax) if "%" in text) == sorted(
            map("{:.0%}".format, kept["frequency"])
        )
        assert ax.get_legend() is None
        assert_legible(ax, 6)
    ax = plots.network(chain("abc"), edge_labels={("b", "c"): 0.256})
    assert np.allclose(places(ax)["0.26"], (places(ax)["b"] + places(ax)["c"]) / 2, atol=3)


def test_signs_follow_the_order_of_the_states():
    rng = np.random.default_rng(0)
    dose, flip = rng.integers(3, size=900), rng.integers(2, size=900)
    df = pd.DataFrame({"dose": 5 * dose + 5, "flip": flip == 1, "kind": np.array(["b", "a", "c"])[dose]})
    df["ill"] = np.where(dose + rng.normal(size=900) < 1, "yes", "no")
    df["grade"] = pd.Categorical.from_codes(dose, ["low", "mid", "high"], ordered=True)
    df["peak"], df["either"] = dose == 1, (dose > 0) ^ flip
    graph = dict.fromkeys(["kind", "ill", "grade", "peak"], ["dose"]) | {"either": ["dose", "flip"]}
    network = ol.fit(df, graph)
    expected = {"ill": "−", "grade": "+", "peak": "±", "either": "±"}
    assert network.signs == {("dose", v): sign for v, sign in expected.items()} | {("flip", "either"): "±"}
    assert sorted(set(shown(network.plot(edge_labels="sign"))) - set(df)) == ["+", "±", "−"]


def test_a_gaussian_sign_is_the_slopes_given_the_other_parents():
    a, b, c = np.random.default_rng(0).normal(size=(3, 200))
    df = pd.DataFrame({"a": a, "b": a + b, "c": 3 * (a + b) - a + c})
    result = ol.learn(df, score="bic-g", knowledge=ol.Knowledge(tiers=[["a"], ["b"], ["c"]]))
    assert result.network.signs == {("a", "b"): "+", ("a", "c"): "−", ("b", "c"): "+"}
    assert shown(result.plot(edge_labels="sign")).count("+") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiers": ["asia", "tub"]}, "lists of columns"),
        ({"tiers": [["azia"]]}, "tiers has 'azia'"),
        ({"names": ["Asia"]}, "names is"),
        ({"edge_labels": "frequency"}, "needs confidence"),
        ({"edge_labels": "slope"}, '"sign", "frequency" or'),
        ({"edge_labels": {"asia": 1}}, r"\(parent, child\)"),
        ({"positions": {"asia": (0, 0)}}, "no place for 'tub'"),
        ({"positions": {"asia": (0, np.nan)}}, "two numbers"),
        ({"positions": dict.fromkeys(ASIA.parents, (0, 0))}, "same place"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        ASIA.plot(**options)
