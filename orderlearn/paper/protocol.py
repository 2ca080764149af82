"""The experiment of section 4.1 on one data set: equal time and one core for every method."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orderlearn as ol
from orderlearn.learner import METHODS
from orderlearn.experiments import store
from orderlearn.paper.plan import ESS, Case, Size
from orderlearn.experiments.store import Row
from orderlearn.table import decode, encode

EVERYWHERE = ["ordering", "dag", "auto"]
SCORE = ol.BDeu(ess=ESS)
FRESH_SEED = 1_000_000  # far from the seeds that drew the training rows
TRACE_POINTS = 60


def load(case: Case) -> pd.DataFrame:
    """The table, with every state declared, so that a fold has the same states as the whole."""
    if case.path is None:
        return ol.datasets.load(case.name)
    table = encode(case.path)
    return decode(table.cells, table.columns)


def table_digest(data: pd.DataFrame) -> str:
    """A hash of a table's states and cells."""
    table = encode(data)
    return store.digest(table.arities.tolist(), hashlib.sha256(table.cells.tobytes()).hexdigest())


def completed(stopped: str) -> None:
    """Pass on the Ctrl-C that a search has absorbed: a shortened run must not be reported."""
    if stopped == "interrupted":
        raise KeyboardInterrupt


@cache
def warm_up(method: str) -> None:
    """Use a method once, so that the first seed does not pay for imports and first calls."""
    data = ol.datasets.load("alarm2").iloc[:, : 8 if method == "exact" else None]
    completed(ol.learn(data, method, candidates=4, time_limit=0.1, n_jobs=1, progress=False).stopped)


def seconds_to(trace: pd.DataFrame, score: float) -> float:
    """When a trace first reached `score`, up to rounding error. NaN if it never did.

    >>> seconds_to(pd.DataFrame({"seconds": [1.0, 2.0, 3.0], "score": [-9, -5 - 1e-13, -5]}), -5)
    2.0
    """
    return float(trace.seconds[trace.score >= score - 1e-10 * abs(score)].min())


def thin(trace: pd.DataFrame, points: int = TRACE_POINTS) -> list[list[float]]:
    """The first point of a trace, and the last one in each of `points` equal steps of log time."""
    time = np.log(trace.seconds.to_numpy().clip(1e-6))
    step = np.floor((time - time[0]) / max(time[-1] - time[0], 1e-9) * points)
    keep = np.append(np.diff(step) > 0, True)
    keep[0] = True
    return [[round(float(t), 5), round(float(s), 3)] for t, s in zip(*trace[keep].T.values, strict=True)]


def split(rows: int, folds: int, fold: int) -> np.ndarray:
    """Which rows are held out in one fold of a fixed, shuffled cross-validation.

    >>> [int(split(7, 3, fold).sum()) for fold in range(3)]
    [3, 2, 2]
    """
    return np.random.default_rng(0).permutation(rows) % folds == fold


def per_row(network: ol.Network, data: pd.DataFrame) -> float:
    """Mean log-likelihood of the rows."""
    return float(np.sum(network.log_likelihood(data)) / len(data))


@dataclass
class Experiment:
    """All the runs on one data set. `tuned` holds the settings picked for each search."""

    case: Case
    size: Size
    tuned: dict[str, Row]
    resume: str | None = None  # a folder in which finished runs are remembered

    def __post_init__(self) -> None:
        self.data = load(self.case)
        self.candidates = min(self.size.candidates_for(self.case), max(self.data.shape[1] - 1, 1))
        self.truth = ol.datasets.network(self.case.network) if self.case.network else None
        self.fresh = None
        if self.truth is not None:
            self.fresh = self.truth.sample(self.size.test_cells // self.data.shape[1], seed=FRESH_SEED)
        self.empty_score = ol.score(self.data, {}, score=SCORE)
        context = table_digest(self.data), store.edition(self.size), self.case.network
        self.journal = store.Journal(self.resume, f"{self.case.name}/experiment", context)

    def facts(self) -> Row:
        """The table's shape and settings, and what the generating network achieves when there is one."""
        facts = {
            "dataset": self.case.name,
            "stands_in_for": self.case.stands_in_for,
            "network": self.case.network,
            "rows": len(self.data),
            "variables": self.data.shape[1],
            "states": float(encode(self.data).arities.mean()),
            "max_parents": self.case.max_parents,
            "candidates": self.candidates,
            "time_limit": self.case.seconds * self.size.time,
            "empty_score": self.empty_score,
        }
        return facts | self.journal.once(self._truth)

    def runs(self) -> list[Row]:
        """Each method on the whole table, once per seed, and exact search where the table is narrow."""
        methods = [*EVERYWHERE, "reinsertion"] if self.case.reinsertion else EVERYWHERE
        rows = [self._once(method, seed) for seed in range(self.size.seeds) for method in methods]
        if self.case.exact and self.data.shape[1] <= self.size.exact_variables:
            rows.append(self._once("exact", 0))
        return rows

    def folds(self) -> list[Row]:
        """Cross-validation, for a table with no generating network to draw test rows from."""
        folds = range(self.size.folds if self.truth is None else 0)
        return [self._once(method, fold, fold) for fold in folds for method in EVERYWHERE]

    def save(self, folder: str | Path, rows: list[Row]) -> None:
        """Save rows where the report looks for them."""
        store.save(folder, "experiment", self.case.name, self.size, rows, **self.facts())

    def _truth(self) -> Row:
        if self.truth is None or self.fresh is None:
            return {}
        rows, parents = len(self.data), self.truth.parents
        samples = (self.truth.sample(rows, seed=FRESH_SEED + 1 + i) for i in range(self.size.samples))
        scores = [ol.score(sample, parents, score=SCORE) / rows for sample in samples]
        return {
            "truth_score": ol.score(self.data, parents, score=SCORE),
            "truth_sample_mean": float(np.mean(scores)),
            "truth_sample_sd": float(np.std(scores, ddof=1)),
            "truth_held_out": per_row(self.truth, self.fresh),
            "test_rows": len(self.fresh),
        }

    def _once(self, method: str, seed: int, fold: int | None = None) -> Row:
        return self.journal.once(
            self._run,
            method=method,
            seed=seed,
            fold=fold,
            settings=self.tuned.get(method, {}),
            max_parents=self.case.max_parents,
            candidates=None if method in ("auto", "exact") else self.candidates,
            time_limit=None if method == "exact" else self.case.seconds * self.size.time,
        )

    def _run(self, method: str, seed: int, fold: int | None, settings: Row, **limits: Any) -> Row:
        train, test = self.data, self.fresh
        if fold is not None:
            held = split(len(self.data), self.size.folds, fold)
            train, test = self.data[~held], self.data[held]
        search = method if method == "exact" else METHODS[method](**settings, converge=False)
        warm_up(method)
        result = ol.learn(train, method=search, score=SCORE, seed=seed, n_jobs=1, progress=False, **limits)
        completed(result.stopped)
        row = {"dataset": self.case.name, "method": method, "seed": seed, "fold": fold}
        row |= {"rows": len(train), "variables": train.shape[1], "score": result.score}
        row |= {"seconds_to_best": seconds_to(result.trace, result.trace.score.max())}
        row |= {"seconds": result.seconds, "stopped": result.stopped, "edges": len(result.edges)}
        row |= limits | settings | {"held_out": None if test is None else per_row(result.network, test)}
        return row if fold is not None else row | self._course(result)

    def _course(self, result: ol.Result) -> Row:
        trace = result.trace[["seconds", "score"]]
        return {
            "training": per_row(result.network, self.data),
            "seconds_to_first": seconds_to(trace, self.empty_score * (1 - 1e-8)),  # beats the empty graph
            "seconds_to_near": seconds_to(trace, result.score * 1.001),
            "trace": thin(trace),
        }
