"""The saved runs, read at any moment. Here is the one definition of convergence."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.plots.racing import scores_at
from orderlearn.racing.methods import ROUNDING
from orderlearn.racing.worker import Row
from orderlearn.studies.paper import plan
from orderlearn.studies.paper.intervals import Interval, interval
from orderlearn.studies.paper.runs import Trace

PAIR = ["ordering", "dag"]
TOLERANCE = 0.001  # of the score. It is about the last digit that the paper's Table 2 prints


def converged(trace: Trace, seconds: float, optimum: float = np.nan, tolerance: float = TOLERANCE) -> float:
    """The first moment at which a run is within the tolerance of all that it can still expect.

    That is the proved optimum, or without a proof the run's own score at twice the time. So running on
    never changes the answer. A run whose `seconds` are too few to show it gives NaN.

    >>> trace = [(0, -900), (1, -300), (2, -100.05), (3, -100), (50, -90)]
    >>> converged(trace, seconds=4), converged(trace, seconds=60), converged(trace, seconds=3.9)
    (2.0, 2.0, nan)
    >>> converged(trace, seconds=60, optimum=-90)
    50.0
    """
    times, scores = np.transpose(trace).astype(float)
    if np.isnan(optimum):
        goals = np.where(2 * times <= seconds, scores_at(trace, 2 * times), np.nan)
        goals[0] = np.nan  # the empty graph, which a run holds until it has scored its families
    else:
        goals = np.full(len(times), optimum)
    near = scores >= goals - tolerance * np.abs(goals)
    return float(times[near][0]) if near.any() else np.nan


def held_out_at(run: Row, times: Any) -> np.ndarray:
    """A run's held-out likelihood at these times: linear in log time between the moments that were tested."""
    tested = run.get("held_out_at")
    moments, values = np.transpose(tested if isinstance(tested, list) else [[np.nan, np.nan]])
    return np.interp(np.log(times) + 1e-4, np.log(moments), values, left=np.nan)  # moments are rounded


def score_at(run: Row, times: Any) -> np.ndarray:
    """Per row. After its end a run keeps its last score."""
    return scores_at(run["trace"], times) / run["rows"]


def leads(rows: pd.DataFrame, times: Any, measure: Any = score_at) -> list[Interval]:
    """Ordering search minus DAG search at each time, over the seeds of these rows."""
    ordering, dag = (
        pd.DataFrame({run["seed"]: measure(run, times) for run in own.to_dict("records")})
        for own in (rows[rows.method == method] for method in PAIR)
    )
    return [interval(gaps) for _, gaps in (ordering - dag).iterrows()]


@dataclass(frozen=True)
class Results:
    """The frames of `saved.load`, and what the report asks of them. `name` is always a data set's."""

    facts: pd.DataFrame
    runs: pd.DataFrame
    folds: pd.DataFrame
    studies: dict[str, pd.DataFrame]
    tolerance: float = TOLERANCE

    def label(self, name: str) -> str:
        original = self.facts.stands_in_for.get(name)
        return name if pd.isna(original) else f"{name} (stand-in for {original})"

    def pair(self, name: str, tested: bool = False) -> pd.DataFrame:
        """The runs of the paper's two searches; or those that were `tested`, which on real data are folds."""
        rows = self.folds if tested and name in set(self.folds.dataset) else self.runs
        return rows[(rows.dataset == name) & rows.method.isin(PAIR)]

    def of(self, name: str, method: str, column: str = "score_per_row") -> pd.Series:
        """One measurement, by seed. What needs test rows comes from the folds where there are any."""
        rows = (
            self.folds
            if column in ("held_out", "refitted") and name in set(self.folds.dataset)
            else self.runs
        )
        own = rows[(rows.dataset == name) & (rows.method == method)].set_index("seed")
        return own.reindex(columns=[column])[column].astype(float)

    def proof(self, name: str, limited: bool = True) -> pd.DataFrame:
        """Exact search's row among the searches' candidates, or with no such limit. It may be empty."""
        exact = self.runs[(self.runs.dataset == name) & (self.runs.method == "exact")]
        if self.facts.candidates[name] >= self.facts.variables[name] - 1:
            return exact
        return exact[exact.candidates.notna() == limited]

    def optimum(self, name: str, limited: bool = True) -> float:
        """NaN if none was proved."""
        proof = self.proof(name, limited)
        return float(proof.score[proof.stopped == "optimal"].max())

    def reaches(self, name: str, method: str, score: float) -> pd.Series:
        return self.of(name, method, "score") >= score - ROUNDING * abs(score)

    def convergence(self, name: str, method: str) -> pd.DataFrame:
        """By seed: the `seconds` to converge, if they are `known`, or else a lower bound."""
        optimum, found = self.optimum(name), {}
        for run in self.runs[(self.runs.dataset == name) & (self.runs.method == method)].to_dict("records"):
            if isinstance(run["trace"], list):
                seconds = converged(run["trace"], run["seconds"], optimum, self.tolerance)
                least = run["seconds"] / 2 if np.isnan(optimum) else run["seconds"]
                found[run["seed"]] = (least, False) if np.isnan(seconds) else (seconds, True)
        return pd.DataFrame(found.values(), list(found), ["seconds", "known"]).astype({"known": bool})

    def time_to_converge(self, name: str, method: str = "ordering") -> float:
        """The median over runs. NaN unless most of them converged."""
        times = self.convergence(name, method)
        median = times.seconds.where(times.known, np.inf).median()
        return float(median) if np.isfinite(median) else np.nan

    def equal_time(self, name: str, tested: bool = False) -> float:
        """For how long both searches ran."""
        return float(self.pair(name, tested).groupby("method").seconds.median().min())

    def budget(self, name: str) -> float:
        """When a wide table is judged: at the paper's multiple of ordering search's time to converge, or at
        the end of the runs if that comes first. NaN for another table, or if that time is not known."""
        multiple = plan.CASES[name].budget if name in plan.CASES else None
        return float(np.minimum((multiple or np.nan) * self.time_to_converge(name), self.equal_time(name)))

    def halved(self) -> Results:
        """What would have been saved with half of every time limit."""
        studies = self.studies | {key: _halved(self.studies[key]) for key in {"samples"} & set(self.studies)}
        return replace(self, runs=_halved(self.runs), folds=_halved(self.folds), studies=studies)


def _halved(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame([_cut(run) for run in rows.to_dict("records")], columns=rows.columns)


def _cut(run: Row) -> Row:
    half = (run["time_limit"] if pd.notna(run.get("time_limit")) else run["seconds"]) / 2
    if not isinstance(run.get("trace"), list) or run["seconds"] <= half:
        return run
    trace = [point for point in run["trace"] if point[0] <= half] or run["trace"][:1]
    cut = {"trace": trace, "seconds": half, "stopped": "time limit", "held_out": held_out_at(run, [half])[0]}
    if len(trace) < len(run["trace"]):  # or else it keeps its score, which is not rounded as a trace is
        cut |= {"score": trace[-1][1], "score_per_row": trace[-1][1] / run["rows"]}
        cut |= {"seconds_to_best": trace[-1][0], "seconds_to_first": trace[1][0] if trace[1:] else np.nan}
    return run | cut
