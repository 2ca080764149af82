"""What the notebooks show is what the library does."""

from itertools import combinations, pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn import teaching

SEARCH = ol.OrderingSearch(tabu=20, restart_moves=3, patience=5)
CHAIN = {"A": {(): 0}, "B": {(): 0, ("A",): 6}, "C": {(): 0, ("B",): 5}, "D": {(): 0, ("C",): 8}}


@pytest.fixture(scope="module")
def asia():
    return ol.datasets.network("asia").sample(1000, seed=0)


@pytest.fixture(scope="module")
def steps(asia):
    return teaching.record(asia, SEARCH, 10_000, seed=3)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_recorded_run_is_the_one_that_learn_makes(asia, steps):
    result = ol.learn(asia, SEARCH, max_parents=2, seed=3)
    assert len(steps) < 10_000
    assert steps[-1].best == pytest.approx(result.score, abs=1e-6)
    assert result.parents in [step.parents for step in steps]


def test_each_step_shows_the_best_network_for_its_ordering(asia, steps):
    menu = teaching.every_family(asia, 2)
    for step in steps:
        for at, child in enumerate(step.order):
            allowed = [score for family, score in menu[child].items() if set(family) <= set(step.order[:at])]
            assert menu[child][step.parents[child]] == pytest.approx(max(allowed), abs=1e-5)
        assert step.score == pytest.approx(sum(menu[v][family] for v, family in step.parents.items()))


def test_moves_and_tabu_lists_are_told_truly(steps):
    assert {step.move for step in steps} == {"start", "uphill", "level", "downhill", "restart", "shake"}
    for before, step in pairwise(steps):
        if step.move in ("restart", "shake"):
            assert step.tabu == []
        else:
            assert step.pair not in before.tabu
            assert step.tabu == [step.pair, *before.tabu][: SEARCH.tabu]
            sign = np.sign(round(step.score - before.score, 5))
            assert step.move == {1: "uphill", 0: "level", -1: "downhill"}[sign]


def test_pruning_keeps_the_families_that_beat_their_subsets(asia):
    kept = teaching.ranked_families(asia, 2)
    for child, scores in teaching.every_family(asia, 2).items():
        winners = {p for p in scores if all(scores[p] > scores[q] + 1e-6 for q in scores if set(q) < set(p))}
        assert set(kept[child]) == winners
        assert list(kept[child].values()) == sorted(kept[child].values(), reverse=True)


def test_the_slider_redraws_and_leaves_nothing_behind(steps):
    pytest.importorskip("ipywidgets")
    control, picture = teaching.slider(steps[:20]).children
    first, settings = picture.value, dict(plt.rcParams)
    control.value = control.max
    assert "Step 0:" in first and "Step 19:" in picture.value
    assert not plt.get_fignums() and dict(plt.rcParams) == settings


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_holds_the_counts_of_the_rows(seed):
    df = pd.DataFrame(np.random.default_rng(seed).choice(list("xyz"), (15, 3)), columns=list("abc"))
    tree = teaching.Tree(df)

    def check(box, rows):
        assert int(box.text.split("\n")[1]) == len(rows)
        for branch in box.below:
            column = rows[branch.text.rstrip("?")]
            (common,) = [square for square in branch.below if square.kind == "common"]
            assert not common.below and common.text.endswith(f"\n{column.value_counts().max()}")
            for square in branch.below:
                check(square, rows[column == square.text.split("\n")[0]])

    check(tree.root(), df)
    for pair in combinations(df, 2):
        counts = tree.table(*pair)
        assert counts[counts > 0].to_dict() == df.value_counts(list(pair)).to_dict()
    assert [text.get_text() for text in tree.plot().texts].count("a?") == 1


def test_a_grant_brings_the_parents_ancestors_along():
    assert teaching.granted(CHAIN, "CDAB", "C", ["B"]) == list("ABCD")
    with pytest.raises(ValueError, match="no family"):
        teaching.granted(CHAIN, "CDAB", "C", ["A"])


def test_every_kind_of_move_reports_a_true_and_rising_score(asia):
    menu = teaching.ranked_families(asia, 2)
    kicked = [teaching.kicked(menu, 30, grants) for grants in (False, True)]
    for order, parents, scores in [teaching.swapped(menu, SEARCH, 5, 20), *kicked]:
        assert scores.iloc[-1] == pytest.approx(ol.score(asia, parents))
        assert scores.diff().min() > -1e-5
        assert all(order.index(p) < order.index(child) for child in parents for p in parents[child])
