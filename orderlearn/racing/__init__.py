"""`race`: any methods on any tables, under one protocol. docs/racing.md is its manual.

methods.py    the three kinds of method, and one run of each
tables.py     the tables, their generating networks and their test rows
schedule.py   where each run takes place
judging.py    an answer becomes a row
results.py    the rows, the table and the figure
process.py, worker.py    a process of a method's own, and the stopwatch
packing.py, memory.py    sending a method there, and remembering its runs
"""

import importlib.util
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orderlearn._runtime import checks
from orderlearn._runtime.clock import Clock
from orderlearn._runtime.progress import is_watched
from orderlearn.learning import scoring
from orderlearn.racing.judging import held_out
from orderlearn.racing.memory import Memory
from orderlearn.racing.methods import Protocol, named_methods
from orderlearn.racing.process import Pool
from orderlearn.racing.results import Race
from orderlearn.racing.schedule import Schedule, Task
from orderlearn.racing.tables import Dataset, named_tables
from orderlearn.racing.worker import Row
from orderlearn.scores.settings import Score, as_score
from orderlearn.search.exact import ExactSearch
from orderlearn.search.method import Method

LOADED = time.time()
NARROW = 50  # variables, up to which a proof is tried. The paper draws its line there too
COLUMNS = ["dataset", "method", "seed", "outcome", "detail", "score", "score_per_row", "seconds_to_best"]
COLUMNS += ["seconds_to_first", "seconds", "held_out", "shd", "edges", "rows", "variables", "trace", "graph"]


def race(
    methods: Any,
    tables: Any,
    *,
    seeds: int | Iterable[int] = 5,
    seconds: float = 10,
    score: str | Score | None = "bdeu",
    max_parents: int | None = 3,
    candidates: int | None = 10,
    prove: float | Mapping[str, float] = 20,
    truth: Any = None,
    test: Any = None,
    folds: int | Iterable[int] = 0,
    moments: Iterable[float] | Callable[[Any], Iterable[float]] = (),
    resume: str | PathLike[str] | None = None,
    memory_cap: float | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Race:
    """Run every method on every table with every seed, on one core each, and score what they find.

    Args:
        methods: {name: method}, or a list. A method is one that `learn` takes; a generator
            `search(families, rng)` that yields orderings; or a function `learner(df)` that returns a graph,
            and may also take `seed`, `seconds`, `score`, `max_parents` and `candidates`.
        tables: names from `datasets.names()`, paths or DataFrames, as a list or as {name: table}.
        seeds: how many runs each method gets on each table, or their seeds.
        seconds: the time for a run, counting and scoring included. Compiling is left out.
        score, max_parents, candidates: as for `learn`. With score=None, learners get the tables as they are,
            and their graphs are not scored.
        prove: seconds in which to prove the optimum of a table of up to 50 columns, or 0. A search that
            reaches it is stopped. If you know the optima already, pass {name: score}.
        truth: {name: the graph or Network that made that table}. The package's samples bring their own.
        test: {name: rows to test on}. By default a generating Network gives 10,000.
        folds: how many folds of cross-validation a table without test rows gets, or a seed for each.
        moments: seconds at which each run's best network so far is tested too.
        resume: a folder that remembers the runs. Any whose code, table or settings have changed is run again.
        memory_cap: MB at which a method that is not ours is stopped.
        n_jobs: runs at a time; -1 is one for each core. By default 1, or what `joblib.parallel_config` says.
        progress: whether to show a bar; None shows one when someone is watching.

    A method that fails or overruns is a row with that `outcome`. Ctrl-C returns the runs that have ended.

    >>> import orderlearn as ol
    >>> def guess(families, rng):
    ...     while True:
    ...         yield rng.permutation(len(families.start) - 1)
    >>> asia = ol.datasets.network("asia").sample(500, seed=0)
    >>> ol.race({"guess": guess, "ordering": "ordering"}, {"asia": asia}, seeds=2).table().optimal.tolist()
    [2, 2]
    """
    import joblib  # slow to import

    entrants = named_methods(methods)
    protocol = _protocol(entrants, seconds, score, max_parents, candidates, moments)
    seeds, folds = _seeds("seeds", seeds), _seeds("folds", folds)
    if len(folds) == 1 or not (seeds or folds):
        raise ValueError("A race needs seeds of at least 1, or folds of at least 2.")
    known, prove = (prove, 0) if isinstance(prove, Mapping) else ({}, prove)
    checks.number("prove", prove, zero=True)
    if memory_cap is not None:
        checks.number("memory_cap", memory_cap)
        if not importlib.util.find_spec("psutil"):
            raise ValueError("memory_cap needs psutil. Run pip install psutil.")
    n_jobs = joblib.effective_n_jobs(None) if n_jobs is None else n_jobs
    clock = Clock(n_jobs=n_jobs, progress=is_watched(progress))
    datasets = named_tables(tables, truth, test, protocol.score, known)
    if short := [name for name, table in datasets.items() if len(table.rows) < len(folds)]:
        raise ValueError(f"{short[0]} has fewer rows than there are folds. Lower folds.")
    facts = pd.DataFrame([_facts(table, protocol.score) for table in datasets.values()], list(datasets))
    memory = None if resume is None else Memory(Path(resume).expanduser(), LOADED)
    if memory and not memory.usable:
        clock.notes.append("orderlearn was edited after it was imported. To resume runs, restart Python.")

    proofs: list[Row] = []
    rows: list[Row] = []
    with closing(Pool(memory_cap)) as pool, clock.watching():
        apart = n_jobs != 1 or resume is not None or memory_cap is not None
        schedule = Schedule(datasets, len(folds), clock, pool, memory, apart)
        narrow = facts.index[facts.variables <= NARROW] if prove and seeds and protocol.score else []
        tasks = [Task(name, "exact", seeds[0]) for name in narrow]
        exact = replace(protocol, seconds=prove, moments=())
        for proof in schedule.rows({"exact": ExactSearch()}, tasks, exact, "proving"):
            proofs.append(proof)
            if proof.get("detail") == "optimal":
                facts.loc[proof["dataset"], "optimum"] = proof["score"]
        tasks = _tasks(list(entrants), datasets, seeds, folds, facts.optimum.dropna().to_dict())
        for row in schedule.rows(entrants, tasks, protocol, "racing"):
            rows.append(row)

    tables_order, methods_order = list(datasets), list(entrants)
    rows.sort(key=lambda r: (tables_order.index(r["dataset"]), methods_order.index(r["method"]), r["seed"]))
    complete = clock.stopped != "interrupted"
    troubles = [*clock.notes, *_troubles(rows)] + ["Ctrl-C ended the race early."] * (not complete)
    for trouble in troubles:
        warnings.warn(trouble, stacklevel=2)
    whole, folded = ([row for row in rows if (row["fold"] is None) == side] for side in (True, False))
    frames = _frame(whole).drop(columns="fold"), facts.rename_axis("dataset"), _frame(folded)
    notes = [*troubles, *_of_optima(proofs, whole)]
    notes += [f"{name}: {note}" for name, table in datasets.items() for note in table.notes]
    return Race(*frames, _frame(proofs).drop(columns="fold"), notes, complete)


def _protocol(
    methods: dict[str, Any], seconds: float, score: Any, max_parents: Any, candidates: Any, moments: Any
) -> Protocol:
    checks.number("seconds", seconds)
    if max_parents is not None:
        checks.whole("max_parents", max_parents)
    if candidates is not None:
        checks.whole("candidates", candidates, least=1)
    if score is None and any(isinstance(method, Method) for method in methods.values()):
        raise ValueError("A search needs a score. Pass score=None only if every method is a learner.")
    if not callable(moments):
        moments = tuple(moments) if isinstance(moments, Iterable) else (moments,)
        for moment in moments:
            checks.number("Each of the moments", moment)
    return Protocol(seconds, None if score is None else as_score(score), max_parents, candidates, moments)


def _seeds(argument: str, given: Any) -> list[int]:
    for number in (listed := list(given) if isinstance(given, Iterable) else [given]):
        checks.whole(argument, number)
    return list(dict.fromkeys(map(int, listed if isinstance(given, Iterable) else range(given))))


def _facts(table: Dataset, score: Score | None) -> Row:
    facts: Row = {"rows": len(table.rows), "variables": table.rows.shape[1]}
    facts["optimum"] = table.optimum
    facts |= dict.fromkeys(["empty_score", "truth_score", "truth_held_out"], np.nan)
    if score is not None:
        facts["empty_score"] = scoring.score(
            table.rows, {}, score
        )  # which refuses a table that does not suit
        if table.truth is not None:
            facts["truth_score"] = scoring.score(table.rows, table.truth, score)
        if table.truth is not None and table.test is not None:
            facts["truth_held_out"] = held_out(table.truth, table.rows, table.test, score)
    return facts


def _tasks(
    methods: list[str], tables: dict[str, Dataset], seeds: list[int], folds: list[int], optima: Row
) -> list[Task]:
    """A method's runs stand together, so that one process serves them all."""
    tasks = []
    for method in methods:
        for name, table in tables.items():
            tasks += [Task(name, method, seed, optimum=optima.get(name)) for seed in seeds]
            tasks += [Task(name, method, seed, fold) for fold, seed in enumerate(folds) if table.test is None]
    return tasks


def _troubles(rows: list[Row]) -> list[str]:
    """A sentence for each method and way in which it went wrong."""
    found: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if row["outcome"] != "finished":
            found.setdefault((row["method"], row["outcome"]), []).append(row)
        elif row.get("detail", "").endswith("over the limit"):
            found.setdefault((row["method"], "more parents than max_parents"), []).append(row)
    return [
        f"{method}: {what} in {len(own)} of its runs, on {', '.join({str(r['dataset']): 0 for r in own})}. "
        f"{own[0].get('detail', '')}".strip()
        for (method, what), own in found.items()
    ]


def _of_optima(proofs: list[Row], rows: list[Row]) -> Iterator[str]:
    for proof in proofs:
        name = proof["dataset"]
        if proof.get("detail") != "optimal":
            yield f"{name}: no optimum was proved: {proof.get('detail', proof['outcome'])}"
            continue
        own = (row for row in rows if row["dataset"] == name and "score" in row)
        for method in dict.fromkeys(row["method"] for row in own if row["score"] > proof["score"] + 1e-3):
            yield f"{name}: {method} beat the optimum, so it did not keep to candidates or max_parents."


def _frame(rows: list[Row]) -> pd.DataFrame:
    more = dict.fromkeys(name for row in rows for name in row if name not in COLUMNS)
    frame = pd.DataFrame(rows, columns=[*COLUMNS, *more | {"fold": None}])
    frame = frame.astype({"score": float, "held_out": float, "seconds_to_best": float})
    return frame.assign(score_per_row=frame.score / frame["rows"], detail=[r.get("detail", "") for r in rows])
