"""Make a network that is at least as good as two others, by taking the better one region by region."""

from typing import NamedTuple

import numpy as np

from orderlearn.core.families import Families, Scored, rank
from orderlearn.core.tools import TIE
from orderlearn.scores.sets import make_feasible


class Found(NamedTuple):
    """An ordering, the row of each variable's best family under it, and their total score."""

    order: np.ndarray
    choice: np.ndarray
    score: float


def better_regions(ours: np.ndarray, theirs: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """[variable]: should it take its set of parents from `theirs`? `gains` is what each would gain by that.

    Lay the two networks over each other. Every cycle lies within one strongly connected region of that
    picture, so each region may take its families from either network.
    """
    from scipy.sparse import csgraph, csr_array  # slow to import

    n = len(gains)
    if not (gains > TIE).any():
        return np.zeros(n, bool)
    both = np.hstack([ours, theirs])
    starts = np.append(0, np.cumsum((both >= 0).sum(axis=1))).astype(np.int32)
    overlay = csr_array((np.ones(starts[-1]), both[both >= 0], starts), shape=(n, n))
    overlay.sum_duplicates()
    region = csgraph.connected_components(overlay, connection="strong")[1]
    return (np.bincount(region, gains) > TIE)[region]


def order_for(parents: np.ndarray, like: np.ndarray) -> np.ndarray:
    """An ordering that this network fits, made from `like` by delaying variables until their parents."""
    n = len(like)
    order = like.copy()
    make_feasible(rank(n, Scored(np.arange(n), parents, np.zeros(n))), order, np.empty_like(order))
    return order


def cross(families: Families, base: Found, other: Found) -> np.ndarray:
    """An ordering at least as good as both. It is base.order itself if `other` has nothing to give."""
    ours, theirs = families.parents[base.choice], families.parents[other.choice]
    better = better_regions(ours, theirs, families.scores[other.choice] - families.scores[base.choice])
    return order_for(np.where(better[:, None], theirs, ours), base.order) if better.any() else base.order
