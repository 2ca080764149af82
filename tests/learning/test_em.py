"""Structural EM on tables with blank cells."""

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.learning import em


def blanked(table, share, seed=0):
    return table.mask(np.random.default_rng(seed).random(table.shape) < share)


@pytest.fixture(scope="module")
def asia():
    return blanked(ol.datasets.network("asia").sample(1000, seed=0), 0.2)


def test_em_beats_level_and_drop_on_alarm():
    truth, hasty = ol.datasets.network("alarm"), ol.AutoSearch(patience=0.2)
    rows, fresh = truth.sample(5000, seed=0), truth.sample(5000, seed=1)
    found = {way: ol.learn(blanked(rows, 0.2), hasty, missing=way) for way in ("em", "level", "drop")}
    distance = {way: ol.compare(result, truth).shd for way, result in found.items()}
    assert distance["em"] < min(distance["level"], distance["drop"])
    whole = ol.learn(rows, hasty).network.log_likelihood(fresh)
    assert found["em"].network.log_likelihood(fresh) == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize(
    "method", ["auto", "exact", ol.OrderingSearch(patience=20), ol.DagSearch(patience=20)]
)
def test_every_method_obeys_knowledge_and_estimates_the_same_score(asia, method):
    known = ol.Knowledge(required=[("asia", "smoke")], forbidden=[("smoke", "bronc"), ("bronc", "smoke")])
    result = ol.learn(asia, method, missing="em", knowledge=known)
    assert ("asia", "smoke") in result.edges
    assert not set(known.forbidden) & set(result.edges)
    assert result.stopped == "converged"
    assert result.score == pytest.approx(ol.score(asia, result, missing="em"), rel=0.02)
    assert "Monte Carlo E-step" in " ".join(result.notes)


def test_the_same_seed_gives_the_same_network(asia):
    first, second = (ol.learn(asia, missing="em", n_jobs=jobs) for jobs in (1, 2))
    assert (first.parents, first.score) == (second.parents, second.score)


def test_completions_weigh_as_much_as_the_rows_they_come_from():
    from orderlearn.learning.preparation import any_families
    from orderlearn.table import encode

    rows = ol.datasets.network("asia").sample(200, seed=0)
    for score in (ol.BDeu(), ol.BIC(), ol.K2()):
        once = any_families(encode(rows), score, [5], [(1, 3)])
        copied = any_families(encode(pd.concat([rows] * 4), weights=[0.25] * 800), score, [5], [(1, 3)])
        assert copied == pytest.approx(once)


def test_gaussian_chain_is_recovered():
    noise = np.random.default_rng(0).standard_normal((2000, 4))
    rows = blanked(pd.DataFrame(noise.cumsum(axis=1), columns=list("abcd")), 0.15)
    result = ol.learn(rows, score=ol.GaussianBIC(edge_penalty=3), missing="em")
    assert {frozenset(edge) for edge in result.edges} == {frozenset(pair) for pair in ("ab", "bc", "cd")}


def test_ctrl_c_in_an_e_step_keeps_the_last_network(asia, monkeypatch):
    completed, calls = em.completed, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return completed(*arguments)

    monkeypatch.setattr(em, "completed", interrupted)
    result = ol.learn(asia, missing="em")
    assert result.stopped == "interrupted"
    assert result.edges


def test_em_says_when_it_ran_out_of_rounds(asia, monkeypatch):
    monkeypatch.setattr(em, "MAX_ROUNDS", 1)
    result = ol.learn(asia, missing="em")
    assert result.stopped == "round limit" and "had not settled" in " ".join(result.notes)


def test_the_e_step_uses_the_chosen_ess():
    """Under an overwhelming prior the blanks are filled at random, and under a weak one like the rest."""
    rows = pd.DataFrame({"a": ["x"] * 49 + ["y"] + [None] * 950})
    weak, strong = (ol.learn(rows, score=ol.BDeu(ess), missing="em")._table for ess in (0.01, 1e5))
    assert weak.cells.mean() < 0.1 and strong.cells.mean() > 0.4


@pytest.mark.parametrize("kind", ["categories", "measurements", "both"])
def test_only_rows_with_blanks_are_copied(kind):
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 3)).cumsum(axis=1))
    rows = {"categories": (rows > 0).map(str), "measurements": rows, "both": rows.assign(c=rows[0] > 0)}[kind]
    rows.loc[7, 1] = np.nan
    table = ol.discover(rows, replicates=0, n_jobs=1)._table
    assert table.rows == 999 + em.COPIES and table.weights.sum() == pytest.approx(1000)
    once = em.one_completion(table, np.random.default_rng(0))
    assert once.weights.tolist() == [1] * 1000 and not em.has_blanks(once)


@pytest.mark.parametrize("share", [0, 0.2])
def test_with_no_time_to_search_discover_still_has_the_strong_links(share):
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 12)).cumsum(axis=1))
    rows = blanked(rows.assign(c=np.where(rows[0] > 0, "u", "v")), share)
    found = ol.discover(rows, ol.Knowledge(forbidden=[(1, 2), (2, 1)]), time_limit=1e-6, n_jobs=1)
    links = set(map(frozenset, found.edges))
    assert found.stopped == "time limit" and {1, 2} not in links
    assert sum({v, v + 1} in links for v in range(11)) >= 8
