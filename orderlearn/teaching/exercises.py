"""Checks that tell a student what is wrong with their answer. Each lesson holds its own, in a folded cell."""

import ctypes
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from copy import deepcopy
from dataclasses import dataclass
from math import isclose
from threading import Thread
from typing import Any

MOST_SECONDS = 5.0  # of computing for one case. The slowest right answers take under a second


@dataclass(frozen=True)
class Verdict:
    """What a check found. It is true if the answer is right."""

    right: bool
    message: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.message


UNTRIED = Verdict(False, "Not tried yet. Put your answer in place of the dots, and run the cell again.")


def near(answer: float, right: float) -> bool:
    """Whether a number is the right one, in full or rounded. It must keep two decimals, or two digits.

    >>> [near(answer, 5.762) for answer in (5.762, 5.76, 5.8, 6, 5.7)]
    [True, True, True, False, False]
    """
    roundings = [round(right, d) for d in range(7) if d >= 2 or abs(right) * 10**d >= 10]
    return any(isclose(answer, each, abs_tol=1e-6) for each in [right, *roundings])


def question(right: Any, otherwise: str, mistakes: Mapping[Any, str] | None = None) -> Callable[..., Verdict]:
    """A check for an answer on paper. `mistakes` has hints for some wrong answers; `otherwise` for the rest.

    A number is right if it is `near`, or within 0.005, and may be written as text. Text may have any case,
    spaces and commas, or be a list of its parts.

    >>> question(64, "Count the pairs.", {6: "Each of those pairs has an arrow or not."})(6)
    Not yet. Each of those pairs has an arrow or not.
    """
    hints = dict(mistakes or {})
    if (value := _number(right)) is not None:
        hints.setdefault(value * 100, "That is 100 times too large. Is it asked for in per cent?")
        hints.setdefault(value / 100, "That is 100 times too small. Is it asked for in per cent?")
        hints.setdefault(round(value), "That is rounded too far. Give more digits.")

    def check(answer: Any) -> Verdict:
        if answer is ...:
            return UNTRIED
        if _same(answer, right):
            return Verdict(True, "Right.")
        fitting = (hint for wrong, hint in hints.items() if _same(answer, wrong))
        return Verdict(False, f"Not yet. {next(fitting, otherwise)}")

    return check


def _same(answer: Any, other: Any) -> bool:
    ours, theirs = _number(answer), _number(other)
    if ours is None or theirs is None:
        return _letters(answer) == _letters(other)
    return near(ours, theirs) or isclose(ours, theirs, abs_tol=0.005)


def _number(answer: Any) -> float | None:
    try:
        return float(answer.replace("−", "-").rstrip("% ") if isinstance(answer, str) else answer)
    except TypeError, ValueError, OverflowError:
        return None


def _letters(answer: Any) -> str:
    if isinstance(answer, list | tuple) and all(isinstance(part, str) for part in answer):
        answer = "".join(answer)
    return str(answer).replace(" ", "").replace(",", "").lower()


def exercise(cases: Mapping[str, tuple], faults: Callable[..., Iterable[str]]) -> Callable[..., Verdict]:
    """A check for a function. It is called with each of the `cases`, which are named arguments in tuples.

    `faults(returned, *arguments)` yields what is wrong with what it returned. The first is reported.
    A generator is judged as the list of what it yields. A function that runs on for seconds is stopped.

    >>> def faults(returned, x):
    ...     if returned < 0:
    ...         yield f"You return {returned}, but a square is never negative."
    >>> exercise({"x = -2": (-2,)}, faults)(lambda x: 2 * x)
    Not yet. With x = -2: You return -4, but a square is never negative.
    """

    def check(function: Callable[..., Any]) -> Verdict:
        for name, arguments in cases.items():
            try:
                returned = _bounded(function, deepcopy(arguments))
            except (Exception, SystemExit) as error:
                return Verdict(False, f"Not yet. With {name}: {_blame(function, error)}")
            if returned is ...:
                return UNTRIED
            for fault in _judged(faults, returned, arguments):
                return Verdict(False, f"Not yet. With {name}: {fault}")
        return Verdict(True, f"Right, on all {len(cases)} cases.")

    return check


def _judged(faults: Callable[..., Iterable[str]], returned: Any, arguments: tuple) -> Iterator[str]:
    if returned is None:
        yield "Your function returns nothing. Is a `return` missing?"
    try:
        yield from faults(returned, *arguments)
    except AttributeError, LookupError, TypeError, ValueError:
        yield f"You return {repr(returned)[:200]}, which is not of the form that the exercise asks for."


def _bounded(function: Callable[..., Any], arguments: tuple) -> Any:
    """Call it in a thread of its own, so that the check gives its verdict whatever the function does."""
    outcome: Future[Any] = Future()

    def call() -> None:
        try:
            returned = function(*arguments)
            outcome.set_result(list(returned) if isinstance(returned, Iterator) else returned)
        except BaseException as error:
            outcome.set_exception(error)

    thread = Thread(target=call, daemon=True)
    # A busy machine does not count against the answer. The second limit is for one that only waits.
    computed, waited = time.process_time() + MOST_SECONDS, time.monotonic() + 10 * MOST_SECONDS
    try:
        thread.start()
        while thread.is_alive() and time.process_time() < computed and time.monotonic() < waited:
            thread.join(0.05)
        return outcome.result(timeout=0)
    finally:
        _stop(thread)


def _stop(thread: Thread) -> None:
    """Raise SystemExit in a thread until it ends. A bare `except`, or a generator's end, can swallow one."""
    for _ in range(200):
        if thread.ident is None or not thread.is_alive():
            return
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(SystemExit))
        thread.join(0.005)


def _blame(function: Callable[..., Any], error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "Your function does not seem to stop. Can the condition that ends its loop come true?"
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [frame.line for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    where = f" at `{lines[-1]}`" if lines and lines[-1] else ""
    return f"Your function raised {type(error).__name__}{where}: {error}"
