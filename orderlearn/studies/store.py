"""Where measured rows go, and what they say of their origin."""

import json
import shutil
import subprocess
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

import pandas as pd

import orderlearn as ol
from orderlearn._runtime.files import write_whole
from orderlearn.racing.memory import PACKAGE
from orderlearn.racing.worker import Row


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


def measured(function: Callable[..., Row], tasks: Sequence[Row], seconds: float, **how: Any) -> list[Row]:
    """Each task with what `function(**task)` returns, or with the `outcome` that kept it from returning.

    This is for measuring a part of a search. It enters a race as a learner that gives no graph, and so gets
    its own process, a cap on `seconds`, and resuming. A run's seed is the number of its task.
    """
    learner = lambda df, seed: (None, {"row": function(**tasks[seed])})  # noqa: E731
    race = ol.race(
        learner, pd.DataFrame({"unused": [0]}), seeds=len(tasks), seconds=seconds, score=None, **how
    )
    return [
        task
        | (run["row"] if run["outcome"] == "finished" else {key: run[key] for key in ("outcome", "detail")})
        for task, run in zip(tasks, completed(race).runs.to_dict("records"), strict=True)
    ]


def completed(race: ol.racing.Race) -> ol.racing.Race:
    """Pass on the Ctrl-C that a race has absorbed: a shortened experiment must not be reported."""
    if not race.complete:
        raise KeyboardInterrupt
    return race
