"""The term of a set under the discrete scores: a sum over its non-empty cells, less a penalty.

A family's score is term(parents + child) - term(parents). A cell that holds N rows adds

    BDeu   lgamma(N + a) - lgamma(a), with the prior count a = ess / cells
    K2     the same with a = 1, or with a = r when the set is the parents of a child of r states
    BIC    N ln N; and the penalty is (ln rows) / 2 for each cell, empty or not

An empty cell adds nothing to the sum, which is what the formulas say of unseen states and configurations.
The r of K2 is called the set's *role*; under the other scores every role is 1.
"""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.counts.rows import Rows
from orderlearn.scores.scorer import Scorer
from orderlearn.scores.settings import Score

MAX_CELLS = 2**22  # no search proposes a family with a larger table
TABULATED = 2**19  # entries in all look-up tables together
MAX_PRIORS = 1000  # look-up tables


class Formula(NamedTuple):
    """A score's Recipe, with look-up tables for what a cell adds, because lgamma is slow."""

    ess: float
    pseudo_count: float
    parameter_cost: float
    unit: float  # the share of a row that a count of one stands for
    max_cells: float
    set_costs: np.ndarray  # [size]
    priors: np.ndarray  # the prior counts that have a look-up table, rising
    tables: np.ndarray  # [slot, N]: what a cell adds under the prior count priors[slot]


class CountScorer(Scorer):
    """What the scorers of discrete tables share. Each counts the rows in its own way."""

    def __init__(self, rows: Rows, score: Score, max_parents: int, unit: float = 1.0) -> None:
        self.rows = rows
        self.formula = formula(score, rows, max_parents + 1, unit)
        self.roles = rows.arities if self.formula.pseudo_count else np.ones_like(rows.arities)

    def under(self, score: Score, max_parents: int) -> Self:
        """A scorer of the same counts, for a score that gives the same roles."""
        return self._with(formula(score, self.rows, max_parents + 1, self.formula.unit))

    def information(self) -> Self:
        return self.under(Score(), 1)

    def unlimited(self) -> Self:
        return self._with(self.formula._replace(max_cells=np.inf))

    def _with(self, formula: Formula) -> Self:
        other = copy(self)
        other.formula = formula
        return other


def formula(score: Score, rows: Rows, size: int, unit: float) -> Formula:
    """The formula of a score, with look-up tables for the sets of up to `size` variables."""
    count = int(rows.weights.sum())
    ess, pseudo_count, parameter_cost = map(float, score.recipe(count * unit))
    cells = np.ones(1)
    for _ in range(size):
        cells = np.union1d(cells, np.outer(cells, np.unique(rows.arities)))
        cells = cells[cells <= MAX_CELLS][:MAX_PRIORS]
    roles = np.union1d(rows.arities, [1])
    priors = np.unique(np.add.outer(ess / cells, pseudo_count * roles))
    tables = np.empty((len(priors), min(count + 1, TABULATED // len(priors))))
    _tabulate(priors, unit, tables)
    set_costs = score.set_costs(len(rows.arities))
    return Formula(ess, pseudo_count, parameter_cost, unit, float(MAX_CELLS), set_costs, priors, tables)


@inner
def _tabulate(priors: np.ndarray, unit: float, tables: np.ndarray) -> None:
    for slot in range(len(priors)):
        for count in range(tables.shape[1]):
            if (
                priors[slot] and unit == 1 and count % 32
            ):  # lgamma(x + 1) = lgamma(x) + ln x, which is quicker
                tables[slot, count] = tables[slot, count - 1] + math.log(count - 1 + priors[slot])
            else:  # now and then afresh, so that rounding does not add up
                tables[slot, count] = _evaluate(count * unit, priors[slot])


@inner
def _evaluate(count: float, prior: float) -> float:
    if count <= 0:
        return 0.0
    return math.lgamma(count + prior) - math.lgamma(prior) if prior else count * math.log(count)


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


@inline
def table_term(formula: Formula, table: np.ndarray, size: int, role: int) -> float:
    """The term of a set of `size` variables, from its flat contingency table."""
    prior = prior_of(formula, len(table), role)
    slot = slot_of(formula, prior)
    total = 0.0
    for count in table:
        total += cell_term(formula, slot, prior, count)
    return total - penalty(formula, len(table), size)
