"""The regressions of the mixed score, from the correlations between features."""

import math
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner, kernel

LEAST_LEFT = 1e-4  # of a child's variance is never explained, so that a copy has a finite score
MAX_FEATURES = 400  # in a family
CHECKED_ROWS = 5000  # on which a category's regression is checked


class Regression(NamedTuple):
    """How one model regresses a child's features on its parents'."""

    correlations: np.ndarray  # [feature, feature]
    start: np.ndarray  # [variable]: its first feature
    as_child: np.ndarray  # [variable]: how many of its features count
    as_parent: np.ndarray
    ridge: np.ndarray  # [feature]: 1 / (rows * the prior variance of its slope)
    rows: float
    bayesian: bool  # whether a slope is paid for by its prior, or by BIC


class Category(NamedTuple):
    codes: np.ndarray  # [row]: its state
    examples: np.ndarray  # [state]: a row that has it
    weights: np.ndarray  # [row]


@inner
def regress(
    model: Regression,
    children: np.ndarray,
    sets: np.ndarray,
    order: np.ndarray,
    factor: np.ndarray,
    out: np.ndarray,
) -> None:
    """For each family: the log-likelihood that its regression gains, and what its slopes cost.

    Both come from the Cholesky factor of the correlations, with the parents' features first. The rows of
    the factor are kept for as long as a family begins as the one before did.
    """
    known = 0  # rows of the factor that belong to the features in `order`
    for f in range(len(sets)):
        child = children[f]
        width = model.as_child[child]
        slopes = 0
        for p in sets[f]:
            slopes += model.as_parent[p] if p >= 0 else 0
        if slopes and slopes + width >= min(model.rows - 1, MAX_FEATURES):
            out[0, f], out[1, f] = 0.0, np.inf
            continue
        size = 0
        cost = 0.0
        for p in sets[f]:
            for k in range(model.as_parent[p] if p >= 0 else 0):
                feature = model.start[p] + k
                if size >= known or order[size] != feature:
                    _append(model, order, factor, size, feature, model.ridge[feature])
                    known = size + 1
                odds = factor[size, size] ** 2 / model.ridge[feature] if model.bayesian else model.rows
                cost += math.log(odds) / 2
                size += 1
        known = size
        explained = 0.0
        for k in range(width):
            _append(model, order, factor, size + k, model.start[child] + k, LEAST_LEFT)
            explained -= math.log(factor[size + k, size + k] ** 2 / (1 + LEAST_LEFT)) / 2
        out[0, f] = model.rows * explained
        out[1, f] = width * cost * model.rows / max(model.rows - slopes - width, 1)  # few rows fit by chance


@inline
def _append(
    model: Regression, order: np.ndarray, factor: np.ndarray, size: int, feature: int, ridge: float
) -> None:
    """Write row `size` of the factor, for this feature with `ridge` added to its variance."""
    order[size] = feature
    row, correlations = factor[size], model.correlations[feature]
    left = 1 + ridge
    for j in range(size):
        above = factor[j]
        value = correlations[np.uint64(order[j])]
        for i in range(j):
            value -= row[i] * above[i]
        row[j] = value / above[j]
        left -= row[j] ** 2
    row[size] = math.sqrt(max(left, ridge))


@kernel
def discriminant_gain(
    model: Regression, values: np.ndarray, category: Category, child: int, parents: np.ndarray
) -> float:
    """The log-likelihood that a category gains from linear discriminant analysis, on features `values`."""
    codes, examples, weights = category
    size = 0
    for p in parents:
        size += model.as_parent[p]
    whole = size + model.as_child[child]
    order, factor = np.empty(whole, np.int64), np.empty((whole, whole))
    at = 0
    for p in parents:
        for feature in range(model.start[p], model.start[p] + model.as_parent[p]):
            _append(model, order, factor, at, feature, model.ridge[feature])
            at += 1
    for at in range(size, whole):
        _append(model, order, factor, at, model.start[child] + at - size, LEAST_LEFT)

    rows = min(len(codes), CHECKED_ROWS)
    logits = np.empty((len(examples), rows))
    point, slopes = np.empty(whole), np.empty(whole)
    for state in range(len(examples)):
        for i in range(size, whole):
            point[i] = values[order[i], examples[state]]
        intercept = _logit(factor, size, point, slopes)
        line = logits[state]
        line[:] = intercept
        for i in range(size):
            slope, column = slopes[i], values[order[i]]
            for row in range(rows):
                line[row] += slope * column[row]

    shares = np.zeros(len(examples))
    for row in range(len(codes)):
        shares[codes[row]] += weights[row] / model.rows
    total = checked = 0.0
    for row in range(rows):
        total += weights[row] * _log_ratio(logits[:, row], shares, codes[row])
        checked += weights[row]
    return model.rows * total / checked


@inline
def _logit(factor: np.ndarray, size: int, point: np.ndarray, slopes: np.ndarray) -> float:
    """One state's intercept. Its slopes go into slopes[:size], and point[size:] has its own features.

    The first `size` rows of the factor are the parents'. Those below are the child's.
    """
    whole = len(factor)
    for i in range(size, whole):  # divide the point by the child's residual covariance: forward,
        slopes[i] = point[i]
        for j in range(size, i):
            slopes[i] -= factor[i, j] * slopes[j]
        slopes[i] /= factor[i, i]
    _back_substitute(factor, slopes, size, whole)  # and back
    intercept = 0.0
    for j in range(size):
        slopes[j] = mean = 0.0
        for i in range(size, whole):
            slopes[j] += factor[i, j] * slopes[i]
            mean += factor[i, j] * point[i]
        intercept -= mean * slopes[j] / 2
    _back_substitute(factor, slopes, 0, size)
    return intercept


@inline
def _back_substitute(factor: np.ndarray, x: np.ndarray, first: int, end: int) -> None:
    for i in range(end - 1, first - 1, -1):
        for j in range(i + 1, end):
            x[i] -= factor[j, i] * x[j]
        x[i] /= factor[i, i]


@inline
def _log_ratio(logits: np.ndarray, shares: np.ndarray, state: int) -> float:
    """Of the state's probability in one row to its share of all rows."""
    most = -np.inf
    for logit in logits:
        most = max(most, logit)
    total = 0.0
    for other in range(len(logits)):
        total += shares[other] * math.exp(logits[other] - most)
    return logits[state] - most - math.log(total)
