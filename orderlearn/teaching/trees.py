"""The library's AD-tree over a small table: grown in full, read back from its flat array, and drawn."""

from collections.abc import Iterator
from itertools import combinations, count
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from orderlearn.core.adtree import Rows, contingency, plant
from orderlearn.plots.canvas import FOCUS, INK, PALE, SLATE
from orderlearn.table import encode

STYLES: dict[str, dict[str, Any]] = {
    "count": {"boxstyle": "square,pad=0.35", "fc": PALE, "ec": SLATE},
    "branch": {"boxstyle": "round,pad=0.35,rounding_size=0.8", "fc": FOCUS, "ec": SLATE},
    "common": {"boxstyle": "square,pad=0.35", "fc": "white", "ec": SLATE, "ls": "--"},
}


class Box(NamedTuple):
    """A "count", a "branch" on a column, or the count of the most "common" value, which has nothing below."""

    kind: str
    text: str
    below: list[Box]


class Tree:
    """An AD-tree with every branch built and no leaf lists. Conditions come in the order of the columns.

    >>> Tree(pd.DataFrame({"a": list("xxy"), "b": list("uvv")})).table("a", "b").tolist()
    [1, 1, 0, 1]
    """

    def __init__(self, df: pd.DataFrame) -> None:
        table = encode(df.iloc[:, ::-1])  # the library's conditions come in falling order of variable
        self._columns, self._labels = table.columns, list(table.labels)
        rows = Rows(table.cells, np.ones(len(df), np.int32), table.arities)
        self._tree = plant(rows, np.arange(df.shape[1])[None], leaf_size=0, memory=2**22)
        for size in range(1, df.shape[1] + 1):
            for columns in combinations(df, size):
                self.table(*columns)

    def table(self, *columns: str) -> pd.Series:
        """The count of each combination of these columns' states, from the tree."""
        query = np.array(sorted(map(self._labels.index, columns), reverse=True))
        names = [self._labels[v] for v in query]
        index = pd.MultiIndex.from_product([self._columns[v].states for v in query], names=names)
        counts = np.empty(len(index), np.int32)
        contingency(self._tree, 0, query, counts)
        return pd.Series(counts, index, name="rows")

    def root(self) -> Box:
        """The whole tree, as nested boxes."""
        node = self._tree.store[2]
        return Box("count", f"all rows\n{self._tree.store[node]}", self._branches(node, len(self._labels)))

    def _branches(self, node: int, variables: int) -> list[Box]:
        return [self._branch(self._tree.store[node + 2 + v], v) for v in reversed(range(variables))]

    def _branch(self, at: int, v: int) -> Box:
        store, states, boxes = self._tree.store, self._columns[v].states, []
        for i, state in enumerate(states):
            rows, child = store[at + 2 + i], store[at + 2 + len(states) + i]
            below = self._branches(child, v) if child else []
            boxes.append(Box("common" if i == store[at] else "count", f"{state}\n{rows}", below))
        return Box("branch", f"{self._labels[v]}?", boxes)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw counts as squares, dashed for a most common value, and branches as ovals."""
        ax = ax or plt.figure(figsize=(8.2, 5)).add_axes((0, 0, 1, 1))
        _draw(self.root(), 0, count(), ax)
        ax.margins(0.06)
        ax.set_axis_off()
        return ax


def _draw(box: Box, depth: int, places: Iterator[int], ax: Axes) -> float:
    """Each leaf takes the next free place, and any other box stands over the middle of those below it."""
    below = [_draw(child, depth + 1, places, ax) for child in box.below]
    x = (below[0] + below[-1]) / 2 if below else next(places)
    for other in below:
        ax.plot([x, other], [-depth, -depth - 1], color=SLATE, lw=1)
    ax.text(x, -depth, box.text, ha="center", va="center", color=INK, bbox=STYLES[box.kind])
    return x
