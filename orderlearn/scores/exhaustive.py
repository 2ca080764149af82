"""The core's scoring, pruning and ranking of every family, for a Problem and on all cores."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from orderlearn._runtime.clock import TASK_SECONDS, Clock, spans
from orderlearn.core.families import Families, Pools, Scored, rank
from orderlearn.scores import sharing
from orderlearn.scores.candidates import MAX_SETS, pools_for, with_candidates
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import gather, widened
from orderlearn.scores.subsets import Menu

MAX_SECONDS = 6 * 3600  # of estimated scoring: more is refused
REMEDY = 'Lower max_parents or candidates, or use method="auto", which does not try every set.'
MAX_PIECES = 50_000  # or merely cutting up the work would take seconds

Piece = tuple[Menu, slice]  # some of one variable's families


def all_ranked(problem: Problem, clock: Clock) -> Families:
    """Each variable's families among its candidates, best first."""
    if problem.listed is not None:
        return problem.listed
    pools = problem.pools or pools_for(problem, clock, problem.candidates)
    found = every_family(problem, clock, menus(problem, pools, problem.max_parents))
    return rank(problem.n, found._replace(parents=widened(found.parents, problem.width)))


def with_families(problem: Problem, clock: Clock) -> Problem:
    """The problem after the paper's preparation: sparse candidates, then families counted by the AD-tree."""
    problem = with_candidates(problem, clock)
    return replace(problem, listed=all_ranked(problem, clock))


def menus(problem: Problem, pools: Pools, largest: int) -> list[Menu]:
    """Each variable's families of up to `largest` parents from its pool."""
    found = []
    for child, (required, pool) in enumerate(zip(problem.rules.required, pools, strict=True)):
        free = max(0, min(largest - len(required), len(pool)))
        found.append(Menu(child, np.array(required, np.int64), pool, free))
    return found


def every_family(problem: Problem, clock: Clock, menus: list[Menu], most: int | None = None) -> Scored:
    """The families on the menus that beat all their subsets; with `most`, only so many of each size."""
    longest = max(menu.length() for menu in menus)
    if longest > MAX_SETS:
        raise ValueError(
            f"One variable would have {longest:,} parent sets, and the limit is {MAX_SETS:,}. {REMEDY}"
        )
    if sharing.pays(problem, menus):
        return sharing.shared_families(problem, clock, menus, most)
    scored = zip(menus, _scores(problem, clock, menus), strict=True)
    return gather([sharing.best_of(menu.pruned(scores), most) for menu, scores in scored])


def _scores(problem: Problem, clock: Clock, menus: list[Menu]) -> Iterator[np.ndarray]:
    """The scores of each menu in turn. Long menus are cut up and short ones joined, into tasks of a size."""
    each = problem.scorer.seconds_each(max(len(menu.required) + menu.free for menu in menus))
    total = sum(menu.length() for menu in menus)
    if total * each > MAX_SECONDS:
        raise ValueError(f"Scoring all {total:,} parent sets would take many hours. {REMEDY}")
    step = int(max(TASK_SECONDS / each, total / MAX_PIECES)) + 1
    pieces = [
        (menu, slice(first, min(first + step, menu.length())))
        for menu in menus
        for first in range(0, menu.length(), step)
    ]
    seconds = np.array([(rows.stop - rows.start) * each + 2e-5 for _, rows in pieces])
    tasks = [pieces[span] for span in spans(seconds)]
    scored = (
        piece for part in clock.map(_score_pieces, problem, tasks, "scoring families") for piece in part
    )
    for _, of_one_child in groupby(scored, key=lambda piece: piece[0]):
        yield np.concatenate([scores for _, scores in of_one_child])


def _score_pieces(problem: Problem, pieces: list[Piece]) -> list[tuple[int, np.ndarray]]:
    scored = []
    for menu, rows in pieces:
        sets = menu.sets(rows)
        scored.append((menu.child, problem.scorer.families(np.full(len(sets), menu.child), sets)))
    return scored
