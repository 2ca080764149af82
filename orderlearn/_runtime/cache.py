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
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, cast

import numba
import numpy as np

from orderlearn._runtime.files import write_whole

PACKAGE = Path(__file__).parents[1]
CHECKSUM = 32  # bytes at the start of each file


class KernelCache:
    """numba asks this for a kernel before it compiles one, and hands over the kernel afterwards.

    It relies on numba's private names, so whatever goes wrong is caught: compiling mends it.
    """

    cache_path = None  # numba's statistics ask for it

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function = function
        self._options = options

    def _file(self, signature: Any, to_write: bool = False) -> Path | None:
        return file_for(_fingerprint(self._function), self._options, _spelt_out(signature), to_write=to_write)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            from numba.core.runtime import rtsys

            file = self._file(sig)
            if file is None or not os.path.exists(file):
                return None
            stored = file.read_bytes()
            if hashlib.sha256(stored[CHECKSUM:]).digest() != stored[:CHECKSUM]:
                raise ValueError("a file is damaged")
            rtsys.initialize(target_context)  # loading needs no more of the compiler, which is slow to import
            return numba.core.compiler.CompileResult._rebuild(
                target_context, *pickle.loads(stored[CHECKSUM:])
            )
        except Exception as error:
            _warn(f"could not read its cache of kernels ({_reason(error)}), and compiles them again")
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            if file := self._file(sig, to_write=True):
                contents = numba.core.serialize.dumps(data._reduce())
                write(file, hashlib.sha256(contents).digest() + contents)
        except Exception as error:
            numba_differs(error)


def file_for(*details: Any, to_write: bool = False) -> Path | None:
    """Where what these details describe is kept, compiled for this processor, or else where it could be."""
    try:
        processor = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()
    except Exception as error:
        numba_differs(error)
        return None
    settings = [os.environ.get(name) for name in ("NUMBA_BOUNDSCHECK", "NUMBA_OPT")]
    key = repr([details, processor, settings, numba.__version__, sys.version])
    name = hashlib.sha256(key.encode()).hexdigest()[:20]
    writable, read_only = _folders()
    ours = writable and writable / name
    if to_write and not ours:
        _warn("has nowhere to keep its kernels, so every run compiles them")
    if to_write or (ours and os.path.exists(ours)):
        return ours
    return next((root / name for root in read_only if os.path.exists(root / name)), ours)


def write(file: Path, contents: bytes) -> None:
    """Write a file whole or not at all: another process may be reading it."""
    try:
        write_whole(file, contents)
    except ValueError as error:
        reason = _reason(error.__cause__)
        _warn(f"could not write to its cache of kernels ({reason}), so the next run compiles too")


@cache
def _folders() -> tuple[Path | None, list[Path]]:
    """The first folder that we can write to, and those before it, which an installer may have filled."""
    read_only: list[Path] = []
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), PACKAGE / "__pycache__", home]):
        root = Path(base) / "orderlearn-kernels"
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            return root, read_only
        read_only.append(root)
    return None, read_only


def _reason(error: Any) -> str:
    return getattr(error, "strerror", None) or str(error)


def numba_differs(error: Exception) -> None:
    _warn(
        f"cannot cache kernels with numba {numba.__version__} ({error})",
        "An older numba would spare the wait.",
    )


@cache
def _warn(trouble: str, remedy: str = "To keep them elsewhere, set NUMBA_CACHE_DIR.") -> None:
    """Each trouble is told once."""
    warnings.warn(f"orderlearn {trouble}. {remedy}", stacklevel=2)


def _spelt_out(kind: Any) -> Any:
    """numba's types in full. Their own names leave out the fields of a named tuple."""
    if not isinstance(kind, tuple | numba.types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", tuple)
    parts = [_spelt_out(part) for part in cast(Any, kind)]
    return named.__module__, named.__qualname__, getattr(kind, "fields", ()), parts


def _fingerprint(function: Any) -> list[Any]:
    """The code of a kernel and of all that it calls, and the constants and named tuples that they use."""
    parts: list[Any] = []
    functions = [function]
    for each in functions:
        parts.append((each.__module__, each.__name__, each.__defaults__))
        for code in _codes(each.__code__):
            literals = [value for value in code.co_consts if not isinstance(value, CodeType)]
            parts.append((code.co_code, code.co_names, literals))
            for value in _used(each.__globals__, code.co_names):
                if isinstance(value, int | float | tuple):
                    parts.append(value)
                elif isinstance(value, np.ndarray):
                    parts.append(value.tobytes())
                elif isinstance(value, type):
                    parts.append(getattr(value, "_fields", None))
                elif inspect.isfunction(callee := getattr(value, "__wrapped__", None)):
                    functions += [] if callee in functions else [callee]
    return parts


def _codes(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions inside it."""
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _codes(value)


def _used(scope: dict[str, Any], names: tuple[str, ...]) -> Iterator[Any]:
    """The values of these names, also inside a module of ours, and each version of a `by_type` kernel."""
    for value in map(scope.get, names):
        if inspect.ismodule(value) and value.__name__.startswith("orderlearn."):
            yield from map(vars(value).get, names)
        else:
            yield value
            yield from getattr(value, "registry", {}).values() if inspect.isfunction(value) else ()
