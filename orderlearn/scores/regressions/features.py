"""Each column of a mixed table as a few features that a straight regression can use, and as a few states."""

from typing import NamedTuple

import numpy as np

MEASUREMENT, RATING, CATEGORY = range(3)  # the kinds of column; a rating has a few states that come in order
WAVES = 6  # features of a curve, the straight one included
MOST_LEVELS = 16  # of a category: rarer ones get no feature of their own


class Features(NamedTuple):
    """Variable v owns rows start[v] to start[v + 1] of `values`.

    Its features have mean 0 and variance 1, and are uncorrelated with each other.
    """

    values: np.ndarray  # [feature, row]
    start: np.ndarray

    def of(self, v: int, most: int | None = None) -> np.ndarray:
        return self.values[self.start[v] : self.start[v + 1]][:most]


def features(cells: np.ndarray, kinds: np.ndarray, weights: np.ndarray, waves: int) -> Features:
    """A category gives its indicators. Any other column gives itself, and then cosines of its rank.

    With the rank u scaled to (0, 1), those are cos 2πu, which is a U, then cos 3πu, and so on: `waves`
    features in all for a measurement, and up to WAVES for a rating.
    """
    shares = weights / weights.sum()
    blocks = []
    for column, kind in zip(cells, kinds, strict=True):
        if kind == CATEGORY:
            commonest = np.argsort(-np.bincount(column.astype(np.int64), weights), kind="stable")
            block = column == commonest[:MOST_LEVELS, None]
        else:
            turns = np.arange(2, 1 + (waves if kind == MEASUREMENT else WAVES))
            line = np.ldexp(column, -np.frexp(abs(column).max())[1])  # so that its squares cannot overflow
            block = np.vstack([line, np.cos(np.pi * turns[:, None] * ranks(column, weights))])
        blocks.append(orthonormal(block.astype(float), shares))
    return Features(np.vstack(blocks), np.cumsum([0, *map(len, blocks)]))


def orthonormal(block: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Gram-Schmidt, which keeps the first feature as it is. One that adds nothing new is left out."""
    block -= (block @ shares)[:, None]
    kept = block[:0]
    for feature in block[np.ptp(block, axis=1) > 0]:
        rest = feature - (kept @ (feature * shares)) @ kept
        variance = rest**2 @ shares
        if variance > 1e-8 * (feature**2 @ shares):
            kept = np.vstack([kept, rest / np.sqrt(variance)])
    return kept


def ranks(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each value's rank, scaled to (0, 1). Equal values share their middle rank, and blanks stay blank."""
    seen = ~np.isnan(values)
    level = np.unique(values[seen], return_inverse=True)[1]
    counts = np.bincount(level, weights[seen])
    found = np.full(len(values), np.nan)
    found[seen] = ((np.cumsum(counts) - counts / 2) / counts.sum())[level]
    return found


def bins_for(rows: float) -> int:
    """As many as the number of rows has digits. Fewer leave false links behind, and more lose real ones.

    >>> bins_for(200), bins_for(1000), bins_for(10_000)
    (3, 4, 5)
    """
    return max(3, len(str(round(rows))))


def states(cells: np.ndarray, kinds: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The cells as codes from 0, with each measurement cut into bins of equal weight."""
    codes = np.empty(cells.shape, np.int16)
    for v, column in enumerate(cells):
        if kinds[v] == MEASUREMENT:
            column = np.floor(ranks(column, weights) * bins_for(weights.sum()))
        codes[v] = np.unique(column, return_inverse=True)[1]
    return codes
