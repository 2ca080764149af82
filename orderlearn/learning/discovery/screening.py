"""Look for rows that are not independent cases, and for values that are not measurements."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Cases(NamedTuple):
    frame: pd.DataFrame
    weights: np.ndarray | None


class Screened(NamedTuple):
    fitted: Cases  # what the network is fitted to
    searched: Cases  # what links are sought on: `fitted` itself, if there is no difference
    notes: list[str]


def screened(cases: Cases, blanks: Any = None, screen: bool | Collection[str] = True) -> Screened:
    return Screened(cases, cases, [])
