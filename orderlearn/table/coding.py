"""One column becomes states and codes, with -1 for a blank, or measurements, with NaN for a blank.

Decisions are made on its distinct values. Numbers are in `numeric`, which also has the `Coder`.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.columns import ANY, BLANK, MAX_STATES, Column
from orderlearn.table.notes import Note, counted, listing, quoted, to_read_table
from orderlearn.table.numeric import (
    FEW,
    IDS,
    MANY,
    SCALE,
    UNBINNED,
    Coded,
    Coder,
    are_levels,
    tally,
)

CROWDED = (
    f"Kept without edges, for having over {MAX_STATES:,} different values: {{}}. Group them to use them."
)
STRAY = "Kept without edges, as numbers mixed with text: {}. Blank the text to have the numbers binned."
KEPT = "Kept as levels among other text, not read as blank: {}. To blank them, pass "
AS_IN_NUMBERS = Note("Read as blank among text, as the file uses it so among numbers: {}.", "blanks")
TRIMMED = Note("Spaces round values were removed in {}.", "choice")
MERGED = Note("Spellings that differ only in case were merged in {}.", "choice")
UNMERGED = "Levels that are spelt almost alike were kept apart in {}. Merge them if they are the same."
WIDE = "Many states, which leave few rows for each: {}. Group them, or parse them if they are dates."
ALIKE = Note("Spellings that look the same or mean the same number were merged in {}.", "choice")


def code_column(values: Any, coder: Coder) -> Coded:
    """States and codes for a NumPy or pandas array of any dtype."""
    if isinstance(values, pd.Categorical):
        if not coder.must_bin and not _is_categorical_id(values, coder):
            return _code_declared(values, coder)
        if coder.describing and not coder.must_bin:  # what was declared a category is no measurement
            return coder.isolate(len(values), IDS)
        values = np.asarray(values)
    numbers = v.plain_numbers(values)
    return _code_objects(values, coder) if numbers is None else coder.code_numbers(numbers)


def _is_categorical_id(values: pd.Categorical, coder: Coder) -> bool:
    """astype("category") on a whole frame also declares every ID and measurement a category."""
    if coder.choice is None or len(values.categories) < FEW:
        return False
    counts = coder.count(values.codes, len(values.categories))
    seen = int(np.count_nonzero(counts))
    return seen > MAX_STATES or coder.looks_like_id(seen, int(counts.sum()))


def _code_declared(values: pd.Categorical, coder: Coder) -> Coded:
    coder.check_states(len(values.categories))
    states = tuple(values.categories.tolist())
    texts = [state for state in states if isinstance(state, str)]
    if len({_loosely(text) for text in texts}) < len(texts):
        coder.note(UNMERGED, listing([quoted(group) for group in _case_groups(texts)], 3))
    return Column(coder.label, states, categorical="ordered" if values.ordered else "unordered"), values.codes


def _code_objects(values: Any, coder: Coder) -> Coded:
    positions, uniques = v.distinct(values)
    if uniques.dtype.kind == "M" and coder.choice is not None and (coder.must_bin or len(uniques) > MANY):
        moments = pd.DatetimeIndex(uniques).as_unit("us").asi8 / 1e6
        return coder.code_numbers(v.spread(moments, positions, math.nan), dates=True)
    if coder.choice == "auto" and len(uniques) > 20 * MAX_STATES and _all_words(uniques[:50]):
        filled = coder.count(positions, len(uniques)).sum()  # too many to be states, so spare the tidying
        return coder.isolate(len(positions), IDS if len(uniques) > filled / 2 else CROWDED)
    raw = list(uniques) if uniques.dtype.kind in "mM" else uniques.tolist()
    seen = [v.tidy(value) for value in raw]
    if any(isinstance(old, str) and len(old.strip()) < len(old) for old in raw):
        coder.note(TRIMMED)
    if (numbers := _as_numbers(seen, coder)) is not None:
        column, codes = coder.code_numbers(v.spread(numbers, positions, math.nan))
        return _respelt(column, seen), codes
    if coder.must_bin or (coder.choice == "auto" and len(seen) > MANY):
        if (numbers := v.all_numbers(seen, v.seconds)) is not None:
            return coder.code_numbers(v.spread(numbers, positions, math.nan), dates=True)
        if coder.must_bin:
            raise ValueError(
                f"Column {coder.label!r} holds {v.first_text(seen)!r}, which is not a number, so it cannot "
                "be binned. Blank such values, or take the column out of bins=."
            )
    return _code_text(seen, positions, coder)


def _all_words(sample: Any) -> bool:
    return all(v.as_number(value) is None and v.seconds(value) is None for value in map(v.tidy, sample))


def _as_numbers(seen: list[Any], coder: Coder) -> list[float] | None:
    """Distinct values as numbers, with a note of the markers that were read as blank; None for text."""
    numbers = v.all_numbers(seen, _exact_number)
    if numbers is None:
        return None
    markers = {value for value, number in zip(seen, numbers, strict=True) if math.isnan(number)} - {""}
    if markers and all(map(math.isnan, numbers)):
        return None
    if markers:
        coder.note(v.MARKED, quoted(sorted(markers)))
    return numbers


def _exact_number(value: Any) -> float | None:
    """A whole number that a float would round is a code, not a number."""
    number = v.as_number(value)
    return None if isinstance(number, int) and abs(number) > v.EXACT else number


def _mostly_numbers(seen: list[Any], filled: int, coder: Coder) -> bool:
    """Whether distinct values look like measurements with a little text among them."""
    numbers = [x for x in map(v.as_number, seen) if x is not None and abs(x) <= v.EXACT]
    if not 0.8 * len(seen) <= len(numbers) < len(seen):
        return False
    if coder.describing:  # digits with leading zeros are codes, such as those of counties
        return not all(str(value).isdigit() or v.is_empty(value) for value in seen)
    return not are_levels(np.unique(numbers), filled)


def _respelt(column: Column, seen: list[Any]) -> Column:
    """States keep the user's type, such as True or "1", when every value of the column has it."""
    if column.edges or column.isolated or column.numeric:
        return column
    given = [value for value in seen if v.as_number(value) is not None]
    if len({type(value) for value in given}) > 1 or (given and isinstance(given[0], float)):
        return column
    spelt = {v.as_number(value): value for value in sorted(given, key=str, reverse=True)}
    return replace(column, states=tuple(spelt[state] for state in column.states))


def _code_text(seen: list[Any], positions: np.ndarray, coder: Coder) -> Coded:
    """Each spelling becomes a state, unless the column is an ID, free text or numbers with stray text."""
    if markers := [word for word in coder.blanks if word in seen]:
        coder.note(AS_IN_NUMBERS, quoted(markers))
        seen = ["" if value in markers else value for value in seen]
    spellings = ["" if v.is_empty(value) else v.spelling(value) for value in seen]
    rows: Counter[str] = Counter()  # how many rows have each spelling
    for text, count in zip(spellings, coder.count(positions, len(seen)).tolist(), strict=True):
        rows[text] += count
    del rows[""]

    if coder.choice == "auto":
        if len(rows) >= FEW and _mostly_numbers(seen, rows.total(), coder):
            return coder.isolate(len(positions), STRAY, f"such as {v.first_text(seen)!r}")
        if coder.looks_like_id(len(rows), rows.total()):
            return coder.isolate(len(positions), IDS)
        if len(rows) > MAX_STATES:
            return coder.isolate(len(positions), CROWDED)
        _note_unbinned(seen, len(rows), coder)

    usual = _merge_case(rows, coder)
    states = _states(seen, spellings, usual)
    coder.check_states(len(states))
    if markers := sorted(filter(v.is_marker, states)):
        coder.note(f"{KEPT}{to_read_table('blanks=')}.", quoted(markers))
    if len({value for value in seen if not v.is_empty(value)}) > len(rows):
        coder.note(ALIKE)
    if len(rows) > MANY:
        coder.note(WIDE, f"{len(rows):,}")

    code_of = {text: code for code, text in enumerate(states)}
    codes = [code_of.get(usual.get(text, text), -1) for text in spellings]
    return Column(coder.label, tuple(states.values()), blanks=coder.blanks), v.spread(codes, positions, -1)


def _note_unbinned(seen: list[Any], states: int, coder: Coder) -> None:
    """Note a column of many whole numbers that a little text keeps from being binned."""
    whole = sum(isinstance(v.as_number(value), int) for value in seen)
    if min(states, whole) > SCALE and whole > 0.8 * len(seen):
        coder.note(UNBINNED, f"{states} states; first blank text such as {v.first_text(seen)!r}")


def _states(seen: list[Any], spellings: list[str], merged: dict[str, str]) -> dict[str, Any]:
    """The value that stands for each spelling that was not merged away, in the order of the states.

    Of 1, 1.0 and "1", the same one is chosen whatever the order of the rows.
    """
    stored: dict[str, list[Any]] = {}
    for text, value in zip(spellings, seen, strict=True):
        if text and text not in merged:
            stored.setdefault(text, []).append(value)
    chosen = {text: min(values, key=lambda x: (type(x).__name__, str(x))) for text, values in stored.items()}
    return dict(sorted(chosen.items(), key=lambda pair: v.rank(pair[1])))


def _loosely(text: str) -> str:
    return " ".join(v.unmasked(text).casefold().split()).removesuffix(".")


def _case_groups(texts: list[str]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for text in sorted(texts):
        groups.setdefault(_loosely(text), []).append(text)
    return [group for group in groups.values() if len(group) > 1]


def _merge_case(rows: dict[str, int], coder: Coder) -> dict[str, str]:
    """Map the rarer spellings of a word to its commonest. Symbols such as AA, Aa and aa stay apart."""
    usual, merged, apart = {}, [], []
    for group in _case_groups(list(rows)):
        word = max(group, key=rows.__getitem__)
        ordinary = {word.lower(), word.upper(), word.title(), word.capitalize()}
        others = [text for text in group if text != word and text in ordinary]
        odd = [text for text in group if text not in ordinary]
        is_word = len(set(filter(str.isalpha, word.lower()))) > 1 and word in ordinary
        if is_word and others and (coder.describing or not odd):
            usual.update(dict.fromkeys(others, word))
            merged.append(f"{quoted(others)} into {word!r}")
            group = [word, *odd]
        if len(group) > 1:
            apart.append(quoted(group))
    for sentence, found in ((MERGED, merged), (UNMERGED, apart)):
        if found:
            more = f"; {counted(len(found) - 3, 'other')}" if len(found) > 3 else ""
            coder.note(sentence, "; ".join(found[:3]) + more)
    return usual


def measure_column(values: Any, coder: Coder) -> Coded:
    """Floats for a NumPy or pandas array. A column that does not vary gets its one value as a state."""
    numbers: Any = v.plain_numbers(values)
    if numbers is None:
        positions, seen = v.distinct_tidied(values)
        if (found := _as_numbers(seen, coder)) is None:
            return _text_column(seen, positions, coder)
        numbers = v.spread(found, positions, math.nan)
    levels, counts = tally(numbers, coder.repeats)
    if len(levels) and np.isinf(levels[[0, -1]]).any():
        raise ValueError(f"Column {coder.label!r} holds an infinite value. Blank it, or drop its row.")
    if coder.is_serial(levels, int(counts.sum())):
        return _id_column(len(numbers), coder)
    states = () if len(levels) > 1 else (float(levels[0]) if len(levels) else BLANK,)
    return Column(coder.label, states, continuous=True), numbers


def _id_column(rows: int, coder: Coder) -> Coded:
    coder.note(IDS)
    return Column(coder.label, (ANY,), continuous=True, isolated=True), np.zeros(rows)


def _text_column(seen: list[Any], positions: np.ndarray, coder: Coder) -> Coded:
    cells = v.spread([math.nan if v.is_empty(value) else 0.0 for value in seen], positions, math.nan)
    levels = {v.spelling(value): value for value in seen if not v.is_empty(value)}
    if len(levels) == 1:
        return Column(coder.label, tuple(levels.values()), continuous=True), cells
    filled = int(np.sum(cells == 0 if coder.repeats is None else coder.repeats[cells == 0]))
    if coder.looks_like_id(len(levels), filled) and not _mostly_numbers(seen, filled, coder):
        return _id_column(len(cells), coder)
    raise ValueError(
        f"Column {coder.label!r} holds {v.first_text(seen)!r}, but a Gaussian score needs numbers. "
        'Leave the column out, or use a discrete score such as "bdeu", which bins the numeric columns.'
    )
