"""What single values mean: which are blank, which are numbers, and which are the same thing."""

import datetime
import decimal
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table.columns import BLANK
from orderlearn.table.notes import Note

# Among numbers these mean "no value", in any case. Among other text they are levels like any other.
MARKERS = frozenset(
    ["na", "nan", "n/a", "n.a.", "<na>", "null", "none", "?", ".", "-", "--", "–", "—", "\\n"]
    + ["#n/a", "#div/0!", "#value!", "#null!", "#num!", "#ref!", "#name?"]
)
MARKED = Note("Read as blank among numbers: {}.", "blanks")
EXACT = 2**53  # whole numbers beyond this do not survive as floats

# The one grammar of a number. A leading zero, as in 007, marks a code: it is not the number 7.
_NUMBER = re.compile(r"[+-]?(((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.I | re.A)
# Characters that look like others, or like nothing: full-width ASCII, odd spaces and zero-width marks.
_LOOKALIKES = (
    {code + 0xFEE0: code for code in range(0x21, 0x7F)}
    | dict.fromkeys([0xA0, 0x2009, 0x202F, 0x3000], ord(" "))
    | dict.fromkeys([0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])
    | {0x2212: ord("-"), 0x2019: ord("'")}
)


def tidy(value: Any) -> Any:
    """A value as a plain Python object; text without the spaces round it, and accents composed."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.timedelta64):
        return pd.Timedelta(value)
    return value.item() if isinstance(value, np.generic) else value


def unmasked(text: str) -> str:
    """Text with lookalike characters replaced by the ones they look like."""
    return text if text.isascii() else text.translate(_LOOKALIKES).strip()


def is_empty(value: Any) -> bool:
    """Whether a tidied value is text of no length, or the word for a blank in sampled rows."""
    return isinstance(value, str) and value in ("", BLANK)


def is_marker(value: Any) -> bool:
    """Whether a tidied value would stand for a blank among numbers."""
    return isinstance(value, str) and value.lower() in MARKERS


def as_number(value: Any) -> int | float | None:
    """The number that a tidied value is or spells, or None.

    >>> as_number("2.0"), as_number("2.5"), as_number("007"), as_number("two")
    (2, 2.5, None, None)
    """
    if isinstance(value, str):
        if not _NUMBER.fullmatch(value := unmasked(value)):
            return None
        if value.lstrip("+-").isdigit() and len(value) <= 100:  # exactly, where a float would round
            return int(value)
    elif isinstance(value, int):
        return int(value)
    elif not isinstance(value, numbers.Real | decimal.Decimal):
        return None
    real = float(value)
    return int(real) if real.is_integer() and abs(real) <= EXACT else real


def all_numbers(seen: Iterable[Any], read: Callable[[Any], float | None] = as_number) -> list[float] | None:
    """What `read` makes of tidied values, with NaN for blanks and their markers; None if any is neither.

    >>> all_numbers(["2", "NA"]), all_numbers(["2", "two"])
    ([2.0, nan], None)
    """
    found = []
    for value in seen:
        number = read(value)
        if number is None and not is_empty(value) and not is_marker(value):
            return None
        found.append(math.nan if number is None else float(number))
    return found


def first_text(seen: Sequence[Any]) -> Any:
    """The first of these tidied values that keeps a column from being numeric."""
    return next((value for value in seen if all_numbers([value]) is None), seen[0])


def spelling(value: Any) -> str:
    """One text for all the ways of storing a tidied value, so that 1, 1.0 and "1" are one state."""
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    found = None if isinstance(value, bool) else as_number(value)
    return unmasked(str(value if found is None else found))


def rank(value: Any) -> tuple[int, Any, str]:
    """A sort key for states of any mix of types: numbers, intervals, durations, then the rest as text."""
    if (found := as_number(value)) is not None:
        return 0, found, str(value)
    if isinstance(value, pd.Interval):
        return 1, rank(value.left), str(value)
    if isinstance(value, datetime.timedelta):
        return 2, value, ""
    return 3, spelling(value), ""


def distinct(values: Any) -> tuple[np.ndarray, Any]:
    """Each cell's position among the distinct values (-1 for a null), and those values."""
    if isinstance(values, pd.Categorical):
        return values.codes, values.categories
    if type(values) is pd.arrays.NumpyExtensionArray:  # pandas 2.2 warns of these
        values = np.asarray(values)
    try:
        return pd.factorize(values)
    except TypeError, NotImplementedError:  # cells that cannot be hashed, such as lists
        return pd.factorize(pd.Series(values, dtype=object).map(str, na_action="ignore").to_numpy())


def distinct_tidied(values: Any) -> tuple[np.ndarray, list[Any]]:
    """Like `distinct`, but the values are tidied, and categories that no cell has are left out."""
    positions, uniques = distinct(np.asarray(values) if isinstance(values, pd.Categorical) else values)
    return positions, [tidy(value) for value in uniques]


def spread(per_value: Sequence[Any] | np.ndarray, positions: np.ndarray, null: float) -> np.ndarray:
    """Give each cell the entry of its distinct value: codes if `null` is -1, floats if it is NaN."""
    lookup = np.empty(len(per_value) + 1, np.int16 if null == -1 else np.float64)
    lookup[:-1], lookup[-1] = per_value, null
    return lookup.take(positions)


def plain_numbers(values: Any) -> np.ndarray | None:
    """A column of a numeric dtype as NumPy integers, or as floats with NaN for blanks; else None."""
    kind = values.dtype.kind
    if kind not in "iuf" or isinstance(values, pd.Categorical):
        return None
    if not isinstance(values, np.ndarray):
        if kind == "f" or values.isna().any():
            floats = values.to_numpy(dtype=np.float64, na_value=np.nan)
            return None if kind != "f" and (np.abs(floats) > EXACT).any() else floats
        values = np.asarray(values)
    return np.ascontiguousarray(values, np.float64 if kind == "f" else None)


def seconds(value: Any) -> float | None:
    """A date, or its ISO 8601 text, as seconds since 1970; None for anything else."""
    if isinstance(value, str):
        try:
            value = datetime.datetime.fromisoformat(value) if value[4:5] == "-" else None
        except ValueError:
            return None
    return pd.Timestamp(value).timestamp() if isinstance(value, datetime.date) else None
