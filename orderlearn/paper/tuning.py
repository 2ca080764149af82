"""Pick each search's tabu length and restart size on a grid, with seeds that no reported run uses."""

from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from orderlearn.families.exhaustive import with_families
from orderlearn.families.problem import Problem
from orderlearn.learner import METHODS, prepare
from orderlearn.paper import protocol, store
from orderlearn.paper.plan import Case, Size
from orderlearn.experiments.store import Row
from orderlearn.search.method import Method
from orderlearn.search.run import Run

FIRST_SEED = 1000
SETTINGS = ["tabu", "restart_moves"]
Grid = dict[str, list[int]]


class Bench:
    """A table whose candidates and ranked families are computed once, for many short searches."""

    def __init__(self, data: pd.DataFrame, max_parents: int, candidates: int) -> None:
        self.data, self.max_parents, self.candidates = data, max_parents, candidates

    @cached_property
    def prepared(self) -> tuple[Problem, float]:
        """The problem, and the seconds that it took from the table to its ranked families."""
        protocol.warm_up("ordering")
        run = Run()
        problem = prepare(self.data, protocol.SCORE, self.max_parents, self.candidates)
        return with_families(problem, run), run.seconds

    def search(self, method: Method, seconds: float, seed: int) -> Run:
        """Search for this long, with the preparation off the clock."""
        problem = self.prepared[0]
        run = Run(seconds, seed)
        run.solve(problem, method.search)
        protocol.completed(run.stopped)
        return run


def grids(case: Case, size: Size) -> dict[str, Grid]:
    """The values to try, evenly spaced on a log scale whose ends follow from the number of variables."""
    n = protocol.load(case).shape[1]
    longest = min(100 * n, n * n / 2)  # a list that holds every pair would forbid every swap
    ranges = {
        "ordering": {"tabu": (longest / 50, longest), "restart_moves": (10, max(30 * n, 3000))},
        "dag": dict.fromkeys(SETTINGS, (3, min(5 * n, 1000))),
    }
    return {
        name: {key: _spaced(*ends, size.grid) for key, ends in own.items()} for name, own in ranges.items()
    }


def _spaced(low: float, high: float, count: int) -> list[int]:
    """Round numbers from `low` to `high`. Fewer than four keep away from the ends.

    >>> _spaced(3, 3000, 4), _spaced(3, 3000, 2)
    ([3, 30, 300, 3000], [30, 300])
    """
    values = np.geomspace(low, high, count) if count > 3 else np.geomspace(low, high, count + 2)[1:-1]
    return sorted({max(1, round(float(f"{value:.2g}"))) for value in values})


def trials(case: Case, size: Size, grids: dict[str, Grid], resume: str | None = None) -> list[Row]:
    """A row for each search, grid point and seed. Those of each search's best point are marked `picked`."""
    bench = Bench(protocol.load(case), case.max_parents, size.candidates_for(case))
    context = protocol.table_digest(bench.data), bench.max_parents, bench.candidates
    journal = store.Journal(resume, f"{case.name}/tuning", context, store.source_digest([Path(__file__)]))

    def trial(method: str, seed: int, time_limit: float, **settings: int) -> Row:
        protocol.warm_up(method)
        run = bench.search(METHODS[method](**settings, converge=False), time_limit, seed)
        row = {"dataset": case.name, "method": method, **settings, "seed": seed, "time_limit": time_limit}
        return row | {
            "score_per_row": run.score / len(bench.data),
            "seconds_to_best": round(run.trace[-1][0], 5),
        }

    rows = []
    seconds, seeds = case.trial_seconds * size.time, range(FIRST_SEED, FIRST_SEED + case.trial_seeds)
    for method, grid in grids.items():
        own = [
            journal.once(trial, method=method, seed=seed, time_limit=seconds, tabu=tabu, restart_moves=moves)
            for tabu, moves, seed in product(grid["tabu"], grid["restart_moves"], seeds)
        ]
        winner = best(pd.DataFrame(own))
        rows += [row | {"picked": winner.items() <= row.items()} for row in own]
    return rows


def best(trials: pd.DataFrame) -> Row:
    """The settings with the highest mean score; among equals, those that reached it soonest."""
    means = trials.groupby(SETTINGS)[["score_per_row", "seconds_to_best"]].mean()
    top = means.score_per_row.max()
    soonest = means[means.score_per_row >= top - 1e-9 * abs(top)].seconds_to_best.idxmin()
    return dict(zip(SETTINGS, map(int, soonest), strict=True))


def save(folder: str | Path, case: Case, size: Size, trials: list[Row]) -> None:
    """Save the trials where `picks` and the report look for them."""
    store.save(folder, "tuning", case.name, size, trials)


def picks(folder: str | Path, case: Case, size: Size) -> dict[str, Row]:
    """Each search's saved settings. Empty, which means its defaults, if this code has not tuned it there."""
    part = store.read(folder, "tuning").get(f"tuning/{case.name}")
    rows = part["rows"] if part and part["edition"] == store.edition(size) else []
    return {row["method"]: {key: row[key] for key in SETTINGS} for row in rows if row["picked"]}
