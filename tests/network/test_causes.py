"""d-separation and `do`, against the numbers, enumeration and pgmpy."""

import pickle
import warnings
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest

import orderlearn as ol
from orderlearn.table import Column

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ASIA = ol.datasets.network("asia")


def random_network(seed, n=5):
    """A network with random tables, and its joint distribution with an axis for each variable."""
    rng = np.random.default_rng(seed)
    order, sizes = rng.permutation(n).tolist(), rng.integers(2, 4, n).tolist()
    parents = [[u for u in order[: order.index(v)] if rng.random() < 0.45] for v in range(n)]
    tables = [rng.dirichlet(np.ones(sizes[v]), [sizes[u] for u in parents[v]]) for v in range(n)]
    factors = [part for v in range(n) for part in (tables[v], [*parents[v], v])]
    columns = [Column(f"v{v}", tuple("abc"[: sizes[v]])) for v in range(n)]
    return ol.Network(columns, parents, tables), np.einsum(*factors, list(range(n)))


@pytest.mark.parametrize("seed", range(12))
def test_independent_is_true_exactly_where_the_joint_distribution_factorises(seed):
    network, joint = random_network(seed)

    def margin(*kept):
        return joint.sum(axis=tuple(set(range(5)) - set(kept)), keepdims=True)

    for a, b in permutations(range(5), 2):
        for given in (each for size in range(4) for each in combinations(set(range(5)) - {a, b}, size)):
            gap = margin(a, b, *given) * margin(*given) - margin(a, *given) * margin(b, *given)
            assert network.independent(f"v{a}", f"v{b}", [f"v{v}" for v in given]) == (abs(gap).max() < 1e-12)


def test_what_is_given_may_be_one_column_or_evidence():
    assert all(ASIA.independent("lung", "bronc", given) for given in ("smoke", {"smoke"}, {"smoke": "yes"}))
    assert not ASIA.independent("lung", "bronc", None)


@pytest.mark.parametrize("seed", range(8))
def test_do_equals_pgmpys(seed):
    inference = pytest.importorskip("pgmpy.inference")
    network, _ = random_network(seed)
    network.undecided = []
    values = {"v0": "b", "v1": "a"} if seed % 2 else {"v0": "b"}
    theirs = inference.VariableElimination(network.to_pgmpy().do(list(values)))
    done = network.do(values)
    for seen, target in product([{}, {"v2": "a"}], ["v3", "v4"]):
        expected = theirs.query([target], values | seen, show_progress=False).values
        assert np.allclose(done.marginals(seen)[target], expected)


@pytest.mark.parametrize("seed", range(8))
def test_do_warns_exactly_when_an_equivalent_network_answers_otherwise(seed):
    network, joint = random_network(seed, 4)
    labels, edges = list(network.parents), network.edges

    def colliders(parents):
        pairs = ((a, b, v) for v in parents for a, b in combinations(sorted(parents[v]), 2))
        return {(a, b, v) for a, b, v in pairs if a not in parents[b] and b not in parents[a]}

    def effect(parents, chosen):
        """The joint distribution over the chances that the chosen columns had, given their parents."""
        found = joint
        for v in chosen:
            family = joint.sum(tuple(i for i in range(4) if labels[i] not in (v, *parents[v])), keepdims=True)
            found = found * family.sum(labels.index(v), keepdims=True) / family
        return found

    turned = ([sorted(edge, key=order.index) for edge in edges] for order in permutations(labels))
    graphs = [{v: [a for a, b in each if b == v] for v in labels} for each in turned]
    equivalent = [each for each in graphs if colliders(each) == colliders(network.parents)]
    for chosen in [*combinations(labels, 1), *combinations(labels, 2)]:
        agree = all(np.allclose(effect(each, chosen), effect(network.parents, chosen)) for each in equivalent)
        with warnings.catch_warnings(record=True, action="always") as caught:
            network.do(dict.fromkeys(chosen, "a"))
        assert bool(caught) != agree


def test_knowledge_and_the_bootstrap_have_their_say_on_the_warning():
    rows = ASIA.sample(500)[["smoke", "bronc"]]
    with pytest.warns(UserWarning, match="setting 'smoke' hangs on .* either way"):
        ol.learn(rows).network.do({"smoke": "no"})
    known = ol.discover(rows, knowledge=ol.Knowledge(tiers=[["smoke"], ["bronc"]]), replicates=3).network
    assert known.do({"smoke": "no"}).edges == [("smoke", "bronc")]
    assert known.do({"bronc": "no"}).to_networkx().number_of_edges() == 0
    unsure = ol.fit(ASIA.sample(50), ASIA.parents)
    unsure.confidence = pd.DataFrame([["either", "xray", 1, 0.6, True]], columns=known.confidence.columns)
    with pytest.warns(UserWarning, match="'either' → 'xray'"):
        unsure.do({"xray": "no"})


def test_the_copy_is_a_whole_network_and_says_what_it_assumes(tmp_path):
    rows = ASIA.sample(2000).rename(columns={"either": "<b>"})
    network = ol.fit(rows, [("tub", "<b>"), ("lung", "<b>"), ("<b>", "xray")])
    before = network.table("<b>", counts=True)
    done = network.do({"<b>": "yes"})
    assert network.table("<b>", counts=True).equals(before) and "assumes" not in repr(network)
    assert "with '<b>' set. This assumes" in repr(done) and "&lt;b&gt;" in done.explore().html[:200]
    done.save(tmp_path / "done.json")
    for each in done.do({"xray": "no"}), ol.load(tmp_path / "done.json"), pickle.loads(pickle.dumps(done)):
        assert each.parents["<b>"] == () and set(each.sample(20)["<b>"]) == {"yes"}


def test_setting_a_measurement_removes_its_confounding():
    z, u, v = np.random.default_rng(0).normal(size=(3, 2000))
    df = pd.DataFrame({"z": z, "x": 1000 + z + u, "y": 2 * (z + u) - 6 * z + v})
    network = ol.fit(df, {"x": ["z"], "y": ["x", "z"]}, score="bic-g")
    network.undecided = []
    low, high = (network.do({"x": x}).marginals() for x in (1000, 1001))
    slope, of_z, _, noise = network.table("y").iloc[0][["x", "z", "intercept", "sd"]]
    assert high["y"]["mean"] - low["y"]["mean"] == pytest.approx(slope) == pytest.approx(2, abs=0.1)
    assert high["y"]["sd"] == pytest.approx(np.hypot(of_z * df["z"].std(), noise))
    assert np.allclose(high["z"], network.marginals()["z"], atol=1e-6) and np.allclose(
        high["x"], [1001, 0], atol=1e-5
    )
    assert network.marginals({"x": 1001})["y"]["mean"] < network.marginals({"x": 1000})["y"]["mean"]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: ASIA.do("xray"), "column: value"),
        (lambda: ASIA.do({"x-ray": "yes"}), "Did you mean 'xray'"),
        (lambda: ASIA.do({"xray": "maybe"}), "^(?!.*unseen).*maybe"),
        (lambda: ASIA.do({"xray": None}), "'xray' cannot be set, as its value is blank"),
        (lambda: ASIA.do({"xray": ["yes", "no"]}), "one"),
        (lambda: ASIA.independent("tub", "lung", ["x-ray"]), "Did you mean 'xray'"),
        (lambda: ASIA.independent("tub", "lung", ["tub"]), "not among those given"),
    ],
)
def test_a_mistake_is_named(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
