"""Count a set of variables against every other variable at once.

The rows are split into the non-empty cells of the set, so no table is ever allocated, however many states
there are. Each cell is then *tallied*: how many of its rows carry each *mark*, a mark being one state of
one variable. State 0, the commonest, has no mark; it follows by subtraction.

A cell is a list of *items*. With few states an item is a word of 64 rows and a mask, and tallying is a
vectorised popcount across all marks. With many states an item is one row, which lists its own marks.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.adtree import Rows

MAX_MARKS = 2**16  # when counting by rows: short marks and counts stay in the processor's cache


class Index(NamedTuple):
    rows: Rows
    first_mark: np.ndarray  # variable v owns marks first_mark[v] to first_mark[v + 1]
    totals: np.ndarray  # the tally of the whole table
    by_bits: bool
    bits: np.ndarray  # [word, mark]: which of the word's rows carry the mark
    occupied: np.ndarray  # [word]: which of its bits are rows at all
    shifts: np.ndarray  # [word]: each of its rows weighs 2**shift
    starts: np.ndarray  # row i carries marks[starts[i] : starts[i + 1]], in rising order
    marks: np.ndarray


class Partition(NamedTuple):
    """Level d is the split by the first d variables of `path`: sets with the same start share the work."""

    path: np.ndarray
    cells: np.ndarray  # [level]: how many
    bounds: np.ndarray  # [level, cell]: its first item
    items: np.ndarray  # [level, item]: a word or a row
    masks: np.ndarray
    spare: np.ndarray


def tally_steps(rows: Rows, size: int) -> tuple[float, float]:
    """Rough steps to tally every cell of a set of `size` variables: by bits, and by rows."""
    n, count = rows.codes.shape
    sample = rows.codes[:, :: count // 200 + 1]
    rare = np.count_nonzero(sample) / sample.size
    marks = int(rows.arities.sum()) - n
    cells_in_a_word = min(32.0, (1 + marks / n * min(1.0, 3 * rare)) ** size)
    words = np.bitwise_count(rows.weights).sum() / 64 + 1
    return 0.7 * words * cells_in_a_word * marks, count * (1.5 * rare * n + 12)


def index_rows(rows: Rows, by_bits: bool) -> Index:
    first_mark = np.concatenate([[0], np.cumsum(rows.arities - 1)])
    totals = np.zeros(first_mark[-1], np.int64)
    members, shifts = (
        _words(rows.weights) if by_bits else (np.empty((0, 64), np.int64), np.empty(0, np.int64))
    )
    occupied = np.packbits(members >= 0, axis=1, bitorder="little").view(np.uint64).ravel()
    bits = np.zeros((len(members), len(totals)), np.uint64)
    starts = np.zeros(1 if by_bits else len(rows.weights) + 1, np.int64)
    marks = np.empty(1 if by_bits else np.count_nonzero(rows.codes) + 1, np.uint16)
    index = Index(rows, first_mark, totals, by_bits, bits, occupied, shifts, starts, marks)
    _fill(index, members)
    return index


def index_among(index: Index, variables: np.ndarray) -> Index:
    """The index of some of the variables."""
    rows = Rows(index.rows.codes[variables], index.rows.weights, index.rows.arities[variables])
    if not index.by_bits:
        return index_rows(rows, by_bits=False)
    first_mark = np.append(0, np.cumsum(rows.arities - 1))
    marks = np.arange(first_mark[-1]) + np.repeat(
        index.first_mark[variables] - first_mark[:-1], rows.arities - 1
    )
    return index._replace(
        rows=rows, first_mark=first_mark, totals=index.totals[marks], bits=index.bits.take(marks, axis=1)
    )


def _words(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows in groups of 64 of equal weight: a row of weight 5 stands once among the 1s and once in the 4s."""
    groups = [np.flatnonzero(weights >> shift & 1) for shift in range(int(weights.max()).bit_length())]
    padded = [np.concatenate([group, np.full(-len(group) % 64, -1)]) for group in groups]
    shifts = np.repeat(np.arange(len(groups)), [len(group) // 64 for group in padded])
    return np.concatenate(padded).reshape(-1, 64), shifts


@inner
def _fill(index: Index, members: np.ndarray) -> None:
    codes, first_mark = index.rows.codes, index.first_mark
    for word in range(len(members)):
        for v in range(len(codes)):
            for bit in range(64):
                row = members[word, bit]
                if row >= 0 and codes[v, row]:
                    mark = first_mark[v] + codes[v, row] - 1
                    index.bits[word, mark] |= np.uint64(1) << np.uint64(bit)
                    index.totals[mark] += 1 << index.shifts[word]
    end = 0
    for row in range(len(index.starts) - 1):
        for v in range(len(codes)):
            if codes[v, row]:
                index.marks[end] = first_mark[v] + codes[v, row] - 1
                index.totals[index.marks[end]] += index.rows.weights[row]
                end += 1
        index.starts[row + 1] = end


def whole_table(index: Index, depth: int) -> Partition:
    """One cell that holds every row, with room to split by `depth` variables."""
    count = len(index.bits) if index.by_bits else len(index.rows.weights)
    room = (64 * count if index.by_bits else count) + 1
    bounds, items = np.empty((2, depth + 1, room), np.uint32)
    masks = np.empty((depth + 1, room if index.by_bits else 0), np.uint64)
    bounds[0, :2], items[0, :count] = (0, count), np.arange(count)
    masks[0, : len(index.occupied)] = index.occupied
    spare = np.empty(index.rows.arities.max() + 1, np.int64)
    return Partition(np.full(depth + 1, -1), np.ones(depth + 1, np.int64), bounds, items, masks, spare)


@inner
def split(index: Index, part: Partition, variables: np.ndarray) -> int:
    """Split by `variables`, which end at the first -1. Returns the level that holds their cells."""
    level = 0
    for v in variables:
        if v < 0:
            break
        if part.path[level] != v:
            part.path[level], part.path[level + 1] = v, -1
            part.bounds[level + 1, 0] = part.cells[level + 1] = 0
            for cell in range(part.cells[level]):
                if index.by_bits:
                    _split_words(index, part, level, cell, v)
                else:
                    _split_rows(index, part, level, cell, v)
        level += 1
    return level


@inline
def _close_cell(part: Partition, level: int, end: int) -> None:
    if end > part.bounds[level, part.cells[level]]:
        part.cells[level] += 1
        part.bounds[level, part.cells[level]] = end


@inline
def _split_words(index: Index, part: Partition, level: int, cell: int, v: int) -> None:
    low, high = part.bounds[level, cell], part.bounds[level, cell + 1]
    words, masks = part.items[level, low:high], part.masks[level, low:high]
    first, last = np.uint64(index.first_mark[v]), np.uint64(index.first_mark[v + 1])
    end = np.uint64(part.bounds[level + 1, part.cells[level + 1]])
    for mark in range(first, last + np.uint64(1)):
        for i in range(len(words)):
            if mark < last:
                mask = masks[i] & index.bits[words[i], mark]
            else:  # state 0: the rows with no mark
                mask = masks[i]
                for other in range(first, last):
                    mask &= ~index.bits[words[i], other]
            part.items[level + 1, end], part.masks[level + 1, end] = words[i], mask
            end += np.uint64(mask != 0)
        _close_cell(part, level + 1, np.int64(end))


@inline
def _split_rows(index: Index, part: Partition, level: int, cell: int, v: int) -> None:
    rows = part.items[level, part.bounds[level, cell] : part.bounds[level, cell + 1]]
    column, ends = index.rows.codes[v], part.spare[: index.rows.arities[v]]
    for state in range(len(ends)):
        ends[state] = 0
    for row in rows:
        ends[column[row]] += 1
    end = np.int64(part.bounds[level, cell])
    for state in range(len(ends)):
        ends[state], end = end, end + ends[state]
        _close_cell(part, level + 1, end)
    for row in rows:
        part.items[level + 1, ends[column[row]]] = row
        ends[column[row]] += 1


@inline
def popcount(x: np.uint64) -> np.int64:
    """LLVM recognises this and emits the processor's own instruction, or a vector version."""
    x = x - ((x >> np.uint64(1)) & np.uint64(0x5555555555555555))
    x = (x & np.uint64(0x3333333333333333)) + ((x >> np.uint64(2)) & np.uint64(0x3333333333333333))
    x = (x + (x >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((x * np.uint64(0x0101010101010101)) >> np.uint64(56))


@inner
def tally(index: Index, part: Partition, level: int, cell: int, counts: np.ndarray) -> int:
    """Set `counts` to the cell's tally of the first len(counts) marks. Returns the cell's own count."""
    for mark in range(len(counts)):
        counts[mark] = 0
    total = 0
    for i in range(part.bounds[level, cell], part.bounds[level, cell + 1]):
        item = part.items[level, i]
        if index.by_bits:
            mask, shift, bits = part.masks[level, i], index.shifts[item] & 63, index.bits[item]
            total += popcount(mask) << shift
            for mark in range(len(counts)):
                counts[mark] += popcount(mask & bits[mark]) << shift
        else:
            weight = index.rows.weights[item]
            total += weight
            marks = index.marks[index.starts[item] : index.starts[item + 1]]
            if len(counts) == len(index.totals):
                for j in range(len(marks)):
                    counts[marks[j]] += weight
            elif len(counts):
                for mark in marks:
                    if mark >= len(counts):
                        break
                    counts[mark] += weight
    return total
