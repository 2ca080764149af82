"""The protocol, resuming, and the command that runs the notebooks."""

import inspect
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


def test_measuring_repeats_only_what_changed(tmp_path):
    calls = []

    def square(n):
        calls.append(n)
        return {"square": n * n}

    for table, n in [("a", 2), ("a", 2), ("a", 3), ("b", 2), ("a", 3)]:
        (row,) = store.measure(square, [{"n": n}], tmp_path, given=table)
        assert row == {"n": n, "square": n * n, "commit": store.commit()}
    assert calls == [2, 3, 2]


def test_the_hash_of_the_code_ignores_comments():
    first, same, other = '"""A."""\nx = 1', '"""B."""\nx = (1)  # one', '"""A."""\nx = 2'
    assert store.code_digest([first]) == store.code_digest([same]) != store.code_digest([other])


def test_resuming_notices_an_edit_to_the_stopping_rule(tmp_path, monkeypatch):
    calls = []

    def trial():
        calls.append(1)
        return {}

    source = inspect.getsource(runs)
    monkeypatch.setattr(runs, "__file__", str(tmp_path / "runs.py"))
    for text in source, source + "# a remark\n", source.replace(">= self.optimum", ">= 2 * self.optimum"):
        (tmp_path / "runs.py").write_text(text)
        store._imported_code.cache_clear()
        store.measure(trial, [{}], tmp_path)
    assert len(calls) == 2


def test_a_thinned_trace_keeps_its_ends():
    trace = pd.DataFrame({"seconds": np.arange(1, 5001) / 1000, "score": np.arange(5000.0)})
    thinned = runs.thin(trace, points=50)
    assert len(thinned) <= 51
    assert (thinned[0], thinned[-1]) == ([0.001, 0], [5, 4999])
    assert runs.thin(trace[:1]) == [[0.001, 0]]


def test_an_interrupted_run_is_not_reported():
    with pytest.raises(KeyboardInterrupt):
        runs.completed(SimpleNamespace(stopped="interrupted"))


def test_a_run_with_no_network_by_half_time_has_not_levelled_off():
    assert runs.late_gain([(0, -30), (5, -10)], seconds=8) == np.inf
    assert runs.late_gain([(0, -30), (3, -10)], seconds=8) == 0


@pytest.mark.parametrize("search", [ol.OrderingSearch, ol.DagSearch, ol.Reinsertion])
def test_a_run_ends_at_the_optimum_and_remembers_its_networks(search):
    df = ol.datasets.network("asia").sample(500, seed=0)
    optimum = ol.learn(df, "exact").score
    followed = runs.Followed(search(converge=False), optimum)
    found = ol.learn(df, followed, time_limit=60)
    assert found.stopped != "time limit" and found.score == pytest.approx(optimum)
    first, last = ((parents >= 0).sum() for _, parents in (followed.history[0], followed.history[-1]))
    assert (first, last) == (0, len(found.edges))
    never = ol.learn(df, runs.Followed(search(converge=False), optimum + 1), time_limit=0.2)
    assert never.stopped == "time limit"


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
    assert jobs == ["tuning-alarm1", "experiment-alarm1", "report"] and saved.read(copy) == before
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


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["alarm9"], "alarm4"),
        (["--scale", "0"], "above 0"),
        (["--jobs", "0"], "1 or more"),
        (["--redraw"], "no saved"),
    ],
)
def test_a_mistake_is_explained_before_anything_runs(tmp_path, capsys, arguments, remedy):
    assert reproduce.main([*arguments, "--out", str(tmp_path)]) == 2
    assert remedy in capsys.readouterr().err and not list(tmp_path.iterdir())
