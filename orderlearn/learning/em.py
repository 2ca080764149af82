"""The E-step of EM, for tables with blank cells. solve.py has the rounds of structural EM.

It is Monte Carlo: each row is completed COPIES times, with draws from the posterior of its blanks under the
present network, and each completion weighs 1 / COPIES.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orderlearn.network import fit
from orderlearn.network.impute import complete
from orderlearn.table import Table
from orderlearn.table.weights import as_repeats

COPIES = 10
MAX_ROUNDS = 15
MAX_PARTS = 5000  # into which the weighted rows with blanks are split, in all

Graph = Sequence[tuple[int, ...]]


def blanks(table: Table) -> np.ndarray:
    """[variable, row]: is the cell unobserved?"""
    return np.isnan(table.cells) if table.continuous else table.cells < 0


def has_blanks(table: Table) -> bool:
    return bool(np.isnan(table.cells).any() if table.continuous else table.cells.min() < 0)


def completed(
    table: Table, parents: Graph, last: Table | None, rng: np.random.Generator, ess: float
) -> Table:
    """One E-step, with parameters fitted to the `last` completions, or else to the observed cells."""
    table = _split_heavy_rows(table)
    network = fit(last or table, parents, ess)
    cells = complete(network, table.cells, COPIES, rng, None if last is None else last.cells)
    weights = np.ones(table.rows) if table.weights is None else table.weights
    return replace(table, cells=cells, weights=np.tile(weights / COPIES, COPIES))


def _split_heavy_rows(table: Table) -> Table:
    """A row that stands for many cases needs more draws than one case does, so it becomes several rows."""
    if table.weights is None or as_repeats(table.weights) is None:
        return table
    unsure = np.where(blanks(table).any(axis=0), table.weights, 0)
    parts = np.maximum(1, unsure // max(1, unsure.sum() / MAX_PARTS)).astype(np.int64)
    weights = (table.weights // parts).repeat(parts)  # counts stay whole, as the first part takes the rest
    weights[np.cumsum(parts) - parts] += table.weights % parts
    return replace(table, cells=table.cells.repeat(parts, axis=1), weights=weights)


def expected(table: Table, parents: Graph, rng: np.random.Generator, ess: float = 5.0) -> Table:
    """Completions under a fixed structure, once its parameters have settled."""
    filled = completed(table, [()] * len(parents), None, rng, ess)
    for _ in range(MAX_ROUNDS):
        filled = completed(table, parents, filled, rng, ess)
    return filled
