"""Optimal Reinsertion (Moore and Wong 2003), built from an outline: see docs/reproduction.md."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inner
from orderlearn.core.dag import (
    Graph,
    back_to_best,
    keep_if_best,
    random_move,
    reaches,
    set_family,
    toggle,
    toggled,
)
from orderlearn.core.families import Families
from orderlearn.core.tools import BEST, PEAK, SCORE, TIE, has, random_below
from orderlearn.scores.exhaustive import with_families
from orderlearn.scores.problem import Problem
from orderlearn.search.method import LocalSearch, Shape
from orderlearn.search.published import start_graph
from orderlearn.search.run import Run

NEXT, SHAKES, FAILURES = range(3)  # entries of Sweep.counters


@dataclass(frozen=True)
class Reinsertion(LocalSearch):
    """Cut one variable out of the graph, and put it back with the best parents and children it can have.

    Variables take turns in random order until a whole sweep gains nothing. The search then restarts.

    Args:
        restart_moves: a restart shakes the best graph with so many random changes; by default one a variable.
        patience: it has converged after so many restarts that found nothing better.
        converge: if False, it runs to the time limit.

    >>> Reinsertion(restart_moves=10).restart_moves
    10
    """

    restart_moves: int | None = None
    patience: int | None = None

    def kernels(self, shape: Shape) -> list[str]:
        return [f"{shape.kind} reinsertion", f"{shape.kind} tree", f"{shape.kind} growth"]

    def search(self, problem: Problem, run: Run) -> str:
        problem = with_families(problem, run)
        source, graph = start_graph(problem, run.rng)
        sweep = self.begin(problem, graph, run.rng)
        return run.drive(
            lambda steps: advance(source, problem.listed, graph, sweep, steps),
            lambda: (graph.best_parents, graph.scores[BEST]),
        )

    def begin(self, problem: Problem, graph: Graph, rng: np.random.Generator) -> Sweep:
        n = problem.n
        edges = [(u, v, 0) for v, pool in enumerate(graph.candidates.tolist()) for u in pool if u >= 0]
        edges += [(u, v, 1) for v, required in enumerate(problem.rules.required) for u in required]
        parent, child, required = np.array(sorted(edges), np.int64).reshape(-1, 3).T.copy()
        return Sweep(
            start=np.searchsorted(parent, np.arange(n + 1)),
            children=child,
            required=required,
            gains=np.empty(len(child)),
            turns=rng.permutation(n),
            counters=np.zeros(3, np.int64),
            restart_moves=self.restart_moves or n,
            patience=self._given().get("patience", 200),
        )


class Sweep(NamedTuple):
    start: np.ndarray  # the possible children of v are children[start[v] : start[v + 1]]
    children: np.ndarray
    required: np.ndarray  # [i]: 1 if children[i] must have this parent
    gains: np.ndarray  # [i]: what children[i] would gain from it
    turns: np.ndarray  # the variables, in the order of this sweep
    counters: np.ndarray
    restart_moves: int
    patience: int


@inner
def reinsert(source: Any, families: Families, graph: Graph, sweep: Sweep, v: int) -> None:
    """Once v's parents are chosen, its best children are all that gain from it and are not its ancestors."""
    first, last = sweep.start[v], sweep.start[v + 1]
    possible = 0.0  # what the children gain if all of them can have v
    for i in range(first, last):
        child = sweep.children[i]
        if has(graph.parents[child], v) and (
            sweep.required[i] or toggled(source, graph, child, v) == -np.inf
        ):
            sweep.gains[i] = np.inf  # an edge that has to stay
            continue
        if has(graph.parents[child], v):
            toggle(source, graph, child, v)
        gain = toggled(source, graph, child, v) - graph.local[child]
        sweep.gains[i] = gain if gain > TIE else 0.0
        possible += sweep.gains[i]
    best, best_total = -1, -np.inf
    for row in range(families.start[v], families.start[v + 1]):
        total = families.scores[row]
        if total + possible <= best_total:
            break
        if not reaches(graph, families.parents[row], v):
            for i in range(first, last):
                if sweep.gains[i] < np.inf and graph.seen[sweep.children[i]] != graph.seen[-1]:
                    total += sweep.gains[i]
            if total > best_total:
                best, best_total = row, total
    set_family(graph, v, families.parents[best], families.scores[best])
    reaches(graph, families.parents[best], v)
    for i in range(first, last):
        if 0 < sweep.gains[i] < np.inf and graph.seen[sweep.children[i]] != graph.seen[-1]:
            toggle(source, graph, sweep.children[i], v)


@inner
def advance(source: Any, families: Families, graph: Graph, sweep: Sweep, steps: int) -> bool:
    counters, turns, scores = sweep.counters, sweep.turns, graph.scores
    for _ in range(steps):
        if counters[FAILURES] > sweep.patience:
            return True
        if counters[SHAKES]:
            counters[SHAKES] -= 1
            random_move(source, graph)
            scores[PEAK] = scores[SCORE]
        elif counters[NEXT] < len(turns):
            turn = counters[NEXT]
            other = turn + random_below(graph.random, len(turns) - turn)
            turns[turn], turns[other] = turns[other], turns[turn]
            reinsert(source, families, graph, sweep, turns[turn])
            counters[NEXT] += 1
        else:
            if scores[SCORE] <= scores[PEAK] + TIE:
                back_to_best(source, graph)
                counters[SHAKES] = sweep.restart_moves
                counters[FAILURES] += 1
            scores[PEAK] = scores[SCORE]
            counters[NEXT] = 0
        if keep_if_best(graph):
            counters[FAILURES] = 0
    return False
