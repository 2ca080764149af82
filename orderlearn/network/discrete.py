"""Discrete networks. A variable's table has an axis per parent, then one for its own states."""

from collections.abc import Sequence
from math import prod

import numpy as np

from orderlearn.network.blanks import FEWEST_CASES, Dag, gaps, gaps_around
from orderlearn.network.elimination import sum_out


def count(family: np.ndarray, weights: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray:
    """The cases in each cell of a table, from the rows of `family` [member, row] without blanks."""
    keys = np.ravel_multi_index(tuple(_whole(family)), shape)
    if weights is not None:
        weights = weights[(family >= 0).all(axis=0)]
    return np.bincount(keys, weights, minlength=prod(shape)).reshape(shape)


def estimate(counts: np.ndarray, ess: float) -> np.ndarray:
    """The posterior mean under the BDeu prior."""
    smoothed = counts + ess / counts.size
    return smoothed / smoothed.sum(axis=-1, keepdims=True)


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


def unfounded(
    dag: Dag, tables: Sequence[np.ndarray], cases: Sequence[np.ndarray], cells: np.ndarray, target: int
) -> np.ndarray:
    """[row]: does over half of the posterior rest on parent settings that had no training `cases`?"""
    flags = np.zeros(cells.shape[1], bool)
    founded: dict[int, np.ndarray] = {}
    for gap, rows in gaps_around(dag, cells < 0, target).items():
        for v in set(gap.families) - founded.keys():
            had_cases = cases[v][..., None] >= FEWEST_CASES
            founded[v] = tables[v] if had_cases.all() else tables[v] * had_cases
        if any(founded[v] is not tables[v] for v in gap.families):
            part = sum_out(dag, founded, gap, cells, rows)
            flags[rows] = part < sum_out(dag, tables, gap, cells, rows) - np.log(2)
    return flags


def _whole(family: np.ndarray) -> np.ndarray:
    return family if family.min(initial=0) >= 0 else family.compress((family >= 0).all(axis=0), axis=1)
