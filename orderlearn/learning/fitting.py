"""Parameters for a graph that the user gives, and new parameters for a network."""

from math import prod
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import network
from orderlearn.graph import as_parents, numbered
from orderlearn.learning import em
from orderlearn.learning.coding import table_for
from orderlearn.learning.result import Result, source_of
from orderlearn.network import Network
from orderlearn.network.blanks import MAX_FACTOR_CELLS
from orderlearn.network.hybrid import model as hybrid
from orderlearn.network.hybrid.families import is_measured
from orderlearn.network.network import parts_of
from orderlearn.network.parts import Parts
from orderlearn.scores.settings import BDeu, Mixed, Score, as_score
from orderlearn.table import BLANK, Bins, Data, Table, Weights, as_frame, encode, recode
from orderlearn.table.encoding import MISSING
from orderlearn.table.interventions import Cases, Interventions, split_cases, with_interventions
from orderlearn.table.notes import quoted
from orderlearn.table.recoding import as_rows, match_labels, warn
from orderlearn.table.schema import describe


def fit(
    df: Data,
    graph: Any,
    *,
    weights: Weights = None,
    score: str | Score | None = None,
    missing: str | None = None,
    bins: Bins = None,
    unseen: str = "error",
    numbers: bool = False,
    interventions: Interventions = None,
) -> Network:
    """Fit the parameters of a given graph to a table.

    Args:
        df: a DataFrame, a 2-D array or the path of a table.
        graph: {column: its parents}, a list of (parent, child) edges, or a networkx or pgmpy graph; a column
            that it leaves out has no edges. A Result or Network is refitted: it keeps its columns, their
            states and bins, and its kind.
        weights: a column's label or an array: how many cases each row stands for.
        score: "bic-g" or "bge" for a linear Gaussian network, or BDeu(ess=...) for another prior. By
            default it is a Result's own score, or else "bdeu".
        missing: as in `learn`, and "level" by default. A refit's default is the blank level in the columns
            that have one, and "em" in the others.
        bins: as in `learn`. A refit takes none.
        unseen: in a refit, a state that the network lacks is an "error", or a blank with "ignore".
        numbers: keep measurements as numbers, in a model such as a result's `.model`. Columns are read as
            `discover` reads them, and `missing` is "em" by default. A model is always refitted as a model.
        interventions: as in `learn`. A column's own family leaves out the rows in which it was set.

    >>> import pandas as pd
    >>> rows = pd.DataFrame({"rain": ["no", "yes"], "wet": ["no", "yes"], "days": [80, 20]})
    >>> fit(rows, [("rain", "wet")], weights="days").table("wet").round(2).loc["yes"].to_dict()
    {'no': 0.06, 'yes': 0.94}
    """
    parents = as_parents(graph, "graph")
    scoring = None if score is None else as_score(score)
    if isinstance(graph, Result) and source_of(graph)[0] is not None:  # one from a score file is only a graph
        scoring = scoring or graph.scoring
        graph = graph.network
    cases = split_cases(as_frame(df), weights, interventions)
    numbers = numbers or isinstance(graph, hybrid.Model)
    if isinstance(graph, Network):
        old = parts_of(graph)
        other_kind = scoring and not isinstance(scoring, Mixed) and scoring.continuous != old.continuous
        if bins is not None or (other_kind and not numbers):
            raise ValueError(
                "A refit keeps the network's bins, and whether it is Gaussian. To choose them afresh with "
                "bins= or score=, pass its .parents as the graph."
            )
        cases = cases._replace(frame=_refit_rows(old, df, cases.frame, missing))
        columns = list(map(hybrid.as_numbers, old.columns))
        if numbers and any(map(is_measured, columns)):
            table = hybrid.table_of(columns, cases, missing == "drop", unseen)
        else:
            table = _coded_like(old, cases, missing, unseen)
    elif numbers:
        described = describe(cases.frame, cases.weights, bins)
        table, rows = table_for(described, None, "em" if missing is None else missing, bins)
        table = with_interventions(table, cases.set_in, rows)
    else:
        continuous = scoring is not None and scoring.continuous
        missing = "level" if missing is None else missing
        options: dict[str, Any] = {"bins": bins, "weights": cases.weights, "interventions": cases.set_in}
        table = encode(cases.frame, continuous=continuous, missing=missing, **options)
    families = numbered(parents, table.labels, "graph")
    if numbers and any(map(is_measured, table.columns)):
        _warn_of_idle_edges(table, families)
        return hybrid.fit(table, families)
    _check_sizes(table, families)
    _warn_of_idle_edges(table, families)
    ess = (scoring or BDeu()).smoothing
    if em.has_blanks(table):
        table = em.expected(table, families, np.random.default_rng(0), ess)
    return network.fit(table, families, ess)


def _refit_rows(old: Parts, df: Data, frame: pd.DataFrame, missing: str | None) -> pd.DataFrame:
    """The `frame` of new rows, which must have all the columns of an old network."""
    if missing not in (None, *MISSING):
        raise ValueError(f'missing is {missing!r}; use "level", "drop" or "em".')
    if isinstance(df, np.ndarray) and df.ndim == 2:  # its columns go by position
        frame = as_rows(frame.to_numpy(), old.labels)
    given = zip(old.columns, match_labels(frame, old.columns), strict=True)
    if absent := [c.label for c, values in given if values is None and not c.isolated and not c.lag]:
        raise ValueError(f"The table lacks {quoted(absent)}. A refit needs every column of the network.")
    return frame


def _coded_like(old: Parts, cases: Cases, missing: str | None, unseen: str) -> Table:
    """New rows in the columns of an old network."""
    columns = old.columns
    cells = recode(cases.frame, columns, unseen=unseen)
    if missing in ("drop", "em"):
        for row, column in zip(cells, columns, strict=True):
            if BLANK in column.states and not column.isolated:
                row[row == column.states.index(BLANK)] = -1
    blank = em.blanks(Table(columns, cells))
    if missing == "level" and blank.any():
        gappy = [columns[v].label for v in np.flatnonzero(blank.any(axis=1))]
        raise ValueError(f'The network has no state for the blanks in {quoted(gappy)}. Pass missing="em".')
    table = with_interventions(Table(columns, cells, weights=cases.weights), cases.set_in)
    if missing == "drop":
        table = table.take(np.flatnonzero(~blank.any(axis=0)))
    if not table.rows:
        raise ValueError('There are no rows to fit. If all of them have blanks, pass missing="em".')
    return table


def _check_sizes(table: Table, families: list[tuple[int, ...]]) -> None:
    """Refuse a table of probabilities that would not fit in memory."""
    for child, parents in enumerate(families):
        size = prod(len(table.columns[v].states) for v in (child, *parents))
        if size > MAX_FACTOR_CELLS:
            raise ValueError(
                f"The table of {table.labels[child]!r} would hold {size:,} probabilities, and the limit is "
                f"{MAX_FACTOR_CELLS:,}. Give it fewer parents, or them fewer states."
            )


def _warn_of_idle_edges(table: Table, families: list[tuple[int, ...]]) -> None:
    linked = {v for child, parents in enumerate(families) if parents for v in (child, *parents)}
    if idle := [table.columns[v].label for v in sorted(linked) if table.columns[v].isolated]:
        warn(
            f"The edges of {quoted(idle)} have no effect: an ID, free text or a constant has only one state. "
            "If such a column is a category, name it in bins= with None."
        )
