"""The variants of ordering search: against the core's search, and against a slow twin of their prior."""

from itertools import product
from math import lgamma, prod

import numpy as np
import pytest

import orderlearn as ol
from orderlearn import core
from orderlearn.core.ordering import RESTARTS
from orderlearn.core.tools import BEST
from orderlearn.studies.paper import authors
from orderlearn.table import encode


@pytest.fixture(scope="module")
def families():
    score = core.bde(encode(ol.datasets.load("alarm1")).cells.T)
    return core.ranked_families(score, core.candidates(score, 6), 2)


def bests(families, rules, steps=3000):
    """After each step: the walk's best score and ordering, and the record."""
    walk = core.ordering_search(families, seed=1, tabu=20, restart_moves=60).state
    record, record_score, seen = walk.choice.copy(), walk.scores[:1].copy(), []
    for _ in range(steps):
        authors.advance(families, walk, rules, record, record_score, 1)
        seen.append((walk.scores[BEST], tuple(walk.best_order), families.network(record).score))
    assert walk.counters[RESTARTS] > 5
    return walk, seen


def test_with_our_choices_it_is_the_cores_search(families):
    search = core.ordering_search(families, seed=1, tabu=20, restart_moves=60)
    search.advance(3000)
    walk, seen = bests(families, authors.Rules(stale=20))
    assert walk.order.tolist() == search.state.order.tolist()
    assert seen[-1][2] == pytest.approx(search.best().score)


@pytest.mark.parametrize("strict", [False, True])
def test_only_our_search_drifts_across_ties(families, strict):
    _, seen = bests(families, authors.Rules(20, strict=strict))
    drifted = [a[1] != b[1] and abs(a[0] - b[0]) < 1e-7 for a, b in zip(seen, seen[1:], strict=False)]
    assert any(drifted) != strict


def test_restarts_from_the_last_climb_may_fall_but_the_record_never_does(families):
    _, seen = bests(families, authors.Rules(20, from_last=True))
    best, record = (np.array([step[i] for step in seen]) for i in (0, 2))
    assert np.diff(best).min() < -1 and np.diff(record).min() >= 0
    assert record[-1] == pytest.approx(best.max())


@pytest.mark.parametrize("parents", [(), (0,), (2, 0)])
def test_the_prior_by_margins_equals_its_formula(parents):
    data = np.random.default_rng(0).choice(3, size=(60, 3), p=[0.6, 0.3, 0.1])
    expected = 0
    for states in product(range(3), repeat=len(parents)):
        rows = data[(data[:, list(parents)] == states).all(axis=1)]
        prior = 5 * prod(np.mean(data[:, v] == state) for v, state in zip(parents, states, strict=True))
        expected += lgamma(prior) - lgamma(prior + len(rows))
        for state in range(3):
            own = prior * np.mean(data[:, 1] == state)
            expected += lgamma(own + np.sum(rows[:, 1] == state)) - lgamma(own)
    assert authors.with_prior_by_margins(core.bde(data), ess=5)(1, parents) == pytest.approx(expected)
