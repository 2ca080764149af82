"""What a result remembers of the call that made it."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orderlearn._runtime import VERSION
from orderlearn.table import Weights


class Origin(NamedTuple):
    """What the user passed, for questions that need to learn again."""

    frame: Any
    weights: Weights
    again: Callable[..., Any]  # takes other rows and their weights=, and gives a Result with no replicates
    discovered: bool = False
    replicates: int | None = None
    version: str = ""
    used: int = 0  # the rows that the network is fitted to

    @classmethod
    def of(cls, df: Any, frame: Any, weights: Weights, again: Any, **more: Any) -> Origin:
        """With copies of the rows and weights, so that later edits to the user's `df` change nothing here."""
        if isinstance(frame, pd.DataFrame):  # from version 3, pandas puts off a copy until there is an edit
            frame = frame.copy(deep=isinstance(df, np.ndarray) or int(pd.__version__.split(".")[0]) < 3)
        return cls(frame, copy(weights), again, version=VERSION, **more)

    @property
    def arguments(self) -> dict[str, Any]:
        return self.again.keywords  # type: ignore[attr-defined]
