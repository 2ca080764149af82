"""What each release gave keeps working: names, arguments, flags, parameters, seeded results and pickles.

`python tests/test_release.py COMMIT` writes the samples from whichever orderlearn it imports. Only a release
does so.
"""

import argparse
import importlib
import inspect
import json
import pickle
import re
import sys
from functools import cache
from pathlib import Path

import naive
import pytest

import orderlearn as ol
from orderlearn import cli, core, plots, teaching
from orderlearn.studies.benchmark import command
from orderlearn.studies.paper import reproduce

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
RELEASES = {path.stem[-7:]: json.loads(path.read_text()) for path in sorted(SAMPLES.glob("release-*.json"))}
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
RESAMPLED = {
    "discover asia": lambda: ol.discover(TABLES["narrow"]()[0], replicates=20).confidence,
    "discover alarm": lambda: ol.discover(ol.datasets.load("alarm2"), replicates=6, seed=1).confidence,
    "bootstrap asia": lambda: ol.bootstrap(TABLES["narrow"]()[0].head(300), n=10, seed=2).edges,
}


def each(part):
    return [(commit, name) for commit, released in RELEASES.items() for name in released.get(part, ())]


def public():
    """Every released class and function, by the name under which its own module has it."""
    things = [getattr(ol, name) for name in ol.__all__ if name != "datasets"]
    things += [getattr(module, name) for module in (ol.datasets, teaching, core) for name in module.__all__]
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
    parsers = commands | {"reproduce": reproduce._parser(), "benchmark": command._parser()}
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


@cache
def learned(run):
    table, method = run.split()
    df, options = TABLES[table]()
    return ol.learn(df, METHODS[method], n_jobs=1, **options)


def numbered(result):
    labels = list(result.parents)
    return [[labels.index(parent) for parent in family] for family in result.parents.values()]


@pytest.mark.parametrize(("commit", "name"), each("names"))
def test_a_released_name_takes_its_released_arguments(commit, name):
    module, _, attribute = name.partition(":")
    now = describe(getattr(importlib.import_module(module), attribute))
    for member, before in RELEASES[commit]["names"][name].items():
        by_position = [argument for argument in before if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[member][: len(by_position)] == by_position
        assert [argument for argument in before if argument not in now[member]] == []
        added = [argument for argument in now[member] if argument not in before]
        assert all(default or kind == "VAR_KEYWORD" for _, kind, default in added)  # they are optional


@pytest.mark.parametrize("commit", RELEASES)
def test_released_names_flags_and_notebook_parameters_remain(commit):
    released = RELEASES[commit]
    assert set(released["all"]) <= set(ol.__all__)
    assert set(released["teaching"]) <= set(teaching.__all__)
    assert set(released.get("core", ())) <= set(core.__all__)
    assert released["flags"].items() <= flags().items()
    assert set(released["notebooks"]) <= set(notebook_parameters())
    assert [name for name in released["result"] if not hasattr(learned("narrow auto"), name)] == []


@pytest.mark.parametrize(("commit", "run"), each("networks"))
def test_a_fixed_seed_gives_the_released_network_or_a_better(commit, run):
    result, (score, network) = learned(run), RELEASES[commit]["networks"][run]
    assert result.score >= score - 1e-6
    if result.stopped == "optimal":  # any of the equivalent networks is the optimum
        assert ol.compare(dict(enumerate(numbered(result))), dict(enumerate(network))).shd == 0
    elif not run.endswith("auto"):  # the default search may get better; the published ones stay as they are
        assert numbered(result) == network


@pytest.mark.parametrize(("commit", "run"), each("confidence"))
def test_a_fixed_seed_gives_the_released_confidence(commit, run):
    """Scores that round differently break ties differently, so a replicate or two may differ."""
    tables = RESAMPLED[run]().to_numpy().tolist(), RELEASES[commit]["confidence"][run]
    now, then = ({frozenset(row[:2]): row[2] for row in rows} for rows in tables)
    changes = {pair: abs(now.get(pair, 0) - then.get(pair, 0)) for pair in now | then}
    assert max(changes.values()) < 0.35 and sum(changes.values()) < 0.05 * len(changes)
    differ = [pair for pair in changes if (now.get(pair, 0) >= 0.9) != (then.get(pair, 0) >= 0.9)]
    assert len(differ) <= 1


@pytest.mark.parametrize(("commit", "module"), each("modules"))
def test_a_released_module_can_be_imported(commit, module):
    assert importlib.import_module(module).__name__.startswith("orderlearn")


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("result-*.pickle")), ids=lambda path: path.stem)
def test_a_pickled_result_opens_whole(path):
    result = pickle.loads(path.read_bytes())
    saved = ol.load(path.with_name(path.stem.replace("result", "network") + ".json"))
    assert result.parents == saved.parents
    assert result.network.table("dysp").equals(saved.table("dysp"))
    assert len(result.strengths) == len(result.edges) > len(result.undecided)
    assert str(result.scoring) in repr(result) and "<img" in result._repr_html_()


def modules():
    files = Path(ol.__file__).parent.rglob("*.py")
    parts = [file.relative_to(Path(ol.__file__).parents[1]).with_suffix("").parts for file in files]
    return sorted(".".join(each).removesuffix(".__init__") for each in parts if each[-1] != "__main__")


def write_samples(commit):
    sample = {
        "all": ol.__all__,
        "teaching": teaching.__all__,
        "core": core.__all__,
        "modules": modules(),
        "names": {name: describe(thing) for name, thing in public().items()},
        "result": [name for name in vars(learned("narrow auto")) if name[0] != "_"],
        "flags": flags(),
        "notebooks": notebook_parameters(),
        "networks": {run: [learned(run).score, numbered(learned(run))] for run in RUNS},
        "confidence": {run: frame().round(9).to_numpy().tolist() for run, frame in RESAMPLED.items()},
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sample.items()]
    (SAMPLES / f"release-{commit}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    found = ol.discover(TABLES["narrow"]()[0].head(300), replicates=5)
    (SAMPLES / f"result-{commit}.pickle").write_bytes(pickle.dumps(found))
    found.network.save(SAMPLES / f"network-{commit}.json")


if __name__ == "__main__":
    write_samples(sys.argv[1])
