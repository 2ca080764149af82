"""Files of local scores: written, read back, and broken."""

import gzip
import re

import naive
import numpy as np
import pytest
from pytest import approx

import orderlearn as ol
from orderlearn.core.tools import unpad

METHODS = [
    "auto",
    "exact",
    ol.OrderingSearch(patience=20),
    ol.DagSearch(patience=20),
    ol.Reinsertion(patience=20),
]
GOOD = "3\n0 2\n-5.0 1 1\n-7.0 0\n1 2\n-3.5 2 0 2\n-6.0 0\n2 2\n-1.0 1 0\n-2.0 0\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "x.jkl").write_bytes(content.encode() if isinstance(content, str) else content)
        return ol.read_scores(tmp_path / "x.jkl")

    return read


def test_round_trip(tmp_path):
    arities = [2, 3, 2, 3, 2, 3]
    codes = naive.discrete_table(0, arities, 300)
    df, first, second = naive.frame(codes, arities), tmp_path / "a.jkl", tmp_path / "b.jkl"
    ol.write_scores(df, first, n_jobs=1)
    local = ol.read_scores(first)
    every = naive.all_families(naive.remembered(naive.bdeu, codes, arities), 6, 3)
    children, sets, scores = local.families
    assert dict(zip(zip(children, unpad(sets), strict=True), scores, strict=True)) == approx(
        {(v, s): every[v][s] for v in range(6) for s in naive.undominated(every[v], 1e-6)}
    )
    ol.write_scores(local, second)
    assert first.read_bytes() == second.read_bytes()
    assert ol.learn(local, n_jobs=1).score == approx(naive.optimum(every))


@pytest.mark.parametrize(
    "content",
    [
        GOOD,
        "# a comment\n\n" + GOOD.replace("\n", "  # more\r\n").replace(" ", "\t"),
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        gzip.compress(GOOD.encode(), mtime=0),
    ],
    ids=["plain", "comments", "marked", "utf-16", "gzip"],
)
def test_spellings_of_one_file(read, content):
    assert read(content).text() == GOOD


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_limits_and_knowledge_apply_to_a_file(read, method):
    local = read(GOOD.replace("\n1 2\n", "\n1 3\n-5.9 1 2\n"))  # a stepping stone for one edge at a time
    assert ol.learn(local, method).parents == {0: (), 1: (0, 2), 2: (0,)}
    assert ol.learn(local, method, max_parents=1).score == -12
    assert ol.learn(local, method, max_parents=0).score == -15
    assert ol.learn(local, method, knowledge=ol.Knowledge(required=[(1, 0)])).score == -12
    assert ol.learn(read("2\nx 1\n-1 1 y\ny 2\n0 1 x\n-4 0"), method).parents == {"x": ("y",), "y": ()}


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(("scale", "empty"), [(1e8, 0), (1e11, 0), (1, -1e20)])
def test_huge_scores_give_an_end_and_a_true_total(read, method, scale, empty):
    rng = np.random.default_rng(0)
    every = naive.all_families(lambda v, s: (rng.normal() - 50) * scale + empty * (v and not s), 14, 2)
    lines = ["14"]
    for v, families in enumerate(every):
        lines += [f"{v} {len(families)}", *(" ".join(map(str, (x, len(s), *s))) for s, x in families.items())]
    result = ol.learn(read("\n".join(lines)), method, time_limit=5, n_jobs=1)
    assert result.stopped != "time limit"
    assert result.score == approx(sum(every[v][s] for v, s in result.parents.items()), rel=1e-13)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("3\n0 2", "three\n0 2", 1),
        ("3\n0 2", "0\n0 2", 1),
        ("3\n0 2", "2\n0 2", 8),
        ("3\n0 2", "4\n0 2", 10),
        ("-5.0 1 1", "nan 1 1", 3),
        ("-5.0 1 1", "-5,0 1 1", 3),
        ("-5.0 1 1", "-5.0 2 1", 3),
        ("-5.0 1 1", "-5.0 1 0", 3),
        ("-5.0 1 1", "-5.0 1 7", 3),
        ("-3.5 2 0 2", "-3.5 2 0 0", 6),
        ("\n1 2\n", "\n0 2\n", 5),
        ("-2.0 0\n", "", 9),
    ],
)
def test_a_fault_is_given_its_line(read, old, new, line):
    with pytest.raises(ValueError, match=f"x.jkl, line {line}:"):
        read(GOOD.replace(old, new))


def test_a_path_may_start_at_the_home_folder(tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "x.jkl").write_text("1\n0 1\n-1.5 0\n")
    assert ol.read_scores("~/x.jkl").labels == (0,)


def test_what_a_file_cannot_do(read, tmp_path):
    for message, attempt in {
        "Cannot read": lambda: ol.read_scores(tmp_path / "absent.jkl"),
        "Cannot read the score": lambda: read(gzip.compress(GOOD.encode())[:-9]),
        "No acyclic network": lambda: ol.learn(read("2\n0 1\n-1 1 1\n1 1\n-1 1 0")),
        "candidates needs a table": lambda: ol.learn(read(GOOD), candidates=1),
        "no rows": lambda: ol.learn(read(GOOD)).network,
    }.items():
        with pytest.raises(ValueError, match=message):
            attempt()


def test_a_damaged_file_gives_a_network_or_a_clean_error(read):
    rng, learned = np.random.default_rng(0), 0
    junk = ["", "0", "1", "2", "-1", "1e99", "-1e99", "inf", "9" * 30, "x", "²", "#", "\n", "\0", "0.5"]
    for attempt in range(600):
        words = re.split(r"(\s)", GOOD)
        for at in rng.integers(len(words), size=rng.integers(1, 3)):
            words[at] = junk[rng.integers(len(junk))]
        try:
            result = ol.learn(read("".join(words)), METHODS[attempt % 5], time_limit=5, n_jobs=1)
        except ValueError as error:
            assert re.search(r"line \d+: |No acyclic network", str(error))
        else:
            learned += 1
            assert naive.acyclic(result.parents) and np.isfinite(result.score)
            assert result.stopped != "time limit"
    assert learned > 20


def test_required_edges_get_a_warning_about_other_programs(tmp_path):
    df = ol.datasets.network("asia").sample(100, seed=0)
    with pytest.warns(UserWarning, match="MINOBS"):
        ol.write_scores(df, tmp_path / "a.jkl", knowledge=ol.Knowledge([("smoke", "lung")]))
