"""Every method obeys required and forbidden edges and tiers, and contradictions are refused at once."""

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.learning import preparation
from orderlearn.search.auto import numbers

METHODS = [
    ol.AutoSearch(patience=0.05),
    ol.OrderingSearch(patience=10),
    ol.DagSearch(patience=10),
    ol.Reinsertion(patience=10),
    ol.ExactSearch(),
]
NAMES = [type(method).__name__ for method in METHODS]


@pytest.fixture(scope="module")
def df():
    """a, b and c are nearly copies; d and e are noise."""
    rng = np.random.default_rng(0)
    cells = rng.integers(2, size=(300, 5))
    for v in (1, 2):
        cells[:, v] = cells[:, v - 1] ^ (rng.random(300) < 0.1)
    return pd.DataFrame(cells, columns=list("abcde")).assign(same=1)


@pytest.mark.parametrize("seed", range(40))
def test_random_knowledge_on_random_tables(seed, monkeypatch):
    rng, score = np.random.default_rng(seed), ["bdeu", "bic", "k2", "bic-g", "bge"][seed % 5]
    n, max_parents, rows = int(rng.integers(2, 10)), int(rng.integers(1, 5)), int(rng.choice([12, 200]))
    candidates, arities = [None, None, 1, 3][rng.integers(4)], rng.integers(2, 5, n)
    if score in ("bic-g", "bge"):
        data = pd.DataFrame(naive.gaussian_table(seed, n, rows)[0].T)
    else:
        data = naive.frame(naive.discrete_table(seed, arities, rows), arities)
    known = naive.random_knowledge(rng, n, max_parents)
    if seed % 2:
        monkeypatch.setattr(numbers, "EXACT_VARIABLES", 0)
    if seed % 4 == 3:  # so that only growth supplies families
        monkeypatch.setattr(numbers, "EXHAUSTIVE_SECONDS", 0)
        monkeypatch.setattr(numbers, "BRIEF_SECONDS", 0)
    if seed % 8 == 3:  # as on a wide table
        monkeypatch.setattr(numbers, "WIDE", 0)
        monkeypatch.setattr(numbers, "BREADTHS", (1, 2))
    if seed % 4 == 1:
        monkeypatch.setattr(numbers, "LISTED_PARENTS", 0)
    arguments = score, max_parents, candidates, ol.Knowledge(**known)
    results = [ol.learn(data, method, *arguments, seed=seed, n_jobs=1) for method in METHODS]
    for result in results:
        assert naive.acyclic(result.parents)
        assert all(len(s) <= max_parents and naive.obeys(v, s, **known) for v, s in result.parents.items())
        assert result.score == approx(ol.score(data, result, score), abs=1e-6)
        assert result.score <= results[-1].score + 1e-4


@pytest.mark.parametrize("method", METHODS, ids=NAMES)
@pytest.mark.parametrize(
    ("known", "present"),
    [
        ({"required": [("e", "d")]}, ("e", "d")),
        ({"required": [("e", "a"), ("d", "c")], "tiers": [["e", "d"], ["b"], ["a", "c"]]}, ("b", "a")),
        ({"required": [("c", "d"), ("d", "a")], "tiers": [["a"], ["c"]]}, ("c", "d")),
        ({"forbidden": [("a", "b")]}, ("b", "a")),
        ({"forbidden": [("b", "a")]}, ("a", "b")),
        ({"tiers": [[column] for column in "cbade"]}, ("c", "b")),
    ],
)
def test_knowledge_is_honoured(df, method, known, present):
    result = ol.learn(df, method, knowledge=ol.Knowledge(**known), n_jobs=1)
    assert all(naive.obeys(v, s, **known) for v, s in result.parents.items())
    assert present in result.edges and present not in result.undecided


@pytest.mark.parametrize("method", METHODS, ids=NAMES)
@pytest.mark.parametrize("candidates", [None, 2])
def test_nothing_left_to_choose(df, method, candidates):
    others = [(a, b) for a in df for b in df if (a, b) != ("d", "e")]
    known = ol.Knowledge(required=[("d", "e")], forbidden=others)
    assert ol.learn(df, method, candidates=candidates, knowledge=known, n_jobs=1).edges == [("d", "e")]


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"required": [("a", "b"), ("b", "c"), ("c", "a")]}, "cannot all hold.*'b'"),
        ({"required": [("a", "a")]}, "cannot all hold.*'a'"),
        ({"required": [(p, "e") for p in "abcd"]}, "'a' -> 'e'.*'d' -> 'e'.*max_parents=3"),
        ({"required": [("a", "b")], "forbidden": [("a", "b")]}, "'a' -> 'b' are also forbidden"),
        ({"required": [("a", "b")], "tiers": [["b"], ["a"]]}, "'a' -> 'b'.*later tier"),
        ({"required": [("same", "b")]}, "'same' -> 'b'.*constant"),
        ({"required": [("a", "z")]}, "'a' -> 'z'.*no column"),
        ({"forbidden": [("z", "a")]}, "'z' -> 'a'.*no column"),
        ({"tiers": [["z"]]}, "'z'.*no column"),
        ({"tiers": [["a"], ["a"]]}, "'a' stands twice"),
        ({"tiers": ["a", "b"]}, "lists of columns"),
        ({"required": ("a", "b")}, "pairs"),
        ({"forbidden": [("a", "b", "c")]}, "pairs"),
    ],
)
def test_contradictions_are_named_before_any_counting(df, known, message, monkeypatch):
    monkeypatch.delattr(preparation, "merge_rows")
    with pytest.raises(ValueError, match=message):
        ol.learn(df, knowledge=ol.Knowledge(**known))


def test_a_family_too_large_to_tabulate_is_refused_by_name():
    wide = pd.DataFrame(np.random.default_rng(0).integers(20, size=(500, 6)), columns=list("abcdez"))
    with pytest.raises(ValueError, match="'z' would need a table"):
        ol.learn(wide.astype("category"), max_parents=5, knowledge=ol.Knowledge([(p, "z") for p in "abcde"]))


def test_pgmpy_expert_knowledge(df):
    expert = pytest.importorskip("pgmpy.causal_discovery").ExpertKnowledge
    theirs = expert(required_edges=[("e", "d")], forbidden_edges=[("a", "b")], temporal_order=[["c"], ["b"]])
    ours = ol.Knowledge([("e", "d")], [("a", "b")], [["c"], ["b"]])
    assert ol.learn(df, knowledge=theirs, n_jobs=1).edges == ol.learn(df, knowledge=ours, n_jobs=1).edges
    assert ol.learn(df, knowledge=expert(search_space=[("c", "a")]), n_jobs=1).edges == [("c", "a")]
    assert ol.learn(df, knowledge=expert(), n_jobs=1).edges == ol.learn(df, n_jobs=1).edges
    with pytest.raises(ValueError, match="ol.Knowledge"):
        ol.learn(df, knowledge={"required": []})
