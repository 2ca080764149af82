"""A network, and what is known of its edges, in the plain terms that the pictures take."""

from collections.abc import Collection, Mapping
from math import isfinite, nan
from typing import TYPE_CHECKING, Any

import pandas as pd

from orderlearn.graph import CLEAR, Edge

if TYPE_CHECKING:
    from orderlearn.network.model import Network


def shares(confidence: pd.DataFrame | None) -> dict[Edge, tuple[float, float]]:
    """The frequency and direction of each edge that was kept."""
    rows = () if confidence is None else confidence[confidence["kept"]].itertuples(index=False)
    return {(row.parent, row.child): (row.frequency, row.direction) for row in rows}


def live(
    network: "Network", column: Any, still: str, gains: Mapping[Edge, float], undecided: Collection[Edge]
) -> str:
    """The live picture as HTML, open at `column` unless that is None."""
    from orderlearn.plots.live import explore

    order = network._dag.order
    place = {network._columns[v].label: i for i, v in enumerate(order)}
    parents = network.parents
    variables = []
    for v in order:
        about = network._columns[v]
        states = [str(state) for state in about.states]
        family = [place[parent] for parent in parents[about.label]]
        cases = None if network._cases is None else network._cases[v]
        variables.append(
            explore.Variable(str(about.label), states, family, network._tables[v], cases, about.isolated)
        )
    rated = shares(network.confidence)
    links = []
    for edge in network.edges:
        frequency, direction = rated.get(edge, (None, None))
        gain = gains[edge] if isfinite(gains.get(edge, nan)) else None
        loose = edge in undecided or (direction is not None and direction < CLEAR)
        links.append(explore.Link(place[edge[0]], place[edge[1]], gain, frequency, direction, loose))
    centre = None if column is None else order.index(network._number(column))
    return explore.live(variables, links, network._continuous, centre, still)
