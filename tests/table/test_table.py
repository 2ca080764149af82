"""Values, labels and shapes as users bring them."""

import datetime
import decimal
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from orderlearn.table import BLANK, Column, decode, encode, label_from_json, label_to_json, recode
from orderlearn.table import columns as limits

CODES = np.random.default_rng(0).integers(0, 3, 90)
MEASURES = np.random.default_rng(1).normal(size=90)


def one(values, **options):
    table = encode(pd.DataFrame({"x": values}), **options)
    return table.columns[0], table.cells[0].tolist(), " ".join(table.notes)


def pick(*states):
    return [states[code] for code in CODES]


@pytest.mark.parametrize("word", ["None", "NA", "null", "nan", "?"])
def test_null_like_words_among_text_are_levels(word):
    column, _, notes = one([word, "Mild", "Severe", word], missing="drop")
    assert set(column.states) == {word, "Mild", "Severe"}
    assert "Kept as levels" in notes and repr(word) in notes


@pytest.mark.parametrize("word", ["NA", "NaN", "?", "."])
def test_null_like_words_among_numbers_are_blank(word):
    column, codes, notes = one([1, 2, word, 10], missing="em")
    assert (column.states, codes) == ((1, 2, 10), [0, 1, -1, 2])
    assert "Read as blank" in notes and repr(word) in notes


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, pd.NaT, "", "  ", BLANK])
def test_blanks_follow_missing(blank):
    values = pd.Series(["b", blank, "a", "b"], dtype=object)
    column, codes, notes = one(values)
    assert (column.states, codes) == (("a", "b", BLANK), [1, 2, 0, 1]) and "'x' (1 row)" in notes
    assert one(values, missing="em")[1] == [1, -1, 0, 1]
    _, codes, notes = one(values, missing="drop")
    assert codes == [1, 0, 1] and "Dropped 1 of 4 rows" in notes


def test_drop_equals_dropping_by_hand():
    frame = pd.DataFrame({"a": pick("p", "q", None), "b": MEASURES, "c": np.where(CODES == 2, 9, CODES)})
    dropped, by_hand = encode(frame, missing="drop"), encode(frame.dropna())
    assert dropped.columns == by_hand.columns and np.array_equal(dropped.cells, by_hand.cells)


@pytest.mark.parametrize("missing", ["level", "drop", "em"])
@pytest.mark.parametrize("continuous", [False, True])
def test_blank_and_free_text_columns_cost_no_rows(missing, continuous):
    remarks = [f"remark {i}" if i % 2 else None for i in range(90)]
    frame = pd.DataFrame({"a": MEASURES, "nan": np.nan, "none": None, "remarks": remarks})
    table = encode(frame, missing=missing, continuous=continuous)
    assert table.rows == 90 and [column.isolated for column in table.columns] == [False, True, True, True]
    assert not table.cells[1:].any() and table.arities[1:].tolist() == [1, 1, 1]


def test_drop_that_leaves_nothing():
    with pytest.raises(ValueError, match="leaves no rows.*'a'"):
        encode(pd.DataFrame({"a": [1, None], "b": [None, 1]}), missing="drop")


STORAGE = {
    "floats": CODES.astype(float),
    "float32": CODES.astype(np.float32) + 1,
    "negative": CODES * 100 - 100,
    "int8 extremes": np.array(pick(-128, 0, 127), np.int8),
    "gaps": CODES * 7,
    "uint64": CODES.astype(np.uint64) + 2**63,
    "nullable": pd.array(CODES, "Int8"),
    "nullable floats": pd.array(CODES / 2, "Float64"),
    "sparse": pd.arrays.SparseArray(CODES),
    "text": pick("a", "b", "c"),
    "digits": pick("2", "10", "11"),
    "leading zeros": pick("001", "01", "1x"),
    "cut": pd.cut(CODES, 3),
    "intervals": np.asarray(pd.cut(CODES * 9, [-1, 2, 10, 20])),
    "timestamps": pd.to_datetime(CODES, unit="D"),
    "zoned": pd.to_datetime(CODES, unit="D", utc=True).tz_convert("Europe/Oslo"),
    "dates": pick(*(datetime.date(2024, month, 1) for month in (1, 2, 10))),
    "periods": pd.to_datetime(CODES, unit="D").to_period("D"),
    "durations": pd.to_timedelta(CODES * 5, unit="D"),
    "decimals": pick(*map(decimal.Decimal, ["0.1", "0.2", "0.3"])),
    "mixed": pick(1, 2.5, "many"),
    "mixed spellings": [[code, float(code), f" {code}"][i % 3] for i, code in enumerate(CODES.tolist())],
    "lists": pick([1], [2], [3]),
    "tuples": pick((1, 2), (1, 3), (2, 0)),
    "bytes": pick(b"a", b"b", b"c"),
}


@pytest.mark.parametrize("kind", STORAGE)
def test_storage_does_not_change_the_codes(kind):
    frame = pd.DataFrame({"x": STORAGE[kind]})
    before = frame.copy()
    table = encode(frame)
    assert table.cells.tolist() == [CODES.tolist()] and table.cells.dtype == np.int16
    saved = Column.from_json(json.loads(json.dumps(table.columns[0].to_json(), allow_nan=False)))
    assert saved == table.columns[0]
    assert list(map(type, saved.states)) == list(map(type, table.columns[0].states))
    assert np.array_equal(recode(frame, [saved]), table.cells)
    assert np.array_equal(recode(decode(table.cells, [saved]), [saved]), table.cells)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("kind", ["floats", "gaps", "text", "timestamps", "dates", "decimals"])
def test_arrow_dtypes(kind):
    arrow = pytest.importorskip("pyarrow")
    values = arrow.array(STORAGE[kind], mask=np.arange(90) == 0)
    expected = [-1, *CODES[1:]]
    for stored in (values, values.dictionary_encode()):
        frame = pd.DataFrame({"x": pd.arrays.ArrowExtensionArray(stored)})
        table = encode(frame, missing="em")
        assert table.cells[0].tolist() == expected == recode(frame, table.columns)[0].tolist()


@pytest.mark.parametrize("dtype", [bool, "boolean", object])
def test_booleans_stay_booleans(dtype):
    column, codes, _ = one(pd.Series([True, False, True], dtype=dtype))
    assert codes == [1, 0, 1] and column.states[0] is False and column.states[1] is True


def test_floats_are_binned_evenly_at_the_edges_in_the_notes():
    column, codes, notes = one(MEASURES)
    assert codes == pd.cut(MEASURES, [-np.inf, *column.edges, np.inf], labels=False).tolist()
    assert np.bincount(codes).tolist() == [30, 30, 30]
    assert all(f"{edge}" in notes for edge in column.edges)


def test_ties_leave_no_bin_empty():
    column, codes, _ = one(np.r_[np.zeros(900), MEASURES**2, np.inf], bins=4)
    assert len(column.states) == 4 and np.bincount(codes).min() >= 30


def test_many_integers_and_dates_are_binned():
    rng = np.random.default_rng(0)
    days = pd.to_datetime(rng.integers(0, 900, 2000), unit="D")
    frame = pd.DataFrame(
        {"pay": rng.integers(0, 10**6, 2000), "age": rng.integers(18, 95, 2000), "day": days}
    )
    frame["iso"] = days.strftime("%Y-%m-%d")
    table = encode(frame)
    assert table.arities.tolist() == [3] * 4 and np.array_equal(table.cells[2], table.cells[3])
    assert np.array_equal(recode(frame, table.columns), table.cells)


@pytest.mark.parametrize("states", [3, 21, 26, 50, 100])
@pytest.mark.parametrize("rows", [5, 100, 5000])
def test_integer_codes_are_neither_binned_nor_ids(states, rows):
    frame = pd.DataFrame(np.random.default_rng(2).integers(0, states, (rows, 10)))
    table = encode(frame)
    if rows > 5 or states == 3:
        assert not any(column.edges for column in table.columns)
    assert table.arities.tolist() == frame.nunique().tolist()


def test_bins_for_single_columns():
    frame = pd.DataFrame({"a": MEASURES, "b": MEASURES, "c": MEASURES, "d": CODES, "e": range(90)})
    table = encode(frame, bins={"a": 5, "b": [-np.inf, 0, 1, np.inf], "c": None, "d": [0], "e": 2})
    assert table.arities.tolist() == [5, 3, 90, 2, 2] and table.columns[1].edges == (0, 1)


@pytest.mark.parametrize(
    "bins", [1, 2.5, "3", [1, 2], {"y": 3}, {"x": [2, 1]}, {"x": ["a"]}, {"x": [np.nan]}]
)
def test_bad_bins(bins):
    with pytest.raises(ValueError, match="bins"):
        one(MEASURES, bins=bins)


def test_text_cannot_be_binned():
    with pytest.raises(ValueError, match="'x' holds 'low'"):
        one([1, 2, "low"], bins={"x": 2})


def test_thousands_of_binned_columns_give_one_short_note():
    (note,) = encode(np.random.default_rng(0).normal(size=(20, 2000))).notes
    assert "1,988 more" in note and len(note) < 600


@pytest.mark.parametrize(
    "values",
    [
        range(500),
        np.random.default_rng(0).permutation(500) + 1e6,
        [f"P{i}" for i in range(30_000)],
        pd.Categorical([f"P{i}" for i in range(500)]),
        [f"zip {i % 1500}" for i in range(9000)],
        [2**70 + i for i in range(50)],
        ["same"] * 9,
    ],
)
def test_ids_and_constants_are_isolated(values):
    column, codes, notes = one(values)
    assert column.isolated and len(column.states) == 1 and not any(codes)
    assert "without edges" in notes and "'x'" in notes


def test_a_word_among_measurements_is_named():
    column, _, notes = one([*MEASURES.round(1), "<0.1"])
    assert column.isolated and "'<0.1'" in notes
    assert len(one([*range(25), "other"] * 4)[0].states) == 26


def test_case_variants_are_merged_with_a_note():
    column, codes, notes = one(["Yes", "yes", "YES", "yes", " no"])
    assert (column.states, codes) == (("no", "yes"), [1, 1, 1, 1, 0])
    assert "'YES' and 'Yes' into 'yes'" in notes and "Spaces" in notes


@pytest.mark.parametrize(
    "values", [["AA", "Aa", "aa"], ["Mild", "Mild.", "bad"], pd.Categorical(["Yes", "yes", "YES"])]
)
def test_near_duplicates_that_may_differ_are_kept_with_a_note(values):
    column, _, notes = one(values)
    assert len(column.states) == 3 and "kept apart" in notes


def test_lookalike_characters_are_one_state():
    column, codes, notes = one(["New\u00a0York", "New York", "Ｏｓｌｏ", "Oslo"])
    assert (column.states, codes) == (("New York", "Oslo"), [0, 0, 1, 1]) and "merged" in notes


def test_declared_categories_count_in_their_order():
    column, codes, _ = one(pd.Categorical(["low", "low"], ["low", "never", "high"]))
    assert (column.states, codes, column.isolated) == (("low", "never", "high"), [0, 0], False)


@pytest.mark.parametrize(
    "labels",
    [[2, 0, 1], [("a", 1), ("a", 2), ("b", 1)], ["größe", 'a, "b"', "<b>$x$"], [1, 2.5, ("t", (None, True))]],
)
def test_labels_are_unchanged(labels):
    frame = pd.DataFrame(np.eye(3, dtype=int), columns=pd.Index(labels, dtype=object, tupleize_cols=False))
    table = encode(frame)
    assert (
        repr(list(table.labels)) == repr(labels) == repr(decode(table.cells, table.columns).columns.tolist())
    )
    assert repr([label_from_json(json.loads(json.dumps(label_to_json(x)))) for x in labels]) == repr(labels)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "Duplicate.*'a'"),
        (pd.DataFrame({"a": []}), "no rows"),
        (pd.DataFrame(index=range(3)), "no columns"),
        (np.zeros(3), "1-D array"),
        (None, "DataFrame"),
        (np.broadcast_to(0, (2, limits.MAX_VARIABLES + 1)), "columns and the limit"),
        (np.broadcast_to(0, (limits.MAX_DATA_CELLS, 2)), "cells and the limit"),
        (pd.DataFrame({"x": pd.Categorical([0, 1], range(1001))}), "'x' has 1,001 states"),
    ],
)
def test_unusable_tables(data, message):
    with pytest.raises(ValueError, match=message):
        encode(data)


def test_misspelt_missing():
    with pytest.raises(ValueError, match='"level", "drop" or "em"'):
        one(CODES, missing="dorp")


@pytest.mark.parametrize("top", [3, 300])
def test_long_arrays_in_either_memory_order(top):
    array = np.random.default_rng(0).integers(0, 3, (30_000, 3)) * top
    for data in (array, np.asfortranarray(array), pd.DataFrame(array)):
        cells = encode(data).cells
        assert np.array_equal(cells, array.T // top) and cells.flags.c_contiguous


def test_states_do_not_depend_on_the_hash_seed():
    code = "from orderlearn.table import encode; print(encode({'x': ['b', 1, '1', 'Yes', 'YES', 2.5]}))"
    runs = [os.environ | {"PYTHONHASHSEED": seed} for seed in "12"]
    assert len({subprocess.check_output([sys.executable, "-c", code], env=env) for env in runs}) == 1


def test_continuous_table():
    frame = pd.DataFrame({"id": range(90), "a": MEASURES, "b": CODES.astype(str), "c": 7, "d": CODES > 0})
    table = encode(frame, continuous=True)
    assert table.continuous and table.arities.tolist() == [1, 0, 0, 1, 0]
    assert np.array_equal(table.cells, [0 * CODES, MEASURES, CODES, 0 * CODES, CODES > 0])
    assert np.array_equal(recode(frame, table.columns), table.cells)
    assert decode(table.cells, table.columns)["c"].tolist() == [7] * 90


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pick("a", "b", "c"), "'x' holds '[abc]'.*bdeu"),
        ([*MEASURES, "<0.1"], "'x' holds '<0.1'"),
        ([1.5, 2.5, None], '\'x\'.*"drop".*"em"'),
        ([1.5, np.inf], "'x' holds an infinite"),
    ],
)
def test_continuous_refusals(values, message):
    with pytest.raises(ValueError, match=message):
        one(values, continuous=True)


def test_continuous_blanks():
    assert one([1.5, None, 2.5], continuous=True, missing="drop")[1] == [1.5, 2.5]
    assert np.isnan(one([1.5, "NA", 2.5], continuous=True, missing="em")[1]).tolist() == [False, True, False]


def test_new_rows_are_treated_as_in_training():
    train = pd.DataFrame(
        {"id": range(90), "a": pick("no", "yes", None), "b": MEASURES, 3: CODES, "gone": CODES}
    )
    new = pd.DataFrame(
        {"3": ["2", 0.0, "NA"], "b": [-99, "99", None], "a": [" YES", "", "no"], "id": 999, "z": 1}
    )
    cells = recode(new, encode(train).columns)
    assert cells.tolist() == [[0, 0, 0], [1, 2, 0], [0, 2, -1], [2, 0, -1], [-1, -1, -1]]


def test_unseen_state():
    columns = [Column("pet", ("cat", "dog", BLANK))]
    new = pd.DataFrame({"pet": ["dog", "eel"]})
    with pytest.raises(ValueError, match="'pet' holds 'eel'.*unseen="):
        recode(new, columns)
    assert recode(new, columns, unseen="ignore").tolist() == [[1, -1]]
    assert recode(new.astype("category")[:1], columns).tolist() == [[1]]


def test_new_rows_of_another_table():
    columns = [Column("a", (0, 1)), Column("b", (0, 1))]
    assert recode(np.array([[0, 1]]), columns).tolist() == [[0], [1]]
    with pytest.raises(ValueError, match="none of the network's columns"):
        recode(pd.DataFrame({"z": [0]}), columns)
    with pytest.raises(ValueError, match="array has 3 columns"):
        recode(np.zeros((1, 3)), columns)
