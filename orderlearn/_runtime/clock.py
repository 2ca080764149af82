"""One call's time limit, Ctrl-C, progress bar and workers. It knows nothing of networks."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from orderlearn._runtime import checks
from orderlearn._runtime.jit import compiler
from orderlearn._runtime.parallel import Workers
from orderlearn._runtime.progress import Bar, is_watched

TASK_SECONDS = 0.02  # estimated work in one task: the clock and Ctrl-C are checked between tasks
SLICE_SECONDS = 0.05  # the longest that a kernel may search before Python looks at the clock

_BAR: ContextVar[Bar | None] = ContextVar("bar", default=None)


class Stop(Exception):
    """Unwinds the work. Its argument is the reason."""


class Clock:
    """Starts when it is made, and stands still while kernels compile.

    Long work calls `check` now and then, or goes through `map` or `slices`, which do so.

    >>> clock = Clock(time_limit=0.01)
    >>> with clock.watching():
    ...     while True:
    ...         clock.check()
    >>> clock.stopped
    'time limit'
    """

    _presses = 0  # of Ctrl-C, in this process: it also stops the clocks of calls within a call
    _caught = False  # whether a KeyboardInterrupt would now be caught, by `watching`

    def __init__(
        self, time_limit: float | None = None, n_jobs: int = 1, progress: bool | None = False
    ) -> None:
        if time_limit is not None:
            checks.number("time_limit", time_limit)
        if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
            raise ValueError(f"n_jobs must be a number of cores, or -1 for all of them, not {n_jobs!r}.")
        if progress not in (None, True, False):
            raise ValueError(f"progress must be True, False or None, not {progress!r}.")
        self.time_limit = time_limit
        self.progress = progress
        self.workers = Workers(int(n_jobs))
        self.stage = "starting"
        self.stopped = "converged"
        self.notes: list[str] = []  # what the user should be told of the work
        self._began = compiler.clock()
        self.presses_before = Clock._presses
        self.bar: Bar | None = None

    @property
    def seconds(self) -> float:
        return compiler.clock() - self._began

    @property
    def seconds_left(self) -> float:
        return np.inf if self.time_limit is None else self.time_limit - self.seconds

    def spent(self, share: float) -> bool:
        """Has this share of the time limit gone?"""
        return self.time_limit is not None and self.seconds >= share * self.time_limit

    @property
    def interrupted(self) -> bool:
        return Clock._presses > self.presses_before

    @contextmanager
    def patient(self) -> Iterator[None]:
        """In this block, Ctrl-C only makes the next `check` stop the work. A second one does not wait.

        The outermost such block owns the progress bar, and the clocks within it write on that one.
        """
        with ExitStack() as stack:
            if _in_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                signal.signal(signal.SIGINT, self._interrupt)
                stack.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
            if self.bar is None and is_watched(self.progress):
                self.bar = _BAR.get()
                stack.callback(setattr, self, "bar", None)
                if self.bar is None:
                    self.bar = Bar(lambda: self.seconds, self.time_limit, at_once=bool(self.progress))
                    stack.callback(self.bar.close)
                    stack.callback(_BAR.reset, _BAR.set(self.bar))
            yield

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Be `patient`, and end the block quietly at the time limit or on Ctrl-C; `stopped` says which."""
        with ExitStack() as stack:
            stack.enter_context(self.patient())
            stack.callback(self.workers.close)
            if _in_main_thread():
                stack.callback(setattr, Clock, "_caught", Clock._caught)
                Clock._caught = True
            try:
                yield
            except Stop as stop:
                self.stopped = stop.args[0]
            except KeyboardInterrupt:
                self.stopped = "interrupted"

    def _interrupt(self, *details: Any) -> None:
        Clock._presses += 1
        if Clock._presses > self.presses_before + 1 or (compiler.busy and Clock._caught):
            raise KeyboardInterrupt

    def check(self, detail: str = "") -> None:
        """Raise Stop if it is time to stop; else bring the progress bar up to date."""
        if self.interrupted:
            raise Stop("interrupted")
        if self.spent(1):
            raise Stop("time limit")
        if self.bar is not None:
            self.bar.show(f"{self.status()}{detail}")

    def count(self, done: int, total: int) -> None:
        """Fill the bar by steps that will end the call, from which it can tell the time left."""
        if self.bar is not None:
            self.bar.count(done, total)

    def status(self) -> str:
        """What the progress bar says."""
        return self.stage

    def map(
        self,
        function: Callable[[Any, Any], Any],
        shared: Any,
        tasks: Sequence[Any],
        stage: str,
        final: bool = False,
    ) -> Iterator[Any]:
        """Yield function(shared, task) for each task, from all cores, checking after each.

        If this stage is the `final` one, the bar counts its tasks.
        """
        self.stage = stage
        done = 0
        if final:
            self.count(done, len(tasks))
        self.check()

        def hurried() -> bool:
            self.check(f" {done}/{len(tasks)}")
            return self.time_limit is not None

        with closing(self.workers.map(function, shared, tasks, hurried)) as results:
            for result in results:
                done += 1
                if final:
                    self.count(done, len(tasks))
                yield result
                hurried()

    def slices(self) -> Iterator[int]:
        """Numbers of steps that each take a moment: few at first, so that a trace is true to the clock."""
        self.stage = "searching"
        steps = 16
        while True:
            self.check()
            before = self.seconds
            yield steps
            allowed = min(SLICE_SECONDS, 0.02 * before + 1e-4)
            taken = max(self.seconds - before, 1e-9)
            steps = max(1, int(steps * min(2, allowed / taken)))


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def spans(seconds: np.ndarray) -> list[slice]:
    """Cut items with these costs into runs of about one task's work."""
    cuts = np.flatnonzero(np.diff(np.cumsum(seconds) // TASK_SECONDS)) + 1
    ends = [0, *cuts.tolist(), len(seconds)]
    return [slice(a, b) for a, b in zip(ends, ends[1:], strict=False) if a < b]
