"""What the notebooks share: published networks, racing learners, judging its graph, and saving rows."""

import json
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

import orderlearn as ol
from orderlearn.racing.memory import machine
from orderlearn.racing.worker import Row
from orderlearn.studies import show, store

MEMORY_CAP = 4096  # MB


def in_pgmpy(name: str) -> Path:
    """The file of a published network, among those that are installed with pgmpy."""
    return Path(str(files("pgmpy")), "utils", "example_models", name)


@cache
def published(name: str) -> ol.Network:
    """A discrete network: our copy, which is quicker to read, or else pgmpy's."""
    try:
        return ol.datasets.network(name)
    except ValueError:
        return ol.load(in_pgmpy(f"{name}.bif.gz"))


def plain(df: pd.DataFrame) -> pd.DataFrame:
    """A table that every learner accepts: columns v0, v1, ..., none constant, and only the states that occur.

    Floats are measurements, and stay as they are. Any other column holds categories, or their codes.

    >>> plain(pd.DataFrame({"constant": 7, "x": [4, 0, 4]})).to_dict("list")
    {'v1': ['s1', 's0', 's1']}
    """
    columns = {}
    for v, (_, column) in enumerate(df.items()):
        if column.nunique() < 2:
            continue
        if pd.api.types.is_float_dtype(column):
            columns[f"v{v}"] = column.to_numpy()
        else:
            codes, seen = pd.factorize(column, sort=True)
            states = pd.Index([f"s{state}" for state in range(len(seen))], dtype=object)
            columns[f"v{v}"] = pd.Categorical.from_codes(codes, states)
    return pd.DataFrame(columns)


def race(
    learners: Mapping[str, Any], tables: Sequence[pd.DataFrame], time_cap: float, **how: Any
) -> list[list[Row]]:
    """For each table, each learner's run in `ol.race`, without the columns that it leaves empty.

    Unless `how` says otherwise, the tables are taken as they are, and each run has a new process.
    """
    usual: Row = {"seeds": 1, "score": None, "max_parents": None, "prove": 0, "memory_cap": MEMORY_CAP}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # each failure is in its row, and the reports list them
        ended = ol.race(learners, dict(enumerate(tables)), seconds=time_cap, **usual | how)
    rows: list[list[Row]] = [[] for _ in tables]
    for _, run in store.completed(ended).runs.iterrows():
        own = run.drop(["dataset", "method", "seed", "rows", "variables"]).dropna().to_dict()
        rows[run.dataset].append({"learner": run.method} | own | {"detail": run.detail or None})
    return rows


def warmed(learner: Callable[[pd.DataFrame], Any]) -> Callable[[pd.DataFrame], Any]:
    """The learner after a first call on a corner of the table, so that loading it is not on the clock."""

    def prepare(df: pd.DataFrame) -> Any:
        learner(df.iloc[:500, :40])
        return lambda: learner(df)

    return prepare


def judge(edges: Sequence[Any], truth: Any, df: pd.DataFrame, fresh: pd.DataFrame, score: str) -> Row:
    """A graph's distance from the truth, and its log-likelihood per `fresh` row once fitted to `df`.

    >>> asia = ol.datasets.network("asia")
    >>> judged = judge([("smoke", "lung")], asia, asia.sample(50), asia.sample(50, seed=1), "bdeu")
    >>> judged["shd"], judged["precision"], judged["recall"]
    (7, 1.0, 0.125)
    """
    edges = [tuple(edge) for edge in edges]
    found = ol.compare(edges, truth)
    mistakes = len(found.missing) + len(found.extra)
    joined = len(edges) - len(found.extra)
    row: Row = {"edges": len(edges), "shd": found.shd, "precision": found.precision, "recall": found.recall}
    row["f1"] = 2 * joined / (2 * joined + mistakes)
    try:
        row["held_out"] = ol.fit(df, edges, score=score).log_likelihood(fresh) / len(fresh)
    except ValueError as error:  # a family with too many probabilities to fit
        row["detail"] = str(error)[:200]
    return row


def record(
    path: Path, measure: Callable[[], Mapping[str, pd.DataFrame]], peers: Sequence[str], **facts: Any
) -> None:
    """Call `measure`, and save what it returns.

    Args:
        path: a JSON file for the `facts`, the commit, the hardware, the versions and the minutes taken.
        measure: returns tables by name. Each is written beside `path`, as NAME.csv.
        peers: the distributions whose versions are noted.
    """
    facts["commit"] = store.commit()
    began = time.monotonic()
    for name, table in measure().items():
        store.write(path.with_name(f"{name}.csv"), table.round(6).to_csv(index=False))
    facts["minutes"] = round((time.monotonic() - began) / 60, 1)
    facts["machine"] = machine()
    facts["versions"] = {"orderlearn": ol.__version__} | {peer: installed(peer) for peer in peers}
    store.write(path, json.dumps(facts, indent=1) + "\n")


def installed(distribution: str) -> str | None:
    """The version, or None."""
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None


def show_conditions(path: Path) -> None:
    """Display how a part was measured, from the file that `record` wrote."""
    facts = json.loads(path.read_bytes())
    hardware = "{processor} ({system}, {cores} cores; Python {python}, numba {numba}, pandas {pandas})"
    versions = ", ".join(f"{name} {found or '(missing)'}" for name, found in facts["versions"].items())
    sentences = [
        f"Measured on {hardware.format(**facts['machine'])}, with {versions}.",
        f"Commit: {facts.get('commit', 'not recorded')}.",
        f"Each learner had one core, and {facts['jobs']} ran at a time.",
    ]
    if "time_cap" in facts:
        sentences.append(f"The cap was {facts['time_cap']:g} s.")
    sentences.append(f"This part took {facts['minutes']:.1f} minutes.")
    if facts["size"] != "full":
        sentences.append(f"**This is the {facts['size']} version,** which only shows that all works.")
    show.text(" ".join(sentences))


def finished_by_all(runs: pd.DataFrame, sample: list[str]) -> pd.DataFrame:
    """The runs on samples that every learner finished, leaving out any learner that finished none.

    `sample` names the columns that tell one sample from another.
    """
    finished = runs[runs.outcome == "finished"].dropna(subset="held_out")
    return finished[finished.groupby(sample).learner.transform("size") == finished.learner.nunique()]


def show_unfinished(runs: pd.DataFrame, names: list[str]) -> None:
    """Display the runs that gave no graph, or one too large to fit, under the columns `names`."""
    unfinished = runs[runs.held_out.isna()].set_index([*names, "outcome"])
    show.text(f"{len(runs) - len(unfinished)} of {len(runs)} runs gave a graph that could be fitted.")
    if len(unfinished):
        show.table(unfinished[["detail"]].astype("string").fillna(""))


def stripe(ax: Axes) -> None:
    """Shade every other category of the vertical axis, so that the eye can follow a row of dots."""
    categories = len(ax.get_yticks())
    for place in range(0, categories, 2):
        ax.axhspan(place - 0.5, place + 0.5, color="0.94", zorder=0)
    ax.set_ylim(categories - 0.5, -0.5)
