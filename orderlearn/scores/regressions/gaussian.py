"""Linear Gaussian scores. Both have the term offset[size] - weight[size] * ln det M[set, set]."""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from orderlearn._runtime.jit import inline, inner, kernel
from orderlearn.core.score import family_score
from orderlearn.scores.scorer import Scorer
from orderlearn.scores.settings import BGe, Score

RIDGE = 1e-9  # share of each variance added to it, so that a copied column has a finite score
MAX_VARIABLES = 15_000  # M takes 8 bytes for each pair


class Moments(NamedTuple):
    matrix: np.ndarray
    offset: np.ndarray
    weight: np.ndarray
    factor: np.ndarray  # room for a Cholesky factor


class GaussianScorer(Scorer):
    """A constant variable is left out of every set: it scores 0."""

    def __init__(
        self, values: np.ndarray, score: Score, max_parents: int, weights: np.ndarray | None = None
    ) -> None:
        if len(values) > MAX_VARIABLES:
            raise ValueError(f"A Gaussian score takes up to {MAX_VARIABLES:,} columns; choose fewer.")
        values, weights = _merged(values, weights)
        rows = values.shape[1] if weights is None else weights.sum()
        sizes = np.arange(max_parents + 3)  # a search may try one parent too many
        centred = values - np.average(values, axis=1, weights=weights, keepdims=True)
        centred[np.ptp(values, axis=1) == 0] = 0  # rounding must not make a constant vary
        if weights is not None:
            centred *= np.sqrt(weights)
        self.matrix = centred @ centred.T
        spread = self.matrix.diagonal().copy()
        if not np.isfinite(spread).all():
            raise ValueError("Some values are too large for a Gaussian score; rescale the columns.")
        if isinstance(score, BGe):
            scale, self.offset, self.weight = _bge(score, int((spread > 0).sum()), rows, sizes)
            np.fill_diagonal(self.matrix, (spread + np.maximum(scale, RIDGE * spread)) * (spread > 0))
        else:
            np.fill_diagonal(self.matrix, spread * (1 + RIDGE))
            likelihood = -sizes * rows / 2 * math.log(2 * math.pi * math.e / rows)
            self.offset = likelihood - score.recipe(rows).parameter_cost * sizes * (sizes + 3) / 2
            self.offset[sizes >= max(rows, 2)] = -np.inf  # so few rows can be fitted exactly
            self.weight = np.full(len(sizes), rows / 2)
        self.offset -= score.set_costs(len(values))[sizes]
        if getattr(score, "few_rows", False):
            self.offset -= _for_few_rows(score, len(values), rows)[sizes]
        self.roles = np.ones(len(values), np.int64)

    def among(self, variables: np.ndarray) -> Self:
        other = copy(self)
        other.matrix = self.matrix[np.ix_(variables, variables)]
        other.roles = self.roles[variables]
        return other

    def source(self) -> Moments:
        return Moments(self.matrix, self.offset, self.weight, np.empty((len(self.offset),) * 2))

    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        return _extend(self.source(), sets, np.full(len(sets), -1), len(sets))

    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        return _extend(self.source(), sets, limits, int(limits.sum()))

    def seconds(self, size: int) -> float:
        return len(self.roles) * 1e-9 * (15 + 3 * size**2)


def _for_few_rows(score: Score, n: int, rows: float) -> np.ndarray:
    """[size]: what a set's term loses on top, so that chance finds it no easier to add a later parent."""
    steps = np.diff(score.parent_costs(n))
    slope = score.recipe(rows).parameter_cost
    fair = (slope + steps[0]) * max(rows - 2, 1) / np.maximum(rows - 2 - np.arange(len(steps)), 1)
    return np.concatenate([[0, 0], np.cumsum(np.cumsum(fair - slope - steps))])


def _merged(values: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
    """Equal neighbours as one weighted row, so that repeated rows round just as their counts do."""
    first = np.flatnonzero(np.append(True, (values[:, 1:] != values[:, :-1]).any(axis=0)))
    if len(first) == values.shape[1]:
        return values, weights
    return values.take(first, axis=1), np.add.reduceat(
        np.ones(values.shape[1]) if weights is None else weights, first
    )


def _bge(score: BGe, n: int, rows: float, sizes: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The prior's scale t, and the offsets and weights, for a prior matrix t I."""
    alpha_w = n + 2 if score.alpha_w is None else score.alpha_w
    if alpha_w <= n + 1:
        raise ValueError(f"alpha_w must be above {n + 1}, the number of variables plus one, not {alpha_w}.")
    scale = score.alpha_mu * (alpha_w - n - 1) / (score.alpha_mu + 1)
    freedom = alpha_w - n + sizes
    gammas = [math.lgamma((rows + f) / 2) - math.lgamma(f / 2) for f in freedom[1:]]
    each = math.log(score.alpha_mu / (rows + score.alpha_mu)) / 2 - rows / 2 * math.log(math.pi)
    offset = sizes * (each + freedom / 2 * math.log(scale)) + np.cumsum([0.0, *gammas])
    return scale, offset, (rows + freedom) / 2


@inline
def _append(source: Moments, members: np.ndarray, size: int, v: int) -> float:
    """Write row `size` of the factor for v, after `members`. Returns what v adds to ln det."""
    factor, residual, j = source.factor, source.matrix[v, v], 0
    for u in members:
        if u >= 0 and j < size and source.matrix[u, u] > 0:
            value = source.matrix[u, v]
            for i in range(j):
                value -= factor[size, i] * factor[j, i]
            factor[size, j] = value / factor[j, j]
            residual -= factor[size, j] ** 2
            j += 1
    residual = max(residual, RIDGE / 2 * source.matrix[v, v])
    factor[size, size] = math.sqrt(residual)
    return math.log(residual)


@inner
def _factorise(source: Moments, members: np.ndarray) -> tuple[int, float]:
    size, log_det = 0, 0.0
    for v in members:
        if v >= 0 and source.matrix[v, v] > 0:
            log_det += _append(source, members, size, v)
            size += 1
    return size, log_det


@inner
def _term(source: Moments, members: np.ndarray, size: int, log_det: float, extra: int) -> float:
    if extra >= 0 and source.matrix[extra, extra] > 0:
        size, log_det = size + 1, log_det + _append(source, members, size, extra)
    return source.offset[size] - source.weight[size] * log_det


@kernel
def _extend(source: Moments, sets: np.ndarray, limits: np.ndarray, count: int) -> np.ndarray:
    """Where limits[i] is -1, the term of the set itself."""
    out, done = np.empty(count), 0
    for i in range(len(sets)):
        size, log_det = _factorise(source, sets[i])
        for z in range(min(limits[i], 0), max(limits[i], 0)):
            out[done] = _term(source, sets[i], size, log_det, z)
            done += 1
    return out


@family_score.register(Moments)
@inner
def gaussian_family(source: Moments, child: int, parents: np.ndarray) -> float:
    size, log_det = _factorise(source, parents)
    joint = _term(source, parents, size, log_det, child)
    return joint - (source.offset[size] - source.weight[size] * log_det) if joint > -np.inf else joint
