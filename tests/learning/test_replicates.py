"""How many replicates `discover` makes."""

import numpy as np
import pytest
from scipy.stats import betabinom

import orderlearn as ol
from orderlearn.learning import confidence
from orderlearn.learning.discovery import replicates


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_a_large_table_gets_the_fewest_and_they_are_those_that_one_could_ask_for(n_jobs, monkeypatch):
    monkeypatch.setattr(replicates, "LARGE", 1000)
    df = np.random.default_rng(0).integers(2, size=(60, 5)).cumsum(axis=1) > 1
    found = ol.discover(df, n_jobs=n_jobs)
    assert any("it got 20 replicates" in note for note in found.notes)
    assert found.confidence.equals(ol.discover(df, replicates=20, n_jobs=1).confidence)


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_replicates_stop_once_the_verdicts_have_settled(n_jobs):
    df = ol.datasets.network("asia").sample(20_000, seed=0)[["smoke", "lung", "bronc"]]
    found = ol.discover(df, n_jobs=n_jobs)
    assert found.stopped != "time limit" and not any("ended the bootstrap" in note for note in found.notes)
    assert "Confidence is from 20 bootstrap replicates." in found.notes
    assert found.confidence.equals(ol.discover(df, replicates=20, n_jobs=1).confidence)
    assert "Confidence is from 50 bootstrap replicates." in ol.discover(df, replicates=50).notes


@pytest.mark.parametrize(
    ("hits", "made"), [(20, 20), (19, 20), (18, 20), (17, 20), (15, 20), (27, 30), (26, 30)]
)
def test_settling_follows_the_beta_binomial_law(hits, made):
    ends_sure = betabinom.sf(44 - hits, 50 - made, hits + 0.5, made - hits + 0.5)
    change = 1 - ends_sure if hits >= 0.9 * made else ends_sure
    for edges in range(1, 60):
        assert replicates.has_settled([hits] * edges, made, 50) == (change * edges <= 0.05 * edges + 0.5)


def test_a_long_table_is_resampled_as_its_distinct_rows_with_the_same_frequencies(monkeypatch):
    df = ol.datasets.network("asia").sample(600, seed=0)
    one_by_one = ol.discover(df, replicates=200, n_jobs=1).confidence
    monkeypatch.setattr(confidence, "MAX_DRAWS", 100)
    counted = ol.discover(df, replicates=200, n_jobs=1).confidence
    both = one_by_one[one_by_one.kept].merge(counted, on=["parent", "child"])
    assert len(both) == one_by_one.kept.sum() and (both.frequency_x < 0.9).any()
    assert (both.frequency_x - both.frequency_y).abs().max() < 0.15
