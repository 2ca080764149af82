"""A table for the mixed score: measurements beside codes, and how its blanks are filled in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from orderlearn.scores.regressions.features import CATEGORY, MEASUREMENT, RATING, WAVES, Features, features
from orderlearn.table import Table

PROPOSALS = 6  # for each blank, in one E-step


@dataclass(frozen=True, eq=False)
class MixedTable(Table):
    """Its cells are floats: a measurement's own values, or a state's code. A blank is NaN."""

    kinds: Any = None  # [variable]: MEASUREMENT, RATING or CATEGORY
    plain: Any = None  # the Table that a network is fitted to: all measurements, or else all states and bins


def kinds_of(table: Table) -> np.ndarray:
    if isinstance(table, MixedTable):
        return table.kinds
    return np.array([MEASUREMENT if table.continuous and not c.isolated else CATEGORY for c in table.columns])


def weights_of(table: Table) -> np.ndarray:
    return np.ones(table.rows) if table.weights is None else table.weights


def cases(table: Table) -> float:
    """What the scores take for the number of rows."""
    return float(weights_of(table).sum())


def with_measurements(table: Table) -> MixedTable:
    """The table with its measurements in place of their bins."""
    kinds = [MEASUREMENT if c.numeric else RATING if c.kind == "rating" else CATEGORY for c in table.columns]
    parts = (table.columns, table.values, table.notes, table.weights)
    by_column = kinds_of(table) if table.continuous else np.array(kinds)
    return MixedTable(*parts, by_column, table, units=table.units, intervened=table.intervened)


def complete(
    table: MixedTable, parents: Sequence[Sequence[int]], rng: np.random.Generator, last: Any
) -> np.ndarray:
    """The cells with their blanks filled, drawn by Metropolis steps from the `last` ones.

    A blank is offered the value of another row. It takes it as far as the additive model of its own family,
    and those of its children, find that likelier.
    """
    cells = table.cells.copy()
    blanks = [np.flatnonzero(row) for row in np.isnan(cells)]
    weights = weights_of(table)
    chances = [np.where(np.isnan(row), 0, weights) for row in cells]

    def donors(v: int) -> np.ndarray:
        return rng.choice(len(weights), len(blanks[v]), p=chances[v] / chances[v].sum())

    gappy = [v for v, rows in enumerate(blanks) if len(rows)]
    for v in gappy:
        cells[v, blanks[v]] = cells[v, donors(v)] if last is None else last[v, blanks[v]]
    if not any(parents):
        return cells
    found = features(cells, table.kinds, weights, WAVES)
    models = [_Additive(found, v, family, table) for v, family in enumerate(parents)]
    for v in gappy:
        rows, block = blanks[v], found.of(v)
        blanket = [model for model in models if model.family and v in (model.child, *model.family)]
        present: Any = sum(model.log_ratio(rows) for model in blanket)
        for _ in range(PROPOSALS if blanket else 0):
            offered, before = donors(v), block[:, rows]
            block[:, rows] = block[:, offered]
            proposed: Any = sum(model.log_ratio(rows) for model in blanket)
            taken = np.log(rng.random(len(rows))) < proposed - present
            present = np.where(taken, proposed, present)
            block[:, rows[~taken]] = before[:, ~taken]
            cells[v, rows[taken]] = cells[v, offered[taken]]
    return cells


class _Additive:
    """One family's regression, on features that may change."""

    def __init__(self, found: Features, child: int, family: Sequence[int], table: MixedTable) -> None:
        kind = table.kinds[child]
        self.free = np.ones(table.rows, bool) if table.intervened is None else ~table.intervened[child]
        weights = weights_of(table) * self.free
        self.child = child
        self.family = family
        self.own = found.of(child, None if kind == CATEGORY else 1)
        self.given = [found.of(p) for p in family]
        self.category = kind == CATEGORY
        if family:
            given, shares = np.vstack(self.given), weights / weights.sum()
            moments = (given * shares) @ given.T + 1e-3 * np.eye(len(given))
            self.slopes = np.linalg.solve(moments, (given * shares) @ self.own.T).T
            self.left = 1e-3 + np.sum((self.own - self.slopes @ given) ** 2 @ shares)

    def log_ratio(self, rows: np.ndarray) -> np.ndarray:
        """How much likelier the child's value is given its parents' than it is alone."""
        own = self.own[:, rows]
        expected = self.slopes @ np.vstack([block[:, rows] for block in self.given])
        if self.category:
            return self.free[rows] * np.log(np.maximum(1 + (own * expected).sum(axis=0), 0.01))
        return self.free[rows] * (own**2 - (own - expected) ** 2 / self.left).sum(axis=0) / 2
