"""Keep compiled kernels on disk. A cache that fails costs a warning and a compilation, and nothing more.

numba's own cache misses an edit to a kernel in another file, raises when a file is damaged or cannot be
written, and makes paths too long for Windows. Here each compiled kernel is one file with a checksum, named
by a hash of all that it depends on.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import uuid
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

PACKAGE = Path(__file__).parent
CHECKSUM = 32  # bytes at the start of each file


class KernelCache(NullCache):
    """numba asks this for a kernel before it compiles one, and hands over the kernel afterwards."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function = function
        self._options = options

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        file = file_for(_fingerprint(self._function), self._options, sig)
        if file is None:
            return None
        try:
            stored = file.read_bytes()
            if hashlib.sha256(stored[CHECKSUM:]).digest() != stored[:CHECKSUM]:
                raise ValueError("a file is damaged")
            target_context.refresh()
            return CompileResult._rebuild(target_context, *pickle.loads(stored[CHECKSUM:]))
        except FileNotFoundError:
            return None
        except Exception as error:  # whatever went wrong, compiling mends it
            _warn(f"could not read its cache of kernels ({_reason(error)}), and compiles them again")
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if file := file_for(_fingerprint(self._function), self._options, sig):
            contents = serialize.dumps(data._reduce())
            write(file, hashlib.sha256(contents).digest() + contents)


def file_for(*details: Any) -> Path | None:
    """Where to keep what these details describe, compiled for this processor. None if there is no cache."""
    root = folder()
    if root is None:
        return None
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = [os.environ.get(name) for name in ("NUMBA_BOUNDSCHECK", "NUMBA_OPT")]
    key = repr([details, processor, settings, numba.__version__, sys.version])
    return root / hashlib.sha256(key.encode()).hexdigest()[:20]


def write(file: Path, contents: bytes) -> None:
    """Write a file whole or not at all: another process may be reading it."""
    partial = file.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        partial.write_bytes(contents)
        partial.replace(file)
    except OSError as error:
        _warn(f"could not write to its cache of kernels ({_reason(error)}), so the next run compiles too")
        with suppress(OSError):
            partial.unlink()


@cache
def folder() -> Path | None:
    """The first folder that we can write to."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), PACKAGE / "__pycache__", home]):
        root = Path(base) / "orderlearn-kernels"
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            return root
    _warn("has nowhere to keep its kernels, so every run compiles them")
    return None


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


@cache
def _warn(trouble: str) -> None:
    """Each trouble is told once."""
    warnings.warn(f"orderlearn {trouble}. To keep them elsewhere, set NUMBA_CACHE_DIR.", stacklevel=2)


def _fingerprint(function: Any) -> list[Any]:
    """The code of a kernel and of all that it calls in our package, and the constants that they use."""
    parts: list[Any] = []
    functions = [function]
    for each in functions:
        code = each.__code__
        literals = [value for value in code.co_consts if not isinstance(value, CodeType)]
        parts.append((each.__module__, each.__name__, code.co_code, code.co_names, literals))
        for value in _used(each):
            callee = inspect.unwrap(value) if callable(value) else None
            if isinstance(value, int | float | tuple):
                parts.append(value)
            elif isinstance(value, np.ndarray):
                parts.append(value.tobytes())
            elif inspect.isfunction(callee) and callee.__module__.startswith("orderlearn."):
                functions += [] if callee in functions else [callee]
    return parts


def _used(function: Any) -> Iterator[Any]:
    """The global values that a function names, also those inside a dictionary or a module of ours."""
    names = function.__code__.co_names
    for value in map(function.__globals__.get, names):
        if isinstance(value, dict):
            yield from value.values()
        elif inspect.ismodule(value) and value.__name__.startswith("orderlearn."):
            yield from map(vars(value).get, names)
        else:
            yield value
