"""A user's evidence as values and ranges, and answers in the user's own units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.network.hybrid.families import Family, Measurement, is_measured
from orderlearn.network.hybrid.inference import Cases
from orderlearn.table import Column
from orderlearn.table.columns import ANY
from orderlearn.table.notes import listing
from orderlearn.table.recoding import Evidence, as_rows, recode_values, warn

FAR = 0.5  # of a column's range in training: evidence farther outside it gets a warning


def read(
    data: Evidence, columns: Sequence[Column], families: Sequence[Family], unseen: str, without: int | None
) -> tuple[Cases, pd.Index]:
    """The evidence, with one column unread, and its rows' index."""
    columns = list(columns)
    measured = {column.label for column in columns if is_measured(column)}
    if isinstance(data, Mapping):  # where a list is several rows, a pair is a range
        pairs = [label for label, x in data.items() if isinstance(x, tuple) and len(x) == 2]
        data = {**data, **{label: _Range(*data[label]) for label in pairs if label in measured}}
    frame = as_rows(data, [column.label for column in columns])
    if without is not None and not any(column.lag for column in columns):  # else its past is read from it
        columns[without] = replace(columns[without], states=(ANY,), isolated=True)
    ranged = [label for label, values in frame.items() if label in measured and _has_ranges(values)]

    def ends(side: str) -> np.ndarray:
        part = frame.copy(deep=False)
        for label in ranged:
            part[label] = np.array([_end(x, side) for x in frame[label]], object)
        typed = isinstance(data, Mapping) and len(part) == 1  # a dict's stray labels get a warning
        return recode_values(part.iloc[0].to_dict() if typed else part, columns, unseen)

    low = high = ends("left")
    if ranged:
        high = ends("right")
        given = ~(np.isnan(low) & np.isnan(high))
        low[given & np.isnan(low)], high[given & np.isnan(high)] = -np.inf, np.inf
    if without is not None:
        low[without] = high[without] = np.nan
    _check(Cases(low, high), columns, families)
    return Cases(low, high), frame.index


@dataclass
class _Range:
    left: Any
    right: Any


def _has_ranges(values: pd.Series) -> bool:
    return values.dtype.kind == "O" and any(isinstance(x, _Range | pd.Interval) for x in values)


def _end(value: Any, side: str) -> Any:
    """One end of a range, or None if it is open. A whole number on an open end is left out of the range."""
    if not isinstance(value, _Range | pd.Interval):
        return value
    end = getattr(value, side)
    if isinstance(end, float) and np.isinf(end):
        return None
    if isinstance(end, int | float | np.number) and getattr(value, f"open_{side}", False):
        return np.nextafter(float(end), np.inf if side == "left" else -np.inf)
    return end


def _check(cases: Cases, columns: Sequence[Column], families: Sequence[Family]) -> None:
    """Refuse a range that holds no possible value, and warn of evidence far from what training saw."""
    far = []
    for column, family, low, high in zip(columns, families, *cases, strict=True):
        if not isinstance(family, Measurement):
            continue
        seen = " to ".join(map(str, spelt(column, family.seen)))
        first, last = np.maximum(low, family.possible[0]), np.minimum(high, family.possible[1])
        empty = np.ceil(first) > np.floor(last) if family.whole else first > last
        if (empty & (low != high)).any():
            raise ValueError(
                f"A range for {column.label!r} holds no value that it can take: in training it ran from "
                f"{seen}. Give (lowest, highest), with None for an open end."
            )
        least, most = family.seen + FAR * np.ptp(family.seen) * np.array([-1, 1])
        if ((high < (max(least, 0) if family.seen[0] >= 0 else least)) | (low > most)).any():
            far.append(f"{column.label!r} ran from {seen}")
    if far:
        warn(f"Some evidence lies far outside the table, so answers are guesswork: {listing(far, 5)}.")


def in_units(column: Column, numbers: np.ndarray, spread: bool = False) -> Any:
    """The numbers, or the dates or durations that they stand for. The `spread` of dates is a duration."""
    if column.kind == "duration" or (spread and column.dates):
        return pd.to_timedelta(numbers.round(3), unit="s")
    return pd.to_datetime(numbers.round(), unit="s") if column.dates else numbers


def rounded(numbers: Any, reach: float) -> np.ndarray:
    """To three digits of the `reach` over which such numbers run."""
    digits = 2 - int(np.floor(np.log10(reach or 1)))
    return np.array([round(float(x), digits) for x in numbers])


def spelt(column: Column, numbers: np.ndarray) -> list[str]:
    """Numbers, dates or durations as short text."""
    return [f"{x:,.6g}" if isinstance(x, float) else str(x) for x in in_units(column, numbers)]
