"""The score of a family, from the AD-tree's counts.

Every score here is a difference of two *terms*, each of which depends on one set of variables:

    score(X, U) = term(U + X) - term(U)

A term is a sum over the cells of that set's table of counts. A cell that holds N rows adds

    BDeu   lgamma(N + a) - lgamma(a), with the prior count a = ess / cells. This is the paper's BDe.
    K2     the same with a = 1, or with a = r when the set is the parents of a child of r states
    BIC    N ln N; and the term loses (ln rows) / 2 for each cell, empty or not

An empty cell adds nothing to the sum, which is what the formulas say of unseen states and configurations.
The r of K2 is called the set's *role*; under the other scores it makes no difference.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import by_type, inline, inner
from orderlearn.core.adtree import MAX_DEPTH, ADTree, Rows, contingency, plant

MAX_CELLS = 2**22  # no search proposes a family with a larger table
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


class TreeScore(NamedTuple):
    """A score on some data: AD-trees, a formula, and room for one query and its table. One thread's only."""

    tree: ADTree
    formula: Formula
    query: np.ndarray
    table: np.ndarray


def bde(data: Any, ess: float = 5.0, weights: Any = None) -> TreeScore:
    """BDe with a uniform prior worth `ess` rows. `data` is [row, variable], with states from 0 to its max."""
    data = np.asarray(data)
    if data.ndim != 2 or data.dtype.kind not in "iub" or not 0 <= data.min() <= data.max() < 2**15:
        raise ValueError("data must be a 2-D array [row, variable] of states that are numbered 0, 1, 2, ...")
    weights = np.ones(len(data)) if weights is None else np.asarray(weights, float)
    if weights.shape != (len(data),) or not (weights.min() >= 0 and 0 < ess * weights.sum() < np.inf):
        raise ValueError("weights must be a number of at least 0 for each row, not all 0, and ess above 0.")
    counts, unit = whole_weights(weights)
    codes = np.ascontiguousarray(data.T, np.int16)
    rows = Rows(codes, counts.astype(np.int32), codes.max(axis=1).astype(np.int64) + 1)
    return tree_score(rows, formula_for(rows, (ess, 0, 0), np.zeros(len(codes) + 2), unit, size=5))


def whole_weights(weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights as whole multiples of a unit, and that unit: the counters hold 32-bit whole numbers.

    It is exact for weights of up to three decimals. Others are rounded to a billionth of their sum.
    """
    for per_row in (1, 10, 100, 1000):
        scaled = weights * per_row
        if scaled.sum() < 2**31 and np.allclose(scaled, scaled.round(), rtol=1e-12, atol=0):
            return scaled.round().astype(np.int64), 1 / per_row
    unit = float(weights.sum()) / 2**30
    return np.maximum((weights / unit).round(), weights > 0).astype(np.int64), unit


def tree_score(rows: Rows, formula: Formula, scopes: np.ndarray | None = None) -> TreeScore:
    """With one tree over all variables; or, given `scopes`, with a tree for each variable's families."""
    tree = plant(rows, np.arange(len(rows.arities))[None] if scopes is None else scopes)
    return TreeScore(tree, formula, np.empty(MAX_DEPTH, np.int64), np.empty(MAX_CELLS, np.int32))


def family_scores(score: TreeScore, children: Any, sets: np.ndarray) -> np.ndarray:
    """The score of each child with its set of parents; minus infinity if the table would be too large."""
    out = np.empty(len(sets))
    _score_each(score, np.full(len(sets), children, np.int64), sets, out)
    return out


@inner
def _score_each(score: TreeScore, children: np.ndarray, sets: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(sets)):
        out[i] = family_score(score, children[i], sets[i])


@by_type
def family_score(score: TreeScore, child: int, parents: np.ndarray) -> float:
    """One query gives the family's table, and summing the child out of it gives the parents'.

    A score of another kind can `register` its own version, and DAG search then works with it.
    """
    which = child if len(score.tree.scopes) > 1 else 0
    size, cells = count_set(score, which, parents, child)
    if cells == 0:
        return -np.inf
    table = score.table
    joint = table_term(score.formula, table[:cells], size, 1)

    arities = score.tree.rows.arities
    r = arities[child]
    stride = 1  # between two states of the child: the lower variables run faster in the table
    for parent in parents:
        if 0 <= parent < child:
            stride *= arities[parent]
    for block in range(cells // (r * stride)):
        for i in range(stride):
            total = 0
            for state in range(r):
                total += table[np.uint64((block * r + state) * stride + i)]
            table[block * stride + i] = total
    return joint - table_term(score.formula, table[: cells // r], size - 1, r)


@inner
def count_set(score: TreeScore, which: int, variables: np.ndarray, added: int) -> tuple[int, int]:
    """Fill `score.table` for `variables` and `added`, from tree `which`.

    Returns the number of variables and of cells. The cells are 0 if there would be too many, or if a
    variable comes twice.
    """
    query = score.query
    size = 0
    cells = 1.0
    for i in range(len(variables) + 1):
        v = variables[i] if i < len(variables) else added
        if v < 0:
            continue
        place = v if len(score.tree.scopes) == 1 else _place(score.tree.scopes[which], v)
        at = size
        while at and query[at - 1] < place:  # the tree wants the places in falling order
            query[at] = query[at - 1]
            at -= 1
        if at and query[at - 1] == place:
            return size, 0
        query[at] = place
        size += 1
        cells *= score.tree.rows.arities[v]
        if cells > len(score.table) or size == len(query):
            return size, 0
    return size, contingency(score.tree, which, query[:size], score.table)


@inline
def _place(scope: np.ndarray, v: int) -> int:
    """Where v stands among the variables of one tree."""
    place = 0
    for other in scope:
        place += 1 if 0 <= other < v else 0
    return place


@inline
def table_term(formula: Formula, table: np.ndarray, size: int, role: int) -> float:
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
    return _evaluate(count * formula.unit, prior)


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
                tables[slot, count] = _evaluate(count * unit, priors[slot])


@inner
def _evaluate(count: float, prior: float) -> float:
    if count <= 0:
        return 0.0
    return math.lgamma(count + prior) - math.lgamma(prior) if prior else count * math.log(count)
