"""Checks that tell a student what is wrong with their answer. Each lesson holds its own, in a folded cell."""

import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from math import isclose
from numbers import Real
from typing import Any

MOST_LINES = 3_000_000  # that an answer may run on one case: a few seconds, and far more than any needs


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


def question(right: Any, otherwise: str, mistakes: Mapping[Any, str] | None = None) -> Callable[..., Verdict]:
    """A check for an answer on paper. `mistakes` has hints for some wrong answers; `otherwise` for the rest.

    Numbers are compared to within 0.005.

    >>> question(64, "Count the pairs.", {6: "Each of those pairs has an arrow or not."})(6)
    Not yet. Each of those pairs has an arrow or not.
    """

    def same(answer: Any, other: Any) -> bool:
        if isinstance(answer, Real) and isinstance(other, Real):
            return isclose(answer, other, abs_tol=0.005)
        return str(answer).replace(" ", "").lower() == str(other).replace(" ", "").lower()

    def check(answer: Any) -> Verdict:
        if answer is ...:
            return UNTRIED
        if same(answer, right):
            return Verdict(True, "Right.")
        hints = (hint for wrong, hint in (mistakes or {}).items() if same(answer, wrong))
        return Verdict(False, f"Not yet. {next(hints, otherwise)}")

    return check


def exercise(cases: Mapping[str, tuple], faults: Callable[..., Iterable[str]]) -> Callable[..., Verdict]:
    """A check for a function. It is called with each of the `cases`, which are named arguments in tuples.

    `faults(returned, *arguments)` yields what is wrong with what it returned. The first is reported.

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
            except Exception as error:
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
    except (AttributeError, LookupError, TypeError, ValueError):
        yield f"You return {repr(returned)[:200]}, which is not of the form that the exercise asks for."


def _bounded(function: Callable[..., Any], arguments: tuple) -> Any:
    """Call it, but stop a loop that never ends, by counting the lines that it runs."""
    own = getattr(function, "__globals__", None)
    lines = 0

    def count(frame: Any, *_: Any) -> Any:
        nonlocal lines
        lines += 1
        if lines > MOST_LINES and frame.f_globals is own:
            raise TimeoutError
        return count if frame.f_globals is own else None

    before = sys.gettrace()
    sys.settrace(count)
    try:
        return function(*arguments)
    finally:
        sys.settrace(before)


def _blame(function: Callable[..., Any], error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "Your function does not seem to stop. Can the condition that ends its loop come true?"
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [frame.line for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    where = f" at `{lines[-1]}`" if lines and lines[-1] else ""
    return f"Your function raised {type(error).__name__}{where}: {error}"
