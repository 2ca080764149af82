"""Turn a method's answer into a row. No method's word is taken for its score."""

from typing import Any

import numpy as np
import pandas as pd

from orderlearn.core.tools import unpad
from orderlearn.graph import as_parents, numbered
from orderlearn.learning.fitting import fit
from orderlearn.learning.scoring import score
from orderlearn.network.comparison import compare
from orderlearn.racing.methods import ROUNDING, Protocol
from orderlearn.racing.worker import Row
from orderlearn.scores.settings import Mixed, Score

Parents = dict[Any, tuple[Any, ...]]


def judged(answer: Row, train: pd.DataFrame, test: Any, truth: Parents | None, protocol: Protocol) -> Row:
    """The row of a finished run. Its `graph` has the columns' numbers, which JSON can hold."""
    row = dict(answer.get("more", {})) | answer
    earlier, lines = row.pop("earlier", None), row.pop("undirected", ())
    row.pop("more", None)
    if row["graph"] is None and answer["more"]:  # a measurement of something other than a search
        return row
    parents = _as_dag(row["graph"], lines)
    families = numbered(parents, list(train), "The answer")
    parents = _named(families, train)
    row["graph"] = [[parent, child] for child, family in enumerate(families) for parent in family]
    row["edges"] = len(row["graph"])
    if protocol.max_parents is not None and (most := max(map(len, families))) > protocol.max_parents:
        row["detail"] = f"{most} parents, over the limit"
    if truth is not None:
        row["shd"] = compare(parents, _named(numbered(truth, list(train), "truth"), train)).shd
    if protocol.score is None:
        return row

    row["score"] = score(train, parents, protocol.score)
    row["trace"] = trace = answer.get("trace", [[row["seconds"], row["score"]]])
    row["seconds_to_best"] = seconds_to(trace, trace[-1][1])
    row["seconds_to_first"] = trace[1][0] if len(trace) > 1 else np.nan if "trace" in answer else trace[0][0]
    if test is None:
        return row
    row["held_out"] = held_out(parents, train, test, protocol.score)
    if earlier:
        graphs = ((at, _named(unpad(sets), train)) for at, sets in earlier)
        row["held_out_at"] = [[at, held_out(graph, train, test, protocol.score)] for at, graph in graphs]
    elif protocol.moments:  # a learner has no network until it ends
        moments = protocol.moments(trace) if callable(protocol.moments) else protocol.moments
        row["held_out_at"] = [[at, row["held_out"] if at >= row["seconds"] else np.nan] for at in moments]
    return row


def _as_dag(graph: Any, lines: Any) -> Parents:
    """Undirected edges stand for a class of equivalent networks, and any of those will do."""
    if len(lines):
        from pgmpy.base import PDAG

        graph = PDAG(list(map(tuple, graph)), list(map(tuple, lines)))
    return as_parents(graph.to_dag() if getattr(graph, "undirected_edges", None) else graph, "The answer")


def _named(families: list[tuple[int, ...]], df: pd.DataFrame) -> Parents:
    labels = list(df)
    return {labels[v]: tuple(labels[p] for p in family) for v, family in enumerate(families)}


def held_out(parents: Parents, train: pd.DataFrame, test: pd.DataFrame, scoring: Score) -> float:
    """The log-likelihood per test row. NaN if a family is too large to fit, or a row has an unknown state."""
    try:
        network = (
            fit(train, parents, numbers=True)
            if isinstance(scoring, Mixed)
            else fit(train, parents, score=scoring)
        )
        return float(np.sum(network.log_likelihood(test)) / len(test))
    except ValueError:
        return np.nan


def seconds_to(trace: Any, goal: float) -> float:
    """When a trace first reached a score, up to rounding error. NaN if it never did.

    >>> seconds_to([(1.0, -9), (2.0, -5 - 1e-13), (3.0, -5)], -5)
    2.0
    """
    return next((seconds for seconds, total in trace if total >= goal - ROUNDING * abs(goal)), np.nan)
