"""Cross-validation: how well is each column predicted from the others, in rows that played no part?"""

from collections.abc import Sequence
from contextvars import copy_context
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orderlearn._runtime import checks
from orderlearn.learning.origin import Origin
from orderlearn.network import Network, discrete, frames, gaussian
from orderlearn.network.hybrid.families import is_measured
from orderlearn.network.hybrid.model import Model, as_numbers, rough_posterior
from orderlearn.network.network import parts_of
from orderlearn.scores.knowledge import as_knowledge
from orderlearn.search.run import Run
from orderlearn.table import Column, lags
from orderlearn.table.columns import MAX_DATA_CELLS
from orderlearn.table.interventions import split_cases
from orderlearn.table.recoding import QUIET, recode, recode_values
from orderlearn.table.weights import as_repeats

# A fold's metric as two numerators, the model's and the baseline's, and their denominator. Folds add up.
Marks = tuple[float, float, float]
ROW = "(row)"  # labels the column of row numbers that stands in for a time column, under time=True


def validate(origin: Origin, columns: Sequence[Column], folds: int, run: Run) -> pd.DataFrame:
    """The frame that `Result.validate` describes, for these columns."""
    checks.whole("folds", folds, least=2)
    context = copy_context()
    context.run(QUIET.set, True)  # warnings would be about the folds' own tables
    return context.run(_validate, origin, columns, folds, run)


def _validate(origin: Origin, columns: Sequence[Column], folds: int, run: Run) -> pd.DataFrame:
    frame, weights, set_in = split_cases(origin.frame, origin.weights, origin.arguments.get("interventions"))
    cases = np.ones(len(frame)) if weights is None else weights
    groups, time = (origin.arguments.get(name) for name in ("groups", "time"))
    held_out = _dealt(frame, weights, groups, None if time is False else time, folds, run.rng)
    targets = [
        _Target(column, frame, cases, set_in.get(column.label, False))
        for column in columns
        if not column.isolated
    ]
    options: dict[str, Any] = {"n_jobs": run.workers.n_jobs, "progress": run.progress}
    if time is True:  # so that the rows on either side of a held-out stretch are not joined
        frame = frame.assign(**{ROW: lags.moments(frame, True, lags.group_numbers(frame, groups))[0]})
        options["time"] = ROW
    totals = np.zeros((len(targets), 3))
    with run.patient():
        for fold, held in enumerate(held_out):
            run.count(fold, folds)
            kept = cases - held
            rows = frame[kept > 0]
            shares = None if weights is None else kept[kept > 0]
            known = _within_reach(origin.arguments["knowledge"], rows)
            if origin.arguments.get("interventions") is not None:
                options["interventions"] = {label: where[kept > 0] for label, where in set_in.items()}
            found = origin.again(rows, weights=shares, knowledge=known, **options)
            cells = _cells(found.model, frame)[:, held > 0]  # lags come from any row
            for total, target in zip(totals, targets, strict=True):
                if run.interrupted:
                    raise KeyboardInterrupt
                total += target.marks(found.model, cells, held, kept)
    with np.errstate(invalid="ignore", divide="ignore"):
        model, baseline = totals[:, :2].T / totals[:, 2]
    metrics = [target.metric for target in targets]
    labels = frames.axis([target.label for target in targets])
    return pd.DataFrame({"metric": metrics, "model": model, "baseline": baseline}, labels)


def _dealt(
    frame: pd.DataFrame,
    weights: np.ndarray | None,
    groups: Any,
    time: Any,
    folds: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """[fold, row]: the weight that is held out.

    A fold holds whole groups. A time series with fewer groups than folds is cut into stretches of time.
    If the weights are counts of cases, each case is assigned to a fold by itself.
    """
    units = np.arange(len(frame)) if groups is None else lags.group_numbers(frame, groups)
    count = units.max() + 1
    repeats = as_repeats(weights)
    held_out = None
    if time is not None and (groups is None or count < folds):
        times, _ = lags.moments(frame, time, lags.group_numbers(frame, groups))
        moments, units = np.unique(times, return_inverse=True)
        if folds <= len(moments):
            held_out = (units * folds // len(moments) == np.arange(folds)[:, None]) * 1.0
    elif groups is None and repeats is not None and repeats.max() > 1:
        if folds <= min(repeats.sum(), MAX_DATA_CELLS / count):
            held_out, weights = rng.multinomial(repeats.astype(np.int64), [1 / folds] * folds).T, None
    elif folds <= count:
        held_out = (rng.permutation(count)[units] % folds == np.arange(folds)[:, None]) * 1.0
    if held_out is None or not held_out.any(axis=1).all():
        lacking = "rows" if groups is None else "groups"
        raise ValueError(f"The table has too few {lacking} for {folds:,} folds. Pass a smaller folds=.")
    return held_out if weights is None else held_out * weights


def _within_reach(knowledge: Any, rows: pd.DataFrame) -> Any:
    """The knowledge without required edges at a column that has only one value in these rows."""
    known = as_knowledge(knowledge, rows.columns.tolist())
    ends = {label for edge in known.required for label in edge}
    constant = {label for label, column in rows.items() if label in ends and column.nunique() < 2}
    return replace(known, required=[edge for edge in known.required if not constant & set(edge)])


def _cells(network: Network, frame: pd.DataFrame) -> np.ndarray:
    read = recode_values if isinstance(network, Model) else recode
    return read(frame, parts_of(network).columns, unseen="ignore")


def _answers(network: Network, cells: np.ndarray, v: int) -> np.ndarray:
    """[row]: the probability of each state; or for a measurement, its mean and then its spread."""
    if isinstance(network, Model):
        return rough_posterior(network, cells, v)
    parts = parts_of(network)
    return (gaussian if parts.continuous else discrete).posterior(parts.dag, parts.tables, cells, v)


class _Target:
    """A column to predict, with its metric and its value in every row."""

    def __init__(self, column: Column, frame: pd.DataFrame, cases: np.ndarray, was_set: Any) -> None:
        self.label: Any = column.label
        if column.continuous or column.edges:
            self.metric = "R2"
        else:
            self.metric = "AUC" if len(column.states) == 2 else "accuracy"
        self.values = recode_values(frame, [as_numbers(column)], "ignore")[0]
        self.filled = ~(np.isnan(self.values) | was_set)  # a value that was set cannot be predicted
        self.mean = self.average(cases)

    def average(self, weights: np.ndarray) -> float:
        return self.values[self.filled] @ weights[self.filled] / weights[self.filled].sum()

    def marks(self, network: Network, cells: np.ndarray, held: np.ndarray, kept: np.ndarray) -> Marks:
        """The `cells` are those of the rows that have `held` weight, as the fold's network codes them."""
        parts = parts_of(network)
        v = frames.position(self.label, parts.labels)
        column = parts.columns[v]
        asked = self.filled & (held > 0)
        if not asked.any() or not kept[self.filled].any():
            return 0, 0, 0
        cells = cells[:, self.filled[held > 0]]
        truth = self.values[asked]
        weights = held[asked]
        # A fold may code a column in another way than the whole table does. If it cannot answer, it guesses.
        answers = None if column.isolated else _answers(network, cells, v)
        if self.metric == "R2":
            guess = self.average(kept)
            predicted = np.full(len(truth), guess)
            if answers is not None and (is_measured(column) or frames.spans(column) is not None):
                predicted = answers[:, 0] if is_measured(column) else frames.expected(column, answers)
            spread = weights @ (truth - self.mean) ** 2
            error, baseline_error = (weights @ (truth - each) ** 2 for each in (predicted, guess))
            return spread - error, spread - baseline_error, spread
        if self.metric == "AUC":
            from sklearn.metrics import roc_auc_score

            pairs = weights @ truth * (weights @ (1 - truth))  # the pairs of a positive and a negative case
            area = 0.5
            if answers is not None and answers.shape[1] == 2 and set(cells[v]) == {0, 1}:
                area = roc_auc_score(cells[v], answers[:, 1].round(12), sample_weight=weights)
            return area * pairs, pairs / 2, pairs
        commonest = np.bincount(self.values[self.filled].astype(int), kept[self.filled]).argmax()
        guessed = weights @ (truth == commonest)
        if answers is None or is_measured(column):
            return guessed, guessed, weights.sum()
        return weights @ (answers.argmax(axis=1) == cells[v]), guessed, weights.sum()
