"""Repeated rows that chance cannot explain.

Where rows agree by chance, more of them agree in most columns than in all. Copies have no such near misses.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orderlearn.learning.discovery.variables import hashes, measurements, stacked
from orderlearn.table.schema import Variable

PARTS = 4  # a near miss differs from another row in only one of so many runs of columns
FEWEST_COPIES = 5  # beyond the near misses
COMMON = 10  # a row that occurs more often is a kind of case, unless its measurements say otherwise
TELLING = 3  # measurements, other than 0


def copied_rows(variables: Sequence[Variable]) -> np.ndarray:
    """The rows that are copies of earlier ones."""
    none = np.zeros(0, int)
    rows = len(variables[0].values) if variables else 0
    if len(variables) < PARTS - 1 or any(len(each.tally[0]) == rows for each in variables):
        return none
    runs = [run.tolist() for run in np.array_split(np.arange(len(variables)), PARTS)]
    parts = [hashes([variables[v] for v in run], rows) * np.uint64(2 * i + 1) for i, run in enumerate(runs)]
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


def repeated(variables: Sequence[Variable]) -> np.ndarray:
    """Whether each row equals an earlier one in all these variables."""
    return pd.Index(hashes(variables, len(variables[0].cells))).duplicated()
