"""The front door: odd tables, wrong arguments, repeatability, stopping and progress."""

import signal
from itertools import repeat

import naive
import numpy as np
import pandas as pd
import pytest
from helpers import PACKAGE, python
from pytest import approx

import orderlearn as ol
from orderlearn._runtime import clock
from orderlearn.scores import exhaustive
from orderlearn.search import exact
from orderlearn.search.run import Run

ENDLESS = [kind(converge=False) for kind in (ol.AutoSearch, ol.OrderingSearch, ol.DagSearch, ol.Reinsertion)]
BRIEF = [
    ol.AutoSearch(0.05),
    ol.OrderingSearch(patience=5),
    ol.DagSearch(patience=5),
    ol.Reinsertion(patience=5),
]
WIDE = naive.frame(naive.discrete_table(0, [3] * 26, 300), [3] * 26)
COLUMN = np.random.default_rng(0).integers(3, size=60)
ODD = {
    "one column": pd.DataFrame({"a": COLUMN}),
    "one row": pd.DataFrame({"a": [1], "b": [2]}),
    "two rows": pd.DataFrame([[0, 1, 0, 1], [1, 0, 1, 1]]),
    "constant": pd.DataFrame({"a": [1] * 5, "b": [2] * 5, "c": [0] * 5}),
    "copies": pd.DataFrame(dict.fromkeys("abcde", COLUMN)),
    "some constant": pd.DataFrame({"k": 0, "a": COLUMN, "m": 1, "b": COLUMN // 2, "z": 1}),
}


def name(method):
    return type(method).__name__


def check_legal(df, result, score="bdeu", max_parents=3):
    assert list(result.parents) == list(df) and max(map(len, result.parents.values())) <= max_parents
    assert all(result.order.index(a) < result.order.index(b) for a, b in result.edges)
    assert np.isfinite(result.score) and result.score == approx(ol.score(df, result, score))
    assert result.trace.seconds.is_monotonic_increasing and result.trace.score.is_monotonic_increasing
    assert result.trace.score.iloc[-1] == result.score


@pytest.mark.parametrize("score", ["bdeu", "bic-g", "bge"])
@pytest.mark.parametrize("kind", ODD)
def test_odd_tables_give_legal_networks(kind, score):
    df = ODD[kind]
    for method in [*BRIEF, "exact"]:
        for max_parents, candidates in [(0, 1), (2, 1), (1000, None)]:
            result = ol.learn(df, method, score, max_parents, candidates, n_jobs=1)
            check_legal(df, result, score, max_parents)
            assert all(df[column].nunique() > 1 for edge in result.edges for column in edge)
            if kind == "copies" and max_parents > 2:
                assert len(result.edges) >= 4


def test_independent_columns_of_many_states_give_the_empty_graph():
    df = pd.DataFrame(np.random.default_rng(0).integers(15, size=(25_000, 30)))
    result = ol.learn(df.astype("category"), n_jobs=1)
    assert (result.edges, result.stopped) == ([], "converged")
    assert "<img" in result._repr_html_()


def test_strength_is_what_the_score_loses_without_the_edge():
    df = WIDE.iloc[:, :8]
    result = ol.learn(df, n_jobs=1)
    assert len(result.strengths) == len(result.edges) > 0
    for parent, child, gain in result.strengths.itertuples(index=False):
        without = result.parents | {child: set(result.parents[child]) - {parent}}
        assert gain == approx(result.score - ol.score(df, without))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "orderng"}, "'auto', 'ordering', 'dag', 'reinsertion', 'exact'"),
        ({"method": ol.DagSearch}, "method must be"),
        ({"method": ENDLESS[0]}, "time_limit"),
        ({"score": "bde"}, "'bdeu', 'bic', 'k2', 'bic-g', 'bge'"),
        ({"score": ol.BGe(alpha_w=1)}, "alpha_w must be above"),
        ({"max_parent": 2}, "no argument max_parent.*max_parents"),
        ({"max_parents": -1}, "max_parents.*at least 0"),
        ({"max_parents": 2.5}, "max_parents.*whole"),
        ({"candidates": 0}, "candidates.*at least 1"),
        ({"missing": "skip"}, "level.*drop.*em"),
        ({"time_limit": -1}, "time_limit.*positive"),
        ({"time_limit": float("nan")}, "time_limit.*positive"),
        ({"seed": -1}, "seed"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"progress": "yes"}, "True, False or None"),
    ],
)
def test_a_wrong_argument_is_told_what_is_accepted(arguments, message):
    with pytest.raises(ValueError, match=message):
        ol.learn(ODD["copies"], **arguments)


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        (ol.BDeu, "ess"),
        (ol.BIC, "edge_penalty"),
        (ol.BGe, "alpha_mu"),
        (ol.AutoSearch, "patience"),
        (ol.OrderingSearch, "tabu"),
        (ol.DagSearch, "restart_moves"),
        (ol.Reinsertion, "patience"),
    ],
)
def test_a_negative_setting_is_refused(kind, setting):
    with pytest.raises(ValueError, match=setting):
        kind(**{setting: -1})


@pytest.mark.parametrize("method", BRIEF, ids=name)
def test_the_network_does_not_depend_on_the_cores(method, monkeypatch):
    for module in (clock, exhaustive):  # many small tasks, so that there is something to share
        monkeypatch.setattr(module, "TASK_SECONDS", 5e-4)
    one, three = (ol.learn(WIDE, method, seed=1, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert (one.parents, one.score) == (three.parents, three.score)


@pytest.mark.parametrize("method", BRIEF[1:], ids=name)
def test_the_network_does_not_depend_on_the_speed_of_the_machine(method, monkeypatch):
    found = []
    for steps in (1, 10**9):
        monkeypatch.setattr(Run, "slices", lambda run, steps=steps: repeat(steps))
        found.append([ol.learn(WIDE, method, max_parents=1, seed=seed, n_jobs=1).edges for seed in range(3)])
    assert found[0] == found[1]


def test_tied_directions_do_not_depend_on_the_hash_seed():
    code = """import orderlearn as ol, pandas as pd
df = pd.DataFrame({name: list("xyz" * 20) for name in ("ant", "bee", "cat", "dog")})
known = ol.Knowledge(forbidden={("ant", "dog"), ("dog", "bee"), ("bee", "dog")})
print([ol.learn(df, method, knowledge=known).edges for method in ("auto", "ordering")])"""
    first, second = (python(code, PACKAGE.parent, PYTHONHASHSEED=seed).stdout for seed in "12")
    assert first == second and "ant" in first


@pytest.mark.parametrize("limit", [1e-9, 0.2])
@pytest.mark.parametrize("method", [*ENDLESS, ol.ExactSearch()], ids=name)
def test_a_time_limit_leaves_a_legal_network(method, limit, monkeypatch):
    monkeypatch.setattr(exact, "CUTTING_VARIABLES", 99)  # cuts would prove it in about that time
    result = ol.learn(
        WIDE, method, max_parents=2, knowledge=ol.Knowledge([(0, 1)]), time_limit=limit, n_jobs=1
    )
    assert result.stopped == "time limit" and (0, 1) in result.edges
    check_legal(WIDE, result)


@pytest.mark.parametrize(("at", "presses", "n_jobs"), [(1, 1, 1), (2, 2, 2), (15, 1, 2)])
@pytest.mark.parametrize("method", [*ENDLESS, ol.ExactSearch()], ids=name)
def test_ctrl_c_returns_the_best_so_far(method, at, presses, n_jobs, monkeypatch):
    check, calls = Run.check, iter(range(1, 10**9))

    def impatient(run, *detail):
        for _ in range(presses * (next(calls) == at)):
            signal.raise_signal(signal.SIGINT)
        check(run, *detail)

    monkeypatch.setattr(Run, "check", impatient)
    result = ol.learn(WIDE, method, max_parents=2, time_limit=60, n_jobs=n_jobs)
    assert result.stopped == "interrupted" and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    check_legal(WIDE, result)


@pytest.mark.parametrize("progress", [True, False, None])
def test_the_bar_shows_only_on_request_when_nobody_is_watching(progress, capsys):
    ol.learn(
        WIDE, ENDLESS[1], max_parents=1, time_limit=0.6 if progress else 0.05, progress=progress, n_jobs=1
    )
    out, err = capsys.readouterr()
    assert out == "" and ("of the time limit" in err) == ("best score" in err) == bool(progress)


@pytest.mark.parametrize("method", ["ordering", "reinsertion"])
def test_hopelessly_many_parent_sets_are_refused_at_once(method):
    with pytest.raises(ValueError, match="38,797,312 parent sets.*max_parents or candidates"):
        ol.learn(ol.datasets.load("alarm2"), method, max_parents=20, candidates=20, time_limit=5)


def test_a_limit_that_reading_uses_up_is_noted():
    assert "Reading and coding the table took" in " ".join(ol.learn(WIDE, time_limit=1e-6).notes)


@pytest.mark.parametrize("method", [*BRIEF, "exact"], ids=name)
def test_with_no_limit_the_score_decides(method):
    cells = np.random.default_rng(0).integers(2, size=(4000, 8))
    cells[:, 7] = np.minimum(cells[:, :6].sum(axis=1) // 2, 2)
    limited, free = (ol.learn(cells, method, max_parents=limit, n_jobs=1) for limit in (1, None))
    assert free.score > limited.score and "most parents allowed" not in " ".join(free.notes)
    assert "most parents allowed, 1," in " ".join(limited.notes)


def test_growth_goes_on_to_six_parents_among_forty_variables():
    cells = np.random.default_rng(0).integers(2, size=(4000, 40))
    cells[:, 9] = cells[:, :6].sum(axis=1) // 2
    assert ol.learn(cells, score="bic", max_parents=None, n_jobs=1).parents[9] == tuple(range(6))


def test_chance_edges_get_a_note_that_names_discover():
    noise = np.random.default_rng(0).integers(3, size=(100, 40))
    assert "ol.discover" in " ".join(ol.learn(noise, BRIEF[0], n_jobs=1).notes)
    assert ol.learn(ol.datasets.network("asia").sample(5000, seed=0), score="bic").notes == []


def test_a_result_names_its_score():
    assert "BDeu(ess=1, sparsity=2)" in repr(ol.learn(ODD["copies"], score=ol.BDeu(1, sparsity=2)))
