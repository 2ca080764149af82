"""What is done once, before ordering search takes a step (section 3.2).

1. `candidates` picks a few possible parents for each variable: the sparse candidates.
2. `ranked_families` scores every set of up to k of those, prunes the sets that no ordering would choose, and
   ranks the rest.

After that the data is not needed again. A variable's best parents under an ordering (equation 3) are the
first set in its list that lies wholly before it, which is what `first_fit` finds.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.score import TreeScore, family_scores, tree_score
from orderlearn.core.tools import TIE, Dag, pad, unpad

ONE_TREE = 64  # up to so many variables share one AD-tree; beyond, its nodes grow too wide
MAX_SETS = 5_000_000  # parent sets of one variable: the most for the paper's f_max

Pools = list[np.ndarray]  # [variable]: its candidate parents, rising
OwnScore = Callable[[int, tuple[int, ...]], float]  # of a child and its parents; higher is better


class Scored(NamedTuple):
    """Families in no particular order."""

    children: np.ndarray
    parents: np.ndarray  # a set in each row
    scores: np.ndarray

    def at(self, rows: np.ndarray | slice) -> Scored:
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
    if by == "information":
        score = score._replace(formula=score.formula._replace(ess=0.0))
    singles = pad([(v,) for v in range(len(score.tree.rows.arities))])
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


def checked(pools: Sequence[Any], n: int) -> Pools:
    """The candidates of n variables, as sorted arrays."""
    if len(pools) != n or not all(0 <= u < n and u != v for v, pool in enumerate(pools) for u in pool):
        raise ValueError(f"Each of the {n} variables needs a list of other variables as possible parents.")
    return [np.unique(np.array(pool, np.int64)) for pool in pools]


def narrowed(score: TreeScore, pools: Sequence[Any]) -> tuple[TreeScore, Pools]:
    """The score with the AD-trees that suit these candidates; and the candidates, checked and sorted."""
    pools = checked(pools, len(score.tree.rows.arities))
    return tree_score(score.tree.rows, score.formula, scopes_for(pools)), pools


def ranked_families(score: TreeScore | OwnScore, pools: Pools, max_parents: int) -> Families:
    """Score every set of up to `max_parents` candidates, prune, and rank what is left.

    `score` is what `bde` returned, or a score of your own: a function of a child and a tuple of its parents.
    """
    score, pools = (score, checked(pools, len(pools))) if callable(score) else narrowed(score, pools)
    largest = int(np.clip(max_parents, 0, max(map(len, pools))))
    if (f_max := subset_count(max(map(len, pools)), largest)) > MAX_SETS:
        raise ValueError(f"{f_max:,} parent sets a variable are too many. Lower max_parents or candidates.")
    kept = []
    for child, pool in enumerate(pools):
        picks, smaller = _subsets(len(pool), largest)
        sets = np.append(pool, -1).astype(np.int32)[picks]  # a pick of -1 stays -1
        scores = _scores(score, child, sets)
        kept.append(Scored(np.full(len(sets), child), sets, scores).at(_unpruned(scores, smaller)))
    return rank(len(pools), Scored(*map(np.concatenate, zip(*kept, strict=True))))


def _scores(score: TreeScore | OwnScore, child: int, sets: np.ndarray) -> np.ndarray:
    if not callable(score):
        return family_scores(score, child, sets)
    scores = np.array([score(child, parents) for parents in unpad(sets)], float)
    if not (np.isfinite(scores[0]) and (scores < np.inf).all()):
        raise ValueError(f"A score of variable {child} is not finite. Only a set of parents may have -inf.")
    return scores


def subset_count(n: int, largest: int) -> int:
    """How many subsets of n things have up to `largest` members."""
    return sum(comb(n, size) for size in range(min(n, largest) + 1))


@lru_cache(maxsize=4)
def _subsets(n: int, largest: int) -> tuple[np.ndarray, np.ndarray]:
    """Those subsets of range(n), the small ones first; and for each, the rows of those with a member less."""
    sets = [s for size in range(largest + 1) for s in sorted(combinations(range(n)[::-1], size))]
    row = {s: i for i, s in enumerate(sets)}
    return pad(sets, largest), pad([[row[s[:i] + s[i + 1 :]] for i in range(len(s))] for s in sets])


def _unpruned(scores: np.ndarray, smaller: np.ndarray) -> np.ndarray:
    """The rows of the sets that score more than all their subsets. They are the paper's f_eff.

    An ordering that allows a set allows its subsets too, so it would never choose any other family. Row i of
    `smaller` lists the sets that are set i with a member less. Its padding points at the entry added here.
    """
    best = np.append(scores, -np.inf)  # [set]: the best score among it and the subsets that were seen so far
    for _ in range(smaller.shape[1]):  # each round sees the subsets with one more member taken away
        best_subset = best[smaller].max(axis=1)
        best[:-1] = np.maximum(scores, best_subset)
    return np.flatnonzero(scores > best_subset + TIE)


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
    """Equation 3 for each variable in turn. No variable's choice limits another's."""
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
    """Does every member, apart from `excused`, stand before this position? That is equation 2's U ≺ X."""
    for p in members:
        if p < 0:
            break
        if position[np.uint32(p)] >= before and p != excused:
            return False
    return True
