"""The E-step of EM, for tables with blank cells. solve.py has the rounds of structural EM.

It is Monte Carlo: each row is completed COPIES times, with draws from the posterior of its blanks under the
present network, and each completion weighs 1 / COPIES.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orderlearn.learning import mixed
from orderlearn.network import fit
from orderlearn.network.impute import complete
from orderlearn.scores.features import features
from orderlearn.table import Table
from orderlearn.table.weights import as_repeats

COPIES = 10
MAX_ROUNDS = 15
GUESSED_PARENTS = 3  # at most, in the network that fills the blanks first
MAX_PARTS = 5000  # into which the weighted rows with blanks are split, in all

Graph = Sequence[tuple[int, ...]]


def blanks(table: Table) -> np.ndarray:
    """[variable, row]: is the cell unobserved?"""
    return np.isnan(table.cells) if table.continuous else table.cells < 0


def has_blanks(table: Table) -> bool:
    return bool(np.isnan(table.cells).any() if table.continuous else table.cells.min() < 0)


def completed(
    table: Table,
    parents: Graph,
    last: Table | None,
    rng: np.random.Generator,
    ess: float,
    back_off: bool = False,
) -> Table:
    """One E-step, with parameters fitted to the `last` completions, or else to the observed cells."""
    table = _split_heavy_rows(table)
    before = None if last is None else last.cells
    if isinstance(table, mixed.MixedTable):
        cells = mixed.complete(table, parents, COPIES, rng, before)
    else:
        cells = complete(fit(last or table, parents, ess, back_off), table.cells, COPIES, rng, before)
    copies = table.take(np.tile(np.arange(table.rows), COPIES))
    return replace(copies, cells=cells, weights=mixed.weights_of(copies) / COPIES, numbers=None)


def _split_heavy_rows(table: Table) -> Table:
    """A row that stands for many cases needs more draws than one case does, so it becomes several rows."""
    if table.weights is None or as_repeats(table.weights) is None:
        return table
    unsure = np.where(blanks(table).any(axis=0), table.weights, 0)
    parts = np.maximum(1, unsure // max(1, unsure.sum() / MAX_PARTS)).astype(np.int64)
    weights = (table.weights // parts).repeat(parts)  # counts stay whole, as the first part takes the rest
    weights[np.cumsum(parts) - parts] += table.weights % parts
    return replace(table.take(np.arange(table.rows).repeat(parts)), weights=weights)


def expected(
    table: Table, parents: Graph, rng: np.random.Generator, ess: float = 5.0, back_off: bool = False
) -> Table:
    """Completions under a fixed structure, once its parameters have settled."""
    filled = completed(table, [()] * len(parents), None, rng, ess)
    for _ in range(MAX_ROUNDS):
        filled = completed(table, parents, filled, rng, ess, back_off)
    return filled


def first_guess(table: Table) -> Graph:
    """A network of the strongest pairs, each judged on the rows in which both are observed.

    Filling many blanks at random would thin a link until it no longer paid, and it would never be found.
    """
    seen = ~blanks(table)
    weights = mixed.weights_of(table)
    kinds = mixed.kinds_of(table)
    blocks = []
    for v, rows in enumerate(seen):
        found = features(
            table.cells[v : v + 1, rows].astype(float), kinds[v : v + 1], weights[rows], waves=1
        ).values[:4]
        blocks.append(np.zeros((max(len(found), 1), table.rows)))
        blocks[v][: len(found), rows] = found
    values, widths = np.vstack(blocks), np.array([len(block) for block in blocks])
    starts = np.cumsum(widths) - widths
    squares = np.add.reduceat(np.add.reduceat(((values * weights) @ values.T) ** 2, starts), starts, axis=1)
    both = np.maximum((seen * weights) @ seen.T, 2)
    gains = squares / both / 2 - np.outer(widths, widths) * np.log(both) / 2 - np.log(len(seen))
    np.fill_diagonal(gains, 0)
    position = np.argsort(np.argsort(-gains.clip(0).sum(axis=1), kind="stable"))
    gains[position[:, None] <= position] = 0  # parents come earlier, so there is no cycle
    states = np.maximum(table.arities, 1).astype(float)
    families = []
    for v, row in enumerate(gains):
        best = np.argsort(-row, kind="stable")[:GUESSED_PARENTS]
        best = best[(row[best] > 0) & (states[v] * np.cumprod(states[best]) <= both[v, v])]
        families.append(tuple(sorted(best.tolist())))
    return families
