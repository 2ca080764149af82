"""Ordering search as Teyssier and Koller published it: adjacent swaps, a tabu list, random restarts.

The paper leaves three things open. Here a restart begins from the best ordering, chance breaks ties between
swaps, and the search ends after a number of restarts that find nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.families.exhaustive import with_families
from orderlearn.families.problem import Problem
from orderlearn.families.ranked import TIE, Families, choose, first_fit, fits, has
from orderlearn.search.method import LocalSearch, Shape, random_order
from orderlearn.search.run import Run
from orderlearn.search.tools import (
    ITEMS,
    enter,
    jittered,
    put,
    random_below,
    random_state,
    size_of,
    take,
    tournament,
    winner,
    worklist,
)

# Entries of Walk.counters: steps since the restart, steps since the last peak, random swaps still to make,
# restarts, and restarts since the last best
STEP, STALE, SHAKES, RESTARTS, FAILURES = range(5)
SCORE, PEAK, BEST = range(3)  # entries of Walk.scores: now, since the last restart, and ever


@dataclass(frozen=True)
class OrderingSearch(LocalSearch):
    """The paper's search (section 3), from a random ordering.

    Args:
        tabu: a swap cannot be undone for so many steps. After as many without progress, the search restarts.
        restart_moves: a restart shakes the best ordering with so many random swaps.
        patience: it has converged after so many restarts that found nothing better.
        converge: if False, it runs to the time limit.

    A setting left at None follows from the number of variables.

    >>> OrderingSearch(tabu=50, restart_moves=200).tabu
    50
    """

    tabu: int | None = None
    restart_moves: int | None = None
    patience: int | None = None

    def kernels(self, shape: Shape) -> list[str]:
        return [f"{shape.kind} tree", "ordering", f"{shape.kind} growth"]

    def search(self, problem: Problem, run: Run) -> str:
        families = with_families(problem, run).listed
        assert families is not None
        walk = self.begin(problem, families, run.rng)
        return run.drive(
            lambda steps: advance(families, walk, steps),
            lambda: (families.parents[walk.best_choice], families.scores[walk.best_choice].sum()),
        )

    def settings(self, n: int) -> tuple[int, int]:
        """The tabu length and restart moves for n variables. The defaults fit what tuning picks.

        Most swaps change no edge, so carrying a variable far takes a long list. One that held most of the
        pairs would leave nothing to swap.

        >>> [OrderingSearch().settings(n) for n in (37, 413, 6100)]
        [(270, 200), (10072, 200), (571710, 200)]
        """
        tabu = max(1, round(min(1.2 * n**1.5, n * n / 4)))
        return self.tabu or tabu, self.restart_moves or min(10 * n, 200)

    def begin(self, problem: Problem, families: Families, rng: np.random.Generator) -> "Walk":
        """The state before the first step."""
        n = problem.n
        tabu, restart_moves = self.settings(n)
        order = random_order(problem, families, rng)
        position, choice = np.empty((2, n), np.int64)
        choose(families, order, position, choice)
        walk = Walk(
            order=order,
            position=position,
            choice=choice,
            deltas=np.zeros(n),
            swapped=np.zeros((n, 2), np.int64),
            tree=tournament(n),
            tabu=np.full((tabu, 2), -1),
            banned=np.zeros((n, n // 8 + 1), np.uint8),
            best_order=order.copy(),
            best_choice=choice.copy(),
            moved=worklist(n),
            scores=np.full(3, families.scores[choice].sum()),
            counters=np.zeros(5, np.int64),
            random=random_state(rng),
            restart_moves=restart_moves,
            patience=self._patience(self.patience, min(10_000, 100 + 200_000 // n)),
        )
        _price_all(families, walk)
        return walk


class Walk(NamedTuple):
    order: np.ndarray
    position: np.ndarray  # [variable]: its place in the order
    choice: np.ndarray  # [variable]: its best family under the order
    deltas: np.ndarray  # [i]: the change in score from swapping places i and i + 1
    swapped: np.ndarray  # [i]: the families that those two variables would then have
    tree: np.ndarray  # a tournament of the swaps that are not tabu
    tabu: np.ndarray  # the pairs swapped lately, as a ring
    banned: np.ndarray  # the same pairs as a matrix, with 8 columns to a byte
    best_order: np.ndarray
    best_choice: np.ndarray
    moved: np.ndarray  # a worklist of the places at which the order may differ from the best
    scores: np.ndarray
    counters: np.ndarray
    random: np.ndarray
    restart_moves: int
    patience: int


@inner
def advance(families: Families, walk: Walk, steps: int) -> bool:
    """Make this many swaps, greedy or random. Returns whether the search has converged."""
    counters, scores = walk.counters, walk.scores
    n = len(walk.order)
    for _ in range(steps):
        if n < 2 or counters[FAILURES] > walk.patience:
            return True
        if counters[SHAKES]:
            counters[SHAKES] -= 1
            at = random_below(walk.random, n - 1)
            if walk.deltas[at] > -np.inf:
                _swap(families, walk, at)
            scores[PEAK] = scores[SCORE]
        else:
            at = winner(walk.tree)
            if at < 0 or counters[STALE] >= len(walk.tabu):
                _restart(families, walk)
                continue
            _replace_tabu(walk, counters[STEP] % len(walk.tabu), walk.order[at], walk.order[at + 1])
            _swap(families, walk, at)
            counters[STEP] += 1
            counters[STALE] += 1
            if scores[SCORE] > scores[PEAK] + TIE:
                scores[PEAK] = scores[SCORE]
                counters[STALE] = 0
        if scores[SCORE] > scores[BEST] - TIE:
            _keep_as_best(walk)
    return False


@inner
def _price(families: Families, walk: Walk, at: int) -> None:
    """Swapping a and b gives `a` one more possible parent, and takes one from `b`. Nothing else changes."""
    if not 0 <= at < len(walk.order) - 1:
        return
    a, b = walk.order[at], walk.order[at + 1]
    for_a, for_b = families.start[a], walk.choice[b]
    while not fits(families.parents[np.uint64(for_a)], walk.position, at, b):
        for_a += 1
    if has(families.parents[for_b], a):
        for_b = first_fit(families, for_b, walk.position, at)
    gain = families.scores[for_a] - families.scores[walk.choice[a]]
    walk.deltas[at] = gain + (families.scores[for_b] - families.scores[walk.choice[b]])
    walk.swapped[at, 0], walk.swapped[at, 1] = for_a, for_b
    _enter(walk, at)


@inner
def _price_all(families: Families, walk: Walk) -> None:
    for at in range(len(walk.order) - 1):
        _price(families, walk, at)


@inline
def _enter(walk: Walk, at: int) -> None:
    a, b = walk.order[at], walk.order[at + 1]
    banned = walk.banned[a, b >> 3] >> (b & 7) & 1
    enter(walk.tree, at, -np.inf if banned else jittered(walk.random, walk.deltas[at]))


@inner
def _swap(families: Families, walk: Walk, at: int) -> None:
    """Only the two neighbouring swaps are new (section 3.2); undoing this one has the opposite delta."""
    a, b = walk.order[at], walk.order[at + 1]
    walk.order[at], walk.order[at + 1] = b, a
    walk.position[b], walk.position[a] = at, at + 1
    walk.scores[SCORE] += walk.deltas[at]
    walk.deltas[at] = -walk.deltas[at]
    for_a, for_b = walk.swapped[at, 0], walk.swapped[at, 1]
    walk.swapped[at, 0], walk.swapped[at, 1] = walk.choice[b], walk.choice[a]
    walk.choice[a], walk.choice[b] = for_a, for_b
    _enter(walk, at)
    put(walk.moved, at)
    put(walk.moved, at + 1)
    _price(families, walk, at - 1)
    _price(families, walk, at + 1)


@inner
def _replace_tabu(walk: Walk, slot: int, a: int, b: int) -> None:
    """Free the pair in this slot of the ring, and ban the pair (a, b) unless it is (-1, -1)."""
    c, d = walk.tabu[slot, 0], walk.tabu[slot, 1]
    walk.tabu[slot, 0], walk.tabu[slot, 1] = a, b
    for x, y in ((a, b), (b, a), (c, d), (d, c)):
        if x >= 0:
            walk.banned[x, y >> 3] ^= np.uint8(1 << (y & 7))
    if c >= 0 and abs(walk.position[c] - walk.position[d]) == 1:
        _enter(walk, min(walk.position[c], walk.position[d]))


@inline
def _keep_as_best(walk: Walk) -> None:
    """An ordering as good as the best replaces it, so that restarts drift across plateaus."""
    if walk.scores[SCORE] > walk.scores[BEST] + TIE:
        walk.scores[BEST] = walk.scores[SCORE]
        walk.counters[FAILURES] = 0
    while size_of(walk.moved):
        at = take(walk.moved)
        v = walk.best_order[at] = walk.order[at]
        walk.best_choice[v] = walk.choice[v]


@inner
def _restart(families: Families, walk: Walk) -> None:
    """Return to the best ordering, touching only the places that have changed."""
    for at in walk.moved[ITEMS, : size_of(walk.moved)]:
        v = walk.order[at] = walk.best_order[at]
        walk.position[v] = at
        walk.choice[v] = walk.best_choice[v]
    for slot in range(min(len(walk.tabu), walk.counters[STEP])):
        _replace_tabu(walk, slot, -1, -1)
    while size_of(walk.moved):
        at = take(walk.moved)
        _price(families, walk, at - 1)
        _price(families, walk, at)
    walk.scores[SCORE] = walk.scores[BEST]
    walk.counters[STEP] = walk.counters[STALE] = 0
    walk.counters[SHAKES] = walk.restart_moves
    walk.counters[RESTARTS] += 1
    walk.counters[FAILURES] += 1
