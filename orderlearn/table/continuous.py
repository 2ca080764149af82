"""One column becomes measurements, with NaN for a blank."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.columns import ANY, BLANK, Column
from orderlearn.table.discrete import as_numbers, code_column, first_text, mostly_numbers
from orderlearn.table.job import IDS, Coded, Job, looks_like_id
from orderlearn.table.notes import Notes
from orderlearn.table.numeric import is_serial, tally


def measure_column(values: Any, job: Job) -> Coded:
    """Floats for a NumPy or pandas array. A column that does not vary gets its one value as a state."""
    numbers: Any = v.plain_numbers(values)
    if numbers is None:
        if job.measurements and code_column(values, replace(job, notes=Notes()))[0].isolated:
            column, zeros = code_column(values, job)  # again, now for its note on why
            return replace(column, continuous=True), zeros
        positions, uniques = v.distinct(np.asarray(values) if isinstance(values, pd.Categorical) else values)
        seen = [v.tidy(value) for value in uniques]
        if (found := as_numbers(seen, job)) is None:
            return _text_column(seen, positions, job)
        numbers = v.spread(found, positions, math.nan)
    levels, counts = tally(numbers, job.repeats)
    if len(levels) and np.isinf(levels[[0, -1]]).any():
        raise ValueError(f"Column {job.label!r} holds an infinite value. Blank it, or drop its row.")
    if is_serial(levels, int(counts.sum()), job.label):
        return _id_column(len(numbers), job)
    states = () if len(levels) > 1 else (float(levels[0]) if len(levels) else BLANK,)
    return Column(job.label, states, continuous=True), numbers


def _id_column(rows: int, job: Job) -> Coded:
    job.note(IDS)
    return Column(job.label, (ANY,), continuous=True, isolated=True), np.zeros(rows)


def _text_column(seen: list[Any], positions: np.ndarray, job: Job) -> Coded:
    cells = v.spread([math.nan if v.is_empty(value) else 0.0 for value in seen], positions, math.nan)
    levels = {v.spelling(value): value for value in seen if not v.is_empty(value)}
    if len(levels) == 1:
        return Column(job.label, tuple(levels.values()), continuous=True), cells
    filled = int(np.sum(cells == 0 if job.repeats is None else job.repeats[cells == 0]))
    if looks_like_id(len(levels), filled, job.label) and not mostly_numbers(seen, filled, job):
        return _id_column(len(cells), job)
    raise ValueError(
        f"Column {job.label!r} holds {first_text(seen)!r}, but a Gaussian score needs numbers. "
        'Leave the column out, or use a discrete score such as "bdeu", which bins the numeric columns.'
    )
