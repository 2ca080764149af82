"""Inequalities that every network obeys, and a search for those that a mixture of families breaks.

Give each variable a vector of bits. Say that a family *adds* if no exclusive or of some of its parents'
vectors makes the child's. Going through a network in order, each variable that raises the rank of the
vectors so far has a family that adds. So, in any network:

    the number of families that add  >=  the rank of all the vectors

With one bit this says that some member of a cluster has no parent in the cluster, which is enough to rule
out cycles. More bits rule out mixtures of cyclic graphs that clusters let through.

A *cut* is an array of such vectors, as integers: one for each variable, and a last 0 for the padding.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orderlearn._runtime.jit import inline, inner
from orderlearn.core.families import Scored
from orderlearn.core.tools import random_below, random_state, uniform

# These were chosen on alarm1 and alarm4.
BITS = 4  # a fifth was no help
STEPS = 5000  # of one annealing
TRIES = 0.4  # annealings for each number of bits, and each variable that is on a cycle
HEAT = 0.1  # the first temperature; the last is a third of it
CROWDING = 0.003  # the price of each vector that is not 0: small cuts make quick programmes
CLEARING = 0.25  # the share of a local search's changes that set a vector to 0
LEAST_BREACH = 0.02  # a cut that is broken by less is not worth its row


def _spans() -> tuple[np.ndarray, np.ndarray]:
    """Number the subspaces, from {0} on. Returns [span, vector]: the span of both; and [span]: its rank."""
    spans = [frozenset([0])]
    joined = []
    for span in spans:  # which grows
        wider = [span | {member ^ vector for member in span} for vector in range(2**BITS)]
        spans += [new for new in dict.fromkeys(wider) if new not in spans]
        joined.append([spans.index(new) for new in wider])
    return np.array(joined, np.uint8), np.array([len(span).bit_length() - 1 for span in spans])


JOIN, RANK = _spans()


class Mixture(NamedTuple):
    """Families with weights. Variable v is the child or a parent in rows[start[v] : start[v + 1]]."""

    members: np.ndarray  # [family]: its child, then its parents
    weights: np.ndarray
    start: np.ndarray
    rows: np.ndarray
    on_cycles: np.ndarray  # the variables that can be in a broken cut


def rank_of(cut: np.ndarray) -> int:
    span = 0
    for vector in set(cut.tolist()):
        span = JOIN[span, vector]
    return int(RANK[span])


def adding(cut: np.ndarray, families: Scored) -> np.ndarray:
    """[family]: does it add?"""
    adds = np.empty(len(families.children), bool)
    _fill_adding(cut, families.children, families.parents, adds)
    return adds


def inequality(cut: np.ndarray, families: Scored) -> tuple[list[tuple[int, int]], int]:
    """The cut as (family, coefficient) pairs, and the least that their sum may be.

    A variable has one family. So where most of its families add, we count 1 less those that do not.
    """
    adds = adding(cut, families)
    mostly = np.bincount(families.children, adds) > np.bincount(families.children, ~adds)
    coefficients = adds.astype(int) - mostly[families.children]
    used = np.flatnonzero(coefficients)
    terms = list(zip(used.tolist(), coefficients[used].tolist(), strict=True))
    return terms, rank_of(cut) - int(mostly.sum())


def cycles(n: int, families: Scored) -> list[np.ndarray]:
    """A cluster cut for each set of variables that the edges of these families connect in both directions."""
    from scipy.sparse import coo_array, csgraph

    row, column = np.nonzero(families.parents >= 0)
    edges = coo_array((np.ones(len(row)), (families.parents[row, column], families.children[row])), (n, n))
    part = csgraph.connected_components(edges, connection="strong")[1]
    return [np.append(part == p, 0).astype(np.uint8) for p in np.flatnonzero(np.bincount(part) > 1)]


def broken(
    n: int, families: Scored, weights: np.ndarray, rng: np.random.Generator
) -> Iterator[list[np.ndarray]]:
    """Yield lists of the cuts that these weights break, each after a moment's work. It may miss some."""
    used = weights > 1e-6
    families = families.at(used)
    weights = weights[used]
    seen = set()

    def is_new_and_broken(cut: np.ndarray) -> bool:
        breach = rank_of(cut) - weights[adding(cut, families)].sum()
        key = ((cut > 0).tobytes(), round(breach, 6))  # the same cut can be written in any basis
        is_new = key not in seen
        seen.add(key)
        return is_new and breach > LEAST_BREACH

    yield list(filter(is_new_and_broken, cycles(n, families.at(weights > 0.5))))
    members = np.column_stack([families.children, families.parents])
    order = np.argsort(members.ravel(), kind="stable")
    start = np.searchsorted(members.ravel()[order], np.arange(n + 1))
    on_cycles = np.flatnonzero(sum(cycles(n, families)))
    mixture = Mixture(members, weights, start, order // members.shape[1], on_cycles)
    random = random_state(rng)
    for attempt in range(int(np.ceil(TRIES * len(on_cycles)))):
        local = attempt % 2 == 0
        found = np.zeros((BITS, n + 1), np.uint8)
        for bits, best in enumerate(found, 1):
            _anneal(mixture, local, random, np.zeros_like(best), np.zeros(2**bits, np.int64), best)
        yield list(filter(is_new_and_broken, found))


@inline
def _adds(cut: np.ndarray, child: int, parents: np.ndarray) -> bool:
    if cut[child] == 0:
        return False
    span = 0
    for parent in parents:
        span = JOIN[span, cut[parent]]
    return JOIN[span, cut[child]] != span


@inner
def _fill_adding(cut: np.ndarray, children: np.ndarray, parents: np.ndarray, adds: np.ndarray) -> None:
    for row in range(len(children)):
        adds[row] = _adds(cut, children[row], parents[row])


@inline
def _cost(mixture: Mixture, cut: np.ndarray, v: int) -> float:
    """The weight that adds, among the families in which v takes part; and the price of v's vector."""
    cost = CROWDING if cut[v] else 0.0
    for row in mixture.rows[mixture.start[v] : mixture.start[v + 1]]:
        if _adds(cut, mixture.members[row, 0], mixture.members[row, 1:]):
            cost += mixture.weights[row]
    return cost


@inline
def _assign(cut: np.ndarray, uses: np.ndarray, v: int, vector: int) -> int:
    """Give v this vector, and return the rank of all. `uses` counts the variables with each vector but 0."""
    uses[cut[v]] -= 1
    uses[vector] += 1
    cut[v] = vector
    span = 0
    for other in range(1, len(uses)):
        span = JOIN[span, other if uses[other] else 0]
    return RANK[span]


@inline
def _relative(mixture: Mixture, v: int, random: np.ndarray) -> int:
    """A random member of a random family in which v takes part."""
    rows = mixture.rows[mixture.start[v] : mixture.start[v + 1]]
    members = mixture.members[rows[random_below(random, len(rows))]]
    member = members[random_below(random, len(members))]
    return member if member >= 0 else members[0]


@inner
def _anneal(
    mixture: Mixture, local: bool, random: np.ndarray, cut: np.ndarray, uses: np.ndarray, best: np.ndarray
) -> None:
    """Change one vector of `cut` at a time, never lowering the rank, and leave the most broken in `best`.

    A `local` search stays next to the variables whose vectors are not 0, and so finds the smaller cuts.
    """
    rank = 0
    breach = 0.0
    record = 0.0
    near = -1
    for step in range(STEPS):
        if local and near >= 0:
            v = _relative(mixture, near, random)
        else:
            v = mixture.on_cycles[random_below(random, len(mixture.on_cycles))]
        old = cut[v]
        new = random_below(random, len(uses))
        if local and old:
            near = v
            new = 0 if uniform(random) < CLEARING else new
        if new == old:
            continue
        before = _cost(mixture, cut, v)
        new_rank = _assign(cut, uses, v, new)
        gain = new_rank - rank + before - _cost(mixture, cut, v)
        temperature = HEAT * (1 - 2 / 3 * step / STEPS)
        if new_rank < rank or gain < temperature * np.log(1 - uniform(random)):
            _assign(cut, uses, v, old)
            continue
        rank = new_rank
        breach += gain
        if breach > record + 1e-9:
            record = breach
            for u in range(len(cut)):
                best[u] = cut[u]


def lowest(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """[i]: is values[i] among the `count` lowest of its group? The earlier wins a tie."""
    order = np.lexsort((values, groups))
    ranked = groups[order]
    among = np.empty(len(order), bool)
    among[order] = np.arange(len(order)) - np.searchsorted(ranked, ranked) < count
    return among
