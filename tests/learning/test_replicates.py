"""How many replicates `discover` makes."""

import naive
import numpy as np
import pytest

import orderlearn as ol
from orderlearn.learning import confidence
from orderlearn.learning.discovery import replicates
from orderlearn.learning.solve import Plan
from orderlearn.search.auto.brief import BriefSearch
from orderlearn.search.run import Run
from orderlearn.table import encode


def work(df, score):
    table = encode(df, continuous=score.continuous)
    return confidence.replicate(confidence.Resampling(table, Plan(score, BriefSearch(), None)), 1, Run())[1]


def discrete(rows, states):
    return naive.frame(naive.discrete_table(0, [states] * 14, rows), [states] * 14)


def test_the_work_follows_the_rows_the_states_and_the_columns():
    assert work(discrete(5000, 4), ol.BDeu()) > 1.5 * work(discrete(200, 4), ol.BDeu())
    assert work(discrete(1000, 30), ol.BDeu()) > 1.5 * work(discrete(1000, 2), ol.BDeu())
    narrow, wide = (naive.gaussian_table(0, n, 200)[0].T for n in (20, 80))
    assert work(wide, ol.GaussianBIC()) > 3 * work(narrow, ol.GaussianBIC())


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_a_slow_table_gets_the_fewest_and_they_are_those_that_one_could_ask_for(n_jobs, monkeypatch):
    monkeypatch.setattr(replicates, "BOOTSTRAP_SECONDS", 1e-6)
    monkeypatch.setattr(replicates, "OVERRUN", 1e9)
    df = np.random.default_rng(0).integers(2, size=(60, 5)).cumsum(axis=1) > 1
    found = ol.discover(df, n_jobs=n_jobs)
    assert any("it got 20 replicates" in note for note in found.notes)
    assert found.confidence.equals(ol.discover(df, replicates=20, n_jobs=1).confidence)
