"""Drop the parents that BDeu wants only because one ess does not suit every variable.

Any parent spreads the prior count over more cells, as a smaller ess would. So a variable with sharp
probabilities gains from a parent that tells nothing about it. That gain vanishes when each family may have a
smaller ess of its own.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from orderlearn.scores.counting import CountScorer
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import each_without, falling

FACTORS = (1 / 64, 1 / 16, 1 / 4, 1)  # times the table's ess; larger ones changed no network


def vetted(problem: Problem, sets: np.ndarray, score: Any) -> np.ndarray:
    """The network without such parents. A family loses one at a time, the least useful first."""
    scorer = problem.scorer
    assert isinstance(scorer, CountScorer)
    scorers = [scorer.under(replace(score, ess=score.ess * factor), 0) for factor in FACTORS]

    def at_best(children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        return np.max([each.families(children, sets) for each in scorers], axis=0)

    sets = sets.copy()
    children = np.arange(problem.n)
    while len(children):
        family, column, smaller = each_without(sets[children])
        gains = np.full((len(children), sets.shape[1]), np.inf)
        scores = at_best(np.append(children, children[family]), np.vstack([sets[children], smaller]))
        gains[family, column] = scores[family] - scores[len(children) :]
        for row, child in zip(gains, children, strict=True):
            if required := problem.rules.required[child]:
                row[np.isin(sets[child], required)] = np.inf
        losing = gains.min(axis=1) < 0
        children = children[losing]
        sets[children, gains.argmin(axis=1)[losing]] = -1
        sets[children] = falling(sets[children])
    return sets
