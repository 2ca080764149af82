"""Each variable's parent sets, best first, without those that a subset matches or beats (section 3.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.scores.scorer import sizes, widened

TIE = 1e-6  # scores closer than this are equal: the rest is rounding


class Scored(NamedTuple):
    """Families in no particular order."""

    children: np.ndarray
    parents: np.ndarray  # a set in each row
    scores: np.ndarray

    def at(self, rows: np.ndarray | slice) -> "Scored":
        return Scored(self.children[rows], self.parents[rows], self.scores[rows])


class Families(NamedTuple):
    """Variable v owns rows start[v] to start[v + 1].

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


class Found(NamedTuple):
    """An ordering, the row of each variable's best family under it, and their total score."""

    order: np.ndarray
    choice: np.ndarray
    score: float


def gather(parts: Sequence[Scored]) -> Scored:
    children, parents, scores = zip(*parts, strict=True)
    width = max(sets.shape[1] for sets in parents)
    return Scored(
        np.concatenate(children),
        np.concatenate([widened(sets, width) for sets in parents]),
        np.concatenate(scores),
    )


def rank(n: int, new: Scored) -> Families:
    """Rank the families of n variables as they are, smaller sets first among equals."""
    children = np.concatenate([new.children, np.arange(n)])
    parents = np.concatenate([new.parents, np.full((n, new.parents.shape[1]), -1, np.int32)])
    scores = np.concatenate([new.scores, np.full(n, -np.inf)])
    order = np.lexsort((sizes(parents), -scores, children))
    return Families(np.searchsorted(children[order], np.arange(n + 1)), parents[order], scores[order])


@inline
def has(members: np.ndarray, v: int) -> bool:
    found = False
    for member in members:
        found |= member == v
    return found


@inline
def fits(members: np.ndarray, position: np.ndarray, before: int, excused: int) -> bool:
    """Does every member, apart from `excused`, stand before this position?"""
    for p in members:
        if p < 0:
            break
        if position[np.uint32(p)] >= before and p != excused:
            return False
    return True


@inline
def first_fit(families: Families, row: int, position: np.ndarray, before: int) -> int:
    """The first family from `row` on whose parents all stand before this position (equation 3)."""
    while not fits(families.parents[np.uint64(row)], position, before, -1):
        row += 1
    return row


@inner
def choose(families: Families, order: np.ndarray, position: np.ndarray, choice: np.ndarray) -> None:
    """Fill in each variable's position, and its best family under this ordering."""
    for at in range(len(order)):
        position[order[at]] = at
    for v in range(len(order)):
        choice[v] = first_fit(families, families.start[v], position, position[v])


@inner
def make_feasible(families: Families, order: np.ndarray, position: np.ndarray) -> bool:
    """Delay each variable until it has a family among those before it. False if no ordering allows that."""
    n = len(order)
    for v in range(n):
        position[v] = n  # not placed yet
    placed = 0
    while placed < n:
        before = placed
        for v in order:
            last_row = families.start[v + 1] - 1
            if position[v] == n and first_fit(families, families.start[v], position, n) < last_row:
                position[v] = placed
                placed += 1
        if placed == before:
            return False
    for v in range(n):
        order[position[v]] = v
    return True
