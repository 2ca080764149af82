"""The rows under `saved/`: a file for each notebook and data set, and all of them as tidy frames."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orderlearn.racing.memory import machine
from orderlearn.racing.results import Race
from orderlearn.racing.worker import Row
from orderlearn.studies import store
from orderlearn.studies.paper import plan

# Of the files. The first has no such entry. The third adds the folder study/. The fourth gives both searches
# equal time, and adds `held_out_at`.
FORM = 4
TRUTH = ["truth_score", "truth_sample_mean", "truth_sample_sd", "truth_held_out"]  # of synthetic data alone


class Saved(NamedTuple):
    """Everything that tables, figures and verdicts are computed from."""

    facts: pd.DataFrame  # indexed by data set, in the order of the paper's tables
    runs: pd.DataFrame  # on whole tables
    folds: pd.DataFrame  # of cross-validation
    tuning: pd.DataFrame
    studies: dict[str, pd.DataFrame]  # the ablation's four, and the others that were run
    environment: (
        Row  # the size of the protocol, and the commits and machines that ran it. Trials name their own
    )


def edition(size: plan.Size) -> Row:
    """What saved rows must share to stand in one report."""
    left_out = ("datasets",) if size.changes else ("datasets", "changes")
    return {"form": FORM} | {key: value for key, value in asdict(size).items() if key not in left_out}


def save(folder: str | Path, name: str, size: plan.Size, rows: list[Row], /, **facts: Any) -> None:
    """Save one notebook's rows as `saved/<name>.json`, a row to a line, each with the commit that ran it."""
    head = json.dumps({"edition": edition(size), "machine": machine(), "facts": facts}, indent=1)
    body = ",\n".join(json.dumps({"commit": store.commit()} | row, separators=(",", ":")) for row in rows)
    store.write(Path(folder, "saved", f"{name}.json"), f'{head[:-2]},\n "rows": [\n{body}\n]}}\n')


def read(folder: str | Path, notebook: str = "*") -> dict[str, Row]:
    """What `save` wrote, by `<notebook>/<name>`."""
    paths = sorted(Path(folder, "saved").glob(f"{notebook}/*.json"))
    return {f"{path.parent.name}/{path.stem}": _upgraded(json.loads(path.read_bytes())) for path in paths}


def _upgraded(part: Row) -> Row:
    """The first form names its code by a hash."""
    if "form" not in part["edition"]:
        for row in part["rows"]:
            row["commit"] = f"unrecorded (code hash {part['edition']['code']})"
    return part


def picks(folder: str | Path, case: plan.Case, size: plan.Size) -> dict[str, Row]:
    """Each search's settings: those that tuning saved there at this size, or else those of the plan."""
    part = read(folder, "tuning").get(f"tuning/{case.name}")
    rows = part["rows"] if part and part["edition"] == edition(size) else []
    chosen = dict(zip(("ordering", "dag"), plan.TUNED.get(case.name, ()), strict=False))
    chosen |= {row["method"]: (row["tabu"], row["restart_moves"]) for row in rows if row["picked"]}
    return {method: {"tabu": tabu, "restart_moves": moves} for method, (tabu, moves) in chosen.items()}


def load(folder: str | Path) -> Saved:
    """All the rows in a folder. Those of different protocols are refused."""
    parts = read(folder)
    experiments = sorted(read(folder, "experiment").values(), key=_place)
    if not experiments:
        raise ValueError(f"No runs are saved in {folder}. Run the experiment notebook first.")
    shared = experiments[0]["edition"]
    if others := [name for name, part in parts.items() if part["edition"] != shared]:
        raise ValueError(
            f"{', '.join(others)} and experiment/{experiments[0]['facts']['dataset']} were made with "
            "different settings. Run them again, or delete the older files under saved/."
        )
    facts = pd.DataFrame([part["facts"] for part in experiments]).set_index("dataset")
    facts = facts.assign(**{name: np.nan for name in TRUTH if name not in facts})
    rows = pd.DataFrame([row for part in experiments for row in part["rows"]])
    rows.insert(1, "stands_in_for", rows.dataset.map(facts.stands_in_for))
    rows["score_per_row"] = rows.score / rows["rows"]
    machines = {repr(part["machine"]): part["machine"] for part in parts.values()}
    commits = {row["commit"] for name in parts if "tuning/" not in name for row in parts[name]["rows"]}
    studies = read(folder, "ablation") | read(folder, "study")
    return Saved(
        facts=facts,
        runs=rows[rows.fold.isna()].drop(columns="fold"),
        folds=rows[rows.fold.notna()].astype({"fold": int}),
        tuning=pd.DataFrame([row for part in read(folder, "tuning").values() for row in part["rows"]]),
        studies={Path(name).name: pd.DataFrame(part["rows"]) for name, part in studies.items()},
        environment=shared | {"commits": sorted(commits), "machines": list(machines.values())},
    )


def as_race(rows: pd.DataFrame, facts: pd.DataFrame) -> Race:
    """Saved rows as a race's results, for its table and its figure. The facts need an `optimum`."""
    rows = rows.reindex(columns=rows.columns.union(["fold", "trace"]))
    rows = rows.astype({"score": float, "held_out": float}).assign(detail=rows.stopped)
    rows["outcome"] = rows.stopped.str.split().str[0].where(rows.score.isna(), "finished")
    facts = facts.reindex(columns=["rows", "variables", "optimum", *TRUTH]).astype(float)
    return Race(rows[rows.fold.isna()], facts, rows[rows.fold.notna()])


def _place(experiment: Row) -> int:
    """Position in the paper's tables. A table takes its stand-in's place; any other goes last."""
    rows = [(case.name, case.stands_in_for) for case in plan.CASES.values()]
    return next((i for i, names in enumerate(rows) if experiment["facts"]["dataset"] in names), len(rows))
