"""Every counter gives the counts that a loop over the rows gives."""

from collections import Counter
from itertools import product

import naive
import numpy as np
import pytest

from orderlearn.core import adtree
from orderlearn.core.tools import pad, unpad
from orderlearn.scores import subsets
from orderlearn.scores.counters import cooccurrence, partition
from orderlearn.scores.counters.counting import merge_rows

ARITIES = np.array([2, 3, 1, 4, 2, 5])
CODES = naive.discrete_table(0, ARITIES, 700)
ROWS = merge_rows(CODES, ARITIES)
RECODED = np.repeat(ROWS.codes, ROWS.weights, axis=1)
SETS = [s[::-1] for s in naive.subsets(range(6), 4)]


def tally_of(codes):
    """How many of these rows have each state but 0 of each variable."""
    return [int((codes[v] == state).sum()) for v, r in enumerate(ARITIES) for state in range(1, r)]


def test_merging_only_swaps_the_commonest_state_with_zero():
    swapped = CODES.copy()
    for column, original in zip(swapped, CODES, strict=True):
        commonest = np.bincount(original).argmax()
        column[original == commonest], column[original == 0] = 0, commonest
    merged = dict(zip(map(tuple, ROWS.codes.T.tolist()), ROWS.weights.tolist(), strict=True))
    assert merged == Counter(map(tuple, swapped.T.tolist()))


def test_rows_that_differ_only_beyond_the_sort_key_stay_apart():
    codes = np.zeros((70, 5), np.int16)
    codes[69, [1, 3]] = 1
    rows = merge_rows(codes, np.full(70, 2))
    assert rows.weights.sum() == 5
    assert rows.weights @ rows.codes[69] == 2


@pytest.mark.parametrize("memory", [0, 400, 4000, 2**20])
@pytest.mark.parametrize("leaf_size", [0, 1, 8, 10_000])
@pytest.mark.parametrize("scopes", [[range(6)], [(0, 1, 3), (1, 2, 3, 4, 5), (5,)]], ids=["one", "several"])
def test_adtree(scopes, leaf_size, memory):
    tree, table = adtree.plant(ROWS, pad(scopes), leaf_size, memory), np.empty(200, np.int32)
    queries = [(i, s) for i, scope in enumerate(scopes) for s in SETS if max(s, default=0) < len(scope)]
    filled = 0
    for at in np.random.default_rng(0).permutation(2 * len(queries)):
        which, places = queries[at // 2]
        cells = adtree.contingency(tree, which, np.array(places, np.int64), table)
        expected = naive.counts(RECODED, ARITIES, [scopes[which][place] for place in places])
        assert table[:cells].tolist() == expected.ravel().tolist()
        filled += tree.store[1]
    if leaf_size < 10_000 and memory != 4000:
        assert bool(filled) == (memory < 4000)


@pytest.mark.parametrize("by_bits", [True, False])
def test_partitions(by_bits):
    index = partition.index_rows(ROWS, by_bits)
    part = partition.whole_table(index, 4)
    assert index.totals.tolist() == tally_of(RECODED)
    for variables, marks in product(sorted(SETS), [len(index.totals), 4, 0]):
        level, found = partition.split(index, part, pad([variables], 4)[0]), []
        for cell in range(part.cells[level]):
            counts = np.empty(marks, np.int32)
            found.append((partition.tally(index, part, level, cell, counts), *counts.tolist()))
        cell_of = np.unique(RECODED[[2, *variables]], axis=1, return_inverse=True)[1].ravel()
        cells = [RECODED[:, cell_of == cell] for cell in range(cell_of.max() + 1)]
        assert sorted(found) == sorted((cell.shape[1], *tally_of(cell)[:marks]) for cell in cells)


def sheet(codes, size, limit):
    """The counts in the order of a sheet: by largest variable and its state, then likewise for the rest."""
    if size == 0:
        return [codes.shape[1]]
    blocks = [
        sheet(codes[:, codes[v] == state], size - 1, v) for v in range(limit) for state in range(ARITIES[v])
    ]
    return sum(blocks, [])


@pytest.mark.parametrize("limit", [3, 6])
@pytest.mark.parametrize("largest", [1, 2, 3, 5])
def test_cooccurrence(largest, limit):
    sheets = cooccurrence.sheets_of(partition.index_rows(ROWS, True), largest)
    sheets.starts[0] = 3000 * np.arange(largest + 1)
    cells = np.full(3000 * (largest + 1), -1, np.int32)
    cooccurrence.fill(sheets, 0, largest, limit, cells)
    for size in range(1, largest + 1):
        assert cells[3000 * size :][: sheets.lengths[size, limit]].tolist() == sheet(RECODED, size, limit)


@pytest.mark.parametrize(("n", "largest"), [(0, 0), (4, 0), (1, 1), (3, 3), (7, 4)])
def test_subsets_and_their_subsets(n, largest):
    sets = subsets.subsets(n, largest)
    listed = unpad(sets)
    assert listed == sorted(naive.subsets(range(n), largest), key=lambda s: (len(s), s[::-1]))
    for members, places in zip(sets, subsets._one_less(n, largest), strict=True):
        for member, place in zip(members, places, strict=True):
            if member < 0:
                assert place == len(sets)
            else:
                assert set(listed[place]) == set(members) - {member, -1}
