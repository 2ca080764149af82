"""The score of a given network, and files of local scores."""

import warnings
from os import PathLike
from typing import Any

import numpy as np

from orderlearn._runtime.clock import Clock
from orderlearn._runtime.files import write_whole
from orderlearn.graph import as_parents, numbered
from orderlearn.learning import em
from orderlearn.learning.coding import searched
from orderlearn.learning.discovery.intake import Reading, taken_in
from orderlearn.learning.origin import Origin
from orderlearn.learning.preparation import (
    THREE,
    any_families,
    as_table,
    prepare,
)
from orderlearn.learning.result import Result, source_of
from orderlearn.scores.exhaustive import all_ranked
from orderlearn.scores.files import LocalScores
from orderlearn.scores.settings import Score, as_score
from orderlearn.table import Bins, Data, Table, Weights, as_frame
from orderlearn.table.interventions import Interventions, split_cases


def score(
    df: Data,
    parents: Any,
    score: str | Score = "bdeu",
    *,
    missing: str = "level",
    bins: Bins = None,
    weights: Weights = None,
    interventions: Interventions = None,
) -> float:
    """The score of any DAG.

    Args:
        df: a table, as for `learn`.
        parents: {column: its parents}, a list of edges, a networkx or pgmpy graph, a Result or a Network.
            A column that is left out has no parents.
        score, missing, bins, weights, interventions: as for `learn`. Under missing="em" the score is a Monte
            Carlo estimate. For a Result under its own kind of score, the table is by default read as then.

    >>> import pandas as pd
    >>> round(score(pd.DataFrame({"a": list("xxyy"), "b": list("uuvv")}), {"b": ["a"]}), 3)
    -5.358
    """
    scoring = as_score(score)
    same_score = isinstance(parents, Result) and type(parents.scoring) is type(scoring)
    _, origin = source_of(parents) if same_score else (None, None)
    if origin and missing == "level" and bins is None and not isinstance(df, Table):
        table = _coded_like(origin, df, scoring, weights, interventions)
    else:
        table = as_table(df, scoring, missing, bins, weights, interventions)
    families = numbered(as_parents(parents, "parents"), table.labels, "parents")
    if em.has_blanks(table):
        table = em.expected(table, families, np.random.default_rng(0), scoring.smoothing)
    return float(any_families(table, scoring, range(len(families)), families).sum())


def _coded_like(
    origin: Origin, df: Data, scoring: Score, weights: Weights, interventions: Interventions
) -> Table:
    """The table as the call that gave a Result would code it."""
    given = origin.arguments
    frame = as_frame(df)
    interventions = given.get("interventions") if interventions is None else interventions
    if not origin.discovered:
        return as_table(frame, scoring, given["missing"], given["bins"], weights, interventions)
    named = None if given["score"] is None else scoring
    return searched(
        taken_in(split_cases(frame, weights, interventions), Reading.among(given), named).searched, scoring
    )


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
        families = all_ranked(problem, clock)
    if clock.stopped == "interrupted":
        raise KeyboardInterrupt
    if any(problem.rules.required):
        warnings.warn(
            "A variable with required parents has no empty parent set in this file. read_scores and GOBNILP "
            "accept that, but MINOBS may return a cycle and BLIP may crash. For those, require no edges.",
            stacklevel=2,
        )
    write_whole(path, LocalScores(data.labels, families.scored()).text())
