"""The variables of a described table as arrays, which is how the checks of `screening` compare them."""

from collections.abc import Sequence

import numpy as np

from orderlearn.table.schema import Variable

ENOUGH = 4_000  # rows show a pattern; looking at more only costs time


def varying(variables: Sequence[Variable]) -> list[Variable]:
    """Those that can have edges: not IDs, constants or free text."""
    return [each for each in variables if not each.column.isolated and len(each.tally[0]) > 1]


def measurements(variables: Sequence[Variable]) -> list[Variable]:
    return [each for each in variables if each.column.numeric and not each.column.dates]


def evenly(rows: int, most: int = ENOUGH) -> np.ndarray:
    """All of so many rows, or the `most` of them. They keep no fixed step, which a season could match."""
    return (
        np.arange(rows)
        if rows <= most
        else np.sort(np.random.default_rng(0).choice(rows, most, replace=False))
    )


def stacked(variables: Sequence[Variable], rows: np.ndarray) -> np.ndarray:
    """[variable, row], as floats."""
    return np.array([each.values[rows] for each in variables], float).reshape(len(variables), len(rows))


def standardised(cells: np.ndarray) -> np.ndarray:
    """Each variable centred and of length 1, with 0 for a blank, so that products are correlations."""
    seen = ~np.isnan(cells)
    cells = np.where(seen, cells, 0)
    cells /= np.maximum(abs(cells).max(axis=1, keepdims=True), 1e-300)  # or squares could overflow
    cells -= seen * cells.sum(axis=1, keepdims=True) / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    return cells / np.maximum(np.linalg.norm(cells, axis=1, keepdims=True), 1e-300)


def hashes(variables: Sequence[Variable], rows: int) -> np.ndarray:
    """A number for each row, which is the same where these variables are."""
    total = np.zeros(rows, np.uint64)
    for each in variables:
        bits = (np.fmin(each.values, np.inf, dtype=float) + 0.0).view(np.uint64)  # one NaN, and no -0.0
        total = (total ^ bits ^ (bits >> 32)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
        total ^= total >> 29
    return total
