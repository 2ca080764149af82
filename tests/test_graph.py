import itertools
import random
from collections import defaultdict

import networkx
import numpy as np
import pandas as pd
import pytest

from orderlearn import graph


def all_dags(skeleton, n):
    """Every acyclic orientation of a skeleton, as a set of edges."""
    return {
        frozenset((a, b) if rank[a] < rank[b] else (b, a) for a, b in skeleton)
        for rank in itertools.permutations(range(n))
    }


def v_structures(dag):
    pairs = itertools.permutations(dag, 2)
    return frozenset((a, c, b) for (a, c), (b, d) in pairs if c == d and not {(a, b), (b, a)} & dag)


def skeletons(n, how_many):
    pairs = list(itertools.combinations(range(n), 2))
    masks = random.Random(n).sample(range(2 ** len(pairs)), how_many)
    return [[pair for i, pair in enumerate(pairs) if mask >> i & 1] for mask in masks]


@pytest.mark.parametrize(("n", "how_many"), [(3, 8), (4, 64), (5, 150), (6, 20)])
def test_undecided_edges_are_those_reversed_in_some_equivalent_graph(n, how_many):
    rng = random.Random(0)
    for skeleton in skeletons(n, how_many):
        classes = defaultdict(list)
        for dag in all_dags(skeleton, n):
            classes[v_structures(dag)].append(dag)
        for members in classes.values():
            for dag, share in itertools.product(members, (0, 0.2, 0.4)):
                fixed = {edge for edge in dag if rng.random() < share}
                always = frozenset.intersection(*(other for other in members if fixed <= other))
                parents = {node: tuple(a for a, b in dag if b == node) for node in range(n)}
                assert set(graph.undecided(parents, fixed)) == dag - always


def test_a_long_chain_needs_no_recursion():
    chain = {i: (i + 1,) for i in range(10_000)} | {10_000: ()}
    assert graph.topological_order(chain) == list(range(10_000, -1, -1))
    assert len(graph.undecided(chain)) == 10_000
    assert graph.undecided(chain, fixed=[(10_000, 9_999)]) == []


def test_labels_need_not_be_comparable():
    assert graph.topological_order({1: ("a",), (2, 3): (), "a": (), None: (1,)}) == [(2, 3), "a", 1, None]


def test_a_cycle_is_named_without_the_nodes_that_hang_from_it():
    with pytest.raises(ValueError, match="cycle: 'a' -> 'b' -> 'c' -> 'a'\\."):
        graph.topological_order({"tail": ("a",), "a": ("root", "c"), "b": ("a",), "c": ("b",), "root": ()})


def test_a_parent_without_an_entry_is_named():
    with pytest.raises(ValueError, match="'b' is a parent of 'a'"):
        graph.topological_order({"a": ("b",)})


EDGES = [("a", "c"), (("b", 1), "c"), ("c", 4)]
PARENTS = {"a": (), ("b", 1): (), "c": ("a", ("b", 1)), 4: ("c",)}


@pytest.mark.parametrize(
    "given",
    [
        {"c": ["a", ("b", 1), "a"], 4: {"c"}},
        EDGES * 2,
        [list(edge) for edge in EDGES],
        np.array(EDGES, object),
        networkx.DiGraph(EDGES),
        networkx.DiGraph(EDGES).edges,
        networkx.MultiDiGraph(EDGES * 2),
    ],
)
def test_every_form_of_a_graph_gives_the_same_parents(given):
    assert graph.as_parents(given, "graph") == PARENTS


def test_pgmpy_graphs_must_be_directed():
    base = pytest.importorskip("pgmpy.base")
    for directed in base.DAG([("a", "b")]), base.PDAG([("a", "b")]):
        assert graph.as_parents(directed, "graph") == {"a": (), "b": ("a",)}
    with pytest.raises(ValueError, match="undirected"):
        graph.as_parents(base.PDAG([("a", "b")], [("b", "c")]), "graph")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (networkx.Graph(EDGES), "truth has undirected edges"),
        ([("a", "b"), ("b", "a")], "cycle"),
        ([("a", "a")], "cycle"),
        (["ab"], "'ab', which is no edge"),
        ([{"a", "b"}], "no edge"),
        ([("a", "b", "c")], "no edge"),
        ([(["a", "b"], "c")], "one column's label"),
        ({"c": [["a"]]}, "one column's label"),
        (pd.DataFrame(EDGES), "truth is a DataFrame"),
        (None, "truth is a NoneType"),
    ],
)
def test_what_is_no_dag_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        graph.as_parents(given, "truth")


def test_ancestors_are_those_of_networkx():
    for node in PARENTS:
        assert graph.ancestors(PARENTS, node) == networkx.ancestors(networkx.DiGraph(EDGES), node)
