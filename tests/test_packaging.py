"""pyproject.toml, the pins and the conda environment say the same thing."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if not line.startswith("#")]


def test_pins_are_names_and_exact_versions():
    for pin in map(Requirement, PINS):
        assert [spec.operator for spec in pin.specifier] == ["=="] and pin.url is None


def test_every_requirement_is_pinned_within_its_range():
    versions = {canonicalize_name(name): version for name, version in (pin.split("==") for pin in PINS)}
    for needed in map(Requirement, sum(EXTRAS.values(), PROJECT["dependencies"])):
        assert needed.specifier.contains(versions[canonicalize_name(needed.name)], prereleases=True), needed


def test_conda_environment_lists_the_package_and_its_notebook_extra():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = {*PROJECT["dependencies"], *EXTRAS["notebook"], f"python{PROJECT['requires-python']}"}
    assert {*conda, *pip["pip"]} == wanted | {"pip", "-e ."}


@pytest.mark.parametrize("script", ["reproduce.sh", ".ci/run"])
def test_scripts_are_executable_and_parse(script):
    assert (ROOT / script).stat().st_mode & 0o111
    assert subprocess.run(["bash", "-n", ROOT / script]).returncode == 0


def test_help_needs_no_set_up(tmp_path):
    script = tmp_path / "reproduce.sh"
    script.write_text((ROOT / "reproduce.sh").read_text())
    assert "quick" in subprocess.check_output(["bash", script, "--help"], text=True)
    assert list(tmp_path.iterdir()) == [script]


def test_the_oldest_versions_that_we_accept_are_the_pinned_ones():
    pinned = dict(pin.split("==") for pin in PINS)
    for needed in map(Requirement, PROJECT["dependencies"]):
        assert pinned[needed.name].startswith(next(iter(needed.specifier)).version), needed


def test_pgmpy_is_asked_for_only_where_it_has_a_release():
    pgmpy = next(needed for needed in map(Requirement, PROJECT["dependencies"]) if needed.name == "pgmpy")
    chosen = (ROOT / ".python-version").read_text().strip()
    assert [pgmpy.marker.evaluate({"python_version": v}) for v in (chosen, "3.15")] == [True, False]


def test_a_wheel_holds_the_data_and_the_lessons_but_not_what_using_them_leaves(tmp_path):
    wheel = pytest.importorskip("hatchling.builders.wheel")
    wanted = ["orderlearn/__init__.py", "data/README.md", "notebooks/1.ipynb"]
    left = ["notebooks/.ipynb_checkpoints/1.ipynb", "notebooks/penguins.html", "notebooks/penguins.json"]
    for name in wanted + left:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    for name in "pyproject.toml", ".gitignore", "README.md", "LICENSE":
        shutil.copy(ROOT / name, tmp_path)
    packed = {file.distribution_path for file in wheel.WheelBuilder(str(tmp_path)).recurse_included_files()}
    assert packed == {wanted[0], "orderlearn/_data/README.md", "orderlearn/_notebooks/1.ipynb"}


# Stands in for a Python of some version. It logs what it is asked to do, and its pip may lack the pins.
PYTHON = """#!/bin/bash
[ "$1" = -c ] && exec {real} -c "import sys; sys.version_info = (3, {minor}, 0); $2"
echo "3.{minor} $*" >>"$LOG"
[ "$2" = venv ] && mkdir -p .venv/bin && cp "$0" .venv/bin/python
[ "$2" = jupyterlab ] && for _ in $(seq 200); do [ -e .venv/rehearsed ] || sleep 0.05; done
[[ -z $NO_WHEELS || $* != *requirements.txt* ]]
"""


@pytest.fixture
def lab(tmp_path):
    """Runs `./reproduce.sh lab` with these Pythons. Gives what they were asked, and what it printed."""
    for folder in "bin", "orderlearn", "notebooks":
        (tmp_path / folder).mkdir()
    for name in "reproduce.sh", "requirements.txt", "pyproject.toml", "notebooks/1-your-own-table.ipynb":
        shutil.copy(ROOT / name, tmp_path / name)

    def lab(pythons, no_wheels=""):
        for name, minor in pythons.items():
            (tmp_path / "bin" / name).write_text(PYTHON.format(real=sys.executable, minor=minor))
            (tmp_path / "bin" / name).chmod(0o755)
        (log := tmp_path / "log").write_text("")
        settings = {"PYTHON": " ".join(pythons), "LOG": str(log), "NO_WHEELS": no_wheels}
        settings["PATH"] = f"{tmp_path / 'bin'}:{os.environ['PATH']}"
        done = subprocess.run(
            [tmp_path / "reproduce.sh", "lab"], env=settings, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return log.read_text(), done.stderr

    return lab


def test_a_python_that_the_pins_suit_is_preferred(lab):
    asked, told = lab({"too_old": 13, "too_new": 15, "suited": 14})
    assert "3.14 -m venv" in asked and asked.count("pip install") == 1 and "did not install" not in told


def test_pins_without_wheels_give_way_and_the_user_is_told(lab):
    asked, told = lab({"too_new": 15}, no_wheels="yes")
    installs = [line for line in asked.splitlines() if "pip install" in line]
    assert ["requirements.txt" in line for line in installs] == [True, False] and "did not install" in told


def test_the_lab_runs_the_first_lesson_ahead_once(lab):
    assert "1-your-own-table.ipynb" in lab({"suited": 14})[0]
    assert "1-your-own-table.ipynb" not in lab({"suited": 14})[0]
