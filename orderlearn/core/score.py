"""The BDe score of a family, from the AD-tree's counts (sections 2 and 4.1).

Section 2 asks two things of a score: a network's is the sum of its families', and a family's depends only on
the counts M[x, u]. The experiments use BDe with a uniform prior. It is a difference of two *terms*, each of
which depends on one set of variables:

    score(X, U) = term(U + X) - term(U)

A term is a sum over the cells of that set's table of counts. The cells share the equivalent sample size
equally, so each has the prior count a = ess / cells, and one that holds N rows adds

    lgamma(N + a) - lgamma(a)

An empty cell adds nothing, which is what the formula says of unseen states and configurations.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import by_type, inline, inner
from orderlearn.core.adtree import MAX_DEPTH, ADTree, Rows, contingency, plant

MAX_CELLS = 2**22  # no search proposes a family with a larger table
LARGE_PRIOR = 1e6  # from this prior count on, the difference of two lgammas would be lost in their rounding


class BDe(NamedTuple):
    ess: float  # the equivalent sample size. With 0 the score is the plain log-likelihood
    unit: float  # the share of a row that a count of one stands for: 1, unless the rows have weights


class TreeScore(NamedTuple):
    """A score on some data: AD-trees, a formula, and room for one query and its table. One thread's only."""

    tree: ADTree
    formula: Any  # a BDe, or any other named tuple for which `table_term` has a version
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
    return tree_score(rows, BDe(float(ess), unit))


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


def tree_score(rows: Rows, formula: Any, scopes: np.ndarray | None = None) -> TreeScore:
    """With one tree over all variables; or, given `scopes`, with a tree for each variable's families."""
    tree = plant(rows, np.arange(len(rows.arities))[None] if scopes is None else scopes)
    return TreeScore(tree, formula, np.empty(MAX_DEPTH, np.int64), np.empty(MAX_CELLS, np.int32))


def family_counts(score: TreeScore, child: int, parents: Sequence[int]) -> np.ndarray:
    """The counts M[u, x] of section 2: an axis for each parent, in the order given, and last the child's."""
    variables = _checked(score, child, parents)
    _, cells = count_set(score, 0, variables, -1)
    if cells == 0:
        raise ValueError(f"This family's table would have over {MAX_CELLS:,} cells. Give it fewer parents.")
    rising = np.sort(variables)  # the lower variables run faster in the flat table
    table = score.table[:cells].reshape(score.tree.rows.arities[rising], order="F")
    return table.transpose(np.searchsorted(rising, variables)) * score.formula.unit


def local_score(score: TreeScore, child: int, parents: Sequence[int]) -> float:
    """score(X, U) of section 2, for one family; minus infinity if its table would be too large."""
    return float(family_scores(score, child, _checked(score, child, parents)[None, :-1])[0])


def _checked(score: TreeScore, child: int, parents: Sequence[int]) -> np.ndarray:
    """The parents and then the child. The kernels would take a wrong number on trust."""
    variables, n = [*parents, child], len(score.tree.rows.arities)
    if len({v for v in variables if v in range(n)}) < len(variables):
        raise ValueError(f"A family is of different variables from 0 to {n - 1}, not {variables}.")
    return np.array(variables, np.int32)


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


@by_type
def table_term(formula: BDe, table: np.ndarray, size: int, role: int) -> float:
    """The term of a set, from its flat table of counts.

    BDe needs no more. Other scores `register` a version of their own, in scores/counters/, and may ask how
    many variables the set has (`size`), and how many states the child has whose parents they are (`role`).
    """
    total = 0.0
    for count in table:
        total += cell_score(count * formula.unit, formula.ess / len(table))
    return total


@inline
def cell_score(count: float, prior: float) -> float:
    """What a cell with this count and prior count adds to a term."""
    if count <= 0:
        return 0.0
    if prior == 0:  # the log-likelihood
        return count * math.log(count)
    if prior > LARGE_PRIOR:  # the same difference, by Stirling's formula
        return count * math.log(prior) + (count + prior - 0.5) * math.log1p(count / prior) - count
    return math.lgamma(count + prior) - math.lgamma(prior)
