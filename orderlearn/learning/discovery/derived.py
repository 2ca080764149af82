"""Columns that say again what others say: the same in other units, a total, or the dummies of a category."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from orderlearn.learning.discovery.variables import evenly, measurements, stacked, standardised
from orderlearn.table.schema import Variable
from orderlearn.table.values import as_number

FEWEST_ROWS = 20  # beside those of the commonest value: fewer can agree by chance
GLANCE = 128  # rows on which each pair of columns is compared first
CLOSE = 0.9  # the correlation there of a pair that gets a second look
BLOCK = 500  # columns whose correlations are held at once
OVERLAPS = 20  # the rows that unrelated columns would share, where dummies share none


def derived(variables: Sequence[Variable]) -> dict[Hashable, list[Hashable]]:
    """Each column that is an exact function of others, with those others."""
    varied = [each for each in variables if each.tally[1].sum() - each.tally[1].max() >= FEWEST_ROWS]
    found = dict(_twins(varied)) if len(varied) > 1 else {}
    return found | dict(_totals([each for each in measurements(varied) if each.label not in found]))


def _twins(variables: Sequence[Variable]) -> Iterator[tuple[Hashable, list[Hashable]]]:
    """Numbers in the same order as another column's, or the reverse, and categories under other names."""
    rows = evenly(len(variables[0].values))
    glance = stacked(variables, evenly(len(variables[0].values), GLANCE))
    for each, cells in zip(variables, glance, strict=True):
        cells[:] = pd.factorize(cells, sort=each.column.numeric)[0]
    glance = standardised(glance).astype(np.float32)
    for start in range(0, len(variables), BLOCK):
        alike = np.tril(abs(glance[start : start + BLOCK] @ glance[: start + BLOCK].T), start - 1)
        for index in np.flatnonzero(alike.max(axis=1) > CLOSE).tolist():
            pair = [variables[int(alike[index].argmax())], variables[start + index]]
            source, copy = sorted(pair, key=lambda each: -len(each.tally[0]))
            if _follows(source, copy, rows):
                yield copy.label, [source.label]


def _follows(source: Variable, copy: Variable, rows: np.ndarray) -> bool:
    cells = stacked([source, copy], rows)
    x, y = cells[:, ~np.isnan(cells).any(axis=0)]
    if len(x) < FEWEST_ROWS:
        return False
    counts = np.unique(x + 1j * y, return_counts=True)[1]
    if len(counts) > len(np.unique(x)):  # some value of the source goes with two of the copy
        return False
    if source.column.numeric:
        return any((np.diff(z[np.argsort(x)]) >= 0).all() for z in (y, -y))
    return (
        len(counts) == len(np.unique(y)) and len(x) - max(int(counts.max()), len(counts)) >= 3 * FEWEST_ROWS
    )


def _totals(variables: Sequence[Variable]) -> Iterator[tuple[Hashable, list[Hashable]]]:
    """Measurements that are weighted sums of earlier ones."""
    if not 2 < len(variables) <= BLOCK:
        return
    cells = stacked(variables, evenly(len(variables[0].values), 2 * len(variables) + GLANCE))
    cells = cells[:, ~np.isnan(cells).any(axis=0)]
    if len(np.unique(cells[0] + 1j * cells[-1])) < len(variables) + FEWEST_ROWS:
        return
    cells = standardised(cells)
    unexplained = abs(np.linalg.qr(cells.T).R.diagonal())
    is_total = (unexplained < 1e-6) & cells.any(axis=1)
    terms = np.flatnonzero(~is_total)
    slopes = np.linalg.lstsq(cells[terms].T, cells[is_total].T)[0].T if is_total.any() else []
    for index, own in zip(np.flatnonzero(is_total).tolist(), slopes, strict=True):
        if sources := [variables[term].label for term in terms[abs(own) > 1e-4]]:
            yield variables[index].label, sources


def dummies(variables: Sequence[Variable]) -> Iterator[tuple[str, list[Hashable]]]:
    """Yes/no columns of which no row has two, each set with the name that they share, if any."""
    binary = [each for each in variables if list(map(as_number, each.column.states[:3])) == [0, 1]]
    for stem, group in groupby(sorted(binary, key=_stem), _stem):
        for run in _exclusive_runs(list(group)):
            ones = np.array([each.tally[1][1] for each in run], float)
            by_chance = (ones.sum() ** 2 - ones @ ones) / 2 / run[0].tally[1].sum()
            if by_chance >= OVERLAPS and (stem or len(run) > 2):
                yield stem, [each.label for each in run]


def _stem(variable: Variable) -> str:
    """'area' for 'area_north', as `pandas.get_dummies` and its kin name columns."""
    return re.sub(r"(^|[_=\[])[^_=\[]*$", "", str(variable.label), count=1)


def _exclusive_runs(variables: Sequence[Variable]) -> list[list[Variable]]:
    runs: list[list[Variable]] = []
    taken = np.ones(len(variables[0].values), bool)
    for each in variables:
        ones = each.values == 1
        if (ones & taken).any():
            runs.append([])
            taken[:] = False
        runs[-1].append(each)
        taken |= ones
    return runs
