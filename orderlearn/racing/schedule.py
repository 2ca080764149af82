"""Decide where each run takes place, or whether it is remembered, and collect the rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from orderlearn._runtime.clock import Clock, Stop
from orderlearn._runtime.jit import compiler
from orderlearn.racing.judging import judged
from orderlearn.racing.memory import Memory
from orderlearn.racing.methods import Protocol, asked_for, is_ours, learner_job, search_job, warm_up
from orderlearn.racing.packing import fingerprint, packed
from orderlearn.racing.process import Pool
from orderlearn.racing.tables import Dataset
from orderlearn.racing.worker import Row, Stopwatch, carry_out, failure
from orderlearn.search.method import Method


class Task(NamedTuple):
    dataset: str
    method: str
    seed: int
    fold: int | None = None
    optimum: float | None = None


@dataclass(frozen=True)
class _Shared:
    """What every run needs. A cluster's workers receive it once."""

    here: dict[str, Any]  # the methods that run in the thread that takes the task
    packed: dict[str, bytes]  # and those that run in a process of their own
    asked: dict[str, list[str]]  # the arguments of each method that is a learner
    tables: dict[str, Dataset]
    protocol: Protocol
    folds: int
    pool: Pool


@dataclass(frozen=True)
class Schedule:
    tables: dict[str, Dataset]
    folds: int
    clock: Clock
    pool: Pool
    memory: Memory | None
    apart: bool  # whether a user's search must have a process of its own, as a learner always has

    def rows(
        self, methods: dict[str, Any], tasks: list[Task], protocol: Protocol, stage: str
    ) -> Iterator[Row]:
        """A row for each task: first those that are remembered, and then the others as they end."""
        ours = [name for name in methods if is_ours(methods[name]) and is_ours(protocol.score)]
        leaving = [n for n in methods if n not in ours and (self.apart or not isinstance(methods[n], Method))]
        sent = {name: code for name in leaving if packed(protocol) and (code := packed(methods[name]))}
        for name in (name for name in leaving if name not in sent):
            self.clock.notes.append(
                f"{name} holds something that cannot be pickled, such as an open file. So it ran in this "
                "process, where compiled code cannot be stopped, and its runs are not remembered."
            )
        keys = self._keys({name: methods[name] for name in (*ours, *sent)}, tasks, protocol)
        due = []
        for task in tasks:
            row = self.memory.recall(keys[task]) if self.memory and task in keys else None
            if row is None:
                due.append(task)
            else:
                yield self._labelled(task, row | {"resumed": True})

        for name, dataset in {task.method: task.dataset for task in due if task.method in ours}.items():
            assert protocol.score  # while one thread loads a kernel, the clock of every other stands still
            warm_up(methods[name], self.tables[dataset].rows, protocol.score)
        here = {name: method for name, method in methods.items() if name not in sent}
        asked = {name: asked_for(each) for name, each in methods.items() if not isinstance(each, Method)}
        shared = _Shared(here, sent, asked, self.tables, protocol, self.folds, self.pool)
        for task, row in zip(due, self.clock.map(_run, shared, due, stage, final=True), strict=False):
            if self.clock.interrupted:  # a run that was cut short is no result
                raise Stop("interrupted")
            files = row.pop("files", [] if task.method in here else None)
            if self.memory and task in keys and files is not None and row["outcome"] != "failed":
                self.memory.keep(keys[task], row, files)
            yield self._labelled(task, row | {"resumed": False})

    def _keys(self, methods: dict[str, Any], tasks: list[Task], protocol: Protocol) -> dict[Task, list[Any]]:
        """All that each run depends on, where that is known. Names are no part of it."""
        if self.memory is None or not tasks:
            return {}
        tables = {name: fingerprint((t.rows, t.truth, t.test)) for name, t in self.tables.items()}
        codes = {name: fingerprint((method, protocol)) for name, method in methods.items()}
        keys = {}
        for task in tasks:
            if tables[task.dataset] and codes.get(task.method):
                fold = None if task.fold is None else (task.fold, self.folds)
                optimum = task.optimum and f"{task.optimum:.9e}"
                keys[task] = [tables[task.dataset], codes[task.method], task.seed, fold, optimum]
                keys[task].append(self.pool.memory_cap)
        return keys

    def _labelled(self, task: Task, row: Row) -> Row:
        labels = list(self.tables[task.dataset].rows)
        graph = row.get("graph") and [(labels[parent], labels[child]) for parent, child in row["graph"]]
        named = {"dataset": task.dataset, "method": task.method, "seed": task.seed, "fold": task.fold}
        return row | named | {"graph": graph}


def _run(shared: _Shared, task: Task) -> Row:
    table, protocol = shared.tables[task.dataset], shared.protocol
    train, test = table.split(task.fold, shared.folds)
    if task.method in shared.asked:
        job = learner_job(shared.asked[task.method], train, protocol, task.seed)
    else:
        job = partial(search_job, train, protocol, task.seed, task.optimum)
    if task.method in shared.packed:
        clock = Clock()
        row = shared.pool.run(shared.packed[task.method], packed(job) or b"", lambda: clock.interrupted)
    else:
        row = carry_out(partial(job, shared.here[task.method]), Stopwatch(compiler.clock))
    if row["outcome"] == "finished":
        try:
            row = judged(row, train, test, table.truth, protocol)
        except ValueError as error:  # such as a cycle
            row = failure(error)
    return row | {"rows": len(train), "variables": train.shape[1]}
