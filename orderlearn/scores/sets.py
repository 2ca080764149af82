"""More on arrays of sets and of families, beyond what the core needs."""

from collections.abc import Sequence

import numpy as np

from orderlearn._runtime.jit import inner
from orderlearn.core.families import Families, Scored, first_fit, subset_count
from orderlearn.scores.subsets import subsets


def sizes(sets: np.ndarray) -> np.ndarray:
    """The number of members of each set."""
    return (sets >= 0).sum(axis=1)


def trimmed(sets: np.ndarray) -> np.ndarray:
    """The sets without the columns that hold nothing but padding."""
    return np.ascontiguousarray(sets[:, : max(1, np.count_nonzero(sets.max(axis=0, initial=-1) >= 0))])


def widened(sets: np.ndarray, width: int) -> np.ndarray:
    """The sets in at least so many columns."""
    if sets.shape[1] >= width:
        return sets
    return np.hstack([sets, np.full((len(sets), width - sets.shape[1]), -1, np.int32)])


def falling(sets: np.ndarray) -> np.ndarray:
    """Each set with its largest member first, and so its padding last."""
    return -np.sort(-sets, axis=1)


def each_without(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each member of each set: its row, its column, and the set without it."""
    row, column = np.nonzero(sets >= 0)
    smaller = sets[row]
    smaller[np.arange(len(row)), column] = -1
    return row, column, falling(smaller)


def of_size(n: int, size: int) -> np.ndarray:
    """The subsets of range(n) that have exactly so many members."""
    return subsets(n, size)[subset_count(n, size - 1) :]


def gather(parts: Sequence[Scored]) -> Scored:
    children, parents, scores = zip(*parts, strict=True)
    width = max(sets.shape[1] for sets in parents)
    return Scored(
        np.concatenate(children),
        np.concatenate([widened(sets, width) for sets in parents]),
        np.concatenate(scores),
    )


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
