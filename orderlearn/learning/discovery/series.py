"""Rows that follow from their neighbours: series, and panels of subjects.

Two columns that each resemble their own past look linked by chance. The variance of their correlation grows
by the factor 1 + 2 Σ ρ(k) ρ'(k) over the lags k (Bartlett 1935). Sorting makes neighbours alike too, and does
no harm. But in a sorted table, a row is no more like the last one than like one a little further back.
"""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from orderlearn.learning.discovery import sorting
from orderlearn.learning.discovery.variables import ENOUGH, Variable, evenly, stacked, standardised
from orderlearn.table.numeric import SCALE

HARMLESS = 1.8  # a factor that the score's penalty absorbs
LAGS = 24
STRETCHES = 8  # of a long table, which stand for all of it
FEWEST_ROWS = 30
MARGIN = 0.05  # of the rows: the votes that the borders between a few unseen classes can cast


def persistent(variables: Sequence[Variable], step: int = 1) -> list[Variable]:
    """The columns that resemble their own past enough to make false links, in every step-th row."""
    if not variables or len(variables[0].values) < FEWEST_ROWS:
        return []
    rows = np.arange(0, len(variables[0].values), step)
    if len(rows) > ENOUGH:
        rows = np.concatenate([part[: ENOUGH // STRETCHES] for part in np.array_split(rows, STRETCHES)])
    cells = standardised(stacked(variables, rows))
    cells = standardised(np.tanh(cells * np.sqrt(len(rows)) / 2))  # so that a few values do not decide
    lags = range(1, min(LAGS, len(rows) // 3) + 1)
    squares = np.array([np.vecdot(cells[:, lag:], cells[:, :-lag]) for lag in lags]) ** 2
    factors = 1 + 2 * squares.sum(axis=0, where=squares > _beyond_chance(variables) ** 2 / len(rows))
    return [each for each, factor in zip(variables, factors, strict=True) if factor > HARMLESS]


def _beyond_chance(variables: Sequence[Variable]) -> float:
    """Standard errors that hardly any of so many columns reaches by chance."""
    return np.sqrt(2 * np.log(20 * len(variables)))


def series_among(variables: Sequence[Variable], order: sorting.Sorting, index: pd.Index) -> list[Variable]:
    """Those persistent columns that sorting does not explain. In a panel or a dated log, it explains none."""
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    if is_dated and (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        return list(variables)
    if order.subjects or any(key.kind == "date" and sorting.is_clock(key) for key in order.keys):
        return list(variables)
    if not order.classes.any() and _are_seasonal(variables).mean() > 0.5:
        return list(variables)
    errors = _beyond_chance(variables) + 0.5
    found = [each for each in variables if _is_nearer(each, order.classes, errors)]
    return persistent([each._replace(values=_centred(each.values, order.classes)) for each in found])


def _are_seasonal(variables: Sequence[Variable]) -> np.ndarray:
    """Whether each column's likeness to its past fades, and then comes back, in time to do so twice."""
    count = len(variables[0].values)
    cells = standardised(stacked(variables, np.arange(0, count, 1 + count // ENOUGH)))
    count = cells.shape[1]
    lags = np.arange(1, int(0.4 * count))
    likeness = np.fft.irfft(abs(np.fft.rfft(cells, 2 * count)) ** 2)[:, lags] * count / (count - lags)
    has_faded = np.minimum.accumulate(likeness, axis=1) < 0
    return (likeness * has_faded).max(axis=1) > np.maximum(0.8 * likeness[:, 0], 4 / np.sqrt(count))


def _centred(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Less the mean of each row's group."""
    seen = ~np.isnan(values)
    means = np.bincount(groups, np.where(seen, values, 0)) / np.maximum(np.bincount(groups, seen), 1)
    return values - means[groups]


def has_lags(variables: Sequence[Variable]) -> bool:
    """Whether some measurement is another's earlier value: the user has dealt with time already."""
    varied = [each for each in variables if len(each.levels) > SCALE]
    if len(varied) < 2:
        return False
    rows = evenly(LAGS, len(varied[0].values), 50)
    now = {cells.tobytes(): index for index, cells in enumerate(stacked(varied, rows)) if np.ptp(cells) != 0}
    earlier = (enumerate(stacked(varied, rows - lag)) for lag in (1, 2, 7, 12, 24))
    return any(now.get(cells.tobytes(), index) != index for lagged in earlier for index, cells in lagged)


def _is_nearer(variable: Variable, groups: np.ndarray, errors: float) -> bool:
    """A sign test: within its group, is a row nearer to the last one than to one further back?"""
    furthest = max(4, min(len(groups) // 50, LAGS), len(groups) // 400)
    lags = np.unique(np.r_[2 : min(furthest, LAGS) + 1, furthest // 4 + 2, furthest])[:, None]
    rows = evenly(furthest, len(groups))
    here = variable.values[rows].astype(float)
    last, further = (abs(here - variable.values[rows - lag]) for lag in (1, lags))
    if variable.kind == "category":
        last, further = np.sign(last), np.sign(further)
    votes = np.nan_to_num(np.sign(further - last)) * (groups[rows] == groups[rows - lags])
    chance = errors * np.sqrt(abs(votes).sum(axis=1))
    return bool((votes.sum(axis=1) > chance + MARGIN * len(rows)).any())


def is_moving(variable: Variable) -> bool:
    """Whether a column is a measurement that moves, and not one that jumps between groups of equal rows."""
    if variable.kind != "measurement":
        return False
    steps = np.nan_to_num(abs(np.diff(variable.values[:ENOUGH].astype(float))))
    return np.median(steps) > 0 or steps.sum() < np.count_nonzero(steps) * np.nanstd(variable.values) / 3


def step_for(variables: Sequence[Variable], fewest: int) -> int | None:
    """The least step between rows that leaves no two columns persistent, if it leaves `fewest` rows."""
    step = 1
    while len(variables := persistent(variables, step)) > 1:
        step += 1 + step // 4
        if len(variables[0].values) < step * fewest:
            return None
    return step


def innovations(
    variables: Sequence[Variable], subjects: Variable | None
) -> tuple[np.ndarray, dict[Hashable, np.ndarray]]:
    """Some rows, and what the earlier ones do not predict of each measurement in them (prewhitening).

    All columns are regressed on the same past, as far as the rows allow. So the links within one row keep
    their form, and two columns that a third one separates stay separate.
    """
    count = len(variables[0].values)
    lags = np.arange(1, min(LAGS, count // 12) + 1)
    groups = np.cumsum(np.r_[0, subjects.changes()]) if subjects else np.zeros(count, int)
    rows = evenly(1 if subjects else len(lags), count, 10 * ENOUGH)
    rows = rows[groups[rows] == groups[rows - 1]]
    found = {}
    width = max(1, len(rows) // 16)
    for start in range(0, len(variables), width):
        block = variables[start : start + width]
        present, past = [], [np.ones(len(rows))]
        for each in block:
            values = _filled(_centred(each.values, groups))
            own = values[np.maximum(rows - lags[:, None], 0)]
            present.append(values[rows])
            past += [own[0], _predicted(values[rows], np.vstack([past[0], own]))]
        for each, new in zip(block, present - _predicted(np.array(present), np.array(past)), strict=True):
            if new.std() > 1e-6:  # or else all that is left is rounding
                old = each.values[rows]
                rescaled = np.nanmean(each.values) + np.nanstd(each.values) * new / new.std()
                found[each.label] = np.where(np.isnan(old), np.nan, rescaled)
    return rows, found


def _filled(values: np.ndarray) -> np.ndarray:
    """In standard units, with the last known value for a blank."""
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return standardised(values[None, last])[0] * np.sqrt(len(values))


def _predicted(targets: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """By least squares. Both are [variable, row]."""
    return np.linalg.lstsq(predictors @ predictors.T, predictors @ targets.T)[0].T @ predictors
