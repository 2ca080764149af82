"""Make the runs, and turn them into the rows that are saved."""

import importlib
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orderlearn as ol
from orderlearn.learning.learner import METHODS
from orderlearn.racing.worker import Row
from orderlearn.scores.problem import Problem
from orderlearn.search.run import Run
from orderlearn.studies import store

Trace = Sequence[Sequence[float]]  # the seconds and score of each improvement
FIRST_SEED = 200  # the protocol was chosen on runs with other seeds
KEPT = ["dataset", "method", "seed", "fold", "rows", "variables", "score", "score_per_row", "bound", "edges"]
KEPT += ["seconds_to_best", "seconds_to_first", "seconds", "held_out"]


def moments(seconds: float, count: int = 13) -> list[float]:
    """When the best network so far is tested on held-out rows: twice for each doubling of time.

    >>> moments(8, count=3)
    [4.0, 5.65685, 8.0]
    """
    return [round(seconds / 2 ** (step / 2), 5) for step in reversed(range(count))]


def thin(trace: Trace, ratio: float = 1.02) -> list[list[float]]:
    """A trace's first two points, and its last in each step of time. A step ends `ratio` times later."""
    frame = pd.DataFrame(trace, columns=["seconds", "score"])
    step = np.log(frame.seconds.clip(lower=1e-6)) // np.log(ratio)
    kept = ~step.duplicated(keep="last") | (frame.index < 2)
    return frame[kept].round({"seconds": 5, "score": 3}).to_numpy().tolist()


def race(methods: Any, tables: Any, **how: Any) -> list[Row]:
    """The runs and folds of `ol.race`, as dicts. A failure of one of our searches stops the notebook."""
    ended = store.completed(ol.race(methods, tables, progress=False, **how))
    runs = ended.runs.assign(fold=None).to_dict("records") + ended.folds.to_dict("records")
    for run in runs:
        if run["outcome"] == "failed" and run["method"] in METHODS and run["method"] != "exact":
            raise RuntimeError(f"{run['method']} failed on {run['dataset']}: {run['detail']}")
    return runs


def as_saved(run: Row, ratio: float = 1.02) -> Row:
    """A run without its graph, and with its trace thinned."""
    row = {name: run.get(name) for name in KEPT}
    if run["outcome"] != "finished":
        return row | {"stopped": f"{run['outcome']} {run['detail']}".strip()}
    if isinstance(run.get("held_out_at"), list):
        row["held_out_at"] = np.round(run["held_out_at"], 5).tolist()
    return row | {"stopped": run["detail"] or "converged", "trace": thin(run["trace"], ratio)}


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
