"""A real Dask cluster of worker processes on loopback gives the same network as threads do."""

import time
from contextlib import closing

import joblib
import pytest

import orderlearn as ol
from orderlearn.scores.problem import Problem
from orderlearn.search.run import Run

distributed = pytest.importorskip("distributed", reason="needs the dask extra")

HASTY = ol.AutoSearch(patience=0.05)


@pytest.fixture(scope="module")
def table():
    return ol.datasets.network("andes").sample(1500, seed=0).iloc[:, :120]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def tables_held(client):
    return sum(client.run(lambda: len(ol._runtime.parallel._SHARED)).values())


@pytest.mark.parametrize(
    "options",
    [
        {"method": HASTY},
        {"method": HASTY, "candidates": 25},
        {"method": ol.OrderingSearch(patience=2), "candidates": 25},
    ],
)
def test_same_network_and_the_table_travels_once(client, table, options, monkeypatch):
    alone, before, pickled = ol.learn(table, n_jobs=1, **options), tasks_run(client), []
    monkeypatch.setattr(Problem, "__getstate__", lambda self: pickled.append(1) or self.__dict__)
    with joblib.parallel_config(backend="dask"):
        spread = ol.learn(table, **options)
    assert (spread.parents, spread.score) == (alone.parents, alone.score)
    assert tasks_run(client) > before
    assert 1 <= len(pickled) <= 2  # the published searches send it again with their candidates
    assert tables_held(client) == 0


def test_bootstrap_gives_the_same_frequencies(client):
    rows = ol.datasets.network("asia").sample(300, seed=0)
    with joblib.parallel_config(backend="dask"):
        spread = ol.bootstrap(rows, n=4)
    assert spread.edges.equals(ol.bootstrap(rows, n=4, n_jobs=1).edges)


def test_discover_gives_the_same_confidence(client):
    rows = ol.datasets.network("asia").sample(300, seed=0)
    with joblib.parallel_config(backend="dask"):
        spread = ol.discover(rows, replicates=4)
    assert spread.confidence.equals(ol.discover(rows, replicates=4, n_jobs=1).confidence)


def test_fits_that_fill_the_cluster_do_not_wait_for_it(client):
    def fit(rows):  # as joblib runs each fit of a cross-validation
        with joblib.parallel_config(backend="dask"):
            return ol.bootstrap(rows, n=4).edges

    rows = ol.datasets.network("asia").sample(300, seed=0)
    fits = [client.submit(fit, rows, workers=[name], pure=False) for name in client.nthreads()]
    assert all(each.result(timeout=120).equals(ol.bootstrap(rows, n=4, n_jobs=1).edges) for each in fits)


def test_same_network_when_a_worker_is_lost(client, table, monkeypatch):
    import psutil

    alone, check, killed = ol.learn(table, HASTY, n_jobs=1), Run.check, []
    victim = psutil.Process(next(iter(client.run(lambda: psutil.Process().pid).values())))

    def kill_once(run, detail=""):
        if detail.startswith(" 1/") and int(detail[3:]) > 3 and not killed:  # other tasks are under way
            killed.append(victim.kill())
        check(run, detail)

    monkeypatch.setattr(Run, "check", kill_once)
    with joblib.parallel_config(backend="dask"):
        spread = ol.learn(table, HASTY)
    assert killed
    assert (spread.parents, spread.score) == (alone.parents, alone.score)


def test_a_map_that_was_abandoned_leaves_the_cluster_usable(client):
    with joblib.parallel_config(backend="dask"), closing(ol._runtime.parallel.Workers(n_jobs=-1)) as workers:
        results = workers.map(pow, 2, range(50))
        assert next(results) == 1
        results.close()
        assert list(workers.map(pow, 2, range(4))) == [1, 2, 4, 8]


def test_a_busy_cluster_does_not_hold_up_a_call_with_a_time_limit(client, table):
    gate = distributed.Event("gate")
    blockers = [client.submit(gate.wait, 120, workers=[name], pure=False) for name in client.nthreads()]
    while sum(map(len, client.processing().values())) < len(blockers):
        time.sleep(0.01)
    with joblib.parallel_config(backend="dask"):
        result = ol.learn(table, time_limit=1)
    still_busy = not any(blocker.done() for blocker in blockers)
    gate.set()
    assert still_busy and len(result.edges) > 50
