"""Guard a Gaussian score against skew and outliers: two extreme values in one row look like a link."""

from dataclasses import replace

import numpy as np

from orderlearn.learning.mixed import cases, kinds_of, weights_of
from orderlearn.scores.regressions.features import MEASUREMENT, ranks
from orderlearn.table import Table

KURTOSIS = 0.75  # less excess kurtosis than this does no harm
STANDARD_ERRORS = 3  # a normal column's excess kurtosis is nearly always within so many of zero
BEYOND_CHANCE = 6  # standard errors: no two unrelated columns are so correlated
COLUMNS_AT_ONCE = 256  # columns whose correlations are held at once


def guarded(table: Table, curved: bool = False) -> tuple[Table, list[int]]:
    """The table with heavy-tailed columns replaced by the normal scores of their ranks, and those columns.

    Ranks would bend a link that is already linear. So we pair each such column with the one most correlated
    with it on ranks. If the pairs that are beyond chance correlate better on their raw values, in total, they
    keep those values. Where links may be `curved`, bending does no harm.
    """
    weights = weights_of(table)
    shares = weights / weights.sum()
    plain = _standardised(table.cells, shares)
    kurtosis = np.square(plain * plain) @ shares / (~np.isnan(table.cells) @ shares) - 3
    limit = max(KURTOSIS, STANDARD_ERRORS * np.sqrt(24 / cases(table)))
    measured = kinds_of(table) == MEASUREMENT
    heavy = np.flatnonzero((kurtosis > limit) & measured)
    if not len(heavy):
        return table, []

    from scipy.special import ndtri  # slow to import

    cells = table.cells.copy()
    for v in heavy:
        cells[v] = ndtri(ranks(cells[v], weights))
    if curved:
        return replace(table, cells=cells), heavy.tolist()
    ranked = _standardised(cells, shares)
    batches = np.split(heavy, range(COLUMNS_AT_ONCE, len(heavy), COLUMNS_AT_ONCE))
    partners = np.concatenate([_closest(ranked, shares, batch) for batch in batches])
    with_ranks, without = (abs((values[heavy] * values[partners]) @ shares) for values in (ranked, plain))
    linked = with_ranks > BEYOND_CHANCE / np.sqrt(cases(table))
    linear = heavy[linked] if without[linked].sum() > with_ranks[linked].sum() else heavy[:0]
    cells[linear] = table.cells[linear]
    return replace(table, cells=cells), np.setdiff1d(heavy, linear).tolist()


def _closest(standardised: np.ndarray, shares: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The column with which each of these is most correlated."""
    correlations = abs((standardised[columns] * shares) @ standardised.T)
    correlations[np.arange(len(columns)), columns] = -1
    return correlations.argmax(axis=1)


def _standardised(cells: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each column with mean 0 and variance 1 over its values, and 0 for a blank."""
    seen = ~np.isnan(cells) @ shares
    cells = np.ldexp(cells, -np.frexp(np.nan_to_num(abs(cells)).max(axis=1, keepdims=True))[1])  # no overflow
    centred = np.nan_to_num(cells - (np.nan_to_num(cells) @ shares / seen)[:, None])
    spread = np.sqrt(centred**2 @ shares / seen)
    return centred / np.where(spread > 0, spread, 1)[:, None]
