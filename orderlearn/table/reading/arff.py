"""Weka's format: a line that declares each attribute, then `@data`, then a line for each row."""

import re
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table.columns import check_size
from orderlearn.table.notes import counted, quoted, to_read_table

START = re.compile(r"(\s*%.*\n)*+\s*@relation\s", re.I)
WEIGHT = "instance weight"  # the label of the column that rows' weights go to

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")"""
_COMMENT = re.compile(rf"((?<![^\s,{{]){_QUOTED})|%.*")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|\w.*)", re.I)
_WEIGHTED = re.compile(r"(.*[^\s,])[\s,]+\{\s*([\d.eE+-]+)\s*\}")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}

Kind = str | list[str]  # "numeric", "string", or the values of a nominal attribute


def read(text: str, notes: list[str]) -> pd.DataFrame:
    """The table, with nominal attributes as categories."""
    bare = (_COMMENT.sub(r"\1", line) if "%" in line else line for line in text.split("\n"))
    lines = [(number, line) for number, line in enumerate(map(str.strip, bare), 1) if line]
    data = next((index for index, (_, line) in enumerate(lines) if line.lower() == "@data"), None)
    if data is None:
        raise ValueError("it has no line that says @data")
    attributes = _attributes(" ".join(line for _, line in lines[:data]))
    width = len(attributes)
    check_size(len(lines) - data - 1, width)
    zeros = [kind[0] if isinstance(kind, list) else "0" for _, kind in attributes]
    rows: list[list[str]] = []
    weights = {}
    short = []
    for number, line in lines[data + 1 :]:
        if line.endswith("}") and (weighted := _WEIGHTED.fullmatch(line)):
            line = weighted[1]
            weights[len(rows)] = float(weighted[2])
        cells = _sparse_cells(line, zeros, number) if line.startswith("{") else _cells(line)
        if any(cells[width:]):
            raise ValueError(f"line {number} has {len(cells)} cells for {counted(width, 'attribute')}")
        if len(cells) < width:
            short.append(number)
        rows.append(cells[:width] + ["?"] * (width - len(cells)))
    table = np.array(rows, object).reshape(-1, width)
    frame = pd.DataFrame(
        {name: _column(table[:, i], name, kind) for i, (name, kind) in enumerate(attributes)}
    )
    if frame.shape[1] < width:
        raise ValueError("two attributes have the same name")
    if asking := [
        name for name, cells in frame.select_dtypes(exclude="number").items() if cells.eq("?").any()
    ]:
        notes.append(
            f"In {quoted(asking)}, a '?' in quotes was read as a value, as Weka reads it. "
            f"If it means a missing value, pass {to_read_table('blanks=')}."
        )
    if short:
        notes.append(
            f"{counted(len(short), 'row')} had fewer cells than there are attributes, first on line "
            f"{short[0]}; the rest were read as blank."
        )
    if weights:
        frame.insert(width, WEIGHT, [weights.get(row, 1.0) for row in range(len(rows))])
        notes.append(f"The rows' weights are in the column {WEIGHT!r}. Pass that label as weights=.")
    return frame


def _attributes(header: str) -> list[tuple[str, Kind]]:
    """Each attribute's name and kind. A declaration may run over several lines."""
    attributes: list[tuple[str, Kind]] = []
    for declaration in re.findall(
        rf"(?i)@attribute\s(?:(?<![^\s,{{]){_QUOTED}|(?!\s@attribute\s).)*+", header
    ):
        parts = _ATTRIBUTE.fullmatch(declaration)
        kind = parts[2] if parts else ""
        if parts and kind.startswith("{"):
            attributes.append((_text(parts[1]), _cells(kind[1:-1]) or ["?"]))
        elif parts and re.match(r"(?i)(numeric|real|integer|string|date)\b", kind):
            attributes.append((_text(parts[1]), "string" if kind[0] in "sdSD" else "numeric"))
        else:
            raise ValueError(f"{declaration[:60]!r} is not numeric, nominal, a string or a date")
    if not attributes:
        raise ValueError("it declares no attribute")
    return attributes


def _cells(line: str) -> list[str]:
    """Cells as they are written. They lie between commas, or between spaces in a line that has no comma."""
    if "'" not in line and '"' not in line:
        return line.split(",") if "," in line else line.split()
    cells = re.findall(rf"(?:^|,)\s*({_QUOTED}(?=\s*(?:,|$))|[^,]*)\s*", line)
    has_commas = "," in re.sub(rf"(?<![^\s,]){_QUOTED}", "", line)
    return cells if has_commas else re.findall(rf"{_QUOTED}|\S+", line)


def _sparse_cells(line: str, zeros: list[str], number: int) -> list[str]:
    """A row such as {0 yes, 7 2.5} lists the cells that are not 0, or not an attribute's first value."""
    entry = rf"\s*(\d{{1,9}})\s+({_QUOTED}|[^,{{}}]+)\s*,?"
    entries = re.findall(entry, line)
    if not re.fullmatch(rf"\{{(?>{entry})*\s*\}}", line) or any(int(i) >= len(zeros) for i, _ in entries):
        raise ValueError(f"line {number} does not list attributes' positions and their values")
    cells = zeros.copy()
    for position, cell in entries:
        cells[int(position)] = cell
    return cells


def _text(cell: str) -> str:
    """A cell without its quotes and escapes. Weka puts a second pair of quotes round the name of a bin."""
    cell = cell.strip()
    if cell[:1] not in ("'", '"'):
        return cell
    if not re.fullmatch(_QUOTED, cell):
        raise ValueError(f"the quotes in {cell[:60]!r} do not match")
    text = re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), cell[1:-1]).strip()
    return text[1:-1] if re.fullmatch("'[^']+'", text) else text


def _is_quoted_mark(cell: str) -> bool:
    return cell.strip() in ("'?'", '"?"')


def _column(cells: np.ndarray, name: str, kind: Kind) -> Any:
    positions, written = pd.factorize(cells)
    # A bare ? is a missing value. In quotes it is a value like any other, if the declaration allows it.
    allowed = kind == "string" or (isinstance(kind, list) and any(map(_is_quoted_mark, kind)))

    def value(cell: str) -> str | None:
        text = _text(cell)
        return text if text not in ("?", "") or (allowed and _is_quoted_mark(cell)) else None

    values = pd.Series(list(map(value, written)), dtype=object)
    if kind == "string":
        return values.array.take(positions)
    if kind == "numeric":
        column: Any = pd.to_numeric(values, errors="coerce").array
        unfit = set(values[column.isna()].dropna()) - {"NaN", "nan"}
    else:
        declared = list(dict.fromkeys(filter(None, map(value, kind))))
        column = pd.Categorical(values.where(values.isin(declared)), declared)
        unfit = set(values.dropna()) - set(declared)
    if unfit:
        raise ValueError(f"{name!r} holds {min(unfit)!r}, which its declaration does not allow")
    return column.take(positions)
