"""One measurement, as a script: `python -P worker.py FOLDER`.

It reads job.json and codes.npy there, makes the file `ready` when the clock starts, and writes answer.json.
Each task does its imports and set-up, and returns the part to be timed. Nothing of this package is imported
at the top, so that a peer's memory is its own.
"""

import faulthandler
import json
import os
import pickle
import re
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Job = dict[str, Any]
Timed = Callable[[], dict[str, Any]]
PGMPY_FAMILIES = 100  # for each repeat: all of Alarm's would take hours


def _orderlearn(df: pd.DataFrame, job: Job) -> Timed:
    import orderlearn as ol

    options = {"score": ol.BDeu(job["ess"]), "max_parents": job["max_parents"], "seed": job["seed"]}
    options |= {"n_jobs": 1, "progress": False}
    for columns in (6, 40):  # the exact search, then the local one
        ol.learn(df.iloc[:500, :columns], time_limit=0.3, **options)

    def timed() -> dict[str, Any]:
        result = ol.learn(df, time_limit=job["time_limit"], **options)
        trace = result.trace.to_numpy().tolist()
        return {"edges": result.edges, "seconds": result.seconds, "trace": trace, "detail": result.stopped}

    return timed


def _pybnesian(df: pd.DataFrame, job: Job) -> Timed:
    import pybnesian as pbn

    score, start = pbn.BDe(df, job["ess"]), pbn.DiscreteBN(list(df))
    search, moves = pbn.GreedyHillClimbing(), pbn.ArcOperatorSet()
    return lambda: {"edges": search.estimate(moves, score, start, max_indegree=job["max_parents"]).arcs()}


def _pyagrum(df: pd.DataFrame, job: Job) -> Timed:
    import pyagrum as gum

    gum.setNumberOfThreads(1)
    learner = gum.BNLearner(df)
    learner.setNumberOfThreads(1)
    learner.useGreedyHillClimbing()
    learner.useScoreBD()  # its own BDeu has an equivalent sample size of 1
    learner.useBDeuPrior(job["ess"])
    learner.setMaxIndegree(job["max_parents"])
    return lambda: {"edges": [list(map(learner.nameFromId, arc)) for arc in learner.learnDAG().arcs()]}


def _bnlearn(df: pd.DataFrame, job: Job) -> Timed:
    import pybnlearn

    search = pybnlearn.tabu if job["task"] == "bnlearn-tabu" else pybnlearn.hc
    return lambda: {"edges": search(df, score="bde", iss=job["ess"], maxp=job["max_parents"]).arcs}


def _pgmpy(df: pd.DataFrame, job: Job) -> Timed:
    from pgmpy.causal_discovery import HillClimbSearch
    from pgmpy.structure_score import BDeu

    score = BDeu(df, equivalent_sample_size=job["ess"])
    search = HillClimbSearch(score, max_indegree=job["max_parents"], return_type="dag", show_progress=False)
    return lambda: {"edges": list(search.fit(df).causal_graph_.edges())}


def _our_rate(df: pd.DataFrame, job: Job) -> Timed:
    """Score and prune every family, from the coded table: building the counter is on the clock."""
    from orderlearn import BDeu
    from orderlearn.counts.subsets import count
    from orderlearn.families.exhaustive import ranked_families
    from orderlearn.learner import prepare
    from orderlearn.search.run import Run
    from orderlearn.table import Table, encode

    table, n, k = encode(df), df.shape[1], job["max_parents"]
    counter = "tree" if job["task"] == "AD-tree" else "fast"

    def seconds(table: Table) -> float:
        run = Run(n_jobs=job["cores"])
        ranked_families(prepare(table, BDeu(job["ess"]), k), run, counter)
        return run.seconds

    seconds(encode(df.iloc[:500, :10]))
    return lambda: {
        "families": n * int(count(n - 1, k)),
        "seconds": float(np.median([seconds(table) for _ in range(job["repeats"])])),
    }


def _pgmpy_rate(df: pd.DataFrame, job: Job) -> Timed:
    """Score families drawn evenly from all of them."""
    from math import comb

    from pgmpy.structure_score import BDeu

    rng, labels = np.random.default_rng(job["seed"]), list(df)
    weights = np.array([comb(len(labels) - 1, size) for size in range(job["max_parents"] + 1)])
    sizes = rng.choice(len(weights), PGMPY_FAMILIES * job["repeats"], p=weights / weights.sum())
    families = {tuple(rng.choice(labels, size + 1, replace=False).tolist()) for size in sizes}
    score = BDeu(df, equivalent_sample_size=job["ess"])
    score.local_score(labels[0], tuple(labels[1:3]))
    return lambda: {"families": len([score.local_score(family[0], family[1:]) for family in families])}


def _function(df: pd.DataFrame, job: Job) -> Timed:
    """A function that `tools.run` sent from a notebook."""
    learner = pickle.loads(bytes.fromhex(job["pickled"]))
    if job["warm"]:
        learner(df.iloc[:500, :40])
    return lambda: learner(df)


TASKS: dict[str, Callable[[pd.DataFrame, Job], Timed]] = {
    "orderlearn": _orderlearn,
    "pybnesian": _pybnesian,
    "pyagrum": _pyagrum,
    "bnlearn": _bnlearn,
    "bnlearn-tabu": _bnlearn,
    "pgmpy": _pgmpy,
    "fast counter": _our_rate,
    "AD-tree": _our_rate,
    "pgmpy local_score": _pgmpy_rate,
    "function": _function,
}


def frame(codes: np.ndarray) -> pd.DataFrame:
    """Codes [variable, row] under names that every learner accepts, with only the states that occur.

    Floats are measurements, and stay as they are.

    >>> frame(np.array([[4, 0, 4]]))["v0"].tolist()
    ['s1', 's0', 's1']
    """
    if codes.dtype.kind == "f":
        return pd.DataFrame(codes.T).add_prefix("v")
    columns = {}
    for v, column in enumerate(codes):
        seen, dense = np.unique(column, return_inverse=True)
        states = pd.Index([f"s{state}" for state in range(len(seen))], dtype=object)
        columns[f"v{v}"] = pd.Categorical.from_codes(dense, states)
    return pd.DataFrame(columns)


def _measure(folder: Path) -> dict[str, Any]:
    job, df = json.loads((folder / "job.json").read_bytes()), frame(np.load(folder / "codes.npy"))
    timed = TASKS[job["task"]](df.loc[:, df.nunique() > 1], job)  # some peers refuse a constant column
    (folder / "ready").touch()
    faulthandler.dump_traceback_later(job["time_cap"] + 30, exit=True)  # should the parent be gone
    wall, cpu = time.perf_counter(), time.process_time()
    answer = timed()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    used = {"seconds": wall, "cores_used": cpu / wall, "peak_mb": int(peak[1]) / 1024 if peak else 0}
    return {"outcome": "finished"} | used | answer


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _main(folder: Path) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        answer = _measure(folder)
    except Exception as error:
        reason = re.sub(r"(?<!\w)(?:[/\\][^\s/\\]+)+[/\\]", "", " ".join(str(error).split()))  # no folders
        outcome = "memory-out" if isinstance(error, MemoryError) else "failed"
        answer = {"outcome": outcome, "detail": f"{type(error).__name__}: {reason}"[:200]}
    (folder / "answer.json").write_text(json.dumps(answer))
    os._exit(0)


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
