"""Formats other than delimited text and .xlsx. Each is read by a library, or refused by its name."""

import contextlib
import importlib
import io
import pickle
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from orderlearn.table.columns import TooLarge, check_size
from orderlearn.table.hints import GENES
from orderlearn.table.notes import Note, Notes, counted, listing, to_read_table
from orderlearn.table.reading import arff
from orderlearn.table.reading.layout import Options

PARTLY_LABELLED = "Kept as numbers, as only some values have labels: {}. If those mean no answer, pass "
_READ_SPSS = """
import io, pickle, sys, pyreadstat
frame, about = pyreadstat.read_sav(io.BytesIO(sys.stdin.buffer.read()))
pickle.dump((frame, about.variable_value_labels), sys.stdout.buffer)
"""


def _arrow(file: io.BytesIO, notes: list[str]) -> pd.DataFrame:
    from pyarrow import dataset, ipc, parquet, py_buffer

    is_parquet = file.getvalue().startswith(b"PAR1")
    layout = dataset.ParquetFileFormat() if is_parquet else dataset.IpcFileFormat()
    declared = layout.make_fragment(py_buffer(file.getvalue()))
    check_size(
        declared.count_rows(), len(declared.physical_schema)
    )  # a small file may unpack to a huge table
    table = parquet.read_table(file) if is_parquet else ipc.open_file(file).read_all()
    table.validate(full=True)  # pandas leaves this out, and a damaged file can then crash Python
    return table.to_pandas()


def _stata(file: io.BytesIO, notes: list[str]) -> pd.DataFrame:
    frame = pd.read_stata(io.BytesIO(file.getvalue()), convert_categoricals=False)
    try:
        shown = pd.read_stata(file).select_dtypes("category")
    except ValueError:
        notes.append("Values were kept as numbers, as some share a label.")
        return frame
    pairs = {label: zip(frame[label], shown[label], strict=True) for label in shown}
    names = {label: {code: name for code, name in pairs[label] if isinstance(name, str)} for label in shown}
    return _with_value_labels(frame, names, notes)


def _spss(file: io.BytesIO, notes: list[str]) -> pd.DataFrame:
    """Read in a process of its own, as a damaged file can crash pyreadstat, and a notebook with it."""
    pyreadstat = importlib.import_module("pyreadstat")
    if getattr(sys, "frozen", False):  # sys.executable would start the whole application again
        frame, about = pyreadstat.read_sav(file)
        return _with_value_labels(frame, about.variable_value_labels, notes)
    run = subprocess.run([sys.executable, "-P", "-c", _READ_SPSS], input=file.getvalue(), capture_output=True)
    if run.returncode:
        raise ValueError(
            run.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "pyreadstat crashed"
        )
    frame, value_labels = pickle.loads(run.stdout)
    return _with_value_labels(frame, value_labels, notes)


def _with_value_labels(frame: Any, labels: dict[Any, dict[Any, str]], notes: list[str]) -> pd.DataFrame:
    """Columns whose values all have labels become categories, in the order of their codes."""
    found = Notes()
    for label, names in labels.items():
        codes = sorted(set(frame[label].dropna()) - {""})
        named = [code for code in codes if code in names]
        if named == codes:
            categories = list(dict.fromkeys(names[code] for code in codes))
            frame[label] = pd.Categorical(frame[label].map({code: names[code] for code in codes}), categories)
            if not isinstance(codes[0] if codes else "", str):
                frame.attrs["coded"] = (*frame.attrs.get("coded", ()), label)  # so discover uses the order
        elif named:
            meanings = listing([f"{code} is {names[code]!r}" for code in named], 3)
            found.add(f"{PARTLY_LABELLED}{to_read_table('blanks=')}.", label, meanings)
    notes += found.sentences()
    return frame


# A format's name, how its files start, and its reader if there is one.
_BINARY: list[tuple[str, bytes, Callable[[io.BytesIO, list[str]], pd.DataFrame] | None]] = [
    ("Parquet", rb"PAR1[\0-\x08\x15]", _arrow),
    ("Feather", rb"ARROW1\0", _arrow),
    ("Stata", rb"<stata_dta>|[f-s][\x01\x02]\x01", _stata),
    ("SPSS", rb"\$FL[23]", _spss),
    ("SAS", rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", None),
    ("R data", rb"RD[ABX][23]\n|X\n\0\0\0", None),
    ("HDF5", rb"\x89HDF", None),
    ("MATLAB", rb"MATLAB \d\.\d MAT-file", None),
    ("NumPy", rb"\x93NUMPY", None),
    ("SQLite", rb"SQLite format 3\0", None),
    ("pickle", rb"\x80[\x02-\x05]", None),
    ("Zstandard", rb"\x28\xb5\x2f\xfd", None),
    ("PDF", rb"%PDF-", None),
]
_GCT = re.compile(r"#1\.[23][\s,;]*\n(\d{1,9}[ \t,;]+\d{1,9}(?:[ \t,;]+\d{1,9}[ \t,;]+\d{1,9})?)[ \t,;]*\n")


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    """Whatever a library raises on a file becomes an error that names the format."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except TooLarge:
        raise
    except ImportError as error:
        library = "pyreadstat" if name == "SPSS" else "pyarrow"
        raise ValueError(f"{name} files need one more library: pip install {library}") from error
    except Exception as error:
        raise ValueError(
            f"The {name} file is damaged or of an unusual kind ({str(error)[:200] or type(error).__name__}). "
            "Save it again, or as .csv."
        ) from error


def read_binary(data: bytes, notes: list[str]) -> pd.DataFrame | None:
    """The table in a file that starts as one of the binary formats does; None for any other."""
    for name, start, reader in _BINARY:
        if re.match(start, data):
            if reader is None:
                raise ValueError(f"Its format is {name}. Save it as .csv, or load it and pass the DataFrame.")
            with _reading(name):
                return reader(io.BytesIO(data), notes)
    return None


def read_arff(text: str, notes: list[str]) -> pd.DataFrame | None:
    """The table in Weka's format; None for other text."""
    if not arff.START.match(text):
        return None
    with _reading("ARFF"):
        return arff.read(text, notes)


def gct_table(text: str, options: Options, notes: list[str]) -> tuple[str, Options]:
    """The table in a GCT file, and the options that its first lines settle. Other text is left as it is.

    The second line counts genes and samples, and in version 1.3 the columns and rows that describe them.
    """
    head = _GCT.match(text)
    if head is None:
        return text, options
    genes, _, columns, rows = map(int, [*re.findall(r"\d+", head[1]), "1", "0"][:4])
    labels, *lines = text[head.end() :].rstrip().split("\n")
    if rows:
        notes.append(
            Note(f"Skipped {counted(rows, 'row')} of the GCT file's notes on its samples.", "choice")
        )
    if len(lines) - rows != genes:
        notes.append(
            f"The GCT file has {max(0, len(lines) - rows):,} genes and declares {genes:,}. Is it whole?"
        )
    if not options.transpose:
        notes.append(GENES.format(f"pass {to_read_table('transpose=True')}"))
    above = 2 + min(rows, len(lines))  # left blank, so that lines keep their numbers
    header = above + 1 if options.header == "auto" else options.header
    return "\n" * above + "\n".join([labels, *lines[rows:]]), options._replace(
        header=header, annotations=columns
    )


def table_text(text: str, notes: list[str]) -> str:
    """The text, or its table if it is a GEO series matrix. What is known to be no table is refused."""
    start = text[:1000].lstrip()
    if re.match(r'\[\{|\{"|[\[{]\n |<[?!]|<html|<table', start):
        raise ValueError("It looks like JSON, XML or HTML. Load it with pandas and pass the DataFrame.")
    if re.match(r"\^(DATABASE|SERIES|DATASET|PLATFORM|SAMPLE) *=", start):
        raise ValueError("Its format is GEO's SOFT. Download the series matrix file instead.")
    if not re.match(r'"?!(series|sample)_', start, re.I):
        return text
    matrix = re.search(r"!series_matrix_table_begin.*\n((?s:.*))^\"?!series_matrix_table_end", text, re.M)
    if matrix is None or matrix[1].count("\n") < 2:
        raise ValueError("The GEO series matrix is cut short, or has its values in supplementary files.")
    notes.append(
        Note("Of the GEO series matrix, the table was read and the descriptions were skipped.", "choice")
    )
    skipped = "\n" * text.count("\n", 0, matrix.start(1))  # so that lines keep their numbers
    return skipped + re.sub(r"\tnull\b", "\t", matrix[1])
