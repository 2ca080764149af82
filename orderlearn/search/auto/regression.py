"""One variable's regression on its parents: its score, its weakest parent, and the variables that it wants.

Let M be the matrix of moments, P the parents, and L the Cholesky factor of M[P, P]. The inverse of L, times
M[P, z], tells what is left of a variable z when P is regressed out. The child *wants* z if it would score
more with z as one more parent. A family that would gain by dropping a parent wants nothing until it has.

The wants take a pass over all variables. But a search meets the same families again and again, and each
wants only a few. So the answer is remembered, and asking again costs the same however wide the table is.
"""

import math
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.scores.regressions.gaussian import RIDGE

BARRED, FREE, REQUIRED = range(3)  # entries of Model.status
SLOTS_EACH = 1024  # families that are remembered, for each variable,
MOST_SLOTS = 2**19  # and in all, which take 64 MB
WANTED_EACH = 16  # room for wanted variables, for each slot
ENTRY = np.dtype(
    [("key", "u8"), ("score", "f8"), ("without", "f8"), ("first", "i4"), ("count", "i2"), ("weakest", "i2")]
)


class Model(NamedTuple):
    """The score, as in scores/regressions/gaussian.py, and the limits on parents."""

    matrix: np.ndarray
    variances: np.ndarray  # its diagonal, with 1 for a constant
    offset: np.ndarray
    weight: np.ndarray
    status: np.ndarray  # [child, variable]
    max_parents: int
    tie: float  # scores closer than this are equal


class Fit(NamedTuple):
    """What is known of one family."""

    score: float
    weakest: int  # the parent that it would miss least; -1 if all are required
    without: float  # its score without that parent
    first: int  # it wants Memo.wanted[first:last], which the next `fit_of` may overwrite
    last: int


class Memo(NamedTuple):
    """A hash table of families, and room to work out a new one. One thread's only."""

    keys: np.ndarray  # [variable]: random; a family's key is the sum of its parents', and thrice its child's
    entries: np.ndarray  # [slot]: an ENTRY
    wanted: np.ndarray
    explained: np.ndarray  # beside each wanted variable: how much of the child's variance it would explain
    used: np.ndarray  # [0]: of those two
    inverse: np.ndarray  # [i, j]: the inverse of L
    projected: np.ndarray  # [i]: that times M[P, z], for the z in hand
    slopes: np.ndarray  # [j]: of the child on its j-th parent
    precisions: np.ndarray  # [j]: the diagonal of the inverse of M[P, P]
    shared: np.ndarray  # [z]: the covariance of z and the child, given P
    hopefuls: np.ndarray  # the z that the child may want
    moments: np.ndarray  # M[P, hopefuls]
    lefts: np.ndarray  # the variance of each hopeful, given P
    spare: np.ndarray


def empty_memo(model: Model) -> Memo:
    """It has room for one parent too many, so that a full family can exchange one."""
    n = len(model.matrix)
    room = model.max_parents + 1
    slots = min(1 << (SLOTS_EACH * n).bit_length(), MOST_SLOTS)
    return Memo(
        keys=np.random.default_rng(0).integers(1, 2**64, size=n, dtype=np.uint64),
        entries=np.zeros(slots, ENTRY),
        wanted=np.empty(WANTED_EACH * slots, np.uint16),
        explained=np.empty(WANTED_EACH * slots, np.float32),
        used=np.zeros(1, np.int64),
        inverse=np.empty((room, room)),
        projected=np.empty(room),
        slopes=np.empty(room),
        precisions=np.empty(room),
        shared=np.empty(n),
        hopefuls=np.empty(n, np.uint16),
        moments=np.empty((room, n)),
        lefts=np.empty(n),
        spare=np.empty(n),
    )


@inline
def fit_of(model: Model, memo: Memo, child: int, parents: np.ndarray) -> Fit:
    """The parents are in rising order and unpadded, so the answer is the same whether remembered or not."""
    key = np.uint64(3) * memo.keys[child]
    for p in parents:
        key += memo.keys[np.uint32(p)]
    entry = memo.entries[key & np.uint64(len(memo.entries) - 1)]
    if entry["key"] != key:
        _work_out(model, memo, child, parents, entry)
        entry["key"] = key
    first, weakest = int(np.int64(entry["first"])), int(np.int64(entry["weakest"]))
    return Fit(entry["score"], weakest, entry["without"], first, first + entry["count"])


@inner
def _work_out(model: Model, memo: Memo, child: int, parents: np.ndarray, entry: np.void) -> None:
    if memo.used[0] + len(memo.keys) > len(memo.wanted):  # it is full, so forget everything
        for slot in range(len(memo.entries)):
            memo.entries[slot]["key"] = 0
        memo.used[0] = 0
    k = len(parents)
    log_det = _factorise(model, memo, parents)
    left = _left_of(model, memo, child, parents)
    score = _score(model, k, log_det, left)
    weakest, without = _weakest(model, memo, child, parents, log_det, left)
    first = memo.used[0]
    if k <= model.max_parents and not without > score + model.tie:  # or else it is to shrink, not to grow
        # Exact for BIC. BGe also looks at the new parent's own residual, here taken to be the child's.
        cost = score - _score(model, k + 1, log_det + math.log(left), left)
        enough = 1 - math.exp(-max(cost, 0.0) / model.weight[k + 2])
        _list_wanted(model, memo, child, parents, left, enough)
    entry["score"] = score
    entry["weakest"] = weakest
    entry["without"] = without
    entry["first"] = first
    entry["count"] = memo.used[0] - first


@inline
def _left_of(model: Model, memo: Memo, z: int, parents: np.ndarray) -> float:
    """The variance of z given the parents, kept above what rounding could make of it. Sets `projected`."""
    projected = memo.projected
    for j in range(len(parents)):
        projected[j] = model.matrix[np.uint32(parents[j]), np.uint32(z)]
    left = model.variances[z]
    for i in range(len(parents) - 1, -1, -1):
        row = memo.inverse[np.uint32(i)]
        total = 0.0
        for j in range(i + 1):
            total += row[j] * projected[j]
        projected[np.uint32(i)] = total
        left -= total * total
    return max(left, RIDGE / 2 * model.variances[z])


@inline
def _factorise(model: Model, memo: Memo, parents: np.ndarray) -> float:
    """Fill in `inverse`, a row for each parent. Returns ln det M[P, P]."""
    log_det = 0.0
    for k in range(len(parents)):
        pivot = _left_of(model, memo, parents[k], parents[:k])
        log_det += math.log(pivot)
        scale = 1 / math.sqrt(pivot)
        for j in range(k):
            total = 0.0
            for i in range(j, k):
                total += memo.projected[i] * memo.inverse[i, j]
            memo.inverse[k, j] = -total * scale
        memo.inverse[k, k] = scale
    return log_det


@inline
def _score(model: Model, k: int, log_det: float, residual: float) -> float:
    """term(parents + child) - term(parents)."""
    joint = model.offset[k + 1] - model.weight[k + 1] * (log_det + math.log(residual))
    return joint - (model.offset[k] - model.weight[k] * log_det)


@inline
def _weakest(
    model: Model, memo: Memo, child: int, parents: np.ndarray, log_det: float, left: float
) -> tuple[int, float]:
    """The parent that would be missed least, and the score without it. Sets `slopes` and `precisions`."""
    k = len(parents)
    weakest = -1
    least = np.inf
    for j in range(k):
        slope = precision = 0.0
        for i in range(j, k):
            slope += memo.inverse[i, j] * memo.projected[i]
            precision += memo.inverse[i, j] ** 2
        memo.slopes[j] = slope
        memo.precisions[j] = precision
        if slope * slope < least * precision and model.status[child, parents[j]] == FREE:
            weakest = j
            least = slope * slope / precision
    if weakest < 0:
        return -1, -np.inf
    smaller = log_det + math.log(memo.precisions[weakest])
    return int(np.int64(parents[weakest])), _score(model, k - 1, smaller, left + least)


@inner
def _list_wanted(
    model: Model, memo: Memo, child: int, parents: np.ndarray, left: float, enough: float
) -> None:
    """Append to the memo each z that would explain more than this share of what is `left` of the child.

    That share is shared[z]², over what is left of z and of the child.
    """
    hopefuls = memo.hopefuls[: _find_hopefuls(model, memo, child, parents, enough * left)]
    _lefts_of(model, memo, hopefuls, parents)
    for i, z in enumerate(hopefuls):
        share = memo.shared[z] ** 2 / (left * max(memo.lefts[i], RIDGE / 2 * model.variances[z]))
        if share > enough:
            memo.wanted[memo.used[0]] = z
            memo.explained[memo.used[0]] = share
            memo.used[0] += 1


@inline
def _find_hopefuls(model: Model, memo: Memo, child: int, parents: np.ndarray, least: float) -> int:
    """Set `shared`, and list the z that may explain more than `least` of the child. Returns their number.

    The parents explain at most reach[z]² of the variance of z, and that rules out most z.
    """
    shared, reach = memo.shared, memo.spare
    covariances, variances, status = model.matrix[child], model.variances, model.status[child]
    for z in range(len(shared)):
        shared[z] = covariances[z]
        reach[z] = 0.0
    for j, p in enumerate(parents):
        moments, slope, spread = model.matrix[p], memo.slopes[j], math.sqrt(memo.precisions[j])
        for z in range(len(shared)):
            shared[z] -= slope * moments[z]
            reach[z] += spread * abs(moments[z])
    for p in parents:
        shared[p] = 0.0
    for z in range(len(shared)):
        reach[z] = shared[z] ** 2 - least * max(variances[z] - reach[z] ** 2, 0.0)
    count = 0
    for z in range(len(shared)):
        if reach[z] > 0 and status[z] == FREE:
            memo.hopefuls[count] = z
            count += 1
    return count


@inline
def _lefts_of(model: Model, memo: Memo, variables: np.ndarray, parents: np.ndarray) -> None:
    """`_left_of` for many variables, which the processor does several at a time. Sets `lefts`."""
    lefts, projected = memo.lefts, memo.spare
    for s, z in enumerate(variables):
        lefts[s] = model.variances[z]
    for i, p in enumerate(parents):
        moments = model.matrix[p]
        for s, z in enumerate(variables):
            memo.moments[i, s] = moments[z]
            projected[s] = 0.0
        for j in range(i + 1):
            weight, row = memo.inverse[i, j], memo.moments[j]
            for s in range(len(variables)):
                projected[s] += weight * row[s]
        for s in range(len(variables)):
            lefts[s] -= projected[s] ** 2
