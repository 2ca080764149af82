"""The README and the manual: examples run, links lead somewhere, and public names are documented."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import orderlearn as ol

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("*/README.md")]
# Other pages need the reader's own files or cluster. The proof is slow, and test_exact.py makes it.
EXAMPLES = [page for page in PAGES if "import orderlearn" in page.read_text() and page.stem != "proofs"]


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```python\n(.*?)```", page.read_text(), flags=re.DOTALL), {}
    for block in blocks:
        exec(block, names)
    plt.close("all")
    assert any(isinstance(value, ol.Result | ol.Network | ol.racing.Race) for value in names.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", ol.__all__)
def test_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(getattr(ol, name))


def test_import_leaves_heavy_libraries_alone():
    code = "import sys, orderlearn; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"matplotlib", "pgmpy", "networkx", "sklearn", "joblib", "orderlearn.studies.paper"}


def test_headline_figures_are_the_benchmarks():
    rows = re.findall(r"^\| \w+, [\d,]+ rows \|.*", (ROOT / "README.md").read_text(), flags=re.MULTILINE)
    measured = (ROOT / "results/benchmark/README.md").read_text()
    assert rows and [row for row in rows if row not in measured] == []
