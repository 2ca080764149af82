"""Read a run's trace, and turn the runs of a race into the rows that are saved."""

import importlib
import sys
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orderlearn as ol
from orderlearn.learning.learner import METHODS
from orderlearn.racing.judging import seconds_to
from orderlearn.racing.worker import Row
from orderlearn.scores.problem import Problem
from orderlearn.search.run import Run
from orderlearn.studies import store

Trace = Sequence[Sequence[float]]  # the seconds and score of each improvement
FIRST_SEED = 100  # the protocol was chosen after the runs of seeds 0 to 4 had been seen
CONVERGED = 0.01  # a search's own time is when it came within this share of its final score
LEVEL = 0.001  # `seconds_to_near` is when a run came within this share of its final score
KEPT = ["dataset", "method", "seed", "fold", "rows", "variables", "score", "score_per_row", "bound", "edges"]
KEPT += ["seconds_to_best", "seconds_to_first", "seconds", "held_out"]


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


def thin(trace: Trace, points: int = 120) -> list[list[float]]:
    """The first point of a trace, and the last one in each of `points` equal steps of log time."""
    frame = pd.DataFrame(trace, columns=["seconds", "score"])
    step = pd.cut(np.log(frame.seconds.clip(lower=1e-6)), points, labels=False)
    kept = ~step.duplicated(keep="last") | (frame.index == 0)
    return frame[kept].round({"seconds": 5, "score": 3}).to_numpy().tolist()


def race(methods: Any, tables: Any, **how: Any) -> list[Row]:
    """The runs and folds of `ol.race`, as dicts. A failure of one of our searches stops the notebook."""
    ended = store.completed(ol.race(methods, tables, progress=False, **how))
    runs = ended.runs.assign(fold=None).to_dict("records") + ended.folds.to_dict("records")
    for run in runs:
        if run["outcome"] == "failed" and run["method"] in METHODS and run["method"] != "exact":
            raise RuntimeError(f"{run['method']} failed on {run['dataset']}: {run['detail']}")
    return runs


def as_saved(run: Row, points: int = 120) -> Row:
    """A run without its graph, and with so many points of its trace. A fold keeps none."""
    row = {name: run.get(name) for name in KEPT}
    if run["outcome"] != "finished":
        return row | {"stopped": f"{run['outcome']} {run['detail']}".strip()}
    return row | {
        "stopped": run["detail"] or "converged",
        "seconds_to_near": seconds_to(run["trace"], run["score"] * (1 + LEVEL)),
        "late_gain": late_gain(run["trace"], run["seconds"]),
        "trace": thin(run["trace"], points) if run["fold"] is None else None,
    }


def measured(function: Callable[..., Row], tasks: list[Row], resume: Path | None) -> list[Row]:
    """`store.measured`, with an hour for each task. One that fails stops the notebook."""
    rows = store.measured(function, tasks, seconds=3600, resume=resume, progress=False)
    if failed := [row for row in rows if "outcome" in row]:
        raise RuntimeError(f"A measurement did not finish: {failed[0]}")
    return rows


@dataclass(frozen=True)
class Prepared(ol.Method):
    """A search on a problem whose candidates, and perhaps families, were worked out off the clock."""

    method: ol.Method
    problem: Problem

    def search(self, problem: Problem, run: Run) -> str:
        return self.method.search(self.problem, run)


def named_methods(methods: Any) -> dict[str, Any]:
    """A notebook's parameter, as `race` takes it. A function of one's own is given as "file.py:function".

    >>> named_methods("dag, statistics:mean")["mean"].__module__
    'statistics'
    """
    if isinstance(methods, dict):
        return methods
    named: dict[str, Any] = {}
    for given in methods.replace(",", " ").split() if isinstance(methods, str) else methods:
        source, _, name = given.rpartition(":")
        if (name in METHODS) == bool(source):
            raise ValueError(
                f"A method is one of {', '.join(METHODS)}, or file.py:function for a function of yours with "
                f"another name; not {given!r}."
            )
        if source.endswith(".py"):
            sys.path.append(str(Path(source).resolve().parent))
        try:
            module = source and importlib.import_module(
                Path(source).stem if source.endswith(".py") else source
            )
            named[name] = getattr(module, name) if source else name
        except (ImportError, AttributeError) as error:
            raise ValueError(f"Cannot load the method {given}: {error}.") from error
    return named
