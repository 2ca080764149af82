"""A search among a short list of families, for tables that differ only a little from one that was searched.

A bootstrap replicate is such a table, and so is the next round of EM. Where scoring is slow, as under the
mixed scores, scoring only the families near the known network saves most of the time.
"""

from dataclasses import dataclass

import numpy as np

from orderlearn.core.families import Scored
from orderlearn.scores.problem import Problem
from orderlearn.scores.sets import falling, gather, sizes, trimmed, widened
from orderlearn.search import dynamic
from orderlearn.search.auto import numbers
from orderlearn.search.auto.brief import ties_broken
from orderlearn.search.auto.growth import rotated, shrunk
from orderlearn.search.auto.merging import prune
from orderlearn.search.auto.population import Population
from orderlearn.search.method import Method, random_order
from orderlearn.search.run import Run


@dataclass(frozen=True, eq=False)
class ShortlistSearch(Method):
    children: np.ndarray
    sets: np.ndarray

    @classmethod
    def around(cls, problem: Problem, network: np.ndarray, run: Run) -> ShortlistSearch:
        """The network's families, those that dropping or reversing an edge needs, and their best additions.

        An addition is listed even if it does not pay, as it may in another table.
        """
        everyone = np.arange(problem.n)[:, None]
        own, fewest = (
            np.hstack([everyone, widened(trimmed(sets), sizes(network).max())]).astype(np.int32)
            for sets in (network, problem.floor.parents)
        )
        bases = _legal(problem, shrunk(np.concatenate([rotated(own), fewest])))
        tasks = np.split(bases, np.flatnonzero(np.diff(bases[:, 0])) + 1)
        added = list(run.map(_best_additions, problem, tasks, "scoring families"))
        listed = _legal(problem, np.concatenate([widened(bases, bases.shape[1] + 1), *added]))
        return cls(listed[:, 0].astype(np.int64), trimmed(listed[:, 1:]))

    def search(self, problem: Problem, run: Run) -> str:
        scored = Scored(self.children, self.sets, problem.scorer.families(self.children, self.sets))
        floor = problem.floor._replace(parents=trimmed(problem.floor.parents))
        families = ties_broken(
            prune(problem.n, gather([floor, scored.at(np.isfinite(scored.scores))])), run.rng
        )
        if problem.n <= numbers.TINY_VARIABLES:
            dynamic.solve(families, np.flatnonzero(problem.rules.active), run)
        else:
            Population(families, random_order(problem, families, run.rng), run).step(numbers.BRIEF_EFFORT)
        return "converged"


def _legal(problem: Problem, bases: np.ndarray) -> np.ndarray:
    """Each row, a child and then its parents, once and in order; without those that the rules forbid."""
    bases = np.unique(np.column_stack([bases[:, 0], falling(bases[:, 1:])]), axis=0)
    sets = bases[:, 1:]
    return bases[problem.rules.permit(bases[:, 0], sets) & (sizes(sets) <= problem.max_parents)]


def _best_additions(problem: Problem, bases: np.ndarray) -> np.ndarray:
    """Each of one child's bases with each of the few variables that do it most good."""
    n, count = problem.n, len(bases)
    grown = np.column_stack([bases.repeat(n, axis=0), np.tile(np.arange(n, dtype=np.int32), count)])
    new = (grown[:, :-1] != grown[:, -1:]).all(axis=1) & np.tile(problem.rules.free(bases[:1, 0])[0], count)
    scores = np.full(len(grown), -np.inf)
    scores[new] = problem.scorer.families(grown[new, 0].astype(np.int64), falling(grown[new, 1:]))
    best = np.argsort(-scores.reshape(count, n), kind="stable")[:, : numbers.ADDITIONS]
    rows = (best + n * np.arange(count)[:, None]).ravel()
    return grown[rows[np.isfinite(scores[rows])]]
