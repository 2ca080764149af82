"""Run a function in a process of its own, on one thread, and stop it at a cap."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from orderlearn.studies.notebooks import ONE_THREAD
from orderlearn.studies.store import Row

Timed = Callable[[], Row]

MEMORY_CAP = 4096  # MB
WORKER = Path(__file__).with_name("worker.py")
START_CAP = 300  # seconds for imports, loading and compilation, which the time cap leaves out


def capped(prepare: Callable[[], Timed], time_cap: float, memory_cap: float = MEMORY_CAP) -> Row:
    """Call `prepare()` in a new process, and time the function that it returns.

    Args:
        prepare: does the imports and the set-up, off the clock. It may be defined in a notebook.
        time_cap: the seconds for the timed function, which returns a dict that JSON can hold.
        memory_cap: the MB for the whole process.

    Returns:
        The `outcome` ("finished", "time-out", "memory-out" or "failed") and `peak_mb`. A finished run also
        has `seconds`, `cores_used` and whatever the timed function returned.
    """
    import cloudpickle

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job.pickle").write_bytes(cloudpickle.dumps(prepare))
        environment = os.environ | ONE_THREAD | {"PYTHONHASHSEED": "0", "TMPDIR": name, "MPLBACKEND": "Agg"}
        command = [sys.executable, "-P", str(WORKER), name, str(time_cap)]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
        ) as child:
            try:
                stopped, peak = _watch(child, folder / "ready", time_cap, memory_cap)
            finally:
                child.kill()
        if stopped is None and child.returncode != 0:
            stopped = {"outcome": "failed", "detail": f"the process ended with status {child.returncode}"}
        answer = stopped or json.loads((folder / "answer.json").read_bytes())
    if answer["outcome"] == "finished" and answer["seconds"] > time_cap:  # between two looks
        answer = {"outcome": "time-out"}
    return answer | {"peak_mb": max(peak, answer.get("peak_mb", 0))}


def _watch(
    child: subprocess.Popen[bytes], ready: Path, time_cap: float, memory_cap: float
) -> tuple[Row | None, float]:
    """Wait for the process to end or pass a cap. Returns why it must stop, if so, and its peak in MB."""
    import psutil

    watched, peak = psutil.Process(child.pid), 0.0
    started, deadline = False, time.monotonic() + START_CAP
    while child.poll() is None:
        with suppress(psutil.Error):  # it has just ended
            peak = max(peak, watched.memory_info().rss / 2**20)
        if not started and ready.exists():
            started, deadline = True, time.monotonic() + time_cap
        if peak > memory_cap:
            return {"outcome": "memory-out"}, peak
        if time.monotonic() > deadline:
            return {"outcome": "time-out"} if started else {"outcome": "failed", "detail": "no start"}, peak
        time.sleep(0.05)
    return None, peak
