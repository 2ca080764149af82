"""Tables of experiments: each family is scored and fitted on the rows in which its child was not set."""

import itertools

import naive
import numpy as np
import pandas as pd
import pytest

import orderlearn as ol

ARITIES = [2, 3, 2, 3]


def experiments(seed, rows=150):
    """Random codes and measurements, and [variable, row]: was it set? Variable 3 never is."""
    set_in = np.random.default_rng(seed).random((4, rows)) < [[0.3], [0.1], [0.2], [0]]
    return naive.discrete_table(seed, ARITIES, rows), naive.gaussian_table(seed, 4, rows)[0], set_in


def twin(score, codes, values, set_in):
    """The slow, obvious score of a family, and the frame to give orderlearn."""

    def local(child, parents):
        free = ~set_in[child]
        if score == "bic-g":
            return naive.gaussian_bic(values[:, free], child, parents)
        return getattr(naive, score)(codes[:, free], ARITIES, child, parents)

    return local, pd.DataFrame(values.T) if score == "bic-g" else naive.frame(codes, ARITIES)


@pytest.mark.parametrize("score", ["bdeu", "bic", "k2", "bic-g"])
@pytest.mark.parametrize("seed", range(3))
def test_the_score_is_its_twins_and_the_search_finds_the_optimum(score, seed):
    codes, values, set_in = experiments(seed)
    local, df = twin(score, codes, values, set_in)
    given = dict(zip(df, set_in, strict=True))
    network = [(), (0,), (0, 1), (2,)]
    parents = {df.columns[v]: [df.columns[p] for p in family] for v, family in enumerate(network)}
    assert ol.score(df, parents, score, interventions=given) == pytest.approx(naive.total(local, network))
    best = naive.optimum(naive.all_families(local, 4, 3))
    for method in ("exact", "auto", ol.OrderingSearch(patience=20)):
        assert ol.learn(df, method, score, interventions=given, n_jobs=1).score == pytest.approx(best)


def chain(rng, labels, targets, rows=300):
    """A Gaussian chain, observed and then with each target set."""
    parts = []
    for target in [None, *targets]:
        cells, before = {}, 0
        for label in labels:
            before = cells[label] = rng.normal(size=rows) + (2 if label == target else 0.9 * before)
        parts.append(pd.DataFrame(cells).assign(target=target))
    return pd.concat(parts, ignore_index=True)


FORMS = {
    "numbers": lambda df: df,
    "blanks": lambda df: df.mask(np.random.default_rng(0).random(df.shape) < 0.1),
    "categories": lambda df: (df > 0.5).map(str),
    "categories and blanks": lambda df: FORMS["blanks"](FORMS["categories"](df)),
    "both kinds and blanks": lambda df: FORMS["blanks"](df.assign(d=np.where(df.d > 0, "u", "v"))),
}


@pytest.mark.parametrize("form", FORMS)
def test_experiments_settle_the_arrows(form):
    df = chain(np.random.default_rng(1), "abcd", "bc", 500)
    df = FORMS[form](df.drop(columns="target")).assign(target=df.target)
    found = ol.discover(df, interventions="target", replicates=4, n_jobs=1)
    assert {("a", "b"), ("b", "c"), ("c", "d")} <= set(found.edges) and not found.undecided
    assert found.confidence.direction[:3].tolist() == [1, 1, 1] and "target" not in found.parents
    assert ol.score(df, found, found.scoring) == pytest.approx(found.score, rel=0.02)


def test_many_variables_with_weights_and_knowledge():
    labels = [f"v{i}" for i in range(24)]
    df = chain(np.random.default_rng(0), labels, labels[::2], 60)
    known = ol.Knowledge(forbidden=[("v0", "v1")])
    found = ol.discover(df, known, np.arange(len(df)) % 3, interventions="target", replicates=0, n_jobs=1)
    assert set(itertools.pairwise(labels[1:])) <= set(found.edges) and ("v0", "v1") not in found.edges


@pytest.mark.parametrize("seed", range(12))
def test_undecided_agrees_with_enumeration(seed):
    """An arrow is undecided if it is reversed in a network that scores the same on any such experiments."""
    _, values, set_in = experiments(seed, 400)
    set_in[np.random.default_rng(seed).random(4) < 0.6] = False
    local, df = twin("bic-g", None, values, set_in)
    local = naive.remembered(local)
    found = ol.learn(df, "exact", "bic-g", interventions=dict(enumerate(set_in)), n_jobs=1)
    reversed_somewhere = set()
    for turns in itertools.product([False, True], repeat=len(found.edges)):
        turned = set(itertools.compress(found.edges, turns))
        edges = [edge[::-1] if edge in turned else edge for edge in found.edges]
        network = [tuple(sorted(a for a, b in edges if b == v)) for v in range(4)]
        if naive.acyclic(network) and abs(naive.total(local, network) - found.score) < 1e-4:
            reversed_somewhere |= turned
    assert set(found.undecided) == reversed_somewhere


def test_a_family_is_fitted_where_its_child_was_not_set():
    df = chain(np.random.default_rng(0), "ab", "b", 2000)
    found = ol.learn(df, score="bic-g", interventions="target")
    averaged = ol.bootstrap(df, 3, score="bic-g", interventions="target", n_jobs=1)
    for network in (found.network, averaged.network):
        assert network.table("b").iloc[0].tolist() == pytest.approx([0.9, 0, 1], abs=0.06)


def test_a_knock_out_is_no_code_for_a_blank():
    df = chain(np.random.default_rng(0), "ab", "").drop(columns="target") + 50
    df.loc[:19, "a"] = 0
    assert "Read as blank" not in str(ol.discover(df, interventions={"a": df.a == 0}, replicates=0).notes)


def test_a_row_may_name_several_columns():
    codes, _, set_in = experiments(0)
    df = naive.frame(codes, ARITIES)
    named = df.assign(set=[df.columns[row].tolist() for row in set_in.T])
    by_booleans = ol.score(df, [], interventions=dict(zip(df, set_in, strict=True)))
    as_text = named.assign(set=["; ".join(map(str, labels)) or "none" for labels in named.set])
    for each in (named, as_text):
        assert ol.score(each, [], interventions="set") == by_booleans != ol.score(df, [])


@pytest.mark.parametrize(
    ("interventions", "message"),
    [
        ("tagret", "interventions is 'tagret'"),
        ("word", "names 'control'.*blank"),
        ({"z": [True] * 20}, "names 'z'"),
        ({"a": [True] * 19}, "each of the 20 rows"),
        ({"a": ["yes"] * 20}, "True or False"),
        ({"a": [True] * 20}, "'a' was set in every row"),
    ],
)
def test_mistakes_are_named(interventions, message):
    df = chain(np.random.default_rng(0), "ab", "b", 10).assign(word="control")
    for call in (ol.learn, ol.discover):
        with pytest.raises(ValueError, match=message):
            call(df, interventions=interventions)
