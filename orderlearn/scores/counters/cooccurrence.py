"""The tables of all small sets at once: the AD-tree's subtraction, on long vectors.

A *sheet* of size s holds the cells of every s-set of the first m variables, for some of the rows. It has a
block for each variable a and each state of a, and that block is itself a sheet: of size s - 1, over the
variables under a, for those of the rows that are in that state. With three yes/no variables:

    size 1   [0=n, 0=y | 1=n, 1=y | 2=n, 2=y]
    size 2   [1=n: 0=n, 0=y | 1=y: 0=n, 0=y | 2=n: 0=n, 0=y, 1=n, 1=y | 2=y: 0=n, 0=y, 1=n, 1=y]

Two things follow.

- The sheet for fewer variables is the start of the sheet for more.
- The block of state 0, the commonest, is the start of the sheet of size s - 1, less the other blocks.

So only rows in which every variable has an uncommon state are ever counted, and they are few.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.scores.counters.partition import Index, popcount

VARIABLE, STATE, LIMIT, WORDS = range(4)  # columns of Sheets.path
LANES = 8  # counts that the processor works on at once


class Sheets(NamedTuple):
    """What filling sheets needs. Each depth of the descent fixes the state of one more variable."""

    arities: np.ndarray
    lengths: np.ndarray  # [size, m]: the cells in a sheet; lengths[1, v] is also where v's states begin
    bits: np.ndarray  # [word, state]: which of the word's rows are in the state
    shifts: np.ndarray  # [word]: each of its rows weighs 2**shift
    words: np.ndarray  # [depth, i]: the words that still hold rows,
    masks: np.ndarray  # [depth, i]: and those rows
    path: np.ndarray  # [depth]: the block being filled, the variables to go through, and the number of words
    starts: np.ndarray  # [depth, size]: where each sheet begins


def sheet_lengths(arities: np.ndarray, largest: int) -> np.ndarray:
    """[size, m], as floats: they can be astronomical."""
    lengths = np.ones((largest + 1, len(arities) + 1))
    for size in range(1, largest + 1):
        lengths[size] = np.append(0, np.cumsum(arities * lengths[size - 1, :-1]))
    return lengths


def sheets_of(index: Index, largest: int) -> Sheets:
    """Room for sheets of up to this size. At depth 0 are all the rows."""
    arities, marks = index.rows.arities, index.first_mark
    columns = []
    for v in range(len(arities)):
        uncommon = index.bits[:, marks[v] : marks[v + 1]]
        columns += [(index.occupied ^ np.bitwise_or.reduce(uncommon, axis=1))[:, None], uncommon]
    columns.append(np.zeros((len(index.bits), LANES), np.uint64))
    depths, count = largest + 2, len(index.bits)
    path = np.zeros((depths, 4), np.int64)
    path[0, WORDS] = count
    return Sheets(
        arities=arities,
        lengths=sheet_lengths(arities, largest).astype(np.int64),
        bits=np.ascontiguousarray(np.hstack(columns)),
        shifts=index.shifts,
        words=np.tile(np.arange(count, dtype=np.uint32), (depths, 1)),
        masks=np.tile(index.occupied, (depths, 1)),
        path=path,
        starts=np.zeros((depths, largest + 1), np.int64),
    )


@inline
def narrow(sheets: Sheets, depth: int, v: int, state: int) -> None:
    """Let the next depth have those rows of this one in which v is in this state."""
    column = np.uint64(sheets.lengths[1, v] + state)
    words, masks = sheets.words[depth], sheets.masks[depth]
    next_words, next_masks = sheets.words[depth + 1], sheets.masks[depth + 1]
    kept = np.uint64(0)
    for i in range(sheets.path[depth, WORDS]):
        mask = masks[i] & sheets.bits[words[i], column]
        next_words[kept] = words[i]
        next_masks[kept] = mask
        kept += np.uint64(1 if mask else 0)
    sheets.path[depth + 1, WORDS] = kept


@inline
def _tally(sheets: Sheets, depth: int, limit: int, counts: np.ndarray) -> None:
    """Count the sheet of size 1, over the variables under `limit`.

    It is quicker to go on to a multiple of LANES. What that overwrites has yet to be filled.
    """
    length = (sheets.lengths[1, limit] + LANES - 1) & -LANES
    for state in range(length):
        counts[state] = 0
    words, masks = sheets.words[depth], sheets.masks[depth]
    for i in range(sheets.path[depth, WORDS]):
        mask, bits, shift = masks[i], sheets.bits[words[i]], sheets.shifts[words[i]] & 63
        for state in range(length):
            counts[state] += popcount(mask & bits[state]) << shift


@inline
def _begin(sheets: Sheets, depth: int, limit: int, cells: np.ndarray) -> None:
    """Count the sheet of size 1, and stand before the first block of the others."""
    _tally(sheets, depth, limit, cells[sheets.starts[depth, 1] :])
    sheets.path[depth, VARIABLE] = 1  # there is nothing under variable 0
    sheets.path[depth, STATE] = 0
    sheets.path[depth, LIMIT] = limit


@inner
def _fill_pairs(sheets: Sheets, depth: int, cells: np.ndarray) -> None:
    """The sheet of size 2. Most of the work is here, so it has a loop of its own."""
    singles, pairs = cells[sheets.starts[depth, 1] :], cells[sheets.starts[depth, 2] :]
    for v in range(1, sheets.path[depth, LIMIT]):
        length, first = sheets.lengths[1, v], sheets.lengths[2, v]
        for state in range(1, sheets.arities[v]):
            sheets.path[depth + 1, WORDS] = 0
            if singles[length + state]:
                narrow(sheets, depth, v, state)
            _tally(sheets, depth + 1, v, pairs[first + state * length :])
        subtract(pairs, singles, first, length, sheets.arities[v], length)


@inline
def _block(sheets: Sheets, depth: int, size: int, v: int, state: int) -> int:
    """Where a block begins, in the sheet of this size."""
    return sheets.starts[depth, size] + sheets.lengths[size, v] + state * sheets.lengths[size - 1, v]


@inline
def subtract(cells: np.ndarray, whole: np.ndarray, block: int, stride: int, states: int, length: int) -> None:
    """Fill the block of state 0, which the blocks of the other states follow at this stride."""
    common = cells[block:]
    for i in range(length):
        common[i] = whole[i]
    for state in range(1, states):
        other = cells[block + state * stride :]
        for i in range(length):
            common[i] -= other[i]


@inner
def fill(sheets: Sheets, top: int, largest: int, limit: int, cells: np.ndarray) -> None:
    """Fill the sheets of sizes 1 to `largest`, for the rows at depth `top` and the variables under `limit`.

    They begin at starts[top], and each needs LANES spare cells after it.
    A block is filled in place, as a sheet one depth further down.
    """
    path, lengths = sheets.path, sheets.lengths
    depth = top
    _begin(sheets, depth, limit, cells)
    while depth >= top:
        sizes = largest - (depth - top)
        v = path[depth, VARIABLE]
        if sizes == 2:
            _fill_pairs(sheets, depth, cells)
        if sizes <= 2 or v >= path[depth, LIMIT]:
            depth -= 1
            continue
        path[depth, STATE] += 1
        state = path[depth, STATE]
        if state == sheets.arities[v]:
            for size in range(2, sizes + 1):
                length = lengths[size - 1, v]
                whole = cells[sheets.starts[depth, size - 1] :]
                subtract(cells, whole, _block(sheets, depth, size, v, 0), length, state, length)
            path[depth, VARIABLE] += 1
            path[depth, STATE] = 0
        elif cells[_block(sheets, depth, 1, v, state)] == 0:  # no rows
            for size in range(2, sizes + 1):
                block = cells[_block(sheets, depth, size, v, state) :]
                for i in range(lengths[size - 1, v]):
                    block[i] = 0
        else:
            for size in range(2, sizes + 1):
                sheets.starts[depth + 1, size - 1] = _block(sheets, depth, size, v, state)
            narrow(sheets, depth, v, state)
            depth += 1
            _begin(sheets, depth, v, cells)
