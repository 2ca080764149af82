"""Products of two columns of numbers as further features, so that a regression sees parents act together."""

import math

import numpy as np

from orderlearn.scores.regressions.features import CATEGORY, Features, orthonormal

MOST_COLUMNS = 150  # with more, trying every product on every column takes too long
MOST_ROWS = 5000  # are looked at to choose the products
PRODUCTS_EACH = 2  # at most, for each column


def with_products(found: Features, kinds: np.ndarray, weights: np.ndarray) -> tuple[Features, np.ndarray]:
    """The features, followed by the most telling products as if they were further variables.

    Also returns the pair of variables behind each product.
    """
    if len(kinds) > MOST_COLUMNS:
        return found, np.empty((0, 2), np.int64)
    pairs = _telling_pairs(found, kinds, weights[:MOST_ROWS])
    blocks = []
    for a, b in found.values[found.start[pairs]]:
        blocks.append(orthonormal(np.array([a, b, a * b]), weights / weights.sum())[2:])
    ends = found.start[-1] + np.cumsum(list(map(len, blocks)), dtype=np.int64)
    return Features(np.vstack([found.values, *blocks]), np.append(found.start, ends)), pairs


def _telling_pairs(found: Features, kinds: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The pairs whose product says more of some third column than chance would, the most telling first."""
    rows = weights.sum()
    shares = weights / rows
    plain = [found.of(v, None if kind == CATEGORY else 1)[:, : len(weights)] for v, kind in enumerate(kinds)]
    values = np.vstack(plain)
    owner = np.repeat(np.arange(len(kinds)), list(map(len, plain)))
    numbers = np.flatnonzero(kinds[owner] != CATEGORY)
    told = np.zeros((len(kinds), len(kinds)))  # the greatest squared correlation with a third column
    for a in numbers:
        later = numbers[numbers > a]
        products = values[a] * values[later]
        for factor in (values[[a]], values[later]):  # take out most of what the two say by themselves
            products -= ((products * factor) @ shares)[:, None] * factor
        squares = ((products * shares) @ values.T) ** 2 / (products**2 @ shares + 1e-9)[:, None]
        squares[:, a] = squares[np.arange(len(later)), later] = 0
        told[owner[a], owner[later]] = squares.max(axis=1)
    best = np.argsort(-told, axis=None, kind="stable")[: PRODUCTS_EACH * len(kinds)]
    best = best[told.flat[best] * rows > 2 * math.log(max(rows, 2))]
    return np.column_stack(np.unravel_index(best, told.shape))
