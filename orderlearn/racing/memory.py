"""Remember finished runs, and never return one that today's code would not give.

A run is filed under a hash of its method's fingerprint, its table, its settings, this package's code and the
machine. With it go the stamps of all other files that its process loaded or read, and it is recalled only
while those are unchanged. A run of which any of this is unknown is not remembered.
"""

import hashlib
import json
import os
import pkgutil
import platform
import time
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from types import FunctionType
from typing import Any

from orderlearn._runtime.files import write_whole
from orderlearn.racing.packing import INSTALLED, STANDARD, fingerprint
from orderlearn.racing.worker import Row

PACKAGE = Path(__file__).resolve().parents[1]


def machine() -> Row:
    """The hardware and the versions that a timing depends on."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": models[0] if models else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    } | {name: version(name) for name in ("numba", "numpy", "pandas")}


class Memory:
    """The runs in a folder, as one race sees them. `loaded` is when this process imported the package."""

    def __init__(self, folder: Path, loaded: float) -> None:
        self._folder = folder
        self._began = time.time()
        self._stamp = cache(_stamp)
        sources = tuple((file, _changed(file)) for file in sorted(PACKAGE.rglob("*.py")))
        self.usable = all(changed < loaded for _, changed in sources)  # or it is not the code that runs
        self._context = [_code(sources), fingerprint(_as_loaded()), machine()]
        self.usable &= None not in self._context
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"Cannot keep runs in {folder}: {error.strerror}. Change resume=.") from error

    def recall(self, key: list[Any]) -> Row | None:
        try:
            kept = json.loads(self._file(key).read_bytes())
            same = all(self._stamp(Path(path)) == stamp for path, stamp in kept["stamps"].items())
            return kept["row"] if same and self.usable else None
        except OSError, ValueError, KeyError, TypeError:  # there is none, or it is damaged
            return None

    def keep(self, key: list[Any], row: Row, files: list[str]) -> None:
        try:
            paths = {path for file in files if (path := _owner(file))}
            stamps = {str(path): self._stamp(path) for path in paths}
            unchanged = all(_changed(path) < self._began for path in paths if path.is_file())
            text = json.dumps({"row": row, "stamps": stamps}, default=lambda array: array.tolist())
        except OSError, TypeError, AttributeError:  # a cluster's files, or values that JSON cannot hold
            return
        if unchanged and self.usable:
            write_whole(self._file(key), text)

    def _file(self, key: list[Any]) -> Path:
        return self._folder / f"{hashlib.sha256(repr([self._context, key]).encode()).hexdigest()[:24]}.json"


def _changed(file: Path) -> float:
    status = file.stat()
    return max(status.st_mtime, status.st_ctime)


@cache
def _code(sources: tuple[tuple[Path, float], ...]) -> str | None:
    """A hash of these files' code, without comments and docstrings."""
    return fingerprint([compile(file.read_bytes(), "", "exec", optimize=2) for file, _ in sources])


def _as_loaded() -> list[tuple[str, Any]]:
    """The numbers and functions of our own searches, to which a notebook may have assigned others."""
    scopes: list[Any] = []
    for layer in ("core", "scores", "search"):
        folder, prefix = import_module(f"orderlearn.{layer}").__path__, f"orderlearn.{layer}."
        for found in pkgutil.walk_packages(folder, prefix):
            with suppress(ImportError):  # of an extra
                scopes.append(import_module(found.name))
    scopes += [
        v for s in scopes for v in vars(s).values() if isinstance(v, type) and v.__module__ == s.__name__
    ]
    return [
        item for scope in scopes for item in vars(scope).items() if isinstance(item[1], Real | FunctionType)
    ]


@cache
def _owner(file: str) -> Path | None:
    """What to stamp for this file: itself, or the whole installed package. None if there is no need."""
    path = Path(file).resolve()
    if path.suffix == ".pyc" or path.parts[1] in ("proc", "sys", "dev"):
        return None
    if path.is_relative_to(PACKAGE) and path.suffix == ".py":
        return None
    for folder in INSTALLED:
        if path.is_relative_to(folder):
            return folder / path.relative_to(folder).parts[0]
    return None if path.is_relative_to(STANDARD) else Path(file)


def _stamp(path: Path) -> str:
    """A hash of a file's contents, or of the names, sizes and dates in a package's folder."""
    if not path.is_dir():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    listing = []
    for folder, folders, names in os.walk(path):
        folders[:] = sorted(set(folders) - {"__pycache__"})
        for name in sorted(names):
            status = os.stat(os.path.join(folder, name))
            listing.append((folder, name, status.st_size, status.st_mtime_ns))
    return hashlib.sha256(repr(listing).encode()).hexdigest()
