"""Discrete networks. A variable's table has an axis per parent, then one for its own states."""

from collections.abc import Sequence
from math import prod

import numpy as np

from orderlearn.network.blanks import Dag, gaps, gaps_around
from orderlearn.network.elimination import sum_out


def estimate(
    family: np.ndarray, weights: np.ndarray | None, shape: tuple[int, ...], ess: float
) -> np.ndarray:
    """The posterior mean under the BDeu prior, from the rows of `family` [member, row] without blanks."""
    size = prod(shape)
    keys = np.ravel_multi_index(tuple(_whole(family)), shape)
    if weights is not None:
        weights = weights[(family >= 0).all(axis=0)]
    counts = np.bincount(keys, weights, minlength=size).reshape(shape) + ess / size
    return counts / counts.sum(axis=-1, keepdims=True)


def sample(dag: Dag, tables: Sequence[np.ndarray], rows: int, rng: np.random.Generator) -> np.ndarray:
    """Cells [variable, row], drawn parents first."""
    cells = np.zeros((len(tables), rows), np.int16)
    for variable in dag.order:
        bounds = tables[variable].cumsum(axis=-1)
        bounds /= bounds[..., -1:]
        given = tuple(cells[parent] for parent in dag.parents[variable])
        chance = rng.random(rows)
        for state in range(bounds.shape[-1] - 1):
            cells[variable] += chance >= bounds[..., state][given]
    return cells


def log_likelihood(dag: Dag, tables: Sequence[np.ndarray], cells: np.ndarray) -> float:
    """The log probability of the observed cells."""
    with np.errstate(divide="ignore"):
        whole = sum(np.log(t[tuple(_whole(cells[dag.family(v)]))]).sum() for v, t in enumerate(tables))
    rest = sum(sum_out(dag, tables, gap, cells, rows).sum() for gap, rows in gaps(dag, cells < 0).items())
    return float(whole + rest)


def posterior(dag: Dag, tables: Sequence[np.ndarray], cells: np.ndarray, target: int) -> np.ndarray:
    """P(target | the row's other cells) as [row, state]; NaN where no state is possible."""
    logs = np.empty((cells.shape[1], tables[target].shape[-1]))
    for gap, rows in gaps_around(dag, cells < 0, target).items():
        logs[rows] = sum_out(dag, tables, gap, cells, rows, keep=target)
    with np.errstate(invalid="ignore"):
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _whole(family: np.ndarray) -> np.ndarray:
    return family if family.min(initial=0) >= 0 else family.compress((family >= 0).all(axis=0), axis=1)
