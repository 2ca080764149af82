"""Each learner, set to maximise BDeu under a limit on parents, and how to run one on a discrete table.

An adapter does its imports and set-up, and returns the part to be timed.
"""

import importlib.util
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

import orderlearn as ol
from orderlearn._runtime import checks
from orderlearn.studies.benchmark.tools import plain
from orderlearn.studies.process import MEMORY_CAP, Timed, capped
from orderlearn.studies.show import number
from orderlearn.studies.store import Row
from orderlearn.table import Data, Table, encode

OURS = "orderlearn"
ESS = 5.0


def _orderlearn(df: pd.DataFrame, ess: float, max_parents: int, seed: int, time_limit: float | None) -> Timed:
    learn = partial(
        ol.learn, score=ol.BDeu(ess), max_parents=max_parents, seed=seed, n_jobs=1, progress=False
    )
    for columns in (6, 40):  # load the exact search, then the local one
        learn(df.iloc[:500, :columns], time_limit=0.3)

    def timed() -> Row:
        result = learn(df, time_limit=time_limit)
        trace = result.trace.to_numpy().tolist()
        return {"edges": result.edges, "seconds": result.seconds, "trace": trace, "detail": result.stopped}

    return timed


def _pybnesian(df: pd.DataFrame, ess: float, max_parents: int) -> Timed:
    import pybnesian as pbn

    score = pbn.BDe(df, ess)
    start = pbn.DiscreteBN(list(df))
    search, moves = pbn.GreedyHillClimbing(), pbn.ArcOperatorSet()
    return lambda: {"edges": search.estimate(moves, score, start, max_indegree=max_parents).arcs()}


def _pyagrum(df: pd.DataFrame, ess: float, max_parents: int) -> Timed:
    import pyagrum as gum

    gum.setNumberOfThreads(1)
    learner = gum.BNLearner(df)
    learner.setNumberOfThreads(1)
    learner.useGreedyHillClimbing()
    learner.useScoreBD()  # its own BDeu has an equivalent sample size of 1
    learner.useBDeuPrior(ess)
    learner.setMaxIndegree(max_parents)
    return lambda: {"edges": [list(map(learner.nameFromId, arc)) for arc in learner.learnDAG().arcs()]}


def _bnlearn(df: pd.DataFrame, ess: float, max_parents: int, tabu: bool = False) -> Timed:
    import pybnlearn

    search = pybnlearn.tabu if tabu else pybnlearn.hc
    return lambda: {"edges": search(df, score="bde", iss=ess, maxp=max_parents).arcs}


def _pgmpy(df: pd.DataFrame, ess: float, max_parents: int) -> Timed:
    from pgmpy.causal_discovery import HillClimbSearch
    from pgmpy.structure_score import BDeu

    score = BDeu(df, equivalent_sample_size=ess)
    search = HillClimbSearch(score, max_indegree=max_parents, return_type="dag", show_progress=False)
    return lambda: {"edges": list(search.fit(df).causal_graph_.edges())}


class Learner(NamedTuple):
    """A learner's name in tables, the names under which it is imported and installed, and its adapter."""

    label: str
    module: str
    distribution: str
    adapter: Callable[..., Timed]


LEARNERS = {
    OURS: Learner("orderlearn", "orderlearn", "orderlearn", _orderlearn),
    "pybnesian": Learner("PyBNesian", "pybnesian", "pybnesian", _pybnesian),
    "pyagrum": Learner("pyAgrum", "pyagrum", "pyagrum", _pyagrum),
    "bnlearn": Learner("bnlearn-port", "pybnlearn", "bnlearn-port", _bnlearn),
    "bnlearn-tabu": Learner("bnlearn-port, tabu", "pybnlearn", "bnlearn-port", partial(_bnlearn, tabu=True)),
    "pgmpy": Learner("pgmpy", "pgmpy", "pgmpy", _pgmpy),
}
LABELS = {name: learner.label for name, learner in LEARNERS.items()}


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
    or "missing". A finished run has `seconds`, its `graph` as a list of edges, and the graph's `score`.

    >>> run_one(ol.datasets.load("alarm1"), "pgmpy", memory_cap=1)["outcome"]
    'memory-out'
    """
    import cloudpickle

    if learner not in LEARNERS:
        raise ValueError(f"There is no learner {learner!r}. Choose from {', '.join(LEARNERS)}.")
    checks.whole("max_parents", max_parents, least=1)  # to some peers, 0 means no limit
    checks.whole("seed", seed)
    for name, value in {"ess": ess, "time_cap": time_cap, "memory_cap": memory_cap}.items():
        checks.number(name, value)
    if time_limit is not None:
        checks.number("time_limit", time_limit)
    table = data if isinstance(data, Table) else encode(data)
    row: Row = {"learner": learner, "rows": table.rows, "time_cap": time_cap, "memory_cap": memory_cap}
    if importlib.util.find_spec(LEARNERS[learner].module) is None:
        return row | {"outcome": "missing", "detail": f"pip install {LEARNERS[learner].distribution}"}

    prepare = partial(LEARNERS[learner].adapter, _plain(table), float(ess), int(max_parents))
    if learner == OURS:
        prepare = partial(prepare, seed, time_limit)
    # Sent by name, an adapter would import this package, and that would count as the peer's memory.
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    row |= capped(prepare, time_cap, memory_cap)
    if row["outcome"] != "finished":
        return row
    labels = {f"v{v}": label for v, label in enumerate(table.labels)}
    graph = [(labels[parent], labels[child]) for parent, child in row.pop("edges")]
    try:
        return row | {"graph": graph, "edges": len(graph), "score": bdeu(table, graph, ess)}
    except ValueError as error:  # such as a cycle
        return row | {"outcome": "failed", "detail": str(error)[:200]}


def _plain(table: Table) -> pd.DataFrame:
    return plain(pd.DataFrame(table.cells.T))


def bdeu(table: Table, graph: Iterable[tuple[Any, Any]], ess: float = ESS) -> float:
    """The score of a list of edges, over the states that occur. A constant column adds nothing to it."""
    df = _plain(table)
    names = {label: f"v{v}" for v, label in enumerate(table.labels) if f"v{v}" in df}
    edges = [(names[parent], names[child]) for parent, child in graph if parent in names and child in names]
    return ol.score(df, edges, ol.BDeu(ess))


def seconds(value: float) -> str:
    """A time, to about the precision that one run supports.

    >>> [seconds(value) for value in (0.01344, 0.5, 1.503, 14.31)]
    ['0.013', '0.50', '1.50', '14.3']
    """
    return number(value, ".1f" if value >= 10 else "#.2g" if value < 1 else ".2f")


def _outcome(run: pd.Series) -> str:
    if run.outcome == "time-out":
        return f"time-out at {run.time_cap:g} s"
    if run.outcome == "memory-out":
        return f"memory-out at {run.memory_cap:,.0f} MB"
    if run.outcome == "reference":
        return ""
    return run.outcome if pd.isna(run.detail) else f"{run.outcome} ({run.detail})"


def comparison(runs: pd.DataFrame) -> pd.DataFrame:
    """The rows of `run_one` on one table, as text, indexed by learner and outcome."""
    runs = runs.reindex(columns=runs.columns.union(["detail", "score", "seconds", "peak_mb", "edges"]))
    columns = {
        "Learner": runs.learner.replace(LABELS),
        "Outcome": runs.apply(_outcome, axis=1),
        "Score": runs.score.map(partial(number, form=",.2f")),
        "Per row": (runs.score / runs.rows).map(number),
        "Seconds": runs.seconds.map(seconds),
        "Peak MB": runs.peak_mb.map(partial(number, form=",.0f")),
        "Edges": runs.edges.map(partial(number, form=",.0f")),
    }
    return pd.DataFrame(columns).set_index(["Learner", "Outcome"])
