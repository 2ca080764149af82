"""Other programs' files load with the right probabilities, or are refused in plain words."""

import gzip
import random
import sys
import warnings
from importlib.resources import files

import numpy as np
import pytest

import orderlearn as ol

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BIF = """// a probability model of one variable lawn
network "variable lawn" { property "author = nobody" ; }
variable sky { type discrete [ 3 ] { clear, "a bit (grey)", "très gris" } ; property "table 1" ; }
variable hose {
  type discrete [ 2 ] { off, on };
}  \t
variable lawn { type discrete [ 2 ] { dry, wet }; }
probability ( sky ) { table 0.5, 0.3, 0.2; }
probability ( hose ) { table 0.9 0.1; } /* seldom */
probability ( lawn | hose, sky ) {
  (on, clear) 0.3, 0.7; (on, "a bit (grey)") 0.2, 0.8; (on, "très gris") 0.1, 0.9;
  (off, clear) 0.95, 0.05; (off, "a bit (grey)") 0.8, 0.2; (off, "très gris") 0.4, 0.6;
}"""
NET = """net { node_size = (80 40); }
% the node sky comes first
node sky { label = "a node for // the sky"; states = ("clear" "a bit (grey)" "très gris"); }
node hose { states = ("off" "on"); position = (1 2); }
node lawn { states = ("dry" "wet"); }
potential (sky) { data = (0.5 0.3 0.2); }
potential (hose |) { data = (0.9 0.1); }
potential (lawn | hose sky) {
  data = (((0.95 0.05) % hose=off
           (0.8 0.2) (0.4 0.6))
          ((0.3 0.7) (0.2 0.8) (0.1 0.9)));
}"""
XMLBIF = """<?xml version="1.0" encoding="ENCODING"?>
<BIF VERSION="0.3"><NETWORK><NAME>lawn</NAME>
<VARIABLE TYPE="nature"><NAME>sky</NAME><PROPERTY>a remark</PROPERTY>
<OUTCOME>clear</OUTCOME><OUTCOME>a bit (grey)</OUTCOME><OUTCOME>très gris</OUTCOME></VARIABLE>
<VARIABLE TYPE="nature"><NAME>hose</NAME><OUTCOME>off</OUTCOME><OUTCOME>on</OUTCOME></VARIABLE>
<VARIABLE TYPE="nature"><NAME>lawn</NAME><OUTCOME>dry</OUTCOME><OUTCOME>wet</OUTCOME></VARIABLE>
<DEFINITION><FOR>sky</FOR><TABLE>0.5 0.3 0.2</TABLE></DEFINITION>
<DEFINITION><FOR>hose</FOR><TABLE>0.9 0.1</TABLE></DEFINITION>
<DEFINITION><FOR>lawn</FOR><GIVEN>hose</GIVEN><GIVEN>sky</GIVEN>
<TABLE>0.95 0.05 0.8 0.2 0.4 0.6 0.3 0.7 0.2 0.8 0.1 0.9</TABLE></DEFINITION>
</NETWORK></BIF>"""
XDSL = """<?xml version="1.0" encoding="ENCODING"?>
<smile version="1.0" id="lawn"><nodes>
<cpt id="sky"><state id="clear" /><state id="a bit (grey)" /><state id="très gris" />
<probabilities>0.5 0.3 0.2</probabilities></cpt>
<cpt id="hose"><state id="off" /><state id="on" /><probabilities>0.9 0.1</probabilities></cpt>
<cpt id="lawn"><state id="dry" /><state id="wet" /><parents>hose sky</parents>
<probabilities>0.95 0.05 0.8 0.2 0.4 0.6 0.3 0.7 0.2 0.8 0.1 0.9</probabilities></cpt>
</nodes><extensions><genie><node id="sky"><name>The sky</name></node></genie></extensions></smile>"""
TEXTS = {"BIF": BIF, "NET": NET, "XMLBIF": XMLBIF, "XDSL": XDSL}
TEXTS = {kind: text.replace("ENCODING", "utf-8") for kind, text in TEXTS.items()}


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "model").write_bytes(content.encode() if isinstance(content, str) else content)
        return ol.load(tmp_path / "model")

    return load


@pytest.mark.parametrize("text", [BIF, NET, XMLBIF, XDSL], ids=TEXTS)
def test_each_format_gives_the_same_network(text, load):
    utf8 = text.replace("ENCODING", "utf-8")
    windows = text.replace("ENCODING", "iso-8859-1").replace("\n", "\r\n").encode("latin-1")
    for content in utf8, utf8.encode("utf-8-sig"), gzip.compress(utf8.encode()), windows:
        network = load(content)
        assert network.parents == {"sky": (), "hose": (), "lawn": ("hose", "sky")}
        assert list(network.table("sky")) == ["clear", "a bit (grey)", "très gris"]
        assert np.allclose(network.table("lawn")["wet"], [0.05, 0.2, 0.6, 0.7, 0.8, 0.9])


@pytest.mark.parametrize("name", ["sachs", "child"])
def test_published_networks_agree_with_pgmpy_and_with_pyagrum(name, tmp_path):
    BIFReader = pytest.importorskip("pgmpy.readwrite").BIFReader
    from pgmpy.inference import VariableElimination

    gum = pytest.importorskip("pyagrum")
    path = files("pgmpy") / "utils" / "example_models" / f"{name}.bif.gz"
    if not path.is_file():
        pytest.skip("this release of pgmpy comes without its example networks")
    network = ol.load(path)
    target, *others = network.parents
    evidence = network.sample(1).iloc[0][others[-3:]].to_dict()
    ours = network.posterior(evidence, target)
    model = BIFReader(string=gzip.decompress(path.read_bytes()).decode()).get_model()
    assert np.allclose(ours, VariableElimination(model).query([target], evidence, show_progress=False).values)
    with warnings.catch_warnings(action="ignore"):
        network.to_bif(tmp_path / "x.bif")
    codes = {column: list(network.table(column)).index(state) for column, state in evidence.items()}
    theirs = gum.getPosterior(gum.loadBN(str(tmp_path / "x.bif")), target=target, evs=codes)
    assert np.allclose(ours, theirs.toarray(), atol=1e-6)


@pytest.mark.parametrize("suffix", ["bif", "bifxml", "net", "xdsl"])
def test_pyagrums_own_files(suffix, tmp_path):
    gum = pytest.importorskip("pyagrum")
    gum.initRandom(1)
    model = gum.fastBN("a[3]->c{low|high}<-b[4];c->d")
    gum.saveBN(model, str(tmp_path / f"x.{suffix}"))
    ours = ol.load(tmp_path / f"x.{suffix}").posterior({"c": "high", "b": 2}, "a")
    assert np.allclose(ours, gum.getPosterior(model, target="a", evs={"c": 1, "b": 2}).toarray(), atol=1e-5)


KEYWORDS = "node table default type variable probability network property net potential data states decision"
AWKWARD = [*KEYWORDS.split(), "A", "a", "lymph_node", "vegetable1", "stable2", "e1", "x1", "X1"]
UNQUOTED = [
    "a.b",
    "x-1",
    "1st",
    "größe",
    "two words",
    "<=5",
    "12+",
    "up/down",
    "f(x)",
]  # only pgmpy writes these


def random_network(rng, names):
    """{variable: (states, parents, table)}, with the variable's own states on the last axis."""
    network = {}
    for name in rng.permutation(names)[:6].tolist():
        states = rng.permutation(names)[: rng.integers(2, 5)].tolist()
        parents = [other for other in rng.permutation(list(network)).tolist() if rng.random() < 0.4]
        shape = [len(network[parent][0]) for parent in parents]
        network[name] = states, parents, rng.dirichlet(np.ones(len(states)), shape)
    return network


def write_with_pyagrum(network, path):
    gum = pytest.importorskip("pyagrum")
    model = gum.BayesNet()
    for name, (states, parents, table) in network.items():
        model.add(gum.LabelizedVariable(name, "a node; {with} a table", states))
        for parent in reversed(parents):
            model.addArc(parent, name)
        model.cpt(name).fillWith(table.ravel().tolist())
    gum.saveBN(model, str(path))


def write_with_pgmpy(network, path):
    readwrite = pytest.importorskip("pgmpy.readwrite")
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model = DiscreteBayesianNetwork()
    for name, (states, parents, table) in network.items():
        model.add_node(name)
        model.add_edges_from((parent, name) for parent in parents)
        names = {each: network[each][0] for each in [name, *parents]}
        rows = table.reshape(-1, len(states)).T
        model.add_cpds(TabularCPD(name, len(states), rows, parents, table.shape[:-1], names))
    writer = {".bif": "BIFWriter", ".net": "NETWriter", ".bifxml": "XMLBIFWriter", ".xdsl": "XDSLWriter"}[
        path.suffix
    ]
    getattr(readwrite, writer)(model).write(str(path))


@pytest.mark.parametrize("suffix", [".bif", ".net", ".bifxml", ".xdsl"])
@pytest.mark.parametrize("write", [write_with_pyagrum, write_with_pgmpy])
def test_random_networks_with_awkward_names_load_with_equal_probabilities(write, suffix, tmp_path):
    plain = write is write_with_pyagrum or suffix in (".bifxml", ".xdsl")  # pgmpy respells the others in XML
    for seed in range(25):
        network = random_network(np.random.default_rng(seed), AWKWARD if plain else AWKWARD + UNQUOTED)
        write(network, tmp_path / f"x{suffix}")
        loaded = ol.load(tmp_path / f"x{suffix}")
        assert set(loaded.parents) == set(network)
        for name, (states, parents, table) in network.items():
            found = loaded.table(name)
            assert (list(found), set(loaded.parents[name])) == (states, set(parents))
            axes = [parents.index(parent) for parent in loaded.parents[name]]
            assert np.allclose(found, table.transpose(*axes, -1).reshape(found.shape), atol=1e-5)


def test_bifs_other_ways_to_give_a_table(load):
    rows = BIF[BIF.index("probability ( lawn") :]
    whole = 'probability ("lawn" "hose" "SKY") { table .95 .8 .4 .3 .2 .1 .05 .2 .6 .7 .8 .9; }'
    default = rows.replace("(off, clear)", "default")
    for table in whole, default:
        assert load(BIF.replace(rows, table)).table("lawn").equals(load(BIF).table("lawn"))


def test_hugins_classes_and_numbered_nodes(load):
    text = (
        NET.replace("net { node_size = (80 40); }", 'class lawn { inputs = (); HR_Desc = "a \\"}\\"";') + "}"
    )
    network = load(text.replace('("off" "on");', '("" ""); subtype = number; state_values = (0 5);'))
    assert list(network.table("hose")) == ["0", "5"] and len(network.edges) == 2


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("XMLBIF", "<BIF ", '<BIF xmlns="urn:lawns" '),
        ("BIF", '"author = nobody" ;', "source = https://example.org/a//b/*.bif;"),
        ("BIF", "(on, clear)", "(on, clear) 0.3 0.7; (on, clear)"),
        ("NET", "(0.5 0.3 0.2)", "(50 30 20)"),
        ("NET", "(0.8 0.2) (0.4 0.6)", "(4 1) (2 3)"),
    ],
)
def test_other_ways_to_write_the_same_network(kind, old, new, load):
    plain, other = load(TEXTS[kind]), load(TEXTS[kind].replace(old, new))
    assert old in TEXTS[kind] and all(np.allclose(plain.table(v), other.table(v)) for v in plain.parents)


def test_hugins_weights_that_may_be_a_slip_get_a_warning(load):
    with pytest.warns(UserWarning, match="'hose' sums to 1.2"):
        assert np.allclose(load(NET.replace("(0.9 0.1)", "(0.9 0.3)")).table("hose"), [0.75, 0.25])


@pytest.mark.parametrize(
    ("subtype", "states"),
    [
        ("interval; state_values = (0 2.5 infinity)", ["0 - 2.5", "2.5 - infinity"]),
        ("boolean", ["false", "true"]),
    ],
)
def test_hugins_subtypes_name_the_states(subtype, states, load):
    assert list(load(NET.replace('("off" "on")', f'("" ""); subtype = {subtype}')).table("hose")) == states


def test_genies_deterministic_nodes(load):
    node = """<deterministic id="meter"><state id="runs" /><state id="rests" /><parents>hose</parents>
    <resultingstates>rests runs</resultingstates></deterministic></nodes>"""
    assert load(TEXTS["XDSL"].replace("</nodes>", node)).marginals()["meter"]["runs"] == pytest.approx(0.1)


@pytest.mark.parametrize("name", ["DSL", "UAI", "DNE"])
def test_other_formats_are_refused_by_name(name, tmp_path):
    path = tmp_path / f"x.{name.lower()}"
    if name == "DNE":
        path.write_text("// ~->[DNET-1]->~\nbnet lawn { node sky { states = (clear, grey); }; };")
    else:
        gum = pytest.importorskip("pyagrum")
        gum.saveBN(gum.fastBN("a->b"), str(path))
    with pytest.raises(ValueError, match=f"not read here: .*{name}. Export it as"):
        ol.load(path)


def test_the_work_of_loading_grows_with_the_size_of_the_file(load):
    def calls(n):
        nodes = [f'node v{i} {{ states = ("a" "b"); }}\n' for i in range(n)]
        tables = [f"potential (v{i}) {{ data = (0.5 0.5); }}\n" for i in range(n)]
        made = []
        sys.setprofile(lambda *_: made.append(1))
        try:
            load("net { }\n" + "".join(nodes + tables))
        finally:
            sys.setprofile(None)
        return len(made)

    calls(1)
    assert calls(24) < 5 * calls(6)


@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_that_is_cut_short(kind, load):
    text = TEXTS[kind]
    for length in [*range(0, len(text), 29), len(text) - 1]:
        with pytest.raises(ValueError, match="model is .*damaged"):
            load(text[:length])


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("BIF", "0.9 0.1", "0.9 0.3", "'hose' sums to 1.2"),
        ("BIF", "0.9 0.1", "1.5 -0.5", "BIF.*(negative|probabilities)"),
        ("BIF", "(on, clear) 0.3, 0.7;", "", "'lawn' sums to 0"),
        ("BIF", "| hose,", "| pipe,", "'pipe' is not declared"),
        ("BIF", "probability ( hose ) { table 0.9 0.1; }", "", "'hose' has no table"),
        ("BIF", "/* seldom */", "probability ( hose ) { table 0.5 0.5; }", "more tables than variables"),
        ("BIF", "( hose ) { table 0.9 0.1;", "( hose | lawn ) { (dry) 1, 0; (wet) 0, 1;", "loop|cycle"),
        ("BIF", "(on, clear)", "(on, clear) 0.5, 0.5; (on, clear)", "0.3, 0.7' contradicts"),
        ("BIF", "table 0.9 0.1;", "table 0.9 0.1; table 0.8 0.2;", "contradicts"),
        ("BIF", "(on, clear)", "table 1 1 1 1 1 1 0 0 0 0 0 0; (on, clear)", "contradicts"),
        ("BIF", "(on, clear)", "default 1 0; default 0 1; (on, clear)", "contradicts"),
        ("BIF", "[ 2 ] { off", "[ 3 ] { off", "'hose' declares 3 states and names 2"),
        ("BIF", "off, on };", "off, on }; type discrete [ 2 ] { on, off };", "two lists of states"),
        ("XMLBIF", "0.9 0.1</TABLE>", "0.9 0.1</TABLE><TABLE>0.5 0.5</TABLE>", "wrong size"),
        ("NET", "(0.9 0.1)", "(0 0)", "'hose' sums to 0"),
        ("NET", "(0.9 0.1)", "(3 -1)", "probabilities"),
        ("XDSL", "</nodes>", '<noisymax id="mud" /></nodes>', "'mud' is a noisymax node"),
        ("XDSL", "</nodes>", '</nodes><dynamic numslices="3" />', "dynamic network"),
        ("NET", '"dry" "wet"', '"dry" "dry"', "NET.*(state|State)"),
        ("NET", "(0.5 0.3 0.2)", "(0.5 0.5)", "NET"),
        ("NET", "node hose", "decision hose", "'hose' is a decision node"),
        ("NET", "node hose", "continuous node hose", "'hose' is a continuous node"),
        ("XMLBIF", '"nature"><NAME>hose', '"decision"><NAME>hose', "'hose' is a decision node"),
        ("XMLBIF", '"nature"><NAME>lawn', '"utility"><NAME>lawn', "'lawn' is a utility node"),
        ("XMLBIF", "0.9 0.1", "nan nan", "'hose' sums to nan"),
    ],
)
def test_damage_is_named(kind, old, new, message, load):
    with pytest.raises(ValueError, match=message):
        load(TEXTS[kind].replace(old, new))


def test_rounded_probabilities_are_scaled(load):
    with pytest.warns(UserWarning, match="'sky' sums to 0.99"):
        network = load(BIF.replace("0.5, 0.3, 0.2", "0.33, 0.33, 0.33"))
    assert np.allclose(network.table("sky"), 1 / 3)


@pytest.mark.filterwarnings("ignore:In this file")
@pytest.mark.parametrize("kind", TEXTS)
def test_mutated_files_work_or_give_clean_errors(kind, load):
    rng = random.Random(0)
    refused = 0
    for _ in range(60):
        content = bytearray(TEXTS[kind].encode())
        start = rng.randrange(len(content))
        content[start : start + rng.randrange(9)] = rng.choice([b"", b"0", b'"', b"(", b" x ", b"\xff"])
        try:
            network = load(content)
        except ValueError as error:
            assert type(error) is ValueError and "damaged" in str(error)
            refused += 1
        else:
            assert np.isfinite(network.log_likelihood(network.sample(3)))
    assert 20 < refused < 60
