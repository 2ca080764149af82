"""A whole table becomes codes: its shape is checked, its columns are coded, and blanks are dealt with."""

import os
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import hints
from orderlearn.table.binning import Bins, read_bins
from orderlearn.table.coding import code_column, measure_column
from orderlearn.table.columns import ANY, BLANK, MAX_STATES, Column, Table, check_size
from orderlearn.table.interventions import Interventions, split_cases, with_interventions
from orderlearn.table.notes import NAMED, Note, Notes, counted, listing, quoted
from orderlearn.table.numeric import Coder
from orderlearn.table.reading import read_table
from orderlearn.table.weights import Weights, as_repeats

type Data = pd.DataFrame | np.ndarray | str | os.PathLike[str]

MISSING = ("level", "drop", "em")
LEVEL = Note(
    f'Blanks count as a state of their own, "{BLANK}", in {{}}. See missing= for other ways.', "choice"
)
UNOBSERVED = Note("Blanks count as unobserved in {}.", "choice")
CONSTANT = Note("Kept without edges, for having one value throughout: {}.", "choice")
EMPTY = Note("Kept without edges, for being wholly blank: {}.", "choice")


def encode(
    data: Data,
    *,
    continuous: bool = False,
    missing: str = "level",
    bins: Bins = None,
    weights: Weights = None,
    interventions: Interventions = None,
) -> Table:
    """Code a DataFrame, 2-D array or file by the rules in docs/tables.md. The data is not changed.

    `continuous` asks for floats, as a Gaussian score needs. The other options are those of `learn`.

    >>> table = encode(pd.DataFrame({"pain": ["None", "Mild", None, "Mild"]}))
    >>> table.columns[0].states, table.cells.tolist()
    (('Mild', 'None', '(blank)'), [[1, 0, 2, 0]])
    """
    check_options(continuous, missing, bins)
    frame = as_frame(data)
    said = list(frame.attrs["notes"]) if isinstance(data, str | os.PathLike) else []
    said += [note for note in hints.shape_notes(frame) if note not in said]
    frame, cases, set_in = split_cases(frame, weights, interventions)
    check_filled(frame)
    code = partial(_code_frame, continuous=continuous, bins=bins)
    notes = Notes()
    columns, cells = code(frame, cases, notes)
    if missing == "drop" and (complete := complete_rows(columns, cells, said)) is not None:
        said += [note for note in notes.sentences() if note.kind == "blanks"]
        # States and bins are those of the rows that are left, but what was set aside stays so.
        aside = {column.label: column for column in columns if column.isolated}
        cases = None if cases is None else cases[complete]
        set_in = {label: rows[complete] for label, rows in set_in.items()}
        notes = notes.about(aside)
        columns, cells = code(frame[complete], cases, notes, aside=aside)
    columns = settled(columns, cells, cases, missing, notes)
    if weights is None:
        hints.note_counts(frame, columns, cells, notes)
    return with_interventions(Table(tuple(columns), cells, (*said, *notes.sentences()), cases), set_in)


def check_options(continuous: bool, missing: str, bins: Bins) -> None:
    if not isinstance(missing, str) or missing not in MISSING:
        raise ValueError(f'missing is {missing!r}; use "level", "drop" or "em".')
    if continuous and bins is not None:
        raise ValueError("bins has no meaning with a Gaussian score. Leave it out, or use a discrete score.")


def check_filled(frame: pd.DataFrame) -> None:
    if frame.empty:
        lacking = "rows" if len(frame.columns) else "columns"
        raise ValueError(f"The table has no {lacking}, so there is nothing to learn from.")


def as_frame(data: Data) -> pd.DataFrame:
    """Any accepted table as a DataFrame with distinct labels, within the size limits.

    >>> as_frame(np.zeros((5, 2))).columns.tolist()
    [0, 1]
    """
    if isinstance(data, str | os.PathLike):
        data = read_table(data)
    elif not isinstance(data, pd.DataFrame):
        data = _build_frame(data)
    check_size(*data.shape)
    if not data.columns.is_unique:
        repeated = [label for label, count in Counter(data.columns).items() if count > 1]
        raise ValueError(f"Duplicate column labels: {quoted(repeated)}. Give each column a label of its own.")
    return data


def _build_frame(data: Any) -> pd.DataFrame:
    if len(shape := getattr(data, "shape", ())) == 2 and all(isinstance(length, int) for length in shape):
        check_size(*shape)  # before a sparse matrix is filled in
    # Arrow and Polars tables, AnnData, and sparse matrices
    if method := next((name for name in ("to_pandas", "to_df", "toarray") if hasattr(data, name)), None):
        data = getattr(data, method)()
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return pd.DataFrame(data, copy=False)
    records = isinstance(data, np.ndarray) and data.dtype.names
    rows = isinstance(data, list | tuple) and all(
        isinstance(x, list | tuple | dict | np.ndarray) for x in data
    )
    if records or rows or isinstance(data, pd.DataFrame | Mapping):
        return pd.DataFrame(data)
    kind = f"{data.ndim}-D array" if isinstance(data, np.ndarray) else type(data).__name__
    # Spark, Polars and Dask: the user should be the one to start what may be a long computation
    lazy = next((name for name in ("toPandas", "collect", "compute", "todense") if hasattr(data, name)), None)
    if lazy:
        raise ValueError(
            f"This {kind} is not an ordinary table yet. Call its .{lazy}(), and pass the result."
        )
    raise ValueError(f"The data must be a DataFrame, a 2-D array or the path of a table, not a {kind}.")


def column_arrays(frame: pd.DataFrame) -> Iterator[Any]:
    """Each column's values: a NumPy array where that is how they are stored, else a pandas array."""
    dtypes = frame.dtypes.tolist()
    if dtypes and all(isinstance(d, np.dtype) and d == dtypes[0] and d.kind in "iuf" for d in dtypes):
        block = frame.iloc[:1].to_numpy()
        if np.may_share_memory(block, frame.iloc[:, 0].to_numpy()):  # one block, so it comes without a copy
            yield from _transposed(frame.to_numpy())
            return
    for _, series in frame.items():
        plain = isinstance(series.dtype, np.dtype) and series.dtype.kind not in "mM"
        yield series.to_numpy() if plain else series.array


def _transposed(block: np.ndarray) -> np.ndarray:
    """[variable, row] from [row, variable]. Reading a long row-major array by columns would be slow."""
    if block.strides[0] == block.itemsize or block.size < 2**16:
        return block.T
    small = block.dtype.kind != "f" and 0 <= np.bitwise_or.reduce(block, axis=None) < 256
    result = np.empty(block.shape[::-1], np.uint8 if small else block.dtype)
    for start in range(0, len(block), 512):
        result[:, start : start + 512] = block[start : start + 512].T
    return result


def _code_frame(
    frame: pd.DataFrame,
    weights: np.ndarray | None,
    notes: Notes,
    *,
    continuous: bool,
    bins: Bins,
    aside: Mapping[Hashable, Column] | None = None,
) -> tuple[list[Column], np.ndarray]:
    labels = frame.columns.tolist()
    default_bins, choices = read_bins(bins, labels)
    code = measure_column if continuous else code_column
    repeats = as_repeats(weights)
    columns = []
    cells = np.empty(frame.shape[::-1], np.float64 if continuous else np.int16)
    for index, (label, values) in enumerate(zip(labels, column_arrays(frame), strict=True)):
        if aside and label in aside:
            column = aside[label]
            cells[index] = 0
        else:
            choice = choices.get(label, "auto")
            coder = Coder(label, choice, default_bins, notes, weights, repeats)
            column, cells[index] = code(values, coder)
        columns.append(column)
    return columns, cells


def _is_blank(cells: np.ndarray) -> np.ndarray:
    return np.isnan(cells) if cells.dtype.kind == "f" else cells < 0


def _count_blanks(cells: np.ndarray) -> list[int]:
    clean = (cells.min(axis=1) >= (-np.inf if cells.dtype.kind == "f" else 0)).tolist()
    return [0 if ok else int(np.count_nonzero(_is_blank(row))) for ok, row in zip(clean, cells, strict=True)]


def _gappy(blanks: list[int], rows: int) -> list[int]:
    """The columns whose blanks matter: a wholly blank one is isolated instead of costing every row."""
    return [index for index, count in enumerate(blanks) if 0 < count < rows]


def _blank_listing(
    gappy: list[int], columns: list[Column], blanks: list[int], most: int | None = NAMED
) -> str:
    worst = sorted(gappy, key=lambda index: -blanks[index])
    return listing([f"{columns[index].label!r} ({counted(blanks[index], 'row')})" for index in worst], most)


def complete_rows(columns: list[Column], cells: np.ndarray, said: list[str]) -> np.ndarray | None:
    """Which rows missing="drop" keeps, or None if it keeps all. What it drops is `said`."""
    blanks = _count_blanks(cells)
    rows = cells.shape[1]
    if not (gappy := _gappy(blanks, rows)):
        return None
    complete = np.ones(rows, bool)
    for index in gappy:
        complete &= ~_is_blank(cells[index])
    where = _blank_listing(gappy, columns, blanks)
    if not complete.any():
        raise ValueError(
            f'missing="drop" leaves no rows, because of blanks in {where}. '
            'Leave out the emptiest columns, or pass missing="em".'
        )
    lead = f"Dropped {rows - complete.sum():,} of {counted(rows, 'row')} for blanks in"
    said.append(Note(f"{lead} {where}.", "grave", f"{lead} {_blank_listing(gappy, columns, blanks, None)}."))
    return complete


def settled(
    columns: list[Column], cells: np.ndarray, weights: np.ndarray | None, missing: str, notes: Notes
) -> list[Column]:
    """The columns once their blanks are dealt with; `cells` is changed to match."""
    blanks = _count_blanks(cells)
    if missing == "level" and (gappy := _gappy(blanks, cells.shape[1])):
        if cells.dtype.kind == "f":
            raise ValueError(
                f"There are blanks in {_blank_listing(gappy, columns, blanks)}, and under a Gaussian score a "
                'blank cannot be a level. Pass missing="drop" or missing="em".'
            )
        hints.note_shared_blanks(columns, cells, blanks, as_repeats(weights), notes)
    return [_settle(*each, missing, notes) for each in zip(columns, cells, blanks, strict=True)]


def _settle(column: Column, cells: np.ndarray, blanks: int, missing: str, notes: Notes) -> Column:
    """Give blanks their level, and isolate a column that cannot vary; `cells` is changed to match."""
    if blanks == len(cells):
        notes.add(EMPTY, column.label)
        cells[:] = 0
        empty = Column(column.label, (BLANK,), continuous=column.continuous, isolated=True)
        return replace(empty, kind=column.kind and "category", lag=column.lag)
    if blanks and missing == "level":
        notes.add(LEVEL, column.label, counted(blanks, "row"))
        if BLANK not in column.states:
            column = replace(column, states=(*column.states, BLANK), kind=column.kind and "category")
        if len(column.states) > MAX_STATES:
            raise ValueError(
                f"Column {column.label!r} has {len(column.states):,} states with its blank, and the limit is "
                f'{MAX_STATES:,}. Group its values, or pass missing="em" or missing="drop".'
            )
        cells += (cells < 0) * np.int16(column.states.index(BLANK) + 1)  # from -1; quicker than a mask
    if len(column.states) == 1 and not column.isolated:
        if column.states != (ANY,):  # as in rows sampled from a network with an ID column
            notes.add(CONSTANT, column.label)
        cells[:] = 0
        return replace(column, isolated=True)
    if blanks and missing == "em":
        notes.add(UNOBSERVED, column.label, counted(blanks, "row"))
    return column
