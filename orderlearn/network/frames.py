"""A network's arrays in the user's terms: labelled tables, the column's own type, and numbers for bins."""

import math
from collections.abc import Hashable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from orderlearn.table import BLANK, Column
from orderlearn.table.notes import quoted
from orderlearn.table.values import as_number


def axis(items: Sequence[Any], name: Any = None) -> pd.Index:
    """Labels or states as an index that leaves each as it is."""
    return pd.Index(list(items), dtype=object, name=name, tupleize_cols=False)


def position(label: Any, labels: Sequence[Any]) -> int:
    """The number of the column that the user named."""
    numbers = {known: v for v, known in enumerate(labels)}
    if isinstance(label, Hashable) and label in numbers:
        return numbers[label]
    parts = list(label) if pd.api.types.is_list_like(label) else []
    if len(parts) > 1 and any(part in labels for part in parts):
        raise ValueError(
            f"Name one column at a time, not {quoted(parts)}. For their joint distribution, query "
            "to_pgmpy() with pgmpy's inference."
        )
    spelt = {str(known).casefold(): known for known in labels}
    nearest = get_close_matches(str(label).casefold(), spelt, n=1)
    hint = f"Did you mean {spelt[nearest[0]]!r}? " if nearest else ""
    raise ValueError(f"The network has no column {label!r}. {hint}Choose one of {quoted(labels)}.")


def table(child: Column, parents: Sequence[Column], values: np.ndarray) -> pd.DataFrame:
    """A row for each setting of the parents and a column for each state, or the one row of a regression."""
    labels = [parent.label for parent in parents]
    if child.continuous:
        return pd.DataFrame([values], columns=axis([*labels, "intercept", "sd"]))
    settings = None
    if len(parents) == 1:
        settings = axis(parents[0].states, labels[0])
    elif parents:
        codes = np.indices(values.shape[:-1]).reshape(len(parents), -1)
        settings = pd.MultiIndex([axis(parent.states) for parent in parents], codes, names=labels)
    return pd.DataFrame(values.reshape(-1, len(child.states)), settings, axis(child.states))


def describe(members: Sequence[Column]) -> str:
    """A sentence on a table or straight regression, whose `members` are the parents and then the child."""
    *parents, child = (column.label for column in members)
    names = quoted(parents, len(parents))
    if members[-1].continuous:
        return f"{child!r} is normal{names and f', about a straight regression on {names}'}."
    return f"{child!r} has a table of probabilities{names and f' for each setting of {names}'}."


def in_own_type(answers: pd.Series, column: Column, own: Any) -> pd.Series:
    """Predicted states in the dtype that the column has in the new rows (`own`), or had in training."""
    if isinstance(own, pd.CategoricalDtype) and set(column.states) - {BLANK} <= set(own.categories):
        return answers if column.continuous else answers.cat.set_categories(own.categories, own.ordered)
    if column.categorical:
        categories = answers.cat.categories.drop(BLANK, errors="ignore").infer_objects()
        return answers.cat.set_categories(categories, column.categorical == "ordered")
    return answers


def spans(column: Column) -> np.ndarray | None:
    """[state]: the lowest, mean and highest number that it stands for; None unless all states are numbers."""
    states = [state for state in column.states if state != BLANK]
    if column.edges and not column.spans:
        raise ValueError(
            f"This network was saved without the numbers in the bins of {column.label!r}, which numbers=True "
            "needs. Fit it afresh, with ol.fit(df, network.parents)."
        )
    found = column.spans or [_span(state) for state in states]
    if not states or not np.isfinite(found).all():
        return None
    by_state = dict(zip(states, found, strict=True))
    return np.array([by_state.get(state, (math.nan,) * 3) for state in column.states], float)


def _span(state: Any) -> tuple[float, ...]:
    ends = (state.left, state.right) if isinstance(state, pd.Interval) else (state, state)
    low, high = (None if isinstance(end, bool | np.bool_) else as_number(end) for end in ends)
    return (math.nan,) * 3 if low is None or high is None else (low, low / 2 + high / 2, high)


def expected(column: Column, chances: np.ndarray) -> np.ndarray:
    """The mean of the numbers that the states stand for, under each row of `chances`, leaving blanks out."""
    ranges = spans(column)
    if ranges is None:
        raise ValueError(f"The states of {column.label!r} are not numbers or bins. Leave out numbers=True.")
    filled = ~np.isnan(ranges[:, 1])
    with np.errstate(invalid="ignore"):
        return chances[:, filled] @ ranges[filled, 1] / chances[:, filled].sum(axis=1)


def drawn(column: Column, codes: np.ndarray, rng: np.random.Generator) -> Any:
    """A number for each code, from a beta distribution with its bin's range and mean; None for categories."""
    ranges = spans(column)
    if ranges is None:
        return None
    low, mean, high = ranges[codes].T
    middle = np.divide(mean - low, high - low, out=np.full(len(codes), 0.5), where=high > low)
    middle = middle.clip(1e-9, 1 - 1e-9)
    nearer = np.minimum(middle, 1 - middle)
    return typed(column, low + (high - low) * rng.beta(middle / nearer, (1 - middle) / nearer))


def typed(column: Column, numbers: np.ndarray) -> Any:
    """The numbers, or the dates that they stand for."""
    return pd.to_datetime(numbers.round(), unit="s") if column.dates else numbers
