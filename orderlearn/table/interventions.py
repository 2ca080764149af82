"""Which columns an experiment set in which rows."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.columns import Table
from orderlearn.table.notes import Note, counted, listing, quoted
from orderlearn.table.weights import Weights, read_weights

type Interventions = Hashable | Mapping[Any, Any] | None


class Cases(NamedTuple):
    """A table's variables, how many cases each row stands for, and the rows in which each column was set."""

    frame: pd.DataFrame
    weights: np.ndarray | None
    set_in: dict[Hashable, np.ndarray]


def split_cases(frame: pd.DataFrame, weights: Weights, interventions: Interventions) -> Cases:
    """What `split_weights` gives, and the same for the argument `interventions`.

    >>> split_cases(pd.DataFrame({"a": [1, 0], "target": [None, "a"]}), None, "target").set_in
    {'a': array([False,  True])}
    """
    frame, counts = read_weights(frame, weights)
    set_in = {}
    if isinstance(interventions, Mapping | pd.DataFrame):
        set_in = {label: _booleans(label, rows, frame) for label, rows in interventions.items()}
    elif interventions is not None:
        frame, set_in = _named_in_column(frame, interventions)
    if unknown := [label for label in set_in if label not in frame.columns.tolist()]:
        raise ValueError(
            f"interventions names {quoted(unknown)}, but the columns are {quoted(frame.columns.tolist())}. "
            "Each row should name the column that was set in it, and be blank if none was. If you have a "
            "boolean for each row, pass {column: booleans}."
        )
    if counts is not None and not counts.all():
        kept = counts > 0
        frame, counts, set_in = frame[kept], counts[kept], {label: x[kept] for label, x in set_in.items()}
    return Cases(frame, counts, {label: rows for label, rows in set_in.items() if rows.any()})


def _booleans(label: Hashable, rows: Any, frame: pd.DataFrame) -> np.ndarray:
    if isinstance(rows, pd.Series) and rows.index.is_unique and frame.index.isin(rows.index).all():
        rows = rows.reindex(frame.index)
    if np.shape(rows) != (len(frame),) or not pd.Series(rows).isin([False, True, 0, 1]).all():
        raise ValueError(
            f"interventions[{label!r}] must be True or False for each of the {len(frame):,} rows."
        )
    return np.asarray(rows, bool)


def _named_in_column(frame: pd.DataFrame, label: Any) -> tuple[pd.DataFrame, dict[Hashable, np.ndarray]]:
    """The frame without this column, whose cells are blank, a label, or several labels."""
    labels = frame.columns.tolist()
    if not isinstance(label, Hashable) or label not in labels:
        shown = repr(label) if isinstance(label, Hashable) else f"a {type(label).__name__}"
        raise ValueError(
            f"interventions is {shown}. Give the label of the column that names what was set in each row, or "
            f"{{column: a boolean for each row}}. The columns are {quoted(labels)}."
        )
    position = labels.index(label)
    spelt = {v.spelling(v.tidy(each)): each for each in labels}  # a file has 3 as "3"
    set_in: dict[Hashable, np.ndarray] = {}
    for row, cell in enumerate(frame.iloc[:, position].tolist()):
        is_several = isinstance(cell, list | set | np.ndarray) or (
            isinstance(cell, tuple) and cell not in labels
        )
        names = cell if is_several else [cell]
        if isinstance(cell, str) and cell.strip() not in spelt:
            names = re.split("[,;+|]", cell)
        for name in map(v.tidy, names):
            text = v.spelling(name)
            if text in spelt or not (pd.isna(name) is True or v.is_empty(name) or v.is_marker(name)):
                if (target := spelt.get(text, name)) not in set_in:
                    set_in[target] = np.zeros(len(frame), bool)
                set_in[target][row] = True
    return frame.iloc[:, np.arange(len(labels)) != position], set_in


def with_interventions(table: Table, set_in: Mapping[Hashable, np.ndarray], rows: Any = slice(None)) -> Table:
    """The table, which has these `rows` of the cases, knowing what was set in each."""
    if not set_in:
        return table
    intervened = np.zeros(table.cells.shape, bool)
    for row, label in zip(intervened, table.labels, strict=True):
        if label in set_in:
            row[:] = set_in[label][rows]
    if always := [label for label, row in zip(table.labels, intervened, strict=True) if row.all()]:
        raise ValueError(
            f"{quoted(always)} was set in every row, so no row shows what it depends on. Leave it out of "
            "interventions, and put it in the first tier of ol.Knowledge, so that it gets no parents."
        )
    counts = [f"{label!r} ({counted(int(set_in[label][rows].sum()), 'row')})" for label in set_in]
    note = f"A column's own family leaves out the rows in which it was set: {listing(counts)}."
    return replace(table, intervened=intervened, notes=(*table.notes, Note(note, "choice")))
