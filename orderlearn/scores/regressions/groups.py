"""The conditional Gaussian model: the parents that have states cut the rows into groups.

In each group the child is a straight regression on its measured parents, with slopes and a spread of its own.
The gain is by marginal likelihood, under the prior that BGe has by default.
"""

import math
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner

SCALE = 0.5  # of the prior, for columns of variance 1


class Grouped(NamedTuple):
    values: np.ndarray  # [variable, row]: a measurement, with mean 0 and variance 1
    codes: np.ndarray  # [variable, row]: its state
    arities: np.ndarray
    measured: np.ndarray  # [variable]: is it a measurement?
    weights: np.ndarray


class Room(NamedTuple):
    """For the family in hand."""

    group: np.ndarray  # [row]
    members: np.ndarray  # the measured parents, and last the child
    moments: np.ndarray  # [group]: of the members, after a column of ones


def group_gains(data: Grouped, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """What each family scores over its child alone; minus infinity if its groups would be too small."""
    measured = np.append(data.measured, False)[sets]
    groups = np.where(measured, 1, np.append(data.arities, 1.0)[sets]).prod(axis=1)
    widths = measured.sum(axis=1) + 2  # of a group's moments: a one, the measured parents, and the child
    rows = data.weights.sum()
    which = np.flatnonzero(groups * widths <= min(rows, len(data.weights)))
    gains = np.full(len(sets), -np.inf)
    if len(which):
        width = widths[which].max()
        moments = np.empty((int(groups[which].max()), width, width))
        room = Room(np.empty(len(data.weights), np.uint32), np.empty(width, np.int64), moments)
        _gains(data, children, sets, which, rows, room, gains)
    return gains


@inner
def _gains(
    data: Grouped,
    children: np.ndarray,
    sets: np.ndarray,
    which: np.ndarray,
    rows: float,
    room: Room,
    gains: np.ndarray,
) -> None:
    weights = data.weights
    group, members, moments = room
    for f in which:
        groups, k = 1, 0
        for row in range(len(group)):
            group[row] = 0
        for p in sets[f]:
            if p >= 0 and data.measured[p]:
                members[k] = p
                k += 1
            elif p >= 0:
                codes, r = data.codes[p], data.arities[p]
                groups *= r
                for row in range(len(group)):
                    group[row] = group[row] * r + codes[row]
        members[k] = children[f]
        for g in range(groups):
            for a in range(k + 2):
                for b in range(a + 1):
                    moments[g, a, b] = 0
        for row in range(len(group)):
            sums = moments[group[row]]
            sums[0, 0] += weights[row]
            for a in range(k + 1):
                weighted = weights[row] * data.values[np.uint64(members[a]), row]
                sums[a + 1, 0] += weighted
                for b in range(a + 1):
                    sums[a + 1, b + 1] += weighted * data.values[np.uint64(members[b]), row]
        gains[f] = -_evidence(rows, 0, 0.0, math.log(rows + SCALE))
        for g in range(groups):
            gains[f] += _group_evidence(moments[g], k + 1)


@inline
def _group_evidence(sums: np.ndarray, last: int) -> float:
    """Turn the moments into their Cholesky factor, whose diagonal is what is left of each member."""
    rows = sums[0, 0]
    if rows == 0:
        return 0.0
    of_parents = 0.0
    for a in range(last + 1):
        sums[a, a] += SCALE if a else 1.0
        for b in range(a + 1):
            value = sums[a, b]
            for j in range(b):
                value -= sums[a, j] * sums[b, j]
            sums[a, b] = value / sums[b, b] if b < a else math.sqrt(max(value, SCALE))
        if 0 < a < last:
            of_parents += 2 * math.log(sums[a, a])
    return _evidence(rows, last - 1, of_parents, 2 * math.log(sums[last, last]))


@inline
def _evidence(rows: float, k: int, of_parents: float, of_child: float) -> float:
    """The BGe score of a child with k parents, from their log determinant and its log residual."""
    freedom = k + 3
    constant = math.lgamma((rows + freedom) / 2) - math.lgamma(freedom / 2) - math.log(rows + 1) / 2
    constant += (freedom + k) / 2 * math.log(SCALE) - rows / 2 * math.log(math.pi)
    return constant - of_parents / 2 - (rows + freedom) / 2 * of_child
