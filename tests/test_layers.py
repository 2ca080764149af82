"""Imports go one way, private names stay in their modules, and the core stands alone."""

import ast
import re
import sys
from graphlib import TopologicalSorter

import pytest
from helpers import PACKAGE

BASE = {"_runtime", "graph"}
LIBRARY = BASE | {"core", "scores", "search", "table", "plots", "network"}
FRONT = LIBRARY | {"learning", "datasets"}
MAY_IMPORT = {
    "_moved": set(),
    "_runtime": set(),
    "graph": set(),
    "core": {"_runtime"},
    "scores": BASE | {"core"},
    "search": BASE | {"core", "scores"},
    "table": BASE,
    "plots": BASE,
    "network": BASE | {"table", "plots"},
    "datasets": BASE | {"table", "network"},
    "learning": LIBRARY,
    "estimator": FRONT,
    "teaching": FRONT,
    "racing": FRONT,
    "__init__": FRONT | {"_moved", "estimator", "racing"},
    "studies": FRONT | {"__init__", "racing"},
    "cli": FRONT | {"__init__"},
    "__main__": {"cli"},
}
FILES = sorted(PACKAGE.rglob("*.py"))
MODULES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in FILES
}


def imports(file):
    """The dotted name of everything that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(name):
    part = [*name.split("."), ""][1]
    return part if part in MAY_IMPORT else "__init__"


@pytest.mark.parametrize("top", sorted({file.relative_to(PACKAGE).parts[0] for file in FILES}))
def test_imports_go_one_way(top):
    own = top.removesuffix(".py")
    for file in (file for file in FILES if file.relative_to(PACKAGE).parts[0] == top):
        used = {layer(name) for name in imports(file) if name.split(".")[0] == "orderlearn"}
        assert used <= MAY_IMPORT[own] | {own}, file


def test_no_import_cycle_even_for_types_or_inside_a_function():
    def module(name):
        return name if name in MODULES else name.rpartition(".")[0]

    uses = {name: set(map(module, imports(file))) for name, file in MODULES.items()}
    assert "orderlearn.network.network" in uses["orderlearn.network.hybrid.model"]
    TopologicalSorter(uses).prepare()  # raises a CycleError that lists the modules


def private_names(text):
    """The private names that some source defines, and those that it takes from anything but `self`."""
    defined, taken = set(), set()
    for node in ast.walk(ast.parse(text)):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(value=ast.Name(id="self" | "cls"), attr=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(value=owner, attr=name) if ast.unparse(owner) not in (
                "self",
                "cls",
                "super()",
            ):
                taken.add(name)
            case (
                ast.alias(name=name)
                | ast.Call(func=ast.Name(id="getattr"), args=[_, ast.Constant(str(name)), *_])
            ):
                taken.add(name)
    return [{name for name in names if re.match("_[^_]", name)} for names in (defined, taken)]


def test_no_module_reads_a_private_name_of_another():
    """Names that the package defines nowhere are a library's. So is a NamedTuple's `_replace`."""
    sample = "from a import _b\nself._c = x._d + self._e + getattr(x, '_f')"
    assert private_names(sample) == [{"_c"}, {"_b", "_d", "_f"}]
    names = {module: private_names(file.read_text("utf-8")) for module, file in MODULES.items()}
    ours = set().union(*(defined for defined, _ in names.values())) - {"_replace"}
    foreign = {module: (taken & ours) - defined for module, (defined, taken) in names.items()}
    assert {module: taken for module, taken in foreign.items() if taken} == {}


def test_the_core_needs_only_numpy_and_the_decorators_and_stays_small():
    files = list((PACKAGE / "core").glob("*.py"))
    names = {name for file in files for name in imports(file)}
    foreign = {name for name in names if name.split(".")[0] not in {"numpy", *sys.stdlib_module_names}}
    assert all(name.startswith(("orderlearn.core.", "orderlearn._runtime.jit.")) for name in foreign)
    assert sum(map(lines_of_code, files)) <= 1000


def lines_of_code(file):
    """Docstrings, comments and empty lines do not count."""
    text = file.read_text("utf-8")
    lines = dict(enumerate(text.splitlines(), 1))
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            lines |= dict.fromkeys(range(node.lineno, node.end_lineno + 1), "")
    return sum(line.strip()[:1] not in ("", "#") for line in lines.values())
