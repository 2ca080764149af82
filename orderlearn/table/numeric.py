"""A column of numbers becomes levels, bins or an ID."""

from collections.abc import Hashable

import numpy as np

from orderlearn.table import binning
from orderlearn.table import values as v
from orderlearn.table.columns import Column
from orderlearn.table.job import FEW, IDS, MANY, SCALE, Coded, Job, check_states, looks_like_id, named_as_id

BINNED = "Cut into bins: {}. Set or refuse this with bins=."
UNBINNED = (
    "Whole numbers with a state for each of many values, which hides their links: {}. "
    "If they are measurements, name them in bins=, or use ol.discover."
)


def _whole(seen: np.ndarray) -> bool:
    if seen.dtype.kind != "f" or not len(seen):
        return True
    return bool(seen[0] >= -v.EXACT and seen[-1] <= v.EXACT and (seen == np.rint(seen)).all())


def are_levels(seen: np.ndarray, filled: int, job: Job) -> bool:
    """Whether sorted distinct numbers are codes or a few set levels, rather than measurements."""
    count = len(seen)
    if count < 2 or count > MANY:
        return count < 2
    if not _whole(seen):
        return count <= 10 and filled >= 5 * count
    if job.measurements and not named_as_id(job.label):
        return count <= SCALE
    like_codes = seen[0] >= 0 and seen[-1] <= MANY and (seen[0] <= 1 or count <= 60)
    return bool(like_codes) or count < FEW or count <= min(60, filled / 2)


def code_numbers(numbers: np.ndarray, job: Job, dates: bool = False) -> Coded:
    """States and codes for integers, or floats with NaN for blanks."""
    seen, counts = tally(numbers, job.repeats)
    filled = int(counts.sum())
    if job.choice is None:
        return _code_levels(numbers, seen, job)
    if job.choice == "auto" and not dates:
        if is_serial(seen, filled, job.label):
            return job.isolate(len(numbers), IDS)
        if are_levels(seen, filled, job):
            if len(seen) > SCALE and not job.measurements:
                job.note(UNBINNED, f"{len(seen)} states")
            return _code_levels(numbers, seen, job)
    if isinstance(job.choice, tuple):
        edges = job.choice
    else:
        bins = job.choice if isinstance(job.choice, int) else job.default_bins
        shares = counts if job.weights is job.repeats else tally(numbers, job.weights)[1]
        edges = binning.quantile_edges(seen, shares, bins)
    if not edges or not filled:
        return _code_levels(numbers, seen, job)
    job.note(BINNED, "at " + ", ".join(binning.edge_names(edges, dates)))
    column = Column(job.label, binning.bin_names(edges, dates), edges=edges, dates=dates)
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


def _code_levels(numbers: np.ndarray, seen: np.ndarray, job: Job) -> Coded:
    check_states(len(seen), job)
    if numbers.dtype.kind == "f":
        states = seen.astype(np.int64) if _whole(seen) else seen
        return Column(job.label, tuple(states.tolist())), binning.locate(seen[:-1], numbers)
    column = Column(job.label, tuple(seen.tolist()))
    low, high = column.states[0], column.states[-1]
    if high - low + 1 == len(seen) and len(seen) < 128:  # no gaps, and no overflow even in int8
        return column, numbers - low if low else numbers
    if low >= 0 and high < 4096:  # small enough to look each code up
        return column, binning.locate(seen[:-1], np.arange(high + 1)).take(numbers.astype(np.intp))
    return column, binning.locate(seen[:-1], numbers)


def is_serial(seen: np.ndarray, filled: int, label: Hashable) -> bool:
    """Whether sorted distinct numbers are an ID: few repeat, and they count up or are named as one."""
    if not looks_like_id(len(seen), filled, label) or not _whole(seen):
        return False
    # Measurements that fill five sixths of their range repeat far more often than this.
    counts_up = float(seen[-1]) - float(seen[0]) < 1.2 * len(seen) and len(seen) > 2 / 3 * filled
    return counts_up or named_as_id(label)
