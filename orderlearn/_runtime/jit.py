"""Turn functions into kernels that numba compiles on first use, and keep that time off the clock.

With NUMBA_DISABLE_JIT=1 they stay Python functions, which a debugger can step through.
"""

import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, singledispatch, update_wrapper
from typing import Any

import numba
import numpy as np
from numba import extending

from orderlearn._runtime.cache import KernelCache, numba_differs

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
PLAIN: dict[str, Any] = {"nogil": True, "error_model": "numpy"}  # the options that numba documents


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It runs without the GIL, so Python threads can share out the work."""
    return _compiled(function)


def inner(function: Callable[..., Any]) -> Any:
    """A kernel for hot loops: it cannot allocate or return arrays, and so need not count references."""
    return _compiled(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """An inner kernel of a few lines, which is merged into its callers."""
    return _compiled(function, _nrt=False, forceinline=True)


def by_type(function: Callable[..., Any]) -> Any:
    """An inner kernel with a version for each named tuple that its first argument may be.

    As with functools.singledispatch, `function` is the usual one and `register(Class)` adds another.
    """
    generic = singledispatch(inner(function))
    options: Any = {"_nrt": False} if _CALLEE else {}

    @extending.overload(generic, jit_options=options, strict=False)
    def compiled(first: Any, *others: Any) -> Any:
        version = generic.dispatch(first.instance_class)
        return lambda first, *others: version(first, *others)

    return generic


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    if INTERPRETED:
        return np.errstate(all="ignore")(function)  # like compiled code, it overflows in silence
    if _CALLEE is None:
        return numba.njit(**PLAIN)(function)
    return _Kernel(function, PLAIN | {"no_cfunc_wrapper": True} | options)


class _Kernel:
    """Python calls a cached version. Other kernels call one without the Python wrapper, which is the
    slowest part to compile when the arguments are tuples of many arrays."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = options

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)

    def __reduce__(self) -> str:
        """It is pickled by name, as a function is."""
        return self._function.__qualname__

    @cached_property
    def _for_python(self) -> Any:
        compiled: Any = numba.njit(**self._options)(self._function)
        compiled._cache = KernelCache(self._function, self._options)
        return compiled

    @cached_property
    def _numba_type_(self) -> Any:
        options: dict[str, Any] = {**self._options, "no_cpython_wrapper": True}
        self._for_kernels = numba.njit(**options)(self._function)  # the type holds it only weakly
        return _CALLEE(self._for_kernels)


class _Compiler:
    """Adds up the seconds for which any thread compiles or loads a kernel.

    Meanwhile it pauses the garbage collector, which would add a tenth to that time.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open = 0  # compilations under way
        self._since = 0.0  # when the first of them began
        self._seconds = 0.0
        self._collecting = False

    def on_start(self) -> None:
        with self._lock:
            if not self._open:
                self._since = time.perf_counter()
                self._collecting = gc.isenabled()
                gc.disable()
            self._open += 1

    def on_end(self) -> None:
        with self._lock:
            if self._open == 1:
                self._seconds += time.perf_counter() - self._since
                if self._collecting:
                    gc.enable()
            self._open = max(self._open - 1, 0)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Count this time as compilation too."""
        self.on_start()
        try:
            yield
        finally:
            self.on_end()

    @property
    def busy(self) -> bool:
        return self._open > 0

    def clock(self) -> float:
        """A clock that stands still during compilation."""
        with self._lock:
            return (self._since if self._open else time.perf_counter()) - self._seconds


@cache
def announce() -> None:
    """Say, once, why the call is slow."""
    print("orderlearn is compiling the kernels that this call needs.", file=sys.stderr, flush=True)


def _listen() -> None:
    """Have numba tell us when it compiles."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            if event.kind == "numba:compiler_lock":
                compiler.on_start()
                return
            function = getattr(event.data.get("dispatcher"), "py_func", None)  # it may be anyone's
            if str(getattr(function, "__module__", "")).startswith("orderlearn."):
                announce()

        def on_end(self, event: Any) -> None:
            if event.kind == "numba:compiler_lock":
                compiler.on_end()

    event.register("numba:compiler_lock", Listener())
    event.register("numba:compile", Listener())


def _callee_type() -> type:
    """numba's type for a kernel that another one calls. Raises if numba lacks what _Kernel needs."""
    for option in ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper"):
        getattr(numba.core.cpu.CPUTargetOptions, option)
    unliteral = numba.types.unliteral
    call_type = numba.types.Dispatcher.get_call_type

    class Callee(numba.types.Dispatcher):
        """One compiled version serves every constant argument."""

        def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
            return call_type(self, context, tuple(map(unliteral, args)), kws)

    extending.register_model(Callee)(extending.models.OpaqueModel)
    return Callee


compiler = _Compiler()
_CALLEE: Any = None
try:  # these use names that numba may change; without them kernels are compiled plainly, in every process
    _listen()
    _CALLEE = _callee_type()
except Exception as error:
    numba_differs(error)
