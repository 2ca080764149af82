"""Run the learners and judge their graphs. Nothing here draws or writes prose."""

import importlib.util
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import joblib
import pandas as pd

import orderlearn as ol
from orderlearn import _checks
from orderlearn.benchmark.plan import ESS, LEARNERS, LIMIT_SHARE, MEMORY_CAP, OURS, SIZES, TRUTH, Case, Size
from orderlearn.experiments.process import capped
from orderlearn.benchmark.saved import Saved
from orderlearn.experiments.worker import frame
from orderlearn.network import fit
from orderlearn.experiments.store import Row, machine
from orderlearn.table import Data, Table, encode

RATE_CAP = 120


def run_one(
    data: Data | Table,
    learner: str = OURS,
    max_parents: int = 3,
    ess: float = ESS,
    seed: int = 0,
    time_limit: float | None = None,
    time_cap: float = 120,
    memory_cap: float = MEMORY_CAP,
) -> Row:
    """Run one learner on a DataFrame or a file, in its own process, on one core.

    `seed` and `time_limit` go to `ol.learn`; the peers take neither. Any learner is stopped after `time_cap`
    seconds of learning or at `memory_cap` MB. The `outcome` is "finished", "time-out", "memory-out", "failed"
    or "missing". A finished run has `seconds`, `parents`, and their BDeu `score` over the states that occur.

    >>> run_one(ol.datasets.load("alarm1"), "pgmpy", memory_cap=1)["outcome"]
    'memory-out'
    """
    if learner not in LEARNERS:
        raise ValueError(f"There is no learner {learner!r}. Choose from {', '.join(LEARNERS)}.")
    _checks.whole("max_parents", max_parents, least=1)  # to some peers, 0 means no limit
    _checks.whole("seed", seed)
    for name, value in {"ess": ess, "time_cap": time_cap, "memory_cap": memory_cap}.items():
        _checks.number(name, value)
    if time_limit is not None:
        _checks.number("time_limit", time_limit)
    table = data if isinstance(data, Table) else encode(data)
    row: Row = {"learner": learner, "rows": table.rows, "variables": len(table.labels)}
    row |= {"max_parents": max_parents, "time_cap": time_cap, "memory_cap": memory_cap}
    if importlib.util.find_spec(LEARNERS[learner].module) is None:
        return row | {"outcome": "missing", "detail": f"pip install {LEARNERS[learner].distribution}"}
    job = {"max_parents": int(max_parents), "ess": float(ess), "seed": int(seed), "time_limit": time_limit}
    row |= capped(learner, table.cells, time_cap, memory_cap, **job)
    if row["outcome"] != "finished":
        return row
    parents: dict[Any, tuple[Any, ...]] = dict.fromkeys(table.labels, ())
    for parent, child in sorted((int(a[1:]), int(b[1:])) for a, b in row.pop("edges")):
        parents[table.labels[child]] += (table.labels[parent],)
    try:
        return row | _scored(table, parents, ess)
    except ValueError as error:  # such as a cycle
        return row | {"outcome": "failed", "detail": str(error)[:200]}


def _scored(table: Table, parents: Mapping[Any, tuple[Any, ...]], ess: float) -> Row:
    numbered = _by_number(table, parents)
    score = ol.score(frame(table.cells).set_axis(list(numbered), axis=1), numbered, ol.BDeu(ess))
    return {"parents": parents, "edges": sum(map(len, parents.values())), "score": score}


def _by_number(table: Table, parents: Mapping[Any, tuple[Any, ...]]) -> dict[int, tuple[int, ...]]:
    number = {label: v for v, label in enumerate(table.labels)}
    return {v: tuple(number[parent] for parent in parents[label]) for label, v in number.items()}


def runs(size: Size, jobs: int = 2) -> list[Row]:
    """Every learner on every table, `jobs` at a time, and a row for each generating network."""
    tables = {case: encode(case.sample(case.rows, seed=0)) for case in size.cases}
    first = size.cases[0]
    run_one(tables[first], OURS, first.max_parents, time_limit=1)  # fills the cache of compiled kernels

    def run(task: tuple[Case, str]) -> Row:
        case, learner = task
        limit = LIMIT_SHARE * case.time_cap
        return run_one(tables[case], learner, case.max_parents, time_limit=limit, time_cap=case.time_cap)

    tasks = [(case, learner) for case in size.cases for learner in case.learners]
    tasks.sort(key=lambda task: (-task[0].time_cap, task[1] != "pgmpy"))  # the longest first
    with ThreadPoolExecutor(jobs) as pool:
        done = dict(zip(tasks, pool.map(run, tasks), strict=True))

    rows = []
    for case, table in tables.items():
        truth, held_out = case.truth(), case.sample(size.held_out_rows, seed=1)
        facts = {"table": case.name, "network": case.network, "copies": case.copies, "rows": table.rows}
        facts |= {"variables": len(table.labels), "max_parents": case.max_parents, "time_cap": case.time_cap}
        reference = {"learner": TRUTH, "outcome": "reference"} | _scored(table, truth, ESS)
        for row in [*(done[case, learner] for learner in case.learners), reference]:
            parents = row.pop("parents", None)
            rows.append(facts | row | (_judged(table, parents, truth, held_out) if parents else {}))
    return rows


def _judged(
    table: Table, parents: Mapping[Any, Any], truth: Mapping[Any, Any], held_out: pd.DataFrame
) -> Row:
    network = fit(table, list(_by_number(table, parents).values()), ESS)
    return {
        "held_out": network.log_likelihood(held_out) / len(held_out),
        "shd": ol.compare(parents, truth).shd,
    }


def rates(size: Size) -> list[Row]:
    """The time to score all of Alarm's families, one process at a time."""
    rows, alarm = size.rate_rows, ol.datasets.network("alarm")
    tasks = [("pgmpy local_score", rows, 1), ("fast counter", rows, 1), ("AD-tree", rows, 1)]
    tasks += [("AD-tree", rows, 2)] * (joblib.cpu_count() > 1) + [("AD-tree", 10 * rows, 1)]
    job = {"max_parents": size.rate_parents, "repeats": size.repeats, "ess": ESS, "seed": 0}
    return [
        {
            "counter": task,
            "rows": n,
            "cores": cores,
            "max_parents": size.rate_parents,
            "repeats": size.repeats,
        }
        | capped(task, encode(alarm.sample(n, seed=0)).cells, RATE_CAP, MEMORY_CAP, cores=cores, **job)
        for task, n, cores in tasks
    ]


def everything(size: str, jobs: int = 2) -> Saved:
    """All the measurements of one size of the benchmark."""
    if size not in SIZES:
        raise ValueError(f"There is no size {size!r}. Choose from {', '.join(SIZES)}.")
    versions = {learner.distribution: installed(learner.distribution) for learner in LEARNERS.values()}
    facts = {"size": size, "jobs": jobs, "ess": ESS, "held_out_rows": SIZES[size].held_out_rows}
    facts |= {"limit_share": LIMIT_SHARE}
    facts |= {"machine": machine(), "versions": versions | {OURS: ol.__version__}}
    began = time.monotonic()
    measured = runs(SIZES[size], jobs), rates(SIZES[size])
    return Saved.of(*measured, facts | {"minutes": round((time.monotonic() - began) / 60, 1)})


def installed(distribution: str) -> str | None:
    """The version that is installed, if any."""
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None
