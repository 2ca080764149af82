"""The core's two searches as methods of `learn`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orderlearn.core import dag, ordering
from orderlearn.core.tools import Search
from orderlearn.scores.candidates import with_candidates
from orderlearn.scores.exhaustive import with_families
from orderlearn.scores.problem import Problem
from orderlearn.search.method import LocalSearch, Shape, random_order
from orderlearn.search.run import Run


@dataclass(frozen=True)
class OrderingSearch(LocalSearch):
    """The paper's search (section 3), from a random ordering.

    Args:
        tabu: a swap cannot be undone for so many steps. After as many without progress, the search restarts.
        restart_moves: a restart shakes the best ordering with so many random swaps.
        patience: it has converged after so many restarts that found nothing better.
        converge: if False, it runs to the time limit.

    A setting left at None follows from the number of variables.

    >>> OrderingSearch(tabu=50, restart_moves=200).tabu
    50
    """

    tabu: int | None = None
    restart_moves: int | None = None
    patience: int | None = None

    def kernels(self, shape: Shape) -> list[str]:
        return [f"{shape.kind} tree", "ordering", f"{shape.kind} growth"]

    def search(self, problem: Problem, run: Run) -> str:
        search = self.begin(with_families(problem, run), run.rng)
        return run.drive(search.advance, search.best)

    def settings(self, n: int) -> tuple[int, int]:
        """The tabu length and restart moves for n variables.

        >>> [OrderingSearch().settings(n) for n in (37, 413, 6100)]
        [(270, 200), (10072, 200), (571710, 200)]
        """
        return ordering.defaults(n)._replace(**self._given())[:2]

    def begin(self, problem: Problem, rng: np.random.Generator) -> Search:
        """The search before its first step. The problem's families must be listed."""
        assert problem.listed is not None
        order = random_order(problem, problem.listed, rng)
        return ordering.ordering_search(problem.listed, order, rng, **self._given())


@dataclass(frozen=True)
class DagSearch(LocalSearch):
    """Hill climbing over DAGs, from the empty graph.

    Args:
        tabu: a changed edge is left alone for so many steps. After as many without progress, the search
            restarts.
        restart_moves: a restart shakes the best graph with so many random moves.
        patience: it has converged after so many restarts that found nothing better.
        converge: if False, it runs to the time limit.

    A setting left at None follows from the number of variables.

    >>> DagSearch(tabu=20, restart_moves=10).restart_moves
    10
    """

    tabu: int | None = None
    restart_moves: int | None = None
    patience: int | None = None

    def kernels(self, shape: Shape) -> list[str]:
        return [f"{shape.kind} dag", f"{shape.kind} growth"]

    def search(self, problem: Problem, run: Run) -> str:
        problem = with_candidates(problem, run)
        if problem.scorer and problem.scorer.source() is None:  # then it moves among the listed families
            problem = with_families(problem, run)
        source, graph = start_graph(problem, run.rng)
        search = dag.search_from(source, graph, **self._given())
        return run.drive(search.advance, search.best)

    def settings(self, n: int) -> tuple[int, int]:
        """The tabu length and restart moves for n variables.

        >>> [DagSearch().settings(n) for n in (37, 413, 6100)]
        [(6, 37), (20, 100), (20, 100)]
        """
        return dag.defaults(n)._replace(**self._given())[:2]


def start_graph(problem: Problem, rng: np.random.Generator) -> tuple[Any, dag.Graph]:
    """A source of scores, and the graph with only the required edges. The problem must have its pools."""
    assert problem.pools is not None
    source = (problem.scorer and problem.scorer.source()) or problem.listed
    return source, dag.new_graph(problem.pools, problem.floor, problem.max_parents, rng)
