"""Branch and cut against dynamic programming, its cuts against their definition, and what is refused."""

import signal
import sys
import threading
from functools import reduce
from itertools import combinations, count
from operator import xor
from types import SimpleNamespace

import naive
import numpy as np
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn._runtime.clock import Stop
from orderlearn.core.families import Scored
from orderlearn.core.tools import pad, unpad
from orderlearn.scores.files import LocalScores
from orderlearn.search import cuts, dynamic, exact
from orderlearn.search.run import Run


@pytest.fixture
def programme():
    pytest.importorskip("pyscipopt")
    from orderlearn.search import programme

    return programme


def random_scores(seed, n, scale=1.0):
    """Random scores that favour parents: the best families make many cycles."""
    rng = np.random.default_rng(seed)
    every = naive.all_families(lambda v, s: scale * (rng.normal() + len(s)), n, 2)
    rows = [(v, s, x) for v in range(n) for s, x in every[v].items()]
    children, sets, scores = zip(*rows, strict=True)
    return LocalScores(tuple(range(n)), Scored(np.array(children), pad(sets), np.array(scores)))


def random_problem(seed):
    """Arguments for `learn`: scores, a discrete table or a continuous one; with knowledge if seed is odd."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, 11))
    options = {"max_parents": int(rng.integers(2, 4)), "seed": seed, "n_jobs": 1}
    if seed % 2:
        a, b, c, d, e = rng.permutation(n)[:5].tolist()
        options["knowledge"] = ol.Knowledge([(a, b), (b, c)], [(d, e), (e, a)], [[a, d], [c]])
    if seed % 3 == 0:
        return options | {"df": random_scores(seed, n, scale=rng.choice([0.01, 1, 1e9]))}
    options["candidates"] = 4 if rng.random() < 0.3 else None
    if seed % 3 == 1:
        return options | {"df": naive.gaussian_table(seed, n, 200)[0].T, "score": "bic-g"}
    arities = rng.integers(2, 4, n).tolist()
    return options | {"df": naive.frame(naive.discrete_table(seed, arities, 300), arities)}


def force_cuts(monkeypatch, programme, branch):
    """Treat every problem as wide, and start from a poor network. With `branch`, leave it all to SCIP."""
    monkeypatch.setattr(exact, "MAX_VARIABLES", 0)
    monkeypatch.setattr(exact, "CUTTING_VARIABLES", 0)
    monkeypatch.setattr(exact.AutoSearch, "search", lambda *arguments: "converged")
    monkeypatch.setattr(cuts, "TRIES", 0 if branch else 0.2)
    monkeypatch.setattr(programme, "STALL_ROUNDS", 1)
    monkeypatch.setattr(programme, "STALL_SHARE", 2 if branch else 0.01)


@pytest.mark.parametrize("seed", range(36))
def test_it_agrees_with_dynamic_programming_and_every_bound_is_true(seed, programme, monkeypatch):
    arguments = random_problem(seed)
    best = ol.learn(method="exact", **arguments).score
    force_cuts(monkeypatch, programme, branch=seed % 4 > 1)
    raise_lower, bounds = programme.Programme.raise_lower, []

    def recording(self, lower):
        raise_lower(self, lower)
        bounds.append(self.run.bound)

    monkeypatch.setattr(programme.Programme, "raise_lower", recording)
    result = ol.learn(method="exact", **arguments)
    assert result.stopped == "optimal" and result.bound == result.score
    assert [result.score, min(bounds)] == approx([best, best], abs=1e-4, rel=1e-10)
    assert bounds == sorted(bounds, reverse=True)
    if known := arguments.get("knowledge"):
        assert set(known.required) <= set(result.edges) and set(known.forbidden).isdisjoint(result.edges)


def stop_at(monkeypatch, check_number):
    calls = count(1)

    def check(run, *detail):
        if run.bound is not None and next(calls) >= check_number:
            raise Stop("time limit")

    monkeypatch.setattr(Run, "check", check)


@pytest.mark.parametrize("check_number", [1, 5, 20, 60])
def test_an_early_stop_leaves_a_true_bound(check_number, programme, monkeypatch):
    local = random_scores(0, 12)
    best = ol.learn(local, "exact", n_jobs=1).score
    force_cuts(monkeypatch, programme, branch=False)
    stop_at(monkeypatch, check_number)
    result = ol.learn(local, "exact", n_jobs=1)
    assert result.stopped == "time limit" and result.score <= best < result.bound
    assert f"gap to the bound {result.bound - result.score:,.3f}" in repr(result)


@pytest.mark.parametrize("failing", ["LP", "LP Model"])
def test_an_error_in_scip_loses_no_network(failing, programme, monkeypatch):
    def fail(*arguments):
        raise Exception("SCIP: error in LP solver!")

    local = random_scores(0, 12)
    best = ol.learn(local, "exact", n_jobs=1).score
    force_cuts(monkeypatch, programme, branch=False)
    for name in failing.split():
        method = {"LP": "solve", "Model": "optimizeNogil"}[name]
        monkeypatch.setattr(programme, name, type(name, (getattr(programme, name),), {method: fail}))
    result = ol.learn(local, "exact", n_jobs=1)
    if failing == "LP":
        assert (result.stopped, result.score) == ("optimal", approx(best))
    else:
        assert result.stopped == "converged" and result.score <= best < result.bound
        assert "SCIP failed" in repr(result)


def test_dynamic_programming_that_is_cut_short_leaves_a_true_bound(monkeypatch):
    local = random_scores(0, 12)
    best = ol.learn(local, "exact", n_jobs=1).score
    stop_at(monkeypatch, 2)
    result = ol.learn(local, "exact", n_jobs=1)
    assert result.stopped == "time limit" and result.score <= best < result.bound < np.inf


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_stops_scip(presses, programme, monkeypatch, capfd):
    local = random_scores(1, 20)
    best = ol.learn(local, "exact", n_jobs=1).score
    force_cuts(monkeypatch, programme, branch=True)
    check, separate = Run.check, programme.Branching.conssepalp
    separating, threads = threading.Event(), threading.active_count()

    def announcing(self, *details):
        separating.set()
        return separate(self, *details)

    def impatient(run, *detail):
        for _ in range(presses if separating.is_set() else 0):
            signal.raise_signal(signal.SIGINT)
        check(run, *detail)

    monkeypatch.setattr(programme.Branching, "conssepalp", announcing)
    monkeypatch.setattr(Run, "check", impatient)
    result = ol.learn(local, "exact", n_jobs=1)
    assert result.stopped == "interrupted" and result.score <= best + 1e-6 and best < result.bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert threading.active_count() == threads and capfd.readouterr() == ("", "")


def test_a_wide_table_is_proved_alike_every_time(programme):
    df = ol.datasets.load("alarm2")
    first, second = (ol.learn(df, "exact", max_parents=2, candidates=6, n_jobs=jobs) for jobs in (1, 2))
    assert (first.stopped, first.edges) == ("optimal", second.edges)


def test_the_alarm_optimum(programme):
    result = ol.learn(ol.datasets.load("alarm2"), "exact", max_parents=4, n_jobs=1)
    assert (result.stopped, result.score) == ("optimal", approx(-10835.314, abs=1e-3))


@pytest.mark.parametrize(("subsets", "needed"), [(1, False), (10**9, True)])
def test_dynamic_programming_finishes_what_a_few_rounds_of_cuts_do_not(
    subsets, needed, programme, monkeypatch
):
    local = random_scores(0, 8)
    best = ol.learn(local, "exact", n_jobs=1).score
    solve, calls = dynamic.solve, []
    monkeypatch.setattr(exact.AutoSearch, "search", lambda *arguments: "converged")
    monkeypatch.setattr(exact, "CUTTING_VARIABLES", 0)
    monkeypatch.setattr(exact, "SUBSETS_IN_A_ROUND", subsets)
    monkeypatch.setattr(dynamic, "solve", lambda *arguments: calls.append(solve(*arguments)))
    assert ol.learn(local, "exact", n_jobs=1).score == approx(best)
    assert bool(calls) == needed


def test_the_optimum_of_a_shortlist_is_not_taken_for_the_optimum(monkeypatch):
    local = random_scores(0, 8)
    best = ol.learn(local, "exact", n_jobs=1).score
    monkeypatch.setattr(exact, "SHORTLIST", 1)
    assert ol.learn(local, "exact", n_jobs=1).score == approx(best)


def span(vectors):
    return {reduce(xor, some, 0) for size in range(len(vectors) + 1) for some in combinations(vectors, size)}


def breach(cut, families, weights):
    """The slow twin: how far the weight of the families that add falls short of the rank."""
    pairs = zip(families.children, unpad(families.parents), strict=True)
    adds = [cut[v] not in span(cut[list(parents)]) for v, parents in pairs]
    return np.log2(len(span(cut))) - weights[adds].sum()


@pytest.mark.parametrize("seed", range(5))
def test_every_network_obeys_every_cut(seed):
    rng = np.random.default_rng(seed)
    families = random_scores(seed, 6).families
    for _ in range(20):
        cut = np.append(rng.integers(2 ** rng.integers(1, cuts.BITS + 1), size=6), 0).astype(np.uint8)
        position = np.append(rng.permutation(6), -1)
        fitting = (position[families.parents] < position[families.children, None]).all(axis=1)
        weights = cuts.lowest(families.children, rng.random(len(fitting)) - fitting, 1).astype(float)
        terms, least = cuts.inequality(cut, families)
        assert least - sum(weights[f] * c for f, c in terms) == breach(cut, families, weights) <= 0


@pytest.mark.parametrize("seed", range(5))
def test_the_cuts_that_are_found_are_broken(seed):
    rng = np.random.default_rng(seed)
    families = random_scores(seed, 8).families
    weights = cuts.lowest(families.children, -families.scores, 3) / 3
    found = sum(cuts.broken(8, families, weights, rng), [])
    assert len(found) > 3 and min(breach(cut, families, weights) for cut in found) > 0


def test_two_bits_find_what_no_cluster_does():
    """Each of three variables has both of the others as parents, or none, by halves."""
    families = Scored(np.repeat(range(3), 2), pad([(), (1, 2), (), (0, 2), (), (0, 1)]), np.zeros(6))
    found = sum(cuts.broken(3, families, np.full(6, 0.5), np.random.default_rng(0)), [])
    assert {cuts.rank_of(cut) for cut in found} == {2}


@pytest.mark.parametrize(("n", "memory"), [(37, "1,024 GiB"), (2000, r"2\^1973 GiB")])
@pytest.mark.parametrize("installed", [None, SimpleNamespace(__version__="5.2.1")])
def test_without_the_extra_a_wide_table_is_refused(n, memory, installed, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", installed)
    with pytest.raises(ValueError, match=f"{memory}.*pip install -U pyscipopt"):
        ol.learn(np.tile([[0], [1], [1]], n), "exact")


@pytest.mark.parametrize(
    ("n", "options", "total"),
    [
        (28, {"max_parents": 9}, "229,390,672"),
        (200, {}, "262,720,000"),
        (1000, {"max_parents": 4, "candidates": 50}, "251,176,000"),
        (2000, {"max_parents": 20}, r"7.8e\+50"),
    ],
)
def test_too_many_families_are_refused_before_any_work(n, options, total, programme, monkeypatch):
    monkeypatch.setattr(Run, "check", None)
    with pytest.raises(ValueError, match=f"{total} families.*Lower max_parents .* or candidates"):
        ol.learn(np.tile([[0], [1], [1]], n), "exact", **options)
