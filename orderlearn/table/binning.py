"""Cutting numbers into a few intervals that hold about as many rows each."""

import itertools
import math
import numbers
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from orderlearn.table.columns import MAX_STATES
from orderlearn.table.notes import quoted

DEFAULT_BINS = 3

Bins = int | Mapping[Any, int | Iterable[float] | None] | None
# For one column: a number of bins, cut points, None for no binning, or "auto" to go by its values.
Choice = int | tuple[float, ...] | None | Literal["auto"]


def read_bins(bins: Bins, labels: Sequence[Hashable]) -> tuple[int, dict[Hashable, Choice]]:
    """Check `bins=`; return the number of bins to use by default, and the choices for single columns."""
    if bins is None:
        return DEFAULT_BINS, {}
    if not isinstance(bins, Mapping):
        return _count(bins, "bins"), {}
    known = set(labels)
    if unknown := [label for label in bins if label not in known]:
        raise ValueError(f"bins names {quoted(unknown)}, but the columns are {quoted(labels)}.")
    return DEFAULT_BINS, {label: _choice(choice, f"bins[{label!r}]") for label, choice in bins.items()}


def _count(count: Any, name: str) -> int:
    if not isinstance(count, numbers.Integral) or not 2 <= int(count) < MAX_STATES:
        raise ValueError(
            f"{name} is {count!r}. Give a number of bins from 2 to {MAX_STATES - 1}, or for single columns "
            "{column: number of bins, list of cut points, or None for no binning}."
        )
    return int(count)


def _choice(choice: Any, name: str) -> Choice:
    if choice is None:
        return None
    if isinstance(choice, str) or not isinstance(choice, Iterable):
        return _count(choice, name)
    try:
        edges = tuple(float(edge) for edge in choice if not math.isinf(edge))
    except TypeError:
        edges = ()
    rising = all(low < high for low, high in itertools.pairwise([-math.inf, *edges]))
    if not rising or not 0 < len(edges) < MAX_STATES - 1:
        raise ValueError(f"{name} is {choice!r}. Cut points must be numbers in rising order, as in [18, 65].")
    return edges


def quantile_edges(seen: np.ndarray, counts: np.ndarray, bins: int) -> tuple[float, ...]:
    """Cut points between sorted distinct values. Ties are never split, and no bin is empty.

    >>> quantile_edges(np.array([0.11, 0.19, 0.32, 0.58]), np.array([1, 1, 1, 1]), 2)
    (0.3,)
    """
    below = counts.cumsum()
    edges = []
    start = 0
    for left in range(bins, 1, -1):  # share out the remaining rows afresh, as ties may have taken many
        if start >= len(seen) - 1:
            break
        used = float(below[start - 1]) if start else 0
        target = used + (float(below[-1]) - used) / left
        reach = target if below.dtype.kind == "f" else math.ceil(target)  # a float would convert the array
        last = min(int(below.searchsorted(reach)), len(seen) - 2)
        if last > start and target - below[last - 1] < below[last] - target:
            last -= 1
        edges.append(_short_between(float(seen[last]), float(seen[last + 1])))
        start = last + 1
    return tuple(sorted(set(edges)))


def _short_between(low: float, high: float) -> float:
    """A number of few digits in [low, high), so that the edge in a note is the edge that is used."""
    largest = float(np.finfo(float).max)
    low = max(low, -largest)
    middle = low / 2 + min(high, largest) / 2
    for digits in range(1, 17):
        if low <= (edge := float(f"{middle:.{digits}g}")) < high:
            return edge
    return low


def spans(edges: Sequence[float], seen: np.ndarray, counts: np.ndarray) -> tuple[tuple[float, ...], ...]:
    """The lowest, mean and highest of the sorted distinct values in each bin. An empty bin gets its edges.

    >>> spans([2, 9], np.array([1.0, 2.0, 5.0, np.inf]), np.array([3, 1, 1, 1]))
    ((1.0, 1.25, 2.0), (5.0, 5.0, 5.0), (9.0, 9.0, 9.0))
    """
    bounds = seen.searchsorted([-math.inf, *edges, sys.float_info.max], side="right").tolist()
    ends = [edges[0], *edges, edges[-1]]
    found = []
    for index, (start, stop) in enumerate(itertools.pairwise(bounds)):
        if start < stop:
            low, high = float(seen[start]), float(seen[stop - 1])
            mean = float(seen[start:stop] @ (counts[start:stop] / counts[start:stop].sum()))
        else:
            low, high = float(ends[index]), float(ends[index + 1])
            mean = low / 2 + high / 2
        found.append((low, min(max(mean, low), high), high))
    return tuple(found)


def edge_names(edges: Sequence[float], dates: bool) -> list[str]:
    """Cut points as people write them."""
    if dates:
        return [str(pd.Timestamp(edge, unit="s")).removesuffix(" 00:00:00") for edge in edges]
    return [repr(edge).removesuffix(".0") for edge in edges]


def bin_names(edges: Sequence[float], dates: bool) -> tuple[str, ...]:
    """The states of a binned column.

    >>> bin_names((0.5, 2.0), dates=False)
    ('(-inf, 0.5]', '(0.5, 2]', '(2, inf)')
    """
    ends = ["-inf", *edge_names(edges, dates)]
    return (*(f"({low}, {high}]" for low, high in itertools.pairwise(ends)), f"({ends[-1]}, inf)")


def locate(points: Sequence[float] | np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each value the number of sorted points below it, or -1 for NaN."""
    if len(points) > 8:
        codes = np.searchsorted(points, values).astype(np.int16)
    else:  # a few comparisons beat a binary search, whose branches cannot be predicted
        codes = np.zeros(len(values), np.int16)
        for point in points:
            codes += values > point
    if values.dtype.kind == "f":
        codes[np.isnan(values)] = -1
    return codes
