"""Every discrete score as one formula, with look-up tables. The core has only the paper's BDe.

As in core/score.py, a family's score is a difference of two terms, and a term is a sum over the cells of a
set's table of counts. A cell that holds N rows adds

    BDeu   lgamma(N + a) - lgamma(a), with the prior count a = ess / cells
    K2     the same with a = 1, or with a = r when the set is the parents of a child of r states
    BIC    N ln N; and the term loses (ln rows) / 2 for each cell, empty or not

The r of K2 is called the set's *role*; under the other scores it makes no difference.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.adtree import Rows
from orderlearn.core.score import MAX_CELLS, cell_score, table_term

TABULATED = 2**19  # entries in all look-up tables together
MAX_PRIORS = 1000  # look-up tables


class Formula(NamedTuple):
    """Which score it is, with look-up tables for what a cell adds, because lgamma is slow."""

    ess: float  # a prior count that the cells of a table share equally
    pseudo_count: float  # a prior count that each cell gets
    parameter_cost: float  # subtracted for each free parameter
    unit: float  # the share of a row that a count of one stands for
    max_cells: float
    set_costs: np.ndarray  # [size]: subtracted from the term of a set, as a prior on the structure
    priors: np.ndarray  # the prior counts that have a look-up table, rising
    tables: np.ndarray  # [slot, N]: what a cell adds under the prior count priors[slot]


@table_term.register(Formula)
@inline
def _table_term(formula: Formula, table: np.ndarray, size: int, role: int) -> float:
    """The term of a set of `size` variables, from its flat contingency table."""
    prior = prior_of(formula, len(table), role)
    slot = slot_of(formula, prior)
    total = 0.0
    for count in table:
        total += cell_term(formula, slot, prior, count)
    return total - penalty(formula, len(table), size)


@inline
def prior_of(formula: Formula, cells: float, role: int) -> float:
    """The prior count of each cell of a set."""
    return formula.ess / cells + formula.pseudo_count * role


@inline
def slot_of(formula: Formula, prior: float) -> int:
    """Which look-up table serves this prior count, by binary search; -1 if none does."""
    low, high = 0, len(formula.priors) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if formula.priors[middle] < prior else (low, middle)
    return low if formula.priors[low] == prior else -1


@inline
def cell_term(formula: Formula, slot: int, prior: float, count: int) -> float:
    """What one cell adds to a term."""
    if slot >= 0 and count < formula.tables.shape[1]:
        return formula.tables[np.uint64(slot), np.uint64(count)]
    return cell_score(count * formula.unit, prior)


@inline
def penalty(formula: Formula, cells: float, size: int) -> float:
    """What a set's term loses. A family's two terms differ by a cell for each free parameter."""
    if cells > formula.max_cells and size > 1:
        return np.inf
    return formula.parameter_cost * cells + formula.set_costs[size]


def formula_for(rows: Rows, recipe: tuple, set_costs: np.ndarray, unit: float, size: int) -> Formula:
    """The formula that begins with these three numbers, with tables for sets of up to `size` variables."""
    ess, pseudo_count, parameter_cost = map(float, recipe)
    cells = np.ones(1)
    for _ in range(size):
        cells = np.union1d(cells, np.outer(cells, np.unique(rows.arities)))
        cells = cells[cells <= MAX_CELLS][:MAX_PRIORS]
    priors = np.unique(np.add.outer(ess / cells, pseudo_count * np.union1d(rows.arities, [1])))
    tables = _tables(tuple(priors), unit, min(int(rows.weights.sum()) + 1, TABULATED // len(priors)))
    return Formula(ess, pseudo_count, parameter_cost, unit, float(MAX_CELLS), set_costs, priors, tables)


@lru_cache(maxsize=8)  # resamples of one table need the same ones
def _tables(priors: tuple[float, ...], unit: float, length: int) -> np.ndarray:
    tables = np.empty((len(priors), length))
    _tabulate(np.array(priors), unit, tables)
    return tables


@inner
def _tabulate(priors: np.ndarray, unit: float, tables: np.ndarray) -> None:
    """lgamma(x + 1) = lgamma(x) + ln x is quick. Every 32nd entry is fresh, so rounding does not add up."""
    for slot in range(len(priors)):
        for count in range(tables.shape[1]):
            if priors[slot] and unit == 1 and count % 32:
                tables[slot, count] = tables[slot, count - 1] + math.log(count - 1 + priors[slot])
            else:
                tables[slot, count] = cell_score(count * unit, priors[slot])
