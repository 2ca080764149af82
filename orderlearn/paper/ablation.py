"""The four savings of section 3.2 and the introduction, each measured alone on one core."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import orderlearn as ol
from orderlearn._jit import compiler, inner
from orderlearn.counts import subsets
from orderlearn.counts.adtree import ADTree, contingency, plant
from orderlearn.counts.rows import merge_rows
from orderlearn.families.exhaustive import ranked_families
from orderlearn.paper import plan, protocol, store
from orderlearn.experiments.store import Row
from orderlearn.paper.tuning import Bench
from orderlearn.scores.scorer import unpad
from orderlearn.search.run import Run
from orderlearn.table import encode

ROWS = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000)
CANDIDATES = (4, 7, 10, 15, 20, 30, 36)
PRUNED = ("genes37", "alarm1", "letters", "alarm3", "flights", "alarm2", "alarm4")
SEARCH_SECONDS = 2.0


class Ablation:
    """Each method returns one study as a frame. A smaller `size` keeps the first few points of each."""

    def __init__(self, size: plan.Size, resume: str | None = None) -> None:
        self.size, self._load = size, cache(lambda name: protocol.load(plan.CASES[name]))
        code = store.source_digest([Path(__file__), Path(__file__).with_name("tuning.py")])
        self.journal = store.Journal(resume, "ablation", code, store.edition(size))

    def counting(self) -> pd.DataFrame:
        """Seconds to count every table of four variables of flights, as the rows grow."""
        self._count(ROWS[0])  # the first call is slower
        return self._study(self._count, "rows", ROWS)

    def pruning(self) -> pd.DataFrame:
        """Parent sets per variable, scored and kept, with every other variable as a candidate."""
        return self._study(self._prune, "dataset", PRUNED).sort_values("dataset", ignore_index=True)

    def candidates(self) -> pd.DataFrame:
        """Score and scoring time on alarm3, as the candidates grow."""
        return self._study(self._limit, "candidates", CANDIDATES)

    def subsets(self) -> pd.DataFrame:
        """The score on all of flights of a network learned from some of its rows."""
        return self._study(self._subset, "rows", ROWS)

    def save(self, folder: str | Path, **studies: pd.DataFrame) -> None:
        """Save studies where the report looks for them."""
        for name, frame in studies.items():
            store.save(folder, "ablation", name, self.size, frame.to_dict("records"))

    def _study(self, measure: Callable[..., Row], setting: str, values: Sequence[object]) -> pd.DataFrame:
        return pd.DataFrame(
            self.journal.once(measure, **{setting: v}) for v in values[: self.size.ablation_points]
        )

    def _some(self, rows: int) -> pd.DataFrame:
        return self._load("flights").sample(rows, random_state=0)

    def _count(self, rows: int) -> Row:
        table = encode(self._some(rows))
        cells, arities = table.cells, table.arities
        queries = np.array(list(combinations(range(len(cells) - 1, -1, -1), 4)))
        work, sums = np.empty(arities.max() ** 4, np.int32), np.zeros((2, len(queries)), np.int64)
        start = compiler.clock()
        _by_tree(plant(merge_rows(cells, arities), np.arange(len(cells))[None]), queries, work, sums[0])
        middle = compiler.clock()
        _by_rows(cells, arities, queries, np.empty(rows, np.uint16), work, sums[1])
        seconds = {"adtree_seconds": middle - start, "plain_seconds": compiler.clock() - middle}
        if (sums[0] != sums[1]).any():
            raise RuntimeError("The AD-tree and plain counting disagree.")
        return {"dataset": "flights", "rows": rows, "tables": len(queries)} | seconds

    def _prune(self, dataset: str) -> Row:
        data, k = self._load(dataset), plan.CASES[dataset].max_parents
        n = data.shape[1]
        kept = len(ranked_families(Bench(data, k, n - 1).prepared[0], Run(), "tree").scored().scores)
        return {"dataset": dataset, "max_parents": k, "scored": subsets.count(n - 1, k), "kept": kept / n}

    def _limit(self, candidates: int) -> Row:
        return {"candidates": candidates} | self._learn("alarm3", self._load("alarm3"), candidates)

    def _subset(self, rows: int) -> Row:
        return {"rows": rows} | self._learn("flights", self._some(rows), plan.CASES["flights"].candidates)

    def _learn(self, dataset: str, train: pd.DataFrame, candidates: int) -> Row:
        bench = Bench(train, plan.CASES[dataset].max_parents, candidates)
        run = bench.search(ol.OrderingSearch(converge=False), SEARCH_SECONDS * self.size.time, seed=0)
        labels, data = list(train.columns), self._load(dataset)
        parents = {
            child: tuple(labels[p] for p in own)
            for child, own in zip(labels, unpad(run.parents), strict=True)
        }
        row = {"dataset": dataset, "seconds": bench.prepared[1], "edges": sum(map(len, parents.values()))}
        return row | {"score_per_row": ol.score(data, parents, score=protocol.SCORE) / len(data)}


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
