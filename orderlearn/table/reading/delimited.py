"""The cells of delimited text. The csv module splits a sample, to judge by, and pandas reads the whole."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from orderlearn.table.columns import BLANK, check_size
from orderlearn.table.notes import Note, counted, to_read_table
from orderlearn.table.reading import layout, numerals
from orderlearn.table.reading.layout import Head, Options, Row

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}  # a comma needs no note
UNSPLIT = "\x1f"  # a single column is split at a character that does not occur in it


def rows_of(text: str, sep: str) -> Iterator[Row]:
    """The rows of delimited text."""
    lines = (found[0] for found in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    line = 1
    # The error is an endless cell: the wrong separator, or an open quote that the full read reports.
    with contextlib.suppress(csv.Error):
        for cells in reader:
            yield Row([cell.strip() for cell in cells], line, reader.line_num)
            line = reader.line_num + 1


def _first_rows(text: str, sep: str, most: int) -> list[Row]:
    return list(itertools.islice((row for row in rows_of(text, sep) if row.filled), most))


def separate(text: str, sep: str | None, notes: list[str]) -> tuple[str, str]:
    """The text without Excel's sep= line, and its separator."""
    if declared := re.match(r'"?sep=([ -~\t])"?[,;\t]*(?=\n)', text):
        text = text[declared.end() :]
        sep = sep or declared[1]
    if sep is None:
        sep = _find_separator(text)
        if sep in SEPARATORS:
            notes.append(Note(f"Cells were split at {SEPARATORS[sep]}.", "choice"))
    return re.sub(r" +$", "", text, flags=re.M) if sep == " " else text, sep


def _find_separator(text: str) -> str:
    """The separator that gives most rows the same number of cells. Spaces are the last resort."""
    shares = {sep: _even_share(text, sep) for sep in "\t;|,"}
    best = max(shares, key=shares.__getitem__)  # a comma loses ties, as it also occurs in numbers and text
    if shares[best]:
        return best
    return " " if _is_spaced(text) else UNSPLIT


def _even_share(text: str, sep: str) -> float:
    """The share of rows that have the commonest number of cells; 0 unless half of the rows are split."""
    rows = [row for row in _first_rows(text, sep, 50) if not row.cells[0].startswith("# ")]
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths or widths.total() < len(rows) / 2:
        return 0
    if len(rows[0].cells) == 1 and all(_is_one_number(sep.join(row.cells)) for row in rows[1:]):
        return 0  # one label, over numbers with decimal commas
    return max(widths.values()) / len(rows)


def _is_one_number(line: str) -> bool:
    return numerals.is_figure(line) and line.count(",") < 2 and "." not in line


def _is_spaced(text: str) -> bool:
    """Whether spaces split the rows evenly. Two words to a row may be a name, but two numbers are not."""
    rows = [list(filter(None, row.cells)) for row in _first_rows(text, " ", 50)]
    if len({len(cells) for cells in rows[1:]}) != 1:
        return False
    width = len(rows[1])
    labels_fit = width - len(rows[0]) in (0, 1)  # R gives its row names no label
    return labels_fit and (width > 2 or (width == 2 and all(map(numerals.is_figure, rows[1]))))


def read(text: str, sep: str, options: Options, notes: list[str]) -> tuple[Head, pd.DataFrame]:
    """The header, and the rows below it under numbered columns."""
    head = layout.find_head(_first_rows(text, sep, layout.SAMPLE), options, notes)
    if _has_row_names(head):
        head = head._replace(labels=["", *head.labels])
        notes.append("The header is one cell short, so the first column was read as row names, as R writes.")
    labelled = len(head.labels)
    check_size(text.count("\n") - head.lines - 1, labelled)
    text = _blank_bare_na(text, sep, head, notes)
    try:
        body = _parse(text, sep, head, max([labelled, *(len(row.cells) for row in head.sample)]))
    except pd.errors.ParserError:  # a row beyond the sample is longer, if only by blank cells
        body = _parse(text, sep, head, _check_rows(text, sep, head, []))
    # Going through every row is slow, so it is done only on a sign of a long, short or many-lined one.
    lines = text.removesuffix("\n").count("\n") + 1 - head.lines
    if body.iloc[:, labelled:].notna().any(axis=None) or body[labelled - 1].hasnans or lines > len(body):
        _check_rows(text, sep, head, notes)
    return head, body.iloc[:, :labelled]


def _has_row_names(head: Head) -> bool:
    """Whether every row has a cell more than the header, and a first cell of its own."""
    rows = head.sample
    if len(rows) < 2 or any(len(row.cells) != len(head.labels) + 1 for row in rows):
        return False
    return len({row.cells[0] for row in rows}) == len(rows) and any(row.cells[-1] for row in rows)


def _start_of_line(text: str, lines_before: int) -> int:
    start = 0
    for _ in range(lines_before):
        start = text.find("\n", start) + 1 or len(text)
    return start


def _blank_bare_na(text: str, sep: str, head: Head, notes: list[str]) -> str:
    """Where all text is in quotes, as R writes it, an NA without quotes is a blank."""
    if not head.sample or '"' not in text or "NA" not in text:
        return text
    border = re.escape(sep) + r"\n"
    sample = text[_start_of_line(text, head.lines) : _start_of_line(text, head.sample[-1].end)]
    unquoted = re.split(f"[{border}]", "".join(sample.split('"')[::2]))
    if {cell for cell in unquoted if cell.strip()[:1].isalpha()} - {"NA", "NaN", "Inf", "TRUE", "FALSE"}:
        return text
    parts = text.split('"')  # every other part is outside quotes
    outside, count = re.subn(f"(?<![^{border}])NA(?![^{border}])", BLANK, '"'.join(parts[::2]))
    parts[::2] = outside.split('"')
    if count:
        cells = counted(count, "cell")
        notes.append(Note(f"NA without quotes was read as blank, as R writes it, in {cells}.", "blanks"))
    return '"'.join(parts)


def _parse(text: str, sep: str, head: Head, width: int) -> pd.DataFrame:
    as_text: dict[int, Any] = {i: object for i in range(width) if _is_delicate(i, sep, head.sample)}
    try:
        return pd.read_csv(
            io.BytesIO(text[_start_of_line(text, head.lines) :].encode()),
            sep=sep,
            header=None,
            names=range(width),
            dtype=as_text,
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        if "EOF inside string" not in str(error):
            raise
        odd = (number for number, line in enumerate(text.split("\n"), 1) if line.count('"') % 2)
        raise ValueError(f'A quote (") is never closed; see line {next(odd, head.lines + 1)}.') from error


def _is_delicate(index: int, sep: str, sample: list[Row]) -> bool:
    """Whether pandas would take for numbers what needs a second look: 007, a long code, or 1.234 for 1234."""
    cells = {row.cell(index) for row in sample} - {""}
    if any(cell.lstrip("+-").isdigit() and numerals.read(cell, ".") is None for cell in cells):
        return True
    if sep == "," or not any("." in cell for cell in cells):
        return False
    return all(("." in cell or len(cell) < 5) and numerals.read(cell, ",") is not None for cell in cells)


def _check_rows(text: str, sep: str, head: Head, notes: list[str]) -> int:
    """Refuse a row with cells beyond the labels, note odd rows, and return the greatest number of cells."""
    width = labelled = len(head.labels)
    expected = labelled - head.labels[1:].count("")  # a separator at the end of the header adds no column
    short = []
    spanning = []
    for row in rows_of(text, sep):
        if row.line <= head.lines:
            continue
        if any(row.cells[labelled:]):
            raise ValueError(
                f"Line {row.line} has {len(row.cells)} cells but the header has {labelled}. Put quotes "
                f"round values that hold the separator, or pass {to_read_table('sep=', 'header=')}."
            )
        width = max(width, len(row.cells))
        if row.filled and len(row.cells) < expected:
            short.append(row.line)
        if row.end > row.line and any(cell.count(sep) >= labelled - 1 for cell in row.cells):
            spanning.append(row.line)
    if short:
        notes.append(
            f"{counted(len(short), 'row')} had fewer cells than the header, first on line {short[0]}; "
            "the rest were read as blank."
        )
    if spanning:
        notes.append(
            f"A quoted cell runs over several lines from line {spanning[0]}. Check for a stray quote."
        )
    return width
