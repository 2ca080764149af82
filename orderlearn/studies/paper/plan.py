"""What the reproduction runs: each data set's settings, and three sizes of the whole."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from orderlearn import datasets
from orderlearn.table import decode, encode


@dataclass(frozen=True)
class Case:
    """One data set and the settings that every method gets on it."""

    name: str
    max_parents: int = 3
    candidates: int = 10
    seconds: float = 4  # the least that a reported run takes
    trial_seconds: float = 0.5  # for each point of the tuning grid
    wide: bool = False  # a wide table gets no proof, and one seed for each trial
    network: str | None = None  # what synthetic rows were drawn from
    stands_in_for: str | None = None
    reinsertion: bool = False  # whether it is in Table 3
    path: str | None = None  # of a table that does not come with the package

    def load(self) -> pd.DataFrame:
        """The table, with every state declared, so that a fold has the same states as the whole."""
        if self.path is None:
            return datasets.load(self.name)
        table = encode(self.path)
        return decode(table.cells, table.columns)


CASES = {
    case.name: case
    for case in [
        Case("alarm1", max_parents=4, candidates=20, network="alarm"),
        Case("alarm2", max_parents=4, candidates=20, network="alarm"),
        Case("alarm3", max_parents=4, candidates=20, network="alarm"),
        Case("alarm4", max_parents=4, candidates=20, network="alarm", reinsertion=True),
        Case("diabetes", 2, candidates=20, seconds=60, trial_seconds=40, wide=True, network="diabetes"),
        Case("stress", seconds=60, trial_seconds=20, wide=True),
        Case("genes37", candidates=30, stands_in_for="rosetta"),
        Case("letters", candidates=16, reinsertion=True),
        Case("flights", candidates=23, stands_in_for="edsgc", reinsertion=True),
        Case("stress2992", seconds=15, trial_seconds=10, wide=True, stands_in_for="stress"),
    ]
}


@dataclass(frozen=True)
class Size:
    """How much of the protocol to run."""

    name: str
    datasets: tuple[str, ...]
    seeds: int = 4
    folds: int = 5
    time: float = 1  # multiplies every time limit
    overtime: float = 10  # a run that has not levelled off may go on to so many times its limit
    candidates: int = 30  # at most: with less time, ordering search needs fewer families to score
    extensions: int = 4  # how often a tuning grid may grow
    test_cells: int = 4_000_000  # rows times variables of a fresh test sample
    samples: int = 10  # over which the generating network's score is spread
    ablation_points: int = 7  # in each study


QUICK = ("alarm1", "alarm2", "alarm4", "diabetes", "genes37", "letters")
SMALL = Size("small", (), seeds=2, folds=2, overtime=1, extensions=0, test_cells=200_000, samples=2)
SIZES = {
    "full": Size("full", tuple(CASES)),
    "quick": replace(SMALL, name="quick", datasets=QUICK, time=0.12, candidates=10, ablation_points=4),
    "tiny": replace(
        SMALL, name="tiny", datasets=("alarm1", "genes37"), time=0.04, candidates=6, ablation_points=2
    ),
}


def size(name: str, scale: float = 1) -> Size:
    """The size called `name`, with every time limit multiplied by `scale`.

    >>> size("full", scale=2).time
    2
    """
    if name not in SIZES:
        raise ValueError(f"size must be one of {', '.join(SIZES)}, not {name!r}.")
    if not 0 < scale < float("inf"):
        raise ValueError(f"scale multiplies the time limits, so it must be above 0, not {scale!r}.")
    return replace(SIZES[name], time=SIZES[name].time * scale)


def case(dataset: str) -> Case:
    """The settings for a data set's name, or for the path of a table.

    A file named after a table that has a stand-in, such as `rosetta.csv`, gets the stand-in's settings.

    >>> case("diabetes").max_parents
    2
    """
    if dataset in CASES:
        return CASES[dataset]
    path = Path(dataset).expanduser()
    if not path.is_file():
        raise ValueError(f"{dataset!r} is neither a file nor one of {', '.join(CASES)}.")
    name = path.name.lstrip(".").split(".")[0]
    if name in CASES:
        raise ValueError(f"{path.name} has the name of a data set that comes with the package. Rename it.")
    unknown = Case(name, seconds=10, trial_seconds=2, wide=True)
    like = next((known for known in CASES.values() if known.stands_in_for == name), unknown)
    return replace(like, name=name, stands_in_for=None, path=str(path.resolve()))
