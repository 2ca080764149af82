"""Networks for other programs: pgmpy models and BIF files."""

import importlib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import product
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from orderlearn._runtime.files import write_whole
from orderlearn.network.blanks import Dag
from orderlearn.table import Column
from orderlearn.table.recoding import warn

# Signs that carry meaning in a bin or a state, spelt with the characters that BIF readers accept.
SPELLING = str.maketrans({",": "_to_", "<": "_lt_", ">": "_gt_", "≤": "_le_", "≥": "_ge_", "+": "_plus_"})
# pyAgrum reads no keyword as a name, and nothing that starts like a number. A state may be a whole number.
KEYWORDS = {"default", "discrete", "network", "probability", "property", "table", "type", "variable"}
NAME = re.compile(r"[A-Za-z_][\w.-]*|\d+[A-DF-Za-df-z_]\w*")
WHOLE = re.compile(r"-?\d+")


def from_pgmpy(module: str, name: str) -> Any:
    """One of pgmpy's classes. It is slow to import, and some versions of Python have no release of it."""
    try:
        return getattr(importlib.import_module(f"pgmpy.{module}"), name)
    except ImportError as error:
        raise ImportError(
            f"This needs pgmpy's {name}, and pgmpy cannot be imported ({error}). "
            "Run `pip install pgmpy`, under a version of Python that pgmpy supports."
        ) from error


def discrete_pgmpy(columns: Sequence[Column], dag: Dag, tables: Sequence[np.ndarray]) -> Any:
    """A DiscreteBayesianNetwork with the same labels and states."""
    tabular_cpd = from_pgmpy("factors.discrete", "TabularCPD")
    model = _with_graph(from_pgmpy("models", "DiscreteBayesianNetwork")(), columns, dag)
    for child, table in enumerate(tables):
        model.cpds.append(  # add_cpds takes quadratic time
            tabular_cpd(
                columns[child].label,
                table.shape[-1],
                table.reshape(-1, table.shape[-1]).T.copy(),
                evidence=[columns[u].label for u in dag.parents[child]],
                evidence_card=list(table.shape[:-1]),
                state_names={columns[u].label: list(columns[u].states) for u in dag.family(child)},
            )
        )
    return model


def gaussian_pgmpy(columns: Sequence[Column], dag: Dag, tables: Sequence[np.ndarray]) -> Any:
    """A LinearGaussianBayesianNetwork with the same labels; isolated columns are standard normal."""
    gaussian_cpd = from_pgmpy("factors.continuous", "LinearGaussianCPD")
    model = _with_graph(from_pgmpy("models", "LinearGaussianBayesianNetwork")(), columns, dag)
    for column, parents, table in zip(columns, dag.parents, tables, strict=True):
        *weights, intercept, sd = table.tolist()
        evidence = [columns[u].label for u in parents]
        model.cpds.append(gaussian_cpd(column.label, [intercept, *weights], sd, evidence))
    return model


def _with_graph(model: Any, columns: Sequence[Column], dag: Dag) -> Any:
    """Fill the graph through networkx: pgmpy looks for a cycle at each edge and misreads tuple labels."""
    from networkx import DiGraph

    for column in columns:
        DiGraph.add_node(model, column.label)
    for child, parents in enumerate(dag.parents):
        for parent in parents:
            DiGraph.add_edge(model, columns[parent].label, columns[child].label)
    return model


def write_bif(
    path: str | PathLike[str], columns: Sequence[Column], dag: Dag, tables: Sequence[np.ndarray]
) -> pd.DataFrame:
    """Write BIF; warn of the names that changed, and return them."""
    names = _bif_names([column.label for column in columns], "column")
    states = []
    rows = []
    for column, name in zip(columns, names, strict=True):
        given = column.states if len(column.states) > 1 else (*column.states, None)  # see _two_states
        states.append(_bif_names(["unused" if state is None else state for state in given], "state"))
        rows.append((column.label, "column", column.label, name))
        rows += [(column.label, "state", *pair) for pair in zip(given, states[-1], strict=True)]
    write_whole(path, "\n".join(_bif_lines(names, states, dag, list(map(_two_states, tables)))) + "\n")
    changes = [row for row in rows if str(row[2]) != row[3]]
    if changes:
        warn(
            f"{len(changes)} name(s) changed to suit BIF, such as {changes[0][2]!r} to {changes[0][3]!r}. "
            "The table that to_bif() returns lists them all."
        )
    return pd.DataFrame(changes, columns=["column", "kind", "original", "written"], dtype=object)


def _two_states(table: np.ndarray) -> np.ndarray:
    """pyAgrum refuses a variable of one state, so such a one gets a second, whose probability is 0."""
    if table.shape[-1] == 1:
        table = np.concatenate([table, np.zeros_like(table)], axis=-1)
    return np.broadcast_to(table, [max(length, 2) for length in table.shape])


def _bif_names(values: Sequence[Any], kind: str) -> list[str]:
    """Plain names that differ in more than case. Those that were plain already get first pick."""
    names = [_in_ascii(str(value)) or f"{kind}_{i}" for i, value in enumerate(values)]
    taken: set[str] = set()
    for i in sorted(range(len(names)), key=lambda i: _readable(names[i], kind) != str(values[i])):
        stem = names[i]
        copy = 1
        while (name := _readable(stem if copy == 1 else f"{stem}_{copy}", kind)).lower() in taken:
            copy += 1
        names[i] = name
        taken.add(name.lower())
    return names


def _readable(name: str, kind: str) -> str:
    """The name, behind c_ for a column or s_ for a state if pyAgrum would not read it bare."""
    bare = (NAME.fullmatch(name) and name not in KEYWORDS) or (kind == "state" and WHOLE.fullmatch(name))
    return name if bare else f"{kind[0]}_{name}"


def _in_ascii(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+", text, re.ASCII):
        letters = unicodedata.normalize("NFKD", text.translate(SPELLING))
        unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
        text = "_".join(re.findall(r"[A-Za-z0-9.-]+", unaccented))
    return re.sub(r"(table|default)(?=[\deE.-])", r"\1_", text)  # else pgmpy sees a keyword and a number


def _bif_lines(
    names: list[str], states: list[list[str]], dag: Dag, tables: Sequence[np.ndarray]
) -> Iterator[str]:
    yield "network orderlearn {\n}"
    for name, its_states in zip(names, states, strict=True):
        yield f"variable {name} {{\n  type discrete [ {len(its_states)} ] {{ {', '.join(its_states)} }};\n}}"
    for name, parents, table in zip(names, dag.parents, tables, strict=True):
        given = " | " + ", ".join(names[u] for u in parents) if parents else ""
        yield f"probability ( {name}{given} ) {{"
        settings = product(*(states[u] for u in parents))
        for setting, row in zip(settings, table.reshape(-1, table.shape[-1]).tolist(), strict=True):
            head = f"({', '.join(setting)})" if parents else "table"
            yield f"  {head} {', '.join(map(repr, row))};"
        yield "}"
