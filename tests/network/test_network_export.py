"""What other programs make of our networks."""

import numpy as np
import pandas as pd
import pytest

from orderlearn import datasets
from orderlearn.network import fit
from orderlearn.table import encode

VariableElimination = pytest.importorskip("pgmpy.inference").VariableElimination
BIFReader = pytest.importorskip("pgmpy.readwrite").BIFReader

CHAIN = [(), (0,), (1, 0), (2,), ()]
LABELS = [
    [3, 1, 0, 2, -7],
    [("a", 1), ("a", 2), ("b", 1), ("b", 2), ("c", 3)],
    ["größe", "a b, 'c'", "<b>$x$", "身長", "a//b"],
    [1, "1", ("a", 1), 2.5, ""],
    ["table1", "Age", "age", "variable", "probability default.e"],
]


def awkward(labels):
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    values = [pd.cut(x, 3), x > rng.normal(size=200), rng.choice(["a b", "a_b", "≥3", "table"], 200), x, 1]
    df = pd.DataFrame(dict(enumerate(values))).set_axis(pd.Index(labels, object, tupleize_cols=False), axis=1)
    return fit(encode(df), CHAIN)


def test_alarm_queries_agree_with_pgmpy():
    alarm, rng = datasets.network("alarm"), np.random.default_rng(0)
    df = alarm.sample(10)
    df = df.mask(rng.random(df.shape) < 0.7)
    oracle = VariableElimination(alarm.to_pgmpy())
    for target in ("VENTLUNG", "BP", "LVFAILURE"):
        rows = (row.dropna().to_dict() for _, row in df.drop(columns=target).iterrows())
        expected = [oracle.query([target], row, show_progress=False).values for row in rows]
        assert np.allclose(alarm.posterior(df, target), expected)


@pytest.mark.parametrize("labels", LABELS)
def test_pgmpy_and_networkx_take_any_labels(labels):
    network = awkward(labels)
    model, df = network.to_pgmpy(), network.sample(1).iloc[:, [0, 3]]
    assert model.check_model()
    for digraph in (model, network.to_networkx()):
        assert list(digraph) == labels and set(digraph.edges) == set(network.edges)
    evidence = {label: values.iloc[0] for label, values in df.items()}
    answer = VariableElimination(model).query([labels[1]], evidence, show_progress=False)
    assert np.allclose(answer.values, network.posterior(df, labels[1]))


@pytest.mark.parametrize("labels", LABELS[2:])
def test_pgmpy_reads_bif_back_under_the_reported_names(labels, tmp_path):
    network = awkward(labels)
    with pytest.warns(UserWarning, match="changed to suit BIF"):
        changes = network.to_bif(tmp_path / "x.bif")
    written = {(c, kind, old): new for c, kind, old, new in changes.itertuples(index=False)}
    model = BIFReader(str(tmp_path / "x.bif")).get_model()
    assert model.check_model() and len(model) == 5
    for ours in network.to_pgmpy().cpds:
        names = [written.get((v, "column", v), str(v)) for v in ours.variables]
        theirs, label = model.get_cpds(names[0]), ours.variable
        states = [written.get((label, "state", s), str(s)) for s in ours.state_names[label]]
        assert theirs.variables == names and np.array_equal(theirs.values[: len(states)], ours.values)
        assert theirs.state_names[names[0]] == (states if len(states) > 1 else [*states, "unused"])


@pytest.mark.filterwarnings("ignore:.*changed to suit BIF")
@pytest.mark.parametrize(
    "labels", [*LABELS, ["type", "1e5", "2nd", "c_type", "-"], [-1, "-1", 1.5, "1.5", "_"]]
)
def test_pyagrum_reads_bif_with_the_same_probabilities(labels, tmp_path):
    gum = pytest.importorskip("pyagrum")
    rng = np.random.default_rng(0)
    states = [
        [0.5, -1.5, 1e-9],
        pd.date_range("2020-01-01", periods=3),
        ["property", "1-2", "-1", "1e", "1st.", "7", "s_1-2"],
        ["unused"],
    ]
    values = [*(rng.choice(choices, 200) for choices in states), rng.normal(size=200)]
    df = pd.DataFrame(dict(enumerate(values))).set_axis(pd.Index(labels, object, tupleize_cols=False), axis=1)
    network = fit(encode(df), [(), (0,), (1, 0), (2,), (3, 2)])
    network.to_bif(tmp_path / "x.bif")
    theirs = gum.loadBN(str(tmp_path / "x.bif"))
    assert BIFReader(str(tmp_path / "x.bif")).get_model().check_model()
    case = network.sample(1).iloc[:, [4]]
    evidence = {4: int(case.iloc[:, 0].cat.codes[0])}
    for v in range(3):
        answer = gum.getPosterior(theirs, target=v, evs=evidence).toarray()
        assert np.allclose(network.posterior(case, labels[v]), answer, atol=1e-6)


@pytest.mark.parametrize("labels", [list("abcde"), *LABELS[:2]])
def test_gaussian_export(labels, tmp_path):
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 5)).cumsum(axis=1), columns=labels)
    network = fit(encode(df, continuous=True), CHAIN)
    model = network.to_pgmpy()
    assert model.check_model()
    assert model.log_likelihood(df) == pytest.approx(network.log_likelihood(df), rel=1e-6)
    with pytest.raises(ValueError, match="only discrete"):
        network.to_bif(tmp_path / "x.bif")
