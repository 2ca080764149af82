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
        ("discover t.csv --sure --replicates 0", "--sure"),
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


@pytest.mark.parametrize(
    "line", ["learn odd.csv --plot n.png", "discover odd.csv --replicates 2", "learn odd\x1b.csv"]
)
def test_control_characters_are_shown_as_text(table, capsys, line):
    pd.DataFrame({"a\x1b[2J\x9b": list("xy" * 30), "b\nc\u202e": list("uv" * 30)}).to_csv(
        "odd.csv", index=False
    )
    status, out, err = run(capsys, f"{line} --n-jobs 1")
    assert (out + err).replace("\n", "").isprintable()
    if "odd.csv" in line:
        assert status == 0
        assert [each for each in out.splitlines() if r"a\x1b[2J" in each and r"b\nc" in each]
    else:  # there is no such file
        assert status == 2 and r"odd\x1b.csv" in err


def test_a_label_that_looks_like_an_option_is_not_reworded(table, capsys):
    table.rename(columns={"höhe": "sep=x"}).to_csv("odd.csv", index=False)
    assert "bins: 'sep=x'" in run(capsys, "learn odd.csv --n-jobs 1")[1]


def test_sparsity_leaves_the_choice_of_score_to_discover(table, capsys):
    pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)).add_prefix("x").to_csv(
        "g.csv"
    )
    status, out, _ = run(capsys, "discover g.csv --sparsity 1 --replicates 0 --n-jobs 1 --save n.json")
    assert status == 0 and "sparsity=1" in out and "Gaussian" in repr(ol.load("n.json"))


def test_without_a_finished_replicate_no_edge_is_printed_as_sure(table, capsys, monkeypatch):
    monkeypatch.setattr(ol, "discover", lambda data: ol.learn(data, n_jobs=1))
    _, out, _ = run(capsys, "discover t.csv --sure")
    assert " -> " not in out and "no edge is known to be sure" in out


def test_discover_is_told_of_blanks_and_screening(table, capsys, monkeypatch):
    given = {}
    monkeypatch.setattr(ol, "discover", lambda data, **more: given.update(more) or ol.learn(data, n_jobs=1))
    run(capsys, "discover t.csv --blanks ? --no-screen")
    assert given == {"blanks": ["?"], "screen": False}


def test_only_the_help_of_learn_has_its_defaults(capsys):
    for command in "learn", "discover":
        with pytest.raises(SystemExit):
            main([command, "--help"])
        settings = capsys.readouterr().out.partition("settings of the score")[2].partition("knowledge")[0]
        assert ("default" in settings) == (command == "learn")


def test_as_a_module():
    done = subprocess.run([sys.executable, "-m", "orderlearn", "learn", "absent.csv"], capture_output=True)
    assert done.returncode == 2 and b"absent.csv" in done.stderr
