"""New rows get the codes of the training table, and codes become values again."""

import difflib
import inspect
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import lags, times
from orderlearn.table import values as v
from orderlearn.table.binning import locate
from orderlearn.table.columns import ANY, BLANK, Column
from orderlearn.table.encoding import Data, as_frame, column_arrays
from orderlearn.table.notes import listing, quoted

type Evidence = Data | Mapping[Any, Any] | pd.Series | None

UNSEEN = -2  # the code of a value that is none of the column's states; a blank is -1
MOST_COMPARISONS = 20_000  # of labels, in search of a misspelt one: two wide tables would have millions
QUIET = ContextVar("quiet", default=False)  # set while the package asks questions of its own

_INTERVAL = re.compile(r"([(\[])([^,]+), ?([^,]+)([)\]])")


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause was met."""
    if QUIET.get():
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("orderlearn."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


def as_rows(evidence: Evidence, labels: Sequence[Any]) -> pd.DataFrame:
    """Evidence about the columns with these labels, as a frame. One case, or no evidence, is one row.

    >>> as_rows({"rain": "yes"}, ["rain", "wet"]).shape, as_rows(None, ["rain", "wet"]).shape
    ((1, 1), (1, 0))
    """
    if evidence is None or (isinstance(evidence, pd.DataFrame) and evidence.shape == (0, 0)):
        evidence = {}
    if isinstance(evidence, tuple) and hasattr(evidence, "_asdict"):  # a row from itertuples()
        evidence = pd.Series(evidence._asdict(), dtype=object)
    if isinstance(evidence, pd.Series):
        if evidence.name in labels and not evidence.index.isin(labels).all():  # a column, not a row
            return evidence.to_frame()
        row = evidence.astype(object).to_frame().T
        return as_frame(row.set_axis(_index([evidence.name if evidence.name is not None else 0])))
    if isinstance(evidence, Mapping) and not any(map(pd.api.types.is_list_like, evidence.values())):
        return pd.DataFrame([list(evidence.values())], columns=_index(list(evidence)), dtype=object)
    if not isinstance(evidence, np.ndarray) or evidence.dtype.names:
        return as_frame(evidence)
    frame = as_frame(np.atleast_2d(evidence))
    if set(frame.columns) == set(labels):
        return frame
    if frame.shape[1] != len(labels):
        raise ValueError(
            f"The array has {frame.shape[1]} columns and the network {len(labels)}. "
            "Give them all, in order, or pass a DataFrame with labels."
        )
    return frame.set_axis(_index(labels), axis=1)


def recode(data: Evidence, columns: Sequence[Column], *, unseen: str = "error") -> np.ndarray:
    """Cells [variable, row] for new rows, whose columns are matched by label.

    What is unobserved is -1, or NaN in a continuous table: a blank where training had no blank level, an
    absent column, and with unseen="ignore" a state that training never saw. Isolated columns are all 0.

    >>> recode(pd.DataFrame({"rain": ["yes", None]}), [Column("rain", ("no", "yes"))]).tolist()
    [[1, -1]]
    """
    return recode_with_blanks(data, columns, unseen)[0]


def recode_values(data: Evidence, columns: Sequence[Column], unseen: str = "error") -> np.ndarray:
    """New rows as in `Table.values`: a numeric column's numbers, a state's code, and NaN if unobserved.

    >>> columns = [Column("mm", (), kind="measurement", blanks=("-99",))]
    >>> recode_values(pd.DataFrame({"mm": [2.5, -99]}), columns).tolist()
    [[2.5, nan]]
    """
    return recode_with_blanks(data, columns, unseen, numbers=True)[0]


def recode_with_blanks(
    data: Evidence, columns: Sequence[Column], unseen: str, numbers: bool = False
) -> tuple[np.ndarray, list[Any]]:
    """What `recode` or `recode_values` gives, and the columns in which a blank became the blank level."""
    if unseen not in ("error", "ignore"):
        raise ValueError(f'unseen is {unseen!r}; use "error" or "ignore".')
    frame = as_rows(data, [column.label for column in columns])
    given = match_labels(frame, columns, typed=isinstance(data, Mapping))
    past = lags_in(frame, columns, given)
    continuous = any(column.continuous for column in columns)
    unobserved = np.nan if continuous or numbers else -1
    cells = np.full((len(columns), len(frame)), unobserved, np.int16 if unobserved == -1 else np.float64)
    levelled = []
    for row, column, values in zip(cells, columns, given, strict=True):
        values, earlier = past.get(column.label, (values, None))
        if values is None or column.states == (ANY,) or (column.continuous and column.isolated):
            pass
        elif column.continuous or (numbers and column.numeric):
            row[:] = _measurements(values, column, unseen)
        else:
            codes = _codes(values, column, unseen)
            if BLANK in column.states and not column.isolated and (codes == -1).any():
                codes[codes == -1] = column.states.index(BLANK)
                levelled.append(column.label)
            row[:] = np.where(codes < 0, unobserved, codes)  # what is unseen is unobserved too
        if earlier is not None:
            row[:] = np.where(earlier < 0, unobserved, row[earlier])
        if column.isolated:
            row[:] = 0
    return cells, levelled


def lags_in(
    frame: pd.DataFrame, columns: Sequence[Column], given: list[Any]
) -> dict[Any, tuple[Any, np.ndarray]]:
    """For each lag that the frame lacks but can make: the present's values, and each row's earlier row."""
    present = {
        column.label: values for column, values in zip(columns, given, strict=True) if values is not None
    }
    wanted = {c.label: c.lag for c in columns if c.lag and c.label not in present and c.lag.of in present}
    if not wanted or len(frame) < 2:
        return {}
    first = next(iter(wanted.values()))
    named = [label for label in (first.time, first.groups) if label is not None and label is not True]
    if absent := [label for label in named if not lags.has_column(frame, label)]:
        warn(f"The new rows lack {quoted(absent)}, so their lags could not be made, and count as unobserved.")
        return {}
    _, previous = lags.in_sequence(frame, first)
    return {label: (present[lag.of], lags.earlier(previous, lag.steps)) for label, lag in wanted.items()}


def decode(cells: np.ndarray, columns: Sequence[Column]) -> pd.DataFrame:
    """The values that cells [variable, row] stand for: categoricals with every state, or floats.

    >>> decode(np.array([[1, 0]]), [Column("rain", ("no", "yes"))])["rain"].tolist()
    ['yes', 'no']
    """
    frame = pd.DataFrame(dict(enumerate(map(_values, cells, columns, strict=True))))
    labels = [column.label for column in columns]
    depths = {len(label) if isinstance(label, tuple) else 0 for label in labels}
    nested = len(depths) == 1 and 0 not in depths
    frame.columns = pd.Index(labels) if nested else _index(labels)
    return frame


def _index(items: Sequence[Any]) -> pd.Index:
    """An index that keeps each item's type: pandas would turn 1 beside 2.5 into 1.0."""
    mixed = len({type(item) for item in items}) > 1
    return pd.Index(list(items), dtype=object if mixed else None, tupleize_cols=False)


def _values(cells: np.ndarray, column: Column) -> Any:
    if not column.continuous:
        return pd.Categorical.from_codes(cells.astype(np.int16), categories=_index(column.states))
    if not column.isolated:
        return cells.astype(np.float64)
    return [math.nan if column.states == (BLANK,) else column.states[0]] * len(cells)


def match_labels(frame: pd.DataFrame, columns: Sequence[Column], typed: bool = False) -> list[Any]:
    """The frame's values for each column, or None. A file has only text labels, so 3 also matches "3".

    A table may hold other columns too, so only one that looks misspelt gets a warning. In evidence that
    was `typed` as a dict, any other label does.
    """
    labels = [column.label for column in columns]
    exact = dict(zip(frame.columns.tolist(), column_arrays(frame), strict=True))
    known = {*labels, *(label for c in columns if c.lag for label in (c.lag.time, c.lag.groups))}
    others = {str(label).strip(): label for label in exact if label not in known}
    found = [label if label in exact else others.pop(str(label).strip(), label) for label in labels]
    given = [exact.get(label) for label in found]
    absent = [c.label for c, values in zip(columns, given, strict=True) if values is None and not c.isolated]
    strangers = list(others.values())
    guesses = [f"{label!r} for {meant!r}" for label, meant in _misspelt(strangers, absent)]
    hint = f" Did you write {listing(guesses, 5)}?" if guesses else ""
    if exact and all(values is None for values in given):
        raise ValueError(
            f"The new rows have none of the network's columns: they have {quoted(list(exact), 5)}, "
            f"and the network has {quoted(labels, 5)}.{hint}"
        )
    if guesses or (typed and strangers and absent):
        hint = hint or f" Nothing was given for {quoted(absent, 5)}."
        warn(f"Ignored, as no column of the network: {quoted(strangers, 5)}.{hint}")
    return given


def _misspelt(strangers: list[Any], absent: list[Any]) -> list[tuple[Any, Any]]:
    """Pairs of a label that the network lacks and a similar one that the new rows lack."""

    def letters(label: Any) -> str:
        return re.sub(r"[\W_]", "", str(label).casefold())

    wanted = {letters(label): label for label in absent}
    pairs = []
    for count, label in enumerate(strangers):
        text = letters(label)
        if text not in wanted and count * len(wanted) < MOST_COMPARISONS:
            text = next(iter(difflib.get_close_matches(text, wanted, n=1)), text)
        if text in wanted:
            pairs.append((label, wanted[text]))
    return pairs


def _codes(values: Any, column: Column, unseen: str) -> np.ndarray:
    """The code of each value: -1 for a blank, and UNSEEN for a new state if that is no error."""
    numbers = v.plain_numbers(values) if column.edges and not column.dates else None
    if numbers is not None:
        return locate(column.edges, _without_codes(numbers, column))
    positions, uniques = v.distinct(values)
    seen = list(uniques)
    found = _distinct_codes(seen, column)
    if unseen == "error" and UNSEEN in found:
        # A categorical may declare values that no row has.
        new = {i: v.tidy(seen[i]) for i in np.unique(positions[positions >= 0]) if found[i] == UNSEEN}
        for i, code in zip(new, _place_between(list(new.values()), column), strict=True):
            found[i] = code
    return v.spread(found, positions, -1)


def _distinct_codes(seen: list[Any], column: Column) -> list[int]:
    """A code for each distinct value. One that is no state as it stands is tried in other spellings."""
    exact = {state: code for code, state in enumerate(column.states)}
    if all(value in exact for value in seen):
        return [exact[value] for value in seen]
    states = [v.tidy(state) for state in column.states]
    spelt = {v.spelling(state): code for code, state in enumerate(states)}
    folded: dict[str, int] = {}
    for text, code in spelt.items():
        folded[text.casefold()] = UNSEEN if text.casefold() in folded else code
    intervals = {code: span for code, state in enumerate(states) if (span := _interval(state)) is not None}
    numeric = bool(intervals) or all(state == BLANK or v.as_number(state) is not None for state in states)

    def find(value: Any) -> int:
        text = v.spelling(value)
        if (code := spelt.get(text, folded.get(text.casefold(), UNSEEN))) >= 0:
            return code
        if v.is_empty(value) or not text or text in column.blanks or (numeric and v.is_marker(value)):
            return -1
        point = _reader(column)(value)
        if column.edges:
            return UNSEEN if point is None else sum(point > edge for edge in column.edges)
        if point is not None and point in exact:
            return exact[point]
        return _place_within(_point(value), intervals)

    return [exact[value] if value in exact else find(v.tidy(value)) for value in seen]


def _point(value: Any) -> float | None:
    """Where a number or a date lies on its axis."""
    number = v.as_number(value)
    return v.seconds(value) if number is None else number


def _interval(state: Any) -> pd.Interval | None:
    """The range of a state that pd.cut or pd.qcut made, also once a file has turned it into text."""
    parts = _INTERVAL.fullmatch(str(state))
    if parts is None:
        return None
    opening, low, high, closing = parts.groups()
    left = _point(low)
    right = _point(high)
    if left is None or right is None or left > right:
        return None
    closed = {"(]": "right", "[)": "left", "[]": "both", "()": "neither"}[opening + closing]
    return pd.Interval(left, right, closed)


def _place_within(point: float | None, intervals: dict[int, pd.Interval]) -> int:
    """The code of the interval that holds the point."""
    if point is None:
        return UNSEEN
    for code, span in intervals.items():
        if point in span:
            return code
    for code, span in intervals.items():  # qcut rounds its ends, so the largest number may lie just outside
        if span.closed_right and 0 < point - span.right <= min(5e-4, 5e-3 * abs(span.right)):
            return code
    return UNSEEN


def _place_between(new: list[Any], column: Column) -> list[int]:
    """The nearest state for numbers that lie between whole-number states. Other new values are refused."""
    states = {code: state for code, state in enumerate(column.states) if state != BLANK}
    levels: dict[Any, int] = {v.as_number(state): code for code, state in states.items()}
    whole = all(isinstance(level, int) for level in levels) and bool not in map(type, states.values())
    ordered = sorted(levels) if whole and levels else [math.nan]
    numbers: list[Any] = [v.as_number(value) for value in new]
    refused = [x for x, n in zip(new, numbers, strict=True) if n is None or not ordered[0] < n < ordered[-1]]
    if refused:
        raise ValueError(
            f"Column {column.label!r} holds {quoted(refused, 5)}, not seen in training, where its states "
            f'were {quoted(column.states)}. Pass unseen="ignore" to treat such values as unobserved.'
        )
    nearest = [min(ordered, key=lambda level: abs(level - number)) for number in numbers]
    if new:
        moves = [f"{value!r} as {level}" for value, level in zip(new, nearest, strict=True)]
        warn(
            f"Column {column.label!r} holds numbers that training never saw. Each is taken as the nearest "
            f"state: {listing(moves, 5)}. If it is a measurement, learn with bins= for it."
        )
    return [levels[level] for level in nearest]


def _reader(column: Column) -> Callable[[Any], float | None]:
    """What turns a tidied value into this column's number. A duration may be given in seconds too."""
    if column.kind == "duration":
        return lambda value: v.as_number(value) if (found := times.duration(value)) is None else found
    return v.seconds if column.dates else v.as_number


def _without_codes(numbers: np.ndarray, column: Column) -> np.ndarray:
    codes = [code for code in map(v.as_number, column.blanks) if code is not None]
    return np.where(np.isin(numbers, codes), np.nan, numbers) if codes else numbers


def _measurements(values: Any, column: Column, unseen: str) -> np.ndarray:
    numbers = v.plain_numbers(values)
    if numbers is None:
        positions, seen = v.distinct_tidied(values)
        read = _reader(column)
        for index, value in enumerate(seen):
            if read(value) is None and (unseen == "ignore" or v.spelling(value) in column.blanks):
                seen[index] = ""
        if (found := v.all_numbers(seen, read)) is None:
            raise _not_a_number(column, v.first_text(seen))
        numbers = v.spread(found, positions, math.nan)
    numbers = _without_codes(numbers, column)
    infinite = np.isinf(numbers)
    if infinite.any() and unseen == "error":
        raise _not_a_number(column, float(numbers[infinite][0]))
    return np.where(infinite, np.nan, numbers)


def _not_a_number(column: Column, value: Any) -> ValueError:
    return ValueError(
        f"Column {column.label!r} holds {value!r} where a finite number is needed. "
        'Pass unseen="ignore" to treat such values as unobserved.'
    )
