"""What a search is given: ways to score families, and the limits on which are allowed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orderlearn._runtime.jit import inner
from orderlearn.core.families import Families, Pools, Scored
from orderlearn.core.score import family_score
from orderlearn.core.tools import has
from orderlearn.scores.knowledge import Rules
from orderlearn.scores.sets import widened


@dataclass(frozen=True)
class Problem:
    """A table has a `scorer`. A score file has none, and its families are `listed`."""

    rules: Rules
    max_parents: int
    floor: Scored  # a legal network to fall back on: the required edges alone, when there is a table
    scorer: Any = None  # a Scorer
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

    def by_tree(self, scopes: np.ndarray | None = None) -> Problem:
        """The same problem, counted as in the paper."""
        return replace(self, scorer=self.scorer.by_tree(scopes))

    def score(self, sets: np.ndarray) -> float:
        """The score of the network in which each variable has its row of `sets` as parents."""
        if self.listed is None:
            return float(self.scorer.families(np.arange(self.n), sets).sum())
        start, parents, scores = self.listed
        same = (np.sort(parents) == np.sort(widened(sets, self.width))[self.listed.owners()]).all(axis=1)
        return float(np.maximum.reduceat(np.where(same, scores, -np.inf), start[:-1]).sum())


@family_score.register(Families)
@inner
def _listed_family(families: Families, child: int, parents: np.ndarray) -> float:
    for row in range(families.start[child], families.start[child + 1]):
        same = True
        for i in range(len(parents)):
            same &= has(parents, families.parents[row, i]) and has(families.parents[row], parents[i])
        if same:
            return families.scores[row]
    return -np.inf
