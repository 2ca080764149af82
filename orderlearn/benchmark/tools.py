"""What the accuracy and Gaussian notebooks share: run a function under the caps, judge a graph, show it."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import orderlearn as ol
from orderlearn.benchmark.measure import installed
from orderlearn.benchmark.plan import MEMORY_CAP
from orderlearn.experiments.process import capped
from orderlearn.experiments.store import Row, machine, write
from orderlearn.paper.tables import markdown, number


def run(learner: Callable[[pd.DataFrame], Row], df: pd.DataFrame, time_cap: float, warm: bool = False) -> Row:
    """What `learner(df)` returns in a process of its own, with its `outcome`, `seconds` and `peak_mb`.

    Args:
        learner: a function, which may be defined in a notebook. It returns a dict that JSON can hold.
        df: all floats or all categorical. The learner sees its columns as v0, v1, ..., with only the states
            that occur, and none that is constant.
        time_cap: the seconds after which the outcome is "time-out".
        warm: first call the learner on a corner of the table, so that loading it is not on the clock.
    """
    import cloudpickle

    floats = all(map(pd.api.types.is_float_dtype, df.dtypes))
    cells = np.array([df[column] if floats else df[column].cat.codes for column in df])
    return capped(
        "function", cells, time_cap, MEMORY_CAP, pickled=cloudpickle.dumps(learner).hex(), warm=warm
    )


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


def in_parallel(function: Callable[..., Row], tasks: Sequence[tuple[Any, ...]], jobs: int) -> list[Row]:
    """`function(*task)` for each task, `jobs` at a time.

    >>> in_parallel(lambda a, b: {"sum": a + b}, [(1, 2), (3, 4)], jobs=2)
    [{'sum': 3}, {'sum': 7}]
    """
    pool = ThreadPoolExecutor(jobs)
    try:
        return list(pool.map(lambda task: function(*task), tasks))
    finally:
        pool.shutdown(cancel_futures=True)


def save(
    folder: Path, tables: Mapping[str, pd.DataFrame], began: float, peers: list[str], **facts: Any
) -> None:
    """Write each table as NAME.csv, and how they were measured as JSON under the first one's name."""
    for name, table in tables.items():
        write(folder / f"{name}.csv", table.round(6).to_csv(index=False))
    facts["minutes"] = round((time.monotonic() - began) / 60, 1)
    facts["machine"] = machine()
    facts["versions"] = {"orderlearn": ol.__version__} | {peer: installed(peer) for peer in peers}
    write(folder / f"{next(iter(tables))}.json", json.dumps(facts, indent=1) + "\n")


def finished_by_all(runs: pd.DataFrame, sample: list[str]) -> pd.DataFrame:
    """The runs on samples that every learner finished, leaving out any learner that finished none.

    `sample` names the columns that tell one sample from another.
    """
    finished = runs[runs.outcome == "finished"].dropna(subset="held_out")
    return finished[finished.groupby(sample).learner.transform("size") == finished.learner.nunique()]


def show_unfinished(runs: pd.DataFrame, names: list[str]) -> None:
    """Display the runs that gave no graph, or one too large to fit, under the columns `names`."""
    from IPython.display import Markdown, display

    unfinished = runs[runs.held_out.isna()].set_index([*names, "outcome"])
    display(Markdown(f"{len(runs) - len(unfinished)} of {len(runs)} runs gave a graph that could be fitted."))
    if len(unfinished):
        show_table(unfinished[["detail"]].astype("string").fillna(""))


def show_table(table: pd.DataFrame, forms: Mapping[str, str] | None = None) -> None:
    """Display a table as Markdown, its index first. `forms` gives the format of each column of numbers."""
    from IPython.display import Markdown, display

    cells = table.reset_index()
    for name, form in (forms or {}).items():
        cells[name] = [number(value, form) for value in cells[name]]
    display(Markdown(markdown(list(cells), cells.itertuples(index=False), table.index.nlevels)))


def stripe(ax: Axes) -> None:
    """Shade every other category of the vertical axis, so that the eye can follow a row of dots."""
    categories = len(ax.get_yticks())
    for place in range(0, categories, 2):
        ax.axhspan(place - 0.5, place + 0.5, color="0.94", zorder=0)
    ax.set_ylim(categories - 0.5, -0.5)


def show_figure(figure: Figure, path: Path, caption: str) -> None:
    """Save a figure, and display it so that the report can link to the file."""
    import matplotlib.pyplot as plt
    from IPython.display import Image, display

    figure.savefig(path, dpi=110, bbox_inches="tight")
    plt.close(figure)
    display(Image(path.read_bytes()), metadata={"markdown": f"![{caption}]({path.name})"})
