"""Each learner, set to maximise BDeu under a limit on parents, and their race on a discrete table.

An adapter is a learner for `ol.race`. It does its imports and set-up, and returns the part to be timed.
"""

import importlib.util
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import pandas as pd

import orderlearn as ol
from orderlearn._runtime import checks
from orderlearn.racing.worker import Row
from orderlearn.studies.benchmark.tools import MEMORY_CAP, plain, race
from orderlearn.studies.show import number
from orderlearn.table import Table

OURS = "orderlearn"
ESS = 5.0

Timed = Callable[[], Any]


def _orderlearn(df: pd.DataFrame, ess: float, max_parents: int, seed: int, time_limit: float | None) -> Timed:
    learn = partial(
        ol.learn, score=ol.BDeu(ess), max_parents=max_parents, seed=seed, n_jobs=1, progress=False
    )
    for columns in (6, 40):  # load the exact search, then the local one
        learn(df.iloc[:500, :columns], time_limit=0.3)

    def timed() -> Any:
        result = learn(df, time_limit=time_limit)
        trace = result.trace.to_numpy().tolist()
        return result.edges, {"improvements": trace, "detail": result.stopped}

    return timed


def _pybnesian(df: pd.DataFrame, ess: float, max_parents: int) -> Timed:
    import pybnesian as pbn

    score = pbn.BDe(df, ess)
    start = pbn.DiscreteBN(list(df))
    search, moves = pbn.GreedyHillClimbing(), pbn.ArcOperatorSet()
    return lambda: search.estimate(moves, score, start, max_indegree=max_parents).arcs()


def _pyagrum(df: pd.DataFrame, ess: float, max_parents: int) -> Timed:
    import pyagrum as gum

    gum.setNumberOfThreads(1)
    learner = gum.BNLearner(df)
    learner.setNumberOfThreads(1)
    learner.useGreedyHillClimbing()
    learner.useScoreBD()  # its own BDeu has an equivalent sample size of 1
    learner.useBDeuPrior(ess)
    learner.setMaxIndegree(max_parents)
    return lambda: [list(map(learner.nameFromId, arc)) for arc in learner.learnDAG().arcs()]


def _bnlearn(df: pd.DataFrame, ess: float, max_parents: int, tabu: bool = False) -> Timed:
    import pybnlearn

    search = pybnlearn.tabu if tabu else pybnlearn.hc
    return lambda: search(df, score="bde", iss=ess, maxp=max_parents).arcs


def _pgmpy(df: pd.DataFrame, ess: float, max_parents: int) -> Timed:
    from pgmpy.causal_discovery import HillClimbSearch
    from pgmpy.structure_score import BDeu

    score = BDeu(df, equivalent_sample_size=ess)
    search = HillClimbSearch(score, max_indegree=max_parents, return_type="dag", show_progress=False)
    return lambda: list(search.fit(df).causal_graph_.edges())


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


def race_on(
    table: Table,
    learners: Iterable[str] = LEARNERS,
    max_parents: int = 3,
    ess: float = ESS,
    seed: int = 0,
    time_limit: float | None = None,
    time_cap: float = 120,
    memory_cap: float = MEMORY_CAP,
    jobs: int = 1,
) -> list[Row]:
    """A row for each learner, from a process of its own on one core.

    `seed` and `time_limit` go to `ol.learn`; the peers take neither. Any learner is stopped after `time_cap`
    seconds of learning or at `memory_cap` MB. The `outcome` is one of `ol.race`'s, or "missing".

    >>> race_on(ol.table.encode(ol.datasets.load("alarm1")), ["pgmpy"], memory_cap=1)[0]["outcome"]
    'memory-out'
    """
    checks.whole("max_parents", max_parents, least=1)  # to some peers, 0 means no limit
    checks.number("time_cap", time_cap)
    if time_limit is not None:
        checks.number("time_limit", time_limit)
    rows, entrants = {}, {}
    for name in learners:
        rows[name] = {"learner": name, "rows": table.rows, "time_cap": time_cap, "memory_cap": memory_cap}
        if importlib.util.find_spec(LEARNERS[name].module) is None:
            rows[name] |= {"outcome": "missing", "detail": f"pip install {LEARNERS[name].distribution}"}
        else:
            own = {"time_limit": time_limit} if name == OURS else {}
            entrants[name] = partial(LEARNERS[name].adapter, ess=float(ess), **own)
    # Sent by name, an adapter would import this package, and that would count as the peer's memory.
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    limits = {"score": ol.BDeu(ess), "max_parents": int(max_parents), "memory_cap": memory_cap}
    labels = {f"v{v}": label for v, label in enumerate(table.labels)}
    for run in (
        race(entrants, [_plain(table)], time_cap, seeds=[seed], n_jobs=jobs, **limits)[0] if entrants else []
    ):
        rows[run["learner"]] |= run
        if "graph" in run:
            rows[run["learner"]]["graph"] = [
                (labels[parent], labels[child]) for parent, child in run["graph"]
            ]
    return list(rows.values())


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
    """The rows of `race_on` on one table, as text, indexed by learner and outcome."""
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
