"""The E-step of structural EM: fill each row's missing values (blanks) with draws from their posterior.

Gaussian blanks are drawn exactly; gibbs.py says how discrete ones are.
"""

from collections.abc import Sequence

import numpy as np

from orderlearn.network import gaussian
from orderlearn.network.blanks import Dag, gaps
from orderlearn.network.gibbs import Flat, fill_rows
from orderlearn.network.network import Network, parts_of
from orderlearn.table import Table

EXACT_STATES = 1024  # a set of blanks with no more joint states than this is drawn exactly
BLOCK_STATES = 64  # larger sets are Gibbs sampled, in blocks of at most so many joint states
COLD_STEPS = 3  # Gibbs steps, when there is no earlier completion to start from
WARM_STEPS = 1  # Gibbs steps, when there is one
BLANKS_PER_CALL = 5_000  # keeps each kernel call short, so that Ctrl-C gets through
LEAST_PROBABILITY = 1e-100  # stands in for 0, so that a chain can leave an impossible state


def complete(
    network: Network,
    cells: np.ndarray,
    copies: int,
    rng: np.random.Generator,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Draw `copies` completions of `cells` [variable, row], whose blanks are -1 or NaN.

    Copy c of row r is column c * rows + r of the result. `start`, an earlier result for the same cells
    and copies, saves the chains most of their burn-in.

    >>> from orderlearn import datasets
    >>> cells = np.array([[1, 0, 0, -1, -1, -1, 0, 0]], np.int16).T
    >>> complete(datasets.network("asia"), cells, 3, np.random.default_rng(0))[5].tolist()
    [0, 0, 0]
    """
    filled = np.tile(cells, copies)
    if start is not None and start.shape != filled.shape:
        raise ValueError(f"start has shape {start.shape}; these cells and copies need {filled.shape}.")
    parts = parts_of(network)
    if cells.dtype.kind == "f":
        return _complete_gaussian(parts.dag, parts.tables, cells, filled, rng)
    net = _flatten(parts.dag, parts.tables)
    blank = np.ascontiguousarray(cells.T < 0)
    if start is not None:
        filled = np.where(filled < 0, start, filled)
    rows = np.ascontiguousarray(filled.reshape(len(cells), copies, cells.shape[1]).T, np.int16)
    steps = COLD_STEPS if start is None else WARM_STEPS
    chunk = max(1, BLANKS_PER_CALL // max(1, copies * int(blank.sum(axis=1).max(initial=0))))
    for first in range(0, len(rows), chunk):
        part = slice(first, first + chunk)
        fill_rows(net, rows[part], blank[part], steps, EXACT_STATES, BLOCK_STATES, rng)
    return np.ascontiguousarray(rows.T).reshape(filled.shape)


def complete_experiments(
    network: Network, table: Table, copies: int, rng: np.random.Generator, start: np.ndarray | None
) -> np.ndarray:
    """`complete`, where each row's network lacks the arrows into the columns that were set in it."""
    if table.intervened is None:
        return complete(network, table.cells, copies, rng, start)
    filled = np.tile(table.cells, copies)
    designs, which = np.unique(table.intervened, axis=1, return_inverse=True)
    parts = parts_of(network)
    for index, design in enumerate(designs.T):
        parents, tables = list(parts.dag.parents), list(parts.tables)
        for v in np.flatnonzero(design):  # should a set value be blank, it is drawn as the network would
            own = tables[v]
            parents[v] = ()
            tables[v] = own[-2:] if table.continuous else own.reshape(-1, own.shape[-1]).mean(axis=0)
        rows = which.ravel() == index
        copied = np.tile(rows, copies)
        cut = Network(table.columns, parents, tables)
        filled[:, copied] = complete(
            cut, table.cells[:, rows], copies, rng, None if start is None else start[:, copied]
        )
    return filled


def _complete_gaussian(
    dag: Dag, tables: Sequence[np.ndarray], cells: np.ndarray, filled: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    length = cells.shape[1]
    for gap, rows in gaps(dag, np.isnan(cells), wanted=dag.order).items():
        mean, root, _ = gaussian.condition(dag, tables, gap, cells, rows)
        for first in range(0, filled.shape[1], length):
            filled[np.ix_(gap.hidden, first + rows)] = mean + root @ rng.standard_normal(mean.shape)
    return filled


def _flatten(dag: Dag, tables: Sequence[np.ndarray]) -> Flat:
    def joined(parts: Sequence[Sequence[float]]) -> tuple[np.ndarray, np.ndarray]:
        return np.cumsum([0, *map(len, parts)]), np.concatenate(parts)

    return Flat(
        np.array([table.shape[-1] for table in tables]),
        np.argsort(dag.order),
        *joined([dag.family(v) for v in range(len(tables))]),
        *joined([[v, *children] for v, children in enumerate(dag.children)]),
        *joined([np.log(np.maximum(table.ravel(), LEAST_PROBABILITY)) for table in tables]),
    )
