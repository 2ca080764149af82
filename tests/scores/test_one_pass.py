"""Counting in one pass, and remembering what was counted, against the textbook formulas."""

import naive
import numpy as np
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.core.tools import pad
from orderlearn.scores import memo
from orderlearn.scores.counters import by_partition, counting
from orderlearn.scores.counters.by_partition import PartitionScorer

ARITIES = np.array([2, 2, 3, 3, 20, 4, 2])
SETS = [s for s in naive.subsets(range(7), 4) if 6 not in s][::2]


def scorer_of(codes, weights, score):
    rows = counting.merge_rows(codes, ARITIES, weights)
    return PartitionScorer(rows, counting.formula(score, rows, 2), 2)  # larger sets get no look-up table


@pytest.mark.parametrize("few_states", [0, 12])
@pytest.mark.parametrize("heaviest", [1, 40, 400])
@pytest.mark.parametrize(("score", "formula"), [(ol.BDeu(), naive.bdeu), (ol.K2(), naive.k2)])
def test_families_and_their_extensions(score, formula, heaviest, few_states, monkeypatch):
    """Light rows stand alone in their cells, heavier ones overflow a byte together, and some do so alone."""
    monkeypatch.setattr(PartitionScorer, "_fewest_passed", lambda scorer: few_states)
    monkeypatch.setattr(by_partition, "LONG", 0)
    codes = naive.discrete_table(3, ARITIES, 40)
    weights = np.random.default_rng(0).integers(1, heaviest + 1, 40)
    scorer, repeated = scorer_of(codes, weights, score), codes.repeat(weights, axis=1)
    expected = [formula(repeated, ARITIES, 6, s) for s in SETS[::4]]
    assert scorer.families(np.full(len(expected), 6), pad(SETS[::4])) == approx(expected, abs=1e-7)

    limits = np.arange(len(SETS)) % 8
    larger = [(*s, z) for s, limit in zip(SETS, limits, strict=True) for z in range(limit)]
    proper = [len(set(s)) == len(s) for s in larger]
    terms = scorer.terms(pad(larger)[proper], np.full(sum(proper), 3))
    assert scorer.extend(pad(SETS), np.full(len(SETS), 3), limits)[proper] == approx(terms, abs=1e-7)


def test_a_set_rounds_alike_in_any_company():
    scorer = scorer_of(naive.discrete_table(3, ARITIES, 3000), None, ol.BDeu())
    sets, ones = pad(SETS), np.ones(len(SETS), np.int64)
    alone = [scorer.extend(members[None], ones[:1], 7 * ones[:1]) for members in sets]
    assert np.array_equal(scorer.extend(sets, ones, 7 * ones), np.concatenate(alone))


@pytest.mark.parametrize(("room", "worked_out"), [(memo.ROOM, 4), (0, 6)])
def test_a_set_is_worked_out_once_however_it_is_padded(room, worked_out, monkeypatch):
    monkeypatch.setattr(memo, "ROOM", room)
    known, seen = {}, []

    def work_out(sets, roles):
        seen.extend(sets)
        return (sets.clip(0).sum(axis=1) * roles)[:, None]

    for sets, roles in [([(5, 2), (3,), (5, 2)], [1, 1, 1]), ([(3,), (5, 2), (3,), (4, 2, 1)], [1, 1, 2, 1])]:
        found, rows = memo.recalled(known, work_out, pad(sets), np.array(roles))
        assert found[rows, 0].tolist() == [sum(s) * role for s, role in zip(sets, roles, strict=True)]
    assert len(seen) == worked_out
