"""What a race gives: its runs, the paper's Table 2 and its Figure 1."""

from __future__ import annotations  # so that a signature can be read without the plotting libraries

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orderlearn.racing.methods import ROUNDING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TRUTH = "generating network"


class Race:
    """The results of `race`. In Jupyter it shows its table.

    Attributes:
        runs: a row for each run on a whole table. docs/racing.md lists the columns.
        folds: the same for each run of cross-validation.
        proofs: the same for each exact search.
        datasets: a row for each table: its `rows` and `variables`, the proved `optimum`, and the generating
            network's `truth_score` and `truth_held_out`. What is not known is NaN.
        notes: what was done to the tables, and what went wrong, in sentences.
        complete: False if Ctrl-C ended the race early.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        datasets: pd.DataFrame,
        folds: pd.DataFrame | None = None,
        proofs: pd.DataFrame | None = None,
        notes: Sequence[str] = (),
        complete: bool = True,
    ) -> None:
        self.runs, self.datasets, self.notes, self.complete = runs, datasets, list(notes), complete
        self.folds = runs[:0] if folds is None else folds
        self.proofs = runs[:0] if proofs is None else proofs

    def table(self) -> pd.DataFrame:
        """The paper's Table 2, with a row for each table and method, and one for a generating network.

        `score_per_row`, `held_out` and `seconds_to_best` are means over the runs that `finished`, and `sd` is
        the first one's standard deviation. `held_out` is a log-likelihood per row, from the folds if there
        are any. `optimal` counts the runs that reached the proved optimum.
        """
        lines = {}
        for name, facts in self.datasets.iterrows():
            for method, runs in self.runs[self.runs.dataset == name].groupby("method", sort=False):
                folds = self.folds[(self.folds.dataset == name) & (self.folds.method == method)]
                tested = (folds if len(folds) else runs).dropna(subset="score")
                lines[name, method] = {
                    "score_per_row": runs.score_per_row.mean(),
                    "sd": runs.score_per_row.round(9).std(),
                    "held_out": tested.held_out.mean(skipna=False),
                    "seconds_to_best": runs.seconds_to_best.mean(),
                    "runs": len(runs),
                    "finished": (runs.outcome == "finished").sum(),
                    "optimal": _is_optimal(runs, facts.optimum).sum() if pd.notna(facts.optimum) else None,
                }
            if pd.notna(facts.truth_score):
                per_row = facts.truth_score / facts["rows"]
                lines[name, TRUTH] = {"score_per_row": per_row, "held_out": facts.truth_held_out}
        counts = dict.fromkeys(["runs", "finished", "optimal"], "Int64")
        columns = ["score_per_row", "sd", "held_out", "seconds_to_best", *counts]
        index = pd.MultiIndex.from_tuples(lines, names=["dataset", "method"])
        return pd.DataFrame(list(lines.values()), index, columns).astype(counts)

    def plot(self) -> Figure:
        """The paper's Figure 1: score per row against time, with a panel for each table.

        A line is a method's median over runs, and the pale ones are single runs. It ends in a dot where the
        time limit cut it short. A learner gives one answer, so it is a dot for each run. A panel takes in
        every method from the moment that all searches have a network.
        """
        from orderlearn.plots.racing import Curve, Panel, figure

        panels = []
        for name, facts in self.datasets.iterrows():
            curves, absent = {}, {}
            for method, runs in self.runs[self.runs.dataset == name].groupby("method", sort=False):
                scored = runs.dropna(subset="score")
                if len(scored) < len(runs):
                    outcomes = runs.outcome[runs.score.isna()].replace("finished", "no score").unique()
                    absent[method] = f"{', '.join(outcomes)} in {len(runs) - len(scored)} of {len(runs)}"
                if len(scored):
                    traces = [np.divide(trace, [1, facts["rows"]]) for trace in scored.trace]
                    over = _is_optimal(scored, facts.optimum) | (scored.detail != "time limit")
                    curves[method] = Curve(traces, scored.seconds.max(), over.all())
            title = f"{name}\n{facts['rows']:,.0f} rows, {facts.variables:,.0f} variables"
            levels = np.divide([facts.truth_score, facts.optimum], facts["rows"])
            panels.append(Panel(title, curves, absent, *levels))
        return figure(panels, list(self.runs.method.unique()))

    def __repr__(self) -> str:
        return "\n".join([self.table().round(3).to_string(), *self.notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return f"{self.table().round(3).to_html()}<ul>{notes}</ul>"


def _is_optimal(runs: pd.DataFrame, optimum: float) -> pd.Series:
    return (runs.score - optimum).abs() <= ROUNDING * abs(optimum)
