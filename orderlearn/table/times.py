"""Dates and durations as seconds, however they are stored."""

import datetime
import math
import re
from typing import Any, Literal

import numpy as np
import pandas as pd

from orderlearn.table import values as v

_CLOCK = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


def duration(value: Any) -> float | None:
    """The seconds in a tidied duration or time of day, or in its text; None for anything else.

    >>> duration("1 days 00:00:30"), duration("8:30"), duration("soon")
    (86430.0, 30600.0, None)
    """
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, str | datetime.time) and (parts := _CLOCK.fullmatch(str(value))):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    return None


def as_seconds(values: Any) -> tuple[Literal["date", "duration"], np.ndarray] | None:
    """What a column of dates or durations is, and its seconds with NaN for blanks. None for other columns."""
    if values.dtype.kind == "M":
        return "date", np.where(pd.isna(values), np.nan, pd.DatetimeIndex(values).as_unit("us").asi8 / 1e6)
    if values.dtype.kind == "m":
        return "duration", pd.TimedeltaIndex(values).total_seconds().to_numpy()
    if values.dtype.kind != "O" and values.dtype.kind != "U":
        return None
    positions, uniques = v.distinct(values)
    for kind, read in (("date", v.seconds), ("duration", duration)):
        seconds = v.all_numbers(map(v.tidy, uniques), read)
        if seconds is not None and not all(map(math.isnan, seconds)):
            return kind, v.spread(seconds, positions, math.nan)  # type: ignore[return-value]
    return None
