"""The terms of all sets of one size, a pair of variables at a time.

Split each set into its two largest members, a and b, and the *rest*. Fix a state of a and a state of b. The
counts of every rest among those rows are one *sheet*, as cooccurrence.py fills it. With one such sheet for
each pair of states we hold every cell of every set that begins with a and b.

For example, with a = 5, b = 3 and sets of three, the rests are (0), (1) and (2). If all variables have two
states, a sheet is [0 is 0, 0 is 1, 1 is 0, 1 is 1, 2 is 0, 2 is 1], and there are four sheets. The term of
(5, 3, 1) is a sum over entries 2 and 3 of all four.

Those few sheets fit in the processor's cache, so they are filled, scored and forgotten together.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.scores.counters.cooccurrence import (
    LANES,
    Sheets,
    fill,
    narrow,
    sheet_lengths,
    sheets_of,
    subtract,
)
from orderlearn.scores.counters.formula import Formula, cell_term, penalty, prior_of, slot_of
from orderlearn.scores.counters.partition import Index
from orderlearn.scores.sets import of_size

MAX_SHEET_CELLS = 2**24  # in the sheets of the whole table, and again in those of one pair; 4 bytes each


class Book(NamedTuple):
    """The sheets of one pair, and what is needed to fill and score them."""

    sheets: Sheets
    whole: np.ndarray  # the sheet of all rows, for sets one larger than a rest
    totals: np.ndarray  # the sheet of all rows, for rests
    rest_of: np.ndarray  # [cell]: whose it is, in a sheet of rests
    kind_of: np.ndarray  # [rest]: rests with the same number of cells are of one kind
    kinds: np.ndarray  # [kind]: that number
    slots: np.ndarray  # [kind]: the look-up table of its sets with the pair in hand
    cells: np.ndarray  # room for a sheet of rests for each pair of states, and for the smaller sheets
    rest: int  # its size


def suits(index: Index, size: int) -> bool:
    """Is there room for the sets of this size?"""
    if not index.by_bits or not 3 <= size <= len(index.rows.arities):
        return False
    lengths = sheet_lengths(index.rows.arities, size - 1)[:, -1]
    return max(lengths.sum(), index.rows.arities.max() ** 2 * lengths[size - 2]) <= MAX_SHEET_CELLS


def book_of(index: Index, size: int) -> Book:
    """For the sets of this size."""
    arities, n, rest = index.rows.arities, len(index.rows.arities), size - 2
    sheets = sheets_of(index, size - 1)
    lengths = sheets.lengths[:, n] + LANES
    sheets.starts[0] = np.cumsum(lengths) - lengths
    whole = np.empty(lengths.sum(), np.int32)
    fill(sheets, 0, size - 1, n, whole)

    rest_of = np.zeros(1, np.uint32)
    for members in range(1, rest + 1):
        blocks = [comb(v, members) + rest_of[: sheets.lengths[members - 1, v]] for v in range(n)]
        rest_of = np.concatenate(list(map(np.tile, blocks, arities, strict=True)))
    kinds, kind_of = np.unique(arities[of_size(n, rest)].prod(axis=1), return_inverse=True)
    cells = np.empty(arities.max() ** 2 * lengths[rest] + lengths[:rest].sum(), np.int32)
    slots = np.empty(len(kinds), np.int64)
    larger, totals = whole[sheets.starts[0, rest + 1] :], whole[sheets.starts[0, rest] :]
    return Book(sheets, larger, totals, rest_of, kind_of.astype(np.uint32), kinds, slots, cells, rest)


@inner
def terms_under(
    book: Book, formula: Formula, pairs: np.ndarray, ends: np.ndarray, role: int, out: np.ndarray
) -> None:
    """The terms of the sets that begin with each pair: out[ends[i] : ends[i + 1]] for pairs[i]."""
    for i in range(len(pairs)):
        if ends[i + 1] > ends[i]:
            a, b = np.int64(pairs[i, 0]), np.int64(pairs[i, 1])
            _count_pair(book, a, b)
            _score_pair(book, formula, a, b, role, out[ends[i] : ends[i + 1]])


@inline
def _count_pair(book: Book, a: int, b: int) -> None:
    """Fill a sheet for each state i of a and j of b, one after the other. State 0 follows by subtraction."""
    sheets, cells, rest = book.sheets, book.cells, book.rest
    states_a, states_b = sheets.arities[a], sheets.arities[b]
    lengths = sheets.lengths
    length = lengths[rest, b]
    start = states_a * states_b * length + LANES
    for size in range(1, rest):
        sheets.starts[2, size] = start
        start += lengths[size, b] + LANES
    for i in range(1, states_a):
        narrow(sheets, 0, a, i)
        for j in range(1, states_b):
            narrow(sheets, 1, b, j)
            sheets.starts[2, rest] = (i * states_b + j) * length
            fill(sheets, 2, rest, b, cells)
        given = book.whole[lengths[rest + 1, a] + i * lengths[rest, a] :]
        subtract(cells, given, i * states_b * length, length, states_b, length)
    for j in range(states_b):
        given = book.whole[lengths[rest + 1, b] + j * length :]
        subtract(cells, given, j * length, states_b * length, states_a, length)


@inner
def _score_pair(book: Book, formula: Formula, a: int, b: int, role: int, terms: np.ndarray) -> None:
    """Add each cell of each sheet to the term of the rest that owns it."""
    states = book.sheets.arities[a] * book.sheets.arities[b]
    length = book.sheets.lengths[book.rest, b]
    for kind in range(len(book.kinds)):
        book.slots[kind] = slot_of(formula, prior_of(formula, states * book.kinds[kind], role))
    for rest in range(len(terms)):
        terms[rest] = -penalty(formula, states * book.kinds[book.kind_of[rest]], book.rest + 2)
    stride, end = np.uint64(length), np.uint64(states * length)
    cells, tables, slots = book.cells, formula.tables, book.slots
    for cell in range(length):
        rest = book.rest_of[cell]
        kind = book.kind_of[rest]
        total = 0.0
        at = np.uint64(cell)
        if slots[kind] >= 0 and book.totals[cell] < tables.shape[1]:  # the usual case, made quick
            table = tables[np.uint64(slots[kind])]
            while at < end:
                total += table[np.uint32(cells[at])]
                at += stride
        else:
            prior = prior_of(formula, states * book.kinds[kind], role)
            while at < end:
                total += cell_term(formula, slots[kind], prior, np.int64(cells[at]))
                at += stride
        terms[rest] += total
