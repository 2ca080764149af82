"""What the scorers of discrete tables share, and the one that counts with the core's AD-tree."""

from copy import copy
from typing import Self

import numpy as np

from orderlearn._runtime.jit import inner
from orderlearn.core.adtree import Rows
from orderlearn.core.score import MAX_CELLS, TreeScore, count_set, family_scores, table_term, tree_score
from orderlearn.scores.counters.formula import Formula, formula_for
from orderlearn.scores.scorer import Scorer
from orderlearn.scores.settings import Score

NOBODY = -1  # in place of a variable to add


def formula(score: Score, rows: Rows, max_parents: int, unit: float = 1.0) -> Formula:
    recipe = score.recipe(int(rows.weights.sum()) * unit)
    return formula_for(rows, recipe, score.set_costs(len(rows.arities)), unit, max_parents + 1)


class CountScorer(Scorer):
    """Each kind counts the rows in its own way."""

    def __init__(self, rows: Rows, formula: Formula) -> None:
        self.rows = rows
        self.formula = formula
        self.roles = rows.arities if formula.pseudo_count else np.ones_like(rows.arities)

    def by_tree(self, scopes: np.ndarray | None = None) -> Scorer:
        tree = TreeScorer(self.rows, self.formula)
        tree.scopes = scopes
        return tree

    def under(self, score: Score, max_parents: int) -> Self:
        """A scorer of the same counts, for a score that gives the same roles."""
        return self._with(formula(score, self.rows, max_parents, self.formula.unit))

    def information(self) -> Self:
        return self.under(Score(), 1)

    def unlimited(self) -> Self:
        return self._with(self.formula._replace(max_cells=np.inf))

    def _with(self, formula: Formula) -> Self:
        other = copy(self)
        other.formula = formula
        return other


class TreeScorer(CountScorer):
    """Counts with one tree over all variables, or with a small tree for each variable."""

    scopes: np.ndarray | None = None

    def source(self) -> TreeScore:
        return self.of_thread("trees", lambda: tree_score(self.rows, self.formula, self.scopes))

    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        out = np.empty(len(sets))
        _extend(self.source(), sets, roles, NOBODY, np.zeros(len(sets), np.int64), out)
        return out

    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        out = np.empty(limits.sum())
        _extend(self.source(), sets, roles, 0, limits, out)
        return out

    def families(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        return family_scores(self.source(), children, sets)

    def seconds(self, size: int) -> float:
        return len(self.roles) * self.seconds_each(size)

    def seconds_each(self, size: int) -> float:
        arity = self.rows.arities.mean()
        new_rows = len(self.rows.weights) * (1 - 1 / arity) ** size
        return 1e-9 * (300 + 4 * min(arity ** (size + 1), MAX_CELLS) + new_rows)


@inner
def _extend(
    source: TreeScore, sets: np.ndarray, roles: np.ndarray, first: int, limits: np.ndarray, out: np.ndarray
) -> None:
    """The terms of sets[i] with each variable in range(first, limits[i]) added."""
    done = 0
    for i in range(len(sets)):
        for added in range(first, limits[i]):
            size, cells = count_set(source, 0, sets[i], added)
            out[done] = table_term(source.formula, source.table[:cells], size, roles[i]) if cells else -np.inf
            done += 1


def merge_rows(codes: np.ndarray, arities: np.ndarray, weights: np.ndarray | None = None) -> Rows:
    """The table as the counters want it: equal rows merged, and each commonest state coded 0.

    Rows are sorted by as many leading variables as fit in one integer, and equal neighbours are merged.
    """
    n, rows = codes.shape
    weights = np.ones(rows, np.int64) if weights is None else weights
    recoded = np.empty((n, rows), np.int16)
    key = np.zeros(rows, np.int64)
    _recode(codes, weights, arities, np.empty(arities.max(), np.int64), recoded, key)
    order = np.argsort(key)
    differs = np.zeros(rows, np.bool_)
    _sort(recoded, order, np.empty(rows, np.int16), differs)
    first = np.flatnonzero(differs)
    merged = recoded if len(first) == rows else recoded.take(first, axis=1)
    totals = np.add.reduceat(weights[order], first)
    return Rows(merged, totals.astype(np.int32), arities)


@inner
def _recode(
    codes: np.ndarray,
    weights: np.ndarray,
    arities: np.ndarray,
    counts: np.ndarray,
    recoded: np.ndarray,
    key: np.ndarray,
) -> None:
    """Exchange each commonest state with 0, and spell each row's first states as the digits of `key`."""
    span = 1.0
    for v in range(len(codes)):
        column, r = codes[v], arities[v]
        commonest = 0
        for state in range(r):
            counts[state] = 0
        for row in range(len(column)):
            counts[column[row]] += weights[row]
        for state in range(r):
            commonest = state if counts[state] > counts[commonest] else commonest
        for row in range(len(column)):
            state = column[row]
            recoded[v, row] = 0 if state == commonest else commonest if state == 0 else state
        span *= r
        if span < 2.0**62:
            for row in range(len(column)):
                key[row] = key[row] * r + recoded[v, row]


@inner
def _sort(codes: np.ndarray, order: np.ndarray, spare: np.ndarray, differs: np.ndarray) -> None:
    """Put the rows in `order`, and flag each that differs from the one before."""
    differs[0] = True
    for v in range(len(codes)):
        for row in range(len(order)):
            spare[row] = codes[v, order[row]]
        for row in range(len(order)):
            codes[v, row] = spare[row]
        for row in range(1, len(order)):
            differs[row] |= spare[row] != spare[row - 1]
