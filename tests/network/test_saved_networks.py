"""Saved networks come back whole, or are refused in plain words."""

import gzip
import json
import os
import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orderlearn import datasets
from orderlearn.network import fit, load
from orderlearn.table import encode

SAMPLES = Path(__file__).parents[1] / "samples"
KINDS = ("discrete", "gaussian")


def table(kind):
    """The rows behind the sample files."""
    i = np.arange(60)
    x = i * 37 % 60 / 7
    if kind == "gaussian":
        return pd.DataFrame({"x": x, ("y", 2): 2 * x + i % 5, 7: i % 7 - x, "same": 1.5})
    return pd.DataFrame(
        {
            "größe": x,
            ("dose", 2): pd.cut(x + i % 3, [-1, 2.5, 6, 20]),
            7: x > 3,
            "pain": np.array(["None", "Mild", None])[i % 3],
            "day": pd.to_datetime("2020-01-01") + pd.to_timedelta(i % 2, "D"),
            "id": [f"patient {n}" for n in i],
        }
    )


def fitted(kind):
    df = table(kind)
    return fit(encode(df, continuous=kind == "gaussian"), [(), (0,), (1, 0), (), (3,), ()][: df.shape[1]])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["net.json", "net.json.gz"])
def test_everything_survives(kind, name, tmp_path):
    network = fitted(kind)
    network.save(tmp_path / name)
    back = load(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    assert repr(back.parents) == repr(network.parents)
    assert back._columns == network._columns
    assert back.log_likelihood(table(kind)) == network.log_likelihood(table(kind))
    pd.testing.assert_frame_equal(back.sample(20), network.sample(20))
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize(("kind", "expected"), [("discrete", -211.22068), ("gaussian", -371.81602)])
def test_format_1_stays_readable(kind, expected):
    network = load(SAMPLES / f"{kind}-1.json")
    assert list(network.parents) == list(table(kind))
    assert network.log_likelihood(table(kind)) == pytest.approx(expected)


def test_format_2_keeps_the_type_of_a_categorical():
    df = table("discrete")
    network = load(SAMPLES / "discrete-2.json")
    assert network.log_likelihood(df) == pytest.approx(-211.22068)
    assert network.predict(df[[7]], ("dose", 2)).dtype == df["dose", 2].dtype


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_cut_short(pack, tmp_path):
    content = pack((SAMPLES / "discrete-1.json").read_bytes().rstrip())
    for length in range(0, len(content), 13):
        (tmp_path / "x").write_bytes(content[:length])
        with pytest.raises(ValueError, match="cut short"):
            load(tmp_path / "x")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "newer format"),
        ('"version": 1', '"version": "1"', "version is unknown"),
        ("orderlearn network", "other", "not a saved network"),
        ('"parents": [1, 0]', '"parents": [1, 1]', "parents of 7"),
        ('"parents": [1, 0]', '"parents": [1, 2]', "cycle"),
        ('"parents": [1, 0]', '"parents": [1]', "7 has no valid regression"),
        ('"label": 7', '"label": "x"', "same label"),
        ('"table"', '"chair"', "'table' is missing"),
    ],
)
def test_damage_is_named(old, new, message, tmp_path):
    (tmp_path / "x").write_text((SAMPLES / "gaussian-1.json").read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "x")


def mutate(document, rng):
    """Delete, repeat or replace one part, at any depth."""
    junk = [
        None,
        True,
        -1,
        0,
        2,
        10**400,
        0.5,
        1e308,
        float("nan"),
        "",
        "x",
        [],
        [[]],
        [1, 1],
        {},
        {"tuple": 3},
    ]
    holder, key = document, rng.choice([*document, *["nodes"] * 20])
    while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85:
        holder = holder[key]
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    chance = rng.random()
    if chance < 0.2:
        del holder[key]
    elif chance < 0.3 and isinstance(holder, list):
        holder.append(holder[key])
    else:
        holder[key] = rng.choice(junk)


@pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid value")
@pytest.mark.parametrize("kind", KINDS)
def test_mutated_files_work_or_give_clean_errors(kind, tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "x.json", 0
    original = (SAMPLES / f"{kind}-1.json").read_bytes()
    for turn in range(600):
        if turn % 3:
            document = json.loads(original)
            mutate(document, rng)
            content = json.dumps(document).encode()
        else:
            content = bytearray(gzip.compress(original, mtime=0) if turn % 2 else original)
            content[rng.randrange(len(content))] = rng.randrange(256)
        path.write_bytes(content)
        try:
            network = load(path)
        except ValueError as error:
            assert type(error) is ValueError and str(path) in str(error)
            refused += 1
        else:
            df = network.sample(3)
            assert isinstance(network.log_likelihood(df, unseen="ignore"), float)
            assert len(network.predict(df, next(iter(network.parents)), unseen="ignore")) == 3
    assert 300 < refused < 600


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "No space"), ValueError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_failed_save_leaves_the_old_file(fault, raised, tmp_path, monkeypatch):
    def fail(_):
        raise fault

    datasets.network("asia").save(tmp_path / "x.json")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        datasets.network("alarm").save(tmp_path / "x.json")
    assert os.listdir(tmp_path) == ["x.json"] and len(load(tmp_path / "x.json").parents) == 8


def test_bad_paths(tmp_path):
    for path in (tmp_path, tmp_path / "absent" / "x.json"):
        with pytest.raises(ValueError, match="Cannot write"):
            datasets.network("asia").save(path)
        with pytest.raises(ValueError, match="Cannot read"):
            load(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["x.bif", "x.BIF.gz", "x.csv", "x.net", "x.xml"])
def test_a_name_that_promises_another_format_gets_a_warning(name, tmp_path):
    asia = datasets.network("asia")
    with pytest.warns(UserWarning, match="JSON.*to_bif"):
        asia.save(tmp_path / name)
    assert load(tmp_path / name).parents == asia.parents
    for honest in "x", "x.json", "x.JSON.gz", "x.gz", "run_0.5":
        asia.save(tmp_path / honest)


def test_what_needs_pgmpy_says_so_when_it_is_absent(monkeypatch):
    for module in {"pgmpy", *(name for name in sys.modules if name.startswith("pgmpy."))}:
        monkeypatch.setitem(sys.modules, module, None)
    asia = datasets.network("asia")
    for call in asia.to_pgmpy, fitted("gaussian").to_pgmpy:
        with pytest.raises(ImportError, match="pip install pgmpy"):
            call()
