"""A column of numbers becomes levels, bins or an ID. Text and dates follow the same rules for IDs."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from orderlearn.table import binning
from orderlearn.table import values as v
from orderlearn.table.columns import ANY, MAX_STATES, Column
from orderlearn.table.notes import Note, Notes

Coded = tuple[Column, np.ndarray]

SCALE = 11  # the values of the longest common rating scale, 0 to 10
FEW = 20  # fewer distinct values than this say nothing about being an ID
MANY = 100  # more distinct numbers or dates than this are always binned

IDS = Note("Kept without edges, as an ID or free text: {}.", "choice")
BINNED = Note("Cut into bins: {}. Set or refuse this with bins=.", "choice", fact="")
UNBINNED = (
    "Whole numbers with a state for each of many values, which hides their links: {}. "
    "If they are measurements, name them in bins=, or use ol.discover."
)

_ID_LABEL = re.compile(r"(^|[\W_])(?i:id|key|uuid|index)$|^(?i:id)[\W_]|[a-z]I[Dd]$|^Unnamed: 0$")


@dataclass
class Coder:
    """The column in hand: its label, how the user wants it coded, and where to note findings."""

    label: Hashable
    choice: binning.Choice
    default_bins: int
    notes: Notes
    weights: np.ndarray | None  # they place the edges of bins
    repeats: np.ndarray | None  # the weights if they are whole: they also decide what is an ID or a level
    blanks: tuple[str, ...] = ()  # words that are blank among other text too
    describing: bool = False  # whether the rules are those of table/schema.py, rather than those of `learn`

    def named_as_id(self) -> bool:
        """Whether the label is like id, patient_id or rowID."""
        return bool(_ID_LABEL.search(str(self.label)))

    def looks_like_id(self, distinct: int, filled: int) -> bool:
        """Whether so few values repeat that nothing could be learned from them as states."""
        if distinct < FEW:
            return distinct == filled >= 8 and self.named_as_id()
        return distinct >= 0.95 * filled or distinct > max(MANY, filled / 2)

    def is_serial(self, seen: np.ndarray, filled: int) -> bool:
        """Whether sorted distinct numbers are an ID: few repeat, and they count up or are named as one."""
        if not self.looks_like_id(len(seen), filled) or not are_whole(seen):
            return False
        return counts_up(seen, filled) or self.named_as_id()

    def code_numbers(self, numbers: np.ndarray, dates: bool = False) -> Coded:
        """States and codes for integers, or floats with NaN for blanks."""
        seen, counts = tally(numbers, self.repeats)
        filled = int(counts.sum())
        if self.choice is None:
            return code_levels(numbers, seen, self)
        if self.choice == "auto" and not dates:
            if self.is_serial(seen, filled):
                return self.isolate(len(numbers), IDS)
            if are_levels(seen, filled):
                if len(seen) > SCALE:
                    self.note(UNBINNED, f"{len(seen)} states")
                return code_levels(numbers, seen, self)
        return code_bins(numbers, seen, counts, self, dates)

    def note(self, sentence: str, detail: str = "") -> None:
        """Record a finding about this column."""
        self.notes.add(sentence, self.label, detail)

    def count(self, positions: np.ndarray, distinct: int) -> np.ndarray:
        """How often each distinct value occurs, given each cell's position among them or -1."""
        return np.bincount(np.add(positions, 1, dtype=np.intp), self.repeats, distinct + 1)[1:]

    @property
    def must_bin(self) -> bool:
        """Whether the user asked for bins."""
        return isinstance(self.choice, int | tuple)

    def isolate(self, rows: int, sentence: str, detail: str = "") -> Coded:
        """The column as one state that any value matches."""
        self.note(sentence, detail)
        return Column(self.label, (ANY,), isolated=True), np.zeros(rows, np.int16)

    def check_states(self, count: int) -> None:
        """Refuse a column with too many states."""
        if count > MAX_STATES:
            raise ValueError(
                f"Column {self.label!r} has {count:,} states and the limit is {MAX_STATES:,}. "
                "Bin it, group its values or leave it out."
            )


def counts_up(seen: np.ndarray, filled: int) -> bool:
    """Whether sorted distinct whole numbers fill their range. Such a measurement would repeat far more."""
    return float(seen[-1]) - float(seen[0]) < 1.2 * len(seen) and len(seen) > 2 / 3 * filled


def are_whole(seen: np.ndarray) -> bool:
    if seen.dtype.kind != "f" or not len(seen):
        return True
    return bool(seen[0] >= -v.EXACT and seen[-1] <= v.EXACT and (seen == np.rint(seen)).all())


def are_levels(seen: np.ndarray, filled: int) -> bool:
    """Whether sorted distinct numbers are codes or a few set levels, rather than measurements."""
    count = len(seen)
    if count < 2 or count > MANY:
        return count < 2
    if not are_whole(seen):
        return count <= 10 and filled >= 5 * count
    like_codes = seen[0] >= 0 and seen[-1] <= MANY and (seen[0] <= 1 or count <= 60)
    return bool(like_codes) or count < FEW or count <= min(60, filled / 2)


def code_bins(
    numbers: np.ndarray, seen: np.ndarray, counts: np.ndarray, coder: Coder, dates: bool = False
) -> Coded:
    """Bins and codes for numbers of which `tally` gave these `seen` and `counts`."""
    shares = counts if coder.weights is coder.repeats else tally(numbers, coder.weights)[1]
    if isinstance(coder.choice, tuple):
        edges = coder.choice
    else:
        bins = coder.choice if isinstance(coder.choice, int) else coder.default_bins
        edges = binning.quantile_edges(seen, shares, bins)
    if not edges or not len(seen):
        return code_levels(numbers, seen, coder)
    coder.note(BINNED, "at " + ", ".join(binning.edge_names(edges, dates)))
    spans = binning.spans(edges, seen, shares)
    column = Column(coder.label, binning.bin_names(edges, dates), edges=edges, dates=dates, spans=spans)
    return column, binning.locate(edges, numbers)


def tally(numbers: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The sorted distinct numbers other than NaN, and how often each occurs or how much it weighs."""
    # One pass finds out that no number is negative or large, and then counting needs no sort.
    if numbers.dtype.kind != "f" and 0 <= np.bitwise_or.reduce(numbers) < 4096:
        counts = np.bincount(numbers.astype(np.intp, copy=False), weights)
        seen = counts.nonzero()[0]
        return seen, counts[seen]
    if weights is not None:
        filled = ~np.isnan(numbers)
        seen, positions = np.unique(numbers[filled], return_inverse=True)
        return seen, np.bincount(positions, weights[filled])
    ordered = np.sort(numbers)
    if numbers.dtype.kind == "f":
        ordered = ordered[: ordered.searchsorted(np.nan)]
    bounds = np.ones(len(ordered) + 1, bool)
    bounds[1:-1] = ordered[1:] != ordered[:-1]
    starts = bounds.nonzero()[0]
    return ordered[starts[:-1]], starts[1:] - starts[:-1]


def code_levels(numbers: np.ndarray, seen: np.ndarray, coder: Coder) -> Coded:
    coder.check_states(len(seen))
    if numbers.dtype.kind == "f":
        states = seen.astype(np.int64) if are_whole(seen) else seen
        return Column(coder.label, tuple(states.tolist())), binning.locate(seen[:-1], numbers)
    column = Column(coder.label, tuple(seen.tolist()))
    low, high = column.states[0], column.states[-1]
    if high - low + 1 == len(seen) and len(seen) < 128:  # no gaps, and no overflow even in int8
        return column, numbers - low if low else numbers
    if low >= 0 and high < 4096:  # small enough to look each code up
        return column, binning.locate(seen[:-1], np.arange(high + 1)).take(numbers.astype(np.intp))
    return column, binning.locate(seen[:-1], numbers)
