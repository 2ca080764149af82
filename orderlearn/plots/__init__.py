"""Pictures of plain mappings, with matplotlib alone. Each takes an `ax` and returns it.

Importing this loads matplotlib, so the rest of the package imports it only when asked to draw.
"""

from orderlearn.plots.graphs import certainty, confidence, difference, neighbourhood, network
from orderlearn.plots.notebook import to_html
from orderlearn.plots.traces import trace

__all__ = ["certainty", "confidence", "difference", "neighbourhood", "network", "to_html", "trace"]
