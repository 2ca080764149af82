"""The teaching notebooks run, and are committed fit to read.

To refresh their outputs: python tests/teaching/test_notebooks.py [notebook ...]
"""

import json
import os
import re
import sys
import tempfile
from functools import cache
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pytest
from answers import OTHERS

from orderlearn.studies.notebooks import _environment

nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("[0-9]*.ipynb"))
WIDGET = "application/vnd.jupyter.widget-view+json"
PICTURE = re.compile(r'<img src="data:image/png;base64,([^"]+)"')
IMPATIENT = "usual, teaching.exercises.MOST_SECONDS = teaching.exercises.MOST_SECONDS, 0.3\n"
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


# For each lesson and check: a slip, as a change to the solution, and words of the hint that it must get.
SLIPS = {
    "1": {
        "check_1": [("species", "body_mass_g", "goes together")],
        "check_chance_of_male": [
            (', "body_mass_g": grams', "", "leave out the mass"),
            ('"species": species, ', "", "leave out the species"),
            ('["male"]', '["female"]', "chance of a female"),
        ],
    },
    "1b": {
        "check_1": [
            ("5.76", "8.64", "1 - 0.6"),
            ("5.76", "0.0576", "per cent"),
            ("5.76", "6", "more digits"),
        ],
        "check_2": [("25", "5", "dry ones"), ("25", "1 / 25", "Give n")],
        "check_blocked": [
            ("not downstream(middle) & observed", "middle not in observed", "descendant slip"),
            ("a in parents[middle] and ", "", "no collider here"),
            (" and b in parents[middle]", "", "no collider here"),
        ],
        "check_v_structures": [(" and b not in graph[a]", "", "are joined")],
    },
    "1c": {
        "check_1": [
            ("50", "60", "chose a tutor"),
            ("50", "70", "old school"),
            ("50", "65", "equally"),
            ("50", "0.2 * 40 + 0.8 * 90", "swapped"),
            ("50", "0.8 * 20 + 0.2 * 80", "no tutors"),
            ("50", "0.5", "per cent"),
        ],
        "check_2": [("40", "22", "That is seeing"), ("40", "60", "not behind"), ("40", "0.4", "per cent")],
        "check_adjusted": [
            ("in table.groupby", 'in (table := table[table["tutor"] == tutor]).groupby', "That is seeing"),
            ("share * ", "0.5 * ", "equally"),
            ("return chance", "return 100 * chance", "Give a probability"),
            ("return chance", "return 1 - chance", "failing"),
            ("== tutor", '== "yes"', "other state"),
            ('table["students"].sum()', "100", "another size"),
            ("chance +=", "chance =", "add up"),
            ("return chance", "return [chance]", "not of the form"),
        ],
    },
    "2": {
        "check_1": [("-15.24", "-10.04", "left out the charge")],
        "check_2": [("64", "729", "two choices")],
        "check_3": [("8", "7", "asia itself")],
        "check_4": [("6", "2", "light last")],
    },
    "2b": {
        "check_family_score": [
            ("ess / (q * r)", "ess / r", "Divide by q"),
            ("score += sum", "sum", "not the one for each setting"),
            (
                "prod(table[parent].nunique() for parent in parents)",
                "len({*zip(*map(table.get, parents))}) or 1",
                "that occur",
            ),
            (" if parents else [len(table)]", "", "raised ValueError at `settings ="),
        ],
        "check_best_network": [
            ("order[:place]", "order", "does not come before"),
            ("in menu[child]", "in reversed(menu[child])", "score more"),
            ("next(parents for", "next(list(parents) for", "a tuple"),
            ("next(parents for", "next(parents[::-1] for", "as it stands"),
        ],
        "check_swap_gain": [
            ("then - now", "now - then", "sign is wrong"),
            ("return then - now", "return total(menu, swap(order, i)) - total(menu, order)", "changes only"),
        ],
        "check_walk": [
            ("tabu.append(set(order[i : i + 2]))", "tabu.append(order[i : i + 2])", "is tabu"),
            ("deque(maxlen=length)", "deque()", "only the last"),
            ("            stale = 0\n", "", "count afresh"),
            ("return path", "return order", "You return one ordering"),
            ("return path", "return path, peak", "not of the form"),
        ],
        "check_search": [
            ("order = best\n", "order = walks[-1][-1]\n", "seldom the last"),
            ("range(moves)", "range(0)", "Shake"),
            ("range(moves)", "range(1)", "with 25 swaps"),
            ("order = swap(order, ", "order = swap(best, ", "with 25 swaps"),
            ("return walks", "return best", "a list of walks"),
            ("        failures += 1\n", "", "not seem to stop"),
        ],
    },
    "3": {
        "check_1": [("5 - 2 - 1", "3", "has flu")],
        "check_2": [("9", "10", "tenth halving")],
        "check_3": [("1 + 20", "20", "empty set")],
        "check_prune": [
            (" if set(other) < set(parents)", " if other != parents", "You drop"),
            ("] > s", "] >= s", "You keep"),
        ],
    },
    "4": {
        "check_1": [("4", "2", "one place")],
        "check_2": [("81", "90", "twice")],
        "check_3": [("ABCD", "CABD", "lost its parent")],
        "check_climb": [("order = best", "return best", "go round again"), ("<=", "<", "not seem to stop")],
        "check_5": [("(2)", "(10)", "for swaps")],
    },
    "5": {
        "check_shuffle": [("rng.permutation(table[gene])", "table[gene].sample(frac=1)", "by their index")],
        "check_resample": [
            ("integers(len(table), size=len(table))", "permutation(len(table))", "with replacement"),
            ("size=len(table))]", "size=len(table))].reset_index()", "and no others"),
        ],
        "check_3": [("63", "37", "left out"), ("63", "0.63", "per cent")],
    },
}


def solutions(notebook):
    """For each exercise: its check's name, and its folded solution, ending in a call of that check."""
    for cell, following in pairwise(notebook.cells):
        if "exercise" in cell.metadata.get("tags", ()):
            call = cell.source.splitlines()[-1]
            code = re.match(r"<details>.*?```python\n(.*?)```\s*</details>", following.source, re.DOTALL)[1]
            yield call.split("(")[0], code if call.endswith("(...)") else f"{code}\n{call}"


@cache
def as_a_student(path):
    """The lesson, run. Then each exercise with each slip and right answer, and its last cell once more."""
    notebook = nbformat.read(path, 4)
    lesson = path.name.split("-")[0]
    tries = []
    for check, code in solutions(notebook):
        for right, wrong, hint in SLIPS[lesson][check]:
            assert right in code
            slip = code.replace(right, wrong)
            tries.append((IMPATIENT + slip if "to stop" in hint else slip, hint))
        for other in OTHERS.get((lesson, check), ()):
            tries.append(
                (f"{other}{code.splitlines()[-1]}" if "\n" in other else f"{check}({other})", "Right")
            )
        tries.append((code, "Right"))
    last = [cell.source for cell in notebook.cells if cell.cell_type == "code"][-1]
    for code, hint in tries:
        notebook.cells.append(nbformat.v4.new_code_cell(code, metadata={"hint": hint}))
        if code.startswith(IMPATIENT):
            notebook.cells.append(nbformat.v4.new_code_cell("teaching.exercises.MOST_SECONDS = usual"))
    notebook.cells.append(nbformat.v4.new_code_cell(f"random.seed(0)\n{last}" if "random" in last else last))
    return execute(notebook)


def execute(notebook):
    """Run a notebook on this interpreter, in an empty folder."""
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
                elif output.get("name") != "stderr" and output.get("data") != {}:
                    kept.append(output)
            cell.outputs = kept
    return notebook


@each_notebook
def test_it_runs_without_a_warning(path):
    shown = outputs(as_a_student(path))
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


@each_notebook
def test_checks_pass_the_solutions_and_name_each_slip(path):
    cells = as_a_student(path).cells
    tries = [cell for cell in cells if "hint" in cell.metadata]
    assert tries
    for cell in tries:
        said = cell.outputs[-1].data["text/plain"]
        assert said.startswith("Right" if cell.metadata.hint == "Right" else "Not yet"), cell.source
        assert cell.metadata.hint in said, cell.source
    for cell in cells:
        if "exercise" in cell.metadata.get("tags", ()):
            assert cell.outputs[-1].data["text/plain"].startswith("Not tried yet")


def test_the_solutions_make_a_search_that_nears_the_optimum():
    said = as_a_student(FOLDER / "2b-write-the-search.ipynb").cells[-1].outputs[0].text
    ours, optimum = (float(score.replace(",", "")) for score in re.findall(r"-[\d,]+\.\d", said))
    assert optimum - 1 < ours <= optimum


@each_notebook
def test_the_checks_are_folded(path):
    (checks,) = [cell for cell in nbformat.read(path, 4).cells if "checks" in cell.metadata.get("tags", ())]
    assert checks.metadata.jupyter.source_hidden and "hide-input" in checks.metadata.tags


def test_the_index_lists_every_lesson():
    index = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert all(f"({path.name})" in index for path in NOTEBOOKS)


@each_notebook
def test_links_lead_somewhere(path):
    prose = "".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")
    assert [link for link in re.findall(r"\]\(([^)#:]+)[)#]", prose) if not (FOLDER / link).exists()] == []


def test_the_code_that_a_lesson_sends_its_reader_to_is_there():
    prose = nbformat.read(FOLDER / "2b-write-the-search.ipynb", 4).cells[-1].source
    *names, link = re.search(r"`(\w+)` and `(\w+)` in \[.*?\]\((.*?)\)", prose).groups()
    assert all(f"def {name}(" in (FOLDER / link).read_text("utf-8") for name in names)


if __name__ == "__main__":
    for file in sys.argv[1:] or NOTEBOOKS:
        nbformat.write(tidy(execute(nbformat.read(file, 4))), file)
