"""What each column is, decided once from its values and the rows' weights. docs/tables.md has the rules.

`describe` gives a Variable for each column, whose `Column.kind` is "id", "category", "rating", "measurement",
"date" or "duration". How a column is stored does not matter, nor does the order of the rows. Its label only
breaks a tie that the values leave. `discover`, the mixed scores and models all read tables in this way.
"""

import re
from collections.abc import Container, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orderlearn.table import hints, numeric, reading
from orderlearn.table import values as v
from orderlearn.table.binning import DEFAULT_BINS, Bins, read_bins
from orderlearn.table.codes import codes_among
from orderlearn.table.coding import code_column
from orderlearn.table.columns import ANY, Column
from orderlearn.table.encoding import check_filled, column_arrays
from orderlearn.table.notes import Note, Notes, counted, listing
from orderlearn.table.numeric import FEW, IDS, MANY, SCALE, Coded, Coder, tally
from orderlearn.table.scales import scale_order
from orderlearn.table.times import as_seconds
from orderlearn.table.weights import as_repeats

COMMONEST = 0.6  # of the rows: ordered states with more in one of them are far from a scale

CODES = "Read as blank, as a code far from all other values: {}. If these are real, pass blanks=[]."
MAYBE_CODES = "Kept, though it may be a code for a missing value: {}. If it is, list it in blanks=."
UNPARSED = (
    "Not read as dates, as day and month could be either way round: {}. Parse them with pd.to_datetime."
)
BY_NAME = Note("Taken as codes, not numbers, for the label: {}.", "choice")
IN_ORDER = Note("The order of the answers was used in {}.", "choice")
IN_SECONDS = Note("Durations are in seconds: {}.", "choice")

ID_LABEL = re.compile(r"(^|[\W_])(?i:id|key|uuid)$|^(?i:id)[\W_]|[a-z]I[Dd]$")
_DAY = re.compile(r"\d\d?[/.-]\d\d?[/.-](\d\d|\d{4})( .*)?")
_ROW_LABEL = re.compile(r"index|row[\W_]?(names?|number)?|unnamed: 0", re.I)


@dataclass(frozen=True, eq=False)
class Variable:
    """A column and its `cells`: its numbers with NaN for a blank, or its states' codes with -1.

    An ID has one state, but its cells still tell which rows share a value.
    """

    column: Column
    cells: np.ndarray

    @property
    def label(self) -> Hashable:
        return self.column.label

    @cached_property
    def values(self) -> np.ndarray:
        """The cells with NaN for every blank."""
        has_blank_codes = not self.column.numeric and self.cells.min() < 0
        return np.where(self.cells < 0, np.nan, self.cells) if has_blank_codes else self.cells

    @cached_property
    def tally(self) -> tuple[np.ndarray, np.ndarray]:
        """The sorted distinct values, and the number of rows that have each."""
        return tally(self.values)


class Described(NamedTuple):
    """A table before any of it is binned: its variables, its rows' weights, and notes on what was decided."""

    variables: list[Variable]
    weights: np.ndarray | None
    notes: tuple[str, ...]

    def take(self, rows: np.ndarray) -> Described:
        variables = [Variable(each.column, each.cells[rows]) for each in self.variables]
        return Described(variables, None if self.weights is None else self.weights[rows], self.notes)


def describe(
    frame: pd.DataFrame,
    weights: np.ndarray | None = None,
    bins: Bins = None,
    blanks: Any = None,
    guess_codes: Container[Hashable] = (),
) -> Described:
    """Decide what each column is.

    A column that `bins` names is a measurement, or with None a category. The values in `blanks` are blank in
    every column, and so are numbers such as -999 in the columns of `guess_codes`. Each Column
    remembers both.

    >>> table = pd.DataFrame({"id": range(30), "age": range(20, 80, 2), "ill": [0, 1] * 15})
    >>> [each.column.kind for each in describe(table).variables]
    ['id', 'measurement', 'category']
    """
    check_filled(frame)
    said = hints.shape_notes(frame)
    asked = reading.spellings(blanks)
    words = tuple(frame.attrs.get("blanks", ()))
    coded = frame.attrs.get("coded", ())
    frame = reading.blanked(frame, asked, said)
    labels = frame.columns.tolist()
    _, choices = read_bins(bins, labels)
    notes = Notes()
    repeats = as_repeats(weights)
    variables = []
    for label, values in zip(labels, column_arrays(frame), strict=True):
        choice = choices.get(label, "auto")
        coder = _Describer(
            label, choice, DEFAULT_BINS, notes, weights, repeats, words, guess_codes=label in guess_codes
        )
        column, cells = _variable(values, coder, coded)
        variables.append(Variable(replace(column, blanks=(*column.blanks, *sorted(asked))), cells))
    if weights is None:
        first = [np.zeros(len(frame), int) if each.column.numeric else each.cells for each in variables]
        first_rows = np.array([cells[: hints.INSPECTED] for cells in first])
        hints.note_counts(frame, [each.column for each in variables], first_rows, notes)
    return Described(variables, weights, (*said, *notes.sentences()))


def _variable(values: Any, coder: _Describer, coded: Container[Hashable]) -> Coded:
    declared = isinstance(values, pd.Categorical)
    if coder.choice is not None and not declared and (times := as_seconds(values)):
        kind: str = times[0]
        seconds = times[1]
        if coder.must_bin or len(tally(seconds)[0]) > SCALE:
            if kind == "duration":
                coder.note(IN_SECONDS)
            return Column(coder.label, (), continuous=True, dates=kind == "date", kind=kind), seconds
    column, cells = code_column(values, coder)
    if column.numeric:
        return column, cells
    texts = [value for value in values[:FEW] if isinstance(value, str)] if not declared else []
    if texts and all(map(_DAY.fullmatch, texts)):
        coder.note(UNPARSED)
    if column.states == (ANY,):
        return replace(column, kind="id"), v.distinct(values)[0]
    cells = cells.astype(np.int16, copy=False)
    if not declared and all(v.as_number(state) is not None for state in column.states):
        return replace(
            column, kind=kind_of_states(cells, len(column.states), coder.weights, not coder.by_name)
        ), cells
    known = bool(column.edges) or column.categorical == "ordered"
    found = declared and coder.label in coded  # labelled by SPSS or Stata, in the order of their codes
    if not known and not found and len(column.states) <= SCALE and (order := scale_order(column.states)):
        found = True
        column = replace(column, states=tuple(column.states[state] for state in order), categorical="ordered")
        cells = v.spread(np.argsort(order), cells, -1)
    kind = kind_of_states(cells, len(column.states), coder.weights, known or found)
    if found and kind == "rating":
        coder.note(IN_ORDER)
    return replace(column, kind=kind), cells


def kind_of_states(cells: np.ndarray, states: int, weights: np.ndarray | None, ordered: bool = True) -> str:
    """A rating has four or more states that come in order, and its rows are spread among them."""
    if not ordered or states < 4:
        return "category"
    counts = np.bincount(cells + 1, weights, states + 1)[1:]
    return "rating" if counts.max() <= COMMONEST * counts.sum() else "category"


@dataclass
class _Describer(Coder):
    """A Coder that leaves measurements unbinned, and takes whole numbers of many values for measurements."""

    guess_codes: bool = False
    by_name: bool = False  # whether the label made this column's numbers a category
    describing: bool = True

    def named_as_id(self) -> bool:
        return bool(ID_LABEL.search(str(self.label)) or _ROW_LABEL.fullmatch(str(self.label)))

    def code_numbers(self, numbers: np.ndarray, dates: bool = False) -> Coded:
        levels, counts = tally(numbers, self.repeats)
        if self.choice == "auto" and self._are_ids(levels, counts):
            return self.isolate(len(numbers), IDS)
        codes = self._codes(numbers, levels, counts) if self.guess_codes else []
        if codes:
            numbers = np.where(np.isin(numbers, codes), np.nan, numbers)
            levels, counts = tally(numbers, self.repeats)
        if self.choice is None or len(levels) < 2 or (not self.must_bin and self._are_levels(levels, counts)):
            column, cells = numeric.code_levels(numbers, levels, self)
        elif np.isinf(levels[[0, -1]]).any():  # no regression can take these, but bins can
            column, cells = numeric.code_bins(numbers, levels, counts, self)
        else:
            column, cells = Column(self.label, (), continuous=True, kind="measurement"), numbers.astype(float)
        return replace(column, blanks=tuple(map(v.spelling, codes))), cells

    def _codes(self, numbers: np.ndarray, levels: np.ndarray, counts: np.ndarray) -> list[float]:
        sure, doubtful = codes_among(levels, counts)
        for sentence, codes in ((CODES, sure), (MAYBE_CODES, doubtful)):
            if codes:
                rows = counted(int(np.isin(numbers, codes).sum()), "row")
                self.note(sentence, f"{listing([f'{code:.12g}' for code in codes])} in {rows}")
        return sure

    def _are_ids(self, levels: np.ndarray, counts: np.ndarray) -> bool:
        """Whole numbers that never repeat where a measurement would, or that are named as an ID."""
        filled = int(counts.sum())
        if len(levels) < 2 or not numeric.are_whole(levels):
            return False
        if len(levels) == filled >= 8 and self.named_as_id():
            return True
        if len(levels) > MANY and self._named_as_codes(counts):
            return True
        # A measurement has about half as many ties as it has values that differ by one.
        neighbours = np.count_nonzero(np.diff(levels) == 1) + 1
        no_ties = neighbours >= FEW and filled - len(levels) <= neighbours / FEW
        return bool(no_ties) or (len(levels) >= FEW and numeric.counts_up(levels, filled))

    def _are_levels(self, levels: np.ndarray, counts: np.ndarray) -> bool:
        if not numeric.are_whole(levels):
            return numeric.are_levels(levels, int(counts.sum()))
        if SCALE < len(levels) <= MANY and self._named_as_codes(counts):
            self.by_name = True
            self.note(BY_NAME)
        return len(levels) <= SCALE or self.by_name

    def _named_as_codes(self, counts: np.ndarray) -> bool:
        """The label has no say if the counts rise to a peak and fall again, as a measurement's do."""
        low, *middle, high = (part.mean() for part in np.array_split(counts, 5))
        return bool(ID_LABEL.search(str(self.label))) and max(middle) <= 2 * max(low, high)
