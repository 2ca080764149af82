import json
import re
import sys

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.studies import notebooks, show, store
from orderlearn.studies.benchmark import learners, main, tools
from orderlearn.studies.benchmark.learners import LEARNERS, OURS
from orderlearn.table import encode

pytest.importorskip("psutil")
ASIA = ol.datasets.network("asia").sample(400, seed=0)
TRUTH = "generating network"


def need_notebooks():
    for module in ("papermill", "ipykernel", "seaborn"):
        pytest.importorskip(module)


def execute(notebook, until=None, **parameters):
    """The names that a notebook's code defines, up to the first cell that holds `until`."""
    need_notebooks()
    names = {"__name__": "__main__"}
    for cell in json.loads((notebooks.SOURCES / f"{notebook}.ipynb").read_bytes())["cells"]:
        source = "".join(cell["source"])
        if until and until in source:
            break
        if cell["cell_type"] == "code":
            exec(source, names)
            names |= parameters if "parameters" in cell["metadata"].get("tags", ()) else {}
    return names


@pytest.fixture
def speed():
    """The functions with which the speed notebook measures."""
    return execute("benchmark", until="if not redraw")


@pytest.fixture
def saved(tmp_path):
    """A folder with made-up rows of the speed part."""
    runs, traces = [], []
    for table, rows, copies in (("small", 10, 1), ("long", 100, 1), ("wide", 10, 10)):
        facts = {"table": table, "network": "asia", "rows": rows, "copies": copies, "variables": 8 * copies}
        facts |= {"max_parents": 2, "time_cap": 9, "memory_cap": 99, "outcome": "finished"}
        facts |= dict.fromkeys(["detail", "peak_mb", "held_out", "edges"])
        traces += [(table, 0.01, -200), (table, rows / 100, -100.5), (table, 2, -100)]
        peer = {"outcome": "time-out"} if copies > 1 else {"score": -101, "shd": 1, "seconds": rows / 20}
        runs += [
            facts | {"learner": OURS, "score": -100, "shd": 3 * (table == "small"), "seconds": 3},
            facts | {"learner": "pgmpy"} | peer,
            facts | {"learner": "pyagrum", "outcome": "missing"},
            facts | {"learner": TRUTH, "outcome": "reference", "score": -100.7, "shd": 0},
        ]
    timed = [("pgmpy local_score", 10, 1, 5000), ("AD-tree", 10, 1, 2), ("AD-tree", 10, 2, 1.25)]
    rates = pd.DataFrame([*timed, ("AD-tree", 100, 1, 7)], columns=["counter", "rows", "cores", "seconds"])
    tables = {
        "runs": pd.DataFrame(runs),
        "traces": pd.DataFrame(traces, columns=["table", "seconds", "score"]),
        "rates": rates.assign(families=100, outcome="finished", max_parents=2, repeats=1),
    }
    tools.record(
        tmp_path / "machine.json", lambda: tables, ["absent"], size="quick", jobs=2, held_out_rows=10
    )
    return tmp_path


@pytest.fixture
def redraw(saved, monkeypatch):
    """A function that runs the speed notebook on the saved rows, and returns the text that it shows."""

    def shown():
        blocks = []
        monkeypatch.setattr(show, "text", blocks.append)
        names = execute("benchmark", folder=saved, redraw=True)
        assert names["grid"].axes[0].lines and names["axes"][0].lines
        return "\n\n".join(blocks)

    return shown


def change_runs(folder, where, **values):
    runs = pd.read_csv(folder / "runs.csv").astype({"detail": object})
    runs.loc[runs.eval(where), list(values)] = list(values.values())
    runs.to_csv(folder / "runs.csv", index=False)


@pytest.mark.parametrize("learner", LEARNERS)
def test_each_learner_keeps_to_the_limit_and_is_scored_again(learner):
    pytest.importorskip(LEARNERS[learner].module)
    df = ASIA[["smoke", "lung", "either", "xray"]]
    (row,) = learners.race_on(encode(df), [learner], max_parents=1, ess=2)
    assert pd.Series([child for _, child in row["graph"]]).value_counts().max() == 1
    assert row["score"] == pytest.approx(ol.score(df, row["graph"], ol.BDeu(2)))
    assert row["score"] == pytest.approx(ol.learn(df, score=ol.BDeu(2), max_parents=1).score, rel=0.02)


def test_a_peer_is_sent_without_this_package(monkeypatch):
    pytest.importorskip("pyagrum")

    adapter = LEARNERS["pyagrum"].adapter

    def look(df, ess, max_parents):
        return adapter(df, ess, max_parents)(), {"modules": set(sys.modules)}

    monkeypatch.setitem(LEARNERS, "pyagrum", LEARNERS["pyagrum"]._replace(adapter=look))
    (row,) = learners.race_on(encode(ASIA), ["pyagrum"])
    assert {"pyagrum", "orderlearn", "numba"} & row["modules"] == {"pyagrum"} and row["peak_mb"] > 0


def test_a_file_of_ones_own_is_compared_in_a_real_process(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(LEARNERS, "pyagrum", LEARNERS["pyagrum"]._replace(module="not_installed"))
    path = tmp_path / "mine.csv"
    ASIA.assign(constant="x").to_csv(path, index=False)
    assert main(["--table", str(path), "--max-parents", "2", "--learners", OURS, "pyagrum"]) == 0
    printed = capsys.readouterr().out
    assert f"{-ol.learn(path, max_parents=2).score:,.2f}" in printed
    assert "missing (pip install pyagrum)" in printed


def test_runs_are_judged_against_the_generating_network(speed):
    case = speed["Case"]("asia", 400, 2, 5, learners=(OURS,))
    speed |= {"CASES": [case], "HELD_OUT_ROWS": 100}
    ours, truth = speed["measure_runs"]()
    df, fresh, edges = speed["draw"](case, 400, 0), speed["draw"](case, 100, 1), speed["true_edges"](case)
    result = ol.learn(df, max_parents=2)
    assert (ours["shd"], truth["shd"], truth["edges"]) == (ol.compare(result, edges).shd, 0, 8)
    assert ours["held_out"] == pytest.approx(result.network.log_likelihood(fresh) / 100)
    assert truth["score"] == pytest.approx(ol.score(df, edges))


def test_copies_and_held_out_rows_are_all_different_draws(speed):
    case = speed["Case"]("asia", 50, 2, 5, copies=2)
    samples = [speed["draw"](case, 50, seed) for seed in (0, 1)]
    assert samples[0].shape == (50, 16)
    assert len({tuple(df[f"smoke/{copy}"]) for df in samples for copy in (0, 1)}) == 4


@pytest.mark.parametrize("counter", ["fast counter", "AD-tree"])
def test_the_rate_counts_every_family(counter, speed):
    df = tools.plain(pd.DataFrame(np.random.default_rng(0).integers(2, size=(40, 5))))
    assert speed["COUNTERS"][counter](df, cores=1)["families"] == 5 * (1 + 4 + 6)


def test_each_network_of_the_accuracy_part_runs_once():
    networks = execute("benchmark-accuracy", until="def draw", size="full")["NETWORKS"]
    assert len(networks) == len(set(networks)) == 11


def test_the_report_is_computed_from_the_rows(redraw):
    text = redraw()
    assert text.endswith("|:--|:--|:--|\n| small | orderlearn (3) | pgmpy (1); generating network (0) |")
    for expected in (
        "| small | −10.000 | 3.00 | pgmpy | −10.100 | 0.50 | 0.10 | pgmpy, 0.50 |",
        "finished on 2 of 3 tables, and one ended sooner than orderlearn on 1",
        "higher on 2, level on 0 and lower or not at all on 0",
        "time-out at 9 s",
        "| orderlearn, first good answer | 10.0 | 1.0 |",
        "| pgmpy | 10.0 | over 18.0 |",
        "the AD-tree's is 2,500 times",
        "3.50 times as long",
        "1.60 times the rate",
        "absent (missing)",
        f"Commit: {store.commit()}.",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("learner", "change", "verdict"),
    [
        ("pyagrum", {"outcome": "time-out"}, "higher on 1, level on 0 and lower or not at all on 0"),
        (
            OURS,
            {"detail": "time limit", "score": -102},
            "higher on 1, level on 0 and lower or not at all on 0",
        ),
        (
            OURS,
            {"outcome": "failed", "score": np.nan},
            "higher on 1, level on 0 and lower or not at all on 1",
        ),
    ],
)
def test_a_cap_decides_no_verdict_but_our_failure_does(learner, change, verdict, saved, redraw):
    change_runs(saved, f"table == 'long' and learner == '{learner}'", **change)
    assert verdict in redraw()


def test_a_third_learners_time_out_hides_no_loss(saved, redraw):
    change_runs(saved, "table == 'long' and learner == 'pyagrum'", outcome="time-out")
    change_runs(saved, "table == 'long' and learner == 'pgmpy'", score=-99)
    assert "higher on 1, level on 0 and lower or not at all on 1" in redraw()


@pytest.mark.parametrize("outcome", ["time-out", "failed"])
def test_a_report_can_be_drawn_when_nothing_finished(outcome, saved, redraw):
    change_runs(saved, f"learner != '{TRUTH}'", outcome=outcome, score=np.nan, seconds=np.nan, shd=np.nan)
    (saved / "traces.csv").write_text("table,seconds,score\n")
    assert "finished on 0 of 3 tables" in redraw()


def test_the_notebook_redraws_from_rows_that_name_no_commit(saved, redraw):
    facts = json.loads((saved / "machine.json").read_bytes())
    del facts["commit"]
    (saved / "machine.json").write_text(json.dumps(facts))
    need_notebooks()
    assert main(["--redraw", "--out", str(saved)]) == 0
    text = (saved / "README.md").read_text(encoding="utf-8")
    links = re.findall(r"\]\(([^#].*?)\)", text)
    assert links and all((saved / link).exists() for link in links)
    assert "Commit: not recorded" in text
    assert all(block in text for block in redraw().split("\n\n"))
    executed = (saved / "notebooks" / "benchmark.ipynb").read_text(encoding="utf-8")
    assert str(saved) not in executed and "papermill" not in json.loads(executed)["metadata"]


def test_learners_get_each_table_as_it_is_and_a_failure_is_a_row():
    def describe(df):
        return [], {"seen": df.x.tolist()}

    tables = [pd.DataFrame({"x": [0.5, -2.0]}), pd.DataFrame({"y": ["a"]})]
    (first,), (second,) = tools.race({"mine": tools.warmed(describe)}, tables, 30, memory_cap=None)
    assert (first["learner"], first["seen"], first["graph"]) == ("mine", [0.5, -2.0], [])
    assert second["outcome"] == "failed" and "seen" not in second and "graph" not in second


def test_a_measurement_is_a_row_whatever_its_outcome():
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        rows = store.measured(lambda n: {"share": 1 / n}, [{"n": 4}, {"n": 0}], seconds=30)
    assert rows[0] == {"n": 4, "share": 0.25} and rows[1]["outcome"] == "failed"


def test_a_state_that_training_never_saw_has_the_priors_probability():
    states = pd.CategoricalDtype(["seen", "unseen"])
    df = pd.DataFrame({"a": ["seen"] * 15, "b": ["seen"] * 15}, dtype=states)
    fresh = pd.DataFrame({"a": ["unseen"], "b": ["seen"]}, dtype=states)
    judged = tools.judge([], {"a": [], "b": ["a"]}, df, fresh, "bdeu")
    assert judged["held_out"] == pytest.approx(np.log(2.5 / 20) + np.log(17.5 / 20))
    assert (judged["shd"], judged["f1"]) == (1, 0)


def test_f1_is_the_harmonic_mean():
    edges = [["lung", "smoke"], ["asia", "smoke"]]
    judged = tools.judge(edges, ol.datasets.network("asia"), ASIA, ASIA, "bdeu")
    assert judged["f1"] == pytest.approx(2 / (1 / judged["precision"] + 1 / judged["recall"]))


def test_a_time_out_removes_its_sample_and_a_missing_peer_removes_none():
    runs = pd.DataFrame({"sample": [1, 1, 1, 2, 2, 2], "learner": ["ours", "slow", "absent"] * 2})
    runs["outcome"] = ["finished", "finished", "failed", "finished", "time-out", "failed"]
    runs["held_out"] = np.where(runs.outcome == "finished", -1, np.nan)
    assert tools.finished_by_all(runs, ["sample"]).index.tolist() == [0, 1]


def test_one_part_runs_alone_and_the_page_keeps_the_others(tmp_path, monkeypatch):
    need_notebooks()
    outputs = [{"data": {"text/markdown": ["a table"]}}, {"metadata": {"markdown": "![a picture](a.png)"}}]
    cells = [
        {"cell_type": "markdown", "metadata": {}, "source": ["# A title\n", "words"]},
        {"cell_type": "markdown", "metadata": {"tags": ["aside"]}, "source": ["an aside"]},
        {"cell_type": "code", "metadata": {}, "source": ["some code"], "outputs": outputs},
    ]

    def pretend(chains, folder, workers):
        for (job,) in chains:
            notebook = {"metadata": {}, "cells": cells}
            (folder / "notebooks" / f"{job.name}.ipynb").write_text(json.dumps(notebook))
        return []

    monkeypatch.setattr("orderlearn.studies.notebooks.run", pretend)
    earlier = {
        "metadata": {},
        "cells": [{"cell_type": "markdown", "metadata": {}, "source": "# Score and speed"}],
    }
    store.write(tmp_path / "notebooks" / "benchmark.ipynb", json.dumps(earlier))
    assert main(["--only", "gaussian", "--out", str(tmp_path)]) == 0
    assert {path.stem for path in (tmp_path / "notebooks").iterdir()} == {"benchmark", "benchmark-gaussian"}
    text = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "\n## A title\nwords\n\na table\n\n![a picture](a.png)\n\n## Score and speed" in text

    failed = tmp_path / "failed.ipynb"
    failed.write_text(json.dumps({"metadata": {"papermill": {}}, "cells": cells}))
    assert notebooks.prose(failed) == ""


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["--max-parents", "2"], "Give --table"),
        (["--table", "x.csv", "--only", "speed"], "leave out only"),
        (["--redraw", "--only", "gaussian", "--out", "absent"], "Leave out --redraw"),
        (["--jobs", "0"], "1 or more"),
        (["quick", "--table", "x.csv"], "leave out size"),
    ],
)
def test_mistakes_name_the_remedy(arguments, remedy, capsys):
    pytest.importorskip("papermill")
    assert main(arguments) == 2
    assert remedy in capsys.readouterr().err


@pytest.fixture
def mixed(tmp_path):
    """The functions with which the notebook on mixed tables measures."""
    return execute("benchmark-mixed", until="if not redraw", folder=tmp_path)


def test_the_mixed_tables_hold_their_true_links(mixed):
    mixed["ROWS"] = [4000]
    df, truth = mixed["draw"]("ratings", 4000, 1)
    assert set(df.to_numpy().flat) == {1, 2, 3, 4, 5}
    assert ol.compare(ol.learn(df, score="bic-g", n_jobs=1), truth).recall == 1

    df, truth = mixed["draw"]("mixed, straight", 4000, 1)
    assert df[:50].equals(mixed["draw"]("mixed, straight", 50, 1)[0])
    categories = set(df.select_dtypes("category"))
    assert categories and all(set(truth[name]) <= categories for name in categories)


@pytest.mark.parametrize(
    ("peer", "module"),
    [("tabu", "pybnlearn"), ("FLOP", "flopsearch"), ("XGES", "andrey"), ("BOSS", "andrey")],
)
def test_a_peers_arrows_are_read_the_right_way_round(peer, module, mixed):
    pytest.importorskip(module)
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 5)), columns=list("abcde"))
    df["a"] += df.b + df.c
    df["d"] += df.e
    function, _, ways = mixed["LEARNERS"][peer]
    answer = function(df, *next(iter(ways.values())))
    ((run,),) = tools.race({peer: lambda df: answer}, [df], 30)
    assert mixed["judged"](run, {"a": ["b", "c"], "d": ["e"], "b": [], "c": [], "e": []})["shd"] == 0


def test_peers_run_again_only_if_the_tables_or_their_versions_change(mixed, monkeypatch):
    calls = []

    def race(ways, tables, *limits, **how):
        calls.extend(tables)
        return [[{"learner": "plain", "outcome": "finished", "graph": []}] for _ in tables]

    monkeypatch.setattr(tools, "race", race)
    mixed["LEARNERS"]["tabu"] = (None, "numpy", {"plain": ()})
    kept = pd.DataFrame(mixed["measure_peer"]("tabu", pd.DataFrame(columns=["key", "outcome"])))
    assert kept.shd.equals(kept.true_edges) and len(calls) == 6
    assert len(mixed["measure_peer"]("tabu", kept[1:])) == 6 and len(calls) == 7
    monkeypatch.setattr(tools, "installed", lambda distribution: "99")
    mixed["measure_peer"]("tabu", kept)
    assert len(calls) == 13
