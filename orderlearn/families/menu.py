"""The families that one variable may choose from, and which of them are worth keeping (section 3.2)."""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inner
from orderlearn.counts.subsets import count, one_less, subsets
from orderlearn.families.ranked import TIE, Scored


class Menu(NamedTuple):
    """A child's required parents, with any subset of `pool` that has up to `free` members.

    Its families are numbered as those subsets are in counts/subsets.py.
    """

    child: int
    required: np.ndarray
    pool: np.ndarray
    free: int

    def length(self) -> int:
        return count(len(self.pool), self.free)

    def sets(self, rows: slice | np.ndarray) -> np.ndarray:
        """The parents of the families with these numbers."""
        picks = subsets(len(self.pool), self.free)[rows, : self.free]
        fixed = len(self.required)
        sets = np.full((len(picks), max(1, fixed + self.free)), -1, np.int32)
        sets[:, :fixed] = self.required
        sets[:, fixed : fixed + self.free] = np.append(self.pool, -1)[picks]  # a pick of -1 stays -1
        return sets

    def pruned(self, scores: np.ndarray, most: int | None) -> Scored:
        """The families that score more than all their subsets; with `most`, only so many of each size.

        An ordering that allows a set allows its subsets too, so it would never choose any other family.
        """
        keep = np.empty(len(scores), bool)
        _beats_subsets(one_less(len(self.pool), self.free), np.append(scores, -np.inf), keep)
        rows = np.flatnonzero(keep)
        if most and len(rows) > most:
            ends = np.searchsorted(rows, [count(len(self.pool), size) for size in range(self.free)])
            best = [part[np.argsort(-scores[part], kind="stable")[:most]] for part in np.split(rows, ends)]
            rows = np.concatenate(best)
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
