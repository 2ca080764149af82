"""The other end of `process.capped`, as a script: `python -P worker.py FOLDER TIME_CAP`.

It reads job.pickle there, makes the file `ready` when the clock starts, and writes answer.json. It imports
nothing of this package, so that the memory of what it runs is that job's own.
"""

import faulthandler
import json
import os
import pickle
import re
import sys
import threading
import time
from pathlib import Path
from typing import Any


def _measure(folder: Path, time_cap: float) -> dict[str, Any]:
    prepare = pickle.loads((folder / "job.pickle").read_bytes())
    timed = prepare()
    (folder / "ready").touch()
    faulthandler.dump_traceback_later(time_cap + 30, exit=True)  # should the parent be gone
    wall, cpu = time.perf_counter(), time.process_time()
    answer = timed()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    used = {"seconds": wall, "cores_used": cpu / wall, "peak_mb": int(peak[1]) / 1024 if peak else 0}
    return {"outcome": "finished"} | used | answer


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(1)


def _main(folder: Path, time_cap: float) -> None:
    # On Windows, loading NumPy looks at standard input, and would wait for as long as a thread is reading it
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_parent, args=[pipe], daemon=True).start()
    try:
        answer = _measure(folder, time_cap)
    except Exception as error:
        reason = re.sub(r"(?<!\w)(?:[/\\][^\s/\\]+)+[/\\]", "", " ".join(str(error).split()))  # no folders
        outcome = "memory-out" if isinstance(error, MemoryError) else "failed"
        answer = {"outcome": outcome, "detail": f"{type(error).__name__}: {reason}"[:200]}
    (folder / "answer.json").write_text(json.dumps(answer))
    os._exit(0)


if __name__ == "__main__":
    _main(Path(sys.argv[1]), float(sys.argv[2]))
