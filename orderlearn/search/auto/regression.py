"""One variable's regression on its parents, kept up to date as parents come and go.

Let M be the matrix of moments, P the parents, and L the Cholesky factor of M[P, P]. We keep the inverse of L,
and its product with the rows M[P, :]. From those follow, for every variable z at once, what is left of z and
of its covariance with the child when P is regressed out. So trying z as one more parent is one comparison.
A parent more is a new row of the factor, and a parent less is a few rotations: it is never remade.
"""

import math
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.tools import has
from orderlearn.scores.gaussian import RIDGE

BARRED, FREE, REQUIRED = range(3)  # entries of Model.status
CHILD, SIZE, EFFORT = range(3)  # entries of Regression.counters


class Model(NamedTuple):
    """The score, as in scores/gaussian.py, and the limits on parents."""

    matrix: np.ndarray
    variances: np.ndarray  # its diagonal, with 1 for a constant
    offset: np.ndarray
    weight: np.ndarray
    status: np.ndarray  # [child, variable]
    max_parents: int
    tie: float  # scores closer than this are equal


class Regression(NamedTuple):
    parents: np.ndarray  # the first SIZE entries
    inverse: np.ndarray  # [i, j]: the inverse of L
    projected: np.ndarray  # [i, z]: that times M[P, :]
    residual: np.ndarray  # [z]: the variance of z, given P
    shared: np.ndarray  # [z]: the covariance of z and the child, given P
    log_det: np.ndarray  # [0]: of M[P, P]
    counters: np.ndarray


def empty_regression(model: Model) -> Regression:
    """It has room for one parent too many, so that a full family can exchange one."""
    n, room = len(model.matrix), model.max_parents + 1
    return Regression(
        parents=np.empty(room, np.int32),
        inverse=np.empty((room, room)),
        projected=np.empty((room, n)),
        residual=np.empty(n),
        shared=np.empty(n),
        log_det=np.zeros(1),
        counters=np.zeros(3, np.int64),
    )


@inner
def regress(model: Model, fit: Regression, child: int, parents: np.ndarray, without: int) -> None:
    """Start afresh with this set of parents, leaving out one of them (or -1)."""
    fit.counters[CHILD] = child
    fit.counters[SIZE] = 0
    fit.log_det[0] = 0.0
    residual, shared = fit.residual, fit.shared
    variances, covariances = model.variances, model.matrix[child]
    for z in range(len(residual)):
        residual[z] = variances[z]
        shared[z] = covariances[z]
    for p in parents:
        if p < 0:
            break
        if p != without:
            add(model, fit, np.int64(p))


@inner
def add(model: Model, fit: Regression, p: int) -> None:
    """Give the factor a row for one more parent."""
    k = fit.counters[SIZE]
    pivot = _left_of(model, fit, p)
    scale = 1 / math.sqrt(pivot)
    row, inverse_row = fit.projected[k], fit.inverse[k]
    moments = model.matrix[p]
    for z in range(len(row)):
        row[z] = moments[z] * scale
    for j in range(k):
        inverse_row[j] = 0.0
        fit.inverse[j, k] = 0.0
    inverse_row[k] = scale
    for i in range(k):
        above, inverse_above = fit.projected[i], fit.inverse[i]
        share = above[p] * scale
        for z in range(len(row)):
            row[z] -= share * above[z]
        for j in range(i + 1):
            inverse_row[j] -= share * inverse_above[j]
    _explain(fit, row, 1.0)
    fit.parents[k] = p
    fit.log_det[0] += math.log(pivot)
    fit.counters[SIZE] += 1
    fit.counters[EFFORT] += (k + 4) * (len(row) + 60)


@inner
def remove(fit: Regression, j: int) -> None:
    """Take away the j-th parent. Givens rotations gather all that it explains in the last row, which goes."""
    last = fit.counters[SIZE] - 1
    for i in range(j, last):
        a, b = fit.inverse[i, j], fit.inverse[i + 1, j]
        length = math.sqrt(a * a + b * b)
        _rotate(fit.inverse[i, : last + 1], fit.inverse[i + 1, : last + 1], b / length, a / length)
        _rotate(fit.projected[i], fit.projected[i + 1], b / length, a / length)
        fit.parents[i] = fit.parents[i + 1]
    _explain(fit, fit.projected[last], -1.0)
    fit.log_det[0] += math.log(fit.inverse[last, j] ** 2)
    for i in range(last):
        for column in range(j, last):
            fit.inverse[i, column] = fit.inverse[i, column + 1]
    fit.counters[SIZE] -= 1
    fit.counters[EFFORT] += (2 * (last - j) + 3) * (len(fit.residual) + 60)


@inline
def _rotate(upper: np.ndarray, lower: np.ndarray, cosine: float, sine: float) -> None:
    for z in range(len(upper)):
        upper[z], lower[z] = cosine * upper[z] - sine * lower[z], sine * upper[z] + cosine * lower[z]


@inline
def _explain(fit: Regression, row: np.ndarray, sign: float) -> None:
    """Take what one row explains out of the variances and covariances, or with sign -1 put it back."""
    residual, shared = fit.residual, fit.shared
    of_child = sign * row[fit.counters[CHILD]]
    for z in range(len(row)):
        residual[z] -= sign * row[z] * row[z]
        shared[z] -= of_child * row[z]


@inline
def _left_of(model: Model, fit: Regression, z: int) -> float:
    """The residual variance of z, kept above what rounding could make of it."""
    return max(fit.residual[z], RIDGE / 2 * model.variances[z])


@inline
def _score(model: Model, k: int, log_det: float, residual: float) -> float:
    """term(parents + child) - term(parents)."""
    joint = model.offset[k + 1] - model.weight[k + 1] * (log_det + math.log(residual))
    return joint - (model.offset[k] - model.weight[k] * log_det)


@inner
def score_of(model: Model, fit: Regression) -> float:
    return _score(model, fit.counters[SIZE], fit.log_det[0], _left_of(model, fit, fit.counters[CHILD]))


@inner
def threshold(model: Model, fit: Regression) -> float:
    """Variable z is worth adding if shared[z]² is more than this times residual[z].

    That is exact for BIC. BGe also looks at z's own residual, which is here taken to be the child's.
    """
    k = fit.counters[SIZE]
    left = _left_of(model, fit, fit.counters[CHILD])
    cost = score_of(model, fit) - _score(model, k + 1, fit.log_det[0] + math.log(left), left)
    return left * (1 - math.exp(-max(cost, 0.0) / model.weight[k + 2]))


@inner
def _strongest(model: Model, fit: Regression, position: np.ndarray, before: int) -> int:
    """The variable that is most worth adding, of those that stand before this position; -1 if none is."""
    residual, shared = fit.residual, fit.shared
    status = model.status[fit.counters[CHILD]]
    most = threshold(model, fit)
    best = -1
    for z in range(len(residual)):
        if (shared[z] * shared[z] > most * residual[z]) & (position[z] < before) & (status[z] == FREE):
            explained = shared[z] * shared[z] / _left_of(model, fit, z)
            if explained > most and not has(fit.parents[: fit.counters[SIZE]], z):
                most = explained
                best = z
    fit.counters[EFFORT] += 5 * (len(residual) + 60)
    return best


@inner
def _weakest(model: Model, fit: Regression) -> tuple[int, float]:
    """Which parent the child would miss least (-1 if all are required), and the score without it."""
    child, k = fit.counters[CHILD], fit.counters[SIZE]
    weakest = -1
    least, its_precision = np.inf, 1.0
    for j in range(k):
        if model.status[child, fit.parents[j]] == FREE:
            slope = precision = 0.0
            for i in range(j, k):
                slope += fit.inverse[i, j] * fit.projected[i, child]
                precision += fit.inverse[i, j] ** 2
            if slope * slope < least * precision:
                weakest = j
                least, its_precision = slope * slope / precision, precision
    if weakest < 0:
        return -1, -np.inf
    log_det = fit.log_det[0] + math.log(its_precision)
    return weakest, _score(model, k - 1, log_det, _left_of(model, fit, child) + least)


@inner
def grow_and_shrink(model: Model, fit: Regression, position: np.ndarray, before: int) -> float:
    """Add the best parent that stands before this position, and drop any that no longer pay, until neither
    helps. Returns the family's score."""
    score = score_of(model, fit)
    while True:
        j, without = _weakest(model, fit)
        if without > score + model.tie:
            remove(fit, j)
            score = without
            continue
        z = _strongest(model, fit, position, before)
        if z < 0:
            return score
        add(model, fit, z)
        j, new_score = -1, score_of(model, fit)
        if fit.counters[SIZE] > model.max_parents:  # z can only take another's place
            j, new_score = _weakest(model, fit)
        if not new_score > score + model.tie:
            remove(fit, fit.counters[SIZE] - 1)
            return score
        if j >= 0:
            remove(fit, j)
        score = new_score
