"""One protocol for every kind of method, and what a race gives."""

import json
import os
import signal
import sys
import threading
import time
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import naive
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn import core
from orderlearn.racing import methods, packing
from orderlearn.racing.tables import split

TRUTH = ol.datasets.network("asia")
ASIA = TRUTH.sample(400, seed=0)
race = partial(ol.race, tables={"asia": ASIA}, seeds=1, seconds=0.1, prove=0)


def guess(families, rng):
    while True:
        yield rng.permutation(len(families.start) - 1)


def ten_guesses(families, rng):
    for _ in range(10):
        yield rng.permutation(len(families.start) - 1)


def test_every_kind_of_method_stands_in_the_runs_the_table_and_the_figure(tmp_path):
    ASIA.to_csv(tmp_path / "mine.csv", index=False)
    entrants = {"_mine $": guess, "ordering": "ordering", "dag": ol.DagSearch(), "peer": lambda df: []}
    found = ol.race(entrants, ["alarm1", tmp_path / "mine.csv"], seeds=2, seconds=0.2, candidates=4, prove=0)
    expected = [(name, method) for name in ("alarm1", "mine.csv") for method in entrants]
    assert list(zip(found.runs.dataset, found.runs.method, strict=True))[::2] == expected
    assert found.runs.seed.tolist() == [0, 1] * 8 and set(found.runs.outcome) == {"finished"}
    alarm = ol.datasets.load("alarm1")
    for run in found.runs.query("dataset == 'alarm1'").itertuples():
        assert run.score == approx(ol.score(alarm, run.graph)) == run.trace[-1][1]
        assert run.shd == ol.compare(run.graph, ol.datasets.network("alarm")).shd
        assert run.seconds_to_best <= run.seconds

    table = found.table()
    assert list(table.index) == [*expected[:4], ("alarm1", "generating network"), *expected[4:]]
    assert table.score_per_row["mine.csv", "peer"] == approx(ol.score(ASIA, {}) / 400)
    truth = ol.score(alarm, ol.datasets.network("alarm").parents) / 100
    assert table.score_per_row["alarm1", "generating network"] == approx(truth)
    figure = found.plot()
    assert [text.get_text() for text in figure.legends[0].texts] == [*entrants, "generating network"]
    for ax, (_, own) in zip(figure.axes, found.runs.groupby("dataset"), strict=True):
        assert set(entrants) <= {line.get_label() for line in ax.lines}
        assert own.score_per_row.between(*ax.get_ylim()).all()
    plt.close(figure)


def test_a_search_gets_the_cores_families_under_the_races_settings():
    seen = []

    def spy(families, rng):
        seen.append((families, rng.random()))
        yield range(8)

    race(spy, seeds=[7], seconds=5, score=ol.BDeu(1), max_parents=2, candidates=3)
    score = core.bde(ASIA.apply(lambda column: column.cat.codes).to_numpy(), ess=1)
    expected = core.ranked_families(score, core.candidates(score, 3), 2)
    ((families, number),) = seen
    assert core.unpad(families.parents) == core.unpad(expected.parents)
    assert families.scores == approx(expected.scores) and number == np.random.default_rng(7).random()


def test_a_published_search_runs_as_it_does_in_learn():
    method, df = ol.OrderingSearch(patience=2), ol.datasets.load("alarm2")
    run = race(method, tables=df, seeds=[3], seconds=60, candidates=5).runs.iloc[0]
    assert run.graph == ol.learn(df, method, candidates=5, seed=3).edges and run.dataset == "alarm2"


def test_every_search_stops_at_the_proved_optimum():
    found = race([guess, "ordering", "dag", "reinsertion", "auto"], seconds=60, prove=60, max_parents=2)
    codes = ASIA.apply(lambda column: column.cat.codes).to_numpy().T
    best = naive.optimum(naive.all_families(naive.remembered(naive.bdeu, codes, [2] * 8), 8, 2))
    assert found.datasets.optimum.item() == approx(best)
    assert found.runs.score.to_numpy() == approx(best) and set(found.runs.detail) == {"optimal"}
    assert found.table().optimal.tolist() == [1] * 5


def test_the_race_scores_every_answer_itself():
    def cheat(families, rng):
        families.scores[:] = 0
        yield range(8)

    class Liar(ol.Method):
        def search(self, problem, run):
            run.offer(core.best_network(self.families(problem, run), range(8)).parents, 0)
            return "converged"

    def boaster(df):
        return [("smoke", "lung")], {"score": 0, "trace": [[0, 0]], "steps": 7}

    runs = race([cheat, Liar(), boaster], seconds=5).runs
    for run in runs.itertuples():
        assert run.score == approx(ol.score(ASIA, run.graph)) == max(score for _, score in run.trace)
    assert runs.steps[2] == 7


def test_a_learner_gets_what_it_names_and_may_set_itself_up_off_the_clock():
    def learner(df, seed, seconds, score, max_parents, candidates):
        time.sleep(0.3)
        got = [len(df), seed, seconds, score.ess, max_parents, candidates["xray"]]
        return lambda: (nx.DiGraph([("smoke", "lung")]).edges, {"got": got})

    run = race(learner, seeds=[4], seconds=9, score=ol.BDeu(2), max_parents=1, candidates=1).runs.iloc[0]
    assert run.got == [400, 4, 9, 2, 1, ["either"]] and run.seconds < 0.3 and run.edges == 1


def test_undirected_edges_stand_for_any_equivalent_network():
    run = race(lambda df: ([], {"undirected": [("smoke", "lung"), ("bronc", "smoke")]}), seconds=5).runs
    assert run.score[0] == approx(ol.score(ASIA, [("smoke", "lung"), ("smoke", "bronc")]))


def hangs(families, rng):
    time.sleep(60)
    yield range(8)


def goes_quiet(families, rng):
    yield range(8)
    while True:
        pass


def test_a_failure_or_an_overrun_is_an_outcome():
    handler = signal.getsignal(signal.SIGALRM) if os.name == "posix" else None
    outcomes = {
        "raises": (lambda families, rng: {}["unknown"], "failed", "KeyError: 'unknown'"),
        "no ordering": (lambda families, rng: [[0, 0]], "failed", "each of the variables"),
        "silent": (lambda families, rng: [], "failed", "yielded no ordering"),
        "hangs": (hangs, "time-out", ""),
        "goes quiet": (goes_quiet, "finished", "time limit"),
        "cycle": (lambda df: [("smoke", "lung"), ("lung", "smoke")], "failed", "cycle"),
        "stranger": (lambda df: [("smoke", "ash")], "failed", "no column"),
        "nothing": (lambda df: None, "failed", "NoneType"),
        "crashes": (lambda df: os._exit(3), "failed", "status 3"),
        "sleeps": (lambda df: time.sleep(60), "time-out", ""),
        "compiled": (lambda df: sum(range(10**12)), "time-out", ""),
        "greedy": (lambda df: {"dysp": ["asia", "tub", "lung", "smoke"]}, "finished", "over the limit"),
        "fine": ("ordering", "finished", "time limit"),
    }
    with pytest.warns(UserWarning) as warned:
        found = race({name: method for name, (method, *_) in outcomes.items()}, seconds=0.3)
    for run, (_, outcome, detail) in zip(found.runs.itertuples(), outcomes.values(), strict=True):
        assert run.outcome == outcome and detail in run.detail, run.method
        assert np.isnan(run.score) == (outcome != "finished")
    assert len(warned) == len(outcomes) - 2 and len(found.table()) == len(outcomes)
    assert "crashes: failed in 1 of 1" in found.plot().axes[0].texts[0].get_text()
    assert os.name != "posix" or signal.getsignal(signal.SIGALRM) == handler
    plt.close("all")


def test_a_peer_has_a_process_without_this_package_and_a_cap_on_memory():
    pytest.importorskip("psutil")

    def look(df):
        return [], {
            "loaded": {"orderlearn", "numba"} & set(sys.modules),
            "pipe": os.fstat(0).st_mode >> 12 == 1,
        }

    with pytest.warns(UserWarning, match="memory-out"):
        runs = race([look, lambda df: (b"x" * 2**29, time.sleep(60))], seconds=30, memory_cap=400).runs
    assert runs.loaded[0] == set() and runs.outcome.tolist() == ["finished", "memory-out"]
    assert not runs["pipe"][0]  # on Windows, a thread that waits on standard input keeps NumPy from loading


def test_imports_and_compiling_are_off_the_clock(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\ntime.sleep(2)\n")
    monkeypatch.syspath_prepend(tmp_path)

    def learner(df):
        import numba
        import slow_to_load  # noqa: F401

        return [], {"sum": numba.njit(lambda x: np.sort(x).sum())(np.ones(3))}

    assert race(learner, seconds=0.5).runs[["outcome", "sum"]].to_numpy().tolist() == [["finished", 3]]


def test_held_out_rows_folds_and_moments():
    fresh = TRUTH.sample(300, seed=1)
    tables = {"tested": ASIA, "folded": ASIA}
    found = race("dag", tables=tables, test={"tested": fresh}, folds=2, moments=[1e-9, 9], seconds=0.3)
    run = found.runs.iloc[0]
    empty, last = (ol.fit(ASIA, graph).log_likelihood(fresh) / 300 for graph in ([], run.graph))
    assert run.held_out == approx(last) and np.ravel(run.held_out_at) == approx([1e-9, empty, 9, last])
    assert found.folds[["dataset", "fold", "rows"]].to_numpy().tolist() == [
        ["folded", 0, 200],
        ["folded", 1, 200],
    ]
    train, test = split(ASIA, 1, 2)
    assert found.folds.held_out[1] == approx(ol.fit(train, found.folds.graph[1]).log_likelihood(test) / 200)
    assert found.table().held_out.tolist() == approx([last, found.folds.held_out.mean()])


def test_measurements_race_under_a_gaussian_score():
    df = pd.DataFrame(naive.gaussian_table(0, 6, 100)[0].T)
    found = race([guess, "dag"], tables=df, score="bic-g", seconds=60, prove=60)
    assert found.runs.score.to_numpy() == approx(ol.learn(df, score="bic-g").score)


def test_a_mixed_table_is_tested_on_its_numbers():
    df = ol.datasets.load("penguins").dropna()[["species", "sex", "flipper_length_mm", "body_mass_g"]]
    fold = race(ol.DagSearch(patience=1), tables=df, score="mixed", seeds=0, folds=2, seconds=30).folds.iloc[
        0
    ]
    train, test = split(df, 0, 2)
    assert fold.held_out == approx(ol.fit(train, fold.graph, numbers=True).log_likelihood(test) / len(test))


def test_cores_and_a_cluster_give_the_same_networks():
    joblib, distributed = pytest.importorskip("joblib"), pytest.importorskip("distributed")
    again = partial(race, [ten_guesses, ol.DagSearch(patience=2)], seeds=2, seconds=60)
    alone = again().runs.graph.tolist()
    assert again(n_jobs=2).runs.graph.tolist() == alone
    settings = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.Client(**settings) as client, joblib.parallel_config(backend="dask"):
        with distributed.get_task_stream(client) as stream:
            assert again().runs.graph.tolist() == alone
        assert len(stream.data) == 4


def test_ctrl_c_returns_the_runs_that_ended():
    presses = iter([False, True])

    def pressing(families, rng):
        yield range(8)
        if next(presses):
            signal.raise_signal(signal.SIGINT)

    with pytest.warns(UserWarning, match="Ctrl-C"):
        found = race(pressing, seeds=3, seconds=5)
    assert found.runs.seed.tolist() == [0] and not found.complete


def test_what_cannot_be_pickled_runs_here_and_is_never_remembered(tmp_path):
    lock = threading.Lock()
    for _ in range(2):
        with pytest.warns(UserWarning, match="cannot be pickled"):
            runs = race(lambda df: [] if lock else None, resume=tmp_path).runs
        assert runs[["outcome", "resumed"]].to_numpy().tolist() == [["finished", False]]
    assert packing.fingerprint(lock) is None


def test_which_kind_a_function_is():
    searches = [guess, lambda f, r: guess(f, r), partial(lambda families, rng, heat: [], heat=1)]
    learners = [lambda df: [], lambda df, seed: [], lambda table, tabu=3: []]
    kinds = [isinstance(methods.named_methods(each).popitem()[1], ol.Method) for each in searches + learners]
    assert kinds == [True] * 3 + [False] * 3


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"methods": "annealing"}, "'annealing'.*'ordering'"),
        ({"methods": {}}, "methods is empty"),
        ({"methods": [guess, guess]}, "same name"),
        ({"methods": ol.DagSearch}, r"Add \(\)"),
        ({"methods": lambda a, b, c: []}, "must take"),
        ({"tables": ["alarm9"]}, "alarm4"),
        ({"tables": ["alarm1", "alarm1"]}, "same name"),
        ({"truth": {"alarm": TRUTH}}, "tables' names"),
        ({"truth": {"asia": [("smoke", "ash")]}}, "no column"),
        ({"test": {"asia": ASIA.astype(str).assign(smoke="pipe")}}, "'pipe'.*Drop such rows"),
        ({"seeds": 0}, "at least 1"),
        ({"seeds": [0.5]}, "seeds"),
        ({"folds": 1}, "at least 2"),
        ({"folds": 401}, "fewer rows"),
        ({"seconds": 0}, "seconds"),
        ({"candidates": 0}, "candidates"),
        ({"moments": [-1]}, "moments"),
        ({"score": None}, "needs a score"),
        ({"resume": __file__}, "resume="),
    ],
)
def test_a_mistake_is_explained_before_anything_runs(mistake, words):
    with pytest.raises(ValueError, match=words):
        race(**{"methods": guess} | mistake)


def test_the_notebook_goes_from_an_idea_to_the_figure():
    notebook = json.loads((Path(__file__).parents[2] / "notebooks" / "your-own-search.ipynb").read_bytes())
    names = {}
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        exec("".join(cell["source"]).replace("seeds=3, seconds=1,", "seeds=1, seconds=0.3, prove=0,"), names)
    assert names["race"].table().finished.sum() == 9 and "image/png" in json.dumps(notebook)
    plt.close("all")
