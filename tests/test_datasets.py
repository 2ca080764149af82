"""The example data, and the loader of the one table that is not shipped."""

import hashlib
import os
import runpy
import threading
import tomllib
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pandas as pd
import pooch
import pytest

from orderlearn import datasets

SHAPES = {
    "alarm1": (100, 37),
    "alarm2": (1_000, 37),
    "alarm3": (10_000, 37),
    "alarm4": (20_000, 37),
    "diabetes": (10_000, 413),
    "letters": (20_000, 17),
    "stress2992": (173, 2_992),
    "genes37": (173, 37),
    "flights": (300_000, 24),
}
STRESS_FOLDER = Path(os.environ.get("ORDERLEARN_DATA") or Path(__file__).parents[2] / "shared" / "data")
CONTENT = b"stands for the expression matrix"


@pytest.mark.parametrize("name", SHAPES)
def test_tables_are_whole_and_categorical(name):
    df = datasets.load(name)
    assert df.shape == SHAPES[name] and df.notna().to_numpy().all()
    assert all(isinstance(dtype, pd.CategoricalDtype) for dtype in df.dtypes)
    assert df.attrs.get("stands_in_for") == {"genes37": "rosetta", "flights": "edsgc"}.get(name)
    assert set(datasets.names()) == {*SHAPES, "stress", "penguins"}


def test_penguins_have_measurements_and_blanks():
    df = datasets.load("penguins")
    assert (df.shape, df.select_dtypes(float).shape[1], df.isna().to_numpy().sum()) == ((344, 7), 4, 19)


@pytest.mark.parametrize(
    ("name", "size"), [("asia", (8, 8)), ("alarm", (37, 46)), ("diabetes", (413, 602)), ("andes", (223, 338))]
)
def test_networks_have_their_published_size(name, size):
    network = datasets.network(name)
    assert (len(network.parents), len(network.edges)) == size


def test_samples_are_fixed_and_have_alarms_entropy():
    assert datasets.load("alarm1").equals(datasets.load("alarm1", seed=0))
    assert not datasets.load("alarm1").equals(datasets.load("alarm1", seed=1))
    per_row = datasets.network("alarm").log_likelihood(datasets.load("alarm4")) / 20_000
    assert per_row == pytest.approx(-10.438, abs=0.1)


def test_letters_are_cut_above_the_median():
    df = datasets.load("letters")
    assert df.nunique().tolist() == [2] * 16 + [26]
    assert df.iloc[:, :16].eq("high").mean().between(0.2, 0.5).all()


def test_genes37_are_the_genes_of_highest_entropy():
    genes, everything = datasets.load("genes37"), datasets.load("stress2992")
    shares = np.array([(everything.to_numpy() == level).mean(axis=0) for level in ("down", "steady", "up")])
    entropy = pd.Series(-np.log(shares**shares).sum(axis=0), everything.columns)
    assert entropy[genes.columns].min() >= entropy.drop(genes.columns).max() - 1e-12
    assert genes.equals(everything[genes.columns])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.load("alarm"), r"alarm1.*network\('alarm'\)"),
        (lambda: datasets.load("rosetta"), "genes37 stands in"),
        (lambda: datasets.load("letters", seed=1), "no seed"),
        (lambda: datasets.network("alarm1"), "asia, alarm"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.skipif(not (STRESS_FOLDER / "gaschYHS.rda").exists(), reason="the full stress file is absent")
def test_stress_agrees_with_its_subset(monkeypatch):
    monkeypatch.setenv("ORDERLEARN_DATA", str(STRESS_FOLDER))
    df, subset = datasets.load("stress"), datasets.load("stress2992")
    shared = subset.columns.intersection(df.columns)
    assert df.shape == (173, 6_100) and len(shared) > 2_900
    assert df[shared].equals(subset[shared])


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A loopback server in place of the public one, with an empty cache. Yields the requests it gets."""
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            requests.append(self.path)
            super().do_GET()

    (tmp_path / "remote.rda").write_bytes(CONTENT)
    server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("ORDERLEARN_DATA", raising=False)
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setattr(datasets, "_STRESS_URL", f"http://127.0.0.1:{server.server_port}/remote.rda")
    monkeypatch.setattr(datasets, "_STRESS_SHA256", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(datasets, "_stress", lambda path: pd.DataFrame({"folder": [path.parent.name]}))
    yield requests
    server.shutdown()
    server.server_close()


def test_stress_is_downloaded_only_when_asked_and_only_once(served):
    with pytest.raises(ValueError, match="download=True.*ORDERLEARN_DATA"):
        datasets.load("stress")
    assert not served
    for download in (True, True, False):
        assert datasets.load("stress", download=download).folder[0] == "cache"
    assert len(served) == 1


def test_the_users_folder_is_checked_and_comes_first(served, tmp_path, monkeypatch):
    own = tmp_path / "own"
    own.mkdir()
    monkeypatch.setenv("ORDERLEARN_DATA", str(own))
    (own / "gaschYHS.rda").write_bytes(CONTENT[:5])
    with pytest.raises(ValueError, match="wrong checksum"):
        datasets.load("stress")
    assert datasets.load("stress", download=True).folder[0] == "cache"
    assert (own / "gaschYHS.rda").read_bytes() == CONTENT[:5]
    (own / "gaschYHS.rda").write_bytes(CONTENT)
    assert datasets.load("stress").folder[0] == "own"


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_bytes(b"something else")])
def test_a_bad_download_is_not_kept(served, tmp_path, spoil):
    spoil(tmp_path / "remote.rda")
    with pytest.raises(ValueError, match="Could not download"):
        datasets.load("stress", download=True)
    assert not list((tmp_path / "cache").glob("*"))


def test_each_data_file_has_a_licence_that_the_package_declares():
    root = Path(__file__).parents[1]
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    licence = (root / "LICENSE").read_text()
    for path in [*root.glob("data/*.npz"), *root.glob("data/*.gz")]:
        line = next(line for line in licence.splitlines() if path.name.split(".")[0] in line)
        assert line.split()[-1] in project["license"].split(" AND ")
        assert path.name in (root / "data/README.md").read_text()


@pytest.mark.skipif(not (STRESS_FOLDER / "gaschYHS.rda").exists(), reason="the full stress file is absent")
def test_stress2992_is_made_again_from_the_full_file():
    make = runpy.run_path(str(Path(__file__).parents[1] / "data/make.py"))
    assert make["stress2992"](STRESS_FOLDER).equals(datasets.load("stress2992"))
