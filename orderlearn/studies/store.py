"""Where measured rows go, what they say of their origin, and how an interrupted notebook resumes."""

import ast
import hashlib
import inspect
import json
import os
import platform
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from orderlearn._runtime.files import write_whole

Row = dict[str, Any]

PACKAGE = Path(__file__).parents[1]


def digest(*parts: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def machine() -> Row:
    """The hardware and the versions that a timing depends on."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": models[0] if models else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    } | {name: version(name) for name in ("numba", "numpy", "pandas")}


@cache
def commit() -> str:
    """The commit of the running code. A wheel that was not built from a git address has only its version."""
    if not (PACKAGE.parent / ".git").exists() or not shutil.which("git"):
        origin = json.loads(distribution("orderlearn").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id", "")[:7] or f"version {version('orderlearn')}"

    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], cwd=PACKAGE.parent, capture_output=True, text=True).stdout

    edited = git("status", "--porcelain", "orderlearn", "notebooks")
    return git("rev-parse", "--short=7", "HEAD").strip() + (" with edits" if edited else "")


def write(path: Path, text: str) -> None:
    """Write a file whole or not at all, and make its folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text)


def code_digest(sources: Iterable[str]) -> str:
    """A hash of Python code that ignores comments, docstrings and layout."""
    trees = [ast.parse(textwrap.dedent(source)) for source in sources]
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return digest([ast.unparse(tree) for tree in trees])


@cache
def _imported_code() -> str:
    """A hash of the package's modules that the notebook had imported when it began to measure.

    It is taken once: a resumed notebook skips measurements, and with them whatever they would import.
    """
    modules = [module for name, module in sorted(sys.modules.items()) if name.split(".")[0] == "orderlearn"]
    paths = [Path(file) for module in modules if (file := getattr(module, "__file__", None))]
    return code_digest(path.read_text(encoding="utf-8") for path in paths)


def _own_code(function: Callable[..., Any]) -> str:
    """A hash of a function, of the others in its notebook, and of the notebook's CONSTANTS."""
    names = function.__globals__
    others = [v for v in names.values() if inspect.isfunction(v) and v.__module__ == function.__module__]
    functions: list[Callable[..., Any]] = [function, *others]
    constants = {name: repr(value) for name, value in names.items() if name.isupper()}
    return digest(code_digest(map(inspect.getsource, functions)), constants)


def measure(
    function: Callable[..., Row], tasks: Sequence[Row], resume: Path | None, jobs: int = 1, given: Any = None
) -> list[Row]:
    """A row for each task: the task itself, what `function(**task)` returns, and the commit.

    Args:
        function: makes one measurement, and returns a dict that JSON can hold.
        tasks: its arguments.
        resume: a folder that remembers each row, until the notebook or the code that it imports changes.
        jobs: how many tasks run at a time.
        given: whatever else the rows depend on, such as a hash of the table.

    >>> measure(lambda n: {"square": n * n}, [{"n": 3}], resume=None)[0]["square"]
    9
    """
    context = resume and [_imported_code(), _own_code(function), machine(), repr(given)]

    def row_of(task: Row) -> Row:
        path = resume and resume / f"{digest(context, task)}.json"
        if path and path.exists():
            return json.loads(path.read_bytes())
        row = task | function(**task) | {"commit": commit()}
        if path:
            write(path, json.dumps(row))
        return row

    return in_parallel(row_of, [(task,) for task in tasks], jobs)


def in_parallel(function: Callable[..., Row], tasks: Sequence[tuple[Any, ...]], jobs: int) -> list[Row]:
    """`function(*task)` for each task, `jobs` at a time. Ctrl-C drops the tasks that have not begun.

    >>> in_parallel(lambda a, b: {"sum": a + b}, [(1, 2), (3, 4)], jobs=2)
    [{'sum': 3}, {'sum': 7}]
    """
    if jobs == 1:
        return [function(*task) for task in tasks]
    pool = ThreadPoolExecutor(jobs)
    try:
        return list(pool.map(lambda task: function(*task), tasks))
    finally:
        pool.shutdown(cancel_futures=True)
