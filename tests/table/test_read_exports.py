"""What survey tools, R and statistics packages write, and rows that only look like headers or footers."""

import bz2
import csv
import gzip
import io
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from orderlearn.table import encode, read_table


@pytest.fixture
def read(tmp_path):
    def read(contents, **options):
        path = tmp_path / "table"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_table(path, **options)

    return read


@pytest.fixture(params=["commas", "tabs", "workbook"])
def read_rows(request, read):
    """Reads comma-separated text after saving it in each of three ways."""

    def read_rows(text, **options):
        rows = list(csv.reader(io.StringIO(text)))
        if request.param != "workbook":
            return read(text if request.param == "commas" else "\n".join(map("\t".join, rows)), **options)
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
        book.save(file := io.BytesIO())
        return read(file.getvalue(), **options)

    return read_rows


def notes(frame):
    return " ".join(frame.attrs["notes"])


def lines(pattern):
    """Twelve rows, with a running number and three kinds of answer to fill in."""
    answers = [
        {"yes": ["Yes", "No"][i % 2], "pear": "Pear" * (i % 3 > 0), "plum": "Plum" * (i > 3)}
        for i in range(12)
    ]
    return "".join(pattern.format(i=100 + i, **each) + "\n" for i, each in enumerate(answers))


IMPORT = '"{""ImportId"":""a""}"'
HEADERS = {
    "qualtrics": (f"Id,Q1,Q2\nWho,Tea,Cake\n{IMPORT},{IMPORT},{IMPORT}\n", "R_{i},{yes},{yes}", "Id Q1 Q2"),
    "older qualtrics": ("V1,V2,Q1\nResponseID,Seconds,Tea\n", "R_{i},{i},{yes}", "V1 V2 Q1"),
    "questions": ("Q1,Q2\nAny tea?,Any cake?\n", "{yes},{yes}", "Q1 Q2"),
    "surveymonkey": ("Id,Tea,Cake\n,Response,Response\n", "{i},{yes},{yes}", "Id Tea Cake"),
    "check boxes": ("Id,Fruit,,Tea\n,Pear,Plum,Response\n", "{i},{pear},{plum},{yes}", "Id Fruit Plum Tea"),
    "only check boxes": ("Id,Fruit,\n,Pear,Plum\n", "{i},{pear},{plum}", "Id Fruit Plum"),
    "merged cells": ("Id,Am,,Pm,\n,x,y,x,y\n", "{i},{i},{i},{i},{i}", "Id Am Am_y Pm Pm_y"),
    "no units": ("n,w,h\n,-,-\n", "{yes},{i},{i}", "n w h"),
    "two levels": ("Id,A,A\n,x,y\n", "{i},{i},{i}", "Id A_x A_y"),
    "descriptions and units": ("n,w,h\nName,Weight,Height\n-,kg,cm\n", "{yes},{i},{i}", "n w h"),
}


@pytest.mark.parametrize("kind", HEADERS)
def test_more_header_rows_are_no_respondents(read_rows, kind):
    header, pattern, labels = HEADERS[kind]
    frame = read_rows(header + lines(pattern))
    assert [label.replace(" ", "_") for label in frame] == labels.split()
    assert len(frame) == 12 and "Line 2 was read as part of the header" in notes(frame)


def test_header_line_makes_the_next_row_data(read):
    assert len(read("w,h\nkg,cm\n" + lines("{i},{i}"), header=1)) == 13


@pytest.mark.parametrize(
    "row",
    ["Ann,unknown,refused", "Ann,ill,ill", "Ann,<5,<LOD", "Yes,low,high", "?,NA,NA", ",unknown,", "Ann,,"],
)
def test_an_odd_first_row_is_data(read_rows, row):
    assert len(read_rows(f"who,a,b\n{row}\n" + lines("{yes},{i},{i}"))) == 13


@pytest.mark.parametrize("row", ["Not sure,,", "sum,No,", "Total,Yes,7", "total,,7", "#1 fan,,", "Area 51,,"])
def test_an_odd_last_row_is_data(read_rows, row):
    frame = read_rows("a,b,c\n" + lines("{yes},{yes},{i}") + row)
    assert len(frame) == 13 and "was kept as data" in notes(frame)


@pytest.mark.parametrize(
    ("pattern", "footer"),
    [
        ("{yes},{i}", "Total,1266"),
        ("{yes},{i}", "\nMade by our clinic\nIn March"),
        ("{yes},{i}", "Source: our clinic,"),
        ("{yes},{i}", "(12 rows)"),
        ("{yes},{i}", "Exported on 2 March"),
        ("{i},{i}", "Made by our clinic,"),
        ("P{i},{yes}", "Total,12"),
    ],
)
def test_a_footer_that_cannot_be_data_goes(read_rows, pattern, footer):
    frame = read_rows("a,b\n" + lines(pattern) + footer)
    assert len(frame) == 12 and "Skipped below" in notes(frame)


def test_blanks_hold_in_every_column(read_rows, tmp_path):
    text = "job,pay\n?,-99\nNA,5\ncook,refused\ncook,7\n"
    frame = read_rows(text, blanks=["?", "NA", -99, "refused"])
    assert frame.isna().to_numpy().tolist() == [[1, 1], [1, 0], [0, 1], [0, 0]]
    assert frame["pay"].sum() == 12 and "'job' (2 rows)" in notes(frame)
    assert read_rows(text, blanks="NA")["job"].isna().tolist() == [0, 1, 0, 0]
    assert "blanks=" in " ".join(encode(read_rows(text)).notes)


@pytest.mark.parametrize("option", [{"blanks": [["?"]]}, {"blanks": {"a": "?"}}, {"transpose": "yes"}])
def test_bad_options(read, option):
    with pytest.raises(ValueError, match=f"{min(option)} is"):
        read("a,b\n1,2\n", **option)


@pytest.mark.parametrize("sep", ",;\t ")
def test_bare_na_among_quoted_text_is_blank(read, sep):
    text = '"land","sex","n"\n"NA",NA,1\nNA,"f,NA,m",NA\n"NO","m",3\nNA,NA,NA'.replace(",", sep)
    frame = read(text)
    assert frame.isna().to_numpy().tolist() == [[0, 1, 0], [1, 0, 1], [0, 0, 0], [1, 1, 1]]
    assert frame["sex"][1] == f"f{sep}NA{sep}m" and "as R writes" in notes(frame)


def test_bare_na_among_bare_text_is_a_level(read):
    assert read('land,n\n"Korea, South",1\nNA,2\nNO,3\n')["land"].notna().all()


CODED = pd.DataFrame(
    {"pain": [2.0, 1.0, np.nan], "age": [30.0, 99.0, 41.5], "town": ["Oslo", "Rome", "Oslo"]}
)
VALUE_LABELS = {"pain": {1: "mild", 2: "bad"}, "age": {99: "refused"}}


@pytest.mark.parametrize("kind", [114, 118, "sav", "zsav"])
def test_stata_and_spss(tmp_path, kind):
    path = tmp_path / "table"
    if isinstance(kind, int):
        CODED.to_stata(path, write_index=False, value_labels=VALUE_LABELS, version=kind)
    else:
        write = pytest.importorskip("pyreadstat").write_sav
        write(CODED, path, variable_value_labels=VALUE_LABELS, compress=kind == "zsav")
    frame = read_table(path)
    expected = CODED.assign(pain=pd.Categorical(["bad", "mild", None], ["mild", "bad"]))
    pd.testing.assert_frame_equal(frame, expected)
    assert "'refused'" in notes(frame) and read_table(path, blanks=[99])["age"].count() == 2
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="(Stata|SPSS) file is damaged"):
        read_table(path)


@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
def test_arrow_formats(read, writer):
    pytest.importorskip("pyarrow")
    getattr(CODED, writer)(file := io.BytesIO())
    pd.testing.assert_frame_equal(read(gzip.compress(file.getvalue())), CODED)


@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
def test_arrow_formats_are_measured_before_they_are_read(read, writer, monkeypatch):
    pytest.importorskip("pyarrow")
    getattr(CODED, writer)(file := io.BytesIO())
    monkeypatch.setattr("orderlearn.table.columns.MAX_DATA_CELLS", 8)
    monkeypatch.setattr("pyarrow.parquet.read_table", None)
    monkeypatch.setattr("pyarrow.ipc.open_file", None)
    with pytest.raises(ValueError, match=r"table\. The table has 9 cells and the limit"):
        read(file.getvalue())


def test_a_frozen_application_reads_spss_without_starting_itself(tmp_path, monkeypatch):
    pytest.importorskip("pyreadstat").write_sav(CODED, tmp_path / "table")
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr("subprocess.run", None)
    assert read_table(tmp_path / "table").shape == (3, 3)


def test_an_absent_library_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ValueError, match="SPSS.*pip install pyreadstat"):
        read("$FL2@(#)")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"RDX3\nX\n", "R data"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"SQLite format 3\0", "SQLite"),
        (b"^SERIES = 1", "SOFT"),
    ],
)
def test_other_formats_are_refused_by_name(read, start, name):
    with pytest.raises(ValueError, match=name):
        read(start)


@pytest.mark.parametrize("level", [1, 5])
def test_bzip2_at_any_level(read, level):
    assert read(bz2.compress(b"a,b\n1,2\n", level)).shape == (1, 2)


GEO = """!Series_title\t"Made up"

!Sample_title\t"one"\t"two"\t"three"
!series_matrix_table_begin
"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"
{}\t0.5\t1.5\tnull
{}\t2.125\t\t3
!series_matrix_table_end
"""


@pytest.mark.parametrize("genes", [['"a_at"', '"b_at"'], ["7001", "7002"]])
def test_geo_series_matrix(read, genes):
    text = GEO.format(*genes)
    assert read(text).shape == (2, 4) and "transpose=True" in notes(read(text))
    labels = [gene.strip('"') for gene in genes]
    expected = pd.DataFrame([[0.5, 2.125], [1.5, None], [None, 3]], ["GSM1", "GSM2", "GSM3"], labels)
    pd.testing.assert_frame_equal(read(text, transpose=True), expected)
    with pytest.raises(ValueError, match="GEO.*cut short"):
        read(text[:-30])


@pytest.mark.parametrize("header", ["", "who,Ann,Bo,Cy\n", ",1,2,3\n"])
def test_transpose_with_or_without_names_of_cases(read_rows, header):
    frame = read_rows(header + "age,31,45,28\npain,None,Mild,None\ntotal,31,45,28\n", transpose=True)
    assert frame.to_dict("list") == {
        "age": [31, 45, 28],
        "pain": ["None", "Mild", "None"],
        "total": [31, 45, 28],
    }


def test_transpose_of_a_bare_matrix(read):
    assert read("0,1,1\n1,1,0\n", transpose=True).to_dict("list") == {0: [0, 1, 1], 1: [1, 1, 0]}


def test_one_column_is_noted(read):
    assert "one column, 'a:b'" in notes(read("a:b\n1:2\n"))
