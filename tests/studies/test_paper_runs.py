"""The protocol, resuming, and the command that runs the notebooks."""

import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.studies import notebooks, store
from orderlearn.studies.paper import plan, reproduce, runs, saved

SAMPLES = Path(__file__).parents[1] / "samples"
TINY = plan.size("tiny")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and reproduce.WORK not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_thinned_trace_keeps_its_ends_and_its_first_network():
    trace = np.column_stack([np.arange(1, 5001) / 1000, np.arange(5000.0)])
    thinned = runs.thin(trace, ratio=2)
    assert len(thinned) <= 15
    assert (thinned[:2], thinned[-1]) == ([[0.001, 0], [0.002, 1]], [5, 4999])
    assert runs.thin(trace[:1]) == [[0.001, 0]]


def test_the_planned_settings_are_the_committed_trials_picks():
    results = store.PACKAGE.parent / "results"
    assert set(saved.load(results).tuning.dataset) == set(plan.TUNED)
    for name, planned in plan.TUNED.items():
        picks = saved.picks(results, plan.CASES[name], plan.size("full"))
        assert [tuple(picks[method].values()) for method in ("ordering", "dag")] == planned


def test_an_interrupted_run_is_not_reported():
    with pytest.raises(KeyboardInterrupt):
        store.completed(SimpleNamespace(complete=False))


def test_a_narrow_table_of_ones_own_is_planned_with_a_proof(tmp_path):
    for columns, wide in (8, False), (80, True):
        ol.datasets.load("stress2992").iloc[:, :columns].to_csv(tmp_path / "mine.csv", index=False)
        assert plan.case(str(tmp_path / "mine.csv")).wide == wide


def test_papermill_with_other_parameters_gives_other_results(tmp_path):
    table = ol.datasets.network("asia").sample(300, seed=0)
    table.to_csv(tmp_path / "mine.csv", index=False)
    (tmp_path / "notebooks").mkdir()
    changes = {"ess": 1, "max_parents": 1, "candidates": 3, "seeds": 3, "seconds": 0.3, "methods": "dag"}
    found = {}
    for name, own in {"usual": {}, "changed": changes}.items():
        parameters = {"dataset": "mine.csv", "size": "tiny", "folder": name} | own
        assert notebooks.run([[notebooks.Job("paper/experiment", name, parameters)]], tmp_path, 1) == []
        found[name] = saved.load(tmp_path / name).runs
    usual, changed = found["usual"].query("method == 'dag'"), found["changed"].query("method != 'exact'")
    assert changed[["method", "seed", "time_limit"]].to_numpy().tolist() == [
        ["dag", runs.FIRST_SEED + i, 0.3] for i in range(3)
    ]
    best = ol.learn(table, "exact", ol.BDeu(1), max_parents=1, candidates=3).score
    assert changed.score.to_numpy() == pytest.approx(best) and best < usual.score.min() - 1


def test_the_command_takes_another_protocol_and_a_method_of_ones_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    search = "def guess(families, rng):\n    while True:\n        yield rng.permutation(37)\n"
    Path("my_idea.py").write_text(f"{search}\n\ndef broken(df):\n    return 1 / 0\n")
    own = ["--methods", "my_idea.py:guess", "my_idea.py:broken"]
    assert reproduce.main(["tiny", "alarm1", "--ess", "1", "--seconds", "0.2", *own]) == 0
    out = tmp_path / "results" / "changed"
    results = saved.load(out)
    assert set(results.runs.method) == {"ordering", "dag", "guess", "broken", "exact"}
    assert results.facts.empty_score.item() == pytest.approx(
        ol.score(ol.datasets.load("alarm1"), {}, ol.BDeu(1))
    )
    text = (out / "README.md").read_text(encoding="utf-8")
    assert "ess = 1, seconds = 0.2" in text and "| *guess* |" in text and "ZeroDivisionError" in text
    assert not any(str(tmp_path).encode() in data for data in contents(out).values())


def test_a_users_table_takes_the_place_of_its_stand_in(tmp_path):
    table = ol.datasets.network("asia").sample(60, seed=0).assign(rare=["once"] + ["usual"] * 59)
    table.to_csv(tmp_path / "edsgc.csv", index=False)
    out = tmp_path / "results"
    assert reproduce.main(["tiny", str(tmp_path / "edsgc.csv"), "--out", str(out)]) == 0
    results = saved.load(out)
    assert set(results.runs.method) == {"ordering", "dag", "reinsertion", "auto", "exact"}
    assert results.runs.score.max() == pytest.approx(results.runs.query("method == 'exact'").score.max())
    assert np.isfinite(results.folds.held_out).all()  # one fold never trains on "once"
    assert results.folds.query("method == 'dag'")["rows"].sum() == 60 * (TINY.folds - 1)
    assert pd.read_csv(out / "table2.csv").paper_score.notna().any()
    rows, trials = results.runs, results.tuning  # a named table is tuned, on other seeds
    settings = ["method", "tabu", "restart_moves"]
    used, picked = rows[rows.method.isin(["ordering", "dag"])], trials[trials.picked]
    assert set(map(tuple, used[settings].values)) == set(map(tuple, picked[settings].values))
    best = trials.groupby("method").score_per_row.max()
    assert picked.groupby("method").score_per_row.max().to_numpy() == pytest.approx(best.to_numpy())
    assert not set(rows.seed) & set(trials.seed)
    assert not any(str(tmp_path).encode() in data for data in contents(out).values())


@pytest.mark.parametrize("form", range(1, saved.FORM + 1))
def test_runs_of_every_form_are_redrawn_whole(tmp_path, form):
    out = shutil.copytree(SAMPLES / f"runs-{form}", tmp_path / "results")
    before = contents(out)
    assert reproduce.main(["--redraw", "--out", str(out)]) == 0
    assert before.items() <= contents(out).items()
    rows = [row for path in out.glob("saved/experiment/*") for row in json.loads(path.read_bytes())["rows"]]
    drawn = pd.concat([pd.read_csv(out / "runs.csv"), pd.read_csv(out / "folds.csv")])
    assert sorted(drawn.score) == pytest.approx(sorted(row["score"] for row in rows))
    assert "nan" not in (out / "README.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    assert reproduce.main(["tiny", "--out", str(out)]) == 0
    return out


@pytest.fixture
def copy(tiny, tmp_path):
    return shutil.copytree(tiny, tmp_path / "results")


@pytest.fixture
def jobs(monkeypatch):
    """The names of the notebooks that the command asks for; none is executed."""
    asked = []

    def run(chains, *_):
        asked.extend(job.name for chain in chains for job in chain)
        return []

    monkeypatch.setattr(notebooks, "run", run)
    monkeypatch.setattr(notebooks, "prose", lambda executed: "")
    return asked


def test_the_notebooks_make_every_result(tiny):
    tables = [f"table{n}.{kind}" for n in (1, 2, 3) for kind in ("csv", "md")]
    for name in [
        *tables,
        "claims.csv",
        "figure1.png",
        "figure1.pdf",
        "lead.png",
        "tabu.png",
        "ablation.png",
        "README.md",
    ]:
        assert (tiny / name).stat().st_size, name
    rows, folds = pd.read_csv(tiny / "runs.csv"), pd.read_csv(tiny / "folds.csv")
    assert {"dataset", "method", "seed", "rows", "variables", "score", "seconds_to_best"} <= set(rows)
    assert rows.groupby(["dataset", "method"]).size().drop("exact", level=1).tolist() == [TINY.seeds] * 6
    assert set(folds.dataset) == {"genes37"} and (folds["rows"] < 173).all()
    assert store.commit() in (tiny / "README.md").read_text(encoding="utf-8")


def test_the_runs_use_the_planned_settings_and_fresh_seeds(tiny):
    rows = pd.read_csv(tiny / "runs.csv").query("dataset == 'alarm1' and method in ['ordering', 'dag']")
    assert set(zip(rows.tabu, rows.restart_moves, strict=True)) == set(plan.TUNED["alarm1"])
    assert rows.seed.min() == runs.FIRST_SEED
    assert (rows.refitted > rows.held_out).all()


def test_single_climbs_are_on_the_scale_of_the_main_runs(tiny):
    results = saved.load(tiny)
    climbs = results.studies["climbs"].query("dataset == 'alarm1'")
    exact = results.runs.query("dataset == 'alarm1' and method == 'exact'")
    assert climbs.score.between(
        1.3 * exact.score.max(), exact[["score", "bound"]].max(axis=None) + 1e-6
    ).all()
    by_edges = climbs.query("kind == 'greedy' and method != 'ordering'")
    assert by_edges.steps.min() > 0 and by_edges.edges_changed.equals(by_edges.steps)


def test_the_tabu_experiment_gives_dag_search_the_time_that_scoring_took(tiny):
    tabu = saved.load(tiny).studies["tabu"]
    ordering, dag = (tabu[tabu.method == method] for method in ("ordering", "dag"))
    assert ordering.tabu.nunique() > 2 and (ordering.flat_swaps < ordering.variables).all()
    assert dag.seconds.min() >= 6 * TINY.time + dag.scoring_seconds.max()


def test_results_hold_no_path_of_this_machine(tiny):
    for name, data in contents(tiny).items():
        assert not any(str(path).encode() in data for path in (tiny, store.PACKAGE, sys.executable)), name


def test_a_second_attempt_searches_nothing(copy, monkeypatch):
    monkeypatch.setattr(reproduce, "STUDIES", ("samples",))  # each notebook takes seconds to start
    before = saved.read(copy)
    assert reproduce.main(["tiny", "--out", str(copy)]) == 0
    after = saved.read(copy)
    assert len(after) == 3 and after.items() <= before.items()  # with times, which no new search would match


def test_a_failed_notebook_is_named_and_changes_nothing(copy, tmp_path, monkeypatch, capsys):
    broken = nbformat.read(notebooks.SOURCES / "paper" / "tuning.ipynb", 4)
    broken.cells[2:] = [nbformat.v4.new_code_cell("import sys\nraise RuntimeError(sys.executable)")]
    store.write(tmp_path / "paper" / "tuning.ipynb", nbformat.writes(broken))
    monkeypatch.setattr(notebooks, "SOURCES", tmp_path)
    before = contents(copy)
    assert reproduce.main(["tiny", "alarm1", "--out", str(copy)]) == 1
    message = capsys.readouterr().err
    assert "Failed: tuning-alarm1.ipynb" in message and f"RuntimeError: {sys.executable}" in message
    assert contents(copy) == before


def test_one_data_set_is_searched_again_and_the_others_stay(copy, jobs):
    before = saved.read(copy)
    assert reproduce.main(["tiny", "alarm1", "--out", str(copy)]) == 0
    assert jobs == ["tuning-alarm1", "experiment-alarm1", "report"]
    del before["experiment/alarm1"]  # its notebook was not executed
    assert saved.read(copy) == before
    remembered = {path.parts[-3] for path in (copy / reproduce.WORK / "runs").glob("*/experiment/*")}
    assert remembered == {"genes37"}


def test_one_data_set_is_kept_apart_from_runs_with_other_settings(copy, jobs, capsys):
    path = copy / "saved" / "experiment" / "genes37.json"
    part = json.loads(path.read_text())
    path.write_text(json.dumps(part | {"edition": part["edition"] | {"seeds": 9}}))
    assert reproduce.main(["tiny", "alarm1", "--out", str(copy)]) == 0
    assert str(copy / "alone") in capsys.readouterr().out


def test_redrawing_runs_only_the_report(copy, jobs):
    assert reproduce.main(["--redraw", "--out", str(copy)]) == 0
    assert jobs == ["report"]


def test_without_the_stress_file_its_subset_is_used(tmp_path, jobs, monkeypatch, capsys):
    monkeypatch.delenv("ORDERLEARN_DATA", raising=False)
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path)
    assert reproduce.main(["--out", str(tmp_path)]) == 0
    assert "experiment-stress2992" in jobs and "experiment-stress" not in jobs
    assert "--download" in capsys.readouterr().out
    assert reproduce.main(["stress", "--out", str(tmp_path)]) == 2


@pytest.mark.parametrize(("scale", "to"), [("1", ""), ("2", "alone")])
def test_without_the_stress_file_its_saved_runs_are_kept(tmp_path, jobs, monkeypatch, capsys, scale, to):
    monkeypatch.delenv("ORDERLEARN_DATA", raising=False)
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path)
    shutil.copytree(store.PACKAGE.parent / "results" / "saved", tmp_path / "saved")
    before = saved.read(tmp_path)
    assert reproduce.main(["--scale", scale, "--out", str(tmp_path)]) == 0
    said, after = capsys.readouterr().out, saved.read(tmp_path)
    assert "experiment-stress2992" in jobs and str(tmp_path / to / "README.md") in said
    for name in "experiment/stress", "study/transposed", *(f"tuning/{name}" for name in plan.TUNED):
        assert repr(after[name]) == repr(before[name])
    assert ("left as they are" if to else "The saved runs on stress are kept, and are not repeated") in said


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["alarm9"], "alarm4"),
        (["--scale", "0"], "above 0"),
        (["--jobs", "0"], "1 or more"),
        (["--redraw"], "no saved"),
        (["--redraw", "--ess", "1"], "no other protocol"),
        (["--candidates", "0"], "at least 1"),
        (["--methods", "annealing"], "file.py:function"),
        (["--methods", "absent.py:anneal"], "Cannot load"),
    ],
)
def test_a_mistake_is_explained_before_anything_runs(tmp_path, capsys, arguments, remedy):
    assert reproduce.main([*arguments, "--out", str(tmp_path)]) == 2
    assert remedy in capsys.readouterr().err and not list(tmp_path.iterdir())
