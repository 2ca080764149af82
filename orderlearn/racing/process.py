"""Run a method in a process of its own, where it can be stopped and where a crash harms nothing."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from orderlearn.racing.worker import OFF_THE_CLOCK, Row, failure

SCRIPT = Path(__file__).with_name("worker.py")
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Worker:
    """A process that does one method's runs, one after another."""

    def __init__(self, method: bytes) -> None:
        self.method = method
        environment = os.environ | ONE_THREAD | {"PYTHONHASHSEED": "0", "MPLBACKEND": "Agg"}
        command, pipe = [sys.executable, "-P", str(SCRIPT)], subprocess.PIPE
        self._child = subprocess.Popen(
            command, env=environment, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )
        self._messages: queue.Queue[float | bytes | None] = queue.Queue()
        threading.Thread(target=self._receive, daemon=True).start()
        self._send(sys.path)
        self._send(method)

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def run(self, job: bytes, memory_cap: float | None, abandoned: Callable[[], bool]) -> Row:
        """What `job(method, stopwatch)` returns there, or else why the process had to end."""
        self._send(job)
        deadline, peak = time.monotonic() + OFF_THE_CLOCK, 0.0
        while time.monotonic() < deadline and peak <= (memory_cap or peak) and not abandoned():
            peak = max(peak, self._megabytes()) if memory_cap else 0
            with suppress(queue.Empty):
                message = self._messages.get(timeout=0.05)
                if message is None:
                    status = self._child.wait()
                    return {"outcome": "failed", "detail": f"its process ended with status {status}"}
                if isinstance(message, bytes):
                    return _unpacked(message, peak)
                deadline = time.monotonic() + message
        self.close()
        return {"outcome": "memory-out" if peak > (memory_cap or peak) else "time-out", "peak_mb": peak}

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        with suppress(OSError):
            self._child.stdin.close()  # type: ignore[union-attr]

    def _send(self, message: Any) -> None:
        assert self._child.stdin
        with suppress(OSError):  # it has ended, which `_receive` reports
            pickle.dump(message, self._child.stdin)
            self._child.stdin.flush()

    def _receive(self) -> None:
        assert self._child.stdout
        with self._child.stdout as source, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(source))
        self._messages.put(None)

    def _megabytes(self) -> float:
        import psutil

        with suppress(psutil.Error):
            return psutil.Process(self._child.pid).memory_info().rss / 2**20
        return 0.0  # it has just ended


def _unpacked(message: bytes, peak: float) -> Row:
    try:
        answer = pickle.loads(message)
    except Exception as error:
        return failure(error)
    return answer | {"peak_mb": max(peak, answer.get("peak_mb", 0))}


class Pool:
    """The workers of one race. No later race gets them: they have loaded code that may be edited by then."""

    def __init__(self, memory_cap: float | None, reuse: bool = True) -> None:
        self.memory_cap = memory_cap
        self._reuse = reuse and not memory_cap  # a peak of memory is the whole life's
        self._idle: list[Worker] = []
        self._lock = threading.Lock()
        self._closed = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Nobody would close a copy on a cluster, so that keeps no workers."""
        return Pool, (self.memory_cap, False)

    def run(self, method: bytes, job: bytes, interrupted: Callable[[], bool]) -> Row:
        with self._lock:
            self._idle.sort(key=lambda worker: worker.method == method)
            worker = self._idle.pop() if self._idle else None
        if worker is None or worker.method != method or not worker.alive:
            if worker:
                worker.close()
            worker = Worker(method)
        try:
            return worker.run(job, self.memory_cap, lambda: self._closed or interrupted())
        finally:
            with self._lock:
                if self._reuse and not self._closed:
                    self._idle.append(worker)
                else:
                    worker.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop().close()
