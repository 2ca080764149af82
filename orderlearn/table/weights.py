"""How many cases each row stands for."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import values as v
from orderlearn.table.notes import quoted

type Weights = Hashable | Sequence[float] | np.ndarray | pd.Series | None


def split_weights(frame: pd.DataFrame, weights: Weights) -> tuple[pd.DataFrame, np.ndarray | None]:
    """The frame without its column of weights and its rows of weight 0, and the other rows' weights.

    `weights` is a column's label, one number for each row, or None, which is handed back. A Series that
    has the frame's index in another order is matched by index, and anything else by position.

    >>> frame, weights = split_weights(pd.DataFrame({"pet": ["cat", "dog"], "count": [3, 0]}), "count")
    >>> frame.to_dict("list"), weights
    ({'pet': ['cat']}, array([3.]))
    """
    frame, numbers = read_weights(frame, weights)
    return (
        (frame, numbers) if numbers is None or numbers.all() else (frame[numbers > 0], numbers[numbers > 0])
    )


def read_weights(frame: pd.DataFrame, weights: Weights) -> tuple[pd.DataFrame, np.ndarray | None]:
    """The frame without its column of weights, and every row's weight."""
    if weights is None:
        return frame, None
    given: Any = weights
    labels = frame.columns.tolist()
    if not pd.api.types.is_list_like(given) or (isinstance(given, tuple) and given in labels):
        if given not in labels:
            raise ValueError(f"weights is {weights!r}, but the columns are {quoted(labels)}.")
        position = labels.index(given)
        given = frame.iloc[:, position]
        frame = frame.iloc[:, np.arange(len(labels)) != position]
    if np.shape(given) != (len(frame),):
        raise ValueError(
            f"weights has shape {np.shape(given)}, but the table has {len(frame):,} rows. "
            "Give one number for each row, or the label of a column."
        )
    if isinstance(given, pd.Series) and given.index.is_unique and frame.index.isin(given.index).all():
        given = given.reindex(frame.index) if frame.index.is_unique else given
    return frame, _checked(pd.Series(given))


def _checked(weights: pd.Series) -> np.ndarray:
    numbers = v.plain_numbers(weights.array)
    if numbers is None:
        numbers = np.array([None if isinstance(x, bool) else v.as_number(x) for x in map(v.tidy, weights)])
    numbers = numbers.astype(np.float64)
    if len(bad := np.flatnonzero(~np.isfinite(numbers) | (numbers < 0))):
        value = weights.iloc[bad[0]]
        raise ValueError(
            f"weights holds {'a blank' if pd.isna(value) is True else repr(v.tidy(value))} in row "
            f"{bad[0] + 1:,}, but a weight must be a finite number that is not negative. "
            "Give a row the weight 0 to leave it out."
        )
    if len(numbers) and not numbers.any():
        raise ValueError("weights are all 0, so no rows are left. Give some rows a positive weight.")
    if (numbers / v.EXACT).sum() > 1:
        raise ValueError("weights add up to more cases than can be counted exactly. Scale them down.")
    return numbers


def as_repeats(weights: np.ndarray | None) -> np.ndarray | None:
    """The weights if they are whole, and so say how often each row occurs; else None.

    Fractions are survey weights. Their scale is arbitrary, and each row is still one respondent.
    """
    return weights if weights is not None and (weights == np.rint(weights)).all() else None
