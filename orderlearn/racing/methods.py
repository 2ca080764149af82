"""The three kinds of method, and how each is run under the protocol."""

import gc
import inspect
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from orderlearn import core
from orderlearn._runtime import checks
from orderlearn._runtime.clock import Clock, Stop
from orderlearn.core.families import Families
from orderlearn.graph import as_parents
from orderlearn.learning.learner import METHODS, learn
from orderlearn.learning.preparation import prepare
from orderlearn.racing.worker import Row, Stopwatch
from orderlearn.scores.candidates import pools_for
from orderlearn.scores.problem import Problem
from orderlearn.scores.settings import Score
from orderlearn.search.method import LocalSearch, Method, Shape
from orderlearn.search.published import OrderingSearch
from orderlearn.search.run import Run

ROUNDING = 1e-10  # scores that differ by this share are the same
OFFERED = ("seed", "seconds", "score", "max_parents", "candidates")  # to a learner that names them

Job = Callable[[Any, Stopwatch], Row]  # one run of the method that it is given

_WARM: set[tuple[type, type]] = set()
_WARMING = threading.Lock()


@dataclass(frozen=True)
class Protocol:
    """What all methods share."""

    seconds: float
    score: Score | None
    max_parents: int | None
    candidates: int | None
    moments: Any  # seconds at which to test the best network so far, or a function of a trace that gives them

    @property
    def grace(self) -> float:
        """How long after the time limit a method that is not ours is stopped by force."""
        return 0.05 * self.seconds + 0.25


def named_methods(methods: Any) -> dict[str, Any]:
    """The argument of `race`, by name: a Method for each search, and the function itself for a learner."""
    if not isinstance(methods, Mapping):
        given = list(methods) if isinstance(methods, list | tuple) else [methods]
        methods = {m if isinstance(m, str) else getattr(m, "__name__", type(m).__name__): m for m in given}
        if len(methods) < len(given):
            raise ValueError("Two of the methods have the same name. Pass them as {name: method}.")
    if not methods:
        raise ValueError('methods is empty. Pass a dict such as {"mine": anneal, "ordering": "ordering"}.')
    return {name: _as_method(name, method) for name, method in methods.items()}


def _as_method(name: str, given: Any) -> Any:
    if inspect.isgenerator(given) or (isinstance(given, type) and issubclass(given, Method)):
        remedy = "Leave out the call" if inspect.isgenerator(given) else "Add () to make one"
        raise ValueError(f"The method {name!r} must be a function, or a Method object. {remedy}.")
    if isinstance(given, Method) or not callable(given):
        method = checks.settings(f"The method {name!r}, if it is no function,", given, Method, METHODS)
        by_name = isinstance(given, str) and isinstance(method, LocalSearch)
        return replace(method, converge=False) if by_name else method
    parameters = list(inspect.signature(given).parameters.values())
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    needed = [p for p in positional[1:] if p.default is p.empty and p.name not in OFFERED]
    if len(positional) > 1 and (inspect.isgeneratorfunction(given) or len(needed) == 1):
        return Orderings(given)
    if not positional or needed or inspect.isgeneratorfunction(given):
        raise ValueError(
            f"The method {name!r} must take (families, rng) and yield orderings, or take a DataFrame and "
            f"return a graph. The second kind may also take {', '.join(OFFERED)}."
        )
    return given


def is_ours(thing: Any) -> bool:
    """Whether a method or score runs no code but this package's."""
    return type(thing).__module__.startswith("orderlearn.") and not isinstance(thing, Orderings)


@dataclass(frozen=True)
class Orderings(Method):
    """A generator of orderings. It gets the families of ordering search, and pays for them as that does."""

    generator: Callable[[Families, np.random.Generator], Iterable[Any]]

    def kernels(self, shape: Shape) -> list[str]:
        return OrderingSearch().kernels(shape)

    def search(self, problem: Problem, run: Run) -> str:
        families = self.families(problem, run)
        run.stage = "searching"
        order = None
        for order in self.generator(Families(*map(np.copy, families)), run.rng):  # ours stay as they are
            run.check()
            run.offer(*core.best_network(families, order))
        if order is None:
            raise ValueError("The search yielded no ordering.")
        return "converged"


@dataclass(frozen=True)
class _Followed(Method):
    """Runs a search, notes its best network as time passes, and ends it at the optimum."""

    method: Method
    protocol: Protocol
    optimum: float | None
    watch: Stopwatch
    history: list[tuple[float, np.ndarray]] = field(default_factory=list)

    def kernels(self, shape: Shape) -> list[str]:
        return self.method.kernels(shape)

    def search(self, problem: Problem, run: Run) -> str:
        self.history.append((0, run.parents))
        run.improved, run.stage = self._improved, "searching"
        try:
            if not is_ours(self.method):
                self.watch.start(run.seconds_left + self.protocol.grace)
            return self.method.search(problem, run)
        except self.watch.Overrun:
            if len(run.trace) == 1 and run.stage == "searching":
                raise
            return "time limit"  # as when a search yields only what is better, and finds no more
        finally:
            self.watch.stop()

    def _improved(self, run: Run) -> None:
        if self.protocol.moments:
            self.history.append((run.trace[-1][0], run.parents))
        if self.optimum is not None and run.score >= self.optimum - ROUNDING * abs(self.optimum):
            raise Stop("optimal")


def warm_up(method: Method, df: pd.DataFrame, score: Score) -> None:
    """Search a corner of the table once, so that no timed run pays for imports and first calls."""
    method = method if type(method) in METHODS.values() else OrderingSearch()
    with _WARMING, suppress(ValueError):  # the corner may be no fit table
        if (type(method), type(score)) in _WARM:
            return
        _WARM.add((type(method), type(score)))
        for limit in (0.1, 1):  # a busy machine may not get as far as the search in the first
            corner = learn(
                df.iloc[:500, :40], method, score, 2, 4, time_limit=limit, n_jobs=1, progress=False
            )
            if corner.edges:
                break
        gc.collect()  # what loading has left behind


def search_job(
    df: pd.DataFrame, protocol: Protocol, seed: int, optimum: float | None, method: Method, watch: Stopwatch
) -> Row:
    """With all but its last two arguments given, this is a Job."""
    assert protocol.score is not None
    warm_up(method, df, protocol.score)
    followed = _Followed(method, protocol, optimum, watch)
    limits = protocol.score, protocol.max_parents, protocol.candidates
    result = learn(df, followed, *limits, time_limit=protocol.seconds, seed=seed, n_jobs=1, progress=False)
    trace = result.trace[["seconds", "score"]].to_numpy().tolist()
    moments = protocol.moments(trace) if callable(protocol.moments) else protocol.moments
    earlier = [(at, [sets for when, sets in followed.history if when <= at][-1]) for at in moments]
    row = {"graph": as_parents(result, "result"), "seconds": result.seconds, "detail": result.stopped}
    return row | {"trace": trace, "bound": result.bound, "earlier": earlier}


def asked_for(learner: Callable[..., Any]) -> list[str]:
    """What a learner names of that which is offered, unless functools.partial has fixed it."""
    names = list(inspect.signature(learner).parameters)[1:]
    return [name for name in OFFERED if name in names and name not in getattr(learner, "keywords", {})]


def learner_job(asked: list[str], df: pd.DataFrame, protocol: Protocol, seed: int) -> Job:
    offers = {name: seed if name == "seed" else getattr(protocol, name) for name in asked}
    if "candidates" in offers:
        pools = pools_for(prepare(df, protocol.score or "bdeu"), Clock(), protocol.candidates)
        offers["candidates"] = {label: list(df.columns[pool]) for label, pool in zip(df, pools, strict=True)}
    allowed = protocol.seconds + protocol.grace

    def job(learner: Any, watch: Any) -> dict[str, Any]:
        """Being local, it is pickled by value, and so does not load this package into a peer's process."""
        timed = partial(learner, df.copy(), **offers)
        for _ in ("its set-up, if it has one", "learning"):
            watch.start(allowed)
            cpu, wall = time.process_time(), time.perf_counter()
            answer = timed()
            seconds, cores = watch.seconds, (time.process_time() - cpu) / (time.perf_counter() - wall)
            if not (inspect.isroutine(answer) or isinstance(answer, partial)):
                break
            timed = answer  # type: ignore[assignment]
        if seconds > allowed:  # compiled code did not hear the alarm
            return {"outcome": "time-out"}
        has_more = isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], dict)
        graph, more = answer if has_more else (answer, {})
        return {"graph": graph, "more": more, "seconds": seconds, "cores_used": cores}

    return job
