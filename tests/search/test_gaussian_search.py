"""The stepwise search for Gaussian networks, against least squares and against exact search."""

import naive
import numpy as np
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.core.tools import unpad
from orderlearn.learning.preparation import prepare
from orderlearn.search.auto import gaussian, numbers, regression, stepwise
from orderlearn.search.run import Run

SCORES = [(ol.GaussianBIC(), naive.gaussian_bic), (ol.BGe(), naive.bge)]


@pytest.fixture(autouse=True)
def never_exact(monkeypatch):
    monkeypatch.setattr(numbers, "EXACT_VARIABLES", 0)
    monkeypatch.setattr(numbers, "LISTED_PARENTS", 0)


def dense(seed, n, rows, chance):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, n))
    parents = {v: np.flatnonzero(rng.random(v) < chance).tolist() for v in range(n)}
    for v, family in parents.items():
        values[:, v] += values[:, family] @ (
            rng.uniform(0.3, 1, len(family)) * rng.choice([-1, 1], len(family))
        )
    return values / values.std(axis=0), parents


@pytest.mark.parametrize(("score", "formula"), SCORES)
@pytest.mark.parametrize("slots", [4, 1024])
def test_a_remembered_fit_equals_a_fresh_one(score, formula, slots, monkeypatch):
    monkeypatch.setattr(regression, "MOST_SLOTS", slots)  # with few, it has to forget
    values, rng = naive.gaussian_table(0, 9, 60)[0], np.random.default_rng(0)
    model, local = gaussian._model(prepare(values.T, score, None), None), naive.remembered(formula, values)
    memo = regression.empty_memo(model)
    for _ in range(300):
        parents = np.flatnonzero(rng.random(8) < 0.3).astype(np.int32)
        family = tuple(parents.tolist())
        fit = regression.fit_of(model, memo, 8, parents)
        assert fit.score == approx(local(8, family), abs=1e-4)
        if family:
            assert fit.without == approx(local(8, tuple(p for p in family if p != fit.weakest)), abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_family_wants_just_the_variables_that_would_raise_its_score(seed):
    values, parents = dense(seed, 14, 300, 0.3)
    model = gaussian._model(prepare(values, "bic-g", None), None)
    local, memo = naive.remembered(naive.gaussian_bic, values.T), regression.empty_memo(model)
    for child, family in parents.items():
        family = tuple(family[1:])
        fit = regression.fit_of(model, memo, child, np.array(family, np.int32))
        without = [local(child, tuple(set(family) - {p})) for p in family]
        assert fit.without == approx(max(without, default=-np.inf), abs=1e-4)
        better = [z for z in range(14) if z != child and z not in family and fit.without < fit.score]
        better = [z for z in better if local(child, (*family, z)) > local(child, family)]
        assert memo.wanted[fit.first : fit.last].tolist() == better


def test_slides_and_kicks_keep_the_books():
    values = naive.gaussian_table(1, 12, 200)[0]
    problem, local = prepare(values.T, "bic-g", None), naive.remembered(naive.gaussian_bic, values)
    model, rng = gaussian._model(problem, None), np.random.default_rng(0)
    shared = gaussian.Shared(model)
    climb = shared.climb_from(gaussian._first_climb(shared, problem, Run()), 0)
    stepwise.enter_bonds(model, climb, np.arange(12))
    for v, to in rng.integers(12, size=(15, 2)).tolist():
        stepwise.iterate(model, climb, np.array([v]), climb.effort[0] + 1, 10**15)
        before = climb.now.scores.sum()
        gain, place = stepwise.slide(model, climb, v, to, False, 10**15)
        stepwise.slide(model, climb, v, place, True, 0)
        assert climb.now.scores.sum() - before == approx(gain, abs=1e-4)
        for child, parents in enumerate(unpad(climb.now.parents)):
            assert all(climb.now.position[p] < climb.now.position[child] for p in parents)
            assert climb.now.scores[child] == approx(local(child, parents), abs=1e-4)
            assert tuple(np.flatnonzero(climb.bonds[:, child] == stepwise.PARENT)) == parents
            for z in set(range(12)) - {child, *parents}:
                wanted = climb.bonds[z, child] == stepwise.WANTED
                assert wanted == (local(child, (*parents, z)) > local(child, parents))


@pytest.mark.parametrize("score", [ol.GaussianBIC(2), ol.GaussianBIC(sparsity=1), ol.BGe()], ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum_of_small_tables(seed, score):
    values = dense(seed, 10, 500, 0.4)[0]
    found, best = (ol.learn(values, method, score, None, n_jobs=1) for method in ("auto", "exact"))
    assert found.stopped == "converged" and found.score == approx(best.score, abs=1e-3)


def test_a_dense_network_reaches_the_score_of_its_source_on_any_number_of_cores():
    values, parents = dense(0, 40, 1000, 0.25)
    one, three = (ol.learn(values, "auto", ol.GaussianBIC(2), None, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert one.parents == three.parents and max(map(len, one.parents.values())) > 8
    assert one.score >= ol.score(values, parents, ol.GaussianBIC(2)) - 1e-6


@pytest.mark.parametrize("score", ["bic-g", "bge"])
@pytest.mark.parametrize("rows", [3, 12, 100_000])
def test_copies_sums_and_more_columns_than_rows(rows, score):
    values = dense(0, 25, rows, 0.1)[0]
    values[:, 20], values[:, 21], values[:, 22] = values[:, 0], -3 * values[:, 0], values[:, 1:4].sum(axis=1)
    result = ol.learn(values, ol.AutoSearch(0.2), score, None, n_jobs=1)
    assert np.isfinite(result.score) and result.score == approx(ol.score(values, result, score))
    if rows > 25:
        assert any({v, *result.parents[v]} >= {1, 2, 3, 22} for v in (1, 2, 3, 22))


def test_a_time_limit_leaves_a_legal_network():
    values, _ = dense(0, 60, 300, 0.1)
    known = ol.Knowledge(required=[(59, 0)], forbidden=[(0, 1), (1, 0)])
    result = ol.learn(values, ol.AutoSearch(converge=False), "bic-g", None, knowledge=known, time_limit=0.3)
    assert result.stopped == "time limit" and (59, 0) in result.edges
    assert not {(0, 1), (1, 0)} & set(result.edges)


def test_more_required_parents_than_a_regression_holds_are_refused():
    known = ol.Knowledge(required=[(v, 0) for v in range(1, 259)])
    with pytest.raises(ValueError, match="more than max_parents=255"):
        ol.learn(np.random.default_rng(0).normal(size=(400, 260)), "auto", "bic-g", None, knowledge=known)
