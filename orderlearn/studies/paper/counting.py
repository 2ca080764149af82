"""Time the AD-tree against plain counting. Both are compiled, which is why this is not in the notebook."""

from itertools import combinations

import numpy as np
import pandas as pd

from orderlearn._runtime.jit import compiler, inner
from orderlearn.core.adtree import ADTree, contingency, plant
from orderlearn.scores.counters.counting import merge_rows
from orderlearn.table import encode


def race(df: pd.DataFrame) -> dict[str, float]:
    """The seconds that each takes to count every table of four variables.

    >>> import orderlearn as ol
    >>> race(ol.datasets.network("asia").sample(100, seed=0))["tables"]
    70
    """
    table = encode(df)
    cells, arities = table.cells, table.arities
    queries = np.array(list(combinations(range(len(cells) - 1, -1, -1), 4)))
    work = np.empty(arities.max() ** 4, np.int32)
    by_tree, by_rows = np.zeros((2, len(queries)), np.int64)
    start = compiler.clock()
    _by_tree(plant(merge_rows(cells, arities), np.arange(len(cells))[None]), queries, work, by_tree)
    middle = compiler.clock()
    _by_rows(cells, arities, queries, np.empty(len(df), np.uint16), work, by_rows)
    end = compiler.clock()
    if (by_tree != by_rows).any():
        raise RuntimeError("The AD-tree and plain counting disagree.")
    return {"tables": len(queries), "adtree_seconds": middle - start, "plain_seconds": end - middle}


@inner
def _by_tree(tree: ADTree, queries: np.ndarray, table: np.ndarray, sums: np.ndarray) -> None:
    """Count each table, and keep its sum of squares, which does not depend on how states are numbered."""
    for i in range(len(queries)):
        for cell in range(contingency(tree, np.int64(0), queries[i], table)):
            sums[i] += np.int64(table[cell]) ** 2


@inner
def _by_rows(
    cells: np.ndarray,
    arities: np.ndarray,
    queries: np.ndarray,
    keys: np.ndarray,
    table: np.ndarray,
    sums: np.ndarray,
) -> None:
    """The same by a pass over the rows: their cells in a loop that vectorises, then a tally."""
    for i in range(len(queries)):
        a, b, c, d = cells[queries[i, 0]], cells[queries[i, 1]], cells[queries[i, 2]], cells[queries[i, 3]]
        rb, rc, rd = arities[queries[i, 1]], arities[queries[i, 2]], arities[queries[i, 3]]
        for row in range(len(keys)):
            keys[row] = ((a[row] * rb + b[row]) * rc + c[row]) * rd + d[row]
        for cell in range(len(table)):
            table[cell] = 0
        for key in keys:
            table[key] += 1
        for count in table:
            sums[i] += np.int64(count) ** 2
