"""The command prints what the library finds, and turns a mistake into one line."""

import io
import subprocess
import sys
import types

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.cli import main


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    rain, noise = rng.integers(0, 2, (2, 200))
    frame = pd.DataFrame({"rain": rain, "höhe": (rain * 3 + rng.normal(size=200)).round(2), "noise": noise})
    frame.to_csv("t.csv", index=False, sep=";", decimal=",")
    return frame


def run(capsys, line):
    status = main(line.split())
    return status, *capsys.readouterr()


def test_learn_prints_saves_and_draws(table, capsys, tmp_path):
    status, out, _ = run(capsys, "learn t.csv --ess 2 --bins 4 --n-jobs 1 --save n.json --plot n.png")
    expected = ol.learn(table, score=ol.BDeu(ess=2), bins=4, n_jobs=1)
    assert status == 0 and f"Score {expected.score:.4f}" in out and "decimal marks" in out
    assert [tuple(line.split(" -> ")) for line in out.splitlines() if " -> " in line] == expected.edges != []
    assert ol.load("n.json").edges == expected.edges
    assert (tmp_path / "n.png").read_bytes().startswith(b"\x89PNG")


def test_knowledge_flags(table, capsys):
    _, out, _ = run(capsys, "learn t.csv --n-jobs 1 --require noise rain --tier höhe --tier rain")
    assert "noise -> rain" in out and "höhe -> rain" in out


def test_numbered_columns_can_be_named(table, capsys):
    table.to_csv("bare.csv", index=False, header=False)
    assert "2 -> 0" in run(capsys, "learn bare.csv --header none --n-jobs 1 --require 2 0")[1]


def test_score_file(table, capsys, tmp_path):
    (tmp_path / "s.jkl").write_text("2\n0 1\n-5.0 0\n1 2\n-1.0 1 0\n-4.0 0\n")
    status, out, _ = run(capsys, "learn s.jkl --n-jobs 1")
    assert status == 0 and "0 -> 1" in out and "Score -6.0000" in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "command"),
        ("lern t.csv", "learn"),
        ("learn absent.csv", "absent.csv"),
        ("learn absent.jkl", "absent.jkl"),
        ("learn t.csv --method odering", "ordering"),
        ("learn t.csv --max-parents two", "--max-parents"),
        ("learn t.csv --time-limit -1", "time_limit"),
        ("learn t.csv --score bic --ess 2", "--ess"),
        ("learn t.csv --require rain snow", "snow"),
        ("learn t.csv --encoding ascii", "--encoding"),
        ("learn t.csv --save nowhere/n.json", "nowhere"),
        ("learn t.csv --save t.csv", "overwrite"),
        ("learn t.csv --plot n.doc", ".png"),
        ("learn s.jkl --save n.json", "needs a table"),
    ],
)
def test_a_mistake_is_one_line(table, capsys, line, cause):
    status, out, err = run(capsys, line)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


@pytest.mark.parametrize(
    ("command", "module"),
    [("reproduce", "orderlearn.studies.paper.reproduce"), ("benchmark", "orderlearn.studies.benchmark")],
)
def test_other_commands_get_their_arguments(monkeypatch, command, module):
    pytest.importorskip("papermill")
    received = []
    monkeypatch.setitem(
        sys.modules, module, types.SimpleNamespace(main=lambda argv: received.extend(argv) or 7)
    )
    assert main([command, "--help", "x"]) == 7 and received == ["--help", "x"]


def test_reproduce_without_papermill(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "papermill", None)
    status, _, err = run(capsys, "reproduce")
    assert status == 2 and ".[notebook]" in err


def test_an_ascii_terminal(table, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "ascii"))
    assert main(["learn", "t.csv", "--n-jobs", "1"]) == 0 and rb"h\xf6he" in written.getvalue()


def test_as_a_module():
    done = subprocess.run([sys.executable, "-m", "orderlearn", "learn", "absent.csv"], capture_output=True)
    assert done.returncode == 2 and b"absent.csv" in done.stderr
