"""How `discover` codes a table: what kind of network it gets, and how measurements are cut."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from orderlearn.learning.discovery import choices, skew
from orderlearn.learning.discovery.screening import Cases, Screened
from orderlearn.scores.settings import Score
from orderlearn.table import Bins, Table, column_kinds, encode
from orderlearn.table.notes import Note, counted, quoted
from orderlearn.table.weights import as_repeats


def coded(
    rows: Screened, scoring: Score | None, missing: str | None, bins: Bins, notes: list[str]
) -> tuple[Table, Table]:
    """The table that the network is fitted to, and the one that links are sought on."""
    missing = "em" if missing is None else missing
    continuous, bins = _kind(rows.fitted, scoring, bins, notes)

    def code(cases: Cases, notes: list[str]) -> Table:
        options: dict[str, Any] = {"continuous": continuous, "missing": missing, "bins": bins}
        return _per_respondent(
            encode(cases.frame, weights=cases.weights, measurements=True, **options), notes
        )

    fitted = code(rows.fitted, notes)
    searched = (
        fitted if rows.searched is rows.fitted else replace(code(rows.searched, []), notes=fitted.notes)
    )
    return fitted, _guarded(searched, notes)


def _kind(cases: Cases, scoring: Score | None, bins: Bins, notes: list[str]) -> tuple[bool, Bins]:
    """A table of measurements stays continuous. Among categories, measurements are binned."""
    labelled = all(isinstance(dtype, pd.CategoricalDtype) for dtype in cases.frame.dtypes)
    kinds = {} if labelled else column_kinds(*cases)
    measured = [label for label, kind in kinds.items() if kind == "measurement"]
    if scoring is not None:
        continuous = scoring.continuous
    else:
        continuous = bool(measured) and bins is None and "category" not in kinds.values()
        if continuous:
            notes.append(
                Note(
                    "The columns are measurements, so the network is linear Gaussian. For bins, pass bins=.",
                    "choice",
                )
            )
    if measured and not continuous and (bins is None or isinstance(bins, Mapping)):
        number = choices.bins_for(choices.cases(as_repeats(cases.weights), len(cases.frame)))
        if unset := [label for label in measured if label not in (bins or {})]:
            notes.append(
                Note(f"Measurements were cut into {number} bins, as many as the rows support.", "choice")
            )
        bins = dict.fromkeys(unset, number) | dict(bins or {})
    return continuous, bins


def _per_respondent(table: Table, notes: list[str]) -> Table:
    scaled = choices.per_respondent(table)
    if scaled is not table:
        worth = choices.cases(scaled.weights, scaled.rows)
        notes.append(
            f"Fractional weights were taken as survey weights, worth {counted(round(worth), 'row')}."
        )
    return scaled


def _guarded(table: Table, notes: list[str]) -> Table:
    guarded, changed = skew.guarded(table) if table.continuous else (table, [])
    if not changed:
        return table
    notes.append(
        f"Skew or outliers would mislead the score in {quoted([table.labels[v] for v in changed])}, so links "
        "were sought on the normal scores of their ranks. The fitted network is in your own units."
    )
    return guarded
