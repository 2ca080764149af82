"""How `discover` and the mixed scores code a table: its network's kind and bins, and what is searched."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from orderlearn.learning import skew
from orderlearn.learning.mixed import cases, with_measurements
from orderlearn.scores.regressions.features import bins_for
from orderlearn.scores.settings import Curved, Mixed, Score
from orderlearn.table import Bins, Table
from orderlearn.table.notes import Note, counted, quoted
from orderlearn.table.schema import Described
from orderlearn.table.tabulation import tabulated
from orderlearn.table.weights import as_repeats


def table_for(
    described: Described, scoring: Score | None, missing: str, bins: Bins
) -> tuple[Table, np.ndarray]:
    """The table that a network is fitted to, and which of the described rows it has.

    A table of measurements stays continuous. Among categories or dates, measurements are binned.
    """
    columns = [each.column for each in described.variables]
    numeric = [column.label for column in columns if column.numeric and not column.lag]
    only_measurements = numeric and not any(len(column.states) > 1 or column.dates for column in columns)
    continuous = scoring is not None and scoring.continuous
    notes: list[str] = []
    if only_measurements and bins is None and (scoring is None or isinstance(scoring, Mixed)):
        continuous = True
        note = "The columns are measurements, so the network is linear Gaussian. For bins, pass bins=."
        notes.append(Note(note, "choice", fact=""))
    elif not continuous and (bins is None or isinstance(bins, Mapping)) and set(numeric) - set(bins or {}):
        repeats = as_repeats(described.weights)
        number = bins_for(len(described.variables[0].cells) if repeats is None else repeats.sum())
        bins = dict.fromkeys(numeric, number) | dict(bins or {})
        note = f"For the network, measurements were cut into {number} bins, as many as the rows support."
        notes.append(Note(note, "choice", fact=""))
    table, rows = tabulated(described, continuous, missing, bins)
    return _per_respondent(replace(table, notes=(*table.notes, *notes))), rows


def searched(table: Table, scoring: Score) -> Table:
    """What this score is to see of the table that the network is fitted to."""
    if isinstance(scoring, Mixed):
        table = with_measurements(table)
    if not table.continuous:
        return table
    guarded, changed = skew.guarded(table, curved=isinstance(scoring, Curved))
    if not changed:
        return table
    note = (
        f"Skew or outliers would mislead the score in {quoted([table.labels[v] for v in changed])}, so links "
        "were sought on the normal scores of their ranks. The fitted network is in your own units."
    )
    labels = quoted([table.labels[v] for v in changed], None)
    fact = f"For their skew or outliers, links were sought on the normal scores of the ranks of {labels}."
    return replace(guarded, notes=(*table.notes, Note(note, "choice", fact)))


def _per_respondent(table: Table) -> Table:
    """Survey weights have an arbitrary scale. Make them add up to the effective sample size."""
    if table.weights is None or as_repeats(table.weights) is not None:
        return table
    weights = table.weights / table.weights.max()
    table = replace(table, weights=weights * weights.sum() / (weights @ weights))
    note = f"Fractional weights were taken as survey weights, worth {counted(round(cases(table)), 'row')}."
    return replace(table, notes=(*table.notes, note))
