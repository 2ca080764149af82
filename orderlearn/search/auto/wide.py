"""Where to look for parents on a table so wide that trying every variable for every base would take hours."""

from typing import Any

import numpy as np

from orderlearn._runtime.clock import Clock
from orderlearn.core.families import Families
from orderlearn.core.tools import pad
from orderlearn.scores.candidates import most_dependent
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import falling, sizes
from orderlearn.search.auto import numbers


def nearness(families: Families, in_use: np.ndarray) -> Any:
    """A sparse matrix [child, variable] of the parents that are worth trying first.

    They are those in the child's best families, the variables with which it shares a family in the network
    `in_use`, and the best parents of its parents: a wrong parent is often a stand-in for one of those.
    """
    n = len(in_use)
    owners = families.owners()
    top = (np.arange(len(owners)) - families.start[owners] < numbers.NEAR) | (sizes(families.parents) == 1)
    liked = _matrix(n, owners[top], families.parents[top])
    members = _matrix(n, np.arange(n), in_use)
    return (members @ liked + members.T @ members).tocsr()


def _matrix(n: int, children: np.ndarray, sets: np.ndarray) -> Any:
    """[child, variable]: is the variable in one of the child's sets?"""
    from scipy.sparse import csr_array  # slow to import

    row, column = np.nonzero(sets >= 0)
    return csr_array((np.ones(len(row), bool), (children[row], sets[row, column])), shape=(n, n))


def inherited(in_use: np.ndarray) -> np.ndarray:
    """Bases that give a child the parents of one of its parents, which may be its own child in truth."""
    child, column = np.nonzero(in_use[:, 1:] >= 0)
    return np.column_stack([child, in_use[in_use[child, 1 + column], 1:]]).astype(np.int32)


def without_weakest(problem: Problem, in_use: np.ndarray) -> np.ndarray:
    """Bases from the families whose weakest parent adds least: it may be keeping a better one out."""
    full = in_use[sizes(in_use[:, 1:]) > 1]
    gains = problem.scorer.gains(full[:, 0].astype(np.int64), full[:, 1:].copy())
    full[np.arange(len(full)), 1 + gains.argmin(axis=1)] = -1
    return full[np.argsort(gains.min(axis=1), kind="stable")[: int(numbers.WEAK_SHARE * problem.n)]]


def probes(problem: Problem, clock: Clock, in_use: np.ndarray, gains: np.ndarray, breadth: int) -> np.ndarray:
    """Bases of one parent, for the variables that are likeliest to lack some.

    Those are the variables that gain least from their parents, and those that hang from them by single
    parents: such edges may point the wrong way. Parents that work together may each seem worthless alone.
    So a variable gets its `breadth` most dependent ones, however they score. The broader the probe, the
    fewer variables get one.
    """
    only_parent = np.where(sizes(in_use[:, 1:]) == 1, in_use[:, 1], np.arange(problem.n))
    gains = np.where(problem.rules.active, gains, np.inf)
    for _ in range(numbers.CHAIN_LENGTH):
        gains = np.minimum(gains, gains[only_parent] + numbers.CHAIN_NATS)
    suspects = np.argsort(gains, kind="stable")[: numbers.PROBES * problem.n // breadth]
    pools = most_dependent(problem, clock, suspects, breadth)
    required = problem.rules.required
    return pad([(v, p, *required[v]) for v, pool in zip(suspects, pools, strict=True) for p in pool], 2)


def teams(problem: Problem, bases: np.ndarray) -> np.ndarray:
    """One child's most promising bases, each with the variable that adds most beyond what it adds alone.

    Parents tell more together than apart. Descendants tell less, and would otherwise crowd the parents out.
    """
    scorer, n, child = problem.scorer, problem.n, bases[0, 0]

    def extended(sets: np.ndarray, role: int) -> np.ndarray:
        return scorer.extend(falling(sets), np.full(len(sets), role), np.full(len(sets), n)).reshape(-1, n)

    alone = pad([(child, *problem.rules.required[child])], bases.shape[1])
    rows = np.vstack([alone, bases])
    own = scorer.families(rows[:, 0].astype(np.int64), falling(rows[:, 1:]))
    with np.errstate(invalid="ignore"):  # a family that is too large scores minus infinity
        adds = extended(rows, 1) - extended(rows[:, 1:], scorer.roles[child]) - own[:, None]
        synergy = adds[1:] - adds[0]
    synergy[~np.isfinite(synergy) | ~problem.rules.free(bases[:1, 0])] = -np.inf
    np.put_along_axis(synergy, np.where(bases < 0, child, bases), -np.inf, axis=1)
    best = np.argsort(-synergy.max(axis=1), kind="stable")[: numbers.TEAMS]
    grown = np.column_stack([np.full(len(bases), child), synergy.argmax(axis=1), bases[:, 1:]])
    return grown[best[np.isfinite(synergy[best].max(axis=1))]].astype(np.int32)


def singles(problem: Problem, clock: Clock, breadth: int) -> np.ndarray:
    """Bases of one parent: each variable with each of its `breadth` most dependent ones."""
    pools = most_dependent(problem, clock, np.arange(problem.n), breadth)
    required = problem.rules.required
    bases = pad([(v, p, *required[v]) for v, pool in enumerate(pools) for p in pool.tolist()], 2)
    return bases[sizes(bases[:, 1:]) < problem.max_parents]
