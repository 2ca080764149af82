"""The paper's baseline: search over DAGs by adding, deleting and reversing edges, with tabu and restarts.

It gets the same care as ordering search. Deltas are cached and kept in a tournament. Only the winning move
is checked for cycles. If it would close one, it is set aside with the path that blocks it, and is not looked
at again until an edge into that path is removed.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.families.candidates import with_candidates
from orderlearn.families.problem import Problem
from orderlearn.families.ranked import TIE, has
from orderlearn.search.graphs import (
    BEST,
    PEAK,
    SCORE,
    Graph,
    back_to_best,
    keep_if_best,
    makes_cycle,
    random_move,
    start_graph,
    toggle,
    toggled,
)
from orderlearn.search.method import LocalSearch, Shape
from orderlearn.search.run import Run
from orderlearn.search.tools import ITEMS, enter, jittered, put, size_of, take, tournament, winner, worklist

# Entries of Moves.counters: steps since the restart, steps since the last peak, random moves still to make,
# restarts since the last best, and moves set aside
STEP, STALE, SHAKES, FAILURES, BLOCKED = range(5)
TOGGLE, REVERSE = range(2)  # the moves on an edge: add or delete it, and reverse it
PATH_WORDS = 8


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
        source, graph = start_graph(with_candidates(problem, run), run.rng)
        moves = self.begin(graph)
        return run.drive(
            lambda steps: advance(source, graph, moves, steps),
            lambda: (graph.best_parents, graph.scores[BEST]),
        )

    def settings(self, n: int) -> tuple[int, int]:
        """The tabu length and restart moves for n variables. The defaults fit what tuning picks.

        >>> [DagSearch().settings(n) for n in (37, 413, 6100)]
        [(6, 37), (20, 100), (20, 100)]
        """
        tabu, restart_moves = min(2 + n // 8, 20), min(max(n, 30), 100)
        return self.tabu or tabu, self.restart_moves or restart_moves

    def begin(self, graph: Graph) -> "Moves":
        """The state before the first step."""
        n = len(graph.parents)
        tabu, restart_moves = self.settings(n)
        count = 2 * graph.candidates.size
        return Moves(
            deltas=np.full(graph.candidates.shape, -np.inf),
            tree=tournament(count),
            outdated=worklist(n, full=True),
            tabu=np.full((tabu, 2), -1),
            bans=np.zeros(count, np.int8),
            blocked=np.empty(count, np.int64),
            paths=np.empty((PATH_WORDS, count), np.int64),
            counters=np.zeros(5, np.int64),
            restart_moves=restart_moves,
            patience=self._patience(self.patience, 3000),
        )


class Moves(NamedTuple):
    """A move is an edge slot (v, j) of the Graph, and TOGGLE or REVERSE. `_number` makes it one number."""

    deltas: np.ndarray  # [v, j]: the change in v's score from adding or deleting that parent
    tree: np.ndarray  # a tournament of the moves that nothing bans
    outdated: np.ndarray  # a worklist of the variables whose deltas are to be computed again
    tabu: np.ndarray  # the slots changed lately, as a ring
    bans: np.ndarray  # [move]: how many reasons keep it out of the tournament
    blocked: np.ndarray  # the moves set aside because of a cycle
    paths: np.ndarray  # [word, i]: a bit for each variable on the path that blocks blocked[i]
    counters: np.ndarray
    restart_moves: int
    patience: int


@inline
def _number(graph: Graph, v: int, j: int, kind: int) -> int:
    return 2 * (v * graph.candidates.shape[1] + j) + kind


@inline
def _move(graph: Graph, number: int) -> tuple[int, int, int]:
    """The inverse of `_number`."""
    slot, kind = divmod(number, 2)
    v, j = divmod(slot, graph.candidates.shape[1])
    return v, j, kind


@inner
def advance(source: Any, graph: Graph, moves: Moves, steps: int) -> bool:
    """Do this many steps: moves, or updates of one variable. Returns whether the search has converged."""
    counters, scores = moves.counters, graph.scores
    for _ in range(steps):
        if counters[FAILURES] > moves.patience:
            return True
        if counters[SHAKES]:
            counters[SHAKES] -= 1
            u, v = random_move(source, graph)
            if v >= 0:
                _changed(graph, moves, u)
                _changed(graph, moves, v)
            scores[PEAK] = scores[SCORE]
        elif size_of(moves.outdated):
            _price(source, graph, moves, take(moves.outdated))
        elif moves.tree[1] == -np.inf or counters[STALE] >= len(moves.tabu):
            _restart(source, graph, moves)
        else:
            _try(source, graph, moves, winner(moves.tree))
        if keep_if_best(graph):
            counters[FAILURES] = 0
    return False


@inner
def _try(source: Any, graph: Graph, moves: Moves, number: int) -> None:
    """Make the move, unless it would close a cycle."""
    v, j, kind = _move(graph, number)
    u = np.int64(graph.candidates[v, j])
    if makes_cycle(graph, v, j, kind == REVERSE):
        _block(graph, moves, v, j, kind)
        return
    if has(graph.parents[v], u):
        _changed(graph, moves, v)
    put(moves.outdated, v)
    toggle(source, graph, v, u)
    if kind == REVERSE:
        put(moves.outdated, u)
        toggle(source, graph, u, v)
    counters = moves.counters
    _replace_tabu(graph, moves, counters[STEP] % len(moves.tabu), v, j)
    counters[STEP] += 1
    counters[STALE] += 1
    if graph.scores[SCORE] > graph.scores[PEAK] + TIE:
        graph.scores[PEAK] = graph.scores[SCORE]
        counters[STALE] = 0


@inner
def _price(source: Any, graph: Graph, moves: Moves, v: int) -> None:
    """Update every move that changes the family of v."""
    for j in range(graph.candidates.shape[1]):
        u = np.int64(graph.candidates[v, j])
        if u >= 0:
            moves.deltas[v, j] = toggled(source, graph, v, u) - graph.local[v]
            _enter(graph, moves, v, j, TOGGLE)
            _enter(graph, moves, v, j, REVERSE)
            if graph.opposite[v, j] >= 0:
                _enter(graph, moves, u, np.int64(graph.opposite[v, j]), REVERSE)


@inner
def _enter(graph: Graph, moves: Moves, v: int, j: int, kind: int) -> None:
    """Give a move its place in the tournament. A reversal is a deletion at v, and an addition at u."""
    delta = moves.deltas[v, j]
    if kind == REVERSE:
        u, back = graph.candidates[v, j], graph.opposite[v, j]
        delta += moves.deltas[u, back] if back >= 0 and has(graph.parents[v], u) else -np.inf
    number = _number(graph, v, j, kind)
    enter(moves.tree, number, -np.inf if moves.bans[number] else jittered(graph.random, delta))


@inner
def _ban(graph: Graph, moves: Moves, v: int, j: int, kind: int, change: int) -> None:
    """Add (1) or lift (-1) one reason to keep a move out of the tournament."""
    moves.bans[_number(graph, v, j, kind)] += change
    _enter(graph, moves, v, j, kind)


@inline
def _path_bit(v: int) -> tuple[int, np.int64]:
    """The word and bit of a variable in Moves.paths. Variables that share one only free a move too early."""
    return (v >> 6) % PATH_WORDS, np.int64(1) << (v & 63)


@inline
def _block(graph: Graph, moves: Moves, v: int, j: int, kind: int) -> None:
    """Set a move aside, with the path that the cycle check has just left in `graph.via`."""
    i = moves.counters[BLOCKED]
    moves.counters[BLOCKED] += 1
    moves.blocked[i] = _number(graph, v, j, kind)
    for word in range(PATH_WORDS):
        moves.paths[word, i] = 0
    node = np.int64(v)
    if kind == REVERSE:  # the path runs from the parent down to v, and not from v down to the parent
        node = np.int64(graph.candidates[v, j])
        word, bit = _path_bit(v)
        moves.paths[word, i] |= bit
    while graph.via[node] >= 0:
        node = graph.via[node]
        word, bit = _path_bit(node)
        moves.paths[word, i] |= bit
    _ban(graph, moves, v, j, kind, 1)


@inner
def _changed(graph: Graph, moves: Moves, v: int) -> None:
    """Variable v may have lost a parent: free the moves whose blocking path ran through it."""
    put(moves.outdated, v)
    word, bit = _path_bit(v)
    words = moves.paths[word]
    for i in range(moves.counters[BLOCKED] - 1, -1, -1):
        if words[i] & bit:
            child, j, kind = _move(graph, moves.blocked[i])
            _ban(graph, moves, child, j, kind, -1)
            moves.counters[BLOCKED] -= 1
            last = moves.counters[BLOCKED]  # it fills the gap
            moves.blocked[i] = moves.blocked[last]
            for each in range(PATH_WORDS):
                moves.paths[each, i] = moves.paths[each, last]


@inner
def _replace_tabu(graph: Graph, moves: Moves, at: int, v: int, j: int) -> None:
    """Free the edge at this place of the ring, and ban the one in slot (v, j) unless that is (-1, -1)."""
    _ban_edge(graph, moves, moves.tabu[at, 0], moves.tabu[at, 1], -1)
    _ban_edge(graph, moves, v, j, 1)
    moves.tabu[at, 0], moves.tabu[at, 1] = v, j


@inner
def _ban_edge(graph: Graph, moves: Moves, v: int, j: int, change: int) -> None:
    """`_ban` both moves on an edge, and on its opposite."""
    if v < 0:
        return
    for kind in (TOGGLE, REVERSE):
        _ban(graph, moves, v, j, kind, change)
    if graph.opposite[v, j] >= 0:
        for kind in (TOGGLE, REVERSE):
            _ban(graph, moves, np.int64(graph.candidates[v, j]), np.int64(graph.opposite[v, j]), kind, change)


@inner
def _restart(source: Any, graph: Graph, moves: Moves) -> None:
    back_to_best(source, graph)
    for v in graph.edited[ITEMS, : size_of(graph.edited)]:
        _changed(graph, moves, v)
    for at in range(min(len(moves.tabu), moves.counters[STEP])):
        _replace_tabu(graph, moves, at, -1, -1)
    moves.counters[STEP] = moves.counters[STALE] = 0
    moves.counters[SHAKES] = moves.restart_moves
    moves.counters[FAILURES] += 1
