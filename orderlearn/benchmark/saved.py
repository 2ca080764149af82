"""The measured rows, on disk and back, and what is computed from them."""

import json
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from orderlearn.benchmark.plan import LEARNERS, OURS
from orderlearn.experiments.store import Row, write

GOOD = 0.01  # a good answer is within this share of the run's final score
TIE = 1e-3  # totals that are closer than this are level
RUNS = ["table", "network", "copies", "rows", "variables", "max_parents", "time_cap", "memory_cap", "learner"]
RUNS += ["outcome", "detail", "score", "seconds", "cores_used", "peak_mb", "held_out", "shd", "edges"]
RATES = ["counter", "rows", "cores", "max_parents", "repeats", "outcome", "detail", "families", "seconds"]


def label(learner: str) -> str:
    return LEARNERS[learner].label if learner in LEARNERS else learner


class Saved(NamedTuple):
    """`traces` has each improvement of our runs; `facts` has the settings, versions and hardware."""

    runs: pd.DataFrame
    traces: pd.DataFrame
    rates: pd.DataFrame
    facts: Row

    @classmethod
    def of(cls, runs: list[Row], rates: list[Row], facts: Row) -> "Saved":
        points = [(run["table"], *point) for run in runs for point in run.get("trace", ())]
        traces = pd.DataFrame(points, columns=["table", "seconds", "score"])
        return cls(pd.DataFrame(runs, columns=RUNS), traces, pd.DataFrame(rates, columns=RATES), facts)

    @classmethod
    def read(cls, folder: str | Path) -> "Saved":
        runs, traces, rates = (pd.read_csv(Path(folder, f"{name}.csv")) for name in cls._fields[:3])
        return cls(runs, traces, rates, json.loads(Path(folder, "machine.json").read_bytes()))

    def write(self, folder: str | Path) -> None:
        for name in self._fields[:3]:
            write(Path(folder, f"{name}.csv"), getattr(self, name).round(6).to_csv(index=False))
        write(Path(folder, "machine.json"), json.dumps(self.facts, indent=1) + "\n")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table's rows, indexed by learner."""
        return {str(name): rows.set_index("learner") for name, rows in self.runs.groupby("table", sort=False)}

    def reached(self, table: str, score: float) -> float:
        """The seconds after which our run had this score; NaN if it never did."""
        return self.traces.seconds[(self.traces.table == table) & (self.traces.score >= score - TIE)].min()

    def first_good(self, table: str) -> float:
        final = self.tables()[table].score[OURS]
        return self.reached(table, final - GOOD * abs(final))

    def growth(self) -> dict[str, pd.DataFrame]:
        """Two series of runs on the first network: one varies only the rows, and one only the variables."""
        runs = self.runs[(self.runs.network == self.runs.network.iloc[0]) & self.runs.learner.isin(LEARNERS)]
        wide = runs.rows[runs.copies > 1]
        series = {"rows": runs[runs.copies == 1], "variables": runs[runs.rows.isin(wide)]}
        return {axis: rows for axis, rows in series.items() if rows[axis].nunique() > 1}

    def inversions(self) -> pd.DataFrame:
        """Each pair of graphs for one table in which the one that scores higher is further from the truth."""
        graphs = self.runs.dropna(subset="shd")[["table", "learner", "score", "shd", "held_out"]]
        pairs = graphs.merge(graphs, on="table", suffixes=("", "_other"))
        return pairs[(pairs.score > pairs.score_other + TIE) & (pairs.shd > pairs.shd_other)]
