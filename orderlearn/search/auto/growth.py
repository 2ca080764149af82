"""Grow families on demand: take a family that has proved its worth, and try each variable as one more parent.

The family that is grown from is called a *base*. An array of bases has a row for each: the child, then its
parents, then -1s.
"""

from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.clock import spans
from orderlearn._runtime.jit import inner
from orderlearn.core.families import Pools, Scored
from orderlearn.core.tools import TIE, has, pad
from orderlearn.scores.memo import recalled
from orderlearn.scores.problem import Problem
from orderlearn.scores.scorer import Scorer
from orderlearn.scores.sets import falling, gather, sizes, trimmed, widened
from orderlearn.search.auto import numbers


class Task(NamedTuple):
    bases: np.ndarray
    position: np.ndarray  # [variable]: its place in the best ordering
    allowed: np.ndarray | None  # [variable]: -1 and the parents that it may have, if there are candidates
    among: np.ndarray | None = None  # if given, only these variables are tried


def shrunk(bases: np.ndarray) -> np.ndarray:
    """These bases, and each with one parent taken away. Growing those replaces a parent."""
    parts = [bases]
    for column in range(1, bases.shape[1]):
        smaller = bases[bases[:, column] >= 0]
        smaller[:, column] = -1
        parts.append(smaller)
    return np.concatenate(parts)


def rotated(bases: np.ndarray) -> np.ndarray:
    """These bases, and each with a parent and the child exchanged: what reversing an edge would need."""
    parts = [bases]
    for column in range(1, bases.shape[1]):
        turned = bases[bases[:, column] >= 0]
        turned[:, [0, column]] = turned[:, [column, 0]]
        parts.append(turned)
    return np.concatenate(parts)


class Grower:
    """Turns bases into tasks for `grow`, and never hands out the same base twice."""

    def __init__(self, problem: Problem, pools: Pools | None) -> None:
        self.problem = problem
        self.allowed = None
        if pools is not None:
            self.allowed = pad([(-1, *pool, *problem.rules.required[v]) for v, pool in enumerate(pools)])
        self.keys = np.random.default_rng(0).integers(2**63, size=problem.n + 1, dtype=np.uint64)
        self.keys[-1] = 0  # for the padding
        self.grown = np.zeros(1, np.uint64)  # the hashes of the bases so far, sorted

    def tasks(self, bases: np.ndarray, position: np.ndarray, near: Any = None) -> tuple[list[Task], float]:
        """The tasks, and their estimated seconds in all.

        `near` is a sparse matrix [child, variable]. With it, the bases of a few children make a task, and are
        grown only by the variables near one of those children.
        """
        bases = self.legal(self._new(bases))
        bases = bases[np.lexsort(np.sort(bases, axis=1).T)]  # neighbours then share sets
        bases[:, 1:] = falling(bases[:, 1:])
        scorer = self.problem.scorer
        to_extend = np.array([scorer.seconds(size) for size in range(bases.shape[1] + 1)])
        k = sizes(bases[:, 1:])
        extending = np.where(k < self.problem.max_parents, to_extend[k + 1] + to_extend[k], 0)
        each = scorer.seconds_each(bases.shape[1] - 1)
        if near is None:
            tasks = [Task(bases[span], position, self.allowed) for span in spans(extending + each)]
            return tasks, float(extending.sum() + each * len(bases))

        tasks = []
        seconds = each * len(bases)
        by_child = np.argsort(bases[:, 0], kind="stable")
        starts = np.unique(bases[by_child, 0], return_index=True)[1]
        for rows in filter(len, np.split(by_child, starts[:: numbers.NEAR_CHILDREN])):
            lists = [near.indices[near.indptr[v] : near.indptr[v + 1]] for v in set(bases[rows, 0].tolist())]
            among = np.unique(np.concatenate([[-1], bases[rows].ravel(), *lists]))[1:]
            tasks.append(Task(bases[rows], position, self.allowed, among))
            seconds += extending[rows].sum() * len(among) / self.problem.n + numbers.NEAR_SECONDS
        return tasks, seconds

    def _new(self, bases: np.ndarray) -> np.ndarray:
        """A base's hash is the sum of its members' random keys, with the child's taken three times."""
        hashes = self.keys[bases].sum(axis=1) + 2 * self.keys[bases[:, 0]]
        hashes, first = np.unique(hashes, return_index=True)
        new = self.grown[np.searchsorted(self.grown, hashes, side="right") - 1] != hashes
        self.grown = np.sort(np.concatenate([self.grown, hashes[new]]), kind="stable")
        return bases[first[new]]

    def legal(self, bases: np.ndarray) -> np.ndarray:
        """The bases that the rules and the candidates allow."""
        bases = bases[self.problem.rules.permit(bases[:, 0], bases[:, 1:])]
        if self.allowed is None:
            return bases
        matches = bases[:, 1:, None] == self.allowed[bases[:, 0], None, :]  # [base, parent, candidate]
        return bases[matches.any(axis=2).all(axis=1)]


def grow(problem: Problem, task: Task) -> Scored:
    """The bases with their scores, and the best ways to add one parent to each."""
    scorer = problem.scorer
    children = task.bases[:, 0].astype(np.int64)
    sets = trimmed(task.bases[:, 1:])
    scored = Scored(children, sets, scorer.families(children, sets))
    to_beat = np.maximum(scored.scores, problem.floor.scores[children])  # or a subset would prune the family
    hopeful = (sizes(sets) < problem.max_parents) & np.isfinite(scored.scores)
    hopeful[hopeful] = scorer.ceilings(children[hopeful], sets[hopeful]) > to_beat[hopeful]
    found = [scored.at(scored.scores >= to_beat)]
    if hopeful.any():
        found.append(_extended(problem, task, Scored(children, sets, to_beat).at(hopeful)))
    return gather(found)


def _extended(problem: Problem, task: Task, bases: Scored) -> Scored:
    """The best families that add one parent to a base, and beat the score that stands beside it."""
    scorer = problem.scorer
    among = np.arange(problem.n, dtype=np.int32) if task.among is None else task.among
    free = problem.rules.free(bases.children, among)  # [base, variable]
    if task.allowed is not None:
        listed = np.zeros((len(free), problem.n + 1), bool)
        np.put_along_axis(listed, task.allowed[bases.children], True, axis=1)
        free &= listed[:, among]
    if task.among is None:
        return _best_extensions(scorer, bases, free, task.position)
    sets = np.where(bases.parents < 0, -1, among.searchsorted(bases.parents)).astype(np.int32)
    renumbered = Scored(among.searchsorted(bases.children), sets, bases.scores)
    found = _best_extensions(scorer.among(among), renumbered, free, task.position[among])
    return Scored(among[found.children], np.append(among, -1)[found.parents].astype(np.int32), found.scores)


def _best_extensions(scorer: Scorer, bases: Scored, free: np.ndarray, position: np.ndarray) -> Scored:
    with_child = falling(np.column_stack([bases.children.astype(np.int32), bases.parents]))
    sets = np.concatenate([with_child, widened(bases.parents, with_child.shape[1])])
    roles = np.concatenate([np.ones(len(with_child), np.int64), scorer.roles[bases.children]])
    n = len(position)

    def extensions(sets: np.ndarray, roles: np.ndarray) -> np.ndarray:
        return scorer.extend(sets, roles, np.full(len(sets), n)).reshape(-1, n)

    terms, rows = recalled(scorer.of_thread("extensions", dict), extensions, sets, roles)

    added = np.full((len(free), 2, numbers.KEEP), -1)  # [base, side, rank]
    scores = np.broadcast_to(bases.scores[:, None, None] + TIE, added.shape).copy()
    _select(bases, terms, rows.reshape(2, -1), free, position, added, scores)
    kept = added >= 0
    base = np.nonzero(kept)[0]
    grown = np.column_stack([added[kept], bases.parents[base]]).astype(np.int32)
    return Scored(bases.children[base], trimmed(grown), scores[kept])


@inner
def _select(
    bases: Scored,
    terms: np.ndarray,
    rows: np.ndarray,
    free: np.ndarray,
    position: np.ndarray,
    added: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Keep two short sorted lists for each base: of parents that stand before the child, and after it.

    The first serve the present ordering. The second give the search a reason to change it.
    """
    for i in range(len(bases.children)):
        with_child = terms[rows[0, i]]
        without_child = terms[rows[1, i]]
        here = position[bases.children[i]]
        for z in range(len(with_child)):
            score = with_child[z] - without_child[z]
            side = np.uint64(1 if position[z] > here else 0)
            at = scores.shape[2] - 1
            if score > scores[i, side, at] and free[i, z] and not has(bases.parents[i], z):
                while at and score > scores[i, side, at - 1]:
                    scores[i, side, at] = scores[i, side, at - 1]
                    added[i, side, at] = added[i, side, at - 1]
                    at -= 1
                scores[i, side, at] = score
                added[i, side, at] = z
