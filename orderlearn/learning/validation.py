"""Cross-validation: how well is each column predicted from the others, in rows that played no part?"""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orderlearn._runtime import checks
from orderlearn.network import Network, frames
from orderlearn.search.run import Run
from orderlearn.table import Column, recode, split_weights
from orderlearn.table.values import is_empty, seconds, tidy
from orderlearn.table.weights import as_repeats

if TYPE_CHECKING:
    from orderlearn.learning.result import Origin

# What a fold earns with the network, what it earns by guessing, and the most that it could earn
Marks = tuple[float, float, float]


def validate(origin: "Origin", columns: Sequence[Column], folds: int, run: Run) -> pd.DataFrame:
    """The frame that `Result.validate` describes, for these columns."""
    frame, weights = split_weights(origin.frame, origin.weights)
    cases = np.ones(len(frame)) if weights is None else weights
    checks.whole("folds", folds, least=2)
    held_out = _dealt(len(frame), weights, folds, run.rng)
    if not held_out.any(axis=1).all():
        raise ValueError(f"The table has too few rows for {folds} folds. Pass a smaller folds=.")
    targets = [_Target(column, frame, cases) for column in columns if not column.isolated]
    totals = np.zeros((len(targets), 3))
    with run.patient(), warnings.catch_warnings(action="ignore"):  # they would be about the folds' own tables
        for fold, held in enumerate(held_out):
            run.count(fold, folds)
            kept = cases - held
            shares = None if weights is None else kept[kept > 0]
            found = origin.again(
                frame[kept > 0], weights=shares, n_jobs=run.workers.n_jobs, progress=run.progress
            )
            cells, _ = found.network._cells(frame[held > 0], "ignore")
            for total, target in zip(totals, targets, strict=True):
                if run.interrupted:
                    raise KeyboardInterrupt
                total += target.marks(found.network, cells, held, kept)
    with np.errstate(invalid="ignore", divide="ignore"):
        model, baseline = totals[:, :2].T / totals[:, 2]
    metrics = [target.metric for target in targets]
    labels = frames.axis([target.label for target in targets])
    return pd.DataFrame({"metric": metrics, "model": model, "baseline": baseline}, labels)


def _dealt(rows: int, weights: np.ndarray | None, folds: int, rng: np.random.Generator) -> np.ndarray:
    """[fold, row]: the weight that is held out. Where rows count cases, those are dealt one by one."""
    if weights is not None and as_repeats(weights) is not None and weights.max() > 1:
        return rng.multinomial(weights.astype(np.int64), [1 / folds] * folds).T
    chosen = rng.permutation(rows) % folds == np.arange(folds)[:, None]
    return chosen * (1.0 if weights is None else weights)


def _values(own: pd.DataFrame, column: Column) -> np.ndarray:
    """A column's numbers, its dates in seconds, or its codes; NaN for blanks."""
    if column.dates and column.edges:
        return np.array([None if is_empty(x) else seconds(x) for x in map(tidy, own.iloc[:, 0])], float)
    if column.continuous or column.edges:
        return recode(own, [Column(column.label, (), continuous=True)], unseen="ignore")[0]
    codes = recode(own, [column], unseen="ignore")[0]
    return np.where(codes < 0, np.nan, codes)


class _Target:
    """A column to predict, with its metric and its value in every row."""

    def __init__(self, column: Column, frame: pd.DataFrame, cases: np.ndarray) -> None:
        self.label: Any = column.label
        if column.continuous or column.edges:
            self.metric = "R2"
        else:
            self.metric = "AUC" if len(column.states) == 2 else "accuracy"
        self.values = _values(frame.iloc[:, [frame.columns.tolist().index(column.label)]], column)
        self.filled = ~np.isnan(self.values)
        self.mean = self.average(cases)

    def average(self, weights: np.ndarray) -> float:
        return self.values[self.filled] @ weights[self.filled] / weights[self.filled].sum()

    def marks(self, network: Network, cells: np.ndarray, held: np.ndarray, kept: np.ndarray) -> Marks:
        """The `cells` are those of the rows that have `held` weight, as the fold's network codes them."""
        v = network._number(self.label)
        column = network._columns[v]
        asked = self.filled & (held > 0)
        if not asked.any() or not kept[self.filled].any():
            return 0, 0, 0
        cells = cells[:, self.filled[held > 0]]
        truth = self.values[asked]
        weights = held[asked]
        # A fold may code a column in another way than the whole table does. If it cannot answer, it guesses.
        answers = (
            None if column.isolated else network._kind.posterior(network._dag, network._tables, cells, v)
        )
        if self.metric == "R2":
            guess = self.average(kept)
            predicted = np.full(len(truth), guess)
            if answers is not None and (column.continuous or frames.spans(column) is not None):
                predicted = answers[:, 0] if column.continuous else frames.expected(column, answers)
            spread = weights @ (truth - self.mean) ** 2
            return (
                spread - weights @ (truth - predicted) ** 2,
                spread - weights @ (truth - guess) ** 2,
                spread,
            )
        if self.metric == "AUC":
            from sklearn.metrics import roc_auc_score

            pairs = weights @ truth * (weights @ (1 - truth))  # of a case of each kind
            area = 0.5
            if answers is not None and len(column.states) == 2 and set(cells[v]) == {0, 1}:
                area = roc_auc_score(cells[v], answers[:, 1].round(12), sample_weight=weights)
            return area * pairs, pairs / 2, pairs
        commonest = np.bincount(self.values[self.filled].astype(int), kept[self.filled]).argmax()
        guessed = weights @ (truth == commonest)
        right = (
            guessed
            if answers is None or column.continuous
            else weights @ (answers.argmax(axis=1) == cells[v])
        )
        return right, guessed, weights.sum()
