"""Notes that warn of a network that has the best score but is unlikely to be the true one."""

import math

import numpy as np

from orderlearn.core.tools import unpad
from orderlearn.learning.solve import Solution
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import sizes
from orderlearn.table import Table
from orderlearn.table.notes import counted

MANY = 0.2  # the share of the variables at the limit that earns a note
MANY_WEAK = 0.1  # the same for weak edges
CROWD = 5  # parents: fewer cannot single out the rows of a table


def about(found: Solution, chance: bool = True) -> list[str]:
    notes = pressing(found.problem, found.parents) + by_heart(found.data, found.parents)
    if chance and not found.scoring.sparsity:
        notes += by_chance(found.problem, found.parents)
    return notes


def pressing(problem: Problem, sets: np.ndarray) -> list[str]:
    """A note if many variables have all the parents that they may have."""
    full = np.count_nonzero(sizes(sets) == problem.max_parents)
    variables = np.count_nonzero(problem.rules.active)
    if not 0 < problem.max_parents < variables - 1 or full < max(2, MANY * variables):
        return []
    return [
        f"{full:,} of {variables:,} variables have the most parents allowed, {problem.max_parents}, and may "
        "need more. Raise max_parents, or pass None to let the score decide."
    ]


def by_chance(problem: Problem, sets: np.ndarray) -> list[str]:
    """A note if many edges gain less than ln n: about what the best of n unrelated columns would gain."""
    gains = problem.scorer.gains(np.arange(problem.n), sets)
    for child, required in enumerate(problem.rules.required):
        if required:
            gains[child, np.isin(sets[child], required)] = np.inf
    weak = np.count_nonzero(gains < math.log(problem.n))
    edges = int(sizes(sets).sum())
    if weak < max(3, MANY_WEAK * edges):
        return []
    return [
        f"{weak:,} of {counted(edges, 'edge')} gain so little that they may be there by chance. "
        "ol.discover leaves such edges out, and says how sure it is of the others."
    ]


def by_heart(table: Table, sets: np.ndarray) -> list[str]:
    """A note if families are large enough to tell every row apart, which pays when rows are repeated."""
    if table.continuous:
        return []
    large = [family for family in unpad(sets) if len(family) >= CROWD]
    settings = [math.prod(table.arities[list(family)].tolist()) for family in large]
    crowded = sum(count > 10 * table.rows for count in settings)
    if not crowded:
        return []
    return [
        f"The parents of {counted(crowded, 'variable')} have over ten settings for each row, so those edges "
        "may only memorise the table. If rows were repeated by mistake, drop the copies; or set max_parents."
    ]
