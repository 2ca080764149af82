"""Rows that the user says are in groups or in a series: their order, and the rows that came before each."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.columns import ANY, Lag
from orderlearn.table.notes import quoted
from orderlearn.table.schema import Variable
from orderlearn.table.times import as_seconds

GAP = 1.5  # usual steps: rows that are further apart have a gap between them. Months and years vary by less
DAY = 86_400  # seconds


def has_column(frame: pd.DataFrame, label: Any) -> bool:
    return label in frame.columns.tolist() or label in frame.index.names


def _column(frame: pd.DataFrame, label: Any, argument: str) -> Any:
    """The values of a column, or of a level of the index."""
    if not isinstance(label, Hashable) or not has_column(frame, label):
        shown = repr(label) if isinstance(label, Hashable) else f"a {type(label).__name__}"
        raise ValueError(
            f"{argument} is {shown}. Give the label of a column: {quoted(frame.columns.tolist())}."
        )
    labels = frame.columns.tolist()
    return (
        frame.iloc[:, labels.index(label)] if label in labels else frame.index.get_level_values(label)
    ).array


def group_numbers(frame: pd.DataFrame, groups: Any) -> np.ndarray:
    """Each row's group, numbered from 0 in sorted order. A row with a blank there is a group of its own."""
    if groups is None:
        return np.zeros(len(frame), np.int64)
    positions, seen = v.distinct_tidied(_column(frame, groups, "groups"))
    names = np.array([None if v.is_empty(value) else v.spelling(value) for value in seen] + [None])
    numbers = pd.factorize(names, sort=True)[0][positions]
    numbers[numbers < 0] = numbers.max() + 1 + np.arange(np.count_nonzero(numbers < 0))
    return numbers


def moments(frame: pd.DataFrame, time: Any, groups: np.ndarray) -> tuple[np.ndarray, bool]:
    """Each row's time as a number, with NaN for a blank; and whether those are dates, in seconds."""
    if time is True:
        return pd.Series(groups).groupby(groups).cumcount().to_numpy(float), False
    values = _column(frame, time, "time")
    if isinstance(values, pd.Categorical) and values.ordered:
        return np.where(values.codes < 0, np.nan, values.codes), False
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.to_timestamp()
    if (numbers := v.plain_numbers(values)) is not None:
        return numbers.astype(float), False
    if times := as_seconds(values):
        return times[1], times[0] == "date"
    positions, seen = v.distinct_tidied(values)
    if (found := v.all_numbers(seen)) is not None:
        return v.spread(found, positions, np.nan), False
    with suppress(ValueError):  # such as 2020-03 or 2020Q1
        months = [pd.Period(text).start_time.timestamp() for text in seen if str(text)[:4].isdigit()]
        if len(months) == len(seen):
            return v.spread(months, positions, np.nan), True
    raise ValueError(
        f"time is {time!r}, which holds {v.first_text(seen)!r}. It needs numbers or dates: parse them with "
        "pd.to_datetime, or sort the rows and pass time=True."
    )


def first_lag(frame: pd.DataFrame, time: Any, groups: Any) -> Lag:
    """How this table's rows follow each other. The Lag is of no column yet."""
    numbers = group_numbers(frame, groups)
    times, dates = moments(frame, time, numbers)
    steps = _steps(times, numbers)[1]
    if not (steps > 0).any() and not (steps == 0).any():
        raise ValueError(
            "No two rows follow each other in time, so there are no lags. Check time= and groups=."
        )
    step = float(np.quantile(steps[steps >= 0], 0.5, method="lower"))
    weekdays = dates and step == DAY and bool(np.is_busday(_days(times[~np.isnan(times)])).all())
    return Lag(None, 1, time, groups, step, weekdays)


def _days(seconds: np.ndarray) -> np.ndarray:
    """The nearest day, since midnight in another time zone is not midnight in UTC."""
    return np.rint(np.nan_to_num(seconds) / DAY).astype("datetime64[D]")


def _steps(times: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows by group and time, and the time from each to the next: NaN where a new group begins."""
    order = np.lexsort([times, groups])
    return order, np.where(np.diff(groups[order]) == 0, np.diff(times[order]), np.nan)


def in_sequence(frame: pd.DataFrame, lag: Lag) -> tuple[np.ndarray, np.ndarray]:
    """The rows by group and time; and each row's predecessor, or -1 after a gap or at a start."""
    groups = group_numbers(frame, lag.groups)
    times, _ = moments(frame, lag.time, groups)
    if lag.weekdays:
        times = np.where(np.isnan(times), np.nan, DAY * np.busday_count("1970-01-01", _days(times)))
    order, steps = _steps(times, groups)
    if len(ties := np.flatnonzero(steps == 0)):
        remedy = (
            "Keep one of them." if lag.groups else "If the table holds several series, name them in groups=."
        )
        raise ValueError(
            f"The rows at index {quoted(frame.index[order[ties[0] : ties[0] + 2]].tolist())} have the same "
            f"{lag.time!r}, so neither comes first. {remedy}"
        )
    previous = np.full(len(frame), -1)
    previous[order[1:]] = np.where(steps <= GAP * lag.step, order[:-1], -1)
    return order, previous


def earlier(previous: np.ndarray, steps: int) -> np.ndarray:
    """For each row the one so many steps before it, or -1.

    >>> earlier(np.array([-1, 0, 1, -1, 3]), 2).tolist()
    [-1, -1, 0, -1, -1]
    """
    rows = previous
    for _ in range(steps - 1):
        rows = np.where(rows < 0, -1, previous[rows])
    return rows


def lagged(variable: Variable, lag: Lag, rows: np.ndarray) -> Variable:
    """The variable "x[-k]", given the `earlier` row of each. One that never changes is set aside."""
    column = replace(
        variable.column, label=f"{variable.label}[-{lag.steps}]", lag=lag._replace(of=variable.label)
    )
    past = Variable(column, variable.cells[rows])
    if not ((rows >= 0) & (abs(past.values - variable.values) > 0)).any():
        column = replace(
            column, states=(ANY,), isolated=True, continuous=False, edges=(), spans=(), kind="id"
        )
    return Variable(column, past.cells)
