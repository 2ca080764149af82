"""Drop the parents that BDeu wants only because one ess does not suit every variable.

Any parent spreads the prior count over more cells, as a smaller ess would. So a variable with sharp
probabilities gains from a parent that tells nothing about it. That gain vanishes when each family may have a
smaller ess of its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from orderlearn.families.preparation import total_score
from orderlearn.families.problem import Problem
from orderlearn.scores.formula import CountScorer
from orderlearn.scores.scorer import each_without, falling
from orderlearn.scores.settings import BDeu
from orderlearn.search.method import Method, Shape
from orderlearn.search.run import Run

FACTORS = (1 / 64, 1 / 16, 1 / 4, 1)  # times the table's ess; larger ones changed no network


@dataclass(frozen=True)
class Vetted(Method):
    """Another search, and then `vetted`."""

    method: Method
    score: BDeu

    def kernels(self, shape: Shape) -> list[str]:
        return self.method.kernels(shape)

    def search(self, problem: Problem, run: Run) -> str:
        ending = "converged"  # and never "optimal": a parent that goes may have raised the score
        try:
            if self.method.search(problem, run) == "time limit":
                ending = "time limit"
        finally:
            run.parents = vetted(problem, run.parents, self.score)
            run.score = total_score(problem, run.parents)
        return ending


def vetted(problem: Problem, sets: np.ndarray, score: BDeu) -> np.ndarray:
    """The network without such parents. A family loses one at a time, the least useful first."""
    scorer = problem.scorers["fast"]
    assert isinstance(scorer, CountScorer)
    scorers = [scorer.under(replace(score, ess=score.ess * factor), 0) for factor in FACTORS]

    def at_best(children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        return np.max([each.families(children, sets) for each in scorers], axis=0)

    sets = sets.copy()
    children = np.arange(problem.n)
    while len(children):
        family, column, smaller = each_without(sets[children])
        gains = np.full((len(children), sets.shape[1]), np.inf)
        gains[family, column] = at_best(children, sets[children])[family] - at_best(children[family], smaller)
        for row, child in zip(gains, children, strict=True):
            if required := problem.rules.required[child]:
                row[np.isin(sets[child], required)] = np.inf
        losing = gains.min(axis=1) < 0
        children = children[losing]
        sets[children, gains.argmin(axis=1)[losing]] = -1
        sets[children] = falling(sets[children])
    return sets
