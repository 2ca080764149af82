"""Discrete scores from partitions of the rows: the fast scorer."""

from copy import copy
from math import comb
from typing import NamedTuple, Self

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.adtree import Rows
from orderlearn.core.families import numbering
from orderlearn.core.score import Formula, cell_term, penalty, prior_of, slot_of
from orderlearn.scores.by_sheets import book_of, suits, terms_under
from orderlearn.scores.cooccurrence import sheet_lengths
from orderlearn.scores.counting import CountScorer
from orderlearn.scores.partition import (
    MAX_MARKS,
    Index,
    Partition,
    index_among,
    index_rows,
    split,
    tally,
    tally_steps,
    whole_table,
)
from orderlearn.scores.sets import of_size, sizes

STEP = 0.4e-9  # seconds; only the ratios between estimates matter much


class PartitionScorer(CountScorer):
    """Counts by bitsets or by rows, whichever the shape of the table favours."""

    def __init__(self, rows: Rows, formula: Formula, max_parents: int, by_bits: bool | None = None) -> None:
        super().__init__(rows, formula)
        self.steps = [tally_steps(rows, size) for size in range(max_parents + 2)]
        if by_bits is None:
            with_bits, with_rows = self.steps[min(max_parents, 3)]
            by_bits = bool(with_bits < with_rows or rows.arities.sum() > MAX_MARKS)
        self.index = index_rows(rows, by_bits)
        self.count = int(rows.weights.sum())

    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        return self._terms(sets, roles)[0]

    def _terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        out = np.empty((2, len(sets)))
        part = whole_table(self.index, sets.shape[1])
        _terms(self.index, self.formula, part, sets, roles, np.empty(0, np.int32), out)
        return out

    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        out = np.empty(limits.sum())
        part = whole_table(self.index, sets.shape[1])
        tallies = np.empty((2, len(self.index.totals)), np.int32)
        _extend(self.index, self._adder(), self.count, part, sets, roles, limits, tallies, out)
        return out

    def among(self, variables: np.ndarray) -> Self:
        other = copy(self)
        other.index = index_among(self.index, variables)
        other.rows = other.index.rows
        other.roles = self.roles[variables]
        return other

    def heads(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        if not suits(self.index, size):
            return super().heads(size)
        pairs = of_size(len(self.roles), 2)
        return pairs, self.seconds_all(size) * self._sets_after(pairs, size) / comb(len(self.roles), size)

    def terms_after(self, heads: np.ndarray, size: int, role: int) -> np.ndarray:
        if not suits(self.index, size):
            return super().terms_after(heads, size, role)
        ends = np.append(0, np.cumsum(self._sets_after(heads, size)))
        out = np.empty(ends[-1])
        terms_under(
            self.of_thread(size, lambda: book_of(self.index, size)), self.formula, heads, ends, role, out
        )
        return out

    def _sets_after(self, pairs: np.ndarray, size: int) -> np.ndarray:
        return numbering(len(self.roles), size - 2)[size - 2, pairs[:, 1]]

    def seconds_all(self, size: int) -> float:
        if not suits(self.index, size):
            return super().seconds_all(size)
        arities = self.rows.arities
        cells, counted = (sheet_lengths(states, size)[size, -1] for states in (arities, arities - 1))
        uncommon = (
            self.index.totals.sum() / max(1, len(self.index.totals)) / self.count
        )  # a mark's share of rows
        words = len(self.index.bits) * min(1, 64 * 8 * uncommon ** (size - 1))
        return STEP * (2 * cells + counted * (5 + 0.3 * words))

    def _adder(self) -> "Adder":
        n = len(self.roles)
        return Adder(
            self.formula, self.index.rows.arities, self.index.first_mark, np.empty(n, np.int64), np.empty(n)
        )

    def seconds(self, size: int) -> float:
        rows = self.index.rows
        states = len(self.index.totals) + len(rows.arities)
        cells = min((states / len(rows.arities)) ** size, len(rows.weights) / 2 + 1)
        counting = self.steps[min(size, len(self.steps) - 1)][not self.index.by_bits]
        return STEP * (counting + 3 * cells * states)

    def seconds_each(self, size: int) -> float:
        return 1e-6 + STEP * len(self.index.rows.weights) * (3 if self.index.by_bits else 50)

    def ceilings(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """Any score pays for one more parent. BDeu also loses at least ln r in each non-empty cell of the
        family, and BIC pays for at least twice the parameters."""
        formula = self.formula
        arities = np.append(self.rows.arities, 1.0)
        loss = formula.set_costs[sizes(sets) + 2] - formula.set_costs[sizes(sets) + 1]
        if formula.ess and not formula.pseudo_count and formula.unit == 1:
            joint = np.column_stack([children.astype(np.int32), sets])
            loss += np.log(arities[children]) * self._terms(joint, np.ones(len(sets), np.int64))[1]
        return -loss - formula.parameter_cost * (arities[children] - 1) * 2 * arities[sets].prod(axis=1)


@inline
def _cells(index: Index, variables: np.ndarray) -> float:
    cells = 1.0
    for v in variables:
        cells *= index.rows.arities[v]
    return cells


@inner
def _terms(
    index: Index,
    formula: Formula,
    part: Partition,
    sets: np.ndarray,
    roles: np.ndarray,
    no_marks: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each set's term, and its number of non-empty cells."""
    for i in range(len(sets)):
        size = split(index, part, sets[i])
        cells = _cells(index, sets[i, :size])
        prior = prior_of(formula, cells, roles[i])
        slot = slot_of(formula, prior)
        total = 0.0
        for cell in range(part.cells[size]):
            total += cell_term(formula, slot, prior, tally(index, part, size, cell, no_marks))
        out[0, i] = total - penalty(formula, cells, size)
        out[1, i] = part.cells[size]


class Adder(NamedTuple):
    """Builds up the terms of one set + z, for all z, cell by cell."""

    formula: Formula
    arities: np.ndarray
    first_mark: np.ndarray
    slots: np.ndarray  # [z]: the look-up table of the set + z
    priors: np.ndarray


@inner
def _begin(adder: Adder, cells: float, size: int, role: int, terms: np.ndarray) -> None:
    formula, arities, _, slots, priors = adder
    for z in range(len(terms)):
        if z and arities[z] == arities[z - 1]:
            priors[z], slots[z], terms[z] = priors[z - 1], slots[z - 1], terms[z - 1]
        else:
            priors[z] = prior_of(formula, cells * arities[z], role)
            slots[z] = slot_of(formula, priors[z])
            terms[z] = -penalty(formula, cells * arities[z], size + 1)


@inline
def _add_cell(adder: Adder, count: int, counts: np.ndarray, terms: np.ndarray) -> None:
    """Add to each term the cells into which z cuts one cell of the set, given that cell's tally."""
    formula, _, first_mark, slots, priors = adder
    tabulated = count < formula.tables.shape[1]
    mark = np.uint64(0)
    for z in range(len(terms)):
        unmarked = count
        total = terms[z]
        end = np.uint64(first_mark[z + 1])
        if tabulated and slots[z] >= 0:
            table = formula.tables[np.uint64(slots[z])]
            while mark < end:
                unmarked -= counts[mark]
                total += table[np.uint32(counts[mark])]
                mark += np.uint64(1)
            terms[z] = total + table[np.uint64(unmarked)]
        else:
            while mark < end:
                unmarked -= counts[mark]
                total += cell_term(formula, slots[z], priors[z], np.int64(counts[mark]))
                mark += np.uint64(1)
            terms[z] = total + cell_term(formula, slots[z], priors[z], unmarked)


@inner
def _extend(
    index: Index,
    adder: Adder,
    rows: int,
    part: Partition,
    sets: np.ndarray,
    roles: np.ndarray,
    limits: np.ndarray,
    tallies: np.ndarray,
    out: np.ndarray,
) -> None:
    done = 0
    for i in range(len(sets)):
        terms = out[done : done + limits[i]]
        marks = index.first_mark[limits[i]]
        done += limits[i]
        if limits[i] == 0:
            continue
        counts, rest = tallies[0, :marks], tallies[1, :marks]
        size = split(index, part, sets[i])
        _begin(adder, _cells(index, sets[i, :size]), size, roles[i], terms)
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
