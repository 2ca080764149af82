"""Candidates, exhaustive scoring, pruning and growth."""

from dataclasses import replace

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.core.families import Scored, rank
from orderlearn.core.tools import TIE, pad, unpad
from orderlearn.learning.preparation import prepare
from orderlearn.scores import sharing
from orderlearn.scores.candidates import pools_for, with_candidates
from orderlearn.scores.exhaustive import every_family, menus, with_families
from orderlearn.scores.sets import make_feasible
from orderlearn.search.auto.growth import Task, grow
from orderlearn.search.auto.merging import merge, prune
from orderlearn.search.run import Run

ARITIES = [2, 3, 2, 4, 3, 2, 2]
CODES = naive.discrete_table(3, ARITIES, 400)
DF = naive.frame(CODES, ARITIES)


def as_dict(scored):
    found = dict(
        zip(zip(scored.children.tolist(), unpad(scored.parents), strict=True), scored.scores, strict=True)
    )
    assert len(found) == len(scored.scores)
    return found


def as_scored(families):
    return Scored(
        np.array([v for v, _ in families]), pad([s for _, s in families], 3), np.array([*families.values()])
    )


def survivors(families, tie=0.0):
    return {(v, s): scores[s] for v, scores in enumerate(families) for s in naive.undominated(scores, tie)}


@pytest.mark.parametrize("count", [1, 3, 6, 50])
def test_candidates_share_most_information(count):
    problem = prepare(DF, knowledge=ol.Knowledge(forbidden=[(0, 1), (2, 1)]))
    for v, pool in enumerate(pools_for(problem, Run(), count)):
        allowed = [u for u in range(7) if u != v and (u, v) not in [(0, 1), (2, 1)]]
        allowed.sort(key=lambda u: -naive.mutual_information(CODES[u], CODES[v]))
        assert pool.tolist() == sorted(allowed[:count])


@pytest.mark.parametrize("score", ["bic-g", "bge"])
@pytest.mark.parametrize("max_parents", [0, 2])
def test_gaussian_candidates_are_the_most_correlated(score, max_parents):
    values = naive.gaussian_table(0, 8, 500)[0] * np.arange(1, 9)[:, None]
    problem = prepare(pd.DataFrame(values.T), score, max_parents)
    expected = np.sort(np.argsort(-abs(np.corrcoef(values)))[:, 1:4])
    assert np.array_equal(pools_for(problem, Run(), 3), expected)


@pytest.mark.parametrize("few", [0, 1000])
@pytest.mark.parametrize("counter", ["fast", "tree"])
@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("known", [{}, {"required": [(5, 1), (0, 1), (1, 3)], "forbidden": [(2, 4)]}])
@pytest.mark.parametrize("score", ["bdeu", "bic", "k2"])
def test_exactly_the_families_that_beat_their_subsets_are_kept(
    score, known, count, counter, few, monkeypatch
):
    monkeypatch.setattr(sharing, "FEW_SETS", few)
    problem = prepare(DF, score, 3, count, ol.Knowledge(**known))
    pools = pools_for(problem, Run(), count)
    if counter == "tree":
        problem = replace(problem, scorer=problem.scorer.by_tree())
    found = every_family(problem, Run(), menus(problem, pools, 3))
    local, allowed = naive.remembered(getattr(naive, score), CODES, ARITIES), []
    for v, pool in enumerate(pools):
        members = sorted([*pool.tolist(), *(a for a, b in known.get("required", ()) if b == v)])
        allowed.append({s: local(v, s) for s in naive.subsets(members, 3) if naive.obeys(v, s, **known)})
    assert as_dict(found) == approx(survivors(allowed, TIE))


def test_a_wide_table_with_a_tree_for_each_variable():
    codes = naive.discrete_table(4, [3] * 70, 100)
    problem = prepare(naive.frame(codes, [3] * 70), max_parents=2, candidates=3)
    pools = pools_for(problem, Run(), 3)
    problem = with_families(problem, Run())
    found = problem.listed
    allowed = [
        {s: naive.bdeu(codes, [3] * 70, v, s) for s in naive.subsets(pool.tolist(), 2)}
        for v, pool in enumerate(pools)
    ]
    assert len(problem.scorer.scopes) == 70
    assert as_dict(found.scored()) == approx(survivors(allowed, TIE))


@pytest.mark.parametrize("seed", range(10))
def test_merging_in_batches_equals_pruning_at_once(seed):
    rng, pool = np.random.default_rng(seed), [3, 4, 5, 67, 68, 131]  # some are equal modulo 64
    families = [{s: rng.normal() + 0.5 * len(s) for s in naive.subsets(pool, 3)} for _ in range(3)]
    everything = as_scored({(v, s): x for v in range(3) for s, x in families[v].items()})
    merged = prune(3, Scored(*(part[:1] for part in everything)))
    for rows in np.array_split(rng.permutation(2 * len(everything.scores)) // 2, 6):  # each comes twice
        merged = merge(merged, Scored(*(part[rows] for part in everything)))
    assert as_dict(merged.scored()) == as_dict(prune(3, everything).scored()) == survivors(families)
    for scores in np.split(merged.scores, merged.start[1:-1]):
        assert (np.diff(scores) < 0).all() and scores[-1] == -np.inf


@pytest.mark.parametrize("score", ["bdeu", "bic", "k2"])
def test_growth_finds_every_parent_that_helps(score):
    problem, local = prepare(DF, score), naive.remembered(getattr(naive, score), CODES, ARITIES)
    for v, base in [(v, base) for v in range(7) for base in [(), (2,), (5, 1)] if v not in base]:
        found = as_dict(grow(problem, Task(pad([(v, *base)], 4), np.arange(7), None)))
        bar = max(local(v, base), local(v, ()))
        grown = [tuple(sorted({*base, z})) for z in range(7) if z != v]
        assert {(v, s) for s in grown if local(v, s) > bar + TIE} <= set(found)
        assert found == approx({family: local(*family) for family in found})


def test_orderings_are_repaired_unless_none_will_do():
    order, position = np.arange(3), np.empty(3, np.int64)
    assert make_feasible(rank(3, as_scored({(0, (1,)): 0.0, (1, (2,)): 0.0, (2, ()): 0.0})), order, position)
    assert order.tolist() == [2, 1, 0]
    assert not make_feasible(
        rank(3, as_scored({(0, (1,)): 0.0, (1, (0,)): 0.0, (2, ()): 0.0})), order, position
    )


@pytest.mark.parametrize("score", ["bdeu", "bic-g"])
def test_with_no_limit_on_parents_the_candidates_stay_affordable(score):
    problem = prepare(naive.discrete_table(0, [3] * 40, 200).T, score, max_parents=1000)
    pools = with_candidates(problem, Run()).pools
    assert 3 < max(map(len, pools)) < 21


def test_the_papers_path_needs_no_counter_but_the_tree():
    problem = prepare(DF, candidates=3)
    alone = replace(problem, scorer=problem.scorer.by_tree())
    usual, by_tree = (as_dict(with_families(each, Run()).listed.scored()) for each in (problem, alone))
    assert by_tree == approx(usual)
