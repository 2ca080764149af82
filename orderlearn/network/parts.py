"""What a Network hands to the modules that compute with it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orderlearn.network.blanks import Dag
from orderlearn.table import Column


class Parts(NamedTuple):
    """A network's columns, graph and parameters. Each sequence has an entry for each variable."""

    columns: tuple[Column, ...]
    dag: Dag
    tables: tuple[np.ndarray, ...]
    cases: Sequence[np.ndarray] | None  # the training cases behind each row of a table, if they are known
    continuous: bool  # whether the columns are coded as numbers, as in a Gaussian network
    confidence: pd.DataFrame | None
    families: tuple[Any, ...] = ()  # a Model has these in place of tables
    draw: Callable[[int], np.ndarray] | None = None  # samples so many rows from a Model, as [variable, row]

    @property
    def labels(self) -> list[Any]:
        return [column.label for column in self.columns]
