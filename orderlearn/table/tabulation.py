"""A described table becomes the Table that a network is fitted to: all numbers, or all states and bins."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from orderlearn.table import hints
from orderlearn.table import values as v
from orderlearn.table.binning import Bins, Choice, read_bins
from orderlearn.table.coding import measure_column
from orderlearn.table.columns import ANY, Column, Table
from orderlearn.table.encoding import check_options, complete_rows, settled
from orderlearn.table.notes import Notes
from orderlearn.table.numeric import Coded, Coder, code_bins, tally
from orderlearn.table.schema import Described, Variable
from orderlearn.table.weights import as_repeats


def tabulated(described: Described, continuous: bool, missing: str, bins: Bins) -> tuple[Table, np.ndarray]:
    """The table, and which of the described rows it has. The arguments are those of `encode`."""
    check_options(continuous, missing, bins)
    said = list(described.notes)
    rows = np.arange(len(described.variables[0].cells))
    notes = Notes()
    columns, cells = _coded(described, continuous, bins, notes)
    if missing == "drop" and (complete := complete_rows(columns, cells, said)) is not None:
        rows = rows[complete]
        described = described.take(rows)
        notes = Notes()
        columns, cells = _coded(
            described, continuous, bins, notes
        )  # bins are those of the rows that are left
    columns = settled(columns, cells, described.weights, missing, notes)
    behind = [each.cells for each, column in zip(described.variables, columns, strict=True) if column.numeric]
    numbers = np.array(behind) if behind and not continuous else None
    table = Table(tuple(columns), cells, weights=described.weights, numbers=numbers)
    if missing == "em":
        hints.note_decided_blanks(table, notes)
    return replace(table, notes=(*said, *notes.sentences())), rows


def _coded(
    described: Described, continuous: bool, bins: Bins, notes: Notes
) -> tuple[list[Column], np.ndarray]:
    variables = described.variables
    default_bins, choices = read_bins(bins, [each.label for each in variables])
    repeats = as_repeats(described.weights)
    columns: dict[Hashable, Column] = {}
    cells = np.zeros((len(variables), len(variables[0].cells)), np.float64 if continuous else np.int16)
    for each, row in zip(variables, cells, strict=True):
        column = each.column
        choice: Choice = choices.get(each.label, "auto")
        if column.lag and columns[column.lag.of].edges:  # a lag has the bins of the present
            choice = columns[column.lag.of].edges
        coder = Coder(
            each.label, choice, default_bins, Notes() if column.lag else notes, described.weights, repeats
        )
        if column.states == (ANY,):
            column = replace(column, continuous=continuous)
        elif continuous:
            column, row[:] = _as_numbers(each, coder)
        elif column.numeric:
            binned, row[:] = code_bins(each.cells, *tally(each.cells, repeats), coder, column.dates)
            kind = column.kind if binned.edges else "category"
            column = replace(binned, kind=kind, blanks=column.blanks, lag=column.lag)
        else:
            row[:] = each.cells
        columns[each.label] = column
    return list(columns.values()), cells


def _as_numbers(variable: Variable, coder: Coder) -> Coded:
    """Under a Gaussian score, states must be numbers too."""
    column = variable.column
    if column.numeric and len(variable.tally[0]) > 1:
        return column, variable.cells
    if column.edges:
        raise ValueError(f"Column {column.label!r} holds an infinite value. Blank it, or drop its row.")
    values = variable.cells
    if not column.numeric:
        states = np.empty(len(column.states) + 1, object)  # the last, None, is for the code -1
        states[:-1] = [v.tidy(state) for state in column.states]
        values = states[variable.cells]
    measured, numbers = measure_column(values, coder)
    kind = "category" if measured.states else "measurement"
    return replace(measured, kind=kind, blanks=column.blanks, lag=column.lag), numbers
