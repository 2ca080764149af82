"""What 8b27242 released keeps working: names, arguments, flags, parameters, and the networks of fixed seeds.

`python tests/test_release.py` writes the sample from whichever orderlearn it imports. Only a release does so.
"""

import argparse
import importlib
import inspect
import json
import re
from pathlib import Path

import naive
import pytest

import orderlearn as ol
from orderlearn import cli, plots, teaching
from orderlearn.benchmark import command
from orderlearn.paper import reproduce

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "tests" / "samples" / "release-8b27242.json"
RELEASED = json.loads(SAMPLE.read_text()) if SAMPLE.exists() else {"names": {}, "networks": {}}
INTERNAL = {"search", "begin", "__init__"}  # these take or make the library's own structures

KNOWN = ol.Knowledge(required=[("HISTORY", "CVP")], tiers=[["FIO2"], ["HR", "BP"]])
METHODS = {
    "auto": ol.AutoSearch(patience=0.2),
    "ordering": ol.OrderingSearch(tabu=74, restart_moves=370, patience=100),
    "dag": ol.DagSearch(tabu=6, restart_moves=30, patience=100),
    "reinsertion": ol.Reinsertion(restart_moves=37, patience=10),
    "exact": ol.ExactSearch(),
}
TABLES = {
    "alarm": lambda: (ol.datasets.load("alarm2"), {"seed": 1}),
    "known": lambda: (ol.datasets.load("alarm2"), {"score": "k2", "knowledge": KNOWN, "candidates": 8}),
    "wide": lambda: (ol.datasets.load("stress2992").iloc[:, :80], {"score": "bic", "candidates": 6}),
    "gaussian": lambda: (naive.gaussian_table(0, 25, 200)[0].T, {"score": "bic-g"}),
    "narrow": lambda: (ol.datasets.network("asia").sample(2000, seed=0), {}),
}
RUNS = [
    f"{table} {method}" for table in TABLES for method in METHODS if method != "exact" or table == "narrow"
]


def public():
    """Every released class and function, by the name under which its own module has it."""
    things = [getattr(ol, name) for name in ol.__all__ if name != "datasets"]
    things += [getattr(module, name) for module in (ol.datasets, teaching) for name in module.__all__]
    things += [plots.trace, ol.comparison.Comparison, ol.confidence.Confidence]
    return {f"{thing.__module__}:{thing.__name__}": thing for thing in things}


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)] for p in parameters]


def describe(thing):
    """The arguments of a function, or of a class and each of its members."""
    made_for_the_user = thing.__name__ in ("Result", "Comparison", "Confidence")
    described = {} if made_for_the_user else {"": arguments(thing)}
    if inspect.isclass(thing):
        for owner in thing.__mro__:
            for name, member in vars(owner).items():
                if owner.__module__.startswith("orderlearn") and name[0] != "_" and name not in INTERNAL:
                    described.setdefault(name, arguments(member) if inspect.isfunction(member) else [])
    return described


def flags():
    commands = next(a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction)).choices
    parsers = {"learn": commands["learn"], "reproduce": reproduce._parser(), "benchmark": command._parser()}
    return {
        f"{name} {(action.option_strings or [action.dest])[-1]}": action.nargs
        for name, parser in parsers.items()
        for action in parser._actions
    }


def notebook_parameters():
    found = []
    for path in sorted((ROOT / "notebooks").rglob("*.ipynb")):
        for cell in json.loads(path.read_text())["cells"]:
            if "parameters" in cell["metadata"].get("tags", ()):
                names = re.findall(r"^(\w+) =", "".join(cell["source"]), flags=re.MULTILINE)
                found += [f"{path.stem} {name}" for name in names]
    return found


def learned(run):
    table, method = run.split()
    df, options = TABLES[table]()
    return ol.learn(df, METHODS[method], n_jobs=1, **options)


def numbered(result):
    labels = list(result.parents)
    return [[labels.index(parent) for parent in family] for family in result.parents.values()]


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_takes_its_released_arguments(name):
    module, _, attribute = name.partition(":")
    now = describe(getattr(importlib.import_module(module), attribute))
    for member, before in RELEASED["names"][name].items():
        by_position = [argument for argument in before if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[member][: len(by_position)] == by_position
        assert [argument for argument in before if argument not in now[member]] == []
        assert all(argument[2] for argument in now[member] if argument not in before)  # new ones are optional


def test_released_names_flags_and_notebook_parameters_remain():
    assert set(RELEASED["all"]) <= set(ol.__all__)
    assert set(RELEASED["teaching"]) <= set(teaching.__all__)
    assert RELEASED["flags"].items() <= flags().items()
    assert set(RELEASED["notebooks"]) <= set(notebook_parameters())


def test_a_result_has_its_released_attributes():
    result = learned("narrow auto")
    assert [name for name in RELEASED["result"] if not hasattr(result, name)] == []


@pytest.mark.parametrize("run", RUNS)
def test_a_fixed_seed_gives_the_released_network_or_a_better(run):
    result, (score, network) = learned(run), RELEASED["networks"][run]
    assert result.score >= score - 1e-6
    if result.stopped == "optimal":  # any of the equivalent networks is the optimum
        assert ol.compare(dict(enumerate(numbered(result))), dict(enumerate(network))).shd == 0
    elif not run.endswith("auto"):  # the default search may get better; the published ones stay as they are
        assert numbered(result) == network


if __name__ == "__main__":
    results = {run: learned(run) for run in RUNS}
    sample = {
        "all": ol.__all__,
        "teaching": teaching.__all__,
        "names": {name: describe(thing) for name, thing in public().items()},
        "result": [name for name in vars(results["narrow auto"]) if name[0] != "_"],
        "flags": flags(),
        "notebooks": notebook_parameters(),
        "networks": {run: [result.score, numbered(result)] for run, result in results.items()},
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sample.items()]
    SAMPLE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
