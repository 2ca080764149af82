"""Whether each child rises or falls with each of its parents, while the other parents stay as they are."""

from collections.abc import Sequence

import numpy as np

from orderlearn.graph import Edge
from orderlearn.table import BLANK, Column
from orderlearn.table.values import as_number

MOSTLY = 0.8  # the share of a child's movement that must go one way; rare parent settings are noisy
NO_AND_YES = {"no": 0, "n": 0, "false": 0, "yes": 1, "y": 1, "true": 1}


def signs(
    columns: Sequence[Column],
    parents: Sequence[Sequence[int]],
    tables: Sequence[np.ndarray],
    cases: Sequence[np.ndarray] | None,
) -> dict[Edge, str]:
    """Each edge's "+", "−", or "±" if it goes both ways. It has none if an end's states have no order."""
    found = {}
    for child, (column, table) in enumerate(zip(columns, tables, strict=True)):
        for axis, parent in enumerate(columns[u] for u in parents[child]):
            if column.continuous:
                steps = table[[axis]]
            else:
                weights = np.ones(table.shape[:-1]) if cases is None else cases[child]
                steps = _steps(table, weights, axis, in_order(parent), in_order(column))
            if steps.any():
                found[parent.label, column.label] = sign_of(steps)
    return found


def sign_of(steps: np.ndarray) -> str:
    rising = steps.clip(0).sum() / abs(steps).sum()
    return "+" if rising >= MOSTLY else "−" if rising <= 1 - MOSTLY else "±"


def _steps(table: np.ndarray, cases: np.ndarray, axis: int, causes: list[int], own: list[int]) -> np.ndarray:
    """How the child's mean rank moves as one parent goes up a state, weighted by the cases that show it."""
    chances = table[..., own]
    mean = chances @ np.arange(len(own)) / chances.sum(axis=-1).clip(1e-300)
    mean, cases = (np.moveaxis(each, axis, 0)[causes] for each in (mean, cases))
    return np.diff(mean, axis=0) * np.minimum(cases[:-1], cases[1:])


def in_order(column: Column) -> list[int]:
    """The codes of bins, ordered categories, numbers or no and yes, from low to high. Others have none."""
    states = {code: state for code, state in enumerate(column.states) if state != BLANK}
    if column.edges or column.categorical == "ordered":
        return list(states)
    values = {code: NO_AND_YES.get(str(state).casefold(), as_number(state)) for code, state in states.items()}
    return [] if None in values.values() else sorted(values, key=lambda code: values[code] or 0)
