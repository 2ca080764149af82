"""What the reproduction runs: each data set's settings, and three sizes of the whole."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from orderlearn import datasets
from orderlearn._runtime import checks
from orderlearn.racing import NARROW
from orderlearn.table import decode, encode

ESS = 5


@dataclass(frozen=True)
class Case:
    """One data set and the settings that every method gets on it."""

    name: str
    max_parents: int = 3
    candidates: int = 10
    seconds: float = 10  # of a run of either search, unless it reaches a proved optimum sooner
    fold_seconds: float = 1  # of a run in cross-validation. A wide table's folds get `seconds`
    trial_seconds: float = 0.5  # of a run in tuning
    trials: int = 6  # runs at each point of the tuning grid, at most
    wide: bool = False  # a wide table gets no proof
    runs: int = 20  # of each search, at most
    budget: float | None = None  # the paper stopped DAG search at this multiple of ordering search's time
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


ALARM = Case("alarm", max_parents=4, candidates=30, seconds=20, network="alarm")
WIDE = Case("wide", trial_seconds=2, trials=1, wide=True, runs=4)
DIABETES = replace(WIDE, name="diabetes", network="diabetes", max_parents=2, candidates=20, budget=1.5)
STRESS = replace(WIDE, name="stress", budget=10)
CASES = {
    case.name: case
    for case in [
        replace(ALARM, name="alarm1"),
        replace(ALARM, name="alarm2"),
        replace(ALARM, name="alarm3"),
        replace(ALARM, name="alarm4", reinsertion=True),
        replace(DIABETES, seconds=200, trial_seconds=15, trials=2),
        replace(STRESS, seconds=320, trial_seconds=45),
        Case("genes37", candidates=30, seconds=2.5, stands_in_for="rosetta"),
        Case("letters", candidates=16, seconds=20, reinsertion=True),
        Case("flights", candidates=23, seconds=3, stands_in_for="edsgc", reinsertion=True),
        replace(STRESS, name="stress2992", seconds=30, trial_seconds=5, stands_in_for="stress"),
    ]
}
# What tuning.ipynb picked, by the trials in results/tuning.csv: (tabu, restart_moves) of ordering search,
# then of DAG search
TUNED = {
    "alarm1": [(90, 200), (6, 37)],
    "alarm2": [(90, 40), (18, 37)],
    "alarm3": [(270, 1), (18, 7)],
    "alarm4": [(270, 40), (18, 7)],
    "diabetes": [(10_072, 200), (7, 100)],
    "stress": [(571_710, 1_000), (7, 100)],
    "genes37": [(90, 200), (6, 37)],
    "letters": [(24, 850), (12, 30)],
    "flights": [(141, 40), (2, 30)],
}


@dataclass(frozen=True)
class Size:
    """How much of the protocol to run."""

    name: str
    datasets: tuple[str, ...]
    seeds: int = 20
    folds: int = 5
    time: float = 1  # multiplies every time limit
    candidates: int = 30  # at most: with less time, ordering search needs fewer families to score
    extensions: int = 4  # how often a tuning grid may grow
    test_cells: int = 4_000_000  # rows times variables of a fresh test sample
    samples: int = 10  # over which the generating network's score is spread
    ablation_points: int = 7  # in each study
    changes: dict[str, Any] = field(default_factory=dict)  # to the paper's protocol, by the user


QUICK = ("alarm1", "alarm2", "alarm4", "diabetes", "genes37", "letters")
SMALL = Size("small", (), seeds=2, folds=2, extensions=0, test_cells=200_000, samples=2)
SIZES = {
    "full": Size("full", tuple(CASES)),
    "quick": replace(SMALL, name="quick", datasets=QUICK, time=0.06, candidates=10, ablation_points=4),
    "tiny": replace(
        SMALL, name="tiny", datasets=("alarm1", "genes37"), time=0.04, candidates=6, ablation_points=2
    ),
}


def size(name: str, scale: float = 1, **changes: Any) -> Size:
    """The size called `name`, with every time limit multiplied by `scale`.

    The `changes` are to ess, max_parents, candidates, seeds and seconds. None leaves one as it is.

    >>> size("full", scale=2).time
    2
    """
    if name not in SIZES:
        raise ValueError(f"size must be one of {', '.join(SIZES)}, not {name!r}.")
    if not 0 < scale < float("inf"):
        raise ValueError(f"scale multiplies the time limits, so it must be above 0, not {scale!r}.")
    changes = {
        key: value for key, value in changes.items() if value is not None and (key, value) != ("ess", ESS)
    }
    for key, value in changes.items():
        checks.number(key, value) if key in ("ess", "seconds") else checks.whole(key, value, least=1)
    return replace(SIZES[name], time=SIZES[name].time * scale, changes=changes)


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
    like = next((known for known in CASES.values() if known.stands_in_for == name), None)
    like = like or (Case(name) if len(encode(path).columns) <= NARROW else WIDE)
    return replace(like, name=name, stands_in_for=None, path=str(path.resolve()))
