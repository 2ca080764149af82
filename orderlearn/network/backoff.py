"""Tables whose thin rows lean on simpler families: hierarchical back-off.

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
HALFWAY = 4.0 ** np.arange(4, -1, -1)  # the cases at which a row would be half plain; the first wins a tie
HEAD_START = 0.25  # cases, so that a row with none is a little plain, and so never quite sure
SWEEPS = 2  # over the single parents, since each one's correction disturbs the others'
FOLDS = 3


class Correction(NamedTuple):
    """What some of the parents, taken together, add to the estimate so far."""

    parents: list[int]
    settings: np.ndarray  # those that occur, as flat indices
    ratios: np.ndarray  # [setting, state]: the posterior mean over the prior mean
    row_ratios: np.ndarray  # the same for each row that was counted
    log_likelihood: float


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
    settings = np.array(np.nonzero(filled))
    table = np.broadcast_to(_own(rows, ess), counts.shape).copy()
    for step in _backed_off(rows, settings, arities, ess)[1]:
        factor = np.ones([*(r if u in step.parents else 1 for u, r in enumerate(arities)), states])
        factor.reshape(-1, states)[step.settings] = step.ratios
        table *= factor
    return _blend(_normalised(table), counts, ess / counts.size, _halfway(rows, settings, arities, ess))


def _halfway(rows: np.ndarray, settings: np.ndarray, arities: list[int], ess: float) -> float:
    """The rate of blending under which held-out cases are most likely."""
    rng = np.random.default_rng(0)
    pseudo_count = ess / np.prod(arities) / rows.shape[1]
    whole = np.ceil(np.minimum(rows, 2.0**53)).astype(np.int64)  # weights make counts fractional
    likelihoods = np.zeros(len(HALFWAY))
    for dealt in np.moveaxis(rng.multinomial(whole, [1 / FOLDS] * FOLDS), -1, 0):
        held = rows * (dealt / np.maximum(whole, 1))
        leaning, _ = _backed_off(rows - held, settings, arities, ess)
        blends = _blend(leaning, rows - held, pseudo_count, HALFWAY[:, None, None])
        likelihoods += (held * np.log(blends)).sum(axis=(1, 2))
    return HALFWAY[likelihoods.argmax()]


def _blend(
    leaning: np.ndarray, counts: np.ndarray, pseudo_count: float, halfway: np.ndarray | float
) -> np.ndarray:
    cases = counts.sum(axis=-1, keepdims=True) + HEAD_START
    return (cases * _normalised(counts + pseudo_count) + halfway * leaning) / (cases + halfway)


def _backed_off(
    rows: np.ndarray, settings: np.ndarray, arities: list[int], ess: float
) -> tuple[np.ndarray, list[Correction]]:
    """The estimate for counts [row, state] whose parents are `settings` [parent, row], and its steps."""
    fitted = np.broadcast_to(_own(rows, ess), rows.shape)

    def correction(parents: list[int]) -> Correction:
        keys = np.ravel_multi_index(tuple(settings[parents]), [arities[u] for u in parents])
        return _correction(parents, keys, rows, fitted)

    if len(arities) == 1:
        groups = [[0]]
    else:
        ranked = sorted(range(len(arities)), key=lambda u: -correction([u]).log_likelihood)
        groups = [[u] for u in ranked] * SWEEPS
        groups += [sorted(ranked[:size]) for size in range(2, len(ranked) + 1)]
    steps = []
    for parents in groups:
        steps.append(correction(parents))
        fitted = _normalised(fitted * steps[-1].row_ratios)
    return fitted, steps


def _correction(parents: list[int], keys: np.ndarray, rows: np.ndarray, fitted: np.ndarray) -> Correction:
    """Pool the rows that share a key, and compare their counts with what is `fitted` to them."""
    settings, pool = np.unique(keys, return_inverse=True)
    observed = np.zeros((len(settings), rows.shape[1]))
    expected = np.zeros_like(observed)
    np.add.at(observed, pool, rows)
    np.add.at(expected, pool, fitted * (rows.sum(axis=1, keepdims=True) + 1e-9))  # a fold may empty a pool
    prior = _normalised(expected)
    cases = observed.sum(axis=1)
    occurs = observed > 0
    weights = PRIOR_WEIGHTS[:, None]
    pseudo_counts = weights * prior[occurs]
    likelihoods = (gammaln(pseudo_counts + observed[occurs]) - gammaln(pseudo_counts)).sum(axis=1)
    likelihoods -= (gammaln(weights + cases) - gammaln(weights)).sum(axis=1)
    weight = PRIOR_WEIGHTS[likelihoods.argmax()]
    ratios = (observed / prior + weight) / (cases[:, None] + weight)
    return Correction(parents, settings, ratios, ratios[pool], likelihoods.max())


def _own(rows: np.ndarray, ess: float) -> np.ndarray:
    """The child's frequencies, with no parents."""
    return _normalised(rows.sum(axis=0) + ess / rows.shape[1])


def _normalised(counts: np.ndarray) -> np.ndarray:
    return counts / counts.sum(axis=-1, keepdims=True)
