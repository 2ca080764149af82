"""Who runs on which tables, and under which caps."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from orderlearn import Network, datasets, load

OURS, TRUTH = "orderlearn", "generating network"
ESS = 5.0
MEMORY_CAP = 4096  # MB
LIMIT_SHARE = 0.9  # of the time cap: our time_limit, so that a long run still leaves its trace


class Part(NamedTuple):
    """A part of the benchmark: the notebook that makes it, and the file that holds its runs."""

    notebook: str
    rows: str


PARTS = {
    "accuracy": Part("benchmark-accuracy", "accuracy.csv"),
    "gaussian": Part("benchmark-gaussian", "gaussian.csv"),
    "speed": Part("benchmark", "runs.csv"),
}


def in_pgmpy(name: str) -> Path:
    """The file of a published network, among those that are installed with pgmpy."""
    return Path(str(files("pgmpy")), "utils", "example_models", name)


@cache
def published(name: str) -> Network:
    """A discrete network: our copy, which is quicker to read, or else pgmpy's."""
    try:
        return datasets.network(name)
    except ValueError:
        return load(in_pgmpy(f"{name}.bif.gz"))


class Learner(NamedTuple):
    label: str
    module: str
    distribution: str


LEARNERS = {
    OURS: Learner("orderlearn", "orderlearn", "orderlearn"),
    "pybnesian": Learner("PyBNesian", "pybnesian", "pybnesian"),
    "pyagrum": Learner("pyAgrum", "pyagrum", "pyagrum"),
    "bnlearn": Learner("bnlearn-port", "pybnlearn", "bnlearn-port"),
    "bnlearn-tabu": Learner("bnlearn-port, tabu", "pybnlearn", "bnlearn-port"),
    "pgmpy": Learner("pgmpy", "pgmpy", "pgmpy"),
}
CLIMBERS = tuple(name for name in LEARNERS if name != "bnlearn-tabu")  # tabu search begins with the climb


class Case(NamedTuple):
    """A sample of a network, or of several independent copies of it side by side.

    >>> Case("asia", 50, 2, time_cap=5, copies=3).sample(50, seed=0).shape
    (50, 24)
    """

    network: str
    rows: int
    max_parents: int
    time_cap: float
    copies: int = 1
    learners: tuple[str, ...] = tuple(LEARNERS)

    @property
    def name(self) -> str:
        return f"{self.network.title()}{f' × {self.copies}' * (self.copies > 1)}, {self.rows:,} rows"

    def sample(self, rows: int, seed: int) -> pd.DataFrame:
        network = published(self.network)
        parts = [network.sample(rows, seed * self.copies + i).add_suffix(f"/{i}") for i in range(self.copies)]
        return pd.concat(parts, axis=1)

    def truth(self) -> dict[str, tuple[str, ...]]:
        parents = published(self.network).parents
        return {
            f"{child}/{i}": tuple(f"{parent}/{i}" for parent in family)
            for i in range(self.copies)
            for child, family in parents.items()
        }


class Size(NamedTuple):
    """The tables, and the Alarm sample on which scoring alone is timed."""

    cases: tuple[Case, ...]
    held_out_rows: int
    rate_rows: int
    rate_parents: int
    repeats: int


SIZES = {
    "full": Size(
        (
            Case("alarm", 100, 4, 30),
            Case("alarm", 1_000, 4, 30),
            Case("alarm", 10_000, 4, 40),
            Case("alarm", 100_000, 4, 30),
            Case("alarm", 1_000, 4, 40, copies=10, learners=CLIMBERS),
            Case("hailfinder", 10_000, 4, 40, learners=(OURS, "pybnesian")),
            Case("andes", 5_000, 4, 45),
            Case("diabetes", 10_000, 2, 135, learners=CLIMBERS),
        ),
        held_out_rows=10_000,
        rate_rows=10_000,
        rate_parents=4,
        repeats=3,
    ),
    "quick": Size(
        (
            Case("asia", 200, 2, 5),
            Case("asia", 2_000, 2, 5),
            Case("asia", 200, 2, 5, copies=10, learners=CLIMBERS),
        ),
        held_out_rows=1_000,
        rate_rows=500,
        rate_parents=2,
        repeats=1,
    ),
}
