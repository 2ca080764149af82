"""pyproject.toml, the pins and the conda environment say the same thing."""

import subprocess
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


def test_the_floors_are_the_oldest_versions_that_we_accept():
    floors = [line for line in (ROOT / "floors.txt").read_text().splitlines() if not line.startswith("#")]
    oldest = {
        needed.name: next(iter(needed.specifier)).version
        for needed in map(Requirement, PROJECT["dependencies"])
    }
    assert dict(floor.split("==") for floor in floors) == {
        name: f"{version}.*" for name, version in oldest.items()
    }


def test_pgmpy_is_asked_for_only_where_it_has_a_release():
    pgmpy = next(needed for needed in map(Requirement, PROJECT["dependencies"]) if needed.name == "pgmpy")
    assert [pgmpy.marker.evaluate({"python_version": v}) for v in ("3.11", "3.14", "3.15")] == [
        True,
        True,
        False,
    ]
