"""Columns of text from a file become numbers, however their decimals and thousands are written."""

import math
import re
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.notes import Note, Notes, quoted, to_read_table

COMMAS = Note("Commas were read as decimal marks in {}.", "choice")
THOUSANDS = Note("Marks between thousands were removed in {}.", "choice")
UNITS = Note("Currency or percent signs were removed in {}.", "choice")

_UNIT = re.compile(r"^([+-]?)[$€£¥]\s*|\s*[%$€£¥]$")
_UNITS = frozenset("%$€£¥")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., ']\d{3})+", re.A)
_UNGROUP = str.maketrans("", "", "., '")
_ALSO_ANSWERS = ("none", "-", "--", "–", "—")  # as in None, Mild and Severe, or - and +
_DIGITS = 15  # a float keeps no more, so a longer run of them is a code


def _bare(text: str) -> str:
    """A number without its currency or percent sign, and with a plain minus."""
    text = v.unmasked(text)
    return text if _UNITS.isdisjoint(text) else _UNIT.sub(lambda found: found[1] or "", text)


def read(text: str, mark: str) -> float | None:
    """The number that text spells under a decimal mark, or None. It is respelt for `as_number` to judge.

    >>> read("1.234,5 €", ","), read("1,234", "."), read("1,23", "."), read("007", ".")
    (1234.5, 1234.0, None, None)
    """
    whole, point, fraction = _bare(text).partition(mark)
    if not whole.isdigit() and _GROUPED.fullmatch(whole):
        whole = whole.translate(_UNGROUP)
    if "." in whole or (text.isdigit() and len(text) > _DIGITS):
        return None
    found = v.as_number(f"{whole}.{fraction}" if point else whole)
    return None if found is None else float(found)


def is_figure(cell: str) -> bool:
    """Whether a cell is written in figures: a finite number, or digits and marks such as 007 or 1.2.2024."""
    return cell.lstrip("+-").replace(",", "").replace(".", "").isdecimal() or (
        cell[-1:].isdecimal() and read(cell, "," if "," in cell else ".") is not None
    )


def _readings(seen: list[Any]) -> dict[str, list[float]]:
    """A column's distinct values as numbers, under each decimal mark that makes them all numbers or blank."""
    readings = {mark: v.all_numbers(seen, partial(_read_cell, mark)) for mark in ".,"}
    found = {mark: numbers for mark, numbers in readings.items() if numbers and not np.isnan(numbers).all()}
    return {} if found and len(_UNITS & set("".join(map(str, seen)))) > 1 else found


def _read_cell(mark: str, value: Any) -> float | None:
    if isinstance(value, str):
        return read(value, mark)
    return None if isinstance(value, bool) else v.as_number(value)


def convert(frame: pd.DataFrame, decimal: str | None, sep: str | None, notes: list[str]) -> pd.DataFrame:
    """The frame with text trimmed, blanks as NaN, and numbers as numbers.

    Its `attrs["blanks"]` has the words that stood for blanks among numbers, if they can mean nothing else.
    """
    arrays: list[Any] = [series.array for _, series in frame.items()]
    texts = {}
    for index, values in enumerate(arrays):
        if values.dtype.kind not in "iufb":
            positions, uniques = v.distinct(values)
            seen = [v.tidy(value) for value in uniques.tolist()]
            texts[index] = positions, seen, _readings(seen)
    # The decimal marks that some column leaves no doubt about. pandas has read only points.
    evident = {mark for _, _, readings in texts.values() if len(readings) == 1 for mark in readings}
    if sep == ";" and any(array.dtype.kind == "f" and (np.floor(array) < array).any() for array in arrays):
        evident.add(".")
    found = Notes()
    markers: set[str] = set()
    for index, (positions, seen, readings) in texts.items():
        label = frame.columns[index]
        if readings:
            mark = _choose_mark(set(readings), seen, label, decimal, evident, sep)
            _note_style(seen, mark, label, found)
            markers.update(x for x in seen if v.is_marker(x) and x.lower() not in _ALSO_ANSWERS)
            arrays[index] = v.spread(readings[mark], positions, math.nan)
        else:
            cells = np.array([*(None if v.is_empty(value) else value for value in seen), None], object)
            arrays[index] = pd.Series(cells).infer_objects().array.take(positions)
    notes += found.sentences()
    result = pd.DataFrame(dict(enumerate(map(_narrowed, arrays))))
    if markers:
        result.attrs["blanks"] = tuple(sorted(markers))
    return result.set_axis(frame.columns, axis=1)


def _narrowed(values: Any) -> Any:
    """Whole numbers and truth values get their own dtype back once blank rows are gone."""
    if values.dtype.kind == "f":
        numbers = np.asarray(values)
        whole = (np.abs(numbers) <= v.EXACT).all() and (numbers == np.rint(numbers)).all()
        return numbers.astype(np.int64) if whole else numbers
    return pd.Series(values).infer_objects().array if values.dtype.kind == "O" else values


def _choose_mark(
    marks: set[str], seen: list[Any], label: Hashable, decimal: str | None, evident: set[str], sep: str | None
) -> str:
    """Whether 1,234 is a thousand or so, or a little over one: by the option, else by the other columns."""
    if len(marks) == 1:
        return min(marks)
    doubtful = next((x for x in seen if isinstance(x, str) and not v.is_marker(x) and set(x) & marks), None)
    if decimal or doubtful is None:
        return decimal or "."
    if len(evident) == 1:
        return min(evident)
    # Decimal commas go with semicolons, and never with commas between cells.
    if sep == "," or ("." in doubtful and sep != ";" and not evident):
        return "."
    either = to_read_table('decimal=","', 'decimal="."')
    raise ValueError(
        f"In column {label!r}, the mark in {doubtful!r} could stand for decimals or for thousands. "
        f"Pass {either}."
    )


def _note_style(seen: list[Any], mark: str, label: Hashable, notes: Notes) -> None:
    texts = [value for value in seen if isinstance(value, str) and not v.is_marker(value)]
    written = set("".join(map(_bare, texts)))
    if markers := sorted({value for value in seen if v.is_marker(value)}):
        notes.add(v.MARKED, label, quoted(markers))
    if mark == "," and mark in written:
        notes.add(COMMAS, label)
    if written & set("., '") - {mark}:
        notes.add(THOUSANDS, label)
    if not _UNITS.isdisjoint("".join(texts)):
        notes.add(UNITS, label)
