"""The live picture of a network: its payload, and the object that shows or saves it."""

import re
from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from os import PathLike
from os.path import commonprefix
from typing import Any, NamedTuple

import numpy as np

from orderlearn._runtime.files import write_whole
from orderlearn.graph import SURE
from orderlearn.plots.geometry import MOST_BOXES, MOST_DOTS, Layout
from orderlearn.plots.layered import GAP, layered
from orderlearn.plots.live import page
from orderlearn.plots.overview import core, overview

ROOM = 900 + 820j  # in pixels
SCREENS = (1260 + 600j, 380 + 640j)  # a small network is also laid out for a laptop and for a phone
SMALL = 40  # variables
AIRY = 24  # variables: among fewer, arrows run farther apart
MOST_CELLS = 1_000_000  # of all the tables on a page, which makes 5 MB: the largest are left out
MOST_BARS = 6  # a variable with more states shows them as a histogram
HISTOGRAM = 16  # bars of a measurement, at most
SLICES = 30  # of a measurement, for its mutual information
LETTER = 8  # pixels, in a name's bold type
CARD_WIDTHS = (120, 164)
LEAST_DOT = 9  # pixels, so that it can be clicked
SKETCH = re.compile(r'<svg class="sketch".*?</svg>', re.DOTALL)
UNTRUSTED = (
    "<p><small>This picture is live where scripts may run. Run its cell again, trust the notebook, "
    "or open the file from <code>explore().save(path)</code> in a browser.</small></p>"
)


class Variable(NamedTuple):
    """A node. Variables are numbered parents first."""

    name: str
    states: list[str]  # none for a measurement
    parents: list[int]
    aside: bool  # an ID, free text or a constant
    table: np.ndarray | None = None  # in a network
    cases: np.ndarray | None = None  # behind each row of the table
    family: dict[str, Any] | None = None  # in a model, as it is saved
    said: str = ""  # the family in words
    drawn: np.ndarray | None = None  # values of a model's measurement
    unit: str = ""  # "date" or "duration", which are in seconds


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
    page: str  # HTML
    still: Callable[[], str] | None = None  # draws the <img> that a notebook keeps in place of the sketch

    @cached_property
    def html(self) -> str:
        still = self.still and self.still()
        return SKETCH.sub(lambda _: still, self.page, count=1) if still else self.page

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as one HTML file, which needs no Python and no network."""
        write_whole(path, page.document(self.title, self.page))

    def _repr_html_(self) -> str:
        return self.html

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return page.bundle(self.html)

    def __repr__(self) -> str:
        return f"<Live picture of {self.title}. Show it in a notebook, or save('page.html').>"


def live(
    variables: Sequence[Variable], links: Sequence[Link], gaussian: bool, centre: int | None, early: bool
) -> str:
    """The picture as HTML. It opens on the neighbourhood of `centre`, if one is given."""
    links = sorted(links, key=lambda link: (-(link.gain or 0), -(link.frequency or 0)))
    cards = _cards(variables, gaussian)
    pairs = [(link.parent, link.child) for link in links]
    airy = float(np.clip(AIRY / len(variables), 1, 2.4))
    gap = GAP * min(1, 1.4 / airy)
    rooms = [ROOM, *SCREENS * (len(variables) <= SMALL)] if len(variables) <= MOST_BOXES else []
    layouts = [layered([card / airy for card in cards], pairs, room / airy, gap=gap) for room in rooms]
    wholes = [_whole(layout, pairs, airy, dots=False) for layout in layouts if layout]
    sizes = np.array([0 if variable.table is None else variable.table.size for variable in variables])
    smallest = np.argsort(sizes, kind="stable")
    held = set(smallest[sizes[smallest].cumsum() <= MOST_CELLS].tolist())
    labels = shortened([variable.name for variable in variables], int((cards[0].real - 6) / LETTER))
    wholes = wholes or [_whole(_map(len(variables), links), pairs, 1, dots=True)]
    payload = {
        "nodes": [_node(each, labels[v], cards[v], gaussian, v in held) for v, each in enumerate(variables)],
        "links": [link._asdict() for link in links],
        "wholes": wholes,
        "gaussian": gaussian,
        "centre": centre,
        "sure": SURE,
        "early": early,
    }
    return page.embed("explore", payload, "" if early else _sketch(wholes[0], labels, links) + UNTRUSTED)


def _sketch(whole: dict[str, Any], labels: Sequence[str], links: Sequence[Link]) -> str:
    """The network as SVG, for a page whose scripts may not run. It needs no matplotlib."""
    parts = ['<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" ']
    parts.append('orient="auto"><path d="M0 0 8 4 0 8z" fill="currentColor"/></marker>')
    for link, route in zip(links, whole["routes"], strict=True):
        points = " ".join(f"{x},{y}" for x, y in route or ())
        dashes = "none" if link.frequency is None or link.frequency >= SURE else "4"
        tip = "none" if link.undecided else "url(#tip)"
        parts.append(f'<polyline points="{points}" stroke-dasharray="{dashes}" marker-end="{tip}"/>')
    for v, (x, y, width, height) in whole["boxes"]:
        parts.append(f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="5"/>')
        if not whole["dots"]:
            room = int(width / LETTER) + 1
            name = escape(labels[v] if len(labels[v]) <= room else f"{labels[v][: room - 1]}…")
            at = f'x="{x + width / 2:.0f}" y="{y + height / 2 + 4:.0f}"'
            parts.append(f'<text {at} fill="currentColor" stroke="none">{name}</text>')
    width, height = whole["size"]
    size = f'viewBox="0 0 {width} {height}" width="{width}" style="max-width:100%"'
    style = 'fill="none" stroke="currentColor" text-anchor="middle" font-size="13"'
    return f'<svg class="sketch" {size} {style}>{"".join(parts)}</svg>'


def shortened(names: Sequence[str], room: int) -> list[str]:
    """Names that would look alike if cut to `room` letters lose some of their common start instead.

    >>> shortened(["How satisfied are you with pay", "How satisfied are you with hours", "age"], 14)
    ['How sa… pay', 'How sa… hours', 'age']
    """
    alike = defaultdict(list)
    for name in names:
        alike[name[: room - 3]].append(name)

    def short(name: str) -> str:
        group = alike[name[: room - 3]]
        if len(name) <= room or len(group) == 1:
            return name
        common = commonprefix(group)
        word = max(map(common.rfind, " _."))
        start = word if word > 0 and len(common) - word < room / 3 else max(len(common) - 2, 0)
        head = max(room - 2 - max(len(each) - start for each in group), 0)
        return f"{name[:head]}…{name[start:]}"

    return list(map(short, names))


def _whole(layout: Layout, pairs: Sequence[tuple[int, int]], scale: float, dots: bool) -> dict[str, Any]:
    corners = {v: layout.centres[v] - box / 2 for v, box in sorted(layout.boxes.items())}
    return {
        "size": _xy(scale * layout.size),
        "boxes": [(v, _xy(scale * at) + _xy(scale * layout.boxes[v])) for v, at in corners.items()],
        "routes": [[_xy(scale * at) for at in layout.routes.get(pair, ())] or None for pair in pairs],
        "dots": dots,
    }


def _cards(variables: Sequence[Variable], gaussian: bool) -> list[complex]:
    """The size of each variable's card, to match explore.css. They share a width that suits their texts."""
    names = [8 * len(variable.name) for variable in variables]
    states = [
        48 + 7 * len(state) for each in variables if len(each.states) <= MOST_BARS for state in each.states
    ]
    width = np.clip(max(names + states), *CARD_WIDTHS)

    def height(variable: Variable) -> int:
        bars = len(variable.states)
        if variable.aside:
            return 20
        if not bars:
            return 56 if gaussian else 98
        return 22 + 14 * (bars if bars <= MOST_BARS else 3)

    return [complex(width, height(variable)) for variable in variables]


def _node(variable: Variable, label: str, card: complex, gaussian: bool, held: bool) -> dict[str, Any]:
    def packed(numbers: np.ndarray | None) -> list[float] | str | None:
        if numbers is None:
            return None
        if gaussian:
            return numbers.ravel().tolist()
        return b64encode(numbers.astype("<f4").tobytes()).decode() if held else None

    node: dict[str, Any] = variable._asdict() | {
        "label": label,
        "brief": shortened(variable.states, int((card.real - 48) / (LETTER - 0.8))),
        "table": packed(variable.table),
        "cases": packed(variable.cases),
        "size": _xy(card),
        "upright": len(variable.states) > MOST_BARS,
    }
    drawn = node.pop("drawn")
    return node if drawn is None else node | _histogram(drawn, node["family"]["whole"], variable.unit)


def _histogram(drawn: np.ndarray, whole: bool, unit: str) -> dict[str, list[float]]:
    """The `edges` of the bars, at round numbers; a typical value in each; and `slices` of equal chance."""
    low, high = np.quantile(drawn, [0.005, 0.995])
    step = next((size for size in (86400, 3600, 60) if unit and high - low > HISTOGRAM * size), 1)
    reach = (high - low) / step or abs(low) / step or 1
    power = 10 ** np.floor(np.log10(reach / HISTOGRAM))
    width = next(power * k for k in (1, 2, 2.5, 5, 10) if power * k * HISTOGRAM >= reach)
    width = step * (np.ceil(width) if whole or step > 1 else width)
    counted = np.arange(np.floor(low / width), np.ceil((high + whole) / width) + 1)
    counted = counted if len(counted) > 2 else counted[0] + np.arange(-1, 2)
    edges = np.array([float(f"{edge:.14g}") for edge in counted * width]) - 0.5 * (whole and not unit)
    middles = (edges[1:] + edges[:-1]) / 2
    slices = np.quantile(drawn, np.linspace(0, 1, SLICES + 1))
    return {"edges": edges.tolist(), "settings": middles.clip(low, high).tolist(), "slices": slices.tolist()}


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
