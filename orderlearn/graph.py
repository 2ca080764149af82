"""Pure helpers for directed acyclic graphs, given as mappings from each node to its parents."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from heapq import heappop, heappush
from typing import Any

Parents = Mapping[Any, Sequence[Any]]
Edge = tuple[Any, Any]

SURE = 0.9  # the share of bootstrap replicates at which an edge is called sure,
CLEAR = 0.75  # and at which a direction is taken on their word


def as_parents(graph: Any, argument: str) -> dict[Any, tuple[Any, ...]]:
    """The parents of every node that a user's graph mentions. Errors call the graph `argument`.

    It may be {node: parents}, (parent, child) pairs, a networkx or pgmpy graph, a Result or a Network.

    >>> as_parents([("a", "b")], "graph")
    {'b': ('a',), 'a': ()}
    """
    given = getattr(graph, "parents", graph)
    if hasattr(graph, "is_directed"):
        if not graph.is_directed() or getattr(graph, "undirected_edges", None):
            raise ValueError(
                f"{argument} has undirected edges. Give each a direction, as to_dag() does for pgmpy's PDAG."
            )
        given = graph.pred
    elif not isinstance(given, Mapping) or isinstance(given, Set):  # networkx's graph.edges is both
        given = _from_edges(graph, argument)
    parents = {}
    for child, family in given.items():
        if not _is_collection(family):
            raise ValueError(f"In {argument}, the parents of {child!r} must be a list, such as [{family!r}].")
        parents[child] = tuple(dict.fromkeys(_labels(family, argument)))
    parents |= {parent: () for parent, _ in edges(parents) if parent not in parents}
    topological_order(parents)  # refuses a cycle
    return parents


def _from_edges(pairs: Any, argument: str) -> dict[Any, list[Any]]:
    if not _is_collection(pairs) or hasattr(pairs, "columns"):
        raise ValueError(
            f"{argument} is a {type(pairs).__name__}. Pass a mapping such as {{'b': ['a']}}, a list of edges "
            "such as [('a', 'b')], a networkx or pgmpy graph, a Result or a Network."
        )
    parents: dict[Any, list[Any]] = {}
    for pair in pairs:
        ends = _labels(pair, argument) if _is_collection(pair) and not isinstance(pair, Set | Mapping) else []
        if len(ends) != 2:
            raise ValueError(f"{argument} holds {pair!r}, which is no edge. Write each as (parent, child).")
        parent, child = ends
        parents.setdefault(child, []).append(parent)
    return parents


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _labels(values: Iterable[Any], argument: str) -> list[Any]:
    labels = list(values)
    for label in labels:
        if not isinstance(label, Hashable):
            raise ValueError(f"{argument} holds {label!r} where one column's label belongs.")
    return labels


def numbered(parents: Parents, labels: Sequence[Hashable], argument: str) -> list[tuple[int, ...]]:
    """Each column's parents as positions among the `labels`. A column that is left out has none.

    >>> numbered({"c": ("a",), "a": ()}, ["a", "b", "c"], "graph")
    [(), (), (0,)]
    """
    number = {label: v for v, label in enumerate(labels)}
    for node in parents:
        if node not in number:
            raise ValueError(f"{argument} names {node!r}, which is no column. Check its spelling.")
    return [tuple(number[parent] for parent in parents.get(label, ())) for label in labels]


def edges(parents: Parents) -> list[Edge]:
    """List the edges as (parent, child), child by child.

    >>> edges({"a": (), "b": ("a",)})
    [('a', 'b')]
    """
    return [(parent, child) for child, family in parents.items() for parent in family]


def children(parents: Parents) -> dict[Any, list[Any]]:
    """Map each node to its children.

    >>> children({"a": (), "b": ("a",)})
    {'a': ['b'], 'b': []}
    """
    found: dict[Any, list[Any]] = {node: [] for node in parents}
    for parent, child in edges(parents):
        if parent not in found:
            raise ValueError(
                f"{parent!r} is a parent of {child!r} but has no entry of its own. "
                f"Add {parent!r}: () if it has no parents."
            )
        found[parent].append(child)
    return found


def ancestors(parents: Parents | Sequence[Sequence[int]], node: Any) -> set[Any]:
    """The nodes from which a path leads to `node`. Numbered nodes may have their parents in a list.

    >>> ancestors([(), (0,), (1,), ()], 2)
    {0, 1}
    """
    found: set[Any] = set()
    front = {node}
    while front:
        front = {parent for child in front for parent in parents[child]} - found
        found |= front
    return found


def separated(parents: Parents, a: Any, b: Any, given: Iterable[Any] = ()) -> bool:
    """Say whether the `given` nodes block every path between two others: d-separation.

    Keep only these nodes and their ancestors, and join all the members of each family. The two are
    d-separated if every path in that *moral graph* passes a given node (Lauritzen and others 1990).

    >>> collider = {"a": (), "b": (), "c": ("a", "b")}
    >>> separated(collider, "a", "b"), separated(collider, "a", "b", ["c"])
    (True, False)
    """
    blocked = set(given)
    kept = {a, b, *blocked}
    kept = kept.union(*(ancestors(parents, node) for node in kept))
    below = children(parents)
    reached, front = {a}, {a}
    while front:
        families = {child for node in front for child in (node, *below[node]) if child in kept}
        front = {member for child in families for member in (child, *parents[child])} - blocked - reached
        reached |= front
    return b not in reached


def topological_order(parents: Parents) -> list[Any]:
    """List the nodes with parents before children; the order of the mapping breaks ties.

    >>> topological_order({"a": ("c",), "b": (), "c": ()})
    ['b', 'c', 'a']
    """
    nodes = list(parents)
    below = children(parents)
    number = {node: i for i, node in enumerate(nodes)}
    waiting = {node: len(family) for node, family in parents.items()}
    ready = [number[node] for node in nodes if not waiting[node]]
    order = []
    while ready:
        order.append(nodes[heappop(ready)])
        for child in below[order[-1]]:
            waiting[child] -= 1
            if not waiting[child]:
                heappush(ready, number[child])
    if len(order) < len(nodes):
        cycle = " -> ".join(map(repr, _cycle(parents, set(order))))
        raise ValueError(f"The edges form a cycle: {cycle}. Remove or reverse one of them.")
    return order


def _cycle(parents: Parents, ordered: set[Hashable]) -> list[Any]:
    """Climb through the nodes that could not be ordered until one comes round again."""
    step: dict[Any, int] = {}
    node = next(node for node in parents if node not in ordered)
    while node not in step:
        step[node] = len(step)
        node = next(parent for parent in parents[node] if parent not in ordered)
    return [node, *reversed(list(step)[step[node] :])]


def undecided(parents: Parents, fixed: Iterable[Edge] = ()) -> list[Edge]:
    """List the edges that point the other way in some equivalent graph.

    Equivalent graphs have the same skeleton and v-structures. Only those that keep the direction of
    the `fixed` edges count. Meek's (1995) four rules spread the known directions.

    >>> chain = {"a": (), "b": ("a",), "c": ("b",)}
    >>> undecided(chain)
    [('a', 'b'), ('b', 'c')]
    >>> undecided(chain, fixed=[("a", "b")])
    []
    """
    order = topological_order(parents)
    below = children(parents)
    near = {node: {*parents[node], *below[node]} for node in order}
    settled: dict[Any, set[Any]] = {node: set() for node in order}  # the parents whose arrow is known
    known = set(fixed)
    for parent, child in edges(parents):
        collides = any(other != parent and other not in near[parent] for other in parents[child])
        if collides or (parent, child) in known:
            settled[child].add(parent)
    # Directions spread downwards, so in this order a sweep or two settles nearly everything.
    loose = [(parent, child) for child in order for parent in parents[child] if parent not in settled[child]]
    while True:
        left = []
        for parent, child in loose:
            if _forced(parent, child, settled, near):
                settled[child].add(parent)
            else:
                left.append((parent, child))
        if len(left) == len(loose):
            return [(parent, child) for parent, child in edges(parents) if parent not in settled[child]]
        loose = left


def _forced(a: Any, b: Any, settled: Mapping[Any, set[Any]], near: Mapping[Any, set[Any]]) -> bool:
    """Say whether b -> a would lead to a cycle or a new v-structure, given the settled arrows."""
    shared = settled[b] & near[a]
    unsettled = shared - settled[a]
    return (
        not settled[a] <= near[b]
        or any(a in settled[c] for c in shared)
        or any(unsettled - near[c] - {c} for c in unsettled)
        or any((settled[c] & near[a]) - near[b] - {b} for c in shared)
    )
