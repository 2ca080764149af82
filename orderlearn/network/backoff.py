"""Hierarchical back-off: a parent setting with few cases borrows from estimates with fewer parents.

Ten parents have far more settings than a table has rows. So the estimate starts from the child's own
frequencies, and is corrected by each parent alone, then by the first two together, the first three, and so
on up to the whole family. Each correction is a Dirichlet posterior whose prior mean is the estimate so far,
and whose prior weight is the one that makes the counts most likely.

Where parents interact, the simpler families mislead. So each row of the table is blended with its plain BDeu
estimate, more as it has more cases, at a rate that cross-validation chooses for the family.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

PRIOR_WEIGHTS = 2.0 ** np.arange(-4, 11)  # in cases
HALFWAY = 4.0 ** np.arange(4, -1, -1)  # cases at which BDeu gets half the weight; the first wins a tie
HEAD_START = 0.25  # cases added to each row, so that BDeu always has some weight and no state is ruled out
SWEEPS = 2  # passes over the single parents, since each one's correction disturbs the others'
FOLDS = 3


class Groups(NamedTuple):
    """The rows of a table, grouped by their settings of some of the parents."""

    parents: list[int]
    settings: np.ndarray  # [group]: as a flat index
    of_row: np.ndarray  # [row]: its group


def estimate(counts: np.ndarray, ess: float) -> np.ndarray:
    """The probabilities for `counts`, which has an axis per parent and then one for the child.

    >>> counts = np.array([[[60, 40], [90, 10]], [[0, 0], [99, 1]]])
    >>> bool(estimate(counts, ess=1)[1, 0, 1] < 0.25)  # no cases, but the first parent makes it rare
    True
    """
    *arities, states = counts.shape
    filled = counts.any(axis=-1)
    if not arities or not filled.any():
        return _normalised(counts + ess / counts.size)
    rows = counts[filled]
    own = _own(rows, ess)
    stages = _stages(rows, np.array(np.nonzero(filled)), arities, own)
    table = np.broadcast_to(own, counts.shape).copy()
    for groups, ratios in zip(stages, _backed_off(rows, stages, own)[1], strict=True):
        factor = np.ones([*(r if u in groups.parents else 1 for u, r in enumerate(arities)), states])
        factor.reshape(-1, states)[groups.settings] = ratios
        table *= factor
    pseudo_count = ess / counts.size
    return _blend(_normalised(table), counts, pseudo_count, _halfway(rows, stages, ess, pseudo_count))


def _stages(rows: np.ndarray, settings: np.ndarray, arities: list[int], own: np.ndarray) -> list[Groups]:
    """How each correction groups the counts [row, state], whose parents have `settings` [parent, row]."""

    def grouped(parents: list[int]) -> Groups:
        keys = np.ravel_multi_index(tuple(settings[parents]), [arities[u] for u in parents])
        return Groups(parents, *np.unique(keys, return_inverse=True))

    alone = [grouped([u]) for u in range(len(arities))]
    if len(alone) == 1:
        return alone
    alone.sort(key=lambda groups: -_correction(groups, rows, own)[1])  # the most telling parent first
    ranked = [groups.parents[0] for groups in alone]
    return alone * SWEEPS + [grouped(sorted(ranked[:size])) for size in range(2, len(ranked) + 1)]


def _halfway(rows: np.ndarray, stages: list[Groups], ess: float, pseudo_count: float) -> float:
    """The rate of blending under which held-out cases are most likely."""
    whole = np.ceil(np.minimum(rows, 2.0**53)).astype(np.int64)  # weights make counts fractional
    likelihoods = np.zeros(len(HALFWAY))
    for dealt in np.moveaxis(np.random.default_rng(0).multinomial(whole, [1 / FOLDS] * FOLDS), -1, 0):
        held = rows * (dealt / np.maximum(whole, 1))
        kept = rows - held
        backed_off, _ = _backed_off(kept, stages, _own(kept, ess))
        blends = _blend(backed_off, kept, pseudo_count, HALFWAY[:, None, None])
        likelihoods += (held * np.log(blends)).sum(axis=(1, 2))
    return HALFWAY[likelihoods.argmax()]


def _blend(
    backed_off: np.ndarray, counts: np.ndarray, pseudo_count: float, halfway: np.ndarray | float
) -> np.ndarray:
    cases = counts.sum(axis=-1, keepdims=True) + HEAD_START
    return (cases * _normalised(counts + pseudo_count) + halfway * backed_off) / (cases + halfway)


def _backed_off(
    rows: np.ndarray, stages: list[Groups], own: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The estimate for these rows, and the ratios by which each stage corrected it."""
    fitted = own
    corrections = []
    for groups in stages:
        ratios, _ = _correction(groups, rows, fitted)
        fitted = _normalised(fitted * ratios[groups.of_row])
        corrections.append(ratios)
    return fitted, corrections


def _correction(groups: Groups, rows: np.ndarray, fitted: np.ndarray) -> tuple[np.ndarray, float]:
    """[group, state]: the posterior mean over the prior mean, which is `fitted`; and the log likelihood."""
    observed = np.zeros((len(groups.settings), rows.shape[1]))
    expected = np.zeros_like(observed)
    np.add.at(observed, groups.of_row, rows)
    sizes = rows.sum(axis=1, keepdims=True) + 1e-9  # in a fold, a row may have no cases
    np.add.at(expected, groups.of_row, fitted * sizes)
    prior = _normalised(expected)
    cases = observed.sum(axis=1)
    occurs = observed > 0
    weights = PRIOR_WEIGHTS[:, None]
    pseudo_counts = weights * prior[occurs]
    likelihoods = (gammaln(pseudo_counts + observed[occurs]) - gammaln(pseudo_counts)).sum(axis=1)
    likelihoods -= (gammaln(weights + cases) - gammaln(weights)).sum(axis=1)
    weight = PRIOR_WEIGHTS[likelihoods.argmax()]
    return (observed / prior + weight) / (cases[:, None] + weight), likelihoods.max()


def _own(rows: np.ndarray, ess: float) -> np.ndarray:
    """The child's frequencies, with no parents."""
    return _normalised(rows.sum(axis=0) + ess / rows.shape[1])


def _normalised(counts: np.ndarray) -> np.ndarray:
    return counts / counts.sum(axis=-1, keepdims=True)
