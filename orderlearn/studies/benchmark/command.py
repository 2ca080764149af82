"""`orderlearn benchmark`: execute the benchmark's notebooks, or compare the learners on one table."""

import argparse
import importlib.util
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import pandas as pd

from orderlearn.studies import notebooks, store
from orderlearn.studies.benchmark.learners import ESS, LEARNERS, comparison, race_on
from orderlearn.studies.benchmark.tools import MEMORY_CAP
from orderlearn.table import encode


class Part(NamedTuple):
    """A part of the benchmark: the notebook that makes it, and the file that holds its runs."""

    notebook: str
    rows: str


PARTS = {
    "accuracy": Part("benchmark-accuracy", "accuracy.csv"),
    "mixed": Part("benchmark-mixed", "mixed.csv"),
    "prediction": Part("benchmark-prediction", "prediction.csv"),
    "gaussian": Part("benchmark-gaussian", "gaussian.csv"),
    "experiments": Part("benchmark-experiments", "experiments.csv"),
    "speed": Part("benchmark", "runs.csv"),
    "time": Part("benchmark-time", "time.csv"),
}
OPENING = (
    f"# Benchmark\n\n`./reproduce.sh benchmark` measures all this. `--only` with `{'`, `'.join(PARTS)}` "
    "measures one part again, and `--redraw` remakes the page from the saved rows. For a table of your own: "
    "`orderlearn benchmark --table x.csv --max-parents 3`."
)
PER_RUN = ("max_parents", "ess", "seed", "time_limit", "time_cap", "memory_cap")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("orderlearn benchmark", description="Compare with other learners.")
    add = parser.add_argument
    add("size", nargs="?", choices=["full", "quick"], help="full (the default, about 20 minutes) or quick")
    add("--out", type=Path, help="where results go (default: results/benchmark, or results/quick/benchmark)")
    add("--redraw", action="store_true", help="only remake the report from the saved rows")
    add("--only", choices=list(PARTS), help="run or redraw this part, and leave the others as they are")
    add("--jobs", type=int, help="learners at a time (default: 2)")
    add = parser.add_argument_group("a table of your own").add_argument
    add("--table", type=Path, help="print the comparison for this file, and write nothing")
    add("--learners", nargs="+", choices=list(LEARNERS), metavar="NAME", help=", ".join(LEARNERS))
    add("--max-parents", type=int, help="default: 3")
    add("--ess", type=float, help=f"BDeu's equivalent sample size (default: {ESS:g})")
    add("--seed", type=int, help="for orderlearn (default: 0)")
    add("--time-limit", type=float, help="seconds after which orderlearn returns its best so far")
    add("--time-cap", type=float, help="seconds after which any learner is stopped (default: 120)")
    add("--memory-cap", type=float, help=f"MB at which any learner is stopped (default: {MEMORY_CAP})")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status.

    >>> main(["--table", "absent.csv"])
    2
    """
    args = _parser().parse_args(argv)
    try:
        return _own_table(args) if args.table else _notebook(args)
    except (ValueError, OSError) as error:
        print(f"orderlearn benchmark: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130


def _given(args: argparse.Namespace, *names: str) -> list[str]:
    return [name for name in names if getattr(args, name) is not None and getattr(args, name) is not False]


def _need(extra: str, *modules: str) -> None:
    if not all(map(importlib.util.find_spec, modules)):
        raise ValueError(f'The {extra} extra is missing. In a clone, run: pip install ".[{extra}]"')


def _own_table(args: argparse.Namespace) -> int:
    if unused := _given(args, "size", "out", "redraw", "only", "jobs"):
        raise ValueError(f"With --table, leave out {' and '.join(unused)}: the comparison is only printed.")
    table = encode(args.table)
    _need("peers", "psutil")
    options = {name: getattr(args, name) for name in _given(args, *PER_RUN)}
    print(
        f"{args.table.name}: {table.rows:,} rows, {len(table.labels):,} variables", *table.notes, sep="\n- "
    )
    rows = race_on(table, args.learners or LEARNERS, **options)
    cells = comparison(pd.DataFrame(rows)).reset_index()
    lines = [list(cells), *cells.itertuples(index=False)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(f"{cell:{'<' if i < 2 else '>'}{widths[i]}}" for i, cell in enumerate(line)))
    return 0


def _notebook(args: argparse.Namespace) -> int:
    if unused := _given(args, "learners", *PER_RUN):
        raise ValueError(f"--{unused[0].replace('_', '-')} is for a table of your own. Give --table too.")
    size, jobs = args.size or "full", min(2, joblib.cpu_count()) if args.jobs is None else args.jobs
    if jobs < 1:
        raise ValueError(f"--jobs must be 1 or more, not {jobs}.")
    _need("notebook", "papermill", "ipykernel", "psutil", "seaborn")
    out = args.out or Path("results", "" if size == "full" else size, "benchmark")
    parts = [PARTS[args.only]] if args.only else list(PARTS.values())
    if args.redraw:
        parts = [part for part in parts if (out / part.rows).exists()]
    if not parts:
        raise ValueError(f"There are no saved runs in {out} to redraw. Leave out --redraw to measure them.")
    (out / "notebooks").mkdir(parents=True, exist_ok=True)
    parameters = {"size": size, "jobs": jobs, "folder": ".", "redraw": args.redraw}
    chains = [[notebooks.Job(part.notebook, part.notebook, parameters)] for part in parts]
    failed = notebooks.run(chains, out, 1)
    _write_page(out)
    if failed:
        return 1
    print(f"Done: see {out / 'README.md'}")
    return 0


def _write_page(folder: Path) -> None:
    """Put the README together from whichever parts have been run."""
    executed = [folder / "notebooks" / f"{part.notebook}.ipynb" for part in PARTS.values()]
    sections = [notebooks.prose(path) for path in executed if path.exists()]
    sections = [re.sub(r"^#", "##", section, flags=re.MULTILINE) for section in sections if section]
    titles = [section.partition("\n")[0].lstrip("# ") for section in sections]
    contents = "\n".join(f"- [{title}](#{title.lower().replace(' ', '-')})" for title in titles)
    store.write(folder / "README.md", "\n\n".join([OPENING, contents, *sections]).rstrip() + "\n")
