"""How `discover` and the mixed score code a table: its network's kind and bins, and what is searched."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from orderlearn.learning import skew
from orderlearn.learning.mixed import cases, with_measurements
from orderlearn.scores.features import bins_for
from orderlearn.scores.settings import Curved, Mixed, Score
from orderlearn.table import Bins, Table, column_kinds, encode
from orderlearn.table.notes import Note, counted, quoted
from orderlearn.table.weights import as_repeats


class Coding(NamedTuple):
    """The choices that turn a frame into a Table."""

    continuous: bool
    missing: str
    bins: Bins
    notes: tuple[str, ...]

    def plain(self, frame: pd.DataFrame, weights: np.ndarray | None) -> Table:
        """The table that a network is fitted to."""
        table = encode(
            frame,
            continuous=self.continuous,
            missing=self.missing,
            bins=self.bins,
            weights=weights,
            measurements=True,
        )
        return _per_respondent(replace(table, notes=(*table.notes, *self.notes)))


def coding_for(
    frame: pd.DataFrame, weights: np.ndarray | None, scoring: Score | None, missing: str, bins: Bins
) -> Coding:
    """A table of measurements stays continuous. Among categories, measurements are binned."""
    declared = all(isinstance(dtype, pd.CategoricalDtype) for dtype in frame.dtypes)
    kinds = {} if declared else column_kinds(frame, weights)
    measured = [label for label, kind in kinds.items() if kind == "measurement"]
    if scoring is not None and scoring.continuous:
        return Coding(True, missing, bins, ())
    free = scoring is None or isinstance(scoring, Mixed)
    if free and measured and bins is None and "category" not in kinds.values():
        note = "The columns are measurements, so the network is linear Gaussian. For bins, pass bins=."
        return Coding(True, missing, None, (Note(note, "choice"),))
    if not (bins is None or isinstance(bins, Mapping)) or not set(measured) - set(bins or {}):
        return Coding(False, missing, bins, ())
    repeats = as_repeats(weights)
    number = bins_for(len(frame) if repeats is None else repeats.sum())
    note = f"For the network, measurements were cut into {number} bins, as many as the rows support."
    return Coding(False, missing, dict.fromkeys(measured, number) | dict(bins or {}), (Note(note, "choice"),))


def searched(table: Table, frame: pd.DataFrame, scoring: Score) -> Table:
    """What this score is to see of a plain table, which was coded from `frame`."""
    if isinstance(scoring, Mixed):
        table = with_measurements(table, frame)
    if not table.continuous:
        return table
    guarded, changed = skew.guarded(table, curved=isinstance(scoring, Curved))
    if not changed:
        return table
    note = (
        f"Skew or outliers would mislead the score in {quoted([table.labels[v] for v in changed])}, so links "
        "were sought on the normal scores of their ranks. The fitted network is in your own units."
    )
    return replace(guarded, notes=(*table.notes, Note(note, "choice")))


def _per_respondent(table: Table) -> Table:
    """Survey weights have an arbitrary scale. Make them add up to the effective sample size."""
    if table.weights is None or as_repeats(table.weights) is not None:
        return table
    weights = table.weights / table.weights.max()
    table = replace(table, weights=weights * weights.sum() / (weights @ weights))
    note = f"Fractional weights were taken as survey weights, worth {counted(round(cases(table)), 'row')}."
    return replace(table, notes=(*table.notes, note))
