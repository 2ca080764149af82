"""Saved rows, read back as tidy frames."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from orderlearn.paper import plan, store
from orderlearn.experiments.store import Row

NAMES = {"ordering": "ordering search", "dag": "DAG search", "reinsertion": "optimal reinsertion"}
# Only synthetic data has these.
TRUTH = ["truth_score", "truth_sample_mean", "truth_sample_sd", "truth_held_out", "test_rows"]


@dataclass(frozen=True)
class Saved:
    """Everything that tables, figures and verdicts are computed from."""

    facts: pd.DataFrame  # indexed by data set
    runs: pd.DataFrame  # on whole tables
    folds: pd.DataFrame  # of cross-validation
    tuning: pd.DataFrame
    ablation: dict[str, pd.DataFrame]
    edition: Row
    machines: list[Row]

    @property
    def main(self) -> list[str]:
        """The data sets that fill the paper's rows: a stand-in gives way to the table it stands in for."""
        return list(self.facts.index[~self.facts.stands_in_for.isin(self.facts.index)])

    def label(self, dataset: str) -> str:
        """A data set's name, marked if it is a stand-in."""
        original = self.facts.stands_in_for[dataset]
        return dataset if pd.isna(original) else f"{dataset} (stand-in for {original})"

    def values(self, dataset: str, method: str, column: str) -> pd.Series:
        """One measurement by seed. Held-out likelihood comes from the folds where there are any."""
        folded = column == "held_out" and dataset in set(self.folds.dataset)
        rows = self.folds if folded else self.runs
        rows = rows[(rows.dataset == dataset) & (rows.method == method)]
        return rows.set_index("seed")[column].astype(float)

    def having(self, method: str) -> list[str]:
        """The main data sets on which a method was run."""
        return [name for name in self.main if len(self.values(name, method, "score"))]


def load(folder: str | Path) -> Saved:
    """Read the rows under `folder/saved`. Rows made by different code or settings are refused."""
    parts = store.read(folder)
    experiments = [part for name, part in parts.items() if name.startswith("experiment/")]
    if not experiments:
        raise ValueError(f"No runs are saved in {folder}. Run the experiment notebook first.")
    edition = experiments[0]["edition"]
    if others := [name for name, part in parts.items() if part["edition"] != edition]:
        raise ValueError(
            f"{', '.join(others)} and experiment/{experiments[0]['facts']['dataset']} were made with "
            "different code or settings. Run them again, or delete the older files under saved/."
        )
    experiments.sort(key=lambda part: _place(part["facts"]["dataset"]))
    facts = pd.DataFrame([dict.fromkeys(TRUTH, float("nan")) | part["facts"] for part in experiments])
    facts = facts.set_index("dataset")
    rows = pd.DataFrame([row for part in experiments for row in part["rows"]])
    rows.insert(1, "stands_in_for", rows.dataset.map(facts.stands_in_for))
    rows.insert(rows.columns.get_loc("score") + 1, "score_per_row", rows.score / rows["rows"])
    runs = rows[rows.fold.isna()].drop(columns="fold")
    folds = rows[rows.fold.notna()].astype({"fold": int})
    tuning = pd.DataFrame([row for part in store.read(folder, "tuning").values() for row in part["rows"]])
    studies = store.read(folder, "ablation")
    ablation = {name.split("/")[1]: pd.DataFrame(part["rows"]) for name, part in studies.items()}
    machines = list({store.digest(part["machine"]): part["machine"] for part in parts.values()}.values())
    return Saved(facts, runs, folds, tuning, ablation, edition, machines)


def _place(dataset: str) -> int:
    """Position in the paper's tables. A table takes its stand-in's place; any other goes last."""
    rows = [(case.name, case.stands_in_for) for case in plan.CASES.values()]
    return next((i for i, names in enumerate(rows) if dataset in names), len(rows))
