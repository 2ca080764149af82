"""Checks of users' arguments, so that each mistake is worded once."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any


def whole(name: str, value: Any, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def number(name: str, value: Any, zero: bool = False) -> None:
    real = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not real or value < 0 or (value == 0 and not zero):
        raise ValueError(f"{name} must be {'zero or ' if zero else ''}a positive number, not {value!r}.")


def settings(name: str, value: Any, kind: type, choices: Mapping[str, type]) -> Any:
    """The settings object that `value` is, or that it names."""
    if isinstance(value, kind):
        return value
    if isinstance(value, str) and value.lower() in choices:
        return choices[value.lower()]()
    names = ", ".join(map(repr, choices))
    example = next(iter(choices.values())).__name__
    raise ValueError(f"{name} must be one of {names}, or an object such as {example}(), not {value!r}.")
