"""Number the subsets of a variable's candidates, so that their scoring can be cut into tasks and shared."""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inner
from orderlearn.core.families import Scored, subset_count
from orderlearn.core.tools import TIE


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
        """Given the score of every family: those that score more than all their subsets, as in the core."""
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
