"""Discrete scores from the AD-tree, as in the paper."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.counts.adtree import MAX_DEPTH, ADTree, contingency, plant
from orderlearn.scores.formula import MAX_CELLS, CountScorer, Formula, table_term

NOBODY = -1  # in place of a variable to add


class Counted(NamedTuple):
    """Trees, and room for one query and its table."""

    tree: ADTree
    formula: Formula
    query: np.ndarray
    table: np.ndarray


class TreeScorer(CountScorer):
    """Counts with one tree over all variables, or after `within` with a small tree for each variable."""

    scopes: np.ndarray | None = None

    def within(self, scopes: np.ndarray) -> Self:
        other = copy(self)
        other.scopes = scopes
        return other

    def source(self) -> Counted:
        return self.of_thread("trees", self._plant)

    def _plant(self) -> Counted:
        scopes = np.arange(len(self.roles))[None] if self.scopes is None else self.scopes
        query = np.empty(MAX_DEPTH, np.int64)
        return Counted(plant(self.rows, scopes), self.formula, query, np.empty(MAX_CELLS, np.int32))

    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        out = np.empty(len(sets))
        _extend(self.source(), sets, roles, NOBODY, np.zeros(len(sets), np.int64), out)
        return out

    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        out = np.empty(limits.sum())
        _extend(self.source(), sets, roles, 0, limits, out)
        return out

    def families(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        out = np.empty(len(sets))
        _families(self.source(), children, sets, out)
        return out

    def seconds(self, size: int) -> float:
        return len(self.roles) * self.seconds_each(size)

    def seconds_each(self, size: int) -> float:
        arity = self.rows.arities.mean()
        new_rows = len(self.rows.weights) * (1 - 1 / arity) ** size
        return 1e-9 * (300 + 4 * min(arity ** (size + 1), MAX_CELLS) + new_rows)


@inner
def tree_family(source: Counted, child: int, parents: np.ndarray) -> float:
    """One query gives the family's table, and summing the child out of it gives the parents'."""
    which = child if len(source.tree.scopes) > 1 else 0
    size, cells = _count(source, which, parents, child)
    if cells == 0:
        return -np.inf
    table = source.table
    joint = table_term(source.formula, table[:cells], size, 1)

    arities = source.tree.rows.arities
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
    return joint - table_term(source.formula, table[: cells // r], size - 1, r)


@inner
def _count(source: Counted, which: int, variables: np.ndarray, added: int) -> tuple[int, int]:
    """Fill `source.table` for `variables` and `added`, from tree `which`.

    Returns the number of variables and of cells. The cells are 0 if there would be too many, or if a
    variable comes twice.
    """
    query = source.query
    size = 0
    cells = 1.0
    for i in range(len(variables) + 1):
        v = variables[i] if i < len(variables) else added
        if v < 0:
            continue
        place = v if len(source.tree.scopes) == 1 else _place(source.tree.scopes[which], v)
        at = size
        while at and query[at - 1] < place:  # the tree wants the places in falling order
            query[at] = query[at - 1]
            at -= 1
        if at and query[at - 1] == place:
            return size, 0
        query[at] = place
        size += 1
        cells *= source.tree.rows.arities[v]
    if cells > len(source.table):
        return size, 0
    return size, contingency(source.tree, which, query[:size], source.table)


@inline
def _place(scope: np.ndarray, v: int) -> int:
    """Where v stands among the variables of one tree."""
    place = 0
    for other in scope:
        place += 1 if 0 <= other < v else 0
    return place


@inner
def _extend(
    source: Counted, sets: np.ndarray, roles: np.ndarray, first: int, limits: np.ndarray, out: np.ndarray
) -> None:
    """The terms of sets[i] with each variable in range(first, limits[i]) added."""
    done = 0
    for i in range(len(sets)):
        for added in range(first, limits[i]):
            size, cells = _count(source, 0, sets[i], added)
            out[done] = table_term(source.formula, source.table[:cells], size, roles[i]) if cells else -np.inf
            done += 1


@inner
def _families(source: Counted, children: np.ndarray, sets: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(sets)):
        out[i] = tree_family(source, np.int64(children[i]), sets[i])
