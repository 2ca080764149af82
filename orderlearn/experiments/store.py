"""Where measured rows go, what they say of their origin, and how an interrupted notebook resumes."""

import ast
import hashlib
import json
import os
import platform
import subprocess
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

import joblib

Row = dict[str, Any]

PACKAGE = Path(__file__).parents[1]
# The code that can change a run. Readers of files, pictures and commands are left out.
RUN_CODE = ("table/*.py", "counts/*.py", "scores/*.py", "families/*.py", "search/**/*.py", "learner.py")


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
    if not (PACKAGE.parent / ".git").exists():
        origin = json.loads(distribution("orderlearn").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id", "")[:7] or f"version {version('orderlearn')}"

    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], cwd=PACKAGE.parent, capture_output=True, text=True).stdout

    edited = git("status", "--porcelain", "orderlearn", "notebooks")
    return git("rev-parse", "--short=7", "HEAD").strip() + (" with edits" if edited else "")


def write(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
