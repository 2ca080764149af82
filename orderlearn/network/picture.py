"""A network, and what is known of its edges, in the plain terms that the pictures take."""

from collections.abc import Callable, Collection, Mapping
from math import isfinite, nan
from typing import TYPE_CHECKING, Any

import pandas as pd

from orderlearn import plots
from orderlearn.graph import CLEAR, Edge
from orderlearn.network.hybrid.families import is_measured
from orderlearn.network.storage import family_to_json

if TYPE_CHECKING:
    from orderlearn.network.model import Network

DRAWS = 4000  # from a model, to place the bars of its histograms


def shares(confidence: pd.DataFrame | None) -> dict[Edge, tuple[float, float]]:
    """The frequency and direction of each edge that was kept."""
    rows = () if confidence is None else confidence[confidence["kept"]].itertuples(index=False)
    return {(row.parent, row.child): (row.frequency, row.direction) for row in rows}


def still(plot: Callable[..., Any], column: Any, **options: Any) -> str:
    """What `plot` draws, as an <img> for a notebook whose scripts may not run."""
    return plots.to_html(lambda: plot(column, **options), small=True)


def live(
    network: "Network",
    column: Any,
    gains: Mapping[Edge, float],
    undecided: Collection[Edge],
    early: bool = False,
) -> str:
    """The live picture as HTML, open at `column` unless that is None. An `early` one is a preview."""
    from orderlearn.plots.live import explore

    order = network._dag.order
    place = {network._columns[v].label: i for i, v in enumerate(order)}
    parents = network.parents
    drawn = network._draws(DRAWS) if network._families else None  # type: ignore[attr-defined]
    variables = []
    for v in order:
        about = network._columns[v]
        family = [place[parent] for parent in parents[about.label]]
        variable = explore.Variable(str(about.label), list(map(str, about.states)), family, about.isolated)
        if drawn is None:
            cases = None if network._cases is None else network._cases[v]
            variable = variable._replace(table=network._tables[v], cases=cases)
        else:
            variable = variable._replace(
                family=family_to_json(network._families[v]), said=network.describe(about.label)
            )
            if is_measured(about):
                unit = "date" if about.dates else "duration" * (about.kind == "duration")
                variable = variable._replace(states=[], drawn=drawn[v], unit=unit)
        variables.append(variable)
    rated = shares(network.confidence)
    links = []
    for edge in network.edges:
        frequency, direction = rated.get(edge, (None, None))
        gain = gains[edge] if isfinite(gains.get(edge, nan)) else None
        loose = edge in undecided or (direction is not None and direction < CLEAR)
        links.append(explore.Link(place[edge[0]], place[edge[1]], gain, frequency, direction, loose))
    centre = None if column is None else order.index(network._number(column))
    return explore.live(variables, links, network._continuous and drawn is None, centre, early)
