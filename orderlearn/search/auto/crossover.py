"""Make a network that is at least as good as two others, by taking the better one region by region."""

import numpy as np

from orderlearn.families.ranked import TIE, Scored, make_feasible, rank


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
