"""Networks as versioned JSON files. docs/networks.md describes the format."""

import json
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import graph
from orderlearn._runtime.files import write_whole
from orderlearn.table import BLANK, Column

FORMAT = "orderlearn network"
VERSION = 2  # it adds "categorical" to a column; a network that has no use for that is written as version 1
UNREADABLE = (
    "{} is cut short or damaged, or is not a saved network. "
    "Give a whole file written by Network.save(), or one in BIF, XMLBIF or NET."
)

Parts = tuple[list[Column], list[list[int]], list[np.ndarray]]


def write(
    path: str | os.PathLike[str],
    columns: Sequence[Column],
    parents: Sequence[Sequence[int]],
    tables: Sequence[np.ndarray],
) -> None:
    """Save a network, one node to a line."""
    nodes = ",\n".join(
        json.dumps({"column": column.to_json(), "parents": family, "table": table.ravel().tolist()})
        for column, family, table in zip(columns, parents, tables, strict=True)
    )
    version = VERSION if any(column.categorical for column in columns) else 1
    write_whole(path, f'{{"format": "{FORMAT}", "version": {version}, "nodes": [\n{nodes}\n]}}\n')


def read(path: str | os.PathLike[str], content: bytes) -> Parts:
    """The columns, parents and tables in the contents of a saved file, all checked."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(UNREADABLE.format(path)) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved network. Give a file written by Network.save().")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{path} is in a newer format ({version}) than this orderlearn reads ({VERSION}). "
            "Upgrade orderlearn."
        )
    try:
        _require(type(version) is int and version >= 1, "its format version is unknown")
        return parts(document["nodes"])
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{path} is damaged: {cause}. Restore it or save the network again.") from error


def parts(nodes: Any) -> Parts:
    """The columns, parents and tables of nodes as a saved file lists them, all checked."""
    _require(isinstance(nodes, list) and len(nodes) > 0, "it has no nodes")
    columns = [_column(node["column"]) for node in nodes]
    _require(len({column.label for column in columns}) == len(columns), "two nodes have the same label")
    continuous = any(column.continuous for column in columns)
    parents = [node["parents"] for node in nodes]
    tables = []
    for column, family, node in zip(columns, parents, nodes, strict=True):
        name = repr(column.label)
        known = isinstance(family, list) and all(type(u) is int and 0 <= u < len(nodes) for u in family)
        _require(known and len(set(family)) == len(family), f"the parents of {name} are not distinct nodes")
        numbers = isinstance(node["table"], list) and set(map(type, node["table"])) <= {int, float}
        _require(numbers, f"the table of {name} is not a list of numbers")
        table = np.array(node["table"], dtype=float)
        _require(np.isfinite(table).all(), f"the table of {name} is not finite")
        if continuous:
            _require(column.continuous, f"{name} is discrete among continuous nodes")
            _require(len(table) == len(family) + 2 and table[-1] > 0, f"{name} has no valid regression")
        else:
            table = _probabilities(table, [len(columns[u].states) for u in family], column)
        tables.append(table)
    graph.topological_order(dict(enumerate(parents)))
    return columns, parents, tables


def _column(saved: Any) -> Column:
    column = Column.from_json(saved)
    name = repr(column.label)
    states = column.states
    edges = np.array(column.edges)
    if column.isolated:
        allowed = range(1, 2)
    elif column.continuous:
        allowed = range(1)
    else:
        allowed = range(1, 2**15)
    listed = isinstance(saved["states"], list) and not any(pd.isna(state) for state in states)
    _require(
        listed and len(set(states)) == len(states) and len(states) in allowed, f"{name} has invalid states"
    )
    _require(column.categorical in ("", "ordered", "unordered"), f"{name} is of an unknown type")
    if len(edges):
        ascending = not np.isnan(edges).any() and (edges[:-1] < edges[1:]).all()
        bins = len(states) - states.count(BLANK)
        _require(ascending and bins == len(edges) + 1, f"{name} has invalid bin edges")
    return column


def _probabilities(flat: np.ndarray, parent_arities: list[int], column: Column) -> np.ndarray:
    shape = [*parent_arities, len(column.states)]
    _require(0 < flat.size == np.prod(shape, dtype=object), f"the table of {column.label!r} has a wrong size")
    table = flat.reshape(shape)
    valid = 0 <= table.min() <= table.max() <= 1 and np.abs(table.sum(axis=-1) - 1).max() < 1e-6
    _require(valid, f"the table of {column.label!r} does not hold probabilities")
    return table


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
