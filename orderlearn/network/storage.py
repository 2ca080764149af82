"""Networks as versioned JSON files. docs/saving.md describes the format."""

import json
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import graph
from orderlearn._runtime.files import write_whole
from orderlearn.network.hybrid.families import Categorical, Family, Measurement, Noise, Term, is_measured
from orderlearn.table import BLANK, Column

FORMAT = "orderlearn network"
# Version 2 adds "categorical" to a column, and 3 a model's "family". The lowest that will do is written.
VERSION = 3
UNREADABLE = (
    "{} is cut short or damaged, or is not a saved network. "
    "Give a whole file written by Network.save(), or one in BIF, XMLBIF, NET or XDSL."
)

RATED = ["parent", "child", "frequency", "direction"]

Parts = tuple[list[Column], list[list[int]], list[np.ndarray]]


def write(
    path: str | os.PathLike[str],
    columns: Sequence[Column],
    parents: Sequence[Sequence[int]],
    parameters: Sequence[dict[str, Any]],
    confidence: pd.DataFrame | None = None,
) -> None:
    """Save a network or a model, one node to a line."""
    nodes = ",\n".join(
        json.dumps({"column": column.to_json(), "parents": family} | own)
        for column, family, own in zip(columns, parents, parameters, strict=True)
    )
    more = ""
    if confidence is not None:
        place = {column.label: v for v, column in enumerate(columns)}
        pairs = [(place[a], place[b], *shares) for a, b, *shares in confidence[RATED].itertuples(index=False)]
        more = f', "confidence": {json.dumps(pairs)}'
    version = 3 if "family" in parameters[0] else 2 if any(column.categorical for column in columns) else 1
    write_whole(path, f'{{"format": "{FORMAT}", "version": {version}, "nodes": [\n{nodes}\n]{more}}}\n')


def read(path: str | os.PathLike[str], content: bytes) -> tuple[Any, ...]:
    """The columns, parents, tables or families, cases and confidence in a saved file, all checked."""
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
        nodes = document["nodes"]
        columns, parents, tables = parts(nodes)
        counted = any("rows" in node for node in nodes)
        cases = list(map(_cases, nodes, columns, tables, strict=True)) if counted else None
        confidence = (
            _confidence(document["confidence"], columns, parents) if "confidence" in document else None
        )
        return columns, parents, tables, cases, confidence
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
    tables: list[Any] = []
    for column, family, node in zip(columns, parents, nodes, strict=True):
        name = repr(column.label)
        known = isinstance(family, list) and all(type(u) is int and 0 <= u < len(nodes) for u in family)
        _require(known and len(set(family)) == len(family), f"the parents of {name} are not distinct nodes")
        if "family" in nodes[0]:
            tables.append(_family(node["family"], [columns[u] for u in family], column))
            continue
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


def family_to_json(family: Family) -> dict[str, Any]:
    """A model's family as plain values, for a file or the live picture."""

    def plain(part: Any) -> Any:
        if isinstance(part, Term):
            return {"parents": part.parents, "table": part.table.ravel().tolist()}
        return list(map(plain, part)) if isinstance(part, list | tuple) else np.asarray(part).tolist()

    return {name: plain(part) for name, part in vars(family).items()}


def _family(saved: Any, parents: list[Column], child: Column) -> Family:
    """What `family_to_json` described, checked."""
    invalid = f"the family of {child.label!r} is invalid"

    def numbers(part: Any, shape: tuple[int, ...], rising: bool = False) -> np.ndarray:
        array = np.array(part, float).reshape(shape)
        _require(np.isfinite(array).all() and not (rising and (np.diff(array) <= 0).any()), invalid)
        return array

    def predictor(name: str, outputs: int) -> list[Term]:
        among = [tuple(term["parents"]) for term in saved[name]]
        _require(among and all(type(p) is int and p >= 0 for each in among for p in each), invalid)
        shapes = [(outputs, *(sizes[p] for p in each)) for each in among]
        tables = [numbers(term["table"], shape) for term, shape in zip(saved[name], shapes, strict=True)]
        return list(map(Term, among, tables, strict=True))

    knots = [numbers(each, (-1,), rising=True) for each in saved["knots"]]
    _require(
        [min(len(each), 2) for each in knots] == [2 * is_measured(column) for column in parents], invalid
    )
    sizes = [len(each) or len(column.states) for each, column in zip(knots, parents, strict=True)]
    if not is_measured(child):
        return Categorical(knots, predictor("logits", len(child.states)))
    pairs: dict[str, Any] = {name: numbers(saved[name], (2,)) for name in ("spreads", "seen", "bounds")}
    noise = Noise(*numbers(saved["noise"], (2,)).tolist())
    scale = numbers(saved["scale"], (2, -1), rising=True)
    atoms = numbers(saved["atoms"], (-1,), rising=True)
    _require(0 < noise.tails < 5 and scale.size > 2 and all(a <= b for a, b in pairs.values()), invalid)
    predictors = predictor("logits", 1 + len(atoms)), predictor("location", 1), predictor("log_spread", 1)
    return Measurement(
        knots, *predictors, noise=noise, scale=scale, atoms=atoms, whole=bool(saved["whole"]), **pairs
    )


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
    if column.spans:
        spans = np.array(column.spans)
        rising = (
            spans.shape == (len(edges) + 1, 3) and np.isfinite(spans).all() and (np.diff(spans) >= 0).all()
        )
        _require(len(edges) and rising, f"{name} has invalid spans")
    return column


def _cases(node: Any, column: Column, table: np.ndarray) -> np.ndarray:
    cases = np.array(node["rows"])
    shape = table.shape[:-1]
    valid = cases.dtype.kind in "if" and cases.shape == (np.prod(shape),) and np.isfinite(cases).all()
    _require(valid and cases.min() >= 0, f"the rows of {column.label!r} are not counts for its table")
    return cases.reshape(shape)


def _confidence(pairs: Any, columns: list[Column], parents: list[list[int]]) -> pd.DataFrame:
    rows = []
    for a, b, *shares in pairs:
        known = all(type(v) is int and 0 <= v < len(columns) for v in (a, b))
        _require(known and len(shares) == 2 and all(0 <= x <= 1 for x in shares), "its confidence is invalid")
        rows.append((columns[a].label, columns[b].label, *shares, a in parents[b]))
    frame = pd.DataFrame(rows, columns=[*RATED, "kept"], dtype=object)
    return frame.astype({"frequency": float, "direction": float, "kept": bool})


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
