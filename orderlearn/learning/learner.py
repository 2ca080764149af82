"""The front door: check the arguments, set up the problem, run a search, and hand back a Result."""

import inspect
from functools import partial
from typing import Any

from orderlearn._runtime import checks
from orderlearn.learning import advice
from orderlearn.learning.origin import Origin
from orderlearn.learning.preparation import (
    THREE,
    as_table,
    with_file_notes,
)
from orderlearn.learning.result import Result
from orderlearn.learning.solve import Plan, solve
from orderlearn.scores.files import LocalScores
from orderlearn.scores.settings import Score, as_score
from orderlearn.search.auto import AutoSearch
from orderlearn.search.exact import ExactSearch
from orderlearn.search.method import Method
from orderlearn.search.published import DagSearch, OrderingSearch
from orderlearn.search.reinsertion import Reinsertion
from orderlearn.search.run import Run
from orderlearn.table import Bins, Data, Interventions, Table, Weights, as_frame

METHODS: dict[str, type] = {
    "auto": AutoSearch,
    "ordering": OrderingSearch,
    "dag": DagSearch,
    "reinsertion": Reinsertion,
    "exact": ExactSearch,
}


class UnknownArgument(ValueError, TypeError):
    """A misspelt argument."""


def learn(
    df: Data | Table | LocalScores,
    method: str | Method = "auto",
    score: str | Score = "bdeu",
    max_parents: int | None = THREE,
    candidates: int | None = None,
    knowledge: Any = None,
    missing: str = "level",
    time_limit: float | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: bool | None = None,
    *,
    bins: Bins = None,
    weights: Weights = None,
    interventions: Interventions = None,
    **unknown: Any,
) -> Result:
    """Learn the structure of a Bayesian network.

    Args:
        df: a DataFrame, a 2-D array, the path of a table, or what `read_scores` returned.
        method: "auto", "ordering", "dag", "reinsertion", "exact", or an object such as OrderingSearch().
        score: "bdeu", "bic" or "k2"; "bic-g" or "bge" for continuous data; "straight", "mixed" or "curved"
            for both kinds of column; or an object such as BDeu(ess=1).
        max_parents: the most parents a variable may have; with None the score decides. A score file is used
            whole unless this is given.
        candidates: seek each variable's parents among only this many most dependent variables.
        knowledge: a Knowledge, or pgmpy's ExpertKnowledge.
        missing: blanks are a "level" of their own, "drop" their rows, or are unobserved, for structural "em".
        time_limit: seconds for the whole call, compilation aside. A search that converges returns sooner.
        seed: without a time limit, the same table and seed give the same network, for any n_jobs.
        n_jobs: the number of cores; -1 means all.
        progress: whether to show a bar; None shows one when someone is watching.
        bins: how numeric columns are cut: a number of bins, or {column: number, edges or None}.
        weights: how many cases each row stands for: a column's label, or a number for each row.
        interventions: the label of a column that names the column which an experiment set in each row, and
            is blank where none was; or {column: a boolean for each row}.

    Ctrl-C returns the best network so far.

    >>> import orderlearn as ol
    >>> result = ol.learn(ol.datasets.load("letters"))
    >>> round(result.score, 2), result.stopped
    (-199422.19, 'optimal')
    """
    plan = planned(method, score, max_parents, candidates, knowledge, time_limit, **unknown)
    run = Run(time_limit, seed, n_jobs, progress)
    if isinstance(df, LocalScores):
        if weights is not None or bins is not None or missing != "level" or interventions is not None:
            raise ValueError(
                "weights, bins and missing are for a table, as are interventions. "
                "Leave them out for a score file."
            )
        with run.patient():
            return Result(solve(df, plan, run), run)
    frame = df if isinstance(df, Table) else as_frame(df)
    table = with_file_notes(as_table(frame, plan.scoring, missing, bins, weights, interventions), df, frame)
    plan.compile(table, run)
    if run.spent(0.5):
        run.notes.append(f"Reading and coding the table took {run.seconds:.2g} s of the time limit.")
    again = partial(learn, method=method, score=score, max_parents=max_parents, candidates=candidates)
    again = partial(again, knowledge=knowledge, missing=missing, bins=bins, time_limit=time_limit, seed=seed)
    again = partial(again, interventions=interventions)
    with run.patient():
        found = solve(table, plan, run)
        run.notes += advice.about(found)
        return Result(
            found,
            run,
            Origin.of(df, frame, weights, again, used=table.rows),
            own_units=getattr(table, "plain", None),
        )


def planned(
    method: str | Method = "auto",
    score: str | Score = "bdeu",
    max_parents: int | None = THREE,
    candidates: int | None = None,
    knowledge: Any = None,
    time_limit: float | None = None,
    **unknown: Any,
) -> Plan:
    """The Plan that these arguments of `learn` stand for."""
    if unknown:
        accepted = ", ".join(list(inspect.signature(learn).parameters)[:-1])
        raise UnknownArgument(f"There is no argument {', '.join(unknown)}. The arguments are: {accepted}.")
    search = checks.settings("method", method, Method, METHODS)
    if time_limit is None and not getattr(search, "converge", True):
        raise ValueError("With converge=False the search would never end. Give a time_limit too.")
    return Plan(as_score(score), search, max_parents, candidates, knowledge)
