"""Sparse candidates, and each variable's families among them: scored, pruned and ranked (section 3.2)."""

from collections.abc import Sequence
from functools import lru_cache
from math import comb
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.score import TreeScore, family_scores, formula_for, tree_score
from orderlearn.core.tools import TIE, Dag, pad

ONE_TREE = 64  # up to so many variables share one AD-tree; beyond, its nodes grow too wide

Pools = list[np.ndarray]  # [variable]: its candidate parents, rising


class Scored(NamedTuple):
    """Families in no particular order."""

    children: np.ndarray
    parents: np.ndarray  # a set in each row
    scores: np.ndarray

    def at(self, rows: np.ndarray | slice) -> "Scored":
        return Scored(self.children[rows], self.parents[rows], self.scores[rows])


class Families(NamedTuple):
    """The ranked lists, end to end. Variable v owns rows start[v] to start[v + 1], the best first.

    Its last row has no parents and scores minus infinity. An ordering that allows none of its real
    families ends there, so no scan needs another test, and no search needs to know about required edges.
    """

    start: np.ndarray
    parents: np.ndarray
    scores: np.ndarray

    def owners(self) -> np.ndarray:
        """[row]: the child whose family it is."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def scored(self) -> Scored:
        return Scored(self.owners(), self.parents, self.scores).at(np.isfinite(self.scores))

    def network(self, rows: np.ndarray) -> Dag:
        return Dag(self.parents[rows], float(self.scores[rows].sum()))


def candidates(score: TreeScore, count: int, by: str = "information") -> Pools:
    """Each variable's `count` candidate parents (Friedman et al. 1999).

    They are those with which it shares most mutual "information", or that give it the best "score" as its
    only parent. Mutual information ranks parents just as the plain likelihood does.
    """
    if by not in ("information", "score") or count < 1:
        raise ValueError('count must be at least 1, and by must be "information" or "score".')
    rows, formula = score.tree.rows, score.formula
    if by == "information":
        score = score._replace(formula=formula_for(rows, (0, 0, 0), formula.set_costs, formula.unit, size=2))
    singles = pad([(v,) for v in range(len(rows.arities))])
    return [highest(family_scores(score, v, singles), count) for v in range(len(singles))]


def highest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` highest values, rising. The first of equals wins; minus infinity never."""
    values = values.round(6)
    least = np.partition(values, -count)[-count] if count < len(values) else -np.inf
    best = np.flatnonzero((values >= least) & (values > -np.inf))
    return np.sort(best[np.argsort(-values[best], kind="stable")[:count]])


def scopes_for(pools: Sequence[Any]) -> np.ndarray | None:
    """Each variable with its possible parents, if a small AD-tree for each is better than one for all."""
    if len(pools) <= ONE_TREE or min(map(len, pools)) >= len(pools) - 1:
        return None
    return pad([sorted({v, *pool}) for v, pool in enumerate(pools)])


def narrowed(score: TreeScore, pools: Sequence[Any]) -> tuple[TreeScore, Pools]:
    """The score with the AD-trees that suit these candidates; and the candidates, checked and sorted."""
    n = len(score.tree.rows.arities)
    if len(pools) != n or not all(0 <= u < n and u != v for v, pool in enumerate(pools) for u in pool):
        raise ValueError(f"Each of the {n} variables needs a list of other variables as possible parents.")
    pools = [np.unique(np.array(pool, np.int64)) for pool in pools]
    return tree_score(score.tree.rows, score.formula, scopes_for(pools)), pools


def ranked_families(score: TreeScore, pools: Pools, max_parents: int) -> Families:
    """Score every set of up to `max_parents` candidates, prune, and rank what is left."""
    score, pools = narrowed(score, pools)
    free = int(np.clip(max_parents, 0, max(map(len, pools))))
    menus = [Menu(child, np.empty(0, np.int64), pool, free) for child, pool in enumerate(pools)]
    kept = [menu.pruned(family_scores(score, menu.child, menu.sets(slice(None)))) for menu in menus]
    return rank(len(pools), Scored(*map(np.concatenate, zip(*kept, strict=True))))


class Menu(NamedTuple):
    """A child's required parents, with any subset of `pool` that has up to `free` members.

    Its families are numbered as `subsets` numbers those.
    """

    child: int
    required: np.ndarray
    pool: np.ndarray
    free: int

    def length(self) -> int:
        return subset_count(len(self.pool), self.free)

    def sets(self, rows: slice | np.ndarray) -> np.ndarray:
        """The parents of the families with these numbers."""
        picks = subsets(len(self.pool), self.free)[rows, : self.free]
        fixed = len(self.required)
        sets = np.full((len(picks), max(1, fixed + self.free)), -1, np.int32)
        sets[:, :fixed] = self.required
        sets[:, fixed : fixed + self.free] = np.append(self.pool, -1)[picks]  # a pick of -1 stays -1
        return sets

    def pruned(self, scores: np.ndarray) -> Scored:
        """Given the score of every family: those that score more than all their subsets.

        An ordering that allows a set allows its subsets too, so it would never choose any other family.
        """
        keep = np.empty(len(scores), bool)
        _beats_subsets(_one_less(len(self.pool), self.free), np.append(scores, -np.inf), keep)
        rows = np.flatnonzero(keep)
        return Scored(np.full(len(rows), self.child), self.sets(rows), scores[rows])


@inner
def _beats_subsets(smaller: np.ndarray, best: np.ndarray, keep: np.ndarray) -> None:
    """Set keep[i] if set i beats all its subsets. Small sets come first, so those are done by then.

    best[i] starts as the score of set i, and becomes the best score among it and its subsets.
    """
    for i in range(len(smaller)):
        best_subset = -np.inf
        for j in range(smaller.shape[1]):
            best_subset = max(best_subset, best[smaller[i, j]])
        keep[i] = best[i] > best_subset + TIE
        best[i] = best[i] if keep[i] else best_subset


def rank(n: int, new: Scored) -> Families:
    """Rank the families of n variables as they are, smaller sets first among equals."""
    children = np.concatenate([new.children, np.arange(n)])
    parents = np.concatenate([new.parents, np.full((n, new.parents.shape[1]), -1, np.int32)])
    scores = np.concatenate([new.scores, np.full(n, -np.inf)])
    order = np.lexsort(((parents >= 0).sum(axis=1), -scores, children))
    return Families(np.searchsorted(children[order], np.arange(n + 1)), parents[order], scores[order])


def best_network(families: Families, order: Any) -> Dag:
    """The best network in which parents come before their children in this ordering (equation 3)."""
    return families.network(best_rows(families, order))


def best_rows(families: Families, order: Any) -> np.ndarray:
    """[variable]: the row of its best family under this ordering."""
    n = len(families.start) - 1
    if not np.array_equal(np.sort(order), np.arange(n)):
        raise ValueError(f"An ordering must hold each of the variables 0 to {n - 1} once.")
    choice = np.empty(n, np.int64)
    choose(families, np.argsort(order), choice)
    return choice


@inner
def choose(families: Families, position: np.ndarray, choice: np.ndarray) -> None:
    for v in range(len(position)):
        choice[v] = first_fit(families, families.start[v], position, position[v])


@inline
def first_fit(families: Families, row: int, position: np.ndarray, before: int) -> int:
    """The first family from `row` on whose parents all stand before this position."""
    while not fits(families.parents[np.uint64(row)], position, before, -1):
        row += 1
    return row


@inline
def fits(members: np.ndarray, position: np.ndarray, before: int, excused: int) -> bool:
    """Does every member, apart from `excused`, stand before this position?"""
    for p in members:
        if p < 0:
            break
        if position[np.uint32(p)] >= before and p != excused:
            return False
    return True


def subset_count(n: int, largest: int) -> int:
    """How many subsets have up to `largest` members."""
    return sum(comb(n, size) for size in range(min(n, largest) + 1))


@lru_cache(maxsize=8)
def subsets(n: int, largest: int) -> np.ndarray:
    """All subsets of range(n) with up to `largest` members: by size, then as words in a dictionary.

    Each is spelt with its largest member first. Of the sets of three, these stand before (a, b, c): the
    C(a, 3) that lie wholly under a, the C(b, 2) that have a and otherwise lie under b, and the C(c, 1) that
    have a, b and a last member under c. So a set's place is a sum, and needs no search.

    >>> subsets(3, 2).tolist()
    [[-1, -1], [0, -1], [1, -1], [2, -1], [1, 0], [2, 0], [2, 1]]
    """
    sets = np.full((subset_count(n, largest), max(largest, 1)), -1, np.int32)
    end = 1
    for size in range(1, largest + 1):
        one_smaller = sets[subset_count(n, size - 2) :]
        for top in range(size - 1, n):
            rest = one_smaller[: comb(top, size - 1), : size - 1]  # those that lie wholly under `top`
            sets[end : end + len(rest), 0] = top
            sets[end : end + len(rest), 1:size] = rest
            end += len(rest)
    return sets


@lru_cache(maxsize=64)
def numbering(n: int, largest: int) -> np.ndarray:
    """The numbers that a place is summed from: [size, v] is C(v, size), and [size, n] the smaller sets."""
    rows = [[*(comb(v, size) for v in range(n)), subset_count(n, size - 1)] for size in range(largest + 1)]
    return np.array(rows, np.int64)


@lru_cache(maxsize=8)
def _one_less(n: int, largest: int) -> np.ndarray:
    """[subset, i]: the place of that subset without its i-th member; one past the end if it has none."""
    sets = subsets(n, largest)
    numbers = numbering(n, largest)
    places = np.full(sets.shape, len(sets), np.uint32)
    for size in range(1, largest + 1):
        rows = slice(subset_count(n, size - 1), subset_count(n, size))
        for i in range(size):
            kept = [j for j in range(size) if j != i]
            steps = (numbers[size - 1 - at, sets[rows, j]] for at, j in enumerate(kept))
            places[rows, i] = sum(steps, numbers[size - 1, n])
    return places
