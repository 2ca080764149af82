"""Count a set of variables in one pass over the rows, which suits a set of many cells.

The set's non-empty cells are numbered as they are met. To count the set against every other variable, a row
has a byte for each *mark* (see partition.py), and is added to its cell's sums eight bytes at a time.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.adtree import Rows

BYTE = 255  # the largest count that one holds


class Cells(NamedTuple):
    """The non-empty cells of one set."""

    of_row: np.ndarray
    of_state: np.ndarray  # [joint state]: its cell, or -1; between two sets all are -1
    states: np.ndarray  # [cell]: its joint state
    counts: np.ndarray  # [cell]
    mixed: np.ndarray  # [cell]: does it hold more than one row?


class Sums(NamedTuple):
    """Each cell's tally is its bytes, and what was `spilled` before one of them could overflow."""

    flags: np.ndarray  # [row, word]: eight marks, each BYTE if the row carries it and else 0
    flag_bytes: np.ndarray  # the same memory as [row, mark]
    words: np.ndarray  # [cell, word]
    bytes: np.ndarray  # the same memory as [cell, mark]
    held: np.ndarray  # [cell]: the weight of the rows in its bytes
    spilled: np.ndarray  # [cell, mark]; in use only if the cell's count is over BYTE


def room_for_cells(rows: Rows, states: int) -> Cells:
    """For sets of up to so many joint states."""
    most = min(states, len(rows.weights))
    return Cells(
        of_row=np.empty(len(rows.weights), np.uint32),
        of_state=np.full(states, -1, np.int32),
        states=np.empty(most, np.uint32),
        counts=np.empty(most, np.int64),
        mixed=np.empty(most, np.bool_),
    )


def flags_of(rows: Rows, first_mark: np.ndarray) -> np.ndarray:
    flags = np.zeros((len(rows.weights), first_mark[-1] // 8 + 1), np.uint64)
    _flag(rows.codes, first_mark, flags.view(np.uint8))
    return flags


@inner
def _flag(codes: np.ndarray, first_mark: np.ndarray, flags: np.ndarray) -> None:
    spare = flags.shape[1] - 1  # no mark's byte: writing state 0 there is quicker than a branch
    for row in range(len(flags)):
        for v in range(len(codes)):
            flags[row, first_mark[v] + codes[v, row] - 1 if codes[v, row] else spare] = BYTE


def room_for_sums(flags: np.ndarray, cells: Cells) -> Sums:
    most = len(cells.counts)
    words = np.empty((most, flags.shape[1]), np.uint64)
    spilled = np.empty((most, 8 * flags.shape[1]), np.int32)
    return Sums(flags, flags.view(np.uint8), words, words.view(np.uint8), np.empty(most, np.int64), spilled)


@inner
def find_cells(rows: Rows, variables: np.ndarray, cells: Cells) -> int:
    """Fill in the cells of these variables. Returns how many there are."""
    keys = cells.of_row
    for row in range(len(keys)):
        keys[row] = 0
    for v in variables:
        column, arity = rows.codes[v], np.uint32(rows.arities[v])
        for row in range(len(keys)):
            keys[row] = keys[row] * arity + np.uint32(column[row])
    found = 0
    for row in range(len(keys)):
        state = keys[row]
        if cells.of_state[state] < 0:
            cells.of_state[state] = found
            cells.states[found] = state
            cells.counts[found] = 0
            found += 1
        cell = keys[row] = np.uint32(cells.of_state[state])
        cells.mixed[cell] = cells.counts[cell] > 0
        cells.counts[cell] += rows.weights[row]
    for state in cells.states[:found]:
        cells.of_state[state] = -1
    return found


@inner
def sum_rows(weights: np.ndarray, cells: Cells, found: int, sums: Sums, marks: int) -> None:
    """Add each row to the sums of its cell, as far as the first so many marks."""
    length = marks // 8 + 1
    for cell in range(found):
        sums.held[cell] = 0
        _clear(sums.words[cell, :length])
        if cells.counts[cell] > BYTE:
            _clear(sums.spilled[cell, :marks])
    for row in range(len(weights)):
        cell, weight = cells.of_row[row], weights[row]
        if weight > BYTE:
            for mark in range(marks):
                sums.spilled[cell, mark] += weight * (sums.flag_bytes[row, mark] & 1)
            continue
        if sums.held[cell] + weight > BYTE:
            for mark in range(marks):
                sums.spilled[cell, mark] += sums.bytes[cell, mark]
            _clear(sums.words[cell, :length])
            sums.held[cell] = 0
        sums.held[cell] += weight
        in_each_byte = np.uint64(weight) * np.uint64(0x0101010101010101)
        for word in range(length):
            sums.words[cell, word] += sums.flags[row, word] & in_each_byte


@inline
def read_tally(cells: Cells, sums: Sums, cell: int, counts: np.ndarray) -> None:
    """Set `counts` to the cell's tally of the first len(counts) marks."""
    for mark in range(len(counts)):
        counts[mark] = sums.bytes[cell, mark]
    if cells.counts[cell] > BYTE:
        for mark in range(len(counts)):
            counts[mark] += sums.spilled[cell, mark]


@inline
def _clear(values: np.ndarray) -> None:
    for i in range(len(values)):
        values[i] = 0
