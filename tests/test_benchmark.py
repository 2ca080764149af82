import importlib.util
import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.benchmark import figures, main, measure, page, plan, process, report, tools, worker
from orderlearn.benchmark.plan import OURS, TRUTH, Case
from orderlearn.benchmark.saved import Saved

pytest.importorskip("psutil")
ASIA = ol.datasets.network("asia").sample(400, seed=0)


def in_this_process(task, codes, time_cap, memory_cap, **job):
    answer = worker.TASKS[task](worker.frame(codes), job | {"task": task})()
    return {"outcome": "finished", "seconds": 1.0} | answer


@pytest.fixture
def saved():
    runs = []
    for table, rows, copies in (("small", 10, 1), ("long", 100, 1), ("wide", 10, 10)):
        facts = {"table": table, "network": "asia", "rows": rows, "copies": copies, "variables": 8 * copies}
        facts |= {"max_parents": 2, "time_cap": 9, "memory_cap": 99, "outcome": "finished"}
        trace = [(0.01, -200), (rows / 100, -100.5), (2, -100)]
        peer = {"outcome": "time-out"} if copies > 1 else {"score": -101, "shd": 1, "seconds": rows / 20}
        runs += [
            facts
            | {"learner": OURS, "score": -100, "shd": 3 * (table == "small"), "seconds": 3, "trace": trace},
            facts | {"learner": "pgmpy"} | peer,
            facts | {"learner": "pyagrum", "outcome": "missing"},
            facts | {"learner": TRUTH, "outcome": "reference", "score": -100.7, "shd": 0},
        ]
    timed = [("pgmpy local_score", 10, 1, 5000), ("AD-tree", 10, 1, 2), ("AD-tree", 10, 2, 1.25)]
    rates = [
        {"counter": counter, "rows": rows, "cores": cores, "seconds": seconds, "families": 100}
        | {"outcome": "finished", "max_parents": 2, "repeats": 1}
        for counter, rows, cores, seconds in [*timed, ("AD-tree", 100, 1, 7)]
    ]
    facts = {"size": "quick", "jobs": 2, "ess": 5, "held_out_rows": 10, "versions": {"pyagrum": None}}
    return Saved.of(runs, rates, facts | {"limit_share": 0.9, "minutes": 1, "machine": measure.machine()})


@pytest.mark.parametrize("learner", plan.LEARNERS)
def test_each_learner_keeps_to_the_limit_and_is_scored_again(learner, monkeypatch):
    pytest.importorskip(plan.LEARNERS[learner].module)
    monkeypatch.setattr(measure, "capped", in_this_process)
    df = ASIA[["smoke", "lung", "either", "xray"]]
    row = measure.run_one(df, learner, max_parents=1, ess=2)
    assert max(map(len, row["parents"].values())) == 1
    assert row["score"] == pytest.approx(ol.score(df, row["parents"], ol.BDeu(2)))
    assert row["score"] == pytest.approx(ol.learn(df, score=ol.BDeu(2), max_parents=1).score, rel=0.02)


def test_a_file_of_ones_own_is_compared_in_a_real_process(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(plan.LEARNERS, "pyagrum", plan.Learner("pyAgrum", "not_installed", "pyagrum"))
    path = tmp_path / "mine.csv"
    ASIA.assign(constant="x").to_csv(path, index=False)
    assert main(["--table", str(path), "--max-parents", "2", "--learners", OURS, "pyagrum"]) == 0
    printed = capsys.readouterr().out
    assert f"{-ol.learn(path, max_parents=2).score:,.2f}" in printed
    assert "missing (pip install pyagrum)" in printed


@pytest.mark.parametrize(
    ("script", "outcome"),
    [
        ("open(sys.argv[1] + '/ready', 'w').close(); time.sleep(60)", "time-out"),
        ("held = b'x' * 2**27; time.sleep(60)", "memory-out"),
        ("sys.exit(3)", "failed"),
    ],
)
def test_a_cap_or_a_crash_is_an_outcome(script, outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "WORKER", tmp_path / "mock.py")
    process.WORKER.write_text(f"import sys, time; {script}")
    assert process.capped("any", np.zeros((2, 2)), time_cap=0.1, memory_cap=100)["outcome"] == outcome


def test_an_error_or_a_cycle_is_a_failure(monkeypatch):
    assert process.capped("unknown", np.eye(2), 5, 4096)["detail"] == "KeyError: 'unknown'"
    cycle = {"outcome": "finished", "edges": [("v0", "v1"), ("v1", "v0")]}
    monkeypatch.setattr(measure, "capped", lambda *args, **job: cycle)
    assert measure.run_one(ASIA)["outcome"] == "failed"


def test_runs_are_judged_against_the_generating_network(monkeypatch):
    monkeypatch.setattr(measure, "capped", in_this_process)
    case = Case("asia", 400, 2, 5, learners=(OURS,))
    ours, truth = measure.runs(plan.Size((case,), 100, 50, 2, 1), jobs=1)
    result = ol.learn(case.sample(400, 0), max_parents=2)
    assert (ours["shd"], truth["shd"]) == (ol.compare(result, case.truth()).shd, 0)
    assert ours["held_out"] == pytest.approx(result.network.log_likelihood(case.sample(100, 1)) / 100)
    assert truth["score"] == pytest.approx(ol.score(case.sample(400, 0), case.truth()))


def test_copies_and_held_out_rows_are_all_different_draws():
    case = Case("asia", 50, 2, 5, copies=2)
    draws = {tuple(case.sample(50, seed)[f"smoke/{copy}"]) for seed in (0, 1) for copy in (0, 1)}
    assert len(draws) == 4


@pytest.mark.parametrize("counter", ["fast counter", "AD-tree"])
def test_the_rate_counts_every_family(counter):
    codes = np.random.default_rng(0).integers(2, size=(5, 40))
    job = {"max_parents": 2, "ess": 5, "cores": 1, "repeats": 1}
    assert in_this_process(counter, codes, 0, 0, **job)["families"] == 5 * (1 + 4 + 6)


def test_the_report_is_computed_from_the_rows(saved):
    assert saved.inversions()[["table", "learner", "learner_other"]].to_numpy().tolist() == [
        ["small", OURS, "pgmpy"],
        ["small", OURS, TRUTH],
    ]
    text = report.readme(saved)
    for expected in (
        "finished on 2 of 3 tables",
        "higher on 2, level on 0 and lower or not at all on 0",
        "time-out at 9 s",
        "| orderlearn, first good answer | 10.0 | 1.0 |",
        "| pgmpy | 10.0 | over 18.0 |",
        "the AD-tree's is 2,500 times",
        "3.50 times as long",
        "1.60 times the rate",
        "pyagrum (missing)",
    ):
        assert expected in text


def test_a_report_can_be_drawn_when_nothing_finished(saved):
    runs = saved.runs.copy()
    runs.loc[runs.learner != TRUTH, ["outcome", "score", "seconds", "shd"]] = ["time-out", *[np.nan] * 3]
    saved = saved._replace(runs=runs, traces=saved.traces[:0])
    assert "finished on 0 of 3 tables" in report.readme(saved)
    for draw in (figures.score_against_time, figures.growth):
        assert draw(saved).axes[0].lines
        plt.close()


def test_the_notebook_redraws_from_saved_rows(saved, tmp_path):
    if not all(map(importlib.util.find_spec, ("papermill", "ipykernel", "seaborn", "cloudpickle"))):
        pytest.skip("needs the notebook extra")
    saved.write(tmp_path)
    assert main(["--redraw", "--out", str(tmp_path)]) == 0
    text = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert report.summary(saved) in text and report.details(saved) in text
    assert all((tmp_path / link).exists() for link in re.findall(r"\]\(([^#].*?)\)", text))
    executed = (tmp_path / "notebooks" / "benchmark.ipynb").read_text(encoding="utf-8")
    assert str(tmp_path) not in executed and "papermill" not in json.loads(executed)["metadata"]


def test_a_function_runs_in_its_own_process_on_categories_or_measurements():
    pytest.importorskip("cloudpickle")

    def describe(df):
        return {"seen": {name: column.tolist() for name, column in df.items()}}

    states = pd.Categorical(["c", "a"], categories=["a", "b", "c"])
    assert tools.run(describe, pd.DataFrame({"x": states}), 30)["seen"] == {"v0": ["s1", "s0"]}
    measured = pd.DataFrame({"constant": 1.0, "x": [0.5, -2.0]})
    assert tools.run(describe, measured, 30, warm=True)["seen"] == {"v1": [0.5, -2.0]}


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


def test_one_part_runs_alone_and_the_page_keeps_the_others(saved, tmp_path, monkeypatch):
    for module in ("papermill", "ipykernel", "seaborn", "cloudpickle"):
        pytest.importorskip(module)
    outputs = [{"data": {"text/markdown": ["a table"]}}, {"metadata": {"markdown": "![a picture](a.png)"}}]
    cells = [
        {"cell_type": "markdown", "metadata": {}, "source": ["# A title\n", "words"]},
        {"cell_type": "markdown", "metadata": {"tags": ["aside"]}, "source": ["an aside"]},
        {"cell_type": "code", "metadata": {}, "source": ["some code"], "outputs": outputs},
    ]

    def execute(chains, folder, workers):
        for (job,) in chains:
            notebook = {"metadata": {}, "cells": cells}
            (folder / "notebooks" / f"{job.name}.ipynb").write_text(json.dumps(notebook))
        return []

    monkeypatch.setattr("orderlearn.experiments.notebooks.run", execute)
    saved.write(tmp_path)
    assert main(["--only", "gaussian", "--out", str(tmp_path)]) == 0
    assert [path.stem for path in (tmp_path / "notebooks").iterdir()] == ["benchmark-gaussian"]
    text = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "\n## A title\nwords\n\na table\n\n![a picture](a.png)\n\n## Score and speed" in text

    failed = tmp_path / "failed.ipynb"
    failed.write_text(json.dumps({"metadata": {"papermill": {}}, "cells": cells}))
    assert page.prose(failed) == ""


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
