"""Ordering search as Teyssier and Koller published it (section 3.1). Read `advance` first.

The score of an ordering is that of the best network in which parents come before their children (equation 3).
A step makes the best of the n - 1 swaps of neighbours (equation 4), even if it loses. A tabu list keeps the
next steps from undoing it. After as many steps without progress as that list is long (section 4.1), the
search restarts with some random swaps.

A step is cheap because each swap's change in score, its *delta*, is kept. Only two of them are new after a
swap (section 3.2): see `swap` and `_evaluate`.

The paper leaves three things open. Here a restart begins from the best ordering, chance breaks ties between
swaps, and the search ends after a number of restarts that find nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core import tools
from orderlearn.core.families import Families, best_rows, first_fit, fits
from orderlearn.core.tools import BEST, ITEMS, PEAK, SCORE, TIE, Search, Settings, has, put, size_of, take

# Entries of Walk.counters: steps since the restart, steps since the last peak, random swaps still to make,
# restarts, and restarts since the last best
STEP, STALE, SHAKES, RESTARTS, FAILURES = range(5)


class Walk(NamedTuple):
    """All that the search knows. A family is named by its row in the ranked lists."""

    order: np.ndarray  # [place]: the variable there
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
    scores: np.ndarray  # SCORE, PEAK and BEST
    counters: np.ndarray
    random: np.ndarray
    settings: Settings


def defaults(n: int) -> Settings:
    """The settings for n variables. They fit what tuning picks.

    Most swaps change no edge, so carrying a variable far takes a long list. One that held most of the
    pairs would leave nothing to swap.
    """
    tabu = max(1, round(min(1.2 * n**1.5, n * n / 4)))
    return Settings(tabu, restart_moves=min(10 * n, 200), patience=min(10_000, 100 + 200_000 // n))


def ordering_search(families: Families, order: Any = None, seed: Any = 0, **settings: int) -> Search:
    """The search before its first step, at the given `order` or at a random one. See tools.Settings."""
    n = len(families.start) - 1
    chosen = defaults(n)._replace(**settings)
    rng = np.random.default_rng(seed)
    order = rng.permutation(n) if order is None else np.array(order).astype(np.int64, casting="safe")
    choice = best_rows(families, order)
    walk = Walk(
        order=order,
        position=np.argsort(order),
        choice=choice,
        deltas=np.zeros(n),
        swapped=np.zeros((n, 2), np.int64),
        tree=tools.tournament(n),
        tabu=np.full((chosen.tabu, 2), -1),
        banned=np.zeros((n, n // 8 + 1), np.uint8),
        best_order=order.copy(),
        best_choice=choice.copy(),
        moved=tools.worklist(n),
        scores=np.full(3, families.scores[choice].sum()),
        counters=np.zeros(5, np.int64),
        random=tools.random_state(rng),
        settings=chosen,
    )
    _evaluate_all(families, walk)
    return Search(
        state=walk,
        step=lambda: advance(families, walk, 1),
        advance=lambda steps: advance(families, walk, steps),
        now=lambda: families.network(walk.choice),
        best=lambda: families.network(walk.best_choice),
    )


@inner
def advance(families: Families, walk: Walk, steps: int) -> bool:
    """Make this many swaps, greedy or random. Returns whether the search has converged."""
    counters, scores = walk.counters, walk.scores
    n = len(walk.order)
    for _ in range(steps):
        if n < 2 or counters[FAILURES] > walk.settings.patience:
            return True
        if counters[SHAKES] > 0:  # one of a restart's random swaps
            counters[SHAKES] -= 1
            at = tools.random_below(walk.random, n - 1)
            if walk.deltas[at] > -np.inf:
                swap(families, walk, at)
            scores[PEAK] = scores[SCORE]
        else:  # the best swap that is not tabu
            at = tools.winner(walk.tree)
            if at < 0 or counters[STALE] >= len(walk.tabu):
                restart(families, walk)
                continue
            replace_tabu(walk, counters[STEP] % len(walk.tabu), walk.order[at], walk.order[at + 1])
            swap(families, walk, at)
            counters[STEP] += 1
            counters[STALE] += 1
            if scores[SCORE] > scores[PEAK] + TIE:
                scores[PEAK] = scores[SCORE]
                counters[STALE] = 0
        if scores[SCORE] > scores[BEST] - TIE:
            keep_as_best(walk)
    return False


@inner
def _evaluate(families: Families, walk: Walk, at: int) -> None:
    """The delta of swapping a, at this place, with the next variable b (section 3.2).

    That gives `a` one more possible parent, and takes one from `b`. Nothing else changes. So `a` looks
    through its list from the top, and `b` looks further down its own only if it had `a` as a parent.
    """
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
def _evaluate_all(families: Families, walk: Walk) -> None:
    for at in range(len(walk.order) - 1):
        _evaluate(families, walk, at)


@inline
def _enter(walk: Walk, at: int) -> None:
    """Give a swap its place in the tournament: the last, if it is tabu."""
    a, b = walk.order[at], walk.order[at + 1]
    banned = walk.banned[a, b >> 3] >> (b & 7) & 1
    tools.enter(walk.tree, at, -np.inf if banned else tools.jittered(walk.random, walk.deltas[at]))


@inner
def swap(families: Families, walk: Walk, at: int) -> None:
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
    _evaluate(families, walk, at - 1)
    _evaluate(families, walk, at + 1)


@inner
def replace_tabu(walk: Walk, slot: int, a: int, b: int) -> None:
    """Free this slot's pair, and ban (a, b) unless they are -1. No pair is listed twice, so bits can flip."""
    c, d = walk.tabu[slot, 0], walk.tabu[slot, 1]
    walk.tabu[slot, 0], walk.tabu[slot, 1] = a, b
    for x, y in ((a, b), (b, a), (c, d), (d, c)):
        if x >= 0:
            walk.banned[x, y >> 3] ^= np.uint8(1 << (y & 7))
    if c >= 0 and abs(walk.position[c] - walk.position[d]) == 1:
        _enter(walk, min(walk.position[c], walk.position[d]))


@inline
def keep_as_best(walk: Walk) -> None:
    """An ordering as good as the best replaces it, so that restarts drift across plateaus."""
    if walk.scores[SCORE] > walk.scores[BEST] + TIE:
        walk.scores[BEST] = walk.scores[SCORE]
        walk.counters[FAILURES] = 0
    while size_of(walk.moved):
        at = take(walk.moved)
        v = walk.best_order[at] = walk.order[at]
        walk.best_choice[v] = walk.choice[v]


@inner
def restart(families: Families, walk: Walk) -> None:
    """Return to the best ordering, touching only the places that have changed."""
    for at in walk.moved[ITEMS, : size_of(walk.moved)]:
        v = walk.order[at] = walk.best_order[at]
        walk.position[v] = at
        walk.choice[v] = walk.best_choice[v]
    for slot in range(min(len(walk.tabu), walk.counters[STEP])):
        replace_tabu(walk, slot, -1, -1)
    while size_of(walk.moved):
        at = take(walk.moved)
        _evaluate(families, walk, at - 1)
        _evaluate(families, walk, at)
    walk.scores[SCORE] = walk.scores[BEST]
    walk.counters[STEP] = walk.counters[STALE] = 0
    walk.counters[SHAKES] = walk.settings.restart_moves
    walk.counters[RESTARTS] += 1
    walk.counters[FAILURES] += 1
