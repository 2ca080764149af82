"""The table as the counters want it: sorted, equal rows merged, each commonest state coded 0."""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inner


class Rows(NamedTuple):
    codes: np.ndarray  # int16 [variable, row]
    weights: np.ndarray  # how many rows of the table each row stands for
    arities: np.ndarray


def merge_rows(codes: np.ndarray, arities: np.ndarray, weights: np.ndarray | None = None) -> Rows:
    """Sort by as many leading variables as fit in one integer, then merge neighbours that are equal."""
    n, rows = codes.shape
    weights = np.ones(rows, np.int64) if weights is None else weights
    recoded = np.empty((n, rows), np.int16)
    key = np.zeros(rows, np.int64)
    _recode(codes, weights, arities, np.empty(arities.max(), np.int64), recoded, key)
    order = np.argsort(key)
    differs = np.zeros(rows, np.bool_)
    _sort(recoded, order, np.empty(rows, np.int16), differs)
    first = np.flatnonzero(differs)
    merged = recoded if len(first) == rows else recoded.take(first, axis=1)
    totals = np.add.reduceat(weights[order], first)
    return Rows(merged, totals.astype(np.int32), arities)


def whole_weights(weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights as whole multiples of a unit, and that unit: the counters hold 32-bit whole numbers.

    It is exact for weights of up to three decimals. Others are rounded to a billionth of their sum.

    >>> whole_weights(np.array([0.5, 2.0]))
    (array([ 5, 20]), 0.1)
    """
    for per_row in (1, 10, 100, 1000):
        scaled = weights * per_row
        if scaled.sum() < 2**31 and np.allclose(scaled, scaled.round(), rtol=1e-12, atol=0):
            return scaled.round().astype(np.int64), 1 / per_row
    unit = float(weights.sum()) / 2**30
    return np.maximum((weights / unit).round(), 1).astype(np.int64), unit


@inner
def _recode(
    codes: np.ndarray,
    weights: np.ndarray,
    arities: np.ndarray,
    counts: np.ndarray,
    recoded: np.ndarray,
    key: np.ndarray,
) -> None:
    """Exchange each commonest state with 0, and spell each row's first states as the digits of `key`."""
    span = 1.0
    for v in range(len(codes)):
        column, r = codes[v], arities[v]
        commonest = 0
        for state in range(r):
            counts[state] = 0
        for row in range(len(column)):
            counts[column[row]] += weights[row]
        for state in range(r):
            commonest = state if counts[state] > counts[commonest] else commonest
        for row in range(len(column)):
            state = column[row]
            recoded[v, row] = 0 if state == commonest else commonest if state == 0 else state
        span *= r
        if span < 2.0**62:
            for row in range(len(column)):
                key[row] = key[row] * r + recoded[v, row]


@inner
def _sort(codes: np.ndarray, order: np.ndarray, spare: np.ndarray, differs: np.ndarray) -> None:
    """Put the rows in `order`, and flag each that differs from the one before."""
    differs[0] = True
    for v in range(len(codes)):
        for row in range(len(order)):
            spare[row] = codes[v, order[row]]
        for row in range(len(order)):
            codes[v, row] = spare[row]
        for row in range(1, len(order)):
            differs[row] |= spare[row] != spare[row - 1]
