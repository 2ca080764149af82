"""The regressions of the mixed score, from the correlations between features."""

import math
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner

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


def discriminant_gain(
    model: Regression, values: np.ndarray, category: Category, child: int, parents: np.ndarray
) -> float:
    """The log-likelihood that a category gains from linear discriminant analysis, on features `values`."""
    codes, examples, weights = category
    given = [f for p in parents for f in range(model.start[p], model.start[p] + model.as_parent[p])]
    features = np.array([*given, *range(model.start[child], model.start[child] + model.as_child[child])])
    size = len(given)
    ridges = model.ridge[features]
    ridges[size:] = LEAST_LEFT
    covariance = model.correlations[features[:, None], features]
    np.fill_diagonal(covariance, 1 + ridges)
    points = values[features[:, None], examples]  # [feature, state]: the child's own features in that state
    points[:size] = 0
    slopes = -np.linalg.solve(covariance, points)[:size]
    means = covariance[:size] @ points
    logits = slopes.T @ values[features[:size], :CHECKED_ROWS] - (means * slopes).sum(axis=0)[:, None] / 2

    shares = np.bincount(codes, weights, len(examples)) / model.rows
    codes, weights = codes[:CHECKED_ROWS], weights[:CHECKED_ROWS]
    logits -= logits.max(axis=0)
    log_ratios = logits[codes, np.arange(len(codes))] - np.log(shares @ np.exp(logits))  # to the shares
    return float(model.rows * (weights @ log_ratios) / weights.sum())
