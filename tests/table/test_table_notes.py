"""Tables that would mislead get a note that names the remedy, and ordinary ones get none."""

import pickle

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.table import Column, encode, read_table, recode
from orderlearn.table.notes import is_warning
from orderlearn.table.schema import describe
from orderlearn.table.tabulation import tabulated

rng = np.random.default_rng(0)
AGE = rng.integers(20, 75, 600)
ANSWERS = pd.DataFrame(rng.choice(list("abc"), (600, 4)), columns=list("wxyz"))


def note(data, word, **options):
    return "".join(sentence for sentence in encode(data, **options).notes if word in sentence)


@pytest.mark.parametrize("values", [AGE, AGE % 13, AGE.astype(str), [None, *AGE[1:]], ["old", *AGE[1:]]])
def test_whole_numbers_of_many_states(values):
    frame = pd.DataFrame({"age": values, "rating": AGE % 11, "declared": pd.Categorical(AGE)})
    found = note(frame, "ol.discover")
    assert "'age'" in found and "bins=" in found and "rating" not in found and "declared" not in found


def test_no_note_where_the_user_refused_bins():
    assert not encode({"age": AGE}, bins={"age": None}).notes


@pytest.mark.parametrize("label", ["count", "Freq", "people"])
def test_a_column_of_counts(label):
    counts = ANSWERS.value_counts().reset_index(name=label)
    assert repr(label) in note(counts, "weights=")
    assert not note(counts, "weights=", weights=label)


def test_a_last_column_of_whole_numbers_is_not_yet_a_count():
    assert not note(ANSWERS.assign(children=AGE % 5), "weights=")
    assert not note(rng.integers(0, 4, (30, 12)), "weights=")


@pytest.mark.parametrize("rows", [600, 60_000])
def test_blanks_in_the_same_rows(rows):
    frame = ANSWERS.sample(rows, replace=True, random_state=0, ignore_index=True)
    frame = frame.mask(rng.random(frame.shape) < 0.05)
    assert not note(frame, "same rows")
    frame.loc[: rows // 15, ["w", "y"]] = None
    found = note(frame, "same rows")
    assert "of 'w' and 'y'," in found and 'missing="em"' in found
    assert not note(frame, "same rows", missing="em")


def test_shared_blanks_in_a_table_of_counts():
    frame = pd.DataFrame({"a": ["x", "y", None], "b": ["x", "y", None]})
    assert note(frame, "same rows", weights=[200, 200, 30])


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("repeats", [1, 60])
@pytest.mark.parametrize(("label", "step"), [("patient_id", 37), ("number", 1)])
def test_a_numeric_id_may_repeat(label, step, repeats, continuous):
    ids = np.r_[np.arange(500), np.arange(repeats)] * step
    assert encode({label: ids}, continuous=continuous).columns[0].isolated


@pytest.mark.parametrize("span", [110, 130, 200, 2000])
def test_whole_measurements_that_seldom_repeat_are_no_id(span):
    assert all(column.edges for column in encode(rng.integers(500, 500 + span, (200, 100))).columns)


def test_a_blank_counts_towards_the_limit_on_states():
    frame = pd.DataFrame({"a": [f"s{i}" for i in range(1000)] * 3 + [None]})
    assert encode(frame, missing="em").arities.tolist() == [1000]
    with pytest.raises(ValueError, match="'a' has 1,001 states"):
        encode(frame)


def test_notes_keep_their_kinds_in_a_pickle():
    table = encode({"dose": np.linspace(0, 1, 40), "pain": ["mild", "?"] * 20})
    binned, kept = pickle.loads(pickle.dumps(table.notes))
    assert (binned, kept) == table.notes
    assert binned.kind == "choice" and not is_warning(binned)
    assert is_warning(kept) and is_warning("A plain sentence.")


@pytest.mark.parametrize("other", [AGE % 3, rng.normal(size=600)])
def test_a_frequency_in_hertz_is_no_count(other):
    assert not note({"Frequency": AGE * 100, "other": other}, "weights=")


def test_dropping_rows_keeps_the_reason_for_setting_a_column_aside():
    frame = pd.DataFrame({"lead": ["<0.1", *rng.random(599).round(4)], "id": range(600), "a": AGE % 3})
    frame.loc[5, "a"] = None
    assert "'lead'" in note(frame, "mixed with text", missing="drop")
    assert note(frame, "as an ID", missing="drop").endswith(": 'id'.")


@pytest.mark.parametrize("word", ["NA", "?", "null"])
def test_a_word_for_blanks_among_numbers_is_blank_among_text_only_for_discover(word, tmp_path):
    (tmp_path / "t").write_text(
        "dose,pain,test\n" + f"1,None,+\n{word},{word},-\nNone,Mild,-\n-,Mild,+\n" * 5
    )
    frame = read_table(tmp_path / "t")
    assert word in encode(frame).columns[1].states and note(frame, "blanks=")
    table, _ = tabulated(describe(frame), False, "em", None)
    assert [column.states for column in table.columns[1:]] == [("Mild", "None"), ("+", "-")]
    assert any("among text" in note and "'pain'" in note for note in table.notes)
    saved = [Column.from_json(column.to_json()) for column in table.columns]
    assert recode(frame, saved)[1:].tolist() == table.cells[1:].tolist()


def test_na_makes_no_edges_under_discover(tmp_path):
    frame = ANSWERS.assign(dose=AGE % 4.0)
    frame.loc[:150] = None
    frame.assign(site=AGE % 2).to_csv(tmp_path / "t", index=False, na_rep="NA")
    found = ol.discover(tmp_path / "t", replicates=0, n_jobs=1)
    assert not {*"wxyz"} & {label for edge in found.edges for label in edge}
