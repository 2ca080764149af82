"""Weka's files, in every form that Weka reads."""

import random

import pytest

import orderlearn as ol


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_text(text, encoding="utf-8")
        return ol.read_table(tmp_path / "table", **options)

    return read


def notes(frame):
    return " ".join(frame.attrs["notes"])


ARFF = r"""% Made up

@RELATION 'a trial'
@attribute 'home town' {Oslo, 'São Paulo',"Rome"}
@attribute 'x' REAL
  @attribute band {'\'(0-5]\'','\'(5-9]\''}
@attribute remark string
@attribute day date "yyyy-MM-dd"
@DATA
Oslo,0.5,'\'(0-5]\'',fine,2024-01-02
% Halfway
'São Paulo', ?, ?, 'so, 50% so',?
"""


def test_arff(read):
    frame = read(ARFF)
    assert frame.columns.tolist() == ["home town", "x", "band", "remark", "day"]
    assert frame["home town"].cat.categories.tolist() == ["Oslo", "São Paulo", "Rome"]
    assert frame.iloc[0].tolist() == ["Oslo", 0.5, "(0-5]", "fine", "2024-01-02"]
    assert frame.iloc[1].dropna().tolist() == ["São Paulo", "so, 50% so"]
    assert read(ARFF, blanks=["Oslo"])["home town"].cat.categories.tolist() == ["São Paulo", "Rome"]


@pytest.mark.parametrize(
    "row", ["{9 Oslo}", "{Oslo}", "Bern,1,?,?,?", "Oslo,x,?,?,?", "Oslo,1,?,'so,?", "Oslo,1,?,?,?,?"]
)
def test_arff_with_a_bad_row(read, row):
    with pytest.raises(ValueError, match="ARFF"):
        read(ARFF + row)


@pytest.mark.parametrize(
    ("declaration", "rows", "label", "values"),
    [
        ("@ATTRIBUTE date\t{may,june}", "may,1\njune,2", "date", ["may", "june"]),
        ("@attribute string string", "x,1\ny,2", "string", ["x", "y"]),
        ('@attribute "a, {b}" integer [0,9]', "3,1\n4,2", "a, {b}", [3, 4]),
        (r"@attribute a {'it\'s, ok',no}", "'it\\'s, ok',1\n\"no\" , 2", "a", ["it's, ok", "no"]),
        ("@attribute a{x,y} % it's {z}", "x,1 % one\n  % it's a remark\ny,2,", "a", ["x", "y"]),
        ("@attribute a {x,\n   y}", "x,1\ny,2", "a", ["x", "y"]),
        ("@attribute a {'x, y' z}", "'x, y' 1\nz\t2", "a", ["x, y", "z"]),
        ("@attribute a {x y, don't}", "x y,1\ndon't,2", "a", ["x y", "don't"]),
        ("@attribute a string", "'5% @data\\n',1\n'{3}',2", "a", ["5% @data", "{3}"]),
        ("@attribute a {no,'yes, sir'}", "{1 1}\n{0 'yes, sir', 1 2}", "a", ["no", "yes, sir"]),
        ("@attribute a real", "{1 1}\n{0 0.5,1 2}", "a", [0, 0.5]),
    ],
)
def test_valid_forms(read, declaration, rows, label, values):
    frame = read(f"@relation r\n{declaration}\n@attribute b numeric\n@data\n{rows}\n")
    assert frame.to_dict("list") == {label: values, "b": [1, 2]} and not notes(frame)


def test_weights_become_a_column(read):
    frame = read("@relation r\n@attribute a {x,y}\n@data\nx,{5}\ny\n{0 y}, {0.5}\n")
    assert frame.to_dict("list") == {"a": ["x", "y", "y"], "instance weight": [5, 1, 0.5]}
    assert "weights=" in notes(frame)


@pytest.mark.parametrize("kind", ["numeric", "string", "{1,2}"])
def test_a_short_row_is_noted(read, kind):
    frame = read(f"@relation r\n@attribute a real\n@attribute b {kind}\n@data\n1,2\n3\n")
    assert frame["b"].isna().tolist() == [False, True] and "line 6" in notes(frame)


def test_mutated_files_work_or_give_clean_errors(read):
    rng = random.Random(0)
    refused = 0
    for _ in range(200):
        start = rng.randrange(len(ARFF))
        try:
            read(ARFF[:start] + rng.choice(["", *"'\"{},%\\\n"]) + ARFF[start + rng.randrange(5) :])
        except ValueError as error:
            assert str(error).startswith("Cannot read")
            refused += 1
    assert 20 < refused < 180


@pytest.mark.parametrize(
    ("kind", "is_value"), [("{'?',1}", True), ("string", True), ("{1,2}", False), ("real", False)]
)
def test_a_question_mark_in_quotes_is_a_value_where_it_can_be(read, kind, is_value):
    text = f"@relation r\n@attribute a {kind}\n@attribute b real\n@data\n'?',1\n1,2\n?,3\n"
    frame = read(text)
    assert frame["a"].isna().tolist() == [not is_value, False, True]
    assert ("as Weka reads it" in notes(frame)) == is_value
    assert read(text, blanks="?")["a"].isna().tolist() == [True, False, True]
