"""A move to build a search of your own from: take one variable out of the ordering, and put it elsewhere.

Moving it by one place is the paper's swap (equation 4). The saving of section 3.2 holds for any distance:
only the variable that moves and those that it passes can get other parents.
"""

from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inner
from orderlearn.core.families import Families, best_rows, first_fit
from orderlearn.core.tools import has, pad


class State(NamedTuple):
    """An ordering with its best network. Its score is `families.scores[state.choice].sum()`."""

    order: np.ndarray  # [place]: the variable there
    position: np.ndarray  # [variable]: its place
    choice: np.ndarray  # [variable]: the row of its best family
    wanted: np.ndarray  # [variable]: the set of those that occur in any of its families


def state_of(families: Families, order: Any) -> State:
    """What `move` works on. It holds a copy of the ordering."""
    choice = best_rows(families, order)
    wanted = [np.unique(sets[sets >= 0]) for sets in np.split(families.parents, families.start[1:-1])]
    return State(np.array(order, np.int64), np.argsort(order), choice, pad(wanted))


@inner
def move(families: Families, state: State, source: int, target: int) -> float:
    """Move the variable at place `source` to place `target`, and return the change in score.

    `move(families, state, target, source)` undoes it. Call it from Python, or from a function under
    `numba.njit`, which saves most of the time.
    """
    order, position, choice, wanted = state
    if not (0 <= source < len(order) and 0 <= target < len(order)):
        raise ValueError("source and target must be places in the ordering, from 0 to its length less 1.")
    v, step = order[source], 1 if target > source else -1
    for at in range(source, target, step):
        order[at] = order[at + step]
        position[order[at]] = at
    order[target], position[v] = v, target

    change = 0.0
    for at in range(min(source, target), max(source, target) + 1):
        w = order[at]
        # One that has gained a possible parent looks from the top of its list. For one that has only lost
        # some, no family above its present one can have begun to fit.
        gained = step > 0 if w == v else step < 0 and has(wanted[w], v)
        row = first_fit(families, families.start[w] if gained else choice[w], position, at)
        change += families.scores[row] - families.scores[choice[w]]
        choice[w] = row
    return change
