"""Sharing tasks among threads."""

import time
from contextlib import closing

import pytest

import orderlearn as ol
from orderlearn._runtime.parallel import Workers
from orderlearn.search.run import Run


def slowly(shared, task):
    time.sleep(0.003)
    return shared + task


@pytest.mark.parametrize("taken", range(1, 7))
def test_tasks_that_were_abandoned_never_turn_up_in_a_later_map(taken):
    with closing(Workers(n_jobs=2)) as workers:
        for _ in range(3):
            results = workers.map(slowly, 100, range(-60, 0))
            assert [next(results) for _ in range(taken)] == list(range(40, 40 + taken))
            results.close()
            assert list(workers.map(slowly, 100, range(5))) == [100, 101, 102, 103, 104]


def test_search_goes_on_after_the_time_limit_has_cut_scoring_short(monkeypatch):
    table = ol.datasets.load("stress2992").iloc[:, :1500]
    asked = []

    def spent(run, share):
        asked.append(share)
        return share < 1 and asked.count(share) > 3

    monkeypatch.setattr(Run, "spent", spent)
    result = ol.learn(table, ol.AutoSearch(patience=0.01), max_parents=2, n_jobs=2)
    assert result.stopped == "time limit"
    assert result.edges
    assert result.score == pytest.approx(ol.score(table, result))
