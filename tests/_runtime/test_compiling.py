"""The cache of kernels and its failures, compiling ahead on all cores, and running with no compiler."""

import shutil

import pytest
from helpers import PACKAGE, python

import orderlearn as ol

CALL = "from orderlearn.caller import f; print(f())"


@pytest.fixture
def two_kernels(tmp_path):
    """A package of the same name that has only the cache, and a kernel that calls one in another file."""
    package = tmp_path / "orderlearn"
    shutil.copytree(PACKAGE / "_runtime", package / "_runtime", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    head = "from orderlearn._runtime.jit import kernel\n"
    (package / "callee.py").write_text(head + "@kernel\ndef g(): return 1\n")
    (package / "caller.py").write_text(
        head + "from orderlearn.callee import g\n@kernel\ndef f(): return g()\n"
    )
    return package


def call(package, before=""):
    """The kernel's answer, whether it was compiled, and whether there was a warning."""
    done = python(before + CALL, package.parent, NUMBA_CACHE_DIR=str(package.parent / "cache"))
    return int(done.stdout), "is compiling" in done.stderr, "Warning" in done.stderr


def test_the_cache_notices_an_edited_callee(two_kernels):
    assert [call(two_kernels), call(two_kernels)] == [(1, True, False), (1, False, False)]
    callee = two_kernels / "callee.py"
    callee.write_text(callee.read_text().replace("return 1", "return 2"))
    assert call(two_kernels) == (2, True, False)


TUPLES = """from typing import NamedTuple
from orderlearn._runtime.jit import kernel
class Inner(NamedTuple):
    a: int
    b: int
class Outer(NamedTuple):
    inner: Inner
    other: float
@kernel
def g(outer): return {}
def f(): return g(Outer(Inner(1, 2), 0.0))
"""


@pytest.mark.parametrize("answer", ["outer.inner.a", "Inner(1, 2).a"])
def test_the_cache_notices_swapped_fields(two_kernels, answer):
    (two_kernels / "caller.py").write_text(TUPLES.format(answer))
    assert call(two_kernels)[0] == 1
    (two_kernels / "caller.py").write_text(
        TUPLES.format(answer).replace("a: int\n    b: int", "b: int\n    a: int")
    )
    assert call(two_kernels)[0] == 2


def test_other_peoples_numba_code_is_untouched(two_kernels):
    code = """import numba, orderlearn._runtime.jit
@numba.experimental.jitclass([("n", numba.int64)])
class Counter:
    def __init__(self, n): self.n = n
print(Counter(3).n)"""
    done = python(code, two_kernels.parent)
    assert (done.stdout, done.stderr) == ("3\n", "")


@pytest.mark.parametrize(
    "name",
    [
        "compiler.CompileResult._rebuild",
        "compiler.CompileResult._reduce",
        "codegen.CPUCodegen.magic_tuple",
    ],
)
def test_a_numba_without_a_private_name_costs_a_warning_and_a_compilation(two_kernels, name):
    if name.endswith("_rebuild"):
        call(two_kernels)
    answer, _, warned = call(two_kernels, f"import numba; del numba.core.{name}; ")
    assert (answer, warned) == (1, True)


def test_a_damaged_cache_costs_a_warning_and_is_mended(two_kernels, tmp_path):
    call(two_kernels)
    (file,) = (tmp_path / "cache").glob("*/*")
    assert len(str(file.relative_to(tmp_path / "cache"))) < 50  # Windows allows 260 characters in all
    sound = file.read_bytes()
    for damaged in (b"", sound[:2000] + bytes(50) + sound[2050:]):
        file.write_bytes(damaged)
        assert call(two_kernels) == (1, True, True)
    assert call(two_kernels) == (1, False, False)


def test_a_full_cache_costs_a_warning_and_leaves_no_scraps(two_kernels, tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    assert call(two_kernels, no_room) == (1, True, True)
    assert list((tmp_path / "cache").glob("*/*")) == []


def test_kernels_run_with_nowhere_to_cache_them(two_kernels, tmp_path):
    file = two_kernels / "__pycache__"  # not even the superuser can make a folder inside a file
    file.touch()
    done = python(CALL, tmp_path, NUMBA_CACHE_DIR=str(file), XDG_CACHE_HOME=str(file))
    assert int(done.stdout) == 1 and "set NUMBA_CACHE_DIR" in done.stderr


def test_another_process_compiles_its_share_and_a_small_table_needs_no_more(tmp_path):
    code = """import orderlearn as ol
from orderlearn.search import dynamic
from orderlearn.search.auto import insertion
ol.learn(ol.datasets.network("asia").sample(500, seed=0), n_jobs=2, progress=True)
print(len(dynamic._fill._for_python.stats.cache_hits), len(insertion._iterate._for_python.signatures))"""
    done = python(code, PACKAGE.parent, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout.split() == ["1", "0"]
    assert "of 2 steps done" in done.stderr


SMALL = """import orderlearn as ol
from orderlearn.search.auto import numbers
from orderlearn.search.auto.brief import BriefSearch
tiny, numbers.TINY_VARIABLES = numbers.TINY_VARIABLES, 0
asia = ol.datasets.network("asia").sample(150, seed=0).iloc[:, 2:]
numeric = asia.apply(lambda column: column.cat.codes)
brief = [kind(patience=2) for kind in (ol.OrderingSearch, ol.DagSearch, ol.Reinsertion)]
scores = [ol.learn(asia, method, max_parents=2, n_jobs=1).score for method in ["auto", "exact", *brief]]
scores += [ol.learn(numeric, method, "bic-g", 2, n_jobs=1).score for method in ["auto", brief[1]]]
scores += [ol.learn(asia, BriefSearch(), max_parents=2, n_jobs=1).score]
scores += [ol.learn(numeric, BriefSearch(), "bic-g", None, n_jobs=1).score]
numbers.TINY_VARIABLES = tiny
fast = ol.learning.preparation.prepare(asia).scorer
scores += [fast.terms_after(fast.heads(5)[0], 5, 1).sum()]
"""


def test_small_tables_give_the_same_with_no_compiler():
    code = "import warnings; warnings.simplefilter('error')\n" + SMALL + "print(*scores)"
    done = python(code, PACKAGE.parent, NUMBA_DISABLE_JIT="1")
    compiled = {"ol": ol}
    exec(SMALL, compiled)
    assert list(map(float, done.stdout.split())) == pytest.approx(compiled["scores"])


def test_kernels_compile_plainly_if_numba_lacks_a_name_at_import(two_kernels):
    hidden = "import numba; events = numba.core.event; kept = events.Listener; del events.Listener; "
    restored = "import orderlearn._runtime.jit; events.Listener = kept; "  # numba itself needs it
    assert call(two_kernels, hidden + restored) == (1, False, True)
