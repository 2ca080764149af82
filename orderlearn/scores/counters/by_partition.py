"""Discrete scores from partitions of the rows: the fast scorer."""

from copy import copy
from math import comb
from typing import Self

import numpy as np

from orderlearn.core.adtree import Rows
from orderlearn.scores.counters import adding
from orderlearn.scores.counters.adding import Batch, adder_for
from orderlearn.scores.counters.by_sheets import book_of, suits, terms_under
from orderlearn.scores.counters.cooccurrence import sheet_lengths
from orderlearn.scores.counters.counting import CountScorer
from orderlearn.scores.counters.formula import Formula
from orderlearn.scores.counters.one_pass import flags_of, room_for_cells, room_for_sums
from orderlearn.scores.counters.partition import MAX_MARKS, index_among, index_rows, tally_steps, whole_table
from orderlearn.scores.memo import recalled
from orderlearn.scores.sets import falling, of_size, sizes
from orderlearn.scores.subsets import numbering

STEP = 0.4e-9  # seconds; only the ratios between estimates matter much
LONG = 5000  # distinct rows: with more, looking a term up is much quicker than counting it again
FEW_STATES = 48  # joint states of a set: with more, bitsets are slower than one pass over the rows
MANY_STATES = 2**20  # and with more than these, one pass needs too much memory
MAX_FLAGS = 2**26  # bytes
MAX_SUMS = 2**23  # counts
SMALL = 10_000  # cells of a table: with fewer, bitsets save less time than they take to compile
MARKS_EACH = 16  # for each variable: with more, a row's flags are slower than a list of its marks


class PartitionScorer(CountScorer):
    """Counts by bitsets, by lists or in one pass, whichever the shape of the table and of the set favours."""

    def __init__(self, rows: Rows, formula: Formula, max_parents: int, by_bits: bool | None = None) -> None:
        """With `by_bits` given, every set is counted by a partition of that kind."""
        super().__init__(rows, formula)
        self.steps = [tally_steps(rows, size) for size in range(max_parents + 2)]
        self.most_states = MANY_STATES if by_bits is None else 0
        if by_bits is None:
            with_bits, with_rows = self.steps[min(max_parents, 3)]
            by_bits = bool(with_bits < with_rows or rows.arities.sum() > MAX_MARKS)
        self.index = index_rows(rows, by_bits)
        self.small = rows.codes.size < SMALL
        self._flags: list[np.ndarray] = []  # made on first use, and shared with copies for other scores
        self.count = int(rows.weights.sum())

    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        return self._recalled(sets, roles)[:, 0]

    def _recalled(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        """[set]: its term, and its number of non-empty cells."""
        if len(self.rows.weights) < LONG or not len(sets):
            return self._terms(sets, roles)
        any_order = self._in_one_pass(sets, self.most_states)[0]  # a partition's rounding follows the order
        sets = np.where(any_order[:, None], falling(sets), sets)
        found, rows = recalled(self.of_thread("terms", dict), self._terms, sets, roles)
        return found[rows]

    def _terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        out = np.empty((len(sets), 2))
        adder = adder_for(self.formula, self.index)
        passing, states = self._in_one_pass(sets, self.most_states, self.small)
        if not passing.all():
            batch = Batch(sets, roles, np.flatnonzero(~passing))
            adding.terms_by_partition(adder, self.index, whole_table(self.index, sets.shape[1]), batch, out)
        if passing.any():
            batch = Batch(sets, roles, np.flatnonzero(passing))
            adding.terms_in_one_pass(adder, room_for_cells(self.rows, states), batch, out)
        return out

    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        ends = np.append(0, np.cumsum(limits))
        out = np.empty(ends[-1])
        adder = adder_for(self.formula, self.index)
        passing, states = self._in_one_pass(sets, self._most_extended())
        if len(which := np.flatnonzero(~passing & (limits > 0))):
            part = whole_table(self.index, sets.shape[1])
            adding.extend_by_partition(adder, self.index, part, Batch(sets, roles, which), ends, out)
        if len(which := np.flatnonzero(passing & (limits > 0))):
            cells = room_for_cells(self.rows, states)
            sums = room_for_sums(self._flags_of_rows(), cells)
            adding.extend_in_one_pass(adder, cells, sums, Batch(sets, roles, which), ends, out)
        return out

    def _in_one_pass(self, sets: np.ndarray, most: int, however_few: bool = False) -> tuple[np.ndarray, int]:
        """Which sets to count so, and the most joint states among them.

        The ways round differently. So that no answer depends on how work is cut up, each set decides alone.
        """
        states = np.append(self.rows.arities, 1.0)[sets].prod(axis=1)
        passing = (states > (0 if however_few else self._fewest_passed())) & (states <= most)
        return passing, int(states[passing].max(initial=1))

    def _fewest_passed(self) -> int:
        return FEW_STATES if self.index.by_bits else 0

    def _most_extended(self) -> int:
        """The most joint states of a set that is extended in one pass."""
        n, rows = self.rows.codes.shape
        marks = len(self.index.totals)
        if marks > MARKS_EACH * n or rows * marks > MAX_FLAGS:
            return 0
        return self.most_states if rows * marks <= MAX_SUMS else min(self.most_states, MAX_SUMS // marks)

    def _flags_of_rows(self) -> np.ndarray:
        if not self._flags:
            self._flags.append(flags_of(self.rows, self.index.first_mark))
        return self._flags[0]

    def among(self, variables: np.ndarray) -> Self:
        other = copy(self)
        other.index = index_among(self.index, variables)
        other.rows = other.index.rows
        other.roles = self.roles[variables]
        other._flags = []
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

    def seconds(self, size: int) -> float:
        n, rows = self.rows.codes.shape
        marks = len(self.index.totals)
        states = (1 + marks / n) ** size
        scoring = min(states, rows / 2 + 1) * (marks + n)
        if self._fewest_passed() < states <= self._most_extended():
            return STEP * (rows * (20 + 0.1 * marks) + scoring)
        counting = self.steps[min(size, len(self.steps) - 1)][not self.index.by_bits]
        return STEP * (counting + 3 * scoring)

    def seconds_each(self, size: int) -> float:
        return 1e-6 + STEP * len(self.index.rows.weights) * (3 if self.index.by_bits else 16)

    def ceilings(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """Any score pays for one more parent. BDeu also loses at least ln r in each non-empty cell of the
        family, and BIC pays for at least twice the parameters."""
        formula = self.formula
        arities = np.append(self.rows.arities, 1.0)
        loss = formula.set_costs[sizes(sets) + 2] - formula.set_costs[sizes(sets) + 1]
        if formula.ess and not formula.pseudo_count and formula.unit == 1:
            joint = np.column_stack([children.astype(np.int32), sets])
            loss += np.log(arities[children]) * self._recalled(joint, np.ones(len(sets), np.int64))[:, 1]
        return -loss - formula.parameter_cost * (arities[children] - 1) * 2 * arities[sets].prod(axis=1)
