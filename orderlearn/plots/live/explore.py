"""The live picture of a network: its payload, and the object that shows or saves it."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.files import write_whole
from orderlearn.graph import SURE
from orderlearn.plots.canvas import MOST_BOXES, MOST_DOTS
from orderlearn.plots.geometry import Layout
from orderlearn.plots.layered import layered
from orderlearn.plots.live import page
from orderlearn.plots.overview import core, overview

ROOM = 900 + 820j  # in pixels
MOST_CELLS = 1_000_000  # of all the tables on a page, which makes 5 MB: the largest are left out
MOST_BARS = 6  # a variable with more states shows them as a histogram
CARD_WIDTHS = (120, 164)
LEAST_DOT = 9  # pixels, so that it can be clicked


class Variable(NamedTuple):
    """A node. Variables are numbered parents first."""

    name: str
    states: list[str]  # none in a Gaussian network
    parents: list[int]
    table: np.ndarray
    cases: np.ndarray | None  # behind each row of the table
    aside: bool  # an ID, free text or a constant


class Link(NamedTuple):
    """An edge, and whatever is known of it."""

    parent: int
    child: int
    gain: float | None
    frequency: float | None
    direction: float | None
    undecided: bool


@dataclass(frozen=True, repr=False)
class Picture:
    """A live picture. It shows itself in a notebook."""

    title: str
    html: str

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as one HTML file, which needs no Python and no network."""
        write_whole(path, page.document(self.title, self.html))

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return f"<Live picture of {self.title}. Show it in a notebook, or save('page.html').>"


def live(
    variables: Sequence[Variable], links: Sequence[Link], gaussian: bool, centre: int | None, still: str
) -> str:
    """The picture as HTML. It opens on the neighbourhood of `centre`, if one is given."""
    links = sorted(links, key=lambda link: (-(link.gain or 0), -(link.frequency or 0)))
    cards = _cards(variables, gaussian)
    pairs = [(link.parent, link.child) for link in links]
    layout = layered(cards, pairs, ROOM) if len(variables) <= MOST_BOXES else None
    whole = layout or _map(len(variables), links)
    sizes = np.array([variable.table.size for variable in variables])
    smallest = np.argsort(sizes, kind="stable")
    held = set(smallest[sizes[smallest].cumsum() <= MOST_CELLS].tolist())
    nodes = [_node(variable, cards[v], gaussian, v in held) for v, variable in enumerate(variables)]
    routes = {pair: [_xy(point) for point in route] for pair, route in whole.routes.items()}
    boxes = [(v, _xy(whole.centres[v] - box / 2) + _xy(box)) for v, box in sorted(whole.boxes.items())]
    payload = {
        "nodes": nodes,
        "links": [link._asdict() | {"route": routes.get(link[:2])} for link in links],
        "whole": {"size": _xy(whole.size), "boxes": boxes, "dots": layout is None},
        "gaussian": gaussian,
        "centre": centre,
        "sure": SURE,
    }
    return page.embed("explore", payload, still)


def _cards(variables: Sequence[Variable], gaussian: bool) -> list[complex]:
    """The size of each variable's card, to match explore.css. They share a width that suits their texts."""
    names = [8 * len(variable.name) for variable in variables]
    states = [
        48 + 7 * len(state) for each in variables if len(each.states) <= MOST_BARS for state in each.states
    ]
    width = np.clip(max(names + states), *CARD_WIDTHS)

    def height(variable: Variable) -> int:
        if variable.aside:
            return 20
        bars = len(variable.states)
        return 56 if gaussian else 22 + 14 * (bars if bars <= MOST_BARS else 3)

    return [complex(width, height(variable)) for variable in variables]


def _node(variable: Variable, card: complex, gaussian: bool, held: bool) -> dict[str, Any]:
    def packed(numbers: np.ndarray | None) -> list[float] | str | None:
        if numbers is None:
            return None
        if gaussian:
            return numbers.ravel().tolist()
        return b64encode(numbers.astype("<f4").tobytes()).decode() if held else None

    return variable._asdict() | {
        "table": packed(variable.table),
        "cases": packed(variable.cases),
        "size": _xy(card),
        "upright": len(variable.states) > MOST_BARS,
    }


def _map(n: int, links: Sequence[Link]) -> Layout:
    """Dots for the variables that sure links join, or for the best connected of them."""
    sure = [link for link in links if link.frequency is None or link.frequency >= SURE] or links
    shown = sorted({v for link in sure for v in link[:2]}) or list(range(min(n, MOST_DOTS)))
    if len(shown) > MOST_DOTS:
        shown = core(n, {link[:2]: link.gain or 1 for link in sure}, MOST_DOTS // 2)
    at = {v: i for i, v in enumerate(shown)}
    pairs = [(at[a], at[b]) for a, b, *_ in sure if a in at and b in at]
    centres, boxes, routes, size = overview(len(shown), pairs, ROOM - (60 + 140j))
    return Layout(
        {shown[i]: centre for i, centre in centres.items()},
        {shown[i]: max(box.real, LEAST_DOT) * (1 + 1j) for i, box in boxes.items()},
        {(shown[a], shown[b]): route for (a, b), route in routes.items()},
        size,
    )


def _xy(point: complex) -> list[float]:
    return [round(float(point.real), 1), round(float(point.imag), 1)]
