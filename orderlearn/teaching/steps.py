"""Watch the library's ordering search, one step at a time."""

from typing import NamedTuple

import pandas as pd

from orderlearn.families.exhaustive import with_families
from orderlearn.families.ranked import TIE
from orderlearn.learning.learner import prepare
from orderlearn.search.ordering import BEST, RESTARTS, SCORE, SHAKES, STEP, OrderingSearch, Walk, advance
from orderlearn.search.run import Run
from orderlearn.teaching.families import named


class Step(NamedTuple):
    """The search just after a move: "start", "uphill", "level", "downhill", "restart" or "shake"."""

    move: str
    pair: tuple[str, ...]  # the two variables that were swapped, if any
    order: tuple[str, ...]
    parents: dict[str, tuple[str, ...]]
    tabu: list[tuple[str, ...]]  # newest first
    score: float
    best: float


def record(
    df: pd.DataFrame, method: OrderingSearch, steps: int, max_parents: int = 2, seed: int = 0
) -> list[Step]:
    """The start and first `steps` moves of the run that `learn` makes with these arguments.

    >>> df = pd.DataFrame({"a": list("xxyy"), "b": list("uuvv")})
    >>> [step.move for step in record(df, OrderingSearch(tabu=1, restart_moves=1), 3)]
    ['start', 'level', 'restart', 'shake']
    """
    labels, problem = list(df), prepare(df, max_parents=max_parents)
    run = Run(seed=seed)
    families = with_families(problem, run).listed
    assert families is not None
    walk = method.begin(problem, families, run.rng)

    def look(move: str, pair: tuple[str, ...] = ()) -> Step:
        parents = {labels[v]: named(families.parents[row], labels) for v, row in enumerate(walk.choice)}
        order, tabu = tuple(labels[v] for v in walk.order), [named(ban, labels) for ban in _tabu(walk)]
        return Step(move, pair, order, parents, tabu, float(walk.scores[SCORE]), float(walk.scores[BEST]))

    seen = [look("start")]
    for _ in range(steps):
        order, counters = walk.order.copy(), walk.counters.copy()
        if advance(families, walk, 1):
            break
        pair, gain = named(order[order != walk.order], labels), walk.scores[SCORE] - seen[-1].score
        if walk.counters[RESTARTS] > counters[RESTARTS]:
            seen.append(look("restart"))
        elif counters[SHAKES]:
            seen.append(look("shake", pair))
        else:
            seen.append(look("uphill" if gain > TIE else "downhill" if gain < -TIE else "level", pair))
    return seen


def _tabu(walk: Walk) -> list[list[int]]:
    ring, made = walk.tabu.tolist(), int(walk.counters[STEP])
    return [ring[(made - 1 - age) % len(ring)] for age in range(min(made, len(ring)))]
