"""What the two searches share. None of it is in the paper, so read it when you meet it.

Sets of variables are padded rows. A Search is what a caller holds. A *tournament* finds the best move without
looking at them all, and a *worklist* remembers what has changed, so that no step costs time in proportion to
the number of variables.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline

TIE = 1e-6  # scores closer than this are equal: the rest is rounding
SCORE, PEAK, BEST = range(3)  # a search's three scores: now, the best since its last restart, and ever
ITEMS, LISTED = range(2)  # rows of a worklist


def pad(sets: Any, width: int = 0) -> np.ndarray:
    """Sets of variables as the rows of one array, filled up with -1. All the code holds sets in this way."""
    width = max(width, max(map(len, sets), default=0), 1)
    return np.array([(*s, *(-1,) * (width - len(s))) for s in sets], np.int32).reshape(-1, width)


def unpad(sets: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(sorted(v for v in row if v >= 0)) for row in sets.tolist()]


@inline
def has(members: np.ndarray, v: int) -> bool:
    found = False
    for member in members:
        found |= member == v
    return found


class Dag(NamedTuple):
    """A network: row v of `parents` lists v's parents, padded with -1 (see `unpad`)."""

    parents: np.ndarray
    score: float


class Settings(NamedTuple):
    tabu: int  # steps for which a move cannot be undone, and steps without progress before a restart
    restart_moves: int  # a restart perturbs the best state so far with so many random moves
    patience: int  # it has converged when more than so many restarts in a row have found nothing better


class Search(NamedTuple):
    """A search under way. It does nothing until it is told to."""

    state: Any  # the arrays that it works on: see Walk in ordering.py, and Moves in dag.py
    step: Callable[[], bool]  # makes one move or one restart; returns whether the search has converged
    advance: Callable[[int], bool]  # up to so many steps, compiled; DAG search counts its bookkeeping too
    now: Callable[[], Dag]
    best: Callable[[], Dag]

    def run(self) -> Dag:
        """Go on until the search converges, and return the best network."""
        while not self.advance(1000):
            pass
        return self.best()


def random_state(rng: np.random.Generator) -> np.ndarray:
    """A search keeps its own generator in an array, so that it resumes alike on any thread."""
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inline
def uniform(state: np.ndarray) -> float:
    """A number in [0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    x = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((x ^ (x >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def random_below(state: np.ndarray, n: int) -> int:
    return int(uniform(state) * n)


def tournament(entrants: int) -> np.ndarray:
    """A binary tree with a leaf for each move, in which each node holds the best delta beneath it.

    The root is entry 1, the children of entry i are 2i and 2i + 1, and the leaves are the second half.
    """
    return np.full(2 << max(entrants - 1, 1).bit_length(), -np.inf)


@inline
def enter(tree: np.ndarray, move: int, value: float) -> None:
    """Set a move's value, and carry it up for as long as that changes a node."""
    node = np.uint64(len(tree) // 2 + move)
    while node and tree[node] != value:
        tree[node] = value
        sibling = node ^ np.uint64(1)
        value = max(value, tree[sibling])
        node >>= np.uint64(1)


@inline
def winner(tree: np.ndarray) -> int:
    """The move with the highest value, in logarithmic time; -1 if none is allowed."""
    node = np.uint64(1)
    while node < len(tree) // 2:
        left = node + node
        right = left + np.uint64(1)
        node = right if tree[right] > tree[left] else left
    return int(np.int64(node)) - len(tree) // 2 if tree[1] > -np.inf else -1


@inline
def jittered(state: np.ndarray, delta: float) -> float:
    """Break ties by chance. Left to rounding, or to the lowest index, they would trap the search."""
    return (0.0 if abs(delta) < TIE else delta) + TIE * uniform(state)


def worklist(n: int, full: bool = False) -> np.ndarray:
    """A set of items in range(n). Row ITEMS lists them and ends in their number; row LISTED flags them."""
    work = np.zeros((2, n + 1), np.int64)
    if full:
        work[ITEMS] = np.arange(n + 1)
        work[LISTED] = 1
    return work


@inline
def size_of(work: np.ndarray) -> int:
    return work[ITEMS, -1]


@inline
def put(work: np.ndarray, item: int) -> None:
    if not work[LISTED, item]:
        work[LISTED, item] = 1
        work[ITEMS, size_of(work)] = item
        work[ITEMS, -1] += 1


@inline
def take(work: np.ndarray) -> int:
    """Take out the item that was put in last."""
    work[ITEMS, -1] -= 1
    item = work[ITEMS, size_of(work)]
    work[LISTED, item] = 0
    return item
