"""Watch the library's ordering search, one step at a time."""

from typing import NamedTuple

import pandas as pd

from orderlearn.core.ordering import RESTARTS, SHAKES, STEP, Walk
from orderlearn.core.tools import BEST, SCORE, TIE
from orderlearn.learning.preparation import prepare
from orderlearn.scores.exhaustive import with_families
from orderlearn.search.published import OrderingSearch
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
    search = method.begin(with_families(problem, run), run.rng)
    walk = search.state

    def look(move: str, pair: tuple[str, ...] = ()) -> Step:
        parents = {labels[v]: named(family, labels) for v, family in enumerate(search.now().parents)}
        order, tabu = tuple(labels[v] for v in walk.order), [named(ban, labels) for ban in _tabu(walk)]
        return Step(move, pair, order, parents, tabu, float(walk.scores[SCORE]), float(walk.scores[BEST]))

    seen = [look("start")]
    for _ in range(steps):
        order, counters = walk.order.copy(), walk.counters.copy()
        if search.step():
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
