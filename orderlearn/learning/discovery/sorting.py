"""What the order of a table's rows owes to its own columns: sorting, a design, a calendar, or subjects."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from orderlearn.learning.discovery.variables import ENOUGH, Variable
from orderlearn.table.numeric import MANY, SCALE, named_as_id

CLASSES = 30  # with more values, and visits in order within each, a column names subjects
REGULAR = 0.7  # the share of a column's steps or runs that are equal, if it follows a plan

_SUBJECT = re.compile(r"subject|patient|participant|person|respondent|customer|user", re.I)


class Sorting(NamedTuple):
    """The columns that the rows are sorted by, and a number for each row's class of like rows."""

    keys: list[Variable]
    classes: np.ndarray
    subjects: Variable | None  # of a panel


def subjects_in(variables: Sequence[Variable]) -> Variable | None:
    """A column that is named as the subject of each row, if each of many subjects has several rows."""
    for each in variables:
        is_named = named_as_id(each.label) or _SUBJECT.fullmatch(str(each.label))
        if is_named and SCALE < len(each.levels) <= len(each.values) / 2:
            return each
    return None


def sorting_of(variables: Sequence[Variable], subjects: Variable | None) -> Sorting:
    """Find the first key, then a key within its groups, and so on."""
    groups = np.zeros(len(variables[0].values), int)
    keys: list[Variable] = []
    if subjects:
        return Sorting([subjects], groups, subjects)
    while found := [each for each in variables if _sorts(each, groups)]:
        key = min(found, key=lambda each: len(each.levels))
        is_fine = len(key.levels) > MANY or (key.kind == "measurement" and key.changes().mean() > 0.5)
        if not keys and (is_fine or key.kind == "date"):
            return Sorting(found, groups, None)
        if keys and is_clock(key) and (len(key.levels) > SCALE or len(keys[0].levels) > CLASSES):
            return Sorting(keys + found, 0 * groups, keys[0] if keys[0].kind == "category" else None)
        keys += found
        groups = np.cumsum(np.r_[0, (np.diff(groups) != 0) | key.changes()])
    if not keys and any(map(_sorts_in_pieces, variables)):
        groups = np.arange(len(groups))
    return Sorting(keys, groups, None)


def _sorts(variable: Variable, groups: np.ndarray) -> bool:
    """Whether a column splits these groups, and within each it only rises, only falls, or never goes back."""
    within = np.diff(groups) == 0
    changes = variable.changes()
    steps = np.diff(variable.values.astype(float))[within & changes]
    if not ((steps > 0).any() and (steps < 0).any()):
        return len(steps) > 0
    if variable.kind == "measurement" and len(steps) > len(groups) / 4:
        return False
    starts = np.r_[True, changes | ~within]
    return pd.Index(groups[starts] + 1j * variable.values[starts]).is_unique


def _sorts_in_pieces(variable: Variable) -> bool:
    """Whether a measurement goes one way but for a few leaps back, as where sorted tables were joined."""
    steps = np.nan_to_num(np.diff(variable.values.astype(float)))
    back, forth = sorted([steps[steps > 0], -steps[steps < 0]], key=len)
    if variable.kind != "measurement" or not 0 < len(back) < 0.05 * len(forth):
        return False
    return back.mean() > 10 * forth.mean() and not is_clock(variable)


def is_clock(variable: Variable) -> bool:
    """Whether a column mostly moves by one step from row to row, give or take a short month."""
    steps = np.nan_to_num(np.diff(variable.values[:ENOUGH].astype(float)))
    usual = np.median(steps)
    margin = 0.11 if variable.kind == "date" else 0.01
    return usual != 0 and np.mean(abs(steps - usual) <= margin * abs(usual)) > 0.6


def is_planned(variable: Variable) -> bool:
    """Whether a column is a clock, or holds each value for as long, as a factor of an experiment does."""
    runs = np.diff(np.flatnonzero(variable.changes()))
    if variable.kind == "measurement" and np.median(np.r_[runs, 1]) == 1:
        return is_clock(variable)
    return len(runs) < 2 or np.bincount(runs).max() >= (0.99 if np.median(runs) == 1 else REGULAR) * len(runs)
