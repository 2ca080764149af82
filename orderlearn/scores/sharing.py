"""A short cut to the scores of all families, for tables with few variables.

A set of k + 1 variables holds k + 1 families, one for each choice of child. So we work out the term of
every small set once, and get each family's score by looking up two terms and subtracting.
"""

from typing import NamedTuple

import numpy as np

from orderlearn._runtime.clock import TASK_SECONDS, Clock, spans
from orderlearn._runtime.jit import inline, inner
from orderlearn.core.families import Scored, subset_count
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import gather, sizes
from orderlearn.scores.subsets import Menu, numbering, subsets

MAX_TERMS = 100_000_000  # 8 bytes each
LOOK_UP_SECONDS = 2e-8  # to score and prune one family, once its terms are known
LOOK_UP_TASKS = 16  # at most, because all the terms travel with each
FEW_SETS = 5000  # so few are scored one by one, which saves compiling a faster way


class Terms(NamedTuple):
    """The terms of all sets of up to `largest` variables, in the order of `subsets`."""

    by_role: dict[int, np.ndarray]
    largest: int


def pays(problem: Problem, menus: list[Menu]) -> bool:
    """Are there fewer sets than families, and can the counter count any set?"""
    if getattr(problem.scorer, "scopes", None) is not None:
        return False
    families = sum(menu.length() for menu in menus)
    if families <= FEW_SETS and len(set(problem.scorer.roles.tolist())) == problem.n:
        return False  # no two children share a term of their parents
    return subset_count(problem.n, _most_parents(menus) + 1) <= min(families, MAX_TERMS)


def shared_families(problem: Problem, clock: Clock, menus: list[Menu], most: int | None) -> Scored:
    """The same as exhaustive.every_family."""
    k = _most_parents(menus)
    terms = Terms({1: _all_terms(problem, clock, k + 1, 1)}, k + 1)
    for role in set(problem.scorer.roles.tolist()) - {1}:  # only parents have another role
        terms.by_role[role] = _all_terms(problem, clock, k, role)
    lengths = np.array([menu.length() for menu in menus])
    seconds = lengths * min(LOOK_UP_SECONDS, LOOK_UP_TASKS * TASK_SECONDS / lengths.sum())
    tasks = [(menus[span], terms, most) for span in spans(seconds)]
    return gather(list(clock.map(_look_up, problem, tasks, "ranking families")))


def best_of(found: Scored, most: int | None) -> Scored:
    """Of one child's families, which come by size: the best `most` of each size."""
    if not most or len(found.scores) <= most:
        return found
    size = sizes(found.parents)
    order = np.lexsort((-found.scores, size))
    return found.at(order[np.arange(len(size)) - size.searchsorted(size) < most])


def _most_parents(menus: list[Menu]) -> int:
    return max(len(menu.required) + menu.free for menu in menus)


def _all_terms(problem: Problem, clock: Clock, largest: int, role: int) -> np.ndarray:
    scorer = problem.scorer
    sets = subset_count(problem.n, largest)
    if sets <= FEW_SETS and sets * scorer.seconds_each(largest) < TASK_SECONDS:
        return scorer.terms(subsets(problem.n, largest), np.full(sets, role))
    tasks = []
    for size in range(1, largest + 1):
        heads, seconds = scorer.heads(size)
        tasks += [(heads[span], size, role) for span in spans(seconds)]
    empty = scorer.terms(subsets(problem.n, 0), np.full(1, role))
    return np.concatenate([empty, *clock.map(_terms_after, problem, tasks, "scoring families")])


def _terms_after(problem: Problem, task: tuple[np.ndarray, int, int]) -> np.ndarray:
    heads, size, role = task
    return problem.scorer.terms_after(heads, size, role)


def _look_up(problem: Problem, task: tuple[list[Menu], Terms, int | None]) -> Scored:
    menus, terms, most = task
    numbers = numbering(problem.n, terms.largest)
    members = np.empty(terms.largest, np.int32)
    found = []
    for menu in menus:
        picks = subsets(len(menu.pool), menu.free)
        of_parents = terms.by_role[problem.scorer.roles[menu.child]]
        scores = np.empty(len(picks))
        _subtract(menu, picks, numbers, terms.by_role[1], of_parents, members, scores)
        found.append(best_of(menu.pruned(scores), most))
    return gather(found)


@inner
def _subtract(
    menu: Menu,
    picks: np.ndarray,
    numbers: np.ndarray,
    of_families: np.ndarray,
    of_parents: np.ndarray,
    members: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Fill in `scores`. Row i of `picks` says which members of the pool family i has."""
    picked = 0
    for i in range(len(picks)):
        if picked < menu.free and picks[i, picked] >= 0:  # the sets come by size
            picked += 1
        for j in range(picked):
            members[j] = menu.pool[np.uint32(picks[i, j])]
        size = picked
        for parent in menu.required:
            _insert(members, size, parent)
            size += 1
        without_child, with_child = _places(members, size, menu.child, numbers)
        joint = of_families[with_child]
        scores[i] = joint - of_parents[without_child] if joint > -np.inf else joint


@inline
def _insert(members: np.ndarray, size: int, v: int) -> None:
    """Add v to the first `size` members, keeping the largest first."""
    at = size
    while at and members[at - 1] < v:
        members[at] = members[at - 1]
        at -= 1
    members[at] = v


@inline
def _places(members: np.ndarray, size: int, child: int, numbers: np.ndarray) -> tuple[np.uint64, np.uint64]:
    """The places of a set without and with the child, by the sum in `subsets`.

    A member v adds C(v, rank), where the smallest member has rank 1. The child raises the rank of the
    members above it.
    """
    n = numbers.shape[1] - 1
    without_child = numbers[size, n]
    with_child = numbers[size + 1, n]
    child_rank = 1
    for j in range(size):
        v = np.uint32(members[j])
        rank = size - j
        without_child += numbers[np.uint64(rank), v]
        with_child += numbers[np.uint64(rank + 1 if v > child else rank), v]
        child_rank += 1 if v < child else 0
    return np.uint64(without_child), np.uint64(with_child + numbers[np.uint64(child_rank), child])
