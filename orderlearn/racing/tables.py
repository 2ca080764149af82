"""The tables of a race: their names, their rows, and what is known of their origin."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import datasets
from orderlearn.graph import as_parents, numbered
from orderlearn.network import Network
from orderlearn.scores.settings import Mixed, Score
from orderlearn.table import as_frame, decode, encode, recode

TEST_ROWS = 10_000  # drawn from a generating network
TEST_SEED = 1_000_000  # far from the seeds with which people draw rows to learn from


@dataclass(frozen=True)
class Dataset:
    rows: pd.DataFrame
    truth: dict[Any, tuple[Any, ...]] | None  # the parents in the generating network
    test: pd.DataFrame | None
    notes: tuple[str, ...]
    optimum: float  # if the user knows it, or else NaN

    def split(self, fold: int | None, folds: int) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The rows to learn from, and those to test on. A fold of None learns from the whole table."""
        return (self.rows, self.test) if fold is None else split(self.rows, fold, folds)


def split(df: pd.DataFrame, fold: int, folds: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The other folds' rows, and this fold's. All methods get the same."""
    held = np.random.default_rng(0).permutation(len(df)) % folds == fold
    return df[~held], df[held]


def named_tables(
    tables: Any, truth: Any, test: Any, scoring: Score | None, optima: Any
) -> dict[str, Dataset]:
    """The arguments of `race`, by the name of each table."""
    if not isinstance(tables, Mapping):
        given = list(tables) if isinstance(tables, list | tuple) else [tables]
        tables = {_name(table, number): table for number, table in enumerate(given, 1)}
        if len(tables) < len(given):
            raise ValueError("Two of the tables have the same name. Pass them as {name: table}.")
    if not tables:
        raise ValueError('tables is empty. Pass a list such as ["alarm2", "mine.csv"].')
    for argument, known in {"truth": truth, "test": test, "prove": optima}.items():
        if known is not None and not (isinstance(known, Mapping) and set(known) <= set(tables)):
            raise ValueError(f"{argument} must be a dict by the tables' names, which are {list(tables)}.")
    return {
        name: _dataset(table, (truth or {}).get(name), (test or {}).get(name), scoring, optima.get(name))
        for name, table in tables.items()
    }


def _name(table: Any, number: int) -> str:
    if isinstance(table, str | PathLike):
        return Path(table).name
    return getattr(table, "attrs", {}).get("name", f"table {number}")


def _dataset(table: Any, truth: Any, test: Any, scoring: Score | None, optimum: Any) -> Dataset:
    if isinstance(table, str) and table in datasets.names():
        if truth is None and table in datasets.SAMPLED:
            truth = datasets.network(datasets.SAMPLED[table][0])
        table = datasets.load(table)
    elif isinstance(table, str) and not Path(table).expanduser().exists():
        raise ValueError(f"The table {table!r} is neither a file nor one of {', '.join(datasets.names())}.")
    if test is None and isinstance(truth, Network):
        test = truth.sample(TEST_ROWS, seed=TEST_SEED)
    notes: tuple[str, ...] = ()
    if scoring is None or scoring.continuous or isinstance(scoring, Mixed):
        rows, test = as_frame(table), None if test is None else as_frame(test)
    else:  # every method gets the same bins, and a fold has all the states of the whole
        coded = encode(table)
        rows, notes = decode(coded.cells, coded.columns), coded.notes
        try:
            test = None if test is None else decode(recode(as_frame(test), coded.columns), coded.columns)
        except ValueError as error:
            remedy = "Drop such rows, or make the table's column a categorical that has all the states."
            raise ValueError(
                f"The rows in test do not suit. {str(error).split(' Pass ')[0]} {remedy}"
            ) from None
    if truth is not None:
        truth = as_parents(truth, "truth")
        numbered(truth, list(rows), "truth")  # refuses a name that is no column
    return Dataset(rows, truth, test, notes, np.nan if optimum is None else float(optimum))
