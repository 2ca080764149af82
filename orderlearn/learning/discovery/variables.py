"""A DataFrame's columns as plain numbers, which is how the checks of `screening` see them."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.encoding import column_arrays
from orderlearn.table.numeric import SCALE, is_serial, looks_like_id, tally

ENOUGH = 4_000  # rows show a pattern; looking at more only costs time


class Variable(NamedTuple):
    """A column's `values`, with NaN for a blank, its sorted distinct `levels`, and their `counts`.

    A "rating" is numbers of few values, and a "category" has arbitrary codes for its values.
    """

    label: Hashable
    kind: Literal["measurement", "rating", "category", "date", "aside"]
    values: np.ndarray
    levels: np.ndarray
    counts: np.ndarray

    def changes(self) -> np.ndarray:
        """Whether each row but the first differs from the one before it."""
        blank = np.isnan(self.values)
        return (self.values[1:] != self.values[:-1]) & ~(blank[1:] & blank[:-1])

    def quantiles(self, *shares: float) -> np.ndarray:
        below = self.counts.cumsum()
        return self.levels[below.searchsorted(np.multiply(shares, below[-1]))].astype(float)


def variables_of(frame: pd.DataFrame) -> list[Variable]:
    """The columns that can have edges: not IDs, constants or free text."""
    variables = map(_variable, frame.columns.tolist(), column_arrays(frame))
    return [each for each in variables if each.kind != "aside"]


def _variable(label: Hashable, column: Any) -> Variable:
    kind: Any = "measurement"
    if column.dtype.kind == "M":
        kind = "date"
        values = np.where(pd.isna(column), np.nan, pd.DatetimeIndex(column).as_unit("ms").asi8)
    elif pd.api.types.is_bool_dtype(column.dtype) and not isinstance(column, pd.Categorical):
        values = pd.array(column).to_numpy(float, na_value=np.nan)
    elif (numbers := v.plain_numbers(column)) is not None:
        values = np.where(np.isinf(numbers), np.nan, numbers) if np.isinf(numbers).any() else numbers
    else:
        kind = "category"
        codes = v.distinct(column)[0]
        values = np.where(codes < 0, np.nan, codes) if codes.min() < 0 else codes
    levels, counts = tally(values)
    filled = int(counts.sum())
    if (
        len(levels) < 2
        or (kind == "category" and looks_like_id(len(levels), filled, label))
        or (kind == "measurement" and is_serial(levels, filled, label))
    ):
        kind = "aside"
    elif kind == "measurement" and len(levels) <= SCALE:
        kind = "rating"
    return Variable(label, kind, values, levels, counts)


def measurements(variables: Sequence[Variable]) -> list[Variable]:
    return [each for each in variables if each.kind == "measurement"]


def evenly(start: int, stop: int, most: int = ENOUGH) -> np.ndarray:
    """The rows of a range, or so many of them. They keep no fixed step, which a season could match."""
    if stop - start <= most:
        return np.arange(start, stop)
    return start + np.sort(np.random.default_rng(0).choice(stop - start, most, replace=False))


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
