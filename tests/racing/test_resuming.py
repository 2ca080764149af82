"""Resuming repeats whatever may have changed, and nothing else."""

import importlib
import os
import subprocess
import sys
from functools import partial

import pytest

import orderlearn as ol
from orderlearn import racing
from orderlearn.racing.packing import fingerprint

ASIA = ol.datasets.network("asia").sample(200, seed=0)

NOTEBOOK = """
import dataclasses, functools, numba, numpy as np
from orderlearn import core

HEAT, TABLE, NAMES = 1.0, np.arange(3), {"a", "b", "c"}

@functools.cache
def cooling(step):
    return 0.9 * cooling(step - 1) if step else HEAT

@dataclasses.dataclass
class Base:
    floor: float = 0.25
    @property
    def low(self):
        return self.floor + 11

class Schedule(Base):
    @staticmethod
    def length():
        return 12

@numba.njit
def inner(x):
    return x + 13

@numba.njit
def outer(families, state):
    return core.move(families, state, 0, 1) + inner(1)

def scaled(factor):
    return lambda x: factor * x

schedule, double = Schedule(), scaled(14)

def unused():
    return 15

def method(families, rng, rounds=16):
    state = core.state_of(families, range(8))
    outer(families, state), cooling(2), schedule.low, schedule.length(), double(TABLE), sorted(NAMES)
    yield state.order  # at last
"""


def in_a_notebook(source):
    names = {"__name__": "__main__"}
    exec(compile(source, f"cell-{len(source)}", "exec"), names)
    return names["method"]


@pytest.fixture
def race(tmp_path):
    run = partial(ol.race, tables={"asia": ASIA}, seeds=1, seconds=30, prove=0, resume=tmp_path / "runs")
    return lambda *given, **more: run(*given, **more).runs


@pytest.mark.parametrize(
    "edit",
    [
        "1.0/2.0",
        "arange(3)/arange(4)",
        '"c"/"d"',
        "0.9/0.8",
        "0.25/0.5",
        "11/0",
        "12/0",
        "13/0",
        "14/0",
        "16/0",
    ],
)
def test_an_edit_to_anything_that_a_notebooks_method_uses_changes_its_fingerprint(edit):
    before, after = (
        fingerprint(in_a_notebook(text)) for text in (NOTEBOOK, NOTEBOOK.replace(*edit.split("/")))
    )
    assert None is not before != after is not None


@pytest.mark.parametrize("edit", ["15/0", "at last/in the end", "HEAT, /\n\nHEAT, "])
def test_comments_places_and_unused_code_do_not(edit):
    assert fingerprint(in_a_notebook(NOTEBOOK.replace(*edit.split("/")))) == fingerprint(
        in_a_notebook(NOTEBOOK)
    )


def test_a_notebooks_method_resumes_in_a_later_session(tmp_path):
    call = 'ol.race(method, "alarm1", seeds=1, seconds=30, prove=0, candidates=2, resume="runs").runs'
    script = f"import orderlearn as ol\n{NOTEBOOK.replace('range(8)', 'range(37)')}\nrun = {call}.iloc[0]"
    command = [sys.executable, "-c", f"{script}\nprint(run.outcome, run.resumed, run.seconds)"]
    first, second = (
        subprocess.check_output(command, cwd=tmp_path, text=True, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first.startswith("finished False") and second == first.replace("False", "True")


def test_only_the_runs_that_changed_are_repeated(race):
    dag = ol.DagSearch(patience=1)
    first = race(dag)
    again = race({"renamed": dag, "other": ol.DagSearch(patience=2)}, seeds=2)
    assert again.resumed.tolist() == [True, False, False, False]
    assert again[:1].drop(columns=["method", "resumed"]).equals(first.drop(columns=["method", "resumed"]))
    changed = ASIA.copy()
    changed.iloc[0, 0] = "yes" if ASIA.iloc[0, 0] == "no" else "no"
    changes = [
        {"score": ol.BDeu(1)},
        {"max_parents": 1},
        {"candidates": 2},
        {"seconds": 31},
        {"moments": [1]},
    ]
    for change in [*changes, {"tables": changed}, {"test": {"asia": changed}}]:
        assert not race(dag, **change).resumed.any(), change


def test_a_notebooks_assignment_to_our_own_search_runs_it_again(race, monkeypatch):
    dag, settings = ol.DagSearch(patience=1), ol.core.tools.Settings(1, 1, 1)
    race(dag)
    with monkeypatch.context() as patch:
        patch.setattr(ol.core.dag, "defaults", lambda n: settings)
        assert not race(dag).resumed[0]
    assert race(dag).resumed[0]
    monkeypatch.setattr(ol.core.dag, "MAX_MEMO", 4)
    assert not race(dag).resumed[0]


def test_an_edited_module_runs_again_whether_or_not_it_is_reloaded(race, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "a_package").mkdir()
    files = {"a_module.py": "def end():\n    return 'lung'\n", "a_package/__init__.py": "END = 'tub'\n"}
    files |= {"a_late_one.py": "END = 'xray'\n", "end.txt": "dysp"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    module, package = map(importlib.import_module, ["a_module", "a_package"])
    for name in ("a_module", "a_package"):
        monkeypatch.setitem(sys.modules, name, sys.modules.pop(name))  # so that they go after the test

    def learner(df):
        import a_late_one

        ends = module.end(), package.END, a_late_one.END, (tmp_path / "end.txt").read_text()
        return [("smoke", end) for end in ends]

    def ends():
        run = race(learner).iloc[0]
        return run.resumed, {child for _, child in run.graph}

    now = {"lung", "tub", "xray", "dysp"}
    assert [ends(), ends()] == [(False, now), (True, now)]
    for (name, text), old, new in zip(
        files.items(), ["lung", "tub", "xray", "dysp"], ["asia", "bronc", "either", "lung"], strict=True
    ):
        (tmp_path / name).write_text(text.replace(old, new))
        if name == "a_module.py":
            assert ends()[1] == now  # the code that is loaded is the code that runs
            importlib.reload(module)
        now = now - {old} | {new}
        assert ends() == (False, now)


def test_a_run_that_started_a_program_or_failed_is_not_remembered(race):
    def calls_out(df):
        subprocess.run([sys.executable, "-S", "-c", ""], check=True)
        return []

    for _ in range(2):
        with pytest.warns(UserWarning, match="ZeroDivisionError"):
            assert not race([calls_out, lambda df: 1 / 0]).resumed.any()


def test_a_damaged_file_or_an_edit_to_the_package_runs_it_again(race, tmp_path, monkeypatch):
    dag = ol.DagSearch(patience=1)
    race(dag)
    for file in (tmp_path / "runs").iterdir():
        file.write_text(file.read_text()[:50])
    assert [race(dag).resumed[0], race(dag).resumed[0]] == [False, True]

    monkeypatch.setattr(racing.memory, "PACKAGE", tmp_path / "package")
    (tmp_path / "package").mkdir()
    resumed = []
    for text in '"""Prose."""\nx = 1', '"""Words."""\nx = 1  # one', "x = 2":
        (tmp_path / "package" / "search.py").write_text(text)
        monkeypatch.setattr(racing, "LOADED", float("inf"))
        resumed.append(race(dag).resumed[0])
    assert resumed == [False, True, False]
    monkeypatch.setattr(racing, "LOADED", 0)
    with pytest.warns(UserWarning, match="restart Python"):
        assert not race(dag).resumed[0]
