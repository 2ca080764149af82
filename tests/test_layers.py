"""Imports go one way, and the core stands alone."""

import ast
import sys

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
