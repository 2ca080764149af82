"""The README of `results/benchmark`, put together from whichever parts have been run."""

import re
from pathlib import Path

from orderlearn.benchmark import report
from orderlearn.benchmark.plan import PARTS
from orderlearn.benchmark.saved import Saved
from orderlearn.experiments import notebooks, store

OPENING = (
    "# Benchmark\n\n`./reproduce.sh benchmark` measures all this. `--only accuracy`, `--only gaussian` or "
    "`--only speed` measures one part again, and `--redraw` remakes the page from the saved rows. For a "
    "table of your own: `orderlearn benchmark --table x.csv --max-parents 3`."
)


def write(folder: str | Path) -> None:
    """Write the page from the executed notebooks and the saved rows in `folder`."""
    sections = []
    for name, part in PARTS.items():
        executed = Path(folder, "notebooks", f"{part.notebook}.ipynb")
        if name == "speed" and Path(folder, part.rows).exists():
            sections.append(report.readme(Saved.read(folder)))
        elif name != "speed" and executed.exists():
            sections.append(notebooks.prose(executed))
    sections = [re.sub(r"^#", "##", section, flags=re.MULTILINE) for section in sections if section]
    titles = [section.partition("\n")[0].lstrip("# ") for section in sections]
    contents = "\n".join(f"- [{title}](#{title.lower().replace(' ', '-')})" for title in titles)
    store.write(Path(folder, "README.md"), "\n\n".join([OPENING, contents, *sections]).rstrip() + "\n")
