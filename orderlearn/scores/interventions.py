"""Any score, for a table of experiments (Cooper and Yoo 1999).

Where a variable was set, its parents had no say in its value. So each family is scored on the rows in which
its child was not set. Those rows still count for the families in which it is a parent.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from orderlearn.scores.scorer import CHILD, Scorer
from orderlearn.scores.sets import falling
from orderlearn.scores.settings import Score


class InterventionScorer(Scorer):
    """Child v is scored by scorers[which[v]]. Children that were set in the same rows share a scorer."""

    def __init__(self, scorers: Sequence[Any], which: np.ndarray) -> None:
        self.scorers = scorers
        self.which = which
        self.roles = CHILD + np.arange(len(which))

    def families(self, children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        scores = np.empty(len(sets))
        for index in np.unique(self.which[children]):
            own = self.which[children] == index
            scores[own] = self.scorers[index].families(children[own], sets[own])
        return scores

    def terms(self, sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        terms = np.zeros(len(sets))
        parents = roles >= CHILD
        terms[parents] = -self.families(roles[parents] - CHILD, sets[parents])
        return terms

    def extend(self, sets: np.ndarray, roles: np.ndarray, limits: np.ndarray) -> np.ndarray:
        terms = np.zeros(limits.sum())
        which = np.where(roles >= CHILD, self.which[np.maximum(roles - CHILD, 0)], -1)
        for index in np.unique(which[which >= 0]):
            scorer, own = self.scorers[index], which == index
            children = roles[own] - CHILD
            whole = falling(np.column_stack([children.astype(np.int32), sets[own]]))
            joint = scorer.extend(whole, np.ones(len(whole), np.int64), limits[own])
            given = scorer.extend(sets[own], scorer.roles[children], limits[own])
            terms[own.repeat(limits)] = np.where(np.isfinite(joint), given, 0) - joint
        return terms

    def _each(self, change: Callable[[Any], Scorer], variables: Any = slice(None)) -> Self:
        used, which = np.unique(self.which[variables], return_inverse=True)
        return type(self)([change(self.scorers[index]) for index in used], which)

    def among(self, variables: np.ndarray) -> Self:
        return self._each(lambda scorer: scorer.among(variables), variables)

    def unlimited(self) -> Self:
        return self._each(lambda scorer: scorer.unlimited())

    def under(self, score: Score, max_parents: int) -> Self:
        return self._each(lambda scorer: scorer.under(score, max_parents))

    def information(self) -> Self:
        return self.scorers[0].information()

    @property
    def rows(self) -> Any:
        """Of a counting scorer: those of the children that were set least."""
        return self.scorers[0].rows

    def seconds(self, size: int) -> float:
        return 2 * self.scorers[0].seconds(size)

    def seconds_all(self, size: int) -> float:
        return size * super().seconds_all(size)  # each member in turn is the child
