"""What each search keeps up to date, against recomputing it; and what it finds, against brute force."""

from itertools import permutations

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.core import dag, ordering
from orderlearn.core.families import Scored
from orderlearn.core.tools import pad, size_of, unpad
from orderlearn.learning.preparation import prepare
from orderlearn.scores.exhaustive import with_families
from orderlearn.scores.files import LocalScores
from orderlearn.search import dynamic, reinsertion
from orderlearn.search.auto import insertion, numbers, wide
from orderlearn.search.auto.crossover import cross
from orderlearn.search.auto.merging import prune
from orderlearn.search.auto.population import Population
from orderlearn.search.method import random_order
from orderlearn.search.published import start_graph
from orderlearn.search.run import Run


def random_families(seed, n, required=()):
    """Random scores make a rugged landscape. Returns them as dictionaries, and as the package holds them."""
    rng = np.random.default_rng(seed)
    every = naive.all_families(lambda v, s: rng.normal() + 0.3 * len(s), n, 2)
    plain = [{s: x for s, x in every[v].items() if naive.obeys(v, s, required)} for v in range(n)]
    children, sets, scores = zip(*((v, s, x) for v in range(n) for s, x in plain[v].items()), strict=True)
    return plain, LocalScores(tuple(range(n)), Scored(np.array(children), pad(sets), np.array(scores)))


def table(seed, n, rows=150):
    arities = np.random.default_rng(seed).integers(2, 4, n).tolist()
    codes = naive.discrete_table(seed, arities, rows)
    return naive.frame(codes, arities), naive.remembered(naive.bdeu, codes, arities)


def start(problem, seed):
    """The ranked families, a source of scores, and the first graph."""
    problem = with_families(problem, Run())
    return problem.listed, *start_graph(problem, np.random.default_rng(seed))


@pytest.mark.parametrize("required", [(), [(0, 1), (1, 2), (5, 2)]])
@pytest.mark.parametrize("seed", range(3))
def test_cached_swaps_equal_recomputed_ones(seed, required):
    plain, local = random_families(seed, 10, required)
    problem, rng = prepare(local), np.random.default_rng(seed)
    walk = ol.OrderingSearch(tabu=5, restart_moves=7, converge=False).begin(problem, rng).state
    for steps in rng.integers(1, 60, 40).tolist():
        ordering.advance(problem.listed, walk, steps)
        order, now = walk.order.tolist(), naive.order_score(plain, walk.order)
        swaps = [naive.order_score(plain, naive.moved(order, order[i], i + 1)) - now for i in range(9)]
        assert walk.deltas[:9] == approx(swaps)
        assert walk.scores[ordering.SCORE] == approx(now) == problem.listed.scores[walk.choice].sum()
        assert walk.scores[ordering.BEST] == approx(naive.order_score(plain, walk.best_order))
        tabu = [set(pair) for pair in walk.tabu.tolist()]
        entered = [-np.inf if set(order[i : i + 2]) in tabu else swaps[i] for i in range(9)]
        assert walk.tree[len(walk.tree) // 2 :][:9] == approx(entered, abs=1e-5)
        assert walk.tree[1] == approx(max(entered), abs=1e-5)
    assert walk.counters[ordering.RESTARTS] > 10


@pytest.mark.parametrize(("seed", "candidates"), [(0, None), (1, None), (2, 3)])
def test_every_legal_dag_move_is_on_offer_at_its_true_price(seed, candidates):
    df, local = table(seed, 7)
    _, source, graph = start(prepare(df, max_parents=3, candidates=candidates), seed)
    moves = dag.search_from(source, graph, tabu=4, restart_moves=8).state
    width = graph.candidates.shape[1]
    slots = {(u, v): v * width + j for (v, j), u in np.ndenumerate(graph.candidates) if u >= 0}
    blocked = 0
    for steps in np.random.default_rng(seed).integers(1, 90, 50).tolist():
        dag.advance(source, graph, moves, steps)
        while size_of(moves.outdated) or moves.counters[dag.SHAKES]:
            dag.advance(source, graph, moves, 1)
        network, offered = unpad(graph.parents), moves.tree[len(moves.tree) // 2 :]
        now = naive.total(local, network)
        assert naive.acyclic(network) and graph.scores[dag.SCORE] == approx(now)
        assert graph.scores[dag.BEST] == approx(naive.total(local, unpad(graph.best_parents)))
        for (u, v), slot in slots.items():
            once = naive.toggled(network, u, v)
            reverse = naive.toggled(once, v, u) if u in network[v] and (v, u) in slots else None
            tabu = not {slot, slots.get((v, u))}.isdisjoint(moves.tabu @ [width, 1])
            for move, after in [(2 * slot, once), (2 * slot + 1, reverse)]:
                if tabu or after is None or max(map(len, after)) > 3:
                    assert offered[move] == -np.inf
                elif naive.acyclic(after):
                    assert offered[move] == approx(naive.total(local, after) - now, abs=1e-5)
        blocked += moves.counters[dag.BLOCKED]
    assert blocked and moves.counters[dag.FAILURES] > 3


@pytest.mark.parametrize("required", [(), [(0, 1), (1, 2), (5, 2)]])
@pytest.mark.parametrize("seed", range(3))
def test_insertion_finds_the_best_place_and_moves_there(seed, required):
    plain, local = random_families(seed, 8, required)
    families, rng = prune(8, local.families), np.random.default_rng(seed)
    climber, problem = insertion.Climber(families), prepare(local)
    for v in rng.integers(8, size=30).tolist():
        order = random_order(problem, families, rng)
        state, prices = climber.state(order, seed), []
        best = insertion.best_place(families, climber.mentions, state, v)
        for to in range(8):
            state, expected = climber.state(order, seed), naive.moved(order.tolist(), v, to)
            insertion.move(families, climber.mentions, state, v, to)
            prices.append(naive.order_score(plain, expected))
            assert state.now[insertion.ORDER].tolist() == expected
            assert families.scores[state.now[insertion.CHOICE]].sum() == approx(prices[to])
            assert state.score[0] == approx(prices[to] - naive.order_score(plain, order))
        assert prices[best] == approx(max(prices))


@pytest.mark.parametrize("seed", range(3))
def test_a_granted_family_fits_the_new_ordering(seed):
    plain, local = random_families(seed, 9)
    families, rng = prune(9, local.families), np.random.default_rng(seed)
    climber = insertion.Climber(families)
    state = climber.state(rng.permutation(9), seed)
    first = naive.order_score(plain, state.now[insertion.ORDER])
    for v in rng.integers(9, size=100).tolist():
        row = int(rng.integers(families.start[v], families.start[v + 1] - 1))
        insertion.grant(families, climber.mentions, state, v, row)
        order, choice = state.now[insertion.ORDER], state.now[insertion.CHOICE]
        assert choice[v] <= row
        assert (
            families.scores[choice].sum() == approx(naive.order_score(plain, order)) == first + state.score[0]
        )


def test_crossing_is_at_least_as_good_as_both():
    families, rng = prepare(table(0, 24)[0], max_parents=2, candidates=2), np.random.default_rng(0)
    families = start(families, 0)[0]
    climber, gains = insertion.Climber(families), []
    for _ in range(40):
        base, other = (climber.improve(rng.permutation(24)) for _ in range(2))
        crossed = climber.state(cross(families, base, other), 0).now
        assert sorted(crossed[insertion.ORDER]) == list(range(24))
        gains.append(families.scores[crossed[insertion.CHOICE]].sum() - max(base.score, other.score))
    assert min(gains) > -1e-5 and max(gains) > 0.01


@pytest.mark.parametrize("seed", range(3))
def test_reinsertion_is_optimal(seed):
    (df, local), rng = table(seed, 6), np.random.default_rng(seed)
    problem = prepare(df, max_parents=2)
    families, source, graph = start(problem, seed)
    sweep = ol.Reinsertion().begin(problem, graph, rng)
    for v in rng.integers(6, size=12).tolist():
        for _ in range(10):
            dag.random_move(source, graph)
        expected = naive.best_reinsertion(local, unpad(graph.parents), v, 2)
        reinsertion.reinsert(source, families, graph, sweep, v)
        assert naive.acyclic(unpad(graph.parents))
        assert graph.scores[dag.SCORE] == approx(expected) == naive.total(local, unpad(graph.parents))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["discrete", "gaussian", "scores"])
def test_every_method_finds_the_optimum_of_a_tiny_problem(kind, seed, monkeypatch):
    if kind == "scores":
        plain, data = random_families(seed, 5)
    elif kind == "gaussian":
        values = naive.gaussian_table(seed, 5, 100)[0]
        plain, data = (
            naive.all_families(naive.remembered(naive.gaussian_bic, values), 5, 2),
            pd.DataFrame(values.T),
        )
    else:
        data, local = table(seed, 5)
        plain = naive.all_families(local, 5, 2)
    best, score = naive.optimum(plain), "bic-g" if kind == "gaussian" else "bdeu"

    def check(method, stopped):
        result = ol.learn(data, method, score, max_parents=2, seed=seed, n_jobs=1)
        assert (result.score, result.stopped) == (approx(best, abs=1e-4), stopped), method
        assert sum(plain[v][parents] for v, parents in result.parents.items()) == approx(best, abs=1e-4)

    for method in ("ordering", "dag", "reinsertion"):
        check(method, "converged")
    for method in ("auto", "exact"):
        check(method, "optimal")
    monkeypatch.setattr(numbers, "EXACT_VARIABLES", 0)
    check(ol.AutoSearch(patience=0.2), "converged")


def test_exact_search_scans_beyond_its_index(monkeypatch):
    monkeypatch.setattr(dynamic, "INDEXED_WORDS", 1)
    rng = np.random.default_rng(0)
    plain = naive.all_families(lambda v, s: rng.normal() + len(s), 8, 7)
    children, sets, scores = zip(*((v, s, x) for v in range(8) for s, x in plain[v].items()), strict=True)
    local = LocalScores(tuple(range(8)), Scored(np.array(children), pad(sets), np.array(scores)))
    within = [{frozenset(s): max(x for t, x in f.items() if {*t} <= {*s}) for s in f} for f in plain]
    best = max(sum(within[v][frozenset(o[:i])] for i, v in enumerate(o)) for o in permutations(range(8)))
    assert ol.learn(local, "exact", n_jobs=1).score == approx(best)


@pytest.mark.parametrize("n", [6, 30])
def test_parents_that_tell_nothing_alone_are_found(n):
    rng = np.random.default_rng(0)
    cells = rng.integers(2, size=(2000, n))
    cells[:, 3] = cells[:, 1] ^ cells[:, 5] ^ (rng.random(2000) < 0.1)
    result = ol.learn(cells, ol.AutoSearch(patience=0.1), n_jobs=1)
    assert any({v, *result.parents[v]} >= {1, 3, 5} for v in (1, 3, 5))


@pytest.mark.parametrize("method", ["auto", "exact", ol.OrderingSearch(patience=20)])
def test_eight_parents(method):
    cells = np.random.default_rng(0).integers(2, size=(4000, 10))
    cells[:, 9] = cells[:, :8].sum(axis=1) % 2
    result = ol.learn(cells, method, max_parents=8, n_jobs=1)
    assert max(map(len, result.parents.values())) == 8
    assert result.score >= ol.score(cells, {9: range(8)}) - 1e-6


@pytest.mark.parametrize("score", ["bic-g", "bge"])
def test_fifty_gaussian_variables_reach_the_score_of_their_source(score):
    values, network = naive.gaussian_table(0, 50, 1000)
    result = ol.learn(values.T, ol.AutoSearch(patience=0.2), score, n_jobs=1)
    assert result.score >= ol.score(values.T, dict(enumerate(network)), score) - 1e-6


@pytest.mark.parametrize("method", ["ordering", "exact"])
def test_the_letters_optimum(method):
    assert ol.learn(ol.datasets.load("letters"), method, n_jobs=1).score == approx(-199422.1886, abs=1e-3)


def test_a_wide_table_gets_parents_that_show_little_alone(monkeypatch):
    """The child follows an exclusive or of two parents, one of which leans a little."""
    monkeypatch.setattr(numbers, "WIDE", 100)
    monkeypatch.setattr(numbers, "EXHAUSTIVE_SECONDS", 0)
    monkeypatch.setattr(numbers, "BRIEF_SECONDS", 0)
    rng = np.random.default_rng(0)
    cells = rng.integers(2, size=(1000, 200))
    for v in range(4, 200):
        cells[:, v] = cells[:, v - 1] ^ (rng.random(1000) < 0.2)
    cells[:, 1] = rng.random(1000) < 0.46
    cells[:, 0] = cells[:, 1] ^ cells[:, 50]
    assert ol.learn(cells, score=ol.BDeu(sparsity=1), n_jobs=1).parents[0] == (1, 50)


def test_a_wide_table_grows_more_single_parents_while_that_pays(monkeypatch):
    monkeypatch.setattr(numbers, "WIDE", 100)
    monkeypatch.setattr(numbers, "EXHAUSTIVE_SECONDS", 0)
    monkeypatch.setattr(numbers, "BRIEF_SECONDS", 0)
    monkeypatch.setattr(numbers, "TURN_EFFORT", 1000)
    genes = ol.datasets.load("stress2992").iloc[:, :400]

    def score():
        return ol.learn(genes, ol.AutoSearch(patience=0.05), ol.BDeu(sparsity=1.25), n_jobs=1).score

    widened = score()
    monkeypatch.setattr(numbers, "SINGLES", ())
    assert widened > score() + 10


def test_restarts_that_keep_ending_alike_stop_the_search_sooner(monkeypatch):
    problem = prepare(ol.datasets.network("alarm").sample(10_000, seed=13), ol.BDeu(5), 4)
    step, steps, scores = Population.step, [], []
    monkeypatch.setattr(Population, "step", lambda self: steps.append(len(scores)) or step(self))
    for per_end in numbers.PER_END, np.inf:
        monkeypatch.setattr(numbers, "PER_END", per_end)
        run = Run()
        run.solve(problem, ol.AutoSearch().search)
        scores.append(run.score)
    assert scores[0] == approx(scores[1], abs=1e-6) and steps.count(0) < steps.count(1)


def test_a_child_is_offered_the_parents_of_its_parents():
    in_use = np.array([[0, -1, -1], [1, -1, -1], [2, 1, 0], [3, 2, -1]], np.int32)
    assert wide.inherited(in_use).tolist() == [[2, -1, -1], [2, -1, -1], [3, 1, 0]]
