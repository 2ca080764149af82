"""One column becomes states and codes, with -1 for a blank. Decisions are made on its distinct values."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.columns import Column
from orderlearn.table.job import FEW, IDS, MANY, SCALE, Coded, Job, check_states, looks_like_id
from orderlearn.table.limits import MAX_STATES
from orderlearn.table.notes import counted, listing, quoted
from orderlearn.table.numeric import UNBINNED, are_levels, code_numbers

CROWDED = (
    f"Kept without edges, for having over {MAX_STATES:,} different values: {{}}. Group them to use them."
)
STRAY = "Kept without edges, as numbers mixed with text: {}. Blank the text to have the numbers binned."
KEPT = "Kept as levels among other text, not read as blank: {}. To blank them, pass blanks= to read_table."
TRIMMED = "Spaces round values were removed in {}."
MERGED = "Spellings that differ only in case were merged in {}."
UNMERGED = "Levels that are spelt almost alike were kept apart in {}. Merge them if they are the same."
WIDE = "Many states, which leave few rows for each: {}. Group them, or parse them if they are dates."
ALIKE = "Spellings that look the same or mean the same number were merged in {}."


def code_column(values: Any, job: Job) -> Coded:
    """States and codes for a NumPy or pandas array of any dtype."""
    if isinstance(values, pd.Categorical):
        if not job.must_bin and not _is_categorical_id(values, job):
            return _code_declared(values, job)
        if job.measurements and not job.must_bin:  # what was declared a category is no measurement
            return job.isolate(len(values), IDS)
        values = np.asarray(values)
    numbers = v.plain_numbers(values)
    return _code_objects(values, job) if numbers is None else code_numbers(numbers, job)


def _is_categorical_id(values: pd.Categorical, job: Job) -> bool:
    """astype("category") on a whole frame also declares every ID and measurement a category."""
    if job.choice is None or len(values.categories) < FEW:
        return False
    counts = job.count(values.codes, len(values.categories))
    seen = int(np.count_nonzero(counts))
    return seen > MAX_STATES or looks_like_id(seen, int(counts.sum()), job.label)


def _code_declared(values: pd.Categorical, job: Job) -> Coded:
    check_states(len(values.categories), job)
    states = tuple(values.categories.tolist())
    texts = [state for state in states if isinstance(state, str)]
    if len({_loosely(text) for text in texts}) < len(texts):
        job.note(UNMERGED, listing([quoted(group) for group in _case_groups(texts)], 3))
    return Column(job.label, states, categorical="ordered" if values.ordered else "unordered"), values.codes


def _code_objects(values: Any, job: Job) -> Coded:
    positions, uniques = v.distinct(values)
    if uniques.dtype.kind == "M" and job.choice is not None and (job.must_bin or len(uniques) > MANY):
        moments = pd.DatetimeIndex(uniques).as_unit("us").asi8 / 1e6
        return code_numbers(v.spread(moments, positions, math.nan), job, dates=True)
    if job.choice == "auto" and len(uniques) > 20 * MAX_STATES and _all_words(uniques[:50]):
        filled = job.count(positions, len(uniques)).sum()  # too many to be states, so spare the tidying
        return job.isolate(len(positions), IDS if len(uniques) > filled / 2 else CROWDED)
    raw = list(uniques) if uniques.dtype.kind in "mM" else uniques.tolist()
    seen = [v.tidy(value) for value in raw]
    if any(isinstance(old, str) and len(old.strip()) < len(old) for old in raw):
        job.note(TRIMMED)
    if (numbers := as_numbers(seen, job)) is not None:
        column, codes = code_numbers(v.spread(numbers, positions, math.nan), job)
        return _respelt(column, seen), codes
    if job.must_bin or (job.choice == "auto" and len(seen) > MANY):
        if (numbers := _as_times(seen)) is not None:
            return code_numbers(v.spread(numbers, positions, math.nan), job, dates=True)
        if job.must_bin:
            raise ValueError(
                f"Column {job.label!r} holds {first_text(seen)!r}, which is not a number, so it cannot be "
                "binned. Blank such values, or take the column out of bins=."
            )
    return _code_text(seen, positions, job)


def _all_words(sample: Any) -> bool:
    return all(v.number(value) is None and v.seconds(value) is None for value in map(v.tidy, sample))


def as_numbers(seen: list[Any], job: Job) -> list[float] | None:
    """Distinct values as numbers, with NaN for blanks and their markers; None if any is something else."""
    numbers, markers = [], []
    for value in seen:
        if (found := v.number(value)) is not None and not (isinstance(found, int) and abs(found) > v.EXACT):
            numbers.append(float(found))
        elif v.is_empty(value) or v.is_marker(value):
            numbers.append(math.nan)
            markers += [value] if value else []
        else:
            return None
    if markers and all(map(math.isnan, numbers)):
        return None
    if markers:
        job.note(v.MARKED, quoted(sorted(set(markers))))
    return numbers


def _as_times(seen: list[Any]) -> list[float] | None:
    moments = []
    for value in seen:
        if (moment := math.nan if v.is_empty(value) or v.is_marker(value) else v.seconds(value)) is None:
            return None
        moments.append(moment)
    return moments


def first_text(seen: list[Any]) -> Any:
    """The first value that keeps a column from being numeric."""
    others = (x for x in seen if v.number(x) is None and not v.is_empty(x) and not v.is_marker(x))
    return next(others, seen[0])


def mostly_numbers(seen: list[Any], filled: int, job: Job) -> bool:
    """Whether distinct values look like measurements with a little text among them."""
    numbers = [x for x in map(v.number, seen) if x is not None and abs(x) <= v.EXACT]
    return 0.8 * len(seen) <= len(numbers) < len(seen) and not are_levels(np.unique(numbers), filled, job)


def _respelt(column: Column, seen: list[Any]) -> Column:
    """States keep the user's type, such as True or "1", when every value of the column has it."""
    if column.edges or column.isolated:
        return column
    given = [value for value in seen if v.number(value) is not None]
    if len({type(value) for value in given}) > 1 or (given and isinstance(given[0], float)):
        return column
    spelt = {v.number(value): value for value in sorted(given, key=str, reverse=True)}
    return replace(column, states=tuple(spelt[state] for state in column.states))


def _code_text(seen: list[Any], positions: np.ndarray, job: Job) -> Coded:
    counts = job.count(positions, len(seen)).tolist()
    spellings = ["" if v.is_empty(value) else v.spelling(value) for value in seen]
    rows: dict[str, int] = {}
    for text, count in zip(spellings, counts, strict=True):
        rows[text] = rows.get(text, 0) + count
    rows.pop("", None)
    if job.choice == "auto":
        filled = sum(rows.values())
        is_id = looks_like_id(len(rows), filled, job.label)
        if len(rows) >= FEW and mostly_numbers(seen, filled, job):
            return job.isolate(len(positions), STRAY, f"such as {first_text(seen)!r}")
        if is_id or len(rows) > MAX_STATES:
            return job.isolate(len(positions), IDS if is_id else CROWDED)
        if len(rows) > SCALE and sum(isinstance(v.number(x), int) for x in seen) > max(
            SCALE, 0.8 * len(seen)
        ):
            job.note(UNBINNED, f"{len(rows)} states; first blank text such as {first_text(seen)!r}")
    usual = _merge_case(rows, job)
    if markers := sorted(text for text in rows if v.is_marker(text) and text not in usual):
        job.note(KEPT, quoted(markers))
    if len({value for value in seen if not v.is_empty(value)}) > len(rows):
        job.note(ALIKE)
    if len(rows) > MANY:
        job.note(WIDE, f"{len(rows):,}")
    # Where a value is stored in several ways, the same one stands for it whatever the order of rows.
    pairs = zip(spellings, seen, strict=True)
    ranked = sorted(pairs, key=lambda pair: (type(pair[1]).__name__, str(pair[1])), reverse=True)
    state_of = {text: value for text, value in ranked if text and text not in usual}
    check_states(len(state_of), job)
    ordered = sorted(state_of, key=lambda text: v.rank(state_of[text]))
    code_of = {text: code for code, text in enumerate(ordered)}
    codes = [code_of.get(usual.get(text, text), -1) for text in spellings]
    return Column(job.label, tuple(state_of[text] for text in ordered)), v.spread(codes, positions, -1)


def _loosely(text: str) -> str:
    return " ".join(v.plain(text).casefold().split()).removesuffix(".")


def _case_groups(texts: list[str]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for text in sorted(texts):
        groups.setdefault(_loosely(text), []).append(text)
    return [group for group in groups.values() if len(group) > 1]


def _merge_case(rows: dict[str, int], job: Job) -> dict[str, str]:
    """Map the rarer spellings of a word to its commonest. Symbols such as AA, Aa and aa stay apart."""
    usual, merged, apart = {}, [], []
    for group in _case_groups(list(rows)):
        word = group[0]
        ordinary = {word.lower(), word.upper(), word.title(), word.capitalize()}
        if len(set(filter(str.isalpha, word.lower()))) > 1 and len(ordinary & set(group)) == len(group):
            commonest = max(group, key=rows.__getitem__)
            others = [text for text in group if text != commonest]
            usual.update(dict.fromkeys(others, commonest))
            merged.append(f"{quoted(others)} into {commonest!r}")
        else:
            apart.append(quoted(group))
    for sentence, found in ((MERGED, merged), (UNMERGED, apart)):
        if found:
            more = f"; {counted(len(found) - 3, 'other')}" if len(found) > 3 else ""
            job.note(sentence, "; ".join(found[:3]) + more)
    return usual
