"""Signs, across columns, that a table is not what it was taken for. They give a note and change nothing."""

import math
import re

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.columns import Column, Table
from orderlearn.table.notes import Note, Notes, quoted, to_read_table
from orderlearn.table.numeric import FEW, MANY

SHARED = (
    "Blanks fall in the same rows of {}, and as states they make edges by themselves. "
    'Pass missing="em", or use ol.discover.'
)
COUNTS = Note(
    "If {} says how many cases each row stands for, pass its label as weights=. It is a variable now.",
    "grave",
    "{} may be a count of cases, but was taken as a variable.",
)
DECIDED = (
    'Blanks seem to mean "does not apply" in {}, but were filled in as if unknown. Give them a value, such '
    'as 0, or pass missing="level".'
)
GENES = "Each row seems to be a gene. To link genes, {}."
MATRIX = Note(
    "The table looks like a matrix of correlations, covariances or distances, so these edges mean nothing. "
    "Pass the rows from which it was computed.",
    "grave",
)

INSPECTED = 2_000  # at most so many rows, or blanks of a column, are looked at; more only cost time
EMPTIEST = 50  # columns whose blanks are compared in pairs

_COUNT_LABEL = re.compile(r"(n|num|number)([\W_](of[\W_])?(cases|obs|rows))?|counts?|cases")
_GENE_LABEL = re.compile(r"id_ref|(gene|probe)s?[\W_]?(id|name|symbol)?", re.I)
# Ensembl's, Affymetrix's, Illumina's and yeast's names, and genes that nearly any list has
_GENE = re.compile(
    r"ENS[A-Z]*[GT]\d{6}.*|.*\d.*_at|ILMN_\d+|Y[A-P][LR]\d{3}[WC]|(?i:gene\D?\d+|actb|gapdh|tp53)"
)
_CASE_LABEL = re.compile(r"sample|patient|subject|cell|^id$", re.I)


def shape_notes(frame: pd.DataFrame) -> list[str]:
    """A note if the rows seem to be variables, not cases. They are named by the index or the first column."""
    if min(frame.shape) < 2:
        return []
    numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes])
    if numeric.sum() < max(2, len(numeric) / 2):
        return []
    if numeric.sum() == len(frame) > 2 and _is_symmetric(frame.iloc[:, numeric]):
        return [MATRIX]
    in_column = not numeric[0] or bool(_GENE_LABEL.fullmatch(str(frame.columns[0])))
    names = pd.Index(frame.iloc[:, 0]) if in_column else frame.index
    sample = names[:INSPECTED].tolist()
    if (not in_column and names.dtype.kind != "O") or len(set(map(str, sample))) <= len(sample) / 2:
        return []
    remedy = f"pass {to_read_table('transpose=True')}" + ("" if in_column else ", or use df.T")
    if _GENE_LABEL.fullmatch(str(names.name)) or _has_genes(names):
        return [Note(GENES.format(remedy), "grave")]
    wide = in_column and numeric.sum() > len(frame) > 2 and not _has_genes(frame.columns)
    if wide and not _CASE_LABEL.search(str(names.name)):
        examples = quoted(sample[:2])
        return [f"There are more columns than rows. If {examples} are variables rather than cases, {remedy}."]
    return []


def _has_genes(names: pd.Index) -> bool:
    return any(_GENE.fullmatch(str(name)) for name in names[: 25 * INSPECTED].tolist())


def _is_symmetric(square: pd.DataFrame) -> bool:
    """Judged by a corner, of which one triangle may be blank. A few rows of codes can be so by chance."""
    corner = square.iloc[:100, :100].to_numpy(float, na_value=np.nan)
    mirrored = np.isclose(corner, corner.T, rtol=1e-3) | np.isnan(corner) | np.isnan(corner.T)
    return bool(mirrored.all()) and (len(corner) > 5 or len(np.unique(corner)) > 3)


def note_shared_blanks(
    columns: list[Column], cells: np.ndarray, blanks: list[int], repeats: np.ndarray | None, notes: Notes
) -> None:
    """Note the columns that are blank together far more often than by chance."""
    gappy = [index for index, count in enumerate(blanks) if 0 < count < cells.shape[1]]
    chosen = sorted(gappy, key=lambda index: -blanks[index])[:EMPTIEST]
    if len(chosen) < 2:
        return
    step = 1 + blanks[chosen[0]] // INSPECTED
    blank = np.array([cells[index, ::step] for index in chosen]) < 0
    cases = np.ones(blank.shape[1]) if repeats is None else repeats[::step]
    several = np.flatnonzero(blank.sum(axis=0, dtype=np.int8) > 1)
    overlap = blank.take(several, axis=1).astype(np.float32)
    together = (overlap * cases[several].astype(np.float32)) @ overlap.T
    share = np.array([cases.compress(row).sum() for row in blank]) / cases.sum()
    expected = cases.sum() * np.outer(share, share)
    deviation = np.sqrt(expected * np.outer(1 - share, 1 - share))
    surprising = together > expected + 4 * deviation + 2  # the 2 allows for the long tail of rare blanks
    np.fill_diagonal(surprising, False)
    for index in np.sort(np.compress(surprising.any(axis=1), chosen)):
        notes.add(SHARED, columns[index].label)


def note_decided_blanks(table: Table, notes: Notes) -> None:
    """Note a column that is blank just where another has certain states, or lies beyond some value."""
    values = table.take(np.arange(0, table.rows, 1 + table.rows // INSPECTED)).values
    blanks = np.isnan(values)
    fewer = np.minimum(blanks.sum(axis=1), (~blanks).sum(axis=1))
    for index in [index for index in np.argsort(-fewer)[:EMPTIEST] if fewer[index] >= FEW]:
        blank = blanks[index]
        for column, row, known in zip(table.columns[:MANY], values, ~blanks, strict=False):
            without, beside = row[blank & known], row[~blank & known]
            if column.isolated or len(without) < blank.sum() / 2 or len(beside) < FEW:
                continue
            if column.numeric or column.continuous:
                decides = without.max() < beside.min() or without.min() > beside.max()
            else:  # a few rows may break the rule, but each state must have rows enough to show it
                ours, theirs = (
                    np.bincount(x.astype(int), minlength=len(column.states)) for x in (without, beside)
                )
                empty = (ours >= FEW) & (theirs <= ours / FEW)
                decides = ours[empty].sum() > 0.9 * len(without) and theirs[empty].sum() < len(beside) / 2
            if decides:
                notes.add(DECIDED, table.labels[index], f"by {column.label!r}")
                break


def note_counts(frame: pd.DataFrame, columns: list[Column], cells: np.ndarray, notes: Notes) -> None:
    """Note a column of whole numbers that is named as a count, or that ends a list of combinations.

    "Frequency" is a count only beside categories of which no combination is listed twice.
    """
    for index, column in enumerate(columns):
        label = str(column.label).lower()
        named = bool(_COUNT_LABEL.fullmatch(label))
        if label in ("freq", "frequency"):  # which may be in hertz
            others = [i for i, other in enumerate(columns) if i != index and not other.isolated]
            measured = any(columns[i].edges or columns[i].continuous for i in others)
            named = not measured and not pd.DataFrame(cells[others, :INSPECTED].T).duplicated().any()
        if named or (column is columns[-1] and _are_combinations(columns[:-1], cells[:-1, :INSPECTED])):
            numbers = v.plain_numbers(frame.iloc[:INSPECTED, index].array)
            if numbers is not None and (numbers == np.abs(np.rint(numbers))).all() and numbers.max() > 1:
                notes.add(COUNTS, column.label)


def _are_combinations(columns: list[Column], cells: np.ndarray) -> bool:
    """Whether no row repeats, though among so few possible rows a sample would repeat five times or more."""
    rows = cells.shape[1]
    varying = [index for index, column in enumerate(columns) if not column.isolated]
    arities = [len(columns[index].states) for index in varying[:32]]
    if len(varying) < 2 or not rows <= math.prod(arities) <= max(rows, rows**2 / 10):
        return False
    return len(np.unique(np.ravel_multi_index(tuple(cells[varying]), arities, mode="wrap"))) == rows
