"""Add new families to the ranked lists, and keep the lists pruned."""

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.families import Families, Scored, rank
from orderlearn.core.tools import has
from orderlearn.scores.sets import widened

ALL, NEW = range(2)  # the two lists of kept families in `_merge`


def merge(old: Families, new: Scored) -> Families:
    """Add families, and drop each that stands below a subset of itself."""
    old = old._replace(parents=widened(old.parents, new.parents.shape[1]))
    added = rank(len(old.start) - 1, new._replace(parents=widened(new.parents, old.parents.shape[1])))
    room = len(old.scores) + len(new.scores)
    out = Families(np.zeros_like(old.start), np.empty((room, old.parents.shape[1]), np.int32), np.empty(room))
    longest = np.diff(old.start + added.start).max()
    _merge(old, added, out, np.empty((2, longest), np.uint64), np.empty((2, longest), np.int64))
    return Families(out.start, out.parents[: out.start[-1]], out.scores[: out.start[-1]])


def prune(n: int, new: Scored) -> Families:
    return merge(rank(n, new.at(slice(0))), new)


@inner
def _merge(old: Families, new: Families, out: Families, signs: np.ndarray, rows: np.ndarray) -> None:
    """Go down both lists of each variable at once, best first, and keep what no kept family is a subset of.

    A new family is checked against ALL those kept. An old one is checked only against the NEW ones, as the
    old were pruned against each other. `rows` holds these two lists, and `signs` their members' signs.
    """
    end = 0
    for v in range(len(old.start) - 1):
        i, j = old.start[v], new.start[v]
        kept = kept_new = 0
        while i < old.start[v + 1]:
            is_new = new.scores[j] > old.scores[i]
            if is_new:
                members, score = new.parents[j], new.scores[j]
                rivals, count = ALL, kept
                j += 1
            else:
                members, score = old.parents[i], old.scores[i]
                rivals, count = NEW, kept_new
                i += 1
            sign = _sign(members)
            if score > -np.inf and _holds_one(
                members, sign, out.parents, signs[rivals, :count], rows[rivals]
            ):
                continue
            for column in range(len(members)):
                out.parents[end, column] = members[column]
            out.scores[end] = score
            signs[ALL, kept], rows[ALL, kept] = sign, end
            kept += 1
            if is_new:
                signs[NEW, kept_new], rows[NEW, kept_new] = sign, end
                kept_new += 1
            end += 1
        out.start[v + 1] = end


@inline
def _sign(members: np.ndarray) -> np.uint64:
    """One bit for each member, modulo 64. A subset has no other bit, which rules out most at once."""
    sign = np.uint64(0)
    for p in members:
        if p >= 0:
            sign |= np.uint64(1) << np.uint64(p & 63)
    return sign


@inline
def _holds_one(
    members: np.ndarray, sign: np.uint64, parents: np.ndarray, signs: np.ndarray, rows: np.ndarray
) -> bool:
    """Is any of these rows of `parents` a subset of `members`?"""
    for i in range(len(signs)):
        if signs[i] & ~sign == 0:
            inside = True
            for p in parents[rows[i]]:
                inside &= p < 0 or has(members, p)
            if inside:
                return True
    return False
