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

import orderlearn as ol
from orderlearn.studies import notebooks, store
from orderlearn.studies.notebooks import Job
from orderlearn.studies.paper import plan, saved

WORK = ".resume"
STUDIES = ("samples", "variants", "climbs", "ablation")  # the notebooks that run once
NO_STRESS = (
    "The full stress table is not here, so stress2992 stands in for it. To get it, add --download, "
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
    size = plan.size(next((word for word in args.what if word in plan.SIZES), "full"), args.scale)
    named = [plan.case(word) for word in dict.fromkeys(args.what) if word not in plan.SIZES]
    if args.jobs < 1:
        raise ValueError(f"--jobs must be 1 or more, not {args.jobs}.")
    if not all(map(importlib.util.find_spec, ("papermill", "ipykernel"))):
        raise ValueError('The notebook extra is missing. In a clone, run: pip install ".[notebook]"')
    out = args.out or Path("results", "" if size.name == "full" else size.name)
    if args.redraw and not saved.read(out):
        raise ValueError(f"There are no saved runs in {out} to redraw.")
    cases = [] if args.redraw else named or [plan.CASES[name] for name in size.datasets]
    if (args.download or plan.CASES["stress"] in cases) and not _have_stress(args.download):
        if plan.CASES["stress"] in named:
            raise ValueError(NO_STRESS)
        print(NO_STRESS, flush=True)
        cases = [case for case in cases if case.name != "stress"]
    elif not named:
        cases = [case for case in cases if case.stands_in_for != "stress"]

    keep = bool(named or args.redraw)  # the other data sets' saved runs
    if named and any(part["edition"] != saved.edition(size) for part in saved.read(out).values()):
        print(f"The runs in {out} come from other settings, so they are left as they are.")
        out, keep = out / "alone", False
    stage = _stage(out, keep)
    for name in [case.name for case in cases] + ([] if keep or named else list(STUDIES)):
        # Naming a data set that has finished asks for it to be searched again.
        if args.fresh or (named and (out / WORK / "runs" / name / "finished").exists()):
            shutil.rmtree(out / WORK / "runs" / name, ignore_errors=True)

    shared = {"size": size.name, "scale": args.scale, "folder": ".", "resume": "../runs"}
    failed = _search(cases, shared, stage, args.jobs, whole=not named and not args.redraw)
    report = Job("paper/report", "report", {"folder": ".", "out": "."})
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


def _search(cases: list[plan.Case], shared: store.Row, stage: Path, jobs: int, whole: bool) -> list[str]:
    """Run the notebooks that search, and return those that failed. Only a named data set is tuned.

    A wide table's long runs share the cores within one notebook. The other notebooks take a core each.
    """
    steps = ["experiment"] if whole else ["tuning", "experiment"]

    def chain(case: plan.Case, jobs: int) -> list[Job]:
        parameters = shared | {"dataset": case.path or case.name, "jobs": jobs}
        return [Job(f"paper/{step}", f"{step}-{case.name}", parameters) for step in steps]

    wide = [chain(case, jobs) for case in cases if case.wide]
    studies = [[Job(f"paper/{name}", name, shared)] for name in STUDIES if whole]
    narrow = [chain(case, 1) for case in cases if not case.wide]
    return notebooks.run(wide, stage, 1) + notebooks.run(narrow + studies, stage, jobs)


def _have_stress(download: bool) -> bool:
    try:
        ol.datasets.load("stress", download=download)
    except (ValueError, FileNotFoundError):
        if download:
            raise
        return False
    return True


def _stage(out: Path, keep: bool) -> Path:
    """An empty staging folder, or one that starts from the saved runs."""
    stage = out / WORK / "stage"
    shutil.rmtree(stage, ignore_errors=True)
    (stage / "notebooks").mkdir(parents=True)
    store.write(out / WORK / ".gitignore", "*\n")
    for name in ("saved", "notebooks"):
        if keep and (out / name).is_dir():
            shutil.copytree(out / name, stage / name, dirs_exist_ok=True)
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
