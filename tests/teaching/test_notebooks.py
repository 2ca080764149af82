"""The teaching notebooks run, and are committed fit to read.

To refresh their outputs: python tests/test_notebooks.py [notebook ...]
"""

import json
import os
import re
import sys
import tempfile
from pathlib import Path
from unittest import mock

import pytest

from orderlearn.studies.notebooks import _environment

nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("[0-9]-*.ipynb"))
WIDGET = "application/vnd.jupyter.widget-view+json"
PICTURE = re.compile(r'<img src="data:image/png;base64,([^"]+)"')
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def execute(path):
    """Run a notebook on this interpreter, in an empty folder."""
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"record_timing": False, "store_widget_state": False, "startup_timeout": 300}
        with mock.patch.dict(os.environ, _environment(Path(folder)), clear=True):
            return nbclient.execute(notebook, cwd=folder, timeout=600, **options)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def tidy(notebook):
    """Drop what means nothing without the kernel: progress bars, notices and widget views.

    A picture inside HTML is also kept as an image, for viewers that do not show HTML.
    """
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            kept = []
            for output in cell.outputs:
                data = output.get("data", {})
                data.pop(WIDGET, None)
                if picture := PICTURE.search(data.get("text/html", "")):
                    data["image/png"] = picture[1]
                if output.get("name") == "stdout" and kept and kept[-1].get("name") == "stdout":
                    kept[-1].text += output.text
                elif output.get("name") != "stderr":
                    kept.append(output)
            cell.outputs = kept
    return notebook


@each_notebook
def test_it_runs_without_a_warning(path):
    shown = outputs(execute(path))
    assert not [output.text for output in shown if "Warning" in output.get("text", "")]
    assert any("image/png" in json.dumps(output) for output in shown)


@each_notebook
def test_it_is_committed_with_clean_outputs(path):
    notebook = nbformat.read(path, 4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert notebook.metadata.kernelspec.name == "python3"
    assert notebook == tidy(nbformat.read(path, 4))
    assert not re.search(r"[\s\"'](/tmp|/home|/root|/Users)/|site-packages", json.dumps(notebook))
    assert path.stat().st_size < 600_000


@each_notebook
def test_a_picture_inside_html_is_also_an_image(path):
    shown = [output.data for output in outputs(nbformat.read(path, 4)) if "data" in output]
    assert all("image/png" in data for data in shown if "<img" in data.get("text/html", ""))


@pytest.mark.parametrize("path", NOTEBOOKS[1:4], ids=lambda path: path.stem)
def test_answers_are_folded_and_checked(path):
    exercises, check = nbformat.read(path, 4).cells[-2:]
    assert exercises.source.count("<details>") == len(re.findall(r"^\*\*\d\.", exercises.source, re.M)) > 0
    assert check.metadata.jupyter.source_hidden
    assert check.source.count("assert ") >= exercises.source.count("<details>")


def test_the_index_lists_all_five():
    index = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert len(NOTEBOOKS) == 5
    assert all(f"({path.name})" in index for path in NOTEBOOKS)


@each_notebook
def test_links_lead_somewhere(path):
    prose = "".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")
    assert [link for link in re.findall(r"\]\(([^)#:]+)[)#]", prose) if not (FOLDER / link).exists()] == []


if __name__ == "__main__":
    for file in sys.argv[1:] or NOTEBOOKS:
        nbformat.write(tidy(execute(file)), file)
