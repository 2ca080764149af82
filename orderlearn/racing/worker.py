"""Carry out one run against a stopwatch. As a script, this is the other end of `process.Worker`.

It imports nothing of this package, so that another package's learner has its process, and the memory that is
measured, to itself.
"""

import builtins
import faulthandler
import os
import pickle
import queue
import re
import signal
import sys
import threading
import time
import traceback
from _thread import interrupt_main
from collections.abc import Callable
from pathlib import Path
from typing import Any

Row = dict[str, Any]

OFF_THE_CLOCK = 600  # seconds for loading, compiling and the like, after which the process is given up
LAST_WORD = 1  # seconds that a run has to answer the alarm, before its process is killed
ALARM = getattr(signal, "SIGALRM", None) or signal.SIGTERM


class Stopwatch:
    """Times a method, and raises Overrun in it when its time is up.

    That stops Python code in the main thread. Compiled code goes on, so `tell` is told how many seconds the
    process should be given before it is killed.
    """

    class Overrun(BaseException):
        """It is no Exception, so that the method does not catch it by accident."""

    def __init__(self, clock: Callable[[], float], tell: Callable[[float], None] = lambda seconds: None):
        self._clock, self.tell = clock, tell
        self._began = self._allowed = 0.0
        self._stopped = threading.Event()
        self._stopped.set()
        self._alarm: tuple[threading.Thread, Any] | None = None

    @property
    def seconds(self) -> float:
        return self._clock() - self._began

    def start(self, allowed: float) -> None:
        self.stop()
        self._stopped.clear()
        self._began, self._allowed = self._clock(), allowed
        self.renew()
        if threading.current_thread() is threading.main_thread():
            self._alarm = threading.Thread(target=self._wait, daemon=True), signal.signal(ALARM, self._raise)
            self._alarm[0].start()

    def stop(self) -> None:
        self._stopped.set()
        self.renew()
        if self._alarm:
            self._alarm[0].join()
            signal.signal(ALARM, self._alarm[1])
            self._alarm = None

    def renew(self) -> None:
        self.tell(OFF_THE_CLOCK if self._stopped.is_set() else self._allowed - self.seconds + LAST_WORD)

    def _wait(self) -> None:
        while not self._stopped.wait(max(self._allowed - self.seconds, 0.2)):
            if self.seconds > self._allowed and hasattr(signal, "pthread_kill"):
                signal.pthread_kill(threading.main_thread().ident or 0, ALARM)  # which also ends a sleep
            elif self.seconds > self._allowed:
                interrupt_main(ALARM)

    def _raise(self, *details: Any) -> None:
        if not self._stopped.is_set():
            raise self.Overrun


def carry_out(job: Callable[[Stopwatch], Row], watch: Stopwatch) -> Row:
    """What the job returns, with its `outcome`."""
    try:
        try:
            return {"outcome": "finished"} | job(watch)
        finally:
            watch.stop()
    except Stopwatch.Overrun:
        return {"outcome": "time-out"}
    except (Exception, SystemExit) as error:
        return failure(error)


def failure(error: BaseException) -> Row:
    """The error in one line, which names no folder: rows get published."""
    words = re.sub(r"(?<!\w)(?:[/\\][^\s/\\]+)+[/\\]", "", " ".join(str(error).split()))
    return {
        "outcome": "memory-out" if isinstance(error, MemoryError) else "failed",
        "detail": f"{type(error).__name__}: {words}"[:300],
        "traceback": "".join(traceback.format_exception(error)),
    }


class _Process:
    """This process's clock, which stands still for imports and for numba, and the files that it reads."""

    def __init__(self, tell: Callable[[float], None]) -> None:
        self.watch = Stopwatch(self.clock, tell)
        self.files: set[str] = set()
        self.knowable = True  # whether those files are all that a run depends on
        self._pauses: list[str] = []
        self._since = self._paused = 0.0
        self._hears_numba = False
        self._plain_import, builtins.__import__ = builtins.__import__, self._import  # type: ignore[assignment]
        sys.addaudithook(self._audit)

    def clock(self) -> float:
        return (self._since if self._pauses else time.perf_counter()) - self._paused

    def _pause(self, reason: str) -> None:
        if not self._pauses:
            self._since = time.perf_counter()
            self.watch.tell(OFF_THE_CLOCK)
        self._pauses.append(reason)

    def _resume(self) -> None:
        if len(self._pauses) == 1:
            self._paused += time.perf_counter() - self._since
            self._pauses.pop()
            self.watch.renew()
        elif self._pauses:
            self._pauses.pop()

    def _import(self, name: str, *details: Any, **more: Any) -> Any:
        if name in sys.modules or self._pauses or threading.current_thread() is not threading.main_thread():
            return self._plain_import(name, *details, **more)
        self._pause("import")
        try:
            return self._plain_import(name, *details, **more)
        finally:
            self.listen_to_numba()
            self._resume()

    def listen_to_numba(self) -> None:
        event = sys.modules.get("numba.core.event")
        if event and not self._hears_numba:
            self._hears_numba = True
            methods = {"on_start": lambda *_: self._pause("numba"), "on_end": lambda *_: self._resume()}
            event.register("numba:compiler_lock", type("Listener", (event.Listener,), methods)())

    def _audit(self, event: str, details: tuple[Any, ...]) -> None:
        """Python reports these events. Libraries start programs as they load, which tells us nothing."""
        if event in ("open", "ctypes.dlopen") and isinstance(details[0], str | bytes | os.PathLike):
            writing = event == "open" and details[2] & os.O_WRONLY
            if not writing and "numba" not in self._pauses:
                self.files.add(os.path.abspath(os.fsdecode(details[0])))
        elif event in ("subprocess.Popen", "os.system", "os.fork", "os.posix_spawn", "socket.connect"):
            self.knowable &= bool(self._pauses)

    def used(self) -> list[str] | None:
        """The files of all modules, and the others that were read."""
        modules = [getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())]
        files = self.files | {os.path.abspath(file) for file in modules if isinstance(file, str)}
        return sorted(filter(os.path.isfile, files)) if self.knowable else None


def _peak_mb() -> float:
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) / 1024 if peak else 0


def _main() -> None:
    """Messages come on standard input: sys.path, a method, and then jobs. Answers go to standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the race hears Ctrl-C, and ends this process
    # On Windows, loading NumPy looks at standard input, and would wait for as long as a thread is reading it
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    messages: queue.Queue[Any] = queue.Queue()
    sending = threading.RLock()

    def receive() -> None:
        try:
            while True:
                messages.put(pickle.load(source))
        finally:  # the race has gone
            os._exit(1)

    def send(message: float | bytes) -> None:
        with sending:
            sink.write(pickle.dumps(message))
            sink.flush()
        if not isinstance(message, bytes):  # compiled code can keep `receive` from running
            faulthandler.dump_traceback_later(max(message, 0) + 30, exit=True)

    threading.Thread(target=receive, daemon=True).start()
    process = _Process(send)
    sys.path[:], packed = messages.get(), messages.get()
    method: list[Any] = []  # unpacked once, so that what it compiles or caches serves all its runs

    def job(watch: Stopwatch) -> Row:
        method[:] = method or [pickle.loads(packed)]
        return pickle.loads(packed_job)(method[0], watch)

    import cloudpickle

    while True:
        faulthandler.cancel_dump_traceback_later()
        packed_job = messages.get()
        answer = carry_out(job, process.watch) | {"peak_mb": _peak_mb(), "files": process.used()}
        try:
            send(cloudpickle.dumps(answer))
        except Exception as error:
            send(pickle.dumps(failure(error)))


if __name__ == "__main__":
    _main()
