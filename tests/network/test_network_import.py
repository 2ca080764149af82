"""Other programs' files load with the right probabilities, or are refused in plain words."""

import gzip
import random
import warnings
from importlib.resources import files

import numpy as np
import pytest

import orderlearn as ol

BIFReader = pytest.importorskip("pgmpy.readwrite").BIFReader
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
TEXTS = {"BIF": BIF, "NET": NET, "XMLBIF": XMLBIF.replace("ENCODING", "utf-8")}


@pytest.fixture(autouse=True, scope="module")
def one_grammar():
    """pgmpy spends a second on building the same grammar for each BIF file."""
    with pytest.MonkeyPatch.context() as patch:
        for method in "get_variable_grammar", "get_probability_grammar":
            grammar = getattr(BIFReader, method)(None)
            patch.setattr(BIFReader, method, lambda _, grammar=grammar: grammar)
        yield


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "model").write_bytes(content.encode() if isinstance(content, str) else content)
        return ol.load(tmp_path / "model")

    return load


@pytest.mark.parametrize("text", [BIF, NET, XMLBIF], ids=["BIF", "NET", "XMLBIF"])
def test_each_format_gives_the_same_network(text, load):
    utf8 = text.replace("ENCODING", "utf-8")
    windows = text.replace("ENCODING", "iso-8859-1").replace("\n", "\r\n").encode("latin-1")
    for content in utf8, utf8.encode("utf-8-sig"), gzip.compress(utf8.encode()), windows:
        network = load(content)
        assert network.parents == {"sky": (), "hose": (), "lawn": ("hose", "sky")}
        assert list(network.table("sky")) == ["clear", "a bit (grey)", "très gris"]
        assert np.allclose(network.table("lawn")["wet"], [0.05, 0.2, 0.6, 0.7, 0.8, 0.9])


@pytest.mark.parametrize("name", ["cancer", "sachs", "child"])
def test_published_networks_agree_with_pgmpy_and_with_pyagrum(name, tmp_path):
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


@pytest.mark.parametrize("suffix", ["bif", "bifxml", "net"])
def test_pyagrums_own_files(suffix, tmp_path):
    gum = pytest.importorskip("pyagrum")
    gum.initRandom(1)
    model = gum.fastBN("a[3]->c{low|high}<-b[4];c->d")
    gum.saveBN(model, str(tmp_path / f"x.{suffix}"))
    ours = ol.load(tmp_path / f"x.{suffix}").posterior({"c": "high", "b": 2}, "a")
    assert np.allclose(ours, gum.getPosterior(model, target="a", evs={"c": 1, "b": 2}).toarray(), atol=1e-5)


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
        ("NET", '"dry" "wet"', '"dry" "dry"', "NET.*(state|State)"),
        ("NET", "(0.5 0.3 0.2)", "(0.5 0.5)", "NET"),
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
