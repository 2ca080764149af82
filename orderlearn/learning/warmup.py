"""Compile kernels ahead of their first use, on all cores. `orderlearn compile` compiles them all.

A process compiles one kernel at a time, so other processes take a share and leave their work in the cache.
Each *step* below compiles a group of kernels by running them on a toy problem.
"""

import gc
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np

from orderlearn._runtime import cache as kernel_cache
from orderlearn._runtime.jit import INTERPRETED, announce, compiler
from orderlearn._runtime.parallel import cores
from orderlearn._runtime.progress import Bar, is_watched
from orderlearn.core.families import Scored, rank
from orderlearn.learning import em
from orderlearn.learning.preparation import from_table
from orderlearn.scores.exhaustive import every_family, menus
from orderlearn.scores.knowledge import Rules
from orderlearn.scores.problem import Problem
from orderlearn.scores.regressions.features import CATEGORY, MEASUREMENT
from orderlearn.scores.regressions.mixed import MixedScorer
from orderlearn.scores.settings import BDeu, GaussianBIC, Mixed, Score
from orderlearn.search import cuts, dynamic
from orderlearn.search.auto import gaussian
from orderlearn.search.auto.growth import Task, grow
from orderlearn.search.auto.merging import merge, prune
from orderlearn.search.auto.population import Population
from orderlearn.search.published import DagSearch, OrderingSearch
from orderlearn.search.reinsertion import Reinsertion
from orderlearn.search.run import Run
from orderlearn.table import Column, Table

_LOCK = threading.Lock()
_READY: set[str] = set()


def _toy(kind: str) -> Problem:
    cells = np.random.default_rng(0).integers(2, size=(3, 200)).astype(np.int16)
    columns = tuple(Column(v, (0, 1)) for v in range(3))
    if kind == "gaussian":
        return from_table(Table(columns, cells.astype(float)), GaussianBIC(), 2, None, None)
    return from_table(Table(columns, cells), BDeu(), 2, None, None)


def _listed() -> Problem:
    """A toy problem that needs no counting."""
    floor = Scored(np.arange(2), np.full((2, 1), -1, np.int32), np.zeros(2))
    return Problem(Rules(None, "ab", 1), 1, floor, listed=rank(2, floor))


def _terms(kind: str, by_tree: bool = False) -> None:
    problem = _toy(kind).by_tree() if by_tree else _toy(kind)
    everyone = [np.delete(np.arange(3), v) for v in range(3)]
    every_family(problem, Run(), menus(problem, everyone, 2))
    problem.score(problem.floor.parents)


def _sets(kind: str) -> None:
    _terms(kind)
    scorer = _toy(kind).scorer
    scorer.small = False  # or it would spare itself the bitsets
    scorer.families(np.arange(1), np.ones((1, 1), np.int32))
    scorer.terms_after(scorer.heads(3)[0], 3, 1)


def _growth(kind: str) -> None:
    problem = _toy(kind)
    grown = grow(problem, Task(np.array([[0, -1, -1]], np.int32), np.arange(3), None))
    merge(rank(3, problem.floor), grown)


def _exact() -> None:
    dynamic.solve(prune(2, _listed().floor), np.arange(2), Run())


def _em() -> None:
    blank = np.array([[0, 1, -1]], np.int16)
    em.completed(Table((Column(0, (0, 1)),), blank), [()], None, np.random.default_rng(0), 1.0)


def _one_pass() -> None:
    cells = np.random.default_rng(0).integers(8, size=(3, 200)).astype(np.int16)
    table = Table(tuple(Column(v, tuple(range(8))) for v in range(3)), cells)
    problem = from_table(table, Score(), 2, None, None)
    grow(problem, Task(np.array([[0, 1, -1]], np.int32), np.arange(3), None))


def _mixed() -> None:
    _terms("discrete")
    cells = np.random.default_rng(0).integers(2, size=(2, 50)).astype(float)
    scorer = MixedScorer(cells, np.array([MEASUREMENT, CATEGORY]), np.ones(50), Mixed())
    scorer.families(np.array([0]), np.array([[1]], np.int32))


def _cuts() -> None:
    cycle = Scored(np.arange(2), np.array([[1], [0]], np.int32), np.zeros(2))
    list(cuts.broken(2, cycle, np.ones(2), np.random.default_rng(0)))


def _insertion() -> None:
    Population(rank(2, _listed().floor), np.arange(2), Run())


def _steps() -> dict[str, Callable[[], object]]:
    steps: dict[str, Callable[[], object]] = {
        "insertion": _insertion,
        "stepwise": lambda: gaussian.search(_toy("gaussian"), None, Run(), patience=0.01),
        "exact": _exact,
        "cuts": _cuts,
        "em": _em,
        "mixed": _mixed,
        "one pass": _one_pass,
        "ordering": lambda: OrderingSearch(patience=1).search(_listed(), Run()),
    }
    for kind in ("discrete", "gaussian"):
        steps |= {
            f"{kind} terms": partial(_terms, kind),
            f"{kind} sets": partial(_sets, kind),
            f"{kind} growth": partial(_growth, kind),
            f"{kind} tree": partial(_terms, kind, by_tree=True),
            f"{kind} dag": partial(_search, kind, DagSearch(patience=1)),
            f"{kind} reinsertion": partial(_search, kind, Reinsertion(patience=1)),
        }
    return steps


def _search(kind: str, method: DagSearch | Reinsertion) -> None:
    method.search(_toy(kind), Run())


STEPS = _steps()


def ready(steps: Collection[str], n_jobs: int = -1, progress: bool | None = None) -> None:
    """Carry out those of the steps that the cache lacks. The clock stands still meanwhile."""
    if INTERPRETED or _READY.issuperset(steps):
        return
    with compiler.working(), _LOCK:
        waiting = [step for step in steps if step not in _READY and _is_missing(step)]
        if waiting:
            announce()
            # In a frozen application, sys.executable is the application itself
            alone = getattr(sys, "frozen", False) or not sys.executable
            _share_out(waiting, 1 if alone else min(cores(n_jobs), len(waiting)), progress)
        _READY.update(steps)


def _receipt(step: str) -> Path | None:
    """An empty file in the cache, which says that the step has been done."""
    return kernel_cache.file_for(step, _sources())


@cache
def _sources() -> list[str]:
    """The modules that have kernels."""
    texts = [file.read_text("utf-8") for file in sorted(kernel_cache.PACKAGE.rglob("*.py"))]
    return [text for text in texts if "_runtime.jit import" in text]


def _is_missing(step: str) -> bool:
    receipt = _receipt(step)
    return receipt is not None and not os.path.exists(receipt)


def _carry_out(step: str) -> None:
    STEPS[step]()
    gc.collect(0)  # the collector is paused, and compiling leaves much garbage
    if receipt := _receipt(step):
        kernel_cache.write(receipt, b"")


def _share_out(waiting: list[str], workers: int, progress: bool | None) -> None:
    """This process takes steps from the front of the list, and so does a thread for each other core."""
    children: list[subprocess.Popen[bytes]] = []
    began = time.monotonic()
    total = len(waiting)
    done: list[str] = []
    bar = Bar(lambda: time.monotonic() - began, None, at_once=True)

    def report(*steps: str) -> None:
        done.extend(steps)
        if is_watched(progress):
            bar.show(f"compiling: {len(done)} of {total} steps done")

    def in_another_process(step: str) -> None:
        """If that fails, no harm is done: the kernels are compiled here when they are called."""
        code = f"import sys; sys.path = {sys.path!r}; from {__name__} import _carry_out; _carry_out({step!r})"
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            child = subprocess.Popen([sys.executable, "-c", code], stdin=quiet, stdout=quiet, stderr=quiet)
            children.append(child)
            child.wait()

    def work(do: Callable[[str], None]) -> None:
        while step := next(queue, None):
            do(step)
            report(step)

    queue = iter(waiting)
    first = next(queue)  # the longest stays here, which saves it the start of a process
    threads = [
        threading.Thread(target=work, args=[in_another_process], daemon=True) for _ in range(workers - 1)
    ]
    try:
        report()
        for thread in threads:
            thread.start()
        _carry_out(first)
        report(first)
        work(_carry_out)
        for thread in threads:
            thread.join()
    finally:
        waiting.clear()
        for child in children:
            child.kill()
        bar.close()
