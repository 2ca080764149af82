"""Guard a Gaussian score against skew and outliers: two extreme values in one row look like a link."""

from dataclasses import replace

import numpy as np

from orderlearn.discovery.choices import cases
from orderlearn.table import Table

KURTOSIS = 0.75  # less excess kurtosis than this does no harm,
STANDARD_ERRORS = 6  # and a normal column is within so many standard errors of none
BLOCK = 256  # columns whose correlations are held at once


def guarded(table: Table) -> tuple[Table, list[int]]:
    """The table with heavy-tailed columns replaced by the normal scores of their ranks, and those columns.

    Ranks would bend a link that is linear as it stands. So a column is left alone if its closest link, as
    found on ranks, is closer still without them.
    """
    weights = np.ones(table.rows) if table.weights is None else table.weights
    shares = weights / weights.sum()
    plain = _standardised(table.cells, shares)
    kurtosis = np.square(plain * plain) @ shares / (~np.isnan(table.cells) @ shares) - 3
    limit = max(KURTOSIS, STANDARD_ERRORS * np.sqrt(24 / cases(table.weights, table.rows)))
    heavy = np.flatnonzero(kurtosis > limit)
    if not len(heavy):
        return table, []

    cells = table.cells.copy()
    for v in heavy:
        cells[v] = _normal_scores(cells[v], weights)
    ranked = _standardised(cells, shares)
    linear = []
    for block in np.split(heavy, range(BLOCK, len(heavy), BLOCK)):
        correlations = abs((ranked[block] * shares) @ ranked.T)
        correlations[np.arange(len(block)), block] = 0
        partners = correlations.argmax(axis=1)
        closest = correlations.max(axis=1)
        real = closest > STANDARD_ERRORS / np.sqrt(cases(table.weights, table.rows))
        linear += block[real & (abs((plain[block] * plain[partners]) @ shares) > closest)].tolist()
    cells[linear] = table.cells[linear]
    return replace(table, cells=cells), np.setdiff1d(heavy, linear).tolist()


def _standardised(cells: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each column with mean 0 and variance 1 over its values, and 0 for a blank."""
    seen = ~np.isnan(cells) @ shares
    centred = np.nan_to_num(cells - (np.nan_to_num(cells) @ shares / seen)[:, None])
    spread = np.sqrt(centred**2 @ shares / seen)
    return centred / np.where(spread > 0, spread, 1)[:, None]


def _normal_scores(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Equal values share their middle rank, and blanks stay blank."""
    from scipy.special import ndtri  # slow to import

    seen = ~np.isnan(values)
    level = np.unique(values[seen], return_inverse=True)[1]
    counts = np.bincount(level, weights[seen])
    scores = values.copy()
    scores[seen] = ndtri((np.cumsum(counts) - counts / 2) / counts.sum())[level]
    return scores
