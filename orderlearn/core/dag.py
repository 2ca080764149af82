"""The paper's baseline (sections 2 and 4.1): search over DAGs by adding, deleting and reversing edges.

Read `advance` first. Like ordering search it makes the best move that is not tabu, and restarts when that has
brought nothing for a while. It uses the same AD-tree and candidates, but scores a family only when a move
needs it. A baseline is fair only if it gets the same care, so the rest of this file is about speed:

      Graph                                     Moves
      parents --- a family changes -----------> outdated: its variable waits to be evaluated
         ^                                          |
         |        memo: no family is counted <-- deltas: each move's change in score
         |        twice, while there is room        |
         |                                       tree: a tournament of the moves with no bans
         |                                          |
         +-- no --- would the winner close a cycle? +-- yes --> blocked, with the path that blocks it
         |
         +--> tabu: the edge is left alone for some steps

Only the winning move is checked for cycles, the cost that ordering search never has. A blocked move is not
looked at again until an edge into its path is removed. Being tabu and being blocked are each a *ban*.
"""

from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core import tools
from orderlearn.core.families import Pools, Scored, narrowed, subset_count
from orderlearn.core.score import TreeScore, family_score, family_scores
from orderlearn.core.tools import BEST, PEAK, SCORE, TIE, Dag, Search, Settings, has, pad, put, size_of, take

# Entries of Moves.counters: steps since the restart, steps since the last peak, random moves still to make,
# restarts since the last best, and moves set aside
STEP, STALE, SHAKES, FAILURES, BLOCKED = range(5)
TOGGLE, REVERSE = range(2)  # the moves on an edge: add or delete it, and reverse it
PATH_WORDS = 8  # of 64 bits, in which a path is remembered
AS_CHILD, AS_PARENT = range(2)  # rows of Graph.keys
MAX_MEMO = 2**22  # family scores remembered, at 16 bytes each


class Graph(NamedTuple):
    """The network now and the best so far. Edge slot (v, j) is the edge from candidates[v, j] to v."""

    candidates: np.ndarray
    opposite: np.ndarray  # [v, j]: the slot of the reversed edge among its child's candidates, or -1
    parents: np.ndarray
    local: np.ndarray  # [v]: the score of its family
    best_parents: np.ndarray
    edited: np.ndarray  # a worklist of the variables whose family may differ from the best graph's
    scores: np.ndarray  # SCORE, PEAK and BEST
    max_parents: int
    # The memo, for `toggled`
    keys: np.ndarray  # random numbers: a family's hash is the sum of its members' keys
    memo_keys: np.ndarray  # a hash table of the families scored so far
    memo_scores: np.ndarray
    trial: np.ndarray  # the parents that `toggled` last scored
    # The check for cycles, for `reaches`
    seen: np.ndarray  # [v]: the number of the last walk that reached it; the last entry counts walks
    queue: np.ndarray
    via: np.ndarray  # [v]: the child from which that walk reached it
    # For ties and restarts
    random: np.ndarray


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
    settings: Settings


def defaults(n: int) -> Settings:
    """The settings for n variables. They fit what tuning picks."""
    return Settings(tabu=min(2 + n // 8, 20), restart_moves=min(max(n, 30), 100), patience=3000)


def dag_search(
    score: TreeScore, pools: Pools, max_parents: int, parents: Any = None, seed: Any = 0, **settings: int
) -> Search:
    """The search before its first step. See tools.Settings.

    It starts at the empty graph, or at the one in which v has `parents[v]`. Those become candidates too.
    """
    sets = [()] * len(pools) if parents is None else tools.unpad(pad(parents))
    score, pools = narrowed(score, [(*pool, *given) for pool, given in zip(pools, sets, strict=True)])
    children, padded = np.arange(len(sets)), pad(sets, max_parents)
    start = Scored(children, padded, family_scores(score, children, padded))
    graph = new_graph(pools, start, max_parents, np.random.default_rng(seed))
    too_large = max(map(len, sets)) > max_parents or start.scores.min() == -np.inf
    if too_large or any(reaches(graph, padded[v], v) for v in range(len(sets))):
        raise ValueError("The first graph must have no cycle, no repeated parent and no family too large.")
    return search_from(score, graph, **settings)


def new_graph(pools: Pools, start: Scored, max_parents: int, rng: np.random.Generator) -> Graph:
    """The graph with the families of `start`. A parent that is not in its child's pool stays for good."""
    n = len(pools)
    slots = [{u: j for j, u in enumerate(pool.tolist())} for pool in pools]
    opposite = pad([[slots[u].get(v, -1) for u in slots[v]] for v in range(n)])
    memo = min(MAX_MEMO, 1 << (4 * n * subset_count(opposite.shape[1], max_parents)).bit_length())
    return Graph(
        candidates=pad(slots),
        opposite=opposite,
        parents=start.parents.copy(),
        local=start.scores.copy(),
        best_parents=start.parents.copy(),
        edited=tools.worklist(n),
        scores=np.full(3, start.scores.sum()),
        max_parents=max_parents,
        keys=np.random.default_rng(0).integers(2**63, size=(2, n)),
        memo_keys=np.zeros(memo, np.int64),
        memo_scores=np.empty(memo),
        trial=np.empty(start.parents.shape[1], np.int32),
        seen=np.zeros(n + 1, np.int64),
        queue=np.empty(n, np.int64),
        via=np.empty(n, np.int64),
        random=tools.random_state(rng),
    )


def search_from(score: Any, graph: Graph, **settings: int) -> Search:
    """The search at this graph, with every move still to be evaluated."""
    chosen = defaults(len(graph.parents))._replace(**settings)
    count = 2 * graph.candidates.size
    moves = Moves(
        deltas=np.full(graph.candidates.shape, -np.inf),
        tree=tools.tournament(count),
        outdated=tools.worklist(len(graph.parents), full=True),
        tabu=np.full((chosen.tabu, 2), -1),
        bans=np.zeros(count, np.int8),
        blocked=np.empty(count, np.int64),
        paths=np.empty((PATH_WORDS, count), np.int64),
        counters=np.zeros(5, np.int64),
        settings=chosen,
    )

    def step() -> bool:
        before = moves.counters[:BLOCKED].copy()  # updating deltas and blocking a move change none of these
        while (moves.counters[:BLOCKED] == before).all():
            if advance(score, graph, moves, 1):
                return True
        return False

    return Search(
        state=moves,
        step=step,
        advance=lambda steps: advance(score, graph, moves, steps),
        now=lambda: Dag(graph.parents.copy(), float(graph.scores[SCORE])),
        best=lambda: Dag(graph.best_parents.copy(), float(graph.scores[BEST])),
    )


@inner
def advance(score: Any, graph: Graph, moves: Moves, steps: int) -> bool:
    """Do this many steps: moves, or updates of one variable. Returns whether the search has converged."""
    counters, scores = moves.counters, graph.scores
    for _ in range(steps):
        if counters[FAILURES] > moves.settings.patience:
            return True
        if counters[SHAKES] > 0:  # one of a restart's random moves
            counters[SHAKES] -= 1
            u, v = random_move(score, graph)
            if v >= 0:
                _changed(graph, moves, u)
                _changed(graph, moves, v)
            scores[PEAK] = scores[SCORE]
        elif size_of(moves.outdated):  # every delta must be right before the best is chosen
            _evaluate(score, graph, moves, take(moves.outdated))
        elif moves.tree[1] == -np.inf or counters[STALE] >= len(moves.tabu):
            _restart(score, graph, moves)
        else:
            _try(score, graph, moves, tools.winner(moves.tree))
        if keep_if_best(graph):
            counters[FAILURES] = 0
    return False


@inner
def _try(score: Any, graph: Graph, moves: Moves, number: int) -> None:
    """Make the move, unless it would close a cycle."""
    v, j, kind = _move(graph, number)
    u = np.int64(graph.candidates[v, j])
    if makes_cycle(graph, v, j, kind == REVERSE):
        _block(graph, moves, v, j, kind)
        return
    if has(graph.parents[v], u):
        _changed(graph, moves, v)
    put(moves.outdated, v)
    toggle(score, graph, v, u)
    if kind == REVERSE:
        put(moves.outdated, u)
        toggle(score, graph, u, v)
    counters = moves.counters
    _replace_tabu(graph, moves, counters[STEP] % len(moves.tabu), v, j)
    counters[STEP] += 1
    counters[STALE] += 1
    if graph.scores[SCORE] > graph.scores[PEAK] + TIE:
        graph.scores[PEAK] = graph.scores[SCORE]
        counters[STALE] = 0


@inner
def _evaluate(score: Any, graph: Graph, moves: Moves, v: int) -> None:
    """Update every move that changes the family of v."""
    for j in range(graph.candidates.shape[1]):
        u = np.int64(graph.candidates[v, j])
        if u >= 0:
            moves.deltas[v, j] = toggled(score, graph, v, u) - graph.local[v]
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
    tools.enter(moves.tree, number, -np.inf if moves.bans[number] else tools.jittered(graph.random, delta))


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
    moves.paths[:, i] = 0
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
def _restart(score: Any, graph: Graph, moves: Moves) -> None:
    """Return to the best graph, empty the tabu list, and order the random moves that `advance` makes."""
    back_to_best(score, graph)
    for v in graph.edited[tools.ITEMS, : size_of(graph.edited)]:
        _changed(graph, moves, v)
    for at in range(min(len(moves.tabu), moves.counters[STEP])):
        _replace_tabu(graph, moves, at, -1, -1)
    moves.counters[STEP] = moves.counters[STALE] = 0
    moves.counters[SHAKES] = moves.settings.restart_moves
    moves.counters[FAILURES] += 1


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
def toggled(score: Any, graph: Graph, v: int, u: int) -> float:
    """Put v's parents in `trial`, with u added or taken away (unless u is -1), and return their score."""
    trial = graph.trial
    size = 0
    for p in graph.parents[v]:
        if p >= 0 and p != u:
            trial[size] = p
            size += 1
    if u >= 0 and not has(graph.parents[v], u):
        if size >= graph.max_parents:
            return -np.inf
        trial[size] = u
        size += 1
    trial[size:] = -1
    key = graph.keys[AS_CHILD, v]
    for i in range(size):
        key += graph.keys[AS_PARENT, trial[i]]
    slot = key & (len(graph.memo_keys) - 1)
    if graph.memo_keys[slot] != key:
        graph.memo_keys[slot] = key
        graph.memo_scores[slot] = family_score(score, v, trial)
    return graph.memo_scores[slot]


@inline
def set_family(graph: Graph, v: int, parents: np.ndarray, local: float) -> None:
    for i in range(len(parents)):
        graph.parents[v, i] = parents[i]
    graph.scores[SCORE] += local - graph.local[v]
    graph.local[v] = local
    put(graph.edited, v)


@inline
def toggle(score: Any, graph: Graph, v: int, u: int) -> None:
    """Add the edge from u to v, or delete it if it is there."""
    set_family(graph, v, graph.trial, toggled(score, graph, v, u))


@inner
def reaches(graph: Graph, starts: np.ndarray, goal: int) -> bool:
    """Does a directed path lead from `goal` down to one of `starts`? It searches upward, breadth first.

    If `goal` is itself one of `starts`, that does not count. So with a variable's parents as `starts`, this
    asks for a second path from one of them, which would become a cycle if the direct edge were reversed.
    The variables that it visits are left in `seen`, and the way to each in `via`.
    """
    graph.seen[-1] += 1
    walk = graph.seen[-1]
    head = tail = 0  # of the queue
    child = -1
    while True:
        for p in starts if child < 0 else graph.parents[child]:
            if p >= 0 and graph.seen[p] != walk and (child >= 0 or p != goal):
                graph.seen[p] = walk
                graph.via[p] = child
                graph.queue[tail] = p
                tail += 1
                if p == goal:
                    return True
        if head == tail:
            return False
        child = graph.queue[head]
        head += 1


@inline
def makes_cycle(graph: Graph, v: int, j: int, reverse: bool) -> bool:
    """Would toggling the edge in slot (v, j), or reversing it, close a cycle?"""
    u = graph.candidates[v, j]
    if reverse:
        return reaches(graph, graph.parents[v], np.int64(u))
    return not has(graph.parents[v], u) and reaches(graph, graph.candidates[v, j : j + 1], v)


@inner
def random_move(score: Any, graph: Graph) -> tuple[int, int]:
    """Add, delete or reverse an edge at random, if that is legal. Returns its ends, or (-1, -1)."""
    v = tools.random_below(graph.random, len(graph.parents))
    kind = tools.random_below(graph.random, 3)  # 0 adds, 1 deletes and 2 reverses
    j = tools.random_below(graph.random, graph.candidates.shape[1])
    if kind != 0:  # take the first parent among the candidates, from j on
        for _ in range(graph.candidates.shape[1]):
            if graph.candidates[v, j] >= 0 and has(graph.parents[v], graph.candidates[v, j]):
                break
            j = (j + 1) % graph.candidates.shape[1]
    u = np.int64(graph.candidates[v, j])
    reverse = kind == 2 and has(graph.parents[v], u) and graph.opposite[v, j] >= 0
    if u < 0 or makes_cycle(graph, v, j, reverse) or toggled(score, graph, v, u) == -np.inf:
        return -1, -1
    if reverse:
        if toggled(score, graph, u, v) == -np.inf:
            return -1, -1
        toggle(score, graph, u, v)
    toggle(score, graph, v, u)
    return int(u), v


@inner
def keep_if_best(graph: Graph) -> bool:
    """A graph as good as the best replaces it. Returns whether it was better."""
    better = graph.scores[SCORE] > graph.scores[BEST] + TIE
    if graph.scores[SCORE] > graph.scores[BEST] - TIE:
        graph.scores[BEST] = graph.scores[SCORE] if better else graph.scores[BEST]
        while size_of(graph.edited):
            v = take(graph.edited)
            for i in range(graph.parents.shape[1]):
                graph.best_parents[v, i] = graph.parents[v, i]
    return better


@inner
def back_to_best(score: Any, graph: Graph) -> None:
    """Return to the best graph. The variables that this changes stay in `edited`."""
    for v in graph.edited[tools.ITEMS, : size_of(graph.edited)]:
        set_family(graph, v, graph.best_parents[v], 0.0)
        toggle(score, graph, v, -1)  # which only scores the family
    graph.scores[SCORE] = graph.scores[BEST]
