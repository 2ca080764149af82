"""Example tables and networks. data/README.md gives each one's source, licence and preparation.

>>> load("letters").shape
(20000, 17)
"""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.network import Network
from orderlearn.network import load as _load_network

__all__ = ["load", "names", "network"]

_NETWORKS = ("asia", "alarm", "diabetes", "andes")
SAMPLED = {  # name: (network, rows)
    "alarm1": ("alarm", 100),
    "alarm2": ("alarm", 1_000),
    "alarm3": ("alarm", 10_000),
    "alarm4": ("alarm", 20_000),
    "diabetes": ("diabetes", 10_000),
}
_REAL = ("letters", "stress", "stress2992", "genes37", "flights", "penguins")
_STANDS_IN_FOR = {"genes37": "rosetta", "flights": "edsgc"}
_LEVELS = ("down", "steady", "up")

_STRESS_FILE = "gaschYHS.rda"
_STRESS_URL = (
    "https://raw.githubusercontent.com/bioc/gaschYHS/"
    "06aa4e87d1a9ea8964636ea8657ac876182a9ed2/data/gaschYHS.rda"
)
_STRESS_SHA256 = "f61cf42ed7a11f989bc82724571275305ae345076eba8ede393a50be193098f9"
_STRESS_GENES = 6_100


def names() -> list[str]:
    """The names that `load` accepts. All but "stress" come with the package.

    >>> names()[:5]
    ['alarm1', 'alarm2', 'alarm3', 'alarm4', 'diabetes']
    """
    return [*SAMPLED, *_REAL]


def load(name: str, *, seed: int | None = None, download: bool = False) -> pd.DataFrame:
    """An example table. Its columns are categorical, but "penguins" has text, measurements and blanks.

    "alarm1" to "alarm4" and "diabetes" are drawn from their networks with seed 0; another `seed` gives
    another sample. "stress" is looked for in the folder that ORDERLEARN_DATA names, then in the cache,
    and is fetched only with `download=True`. "genes37" and "flights" are stand-ins for tables of the
    paper, which `df.attrs["stands_in_for"]` names.

    >>> load("alarm1").shape
    (100, 37)
    >>> load("genes37").attrs
    {'name': 'genes37', 'stands_in_for': 'rosetta'}
    """
    if name not in names():
        raise ValueError(f"There is no data set {name!r}. Choose one of {', '.join(names())}.{_hint(name)}")
    if name in SAMPLED:
        source, rows = SAMPLED[name]
        df = network(source).sample(rows, 0 if seed is None else seed)
    elif seed is not None:
        raise ValueError(f"{name} is real data, so it takes no seed. Only {', '.join(SAMPLED)} do.")
    elif name == "stress":
        df = _stress(_stress_file(download))
    elif name == "penguins":
        df = pd.read_csv(_folder() / "penguins.csv")
    else:
        df = _stored(name)
    df.attrs["name"] = name
    if name in _STANDS_IN_FOR:
        df.attrs["stands_in_for"] = _STANDS_IN_FOR[name]
    return df


def network(name: str) -> Network:
    """A published network: "asia", "alarm", "diabetes" or "andes".

    >>> network("alarm")
    <Network: 37 discrete variables, 46 edges>
    """
    if name not in _NETWORKS:
        raise ValueError(f"There is no network {name!r}. Choose one of {', '.join(_NETWORKS)}.")
    return _load_network(_folder() / f"{name}.json.gz")


def _hint(name: str) -> str:
    if name in _NETWORKS:
        return f" For rows from that network, use datasets.network({name!r}).sample(n)."
    return "".join(f" {ours} stands in for it." for ours, paper in _STANDS_IN_FOR.items() if paper == name)


def _folder() -> Path:
    """data/ beside the package in a checkout, or inside it once installed."""
    package = Path(__file__).resolve().parent
    checkout = package.parent / "data"
    is_ours = (package.parent / "pyproject.toml").exists() and (checkout / "asia.json.gz").exists()
    return checkout if is_ours else package / "_data"


def _stored(name: str) -> pd.DataFrame:
    """Read what data/make.py wrote: codes [column, row], labels, and each column's states joined by |."""
    with np.load(_folder() / f"{name}.npz") as file:
        return _categorical(file["codes"], file["labels"].tolist(), file["states"].tolist())


def _categorical(codes: np.ndarray, labels: list[str], states: list[str]) -> pd.DataFrame:
    dtypes = {joined: pd.CategoricalDtype(joined.split("|")) for joined in set(states)}
    columns = zip(labels, codes, states, strict=True)
    return pd.DataFrame({label: pd.Categorical.from_codes(c, dtype=dtypes[s]) for label, c, s in columns})


def _expression(ratios: np.ndarray, genes: list[str]) -> pd.DataFrame:
    """Log ratios [gene, array] in three levels, cut at -0.5 and 0.5. A missing ratio counts as 0."""
    codes = 1 + (ratios >= 0.5).astype(np.int8) - (ratios <= -0.5)
    return _categorical(codes, genes, ["|".join(_LEVELS)] * len(genes))


def _stress_file(download: bool) -> Path:
    """The first copy of the file with the right checksum, fetched into the cache if that is asked for."""
    import pooch

    cache = Path(pooch.os_cache("orderlearn"))
    own = os.environ.get("ORDERLEARN_DATA")
    folders = [Path(own).expanduser(), cache] if own else [cache]
    found = [folder / _STRESS_FILE for folder in folders if (folder / _STRESS_FILE).is_file()]
    for path in found:
        if hashlib.sha256(path.read_bytes()).hexdigest() == _STRESS_SHA256:
            return path
    by_hand = f"put {_STRESS_URL} in a folder and name that folder in ORDERLEARN_DATA"
    if not download:
        problem = f"{found[0]} has the wrong checksum" if found else f"{_STRESS_FILE} is not on this machine"
        raise ValueError(
            f"Cannot load stress: {problem}. Use datasets.load('stress', download=True) (1.2 MB), "
            f"or {by_hand}. Its subset stress2992 needs no download."
        )
    try:
        return Path(pooch.retrieve(_STRESS_URL, f"sha256:{_STRESS_SHA256}", _STRESS_FILE, cache))
    except (OSError, ValueError) as error:
        raise ValueError(f"Could not download stress ({error}). Try again, or {by_hand}.") from error


def _stress(path: Path) -> pd.DataFrame:
    """The genes with the fewest missing values, in the file's order."""
    from rdata.parser import parse_file

    # rdata cannot convert this S4 object, so take its largest numeric vector from the parse tree.
    vectors = [node for node in _r_objects(parse_file(path).object) if node.info.type.name == "REAL"]
    matrix = max(vectors, key=lambda node: len(node.value))
    strings = (node for node in _r_objects(matrix.attributes) if node.info.type.name == "STR")
    genes = [gene.value.decode() for gene in max(strings, key=lambda node: len(node.value)).value]
    ratios = np.ma.filled(matrix.value, np.nan).reshape(-1, len(genes)).T
    kept = np.sort(np.argsort(np.isnan(ratios).sum(axis=1), kind="stable")[:_STRESS_GENES])
    return _expression(ratios[kept], [genes[i] for i in kept])


def _r_objects(root: Any) -> Iterator[Any]:
    """Every R object under `root`, short of the single strings."""
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, list | tuple):
            waiting.extend(node)
        elif hasattr(node, "hash_table"):  # an environment
            waiting += [node.frame, node.hash_table]
        elif hasattr(node, "info"):
            yield node
            waiting += [node.attributes] if node.info.type.name == "STR" else [node.attributes, node.value]
