"""All small subsets of range(n) in one list, in which a subset's place follows from its members.

They come by size. Within a size they come as words do in a dictionary, each spelt with its largest member
first. For n = 4:

    ()   (0) (1) (2) (3)   (1,0) (2,0) (2,1) (3,0) (3,1) (3,2)   (2,1,0) (3,1,0) ...

Of the sets of three, these stand before (a, b, c): the C(a, 3) that lie wholly under a, the C(b, 2) that
have a and otherwise lie under b, and the C(c, 1) that have a, b and a last member under c. So its place is
C(a, 3) + C(b, 2) + C(c, 1), after all the smaller sets.
"""

from functools import lru_cache
from math import comb

import numpy as np


def count(n: int, largest: int) -> int:
    """How many subsets have up to `largest` members."""
    return sum(comb(n, size) for size in range(min(n, largest) + 1))


@lru_cache(maxsize=8)
def subsets(n: int, largest: int) -> np.ndarray:
    """The list, as an array of sets.

    >>> subsets(3, 2).tolist()
    [[-1, -1], [0, -1], [1, -1], [2, -1], [1, 0], [2, 0], [2, 1]]
    """
    sets = np.full((count(n, largest), max(largest, 1)), -1, np.int32)
    end = 1
    for size in range(1, largest + 1):
        one_smaller = sets[count(n, size - 2) :]
        for top in range(size - 1, n):
            rest = one_smaller[: comb(top, size - 1), : size - 1]  # those that lie wholly under `top`
            sets[end : end + len(rest), 0] = top
            sets[end : end + len(rest), 1:size] = rest
            end += len(rest)
    return sets


def of_size(n: int, size: int) -> np.ndarray:
    """The part of the list that has exactly so many members."""
    return subsets(n, size)[count(n, size - 1) :]


@lru_cache(maxsize=64)
def numbering(n: int, largest: int) -> np.ndarray:
    """The numbers that a place is summed from: [size, v] is C(v, size), and [size, n] the smaller sets."""
    rows = [[*(comb(v, size) for v in range(n)), count(n, size - 1)] for size in range(largest + 1)]
    return np.array(rows, np.int64)


@lru_cache(maxsize=8)
def one_less(n: int, largest: int) -> np.ndarray:
    """[subset, i]: the place of that subset without its i-th member; one past the end if it has none."""
    sets = subsets(n, largest)
    numbers = numbering(n, largest)
    places = np.full(sets.shape, len(sets), np.uint32)
    for size in range(1, largest + 1):
        rows = slice(count(n, size - 1), count(n, size))
        for i in range(size):
            kept = [j for j in range(size) if j != i]
            steps = (numbers[size - 1 - at, sets[rows, j]] for at, j in enumerate(kept))
            places[rows, i] = sum(steps, numbers[size - 1, n])
    return places
