"""Execute notebooks with papermill, each in its own process, on the interpreter that is running."""

import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from orderlearn.racing.memory import PACKAGE
from orderlearn.racing.process import ONE_THREAD
from orderlearn.studies.store import write

_IN_CHECKOUT = (PACKAGE.parent / "pyproject.toml").exists() and (PACKAGE.parent / "notebooks").is_dir()
SOURCES = PACKAGE.parent / "notebooks" if _IN_CHECKOUT else PACKAGE / "_notebooks"


class Job(NamedTuple):
    """A notebook (its path under notebooks/, less the suffix), its executed copy's name, and parameters."""

    notebook: str
    name: str
    parameters: dict[str, Any]


def run(chains: list[list[Job]], folder: Path, workers: int) -> list[str]:
    """Run each chain's jobs in order, in `folder`, and return the names of those that failed.

    A failure ends its own chain only, so that a second attempt has little left to do.
    """
    stop = threading.Event()
    with tempfile.TemporaryDirectory() as kernels, ThreadPoolExecutor(workers) as pool:
        environment = _environment(Path(kernels))

        def first_failure(chain: list[Job]) -> str | None:
            failures = (
                job.name for job in chain if stop.is_set() or not _execute(job, folder, environment, stop)
            )
            return next(failures, None)

        try:
            return [f"{name}.ipynb" for name in pool.map(first_failure, chains) if name]
        finally:
            stop.set()


def _environment(kernels: Path) -> dict[str, str]:
    """Variables under which the kernel `python3` is this interpreter, whatever else is installed."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "Python 3", "language": "python"}
    write(kernels / "kernels" / "python3" / "kernel.json", json.dumps(spec))
    environment = os.environ | ONE_THREAD | {"JUPYTER_PATH": str(kernels)}
    environment.pop("MPLBACKEND", None)  # figures must be drawn inline
    if data := environment.get("ORDERLEARN_DATA"):
        environment["ORDERLEARN_DATA"] = str(Path(data).expanduser().resolve())  # kernels start elsewhere
    return environment


def _execute(job: Job, folder: Path, environment: dict[str, str], stop: threading.Event) -> bool:
    started, output = time.monotonic(), (folder / "notebooks" / f"{job.name}.ipynb").resolve()
    command = [sys.executable, "-m", "papermill", str(SOURCES / f"{job.notebook}.ipynb"), str(output)]
    command += ["--kernel", "python3", "--no-progress-bar", "--start-timeout", "300"]
    command += ["--parameters_yaml", json.dumps(job.parameters)]
    _say(f"{job.name}: started")
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        while process.poll() is None and not stop.wait(0.1):
            pass
        if stop.is_set():
            process.kill()  # its kernel notices, and follows
        if process.wait() != 0:
            log.seek(0)
            if not stop.is_set():
                reason = re.sub(r"\x1b\[[0-9;]*m", "", "".join(log.readlines()[-12:]))
                print(f"{job.name}: FAILED, see {output}\n{reason}", file=sys.stderr, flush=True)
            return False
    paths = job.parameters.get("dataset", ""), *job.parameters.get("methods", ())
    write(output, scrub(output.read_text(encoding="utf-8"), *paths))
    _say(f"{job.name}: done in {time.monotonic() - started:.0f} s")
    return True


def _say(line: str) -> None:
    print(f"{line}\n", end="", flush=True)  # in one write, so that two threads' lines do not mingle


def scrub(text: str, *paths: str) -> str:
    """An executed notebook without this machine's paths: in its metadata, its warnings and these."""
    for path in filter(None, paths):
        text = text.replace(path, Path(path).name)
    notebook = json.loads(text)
    notebook["metadata"].pop("papermill", None)
    for cell in notebook["cells"]:
        cell["metadata"] = {"tags": tags} if (tags := cell["metadata"].get("tags")) else {}
        if "outputs" in cell:
            cell["outputs"] = [output for output in cell["outputs"] if output.get("name") != "stderr"]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def prose(executed: Path) -> str:
    """A notebook's text, tables and pictures, without its code or the cells that are tagged "aside"."""
    notebook = json.loads(executed.read_bytes())
    if "papermill" in notebook["metadata"]:  # this is taken out only once the last cell has run
        return ""
    blocks = []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown" and "aside" not in cell["metadata"].get("tags", ()):
            blocks.append(cell["source"])
        for output in cell.get("outputs", ()):
            blocks.append(output.get("data", {}).get("text/markdown"))
            blocks.append(output.get("metadata", {}).get("markdown"))
    return "\n\n".join("".join(block) for block in blocks if block)
