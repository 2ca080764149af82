"""From a path to text or rows of cells: compression, character encodings and workbooks."""

import codecs
import io
import lzma
import os
import warnings
import zipfile
import zlib
from typing import Any

from orderlearn._runtime.files import read_whole
from orderlearn.table.notes import Note, quoted, to_read_table

MAX_FILE_BYTES = 2 * 2**30  # docs/tables.md states the same limit

_BYTE_ORDERS = {  # UTF-32 comes first, as its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp932 gb18030 cp949 big5 mac_roman"
_ZIP = b"PK\x03\x04"
_BAD_ARCHIVE = (OSError, EOFError, RuntimeError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file, decompressed if they are gzip, bzip2, xz or a zip of one file."""
    data = read_whole(path, _check_size)
    try:
        return _unzip(data) if data.startswith(_ZIP) else data
    except _BAD_ARCHIVE as error:
        raise ValueError(f"The file is damaged, locked or cut short ({error}).") from error


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"The file holds more than the limit of {MAX_FILE_BYTES / 2**30:g} GiB. "
            "Read the columns or rows you need with pandas, and pass the DataFrame."
        )


def _unzip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "xl/workbook.xml" in names:
            return data
        if len(names) != 1:
            raise ValueError(
                f"It is an archive of {quoted(names, 4) or 'nothing'}, not one table. "
                "Unpack it, or save the table as .xlsx or .csv."
            )
        if archive.getinfo(names[0]).header_offset < 0:
            raise zipfile.BadZipFile("its start is missing")
        return archive.read(names[0])


def is_workbook(data: bytes) -> bool:
    """Whether the contents are those of an .xlsx file, whatever its name."""
    return data.startswith(_ZIP)


def to_text(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a text file, with every line ending in a plain newline."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("It is an old .xls workbook, or has a password. Save it as plain .xlsx or .csv.")
    chosen = encoding or _detect_encoding(data, notes)
    try:
        text = data.decode(chosen)
    except LookupError as error:
        raise ValueError(f'encoding is {encoding!r}; use a name such as "utf-8" or "cp1252".') from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not valid {chosen}. Mend that line, or pass {to_read_table('encoding=')}."
        ) from error
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"Line {line} holds a zero byte, so the file is damaged or of a format not known here. "
            "Load other formats with pandas, and pass the DataFrame."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _detect_encoding(data: bytes, notes: list[str]) -> str:
    wide = next((name for mark, name in _BYTE_ORDERS.items() if data.startswith(mark)), None)
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if not wide and max(even, odd) > 4 * min(even, odd) + 1:  # UTF-16 with no mark: ASCII has a zero byte
        wide = "utf-16-le" if odd > even else "utf-16-be"
    if wide:
        notes.append(Note(f"The file was read as {wide.upper()}.", "choice"))
        return wide
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        lenient = data.decode("utf-8", "replace")
        broken = lenient.count("\ufffd")
        sound = len(lenient) - len(lenient.encode("ascii", "ignore")) - broken
        if sound > 3 * broken or data.startswith(codecs.BOM_UTF8):  # UTF-8 with a fault, to be reported
            return "utf-8"
        return _guess_code_page(data, notes)
    return "utf-8"


def _guess_code_page(data: bytes, notes: list[str]) -> str:
    """No file says which code page it is in, so the note shows a sample for the user to check."""
    import charset_normalizer

    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(list(dict.fromkeys(lines))[:500])
    western = sample.decode("cp1252", "replace")
    # Western text has an accent here and there; other scripts, read as Western, have runs of them.
    runs = sum(min(western[i : i + 3]) > "\x7f" for i in range(len(western) - 2))
    chosen = "cp1252"
    if runs or "\ufffd" in western:
        best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES.split()).best()
        if best is None:
            raise ValueError(f"It is not UTF-8 text. If it is a table, pass {to_read_table('encoding=')}.")
        chosen = best.encoding
    line = lines[0].decode(chosen, "replace")
    start = next((index for index, letter in enumerate(line) if not letter.isascii()), 0)
    notes.append(
        f"The file is not UTF-8 and was read as {chosen}. "
        f"If {line[max(0, start - 10) : start + 15]!r} looks wrong, pass {to_read_table('encoding=')}."
    )
    return chosen


def workbook_rows(data: bytes, sheet: str | int | None, notes: list[str]) -> list[list[Any]]:
    """The cells of the chosen sheet, or of the first visible one that holds a table."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            if sheet is None:
                wanted = [page for page in book.worksheets if page.sheet_state == "visible"]
            else:
                wanted = [page for index, page in enumerate(book.worksheets) if sheet in (index, page.title)]
            found = _first_table(wanted)
        except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise
            raise ValueError(f"The workbook cannot be read ({error}). Save it again as .xlsx.") from error
    if found is None:
        raise ValueError(f"sheet is {sheet!r}, but the sheets are {quoted(names)}.")
    if sheet is None and len(names) > 1:
        notes.append(
            f"Of the sheets {quoted(names)}, {found[0]!r} was read. "
            f"Pass {to_read_table('sheet=')} for another."
        )
    return found[1]


def _first_table(pages: list[Any]) -> tuple[str, list[list[Any]]] | None:
    passed = []
    for page in pages:
        page.reset_dimensions()  # some programs record a wrong size
        rows = [list(row) for row in page.iter_rows(values_only=True)]
        if sum(len(row) - row.count(None) > 1 for row in rows) > 1:
            return page.title, rows
        passed.append((page.title, rows))
    return max(passed, key=lambda each: len(each[1]), default=None)
