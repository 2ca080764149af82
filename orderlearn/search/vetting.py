"""Drop the parents that BDeu wants only because one ess does not suit every variable.

Any parent spreads the prior count over more cells, as a smaller ess would. So a variable with sharp
probabilities gains from a parent that tells nothing about it. That gain vanishes when each family may have a
smaller ess of its own.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from orderlearn.core.tools import pad
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import each_without, falling, sizes

FACTORS = (1 / 64, 1 / 16, 1 / 4, 1)  # times the table's ess; larger ones changed no network


def vetted(problem: Problem, sets: np.ndarray, score: Any) -> np.ndarray:
    """The network without such parents. A family loses one at a time, the least useful first."""
    scorer = problem.scorer
    scorers = [scorer.under(replace(score, ess=score.ess * factor), 0) for factor in FACTORS]

    def at_best(children: np.ndarray, sets: np.ndarray) -> np.ndarray:
        return np.max([each.families(children, sets) for each in scorers], axis=0)

    fewest = pad(problem.rules.required, sets.shape[1])
    sets = np.where(_by_heart(problem, sets, score)[:, None], fewest, sets)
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


def _by_heart(problem: Problem, sets: np.ndarray, score: Any) -> np.ndarray:
    """Which families only give each row a setting of its own.

    The prior asks little more for the later parents of a large family, so among noise one may pay by luck.
    With more settings than rows, each parent must pay as much as a first one does.
    """
    rows = problem.scorer.rows
    settings = np.append(rows.arities, 1.0)[sets].prod(axis=1)
    costs, count = score.parent_costs(problem.n), sizes(sets)
    gains = problem.scorer.families(np.arange(problem.n), sets) - problem.floor.scores + costs[count]
    return (settings > rows.weights.sum()) & (gains < count * costs[1])
