"""Where the table is among a file's rows. From the top: titles, labels, more header rows, data, a footer.

No file marks these parts, so each has a rule, stated at the function that applies it. A row is left out only
if it cannot be data, and always with a note.
"""

import itertools
import math
import re
from collections import Counter
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.notes import counted, quoted, to_read_table
from orderlearn.table.reading import numerals

Header = int | None | Literal["auto"]

SAMPLE = 200  # rows that the layout is judged on
MORE_HEADERS = 3  # the most header rows under the labels
FOOTER = 20  # the most rows in a footer

_FORMS = {  # what a cell looks like: the first of these that fits it
    "aside": re.compile(r"[(\[{].*|.*\w\?", re.S),  # in brackets, or a question
    "amount": re.compile(r"\W{0,3}\d\S*( \S+){0,2}"),  # 12, <0.1, $5, 18-24 or a date
    "code": re.compile(r"\S*\d\S*"),  # R_17
    "words": re.compile(r".*", re.S),
}
_NO_ANSWER = re.compile(r"unknown|missing|refused|absent|pending|not? .*|n\.?d\.?|[<>].*", re.I)
TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.I)
_REMARK = re.compile(
    r"# |\* |```|©|\(\d+ rows?|(source|note)s?:|(exported|generated)(:| by | on | from )", re.I
)


class Options(NamedTuple):
    """The arguments of `read_table`, checked. `blanks` holds spellings."""

    encoding: str | None
    sep: str | None
    decimal: str | None
    header: Header
    sheet: str | int | None
    blanks: frozenset[str]
    transpose: bool
    annotations: int | None = None  # the columns after the first that describe its rows, if the file says so


class Row(NamedTuple):
    """A row's cells as trimmed text, and the lines of the file on which it starts and ends, from 1."""

    cells: list[str]
    line: int
    end: int

    @property
    def filled(self) -> int:
        """The number of cells that are not blank."""
        return len(self.cells) - self.cells.count("")

    def cell(self, index: int) -> str:
        """A cell, which is blank beyond the end of a short row."""
        return self.cells[index] if index < len(self.cells) else ""


class Head(NamedTuple):
    """The labels, the header `rows` that gave them, the `lines` before the data, and a sample of the data."""

    labels: list[Any]
    rows: list[Row]
    lines: int
    sample: list[Row]


def find_head(rows: list[Row], options: Options, notes: list[str]) -> Head:
    """Divide the first rows of a file, of which none is blank, into titles, header and data."""
    if not rows:
        raise ValueError("The file is empty: it has no rows and no columns.")
    if options.header == "auto":
        rows = _skip_titles(rows, notes)
        depth = _header_depth(rows, options, notes)
    elif options.header is None:
        depth = 0
    else:
        rows = [row for row in rows if row.line >= options.header]
        if not rows or rows[0].line != options.header:
            raise ValueError(
                f"header is {options.header}, but that line is blank or not near the top of the file."
            )
        depth = 1
    if not depth:
        return Head(list(range(max(len(row.cells) for row in rows))), [], rows[0].line - 1, rows)
    labels = _joined_labels(rows[0], rows[1]) if depth > 1 else rows[0].cells
    return Head(labels, rows[:depth], rows[depth - 1].end, rows[depth:])


def _skip_titles(rows: list[Row], notes: list[str]) -> list[Row]:
    first = 0
    while first < len(rows) - 1 and _is_title(rows[first], rows[first + 1 :]):
        first += 1
    if first:
        title = " ".join(filter(None, rows[0].cells))[:60]
        notes.append(
            f"Skipped {counted(first, 'line')} above the table, starting with {title!r}. "
            f"Pass {to_read_table('header=')} if the labels are there."
        )
    return rows[first:]


def _is_title(row: Row, below: list[Row]) -> bool:
    """A title is a comment, or fills fewer cells than the table is wide and has labels below it."""
    if row.cells[0].startswith("#") and len(row.cells) != len(below[-1].cells):
        return True
    width = max(each.filled for each in below[:10])
    over_row_names = not row.cells[0] and row.filled == width - 1 and bool(row.cells[-1])
    if row.filled >= width or over_row_names or _completes_labels(below[0], row, below[1:]):
        return False
    if row.filled == 1 and width > 2:
        return True
    full = next(index for index, each in enumerate(below) if each.filled == width)
    if full > 0 and row.filled > width / 2:  # rather labels with a gap, over data with gaps
        return False
    labels, *data = below[full:]
    return bool(data) and not any(map(numerals.is_figure, labels.cells)) and not any(_recurring(labels, data))


def _recurring(row: Row, below: list[Row]) -> list[bool]:
    """For each filled cell, whether its column holds the same text again."""
    return [any(each.cell(index) == cell for each in below) for index, cell in enumerate(row.cells) if cell]


def _header_depth(rows: list[Row], options: Options, notes: list[str]) -> int:
    """How many of the rows are header."""
    first, *below = rows
    labelled = _names_cases(first) if options.transpose else not _is_data(first, below)
    if not labelled:
        notes.append(
            f"The first row looks like data, so the {'rows' if options.transpose else 'columns'} are "
            f"numbered from 0. Pass {to_read_table(f'header={first.line}')} if it holds labels."
        )
        return 0
    if all(numerals.is_figure(cell) for cell in first.cells if cell):
        notes.append(
            "The first row was read as labels, though it is numbers. "
            f"Pass {to_read_table('header=None')} if not."
        )
    more = 0 if options.transpose else _more_headers(first, below, options.blanks)
    for row in below[:more]:
        notes.append(
            f"Line {row.line} was read as part of the header, such as units or questions: "
            f"{quoted([cell[:40] for cell in row.cells if cell], 3)}. "
            f"Pass {to_read_table(f'header={first.line}')} if it is data."
        )
    return 1 + more


def _names_cases(row: Row) -> bool:
    """Where variables are in rows, the first names the cases if its cells differ and are no measurements."""
    names = [cell for cell in row.cells[1:] if cell]
    numbered = not row.cells[0] or _count_up(names)
    return len(set(names)) == len(names) and (numbered or not any(map(numerals.is_figure, names)))


def _count_up(cells: list[str]) -> bool:
    numbers = [int(cell) if cell.isdecimal() and len(cell) < 20 else math.nan for cell in cells]
    return len(cells) > 2 and all(after == before + 1 for before, after in itertools.pairwise(numbers))


def _is_data(row: Row, below: list[Row]) -> bool:
    """The first row is data if each cell is a number or recurs below, unless it numbers the columns."""
    cells = [cell for cell in row.cells if cell]
    figures = [numerals.is_figure(cell) for cell in cells]
    if not any(figures) and all(each.cells[0] != row.cells[0] for each in below):
        return False
    if "".join(cells).lower() in "abcdefghijklmnopqrstuvwxyz":  # columns A, B, C may hold answers A, B, C
        return False
    others = [each for each in below if each.cells != row.cells]  # joined files repeat their header
    recurring = _recurring(row, others)
    if not all(figures):
        return any(recurring) and all(
            figure or again for figure, again in zip(figures, recurring, strict=True)
        )
    could_be_labels = len(set(cells)) == len(cells) > 1 and all(map(str.isdigit, cells))  # such as years
    return not could_be_labels or (all(recurring) and not _count_up(cells))


def _more_headers(labels: Row, below: list[Row], blanks: frozenset[str]) -> int:
    """The number of header rows under the labels."""
    for count in range(min(MORE_HEADERS, len(below)), 0, -1):
        more, data = below[:count], below[count:]
        if re.match(r"\{.ImportId", more[-1].cells[0]):  # Qualtrics ends its header so
            return count
        if all(_completes_labels(row, labels, data) or _describes(row, data, blanks) for row in more):
            return count
    return 0


def _completes_labels(row: Row, labels: Row, data: list[Row]) -> bool:
    """Whether a row holds the parts of each question, as in SurveyMonkey's exports and under merged cells.

    It alone leaves the first column blank, and it says Response or names every column that has no label.
    """
    if row.cells[0] or not labels.cells[0] or labels.filled < 2 or not all(each.cells[0] for each in data):
        return False
    for index, cell in enumerate(row.cells):
        if cell in ("Response", "Open-Ended Response") and all(each.cell(index) != cell for each in data):
            return True
    gaps = [i for i, cell in enumerate(labels.cells) if not cell and any(each.cell(i) for each in data)]
    return len(data) > 2 and bool(gaps) and all(row.cell(index) for index in gaps)


def _describes(row: Row, data: list[Row], blanks: frozenset[str]) -> bool:
    """Whether a row holds units or questions, and so cannot be data.

    No cell is a number, a code among codes or a value that recurs. And all of its cells, or two different
    ones, do not fit their columns. Ways of saying "no answer" count for nothing.
    """
    if len(data) < 3 or len(row.cells) < 2 or any(map(numerals.is_figure, row.cells)):
        return False
    if row.filled > 1 and not "".join(row.cells).strip("-=:"):  # a ruled line, or dashes for "no unit"
        return not any(_recurring(row, data))
    misfits = []
    others = []
    for index, cell in enumerate(row.cells):
        if not cell or cell in blanks or v.is_marker(cell) or _NO_ANSWER.fullmatch(cell):
            continue
        column = {each.cell(index) for each in data} - blanks
        if _misfits(cell, column):
            misfits.append(cell)
        elif cell in column or (_form(cell) == "code" and "code" in map(_form, column)):
            return False
        else:
            others.append(cell)
    return len(set(misfits)) > 1 or (bool(misfits) and not others)


def _form(cell: str) -> str:
    return next(name for name, pattern in _FORMS.items() if pattern.fullmatch(cell))


def _misfits(cell: str, column: set[str]) -> bool:
    """Whether a column has values, and none of the cell's form. Among words, only an aside stands out."""
    forms = {_form(other) for other in column if other and not v.is_marker(other)}
    form = _form(cell)
    return bool(forms) and form not in forms and (form == "aside" or "words" not in forms)


def _joined_labels(first: Row, second: Row) -> list[str]:
    """The first row's labels, with gaps filled from the second. Where that repeats a label, both are used."""
    labels = [cell or second.cell(index) for index, cell in enumerate(first.cells)]
    uses = Counter(labels)
    above = ""  # a label spans the blank cells to its right
    for index, label in enumerate(labels):
        above = first.cells[index] or above
        if label and uses[label] > 1 and second.cell(index):
            labels[index] = f"{above} {second.cell(index)}".strip()
    return labels


def trim(body: pd.DataFrame, head: Head, options: Options, notes: list[str]) -> pd.DataFrame:
    """The rows without blank ones, repeats of the header, and a footer."""
    filled = body.notna().to_numpy()
    keep = filled.any(axis=1)
    rows = np.flatnonzero(keep)
    if not len(rows):
        return body.iloc[:0]
    if body.shape[1] == 1:  # in a single column, a blank line is a blank cell
        return body.iloc[rows[0] : rows[-1] + 1]
    if gaps := int(rows[-1] - rows[0] + 1 - len(rows)):
        notes.append(f"Skipped {counted(gaps, 'blank row')}.")
    margin = int(filled.any(axis=0).argmax())
    first = body.iloc[:, margin]
    if first.dtype.kind not in "iufb":  # else no row starts with a word
        headers = [[row.cell(index) for index in range(body.shape[1])] for row in head.rows]
        starts = [cells[margin] for cells in headers]
        alike = np.flatnonzero(np.where(filled[:, margin], first.isin(starts), "" in starts) & keep)
        if again := [row for row in alike if _texts(body.iloc[row]) in headers]:
            keep[again] = False
            notes.append(f"Skipped {counted(len(again), 'repeat')} of the header.")
        keep[_footer(body.iloc[:, margin:], np.flatnonzero(keep), options, notes)] = False
    return body if keep.all() else body[keep]


def _texts(cells: pd.Series) -> list[str]:
    return ["" if pd.isna(cell) else str(cell).strip() for cell in cells.tolist()]


def _footer(body: pd.DataFrame, rows: np.ndarray, options: Options, notes: list[str]) -> list[int]:
    """Of the given rows, the last ones that are remarks or totals.

    A row of data may look like one of these. So a row that does is left out only if a blank row sets it
    apart from the data, or if it `_cannot_be_data`.
    """
    last_rows = rows[1:][-FOOTER:].tolist()
    suspects = list(itertools.takewhile(lambda row: _looks_like_footer(body, row, options), last_rows[::-1]))
    data = rows[: len(rows) - len(suspects)]
    double_spaced = len(data) > 1 and (np.diff(data) > 1).all()  # then a blank row means nothing
    footer: dict[int, str] = {}
    for row in suspects:  # from the bottom up
        cells = _texts(body.iloc[row])
        start = cells[0][:60]
        blank_above = any(between not in suspects for between in range(data[-1] + 1, row))
        if (blank_above and not double_spaced) or _cannot_be_data(cells, body.iloc[data]):
            footer[row] = start
            continue
        if _is_phrase(cells[0]):
            notes.append(f"The row {start!r} was kept as data. Delete it if it is a footer.")
        break
    if footer:
        notes.append(f"Skipped below the table: {quoted([footer[row] for row in sorted(footer)], 3)}.")
    return list(footer)


def _looks_like_footer(body: pd.DataFrame, row: int, options: Options) -> bool:
    """Whether a row starts with text that starts no other row, and that stands alone or says Total."""
    start, *rest = _texts(body.iloc[row])
    is_total = TOTAL.fullmatch(start) and not options.transpose
    if not start or numerals.is_figure(start) or (any(rest) and not is_total):
        return False
    return (body.iloc[:, 0] == body.iloc[row, 0]).sum() <= 1


def _is_phrase(cell: str) -> bool:
    return " " in cell or bool(TOTAL.fullmatch(cell))


def _cannot_be_data(cells: list[str], data: pd.DataFrame) -> bool:
    """Whether a row starts as a remark does, is words under numbers or codes, or adds up the columns."""
    column = set(_texts(data.iloc[:SAMPLE, 0]))
    if _REMARK.match(cells[0]) and not any(map(_REMARK.match, column)):
        return True
    if _is_phrase(cells[0]) and _misfits(cells[0], column):
        return _form(cells[0]) == "words"
    sums = [
        _is_sum(cell, data.iloc[:, i]) for i, cell in enumerate(cells) if i and cell and not v.is_marker(cell)
    ]
    return any(sums) and sum(map(int, sums)) >= len(sums) / 2  # a row of totals may hold some means


def _is_sum(cell: str, column: pd.Series) -> bool:
    for mark in ".,":
        total = numerals.read(cell, mark)
        if total and math.isclose(
            total, sum(numerals.read(x, mark) or 0 for x in _texts(column)), rel_tol=0.005
        ):
            return True
    return False
