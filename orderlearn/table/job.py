"""The column in hand, and the rules that hold whatever its type."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from orderlearn.table import binning
from orderlearn.table.columns import ANY, Column
from orderlearn.table.limits import MAX_STATES
from orderlearn.table.notes import Notes

Coded = tuple[Column, np.ndarray]

SCALE = 11  # the values of the longest common rating scale, 0 to 10
FEW = 20  # fewer distinct values than this say nothing about being an ID
MANY = 100  # more distinct numbers or dates than this are always binned

IDS = "Kept without edges, as an ID or free text: {}."

_ID_LABEL = re.compile(r"(^|[\W_])(?i:id|key|uuid|index)$|^(?i:id)[\W_]|[a-z]I[Dd]$|^Unnamed: 0$")


@dataclass
class Job:
    """The column in hand: its label, how the user wants it coded, and where to note findings."""

    label: Hashable
    choice: binning.Choice
    default_bins: int
    notes: Notes
    measurements: bool  # whether whole numbers of many values are measurements rather than codes
    weights: np.ndarray | None  # they place the edges of bins
    repeats: np.ndarray | None  # the weights if they are whole: they also decide what is an ID or a level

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


def named_as_id(label: Hashable) -> bool:
    """Whether a label is like id, patient_id or rowID."""
    return bool(_ID_LABEL.search(str(label)))


def looks_like_id(distinct: int, filled: int, label: Hashable) -> bool:
    """Whether so few values repeat that nothing could be learned from them as states."""
    if distinct < FEW:
        return distinct == filled >= 8 and named_as_id(label)
    return distinct >= 0.95 * filled or distinct > max(MANY, filled / 2)


def check_states(count: int, job: Job) -> None:
    """Refuse a column with too many states."""
    if count > MAX_STATES:
        raise ValueError(
            f"Column {job.label!r} has {count:,} states and the limit is {MAX_STATES:,}. "
            "Bin it, group its values or leave it out."
        )
