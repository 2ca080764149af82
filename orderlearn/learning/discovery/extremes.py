"""Rows that are far out in many columns at once."""

from collections.abc import Sequence

import numpy as np

from orderlearn.learning.discovery.variables import measurements
from orderlearn.table.schema import Variable

FENCE = 3  # times as far from the median as the 95th percentile: five standard deviations, if normal
NORMAL_TAIL = 2.44  # the distance to a normal 95th percentile, over that to the quartile
SHARE_OF_COLUMNS = 0.1  # in which an extreme row is far out


def extreme_rows(variables: Sequence[Variable]) -> tuple[np.ndarray, list[Variable]]:
    """The rows that lie far beyond all others in several measurements, and those measurements."""
    measured = measurements(variables)
    several = max(2, SHARE_OF_COLUMNS * len(measured))
    out = [np.flatnonzero(_beyond_fences(each)) for each in measured]
    suspects = _in_several(out, several)
    if not len(suspects):
        return suspects, []
    out = [_detached(each, suspects) for each in measured]
    rows = _in_several(out, several)
    return rows, [each for each, own in zip(measured, out, strict=True) if np.isin(own, rows).any()]


def _in_several(rows: list[np.ndarray], several: float) -> np.ndarray:
    return np.flatnonzero(np.bincount(np.concatenate([np.zeros(0, int), *rows])) >= several)


def _quantiles(variable: Variable, *shares: float) -> np.ndarray:
    levels, counts = variable.tally
    below = counts.cumsum()
    return levels[below.searchsorted(np.multiply(shares, below[-1]))]


def _beyond_fences(variable: Variable) -> np.ndarray:
    """A tail that is longer than a normal one moves its fence out, as far as a log-normal one needs."""
    median, *quantiles = _quantiles(variable, 0.5, 0.25, 0.75, 0.05, 0.95)
    quartiles, tails = np.reshape(quantiles, (2, 2)) - median
    length = np.divide(tails, NORMAL_TAIL * quartiles, out=np.ones(2), where=quartiles != 0)
    low, high = np.where(tails == 0, [-np.inf, np.inf], median + FENCE * tails * np.clip(length, 1, 9) ** 3.5)
    return (variable.values < low) | (variable.values > high)


def _detached(variable: Variable, suspects: np.ndarray) -> np.ndarray:
    """The suspects that are well beyond the farthest other row, allowing for a long tail."""
    median, low, high = _quantiles(variable, 0.5, 0.05, 0.95)
    distances = abs(variable.values - median)
    farthest = np.fmax.reduce(np.delete(distances, suspects), initial=0)
    length = farthest / (high - low) if high > low else np.inf
    return suspects[distances[suspects] > 1.5 * farthest * max(1, length) ** 2]
