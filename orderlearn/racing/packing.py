"""Pickle a method for another process, and take a fingerprint of just what is pickled.

The code of a notebook, and of the user's own single-file modules, travels inside the pickle. So the other
process runs what this one has loaded, and needs no copy of the files. Packages travel by name.
"""

import functools
import hashlib
import io
import re
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numba
import numpy as np

STANDARD = Path(sysconfig.get_path("stdlib")).resolve()
INSTALLED = [Path(folder).resolve() for folder in (*site.getsitepackages(), site.getusersitepackages())]
# Entries that say where code came from, or what else happens to be loaded, and not what it does
INCIDENTAL = {"__file__", "__cached__", "__loader__", "__spec__", "__firstlineno__", "__slotnames__"}
INCIDENTAL |= {"__doc__", "__warningregistry__", "_cloudpickle_submodules"}

_LOCK = threading.Lock()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """cloudpickle would send a notebook's @cache function by name, to where there is no such name."""
        if hasattr(type(thing), "cache_info") and _travels(getattr(thing, "__module__", "")):
            remake = lambda function, settings: functools.lru_cache(**settings)(function)  # noqa: E731
            return remake, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _travels(module: str) -> bool:
    return module in ("__main__", *cloudpickle.list_registry_pickle_by_value()) or module not in sys.modules


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    with _LOCK:
        known, own = cloudpickle.list_registry_pickle_by_value(), []
        for name, module in list(sys.modules.items()):
            names = getattr(module, "__dict__", {})
            single = "." not in name and "__path__" not in names and names.get("__name__") == name
            if single and name not in known and str(names.get("__file__")).endswith(".py"):
                own += [] if _is_library(names["__file__"]) else [module]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


@functools.cache
def _is_library(file: str) -> bool:
    return any(map(Path(file).resolve().is_relative_to, (STANDARD, *INSTALLED)))


def packed(thing: Any) -> bytes | None:
    """None if it holds what cannot be pickled, such as an open file."""
    file = io.BytesIO()
    with _own_modules_by_value():
        try:
            _Pickler(file).dump(thing)
        except Exception:
            return None
    return file.getvalue()


def fingerprint(thing: Any) -> str | None:
    """A hash of all that `packed` would send: code, classes, constants and data. None if it cannot be sent.

    The pickle itself would not do, as it differs between sessions. Comments and line numbers do not count.

    >>> fingerprint(lambda x: x + 1) == fingerprint(lambda x: x + 1) != fingerprint(lambda x: x + 2)
    True
    """
    with _own_modules_by_value():
        try:
            return _digest(thing)
        except Exception:
            return None


def _digest(root: Any) -> str:
    digest, pickler = hashlib.sha256(), _Pickler(io.BytesIO())
    seen: dict[int, tuple[int, Any]] = {}  # it keeps each thing alive, so that no other takes its id
    waiting = [root]
    while waiting:
        thing = waiting.pop()
        if thing is None or thing is ... or type(thing) in (bool, int, float, complex, str, bytes):
            digest.update(f"{thing!a},".encode())
        elif id(thing) in seen:
            digest.update(f"<{seen[id(thing)][0]}>".encode())
        else:
            if type(thing) not in (tuple, frozenset):  # whether equal ones are one object is an accident
                seen[id(thing)] = len(seen), thing
            parts = _parts(thing, pickler)
            digest.update(f"{type(thing).__name__}/{len(parts)}:".encode())
            waiting += parts
    return digest.hexdigest()


def _parts(thing: Any, pickler: _Pickler) -> list[Any]:
    """What a thing is made of."""
    if type(thing) in (list, tuple):
        return list(thing)
    if type(thing) is dict:
        return [item for item in thing.items() if not (type(item[0]) is str and item[0] in INCIDENTAL)]
    if type(thing) in (set, frozenset):
        return sorted(map(_digest, thing))
    if type(thing) is np.ndarray and not thing.dtype.hasobject:
        return [str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).digest()]
    if isinstance(thing, CodeType):
        counts = thing.co_argcount, thing.co_posonlyargcount, thing.co_kwonlyargcount, thing.co_flags
        names = thing.co_names, thing.co_varnames, thing.co_freevars, thing.co_cellvars
        return [thing.co_code, thing.co_exceptiontable, thing.co_consts, counts, names]
    if isinstance(thing, numba.core.dispatcher.Dispatcher):  # its pickle has a random name
        return [thing.py_func, thing.targetoptions, repr(thing.locals)]

    recipe = pickler.reducer_override(thing)
    if recipe is NotImplemented and isinstance(thing, type | FunctionType):  # it travels by name
        return [thing.__module__, thing.__qualname__]
    if recipe is NotImplemented:
        reducer = pickler.dispatch_table.get(type(thing))
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [getattr(thing, "__module__", None), recipe]
    make, arguments, *rest = recipe  # then its state, and iterators over its items
    if isinstance(thing, type):  # cloudpickle gives each class a random name too
        arguments = [a for a in arguments if not (isinstance(a, str) and re.fullmatch("[0-9a-f]{32}", a))]
    return [make, arguments, *rest[:1], *(list(items or ()) for items in rest[1:3])]
