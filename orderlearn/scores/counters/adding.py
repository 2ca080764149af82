"""The kernels of the fast scorer: they count each set, and add up what its cells give to its terms.

`terms_*` sets out[i] to the term of sets[i] and its number of non-empty cells. `extend_*` writes the terms
of sets[i] + z, for z = 0, 1, ..., into out[ends[i] : ends[i + 1]]. Both do so for each i in `which`.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.adtree import Rows
from orderlearn.scores.counters.formula import Formula, cell_term, penalty, prior_of, slot_of
from orderlearn.scores.counters.one_pass import Cells, Sums, find_cells, read_tally, sum_rows
from orderlearn.scores.counters.partition import Index, Partition, split, tally

SMALL = 16  # cells with the same count under this are scored together


class Batch(NamedTuple):
    sets: np.ndarray
    roles: np.ndarray
    which: np.ndarray


class Adder(NamedTuple):
    """Builds up the terms of one set + z, for all z, cell by cell."""

    formula: Formula
    rows: Rows
    first_mark: np.ndarray
    runs: np.ndarray  # the variables from runs[i] to runs[i + 1] have as many states each,
    slots: np.ndarray  # [run]: and so share a look-up table
    priors: np.ndarray
    counts: np.ndarray  # the tally of the cell in hand
    rest: np.ndarray  # the tally of the cells still to come
    small: np.ndarray  # [count]: how many cells have it, of those that no variable will cut


def adder_for(formula: Formula, index: Index) -> Adder:
    runs = np.flatnonzero(np.diff(index.rows.arities, prepend=0, append=0))
    return Adder(
        formula=formula,
        rows=index.rows,
        first_mark=index.first_mark,
        runs=runs,
        slots=np.empty(len(runs), np.int64),
        priors=np.empty(len(runs)),
        counts=np.empty(len(index.totals), np.int32),
        rest=np.empty(len(index.totals), np.int32),
        small=np.zeros(SMALL, np.int64),
    )


@inline
def _extent(rows: Rows, members: np.ndarray) -> tuple[int, float]:
    """The number of a set's members, and of their joint states."""
    size = 0
    states = 1.0
    while size < len(members) and members[size] >= 0:
        states *= rows.arities[members[size]]
        size += 1
    return size, states


@inline
def _small_cells(adder: Adder, slot: int, prior: float) -> float:
    total = 0.0
    for count in range(1, SMALL):
        if adder.small[count]:
            total += adder.small[count] * cell_term(adder.formula, slot, prior, count)
    return total


@inner
def terms_by_partition(adder: Adder, index: Index, part: Partition, batch: Batch, out: np.ndarray) -> None:
    formula = adder.formula
    for i in batch.which:
        size, states = _extent(adder.rows, batch.sets[i])
        split(index, part, batch.sets[i])
        prior = prior_of(formula, states, batch.roles[i])
        slot = slot_of(formula, prior)
        total = 0.0
        for cell in range(part.cells[size]):
            total += cell_term(formula, slot, prior, tally(index, part, size, cell, adder.counts[:0]))
        out[i, 0] = total - penalty(formula, states, size)
        out[i, 1] = part.cells[size]


@inner
def terms_in_one_pass(adder: Adder, cells: Cells, batch: Batch, out: np.ndarray) -> None:
    formula = adder.formula
    for i in batch.which:
        size, states = _extent(adder.rows, batch.sets[i])
        found = find_cells(adder.rows, batch.sets[i, :size], cells)
        prior = prior_of(formula, states, batch.roles[i])
        slot = slot_of(formula, prior)
        total = 0.0
        for count in range(SMALL):
            adder.small[count] = 0
        for count in cells.counts[:found]:
            if slot < 0 and count < SMALL:
                adder.small[count] += 1
            else:
                total += cell_term(formula, slot, prior, count)
        out[i, 0] = total + _small_cells(adder, slot, prior) - penalty(formula, states, size)
        out[i, 1] = found


@inner
def extend_by_partition(
    adder: Adder, index: Index, part: Partition, batch: Batch, ends: np.ndarray, out: np.ndarray
) -> None:
    rows = adder.rows.weights.sum()
    for i in batch.which:
        terms = out[ends[i] : ends[i + 1]]
        marks = index.first_mark[len(terms)]
        counts, rest = adder.counts[:marks], adder.rest[:marks]
        size = split(index, part, batch.sets[i])
        _begin(adder, batch.sets[i], batch.roles[i], terms)
        bounds = part.bounds[size]
        longest = 0
        left = rows
        for cell in range(part.cells[size]):
            if bounds[cell + 1] - bounds[cell] > bounds[longest + 1] - bounds[longest]:
                longest = cell
        for mark in range(marks):
            rest[mark] = index.totals[mark]
        for cell in range(part.cells[size]):
            if cell != longest:  # that one is what the others leave of the whole table
                count = tally(index, part, size, cell, counts)
                left -= count
                for mark in range(marks):
                    rest[mark] -= counts[mark]
                _add_cell(adder, count, counts, terms)
        _add_cell(adder, left, rest, terms)


@inner
def extend_in_one_pass(
    adder: Adder, cells: Cells, sums: Sums, batch: Batch, ends: np.ndarray, out: np.ndarray
) -> None:
    for i in batch.which:
        terms = out[ends[i] : ends[i + 1]]
        counts = adder.counts[: adder.first_mark[len(terms)]]
        size, _ = _extent(adder.rows, batch.sets[i])
        found = find_cells(adder.rows, batch.sets[i, :size], cells)
        sum_rows(adder.rows.weights, cells, found, sums, len(counts))
        for count in range(SMALL):
            adder.small[count] = 0
        for cell in range(found):
            if not cells.mixed[cell] and cells.counts[cell] < SMALL:
                adder.small[cells.counts[cell]] += 1
        _begin(adder, batch.sets[i], batch.roles[i], terms)
        for cell in range(found):
            if cells.mixed[cell] or cells.counts[cell] >= SMALL:
                read_tally(cells, sums, cell, counts)
                _add_cell(adder, cells.counts[cell], counts, terms)


@inner
def _begin(adder: Adder, members: np.ndarray, role: int, terms: np.ndarray) -> None:
    """Start each term with its penalty, and with the cells that no variable will cut."""
    size, of_set = _extent(adder.rows, members)
    for run in range(len(adder.runs) - 1):
        alike = terms[adder.runs[run] : adder.runs[run + 1]]
        if len(alike) == 0:
            return
        states = of_set * adder.rows.arities[adder.runs[run]]
        prior = adder.priors[run] = prior_of(adder.formula, states, role)
        slot = adder.slots[run] = slot_of(adder.formula, prior)
        start = _small_cells(adder, slot, prior) - penalty(adder.formula, states, size + 1)
        for z in range(len(alike)):
            alike[z] = start


@inline
def _add_cell(adder: Adder, count: int, counts: np.ndarray, terms: np.ndarray) -> None:
    """Add to each term the cells into which z cuts one cell of the set, given that cell's tally."""
    formula = adder.formula
    one, two = np.uint64(1), np.uint64(2)  # an unsigned index needs no test for being negative
    mark = np.uint64(0)
    for run in range(len(adder.runs) - 1):
        first, last = np.uint64(adder.runs[run]), np.uint64(min(adder.runs[run + 1], len(terms)))
        if first >= last:
            return
        arity, slot, prior = adder.rows.arities[first], adder.slots[run], adder.priors[run]
        listed = slot >= 0 and count < formula.tables.shape[1]
        table = formula.tables[np.uint64(max(slot, 0))]
        if listed and arity == 2:  # the commonest cases are spelt out, which makes them twice as quick
            for z in range(first, last):
                a = np.uint32(counts[mark])
                terms[z] = terms[z] + table[a] + table[np.uint32(count - a)]
                mark += one
        elif listed and arity == 3:
            for z in range(first, last):
                a, b = np.uint32(counts[mark]), np.uint32(counts[mark + one])
                terms[z] = terms[z] + table[a] + table[b] + table[np.uint32(count - a - b)]
                mark += two
        else:
            for z in range(first, last):
                unmarked = count
                total = terms[z]
                for _ in range(arity - 1):
                    marked = counts[mark]
                    unmarked -= marked
                    total += table[np.uint32(marked)] if listed else cell_term(formula, slot, prior, marked)
                    mark += one
                terms[z] = total + cell_term(formula, slot, prior, unmarked)
