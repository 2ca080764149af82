"""The front door: check the arguments, set up the problem, run a search, and hand back a Result."""

import inspect
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from orderlearn._runtime import checks
from orderlearn._runtime.clock import Clock
from orderlearn.families.exhaustive import ranked_families
from orderlearn.families.files import LocalScores
from orderlearn.families.preparation import family_scores, from_scores, from_table
from orderlearn.families.problem import Problem
from orderlearn.graph import as_parents, numbered
from orderlearn.learning import advice, em, warmup
from orderlearn.learning.result import Result
from orderlearn.network.storage import write_whole
from orderlearn.scores.settings import Score, as_score
from orderlearn.search.auto import AutoSearch
from orderlearn.search.dag import DagSearch
from orderlearn.search.exact import ExactSearch
from orderlearn.search.method import Method, Shape
from orderlearn.search.ordering import OrderingSearch
from orderlearn.search.reinsertion import Reinsertion
from orderlearn.search.run import Run
from orderlearn.table import Bins, Data, Table, Weights, encode

METHODS: dict[str, type] = {
    "auto": AutoSearch,
    "ordering": OrderingSearch,
    "dag": DagSearch,
    "reinsertion": Reinsertion,
    "exact": ExactSearch,
}


class _Default(int):
    """A number that the caller did not choose."""


class UnknownArgument(ValueError, TypeError):
    """A misspelt argument."""


THREE = _Default(3)
NO_LIMIT = 10**9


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
    **unknown: Any,
) -> Result:
    """Learn the structure of a Bayesian network.

    Args:
        df: a DataFrame, a 2-D array, the path of a table, or what `read_scores` returned.
        method: "auto", "ordering", "dag", "reinsertion", "exact", or an object such as OrderingSearch().
        score: "bdeu", "bic" or "k2"; "bic-g" or "bge" for continuous data; or an object such as BDeu(ess=1).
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

    Ctrl-C returns the best network so far.

    >>> import orderlearn as ol
    >>> result = ol.learn(ol.datasets.load("letters"))
    >>> round(result.score, 2), result.stopped
    (-199422.19, 'optimal')
    """
    _refuse(unknown)
    search = checks.settings("method", method, Method, METHODS)
    scoring = as_score(score)
    if time_limit is None and not getattr(search, "converge", True):
        raise ValueError("With converge=False the search would never end. Give a time_limit too.")
    run = Run(time_limit, seed, n_jobs, progress)
    data = df if isinstance(df, LocalScores) else as_table(df, scoring, missing, bins, weights)
    if isinstance(data, Table):
        warmup.ready(
            search.kernels(Shape(len(data.columns), data.continuous, limit_of(max_parents))), n_jobs, progress
        )
    elif weights is not None:
        raise ValueError("weights are for the rows of a table. Leave them out for a score file.")

    def problem_of(data: Table | LocalScores) -> Problem:
        return prepare(data, scoring, max_parents, candidates, knowledge)

    if run.spent(0.5):
        run.notes.append(f"Reading and coding the table took {run.seconds:.2g} s of the time limit.")
    if isinstance(data, Table) and em.has_blanks(data):
        data, problem = em.structural_em(data, problem_of, search, run, scoring.smoothing)
    else:
        problem = problem_of(data)
        run.solve(problem, search.search)
    if run.stopped in ("time limit", "interrupted") and len(run.trace) == 1:
        run.notes.append(f"The search was stopped while {run.stage}, before it could improve on its start.")
    if isinstance(data, Table):
        run.notes += advice.pressing(problem, run.parents) + advice.by_heart(data, run.parents)
        if not scoring.sparsity:
            run.notes += advice.by_chance(problem, run.parents)
    return Result(data, scoring, problem, run)


def prepare(
    df: Data | Table | LocalScores,
    score: str | Score = "bdeu",
    max_parents: int | None = THREE,
    candidates: int | None = None,
    knowledge: Any = None,
) -> Problem:
    """The problem that `learn` would search, for any number of `Run(...).solve(problem, method.search)`."""
    scoring = as_score(score)
    limit = limit_of(max_parents)
    if candidates is not None:
        checks.whole("candidates", candidates, least=1)
    if not isinstance(df, LocalScores):
        return from_table(as_table(df, scoring), scoring, limit, candidates, knowledge)
    if candidates is not None:
        raise ValueError("candidates needs a table to measure dependence. Leave it out for a score file.")
    return from_scores(df, scoring, NO_LIMIT if max_parents is THREE else limit, knowledge)


def limit_of(max_parents: int | None) -> int:
    if max_parents is None:
        return NO_LIMIT
    checks.whole("max_parents", max_parents)
    return int(max_parents)


def score(
    df: Data,
    parents: Any,
    score: str | Score = "bdeu",
    *,
    missing: str = "level",
    bins: Bins = None,
    weights: Weights = None,
) -> float:
    """The score of any DAG.

    Args:
        df: a table, as for `learn`.
        parents: {column: its parents}, a list of edges, a networkx or pgmpy graph, a Result or a Network.
            A column that is left out has no parents.
        score, missing, bins, weights: as for `learn`. Under missing="em" the score is a Monte Carlo estimate.

    >>> import pandas as pd
    >>> round(score(pd.DataFrame({"a": list("xxyy"), "b": list("uuvv")}), {"b": ["a"]}), 3)
    -5.358
    """
    scoring = as_score(score)
    table = as_table(df, scoring, missing, bins, weights)
    families = numbered(as_parents(parents, "parents"), table.labels, "parents")
    if em.has_blanks(table):
        table = em.expected(table, families, np.random.default_rng(0), scoring.smoothing)
    return float(family_scores(table, scoring, range(len(families)), families).sum())


def write_scores(
    df: Data | LocalScores,
    path: str | PathLike[str],
    score: str | Score = "bdeu",
    max_parents: int | None = THREE,
    candidates: int | None = None,
    knowledge: Any = None,
    *,
    missing: str = "level",
    bins: Bins = None,
    weights: Weights = None,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> None:
    """Score and prune every parent set, and write them for GOBNILP, BLIP or MINOBS. Variable i is column i.

    `path` is the file to write. The other arguments are those of `learn`.

    >>> import os, tempfile, orderlearn as ol
    >>> path = os.path.join(tempfile.mkdtemp(), "asia.jkl")
    >>> ol.write_scores(ol.datasets.network("asia").sample(500, seed=0), path)
    >>> len(ol.read_scores(path).labels)
    8
    """
    if missing == "em":
        raise ValueError('Under missing="em" families have no fixed scores. Use "level" or "drop".')
    scoring = as_score(score)
    clock = Clock(None, n_jobs, progress)
    data = df if isinstance(df, LocalScores) else as_table(df, scoring, missing, bins, weights)
    problem = prepare(data, scoring, max_parents, candidates, knowledge)
    with clock.watching():
        families = ranked_families(problem, clock, "fast")
    if clock.stopped == "interrupted":
        raise KeyboardInterrupt
    if any(problem.rules.required):
        warnings.warn(
            "A variable with required parents has no empty parent set in this file. read_scores and GOBNILP "
            "accept that, but MINOBS may return a cycle and BLIP may crash. For those, require no edges.",
            stacklevel=2,
        )
    write_whole(path, LocalScores(data.labels, families.scored()).text())


def as_table(
    df: Data | Table, scoring: Score, missing: str = "level", bins: Bins = None, weights: Weights = None
) -> Table:
    """The data, coded to suit the score."""
    if isinstance(df, Table):
        return df
    return encode(df, continuous=scoring.continuous, missing=missing, bins=bins, weights=weights)


def _refuse(unknown: Mapping[str, Any]) -> None:
    if unknown:
        accepted = ", ".join(list(inspect.signature(learn).parameters)[:-1])
        raise UnknownArgument(f"There is no argument {', '.join(unknown)}. The arguments are: {accepted}.")
