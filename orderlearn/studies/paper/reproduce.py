"""`orderlearn reproduce`: run the paper's notebooks, and publish what they made.

Notebooks write to a staging folder, which is moved into place only when all of them have succeeded.
Finished runs are remembered beside it, so a second attempt repeats none of them.
"""

import argparse
import importlib.util
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import orderlearn as ol
from orderlearn.studies import notebooks, store
from orderlearn.studies.notebooks import Job
from orderlearn.studies.paper import plan, runs, saved

WORK = ".resume"
CHANGES = ("ess", "max_parents", "candidates", "seeds", "seconds")
STUDIES = ("variants", "tabu", "samples", "climbs", "ablation")  # the notebooks that run once
NO_STRESS = (
    "The full stress table is not here, and stress2992 is a part of it. To get it, add --download, "
    "or set ORDERLEARN_DATA to a folder that holds gaschYHS.rda."
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "orderlearn reproduce", description="Reproduce Teyssier and Koller (2005)."
    )
    add = parser.add_argument
    what = f"a size ({', '.join(plan.SIZES)}); data sets to run alone ({', '.join(plan.CASES)}); or a file"
    add("what", nargs="*", help=what)
    add("--out", type=Path, help="where the results go (default: results, or results/quick)")
    add("--download", action="store_true", help="fetch the full stress table if it is not here")
    add("--redraw", action="store_true", help="only remake the tables and figures from the saved runs")
    add("--fresh", action="store_true", help="forget the runs that an earlier attempt finished")
    add("--scale", type=float, default=1, help="multiply every time limit by this")
    add("--jobs", type=int, default=min(2, os.cpu_count() or 1), help="searches at a time (default: 2)")
    add = parser.add_argument_group(
        "another protocol, for the main experiment alone (into results/changed)"
    ).add_argument
    add("--ess", type=float, help=f"the score's equivalent sample size (default: {plan.ESS})")
    add("--max-parents", type=int, help="default: each data set's own")
    add("--candidates", type=int, help="candidate parents of a variable (default: each data set's own)")
    add("--seeds", type=int, help="runs of each method")
    add("--seconds", type=float, help="the time for every run")
    add("--methods", nargs="+", help="to run beside ordering and dag: auto, reinsertion or file.py:function")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    args = _parser().parse_intermixed_args(argv)
    try:
        return _reproduce(args)
    except (ValueError, OSError) as error:
        print(f"orderlearn reproduce: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted. The same command resumes from here.", file=sys.stderr)
        return 130


def _reproduce(args: argparse.Namespace) -> int:
    changes = {name: getattr(args, name) for name in CHANGES}
    size = plan.size(next((word for word in args.what if word in plan.SIZES), "full"), args.scale, **changes)
    named = [plan.case(word) for word in dict.fromkeys(args.what) if word not in plan.SIZES]
    shared = {"size": size.name, "scale": args.scale, "folder": ".", "resume": "../runs"}
    protocol = size.changes | ({"methods": _methods(args.methods)} if args.methods else {})
    if args.jobs < 1:
        raise ValueError(f"--jobs must be 1 or more, not {args.jobs}.")
    if args.redraw and protocol:
        raise ValueError("--redraw runs nothing, so it takes no other protocol. Name the folder with --out.")
    if not all(map(importlib.util.find_spec, ("papermill", "ipykernel"))):
        raise ValueError('The notebook extra is missing. In a clone, run: pip install ".[notebook]"')
    out = args.out or Path("results", "changed" if protocol else "" if size.name == "full" else size.name)
    if args.redraw and not saved.read(out):
        raise ValueError(f"There are no saved runs in {out} to redraw.")
    cases = (
        [] if args.redraw else _available(named or [plan.CASES[name] for name in size.datasets], args, named)
    )
    studies = () if named or protocol or args.redraw else STUDIES

    tuned = bool(named and not protocol)

    # What this attempt does not make again is kept, but runs under other settings cannot share a report.
    while True:
        kept = {
            name: part
            for name, part in saved.read(out).items()
            if not _is_remade(name, cases, studies)
            or (name.startswith("tuning/") and not tuned and part["edition"] == saved.edition(size))
        }
        if not cases or all(part["edition"] == saved.edition(size) for part in kept.values()):
            break
        print(f"The runs in {out} come from other settings, so they are left as they are.")
        out /= "alone"
    not_repeated = [Path(name).name for name in kept if studies and name.startswith("experiment/")]
    if not_repeated:
        print(f"The saved runs on {', '.join(not_repeated)} are kept, and are not repeated.", flush=True)
    stage = _stage(out, list(kept))
    for name in [*(case.name for case in cases), *studies]:
        # Naming a data set that has finished asks for it to be searched again.
        if args.fresh or (tuned and (out / WORK / "runs" / name / "finished").exists()):
            shutil.rmtree(out / WORK / "runs" / name, ignore_errors=True)

    steps = ["tuning", "experiment"] if tuned else ["experiment"]
    wide = [_chain(case, steps, shared | protocol, args.jobs) for case in cases if case.wide]
    others = [[Job(f"paper/{name}", name, shared)] for name in studies]  # the longest first
    others += [_chain(case, steps, shared | protocol, args.jobs) for case in cases if not case.wide]
    failed = notebooks.run(wide, stage, 1) + notebooks.run(others, stage, args.jobs)
    report = Job("paper/report", "report", {"folder": ".", "out": ".", "not_repeated": not_repeated})
    failed = failed or notebooks.run([[report]], stage, 1)
    if failed:
        print(f"Failed: {', '.join(failed)}. Nothing in {out} was changed.", file=sys.stderr)
        return 1
    store.write(stage / "README.md", notebooks.prose(stage / "notebooks" / "report.ipynb") + "\n")
    _publish(stage, out)
    for case in cases:
        store.write(out / WORK / "runs" / case.name / "finished", "")
    print(f"Done: see {out / 'README.md'}")
    return 0


def _methods(given: list[str]) -> list[str]:
    """The report is about the paper's two, so they always run. Notebooks start in another folder."""
    runs.named_methods(given)  # refuses what cannot be loaded
    whole = [str(Path(method).resolve()) if ".py:" in method else method for method in given]
    return list(dict.fromkeys(["ordering", "dag", *whole]))


def _available(cases: list[plan.Case], args: argparse.Namespace, named: list[plan.Case]) -> list[plan.Case]:
    """Unless they are named, the full stress table and its stand-in do not both run."""
    if (args.download or plan.CASES["stress"] in cases) and not _have_stress(args.download):
        if plan.CASES["stress"] in named:
            raise ValueError(NO_STRESS)
        print(NO_STRESS, flush=True)
        return [case for case in cases if case.name != "stress"]
    return named or [case for case in cases if case.stands_in_for != "stress"]


def _is_remade(part: str, cases: list[plan.Case], studies: Sequence[str]) -> bool:
    """Whether this attempt replaces a file under saved/."""
    notebook, name = part.split("/")
    if notebook in ("experiment", "tuning"):
        return name in [case.name for case in cases]
    return bool(studies) and (name != "transposed" or plan.CASES["stress"] in cases)


def _chain(case: plan.Case, steps: list[str], parameters: dict[str, Any], jobs: int) -> list[Job]:
    """A wide table's long runs share the cores within one notebook. The other notebooks take a core each."""
    own = parameters | {"dataset": case.path or case.name, "jobs": jobs if case.wide else 1}
    return [Job(f"paper/{step}", f"{step}-{case.name}", own) for step in steps]


def _have_stress(download: bool) -> bool:
    try:
        ol.datasets.load("stress", download=download)
    except ValueError, FileNotFoundError:
        if download:
            raise
        return False
    return True


def _stage(out: Path, kept: list[str]) -> Path:
    """A staging folder that starts with these saved runs, and with the notebooks that made them."""
    stage = out / WORK / "stage"
    shutil.rmtree(stage, ignore_errors=True)
    (stage / "notebooks").mkdir(parents=True)
    store.write(out / WORK / ".gitignore", "*\n")
    for name in kept:
        for file in Path("saved", f"{name}.json"), Path("notebooks", f"{name.replace('/', '-')}.ipynb"):
            if (out / file).exists():
                (stage / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(out / file, stage / file)
    return stage


def _publish(stage: Path, out: Path) -> None:
    """Move the staged files into place, and drop the runs and notebooks that they supersede."""
    stale = [out / "saved" / f"{name}.json" for name in saved.read(out).keys() - saved.read(stage).keys()]
    for path in sorted(path for path in stage.rglob("*") if path.is_file()):
        target = out / path.relative_to(stage)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    for path in stale:
        path.unlink()
        (out / "notebooks" / f"{path.parent.name}-{path.stem}.ipynb").unlink(missing_ok=True)
