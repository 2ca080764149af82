"""Weights, measurements, and the notes that point to them."""

import numpy as np
import pandas as pd
import pytest

from orderlearn.table import encode, split_weights
from orderlearn.table.schema import describe
from orderlearn.table.tabulation import tabulated

PETS = pd.DataFrame({"pet": ["cat", "dog", "eel"], "count": [3, 0, 2]})


def mixed_table(rng, rows):
    frame = pd.DataFrame(
        {
            "id": np.arange(rows),
            "name": [f"p{i}" for i in range(rows)],
            "declared": pd.Categorical([f"p{i}" for i in range(rows)]),
            "height": rng.normal(size=rows),
            "dose": rng.integers(0, 8, rows) / 2,
            "age": rng.integers(120, 175, rows),
            "digits": rng.integers(120, 150, rows).astype(str),
            "stray": ["<1", *(rng.integers(200, 240, rows - 1).astype(str))],
            "answer": rng.choice(["Yes", "yes", "no"], rows),
            "day": pd.to_datetime(rng.integers(0, 900, rows), unit="D"),
        }
    )
    return frame.assign(height=frame["height"].mask(rng.random(rows) < 0.1))


def by_schema(frame, missing, weights=None):
    return tabulated(describe(*split_weights(frame, weights), guess_codes=list(frame)), False, missing, None)[
        0
    ]


@pytest.mark.parametrize("seed", range(24))
def test_whole_weights_code_as_the_expanded_rows(seed):
    rng = np.random.default_rng(seed)
    frame = mixed_table(rng, rng.choice([12, 40, 300]))
    counts = rng.choice([[1] * 30 + [0, 2], [0, 1, 2], [1, 1, 40]][seed % 3], len(frame))
    options = {"missing": rng.choice(["level", "drop", "em"]).item()}
    if seed % 4 == 3:
        frame = frame[["id", "height", "dose", "age", "digits"]]
        options = {"missing": "drop", "continuous": True}
    code = encode if seed % 2 else by_schema
    table = code(frame.assign(count=counts), weights="count", **options)
    expanded = code(frame.loc[frame.index.repeat(counts)], **options)
    assert table.columns == expanded.columns
    assert np.array_equal(table.cells.repeat(table.weights.astype(int), axis=1), expanded.cells)
    assert table.weights.dtype == np.float64 and table.weights.min() > 0


@pytest.mark.parametrize("total", [1, 300.5, 5e7])
def test_the_scale_of_survey_weights_changes_no_column(total):
    rng = np.random.default_rng(0)
    frame = mixed_table(rng, 300)
    weights = rng.random(300) * np.where(frame["height"] > 0, 5, 1)
    table = encode(frame, weights=weights / weights.sum() * total, missing="em")
    assert table.columns == encode(frame, weights=weights, missing="em").columns
    assert table.arities.tolist() == encode(frame, missing="em").arities.tolist()
    shares = np.bincount(table.cells[3] + 1, weights)[1:]
    assert shares / shares.sum() == pytest.approx([1 / 3] * 3, abs=0.01)


def test_counts_are_never_expanded():
    assert encode(PETS[["pet"]], weights=[1e15, 1, 1]).rows == 3


@pytest.mark.parametrize(
    "weights", [[3, 0, 2], (3, 0, 2), ["3", "0", "2"], pd.array([3, 0, 2]), PETS["count"][::-1]]
)
def test_forms_of_weights(weights):
    frame, numbers = split_weights(PETS[["pet"]], weights)
    assert frame["pet"].tolist() == ["cat", "eel"] and numbers.tolist() == [3, 2]


@pytest.mark.parametrize("label", [0, ("n", 1)])
def test_any_label_names_the_weights(label):
    frame = PETS.set_axis(pd.Index(["pet", label], tupleize_cols=False), axis=1)
    assert encode(frame, weights=label).labels == ("pet",)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], "-1 in row 2"),
        ([1, None, 1], "a blank in row 2"),
        (pd.array([1, None, 1]), "a blank in row 2"),
        ([1, 1, np.inf], "inf in row 3"),
        ([True, False, True], "True in row 1"),
        ("pet", "'cat' in row 1"),
        ("cuont", "'cuont'.*'count'"),
        ([0, 0, 0], "all 0"),
        ([1e308] * 3, "Scale them down"),
        ([1, 2], "3 rows"),
        (np.ones((3, 1)), "3 rows"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=f"weights.*{message}"):
        encode(PETS, weights=weights)
