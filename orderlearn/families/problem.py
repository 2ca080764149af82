"""What a search is given: ways to score families, and the limits on which are allowed."""

from dataclasses import dataclass, field

import numpy as np

from orderlearn.families.knowledge import Rules
from orderlearn.families.ranked import Families, Scored
from orderlearn.scores.scorer import Scorer

Pools = list[np.ndarray]  # [variable]: its candidate parents, rising, apart from the required ones


@dataclass(frozen=True)
class Problem:
    """A table has `scorers`. A score file has none, and its families are `listed`."""

    rules: Rules
    max_parents: int
    floor: Scored  # a legal network to fall back on: the required edges alone, when there is a table
    scorers: dict[str, Scorer] = field(default_factory=dict)  # by counter: "tree" or "fast"
    candidates: int | None = None  # how many the user asked for
    pools: Pools | None = None  # the candidates themselves, if they have been chosen already
    listed: Families | None = None  # every family worth having, if they have been ranked already

    @property
    def n(self) -> int:
        return len(self.rules.required)

    @property
    def width(self) -> int:
        """Columns in every array of parent sets."""
        return self.floor.parents.shape[1]
