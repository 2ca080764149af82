"""A DataFrame from a file as people save it, with a note of everything that was assumed.

`files` turns a path into bytes and text. `formats` reads the files that declare their columns. In the others,
`delimited` finds the cells, `layout` the table among them, and `numerals` the columns that are numbers.
"""

import numbers
import os
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import hints
from orderlearn.table import values as v
from orderlearn.table.columns import check_size
from orderlearn.table.notes import Note, Notes, counted, quoted, to_read_table
from orderlearn.table.reading import delimited, files, formats, layout, numerals
from orderlearn.table.reading.layout import Head, Header, Options, Row

AS_ASKED = Note("Read as blank, as asked, in {}.", "blanks")

# Labels of columns that describe genes, though they may hold numbers
_ANNOTATION = re.compile(
    r"description|gweight|gorder|entrez.*|(.*gene|probe|transcript).?id|(gene.?)?(symbol|length)"
)
# Names of rows that are no genes: in Cluster's PCL and CDT files, and in the counts of HTSeq and STAR
_BOOKKEEPING = re.compile(
    r"EWEIGHT|EORDER|__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_NUMBER_LIKE = re.compile(r"\W*\d[\d\W]*([eE][+-]?\d+)?")  # also <0.1, (2.5) and 1.234,5
_PLACE = ["chr", "chrom", "chromosome", "start", "end", "stop", "pos", "position"]


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: Header = "auto",
    sheet: str | int | None = None,
    blanks: Iterable[str | float] | str | float | None = None,
    transpose: bool = False,
) -> pd.DataFrame:
    """Read delimited text, .xlsx, ARFF, Stata, SPSS, Parquet, GCT or GEO's matrix, compressed or not.

    The `encoding`, the separator `sep`, the `decimal` mark, the `header` and the `sheet` are found from the
    contents, and the options settle what the contents leave open. `header` is the line that holds the
    labels, counted from 1, or None if no line does. What was assumed is in `frame.attrs["notes"]`.

    Words such as None and NA are blanks only in a column that is otherwise numbers. `blanks` lists values
    that are blank in every column, as in ["?", -99]. `transpose` is for a file with a variable in each row:
    its first column gives the labels, and columns that only describe the variables are left out.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("dose;pain\\n0,5;None\\n1,5;Mild\\n")
    ...     frame = read_table(path)
    >>> frame.to_dict("list")
    {'dose': [0.5, 1.5], 'pain': ['None', 'Mild']}
    >>> frame.attrs["notes"]
    ('Cells were split at semicolons.', "Commas were read as decimal marks in 'dose'.")
    """
    _check_options(path, sep, decimal, header, transpose)
    options = Options(encoding, sep, decimal, header, sheet, spellings(blanks), bool(transpose))
    notes: list[str] = []
    try:
        frame = _read(files.read_bytes(path), options, notes)
    except ValueError as error:
        raise ValueError(f"Cannot read {os.fspath(path)}. {error}") from error
    if frame.shape[1] == 1:
        notes.append(
            f"The file came out as one column, {frame.columns[0]!r}. "
            f"If it has more, pass {to_read_table('sep=')}."
        )
    elif not transpose:
        notes += hints.shape_notes(frame)
    frame.attrs["notes"] = tuple(dict.fromkeys(notes))
    return frame


def _check_options(path: Any, sep: Any, decimal: Any, header: Any, transpose: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file, not a {type(path).__name__}.")
    one_character = isinstance(sep, str) and len(sep) == 1 and sep.isascii()
    if sep is not None and (not one_character or sep in '"\r\n'):
        raise ValueError(f'sep is {sep!r}; use one character, such as ",", ";" or "\\t".')
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal is {decimal!r}; use "." or ",".')
    if header not in (None, "auto") and not (isinstance(header, int) and header >= 1):
        raise ValueError(f'header is {header!r}; use the line of the labels counted from 1, None or "auto".')
    if transpose not in (True, False):
        raise ValueError(f"transpose is {transpose!r}; use True or False.")


def spellings(blanks: Any) -> frozenset[str]:
    """The argument `blanks`, checked, as the texts that are to be blank."""
    if blanks is None:
        return frozenset()
    listed = list(blanks) if pd.api.types.is_list_like(blanks) else [blanks]
    if isinstance(blanks, dict) or not all(isinstance(value, str | numbers.Real) for value in listed):
        raise ValueError(f'blanks is {blanks!r}; use a list of texts or numbers, such as ["?", -99].')
    return frozenset(v.spelling(v.tidy(value)) for value in listed)


def _read(data: bytes, options: Options, notes: list[str]) -> pd.DataFrame:
    if (frame := formats.read_binary(data, notes)) is not None:
        return _finish_typed(frame, options, notes)
    if files.is_workbook(data):
        sep = None
        head, body = _read_sheet(files.workbook_rows(data, options.sheet, notes), options, notes)
    else:
        text = files.to_text(data, options.encoding, notes)
        del data  # as large as the text
        if (frame := formats.read_arff(text, notes)) is not None:
            return _finish_typed(frame, options, notes)
        text, options = formats.gct_table(text, options, notes)
        text, sep = delimited.separate(formats.table_text(text, notes), options.sep, notes)
        head, body = delimited.read(text, sep, options, notes)
    frame = _labelled(layout.trim(body, head, options, notes), head.labels)
    if options.transpose:
        frame = _transposed(frame, bool(head.rows), options, notes)
    converted = numerals.convert(blanked(frame, options.blanks, notes), options.decimal, sep, notes)
    return converted.set_axis(frame.index) if options.transpose and head.rows else converted


def _finish_typed(frame: pd.DataFrame, options: Options, notes: list[str]) -> pd.DataFrame:
    if options.transpose:
        has_names = frame.index.name is not None or frame.index.dtype.kind not in "iu"
        frame = _transposed(frame.reset_index() if has_names else frame, True, options, notes).infer_objects()
    return blanked(frame, options.blanks, notes)


def _read_sheet(cells: list[list[Any]], options: Options, notes: list[str]) -> tuple[Head, pd.DataFrame]:
    cells = [[None if v.is_empty(tidied := v.tidy(cell)) else tidied for cell in row] for row in cells]
    width = max(map(len, cells), default=0)
    check_size(len(cells), width)
    cells = [row + [None] * (width - len(row)) for row in cells]
    filled = [line for line, row in enumerate(cells, 1) if row.count(None) < width][: layout.SAMPLE]
    margin = next((i for i in range(width) if any(row[i] is not None for row in cells)), 0)
    cells = [row[margin:] for row in cells]
    rows = [Row(["" if x is None else v.spelling(x) for x in cells[line - 1]], line, line) for line in filled]
    head = layout.find_head(rows, options, notes)
    return head, pd.DataFrame(cells[head.lines :], columns=range(width - margin), dtype=object)


def _labelled(body: pd.DataFrame, labels: list[Any]) -> pd.DataFrame:
    """The body under its labels, without columns that have neither label nor values."""
    kept = [index for index, label in enumerate(labels) if label != "" or body.iloc[:, index].notna().any()]
    names = [f"Unnamed: {index}" if labels[index] == "" else v.tidy(labels[index]) for index in kept]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"Duplicate column labels: {quoted(repeated)}. Give each column a label of its own, "
            f"or pass {to_read_table('header=None')} if the first row is data."
        )
    return (body if len(kept) == len(labels) else body.iloc[:, kept]).set_axis(names, axis=1)


def _transposed(frame: pd.DataFrame, named: bool, options: Options, notes: list[str]) -> pd.DataFrame:
    """Rows as columns. The first column gives the labels: if it is text, or if whole and under a label."""
    if frame.empty:
        return frame.T
    frame = _without_bookkeeping(frame, notes)
    first = frame.iloc[:, 0].infer_objects()
    has_labels = first.dtype.kind != "f" and (named or first.dtype.kind not in "iu")
    cases = frame.iloc[:, 1:] if has_labels else frame.reset_index(drop=True)
    describing = _annotations(cases, options)
    if describing.any():
        left_out = quoted(cases.columns[describing].tolist())
        notes.append(f"Left out, as they seem to describe the variables rather than be cases: {left_out}.")
        cases = cases.iloc[:, ~describing]
    if not has_labels:
        return cases.T
    labels = ["" if pd.isna(cell) else v.spelling(v.tidy(cell)) for cell in first]
    copies = pd.Series(labels).groupby(labels).cumcount().tolist()  # several probes may measure one gene
    names = [f"{label} ({n + 1})" if label and n else label for label, n in zip(labels, copies, strict=True)]
    if numbered := [name for name, label in zip(names, labels, strict=True) if name != label]:
        notes.append(f"Rows that repeat a name were numbered: {quoted(numbered, 5)}.")
    if "" in labels or layout.TOTAL.fullmatch(labels[-1]):
        notes.append("A row that has no name, or that says Total, became a variable. Drop it if it is none.")
    return _labelled(cases.T, names)


def _without_bookkeeping(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A file of genes without what its program keeps there for itself."""
    names = frame.iloc[:, 0].astype(str).str.strip()
    kept = ~names.str.fullmatch(_BOOKKEEPING.pattern, na=False)
    # AID is also a gene. In a CDT file it is the first row, and numbers the arrays for their tree.
    if names.iloc[0] == "AID" and re.fullmatch(r"ARRY\d+X", str(frame.iloc[0, -1]).strip()):
        kept.iloc[0] = False
    left_out = names[~kept].tolist()
    if frame.columns[0] == "GID" and names[kept].str.fullmatch(r"GENE\d+X").all():  # likewise for the genes
        frame = frame.iloc[:, 1:]
        left_out.append("GID")
    if left_out:
        notes.append(f"Left out, as they are the file's own records rather than genes: {quoted(left_out)}.")
    return frame[kept] if left_out else frame


def _annotations(cases: pd.DataFrame, options: Options) -> np.ndarray:
    """Which columns are no case: those labelled as describing genes, and words or nothing beside numbers."""
    if options.annotations is not None:
        return np.arange(cases.shape[1]) < options.annotations
    labels = [str(label).lower() for label in cases.columns]
    named = np.array([bool(_ANNOTATION.fullmatch(label)) for label in labels], bool)
    if any(label in _PLACE and label.startswith("chr") for label in labels):  # else a case may be the start
        named |= np.isin(labels, _PLACE)
    shares = np.array([_share_of_numbers(column, options.blanks) for _, column in cases.items()])
    return named | ((shares <= 0.1) & ((shares > 0.5).sum() > 1))


def _share_of_numbers(column: pd.Series, blanks: frozenset[str]) -> float:
    """Among a column's first distinct values."""
    if column.dtype.kind in "iuf":
        return float(column.notna().any())
    texts = [str(value).strip() for value in v.distinct(column.array)[1][: layout.SAMPLE]]
    filled = [text for text in texts if text and text not in blanks and not v.is_marker(text)]
    return sum(bool(_NUMBER_LIKE.fullmatch(text)) for text in filled) / max(1, len(filled))


def blanked(frame: pd.DataFrame, blanks: frozenset[str], notes: list[str]) -> pd.DataFrame:
    """The frame without the values that are spelt as in `blanks`."""
    if not blanks:
        return frame
    found = Notes()
    as_numbers = [number for number in map(v.as_number, blanks) if number is not None]
    columns = {}
    for index, (label, series) in enumerate(frame.items()):
        if series.dtype.kind in "iuf":
            blank = series.isin(as_numbers).to_numpy(bool)
        else:
            positions, uniques = v.distinct(series.array)
            blank = v.spread([v.spelling(v.tidy(x)) in blanks for x in uniques], positions, -1) > 0
        if blank.any():
            found.add(AS_ASKED, label, counted(int(blank.sum()), "row"))
            if isinstance(series.dtype, pd.CategoricalDtype):
                series = series.cat.set_categories(
                    series.cat.categories.drop(series[blank].unique().tolist())
                )
            series = series.mask(blank)
        columns[index] = series.array
    notes += found.sentences()
    result = pd.DataFrame(columns, index=frame.index).set_axis(frame.columns, axis=1)
    result.attrs = frame.attrs
    return result
