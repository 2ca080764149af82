import itertools
import random
from types import SimpleNamespace

import matplotlib.pyplot as plt
import networkx
import pytest

from orderlearn import datasets
from orderlearn.network.comparison import compare

TRUTH = {"b": ["a", "c"], "d": ["e"], "g": ["f"]}


def random_dag(rng, n=6):
    order = rng.sample(range(n), n)
    return {v: tuple(u for u in order[:i] if rng.random() < 0.4) for i, v in enumerate(order)}


def marks(parents):
    """For each joined pair, the directions it takes among all graphs with the same v-structures."""

    def colliders(dag):
        pairs = itertools.permutations(dag, 2)
        return {(a, c, b) for (a, c), (b, d) in pairs if c == d and not {(a, b), (b, a)} & dag}

    dag = {(a, b) for b in parents for a in parents[b]}
    orders = itertools.permutations(parents)
    others = {frozenset((a, b) if rank[a] < rank[b] else (b, a) for a, b in dag) for rank in orders}
    arrows = set().union(*(other for other in others if colliders(other) == colliders(dag)))
    return {frozenset((a, b)): arrows & {(a, b), (b, a)} for a, b in dag}


@pytest.mark.parametrize("seed", range(40))
def test_figures_equal_those_from_enumerated_classes(seed):
    rng = random.Random(seed)
    learned, true = random_dag(rng), random_dag(rng)
    ours, theirs = marks(learned), marks(true)
    found = compare(learned, SimpleNamespace(parents=true))
    assert found.shd == sum(ours.get(pair) != theirs.get(pair) for pair in ours | theirs)
    assert found.shd == compare(true, learned).shd
    assert found.precision == len(ours.keys() & theirs.keys()) / len(ours)
    assert found.recall == len(ours.keys() & theirs.keys()) / len(theirs)


def test_each_kind_of_edge_is_listed_and_drawn():
    found = compare({"b": ["a"], "c": ["b"], "e": ["d"], "f": ["e"]}, TRUTH)
    assert found.misdirected == [("a", "b"), ("b", "c")]
    assert (found.correct, found.extra, found.missing) == ([("d", "e")], [("e", "f")], [("f", "g")])
    ax = found.plot()
    key = [text.get_text() for text in ax.get_legend().get_texts()]
    plt.close(ax.figure)
    assert key == ["correct (1)", "missing (1)", "extra (1)", "misdirected (2)"]
    assert "SHD 4" in found._repr_html_() and "<img" in found._repr_html_()


def test_edge_lists_and_networkx_graphs_may_leave_out_variables():
    asia = datasets.network("asia")
    assert compare(asia, asia.to_networkx()).shd == compare(asia.edges, asia).shd == 0
    assert compare(asia, networkx.DiGraph(asia.edges[1:])).extra == [("asia", "tub")]
    assert compare(asia.edges[1:], asia).missing == [("asia", "tub")]


def test_two_mappings_may_each_leave_out_a_variable():
    found = compare({"b": ["a"]}, {"c": ["a"]})
    assert (found.extra, found.missing) == ([("a", "b")], [("a", "c")])


def test_empty_graphs_divide_by_nothing():
    found = compare({}, TRUTH)
    assert (found.shd, found.precision, found.recall) == (4, 1, 0)


def test_two_lists_of_edges_may_each_leave_out_a_variable_but_must_share_one():
    found = compare([("a", "b"), ("a", "c")], [("a", "b"), ("b", "d")])
    assert (found.extra, found.missing) == ([("a", "c")], [("b", "d")])
    with pytest.raises(ValueError, match="different variables"):
        compare([("A", "B")], [("a", "b")])


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"B": ["a"]}, r"Only in result: \['B'\]"),
        (SimpleNamespace(parents={"a": ()}), "only in truth: .'b'"),
        ("a -> b", "result is a str"),
        ({"b": "a"}, "parents of 'b' must be a list"),
        ({"a": ["b"], "b": ["a"]}, "cycle"),
    ],
)
def test_mistakes_are_named(result, message):
    with pytest.raises(ValueError, match=message):
        compare(result, TRUTH)
