"""Score every allowed family once, prune, and rank what is left (section 3.2)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from orderlearn._runtime.clock import TASK_SECONDS, Clock, spans
from orderlearn.families import sharing
from orderlearn.families.candidates import MAX_SETS, candidates, with_candidates
from orderlearn.families.menu import Menu
from orderlearn.families.problem import Pools, Problem
from orderlearn.families.ranked import Families, Scored, gather, rank
from orderlearn.scores.scorer import widened

MAX_SECONDS = 6 * 3600  # of estimated scoring: more is refused
REMEDY = 'Lower max_parents or candidates, or use method="auto", which does not try every set.'
MAX_PIECES = 50_000  # or merely cutting up the work would take seconds

Piece = tuple[Menu, slice]  # some of one variable's families


def ranked_families(problem: Problem, clock: Clock, counter: str) -> Families:
    """Each variable's families among its candidates, best first. `counter` is "tree" or "fast"."""
    if problem.listed is not None:
        return problem.listed
    pools = problem.pools or candidates(problem, clock, problem.candidates)
    found = every_family(problem, clock, counter, menus(problem, pools, problem.max_parents))
    return rank(problem.n, found._replace(parents=widened(found.parents, problem.width)))


def with_families(problem: Problem, clock: Clock) -> Problem:
    """The problem after the paper's preparation: sparse candidates, then families counted by the AD-tree."""
    problem = with_candidates(problem, clock)
    return replace(problem, listed=ranked_families(problem, clock, "tree"))


def menus(problem: Problem, pools: Pools, largest: int) -> list[Menu]:
    """Each variable's families of up to `largest` parents from its pool."""
    found = []
    for child, (required, pool) in enumerate(zip(problem.rules.required, pools, strict=True)):
        free = max(0, min(largest - len(required), len(pool)))
        found.append(Menu(child, np.array(required, np.int64), pool, free))
    return found


def every_family(
    problem: Problem, clock: Clock, counter: str, menus: list[Menu], most: int | None = None
) -> Scored:
    """The families on the menus that beat all their subsets; with `most`, only so many of each size."""
    longest = max(menu.length() for menu in menus)
    if longest > MAX_SETS:
        raise ValueError(
            f"One variable would have {longest:,} parent sets, and the limit is {MAX_SETS:,}. {REMEDY}"
        )
    if sharing.pays(problem, counter, menus):
        return sharing.every_family(problem, clock, counter, menus, most)
    scored = zip(menus, _scores(problem, clock, counter, menus), strict=True)
    return gather([menu.pruned(scores, most) for menu, scores in scored])


def _scores(problem: Problem, clock: Clock, counter: str, menus: list[Menu]) -> Iterator[np.ndarray]:
    """The scores of each menu in turn. Long menus are cut up and short ones joined, into tasks of a size."""
    each = problem.scorers[counter].seconds_each(max(len(menu.required) + menu.free for menu in menus))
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
    tasks = [(counter, pieces[span]) for span in spans(seconds)]
    scored = (
        piece for part in clock.map(_score_pieces, problem, tasks, "scoring families") for piece in part
    )
    for _, of_one_child in groupby(scored, key=lambda piece: piece[0]):
        yield np.concatenate([scores for _, scores in of_one_child])


def _score_pieces(problem: Problem, task: tuple[str, list[Piece]]) -> list[tuple[int, np.ndarray]]:
    counter, pieces = task
    scored = []
    for menu, rows in pieces:
        sets = menu.sets(rows)
        scored.append((menu.child, problem.scorers[counter].families(np.full(len(sets), menu.child), sets)))
    return scored
