"""The first half of a layered layout (Sugiyama, Tagawa and Toda 1981): who sits in which row, next to whom.

Nodes are numbered so that every edge runs from a lower number to a higher one. An edge that passes
a row gets a waypoint there, with a negative number, which keeps a lane free for it.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from orderlearn.plots.geometry import Pair


class Layers(NamedTuple):
    """The rows, the stops of each edge, and each stop's neighbours in the rows above and below."""

    rows: list[list[int]]
    chains: dict[Pair, list[int]]
    above: dict[int, list[int]]
    below: dict[int, list[int]]


def ranks(n: int, pairs: Sequence[Pair], stacked: Sequence[Pair] = ()) -> list[int]:
    """Give each node a row so that edges point down and are as short as possible in total.

    The first of each `stacked` pair also lies above the second, at any distance.
    """
    ends = [*pairs, *stacked]
    if not ends:
        return [0] * n
    m = len(ends)
    rise = coo_array((np.tile([1.0, -1.0], m), (np.repeat(np.arange(m), 2), np.ravel(ends))), shape=(m, n))
    is_edge = np.arange(m) < len(pairs)
    best = linprog(-(rise.T @ is_edge), A_ub=rise, b_ub=-np.ones(m), method="highs-ds")
    return [round(row) for row in best.x]  # the constraints are a network matrix, so the optimum is whole


def layers(nodes: Sequence[int], pairs: Sequence[Pair], rank: Sequence[int], most: int) -> Layers:
    """Arrange one part with at most `most` nodes a row and few crossings."""
    row_of: dict[int, int] = {}
    taken: Counter[int] = Counter()
    sources = {a for a, _ in pairs}
    for node in sorted(nodes, key=lambda node: (rank[node], node not in sources)):
        first = max([rank[node], *(row_of[a] + 1 for a, b in pairs if b == node)])
        row_of[node] = next(row for row in count(first) if taken[row] < most)
        taken[row_of[node]] += 1
    found = Layers([], {}, defaultdict(list), defaultdict(list))
    waypoints = count(-1, -1)
    for a, b in pairs:
        passed = {next(waypoints): row for row in range(row_of[a] + 1, row_of[b])}
        row_of.update(passed)
        found.chains[a, b] = [a, *passed, b]
        for upper, lower in pairwise(found.chains[a, b]):
            found.below[upper].append(lower)
            found.above[lower].append(upper)
    rows = [[stop for stop in row_of if row_of[stop] == row] for row in sorted(set(row_of.values()))]
    return found._replace(rows=_untangled(rows, found))


def _untangled(rows: list[list[int]], links: Layers) -> list[list[int]]:
    """Sweep down and up from several starts, and keep the order with the fewest crossings."""
    rng = random.Random(0)
    best, fewest = [row[:] for row in rows], _crossings(rows, links)
    for _ in range(min(16, 1 + 1200 // sum(map(len, rows)))):
        for sweep in range(6):
            if fewest == 0:
                return best
            _sort_rows(*((rows[::-1], links.below) if sweep % 2 else (rows, links.above)))
            _swap_neighbours(rows, links)
            if (crossings := _crossings(rows, links)) < fewest:
                best, fewest = [row[:] for row in rows], crossings
        for row in rows:
            rng.shuffle(row)
    return best


def _sort_rows(rows: list[list[int]], before: dict[int, list[int]]) -> None:
    """Sort each row by the mean place of its neighbours in the row before; those with none stay put."""
    for previous, row in pairwise(rows):
        place = {stop: i for i, stop in enumerate(previous)}
        pull = {s: sum(place[t] for t in before[s]) / len(before[s]) for s in row if before[s]}
        moved = iter(sorted(pull, key=pull.__getitem__))
        row[:] = [next(moved) if stop in pull else stop for stop in row]


def _swap_neighbours(rows: list[list[int]], links: Layers) -> None:
    """Exchange adjacent stops wherever that removes crossings."""
    place = {stop: i for row in rows for i, stop in enumerate(row)}
    for row in rows * 3:
        for i in range(len(row) - 1):
            left, right = row[i], row[i + 1]
            gain = sum(
                (place[a] > place[b]) - (place[a] < place[b])
                for side in (links.above, links.below)
                for a in side[left]
                for b in side[right]
            )
            if gain > 0:
                row[i], row[i + 1], place[right], place[left] = right, left, i, i + 1


def _crossings(rows: list[list[int]], links: Layers) -> int:
    total = 0
    for upper, lower in pairwise(rows):
        place = {stop: i for i, stop in enumerate(lower)}
        ends = np.array([end for stop in upper for end in sorted(place[t] for t in links.below[stop])])
        total += int(np.triu(ends[:, None] > ends).sum())
    return total
