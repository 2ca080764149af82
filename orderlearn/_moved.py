"""Released modules that have moved. Programs that import them, and pickles that name them, still work."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module or folder, and the modules that have its contents now
MOVED = {
    "_cache": "_runtime.cache",
    "_checks": "_runtime.checks",
    "_jit": "_runtime.jit",
    "advice": "learning.advice",
    "benchmark": "studies.benchmark",
    "clock": "_runtime.clock",
    "comparison": "network.comparison",
    "confidence": "learning.confidence graph",
    "counts": "scores",
    "counts.adtree": "core.adtree",
    "counts.rows": "core.adtree core.score scores.counters.counting",
    "counts.subsets": "scores.subsets core.families scores.sets",
    "discovery": "learning.discovery",
    "discovery.series": "learning.discovery.dependence",
    "discovery.skew": "learning.skew",
    "discovery.sorting": "learning.discovery.dependence",
    "discovery.vetting": "search.vetting",
    "em": "learning.em",
    "experiments": "studies",
    "families": "scores",
    "families.menu": "scores.subsets core.families",
    "families.preparation": "learning.preparation",
    "families.ranked": "core.families core.tools scores.sets",
    "fitting": "learning.fitting",
    "learner": "learning.learner learning.scoring learning.preparation",
    "learning.discovery.series": "learning.discovery.dependence",
    "learning.discovery.sorting": "learning.discovery.dependence",
    "network.model": "network.network network.loading",
    "paper": "studies.paper",
    "parallel": "_runtime.parallel",
    "result": "learning.result",
    "scores.by_tree": "scores.counters.counting core.score",
    "search.auto.work": "search.run",
    "search.dag": "search.published core.dag",
    "search.graphs": "core.dag search.published",
    "search.ordering": "search.published core.ordering",
    "search.tools": "core.tools",
    "studies.process": "racing.process",
    "studies.worker": "racing.worker",
    "table.continuous": "table.coding",
    "table.discrete": "table.coding",
    "table.job": "table.numeric",
    "table.limits": "table.columns table.reading.files",
    "warmup": "learning.warmup",
}
_IN_SCORES = {
    "counters": "adding by_partition by_sheets cooccurrence counting formula one_pass partition",
    "regressions": "features gaussian groups mixed products ridge",
}
for _folder, _modules in _IN_SCORES.items():
    MOVED |= {f"scores.{module}": f"scores.{_folder}.{module}" for module in _modules.split()}


def new_homes(name: str) -> list[str]:
    """The full names of the modules that took over from this one; none if it has not moved."""
    package, _, path = name.partition(".")
    if package != "orderlearn":
        return []
    if path in MOVED:
        return [f"orderlearn.{home}" for home in MOVED[path].split()]
    folder, _, module = path.partition(".")
    return [f"orderlearn.{MOVED[folder]}.{module}"] if folder in MOVED else []


class _Importer:
    """Python asks this for each module that it imports. An old one looks its names up in their new homes."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if new_homes(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in new_homes(module.__name__)]
        for home in reversed(homes):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})


sys.meta_path.append(_Importer())
