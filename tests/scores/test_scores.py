"""Scores against textbook formulas, whichever way they are counted."""

import math
from functools import partial

import naive
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.core.tools import pad
from orderlearn.scores.counters import counting
from orderlearn.scores.counters.by_partition import PartitionScorer
from orderlearn.scores.counters.counting import TreeScorer, merge_rows
from orderlearn.scores.regressions.gaussian import GaussianScorer, gaussian_family

ARITIES = np.array([2, 4, 3, 6, 2])
CODES = naive.discrete_table(1, [2, 3, 3, 4, 2], 80)  # three states and many configurations never occur
FAMILIES = [(v, s) for v in range(5) for s in naive.subsets([u for u in range(5) if u != v], 4)]
CHILDREN, SETS = np.array([v for v, _ in FAMILIES]), pad([s for _, s in FAMILIES])
DISCRETE = [
    (ol.BDeu(), naive.bdeu),
    (ol.BDeu(ess=0.01), partial(naive.bdeu, ess=0.01)),
    (ol.BDeu(ess=300, edge_penalty=1.5), partial(naive.bdeu, ess=300)),
    (ol.BIC(), naive.bic),
    (ol.BIC(edge_penalty=2), naive.bic),
    (ol.K2(), naive.k2),
    (ol.K2(edge_penalty=0.5), naive.k2),
    (ol.BDeu(sparsity=2), naive.bdeu),
    (ol.BIC(sparsity=0.5, edge_penalty=1), naive.bic),
]
GAUSSIAN = [
    (ol.GaussianBIC(), naive.gaussian_bic),
    (ol.GaussianBIC(edge_penalty=2), naive.gaussian_bic),
    (ol.GaussianBIC(discount=2, sparsity=1), partial(naive.gaussian_bic, discount=2)),
    (ol.BGe(), naive.bge),
    (ol.BGe(sparsity=3), naive.bge),
    (ol.BGe(alpha_mu=3, alpha_w=11, edge_penalty=1), partial(naive.bge, alpha_mu=3, alpha_w=11)),
]


def cost(score, k):
    """Of k parents among the other 4 variables. The prior stays level from 2 on."""
    return score.edge_penalty * k + score.sparsity * math.log(math.comb(4, min(k, 2)))


@pytest.mark.parametrize("counter", ["bits", "rows", "tree"])
@pytest.mark.parametrize(("score", "formula"), DISCRETE)
def test_discrete_families(score, formula, counter):
    rows = merge_rows(CODES, ARITIES)
    scorer = (
        TreeScorer(rows, counting.formula(score, rows, 4))
        if counter == "tree"
        else PartitionScorer(rows, counting.formula(score, rows, 4), 4, by_bits=counter == "bits")
    )
    expected = [formula(CODES, ARITIES, v, s) - cost(score, len(s)) for v, s in FAMILIES]
    assert scorer.families(CHILDREN, SETS) == approx(expected, abs=1e-8)

    sets = [s[::-1] for s in naive.subsets(range(5), 3)]
    below = np.array([min(s, default=5) for s in sets])
    extended = pad([(*s, z) for s, end in zip(sets, below, strict=True) for z in range(end)])
    terms = scorer.terms(extended, np.full(len(extended), 3))
    assert scorer.extend(pad(sets), np.full(len(sets), 3), below) == approx(terms, abs=1e-8)
    for size in range(1, 6):
        every = pad(sorted(s[::-1] for s in naive.subsets(range(5), size) if len(s) == size))
        together = scorer.terms_after(scorer.heads(size)[0], size, 3)
        assert together == approx(scorer.terms(every, np.full(len(every), 3)), abs=1e-8)


@pytest.mark.parametrize(("score", "formula"), DISCRETE[::3])
def test_counts_beyond_the_look_up_tables(score, formula):
    codes = naive.discrete_table(2, [2, 2], 300_000)
    result = ol.learn(naive.frame(codes, [2, 2]), score=score, n_jobs=1)
    expected = naive.total(partial(formula, codes, [2, 2]), result.parents.values())
    assert result.score == approx(expected - score.edge_penalty * len(result.edges), abs=1e-6)


@pytest.mark.parametrize(("score", "formula"), DISCRETE)
def test_score_of_a_network_counts_declared_states(score, formula):
    network = [(), (0,), (0, 1), (0, 1, 2, 4), ()]
    expected = naive.total(partial(formula, CODES, ARITIES), network) - sum(
        cost(score, len(s)) for s in network
    )
    assert ol.score(naive.frame(CODES, ARITIES), dict(enumerate(network)), score) == approx(expected)


def test_pgmpy_agrees():
    theirs = pytest.importorskip("pgmpy.structure_score")
    df = pd.DataFrame(naive.discrete_table(1, [2, 3, 3, 4], 200).T, columns=list("abcd")).astype(str)
    network = {"a": (), "b": ("a",), "c": ("a", "b"), "d": ("a", "b", "c")}
    for ours, oracle in [(ol.BIC(), theirs.BIC(df)), (ol.BDeu(3), theirs.BDeu(df, equivalent_sample_size=3))]:
        assert ol.score(df, network, ours) == approx(sum(oracle.local_score(*f) for f in network.items()))


@pytest.mark.parametrize(("score", "formula"), GAUSSIAN)
def test_gaussian_families(score, formula):
    values = naive.gaussian_table(0, 5, 20)[0]
    scorer, some = GaussianScorer(values, score, 4), slice(None, None, 3)
    expected = [formula(values, v, s) - cost(score, len(s)) for v, s in FAMILIES[some]]
    assert scorer.families(CHILDREN, SETS)[some] == approx(expected, abs=1e-5)
    singly = [gaussian_family(scorer.source(), v, s) for v, s in zip(CHILDREN[some], SETS[some], strict=True)]
    assert singly == approx(expected, abs=1e-5)


@pytest.mark.parametrize("score", ["bdeu", "bic", "bic-g", "bge"])
def test_equivalent_networks_score_alike(score):
    continuous = score in ("bic-g", "bge")
    df = pd.DataFrame(naive.gaussian_table(0, 3, 50)[0].T) if continuous else naive.frame(CODES, ARITIES)
    chain, back, fork, collider = (
        ol.score(df, network, score)
        for network in ({1: [0], 2: [1]}, {1: [2], 0: [1]}, {0: [1], 2: [1]}, {1: [0, 2]})
    )
    assert [back, fork] == approx([chain, chain], abs=1e-8)
    assert collider != approx(chain, abs=1e-3)


@pytest.mark.parametrize("rows", [3, 20, 300])
@pytest.mark.parametrize(("score", "formula"), DISCRETE)
def test_no_superset_beats_a_ceiling(score, formula, rows):
    codes = naive.discrete_table(rows, ARITIES, rows)
    codes[4] = codes[0]  # a copy comes closest to the ceiling
    rows = merge_rows(codes, ARITIES)
    scorer = PartitionScorer(rows, counting.formula(score, rows, 4), 4)
    scores = {(v, s): formula(codes, ARITIES, v, s) - cost(score, len(s)) for v, s in FAMILIES}
    for (v, s), ceiling in zip(FAMILIES, scorer.ceilings(CHILDREN, SETS), strict=True):
        assert all(x <= ceiling + 1e-9 for (u, t), x in scores.items() if u == v and set(s) < set(t))


@pytest.mark.parametrize(
    ("parents", "message"),
    [({0: [1], 1: [0]}, "cycle"), ({0: [9]}, "9"), ({0: 1}, "must be a list"), (7, "mapping")],
)
def test_score_refuses_what_is_no_network(parents, message):
    with pytest.raises(ValueError, match=message):
        ol.score(naive.frame(CODES, ARITIES), parents)
