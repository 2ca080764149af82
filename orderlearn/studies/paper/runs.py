"""Follow one search: end it by a rule of the experiment's, and read its trace."""

import hashlib
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import orderlearn as ol
from orderlearn._runtime.clock import Stop
from orderlearn.scores.problem import Problem
from orderlearn.search.method import Method, Shape
from orderlearn.search.run import Run
from orderlearn.table import encode

Trace = Sequence[Sequence[float]]  # the seconds and score of each improvement
ROUNDING = 1e-10  # scores that differ by this share are the same
FIRST_SEED = 100  # the protocol was chosen after the runs of seeds 0 to 4 had been seen
CONVERGED = 0.01  # a search's own time is when it came within this share of its final score


def late_gain(trace: Trace, seconds: float) -> float:
    """What the second half of a run of so many seconds added, as a share of the final score.

    >>> late_gain([(1, -30), (2, -11), (7, -10)], seconds=8)
    0.1
    """
    early = bisect_right(trace, seconds / 2, key=lambda point: point[0])
    halfway, final = trace[max(early - 1, 0)][1], trace[-1][1]
    return (final - halfway) / abs(final) if early > 1 else np.inf  # the first point is the empty graph


def own_time(trace: Trace, share: float = CONVERGED) -> float:
    """When a run came within a share of its final score.

    >>> own_time([(1, -300), (2, -100.5), (7, -100)])
    2
    """
    return next(seconds for seconds, score in trace if score >= trace[-1][1] * (1 + share))


@dataclass(frozen=True)
class Followed(Method):
    """Runs a published search, notes its best parents as time passes, and ends it at the `optimum`."""

    method: Method
    optimum: float | None = None
    history: list[tuple[float, np.ndarray]] = field(default_factory=list)

    def kernels(self, shape: Shape) -> list[str]:
        return self.method.kernels(shape)

    def search(self, problem: Problem, run: Run) -> str:
        self.history.append((0, run.parents))
        run.improved = self._improved
        return self.method.search(problem, run)

    def _improved(self, run: Run) -> None:
        self.history.append((run.trace[-1][0], run.parents))
        if self.optimum is not None and run.score >= self.optimum - ROUNDING * abs(self.optimum):
            raise Stop("converged")


def warm_up(*methods: str) -> None:
    """Use each method once, so that no timed run pays for imports and first calls."""
    for method in methods:
        completed(ol.learn(ol.datasets.load("alarm2"), method, candidates=4, time_limit=0.1, progress=False))


def completed(result: ol.Result | Run) -> ol.Result | Run:
    """Pass on the Ctrl-C that a search has absorbed: a shortened run must not be reported."""
    if result.stopped == "interrupted":
        raise KeyboardInterrupt
    return result


def fingerprint(df: pd.DataFrame) -> str:
    """A hash of a table's cells."""
    return hashlib.sha256(encode(df).cells.tobytes()).hexdigest()


def seconds_to(trace: pd.DataFrame, score: float) -> float:
    """When a trace first reached `score`, up to rounding error. NaN if it never did.

    >>> seconds_to(pd.DataFrame({"seconds": [1.0, 2.0, 3.0], "score": [-9, -5 - 1e-13, -5]}), -5)
    2.0
    """
    return float(trace.seconds[trace.score >= score - ROUNDING * abs(score)].min())


def thin(trace: pd.DataFrame, points: int = 120) -> list[list[float]]:
    """The first point of a trace, and the last one in each of `points` equal steps of log time."""
    step = pd.cut(np.log(trace.seconds.clip(lower=1e-6)), points, labels=False)
    kept = ~step.duplicated(keep="last") | (trace.index == 0)
    return trace[kept].round({"seconds": 5, "score": 3}).to_numpy().tolist()
