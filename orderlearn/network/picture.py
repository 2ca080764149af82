"""A network, and what is known of its edges, in the plain terms that the pictures take."""

from collections.abc import Callable, Collection, Mapping
from math import isfinite, nan
from typing import Any

import pandas as pd

from orderlearn import plots
from orderlearn.graph import CLEAR, Edge, edges
from orderlearn.network import frames
from orderlearn.network.hybrid import report
from orderlearn.network.hybrid.families import is_measured
from orderlearn.network.parts import Parts
from orderlearn.network.storage import family_to_json

DRAWS = 4000  # rows are sampled from a model, to choose the bins of its histograms


def shares(confidence: pd.DataFrame | None) -> dict[Edge, tuple[float, float]]:
    """The frequency and direction of each edge that was kept."""
    rows = () if confidence is None else confidence[confidence["kept"]].itertuples(index=False)
    return {(row.parent, row.child): (row.frequency, row.direction) for row in rows}


def still(plot: Callable[..., Any], column: Any, **options: Any) -> str:
    """What `plot` draws, as an <img> for a notebook whose scripts may not run."""
    return plots.to_html(lambda: plot(column, **options), small=True)


def live(
    network: Parts, column: Any, gains: Mapping[Edge, float], undecided: Collection[Edge], early: bool = False
) -> str:
    """The live picture as HTML, open at `column` unless that is None. An `early` one is a preview."""
    from orderlearn.plots.live import explore

    order = network.dag.order
    labels = network.labels
    place = {v: i for i, v in enumerate(order)}
    drawn = network.draw(DRAWS) if network.draw else None
    variables = []
    for v in order:
        about = network.columns[v]
        family = [place[parent] for parent in network.dag.parents[v]]
        variable = explore.Variable(str(about.label), list(map(str, about.states)), family, about.isolated)
        if drawn is None:
            cases = None if network.cases is None else network.cases[v]
            variable = variable._replace(table=network.tables[v], cases=cases)
        else:
            said = report.describe([network.columns[u] for u in network.dag.family(v)], network.families[v])
            variable = variable._replace(family=family_to_json(network.families[v]), said=said)
            if is_measured(about):
                unit = "date" if about.dates else "duration" * (about.kind == "duration")
                variable = variable._replace(states=[], drawn=drawn[v], unit=unit)
        variables.append(variable)
    rated = shares(network.confidence)
    links = []
    for parent, child in edges(dict(enumerate(network.dag.parents))):
        edge = labels[parent], labels[child]
        frequency, direction = rated.get(edge, (None, None))
        gain = gains[edge] if isfinite(gains.get(edge, nan)) else None
        loose = edge in undecided or (direction is not None and direction < CLEAR)
        links.append(explore.Link(place[parent], place[child], gain, frequency, direction, loose))
    centre = None if column is None else place[frames.position(column, labels)]
    return explore.live(variables, links, network.continuous and drawn is None, centre, early)
