"""The optimal network, by dynamic programming over subsets (Silander and Myllymäki 2006).

The best network on a set S ends in some variable v, which takes its best family within the rest:

    best(S) = max over v in S of  best(S - v) + score(v | its best parents within S - v)
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.families import Families
from orderlearn.scores.counters.partition import popcount
from orderlearn.search.run import Run

INDEXED_WORDS = 32  # a variable's first 2,048 families are found by bits, and the rest by scanning


class Lookup(NamedTuple):
    """The families that fit in a subset are those that both its low half and its high half allow."""

    start: np.ndarray
    scores: np.ndarray
    masks: np.ndarray  # [family]: its parents, as bits
    low: np.ndarray  # [variable, word, half of a subset]: a bit for each family that needs nothing else of it
    high: np.ndarray
    low_bits: int


def solve(families: Families, variables: np.ndarray, run: Run) -> str:
    """Offer the optimal network. Variables other than these must have no edges in any family."""
    lookup = _lookup(families, variables)
    best = np.zeros(1 << len(variables))  # [subset], which has a bit for each variable
    done = 1
    for steps in run.slices():
        _fill(lookup, best, done, min(done + steps, len(best)))
        done += steps
        if done >= len(best):
            break
        run.stage = f"solving exactly {done / len(best):.0%}"
    choice = families.start[:-1].copy()
    subset = len(best) - 1
    while subset:
        v, row = _best_last(lookup, best, subset)
        choice[variables[v]] = row
        subset ^= 1 << v
    run.offer(families.parents[choice], families.scores[choice].sum())
    return "optimal"


def _lookup(families: Families, variables: np.ndarray) -> Lookup:
    n = len(variables)
    bit = np.zeros(len(families.start), np.int64)  # the last entry is for the padding
    bit[variables] = 1 << np.arange(n)
    masks = bit[families.parents].sum(axis=1)
    start, end = families.start[variables], families.start[variables + 1]
    words = min(INDEXED_WORDS, int((end - start).max(initial=1) + 63) // 64)
    rows = np.minimum(start[:, None] + np.arange(64 * words), end[:, None] - 1)
    halves = []
    for members in (range(n // 2), range(n // 2, n)):
        allowed = np.full((n, words, 1), 2**64 - 1, np.uint64)
        for u in members:  # each doubles the subsets: those without u, then those with it
            without = np.packbits(masks[rows] >> u & 1 == 0, axis=1, bitorder="little").view(np.uint64)
            allowed = np.concatenate([allowed & without[:, :, None], allowed], axis=2)
        halves.append(allowed)
    return Lookup(start, families.scores, masks, halves[0], halves[1], n // 2)


@inline
def _lowest_bit(bits: np.uint64) -> int:
    return int(popcount(~bits & (bits - np.uint64(1))))


@inline
def _best_family(lookup: Lookup, v: int, subset: int) -> int:
    low = np.uint64(subset & ((1 << lookup.low_bits) - 1))
    high = np.uint64(subset >> lookup.low_bits)
    for word in range(lookup.low.shape[1]):
        fitting = lookup.low[v, word, low] & lookup.high[v, word, high]
        if fitting:
            return lookup.start[v] + 64 * word + _lowest_bit(fitting)
    row = lookup.start[v] + 64 * lookup.low.shape[1]
    while lookup.masks[row] & ~subset:
        row += 1
    return row


@inner
def _best_last(lookup: Lookup, best: np.ndarray, subset: int) -> tuple[int, int]:
    """Set best[subset]. Returns the variable that comes last in it, and that variable's family."""
    top = -np.inf
    last = family = -1
    untried = subset
    while untried:
        v = _lowest_bit(np.uint64(untried))
        untried ^= 1 << v
        rest = subset ^ (1 << v)
        before = best[np.uint64(rest)]
        if before + lookup.scores[lookup.start[v]] > top:  # or not even v's best family would do
            row = _best_family(lookup, v, rest)
            if before + lookup.scores[row] > top:
                top = before + lookup.scores[row]
                last, family = v, row
    best[subset] = top
    return last, family


@inner
def _fill(lookup: Lookup, best: np.ndarray, first: int, last: int) -> None:
    for subset in range(first, last):
        _best_last(lookup, best, subset)
