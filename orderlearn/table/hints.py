"""Signs, across columns, that a table is not what it was taken for. They give a note and change nothing."""

import math
import re

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.columns import Column
from orderlearn.table.notes import Notes

SHARED = (
    "Blanks fall in the same rows of {}, and as states they make edges by themselves. "
    'Pass missing="em", or use ol.discover.'
)
COUNTS = "If {} says how many cases each row stands for, pass its label as weights=. It is a variable now."

ENOUGH = 2_000  # rows, or blanks of one column, that show either sign; looking at more only costs time
EMPTIEST = 50  # columns whose blanks are compared in pairs

_COUNT_LABEL = re.compile(r"(n|num|number)([\W_](of[\W_])?(cases|obs|rows))?|counts?|freq|frequency|cases")


def note_shared_blanks(
    columns: list[Column], cells: np.ndarray, blanks: list[int], repeats: np.ndarray | None, notes: Notes
) -> None:
    """Note the columns that are blank together far more often than by chance."""
    gappy = [index for index, count in enumerate(blanks) if 0 < count < cells.shape[1]]
    chosen = sorted(gappy, key=lambda index: -blanks[index])[:EMPTIEST]
    if len(chosen) < 2:
        return
    step = 1 + blanks[chosen[0]] // ENOUGH
    blank = np.array([cells[index, ::step] for index in chosen]) < 0
    cases = np.ones(blank.shape[1]) if repeats is None else repeats[::step]
    several = np.flatnonzero(blank.sum(axis=0, dtype=np.int8) > 1)
    overlap = blank.take(several, axis=1).astype(np.float32)
    together = (overlap * cases[several].astype(np.float32)) @ overlap.T
    share = np.array([cases.compress(row).sum() for row in blank]) / cases.sum()
    expected = cases.sum() * np.outer(share, share)
    deviation = np.sqrt(expected * np.outer(1 - share, 1 - share))
    surprising = together > expected + 4 * deviation + 2  # the 2 allows for the long tail of rare blanks
    np.fill_diagonal(surprising, False)
    for index in np.sort(np.compress(surprising.any(axis=1), chosen)):
        notes.add(SHARED, columns[index].label)


def note_counts(frame: pd.DataFrame, columns: list[Column], cells: np.ndarray, notes: Notes) -> None:
    """Note a column of whole numbers that is named as a count, or that ends a list of combinations."""
    for index, column in enumerate(columns):
        named = _COUNT_LABEL.fullmatch(str(column.label).lower())
        if named or (column is columns[-1] and _are_combinations(columns[:-1], cells[:-1, :ENOUGH])):
            numbers = v.plain_numbers(frame.iloc[:ENOUGH, index].array)
            if numbers is not None and (numbers == np.abs(np.rint(numbers))).all() and numbers.max() > 1:
                notes.add(COUNTS, column.label)


def _are_combinations(columns: list[Column], cells: np.ndarray) -> bool:
    """Whether no row repeats, though among so few possible rows a sample would repeat five times or more."""
    rows = cells.shape[1]
    varying = [index for index, column in enumerate(columns) if not column.isolated]
    arities = [len(columns[index].states) for index in varying[:32]]
    if len(varying) < 2 or not rows <= math.prod(arities) <= max(rows, rows**2 / 10):
        return False
    return len(np.unique(np.ravel_multi_index(tuple(cells[varying]), arities, mode="wrap"))) == rows
