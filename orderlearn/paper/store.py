"""Where measured rows go, and how an interrupted notebook picks up where it stopped."""

import ast
import hashlib
import json
import os
import platform
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from orderlearn.paper.plan import Size

Row = dict[str, Any]

PACKAGE = Path(__file__).parents[1]
# The code that can change a run. Tables, figures and prose are left out, so editing them costs no search.
RUN_CODE = (
    *("table", "counts", "scores", "families", "search", "network", "learner", "parallel", "clock"),
    *("graph", "datasets", "_jit", "paper/protocol"),
)


def digest(*parts: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def source_digest(paths: Iterable[Path]) -> str:
    """A hash of Python files that ignores comments, docstrings and layout."""
    trees = [ast.parse(path.read_bytes()) for path in paths]
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            node.body[0] = ast.Pass()
    return digest([ast.unparse(tree) for tree in trees])


@cache
def _code() -> str:
    patterns = [pattern for name in RUN_CODE for pattern in (f"{name}.py", f"{name}/**/*.py")]
    return source_digest(path for pattern in patterns for path in sorted(PACKAGE.glob(pattern)))


def edition(size: Size) -> Row:
    """What saved rows must share to stand in one report: the code and the size of the protocol."""
    return {"code": _code()} | {key: value for key, value in asdict(size).items() if key != "datasets"}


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


class Journal:
    """Remembers each finished measurement in `folder`, for as long as nothing that it depends on changes.

    With no folder it remembers nothing.

    >>> Journal(None, "example").once(dict, seed=1)
    {'seed': 1}
    """

    def __init__(self, folder: str | Path | None, name: str, *depends_on: Any) -> None:
        self.folder = Path(folder, name) if folder else None
        self.context = digest(_code(), machine(), depends_on)

    def once(self, measure: Callable[..., Row], **task: Any) -> Row:
        """`measure(**task)`, or what it returned last time."""
        if self.folder is None:
            return measure(**task)
        path = self.folder / f"{digest(self.context, measure.__name__, task)}.json"
        if not path.exists():
            write(path, json.dumps(measure(**task)))
        return json.loads(path.read_text())


def write(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def save(folder: str | Path, stage: str, name: str, size: Size, rows: list[Row], /, **facts: Any) -> None:
    """Save one notebook's rows as `saved/<stage>/<name>.json`, a row to a line."""
    head = json.dumps({"edition": edition(size), "machine": machine(), "facts": facts}, indent=1)
    body = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    write(Path(folder, "saved", stage, f"{name}.json"), f'{head[:-2]},\n "rows": [\n{body}\n]}}\n')


def read(folder: str | Path, stage: str = "*") -> dict[str, Row]:
    """What `save` wrote, by `<stage>/<name>`."""
    paths = sorted(Path(folder, "saved").glob(f"{stage}/*.json"))
    return {f"{path.parent.name}/{path.stem}": json.loads(path.read_bytes()) for path in paths}
