"""A DAG that is edited one edge at a time, with families scored on demand: for the searches over DAGs."""

from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.jit import by_type, inline, inner
from orderlearn.counts import subsets
from orderlearn.families.problem import Problem
from orderlearn.families.ranked import TIE, Families, has
from orderlearn.scores.by_tree import Counted, tree_family
from orderlearn.scores.gaussian import Moments, gaussian_family
from orderlearn.scores.scorer import pad
from orderlearn.search.tools import ITEMS, put, random_below, random_state, size_of, take, worklist

SCORE, PEAK, BEST = range(3)  # entries of Graph.scores: now, since the last restart, and ever
ADD, DELETE, REVERSE = range(3)  # kinds of random move
AS_CHILD, AS_PARENT = range(2)  # rows of Graph.keys
MAX_MEMO = 2**22  # family scores remembered, at 16 bytes each


class Graph(NamedTuple):
    """Edge slot (v, j) is the edge from candidates[v, j] to v."""

    candidates: np.ndarray
    opposite: np.ndarray  # [v, j]: the slot of the reversed edge among its child's candidates, or -1
    parents: np.ndarray
    local: np.ndarray  # [v]: the score of its family
    best_parents: np.ndarray
    edited: np.ndarray  # a worklist of the variables whose family may differ from the best graph's
    scores: np.ndarray
    max_parents: int
    keys: np.ndarray  # random numbers: a family's hash is the sum of its members' keys
    memo_keys: np.ndarray  # a hash table of the families scored so far
    memo_scores: np.ndarray
    trial: np.ndarray  # the parents that `toggled` last scored
    seen: np.ndarray  # [v]: the number of the last walk that reached it; the last entry counts walks
    queue: np.ndarray
    via: np.ndarray  # [v]: the child from which that walk reached it
    random: np.ndarray


def start_graph(problem: Problem, rng: np.random.Generator) -> tuple[Any, Graph]:
    """A source of scores, and the graph with only the required edges. The problem must have its pools."""
    assert problem.pools is not None
    n = problem.n
    source = problem.scorers["tree"].source() if problem.scorers else problem.listed
    slots = [{u: j for j, u in enumerate(pool.tolist())} for pool in problem.pools]
    opposite = pad([[slots[u].get(v, -1) for u in slots[v]] for v in range(n)])
    memo = min(MAX_MEMO, 1 << (4 * n * subsets.count(opposite.shape[1], problem.max_parents)).bit_length())
    return source, Graph(
        candidates=pad(slots),
        opposite=opposite,
        parents=problem.floor.parents.copy(),
        local=problem.floor.scores.copy(),
        best_parents=problem.floor.parents.copy(),
        edited=worklist(n),
        scores=np.full(3, problem.floor.scores.sum()),
        max_parents=problem.max_parents,
        keys=np.random.default_rng(0).integers(2**63, size=(2, n)),
        memo_keys=np.zeros(memo, np.int64),
        memo_scores=np.empty(memo),
        trial=np.empty(problem.width, np.int32),
        seen=np.zeros(n + 1, np.int64),
        queue=np.empty(n, np.int64),
        via=np.empty(n, np.int64),
        random=random_state(rng),
    )


@inner
def _listed_family(families: Families, child: int, parents: np.ndarray) -> float:
    for row in range(families.start[child], families.start[child + 1]):
        same = True
        for i in range(len(parents)):
            same &= has(parents, families.parents[row, i]) and has(families.parents[row], parents[i])
        if same:
            return families.scores[row]
    return -np.inf


@by_type
def family_score(source: Any, child: int, parents: np.ndarray) -> float:
    raise NotImplementedError


family_score.register(Counted, tree_family)
family_score.register(Moments, gaussian_family)
family_score.register(Families, _listed_family)


@inner
def toggled(source: Any, graph: Graph, v: int, u: int) -> float:
    """The score of v's family with u added or taken away (as it is, if u is -1), which is left in `trial`."""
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
    key = graph.keys[AS_CHILD, v]
    for i in range(len(trial)):
        if i < size:
            key += graph.keys[AS_PARENT, trial[i]]
        else:
            trial[i] = -1
    slot = key & (len(graph.memo_keys) - 1)
    if graph.memo_keys[slot] != key:
        graph.memo_keys[slot] = key
        graph.memo_scores[slot] = family_score(source, v, trial)
    return graph.memo_scores[slot]


@inline
def set_family(graph: Graph, v: int, parents: np.ndarray, score: float) -> None:
    for i in range(len(parents)):
        graph.parents[v, i] = parents[i]
    graph.scores[SCORE] += score - graph.local[v]
    graph.local[v] = score
    put(graph.edited, v)


@inline
def toggle(source: Any, graph: Graph, v: int, u: int) -> None:
    set_family(graph, v, graph.trial, toggled(source, graph, v, u))


@inner
def reaches(graph: Graph, starts: np.ndarray, goal: int) -> bool:
    """Walk up from `starts`, other than `goal`, noting ancestors in `seen` until the goal turns up."""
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
    u = graph.candidates[v, j]
    if reverse:
        return reaches(graph, graph.parents[v], np.int64(u))
    return not has(graph.parents[v], u) and reaches(graph, graph.candidates[v, j : j + 1], v)


@inner
def random_move(source: Any, graph: Graph) -> tuple[int, int]:
    """Add, delete or reverse an edge at random, if that is legal. Returns its ends, or (-1, -1)."""
    v = random_below(graph.random, len(graph.parents))
    kind = random_below(graph.random, 3)
    j = random_below(graph.random, graph.candidates.shape[1])
    if kind != ADD:  # take the first parent among the candidates, from j on
        for _ in range(graph.candidates.shape[1]):
            if graph.candidates[v, j] >= 0 and has(graph.parents[v], graph.candidates[v, j]):
                break
            j = (j + 1) % graph.candidates.shape[1]
    u = np.int64(graph.candidates[v, j])
    reverse = kind == REVERSE and has(graph.parents[v], u) and graph.opposite[v, j] >= 0
    if u < 0 or makes_cycle(graph, v, j, reverse) or toggled(source, graph, v, u) == -np.inf:
        return -1, -1
    if reverse:
        if toggled(source, graph, u, v) == -np.inf:
            return -1, -1
        toggle(source, graph, u, v)
    toggle(source, graph, v, u)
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
def back_to_best(source: Any, graph: Graph) -> None:
    """The variables that it changes stay in `edited`."""
    for v in graph.edited[ITEMS, : size_of(graph.edited)]:
        set_family(graph, v, graph.best_parents[v], 0.0)
        toggle(source, graph, v, -1)
    graph.scores[SCORE] = graph.scores[BEST]
