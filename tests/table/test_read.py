"""Files as people save them give the same table as the clean file, or a message that names the cause."""

import bz2
import gzip
import lzma
import zipfile

import openpyxl
import pandas as pd
import pytest

from orderlearn.table import encode, read_table
from orderlearn.table.reading import files

CLEAN = pd.DataFrame(
    {
        "pain": ["None", "Mild", "NA", "Mild", "None"],
        "città": ["Zürich", "Oslo", "Oslo", "São Paulo", "Zürich"],
        "dose": [0.5, 1.25, None, 1200.5, -2.0],
        "visits": [1, 0, 2, 2, 1],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEAD, BODY = TEXT.split("\n", 1)
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(contents, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_table(path, **options)

    return read


SAME = {
    "clean": (TEXT, ""),
    "byte-order mark": (TEXT.encode("utf-8-sig"), ""),
    "utf-16": (TEXT.encode("utf-16"), "UTF-16"),
    "utf-16 without a mark": (TEXT.encode("utf-16-be"), "UTF-16"),
    "utf-32": (TEXT.encode("utf-32"), "UTF-32"),
    "code page": (TEXT.encode("cp1252"), "cp1252"),
    "windows lines": (TEXT.replace("\n", "\r\n"), ""),
    "old mac lines": (TEXT.replace("\n", "\r"), ""),
    "semicolons": (TEXT.replace(",", ";"), "semicolons"),
    "tabs": (TEXT.replace(",", "\t"), "tabs"),
    "declared separator": ("sep=;\n" + EUROPEAN, "decimal"),
    "decimal commas": (EUROPEAN, "decimal"),
    "thousands": (EUROPEAN.replace("1200", "1.200"), "thousands"),
    "currency": (TEXT.replace("1200.5", '"$1,200.50"'), "Currency"),
    "title": ("Trial results\n\n" + TEXT, "Trial results"),
    "title with a comma": ("Trial, March, 2024\n" + TEXT, "Trial"),
    "padded title": ("Trial results,,,\n,,,\n" + TEXT, "Trial results"),
    "comments": ("# a, b, c, d, e\n# f\n" + TEXT, "2 lines"),
    "units": (f"{HEAD}\n,,mg,per year\n{BODY}", "units"),
    "blank rows": ("\n" + TEXT.replace("\nNA", "\n\n,,,\nNA") + "\n\n", "2 blank rows"),
    "spaces": (TEXT.replace(",", " , "), ""),
    "trailing separators": (TEXT.replace("\n", ",\n"), ""),
    "trailing separators in the data": (HEAD + "\n" + BODY.replace("\n", ",\n"), ""),
    "footer": (TEXT + "Total,,1200.25,6\n\nSource: our clinic\n", "Source"),
    "repeated header": (TEXT.replace("\nNA", f"\n{HEAD}\nNA"), "repeat"),
    "marker": (TEXT.replace("Oslo,,", "Oslo,?,"), "'dose' ('?')"),
    "gzip": (gzip.compress(TEXT.encode()), ""),
    "bzip2": (bz2.compress(TEXT.encode()), ""),
    "xz": (lzma.compress(TEXT.encode()), ""),
}


@pytest.mark.parametrize("kind", SAME)
def test_same_as_the_clean_file(read, kind):
    contents, note = SAME[kind]
    frame = read(contents)
    pd.testing.assert_frame_equal(frame, CLEAN)
    assert note in " ".join(frame.attrs["notes"]) if note else not frame.attrs["notes"]


def test_zip(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "table.zip", "w") as archive:
        archive.writestr("table.csv", TEXT)
    pd.testing.assert_frame_equal(read_table(path), CLEAN)


def test_workbook_with_a_cover_a_title_and_a_margin(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prepared for the clinic"])
    sheet = book.create_sheet("Data")
    for row in [["Trial results"], [], list(CLEAN), *CLEAN.astype(object).where(CLEAN.notna(), None).values]:
        sheet.append([None, *row])
    book.save(path := tmp_path / "table.xlsx")
    frame = read_table(path)
    pd.testing.assert_frame_equal(frame, CLEAN)
    assert "'Data' was read" in frame.attrs["notes"][0]
    pd.testing.assert_frame_equal(read_table(path, sheet=1), CLEAN)
    with pytest.raises(ValueError, match="sheets are 'Sheet' and 'Data'"):
        read_table(path, sheet="data")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ValueError, match="cut short"):
        read_table(path)


def test_what_was_assumed_reaches_the_notes(tmp_path):
    (path := tmp_path / "table.csv").write_bytes(("Trial\n" + EUROPEAN).encode("cp1252"))
    notes = " ".join(encode(path).notes)
    assert all(word in notes for word in ["cp1252", "semicolons", "'Trial'", "decimal"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n1,5\n2,25\n", {"x": [1.5, 2.25]}),
        ("full name\nAnn Lee\nBo Ek\n", {"full name": ["Ann Lee", "Bo Ek"]}),
        ("a b\n1  2\n 3 4 \n", {"a": [1, 3], "b": [2, 4]}),
        ("a,b\n007,1\n07,2\n", {"a": ["007", "07"], "b": [1, 2]}),
        ("a,b\n1,TRUE\n\n2,FALSE\n", {"a": [1, 2], "b": [True, False]}),
        ("0,1,1\n1,0,1\n", {0: [0, 1], 1: [1, 0], 2: [1, 1]}),
        ("y,n\ny,y\nn,n\n", {0: ["y", "y", "n"], 1: ["n", "y", "n"]}),
        ("0,1,2\n0,1,2\n0,1,1\n1,1,2\n", {"0": [0, 0, 1], "1": [1, 1, 1], "2": [2, 1, 2]}),
        (",a\n0,x\n1,y\n", {"Unnamed: 0": [0, 1], "a": ["x", "y"]}),
        ('"a" "b"\n"r1" 5 6\n"r2" 7 8\n', {"Unnamed: 0": ["r1", "r2"], "a": [5, 7], "b": [6, 8]}),
        ("a;b\n1,234;0,5\n2,500;1\n", {"a": [1.234, 2.5], "b": [0.5, 1]}),
        ("a;b\n1.234;0,5\n2.500;1\n", {"a": [1234, 2500], "b": [0.5, 1]}),
        ("a,b\nx,y\n", {"a": ["x"], "b": ["y"]}),
        ("A,B\nA,A\nB,B\n", {"A": ["A", "B"], "B": ["A", "B"]}),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_small_shapes(read, text, expected):
    assert read(text).to_dict("list") == expected


def test_options_settle_what_is_ambiguous(read):
    text = "a;b\n1,234;x\n2,500;y\n"
    with pytest.raises(ValueError, match="'a'.*'1,234'.*decimal="):
        read(text)
    assert read(text, decimal=",")["a"].tolist() == [1.234, 2.5]
    assert read(text, decimal=".")["a"].tolist() == [1234, 2500]
    assert read("a\nŁódź\n".encode("cp1250"), encoding="cp1250")["a"].tolist() == ["Łódź"]
    assert read("a:b\n1:2\n", sep=":").shape == (1, 2)
    assert read("a,b\nc,d\n1,2\n", header=2).columns.tolist() == ["c", "d"]
    assert read("a,b\nc,d\n", header=None).shape == (2, 2)


def test_other_scripts_in_a_code_page(read):
    text = "город,ответ\nМосква,да\nНовосибирск,нет\nЕкатеринбург,не знаю\n"
    assert read(text.encode("cp1251")).columns.tolist() == ["город", "ответ"]


def test_short_rows_and_stray_quotes_are_noted(read):
    assert "line 7" in read(TEXT + "Mild,Oslo").attrs["notes"][0]
    assert "stray quote" in read('a,b\n1,"x\n2,y\n3,z"\n4,x\n').attrs["notes"][0]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "empty"),
        ("a,a\n1,2\n", "Duplicate.*'a'"),
        (TEXT + "Mild,Oslo, Norway,1,2\n", "Line 7 has 5 cells"),
        (HEAD + "\n" + "Mild,Oslo, Norway,1,2\n" + BODY, "Line 2 has 5 cells"),
        (HEAD + "\n" + BODY * 100 + "Mild,Oslo, Norway,1,2\n", "Line 502 has 5 cells"),
        (TEXT + 'Mild,"Oslo,1,2\n' + BODY, "quote.*line 7"),
        (TEXT.encode() + b"Mild,Z\xfcrich,1,2\n", "Line 7 is not valid utf-8"),
        (gzip.compress(TEXT.encode())[:-9], "cut short"),
        (b"\xd0\xcf\x11\xe0rest", r"\.xls"),
        ('[{"a": 1}]', "JSON"),
        (b"\x7fELF\0\0\0\0ab", "zero byte"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals_name_the_file_and_the_cause(read, contents, message):
    with pytest.raises(ValueError, match=f"table.csv.*{message}"):
        read(contents)


@pytest.mark.parametrize("option", [{"sep": "ab"}, {"decimal": ";"}, {"header": 0}, {"encoding": "utf-9"}])
def test_bad_options(read, option):
    with pytest.raises(ValueError, match=f"{min(option)} is"):
        read(TEXT, **option)


def test_absent_file(tmp_path):
    with pytest.raises(ValueError, match="absent.csv"):
        read_table(tmp_path / "absent.csv")


def test_size_limit_holds_after_decompression(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 1000)
    for contents in (TEXT * 50, gzip.compress(TEXT.encode() * 50)):
        with pytest.raises(ValueError, match="limit"):
            read(contents)
