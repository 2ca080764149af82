"""The core alone, on integer arrays: against the slow twins, and against `learn`."""

from itertools import permutations, product

import naive
import numba
import numpy as np
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn import core

ARITIES = [2, 3, 2, 4, 3]
CODES = naive.discrete_table(3, ARITIES, 300)
LOCAL = naive.remembered(naive.bdeu, CODES, ARITIES)
PLAIN = naive.all_families(LOCAL, 5, 2)


@pytest.fixture(scope="module")
def score():
    return core.bde(CODES.T)


@pytest.fixture(scope="module")
def families(score):
    return core.ranked_families(score, core.candidates(score, 4), 2)


def test_every_ordering_gets_its_best_network(families):
    for order in permutations(range(5)):
        parents, total = core.best_network(families, order)
        assert total == approx(naive.order_score(PLAIN, order)) == naive.total(LOCAL, core.unpad(parents))


def test_both_searches_find_the_optimum(score, families):
    assert core.ordering_search(families).run().score == approx(naive.optimum(PLAIN))
    assert core.dag_search(score, core.candidates(score, 4), 2).run().score == approx(naive.optimum(PLAIN))


def test_a_familys_counts_and_score(score):
    for child, parents in [(2, ()), (0, (3,)), (1, (4, 0)), (4, (1, 3, 2))]:
        counts = np.zeros([ARITIES[v] for v in (*parents, child)])
        np.add.at(counts, tuple(CODES[v] for v in (*parents, child)), 1)
        assert np.array_equal(core.family_counts(score, child, parents), counts)
        assert core.local_score(score, child, parents) == approx(LOCAL(child, tuple(sorted(parents))))
    halves = core.bde(CODES.T, weights=np.full(300, 0.5))
    assert core.family_counts(halves, 0, []).sum() == approx(150)


@pytest.mark.parametrize("ess", [1e9, 1e15, 1e300])
def test_an_overwhelming_prior_makes_every_state_equally_likely(ess):
    assert core.local_score(core.bde(CODES.T, ess), 1, [0, 3]) == approx(-300 * np.log(3), abs=1e-3)
    assert ol.score(CODES.T, {1: [0]}, ol.BDeu(ess)) == approx(-300 * np.log(ARITIES).sum(), abs=1e-3)


def test_families_are_pruned_and_ranked_under_a_score_of_ones_own():
    rng = np.random.default_rng(0)
    listed = naive.all_families(lambda v, parents: rng.normal() + 0.3 * len(parents), 6, 3)
    pools = [np.delete(np.arange(6), v) for v in range(6)]
    families = core.ranked_families(lambda v, parents: listed[v][parents], pools, 3)
    for v, scores in enumerate(listed):
        kept = [s for s in scores if all(scores[s] > scores[t] for t in scores if set(t) < set(s))]
        rows = slice(families.start[v], families.start[v + 1] - 1)
        assert core.unpad(families.parents[rows]) == sorted(kept, key=scores.get, reverse=True)


def test_every_move_returns_the_change_in_score(families):
    for order in list(permutations(range(5)))[::7]:
        state = core.state_of(families, order)
        for source, target in product(range(5), repeat=2):
            moved = list(order)
            moved.insert(target, moved.pop(source))
            change = naive.order_score(PLAIN, moved) - naive.order_score(PLAIN, order)
            assert core.move(families, state, source, target) == approx(change, abs=1e-9)
            assert state.order.tolist() == moved
            assert core.move(families, state, target, source) == approx(-change, abs=1e-9)


def test_a_users_kernel_can_move(families):
    @numba.njit
    def wander(families, state, places):
        total = 0.0
        for i in range(len(places)):
            total += core.move(families, state, places[i, 0], places[i, 1])
        return total

    state = core.state_of(families, range(5))
    change = wander(families, state, np.random.default_rng(0).integers(5, size=(999, 2)))
    assert naive.order_score(PLAIN, range(5)) + change == approx(naive.order_score(PLAIN, list(state.order)))


def test_candidates_by_information_and_by_score(score):
    measures = {
        "information": lambda v, u: naive.mutual_information(CODES[u], CODES[v]),
        "score": lambda v, u: LOCAL(v, (u,)),
    }
    for by, measure in measures.items():
        for v, pool in enumerate(core.candidates(score, 2, by)):
            others = sorted(set(range(5)) - {v}, key=lambda u: -measure(v, u))
            assert pool.tolist() == sorted(others[:2])


@pytest.mark.parametrize("copies", [1, 3])
def test_weights_count_as_repeated_rows(copies):
    counts = np.random.default_rng(0).integers(3, size=300)
    weighted = core.bde(np.tile(CODES.T, (copies, 1)), weights=np.tile(counts / copies, copies))
    pools = [np.delete(np.arange(5), v) for v in range(5)]
    found = core.best_network(core.ranked_families(weighted, pools, 2), range(5))
    repeated = naive.remembered(naive.bdeu, CODES.repeat(counts, axis=1), ARITIES)
    assert found.score == approx(naive.order_score(naive.all_families(repeated, 5, 2), range(5)))


def test_ordering_search_starts_where_it_is_told_and_a_step_is_the_best_swap(families):
    order = [4, 2, 0, 1, 3]
    search = core.ordering_search(families, order)
    assert search.now().score == approx(naive.order_score(PLAIN, order))
    assert not search.step()
    swaps = [naive.order_score(PLAIN, naive.moved(order, order[i], i + 1)) for i in range(4)]
    assert search.now().score == approx(max(swaps))


def test_dag_search_starts_where_it_is_told_and_a_step_changes_one_edge(score):
    network = [(), (0,), (), (1, 2), ()]
    search = core.dag_search(score, core.candidates(score, 1), 2, parents=network, tabu=3)
    assert search.now().score == approx(naive.total(LOCAL, network))
    for _ in range(3):
        search.step()
        after = core.unpad(search.now().parents)
        changed = {frozenset((u, v)) for v in range(5) for u in set(network[v]) ^ set(after[v])}
        assert len(changed) == 1 and search.now().score == approx(naive.total(LOCAL, after))
        network = after


@pytest.mark.parametrize("columns", [30, 70])
def test_learn_runs_the_core(columns):
    df = ol.datasets.load("stress2992").iloc[:, :columns]
    score = core.bde(ol.table.encode(df).cells.T)
    pools = core.candidates(score, 5)
    searches = {
        ol.OrderingSearch: core.ordering_search(core.ranked_families(score, pools, 2), seed=1, patience=5),
        ol.DagSearch: core.dag_search(score, pools, 2, seed=1, patience=5),
    }
    for method, search in searches.items():
        result = ol.learn(df, method(patience=5), max_parents=2, candidates=5, seed=1, n_jobs=1)
        assert core.unpad(search.run().parents) == result._families


def test_mistakes_are_refused(score, families):
    pools = core.candidates(score, 2)
    wide = core.bde(np.zeros((5, 99), int))
    mistakes = {
        "2-D array": lambda: core.bde(CODES.T - 1),
        "weights": lambda: core.bde(CODES.T, weights=[1, 2]),
        "information": lambda: core.candidates(score, 2, by="luck"),
        "other variables": lambda: core.ranked_families(score, [[9]] * 5, 2),
        "once": lambda: core.ordering_search(families, [0, 0, 1, 2, 3]),
        "no cycle": lambda: core.dag_search(score, pools, 2, parents=[(1,), (0,), (), (), ()]),
        "too large": lambda: core.dag_search(wide, [[]] * 99, 99, parents=[range(1, 99)] + [()] * 98),
        "Lower max_parents": lambda: core.ranked_families(wide, core.candidates(wide, 39), 10),
        "different variables": lambda: core.family_counts(score, 1, [1]),
        "from 0 to 4": lambda: core.local_score(score, 0, [5]),
        "cells": lambda: core.family_counts(core.bde(np.ones((5, 30), int)), 0, range(1, 30)),
        "not finite": lambda: core.ranked_families(lambda child, parents: np.nan, pools, 2),
        "places": lambda: core.move(families, core.state_of(families, range(5)), 0, 5),
        "taboo": lambda: core.ordering_search(families, taboo=3),
    }
    for words, mistake in mistakes.items():
        with pytest.raises((ValueError, TypeError), match=words):
            mistake()
