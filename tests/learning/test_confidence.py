import signal
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from orderlearn import datasets, graph
from orderlearn.learning import confidence
from orderlearn.learning.confidence import bootstrap
from orderlearn.network.comparison import compare
from orderlearn.scores.knowledge import Knowledge
from orderlearn.search.run import Run
from orderlearn.table import encode


@pytest.fixture(scope="module")
def asia():
    return datasets.network("asia").sample(400, seed=0)


def averaged(replicates, max_parents=3):
    table = encode(pd.DataFrame(np.tile([[0], [1]], (2, 4))))
    links = [link for link in confidence._tally(replicates) if link.frequency >= 0.5]
    return confidence._average(links, replicates, table, max_parents)


def test_an_undecided_arrow_counts_half_each_way():
    replicates = [{(1, 0): 1.0}, {(0, 1): 0.5}, {(1, 0): 1.0, (2, 1): 0.5}, {(0, 1): 1.0}, {}]
    assert confidence._tally(replicates) == [(1, 0, 4 / 5, 2.5 / 4), (1, 2, 1 / 5, 0.5)]


def test_a_narrow_majority_makes_no_v_structure():
    chain, collider = {(0, 1): 0.5, (1, 2): 0.5}, {(0, 1): 1.0, (2, 1): 1.0}
    assert averaged([chain] * 4 + [collider] + [chain] * 5) == [(), (0,), (1,), ()]


def test_the_rarest_edge_gives_way_to_a_cycle_or_a_full_family():
    for a, b, c, most in [((0, 1), (1, 2), (2, 0), 3), ((0, 3), (1, 3), (2, 3), 2)]:
        replicates = [dict.fromkeys(pair, 1.0) for pair in [(a, b), (a, b), (a, c), (b, c)]]
        assert graph.edges(dict(enumerate(averaged(replicates, most)))) == [a, b]


def test_a_collider_is_found_with_confidence():
    rng = np.random.default_rng(0)
    a, b, noise = rng.integers(2, size=(3, 1000))
    df = pd.DataFrame({0: a, ("b", 1): b, "<b>": a + b + (rng.random(1000) < 0.1), "noise": noise})
    found = bootstrap(df, n=10, n_jobs=1, score="bic")
    assert found.edges.head(2).values.tolist() == [[0, "<b>", 1, 1, True], [("b", 1), "<b>", 1, 1, True]]
    assert compare(found, {"<b>": [0, ("b", 1)]}).shd == 0
    assert np.isfinite(found.network.log_likelihood(df))
    figures, html = plt.get_fignums(), found._repr_html_()
    assert "<img" in html and "&lt;b&gt;" in html and plt.get_fignums() == figures


def test_the_answer_depends_on_the_seed_and_not_on_the_cores(asia):
    one, two, other = (bootstrap(asia, 8, seed=s, n_jobs=j).edges for s, j in [(0, 1), (0, 2), (1, 1)])
    assert one.equals(two) and not one.equals(other)


@pytest.mark.parametrize("threshold", [0.01, 0.5, 1])
def test_the_average_obeys_knowledge_and_max_parents(asia, threshold):
    early, late = ["xray", "either"], ["lung", "smoke"]
    knowledge = Knowledge(required=[("dysp", "asia")], forbidden=[("either", "tub")], tiers=[early, late])
    found = bootstrap(asia, 12, threshold=threshold, knowledge=knowledge, max_parents=2, n_jobs=1)
    edges, kept = found.network.edges, found.edges.query("kept")
    assert ("dysp", "asia") in edges and ("either", "tub") not in edges
    assert not any(a in late and b in early for a, b in edges)
    assert max(map(len, found.parents.values())) <= 2
    assert set(zip(kept["parent"], kept["child"], strict=True)) == set(edges)
    assert kept["frequency"].min() >= threshold


@pytest.mark.parametrize(
    "options",
    [
        {"bins": 3},
        {"missing": "em"},
        {"score": "bge", "missing": "drop"},
        {"score": "bic-g", "missing": "em"},
    ],
)
def test_measurements_with_blanks_and_a_rare_value(options):
    x, noise = np.random.default_rng(0).normal(size=(2, 150))
    df = pd.DataFrame({"x": x, "y": x + 0.2 * noise, "rare": np.eye(150)[-1]})
    df.loc[:5, "y"] = np.nan
    found = bootstrap(df, 4, n_jobs=1, **options)
    assert {"x", "y"} in map(set, found.network.edges)


@pytest.mark.parametrize("copies", [1, 10])
def test_counts_of_any_size_are_resampled_as_cases(copies):
    rng = np.random.default_rng(0)
    counts = rng.integers(10**6, 10**12, 300)
    table = encode(pd.DataFrame(rng.integers(2, size=(300 * copies, 2))))
    table = replace(table, weights=np.tile(counts / copies, copies), sources=np.tile(np.arange(300), copies))
    drawn = confidence.resampled(table, rng).weights
    assert drawn == pytest.approx(counts, rel=0.01) and (drawn != counts).any()


def test_a_table_without_edges():
    found = bootstrap(pd.DataFrame({"a": list("xyxy")}), 2, n_jobs=1)
    assert found.edges.empty and "Edges seen: 0" in repr(found) and "<img" in found._repr_html_()


def test_ctrl_c_inside_a_search_keeps_the_finished_replicates(asia, monkeypatch):
    expected, check, runs = bootstrap(asia, 3, n_jobs=1), Run.check, set()

    def interrupt_the_fourth(run, *details):
        if run not in runs and len(runs) == 1 + 3:  # the bootstrap has a run of its own
            signal.raise_signal(signal.SIGINT)
        runs.add(run)
        check(run, *details)

    monkeypatch.setattr(Run, "check", interrupt_the_fourth)
    found = bootstrap(asia, 50, n_jobs=1)
    assert found.n == 3 and found.edges.equals(expected.edges)
    assert "Interrupted after 3 of 50 replicates." in found.notes


def test_there_is_one_progress_bar(asia, capsys):
    bootstrap(asia, 3, n_jobs=1, progress=True)
    shown = capsys.readouterr().err
    assert "bootstrap" in shown and "best score" not in shown


@pytest.mark.parametrize(
    "options", [{"n": 0}, {"threshold": 50}, {"seed": -1}, {"n_jobs": 0}, {"max_parent": 2}, {"method": "x"}]
)
def test_mistakes_name_the_argument(asia, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        bootstrap(asia, **options)
