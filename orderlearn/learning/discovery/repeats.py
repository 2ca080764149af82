"""Repeated rows that chance cannot explain.

Where rows agree by chance, more of them agree in most columns than in all. Copies have no such near misses.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orderlearn.learning.discovery.variables import Variable, measurements, stacked

PARTS = 4  # a near miss differs from another row in only one of so many runs of columns
FEWEST_COPIES = 5  # beyond the near misses
COMMON = 10  # a row that occurs more often is a kind of case, unless its measurements say otherwise
TELLING = 3  # measurements, other than 0


def copied_rows(variables: Sequence[Variable]) -> np.ndarray:
    """The rows that are copies of earlier ones."""
    none = np.zeros(0, int)
    rows = len(variables[0].values) if variables else 0
    if len(variables) < PARTS - 1 or any(len(each.levels) == rows for each in variables):
        return none
    parts = [_hashes(variables, part) for part in np.array_split(np.arange(len(variables)), PARTS)]
    whole = np.sum(parts, axis=0)
    pattern = pd.factorize(whole)[0]
    counts = np.bincount(pattern)
    if len(counts) > rows - FEWEST_COPIES or np.median(counts) > COMMON:
        return none
    is_first = np.diff(np.maximum.accumulate(pattern), prepend=-1) > 0
    first = np.flatnonzero(is_first)

    suspect = (counts > 1) & (counts <= COMMON)
    common = np.flatnonzero(counts > COMMON)
    suspect[common] = (abs(stacked(measurements(variables), first[common])) > 0).sum(axis=0) >= TELLING
    near = np.array([pd.Index((whole - part)[first]).duplicated(keep=False) for part in parts])
    lone = counts[suspect & ~near.any(axis=0)] - 1
    if lone.sum() < near.sum(axis=1).max() + FEWEST_COPIES:
        return none
    return np.flatnonzero(suspect[pattern] & ~is_first)


def _hashes(variables: Sequence[Variable], chosen: np.ndarray) -> np.ndarray:
    """A number for each row, which is the same where the chosen variables are."""
    total = np.zeros(len(variables[0].values), np.uint64)
    for index in chosen.tolist():
        bits = (variables[index].values + 0.0).view(np.uint64)  # adding 0 also turns -0.0 into 0.0
        total = (total ^ bits ^ (bits >> 32)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(index)
        total ^= total >> 29
    return total
