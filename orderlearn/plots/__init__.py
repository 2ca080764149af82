"""Pictures of plain mappings, with matplotlib alone. Each takes an `ax` and returns it.

They load on first use, because matplotlib is slow to import and the live picture does without it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orderlearn.plots.graphs import certainty, confidence, difference, network
    from orderlearn.plots.notebook import to_html
    from orderlearn.plots.traces import trace

__all__ = ["certainty", "confidence", "difference", "network", "to_html", "trace"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"to_html": "notebook", "trace": "traces"}.get(name, "graphs")
    return getattr(import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
